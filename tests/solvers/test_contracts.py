"""Terms of trade. Expected values are worked by hand from the profits' definitions, or by brute force on them."""

import csv
import json
from fractions import Fraction
from math import exp, inf

import numpy as np
import pytest

import analyzer
from analyzer import InputError
from analyzer.game import case_from_table
from analyzer.solvers.numerical import analyze_numerically
from analyzer.studies import sweep
from tests.cli.running import run
from tests.soundness.models.kinds import generate
from tests.soundness.trial import RIGHT, trial

UNIFORM = {"cost": 2, "price": 10, "demand": "uniform(0, 100)"}
FLAGS = ("--cost", "2", "--price", "10", "--demand", "uniform(0, 100)", "--no-symbolic")


def solved(model=UNIFORM, **more):
    return analyzer.analyze(**(model | more), symbolic=False)


def scenarios(*rows, **table):
    rows = [{"weight": f"1/{len(rows)}", "price": price, "demand": demand} for price, demand in rows]
    return case_from_table({"cost": 1, "scenario": rows, **table})


def exactly(*numbers):
    return [Fraction(number.exact) for number in numbers]


def by_definition(q, w, prices, demands, c, s=0, b=0, r=0, share=0):
    """Both profits, for equally likely rows."""
    unsold = np.maximum(q - demands, 0).mean()
    takings = (prices * np.minimum(q, demands)).mean() + s * unsold
    retailer = (1 - share) * takings + r * unsold - b * np.maximum(demands - q, 0).mean() - w * q
    return (w - c) * q + share * takings - r * unsold, retailer


def test_every_term_at_once_on_a_uniform_law():
    # With F = q/100: m = 6 - 3.5F, and u = 9q - 0.0675q^2.
    best = solved(salvage=1, shortage=1, buyback=2, revenue_share=0.5).equilibrium
    assert exactly(best.q, best.w, best.supplier_profit) == [Fraction(200, 3), Fraction(11, 3), 300]
    assert exactly(best.retailer_profit, best.service_level) == [Fraction(250, 9), Fraction(2, 3)]
    assert exactly(best.efficiency, best.supplier_share) == [Fraction(2950, 9) / 355, Fraction(2700, 2950)]


@pytest.mark.parametrize("number", [0, 1, 2, 4])
def test_random_terms_against_the_oracle(number):
    assert trial(generate("contracts", number)).grade in RIGHT


def test_rows_with_their_own_prices(tmp_path):
    prices, demands = np.array([9, 12, 7, 10, 15, 8.0]), np.array([3, 5, 8, 8, 13, 21.0])
    (tmp_path / "rows.csv").write_text("p,d\n" + "".join(f"{p},{d}\n" for p, d in zip(prices, demands, strict=True)))
    demand = {"data": str(tmp_path / "rows.csv"), "column": "d", "price_column": "p", "fit": "empirical"}
    case = case_from_table({"cost": 2, "demand": demand})
    result = analyzer.analyze(case, salvage=0.5, shortage=1, buyback=2, revenue_share=0.3, bootstrap=40)

    def outcome(q):
        gross = [by_definition(x, 0, prices, demands, 2, 0.5, 1, 2, 0.3)[1] for x in (q - 0.5, q)]
        w = 2 * (gross[1] - gross[0])
        return (*by_definition(q, w, prices, demands, 2, 0.5, 1, 2, 0.3), w, q)

    best, expected = result.equilibrium, max(map(outcome, demands))
    assert list(map(float, (best.supplier_profit, best.retailer_profit, best.w, best.q))) == pytest.approx(expected)
    assert result.bootstrap.supplier_profit.low < expected[0] < result.bootstrap.supplier_profit.high


def test_the_bootstrap_of_a_fitted_family_follows_the_terms(tmp_path):
    rows = np.random.default_rng(1).normal(100, 15, 2000)
    (tmp_path / "rows.csv").write_text("d\n" + "\n".join(f"{row:.3f}" for row in rows))
    result = solved(demand={"data": str(tmp_path / "rows.csv"), "fit": "normal"}, revenue_share=0.8, bootstrap=20)
    for name in ("w", "q", "supplier_profit"):
        assert getattr(result.bootstrap, name).median == pytest.approx(float(getattr(result.equilibrium, name)), 0.01)


