"""The comparison can fail: each planted wrong answer is caught."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache

import pytest

from analyzer.analysis import analyze_game
from analyzer.errors import CannotEnclose
from analyzer.game import case_from_table
from analyzer.results.analysis import LipschitzConstant, Truth, Verdict
from analyzer.results.number import Number
from analyzer.solvers.certified.engine import solve_game
from tests.soundness import brute_force, campaign, comparison, trial
from tests.soundness.models.model import Model
from tests.soundness.oracles import exact

# The density is 3/2 and then 1/2, so the failure rate drops at 1/2.
STEPS = exact.Mass(
    [exact.Slab(Fraction(0), Fraction(end), [Fraction(height)]) for end, height in (("1/2", 1), (1, "1/2"))]
)
TABLE = {"cost": "1/5", "price": "1", "demand": "0.5*uniform(0, 0.5) + 0.5*uniform(0, 1)"}
MODEL = Model((TABLE,), lambda: exact.solve(STEPS, Fraction(1, 5)), Fraction(1))


@cache
def analysis():
    return analyze_game(case_from_table(TABLE).game)


def scaled(number, factor):
    return Number(*(str(Decimal(text) * Decimal(factor)) for text in (number.value, number.lower, number.upper)))


def nudged(record, name):
    return replace(record, **{name: scaled(getattr(record, name), "1.00000000000001")})


def faults(**changes):
    return list(comparison.faults(replace(analysis().solution, **changes), MODEL.oracle(), 15))


def diagnosis_faults(**changes):
    return brute_force.faults(replace(analysis().diagnosis, **changes), MODEL.oracle(), MODEL)


def test_the_true_answer_passes():
    assert faults() == diagnosis_faults() == []


@pytest.mark.parametrize("name", ["w", "q", "supplier_profit", "retailer_profit"])
def test_an_enclosure_that_is_off_in_the_last_digit_is_caught(name):
    moved = (nudged(analysis().solution.equilibria[0], name),)
    assert [fault.split()[0] for fault in faults(equilibria=moved)] == [name]
    assert any(comparison.disagreements([analysis().solution, replace(analysis().solution, equilibria=moved)]))


def test_other_wrong_parts_of_a_solution_are_caught():
    solution = analysis().solution
    assert faults(verdict=Verdict.MULTIPLE)
    assert faults(equilibria=solution.equilibria * 2)
    assert faults(stationary_set=())
    assert faults(stationary_set=tuple(nudged(point, "q") for point in solution.stationary_set))
    assert faults(price_of_anarchy=nudged(solution, "price_of_anarchy").price_of_anarchy)
    assert faults(price_of_anarchy=replace(solution.price_of_anarchy, lower="1"))


@pytest.mark.parametrize("name", ["density_floor", "paper", "corrected", "sharp", "at_maximum"])
def test_a_wrong_constant_is_caught(name):
    constants = analysis().diagnosis.lipschitz
    wrong = [LipschitzConstant(scaled(getattr(constants, name).number, factor)) for factor in ("0.9", "1.1")]
    for constant in wrong + [LipschitzConstant(None, False)] * (name != "density_floor"):
        assert diagnosis_faults(lipschitz=replace(constants, **{name: constant}))


def test_a_false_failure_rate_condition_is_caught():
    claimed = tuple(replace(condition, status=Truth.HOLDS) for condition in analysis().diagnosis.conditions)
    assert [fault.split()[0] for fault in diagnosis_faults(conditions=claimed)] == ["ifr", "igfr"]


def test_a_condition_that_is_known_to_fail_may_not_hold():
    claimed = tuple(replace(condition, status=Truth.HOLDS) for condition in analysis().diagnosis.conditions)
    assert not any(comparison.status_faults(analysis().diagnosis, ("ifr",)))
    assert any(comparison.status_faults(replace(analysis().diagnosis, conditions=claimed), ("ifr",)))


@pytest.mark.parametrize(
    ("text", "digits", "right"),
    [("0.266666666667", 12, True), ("0.266666666668", 1, False), ("0.3", 1, True), ("0.3", 3, False)],
)
def test_a_numerical_answer_is_held_to_the_digits_that_it_claims(text, digits, right):
    """The order is 4/15."""
    solution = analysis().solution
    moved = replace(solution, equilibria=(replace(solution.equilibria[0], q=Number(text)),))
    assert any(comparison.numerical_faults(moved, MODEL.oracle(), digits)) != right


def _refuses(game, digits):
    raise CannotEnclose("planted")


@pytest.mark.parametrize(
    ("solver", "status", "figures"),
    [
        (solve_game, 0, "0 0 100.00%"),
        (lambda game, digits: replace(solve_game(game, digits), verdict=Verdict.NONE), 1, "1 0 0.00%"),
        (lambda game, digits: 1 / 0, 1, "0 1 0.00%"),
        (_refuses, 0, "0 0 0.00%"),
    ],
)
def test_the_campaign_counts_each_miss_and_shows_how_to_repeat_it(monkeypatch, capsys, solver, status, figures):
    monkeypatch.setattr(trial, "solve_game", solver)
    monkeypatch.setattr(trial, "analyze_game", trial.fall_back)
    assert campaign.main(["--kind", "ties", "--only", "1"]) == status
    printed = capsys.readouterr().out
    (totals,) = [line for line in printed.splitlines() if line.startswith("all ")]
    assert totals.split()[2:5] == figures.split()
    assert ("--kind ties --only 1" in printed) == (solver is not solve_game)
