"""One-step proofs of the sign of a function on a given cell. Nothing here subdivides or looks for a zero."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

from flint import fmpq, fmpq_poly

from analyzer.algebra.calculus import derivative
from analyzer.algebra.expr import INF, Expr, X, factors, mul
from analyzer.algebra.polynomials import collect, rational_function
from analyzer.certificates.format1.reading import SignMethod
from analyzer.enclosures.arithmetic.interval import Interval, down, up
from analyzer.enclosures.arithmetic.points import as_rational
from analyzer.enclosures.asymptotics.endpoints import Neighbourhood, depth
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.balls import ball, ball_at, extension_on
from analyzer.enclosures.constants import sign
from analyzer.enclosures.signs import strict_sign


def hull(low: Expr, high: Expr) -> Interval:
    return Interval(down(ball(low)), up(ball(high)))


def descartes_coefficients(polynomial: fmpq_poly, low: fmpq, high: fmpq | None) -> list[fmpq]:
    """The nonzero coefficients of the polynomial after (low, high) is mapped onto (0, inf); `high` None is infinity.

    The map keeps its sign. By Descartes' rule, it has no more zeros in the interval than these have changes of sign.
    """
    if high is None:
        moved = polynomial(fmpq_poly([low, 1]))
    else:
        moved = fmpq_poly(polynomial(fmpq_poly([low, high - low])).coeffs()[::-1])(fmpq_poly([1, 1]))
    return [weight for weight in moved.coeffs() if weight]


class CellSigns:
    """A function F of x that is analytic on every open cell it is asked about.

    `slope` is a form of F', and `enclosure` may give a sharper range of F on a cell than interval arithmetic does.
    """

    def __init__(
        self, expr: Expr, slope: Expr | None = None, enclosure: Callable[[Expr, Expr], Interval] | None = None
    ) -> None:
        self.expr, self._slope, self._enclosure = expr, slope, enclosure
        self._slopes: dict[tuple[Expr, Expr], Interval] = {}
        self._ends: dict[Endpoint, Neighbourhood] = {}

    @cached_property
    def slope(self) -> Expr:
        return self._slope or collect(derivative(self.expr))

    @cached_property
    def factored(self) -> Expr:
        return collect(self.expr)

    def has_sign(self, side: int, low: Expr, high: Expr, by: SignMethod | None) -> bool:
        """True only if side * F > 0 on the open (low, high), except perhaps at finitely many zeros."""
        cell = hull(low, high)
        match by:
            case SignMethod.RANGE:
                sharper = self._enclosure(low, high).sign if self._enclosure else 0
                return side == (sharper or strict_sign(self.factored, {X: cell}))
            case SignMethod.MONOTONE:
                # side * F is least at one end, so its limit there decides.
                trend = self.trend(low, high)
                return bool(trend) and self._sign_at(Endpoint(low, 1) if trend == side else Endpoint(high, -1)) in (
                    0,
                    side,
                )
            case SignMethod.MEAN_VALUE:
                middle = (low + high) / 2
                if high is INF or not (value := ball_at(self.expr, ball(middle))).is_finite():
                    return False
                change = self._slopes_on(low, high) * (cell - hull(middle, middle))
                return (Interval.of(value) + change).sign == side
            case SignMethod.DESCARTES:
                weights = self._descartes(low, high)
                return bool(weights) and all(side * weight > 0 for weight in weights)
            case SignMethod.FROM_LOW | SignMethod.FROM_HIGH:
                end, other = (
                    (Endpoint(low, 1), cell.high) if by is SignMethod.FROM_LOW else (Endpoint(high, -1), cell.low)
                )
                return self._nearby(end).sign(depth(end, other)) == side
        return False

    def turns_once(self, low: Expr, high: Expr, by: SignMethod | None) -> bool:
        """True only if F changes its sign at most once on (low, high), and is zero at finitely many points."""
        if by is SignMethod.MONOTONE:
            return self.trend(low, high) == -1
        weights = self._descartes(low, high) if by is SignMethod.DESCARTES else []
        return sum((left > 0) != (right > 0) for left, right in pairwise(weights)) == 1

    def trend(self, low: Expr, high: Expr) -> int:
        """The strict sign of F' on the open cell, or 0 if none is proved."""
        slopes = self._slopes_on(low, high)
        if slopes.sign or slopes.low < 0 < slopes.high:
            return slopes.sign
        return strict_sign(self.slope, {X: hull(low, high)})

    def _slopes_on(self, low: Expr, high: Expr) -> Interval:
        if (low, high) not in self._slopes:
            self._slopes = {(low, high): extension_on(self.slope, hull(low, high))}
        return self._slopes[low, high]

    def _nearby(self, end: Endpoint) -> Neighbourhood:
        return self._ends.setdefault(end, Neighbourhood(self.expr, end))

    def _sign_at(self, end: Endpoint) -> int | None:
        """The sign of the limit of F at an end of a cell. Zero is proved only by algebra."""
        if not end.is_infinite and (value := ball_at(self.expr, ball(end.point))).is_finite() and value != 0:
            return 1 if value > 0 else -1
        limit = self._nearby(end).limit()
        return None if limit is None else sign(limit)

    def _descartes(self, low: Expr, high: Expr) -> list[fmpq]:
        """For a polynomial that has the sign of F wherever F is not zero; empty if no such one is seen."""
        cell, side = hull(low, high), 1
        fraction = rational_function(self.expr)
        if fraction is None and self.factored.op == "mul":
            others = [factor for factor in factors(self.factored) if rational_function(factor) is None]
            side = strict_sign(mul(*others), {X: cell}) if others else 1
            fraction = rational_function(mul(*[factor for factor in factors(self.factored) if factor not in others]))
        if fraction is None or fraction[0].is_zero() or not side:
            return []
        scale, parts = (fraction[0] * fraction[1]).factor_squarefree()
        odd = fmpq_poly([side * scale])
        for part, multiplicity in parts:
            odd *= part ** (multiplicity % 2)
        first = low.value if low.op == "num" else as_rational(cell.low)
        last = None if high is INF else high.value if high.op == "num" else as_rational(cell.high)
        return descartes_coefficients(odd, first, last)