@pytest.mark.parametrize(
    ("terms", "key"),
    [
        ({"salvage": 2}, "salvage"),
        ({"shortage": -1}, "shortage"),
        ({"buyback": -1}, "contract.buyback"),
        ({"buyback": 10.01}, "contract.buyback"),
        ({"buyback": 6, "revenue_share": 0.5}, "contract.buyback"),
        ({"revenue_share": 1}, "contract.revenue_share"),
        ({"cost": 20, "salvage": 11}, "salvage"),
        ({"shortage": 1, "demand": "pareto(1, 1)"}, "shortage"),
        ({"salvage": "log(-1)"}, "salvage"),
        ({"wholesale": -1}, "wholesale"),
    ],
)
def test_terms_that_make_no_sense_are_refused(terms, key):
    with pytest.raises(InputError) as refusal:
        solved(**terms)
    assert refusal.value.key == key


@pytest.mark.parametrize("demands", [("uniform(0, 10)", "uniform(0, 20)"), ("poisson(3)", "poisson(9)")])
def test_the_marginal_revenue_is_examined_where_demand_lies(demands):
    """A buyback of 3 is above the low price, which matters only where that market outweighs the other."""
    case = scenarios((10, demands[0]), (2, demands[1]), contract={"buyback": 3})
    for analyse in (analyzer.analyze, lambda case: analyze_numerically(case.game, 8, "")):
        with pytest.raises(InputError, match=r"too high.*when demand is near"):
            analyse(case)


def test_a_buyback_above_the_lowest_price_can_be_proved_harmless():
    # -m' = (7/20 - 1/10)/2 up to 10, and 7/40 beyond. Up to 10, u' = 5 - 0.475q; beyond, u' = 4 - 0.425q.
    case = scenarios((2, "uniform(0, 10)"), (10, "uniform(0, 20)"), contract={"buyback": 3})
    result = analyzer.analyze(case, symbolic=False)
    assert (result.evidence, result.equilibrium.kind, result.equilibrium.q.exact) == ("symbolic", "kink", "10")


def test_a_shortage_penalty_can_start_trade_at_a_loss():
    result = solved(cost=12, shortage=10)  # u = q(8 - q/5), and the retailer earns q^2/10 - 500.
    best = result.equilibrium
    assert exactly(best.q, best.w, best.retailer_profit) == [20, 16, -460]
    assert result.price_of_anarchy is best.efficiency is best.supplier_share is None
    assert "retailer makes a loss" in " ".join(result.notes)
    assert solved(cost=12, shortage=2).verdict == "no_trade"


def test_with_no_cost_the_transfers_can_rise_for_ever():
    heavy = {"cost": 0, "price": 1, "demand": "pareto(1, 1)"}
    assert solved(heavy).verdict == "multiple"
    assert solved(heavy, revenue_share=0.1).verdict == "none"
    assert solved(heavy, salvage=-0.1).verdict == "unique"
    assert solved(heavy, demand="exponential(mean=1)", buyback=1).verdict == "none"


def test_a_buyback_at_the_full_price_gives_the_supplier_the_whole_chain():
    best = solved(buyback=10).equilibrium
    assert exactly(best.q, best.w, best.supplier_profit, best.efficiency) == [80, 10, 320, 1]
    assert float(solved(buyback=10, demand="exponential(mean=1)").equilibrium.q) == pytest.approx(np.log(5))
    for demand in ("uniform(0, 100)", {"values": [1, 2], "probabilities": [0.5, 0.5]}):
        assert solved(buyback=10, cost=0, demand=demand).verdict == "multiple"


def test_the_fallback_knows_the_terms():
    result = solved(demand=lambda x: 0.01 * (x < 100), salvage=1, shortage=1, buyback=2, revenue_share=0.5, wholesale=4)
    best = result.equilibrium
    assert result.evidence == "numerical"
    found = (best.q, best.w, best.supplier_profit, best.retailer_profit, best.service_level, result.at_wholesale.q)
    assert list(map(float, found)) == pytest.approx([200 / 3, 11 / 3, 300, 250 / 9, 2 / 3, 400 / 7], 1e-6)


