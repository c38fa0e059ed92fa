"""The best atoms of a discrete demand, by branch and bound. No atom is visited unless it might be among them."""

from __future__ import annotations

from heapq import heappop, heappush
from itertools import count
from typing import Any

from analyzer.algebra.expr import INF, ZERO, Expr
from analyzer.enclosures.arithmetic.interval import NOUGHT, down, up
from analyzer.enclosures.balls import ball
from analyzer.enclosures.budget import check_time
from analyzer.game.curves import StepCurve
from analyzer.results.analysis import Kind
from analyzer.solvers.certified.peaks import Point, SearchResult

KEPT = 5


def survey_steps(curve: StepCurve) -> SearchResult:
    """The KEPT best atoms, and any that tie with them. A is empty, since g' is 0 wherever it exists."""
    tickets = count()
    waiting: list[tuple[Any, int, Expr, Expr, Expr]] = []
    cost = ball(curve.cost)

    def queue(first: Expr, last: Expr, level: Expr) -> None:
        margin = ball(level) - cost
        if last is not INF:
            ceiling = up(ball(last) * margin)
        else:
            # q E[P 1{D >= q}] <= E[P D; D >= q]
            ceiling = up(sum(ball(stair.moment_from(stair.index(first))) for stair in curve.stairs))
        if ceiling > 0 and not margin <= 0:
            heappush(waiting, (ceiling.neg(exact=True), next(tickets), first, last, level))

    start = curve.atom_after(ZERO)
    if start is not INF:
        queue(start, curve.top, curve.level(start))
    best: list[Point] = []
    floor = NOUGHT
    while waiting and up(-waiting[0][0]) >= floor:
        check_time()
        _, _, first, last, level = heappop(waiting)
        if first is last:
            best.append(Point(first, level, first * (level - curve.cost)))
            if len(best) == KEPT:
                floor = min(down(ball(point.profit)) for point in best)
            continue
        middle = 2 * first if last is INF else (first + last) / 2
        queue(first, curve.atom_before(middle), level)
        queue(following := curve.atom_after(middle), last, curve.level(following))
    best.sort(key=lambda point: point.q.value)
    return SearchResult(peaks=[(Kind.ATOM, point) for point in best], exact=all(p.profit.op == "num" for p in best))
