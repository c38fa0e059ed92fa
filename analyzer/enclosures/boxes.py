"""The least value of a function of several variables on a box, by branch and bound."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count

from flint import arb

from analyzer.algebra.calculus import derivative
from analyzer.algebra.expr import Expr
from analyzer.enclosures.arithmetic.evaluator import Box
from analyzer.enclosures.arithmetic.interval import INFINITY, Interval, up
from analyzer.enclosures.arithmetic.points import between
from analyzer.enclosures.balls import ball, interval_extension
from analyzer.enclosures.budget import check_time

MAX_BOXES = 4000


@dataclass(frozen=True)
class Least:
    """The infimum is at least `lower`, and at most `upper`, which bounds the value at `place`."""

    lower: arb
    upper: arb
    place: Mapping[Expr, arb]


def least(expr: Expr, box: Box, enough: Callable[[Least], bool], inner: Box | None = None) -> Least:
    """Narrow the bounds until they are `enough` or the work is used up. `expr` must be analytic inside the box.

    A side that is a range rounded outward needs the same range rounded inward in `inner`. Each sample is then a ball
    that reaches the true range, so that no value from outside it is taken for a bound on the infimum.
    """
    names = sorted(expr.free, key=lambda name: name.name)
    slopes = {name: derivative(expr, name) for name in names}
    tickets = count()
    upper, place = INFINITY, {}
    waiting: list[tuple[arb, int, Box, Expr | None]] = []

    def visit(cell: Box) -> None:
        nonlocal upper, place
        ranges = {name: interval_extension(slopes[name], cell) for name in names}
        face = {name: _lowest_side(cell[name], ranges[name]) for name in names}
        centre = {
            name: side.low if side.low == side.high else between(side.low, side.high) for name, side in face.items()
        }
        value = ball(expr, {name: _reaching(point, (inner or {}).get(name)) for name, point in centre.items()})
        if up(value) < upper:
            upper, place = up(value), centre
        changes = {name: ranges[name] * (face[name] - Interval(centre[name], centre[name])) for name in names}
        lower = max(interval_extension(expr, face).low, sum(changes.values(), Interval.of(value)).low)
        wide = [name for name in names if face[name].low < centre[name] < face[name].high]
        widest = max(wide, key=lambda n: (changes[n].magnitude, up(face[n].high - face[n].low)), default=None)
        heappush(waiting, (lower, next(tickets), face, widest))

    visit(box)
    while True:
        check_time()
        lower, _, cell, name = heappop(waiting)
        found = Least(lower, upper, place)
        if enough(found) or name is None or next(tickets) > MAX_BOXES:
            return found
        middle = between(cell[name].low, cell[name].high)
        visit({**cell, name: Interval(cell[name].low, middle)})
        visit({**cell, name: Interval(middle, cell[name].high)})


def _reaching(point: arb, side: Interval | None) -> arb:
    if side is None or side.low <= point <= side.high:
        return point
    return point.union(side.low if point < side.low else side.high)


def _lowest_side(side: Interval, slopes: Interval) -> Interval:
    """A function with bounded slopes of one sign is least on a face."""
    if not (slopes.is_finite and side.is_finite) or slopes.low < 0 < slopes.high:
        return side
    face = side.low if slopes.low >= 0 else side.high
    return Interval(face, face)
