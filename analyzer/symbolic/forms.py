"""h, g, g' and the equation for A as expressions, piece by piece."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from analyzer.algebra.calculus import at, derivative
from analyzer.algebra.expr import INF, ZERO, Expr, X
from analyzer.equilibrium.analysis import Curve, Segment
from analyzer.errors import CannotEnclose, InputError
from analyzer.symbolic.closing import Closer, has_integral
from analyzer.symbolic.reference import Reference, W, agree, has_inverse
from analyzer.symbolic.tidy import size, tidy

MOST_PIECES = 16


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


def plain_forms(segments: Sequence[Segment], cost: Expr, shorten: Callable[[Expr], Expr] = lambda expr: expr) -> Forms:
    h = tuple(Stretch(shorten(part.h), part.low, part.high) for part in segments)
    return Forms(h, tuple(Stretch(shorten(part.h - X * part.weight - cost), part.low, part.high) for part in segments))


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

    def is_of_w(self, formula: Expr, segment: Segment, truth: Callable[[Expr], Any]) -> bool:
        """Whether `formula` at w = h(q) is truth(q). Where h is all but level, the enclosures are too wide to tell."""
        value, points = self.reference.value, self.points(segment.low, segment.high)
        pairs = [(value(formula, {W: self.h(point)}), truth(point)) for point in points]
        return all(left.overlaps(right) for left, right in pairs) and sum(agree(*pair) for pair in pairs) >= 2

    def is_g(self, formula: Expr, segment: Segment) -> bool:
        return self.is_of_w(formula, segment, self.reference.value)

    def is_g_prime(self, formula: Expr, segment: Segment) -> bool:
        return self.is_of_w(formula, segment, lambda point: -1 / self._curve.weight(point))


def closed_segments(segments: Sequence[Segment], closer: Closer, checker: Checker) -> list[Segment]:
    """Each segment with its integrals closed, or as it was if the result fails the check."""
    result = []
    for old in segments:
        new = Segment(*[closer.close(part) for part in (old.low, old.high, old.h, old.weight)])
        result.append(new if new == old or checker.is_h(new) else old)
    return result


def all_forms(segments: Sequence[Segment], cost: Expr, closer: Closer, checker: Checker) -> Forms:
    """With g and g' wherever they can be found."""
    reference, plain = checker.reference, plain_forms(segments, cost, tidy)
    g, slopes, whole = [], [], True
    below: Expr | None = ZERO
    for segment in reversed(segments):
        low, high = (reference.limit(segment.h, end) for end in (segment.high, segment.low))
        low = ZERO if segment.high is INF else low
        low, high = low and tidy(low), high and tidy(high)
        if low and below and reference.below(below, low):  # An atom: the order stays put over a range of prices.
            g.append(Stretch(segment.high, below, low))
            slopes.append(Stretch(ZERO, below, low))
        below = high
        if X not in segment.h.free:
            continue
        found = _inverse(segment, closer, checker) if low and high else None
        if found and low and high:
            g.append(Stretch(found[0], low, high))
            slopes.append(Stretch(found[1], low, high))
        whole &= found is not None
    return Forms(plain.h, plain.equation, tuple(g), tuple(slopes), whole)


def _inverse(segment: Segment, closer: Closer, checker: Checker) -> tuple[Expr, Expr] | None:
    if has_integral(segment.h):
        return None
    g = closer.solve(segment.h - W, lambda candidate: checker.is_g(candidate, segment))
    if g is None:
        return None
    slopes = []
    try:
        slopes += [] if has_inverse(g) else [tidy(derivative(g, W))]
        inside = {W: checker.h(checker.points(segment.low, segment.high)[1])}
        slopes.append(tidy(checker.reference.resolved(-1 / at(segment.weight, g), inside)))
    except (CannotEnclose, InputError):
        pass
    slope = next((form for form in sorted(slopes, key=size) if checker.is_g_prime(form, segment)), None)
    return (g, slope) if slope else None
