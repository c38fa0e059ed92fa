"""The shape of h: Lemma 1, and whether the failure rate r = -h'/h (IFR) or x*r (IGFR) never falls."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise

from flint import arb, ctx

from analyzer.algebra.calculus import derivative, walk
from analyzer.algebra.expr import INF, ONE, ZERO, Expr, X, add, base_and_exponent, factors, mul, terms
from analyzer.algebra.polynomials import collect, distribute, expand, rational_function
from analyzer.diagnosis.conditions import Decision, checked, density_zero, shown
from analyzer.enclosures.arithmetic.points import as_expr
from analyzer.enclosures.asymptotics.endpoints import limit
from analyzer.enclosures.balls import ball, ball_at, extension_on
from analyzer.enclosures.constants import compare, proved, sign
from analyzer.enclosures.continuity import is_continuous
from analyzer.enclosures.roots.positivity import hull, negative_point
from analyzer.enclosures.roots.zeros import sign_chart
from analyzer.errors import CannotEnclose
from analyzer.game.curves import ExactCurve, PieceCurve, StepCurve
from analyzer.laws.measures.piecewise import Piece
from analyzer.results.analysis import Condition, Shape
from analyzer.solvers.certified.peaks import SearchResult

_CELLS = 500
_SAMPLES = 12
_QUADRATURE_BITS = 28  # A wider ball asks for a cheaper quadrature.


def shape_conditions(curve: ExactCurve, found: SearchResult) -> tuple[Condition, ...]:
    shape = _Shape(curve, found)
    ifr = checked("ifr", lambda: shape.rate_rises(ONE))
    igfr = checked(
        "igfr", lambda: Decision(True, "it follows from IFR") if ifr.status == "holds" else shape.rate_rises(X)
    )
    lemma = checked("lemma-1", shape.is_smooth)
    return ifr, igfr, lemma


def _growth(piece: Piece, multiplier: Expr) -> Expr:
    """Has the sign of the derivative of multiplier*r."""
    return derivative(distribute(multiplier, piece.density)) * piece.survival + multiplier * piece.density**2


def _has_integral(expr: Expr) -> bool:
    return any(part.op == "integral" and X in part.free for part in walk(expr))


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
    def __init__(self, curve: ExactCurve, found: SearchResult) -> None:
        self.curve = curve
        self.dips = [point.q for shape, point in found.stationary if shape is Shape.MINIMUM][:3]
        self.scale = ball(found.peaks[-1][1].q if found.peaks else ONE).mid()
        pieces = curve.outline if isinstance(curve, PieceCurve) else ()
        busy = [index for index, piece in enumerate(pieces) if not piece.is_flat]
        self.pieces = pieces[busy[0] : busy[-1] + 1] if busy else ()
        self.leading = curve.leading if isinstance(curve, PieceCurve) else ()

    @cached_property
    def _break(self) -> Decision | CannotEnclose | None:
        try:
            return self._find_break()
        except CannotEnclose as error:
            return error

    @property
    def break_in_support(self) -> Decision | None:
        """An atom above zero, a gap, or a zero of the density inside the support. A failure is not tried again."""
        if isinstance(self._break, CannotEnclose):
            raise self._break
        return self._break

    def _find_break(self) -> Decision | None:
        curve = self.curve
        if curve.price is ZERO:
            raise CannotEnclose("the price is always zero")
        if isinstance(curve, StepCurve) or not self.pieces:
            q = curve.atom_after(ZERO) if isinstance(curve, StepCurve) else curve.top
            return Decision(False, "demand is discrete, so h is a step function", q)
        for piece in self.leading[1:]:
            if piece.atom is not ZERO:
                return Decision(False, f"demand has an atom at {shown(piece.low)}", piece.low, piece.start + piece.atom)
        for piece in self.pieces:
            if piece.is_flat:
                return Decision(
                    False, f"the density is zero from {shown(piece.low)} to {shown(piece.high)}", piece.low, piece.start
                )
        for piece in self.pieces:
            if (zero := density_zero(piece.density, piece.low, piece.high)) is not None:
                return Decision(False, f"the density is zero at {shown(zero)}", zero, curve.height(zero))
        return None

    @staticmethod
    def sides(left: Piece, right: Piece) -> tuple[Expr, Expr]:
        before, after = limit(left.density, right.low, -1), limit(right.density, right.low, 1)
        if before is None or after is None:
            raise CannotEnclose(f"the density has no proved limit at {shown(right.low)}")
        return before, after

    def is_smooth(self) -> Decision:
        if self.break_in_support:
            return self.break_in_support
        for left, right in pairwise(self.pieces):
            before, after = self.sides(left, right)
            if proved(compare(before, after), "whether the density jumps"):
                detail = f"h has a kink at {shown(right.low)}: its slope goes from -{shown(before)} to -{shown(after)}"
                return Decision(False, detail, right.low, right.start)
            if before.op == "inf" or not proved(sign(before), "whether the density is zero"):
                return Decision(False, f"the density is {shown(before)} at {shown(right.low)}", right.low, right.start)
        self.prove_continuous()
        return Decision(True, "the density is continuous and positive there")

    def prove_continuous(self) -> None:
        """An average over the price or the cost can jump or be infinite inside a piece."""
        if not all(is_continuous(piece.density, piece.low, piece.high) for piece in self.pieces):
            raise CannotEnclose("the density was not proved continuous: demand may degenerate at some price or cost")

    def rate_rises(self, multiplier: Expr) -> Decision:
        """Whether multiplier*r never falls, for a multiplier of 1 or x."""
        try:
            broken, positive = self.break_in_support, True
        except CannotEnclose:
            if not self.pieces:
                raise
            broken, positive = None, False
        if broken:
            return broken
        for left, right in pairwise(self.pieces):
            before, after = self.sides(left, right)
            if proved(compare(before, after), "whether the density jumps") > 0 or after.op == "inf":
                return Decision(False, f"the rate drops at {shown(right.low)}", right.low, right.start)
        last = self.pieces[-1]
        if len(terms(collect(last.density))) > 1 and (fall := self.sampled_fall(multiplier)):
            return fall
        stop = self.rising_from(last, multiplier) if positive else last.high
        if (stop is not last.low or len(self.pieces) > 1) and (fall := self.sampled_fall(multiplier)):
            return fall
        if any(_has_integral(piece.density) for piece in self.pieces) and (
            stop is INF or len(self.pieces) > 1 or not extension_on(last.density, hull(last.low, stop)).is_finite
        ):
            raise CannotEnclose("it was not seen to fall at sampled points, but there is no proof for this joint law")
        for piece in self.pieces:
            high = stop if piece is last else piece.high
            try:
                point = high is not piece.low and negative_point(
                    _growth(piece, multiplier), piece.low, high, _CELLS, tries=1
                )
            except CannotEnclose:
                raise CannotEnclose("it was not seen to fall, but no proof was found") from None
            if point:
                return self.falls_at(point)
        self.prove_continuous()
        if stop is last.low and len(self.pieces) == 1:
            return Decision(
                True, "the density is log-concave" if multiplier is ONE else "the elasticity x f'/f never rises"
            )
        return Decision(True, "the derivative of the rate is nowhere negative")

    def falls_at(self, point: Expr) -> Decision:
        return Decision(False, f"the rate falls at {shown(point)}", point, self.curve.height(point))

    def sampled_fall(self, multiplier: Expr) -> Decision | None:
        """A witness is often plain to see: at a dip of the profit, or at one of a few points of each piece."""
        for piece in self.pieces:
            span, growth = hull(piece.low, piece.high), _growth(piece, multiplier)
            points = [ball(q).mid() for q in self.dips]
            far = span.high if span.is_finite else max(span.low, *points, self.scale) * 4
            points += [(span.low + (far - span.low) * k / (_SAMPLES + 1)).mid() for k in range(1, _SAMPLES + 1)]
            for point in points[: len(self.dips) + 1 if len(self.pieces) > _SAMPLES else None]:
                # On a ball, since at a lone point an integral of derivatives need not be a derivative.
                around = point * arb(1, arb(2) ** (-_QUADRATURE_BITS if _has_integral(growth) else 8 - ctx.prec))
                if ball(piece.low) < around < ball(piece.high) and ball_at(growth, around) < 0:
                    return self.falls_at(as_expr(point))
        return None

    @staticmethod
    def rising_from(last: Piece, multiplier: Expr) -> Expr:
        """A point from which the rate provably rises up to the top of the support.

        1/r(x) is the integral over t > 0 of f(x + t)/f(x), which falls with x if f'/f does. Likewise 1/(x r(x)) is the
        integral over t > 1 of f(xt)/f(x), which falls if x f'/f does.
        """
        if rational_function(last.survival) or _has_integral(last.density):
            return last.high
        density = last.density
        if multiplier is ONE:  # A normal tail of a line is log-concave, which its second derivative hides.
            parts = factors(collect(density))
            density = mul(*[part for part in parts if part.op != "erfc" or X in derivative(part.args[0]).free])
        bend = derivative(expand(distribute(multiplier, log_derivative(density))))
        runs = list(
            sign_chart(bend, last.low, last.high, most_cells=60 if collect(last.density).op == "add" else 300).runs
        )
        stop = last.high
        while runs and runs[-1].sign in (0, -1):
            stop = runs.pop().low
        return stop
