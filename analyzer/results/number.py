"""Numbers as results state them: decimal strings, rounded outward."""

from __future__ import annotations

from dataclasses import dataclass, field
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from functools import cache

from flint import arb

from analyzer.algebra.expr import Expr
from analyzer.enclosures.budget import bits_for, precision
from analyzer.errors import CannotEnclose

GUARD_DIGITS = 2
_LONGEST_RATIO = 4000  # In bits. A longer one is not written out.
_UNROUNDED = Context(MAX_PREC, Emin=MIN_EMIN, Emax=MAX_EMAX)


@dataclass(frozen=True)
class Number:
    """The true value lies in [lower, upper]; both are None when the evidence is numerical.

    `exact` is a closed form in SymPy's spelling, if one is known. `expr` defines the number exactly, perhaps as a root.
    """

    value: str
    lower: str | None = None
    upper: str | None = None
    exact: str | None = None
    expr: Expr | None = field(default=None, compare=False, repr=False)

    def __float__(self) -> float:
        return float(self.value)

    def __str__(self) -> str:
        return self.value


def from_ball(ball: arb | None, digits: int, expr: Expr | None = None) -> Number:
    """The arb `ball`, or the exact value if `expr` is rational. Raises CannotEnclose if the ball is not finite."""
    if expr is not None and expr.op == "num" and expr.value.height_bits() > _LONGEST_RATIO + 4 * digits:
        with precision(bits_for(digits + 10)):  # Decimal reads a long integer in quadratic time.
            ball = arb(expr.value)
    elif expr is not None and expr.op == "num":
        top, bottom = Decimal(int(expr.value.p)), Decimal(int(expr.value.q))
        value, lower, upper = (context.divide(top, bottom) for context in _contexts(digits))
        short = expr.value.height_bits() < _LONGEST_RATIO
        return Number(_text(value), _text(lower), _text(upper), str(expr.value) if short else None, expr)
    if ball is None or not ball.is_finite():  # Arb would print it as zero.
        raise CannotEnclose("a number was lost in rounding")
    middle, radius, scale = (int(part) for part in ball.mid_rad_10exp(digits + 10))
    # Decimal's exponents end near 1e18 and those of a ball do not, so a vast one is carried apart.
    apart = scale if abs(scale) > 10**9 else 0
    value, lower, upper = (
        context.scaleb(Decimal(whole), scale - apart)
        for context, whole in zip(_contexts(digits), (middle, middle - radius, middle + radius), strict=True)
    )
    return Number(_text(value, apart), _text(lower, apart), _text(upper, apart), None, expr)


def unproved(value: str, digits: int) -> Number:
    """A numerical value, given as decimal text."""
    return Number(_text(_contexts(digits - GUARD_DIGITS)[0].create_decimal(value)))


@cache
def _contexts(digits: int) -> list[Context]:
    roundings = (ROUND_HALF_EVEN, ROUND_FLOOR, ROUND_CEILING)
    return [Context(digits + GUARD_DIGITS, rounding, MIN_EMIN, MAX_EMAX) for rounding in roundings]


def _text(number: Decimal, apart: int = 0) -> str:
    if not number:
        return "0"
    number = number.normalize(_UNROUNDED)
    if apart:
        mantissa, exponent = format(number, "e").split("e")
        return f"{mantissa}e{int(exponent) + apart:+d}"
    return format(number, "f" if -7 <= number.adjusted() < 21 else "e")
