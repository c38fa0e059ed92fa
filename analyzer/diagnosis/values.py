"""A Lipschitz constant or a density floor as a ball, and its statement as a `LipschitzConstant`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from flint import arb

from analyzer.algebra.expr import INF, ONE, Expr
from analyzer.diagnosis.conditions import PLACE_DIGITS, persistently, place, shown
from analyzer.enclosures.arithmetic.interval import INFINITY
from analyzer.enclosures.balls import ball
from analyzer.enclosures.constants import compare, enclose
from analyzer.enclosures.extrema import Supremum
from analyzer.errors import CannotEnclose
from analyzer.game.curves import PieceCurve
from analyzer.results.analysis import LipschitzConstant
from analyzer.results.number import Number, from_ball

_WIDEST_RADIUS = 4.5e-10  # Relative. Rounded outward, the ends are then at most 1e-9 apart.


@dataclass(frozen=True)
class Value:
    """`ball` holds the constant, and may be wide if `bound_only`. The place (q, w) is in the model's own units."""

    ball: arb
    exact: Expr | None = None
    q: Expr | None = None
    w: Expr | None = None
    detail: str = ""
    bound_only: bool = False

    def divided_by(self, unit: Expr) -> Value:
        if self.exact is INF:
            return self
        return replace(self, ball=self.ball / ball(unit), exact=self.exact and self.exact / unit)


class Infinite(Exception):
    """The constant is proved infinite."""

    def __init__(self, detail: str, q: Expr | None = None, w: Expr | None = None) -> None:
        self.value = Value(INFINITY, INF, q, w, detail)


def exactly(expr: Expr, q: Expr | None = None, w: Expr | None = None) -> Value:
    return Value(ball(expr), expr, q, w)


def located(peak: Supremum, curve: PieceCurve) -> Value:
    """A supremum of slopes over quantities, with the price at its place. Raises Infinite if it is that."""
    q, w = peak.place, None
    if peak.part and q is not INF:
        w = curve.level(q) if q is peak.part.high else curve.height(q)
    if peak.exact is INF:
        raise Infinite(f"the density tends to zero at {shown(q)}", q, w)
    return Value(peak.value, peak.exact, q, w)


def largest(values: Sequence[Value]) -> Value:
    """Encloses the largest of these finite values. Of equal ones it takes the first."""
    best = values[0]
    for other in values[1:]:
        order = compare(other.exact, best.exact) if other.exact and best.exact else None
        if order == 1 or other.ball > best.ball:
            best = other
        elif order is None and not other.ball < best.ball:
            best = replace(best, ball=best.ball.max(other.ball), exact=None)
            best = replace(best, bound_only=best.bound_only or other.bound_only)
    return best


def attempt(job: Callable[[], Value]) -> Value | str:
    """The value that `job` finds within the time limit, or the reason why it finds none."""
    try:
        return persistently(lambda: _narrowed(job()))
    except Infinite as infinite:
        return infinite.value
    except CannotEnclose as error:
        return str(error)


def _narrowed(value: Value) -> Value:
    """Cancellation can leave a ball wide or not finite, as when a tiny L is found only at a higher precision."""
    if value.ball.is_finite() and (value.bound_only or value.ball.rad() <= value.ball.abs_lower() * _WIDEST_RADIUS):
        return value
    if value.exact is None:
        raise CannotEnclose("its digits were lost in rounding")
    return replace(value, ball=enclose(value.exact, PLACE_DIGITS))


def stated(value: Value | str, price_unit: Expr = ONE, quantity_unit: Expr = ONE) -> LipschitzConstant:
    """The result of `attempt`, with its place in the given units."""
    if isinstance(value, str):
        return LipschitzConstant(None, None, detail=value)
    w, q = _place_in(value.w, price_unit), _place_in(value.q, quantity_unit)
    if value.exact is None:
        w, q = (spot and Number(f"{float(spot):.6g}") for spot in (w, q))
    if value.exact is INF:
        return LipschitzConstant(None, False, w, q, value.detail)
    size = from_ball(value.ball, PLACE_DIGITS, value.exact)
    if value.bound_only and size.upper:
        size = replace(size, value=size.upper)
    return LipschitzConstant(size, True, w, q, value.detail, value.bound_only)


def _place_in(where: Expr | None, unit: Expr) -> Number | None:
    return None if where is None or where is INF else place(where / unit)
