"""Where a search of a box looks: evenly at first, and then uphill from the best points. All are short decimals."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import count, cycle, product
from math import ceil, floor, inf, log10

from analyzer.studies.boxes import Box, Point, Side, free_axes

_PRIMES = (2, 3, 5, 7, 11, 13)
MOST_NAMES = len(_PRIMES)
_MOST_MISSES, _WORTHWHILE = 3, 0.01  # A climb ends after so many steps on each axis that gain less than this share.


def spread(box: Box) -> Iterator[Point]:
    """The Halton sequence, which fills the box evenly however early it is cut off. Later points have more decimals."""
    for index in count(1):
        extra = 1 + floor(log10(index) / len(box) + 0.2)
        shares = (_reversed_digits(index, base) for base in _PRIMES)
        yield tuple(_rounded(side, share, extra) for side, share in zip(box, shares, strict=False))


def corners(box: Box) -> list[Point]:
    return list(dict.fromkeys(product(*((Fraction(side.low), Fraction(side.high)) for side in box))))


class Climber:
    """A compass search from one point, with a step of its own on each axis.

    A learner's regret can spike on one side of a single parameter value, over a millionth of the range. Even sampling
    only meets the foot of such a spike, so the step must shrink fast and follow it up.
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
        axis, side, step = self._axis, self._box[self._axis], self._steps[self._axis]
        unit = Fraction(10) ** floor(log10(step / 16))
        moved = (round((self._point[axis] + move) / unit) * unit for move in (-step, step, -step / 4, step / 4))
        inside = (Fraction(min(max(value, side.low), side.high)) for value in moved)
        return [(*self._point[:axis], value, *self._point[axis + 1 :]) for value in inside]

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
