"""Ranges of expressions that hold a running integral whose integrand has parameters."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping
from functools import lru_cache
from heapq import heappop, heappush
from itertools import accumulate, count

from flint import arb, ctx

from analyzer.algebra.calculus import derivative, substitute
from analyzer.algebra.expr import Expr, X
from analyzer.enclosures.arithmetic.interval import ENTIRE, NON_NEGATIVE, NOTHING_BUT_ZERO, Interval, down, up
from analyzer.enclosures.arithmetic.points import as_expr, between
from analyzer.enclosures.arithmetic.tape import Arithmetic
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.balls import EVALUATOR, INTERVALS, ball, interval_extension
from analyzer.enclosures.budget import OutOfTime
from analyzer.enclosures.integrals.primitives import Primitive
from analyzer.errors import CannotEnclose
from analyzer.solvers.parametric.envelopes import Env, mass_near
from analyzer.solvers.parametric.mean_logs import MEAN_LOGS

_CELLS = 48
Sides = tuple[tuple[Expr, arb, arb], ...]


def values(expr: Expr, env: Env) -> Interval:
    """As `interval_extension`: an interval that holds the values at all points of the box where `expr` is defined."""
    if not expr.free:
        return interval_extension(expr)
    result: Interval = ARITHMETIC.compiled(expr)(env)
    return result


def exactly(point: arb) -> Interval:
    return Interval(point, point)


def middle(side: Interval) -> arb:
    return ((side.low + side.high) / 2).mid() if side.low != side.high else side.low


def _binder(expr: Expr, env: Mapping[Expr, Interval]) -> Interval:
    names = sorted(expr.args[0].free - {X}, key=lambda name: name.name)
    if expr.op != "primitive" or not names:
        return interval_extension(expr, env)
    if not all(env[name].is_finite for name in names):
        return NON_NEGATIVE
    integrand, low, high, end = expr.args
    sides = tuple((name, env[name].low, env[name].high) for name in names)
    centre = _at_centre(integrand, low, high, tuple((name, middle(env[name])) for name in names), ctx.prec)
    if centre is None:
        return NON_NEGATIVE
    deviation = _deviation(integrand, low, high, sides)
    if end is high:
        return (Interval.of(centre.at(None)) + deviation.totals[-1]).meet(NON_NEGATIVE)
    limit = values(end, env)
    first, last = (centre.over(exactly(point)) + deviation.up_to(point) for point in (limit.low, limit.high))
    return Interval(first.low, last.high).meet(NON_NEGATIVE)


@lru_cache(maxsize=64)
def _at_centre(integrand: Expr, low: Expr, high: Expr, point: tuple[tuple[Expr, arb], ...], _: int) -> Primitive | None:
    try:
        return Primitive(EVALUATOR, substitute(integrand, {name: as_expr(value) for name, value in point}), low, high)
    except OutOfTime:
        raise
    except CannotEnclose:
        return None


class _Deviation:
    """How far the running integral can be from its value at the centre of the box.

    By the mean value theorem the integrand changes by at most its slopes times the distances from the centre. That
    is summed over cells, so the error of the sum shrinks with the box although the number of cells is fixed.
    """

    def __init__(self, integrand: Expr, low: Expr, high: Expr, sides: Sides) -> None:
        self.env = {name: Interval(first, last) for name, first, last in sides}
        self.ends = Endpoint(low, 1), Endpoint(high, -1)
        self.limits = ball(low), ball(high)
        self.steps = [side - exactly(middle(side)) for side in self.env.values() if side.low != side.high]
        self.slopes = [derivative(integrand, name) for name, side in self.env.items() if side.low != side.high]
        waiting: list[tuple[arb, int, arb, arb, list[Interval]]] = []
        tickets = count()

        def queue(first: arb, last: arb) -> None:
            parts = [self._integral(slope, first, last) for slope in self.slopes]
            width = self._change([part - part for part in parts]).magnitude
            heappush(waiting, (-width, next(tickets), first, last, parts))

        queue(*self.limits)
        while self.slopes and len(waiting) < _CELLS:
            _, _, first, last, _ = heappop(waiting)
            queue(first, point := between(first, last))
            queue(point, last)
        cells = sorted((cell[2:] for cell in waiting), key=lambda cell: cell[0])
        self.starts = [first for first, _, _ in cells]
        self.parts = [parts for _, _, parts in cells]
        self.sums = list(accumulate(self.parts, self._added, initial=[NOTHING_BUT_ZERO] * len(self.slopes)))
        self.totals = [self._change(parts) for parts in self.sums]

    @staticmethod
    def _added(left: list[Interval], right: list[Interval]) -> list[Interval]:
        return [a + b for a, b in zip(left, right, strict=True)]

    def _change(self, slopes: list[Interval]) -> Interval:
        return sum((slope * step for slope, step in zip(slopes, self.steps, strict=True)), NOTHING_BUT_ZERO)

    def _integral(self, slope: Expr, first: arb, last: arb) -> Interval:
        """Of `slope` over the cell. Every part of the cell has an integral between zero and this."""
        found = ENTIRE
        if first.is_finite() and last.is_finite():
            found = interval_extension(slope, {**self.env, X: Interval(down(first), up(last))}) * Interval.of(
                last - first
            )
        touched = [first == self.limits[0], last == self.limits[1]]
        if not found.is_finite and sum(touched) == 1:
            end, inner = (self.ends[0], last) if touched[0] else (self.ends[1], first)
            size = mass_near(slope, end, -end.side * inner if end.is_infinite else up(last - first), self.env)
            found = Interval(down(-size), size)
        return found

    def up_to(self, point: arb) -> Interval:
        if point <= self.limits[0] or point >= self.limits[1]:
            return NOTHING_BUT_ZERO if point <= self.limits[0] else self.totals[-1]
        index = bisect_right(self.starts, point) - 1
        return self._change(self._added(self.sums[index], [part.hull(NOTHING_BUT_ZERO) for part in self.parts[index]]))


_deviation = lru_cache(maxsize=64)(_Deviation)
ARITHMETIC = Arithmetic({**INTERVALS.functions, **MEAN_LOGS}, Interval.__pow__, _binder, interval_extension)
