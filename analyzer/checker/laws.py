"""Probability laws on the real line. Each constructor proves that it has been given one, or says what it assumes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from decimal import MAX_PREC, Context, Decimal
from functools import cached_property
from itertools import accumulate

from flint import fmpq

from .errors import require
from .formulas import Formula, X, combine, number, substitute
from .reals import INF, MINUS_INF, ONE, ZERO, Real, compare, greatest, least

EXACT = Context(MAX_PREC)


class Law(ABC):
    """The law of D, with S(x) = P(D > x). Every argument is finite, and low < high."""

    @abstractmethod
    def above(self, x: Real, inclusive: bool = False) -> Real:
        """S(x), or P(D ≥ x) if `inclusive`."""

    @abstractmethod
    def area(self, low: Real, high: Real) -> Real:
        """The integral of S from `low` to `high`."""

    @abstractmethod
    def excess(self, x: Real) -> Real:
        """A number that is at least the integral of S from x up. Fails unless x is far enough out."""

    @abstractmethod
    def density(self, low: Real, high: Real) -> Formula | None:
        """If there is no atom strictly between `low` and `high`, and one formula is the density there: that formula."""


def count_below(points: Sequence[Real] | Sequence[Decimal], x: Real, or_equal: bool) -> int:
    """How many of the rising `points` lie below x."""
    return (bisect_right if or_equal else bisect_left)(
        points, 0, key=lambda point: compare(rational(point) if isinstance(point, Decimal) else point, x)
    )


def overlaps(cuts: Sequence[Real], low: Real, high: Real) -> Iterator[tuple[int, Real, Real]]:
    """For each i such that (cuts[i], cuts[i + 1]) meets (low, high): i, and the ends of the common part."""
    for i in range(max(count_below(cuts, low, True) - 1, 0), min(count_below(cuts, high, False), len(cuts) - 1)):
        yield i, greatest(cuts[i], low), least(cuts[i + 1], high)


def length_below(point: Real, low: Real, high: Real) -> Real:
    """The length of the part of (low, high) that lies below `point`."""
    return ZERO if compare(point, low) <= 0 else least(point, high) - low


class Atom(Law):
    def __init__(self, point: Real) -> None:
        self.point = point

    def above(self, x: Real, inclusive: bool = False) -> Real:
        return ONE if count_below([self.point], x, not inclusive) == 0 else ZERO

    def area(self, low: Real, high: Real) -> Real:
        return length_below(self.point, low, high)

    def excess(self, x: Real) -> Real:
        return greatest(self.point - x, ZERO)

    def density(self, low: Real, high: Real) -> Formula | None:
        return None if compare(low, self.point) < 0 < compare(high, self.point) else number(0)


def rational(value: Decimal) -> fmpq:
    return fmpq(*value.as_integer_ratio())


class Sample(Law):
    """The mass weights[i]/total at each of the `values`, which never fall. Weighted by prices, it need not be 1."""

    def __init__(self, values: Sequence[Decimal], weights: Sequence[Decimal], total: Decimal) -> None:
        self.values, self.weights, self.total = values, weights, total
        self._masses = list(accumulate(weights, EXACT.add, initial=Decimal(0)))

    @cached_property
    def _moments(self) -> list[Decimal]:
        return list(accumulate(map(EXACT.multiply, self.values, self.weights), EXACT.add, initial=Decimal(0)))

    def above(self, x: Real, inclusive: bool = False) -> Real:
        below = self._masses[count_below(self.values, x, not inclusive)]
        return (rational(self._masses[-1]) - rational(below)) / rational(self.total)

    def area(self, low: Real, high: Real) -> Real:
        first, last = (rational(self._moments[count_below(self.values, x, True)]) for x in (low, high))
        return high * self.above(high) - low * self.above(low) + (last - first) / rational(self.total)

    def excess(self, x: Real) -> Real:
        require(x >= rational(self.values[-1]), "the tail starts beyond the observations")
        return ZERO

    def density(self, low: Real, high: Real) -> Formula | None:
        is_empty = count_below(self.values, low, True) == count_below(self.values, high, False)
        return number(0) if is_empty else None


def weighted_density(parts: Sequence[tuple[Real, Law]], low: Real, high: Real) -> Formula | None:
    terms = []
    for weight, law in parts:
        if (density := law.density(low, high)) is None:
            return None
        terms += [] if density.value == 0 else [density * weight]
    return combine("+", terms or [0])


class Mixture(Law):
    """The weights must be probabilities."""

    def __init__(self, parts: Sequence[tuple[Real, Law]]) -> None:
        self.parts = [(weight, law) for weight, law in parts if not weight == 0]  # noqa: SIM201

    def above(self, x: Real, inclusive: bool = False) -> Real:
        return sum((weight * law.above(x, inclusive) for weight, law in self.parts), ZERO)

    def area(self, low: Real, high: Real) -> Real:
        return sum((weight * law.area(low, high) for weight, law in self.parts), ZERO)

    def excess(self, x: Real) -> Real:
        return sum((weight * law.excess(x) for weight, law in self.parts), ZERO)

    def density(self, low: Real, high: Real) -> Formula | None:
        return weighted_density(self.parts, low, high)


class Truncated(Law):
    """`law`, given that it lies in the closed interval from `low` to `high`."""

    def __init__(self, law: Law, low: Real, high: Real) -> None:
        require(low < high, "the ends of a truncation are in order")
        self.law, self.cuts = law, [low, high]
        self._beyond = ZERO if high is INF else law.above(high)
        self._mass = (ONE if low is MINUS_INF else law.above(low, True)) - self._beyond
        require(self._mass > 0, "a truncation keeps some mass", refuted=self._mass <= 0)

    def above(self, x: Real, inclusive: bool = False) -> Real:
        place = count_below(self.cuts, x, not inclusive)
        return (self.law.above(x, inclusive) - self._beyond) / self._mass if place == 1 else ZERO if place else ONE

    def area(self, low: Real, high: Real) -> Real:
        inside = [self.law.area(a, b) - (b - a) * self._beyond for _, a, b in overlaps(self.cuts, low, high)]
        return length_below(self.cuts[0], low, high) + sum(inside, ZERO) / self._mass

    def excess(self, x: Real) -> Real:
        require(x >= self.cuts[0], "the tail starts inside or beyond a truncation")
        return ZERO if x >= self.cuts[1] else self.law.excess(x) / self._mass

    def density(self, low: Real, high: Real) -> Formula | None:
        place = count_below(self.cuts, low, True)
        if place != count_below(self.cuts, high, False):
            return None
        return weighted_density([(1 / self._mass, self.law)] if place == 1 else [], low, high)


class Moved(Law):
    """The law of shift + stretch·D."""

    def __init__(self, law: Law, shift: Real, stretch: Real) -> None:
        require(stretch != 0, "a stretch is not zero")
        self.law, self.shift, self.stretch, self._is_mirrored = law, shift, stretch, stretch < 0

    def _before(self, *points: Real) -> list[Real]:
        """The values of D that give these rising points, in rising order."""
        values = [ZERO if x is self.shift else (x - self.shift) / self.stretch for x in points]
        return values[::-1] if self._is_mirrored else values

    def above(self, x: Real, inclusive: bool = False) -> Real:
        level = self.law.above(self._before(x)[0], inclusive != self._is_mirrored)
        return 1 - level if self._is_mirrored else level

    def area(self, low: Real, high: Real) -> Real:
        return self.stretch * self.law.area(*self._before(low, high)) + (high - low if self._is_mirrored else 0)

    def excess(self, x: Real) -> Real:
        require(not self._is_mirrored or self.above(x) == 0, "the tail starts beyond a mirrored law")
        return ZERO if self._is_mirrored else self.stretch * self.law.excess(*self._before(x))

    def density(self, low: Real, high: Real) -> Formula | None:
        density, scale = self.law.density(*self._before(low, high)), greatest(self.stretch, -self.stretch)
        return density and substitute(density, (X - self.shift) / self.stretch) / scale
