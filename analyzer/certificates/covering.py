"""The search for cells on which the checker can prove that the solver's equilibrium is the only one."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from flint import ctx, fmpq

from analyzer.certificates.findings import BeyondChecker
from analyzer.certificates.points import middle, near, outward, short_between
from analyzer.checker.argument import Cell
from analyzer.checker.errors import Unproved, require
from analyzer.checker.families import Counts
from analyzer.checker.game import Game
from analyzer.checker.laws import Atom, Law, Mixture, Moved, Sample, Truncated, count_below, rational
from analyzer.checker.ranges import accuracy
from analyzer.checker.reals import INF, ZERO, Interval, Real, is_infinite
from analyzer.checker.typed import Density, Survival
from analyzer.enclosures.budget import check_time

_MAX_HALVINGS = 1_500


class TooClose(Exception):
    """Another order earns so nearly as much that more digits are needed."""


class SolverAnswer(NamedTuple):
    """What the solver found. `is_exact` says that `q` holds one rational number, which is then `centre`."""

    w: Interval
    q: Interval
    supplier_profit: Interval
    centre: fmpq
    is_exact: bool


def breakpoints(law: Law, around: fmpq) -> Iterator[Real]:
    """Atoms and breakpoints of a law, among them those next to a point."""
    if isinstance(law, Atom):
        yield law.point
    elif isinstance(law, Sample):
        place = count_below(law.values, around, False)
        yield from map(rational, law.values[max(place - 1, 0) : place + 1])
    elif isinstance(law, Counts):
        yield from (fmpq(around.floor()), fmpq(around.floor() + 1))
    elif isinstance(law, Mixture):
        yield from (point for _, part in law.parts for point in breakpoints(part, around))
    elif isinstance(law, Moved):
        inner = breakpoints(law.law, near((around - law.shift) / law.stretch))
        yield from (law.shift if point == 0 else law.shift + law.stretch * point for point in inner)
    elif isinstance(law, Density):
        joints = [piece.low for before, piece in pairwise(law.pieces) if not piece.continues(before)]
        yield from (cut for cut in (law.cuts[0], *joints, law.cuts[-1]) if not is_infinite(cut))
    elif isinstance(law, Survival | Truncated):
        yield from (cut for cut in law.cuts if not is_infinite(cut))
        yield from breakpoints(law.law, around) if isinstance(law, Truncated) else ()


class Covering:
    """Each method raises Refuted as soon as the checker's arithmetic contradicts the solver's answer."""

    def __init__(self, game: Game, answer: SolverAnswer) -> None:
        self.game, self.answer, self.count = game, answer, 0

    def cells(self) -> list[Cell]:
        """Raises OutOfReach or Unproved if the rules do not apply, and TooClose if they might with more digits."""
        top = self._top()
        floor = self.game.profit(top[0].high)
        if not floor > 0:
            raise TooClose
        before, tail = self._below(ZERO, top[0].low, floor), self._tail(top[-1].high, floor)
        return [*before, *top, *self._below(top[-1].high, tail.low, floor), tail]

    def _breakpoints(self, low: Real, high: Real) -> list[Real]:
        around = near((low + high) / 2)
        return [point for *_, law in self.game.parts for point in breakpoints(law, around) if low < point < high]

    def _top(self) -> list[Cell]:
        """The cells that rise to q* and fall from it: at a point if that is known exactly, or else around a bracket."""
        game, (w, q, profit, centre, is_exact) = self.game, self.answer
        room = max(near(q.high - q.low), centre * accuracy() * 2**16)
        first, last = short_between(q.low - 2 * room, q.low - room), short_between(q.high + room, q.high + 2 * room)
        most = game.ceiling(first, last, ZERO)
        is_off = game.price(first) < w.low or game.price(last) > w.high or most < profit.low
        require(not is_off, "the solver's price and profit are those of its order", refuted=True)
        points = [centre] if is_exact else self._breakpoints(first, last)
        for low, high in [*[(point, point) for point in points], (first, last), *[(first, point) for point in points]]:
            with suppress(Unproved):
                if cells := self._around(low, high, room):
                    return cells
        for side in (-1, 1):
            for power in range(1, 40, 3):
                self._is_below(centre * (1 + fmpq(side, 2**power)), ZERO)
        raise Unproved("the maximum is too flat, or lies at a breakpoint that is not given as a number")

    def _around(self, first: Real, last: Real, room: fmpq) -> list[Cell]:
        game = self.game

        def furthest(point: Real, side: int, holds: Callable[[fmpq], bool]) -> fmpq | None:
            reach = near(point)
            while reach > room:
                check_time()
                ends = sorted(near(point) + side * reach * share for share in (fmpq(1, 2), 1))
                other = ZERO if side < 0 and reach == point else short_between(*ends)
                if holds(other):
                    return other
                reach /= 3
            return None

        start = furthest(first, -1, lambda x: (first is last or game.is_concave(x, last)) and game.rises(x, first))
        if start is None:
            return []
        cells = [Cell(start, first, "rising"), *([] if first is last else [Cell(first, last, "peak")])]
        if game.profit(last, from_left=False) < game.profit(first) * (1 - room / near(first)):
            return cells  # The profit drops at an atom.
        end = furthest(last, 1, lambda x: game.falls(last, x))
        return [] if end is None else [*cells, Cell(last, end, "falling")]

    def _is_below(self, point: Real, floor: Real) -> bool:
        profit = self.game.profit(point)
        require(not profit > self.answer.supplier_profit.high, "the solver's order earns the most", refuted=True)
        return bool(profit < floor)

    def _below(self, start: Real, end: Real, floor: Real) -> list[Cell]:
        cells, waiting = [], [] if start is end or start == end else [(start, end)]
        while waiting:
            check_time()
            low, high = waiting.pop()
            if self.game.ceiling(low, high, floor) < floor:
                cells.append(Cell(low, high, "bounded"))
                continue
            if not self._is_below(high, floor) or high - low < high * accuracy():
                raise TooClose
            point = middle(low, high)
            rational_points = [each for each in self._breakpoints(low, high) if isinstance(each, fmpq)]
            self.count += not rational_points
            if self.count > _MAX_HALVINGS + ctx.prec:
                raise BeyondChecker("the profit stays too near its maximum over a whole interval")
            point = min(rational_points, key=lambda each: abs(each - point), default=point)
            waiting += [(point, high), (low, point)]
        return cells

    def _tail(self, start: Real, floor: Real) -> Cell:
        for low in (start, *outward(near(start), 60)):
            check_time()
            if self.game.ceiling(low, INF, floor) < floor:
                return Cell(low, INF, "bounded")
            with suppress(Unproved):
                if self.game.tail_ceiling(low) < floor:
                    return Cell(low, INF, "mean")
            self._is_below(low, floor)
        raise BeyondChecker("supply is free, and the tail of demand is too heavy for the checker's bound")
