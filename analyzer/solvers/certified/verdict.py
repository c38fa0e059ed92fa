"""From the peaks of the profit to a verdict."""

from __future__ import annotations

from dataclasses import dataclass
from typing import cast

from analyzer.algebra.expr import INF, ZERO, Expr
from analyzer.enclosures.arithmetic.interval import down
from analyzer.enclosures.balls import ball
from analyzer.enclosures.budget import OutOfTime
from analyzer.enclosures.constants import compare, sign
from analyzer.errors import CannotEnclose
from analyzer.game.curves import ExactCurve, PieceCurve, StepCurve
from analyzer.game.reduced_form import ReducedForm
from analyzer.results.analysis import Kind, Shape, Verdict
from analyzer.solvers.certified.peaks import Point, SearchResult, UnresolvedRegion
from analyzer.solvers.certified.search import search_pieces
from analyzer.solvers.certified.step_search import search_atoms

Peak = tuple[Kind, Point]


@dataclass(frozen=True)
class Outcome:
    """The verdict as exact expressions. `winners` are by rising quantity.

    `close_for_second` says that another peak could not be told from the runner-up.
    """

    verdict: Verdict
    reason: str
    found: SearchResult
    winners: tuple[Peak, ...] = ()
    runner_up: Peak | None = None
    close_for_second: bool = False


def decide(game: ReducedForm[ExactCurve]) -> Outcome:
    """The verdict. All but `undecided` are proved: they rest only on comparisons of balls and on algebra."""
    chain = game.chain
    if compare(chain.price, chain.cost) in (0, -1):
        gain = "price" if game.contract.shortage is ZERO else "price plus the shortage penalty"
        reason = f"The expected cost is not below the expected {gain}, so no sale can earn the supplier anything."
        return Outcome(Verdict.NO_TRADE, reason, SearchResult(exact=chain.price.op == chain.cost.op == "num"))
    if isinstance(chain, StepCurve):
        found = search_atoms(cast("ReducedForm[StepCurve]", game))
    else:
        found = search_pieces(cast("ReducedForm[PieceCurve]", game))
    return _judged(found, game)


def leaders(points: list[Point]) -> tuple[list[Point], list[Point]]:
    """The points proved to share the highest profit, and those that could not be told from them."""
    ranked = sorted(points, key=lambda point: -ball(point.profit).mid())
    best = ranked[:1]
    unsure: list[Point] = []
    for point in ranked[1:]:
        order = _order(point.profit, best[0].profit)
        if order == 1:
            best = [point]
        elif order != -1:
            (best if order == 0 else unsure).append(point)
    unsure = (
        [point for point in unsure if _order(point.profit, best[0].profit) != -1] if ranked[:1] != best[:1] else unsure
    )
    return best, unsure


def _order(left: Expr, right: Expr) -> int | None:
    try:
        return compare(left, right)
    except OutOfTime:
        return None


def _judged(found: SearchResult, game: ReducedForm[ExactCurve]) -> Outcome:
    lowest_price = "zero" if game.contract.buyback is ZERO else "the buyback"
    found.peaks[:] = [peak for peak in found.peaks if sign(peak[1].profit) not in (0, -1)]
    best, unsure = leaders([point for _, point in found.peaks])
    profit = best[0].profit if best else ZERO
    if found.tail_limit is INF:
        return Outcome(
            Verdict.NONE, f"The supplier's profit grows without bound as the price falls to {lowest_price}.", found
        )
    beyond = -1 if found.tail_limit is None else _order(found.tail_limit, profit)
    if found.tail_limit and beyond == 1 and any(_order(found.tail_limit, point.profit) != 1 for point in unsure):
        beyond = None
    incumbent = down(ball(found.tail_limit if found.tail_limit and beyond == 1 else profit))
    blocking = [
        region for region in found.unresolved if not (region.upper_bound < incumbent or region.upper_bound <= 0)
    ]
    if blocking:
        return Outcome(Verdict.UNDECIDED, f"Undecided {_where(blocking[0])}: {blocking[0].reason}.", found)
    if beyond == 1:
        reason = (
            f"The supplier's profit rises toward a limit as the price falls to {lowest_price}, and never reaches it."
        )
        return Outcome(Verdict.NONE, reason, found)
    if beyond is None or (best and sign(profit) is None):
        return Outcome(
            Verdict.UNDECIDED, "The best peak cannot be told from the profit at an end of the price range.", found
        )
    if not best:
        return Outcome(Verdict.NO_TRADE, "The retailer orders nothing at any price above the expected cost.", found)
    winners = tuple(peak for peak in found.peaks if peak[1] in best)
    if unsure:
        found.unresolved += [
            UnresolvedRegion(p.q, p.q, "this peak could not be told from the best", ball(p.profit).upper())
            for p in (*best, *unsure)
        ]
        places = " and ".join(f"q = {float(ball(point.q)):.6g}" for point in (best[0], unsure[0]))
        reason = f"The profits at {places} agree to every digit computed, but algebra could not prove them equal."
        return Outcome(Verdict.UNDECIDED, reason, found)
    others = [peak for peak in found.peaks if peak not in winners]
    seconds, close = leaders([point for _, point in others])
    runner_up = next((peak for peak in others if peak[1] in seconds), None)
    if winners[0][0] is Kind.INTERVAL and len(winners) == 1:
        reason = "The supplier's profit is exactly constant, and highest, on a whole interval of prices."
        if (point := winners[0][1]).w is (point.w_end or game.contract.unsold_value):
            reason = reason.replace("prices", "orders")
    elif len(winners) > 1:
        reason = f"{len(winners)} peaks of the supplier's profit are exactly equal, and nothing is higher."
    else:
        reason = (
            "The highest peak of the supplier's profit stands strictly above all others."
            if others or found.unresolved
            else "The supplier's profit has a single peak."
        )
        return Outcome(Verdict.UNIQUE, reason, found, winners, runner_up, bool(close))
    return Outcome(Verdict.MULTIPLE, reason, found, winners, runner_up, bool(close))


def _where(region: UnresolvedRegion) -> str:
    return f"for q from {float(ball(region.low)):.9g} to {float(ball(region.high)):.9g}"


def theorem_one_agrees(outcome: Outcome) -> bool | None:
    """Theorem 1 says: the equilibrium is unique, at w, exactly if w is the only best point of A."""
    found = outcome.found
    if outcome.verdict in (Verdict.UNDECIDED, Verdict.NO_TRADE):
        return None
    if outcome.verdict is Verdict.UNIQUE:
        kind, point = outcome.winners[0]
        return None if any(region.low is point.q for region in found.unresolved) else kind is Kind.STATIONARY
    if sum(kind is Kind.STATIONARY for kind, _ in outcome.winners) == 1 and all(
        k is not Kind.INTERVAL for k, _ in outcome.winners
    ):
        return False
    if any(kind in (Kind.STATIONARY, Kind.INTERVAL) for kind, _ in outcome.winners):
        return True
    try:
        best, unsure = leaders([point for _, point in found.stationary])
    except CannotEnclose:
        return None
    if unsure or found.unresolved:
        return None
    return len(best) != 1 or (Shape.INTERVAL, best[0]) in found.stationary
