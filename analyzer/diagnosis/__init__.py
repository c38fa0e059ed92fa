"""Why the verdict is what it is: the paper's assumptions, the failure rates and the Lipschitz constants."""

from analyzer.diagnosis.assumptions import assumptions
from analyzer.diagnosis.density_floor import DensityFloor
from analyzer.diagnosis.lipschitz import lipschitz, under_terms
from analyzer.diagnosis.shape import shape_conditions
from analyzer.game.curves import ExactCurve
from analyzer.game.reduced_form import ReducedForm
from analyzer.game.stage import Game
from analyzer.results.analysis import Diagnosis, Verdict
from analyzer.solvers.certified.verdict import Outcome

__all__ = ["diagnose"]


def diagnose(game: Game, reduced: ReducedForm[ExactCurve], outcome: Outcome, *, conditions: bool = True) -> Diagnosis:
    """Each item has a time limit of its own, and is undecided if it is not settled by then."""
    curve, constants = reduced.curve, None
    floor = DensityFloor(game, curve)
    if outcome.verdict is not Verdict.NO_TRADE:
        constants = under_terms(reduced, outcome) if reduced.contract else lipschitz(curve, outcome, floor)
    if not conditions:
        return Diagnosis((), (), constants)
    return Diagnosis(assumptions(game, curve, outcome, floor), shape_conditions(curve, outcome.found), constants)
