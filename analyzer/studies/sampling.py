"""Where a search of a box looks: evenly at first, and then uphill from the best points. All are short decimals."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import count, cycle, product
from math import ceil, floor, inf, log10

from analyzer.solvers.parametric.boxes import Box, Point, Side, free_axes

_PRIMES = (2, 3, 5, 7, 11, 13)
MOST_NAMES = len(_PRIMES)
_MOST_MISSES, _WORTHWHILE = 3, 0.01  # A climb ends after so many steps on each axis that gain less than this share.
_SAME_SPIKE = 0.85  # A height of this share of the best still counts as on its spike.
_BLIND_STEPS, _FINEST = 10, Fraction(1, 10**10)


def spread(box: Box) -> Iterator[Point]:
    """The Halton sequence, which fills the box evenly however early it is cut off. Later points have more decimals."""
    for index in count(1):
        extra = 1 + floor(log10(index) / len(box) + 0.2)
        shares = (_reversed_digits(index, base) for base in _PRIMES)
        yield tuple(_rounded(side, share, extra) for side, share in zip(box, shares, strict=False))


def corners(box: Box) -> list[Point]:
    return list(dict.fromkeys(product(*((Fraction(side.low), Fraction(side.high)) for side in box))))


class CompassSearch:
    """A compass search from one point, with a step of its own on each axis.

    A learner's regret can spike on one side of a single parameter value, over a millionth of the range. Even sampling
    only comes near such a spike, so the step must shrink fast to climb it.
    """

    def __init__(self, box: Box, start: Point, height: float) -> None:
        self._box, self._point, self._height = box, start, height
        self._steps = {axis: Fraction(box[axis].width) / 64 for axis in free_axes(box)}
        self._axes, self._misses = cycle(self._steps), 0
        self._axis = next(self._axes, 0)

    @property
    def is_done(self) -> bool:
        return self._misses >= _MOST_MISSES * len(self._steps)

    def neighbours(self) -> list[Point]:
        step = self._steps[self._axis]
        return [_moved(self._box, self._point, self._axis, move, step) for move in (-step, step, -step / 4, step / 4)]

    def learn(self, heights: Mapping[Point, float]) -> None:
        """Move to the highest of the neighbours, if it is higher."""
        axis, best = self._axis, max(self.neighbours(), key=lambda point: heights.get(point, -inf))
        height = heights.get(best, -inf)
        self._misses = 0 if height > self._height + _WORTHWHILE * abs(self._height) else self._misses + 1
        if height > self._height:
            self._steps[axis] = 2 * abs(best[axis] - self._point[axis])
            self._point, self._height = best, height
        else:
            self._steps[axis] /= 16
        self._axis = next(self._axes)


@dataclass
class _Walk:
    point: Point
    axis: int
    step: Fraction
    has_moved: bool = False
    has_overshot: bool = False


class EdgeBisection:
    """Bisects for the edge at which a spike drops, in every direction until one of them is seen to rise.

    Towards that edge the height rises by jumps and falls between them, so a compass search can stall on the way.
    """

    def __init__(self, box: Box, start: Point, height: float) -> None:
        self._box, self._height, self._first_height, self._rounds = box, height, height, 0
        self._walks = [
            _Walk(start, axis, side * Fraction(box[axis].width) / 256) for axis in free_axes(box) for side in (-1, 1)
        ]

    @property
    def is_done(self) -> bool:
        return not self._walks or (len(self._walks) > 1 and self._rounds >= _BLIND_STEPS)

    def neighbours(self) -> list[Point]:
        return [_moved(self._box, walk.point, walk.axis, walk.step, abs(walk.step)) for walk in self._walks]

    def learn(self, heights: Mapping[Point, float]) -> None:
        self._rounds += 1
        reached = [(heights.get(point, -inf), point) for point in self.neighbours()]
        for walk, (height, point) in zip(self._walks, reached, strict=True):
            if height >= _SAME_SPIKE * self._height and point != walk.point:
                walk.point, walk.has_moved = point, True
            else:
                walk.has_overshot = walk.has_moved
            # Shrink fast until a step stays on the spike, grow until one leaves it, and then bisect.
            walk.step *= Fraction(1, 2) if walk.has_overshot else 2 if walk.has_moved else Fraction(1, 8)
        top = max(range(len(reached)), key=reached.__getitem__)
        self._height = max(self._height, reached[top][0])
        if _SAME_SPIKE * reached[top][0] > self._first_height:
            self._walks = [self._walks[top]]
        self._walks = [walk for walk in self._walks if abs(walk.step) > _FINEST * self._box[walk.axis].width]


def _moved(box: Box, point: Point, axis: int, move: Fraction, scale: Fraction) -> Point:
    """Along one axis, inside the box, with no more decimals than steps of `scale` need."""
    unit = Fraction(10) ** floor(log10(scale / 16))
    value = Fraction(min(max(round((point[axis] + move) / unit) * unit, box[axis].low), box[axis].high))
    return (*point[:axis], value, *point[axis + 1 :])


def roundings(box: Box, point: Point) -> Iterator[list[Point]]:
    """For each number of decimal places, fewest first, the points of the box next to `point`; and at last itself."""
    for extra in range(-1, 12):
        units = [_unit(side, extra) for side in box]
        pairs = [
            {floor(value / unit) * unit, ceil(value / unit) * unit} for value, unit in zip(point, units, strict=True)
        ]
        near = sorted(each for each in product(*pairs) if all(map(Side.holds, box, each)))
        if near == [point]:
            break
        yield near
    yield [point]


def _reversed_digits(index: int, base: int) -> Fraction:
    share, unit = Fraction(0), Fraction(1, base)
    while index:
        index, digit = divmod(index, base)
        share, unit = share + digit * unit, unit / base
    return share


def _unit(side: Side, extra: int) -> Fraction:
    if side.is_point:
        return Fraction(1, Fraction(side.low).denominator)
    return Fraction(10) ** (floor(log10(side.width)) - extra)


def _rounded(side: Side, share: Fraction, extra: int) -> Fraction:
    unit = _unit(side, extra)
    return Fraction(min(max(round((side.low + share * side.width) / unit) * unit, side.low), side.high))
