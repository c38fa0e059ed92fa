"""The monotone learner against its description in fractions, and against reference runs on SciPy's quantiles."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import learners
from learners import LearnerError, monotone


def described(response, horizon, cost, top):
    """Every cell is kept, and all are searched in each round."""
    orders, played = {cost: response(cost)}, [cost]
    slack = orders[cost] * (top - cost) / horizon
    while len(played) < horizon:
        ends = sorted(orders)
        best = max(ends, key=lambda w: orders[w] * (w - cost))
        a, b = max(zip(ends, [*ends[1:], top], strict=True), key=lambda cell: orders[cell[0]] * (cell[1] - cost))
        if orders[a] * (b - cost) <= orders[best] * (best - cost) + slack:
            return played + [best] * (horizon - len(played))
        played.append((a + b) / 2)
        orders[played[-1]] = response(played[-1])
    return played


@pytest.mark.parametrize("horizon", [1, 2, 3, 16, 256])
@pytest.mark.parametrize("response", [lambda w: 10 - w, lambda w: math.floor(11 - w), lambda w: 5, lambda w: 0])
def test_the_plays_are_those_described(response, horizon):
    expected = described(response, horizon, Fraction(2), Fraction(10))
    fast = learners.run_monotone(response, horizon, 2, price_range=(2, 10), keep=horizon)
    supplier, retailer = learners.MonotoneSearch(horizon, 2, price_range=(2, 10)), learners.BestResponder(response)
    slow = learners.play(supplier, retailer, horizon, draws=lambda rng, n: (2, 10, 1), keep=horizon)
    assert fast.trajectory.w.tolist() == slow.trajectory.w.tolist() == expected
    assert fast.contradiction is supplier.contradiction is None


def test_a_reference_run_on_discrete_demand():
    law = stats.poisson(20)
    levels = 10 * law.sf(np.arange(80) - 1)
    best = (np.arange(80) * (levels - 2)).max()
    run = learners.run_monotone(lambda w: np.count_nonzero(levels >= w) - 1, 10_000, 2, price_range=(2, 10))
    assert best - run.supplier_utility(2) == pytest.approx(0.0249647, rel=1e-5)
    assert run.best_profit <= best <= run.upper_bound <= run.best_profit + 24 * 8 / 10_000


def test_a_billion_rounds_take_few_queries():
    played = []
    run = learners.run_monotone(lambda w: max(1 - w / 0.8, 0), 10**9, 0.2, price_range=(0, 0.8), progress=played.append)
    assert sum(played) == 10**9 and run.queries < 200_000
    assert 0 < 0.1125 - run.supplier_utility(0.2) < 0.75 * 0.6 * 47 / 10**9


def test_orders_that_rise_with_the_price_are_reported():
    def response(w):
        return 1.25 if w == 0.75 else 1.0

    run = learners.run_monotone(response, 100, 0)
    assert (run.contradiction, run.upper_bound) == (learners.Rise(3, 0.5, 1, 0.75, 1.25), math.inf)
    assert learners.run_monotone(response, 100, 0, tolerance=0.3).contradiction is None
    dip = learners.run_monotone(lambda w: 0.5 if w == 0.25 else 1 - w / 2 if w <= 0.5 else 0, 100, 0)
    assert (dip.contradiction.low_price, dip.contradiction.high_price) == (0.25, 0.5)


def test_refusals(monkeypatch):
    with pytest.raises(LearnerError, match="price_range: must reach above the expected cost"):
        learners.MonotoneSearch(10, expected_cost=2)
    with pytest.raises(LearnerError, match=r"best_response: must be finite, not inf, at w = 0\.0"):
        learners.run_monotone(lambda w: 1 / w if w else math.inf, 10, 0)
    monkeypatch.setattr(monotone, "_MOST_CELLS", 50)
    with pytest.raises(LearnerError, match="horizon: is too long"):
        learners.run_monotone(lambda w: 1 / max(w, 0.1), 10**9, 0)
