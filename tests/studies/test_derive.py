"""Formulas are read back by SymPy, and compared with textbook results or with a search over a grid of orders."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import sympy
from jsonschema import Draft202012Validator
from sympy import LambertW, Rational, exp

import analyzer
from analyzer.algebra.expr import less as below
from analyzer.algebra.expr import parameter
from analyzer.report.stored import json_schema
from analyzer.studies.regimes import checking, deriving
from analyzer.studies.regimes.search import RegimeSearch
from tests.cli.running import CASES, run

a, b, c, k, p, q, r, s, t = sympy.symbols("a b c k p q r s t")


@pytest.fixture(autouse=True)
def fewer_checks(monkeypatch):
    monkeypatch.setattr(checking, "_INSIDE", 5)
    monkeypatch.setattr(checking, "_BESIDE", 4)


@cache
def derived(demand, **options):
    law = {"cdf": "x^k", "support": [0, 1]} if demand == "x^k" else demand
    return analyzer.derive(**{"cost": "c", "price": "p", "demand": law, "workers": 1, **options})


def at(result, **values):
    """The outputs of the one regime of the JSON document that holds at these values."""
    point = {sympy.Symbol(name): Rational(str(value)) for name, value in values.items()}
    (regime,) = [each for each in result.to_dict()["regimes"] if sympy.sympify(sympy.sympify(each["when"])).subs(point)]
    names = ("w", "q", "supplier_profit", "retailer_profit", "price_of_anarchy")
    return {"kind": regime["kind"]} | {name: regime[name] and sympy.sympify(regime[name]).subs(point) for name in names}


def test_both_regimes_of_the_uniform_law_and_their_border():
    result = derived("uniform(a, b)")
    inner, corner, idle = result.regimes
    assert (result.uniqueness, corner.q, corner.w, idle.when) == ("unique_everywhere", a, p, c >= p)
    assert sympy.simplify(inner.q - (b - (b - a) * c / p) / 2) == 0
    kinds = [at(result, a=50, b=150, p=10, c=cost)["kind"] for cost in (4.999999, 5, 9.999999, 10)]
    assert kinds == ["stationary", "kink", "kink", "no_trade"]
    assert at(result, a=0, b=1, p=0.8, c=0.2)["price_of_anarchy"] == Rational(4, 3)
    assert inner.lipschitz["at_maximum"].subs({a: 50, b: 150, c: 2, p: 10}) == 65
    assert result.h.subs({a: 50, b: 150, p: 10, q: 75}) == Rational(15, 2)
    assert result.regime_at(a=50, b=150, c=6, p=10) is corner and result.regime_at(a=2, b=1, c=1, p=2) is None


def test_a_result_refuses_a_value_that_is_no_number_and_can_be_pickled():
    result = derived("uniform(a, b)")
    with pytest.raises(analyzer.InputError, match="finite"):
        result.regime_at(a=0, b=1, c=float("nan"), p=1)
    assert result.regimes[1].q == pickle.loads(pickle.dumps(result)).regimes[1].q == a


def test_the_report_in_each_format():
    result = derived("uniform(a, b)")
    Draft202012Validator(json_schema()).validate(result.to_dict())
    assert "checked, not proved" in " ".join(result.report().split())
    assert r"\frac" in result.report("latex") and "**" not in result.report("latex")
    assert "<mfrac>" in result.report("html") and "Regime 2" in result.report("markdown")


def test_formulas_are_written_as_a_paper_would():
    regime = derived("x^k").to_dict()["regimes"][0]
    assert (regime["w"], regime["efficiency"]) == ("(k*p + c)/(k + 1)", "(k + 2)/(k + 1)**(1 + 1/k)")


def test_lambert_w_for_the_weibull_law():
    regime, point = derived("weibull(shape=k, scale=s)").regimes[0], {k: Rational(5, 2), s: 7, c: 2, p: 9}
    branch = LambertW(c * exp(1 / k) / (k * p))
    assert abs((regime.q - s * (1 / k - branch) ** (1 / k)).subs(point).evalf(30)) < 1e-25
    assert abs((regime.w - c / (k * branch)).subs(point).evalf(30)) < 1e-25
    assert regime.lipschitz["sharp"].subs(point) == sympy.oo


def test_two_point_demand_against_a_comparison_of_its_two_orders():
    result, rng = derived("t*atom(a) + (1 - t)*atom(b)", given="a < b", price="1", seconds=8), np.random.default_rng(1)
    for cost, share, low, gap in rng.integers(1, 97, size=(20, 4)) / 97:
        regime = result.regime_at(c=cost, t=share, a=low, b=low + 3 * gap)
        assert regime.q == (a if low * (1 - cost) > (low + 3 * gap) * (1 - share - cost) else b)
    assert result.uniqueness != "unique_everywhere"


def test_a_root_with_no_closed_form_and_a_shape_at_which_formulas_fail():
    result = derived("lomax(shape=k, scale=1)", price="1")
    general, special = result.regime_at(k=2.5, c=0.25), result.regime_at(k=1, c=0.25)
    assert general.q is None and general.implicit["q"] == sympy.Symbol("q_star")
    assert general.equation.subs({k: 2, q: Rational(1, 2), c: 0}) == Rational(4, 27)  # (1 - q)/(1 + q)^3.
    assert (special.q.subs(c, Rational(1, 4)), special.w.subs(c, Rational(1, 4))) == (1, Rational(1, 2))


def test_terms_of_trade_enter_every_formula():
    found = at(derived("uniform(0, 1)", buyback="r", salvage="s", given="trade"), c=3, p=10, r=2, s=1)
    orders = np.linspace(0, 1, 160_001)
    prices, unsold = 10 * (1 - orders) + 3 * orders, orders**2 / 2
    profits = (prices - 3) * orders - 2 * unsold
    best = profits.argmax()
    retailer = 10 * (orders - unsold) + 3 * unsold - prices * orders
    expected = {"q": orders, "w": prices, "supplier_profit": profits, "retailer_profit": retailer}
    assert {name: float(found[name]) for name in expected} == pytest.approx({n: v[best] for n, v in expected.items()})


@pytest.fixture
def no_proof(monkeypatch):
    monkeypatch.setattr(deriving, "_uniqueness", lambda *arguments: None)


def test_constants_under_salvage_and_shortage(no_proof):
    result = derived("uniform(0, 1)", salvage="s", shortage="b", price="10")
    # With s = 1 and b = 2 the order is (12 - w)/11, so for c = 3 the profit's slope is (15 - 2w)/11 on [3, 12].
    assert result.regimes[0].lipschitz["sharp"].subs({s: 1, b: 2, c: 3}) == Rational(9, 11)
    assert "positive sum" in result.notes[0]


def test_a_mode_is_kept_off_the_end_at_which_formulas_fail(no_proof):
    result = derived("triangular(1, t, 2)", cost="1/3", price="1")
    assert result.regime_at(t=1) is None
    # Below the mode h = 1 - 2(q - 1)^2, so u' = 0 reads 9q^2 - 12q + 2 = 0.
    assert abs(result.regime_at(t=1.5).q.subs(t, Rational(3, 2)) - (2 + sympy.sqrt(2)) / 3).evalf(30) < 1e-25


def test_one_regime_covers_a_shape_at_which_the_density_changes_its_limit(no_proof):
    inner, _ = derived("loglogistic(shape=k, scale=1)", price="1", given="0.5 < k < 2").regimes
    assert inner.when == (c < 1) and inner.w.subs({k: 1, c: Rational(1, 4)}) == Rational(1, 2)


def test_a_constant_changes_where_the_order_of_the_density_does(no_proof):
    # Near zero the density is of order x^(ab - 1), and the sharp constant is infinite where it vanishes.
    sharp = derived("generalized_gamma(shape=a, power=b, scale=1)", price="1").regimes[0].lipschitz["sharp"]
    assert [sharp.subs({a: shape, b: 2}) == sympy.oo for shape in (0.49, 0.51)] == [False, True]


def test_a_density_that_starts_flat_at_a_moving_end(no_proof):
    result = analyzer.derive(cost="c", price=1, demand={"cdf": "exp(-1/(k*x - 1))", "support": ["1/k", "inf"]})
    assert [regime.kind for regime in result.regimes] == ["stationary", "no_trade"]
    assert result.regimes[0].implicit["w"].subs({k: 2, "q_star": 1}) == 1 - exp(-1)


def test_one_regime_holds_where_two_borders_cross(no_proof):
    # At a = 1 demand is uniform on [0, 2], and for c = 1/2 the chain's order is the breakpoint.
    result = derived("0.5*uniform(0, 1) + 0.5*uniform(a, a + 1)", price="1")
    assert at(result, a=1, c=0.5)["q"] == Rational(1, 2)
    # The gap in the support makes the sharp constant infinite, but there is none at a = 1.
    sharp = [result.regime_at(a=low, c=0.25).lipschitz["sharp"].subs({a: low, c: 0.25}) for low in (1, 1.25)]
    assert [value == sympy.oo for value in sharp] == [False, True]


def test_a_free_name_may_have_to_be_large(no_proof):
    inner = derived("uniform(20000, b)", cost="1", price="4").regime_at(b=100_000)
    assert inner.q.subs(b, 100_000) == 40_000


@pytest.mark.parametrize("price", [Rational(50_000_000), Rational(1, 10**6)])
def test_a_border_far_from_ordinary_values_is_found(price, no_proof):
    inner, corner, idle = derived("uniform(1, 3)", price=str(price)).regimes
    assert (inner.when, corner.q, idle.when) == (c < price / 2, 1, c >= price)


def test_a_random_price_enters_by_its_mean():
    result = derived("uniform(0, 1)", price="uniform(a, b)")
    assert result.uniqueness == "unique_everywhere" and sympy.simplify(result.regimes[0].w - (c + (a + b) / 2) / 2) == 0


def test_a_report_names_the_lambert_w_that_its_formulas_repeat():
    text = derived("weibull(shape=k, scale=s)").report()
    assert text.count("LambertW") == 1 and "w* = c/(k*z)" in text


def test_a_typed_density_is_kept_to_where_it_is_a_law():
    result = analyzer.derive(cost="c", price=1, demand={"density": "x^(-k)", "support": [1, "inf"]}, workers=1)
    assert (k > 1) in result.assumptions
    assert result.regime_at(k=1.5, c=0.125).q.subs({k: Rational(3, 2), c: Rational(1, 8)}) == 16


@pytest.mark.parametrize("fault", ["formula", "border"])
def test_the_check_can_fail(fault, monkeypatch):
    honest = RegimeSearch.regimes

    def dishonest(search):
        (regime, points), (idle, others) = honest(search)
        if fault == "formula":
            regime = replace(regime, formulas={**regime.formulas, "w": regime.formulas["w"] * (10**20 + 1) / 10**20})
        else:
            cost, border = parameter("c"), parameter("p") * 1001 / 1000
            regime, idle = (
                replace(regime, when=((below(cost, border),),)),
                replace(idle, when=((below(border, cost),),)),
            )
        return [(regime, points), (idle, others)]

    monkeypatch.setattr(RegimeSearch, "regimes", dishonest)
    result = analyzer.derive(cost="c", price="p", demand="uniform(0, 1)", workers=1)
    assert result.regimes[0].w is None and "failed its check" in result.notes[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--cost", "1", "--price", "2", "--demand", "uniform(0, 1)"), "no free name"),
        (("--cost", "c", "--price", "p", "--demand", "unifrom(a, b)"), "unknown name 'unifrom'"),
        (("--cost", "c", "--price", "p", "--demand", "uniform(a, b)", "--given", "b < a"), "no values"),
        (("--cost", "c", "--price", "p", "--demand", "uniform(0, 1)", "--given", "z < 1"), "unknown name 'z'"),
    ],
)
def test_bad_input(arguments, words):
    done = run("derive", *arguments)
    assert done.exit_code == 2 and words in done.stderr


def test_a_case_file_takes_free_names():
    done = run("derive", CASES / "uniform.toml", "--cost", "c", "--workers", "1")
    assert "c < 4/5" in done.stdout


def test_analyze_points_to_derive_and_gives_the_range_of_its_formulas():
    assert "derive" in run("analyze", "--cost", "c", "--price", "p", "--demand", "exponential(rate=lam)").stderr
    for cost, holds in ((2, [True, False]), (6, [False, True])):
        general = analyzer.analyze(cost=cost, price=10, demand="uniform(50, 150)").to_dict()["derivation"]["general"]
        assert [bool(sympy.sympify(general["when"]).subs({p: 100, c: each})) for each in (49, 51)] == holds


def test_analyze_states_a_border_that_it_sits_on_as_an_equation():
    result = analyzer.analyze(cost=2, price=10, demand="uniform(a, 1)", parameters={"a": 0})
    assert sympy.Eq(a, 0) in sympy.sympify(result.to_dict()["derivation"]["general"]["when"]).args


def test_analyze_honours_the_terms_in_its_formulas():
    result = analyzer.analyze(cost=3, price=10, demand="uniform(0, 1)", salvage=1, buyback=2)
    assert result.g_expression.subs("w", 5) == Rational(5, 7) and result.equilibrium.q.exact == "7/16"
    assert sympy.sympify(result.to_dict()["derivation"]["general"]["q"]).subs({c: 2, p: 6}) == Rational(1, 2)
