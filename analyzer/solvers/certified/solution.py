"""An outcome as a Solution: every number enclosed to the digits asked for, and the welfare of Appendix A.3."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from analyzer.algebra.expr import INF, ZERO, Expr
from analyzer.enclosures.asymptotics.series import Divergent
from analyzer.enclosures.constants import enclose, is_algebraic, proved, resolved, sign
from analyzer.errors import CannotEnclose
from analyzer.game.curves import ExactCurve
from analyzer.game.reduced_form import ReducedForm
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


def solution_of(game: ReducedForm[ExactCurve], outcome: Outcome, digits: int, notes: list[str]) -> Solution:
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
        Equilibrium(kind, *numbers(point), number(game.objective.retailer_profit(point.q), digits, may_hold_zero=True))
        for kind, point in reversed(outcome.winners)
    )
    solution = Solution(
        verdict=outcome.verdict,
        evidence=Evidence.SYMBOLIC
        if found.exact and not found.unresolved and _all_algebraic(outcome)
        else Evidence.CERTIFIED,
        reason=outcome.reason,
        expected_cost=number(game.curve.cost, digits),
        expected_price=number(game.curve.price, digits),
        equilibria=equilibria,
        stationary_set=tuple(StationaryPoint(shape, *numbers(point)) for shape, point in reversed(found.stationary)),
        candidates=tuple(Candidate(kind, *numbers(point)) for kind, point in reversed(found.peaks)),
        open_regions=tuple(map(_open_region, found.unresolved)),
        theorem_one_agrees=None if game.contract else theorem_one_agrees(outcome),
    )
    if outcome.runner_up:
        kind, point = outcome.runner_up
        solution = replace(solution, runner_up=Candidate(kind, *numbers(point)))
        if not outcome.close_for_second:
            with suppress(CannotEnclose):
                solution = replace(solution, margin=number(outcome.winners[0][1].profit - point.profit, digits))
    return _with_welfare(solution, game, outcome, digits, notes) if outcome.winners else solution


def _all_algebraic(outcome: Outcome) -> bool:
    return all(is_algebraic(point.profit) for _, point in outcome.found.peaks)


def _with_welfare(
    solution: Solution, game: ReducedForm[ExactCurve], outcome: Outcome, digits: int, notes: list[str]
) -> Solution:
    """The chain's profit rises up to the integrated order, so the worst equilibrium is the one with the least q."""
    objective, best = game.objective, None

    def stated(value: Callable[[], Expr]) -> Number | None:
        with suppress(CannotEnclose):
            return number(value(), digits, may_hold_zero=True)
        return None

    def of_chain(q: Expr) -> Expr | None:
        """The chain's profit if it is positive. Only a shortage penalty can make it otherwise."""
        profit = objective.chain_profit(q)
        return profit if game.penalty is None or proved(sign(profit), "whether the chain earns anything") > 0 else None

    try:
        order = game.chain.order_at(game.chain.cost)
        best = game.chain.mean() - (game.penalty or ZERO) if order is INF else objective.chain_profit(order)
        quantity = None if order is INF else number(order, digits)
        solution = replace(solution, integrated_quantity=quantity, integrated_profit=number(best, digits))
        worst = outcome.winners[0][1]
        if earned := of_chain(worst.q_end or worst.q):
            solution = replace(solution, price_of_anarchy=number(best / earned, digits))
    except Divergent:
        best = INF
        notes.append("An integrated chain could earn an infinite profit, so the price of anarchy is infinite.")
    except CannotEnclose as error:
        notes.append(f"The price of anarchy is not given: {error}.")

    def with_ratios(equilibrium: Equilibrium, point: Point) -> Equilibrium:
        equilibrium = replace(equilibrium, service_level=stated(lambda: game.service_level(point.q)))
        with suppress(CannotEnclose):
            if total := of_chain(point.q):
                efficiency = best and stated(lambda: ZERO if best is INF else total / best)
                return replace(equilibrium, efficiency=efficiency, supplier_share=stated(lambda: point.profit / total))
        return equilibrium

    points = [point for _, point in reversed(outcome.winners)]
    return replace(solution, equilibria=tuple(map(with_ratios, solution.equilibria, points)))


def _open_region(region: UnresolvedRegion) -> OpenRegion:
    high = None if region.high is INF else from_ball(resolved(region.high), 2 * _ROUGH_DIGITS)
    bound = (
        from_ball(region.upper_bound, _ROUGH_DIGITS)
        if region.upper_bound.is_finite() and region.low is not region.high
        else None
    )
    return OpenRegion(from_ball(resolved(region.low), 2 * _ROUGH_DIGITS), high, region.reason, bound)
