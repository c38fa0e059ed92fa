import math

import numpy as np
import pytest

from learners import (
    Exp3VI,
    FunctionMarket,
    LearnerError,
    ValuationMarket,
    VectorizedMarket,
    builtin_markets,
    exp3_vi_tuning,
    learner_rng,
    play_integrated,
    run_exp3_vi,
)
from tests.learners import literal

STATIONARY = builtin_markets()["stationary"]
MOVING = VectorizedMarket(lambda t, T: t % 5 / 10, lambda p, t, T: (1 - p) * (0.5 + t % 3 / 4))
MARKETS = builtin_markets() | {
    "vectorized": MOVING,
    "function": FunctionMarket(lambda t, T: 0, lambda p, t, T: 1 if p <= t / T else 0),
    "valuations": ValuationMarket(0.1, np.random.default_rng(0).integers(0, 11, 1000) / 10),
}


# A large η amplifies rounding from round to round, so those runs are compared for a shorter time.
@pytest.mark.parametrize(
    ("gamma", "eta", "horizon"), [(0.1, 0.01, 1000), (0.3, 0.5, 150), (1.0, 0.1, 50), (0.15, 40, 60), (0.25, 1e4, 150)]
)
def test_both_paths_follow_the_pseudocode(gamma, eta, horizon):
    def cost(t):
        return MOVING.cost(t, horizon)

    def demand(p, t):
        return MOVING.demand(p, t, horizon)

    learner = Exp3VI(horizon, gamma=gamma, eta=eta, seed=3)
    fast = run_exp3_vi(MOVING, horizon, gamma=gamma, eta=eta, seed=3, keep=horizon)
    welfare = 0
    for t, (p, q, mu) in enumerate(literal.algorithm_5(cost, demand, horizon, gamma, eta, learner_rng(3)), 1):
        np.testing.assert_allclose(learner.probabilities(), mu, rtol=1e-6, atol=1e-200)
        assert learner.propose(cost(t)) == (p, q) == (fast.trajectory.p[t - 1], fast.trajectory.q[t - 1])
        learner.observe(min(q, demand(p, t)))
        welfare += min(q, demand(p, t)) * p - q * cost(t)
    assert fast.mean_welfare == pytest.approx(welfare / horizon)


@pytest.mark.parametrize("name", MARKETS)
def test_the_paths_agree_on_every_kind_of_market(name, monkeypatch):
    monkeypatch.setattr("learners.markets._LONGEST_BLOCK", 300)
    fast = run_exp3_vi(MARKETS[name], 1000, seed=7, keep=200)
    slow = play_integrated(Exp3VI(1000, seed=7), MARKETS[name], 1000, keep=200)
    for column, values in vars(fast.trajectory).items():
        np.testing.assert_array_equal(values, getattr(slow.trajectory, column))
    assert (fast.mean_welfare, fast.last_p, fast.last_q) == (slow.mean_welfare, slow.last_p, slow.last_q)
    assert fast.trajectory.mean_welfare[-1] == fast.mean_welfare


def test_reference_regret():
    regrets = np.array([0.16 - run_exp3_vi(STATIONARY, 10_000, seed=seed).mean_welfare for seed in range(300)])
    assert abs(regrets.mean() - 0.12406) < 3 * math.hypot(0.00017, regrets.std() / math.sqrt(300))


def test_it_still_learns_long_after_plain_weights_would_have_underflowed():
    run = run_exp3_vi(STATIONARY, 10**6, gamma=0.1, eta=0.002, keep=2)
    late = run_exp3_vi(STATIONARY, 10**6, gamma=0.1, eta=0.002, keep=4000).trajectory
    plays = np.round([late.p[-1000:], late.q[-1000:]], 9).T
    assert math.exp(-0.002 * 0.42 * 10**6) == 0
    assert (plays == [0.6, 0.4]).all(axis=1).mean() > 0.8
    assert run.mean_welfare == late.mean_welfare[-1]


def test_the_largest_learning_rate_leaves_a_distribution():
    learner = Exp3VI(1000, eta=1e100)
    play_integrated(learner, STATIONARY, 1000)
    assert learner.probabilities().sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("horizon", "gamma", "size"),
    [(1, None, 1), (10**4, None, 22), (10**6, None, 100), (10**6 + 1, None, 101), (9, 1 / 49, 49), (9, 0.3, 4)],
)
def test_grid_size(horizon, gamma, size):
    assert exp3_vi_tuning(horizon, gamma).size == size


@pytest.mark.parametrize(
    "bad", [{"gamma": 0}, {"gamma": 1.5}, {"gamma": 1e-9}, {"eta": -1}, {"eta": 1e200}, {"seed": -1}]
)
def test_bad_parameters_are_refused(bad):
    with pytest.raises(LearnerError, match=next(iter(bad))):
        Exp3VI(100, **bad)


def test_feedback_needs_a_play():
    with pytest.raises(LearnerError, match="must follow"):
        Exp3VI(100).observe(0.5)


class FixedPlay:
    def __init__(self, play):
        self.play, self.seen = play, []

    def propose(self, cost):
        self.seen.append(cost)
        return self.play

    def observe(self, sales):
        self.seen.append(sales)


def test_a_users_learner_sees_only_cost_and_censored_sales():
    learner = FixedPlay((0.5, 0.25))
    assert play_integrated(learner, STATIONARY, 2).mean_welfare == pytest.approx(0.075)
    assert learner.seen == [0.2, 0.25, 0.2, 0.25]


@pytest.mark.parametrize(("play", "message"), [(0.5, "must return"), ((2, 0), "price: 2.0 is outside")])
def test_a_play_outside_the_protocol_is_refused(play, message):
    with pytest.raises(LearnerError, match=message):
        play_integrated(FixedPlay(play), STATIONARY, 2)
