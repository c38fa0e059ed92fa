"""Bisection until a function has one sign, or is monotone, on every cell."""

from __future__ import annotations

from bisect import bisect_left
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from flint import arb, ctx

from analyzer.algebra.calculus import at, operations
from analyzer.algebra.expr import ONE, PI, Expr, X, node
from analyzer.enclosures.arithmetic.interval import ENTIRE, Interval, down, sign_of, up
from analyzer.enclosures.arithmetic.points import approaching, as_expr, between, simplest_between
from analyzer.enclosures.asymptotics.endpoints import Neighbourhood, depth
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.balls import ball, ball_at, extension_on, rough_ball_at
from analyzer.enclosures.budget import OutOfTime, check_time
from analyzer.enclosures.constants import is_zero, sign
from analyzer.enclosures.roots.refinement import bracket_of
from analyzer.enclosures.roots.sign_runs import SignRun
from analyzer.enclosures.signs import strict_sign
from analyzer.errors import InputError

MAX_STEPS_TOWARD_END = 90
_COSTLY_STEPS_TOWARD_END, _UNBOUNDED_STEPS_TOWARD_END = 10, 5
_ENOUGH_ZEROS = 2
_CROWD = 100


class Negative(Exception):
    """The function is proved negative at `point`."""

    def __init__(self, point: Expr) -> None:
        self.point = point


@dataclass(frozen=True)
class _Edge:
    """A side of a cell: an exact point inside the interval, or one of its open ends."""

    at: arb
    open_end: Neighbourhood | None = None

    @property
    def expr(self) -> Expr:
        return self.open_end.end.point if self.open_end else as_expr(self.at)


