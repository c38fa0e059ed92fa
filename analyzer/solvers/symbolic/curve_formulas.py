"""h, g, g' and the equation for A as expressions, piece by piece."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

from flint import arb, ctx

from analyzer.algebra.calculus import at, derivative, substitute
from analyzer.algebra.expr import INF, ZERO, Expr, X, num
from analyzer.enclosures.budget import precision
from analyzer.errors import CannotEnclose, InputError
from analyzer.game.curves import Curve, Segment
from analyzer.game.objective import Objective, Survival
from analyzer.solvers.symbolic.base_point import SHARES, BasePoint, W, agree, has_inverse
from analyzer.solvers.symbolic.finder import ClosedFormFinder, has_integral
from analyzer.solvers.symbolic.simplification import simplify, size

MOST_PIECES = 16
# An inverse that changes its branch is wrong from there to an end of its range, so it is tried very near both ends.
_EDGE, _EDGE_BITS = Fraction(1, 2**1000), 4096
_SIGN_BITS = 48  # Enough to see a wrong sign or branch, and quadrature is dear.
_INTEGRAL_BITS = 160
_PRICE_SHARES = (_EDGE, *SHARES, 1 - _EDGE)


@dataclass(frozen=True)
class FormulaPiece:
    """`formula` holds between `low` and `high`."""

    formula: Expr
    low: Expr
    high: Expr


@dataclass(frozen=True)
class CurveFormulas:
    """h and the equation are in x, g and g' in w. Unless `g_is_whole`, g is listed only where it has a closed form."""

    h: tuple[FormulaPiece, ...]
    equation: tuple[FormulaPiece, ...]
    g: tuple[FormulaPiece, ...] = ()
    g_prime: tuple[FormulaPiece, ...] = ()
    g_is_whole: bool = False


@dataclass(frozen=True)
class GamePiece(Segment):
    """A segment of h with the game's prices and profits on it, as formulas in x."""

    objective: Objective[Expr]

    @property
    def retailer(self) -> Segment:
        """The retailer's marginal revenue, less what an unsold unit is worth. With no terms of trade it is h."""
        part = self.objective.retailer or self.objective.chain
        return Segment(self.low, self.high, part.value(X), part.density(X))


def price_only(segments: Sequence[Segment], cost: Expr) -> list[GamePiece]:
    return [GamePiece(s.low, s.high, s.h, s.weight, Objective(cost, Survival.of(s.h, s.weight))) for s in segments]


def plain_forms(pieces: Sequence[GamePiece]) -> CurveFormulas:
    return CurveFormulas(
        tuple(FormulaPiece(part.h, part.low, part.high) for part in pieces),
        tuple(FormulaPiece(part.objective.slope(X), part.low, part.high) for part in pieces),
    )


@dataclass(frozen=True)
class FormulaCurve:
    """Stands in for a curve's enclosures, where its formulas have been checked already or will be later."""

    segments: Sequence[Segment]
    base: BasePoint

    def _at(self, q: Expr) -> Segment:
        return next((part for part in self.segments if self.base.below(q, part.high)), self.segments[-1])

    def h(self, q: Expr) -> arb:
        formula = self._at(q).h
        return self.base.value(self.base.limit(formula, q) or formula, {X: self.base.value(q)})

    def weight(self, q: Expr) -> arb:
        return self.base.value(self._at(q).weight, {X: self.base.value(q)})


