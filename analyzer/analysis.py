"""Analyse a game: with a proof if balls can give one, and numerically if not."""

from __future__ import annotations

from dataclasses import replace

from analyzer.algebra.expr import ZERO
from analyzer.diagnosis import diagnose
from analyzer.enclosures.budget import precision
from analyzer.errors import CannotEnclose, InputError
from analyzer.game.stage import Game
from analyzer.results.analysis import Analysis
from analyzer.solvers.certified.engine import build, enclose_results, search


def analyze_game(game: Game, digits: int = 15, *, conditions: bool = True) -> Analysis:
    """The whole analysis, in bounded time. Raises InputError for a bad model.

    Without `conditions`, a proof leaves the assumptions and the failure rates unchecked.
    """
    reduced = None
    try:
        reduced, bits = build(game, digits)
        outcome, notes = search(reduced, bits), list(reduced.curve.notes)
        solution = enclose_results(reduced, outcome, digits, bits, notes)
    except CannotEnclose as error:
        return _under_terms(_without_proof(game, digits, str(error), is_valid=reduced is not None))
    with precision(bits):
        diagnosis = diagnose(game.bound(), reduced, outcome, conditions=conditions)
    return _under_terms(Analysis(game, digits, solution, diagnosis, reduced, tuple(notes)))


def _under_terms(analysis: Analysis) -> Analysis:
    reduced, equilibria, notes = analysis.reduced, analysis.solution.equilibria, list(analysis.notes)
    if not reduced.contract:
        return analysis
    # The price of a witness is h(q), which is not what the supplier charges under terms.
    conditions = tuple(replace(condition, w=None) for condition in analysis.diagnosis.conditions)
    if any(point.retailer_profit and float(point.retailer_profit) < 0 for point in equilibria):
        notes.append("The retailer makes a loss. It takes part all the same: ordering nothing would cost it more.")
    if reduced.penalty and any(point.supplier_share is None for point in equilibria):
        notes.append("The chain's profit is not positive, so there is no price of anarchy, efficiency or share.")
    if equilibria and reduced.retailer.price is ZERO:
        notes.append(
            "An unsold unit is worth as much to the retailer as a sold one. It orders what the supplier prefers."
        )
    return replace(analysis, diagnosis=replace(analysis.diagnosis, conditions=conditions), notes=tuple(notes))


def _without_proof(game: Game, digits: int, why: str, *, is_valid: bool) -> Analysis:
    from analyzer.solvers.numerical import analyze_numerically, undecided_analysis

    try:
        return analyze_numerically(game, digits, why)
    except InputError:
        if not is_valid:
            raise
        # The model is proved valid, so it is floating point that failed.
        return undecided_analysis(game, digits, why, "the model is beyond the range of floating point")
