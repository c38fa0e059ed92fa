"""The points of a sweep. Each coordinate is a short decimal, so a row states exactly the model that it is about."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from math import prod

from analyzer.errors import InputError
from analyzer.solvers.parametric.boxes import Point, Ranges, read_bound, read_fields
from analyzer.spelling import shortened

MAX_POINTS = 100_000_000
_DIGITS = Context(prec=15)  # What a spreadsheet keeps. Part of the file format.


@dataclass(frozen=True)
class Axis:
    """`count` evenly spaced values from `low` to `high`, both included, each rounded to 15 significant digits."""

    name: str
    low: Fraction
    high: Fraction
    count: int

    def value(self, index: int) -> Fraction:
        exact = self.low + (self.high - self.low) * Fraction(index, max(self.count - 1, 1))
        return Fraction(_DIGITS.divide(Decimal(exact.numerator), Decimal(exact.denominator)))

    def index(self, value: Fraction) -> int | None:
        """None if `value` is not on the axis."""
        index = round((value - self.low) / (self.high - self.low) * (self.count - 1)) if self.count > 1 else 0
        return index if 0 <= index < self.count and self.value(index) == value else None


@dataclass(frozen=True)
class Grid:
    """Points are numbered with the last axis changing fastest."""

    axes: tuple[Axis, ...]

    @property
    def size(self) -> int:
        return prod(axis.count for axis in self.axes)

    def indices(self, number: int) -> list[int]:
        found = []
        for axis in reversed(self.axes):
            number, index = divmod(number, axis.count)
            found.append(index)
        return found[::-1]

    def point(self, number: int) -> Point:
        return tuple(axis.value(index) for axis, index in zip(self.axes, self.indices(number), strict=True))

    def number(self, point: Point) -> int | None:
        number = 0
        for axis, value in zip(self.axes, point, strict=True):
            if (index := axis.index(value)) is None:
                return None
            number = number * axis.count + index
        return number


def read_grid(vary: Ranges) -> Grid:
    grid = Grid(
        tuple(_axis(name, *fields) for name, fields in read_fields(vary, "vary", "NAME=LOW:HIGH:COUNT").items())
    )
    if grid.size > MAX_POINTS:
        raise InputError("vary", f"the grid has too many points: the limit is {MAX_POINTS:,}")
    return grid


def _axis(name: str, *fields: object) -> Axis:
    key = f"vary {shortened(name)}"
    low, high, count = (Fraction(read_bound(field, key)) for field in fields)
    if count.denominator != 1 or count < 1:
        raise InputError(key, "COUNT must be a whole number from 1")
    if low > high:
        raise InputError(key, "the range is empty: LOW must not be above HIGH")
    if count == 1 and low != high:
        raise InputError(key, "one point cannot span a range: give a COUNT of 2 or more, or use --set")
    if count > 1 and (high - low) / (count - 1) * 10**13 <= max(abs(low), abs(high)):
        raise InputError(key, "the points are too close together to be told apart in 15 digits")
    return Axis(name, low, high, int(count))