class CurveCheck:
    """Compares formulas with the enclosures of h at several points of each piece. `scale` is a typical order."""

    def __init__(self, curve: Curve | FormulaCurve, base: BasePoint, scale: float) -> None:
        self._curve, self.base, self.scale = curve, base, scale
        self._h: dict[Expr, arb] = {}

    def points(self, low: Expr, high: Expr) -> list[Expr]:
        return self.base.samples(low, high, self.scale)

    def h(self, point: Expr) -> arb:
        if point not in self._h:
            self._h[point] = self._curve.h(point)
        return self._h[point]

    def is_h(self, segment: Segment) -> bool:
        value, points = self.base.value, self.points(segment.low, segment.high)
        if has_integral(segment.h):  # Quadrature is dear.
            with precision(_INTEGRAL_BITS):
                return all(agree(value(segment.h, {X: value(q)}), self._curve.h(q)) for q in points[1:3])
        return all(
            agree(value(segment.h, {X: value(point)}), self.h(point))
            and agree(value(segment.weight, {X: value(point)}), self._curve.weight(point))
            for point in points
        )

    def is_all_of_h(self, segments: Sequence[Segment], known: Sequence[Segment]) -> bool:
        """As `is_h`, for segments that were found apart from the `known` ones, and may have missed a breakpoint."""
        below = self.base.below
        for segment in (*segments, Segment(segments[-1].high, known[-1].high, ZERO, ZERO)):
            cuts = [part.high for part in known if below(segment.low, part.high) and below(part.high, segment.high)]
            for low, high in pairwise((segment.low, *cuts, segment.high)):
                if below(low, high) and not self.is_h(replace(segment, low=low, high=high)):
                    return False
        return True

    def shortened(self, piece: FormulaPiece) -> FormulaPiece:
        is_dear = has_integral(piece.formula) and not self.base.values  # And with no parameter, nothing can go wrong.
        points = [] if is_dear else self.points(piece.low, piece.high)
        return replace(piece, formula=self._short(piece.formula, points))

    def _short(self, long: Expr, points: Sequence[Expr] = (ZERO,)) -> Expr:
        """`simplify` takes the base of a power with a parameter to be positive, which it need not be."""
        short, value = simplify(long), self.base.value
        envs = [{X: value(point)} for point in points if short is not long]
        with precision(_SIGN_BITS if has_integral(long) else ctx.prec):
            return short if all(_may_be_equal(value(short, env), value(long, env)) for env in envs) else long

    def ends_of_range(self, segment: Segment) -> tuple[Expr | None, Expr | None]:
        """The least and the greatest value of h on the segment, where they have formulas."""
        low = ZERO if segment.high is INF else self.base.limit(segment.h, segment.high)
        high = self.base.limit(segment.h, segment.low)
        if high and segment.low is ZERO and not _may_be_equal(self.base.value(high), self.h(ZERO)):
            high = None  # A limit at zero is only read off the terms.
        return low and self._short(low), high and self._short(high)

    def is_of_w(self, formula: Expr, segment: Segment, truth: Callable[[Expr], arb]) -> bool:
        """Whether `formula` at w = h(q) is truth(q). Where h is all but level, the enclosures are too wide to tell.

        A value that is not real looks like a wide one, so `_orders` must show that there is none.
        """
        value, points = self.base.value, self.points(segment.low, segment.high)
        pairs = [(value(formula, {W: self.h(point)}), truth(point)) for point in points]
        return all(left.overlaps(right) for left, right in pairs) and sum(agree(*pair) for pair in pairs) >= 2

    def is_g(self, g: FormulaPiece, segment: Segment) -> bool:
        if not self.is_of_w(g.formula, segment, self.base.value):
            return False
        value = self.base.value
        with precision(_EDGE_BITS):
            low, high = value(segment.low), value(segment.high)
            return all(
                q.is_finite() and not (q < low or q > high) and value(segment.h, {X: q}).overlaps(w)
                for w, q in self._orders(g)
            )

    def is_g_prime(self, formula: Expr, g: FormulaPiece, segment: Segment) -> bool:
        if not self.is_of_w(formula, segment, lambda point: -1 / self._curve.weight(point)):
            return False
        value = self.base.value
        with precision(_EDGE_BITS):
            return all(
                _may_be_equal(value(formula, {W: w}), -1 / value(segment.weight, {X: q})) for w, q in self._orders(g)
            )

    def _orders(self, g: FormulaPiece) -> list[tuple[arb, arb]]:
        """Pairs of balls (w, g(w)) from all over the range of prices."""
        value = self.base.value
        low, high = value(g.low), value(g.high)
        prices = [low + value(num(share)) * (high - low) for share in _PRICE_SHARES]
        return [(w, value(g.formula, {W: w})) for w in prices]


def _may_be_equal(value: arb, truth: arb) -> bool:
    """A ball that is not finite overlaps every other."""
    return bool(value.is_finite() and value.overlaps(truth))


def closed_segments(segments: Sequence[Segment], finder: ClosedFormFinder, check: CurveCheck) -> list[Segment]:
    """Each segment with its integrals closed, or as it was if the result fails the check."""
    result = []
    for old in segments:
        new = Segment(*[finder.close(part) for part in (old.low, old.high, old.h, old.weight)])
        result.append(new if new == old or check.is_h(new) else old)
    return result


def all_forms(pieces: Sequence[GamePiece], finder: ClosedFormFinder, check: CurveCheck) -> CurveFormulas:
    """With g and g' wherever they can be found. g is the inverse of the retailer's marginal revenue."""
    base, plain, segments = check.base, plain_forms(pieces), [piece.retailer for piece in pieces]
    if any(part.h is not piece.h for part, piece in zip(segments, pieces, strict=True)):
        check = CurveCheck(FormulaCurve(segments, base), base, check.scale)
    g, slopes, whole = [], [], True
    below: Expr | None = ZERO
    for segment in reversed(segments):
        low, high = check.ends_of_range(segment)
        if low and below and base.below(below, low):  # An atom: the order stays put over a range of prices.
            g.append(FormulaPiece(segment.high, below, low))
            slopes.append(FormulaPiece(ZERO, below, low))
        below = high
        if X not in segment.h.free:
            continue
        found = _inverse(segment, low, high, finder, check) if low and high else None
        if found and low and high:
            g.append(FormulaPiece(found[0], low, high))
            slopes.append(FormulaPiece(found[1], low, high))
        whole &= found is not None
    h, equation = (tuple(map(check.shortened, parts)) for parts in (plain.h, plain.equation))
    if unsold := pieces[0].objective.unsold_value:
        g, slopes = (
            [FormulaPiece(substitute(p.formula, {W: W - unsold}), p.low + unsold, p.high + unsold) for p in parts]
            for parts in (g, slopes)
        )
    return CurveFormulas(h, equation, tuple(g), tuple(slopes), whole)


def _inverse(
    segment: Segment, low: Expr, high: Expr, finder: ClosedFormFinder, check: CurveCheck
) -> tuple[Expr, Expr] | None:
    if has_integral(segment.h):
        return None
    g = finder.solve(segment.h - W, lambda candidate: check.is_g(FormulaPiece(candidate, low, high), segment))
    if g is None:
        return None
    slopes = []
    try:
        slopes += [] if has_inverse(g) else [simplify(derivative(g, W))]
        inside = {W: check.h(check.points(segment.low, segment.high)[1])}
        slopes.append(simplify(check.base.resolved(-1 / at(segment.weight, g), inside)))
    except (CannotEnclose, InputError):
        pass
    inverse = FormulaPiece(g, low, high)
    slope = next((form for form in sorted(slopes, key=size) if check.is_g_prime(form, inverse, segment)), None)
    return (g, slope) if slope else None
