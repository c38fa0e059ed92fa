"""The shape of h: Lemma 1, and whether the failure rate r = -h'/h (IFR) or x*r (IGFR) never falls."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise

from analyzer.algebra.calculus import derivative
from analyzer.algebra.expr import ONE, ZERO, Expr, X, add, base_and_exponent, factors
from analyzer.algebra.polynomials import collect, distribute, expand, rational_function
from analyzer.enclosures.constants import compare, proved, sign
from analyzer.enclosures.ends import limit
from analyzer.enclosures.positivity import negative_point, zero_point
from analyzer.enclosures.zeros import sign_chart
from analyzer.equilibrium.analysis import Condition
from analyzer.equilibrium.curves import ExactCurve, PieceCurve, StepCurve
from analyzer.equilibrium.diagnosis.conditions import Answer, checked, shown
from analyzer.errors import CannotEnclose
from analyzer.model.measures.layers import Piece

_CELLS = 1500


def shape_conditions(curve: ExactCurve) -> tuple[Condition, ...]:
    shape = _Shape(curve)
    ifr = checked("ifr", "The failure rate f/(1 - F) never falls (IFR)", lambda: shape.rate_rises(ONE))
    statement = "The generalized failure rate x f/(1 - F) never falls (IGFR)"
    igfr = checked(
        "igfr", statement, lambda: Answer(True, "it follows from IFR") if ifr.status == "holds" else shape.rate_rises(X)
    )
    lemma = checked("lemma-1", "h is differentiable with a negative derivative inside the support", shape.is_smooth)
    return ifr, igfr, lemma


def log_derivative(expr: Expr) -> Expr:
    """expr'/expr, factor by factor, so that the factors cancel."""
    parts = []
    for factor in factors(collect(expr)):
        base, exponent = base_and_exponent(factor)
        if factor.op == "exp":
            parts.append(derivative(factor.args[0]))
        else:
            parts.append(derivative(factor) / factor if X in exponent.free else exponent * derivative(base) / base)
    return add(*parts)


class _Shape:
    def __init__(self, curve: ExactCurve) -> None:
        self.curve = curve
        pieces = curve.pieces if isinstance(curve, PieceCurve) else ()
        busy = [index for index, piece in enumerate(pieces) if not piece.is_flat]
        self.pieces = pieces[busy[0] : busy[-1] + 1] if busy else ()
        self.all_pieces = pieces

    @cached_property
    def break_in_support(self) -> Answer | None:
        """An atom above zero, a gap, or a zero of the density inside the support."""
        curve = self.curve
        if isinstance(curve, StepCurve) or not self.pieces:
            q = curve.atom_after(ZERO) if isinstance(curve, StepCurve) else curve.top
            return Answer(False, "demand is discrete, so h is a step function", q)
        for piece in self.all_pieces[1:]:
            if piece.atom is not ZERO:
                return Answer(False, f"demand has an atom at {shown(piece.low)}", piece.low, piece.start + piece.atom)
        for piece in self.pieces:
            if piece.is_flat:
                return Answer(
                    False, f"the density is zero from {shown(piece.low)} to {shown(piece.high)}", piece.low, piece.start
                )
        for piece in self.pieces:
            if (zero := zero_point(piece.density, piece.low, piece.high)) is not None:
                return Answer(False, f"the density is zero at {shown(zero)}", zero, curve.height(zero))
        return None

    @staticmethod
    def sides(left: Piece, right: Piece) -> tuple[Expr, Expr]:
        before, after = limit(left.density, right.low, -1), limit(right.density, right.low, 1)
        if before is None or after is None:
            raise CannotEnclose(f"the density has no proved limit at {shown(right.low)}")
        return before, after

    def is_smooth(self) -> Answer:
        if self.break_in_support:
            return self.break_in_support
        for left, right in pairwise(self.pieces):
            before, after = self.sides(left, right)
            if proved(compare(before, after), "whether the density jumps"):
                detail = f"h has a kink at {shown(right.low)}: its slope goes from -{shown(before)} to -{shown(after)}"
                return Answer(False, detail, right.low, right.start)
            if before.op == "inf" or not proved(sign(before), "whether the density is zero"):
                return Answer(False, f"the density is {shown(before)} at {shown(right.low)}", right.low, right.start)
        return Answer(True, "the density is continuous and positive there")

    def rate_rises(self, lever: Expr) -> Answer:
        """Whether lever*r never falls, for a lever of 1 or x."""
        try:
            broken, positive = self.break_in_support, True
        except CannotEnclose:
            broken, positive = None, False
        if broken:
            return broken
        for left, right in pairwise(self.pieces):
            before, after = self.sides(left, right)
            if proved(compare(before, after), "whether the density jumps") > 0 or after.op == "inf":
                return Answer(False, f"the rate drops at {shown(right.low)}", right.low, right.start)
        last = self.pieces[-1]
        stop = self.rising_from(last, lever) if positive else last.high
        for piece in self.pieces:
            high = stop if piece is last else piece.high
            f, h = piece.density, piece.survival
            growth = derivative(distribute(lever, f)) * h + lever * f**2
            if high is not piece.low and (point := negative_point(growth, piece.low, high, _CELLS, tries=1)):
                return Answer(False, f"the rate falls at {shown(point)}", point, self.curve.height(point))
        if stop is last.low and len(self.pieces) == 1:
            return Answer(True, "the density is log-concave" if lever is ONE else "the elasticity x f'/f never rises")
        return Answer(True, "the derivative of the rate is nowhere negative")

    @staticmethod
    def rising_from(last: Piece, lever: Expr) -> Expr:
        """A point from which the rate provably rises up to the top of the support.

        1/r(x) is the integral over t > 0 of f(x + t)/f(x), which falls with x if f'/f does. Likewise 1/(x r(x)) is the
        integral over t > 1 of f(xt)/f(x), which falls if x f'/f does.
        """
        if rational_function(last.survival):
            return last.high
        bend = derivative(expand(distribute(lever, log_derivative(last.density))))
        runs = list(
            sign_chart(bend, last.low, last.high, most_cells=60 if collect(last.density).op == "add" else 300).runs
        )
        stop = last.high
        while runs and runs[-1].sign in (0, -1):
            stop = runs.pop().low
        return stop
