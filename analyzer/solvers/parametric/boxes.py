"""Ranges of parameters, with exact ends."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import islice, permutations
from math import atan, floor, inf, prod
from typing import TypeAlias, TypeVar

from flint import arb, fmpq

from analyzer.algebra.expr import INF, MINUS_INF, Expr, num
from analyzer.enclosures.arithmetic.interval import Interval, down, up
from analyzer.errors import InputError
from analyzer.game.case_table import as_text, plain_data
from analyzer.laws.formula.meaning import parse_formula
from analyzer.spelling import shortened

Bound: TypeAlias = Fraction | float  # A float is only ever an infinity.
Point: TypeAlias = tuple[Fraction, ...]
Ranges: TypeAlias = Mapping[str, str | Sequence[object]] | Iterable[str] | str
Result = TypeVar("Result")
_LARGEST = 10**100
_MOST_ORDERS = 120


@dataclass(frozen=True)
class Side:
    """The real numbers from `low` to `high`. An open end is left out; an infinite one is always open."""

    low: Bound
    high: Bound
    open_low: bool = False
    open_high: bool = False

    @cached_property
    def is_point(self) -> bool:
        return self.low == self.high

    @cached_property
    def is_bounded(self) -> bool:
        return self.low != -inf and self.high != inf

    @property
    def width(self) -> Bound:
        return self.high - self.low

    @cached_property
    def length(self) -> float:
        return float(self.width)

    @property
    def size(self) -> Fraction:
        """The largest absolute value of a finite end."""
        return max([Fraction(0), *(abs(end) for end in (self.low, self.high) if isinstance(end, Fraction))])

    @property
    def middle(self) -> Fraction:
        """The midpoint; on an unbounded side, a point that moves out geometrically."""
        if self.is_bounded:
            return Fraction(self.low + self.high) / 2
        if self.low != -inf:
            return Fraction(self.low + max(self.size, Fraction(1)))
        return Fraction(0 if self.high == inf else self.high - max(self.size, Fraction(1)))

    @property
    def simplest(self) -> Fraction:
        """A fraction of the side with a small denominator, where exact coincidences are likeliest."""
        if not self.is_bounded or self.is_point:
            return self.middle
        margin = Fraction(self.width) / 1024
        return _simplest(Fraction(self.low) + margin * self.open_low, Fraction(self.high) - margin * self.open_high)

    @property
    def ends(self) -> tuple[Fraction, Fraction]:
        """The two ends, with a point near it in place of one that is open."""
        low = self.at(Fraction(1, 100)) if self.open_low else Fraction(self.low)
        return low, self.at(Fraction(99, 100)) if self.open_high else Fraction(self.high)

    def enclosure(self) -> Interval:
        low, high = (
            arb(end if isinstance(end, float) else fmpq(*end.as_integer_ratio())) for end in (self.low, self.high)
        )
        return Interval(down(low), up(high))

    def holds(self, value: Bound) -> bool:
        above = self.low < value or (self.low == value and not self.open_low)
        return above and (value < self.high or (value == self.high and not self.open_high))

    def meet(self, other: Side) -> Side | None:
        """What lies in both; None if nothing does."""
        low, open_low = max((self.low, self.open_low), (other.low, other.open_low))
        high, is_closed = min((self.high, not self.open_high), (other.high, not other.open_high))
        is_empty = low > high or (low == high and (open_low or not is_closed))
        return None if is_empty else Side(low, high, open_low, not is_closed)

    def at(self, step: Fraction) -> Fraction:
        """A point inside that rises with `step`, from 0 to 1."""
        if self.is_bounded:
            return Fraction(self.low + step * self.width)
        if self.low == -inf:
            return self.middle + 2 * step - 1 if self.high == inf else Fraction(self.high) - (1 - step) / step
        return Fraction(self.low) + step / (1 - step)

    def halves(self) -> tuple[Side, Side]:
        """Two sides that share the middle point."""
        return replace(self, high=self.middle, open_high=False), replace(self, low=self.middle, open_low=False)

    def cut(self, value: Fraction) -> list[Side]:
        """What lies below `value`, the value itself, and what lies above."""
        below = [replace(self, high=value, open_high=True)] if self.low < value else []
        above = [replace(self, low=value, open_low=True)] if value < self.high else []
        return [*below, Side(value, value), *above]

    def share_of(self, whole: Side) -> float:
        """By length; by the arctangent's length if `whole` is unbounded."""
        if whole.is_point or whole.is_bounded:
            return 1.0 if whole.is_point else self.length / whole.length
        return self._angle / whole._angle

    @property
    def _angle(self) -> float:
        if self.low > 0 or self.high < 0:  # Far out, the difference of two arctangents would round to zero.
            return atan(1 / self.low) - atan(1 / self.high)
        return atan(self.high) - atan(self.low)


Box: TypeAlias = tuple[Side, ...]


def _simplest(low: Fraction, high: Fraction) -> Fraction:
    if low <= 0 <= high:
        return Fraction(0)
    if high < 0:
        return -_simplest(-high, -low)
    wholes = []
    while (whole := floor(low)) != low and whole + 1 > high:
        wholes.append(whole)
        low, high = 1 / (high - whole), 1 / (low - whole)
    value = Fraction(whole + (whole != low))
    for whole in reversed(wholes):
        value = whole + 1 / value
    return value


def with_side(box: Box, axis: int, side: Side) -> Box:
    return (*box[:axis], side, *box[axis + 1 :])


