"""Measures made of many atoms, which are looked up by index and never listed."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil
from typing import Protocol

from analyzer.algebra.calculus import at
from analyzer.algebra.expr import INF, MINUS_INF, ONE, ZERO, Expr, X, num
from analyzer.enclosures.arithmetic.points import as_rational
from analyzer.enclosures.balls import ball
from analyzer.enclosures.budget import precision
from analyzer.enclosures.constants import compare, proved, resolved
from analyzer.errors import CannotEnclose
from analyzer.laws.measures.piecewise import Piece, PiecewiseMeasure, flat

MAX_LISTED_ATOMS = 5000
_FEW_STEPS, _MOST_STEPS = 200, 20_000_000
_TAIL_BITS = 320


class Atoms(Protocol):
    """Atoms 0, 1, ... at rising rational positions. None is negative once their measure has been clipped at zero."""

    def position(self, index: int) -> Fraction: ...

    def index_from(self, point: Fraction) -> int:
        """The first atom at or above `point`."""

    def mass_from(self, index: int) -> Expr: ...

    def moment_from(self, index: int) -> Expr: ...


@dataclass(frozen=True)
class WholeNumbers:
    """Atoms at origin + step*x for x = 0, ..., `top`. The formulas hold from 1 up; `mass` and `mean` stand at 0."""

    at_least: Expr
    mean_from: Expr
    mass: Expr
    mean: Expr
    top: int | None
    origin: Fraction = Fraction(0)
    step: Fraction = Fraction(1)
    unimodal: bool = False

    def position(self, index: int) -> Fraction:
        return self.origin + self.step * index

    def index_from(self, point: Fraction) -> int:
        return max(ceil((point - self.origin) / self.step), 0)

    def mass_from(self, index: int) -> Expr:
        return self._from(index, self.mass, self.at_least)

    def moment_from(self, index: int) -> Expr:
        return self.mean if index == 1 and not self.origin else self._from(index, self.mean, self.mean_from)

    def _from(self, index: int, whole: Expr, formula: Expr) -> Expr:
        return whole if index <= 0 else ZERO if self.top is not None and index > self.top else at(formula, num(index))

    def mapped(self, change: Callable[[Expr], Expr]) -> WholeNumbers:
        # An average over prices may have several modes.
        at_least, mean_from, mass, mean = map(change, (self.at_least, self.mean_from, self.mass, self.mean))
        return WholeNumbers(at_least, mean_from, mass, mean, self.top, self.origin, self.step)

    def moved(self, shift: Fraction, stretch: Fraction) -> WholeNumbers:
        """The atoms of shift + stretch*K, for plain counts K and a stretch that is not zero.

        Of an endless count that is mirrored, all the mass below zero is put on the highest atom there.
        """
        at_least, mean_from, top, origin = self.at_least, self.mean_from, self.top, shift
        if stretch < 0:
            top = max(shift // -stretch + 1, 1) if top is None else top
            origin, beyond = shift + stretch * top, top + 1 - X
            at_least, mean_from = self.mass - at(at_least, beyond), self.mean - at(mean_from, beyond)
        mean_from, mean = shift * at_least + stretch * mean_from, shift * self.mass + stretch * self.mean
        unimodal = self.unimodal and top == self.top
        return WholeNumbers(at_least, mean_from, self.mass, mean, top, origin, abs(stretch), unimodal)


@dataclass(frozen=True)
class LoneAtom:
    place: Fraction

    def position(self, index: int) -> Fraction:
        return self.place

    def index_from(self, point: Fraction) -> int:
        return int(point > self.place)

    def mass_from(self, index: int) -> Expr:
        return ZERO if index else ONE

    def moment_from(self, index: int) -> Expr:
        return ZERO if index else num(self.place)


@dataclass(frozen=True)
class DiscreteMeasure:
    """`factor` times the atoms from `first` up to, but without, `stop` (None: no end)."""

    atoms: Atoms
    first: int
    stop: int | None
    factor: Expr = ONE

    def scaled(self, factor: Expr) -> DiscreteMeasure:
        return replace(self, factor=self.factor * factor)

    def holds(self, index: int) -> bool:
        return self.first <= index and (self.stop is None or index < self.stop)

    def index(self, point: Expr, *, above: bool = False) -> int:
        """The first of these atoms at or above `point` (or strictly `above` it); `stop` if there is none."""
        if point is MINUS_INF:
            return self.first
        if point.free:
            raise CannotEnclose("a discrete law is cut at a point that depends on price or cost")
        if point.op == "num":
            index = max(self.atoms.index_from(near := point.fraction), self.first)
            index += above and self.holds(index) and self.atoms.position(index) == near
        else:
            index = max(self.atoms.index_from(num(as_rational(resolved(point).lower())).fraction), self.first)
            while (
                self.holds(index) and proved(compare(num(self.atoms.position(index)), point), "an atom's place") < above
            ):
                index += 1
        return index if self.stop is None else min(index, self.stop)

    def mass_from(self, index: int) -> Expr:
        return self._from(index, self.atoms.mass_from)

    def moment_from(self, index: int) -> Expr:
        return self._from(index, self.atoms.moment_from)

    def _from(self, index: int, total: Callable[[int], Expr]) -> Expr:
        index = max(index, self.first)
        if not self.holds(index):
            return ZERO
        beyond = ZERO if self.stop is None else total(self.stop)
        within = total(index) if beyond is ZERO else total(index) - beyond
        return within if self.factor is ONE else self.factor * within

    def between(self, low: Expr, high: Expr) -> DiscreteMeasure:
        return replace(self, first=self.index(low), stop=self.stop if high is INF else self.index(high, above=True))

    def reach(self, share: float) -> int:
        """`stop`, or an index beyond which less than about `share` of the mass lies."""
        if self.stop is not None:
            return self.stop
        step = 16
        with precision(_TAIL_BITS):
            while not ball(self.mass_from(self.first + step)) < ball(self.mass_from(self.first)) * share:
                step += step // 2
                if step > 1 << 50:
                    raise CannotEnclose("a discrete law has no usable tail bound")
        return self.first + step

    def likely(self) -> range:
        """The indices of the atoms, less the tails that floats cannot show. The factor must be positive."""
        stop, whole = self.reach(1e-18), float(ball(self.mass_from(self.first)))
        sure = bisect_left(range(self.first, stop), True, key=lambda k: float(ball(self.mass_from(k))) < whole)
        first = self.first + max(sure - 1, 0)
        if stop - first > _FEW_STEPS:
            stop = first + bisect_left(range(first, stop), True, key=lambda k: ball(self.mass_from(k)) < whole * 1e-18)
        if stop - first > _MOST_STEPS:
            raise CannotEnclose("the discrete law has too many likely values to tabulate")
        return range(first, stop)

    def listed(self, up_to: Expr = ZERO) -> PiecewiseMeasure:
        """The same measure as pieces, from zero up. An endless one ends in a rough piece, beyond `up_to`."""
        if self.mass_from(self.first).free and self.stop is None:
            raise CannotEnclose("an endless discrete law that depends on price or cost is mixed with a density")
        return self.listed_to(max(self.reach(1e-45), self.index(up_to) + 1) if self.stop is None else self.stop)

    def listed_to(self, stop: int) -> PiecewiseMeasure:
        """The atoms before `stop` as pieces, from zero or below. If more follow, the last piece is rough."""
        if stop - self.first > MAX_LISTED_ATOMS:
            raise CannotEnclose(f"more than {MAX_LISTED_ATOMS} atoms would have to be listed one by one")
        zero = self.index(ZERO)
        mean = self.moment_from(zero)
        points = [num(self.atoms.position(index)) for index in range(self.first, stop)]
        level = self.mass_from(self.first)
        pieces: list[Piece] = [] if points[0].value <= 0 else [flat(ZERO, points[0], ZERO, level, ZERO)]
        for index, (low, high) in enumerate(zip(points, [*points[1:], INF], strict=True), self.first + 1):
            before, level = level, self.mass_from(index)
            pieces.append(flat(low, high, before - level, level, mean - self.moment_from(max(index, zero))))
        pieces[-1] = replace(pieces[-1], rough=self.holds(stop))
        return PiecewiseMeasure(tuple(pieces), lambda: mean)
