"""Assumptions, failure rates and constants, against textbook facts and brute force."""

from math import log

import numpy as np
import pytest
from scipy import optimize, stats

from analyzer.analysis import analyze_game
from analyzer.game import case_from_table
from tests.solvers.games import analyze, holds, typed


def statuses(analysis):
    found = (*analysis.diagnosis.assumptions, *analysis.diagnosis.conditions)
    return {condition.id.removeprefix("assumption-"): condition.status for condition in found}


@pytest.mark.parametrize(
    ("demand", "ifr", "igfr"),
    [
        ("uniform(2, 3)", "holds", "holds"),
        ("exponential(rate=2)", "holds", "holds"),
        ("normal(5, 3)", "holds", "holds"),
        ("skew_normal(50000, 12000, -2)", "holds", "holds"),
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
TWO_COSTS = {"values": [0.1, 0.2]}


@pytest.mark.parametrize(
    ("table", "status"),
    [
        ({"cost": "uniform(0.1, 0.3)", "price": 1, "demand": LOW}, "holds"),
        ({"cost": "p/4", "price": "uniform(1, 2)", "demand": "uniform(0, 1 + c)"}, "holds"),
        ({"cost": "uniform(0.1, 0.3)", "price": 1, "demand": "exponential(rate=1 + c)"}, "fails"),
        ({"scenario": [scenario("0.5", "0.1", LOW), scenario("0.5", "0.2", HIGH)]}, "fails"),
        ({"scenario": [scenario("0.5", "0.1", LOW), scenario("0.5", "0.2", HIGH, price=2)]}, "holds"),
        ({"scenario": [scenario("0.25", cost, demand) for cost in ("0.1", "0.2") for demand in (LOW, HIGH)]}, "holds"),
        # The middle of the price range is no typical price: a law is void there, or differs only there.
        ({"cost": TWO_COSTS, "price": LOW, "demand": "uniform(0, c*abs(p - 1/2))"}, "fails"),
        ({"cost": TWO_COSTS, "price": LOW, "demand": "uniform(0, 1 + c*(p == 1/2))"}, "undecided"),
        (
            {
                "scenario": [
                    scenario("0.5", "0.1", LOW, price=typed("(x - 1/2)^2", 0, 1)),
                    scenario("0.5", "0.2", HIGH, price=typed("(x - 1/2)^4", 0, 1)),
                ]
            },
            "fails",
        ),
        ({"cost": {"values": [0]}, "price": 1, "demand": "uniform(0, 1 + c)"}, "undecided"),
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


@pytest.mark.parametrize("price", ["0", "(1 + sqrt(2))^2 - 3 - 2sqrt(2)", {"values": [0]}, {"observations": [0, 0]}])
def test_a_price_of_zero_means_no_trade_and_hides_nothing_about_demand(price):
    analysis = analyze("lomax(shape=0.5, scale=1)", price=price)
    assert analysis.solution.verdict == "no_trade"
    found = statuses(analysis)
    assert (found["1.1"], found["1.2"], found["2.0"], found["1.3"]) == ("fails", "fails", "fails", "undecided")


@pytest.mark.parametrize(
    ("free", "bounded"),
    [("exponential(rate=1)", "fails"), (HIGH, "holds"), ("0.5*atom(0.5) + 0.5*uniform(0, 1)", "holds")],
)
@pytest.mark.parametrize("by_scenario", [False, True])
def test_demand_at_a_price_of_zero_can_break_the_floor(free, bounded, by_scenario):
    table = {"cost": "0.1", "price": {"values": [0, 1]}, "demand": f"p*{LOW} + (1 - p)*({free})"}
    if by_scenario:
        table = {"scenario": [scenario("0.5", "0.1", LOW), scenario("0.5", "0.1", free, price=0)]}
    found = statuses(analyze_game(case_from_table(table).game))
    assert (found["2.0"], found["2.3"]) == (bounded, "fails")


def test_rows_with_a_price_of_zero_set_the_unit_of_quantity(tmp_path):
    (tmp_path / "rows.csv").write_text("sold,price\n1,1\n2,1\n7,0\n")
    table = {"cost": "0.1", "demand": {"data": "rows.csv", "column": "sold", "price_column": "price"}}
    scaling = analyze_game(case_from_table(table, folder=tmp_path).game).diagnosis.lipschitz.scaling
    assert scaling.quantity_unit.exact == "7"


@pytest.mark.parametrize(
    "density", ["x*(cos(x) - cos(1 + 1e-60))", "Piecewise((x, x < 1/2), (cos(x) - cos(1 + 1e-60), True))"]
)
def test_a_floor_of_zero_is_seen_beside_a_value_that_rounds_to_zero(density):
    analysis = analyze(typed(density, 0, 1))
    assert statuses(analysis)["2.3"] == "fails"
    assert analysis.diagnosis.lipschitz.density_floor.number.exact == "0"


@pytest.mark.parametrize(
    ("demand", "sharp"),
    [
        # g(w) = 1 - w/2, so u'(w) = 1.1 - w.
        (typed("(x > 0.5)", "0.2", 1), 1.1),
        # g(w) = 2/w^(1/3), and u' is steepest at w = c, where it is g(c).
        ("truncated(pareto(shape=3, scale=2), 1, inf)", 2 * 5 ** (1 / 3)),
    ],
)
def test_a_gap_below_all_demand_is_no_jump_however_it_is_cut(demand, sharp):
    assert holds(analyze(demand).diagnosis.lipschitz.sharp.number, sharp, slack=1e-12)


def test_room_above_all_demand_does_not_count_as_an_order():
    # g(w) = log(2 - w), and the chord to the peak is steepest from w = 0.
    best = optimize.brentq(lambda w: log(2 - w) - (w - 0.8) / (2 - w), 0.8, 1, xtol=1e-15)
    chord = (log(2 - best) * (best - 0.8) + 0.8 * log(2)) / best
    constants = analyze(typed("max(0, 2 - exp(x))", 0, 3, kind="survival"), cost="0.8").diagnosis.lipschitz
    assert holds(constants.at_maximum.number, chord, slack=1e-12)


@pytest.mark.parametrize(
    ("prices", "costs"), [(("(1 + sqrt(2))^2", "3 + 2sqrt(2)"), ("0.1", "0.1")), ((1, 1), ("min(p/pi, 0.1)", "0.1"))]
)
def test_scenarios_share_a_price_and_cost_however_those_are_written(prices, costs):
    rows = [scenario("0.5", *row) for row in zip(costs, (LOW, "exponential(rate=1)"), prices, strict=True)]
    assert statuses(analyze_game(case_from_table({"scenario": rows}).game))["1.3"] == "holds"


def test_infinite_revenue_is_not_blamed_on_the_mean_of_demand():
    # E[D] = E[P]/2 = 3/2, but E[PD] = E[P^2]/2 is infinite.
    means = analyze("uniform(0, p)", price="pareto(shape=1.5, scale=1)").diagnosis.assumptions[0]
    assert (means.status, means.detail) == ("fails", "E[D] or E[PD] is infinite")