@pytest.mark.parametrize("demand", ["uniform(-100, 100)", {"density": "1", "support": [-100, 100]}, "logistic(0, 10)"])
def test_the_fallback_puts_no_penalty_on_negative_demand(demand):
    mean = 10 * np.log(2) if demand == "logistic(0, 10)" else 25
    case = case_from_table(UNIFORM | {"demand": demand, "shortage": 1})
    (best,) = analyze_numerically(case.game, 8, "").solution.equilibria
    q, w = float(best.q), float(best.w)
    sold = q / 2 - q**2 / 400 if mean == 25 else mean - 10 * np.log1p(exp(-q / 10))
    assert float(best.retailer_profit) == pytest.approx(10 * sold - (mean - sold) - w * q, 1e-6)


def test_a_term_that_cancels_to_zero_is_not_called_negative():
    assert float(solved(revenue_share="log(6) - log(2) - log(3)").equilibrium.q) == pytest.approx(40)


def test_coordination_of_a_uniform_law():
    found = solved(cost=0.2, price=0.8, demand="uniform(0, 1)").coordination
    buyback, share = found.buyback, found.revenue_share
    assert exactly(buyback.low, buyback.high, buyback.w_low) == [Fraction(2, 5), Fraction(3, 5), Fraction(1, 2)]
    assert exactly(share.low, share.high, share.w_high) == [Fraction(1, 2), Fraction(3, 4), Fraction(1, 20)]
    numerical = solved(cost=0.2, price=0.8, demand=lambda x: 1.0 * (x < 1)).coordination
    assert (float(numerical.buyback.high), numerical.buyback.high.upper) == (pytest.approx(0.6), None)
    assert solved(buyback=1).coordination is solved(demand="50").coordination is None


@pytest.mark.parametrize("name", ["buyback", "revenue_share"])
def test_at_each_end_of_a_discrete_range_one_firm_just_breaks_even(name):
    demands = np.array([2, 4, 5, 7, 9, 12, 13, 20.0])
    result = solved(demand=demands, salvage=0.5, shortage=0.25)
    before, found = result.equilibrium, getattr(result.coordination, name)
    for firm, end, profit in ((0, "low", before.supplier_profit), (1, "high", before.retailer_profit)):
        term = {"r" if name == "buyback" else "share": float(getattr(found, end))}
        w = float(getattr(found, f"w_{end}")) - 1e-9
        outcomes = {q: by_definition(q, w, 10, demands, 2, 0.5, 0.25, **term) for q in demands}
        order = max(outcomes, key=lambda q: outcomes[q][1])
        assert order == max(outcomes, key=lambda q: sum(outcomes[q])) == float(result.coordination.q)
        assert outcomes[order][firm] == pytest.approx(float(profit))


def test_a_coordinating_buyback_stays_below_the_price_of_a_market_of_its_own():
    found = analyzer.analyze(scenarios((20, "uniform(0, 10)"), (6, "uniform(10, 20)")), symbolic=False).coordination
    assert found.buyback.high.exact == "6" and "capped" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("w", "expected"), [(12, [0, 0, -50]), (11, [0, 0, -50]), (7, [50, 225, 50]), (3, [100, 0, 350])]
)
def test_the_outcome_at_a_given_price(w, expected):
    result = solved(salvage=1, shortage=1, buyback=2, wholesale=w)  # m = 11 - 8q/100, and I = q^2/200.
    given = result.at_wholesale
    assert exactly(given.q, given.supplier_profit, given.retailer_profit) == expected
    assert (result.g(w), result.supplier_profit(w), result.supplier_profit([w])[0]) == (expected[0], *[expected[1]] * 2)


