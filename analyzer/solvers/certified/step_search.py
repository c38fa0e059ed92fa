"""The best atoms of a discrete demand, by branch and bound. No atom is visited unless it might be among them."""

from __future__ import annotations

from heapq import heappop, heappush
from itertools import count

from flint import arb, ctx

from analyzer.algebra.calculus import operations
from analyzer.algebra.expr import INF, ZERO, Expr, num
from analyzer.enclosures.arithmetic.interval import ARB_ZERO, INFINITY, down, up
from analyzer.enclosures.balls import ball
from analyzer.enclosures.budget import check_time, precision
from analyzer.enclosures.constants import sign
from analyzer.game.curves import StepCurve
from analyzer.game.objective import Objective, Survival
from analyzer.game.reduced_form import ReducedForm
from analyzer.laws.measures.discrete import DiscreteMeasure, WholeNumbers
from analyzer.results.analysis import Kind
from analyzer.solvers.certified.peaks import KEPT, Point, SearchResult

_WIDE = 8


def search_atoms(game: ReducedForm[StepCurve]) -> SearchResult:
    """The KEPT best atoms, and any that tie with them: every atom left out is proved to earn less, or nothing.

    A is empty, since g' is 0 wherever it exists.
    """
    curve, has_transfers = game.chain, game.contract.has_transfers
    tickets, cost = count(), ball(curve.cost)
    counts = _unimodal_counts(game.retailer)
    waiting: list[tuple[arb, int, Expr, Expr, Objective[arb]]] = []

    def at_atom(q: Expr) -> Objective[arb]:
        if not has_transfers:
            level = curve.level(q)
            # Neighbouring atoms near a peak differ in profit by about 1/q^2. A quadrature is asked for little more.
            bits = 28 + 2 * q.value.height_bits() if "integral" in operations(level) else ctx.prec
            with precision(min(bits, ctx.prec)):
                return Objective(cost, Survival.of(ball(level)))
        chain = Survival.of(ball(curve.level(q)), moment=ball(curve.moment_below(q)))
        return Objective(cost, chain, Survival.of(None, moment=ball(game.retailer.moment_below(q))))

    def queue(first: Expr, last: Expr, at_first: Objective[arb]) -> None:
        if last is INF and cost > 0:
            bound = INFINITY  # The margin ends the search soon enough.
        elif last is INF:
            bound = up(ball(game.objective.tail_bound(first, curve.mean())))
        else:
            bound = up(at_first.profit_bound(ball(first), ball(last)))
            if counts and (last - first).value > _WIDE:
                bound = min(bound, _second_order_bound(at_first, counts, first, last))
        # Where the chain's marginal profit is zero, the supplier earns nothing but the transfers.
        margin = at_first.chain_slope(ball(first))
        if bound > 0 and not (margin < 0 if has_transfers else margin <= 0):
            heappush(waiting, (bound.neg(exact=True), next(tickets), first, last, at_first))

    if (start := curve.atom_after(ZERO)) is not INF:
        queue(start, curve.top, at_atom(start))
    best: list[Point] = []
    incumbent = ARB_ZERO
    while waiting and up(-waiting[0][0]) >= incumbent:
        check_time()
        _, _, first, last, at_first = heappop(waiting)
        if first is last:
            best.append(Point.on(game.objective, first))
            if len(best) == KEPT:
                incumbent = min(down(ball(point.profit)) for point in best)
            continue
        before, after = curve.split(first, last)
        queue(first, before, at_first)
        queue(after, last, at_atom(after))
    best.sort(key=lambda point: point.q.value)
    peaks = [(Kind.ATOM, point) for point in best]
    if best and best[-1].q is curve.top and sign(curve.cost) == 0 and sign(game.retailer.level(curve.top)) == 0:
        peaks[-1] = Kind.INTERVAL, best[-1]  # Every larger order earns both firms the same.
    return SearchResult(peaks, exact=all(point.profit.op == "num" for point in best))


def _unimodal_counts(retailer: StepCurve) -> list[DiscreteMeasure]:
    """The parts whose masses rise and then fall; none if some other part is subtracted."""
    if not all(ball(part.factor) >= 0 for part in retailer.discrete):
        return []
    return [part for part in retailer.discrete if isinstance(part.atoms, WholeNumbers) and part.atoms.unimodal]


def _second_order_bound(at_first: Objective[arb], counts: list[DiscreteMeasure], first: Expr, last: Expr) -> arb:
    """An upper bound on u over [first, last] whose excess is the square of the width, so a flat peak needs few cells.

    u(q) is at most `profit_bound` less `first` times the retailer's mass in [first, q). A unimodal count has no atom
    there lighter than both end ones. That makes the bound a line in q, which is largest at an end.
    """
    ends = ball(first), ball(last)
    bounds = [at_first.profit_bound(ends[0], end) for end in ends]
    for part in counts:
        low, high = part.index(first), part.index(last)
        if low < high and part.holds(high):
            masses = (ball(part.mass_from(index)) - ball(part.mass_from(index + 1)) for index in (low, high))
            lightest = max(min(map(down, masses)), ARB_ZERO)
            start, following = (ball(num(part.atoms.position(index))) for index in (low, low + 1))
            for side, end in enumerate(ends):
                bounds[side] -= ends[0] * lightest * (end - start) / (following - start)
    return max(map(up, bounds))
