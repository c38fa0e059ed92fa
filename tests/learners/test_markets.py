import pickle

import numpy as np
import pytest

from learners import (
    FunctionMarket,
    LearnerError,
    MarketError,
    ValuationMarket,
    VectorizedMarket,
    best_fixed,
    builtin_markets,
    run_exp3_vi,
)


def welfare_on_grid(market, horizon, prices, quantities):
    """Average welfare by its definition, from the market's public values."""
    rounds = range(1, horizon + 1)
    cost = np.mean([market.cost(t, horizon) for t in rounds])
    demands = np.array([[market.demand(p, t, horizon) for t in rounds] for p in prices])
    sales = np.minimum(demands[:, None, :], np.array(quantities)[None, :, None]).mean(axis=2)
    return np.array(prices)[:, None] * sales - cost * np.array(quantities)


def wavy(seed):
    a, b, c, d = np.random.default_rng(seed).random(4)
    return VectorizedMarket(
        lambda t, T: 0.2 * a * (1 + np.sin(t)),
        lambda p, t, T: np.exp(-4 * b * p * np.cos(c * t) ** 2) * np.where(p <= d + t / T / 5, 1, c),
    )


MARKETS = builtin_markets() | {f"wavy {seed}": wavy(seed) for seed in range(4)}
MARKETS["function"] = FunctionMarket(lambda t, T: 0.1, lambda p, t, T: max(0, 1 - p * (1 + t % 2)))
MARKETS["valuations"] = ValuationMarket(*np.random.default_rng(0).random((2, 50)) * [[0.3], [1]])


@pytest.mark.parametrize("budget", [0, 10**7])
@pytest.mark.parametrize("name", MARKETS)
def test_the_bounds_enclose_a_brute_force_search(name, budget):
    market = MARKETS[name]
    best = best_fixed(market, 20, budget=budget)
    assert welfare_on_grid(market, 20, np.linspace(0, 1, 61), np.linspace(0, 1, 201)).max() <= best.upper
    assert welfare_on_grid(market, 20, [best.p], [best.q]).item() == pytest.approx(best.lower, abs=1e-10)
    assert best.upper - best.lower < (1e-4 if budget else 0.13)


@pytest.mark.parametrize(
    ("market", "supremum"),
    [
        (builtin_markets()["stationary"], 0.16),
        (VectorizedMarket(lambda t, T: 0.2, lambda p, t, T: 1 - p), 0.16),
        (VectorizedMarket(lambda t, T: 0, lambda p, t, T: p < 2**-0.5), 2**-0.5),
        (VectorizedMarket(lambda t, T: 0.25, lambda p, t, T: 1), 0.75),
        (VectorizedMarket(lambda t, T: 1, lambda p, t, T: 1 - p), 0),
        (ValuationMarket(0.9, np.full(10**6, 0.5)), 0),
    ],
    ids=["built in", "linear", "not attained", "at the corner", "no trade", "no buyer pays the cost"],
)
def test_known_suprema(market, supremum):
    best = best_fixed(market, 10**6)
    assert best.lower <= supremum <= best.upper < best.lower + 1.01e-5


def test_the_posted_price_market_hides_its_best_price():
    market = builtin_markets()["posted-price"]
    best = best_fixed(market, 10**6)
    assert (best.lower, best.p, best.q) == pytest.approx((0.33, 0.61803, 1), abs=1e-4)
    assert welfare_on_grid(market, 1000, [0.3, 0.45, 0.55, 0.62, 0.8, 1], [1]).max() < 0.303


@pytest.mark.parametrize("kind", [FunctionMarket, VectorizedMarket])
@pytest.mark.parametrize("use", [best_fixed, run_exp3_vi])
@pytest.mark.parametrize(
    ("cost", "demand", "message"),
    [
        (lambda t, T: 0.2, lambda p, t, T: 0.5 + (p - 0.5) ** 2 * (t > 50), "demand: rises with price in round 51"),
        (lambda t, T: 0.2, lambda p, t, T: 1.5 - p, "demand: .* is above 1 in round 1 at p = 0.0"),
        (lambda t, T: 0.2, lambda p, t, T: 0.5 - p, "demand: .* is negative"),
        (lambda t, T: 0.2, lambda p, t, T: p * np.nan, "demand: .* is not a number"),
        (lambda t, T: t / 80, lambda p, t, T: 1 - p, "cost: .* is above 1 in round 81"),
    ],
)
def test_a_bad_market_is_refused_with_a_true_witness(kind, use, cost, demand, message):
    with pytest.raises(MarketError, match=message) as refusal:
        use(kind(cost, demand), 100)
    witness = pickle.loads(pickle.dumps(refusal.value)).witness
    values = [demand(p, witness.round, 100) for p in witness.prices] or [cost(witness.round, 100)]
    np.testing.assert_array_equal(witness.values, values)


@pytest.mark.parametrize("use", [best_fixed, run_exp3_vi])
def test_a_fault_in_one_round_that_the_sample_misses_is_found(use):
    market = VectorizedMarket(lambda t, T: 0.2, lambda p, t, T: np.where(t == 4321, p, 1 - p))
    market.validate(10_000)
    with pytest.raises(MarketError, match="round 4321"):
        use(market, 10_000)


def test_a_narrow_rise_near_the_best_price_is_found():
    market = VectorizedMarket(lambda t, T: 0.2, lambda p, t, T: 1 - p + 0.01 * (abs(p - 0.5977) < 2e-4))
    market.validate(10)
    with pytest.raises(MarketError, match="rises"):
        best_fixed(market, 10)


def test_rounding_is_forgiven():
    market = VectorizedMarket(lambda t, T: -1e-17, lambda p, t, T: np.sin(p) ** 2 + np.cos(p) ** 2)
    assert best_fixed(market, 10).lower == pytest.approx(1)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ValuationMarket(0, [0.5, 1.5]), "valuation: .* round 2"),
        (lambda: ValuationMarket([0, 0, 0], [0.5, 0.5]), "costs: must be one number or one for each"),
        (lambda: ValuationMarket(0, []), "valuations"),
        (lambda: ValuationMarket(0, ["cheap"]), "valuations: must be numbers"),
        (lambda: run_exp3_vi(ValuationMarket(0, [0.5]), 2), "has 1 rounds, fewer than 2"),
        (lambda: FunctionMarket(0.2, max), "cost: must be a function"),
        (lambda: VectorizedMarket(lambda t, T: [0, 0], max).validate(5), "does not broadcast"),
        (lambda: best_fixed(max, 5), "market: must be"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(LearnerError, match=message):
        build()


def test_built_in_markets_can_go_to_worker_processes():
    for market in builtin_markets().values():
        assert run_exp3_vi(pickle.loads(pickle.dumps(market)), 50) == run_exp3_vi(market, 50)
