"""The supplier's objective on one analytic piece of demand: as formulas, at exact points and on cells."""

from __future__ import annotations

from functools import cached_property

from flint import arb

from analyzer.algebra.calculus import at, derivative, operations, transform, walk
from analyzer.algebra.expr import INF, ZERO, Expr, X, add, base_and_exponent, factors, is_long_sum, mul, node, terms
from analyzer.algebra.polynomials import collect, distribute, expand, rational_function
from analyzer.enclosures.arithmetic.interval import ARB_ZERO, NON_NEGATIVE, Interval, down, up
from analyzer.enclosures.asymptotics.endpoints import limit
from analyzer.enclosures.balls import ball, extension_on, hull, interval_extension, rough_ball_at
from analyzer.enclosures.constants import sign
from analyzer.game.curves import PieceCurve
from analyzer.game.objective import Objective, Survival
from analyzer.game.reduced_form import ReducedForm


class _PieceSurvival:
    """A survival function on the closure of one piece. At the ends it takes its limits from inside."""

    def __init__(self, curve: PieceCurve, low: Expr) -> None:
        self.curve, self.piece = curve, curve.piece_at(low)
        self.end = ZERO if self.piece.high is INF else curve.level(self.piece.high)
        self.forget()

    def forget(self) -> None:
        """Drop what was computed at a lower precision."""
        self._inside = up(ball(self.piece.low)), down(ball(self.piece.high))
        self._known: dict[arb, Interval] = {}

    def formulas(self) -> Survival[Expr]:
        piece = self.piece
        return Survival(
            lambda _: piece.survival, lambda _: piece.density, density_slope=lambda _: derivative(piece.density)
        )

    def value(self, q: Expr) -> Expr:
        piece = self.piece
        if q is piece.low or q is piece.high:
            return piece.start if q is piece.low else self.end
        if rational_function(piece.survival):
            return expand(at(piece.survival, q))
        return node("at", (piece.survival, q)) if is_long_sum(piece.survival) else at(piece.survival, q)

    def moment(self, q: Expr) -> Expr:
        if q is self.piece.high:
            return self.curve.moment_below(q)
        return self.piece.start_moment if q is self.piece.low else at(self.piece.moment, q)

    def at(self, point: arb) -> Interval:
        """At an exact point strictly inside the piece."""
        value = self._known.get(point)
        if value is None:
            value = self._known[point] = Interval.of(rough_ball_at(self.piece.survival, point))
        return value

    def over(self, cell: Interval) -> Interval:
        """Its range on the part of the cell in the piece. It never rises, so two values give that."""
        values = Interval(interval_extension(self.end).low, interval_extension(self.piece.start).high)
        if self.piece.rough:
            return values
        if self._inside[0] < cell.low < self._inside[1]:
            values = Interval(values.low, min(values.high, self.at(cell.low).high))
        if self._inside[0] < cell.high < self._inside[1]:
            values = Interval(max(values.low, self.at(cell.high).low), values.high)
        return values


class PieceProfit:
    """`exact` is the objective at constant orders in the piece from `low`, its ends included. `piece` is that of G."""

    def __init__(self, game: ReducedForm[PieceCurve], low: Expr) -> None:
        parts = {curve: _PieceSurvival(curve, low) for curve in {game.chain, game.retailer}}
        chain, self._retailer = parts[game.chain], parts[game.retailer].piece
        self.piece, self.forget = chain.piece, chain.forget
        self.is_gap = self.piece.is_flat and self._retailer.is_flat
        self.price_drops_at_start = self._retailer.atom is not ZERO
        self.exact = game.objective_of(lambda curve: Survival(parts[curve].value, moment=parts[curve].moment))
        self._formulas = game.objective_of(lambda curve: parts[curve].formulas())
        self._on_cells = Objective(interval_extension(game.chain.cost), Survival(chain.over))

    @cached_property
    def slope(self) -> Expr:
        """u'(x). Its zeros are the paper's set A, in quantities."""
        return self._formulas.slope(X)

    @cached_property
    def curvature(self) -> Expr:
        return collect(self._formulas.curvature(X))

    @cached_property
    def _x_times_density(self) -> Expr:
        return _times_x(self._retailer.density)

    @cached_property
    def _hides_pole(self) -> bool:
        """An averaged lognormal density has its factor 1/x in an exponent, where x cannot cancel it."""
        density = self._retailer.density
        return "integral" in operations(density) and any(part.op == "log" and X in part.free for part in walk(density))

    def slope_on(self, cell: Interval) -> Interval:
        """Encloses u' on the cell, more sharply than its formula does."""
        drag = extension_on(self._x_times_density, cell)
        if cell.low.is_zero() and not drag.is_finite and self._hides_pole:
            drag = extension_on(_times_x(-derivative(self._retailer.survival)), cell)
        return self._on_cells.chain_slope(cell) - drag.meet(NON_NEGATIVE)

    def slope_sign_at_end(self, q: Expr, side: int) -> int | None:
        """The sign of the limit of u' at an end q > 0, with the piece on that `side` of it; None if unknown."""
        density = limit(self._retailer.density, q, side)
        if density is None or density is INF:
            return None if density is None else -1
        return sign(self.exact.chain_slope(q) - q * density)

    def upper_bound(self, low: Expr, high: Expr) -> arb:
        """No peak of u from `low` to `high` in the piece is above this, as in `Objective.profit_bound`."""
        sales = max(self._on_cells.profit(hull(low, high)).high, ARB_ZERO)
        return sales if self.exact.retailer is None else up(sales + up(ball(self.exact.transfer(low))))

    def chain_slope_at(self, point: arb) -> Interval:
        return self._on_cells.chain_slope(Interval(point, point))


def _times_x(density: Expr) -> Expr:
    """x*density, with powers of x taken inside integrals, where they can cancel a pole at zero."""

    def apart(expr: Expr) -> Expr:
        if expr.op == "pow" and expr.args[0].op == "mul" and X in expr.args[0].args:
            return X ** expr.args[1] * (expr.args[0] / X) ** expr.args[1]
        return expr

    parts = []
    for term in terms(density):
        inner = next((f for f in factors(term) if f.op == "integral" and X in f.free), None)
        if inner is None:
            parts.append(X * term)
        else:
            outer = mul(*map(apart, factors(term / inner)))
            power = mul(*[factor for factor in factors(outer) if base_and_exponent(factor)[0] is X])
            integrand = distribute(X * power, transform(inner.args[0], apart))
            parts.append(outer / power * node("integral", (integrand, *inner.args[1:])))
    return collect(add(*parts))
