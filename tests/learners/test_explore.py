import math
from fractions import Fraction

import numpy as np
import pytest

from learners import BestResponder, ExploreThenCommit, LearnerError, bounds, play, run_etc
from tests.learners import literal
from tests.learners.models import (
    RETAILER_PROFIT,
    SUPPLIER_PROFIT,
    UNIFORM,
    assert_same_run,
    broken_line,
    uniform_draws,
    uniform_revenue,
)


@pytest.mark.parametrize(
    ("horizon", "price", "supplier", "retailer"),
    [
        (100, 5 / 11, 0.009739669, -0.020688017),
        (1000, 1 / 2, 0.002536572, -0.001472192),
        (10_000, 50 / 101, 0.000876100, -0.002347951),
    ],
)
def test_reference_regrets(horizon, price, supplier, retailer):
    run = run_etc(UNIFORM, horizon, 0.2, expected_revenue=uniform_revenue)
    assert run.last_w == price
    assert SUPPLIER_PROFIT - run.supplier_utility(0.2) == pytest.approx(supplier, abs=1e-9)
    assert RETAILER_PROFIT - run.retailer_utility() == pytest.approx(retailer, abs=1e-9)


@pytest.mark.parametrize("horizon", [1, 2, 3, *(n * n + d for n in range(2, 40, 3) for d in (-1, 0))])
def test_both_paths_follow_the_pseudocode_through_exact_ties(horizon):
    expected = literal.algorithm_1(lambda w: max(1 - w / Fraction(4, 5), 0), horizon, Fraction(1, 5))
    options = {"keep": horizon, "expected_revenue": uniform_revenue}
    fast = run_etc(UNIFORM, horizon, 0.2, **options)
    assert fast.trajectory.w.tolist() == [float(w) for w in expected]
    slow = play(ExploreThenCommit(horizon, 0.2), BestResponder(UNIFORM), horizon, draws=uniform_draws, **options)
    assert_same_run(fast, slow)


def test_a_trillion_rounds():
    run = run_etc(UNIFORM, 10**12, 0.2, keep=50)
    n = 10**6
    assert run.last_w == (n // 2) / (n + 1)
    # Exploring earns the integral of the profit, 1/30 − 1/150, up to O(1/n); committing loses O(1/n²).
    assert (SUPPLIER_PROFIT - run.supplier_utility(0.2)) * n == pytest.approx(SUPPLIER_PROFIT - 2 / 75, rel=1e-4)
    assert run.trajectory.t[-1] == 10**12


def test_near_tied_peaks_break_the_last_iterate_bound():
    run = run_etc(broken_line([(0, 1), (0.334, 1 / 3), (1, 0)]), 3363, 0.0)
    assert abs(run.last_w - 0.2505) + abs(run.last_q - 0.5) == pytest.approx(0.49925, abs=1e-5)
    assert bounds.theorem_2_iterate(3363, 1, 0.5) == pytest.approx(0.0517, abs=1e-4)


@pytest.mark.parametrize("j", [0, 1, 2])
def test_ripples_near_the_maximum_break_it_again_and_again(j):
    def response(w):
        x = np.clip(w - 0.5, 1e-300, 0.02)
        return 1 - w + 0.9999 * x**2 * np.sin(np.pi * np.log(0.02 / x) / np.log(9)) ** 2 / w

    horizon = (1125 * 9**j - 1) ** 2
    run = run_etc(response, horizon, 0.0, vectorized=True)
    assert math.sqrt(horizon) * (abs(run.last_w - 0.5) + abs(run.last_q - 0.5)) == pytest.approx(15, abs=0.5)
    assert math.sqrt(horizon) * bounds.theorem_2_iterate(horizon, 1, 0.9) == pytest.approx(2.11, abs=0.01)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_price_range_in_any_unit(unit):
    run = run_etc(lambda w: 100 * (1 - w / (10 * unit)), 100, 4 * unit, price_range=(4 * unit, 10 * unit))
    assert run.last_w / unit == pytest.approx(4 + 6 * 5 / 11)


def test_tolerance_keeps_a_tie_that_an_inexact_response_would_break():
    def inexact(w):
        return UNIFORM(w) + 1e-10 * w

    assert run_etc(inexact, 100, 0.2).last_w == 6 / 11
    assert run_etc(inexact, 100, 0.2, tolerance=1e-9).last_w == 5 / 11


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"horizon": 0}, "horizon: must be at least 1"),
        ({"horizon": 2.5}, "horizon: must be a whole number"),
        ({"horizon": 10**16}, "horizon: must be at most"),
        ({"expected_cost": math.nan}, "expected_cost: must be finite"),
        ({"price_range": (1, 1)}, "price_range: low must be below high"),
        ({"keep": -1}, "keep"),
        ({"best_response": lambda w: math.inf}, "best_response: must be finite, not inf, at w = 0.25"),
        ({"best_response": lambda w: w * np.nan, "vectorized": True}, "best_response: must be finite"),
        ({"best_response": lambda w: 0.5, "vectorized": True}, "one quantity for each price"),
        ({"expected_revenue": lambda q: q * np.nan}, "expected_revenue: is not finite"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(LearnerError, match=message):
        run_etc(**{"best_response": UNIFORM, "horizon": 9, "expected_cost": 0.2} | change)
