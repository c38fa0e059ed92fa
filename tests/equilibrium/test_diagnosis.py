"""Assumptions, failure rates and constants, against textbook facts and brute force."""

import numpy as np
import pytest
from scipy import stats

from analyzer.equilibrium.engine import analyze_game
from analyzer.model import case_from_table
from tests.equilibrium.games import analyze, holds, typed


def statuses(analysis):
    found = (*analysis.diagnosis.assumptions, *analysis.diagnosis.conditions)
    return {condition.id.removeprefix("assumption-"): condition.status for condition in found}


@pytest.mark.parametrize(
    ("demand", "ifr", "igfr"),
    [
        ("uniform(2, 3)", "holds", "holds"),
        ("exponential(rate=2)", "holds", "holds"),
        ("normal(5, 3)", "holds", "holds"),
        ("gamma(shape=3, scale=1)", "holds", "holds"),
        ("gamma(shape=0.5, scale=1)", "fails", "holds"),
        ("weibull(shape=0.5, scale=1)", "fails", "holds"),
        ("lognormal(mu=0, sigma=1)", "fails", "holds"),
        ("pareto(shape=2, scale=1)", "fails", "holds"),
        ("0.7*normal(100, 10) + 0.3*normal(300, 20)", "fails", "fails"),
        ("0.5*uniform(0, 1) + 0.5*uniform(2, 3)", "fails", "fails"),
        (typed("Piecewise((2, x < 1/3), (1/2, True))", 0, 1), "fails", "fails"),
    ],
)
def test_failure_rates(demand, ifr, igfr):
    found = statuses(analyze(demand))
    assert (found["ifr"], found["igfr"]) == (ifr, igfr)


@pytest.mark.parametrize(
    ("demand", "failing"),
    [
        ("uniform(0, 1)", {"1.3"}),
        ("exponential(rate=1)", {"2.0", "2.3"}),
        ("weibull(shape=2, scale=1)", {"1.3", "2.0", "2.3"}),
        ("lomax(shape=0.8, scale=1)", {"1.1", "2.0", "2.3"}),
        (typed("Piecewise((1/5, x < 1/2), (9/5, True))", 0, 1), {"1.3", "2.4"}),
        (typed("(x - 1/3)^2", 0, 1), {"1.3", "2.3"}),
    ],
)
def test_which_assumptions_fail(demand, failing):
    assumptions = {name: status for name, status in statuses(analyze(demand)).items() if name[0].isdigit()}
    assert {name for name, status in assumptions.items() if status != "holds"} == failing
    assert "undecided" not in assumptions.values()


def test_the_kink_of_the_errata_meets_assumption_one_and_breaks_the_lemma():
    analysis = analyze(typed("Piecewise((1/4, x < 1), (3/2*exp(-2(x - 1)), True))"), cost="0")
    found = statuses(analysis)
    assert [found[name] for name in ("1.1", "1.2", "1.3", "lemma-1")] == ["holds", "holds", "holds", "fails"]
    assert analysis.diagnosis.conditions[-1].w.exact == "3/4"


def scenario(weight, cost, demand, price=1):
    return {"weight": weight, "cost": cost, "price": price, "demand": demand}


LOW, HIGH = "uniform(0, 1)", "uniform(0, 2)"


@pytest.mark.parametrize(
    ("table", "status"),
    [
        ({"cost": "uniform(0.1, 0.3)", "price": 1, "demand": LOW}, "holds"),
        ({"cost": "p/4", "price": "uniform(1, 2)", "demand": "uniform(0, 1 + c)"}, "holds"),
        ({"cost": "uniform(0.1, 0.3)", "price": 1, "demand": "exponential(rate=1 + c)"}, "fails"),
        ({"scenario": [scenario("0.5", "0.1", LOW), scenario("0.5", "0.2", HIGH)]}, "fails"),
        ({"scenario": [scenario("0.5", "0.1", LOW), scenario("0.5", "0.2", HIGH, price=2)]}, "holds"),
        ({"scenario": [scenario("0.25", cost, demand) for cost in ("0.1", "0.2") for demand in (LOW, HIGH)]}, "holds"),
    ],
)
def test_conditional_independence(table, status):
    assert statuses(analyze_game(case_from_table(table).game))["2.2"] == status


