import math
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

from learners import (
    ExploreThenCommitUnknownCost,
    FollowTheLeader,
    LearnerError,
    learner_rng,
    nature_rng,
    play,
    run_etc_ftl,
)
from tests.learners import literal
from tests.learners.models import SUPPLIER_PROFIT, assert_same_run, random_draws, uniform_draws, uniform_revenue


def tenths(rng, n):
    """Few values, so that exact ties are common."""
    return rng.integers(0, 4, n) / 10, rng.choice([0.5, 1.0], n), rng.integers(0, 11, n) / 10


def gap_in_demand(rng, n):
    """The leader keeps crossing the gap when the wholesale price is near 0.4."""
    return 0.0, 0.8, 0.2 * rng.random(n) + 0.8 * rng.integers(0, 2, n)


def step_by_step(draws, horizon, seed, price_range=(0, 1), quantity_range=(0, 1), **options):
    supplier = ExploreThenCommitUnknownCost(horizon, price_range=price_range)
    retailer = FollowTheLeader(horizon, seed=seed, quantity_range=quantity_range)
    return play(supplier, retailer, horizon, draws=draws, seed=seed, **options)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("horizon", [12, 27, 28, 64, 90])
@pytest.mark.parametrize("draws", [random_draws, tenths])
def test_both_paths_follow_the_pseudocode(draws, horizon, seed):
    exact = [[Fraction(repr(x)) for x in column.tolist()] for column in draws(nature_rng(seed), horizon)]
    first = learner_rng(seed).integers(literal.cube_root_ceiling(horizon))
    prices, quantities = literal.algorithms_3_and_4(*exact, first)
    fast = run_etc_ftl(draws, horizon, seed=seed, keep=horizon)
    assert fast.trajectory.w.tolist() == [float(w) for w in prices]
    assert fast.trajectory.q.tolist() == [float(q) for q in quantities]
    assert_same_run(fast, step_by_step(draws, horizon, seed, keep=horizon))


@pytest.mark.parametrize("draws", [random_draws, tenths, gap_in_demand])
def test_the_paths_agree_across_blocks(draws):
    options = {"keep": 70_000, "expected_revenue": uniform_revenue}
    assert_same_run(run_etc_ftl(draws, 70_000, seed=5, **options), step_by_step(draws, 70_000, 5, **options))


def test_the_paths_agree_when_exploration_spans_blocks(monkeypatch):
    monkeypatch.setattr("learners.randomness.BLOCK", 7)
    assert_same_run(run_etc_ftl(random_draws, 1000, keep=1000), step_by_step(random_draws, 1000, 0, keep=1000))


def test_ranges_off_the_unit_cube_with_demand_beyond_both_ends():
    def draws(rng, n):
        return 4.0, 10.0, rng.uniform(100, 500, n)

    ranges = {"price_range": (4, 10), "quantity_range": (120, 400)}
    assert_same_run(run_etc_ftl(draws, 3000, keep=99, **ranges), step_by_step(draws, 3000, 0, keep=99, **ranges))
    run = run_etc_ftl(draws, 10**7, **ranges)
    assert run.last_q == pytest.approx(500 - 40 * run.last_w, abs=1.5)
    assert run.last_q * (run.last_w - 4) == pytest.approx(170 * 4.25, rel=0.02)


def test_the_leader_is_right_against_any_prices():
    rng, retailer, past = np.random.default_rng(1), FollowTheLeader(1000), []
    grid = [k / 11 for k in range(1, 11)]
    for _ in range(200):
        w = rng.choice([0, rng.random(), 1])
        quantity = retailer.propose(w)
        assert not past or quantity == literal.algorithm_3_choice(grid, past, w)
        past.append((rng.random(), 0.7 * rng.random()))
        retailer.observe(*past[-1])


@pytest.mark.parametrize(
    ("horizon", "mean", "error", "seeds"), [(10**4, 0.005613, 0.000081, 1000), (10**5, 0.002498, 0.000056, 400)]
)
def test_reference_regrets(horizon, mean, error, seeds):
    runs = (run_etc_ftl(uniform_draws, horizon, seed=seed) for seed in range(seeds))
    regrets = np.array([SUPPLIER_PROFIT - run.supplier_utility(0.2) for run in runs])
    assert abs(regrets.mean() - mean) < 3 * math.hypot(error, regrets.std() / math.sqrt(seeds))


def test_inequality_11_fails_more_often_than_the_paper_allows():
    def draws(rng, n):
        return 0.6, 1.0, np.interp(rng.random(n), [0, 0.46, 0.54, 1], [0, 0.1, 0.9, 1])

    runs = [run_etc_ftl(draws, 9261, seed=seed, keep=9261).trajectory for seed in range(400)]
    assert runs[0].w[451] == 0.5
    allowed = math.sqrt(math.log(441) / (2 * 441)) + 1 / 22
    assert np.mean([abs(run.q[451] - 0.5) > allowed for run in runs]) == pytest.approx(0.63, abs=0.075)


def test_memory_does_not_grow_with_the_horizon():
    run_etc_ftl(uniform_draws, 12)
    tracemalloc.start()
    run_etc_ftl(uniform_draws, 10**7, keep=100)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7


@pytest.mark.parametrize("start", [FollowTheLeader, ExploreThenCommitUnknownCost, lambda T: run_etc_ftl(tenths, T)])
def test_short_horizons_are_refused(start):
    with pytest.raises(LearnerError, match="horizon: must be at least 12"):
        start(11)


@pytest.mark.parametrize(
    ("drawn", "message"),
    [
        ((0.2, 0.8, math.nan), "a demand must be finite"),
        ((0.2, -1, 0.5), "a price must be finite and not negative, but one is -1"),
        ((math.inf, 1, 0.5), "a cost must be finite"),
        ((0.2, 0.8, [0.5, 0.5]), "asked for 12 values of the demand"),
        ((0.2, 0.8), "three arrays"),
    ],
)
def test_bad_draws_are_refused(drawn, message):
    with pytest.raises(LearnerError, match=message):
        run_etc_ftl(lambda rng, n: drawn, 12)


def test_negative_zero_is_a_valid_draw():
    assert run_etc_ftl(lambda rng, n: (-0.0, 1, -0.0), 12).last_q == 1 / 4
