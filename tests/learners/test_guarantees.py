"""No run exceeds its guarantee, on random step and piecewise-linear best responses whose optimum is known exactly."""

import os

import numpy as np
import pytest

import learners
from learners import bounds

EXAMPLES = int(os.environ.get("STACKELBERG_FUZZ_EXAMPLES", "60"))
HORIZONS = (1, 2, 3, 4, 5, 8, 9, 17, 100, 600)


def random_response(rng, low, high, shape):
    """Steps, a continuous broken line, or one that also jumps. Pieces vary widely in size, and some are flat."""
    pieces = int(rng.integers(1, 9))
    shares = np.cumsum(rng.random(pieces) ** 3 + 1e-4)
    ends = np.append(low, low + (high - low) * (shares / shares[-1]))
    falls, jumps = rng.random((2, pieces)) ** 4 * (rng.random((2, pieces)) < 0.8)
    falls, jumps = falls * (shape != "steps"), jumps * (shape != "line")
    starts = np.cumsum((falls + jumps)[::-1])[::-1] + rng.choice([1e-6, 0.1, 5])
    return learners.PiecewisePolynomial(ends, np.array([-falls / np.diff(ends), starts]) / starts[0])


def best_price(response, cost):
    """The profit is quadratic on each piece, so it peaks at a right end or at a vertex."""
    (slopes, starts), lefts, rights = response.coefficients, response.breakpoints[:-1], response.breakpoints[1:]
    vertices = (lefts + cost - starts / np.minimum(slopes, -1e-100)) / 2
    prices = np.concatenate([rights, np.clip(vertices, lefts, rights)])
    return float(prices[np.argmax(response(prices) * (prices - cost))])


def steepest_chord(response, cost, best):
    """On a grid that holds the corners, with 1% to spare."""
    w = np.union1d(np.linspace(*response.breakpoints[[0, -1]], 4001), response.breakpoints)
    w = w[abs(w - best) > 1e-9]
    return 1.01 * ((response(best) * (best - cost) - response(w) * (w - cost)) / abs(w - best)).max()


@pytest.mark.parametrize("shape", ["steps", "line", "both"])
def test_no_run_exceeds_its_guarantee(shape):
    for seed in range(EXAMPLES):
        rng = np.random.default_rng(seed)
        cost, width = float(rng.choice([0, 0.3, 40])), float(rng.uniform(0.1, 10))
        span = (cost, cost + width)
        response = random_response(rng, *span, shape)
        w = best_price(response, cost)
        profit = response(w) * (w - cost)
        for horizon in HORIZONS:
            run = learners.run_etc(response, horizon, cost, price_range=span)
            assert profit - run.supplier_utility(cost) <= bounds.guarantee_etc(horizon, profit, response(w), width)
            run = learners.run_monotone(response, horizon, cost, price_range=span, tolerance=1e-14)
            assert profit - run.supplier_utility(cost) <= bounds.guarantee_monotone(horizon, 1, width)
            assert run.contradiction is None and profit <= run.upper_bound * (1 + 1e-12)
        if shape == "line":
            slope = steepest_chord(response, cost, w)
            path = learners.run_piyavskii(response, 300, cost, slope, price_range=span, keep=300).trajectory
            average, best = profit - path.supplier_utility(cost), np.maximum.accumulate(path.supplier_profit(cost))
            for t in range(1, 301):
                assert average[t - 1] <= bounds.guarantee_piyavskii_average(t, slope, width)
                assert t == 1 or profit - best[t - 1] <= bounds.guarantee_piyavskii_best(t, slope, width)


def test_on_the_unit_square_prices_below_cost_keep_algorithm_1_within_two_over_root_t():
    for seed in range(EXAMPLES):
        rng = np.random.default_rng(seed)
        cost, response = float(rng.choice([0.1, 0.6, 0.97])), random_response(rng, 0, 1, "both")
        w = best_price(response, cost)
        for horizon in HORIZONS:
            regret = response(w) * (w - cost) - learners.run_etc(response, horizon, cost).supplier_utility(cost)
            assert regret <= 2 / horizon**0.5


def test_reference_bounds():
    assert bounds.guarantee_etc(10_000, 0.1125, 0.375, 0.6) == pytest.approx(0.003375)
    assert bounds.guarantee_monotone(10_000, 0.75, 0.6) == pytest.approx(0.001035)
    assert [bounds.guarantee_monotone(T, 1, 1) * T for T in (1, 2, 4, 5)] == [2, 3.5, 5, 6.5]


@pytest.mark.parametrize("level", [0.0166, 0.017, 0.0176, 0.018, 0.05, 0.3, 1.3, 3])
def test_the_monotone_guarantee_stays_below_a_level_in_spite_of_its_steps(level):
    last = max((T for T in range(1, 3000) if bounds.guarantee_monotone(T, 1, 1) >= level), default=0)
    assert bounds.nonvacuous_from(lambda T: bounds.guarantee_monotone(T, 1, 1), level) == last + 1