@pytest.mark.parametrize("count", [1, 100])
def test_an_array_of_prices_keeps_the_order_at_an_atom(count):
    # In floats, 0.8 - 0.1 is above 0.7. At w = p the retailer still takes the five units that it is sure to sell.
    result = solved(cost="0.2", price="0.8", demand="5", buyback="0.1")
    assert result.g([0.8] * count).tolist() == [5] * count
    assert result.supplier_profit([0.8] * count).tolist() == [3] * count
    assert result.g([0.81, 0.1, 0.09, inf] * count).tolist() == [0, 5, inf, 0] * count


def test_an_unlimited_order_ruins_a_supplier_who_buys_back_above_its_margin():
    # Each further unit brings 2, and costs 1 to make and 3 to buy back.
    result = solved(cost=1, buyback=3)
    assert result.supplier_profit(2) == result.supplier_profit([2, 5])[0] == -inf


def test_below_the_worth_of_an_unsold_unit_the_order_is_infinite():
    result = solved(buyback=3, wholesale=2)
    assert result.at_wholesale.q is None and result.g(2) == inf


def test_a_declared_parameter_keeps_its_name():
    table = UNIFORM | {"demand": "uniform(0, salvage)", "parameters": {"salvage": 100}}
    assert analyzer.analyze(case_from_table(table, overrides={"salvage": 50})).equilibrium.q.exact == "20"
    assert solved({"case": case_from_table(table)}, salvage=1).equilibrium.q.exact == "400/9"
    for arguments in (("--set", "salvage=1"), ("--salvage", "k/2", "--set", "k=2")):
        document = json.loads(run("analyze", *FLAGS, *arguments, "--format", "json").stdout)
        assert document["equilibria"][0]["q"]["exact"] == "400/9"


def test_the_figure_shows_the_profit_under_the_terms():
    curves = solved(salvage=1, shortage=1, buyback=2, revenue_share=0.5).to_dict()["curves"]
    q = np.array(curves["q"])
    assert curves["profit"] == pytest.approx(9 * q - 0.0675 * q**2, abs=1e-6)
    assert curves["m"] == pytest.approx(6 - 0.035 * q)


def test_the_guarantees_carry_over_to_salvage_and_shortage_alone():
    model = {"cost": 2, "price": 10, "demand": "exponential(mean=10)", "salvage": 1, "shortage": 1}
    problem = solved(model).learning_problem
    assert problem.price_range == (2, 11) and problem.best_response(1 + 10 * exp(-1)) == pytest.approx(10)
    for finding in analyzer.check(**model, horizon=200, symbolic=False, workers=1).claims:
        is_guarantee = finding.id.startswith("guarantee")
        assert finding.proved == is_guarantee
        assert is_guarantee or (finding.status, "no salvage or shortage" in finding.reason) == ("not_applicable", True)
    checked = analyzer.check(**model, buyback=1, symbolic=False, workers=1)
    assert {finding.status for finding in checked.claims} == {"not_applicable"}
    with pytest.raises(InputError, match="only the supplier"):
        analyzer.simulate(**model, learner="etc-ftl", horizon=100)


@pytest.mark.parametrize(
    ("name", "more"), [("buyback", {}), ("r", {"contract": {"buyback": "r"}, "parameters": {"r": 1}})]
)
def test_a_sweep_varies_a_term_and_gives_the_ratios(tmp_path, name, more):
    sweep(case_from_table(UNIFORM | more), [f"{name}=0:12:3"], tmp_path / "sweep.csv", workers=1)
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    assert [rows[0][name] for name in ("efficiency", "service_level")] == ["0.75", "0.4"]
    assert float(rows[1]["q"]) == pytest.approx(400 / 7) and rows[2]["verdict"] == "error"


def test_a_flat_profit_beyond_all_demand_is_an_interval_of_orders():
    # Units are free, and the retailer gets 5 for one whether it sells or not: at w = 5 any order from 8 up is best.
    result = solved(cost=0, price=5, demand="0.5*atom(3) + 0.5*atom(8)", buyback=5)
    assert result.verdict == "multiple" and "interval of orders" in result.reason
    assert exactly(result.equilibria[0].w, result.equilibria[0].supplier_profit) == [5, Fraction(55, 2)]