def free_axes(box: Box) -> list[int]:
    return [axis for axis, side in enumerate(box) if not side.is_point]


def values_on(symbols: Sequence[Expr], box: Box) -> dict[Expr, Expr]:
    """The value of each symbol on whose axis the box is a point."""
    return {name: num(side.middle) for name, side in zip(symbols, box, strict=True) if side.is_point}


def middle_of(box: Box) -> Point:
    return tuple(side.middle for side in box)


def point_box(point: Point) -> Box:
    return tuple(Side(value, value) for value in point)


def share(box: Box, whole: Box) -> float:
    return prod(side.share_of(outer) for side, outer in zip(box, whole, strict=True))


def exact_text(value: Bound) -> str:
    """A decimal if the value is one, and a fraction otherwise; either reads back as the same number."""
    if isinstance(value, float):
        return "inf" if value > 0 else "-inf"
    places = value.denominator.bit_length()
    scaled = value * 10**places
    if scaled.denominator != 1:
        return str(value)
    text = format(Decimal(f"{scaled.numerator}e-{places}"), "f")
    return text.rstrip("0").rstrip(".") if "." in text else text


def point_text(names: Sequence[str], point: Point) -> str:
    return ", ".join(f"{name} = {exact_text(value)}" for name, value in zip(names, point, strict=True))


def read_fields(ranges: Ranges, key: str, form: str) -> dict[str, list[object]]:
    """The fields of each `NAME=A:B...` text, or of each entry of a mapping. `form` shows how many there must be."""
    entries: list[tuple[str, object]]
    if isinstance(ranges, Mapping):
        entries = list(ranges.items())
    else:
        entries = [str(text).partition("=")[::2] for text in ([ranges] if isinstance(ranges, str) else ranges)]
    found: dict[str, list[object]] = {}
    for word, entry in entries:
        name = str(word).strip()
        fields = entry.split(":") if isinstance(entry, str) else list(entry) if isinstance(entry, Iterable) else []
        if not name or len(fields) != form.count(":") + 1:
            raise InputError(key, f"expected {form}, not '{shortened(f'{name}={entry}'.removesuffix('='))}'")
        if name in found:
            raise InputError(key, f"{shortened(name)} is given twice")
        found[name] = list(fields)
    if not found:
        raise InputError(key, f"missing: give at least one {form}")
    return found


def read_bound(value: object, key: str, *, may_be_infinite: bool = False) -> Bound:
    try:
        text = as_text(plain_data(value, key))
    except InputError as error:
        raise InputError(key, error.cause) from None
    expr = parse_formula(text, key, (), may_be_infinite=True)
    if expr is INF or expr is MINUS_INF:
        if not may_be_infinite:
            raise InputError(key, "the range must be finite")
        return inf if expr is INF else -inf
    if expr.op != "num":
        raise InputError(key, f"an end of a range must be a decimal or a fraction, not {shortened(text)}")
    if max(abs(expr.fraction.numerator), expr.fraction.denominator) > _LARGEST:
        raise InputError(key, "an end of a range may have at most 100 digits")
    return expr.fraction


def read_side(ends: Sequence[object], key: str, *, may_be_infinite: bool) -> Side:
    """From LOW and HIGH. Where ends may be infinite, they may also be open, as in `(0:1]`."""
    first, last = ends
    brackets = ""
    if may_be_infinite and isinstance(first, str) and isinstance(last, str):
        first, last = first.strip(), last.strip()
        opens, closes = (sum(map(text.count, "([")) - sum(map(text.count, ")]")) for text in (first, last))
        if (opens, closes) == (1, -1) and first[0] in "([" and last[-1] in ")]":
            brackets, first, last = first[0] + last[-1], first[1:], last[:-1]
        elif opens or closes:
            raise InputError(key, "a range takes a bracket at both ends or at neither, as in (0:1]")
    low, high = (read_bound(end, key, may_be_infinite=may_be_infinite) for end in (first, last))
    side = Side(low, high, low == -inf or "(" in brackets, high == inf or ")" in brackets)
    if side.meet(side) is None or low == inf or high == -inf:
        raise InputError(key, f"the range is empty: LOW must {'be below' if low == high else 'not be above'} HIGH")
    return side


def read_box(ranges: Ranges, *, may_be_infinite: bool, most: int) -> dict[str, Side]:
    """The box that `--over` describes."""
    fields = read_fields(ranges, "over", "NAME=LOW:HIGH")
    if len(fields) > most:
        raise InputError("over", f"at most {most} names can vary at once, not {len(fields)}")
    return {
        name: read_side(ends, f"over {shortened(name)}", may_be_infinite=may_be_infinite)
        for name, ends in fields.items()
    }


def first_valid(sides: Mapping[str, Side], load: Callable[[dict[str, Fraction]], Result]) -> Result:
    """What `load` gives at the first of some points of the box that it does not refuse.

    The names are also tried in each order of size, since a model such as uniform(a, b) is valid in only one.
    """
    count, failures = len(sides), []
    points = [[side.middle for side in sides.values()]]
    points += [[side.ends[end] for side in sides.values()] for end in (1, 0)]
    for ranks in islice(permutations(range(1, count + 1)), _MOST_ORDERS):
        points.append([side.at(Fraction(rank, count + 1)) for rank, side in zip(ranks, sides.values(), strict=True)])
    for point in points:
        try:
            return load(dict(zip(sides, point, strict=True)))
        except InputError as error:
            failures.append(error)
    raise failures[0]
