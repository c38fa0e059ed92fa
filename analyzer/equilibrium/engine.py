"""Analyse a game: with a proof if balls can give one, and numerically if not."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from analyzer.enclosures.limits import bits_for, precision, time_limit
from analyzer.equilibrium.analysis import Analysis, Solution
from analyzer.equilibrium.curves import ExactCurve, build_curve
from analyzer.equilibrium.diagnosis import diagnose
from analyzer.equilibrium.solution import solution_of
from analyzer.equilibrium.verdict import Outcome, decide
from analyzer.errors import CannotEnclose, InputError
from analyzer.model.game import Game

MAX_DIGITS = 10_000
BUILD_SECONDS, SEARCH_SECONDS, ENCLOSE_SECONDS = 8.0, 20.0, 20.0
# The search runs at no more than this precision unless it has to; only the results are refined to more digits.
_SEARCH_DIGITS = 40


def search_bits(digits: int) -> int:
    return bits_for(min(max(digits, 15), _SEARCH_DIGITS))


@contextmanager
def _working(digits: int, seconds: float) -> Iterator[None]:
    if not 1 <= digits <= MAX_DIGITS:
        raise InputError("digits", f"must be between 1 and {MAX_DIGITS}")
    with precision(search_bits(digits)), time_limit(seconds):
        yield


def prove_game(game: Game, digits: int = 15) -> tuple[ExactCurve, Outcome]:
    """The curve and the verdict as exact expressions. Raises CannotEnclose where no proof can be tried."""
    with _working(digits, BUILD_SECONDS):
        curve = build_curve(game)
    with _working(digits, SEARCH_SECONDS):
        return curve, decide(curve)


def _enclosed(curve: ExactCurve, outcome: Outcome, digits: int, notes: list[str]) -> Solution:
    with _working(digits, ENCLOSE_SECONDS * (1 + (digits / 300) ** 2)):
        return solution_of(curve, outcome, digits, notes)


def solve_game(game: Game, digits: int = 15) -> Solution:
    """The verdict, equilibria and welfare with a proof, and no diagnosis. Raises CannotEnclose if there is none."""
    return _enclosed(*prove_game(game, digits), digits, [])


def analyze_game(game: Game, digits: int = 15) -> Analysis:
    """The whole analysis, in bounded time. Raises InputError for a bad model."""
    try:
        curve, outcome = prove_game(game, digits)
        notes = list(curve.notes)
        solution = _enclosed(curve, outcome, digits, notes)
    except CannotEnclose as error:
        from analyzer.equilibrium.numerical import analyze_numerically

        return analyze_numerically(game, digits, str(error))
    with precision(search_bits(digits)):
        diagnosis = diagnose(game.bound(), curve, outcome)
    return Analysis(game, digits, solution, diagnosis, curve, tuple(notes))