class Bisection:
    """The signs of `expr`, whose derivative is `slope`. See `sign_chart` for what is required of them."""

    def __init__(
        self,
        expr: Expr,
        slope: Expr,
        bound: Callable[[Interval], Interval] | None,
        most_cells: int,
        stop_if_negative: bool = False,
    ) -> None:
        self.expr, self.slope, self.bound, self.cells_left = expr, slope, bound, most_cells
        self.stop_if_negative = stop_if_negative
        self.values: dict[arb | Neighbourhood, arb] = {}
        self.zeros_found = 0
        self.tail: tuple[arb, int] | None = None
        self.tried: set[Expr] = set()
        ops = operations(expr)
        self.costly = "integral" in ops
        # An exact zero is looked for among the simple multiples of these.
        self.units = () if ops & {"integral", "primitive"} else (ONE, PI) if ops & {"sin", "cos"} else (ONE,)

    def value(self, point: arb) -> arb:
        value = self.values.get(point)
        if value is None:
            value = self.values[point] = rough_ball_at(self.expr, point)
            if self.stop_if_negative and value < 0:
                raise Negative(as_expr(point))
        return value

    def sign_at(self, point: arb) -> int:
        return sign_of(self.value(point))

    def runs(self, low: Expr, high: Expr) -> list[SignRun]:
        """Runs that cover (low, high), each with a proved sign or with None."""
        first = _Edge(down(ball(low)), Neighbourhood(self.expr, Endpoint(low, 1)))
        last = _Edge(up(ball(high)), Neighbourhood(self.expr, Endpoint(high, -1)))
        with suppress(OutOfTime):
            if self._vanishes(first, last):
                return [SignRun(low, high, 0)]
        return self._between(first, last)

    def _vanishes(self, first: _Edge, last: _Edge) -> bool:
        return rough_ball_at(self.expr, between(first.at, last.at)).contains(0) and is_zero(self.expr)

    def _between(self, first: _Edge, last: _Edge) -> list[SignRun]:
        """Breadth first, so that one hard region cannot use up the work meant for the rest."""
        waiting = deque([(first, last, 0)])
        found: list[tuple[arb, list[SignRun]]] = []
        while waiting:
            left, right, level = waiting.popleft()
            self.cells_left -= 1
            try:
                check_time()
                if len(waiting) > _CROWD and self.tail is None and last.open_end and last.open_end.end.is_infinite:
                    self.tail = self._earliest_tail(last.open_end, [cell[0].at for cell in waiting])
                runs = self._settle(left, right, level) if self.cells_left > 0 else None
                middle = None if runs or self.cells_left <= 0 else self._split(left, right, level)
            except OutOfTime:
                runs = middle = None
            if middle is None:
                found.append((left.at, runs or [SignRun(left.expr, right.expr, None)]))
            else:
                waiting += [(left, middle, level + 1), (middle, right, level + 1)]
        return [run for _, runs in sorted(found, key=lambda item: item[0]) for run in runs]

    @staticmethod
    def _earliest_tail(neighbourhood: Neighbourhood, points: list[arb]) -> tuple[arb, int]:
        """The least of `points` from which an expansion shows the sign, and that sign (0 if there is none).

        In small units the first cut lies far beyond the demand, and cells can hardly follow a steep decay.
        """
        points.sort()
        index = bisect_left(points, True, key=lambda point: bool(neighbourhood.sign(depth(neighbourhood.end, point))))
        start = points[min(index, len(points) - 1)]
        return start, neighbourhood.sign(depth(neighbourhood.end, start))

    def _settle(self, left: _Edge, right: _Edge, level: int) -> list[SignRun] | None:
        cell = Interval(left.at, right.at)
        if self.tail and self.tail[1] and cell.low >= self.tail[0]:
            return [SignRun(left.expr, right.expr, self.tail[1])]
        values = self.bound(cell) if self.bound else None
        if side := values.sign if values else strict_sign(self.expr, {X: cell}):
            return [SignRun(left.expr, right.expr, side)]
        # Where an integral has no finite bound its slope has none either, and trying is dear.
        is_unbounded = self.costly and values is not None and cell.is_finite and not values.is_finite
        if is_unbounded and (left.open_end or right.open_end) and level >= _UNBOUNDED_STEPS_TOWARD_END:
            return [SignRun(left.expr, right.expr, self._sign_near_end(left, right) or None)]
        slopes = ENTIRE if is_unbounded else extension_on(self.slope, cell)
        trend = slopes.sign or (strict_sign(self.slope, {X: cell}) if slopes.low >= 0 or slopes.high <= 0 else 0)
        if trend and (runs := self._monotone(left, right, trend)):
            return runs
        if not (left.open_end or right.open_end):
            side = self._by_mean_value(cell, slopes)
        for edge, other in ((left, right), (right, left)):
            if edge.open_end and not other.open_end:
                if slopes.is_finite and cell.is_finite:
                    reach = slopes * (cell - Interval(other.at, other.at))
                    side = (Interval.of(self.value(other.at)) + reach).sign
                if (
                    not side
                    and (level >= 3 or not cell.is_finite)
                    and not (level < 24 and self._sign_at_end(edge.open_end))
                ):
                    side = self._sign_near_end(left, right)
        if side:
            return [SignRun(left.expr, right.expr, side)]
        return self._around_exact_zero(left, right, cell)

    @staticmethod
    def _sign_near_end(left: _Edge, right: _Edge) -> int:
        """By an expansion, on a cell with one open end."""
        end, other = (left.open_end, right) if left.open_end else (right.open_end, left)
        return end.sign(depth(end.end, other.at)) if end else 0

    def _by_mean_value(self, cell: Interval, slopes: Interval) -> int:
        """Each end's value and the slopes keep the sign for some distance; together they may span the cell."""
        side = self.sign_at(cell.low)
        if not side or side != self.sign_at(cell.high) or not slopes.is_finite:
            return 0
        toward_zero = slopes if side < 0 else -slopes
        if not (toward_zero.high > 0 and toward_zero.low < 0):
            return side
        safe = abs(self.value(cell.low)) / toward_zero.high - abs(self.value(cell.high)) / toward_zero.low
        return side if safe > cell.high - cell.low else 0

    def _sign_at_end(self, neighbourhood: Neighbourhood) -> int:
        """The sign of the value at the end itself, where the formula is continuous; else 0."""
        if neighbourhood not in self.values:
            self.values[neighbourhood] = neighbourhood.value()
        return sign_of(self.values[neighbourhood])

    def _sign_beside(self, edge: _Edge, trend_inward: int) -> int:
        if edge.open_end is None:
            return self.sign_at(edge.at)
        if plain := self._sign_at_end(edge.open_end):
            return plain
        limit = edge.open_end.limit()
        side = None if limit is None else sign(limit)
        return trend_inward if side == 0 else side or 0

    def _monotone(self, left: _Edge, right: _Edge, trend: int) -> list[SignRun] | None:
        if not left.open_end and self.sign_at(left.at) == trend:
            return [SignRun(left.expr, right.expr, trend)]
        if not right.open_end and self.sign_at(right.at) == -trend:
            return [SignRun(left.expr, right.expr, -trend)]
        before, after = self._sign_beside(left, trend), self._sign_beside(right, -trend)
        if before == trend or after == -trend:
            return [SignRun(left.expr, right.expr, trend if before == trend else -trend)]
        if left.open_end or right.open_end or not (before and after):
            return None  # A bracket needs points inside the interval.
        root = self.root(left.at, right.at)
        self.zeros_found += 1
        return [SignRun(left.expr, root, before, zero_at_high=True), SignRun(root, right.expr, after)]

    def root(self, low: arb, high: arb) -> Expr:
        """The zero between two exact points with opposite signs. It must be proved to be the only one."""
        root = node("root", (self.expr, as_expr(low), as_expr(high)))
        bracket = bracket_of(root)
        bracket[:] = bracket or (low, self.value(low), high, self.value(high))
        value = ball(root)
        bits = min(value.rel_accuracy_bits(), ctx.prec)
        for unit in self.units:
            scaled = value / ball(unit)
            guess = simplest_between(scaled.lower(), scaled.upper(), bits * 2 // 3)
            if guess is not None and low < ball(guess * unit) < high and self._is_zero_at(guess * unit):
                return guess * unit
        return root

    def _is_zero_at(self, point: Expr) -> bool:
        try:
            return ball_at(self.expr, ball(point)).contains(0) and is_zero(at(self.expr, point))
        except InputError:
            return False

    def _around_exact_zero(self, left: _Edge, right: _Edge, cell: Interval) -> list[SignRun] | None:
        """No bisection isolates a multiple zero. If it is at a simple point, expansions settle both sides of it."""
        if left.open_end or right.open_end or not (cell.high - cell.low < cell.magnitude / 64 or not cell.sign):
            return None
        for unit in self.units:
            scaled = cell / Interval.of(ball(unit))
            guess = simplest_between(scaled.low, scaled.high, 40)
            point = guess and guess * unit
            if point is None or point in self.tried:
                continue
            self.tried.add(point)
            place = ball(point)
            if cell.low < place < cell.high and self._is_zero_at(point):
                before = self._between(left, _Edge(place.upper(), Neighbourhood(self.expr, Endpoint(point, -1))))
                after = self._between(_Edge(place.lower(), Neighbourhood(self.expr, Endpoint(point, 1))), right)
                return [*before[:-1], replace(before[-1], zero_at_high=True), *after]
        return None

    def _gives_up(self, end: Neighbourhood, cell: Interval, level: int) -> bool:
        """A function with no eventual sign may have zeros without end, and listing them would never finish."""
        if not cell.is_finite and end.has_no_sign:
            return (level > 2 and self.zeros_found > _ENOUGH_ZEROS) or level > MAX_STEPS_TOWARD_END // 3
        return level > (_COSTLY_STEPS_TOWARD_END if self.costly else MAX_STEPS_TOWARD_END)

    def _split(self, left: _Edge, right: _Edge, level: int) -> _Edge | None:
        low = up(ball(left.expr)) if left.open_end else left.at
        high = down(ball(right.expr)) if right.open_end else right.at
        if (edge := left.open_end or right.open_end) and self._gives_up(edge, Interval(low, high), level):
            return None
        if (high - low).is_finite() and high - low < min(abs(low), abs(high)) * arb(2) ** (-ctx.prec * 3 // 4):
            return None
        middle = between(low, high)
        if bool(left.open_end) != bool(right.open_end) and (high - low).is_finite():
            middle = approaching(low, high, level) if left.open_end else approaching(high, low, level)
        # A point where rounding hides the sign would stop both halves from being settled.
        for point in (middle, between(low, middle), between(middle, high)):
            if low < point < high and self.sign_at(point):
                return _Edge(point)
        # Toward an end the values may sink below the rounding: stay nearer the side that still shows a sign.
        known = high if left.open_end and not right.open_end else low
        for _ in range(40 if left.open_end or right.open_end else 0):
            middle = between(low, middle) if known is low else between(middle, high)
            if low < middle < high and self.sign_at(middle) and abs(middle - known) > abs(known) * 2.0**-30:
                return _Edge(middle)
        return None
