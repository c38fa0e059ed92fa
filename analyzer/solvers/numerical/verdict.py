"""From the turns of a scan to a Solution."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

from analyzer.floats import OutOfReach
from analyzer.results.analysis import (
    Candidate,
    Equilibrium,
    Evidence,
    Kind,
    OpenRegion,
    Shape,
    Solution,
    StationaryPoint,
    Verdict,
)
from analyzer.results.number import Number
from analyzer.solvers.numerical.estimate import Approximation, rough
from analyzer.solvers.numerical.estimators import EstimatedGame
from analyzer.solvers.numerical.measure import FloatMeasure
from analyzer.solvers.numerical.scan import Scan, TailTrend, TurningPoint

_MOST_REFINED = 12


@dataclass(frozen=True)
class EstimatedPoint:
    turn: TurningPoint
    q: Approximation
    w: Approximation
    profit: Approximation

    @property
    def is_resolved(self) -> bool:
        """Whether even one digit of its place is known."""
        return self.q.error < float(self.q) / 20

    def numbers(self, digits: int) -> tuple[Number, Number, Number]:
        return self.w.number(digits), self.q.number(digits), self.profit.number(digits)

    def candidate(self, digits: int) -> Candidate:
        return Candidate(self.turn.kind, *self.numbers(digits))


@dataclass(frozen=True)
class Conclusion:
    """`digits` is how many digits of the equilibrium are supported."""

    solution: Solution
    winner: EstimatedPoint | None
    digits: int


def without_trade(estimator: EstimatedGame, digits: int) -> Conclusion:
    reason = "The cost is at least the highest price at which the retailer orders anything, so no sale can pay."
    means = estimator.cost.number(digits), estimator.price.number(digits)
    return Conclusion(Solution(Verdict.NO_TRADE, Evidence.NUMERICAL, reason, *means), None, digits)


def conclude(found: Scan, demand: FloatMeasure, fine: EstimatedGame, coarse: EstimatedGame, digits: int) -> Conclusion:
    """The most profitable turns are read from `fine`, and the rest from `coarse`."""
    best = set(sorted(found.turns, key=lambda turn: -turn.profit)[:_MOST_REFINED])
    points = [_locate(turn, fine if turn in best else coarse) for turn in found.turns]
    peaks = [point for point in points if point.turn.is_maximum]
    ranked = sorted(peaks, key=lambda peak: peak.profit.value, reverse=True)
    stationary = tuple(
        StationaryPoint(Shape.MAXIMUM if point.turn.is_maximum else Shape.MINIMUM, *point.numbers(digits))
        for point in points
        if point.turn.kind is Kind.STATIONARY and point.is_resolved
    )
    verdict, reason, unresolved = _judge(found, ranked, demand)
    solution = Solution(
        verdict,
        Evidence.NUMERICAL,
        reason,
        fine.cost.number(digits),
        fine.price.number(digits),
        stationary_set=stationary,
        candidates=tuple(peak.candidate(digits) for peak in peaks if peak.is_resolved),
        open_regions=(*_open_regions(found, points), *unresolved),
    )
    if verdict is not Verdict.UNIQUE:
        return Conclusion(solution, None, digits)
    winner = ranked[0]
    retailer = fine.objective.retailer_profit(winner.q)
    solution = replace(
        solution,
        equilibria=(Equilibrium(winner.turn.kind, *winner.numbers(digits), retailer_profit=retailer.number(digits)),),
        theorem_one_agrees=None if fine.form.contract else winner.turn.kind is Kind.STATIONARY,
    )
    if len(ranked) > 1 and ranked[1].is_resolved:
        margin = (winner.profit - ranked[1].profit).number(digits)
        solution = replace(solution, runner_up=ranked[1].candidate(digits), margin=margin)
    solution = _with_welfare(solution, winner, winner.profit + retailer, fine, digits)
    return Conclusion(solution, winner, min(value.good_digits(digits) for value in (winner.q, winner.w, winner.profit)))


def _locate(turn: TurningPoint, estimator: EstimatedGame) -> EstimatedPoint:
    q = estimator.chain.place(turn)
    # At a stationary point an error in q does not reach the profit, to first order.
    steady = Approximation(q.value, q.error**2 / float(q)) if turn.kind is Kind.STATIONARY else q
    return EstimatedPoint(turn, q, estimator.objective.price(q), estimator.objective.profit(steady))


def _judge(
    found: Scan, ranked: list[EstimatedPoint], demand: FloatMeasure
) -> tuple[Verdict, str, tuple[OpenRegion, ...]]:
    end = found.grid[-1]
    if (error := demand.relative_error) > 1e-3:
        reason = f"The integrals are accurate to about {error:.1g} only, too little to compare profits."
        return Verdict.UNDECIDED, reason, (OpenRegion(rough(0), None, reason),)
    if found.tail is TailTrend.RISES:
        return Verdict.NONE, f"The supplier's profit rises as far as it was followed, to q = {end:.3g}.", ()
    if found.tail is TailTrend.UNCLEAR:
        reason = f"The supplier's profit has not fallen away by q = {end:.3g}, where the scan ends."
        return Verdict.UNDECIDED, reason, ()
    top = float(ranked[0].profit) if ranked else 0.0
    for plateau in found.plateaus:
        low, high = plateau.low, plateau.high
        if plateau.profit > top * (1 - 1e-7 - 10 * error) and (high > 1.02 * low or not ranked):
            reason = f"The supplier's profit is level, within numerical error, from q = {low:.6g} to {high:.6g}."
            return Verdict.UNDECIDED, reason, ()
    if not ranked or not ranked[0].is_resolved:
        reason = f"The scan {'could not place the best' if ranked else 'found no'} peak of the supplier's profit."
        return Verdict.UNDECIDED, reason, (OpenRegion(rough(0), rough(end), reason),)
    rivals = [peak for peak in ranked[1:] if not ranked[0].profit.exceeds(peak.profit)]
    if rivals:
        low, high = (extreme(float(peak.q) for peak in (ranked[0], *rivals)) for extreme in (min, max))
        reason = (
            f"The peaks at q = {low:.6g} and q = {high:.6g} earn the same within numerical error, "
            "and only exact algebra can prove a tie."
        )
        return Verdict.UNDECIDED, reason, (OpenRegion(rough(low), rough(high), reason, rough(top)),)
    reason = "A numerical scan found one peak of the supplier's profit."
    if len(ranked) > 1:
        reason = f"One of the {len(ranked)} peaks that a numerical scan found is highest."
    return Verdict.UNIQUE, f"{reason} This is not a proof.", ()


def _open_regions(found: Scan, points: list[EstimatedPoint]) -> list[OpenRegion]:
    regions = [
        OpenRegion(rough(plateau.low), rough(plateau.high), "u' cannot be told from zero", rough(plateau.profit))
        for plateau in found.plateaus[:20]
    ]
    for q in (point.q for point in points if not point.is_resolved):
        ends = rough(max(float(q) - q.error, 0)), rough(float(q) + q.error)
        regions.append(OpenRegion(*ends, "a turning point here is lost in the numerical error"))
    if found.crowded:
        regions.append(
            OpenRegion(rough(0), rough(found.grid[-1]), "only the most profitable turning points are listed")
        )
    if found.tail is not TailTrend.LOSES:
        regions.append(OpenRegion(rough(found.grid[-1]), None, "the scan ends here"))
    return regions


def _with_welfare(
    solution: Solution, winner: EstimatedPoint, chain: Approximation, game: EstimatedGame, digits: int
) -> Solution:
    (point,), (quantity, best) = solution.equilibria, _integrated(game)
    with suppress(OutOfReach):
        level = 1 - game.plain.h_from_right(winner.q)
        point = replace(point, service_level=level.number(digits))
    if best is not None:
        order = quantity.number(digits) if quantity else None
        solution = replace(solution, integrated_quantity=order, integrated_profit=best.number(digits))
    if float(chain) > chain.error:
        point = replace(point, supplier_share=(winner.profit / chain).number(digits))
        if best is not None:
            point = replace(point, efficiency=(chain / best).number(digits))
            solution = replace(solution, price_of_anarchy=(best / chain).number(digits))
    return replace(solution, equilibria=(point,))


def _integrated(game: EstimatedGame) -> tuple[Approximation | None, Approximation | None]:
    """The chain's best order and its profit. Each is None if it is infinite or out of reach."""
    estimator, demand, penalty = game.chain, game.form.chain.demand, game.objective.penalty
    if not estimator.cost.value and demand.high == float("inf"):
        mean = estimator.whole_revenue()
        return None, mean - penalty if mean and penalty else mean
    q = estimator.integrated_quantity()
    if float(q) > demand.reach * (1 + 1e-9) and estimator.cost.value:
        return None, None
    # The order is the best one, so an error in it has no first-order effect.
    return q, game.objective.chain_profit(Approximation(q.value, 0.0))