def brute_force(law, cost, price, low, high):
    w = np.linspace(low, high, 400_001)
    profit = np.where(w < price, law.isf(np.minimum(w / price, 1)), 0) * (w - cost)
    best = profit.argmax()
    away = abs(w - w[best]) > 1e-3
    return abs(np.diff(profit) / np.diff(w)).max(), ((profit[best] - profit[away]) / abs(w[away] - w[best])).max()


@pytest.mark.parametrize(("cost", "price"), [(0.2, 0.8), (0.7, 0.9), (0.05, 1)])
def test_constants_on_the_unit_cube(cost, price):
    constants = analyze("truncated(normal(0.4, 0.3), 0, 1)", str(cost), str(price)).diagnosis.lipschitz
    law = stats.truncnorm(-4 / 3, 2, 0.4, 0.3)
    sharp, at_maximum = brute_force(law, cost, price, 0, 1)
    assert float(constants.density_floor.number) == pytest.approx(law.pdf(1), rel=1e-9)
    assert float(constants.sharp.number) == pytest.approx(sharp, rel=1e-3)
    assert float(constants.at_maximum.number) == pytest.approx(at_maximum, rel=1e-3)
    assert constants.paper_is_valid == (1 + (1 - cost) / (price * law.pdf(1)) >= sharp)


def test_only_the_constant_at_the_maximum_is_finite_for_weibull():
    constants = analyze("weibull(shape=2, scale=100)", "2", "10").diagnosis.lipschitz
    assert [c.finite for c in (constants.paper, constants.corrected, constants.sharp)] == [False] * 3
    expected = brute_force(stats.weibull_min(2, scale=100), 2, 10, 2, 10)[1]
    assert float(constants.at_maximum.number) == pytest.approx(expected, rel=1e-3)


def test_a_bounded_model_is_rescaled():
    # Dividing by 10 and by 50 gives uniform demand with c = 0.8 and p = 1, whose steepest slope is 1 + c.
    constants = analyze("uniform(0, 50)", "8", "10").diagnosis.lipschitz
    assert (constants.scaling.price_unit.exact, constants.scaling.quantity_unit.exact) == ("10", "50")
    assert holds(constants.sharp.number, "1.8") and holds(constants.paper.number, "1.2")
    assert constants.paper_is_valid is False


@pytest.mark.parametrize(
    "demand",
    ["0.5*uniform(0, 1) + 0.25*atom(5) + 0.25*pareto(shape=3, scale=6)", {"observations": [1, 2]}],
    ids=["pieces", "steps"],
)
def test_a_jump_of_the_order_at_the_cost_leaves_the_profit_lipschitz(demand):
    # The order jumps at w = c = 1/2, where the profit is zero on both sides. The steepest slope is 1.
    assert holds(analyze(demand, cost="0.5").diagnosis.lipschitz.sharp.number, 1)


def test_demand_at_a_price_of_zero_counts_toward_boundedness():
    table = {"scenario": [scenario("0.5", "0.1", LOW), scenario("0.5", "0.1", "pareto(shape=2, scale=1)", price=0)]}
    assert statuses(analyze_game(case_from_table(table).game))["2.0"] == "fails"


def test_a_price_of_zero_means_no_trade_and_hides_nothing_about_demand():
    analysis = analyze("lomax(shape=0.5, scale=1)", price="0")
    assert analysis.solution.verdict == "no_trade"
    found = statuses(analysis)
    assert (found["1.1"], found["1.2"], found["2.0"], found["1.3"]) == ("fails", "fails", "fails", "undecided")
