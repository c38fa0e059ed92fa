"""The bootstrap against plain loops and closed forms, on synthetic data."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from analyzer.errors import InputError
from analyzer.game.loading import case_from_table
from analyzer.solvers.bootstrap import bootstrap, default_resamples

COST, PRICE = 2, 10
SOLVED = SimpleNamespace(solution=SimpleNamespace(expected_cost=COST, expected_price=PRICE))


@pytest.fixture
def case(tmp_path):
    def case(columns, top=None, **options):
        np.savetxt(tmp_path / "d.csv", np.column_stack(columns), "%.10g", ",", header=",".join("dpc"[: len(columns)]))
        top = {"cost": COST, "price": PRICE} if top is None else top
        return case_from_table({**top, "demand": {"data": "d.csv", "column": "d", **options}}, folder=tmp_path)

    return case


def draws(size, resamples, seed):
    rng = np.random.default_rng(seed)
    return [rng.integers(size, size=size) for _ in range(resamples)]


def assert_percentiles(interval, values):
    ends = np.quantile(values, [0.025, 0.5, 0.975], method="inverted_cdf")
    assert (interval.low, interval.median, interval.high) == pytest.approx(tuple(ends), rel=1e-5)


def test_a_joint_empirical_law_matches_a_plain_loop(case):
    rng = np.random.default_rng(0)
    demand = rng.gamma(4, 10, 50).round(1)
    price, cost = (14 - demand / 10).round(2), rng.uniform(1, 3, 50).round(2)
    solved = SimpleNamespace(solution=SimpleNamespace(expected_cost=cost.mean(), expected_price=price.mean()))
    result = bootstrap(case([demand, price, cost], {}, price_column="p", cost_column="c"), solved, 41, 7)
    best = []
    for rows in draws(50, 41, 7):
        offers = [(np.mean(price[rows] * (demand[rows] >= q)), q) for q in demand[rows]]
        best.append(max((q * (w - cost[rows].mean()), w, q) for w, q in offers))
    for interval, values in zip((result.supplier_profit, result.w, result.q), np.transpose(best), strict=True):
        assert_percentiles(interval, values)


def test_a_uniform_fit_matches_its_closed_form(case):
    demand = np.random.default_rng(1).uniform(0, 100, 80).round(2)
    result = bootstrap(case([demand], fit="uniform"), SOLVED, 41, 3)
    ends = [(demand[rows].min(), demand[rows].max()) for rows in draws(80, 41, 3)]
    assert_percentiles(result.q, [(high - COST / PRICE * (high - low)) / 2 for low, high in ends])


def test_a_gamma_fit_matches_scipys_refits(case):
    demand = np.random.default_rng(2).gamma(5, 10, 300).round(2)
    result, grid, best = bootstrap(case([demand], fit="gamma"), SOLVED, 21, 0), np.arange(25, 45, 0.002), []
    for rows in draws(300, 21, 0):
        best.append(
            grid[np.argmax(grid * (PRICE * stats.gamma.sf(grid, *stats.gamma.fit(demand[rows], floc=0)) - COST))]
        )
    assert (result.q.low, result.q.high) == pytest.approx((min(best), max(best)), abs=0.01)


@pytest.mark.parametrize("fit", ["empirical", "histogram", "kde", "best"])
def test_one_peak_is_seeded_and_near_the_truth(case, fit):
    built = case([np.random.default_rng(3).uniform(0, 100, 3000).round(2)], fit=fit)
    result = bootstrap(built, SOLVED, 60, 1)
    assert result == bootstrap(built, SOLVED, 60, 1) != bootstrap(built, SOLVED, 60, 2)
    assert result.q.low - 1 < 40 < result.q.high + 1 and not result.jumps
    assert "statistics, not proof" in json.loads(json.dumps(result.summary()))["notes"][0]


@pytest.mark.parametrize("fit", ["empirical", "kde"])
def test_resamples_jump_between_two_nearly_equal_peaks(case, fit):
    # Selling 20 to everyone earns about 8 * 20, and selling 80 to two in five about 2 * 80.
    demand = np.random.default_rng(4).normal(np.repeat([20, 78], [120, 80]), 0.5).round(2)
    result = bootstrap(case([demand], fit=fit, **{"bandwidth": 0.5} if fit == "kde" else {}), SOLVED, 200, 0)
    assert result.jumps and [round(peak.q, -1) for peak in result.peaks] == [80, 20]
    assert "jump between 2 peaks" in result.notes[-1]


def test_no_trade_gives_no_interval(case):
    solved = SimpleNamespace(solution=SimpleNamespace(expected_cost=9, expected_price=PRICE))
    result = bootstrap(case([[0] * 40 + [5] * 10], {"cost": 9, "price": PRICE}), solved, 20)
    assert (result.w, result.unsolved) == (None, 20)


def test_scenarios_that_share_the_data_act_as_their_mean_price(case):
    demand = [np.arange(1.0, 60)]
    split = {"cost": COST, "scenario": [{"weight": "1/2", "price": 8}, {"weight": "1/2", "price": 12}]}
    assert bootstrap(case(demand, split), SOLVED, 30).w == bootstrap(case(demand), SOLVED, 30).w


def test_refusals_and_defaults(case):
    with pytest.raises(InputError, match="needs data"):
        bootstrap(case_from_table({"cost": 1, "price": 2, "demand": "uniform(0, 1)"}), SOLVED)
    with pytest.raises(InputError, match="from 20"):
        bootstrap(case([[1, 2]]), SOLVED, 3)
    assert default_resamples(100) >= default_resamples(5000) > default_resamples(10**6) == 0
