"""The supremum of a piecewise analytic function, by best-first branch and bound."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count

from flint import arb

from analyzer.algebra.calculus import derivative, operations, walk
from analyzer.algebra.expr import INF, MINUS_INF, ZERO, Expr, X
from analyzer.algebra.polynomials import collect
from analyzer.enclosures.arithmetic.interval import INFINITY, MINUS_INFINITY, Interval, down, up
from analyzer.enclosures.arithmetic.points import approaching, as_expr, between
from analyzer.enclosures.asymptotics.endpoints import Neighbourhood, depth
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.balls import ball, ball_at, extension_on, hull, interval_extension, rough_ball_at
from analyzer.enclosures.budget import OutOfTime, check_time
from analyzer.enclosures.constants import is_zero
from analyzer.enclosures.signs import strict_sign
from analyzer.errors import CannotEnclose

TOLERANCE = 2.0**-33
MAX_CELLS = 6000
_COSTLY_LEVELS = 5


@dataclass(frozen=True)
class Part:
    """A function on the open (low, high). `upper_bound` may give a further bound on a cell.

    If `at_high` is given, it is the limit at the high end.
    """

    expr: Expr
    low: Expr
    high: Expr
    upper_bound: Callable[[Interval], arb] | None = None
    at_high: Expr | None = None


@dataclass(frozen=True)
class Supremum:
    """`value` is a ball, or +inf. It is reached or approached at `place`, or within the tolerance there."""

    value: arb
    place: Expr
    exact: Expr | None = None
    part: Part | None = None


@dataclass
class _Track:
    part: Part
    slope: Expr = ZERO
    limits: list[Expr | None] = field(default_factory=list)
    values_near: list[Neighbourhood] = field(default_factory=list)
    slopes_near: list[Neighbourhood] = field(default_factory=list)
    unbounded: set[tuple[bool, bool]] = field(default_factory=set)  # The end cells whose slope has no finite bound.


def supremum(parts: Iterable[Part], known: Iterable[tuple[Expr, Expr]] = ()) -> Supremum:
    """Over all `parts` and the `known` (value, place) pairs, to a relative TOLERANCE. Raises CannotEnclose."""
    return _Maximiser(parts, known).run()


class _Maximiser:
    def __init__(self, parts: Iterable[Part], known: Iterable[tuple[Expr, Expr]]) -> None:
        self.reached: list[Supremum] = []
        self.incumbent = MINUS_INFINITY
        self.tickets = count()
        self.waiting: list[tuple[arb, int, _Track, Interval, tuple[bool, bool], int]] = []
        for value, place in known:
            self.reach(Supremum(ball(value), place, value))
        for part in parts:
            cell = hull(part.low, part.high)
            self.queue(_Track(part), cell, (True, True), 0, extension_on(part.expr, cell).high)

    def reach(self, found: Supremum) -> None:
        if found.exact is not None and found.exact is not INF and not found.value.is_finite():
            found = Supremum(interval_extension(found.exact).ball(), found.place, found.exact, found.part)
            if not found.value.is_finite():
                raise CannotEnclose("a value at an end could not be enclosed")
        if (found.value.is_finite() or found.exact is INF) and up(found.value) >= self.incumbent:
            self.incumbent = max(self.incumbent, down(found.value))
            self.reached.append(found)

    def queue(self, track: _Track, cell: Interval, ends: tuple[bool, bool], level: int, upper: arb) -> None:
        if upper > self.incumbent:
            heappush(self.waiting, (upper.neg(exact=True), next(self.tickets), track, cell, ends, level))

    def run(self) -> Supremum:
        upper = MINUS_INFINITY
        while self.waiting and self.incumbent != INFINITY:
            check_time()
            negated, ticket, track, cell, ends, level = heappop(self.waiting)
            if (
                level
                and self.incumbent.is_finite()
                and negated.neg(exact=True) <= self.incumbent + abs(self.incumbent) * TOLERANCE
            ):
                upper = max(upper, negated.neg(exact=True))
            elif ticket > MAX_CELLS + 4 * len(self.reached) or level > 400:
                raise CannotEnclose("the search for the extreme value reached its work limit")
            elif self.is_singular(track, ends, level) and not track.part.upper_bound:
                raise OutOfTime("an average over the price or the cost has no proved bound at an end")
            elif negated.neg(exact=True) > self.incumbent:
                self.open(track, cell) if level == 0 else self.split(track, cell, ends, level)
        return self.result(upper)

    @staticmethod
    def is_singular(track: _Track, ends: tuple[bool, bool], level: int) -> bool:
        """Whether the cell is at an end where an integral has shown no limit and no bound on its slope.

        Each further step would cost several quadratures, and precision would not help.
        """
        is_unknown = level > _COSTLY_LEVELS and ends in track.unbounded and track.limits[ends.index(True)] is None
        return is_unknown and any(part.op == "integral" and X in part.free for part in walk(track.part.expr))

    def value(self, part: Part, point: arb) -> arb:
        """A few digits do for a value that is far below the incumbent."""
        value = rough_ball_at(part.expr, point)
        is_settled = value + 256 * value.rad() < self.incumbent or "integral" not in operations(part.expr)
        return value if is_settled else ball_at(part.expr, point)

    def result(self, upper: arb) -> Supremum:
        if not self.reached:
            raise CannotEnclose("no value could be enclosed")
        rivals = [found for found in self.reached if up(found.value) >= self.incumbent]
        best = max(rivals, key=lambda found: (found.exact is not None, down(found.value)))
        if best.exact is INF:
            return best
        value = self.incumbent.union(max(upper, *(up(found.value) for found in rivals)))
        if not value.rad() <= abs(value) * 4 * TOLERANCE and not (best.exact is not None and is_zero(best.exact)):
            raise CannotEnclose("the extreme value could not be enclosed tightly")
        alone = upper <= self.incumbent and all(
            best.exact is not None and other.exact is not None and is_zero(best.exact - other.exact) for other in rivals
        )
        return Supremum(value, best.place, best.exact if alone else None, best.part)

    def open(self, track: _Track, cell: Interval) -> None:
        part = track.part
        track.slope = collect(derivative(part.expr))
        for end in (Endpoint(part.low, 1), Endpoint(part.high, -1)):
            track.values_near.append(Neighbourhood(part.expr, end))
            track.slopes_near.append(Neighbourhood(track.slope, end))
            limit = part.at_high if end.side < 0 and part.at_high else track.values_near[-1].limit()
            track.limits.append(limit)
            if limit is not None and limit is not MINUS_INF:
                self.reach(Supremum(ball(limit), end.point, limit, part))
        level_somewhere = rough_ball_at(track.slope, between(cell.low, cell.high)).contains(0)
        if not (level_somewhere and track.limits != [None, None] and is_zero(track.slope)):
            self.examine(track, cell, (True, True), 1)

    def split(self, track: _Track, cell: Interval, ends: tuple[bool, bool], level: int) -> None:
        low = up(ball(track.part.low)) if ends[0] else cell.low
        high = down(ball(track.part.high)) if ends[1] else cell.high
        middle = between(low, high)
        if ends[0] != ends[1] and cell.is_finite:
            middle = approaching(low, high, level) if ends[0] else approaching(high, low, level)
        if not low < middle < high:
            raise CannotEnclose("the search for the extreme value ran out of precision")
        value = self.value(track.part, middle)
        if value.is_finite() and down(value) > self.incumbent:
            self.reach(Supremum(value, as_expr(middle), None, track.part))
        self.examine(track, Interval(cell.low, middle), (ends[0], False), level + 1)
        self.examine(track, Interval(middle, cell.high), (False, ends[1]), level + 1)

    def examine(self, track: _Track, cell: Interval, ends: tuple[bool, bool], level: int) -> None:
        part = track.part
        upper = part.upper_bound(cell) if part.upper_bound else INFINITY
        if upper > self.incumbent:
            upper = min(upper, extension_on(part.expr, cell).high)
        if not upper > self.incumbent:
            return
        slopes = extension_on(track.slope, cell)
        if any(ends):
            (track.unbounded.discard if slopes.is_finite else track.unbounded.add)(ends)
        trend = slopes.sign
        side = 0 if ends[0] else 1
        if any(ends) and not trend:
            trend = strict_sign(track.slope, {X: cell})
        if ends[0] != ends[1] and not trend and level > 4:
            start = depth(track.values_near[side].end, cell.high if ends[0] else cell.low)
            trend = track.slopes_near[side].sign(start)
            if not trend:
                upper = min(upper, track.values_near[side].range(start).high)
        if trend:
            top = int(trend > 0)
            if ends[top] and track.limits[top] is not None:
                return  # The limit at that end is counted already.
            if not ends[top] and slopes.sign:
                return  # The function goes on rising into the next cell.
            if not ends[top]:
                upper = min(upper, up(self.value(part, cell.high if top else cell.low)))
        if slopes.is_finite and cell.is_finite and not all(ends):
            pivot = cell.high if ends[0] else cell.low if ends[1] else between(cell.low, cell.high)
            around = Interval.of(self.value(part, pivot)) + slopes * (cell - Interval(pivot, pivot))
            upper = min(upper, around.high)
        self.queue(track, cell, ends, level, upper)


def upper_bound_on(expr: Expr, cell: Interval) -> arb:
    """An upper bound on a cell that is exact where the function is monotone."""
    trend = extension_on(collect(derivative(expr)), cell).sign
    end = cell.high if trend > 0 else cell.low
    return extension_on(expr, Interval(end, end) if trend and end.is_finite() else cell).high
