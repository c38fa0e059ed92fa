"""h, g, g' and the equation for A as expressions, piece by piece."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

from analyzer.algebra.calculus import at, derivative
from analyzer.algebra.expr import INF, ZERO, Expr, X, num
from analyzer.enclosures.budget import precision
from analyzer.errors import CannotEnclose, InputError
from analyzer.game.curves import Curve, Segment
from analyzer.solvers.symbolic.closing import Closer, has_integral
from analyzer.solvers.symbolic.reference import SHARES, Reference, W, agree, has_inverse
from analyzer.solvers.symbolic.tidy import size, tidy

MOST_PIECES = 16
# An inverse that changes its branch is wrong from there to an end of its range, so it is tried very near both ends.
_EDGE, _EDGE_BITS = Fraction(1, 2**1000), 4096
_PRICE_SHARES = (_EDGE, *SHARES, 1 - _EDGE)


@dataclass(frozen=True)
class Stretch:
    """`formula` holds between `low` and `high`."""

    formula: Expr
    low: Expr
    high: Expr


@dataclass(frozen=True)
class Forms:
    """h and the equation are in x, g and g' in w. Unless `g_is_whole`, g is listed only where it has a closed form."""

    h: tuple[Stretch, ...]
    equation: tuple[Stretch, ...]
    g: tuple[Stretch, ...] = ()
    g_prime: tuple[Stretch, ...] = ()
    g_is_whole: bool = False


def plain_forms(segments: Sequence[Segment], cost: Expr) -> Forms:
    h = tuple(Stretch(part.h, part.low, part.high) for part in segments)
    return Forms(h, tuple(Stretch(part.h - X * part.weight - cost, part.low, part.high) for part in segments))


class Checker:
    """Compares formulas with the enclosures of h at several points of each piece."""

    def __init__(self, curve: Curve, reference: Reference, scale: float) -> None:
        self._curve, self.reference, self._scale = curve, reference, scale
        self._h: dict[Expr, Any] = {}

    def points(self, low: Expr, high: Expr) -> list[Expr]:
        return self.reference.samples(low, high, self._scale)

    def h(self, point: Expr) -> Any:
        if point not in self._h:
            self._h[point] = self._curve.h(point)
        return self._h[point]

    def is_h(self, segment: Segment) -> bool:
        value = self.reference.value
        return all(
            agree(value(segment.h, {X: value(point)}), self.h(point))
            and agree(value(segment.weight, {X: value(point)}), self._curve.weight(point))
            for point in self.points(segment.low, segment.high)
        )

    def is_all_of_h(self, segments: Sequence[Segment], known: Sequence[Segment]) -> bool:
        """As `is_h`, for segments that were found apart from the `known` ones, and may have missed a breakpoint."""
        below = self.reference.below
        for segment in (*segments, Segment(segments[-1].high, known[-1].high, ZERO, ZERO)):
            cuts = [part.high for part in known if below(segment.low, part.high) and below(part.high, segment.high)]
            for low, high in pairwise((segment.low, *cuts, segment.high)):
                if below(low, high) and not self.is_h(replace(segment, low=low, high=high)):
                    return False
        return True

    def shortened(self, stretch: Stretch) -> Stretch:
        """`tidy` takes the base of a power with a parameter to be positive, which it need not be."""
        long, short, value = stretch.formula, tidy(stretch.formula), self.reference.value
        if short is not long and (self.reference.values or not has_integral(long)):
            envs = [{X: value(point)} for point in self.points(stretch.low, stretch.high)]
            if not all(_may_be_equal(value(short, env), value(long, env)) for env in envs):
                return stretch
        return replace(stretch, formula=short)

    def ends_of_range(self, segment: Segment) -> tuple[Expr | None, Expr | None]:
        """The least and the greatest value of h on the segment, where they have formulas."""
        low = ZERO if segment.high is INF else self.reference.limit(segment.h, segment.high)
        high = self.reference.limit(segment.h, segment.low)
        if high and segment.low is ZERO and not _may_be_equal(self.reference.value(high), self.h(ZERO)):
            high = None  # A limit at zero is only read off the terms.
        return self._short_constant(low), self._short_constant(high)

    def _short_constant(self, long: Expr | None) -> Expr | None:
        if long is None or (short := tidy(long)) is long:
            return long
        return short if _may_be_equal(self.reference.value(short), self.reference.value(long)) else long

    def is_of_w(self, formula: Expr, segment: Segment, truth: Callable[[Expr], Any]) -> bool:
        """Whether `formula` at w = h(q) is truth(q). Where h is all but level, the enclosures are too wide to tell.

        A value that is not real looks like a wide one, so `_orders` must show that there is none.
        """
        value, points = self.reference.value, self.points(segment.low, segment.high)
        pairs = [(value(formula, {W: self.h(point)}), truth(point)) for point in points]
        return all(left.overlaps(right) for left, right in pairs) and sum(agree(*pair) for pair in pairs) >= 2

    def is_g(self, g: Stretch, segment: Segment) -> bool:
        if not self.is_of_w(g.formula, segment, self.reference.value):
            return False
        value = self.reference.value
        with precision(_EDGE_BITS):
            low, high = value(segment.low), value(segment.high)
            return all(
                q.is_finite() and not (q < low or q > high) and value(segment.h, {X: q}).overlaps(w)
                for w, q in self._orders(g)
            )

    def is_g_prime(self, formula: Expr, g: Stretch, segment: Segment) -> bool:
        if not self.is_of_w(formula, segment, lambda point: -1 / self._curve.weight(point)):
            return False
        value = self.reference.value
        with precision(_EDGE_BITS):
            return all(
                _may_be_equal(value(formula, {W: w}), -1 / value(segment.weight, {X: q})) for w, q in self._orders(g)
            )

    def _orders(self, g: Stretch) -> list[tuple[Any, Any]]:
        """Pairs of balls (w, g(w)) from all over the range of prices."""
        value = self.reference.value
        low, high = value(g.low), value(g.high)
        prices = [low + value(num(share)) * (high - low) for share in _PRICE_SHARES]
        return [(w, value(g.formula, {W: w})) for w in prices]


