"""The fallback for models that ball arithmetic cannot enclose. Nothing here is a proof.

A game becomes a sum of terms (`parts`, `terms`), which are tabulated in floating point as one measure whose mass above
x is h(x) (`marginal`, `stage`). A scan finds the turning points of the profit (`scan`), mpmath refines them where only
single integrals are needed (`estimators`), and every number carries an error estimate that limits its digits.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from analyzer.enclosures.budget import OutOfTime, time_limit
from analyzer.errors import CannotEnclose
from analyzer.floats import OutOfReach, value_at
from analyzer.game.contract import Contract
from analyzer.game.reduced_form import ReducedForm
from analyzer.game.reduction import exact_contract
from analyzer.game.stage import Game
from analyzer.results.analysis import Analysis, Evidence, Lipschitz, OpenRegion, OwnUnits, Solution, Verdict
from analyzer.solvers.numerical.curve import MissingCurve, numerical_form
from analyzer.solvers.numerical.diagnosis import diagnose, undiagnosed
from analyzer.solvers.numerical.estimate import Approximation, rough
from analyzer.solvers.numerical.estimators import EstimatedGame, FloatEstimator, PreciseEstimator
from analyzer.solvers.numerical.evaluator import Clock, FloatEvaluator
from analyzer.solvers.numerical.lipschitz import lipschitz
from analyzer.solvers.numerical.reduction import TabulatedForm
from analyzer.solvers.numerical.scan import scan
from analyzer.solvers.numerical.stage import build_stage, cancels
from analyzer.solvers.numerical.verdict import Conclusion, EstimatedPoint, conclude, without_trade

__all__ = ["analyze_numerically", "undecided_analysis"]

_SECONDS = 16.0
_REFINING_SECONDS = 7.0
_SPARE_DIGITS = 4
_FIRST_DIGITS, _MOST_DIGITS = 36, 200


def analyze_numerically(game: Game, digits: int, why: str) -> Analysis:
    """The analysis with `numerical` evidence, in bounded time. `why` says what could not be enclosed.

    Raises InputError for a model that is seen to be bad. What cannot be computed is `undecided`.
    """
    clock, notes = Clock(_SECONDS), [_no_proof(why)]
    with np.errstate(all="ignore"), time_limit(_SECONDS + 1):
        try:
            stage = build_stage(
                game.bound(), FloatEvaluator(clock, 10.0 ** -min(max(18, digits + 2 * _SPARE_DIGITS), 250))
            )
            form = TabulatedForm(stage, _contract(game))
            form.check()
            outcome, refined = _solve(form, digits, clock)
            reduced = numerical_form(form, refined)
        except (OutOfReach, OutOfTime) as error:
            return undecided_analysis(game, digits, why, str(error))
        try:
            trades = outcome.solution.verdict is not Verdict.NO_TRADE
            diagnosis = diagnose(stage, outcome.solution, _constants(form, outcome.winner) if trades else None)
        except (OutOfReach, OutOfTime) as error:
            diagnosis = undiagnosed(str(error))
    clock.lift()
    if outcome.digits < digits:
        notes.append(
            f"The error estimate supports {outcome.digits} of the {digits} digits asked for; only those are given."
        )
    return Analysis(game, digits, outcome.solution, diagnosis, reduced, (*stage.notes, *notes))


def _no_proof(why: str) -> str:
    return f"No proof was possible ({why.rstrip('.')}), so the results are numerical."


def undecided_analysis(game: Game, digits: int, why: str, obstacle: str) -> Analysis:
    """`why` says what could not be enclosed, and `obstacle` why there is no numerical answer either."""
    reason, regions = f"No proof was possible, and {obstacle}.", (OpenRegion(rough(0), None, obstacle),)
    solution = Solution(Verdict.UNDECIDED, Evidence.NUMERICAL, reason, None, None, open_regions=regions)
    curve = MissingCurve(obstacle)
    reduced = ReducedForm(curve, curve, curve, game.bound().contract)
    return Analysis(game, digits, solution, undiagnosed(obstacle), reduced, (_no_proof(why),))


def _contract(game: Game) -> Contract:
    contract = game.bound().contract
    with suppress(CannotEnclose):
        return exact_contract(contract)
    return Contract(**{name: value for name, value in contract.terms.items() if not cancels(value)})


def _constants(form: TabulatedForm, winner: EstimatedPoint | None) -> Lipschitz:
    """As in the proved diagnosis: salvage and shortage leave a price-only game in w - s."""
    if not form.contract:
        return lipschitz(form.stage, winner)
    if form.contract.has_transfers:
        return Lipschitz.under_terms(None)
    salvage = form.stage.estimate(form.contract.salvage)
    own = lipschitz(form.chain, winner and replace(winner, w=winner.w - salvage)).own_units
    shifted = (
        replace(each, w=each.w and rough(float(each.w) + float(salvage))) for each in (own.sharp, own.at_maximum)
    )
    return Lipschitz.under_terms(OwnUnits(*shifted))


def _solve(form: TabulatedForm, digits: int, clock: Clock) -> tuple[Conclusion, EstimatedGame]:
    """The conclusion, and the estimates that it was read from."""
    coarse, demand = EstimatedGame(form, FloatEstimator), form.chain.demand
    dearest = Approximation(demand.positive, value_at(demand.error, demand.reach / 2))
    if not dearest.exceeds(coarse.chain.cost) and demand.relative_error < 1e-6:
        return without_trade(coarse, digits), coarse
    found = scan(demand, float(coarse.chain.cost), form.retailer.demand if form.contract.has_transfers else None)
    outcome, refined = conclude(found, demand, coarse, coarse, digits), coarse
    if outcome.winner and outcome.digits >= digits:
        return outcome, coarse
    # Two peaks that floats cannot separate may well part at a higher precision.
    wanted = min(max(digits + _SPARE_DIGITS, 0 if outcome.winner else _FIRST_DIGITS), _MOST_DIGITS)
    budget = Clock(min(_REFINING_SECONDS, clock.left - 3))
    with suppress(OutOfReach):
        for attempt in sorted({min(wanted, _FIRST_DIGITS), wanted}) if found.turns else ():
            fine = EstimatedGame(form, partial(PreciseEstimator, digits=attempt, clock=budget))
            better = conclude(found, demand, fine, coarse, digits)
            if not outcome.winner or (better.winner and better.digits >= outcome.digits):
                outcome, refined = better, fine
    budget.lift()
    return outcome, refined
