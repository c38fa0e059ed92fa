"""Why the verdict is what it is: the paper's assumptions, the failure rates and the Lipschitz constants."""

from analyzer.equilibrium.analysis import Diagnosis, Verdict
from analyzer.equilibrium.curves import ExactCurve
from analyzer.equilibrium.diagnosis.assumptions import assumptions
from analyzer.equilibrium.diagnosis.floor import Floor
from analyzer.equilibrium.diagnosis.lipschitz import lipschitz
from analyzer.equilibrium.diagnosis.shape import shape_conditions
from analyzer.equilibrium.verdict import Outcome
from analyzer.model.game import Game

__all__ = ["diagnose"]


def diagnose(game: Game, curve: ExactCurve, outcome: Outcome) -> Diagnosis:
    """Each item has a time limit of its own, and is undecided if it is not settled by then."""
    floor = Floor(game, curve)
    constants = None if outcome.verdict is Verdict.NO_TRADE else lipschitz(curve, outcome, floor)
    return Diagnosis(assumptions(game, curve, outcome, floor), shape_conditions(curve, outcome.landscape), constants)
