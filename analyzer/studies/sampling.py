"""Where a search of a box looks: spread evenly at first, and then around the best points. All are short decimals."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import count, islice, product
from math import ceil, floor, log10

from analyzer.studies.boxes import Box, Point, Side

_PRIMES = (2, 3, 5, 7, 11, 13)
MOST_NAMES = len(_PRIMES)
_EXTRA_PLACES = 3  # Decimal places kept beyond those of a side's width.


def spread(box: Box, start: int = 1) -> Iterator[Point]:
    """The Halton sequence, which fills the box evenly however early it is cut off."""
    for index in count(start):
        yield tuple(_rounded(side, _reversed_digits(index, base)) for side, base in zip(box, _PRIMES, strict=False))


def corners(box: Box) -> list[Point]:
    return list(dict.fromkeys(product(*((Fraction(side.low), Fraction(side.high)) for side in box))))


def around(box: Box, centre: Point, reach: Fraction, start: int, number: int) -> list[Point]:
    """Points within `reach` times each side's width of `centre`."""
    near = tuple(
        Side(max(side.low, value - reach * side.width), min(side.high, value + reach * side.width))
        for side, value in zip(box, centre, strict=True)
    )
    return list(islice(spread(near, start), number))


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


def _rounded(side: Side, share: Fraction) -> Fraction:
    unit = _unit(side, _EXTRA_PLACES)
    return Fraction(min(max(round((side.low + share * side.width) / unit) * unit, side.low), side.high))
