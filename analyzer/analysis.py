"""Analyse a game: with a proof if balls can give one, and numerically if not."""

from __future__ import annotations

from analyzer.diagnosis import diagnose
from analyzer.enclosures.budget import precision
from analyzer.errors import CannotEnclose, InputError
from analyzer.game.curves import ExactCurve
from analyzer.game.stage import Game
from analyzer.results.analysis import Analysis
from analyzer.solvers.certified.engine import build, enclose_results, search


def analyze_game(game: Game, digits: int = 15) -> Analysis:
    """The whole analysis, in bounded time. Raises InputError for a bad model."""
    curve = None
    try:
        curve, bits = build(game, digits)
        outcome, notes = search(curve, bits), list(curve.notes)
        solution = enclose_results(curve, outcome, digits, bits, notes)
    except CannotEnclose as error:
        return _without_proof(game, digits, str(error), curve)
    with precision(bits):
        diagnosis = diagnose(game.bound(), curve, outcome)
    return Analysis(game, digits, solution, diagnosis, curve, tuple(notes))


def _without_proof(game: Game, digits: int, why: str, curve: ExactCurve | None) -> Analysis:
    from analyzer.solvers.numerical import analyze_numerically, undecided_analysis

    try:
        return analyze_numerically(game, digits, why)
    except InputError:
        if curve is None:
            raise
        # The model is proved valid, so it is floating point that failed.
        return undecided_analysis(game, digits, why, "the model is beyond the range of floating point")
