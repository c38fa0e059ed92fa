"""An outcome as a Solution: every number enclosed to the digits asked for, and the welfare of Appendix A.3."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from analyzer.algebra.expr import INF, Expr
from analyzer.enclosures.asymptotics.series import Divergent
from analyzer.enclosures.constants import enclose, is_algebraic, resolved
from analyzer.errors import CannotEnclose
from analyzer.game.curves import ExactCurve
from analyzer.results.analysis import (
    Candidate,
    Equilibrium,
    Evidence,
    OpenRegion,
    Solution,
    StationaryPoint,
)
from analyzer.results.number import Number, from_ball
from analyzer.solvers.certified.peaks import Point, UnresolvedRegion
from analyzer.solvers.certified.verdict import Outcome, theorem_one_agrees

_ROUGH_DIGITS = 9


def number(expr: Expr, digits: int, *, may_hold_zero: bool = False) -> Number:
    return from_ball(None if expr.op == "num" else enclose(expr, digits, may_hold_zero=may_hold_zero), digits, expr)


def solution_of(curve: ExactCurve, outcome: Outcome, digits: int, notes: list[str]) -> Solution:
    found = outcome.found
    known: dict[Point, tuple[Number, Number, Number, Number | None, Number | None]] = {}

    def numbers(point: Point) -> tuple[Number, Number, Number, Number | None, Number | None]:
        if point not in known:
            w, q = number(point.w, digits), number(point.q, digits)
            profit = number(point.profit, digits, may_hold_zero=True)
            w_end, q_end = (None if end is None else number(end, digits) for end in (point.w_end, point.q_end))
            known[point] = w, q, profit, w_end, q_end
        return known[point]

    equilibria = tuple(
        Equilibrium(kind, *numbers(point), number(curve.objective.retailer_profit(point.q), digits, may_hold_zero=True))
        for kind, point in reversed(outcome.winners)
    )
    solution = Solution(
        verdict=outcome.verdict,
        evidence=Evidence.SYMBOLIC
        if found.exact and not found.unresolved and _all_algebraic(outcome)
        else Evidence.CERTIFIED,
        reason=outcome.reason,
        expected_cost=number(curve.cost, digits),
        expected_price=number(curve.price, digits),
        equilibria=equilibria,
        stationary_set=tuple(StationaryPoint(shape, *numbers(point)) for shape, point in reversed(found.stationary)),
        candidates=tuple(Candidate(kind, *numbers(point)) for kind, point in reversed(found.peaks)),
        open_regions=tuple(map(_open_region, found.unresolved)),
        theorem_one_agrees=theorem_one_agrees(outcome),
    )
    if outcome.runner_up:
        kind, point = outcome.runner_up
        solution = replace(solution, runner_up=Candidate(kind, *numbers(point)))
        if not outcome.close_for_second:
            with suppress(CannotEnclose):
                solution = replace(solution, margin=number(outcome.winners[0][1].profit - point.profit, digits))
    if not outcome.winners:
        return solution
    try:
        return _with_welfare(solution, curve, outcome, digits)
    except Divergent:
        notes.append("An integrated chain could earn an infinite profit, so the price of anarchy is infinite.")
    except CannotEnclose as error:
        notes.append(f"The price of anarchy is not given: {error}.")
    return solution


def _all_algebraic(outcome: Outcome) -> bool:
    return all(is_algebraic(point.profit) for _, point in outcome.found.peaks)


def _with_welfare(solution: Solution, curve: ExactCurve, outcome: Outcome, digits: int) -> Solution:
    """The chain earns E[P min(q, D)] - cq, which rises up to q = g(c). So the worst equilibrium has the least q."""
    best_q = curve.order_at(curve.cost)
    best = curve.measure.mean() if best_q is INF else curve.objective.chain_profit(best_q)
    worst = outcome.winners[0][1]
    q = worst.q_end or worst.q
    return replace(
        solution,
        integrated_quantity=None if best_q is INF else number(best_q, digits),
        integrated_profit=number(best, digits),
        price_of_anarchy=number(best / curve.objective.chain_profit(q), digits),
    )


def _open_region(region: UnresolvedRegion) -> OpenRegion:
    high = None if region.high is INF else from_ball(resolved(region.high), 2 * _ROUGH_DIGITS)
    bound = (
        from_ball(region.upper_bound, _ROUGH_DIGITS)
        if region.upper_bound.is_finite() and region.low is not region.high
        else None
    )
    return OpenRegion(from_ball(resolved(region.low), 2 * _ROUGH_DIGITS), high, region.reason, bound)
