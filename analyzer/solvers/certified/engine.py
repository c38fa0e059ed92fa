"""The steps of a proof for one game, each at its own precision and under its own time limit."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from analyzer.algebra.expr import factors, terms
from analyzer.enclosures.balls import ball
from analyzer.enclosures.budget import bits_for, precision, time_limit
from analyzer.enclosures.constants import most_bits, sign
from analyzer.errors import InputError
from analyzer.game.curves import ExactCurve, PieceCurve
from analyzer.game.masses import probe_densities
from analyzer.game.reduced_form import ReducedForm
from analyzer.game.reduction import reduce_game
from analyzer.game.stage import Game
from analyzer.results.analysis import Solution
from analyzer.solvers.certified.solution import solution_of
from analyzer.solvers.certified.verdict import Outcome, decide

MAX_DIGITS = 10_000
BUILD_SECONDS, SEARCH_SECONDS, ENCLOSE_SECONDS = 8.0, 20.0, 20.0
_PROBE_SECONDS = 2.0
# The search runs at no more than this precision unless it has to; only the results are refined to more digits.
_SEARCH_DIGITS = 40


def search_bits(digits: int) -> int:
    return bits_for(min(max(digits, 15), _SEARCH_DIGITS))


def _bits_needed(curve: ExactCurve, digits: int) -> int:
    """More than usual if a constant cancels, as the mass between two far-out limits of a truncation does."""
    formulas = [piece.density for piece in curve.outline] if isinstance(curve, PieceCurve) else []
    formulas += [part.factor for part in curve.measure.discrete]
    parts = {part for formula in formulas for term in terms(formula) for part in factors(term)}
    constants = [part for part in parts if part.op == "pow" and not part.free]
    constants += [amount for amount in (curve.cost, curve.price) if amount.op != "num" and sign(amount)]
    usual = bits = search_bits(digits)
    for constant in constants:
        while bits <= most_bits(constant):
            with precision(bits):
                value = ball(constant)
            if value.is_finite() and value.rel_accuracy_bits() > usual // 2:
                break
            bits *= 2
    return bits


@contextmanager
def _working(bits: int, seconds: float) -> Iterator[None]:
    with precision(bits), time_limit(seconds):
        yield


def build(game: Game, digits: int) -> tuple[ReducedForm[ExactCurve], int]:
    if not 1 <= digits <= MAX_DIGITS:
        raise InputError("digits", f"must be between 1 and {MAX_DIGITS}")
    with _working(search_bits(digits), _PROBE_SECONDS):
        probe_densities(game)
    with _working(search_bits(digits), BUILD_SECONDS):
        reduced = reduce_game(game)
        return reduced, max(_bits_needed(curve, digits) for curve in {reduced.curve, reduced.chain})


def search(game: ReducedForm[ExactCurve], bits: int) -> Outcome:
    with _working(bits, SEARCH_SECONDS):
        return decide(game)


def enclose_results(
    game: ReducedForm[ExactCurve], outcome: Outcome, digits: int, bits: int, notes: list[str]
) -> Solution:
    with _working(bits, ENCLOSE_SECONDS * (1 + (digits / 300) ** 2)):
        return solution_of(game, outcome, digits, notes)


def prove_game(game: Game, digits: int = 15) -> tuple[ExactCurve, Outcome]:
    """The curve and the verdict as exact expressions. Raises CannotEnclose where no proof can be tried."""
    reduced, bits = build(game, digits)
    return reduced.curve, search(reduced, bits)


def solve_game(game: Game, digits: int = 15) -> Solution:
    """The verdict, equilibria and welfare with a proof, and no diagnosis. Raises CannotEnclose if there is none."""
    reduced, bits = build(game, digits)
    return enclose_results(reduced, search(reduced, bits), digits, bits, [])
