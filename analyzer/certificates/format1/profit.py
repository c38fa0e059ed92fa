"""The supplier's profit U(q) at the highest price that sells q, and its bounds on a cell, as exact expressions.

U, and the curves G and R that it is made of, are those of `game.objective`. With no terms of trade both curves are the
paper's h(q) = E[P 1{D > q}], and U(q) = q (h(q-) - c). Between breakpoints U is an analytic function u.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache

from analyzer.algebra.calculus import derivative
from analyzer.algebra.expr import INF, TWO, ZERO, Expr, X, add, num, terms
from analyzer.algebra.polynomials import collect, distribute
from analyzer.certificates.findings import Rejected, require
from analyzer.certificates.format1.reading import Reason
from analyzer.certificates.format1.signs import CellSigns, hull
from analyzer.enclosures.arithmetic.interval import NON_NEGATIVE, Interval
from analyzer.enclosures.asymptotics.endpoints import Neighbourhood, depth, limit
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.balls import extension_on, interval_extension
from analyzer.enclosures.constants import compare, is_zero, proved
from analyzer.game.curves import ExactCurve, PieceCurve, StepCurve
from analyzer.game.mixed_curve import MixedCurve
from analyzer.game.objective import Survival
from analyzer.game.reduced_form import ReducedForm
from analyzer.laws.measures.piecewise import Piece, flat


def below(left: Expr, right: Expr) -> bool:
    return compare(left, right) == -1


def at_most(left: Expr, right: Expr) -> bool:
    return compare(left, right) in (-1, 0)


def _listed(curve: ExactCurve) -> ExactCurve:
    return curve.listed if isinstance(curve, MixedCurve) else curve


def _piece_from(curve: ExactCurve, q: Expr) -> Piece:
    if isinstance(curve, PieceCurve):
        return curve.piece_at(q)
    assert isinstance(curve, StepCurve)
    height = curve.height(q)
    return flat(q, curve.atom_after(q), curve.level(q) - height, height, ZERO)


class Profit:
    """`curve` is R and `h` is G. `left` is the objective at an order, and `right` is its limit from above."""

    def __init__(self, game: ReducedForm[ExactCurve]) -> None:
        game = replace(game, chain=_listed(game.chain), retailer=_listed(game.retailer))
        self.curve, self._chain, self.cost = game.retailer, game.chain, game.chain.cost
        self.has_transfers = game.retailer is not game.chain
        self.left = game.objective
        self.right = game.objective_of(lambda curve: Survival(cache(curve.height), moment=curve.moment))
        self.h, self.at, self.marginal = self.right.chain.value, self.left.profit, cache(self._marginal)

    def piece_from(self, q: Expr) -> Piece:
        """The formulas of R just above q."""
        return _piece_from(self.curve, q)

    def jump(self, q: Expr) -> Expr:
        """R(q-) - R(q)."""
        piece = self.piece_from(q)
        return ZERO if below(piece.low, q) else piece.atom

    def piece_over(self, low: Expr, high: Expr, curve: ExactCurve | None = None) -> Piece:
        piece = _piece_from(curve or self.curve, low)
        require(at_most(high, piece.high) and not piece.rough, "h has one formula on the cell")
        return piece

    def results(self, first: Expr, last: Expr) -> dict[str, tuple[Expr, Expr]]:
        """Bounds on each result, if q* lies in [first, last] and G(q*-) is at least the cost."""
        return {
            "w": (self.left.price(last), self.left.price(first)),
            "q": (first, last),
            "supplier_profit": (self.at(first), self.left.profit_bound(first, last)),
        }

    def _marginal(self, piece: Piece) -> CellSigns:
        """u' = G - x f - c, where f = -R'; and u'' = G' - f - x f'."""
        chain = self.piece_over(piece.low, piece.high, self._chain)
        lever = distribute(X, piece.density)
        collected = collect(lever)
        curvature = add(*[-2 * term - distribute(X, derivative(term)) for term in terms(piece.density)])
        if self.has_transfers:
            curvature = add(curvature, piece.density, distribute(num(-1), chain.density))

        def enclosure(low: Expr, high: Expr) -> Interval:
            last = ZERO if high is INF else self.left.chain.value(high)
            heights = Interval(interval_extension(last).low, interval_extension(self.h(low)).high)
            return heights - extension_on(collected, hull(low, high)).meet(NON_NEGATIVE) - interval_extension(self.cost)

        return CellSigns(chain.survival - lever - self.cost, collect(curvature), enclosure)

    def ceiling(self, reason: Reason | None, low: Expr, high: Expr) -> Expr:
        """A number that U does not exceed on low < q <= high, wherever U is positive."""
        if reason is Reason.BOUNDED and high is not INF:
            # The bound is a line. Without transfers, one that falls is negative throughout.
            falls = self.has_transfers and proved(compare(self.h(low), self.cost), "the slope of a bound") < 0
            return self.right.profit_bound(low, low if falls else high)
        if reason is Reason.FLAT:
            require(is_zero(self.marginal(self.piece_over(low, high)).expr), "u' is zero all over the cell")
            return self.right.profit(low)
        require(high is INF and (reason is Reason.MEAN or not self.has_transfers), "the reason applies to this cell")
        if reason is Reason.MEAN:
            return self.right.tail_bound(low, self._chain.measure.mean())
        revenue, end = distribute(X, self.piece_over(low, high).survival), Endpoint(INF, -1)
        if reason is Reason.LIMIT and (value := limit(revenue, INF, -1)) is not None:
            return value  # A bound only together with the checker's proof that u rises.
        if reason is Reason.ASYMPTOTIC:
            top = Neighbourhood(revenue, end).range(depth(end, hull(low, low).low)).high
            if top.is_finite():
                mantissa, exponent = top.man_exp()  # Kept apart, as the exponent can be too large to write out.
                return num(int(mantissa)) * TWO ** int(exponent)
        raise Rejected("it is not proved that q h(q) is bounded in the tail")
