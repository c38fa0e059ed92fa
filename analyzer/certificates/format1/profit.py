"""The supplier's profit U(q) = q (h(q-) - c) and its bounds on a cell, as exact expressions.

h(q) = E[P 1{D > q}] is the paper's equation (1). Its limit from the left, h(q-) = E[P 1{D >= q}], is the highest price
at which the retailer orders q. Between breakpoints U is the analytic u(q) = q (h(q) - c).
"""

from __future__ import annotations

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
from analyzer.enclosures.constants import compare, is_zero
from analyzer.game.curves import ExactCurve, PieceCurve, StepCurve
from analyzer.laws.measures.piecewise import Piece, flat


def below(left: Expr, right: Expr) -> bool:
    return compare(left, right) == -1


def at_most(left: Expr, right: Expr) -> bool:
    return compare(left, right) in (-1, 0)


class Profit:
    def __init__(self, curve: ExactCurve) -> None:
        self.curve, self.cost = curve, curve.cost
        self.h = cache(curve.height)
        self.marginal = cache(self._marginal)

    def piece_from(self, q: Expr) -> Piece:
        """The formulas of h just above q."""
        if isinstance(self.curve, PieceCurve):
            return self.curve.piece_at(q)
        assert isinstance(self.curve, StepCurve)
        return flat(q, self.curve.atom_after(q), self.curve.level(q) - self.h(q), self.h(q), ZERO)

    def piece_over(self, low: Expr, high: Expr) -> Piece:
        piece = self.piece_from(low)
        require(at_most(high, piece.high) and not piece.rough, "h has one formula on the cell")
        return piece

    def jump(self, q: Expr) -> Expr:
        """h(q-) - h(q)."""
        piece = self.piece_from(q)
        return ZERO if below(piece.low, q) else piece.atom

    def price(self, q: Expr) -> Expr:
        """h(q-)."""
        return self.h(q) + self.jump(q)

    def at(self, q: Expr) -> Expr:
        return q * (self.price(q) - self.cost)

    def _marginal(self, piece: Piece) -> CellSigns:
        """u' = h - x f - c, where f = -h'; and u'' = -2f - x f'."""
        lever = distribute(X, piece.density)
        collected = collect(lever)
        curvature = add(*[-2 * term - distribute(X, derivative(term)) for term in terms(piece.density)])

        def enclosure(low: Expr, high: Expr) -> Interval:
            heights = Interval(
                interval_extension(ZERO if high is INF else self.price(high)).low, interval_extension(self.h(low)).high
            )
            return heights - extension_on(collected, hull(low, high)).meet(NON_NEGATIVE) - interval_extension(self.cost)

        return CellSigns(piece.survival - lever - self.cost, collect(curvature), enclosure)

    def ceiling(self, reason: Reason | None, low: Expr, high: Expr) -> Expr:
        """A number that U does not exceed on low < q <= high, wherever U is positive."""
        if reason is Reason.BOUNDED and high is not INF:
            return high * (self.h(low) - self.cost)  # h does not rise.
        if reason is Reason.FLAT:
            require(is_zero(self.marginal(self.piece_over(low, high)).expr), "u' is zero all over the cell")
            return low * (self.h(low) - self.cost)
        require(high is INF, "the reason applies to this cell")
        if reason is Reason.MEAN:
            return self.curve.measure.mean() - self.curve.moment(low)  # q h(q-) <= E[P D; D >= q]
        revenue, end = distribute(X, self.piece_over(low, high).survival), Endpoint(INF, -1)
        if reason is Reason.LIMIT and (value := limit(revenue, INF, -1)) is not None:
            return value  # A bound only together with the checker's proof that u rises.
        if reason is Reason.ASYMPTOTIC:
            top = Neighbourhood(revenue, end).range(depth(end, hull(low, low).low)).high
            if top.is_finite():
                mantissa, exponent = top.man_exp()  # Kept apart, as the exponent can be too large to write out.
                return num(int(mantissa)) * TWO ** int(exponent)
        raise Rejected("it is not proved that q h(q) is bounded in the tail")