def _may_be_equal(value: Any, truth: Any) -> bool:
    """A ball that is not finite overlaps every other."""
    return bool(value.is_finite() and value.overlaps(truth))


def closed_segments(segments: Sequence[Segment], closer: Closer, checker: Checker) -> list[Segment]:
    """Each segment with its integrals closed, or as it was if the result fails the check."""
    result = []
    for old in segments:
        new = Segment(*[closer.close(part) for part in (old.low, old.high, old.h, old.weight)])
        result.append(new if new == old or checker.is_h(new) else old)
    return result


def all_forms(segments: Sequence[Segment], cost: Expr, closer: Closer, checker: Checker) -> Forms:
    """With g and g' wherever they can be found."""
    reference, plain = checker.reference, plain_forms(segments, cost)
    g, slopes, whole = [], [], True
    below: Expr | None = ZERO
    for segment in reversed(segments):
        low, high = checker.ends_of_range(segment)
        if low and below and reference.below(below, low):  # An atom: the order stays put over a range of prices.
            g.append(Stretch(segment.high, below, low))
            slopes.append(Stretch(ZERO, below, low))
        below = high
        if X not in segment.h.free:
            continue
        found = _inverse(segment, low, high, closer, checker) if low and high else None
        if found and low and high:
            g.append(Stretch(found[0], low, high))
            slopes.append(Stretch(found[1], low, high))
        whole &= found is not None
    h, equation = (tuple(map(checker.shortened, parts)) for parts in (plain.h, plain.equation))
    return Forms(h, equation, tuple(g), tuple(slopes), whole)


def _inverse(segment: Segment, low: Expr, high: Expr, closer: Closer, checker: Checker) -> tuple[Expr, Expr] | None:
    if has_integral(segment.h):
        return None
    g = closer.solve(segment.h - W, lambda candidate: checker.is_g(Stretch(candidate, low, high), segment))
    if g is None:
        return None
    slopes = []
    try:
        slopes += [] if has_inverse(g) else [tidy(derivative(g, W))]
        inside = {W: checker.h(checker.points(segment.low, segment.high)[1])}
        slopes.append(tidy(checker.reference.resolved(-1 / at(segment.weight, g), inside)))
    except (CannotEnclose, InputError):
        pass
    inverse = Stretch(g, low, high)
    slope = next((form for form in sorted(slopes, key=size) if checker.is_g_prime(form, inverse, segment)), None)
    return (g, slope) if slope else None
