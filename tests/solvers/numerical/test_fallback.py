"""The numerical fallback, against closed forms and against quadrature written separately for each model."""

import math
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from analyzer.algebra.expr import ONE, num
from analyzer.analysis import analyze_game
from analyzer.enclosures.budget import precision
from analyzer.errors import CannotEnclose, InputError
from analyzer.game import case_from_table
from analyzer.game.stage import Game, Scenario
from analyzer.laws.kinds import Constant, Empirical, FormulaKind, Mixture, Opaque, Spline
from analyzer.results.analysis import Evidence, Kind, Truth, Verdict
from analyzer.solvers import numerical
from analyzer.solvers.numerical import analyze_numerically

mp = mpmath.MPContext()
mp.dps = 45
COST = mp.mpf(1) / 5
PRICES, COSTS = "uniform(0.5, 1)", "uniform(0.1, 0.3)"


@pytest.fixture(autouse=True)
def ample_time(monkeypatch):
    """The fallback gives fewer digits when the wall clock presses, and a busy machine must not fail these tests."""
    monkeypatch.setattr(numerical, "_SECONDS", 300.0)
    monkeypatch.setattr(numerical, "_REFINING_SECONDS", 120.0)


def typed(formula, low=0, high="inf", kind="density"):
    return {kind: formula, "support": [low, high]}


def game(demand, cost="0.2", price="1"):
    return case_from_table({"cost": cost, "price": price, "demand": demand}).game


def of_law(demand, price=None, paired=False):
    return Game((Scenario(ONE, Constant(ONE / 5), price or Constant(ONE), demand, paired),))


def opaque(function, low=0.0, high=math.inf, kind=FormulaKind.DENSITY):
    return of_law(Opaque(kind, function, low, high, "f"))


def analyze(model, digits=15):
    return analyze_numerically(model, digits, "a test asked")


def assert_digits(number, truth, at_least):
    """Every stated digit is right, and `at_least` of them are."""
    stated = Decimal(number.value)
    error = abs(mp.mpf(number.value) - truth)
    assert number.lower is None and number.upper is None
    assert error <= mp.mpf(10) ** stated.as_tuple().exponent
    assert error <= abs(truth) * mp.mpf(10) ** (1 - at_least)


def statuses(analysis):
    return {item.id: item for item in (*analysis.diagnosis.assumptions, *analysis.diagnosis.conditions)}


@pytest.mark.parametrize(
    ("formula", "survival", "start"),
    [
        ("sin(x)^2/x^2", lambda x: 1 - 2 / mp.pi * (mp.si(2 * x) - mp.sin(x) ** 2 / x), 0.7),
        ("abs(sin(x))*exp(-x)", lambda x: 1 - (1 - mp.exp(-x) * (mp.sin(x) + mp.cos(x))) * mp.tanh(mp.pi / 2), 0.8),
        ("exp(-floor(x))", lambda x: 1 - x * (1 - 1 / mp.e), 0.6),
        ("exp(-x)*besseli(1, x)/x", lambda x: mp.exp(-x) * (mp.besseli(0, x) + mp.besseli(1, x)), 4.2),
        ("x^(-9/10)*exp(-x)", lambda x: mp.gammainc(mp.mpf(1) / 10, x, regularized=True), 0.02),
    ],
)
def test_single_integrals_reach_the_digits_asked(formula, survival, start):
    analysis = analyze(game(typed(formula)), 20)
    q = mp.findroot(lambda x: mp.diff(lambda t: t * (survival(t) - COST), x), (start, 1.01 * start))
    (point,) = analysis.solution.equilibria
    assert (analysis.solution.verdict, analysis.solution.evidence) == (Verdict.UNIQUE, Evidence.NUMERICAL)
    assert_digits(point.q, q, 20)
    assert_digits(point.w, survival(q), 20)
    assert not any("digits" in note for note in analysis.notes)


def test_welfare_and_constants_of_a_kink():
    analysis = analyze(game(typed("Piecewise((1/5, x < 1/2), (9/5, True))", 0, 1)))
    (point,), constants = analysis.solution.equilibria, analysis.diagnosis.lipschitz
    assert (point.kind, point.q.value, point.w.value) == (Kind.KINK, "0.5", "0.9")
    assert_digits(point.retailer_profit, mp.mpf(1) / 40, 13)
    assert_digits(analysis.solution.price_of_anarchy, mp.mpf(184) / 135, 13)
    assert [float(k.number) for k in (constants.density_floor, constants.paper, constants.sharp)] == [0.2, 5, 4]
    assert analysis.solution.theorem_one_agrees is False
    assert (statuses(analysis)["lemma-1"].status, statuses(analysis)["lemma-1"].q.value) == (Truth.FAILS, "0.5")


def test_the_constant_at_the_maximum_counts_no_order_below_the_support():
    # u(w) = (w - 2)(150 - 10w) on [2, 10] peaks at 8.5, and its steepest chord from there ends at w = 2.
    constants = analyze(game("uniform(50, 150)", "2", "10")).diagnosis.lipschitz
    assert float(constants.own_units.at_maximum.number) == pytest.approx(65)
    assert float(constants.own_units.sharp.number) == pytest.approx(130)
    assert float(constants.at_maximum.number) == pytest.approx(85 / 150)


def test_a_needle_far_from_the_bulk_wins():
    needle = "0.9*exp(-x) + 0.1*exp(-(x - 6.3)^2/(2*0.00001^2))/(0.00001*sqrt(2*pi))"
    solution = analyze(game(typed(needle), cost="0.01")).solution
    assert 6.2999 < float(solution.equilibria[0].q) < 6.3
    assert len(solution.stationary_set) == 3


def test_sampled_conditions_never_hold_and_failures_have_witnesses():
    smooth, wavy = (statuses(analyze(game(typed(f)))) for f in ("exp(-x^2)", "abs(sin(x))*exp(-x)"))
    assert {smooth[name].status for name in ("ifr", "igfr", "lemma-1", "assumption-2.4")} == {Truth.UNDECIDED}
    assert wavy["igfr"].status is Truth.FAILS
    assert float(wavy["lemma-1"].q) / math.pi == pytest.approx(round(float(wavy["lemma-1"].q) / math.pi), abs=1e-5)


@pytest.mark.parametrize(
    ("model", "verdict"),
    [
        (game(typed("Piecewise((2, x < 1/3), (1/2, True))", 0, 1), cost="0"), Verdict.UNDECIDED),
        (game(typed("Piecewise((2, x < 1/3), (1/2, True))", 0, 1), cost="1e-25"), Verdict.UNIQUE),
        (game(typed("min(1, 1/x, (4 - x)/3)", 0, 4, "survival"), cost="0"), Verdict.UNDECIDED),
        (opaque(lambda x: min(1, math.floor(x) / 10), kind=FormulaKind.CDF), Verdict.UNDECIDED),
        (game("lomax(shape=0.5, scale=1)", cost="0"), Verdict.NONE),
        (game(typed("abs(sin(x))", 0, 7), cost="1"), Verdict.NO_TRADE),
        (game("0"), Verdict.NO_TRADE),
    ],
    ids=["tie", "near tie", "continuum", "tied atoms", "unbounded", "no margin", "no demand"],
)
def test_verdicts(model, verdict):
    solution = analyze(model).solution
    assert solution.verdict is verdict
    assert verdict is not Verdict.UNDECIDED or solution.open_regions


def best_order(h, weight, cost, low, high):
    return optimize.brentq(lambda q: h(q) - q * weight(q) - cost, low, high, xtol=1e-15)


def test_a_density_normalised_for_each_random_price():
    nodes, weights = np.polynomial.legendre.leggauss(12)
    prices = 0.75 + nodes / 4

    def density(x, p):
        return np.exp(-p * x**3) * (2 + np.sin(x))

    def tail(x, p):
        return integrate.quad(density, x, 6, args=(p,), epsabs=1e-14)[0]

    scales = weights / 2 * prices / [tail(0, p) for p in prices]
    q = best_order(lambda x: scales @ [tail(x, p) for p in prices], lambda x: scales @ density(x, prices), 0.2, 0.1, 1)
    analysis = analyze(game(typed("exp(-p*x^3)*(2 + sin(x))"), price=PRICES), 30)
    assert_digits(analysis.solution.equilibria[0].q, q, 11)
    assert any("of the 30 digits" in note for note in analysis.notes)


def test_demand_that_follows_both_a_random_price_and_a_random_cost():
    def mean(function):
        return integrate.dblquad(lambda c, p: 10 * p * function(p + c), 0.5, 1, 0.1, 0.3, epsabs=1e-14)[0]

    q = best_order(
        lambda x: mean(lambda r: math.exp(-r * x)), lambda x: mean(lambda r: r * math.exp(-r * x)), 0.2, 0.1, 1
    )
    for demand in ("exponential(rate=p + c)", typed("exp(-(p + c)*x)")):
        assert_digits(analyze(game(demand, COSTS, PRICES)).solution.equilibria[0].q, q, 9)


def test_a_tail_that_falls_like_a_logarithm_is_not_called_invalid():
    def slope(x):
        return mp.quad(lambda p: p * (1 + x) ** -p * (1 - p * x / (1 + x)), [0, 1]) - COST

    solution = analyze(game("lomax(p, 1)", "0.2", "uniform(0, 1)")).solution
    assert_digits(solution.equilibria[0].q, mp.findroot(slope, 1), 8)
    assert "mass lies beyond" in analyze(game(typed("1/log(e + x)", kind="survival"))).solution.reason


def test_a_cost_that_levels_off_smoothly_is_not_refused():
    # Its law has an atom at 1/4, and beside that an unbounded density.
    power = mp.log(5) + 1
    cost = (1 + (mp.mpf(3) / 4) ** power / power) / 4
    solution = analyze(game("uniform(0, 1)", "(1 + max(0, 7/4 - p)^log(5))/4", "uniform(1, 2)")).solution
    assert_digits(solution.equilibria[0].q, (1 - cost / 1.5) / 2, 6)


def test_a_kink_that_moves_with_the_price_makes_no_false_peaks():
    # Demand is uniform(0, p^2) and P is uniform(0, 1), so h(q) = (1 - q)/2 + q*log(q)/2.
    q = mp.findroot(lambda x: (1 - x) / 2 + x * mp.log(x) - mp.mpf(1) / 10, 0.15)
    solution = analyze(game("uniform(0, p^2)", "0.1", "uniform(0, 1)")).solution
    assert_digits(solution.equilibria[0].q, q, 9)
    assert len(solution.stationary_set) == 1


def test_the_floor_is_taken_over_prices():
    constants = analyze(game(typed("1 + p*(1 - 2x)", 0, 1), "p/4", "uniform(0.4, 0.8)")).diagnosis.lipschitz
    assert float(constants.density_floor.number) == pytest.approx(0.2, rel=1e-7)


def test_discrete_laws_and_paired_rows():
    rng = np.random.default_rng(3)
    demand, price = rng.integers(1, 60, 200).astype(float), rng.integers(5, 30, 200) / 10
    expected = max(np.unique(demand), key=lambda q: q * ((price * (demand >= q)).mean() - 0.2))
    analysis = analyze(of_law(Empirical(demand), Empirical(price), paired=True))
    assert (analysis.solution.equilibria[0].kind, float(analysis.solution.equilibria[0].q)) == (Kind.ATOM, expected)
    assert analysis.curve.steps()[1][0] == pytest.approx(price.mean())
    counts = np.arange(1, 40)
    prices = np.linspace(0.5, 1, 2001)[:, None]
    levels = integrate.trapezoid(2 * prices * stats.poisson.sf(counts - 1, 10 / prices), prices[:, 0], axis=0)
    point = analyze(game("poisson(10/p)", price=PRICES)).solution.equilibria[0]
    assert float(point.q) == counts[np.argmax(counts * (levels - 0.2))]


def test_scenarios_truncation_and_splines():
    halves = tuple(replace(game(law).scenarios[0], weight=ONE / 2) for law in ("truncated(uniform(-1, 5), 0, 1)", "2"))
    assert analyze(Game(halves)).solution.equilibria[0].q.value == "2"
    ramp = Spline((Fraction(0), Fraction(1, 2), Fraction(1)), ((Fraction(0), Fraction(2)), (Fraction(1), Fraction(2))))
    assert_digits(analyze(of_law(ramp)).solution.equilibria[0].q, mp.sqrt(mp.mpf(4) / 15), 12)


@pytest.mark.parametrize(
    ("model", "q", "digits"),
    [
        (opaque(lambda x: 3 * math.exp(-x)), 1 - mp.lambertw(mp.e / 5), 11),
        (opaque(lambda x: 1 - math.exp(-x), kind=FormulaKind.CDF), 1 - mp.lambertw(mp.e / 5), 9),
        (opaque(lambda x: 0.2 if x < 0.3 else 2.0, 0, 0.77), mp.mpf(67) / 200, 11),
        (opaque(lambda x: float(3 < x < 9)), mp.mpf(39) / 10, 11),
        (
            opaque(lambda x: (1 - x) ** -0.5, 0, 1),
            mp.findroot(lambda x: (2 - 3 * x) / 2 / mp.sqrt(1 - x) - COST, 0.5),
            8,
        ),
    ],
)
def test_python_functions(model, q, digits):
    assert_digits(analyze(model).solution.equilibria[0].q, q, digits)


@pytest.mark.parametrize(
    ("model", "key", "words"),
    [
        (game(typed("sin(x)^2/x")), "demand.density", "not integrable"),
        (game(typed("abs(sin(x))/x^2")), "demand.density", "not integrable at x = 0"),
        (game(typed("gamma(x + 1)")), "demand.density", "not integrable"),
        (game(typed("0.9999999 + sin(20x)", 0, 1)), "demand.density", "negative"),
        (game(typed("exp(-x)*(p - 0.6 + abs(sin(x)))"), price=PRICES), "demand.density", "negative.*when p ="),
        (game(typed("sqrt(sin(x))*exp(-x)")), "demand.density", "undefined"),
        (game(typed("sqrt(x - 1)^4*abs(sin(x))*exp(-x)")), "demand.density", "as it was typed"),
        (game(typed("exp(log(100.9 - x))^2", 100, 101)), "demand.density", "as it was typed"),
        (game("exponential(mean=1 + sqrt(p - 0.6)^2)", price=PRICES), "demand", "as it was typed.*when p = 0.5"),
        (game(typed("x + sin(4*pi*x)/5", 0, 1, "cdf")), "demand.cdf", "falls"),
        (game(typed("x/2", 0, 1, "cdf")), "demand.cdf", "does not end at 1"),
        (game(typed("(1 - exp(-x))/2", kind="cdf")), "demand.cdf", "does not rise to 1"),
        (game("normal(1, p - 0.7 + c)", COSTS, PRICES), "demand", "sd must be positive"),
        (game("uniform(0, 1)", cost="normal(0.2, 0.1)"), "cost", "negative"),
        (Game((replace(game("1").scenarios[0], weight=5 * ONE),)), "scenario.weight", "sum to 1"),
        (of_law(Mixture((ONE, ONE), (Constant(ONE), Constant(2 * ONE)))), "demand", "do not sum to 1"),
        (opaque(lambda x: None), "demand.density", "not a number"),
        (opaque(lambda x: 0.0), "demand.density", "no mass"),
    ],
)
def test_bad_models_are_refused(model, key, words):
    with pytest.raises(InputError, match=words) as caught:
        analyze(model)
    assert caught.value.key == key


def test_side_conditions_that_hold_up_to_the_end_of_the_support():
    # The density is 2(1 - x), so u' = (1 - q)(1 - 3q) - 1/5.
    point = analyze(game(typed("sqrt(1 - x)^2", 0, 1))).solution.equilibria[0]
    assert_digits(point.q, (2 - mp.sqrt(mp.mpf(8) / 5)) / 3, 13)


def test_a_marginal_revenue_that_rises_only_far_in_the_tail_is_refused():
    # m - 1/2 = 5 e^-q - e^(-0.85 q)/20 has its least value, -1.4e-14, at q = 31.8.
    rows = [
        {"weight": 0.5, "price": price, "demand": f"exponential(rate={rate})"}
        for price, rate in ((10.5, 1), (0.4, 0.85))
    ]
    with pytest.raises(InputError, match=r"too high.*near 3"):
        analyze(case_from_table({"cost": 1, "scenario": rows, "contract": {"buyback": 0.5}}).game)


def test_no_point_of_a_plateau_is_given_as_a_peak():
    solution = analyze(game(typed("min(1, 1/x, (4 - x)/3)", 0, 4, "survival"), cost="0")).solution
    assert not solution.stationary_set and not solution.candidates


def test_the_curve_and_the_callers_precision():
    before = mpmath.mp.prec, flint.ctx.prec, np.geterr()
    curve = analyze(game(typed("exp(-x)")), 30).curve
    assert (mpmath.mp.prec, flint.ctx.prec, np.geterr()) == before
    assert not curve.rigorous and curve.segments() is None and curve.breakpoints() == (0, math.inf)
    assert float(curve.weight(num(2))) == pytest.approx(math.exp(-2), rel=1e-13)
    assert float(curve.revenue(num(2))) == pytest.approx(1 - math.exp(-2), rel=1e-13)
    assert (float(curve.best_response(num(2))), float(curve.best_response(num(0)))) == (0, math.inf)
    with precision(150):
        assert abs(curve.h(num(2)) - flint.arb(-2).exp()) < 1e-30
        assert abs(curve.best_response(ONE / 2) - flint.arb(2).log()) < 1e-30


def test_running_out_of_time_is_undecided(monkeypatch):
    monkeypatch.setattr(numerical, "_SECONDS", 0.0)
    analysis = analyze(game(typed("abs(sin(x))*exp(-x)")))
    assert analysis.solution.verdict is Verdict.UNDECIDED
    assert "did not finish" in analysis.solution.reason
    with pytest.raises(CannotEnclose):
        analysis.curve.h(ONE)


def test_the_engine_falls_back_and_reports_the_same_conditions():
    fallen, proved = analyze_game(opaque(lambda x: math.exp(-x))), analyze_game(game(typed("exp(-x)")))
    assert fallen.solution.evidence is Evidence.NUMERICAL
    assert [(c.id, c.statement) for c in statuses(fallen).values()] == [
        (c.id, c.statement) for c in statuses(proved).values()
    ]


def test_the_conditions_are_worded_as_in_a_proof():
    uniform = game("uniform(0, 1)")
    proved, observed = (
        [(item.id, item.statement) for item in (*analysis.diagnosis.assumptions, *analysis.diagnosis.conditions)]
        for analysis in (analyze_game(uniform), analyze_numerically(uniform, 15, "a test"))
    )
    assert observed == proved


def test_a_function_that_stays_negative_is_called_negative():
    with pytest.raises(InputError, match="negative"):
        analyze_game(opaque(lambda x: -1.0))


@pytest.mark.parametrize("unit", [1, 0.1])
def test_a_value_that_several_counted_prices_lead_to_is_one_atom(unit):
    prices, orders = np.arange(80), np.arange(1, 20)
    h = (prices * stats.poisson.pmf(prices, 5) * stats.poisson.cdf(prices - orders[:, None], 3)).sum(axis=1)
    profits = unit * orders * (h - 0.2)
    solution = analyze(game(f"poisson(3)*(-{unit}) + {unit}*p", price="poisson(5)")).solution
    assert solution.verdict is Verdict.UNIQUE
    assert float(solution.equilibria[0].supplier_profit) == pytest.approx(profits.max(), rel=1e-11)


def test_a_function_with_many_jumps_loses_none_of_them_as_noise():
    orders = np.arange(1, 30)
    profits = orders * (stats.poisson.sf(orders - 1, 9) - 0.2)
    model = opaque(lambda x: special.gammainc(math.floor(x) + 1, 9), kind=FormulaKind.SURVIVAL)
    found = {float(peak.q): float(peak.supplier_profit) for peak in analyze(model).solution.candidates}
    assert [found.get(q) for q in (6, 7)] == pytest.approx(profits[5:7], rel=1e-8)


def test_a_function_with_too_many_jumps_is_undecided():
    solution = analyze(opaque(lambda x: math.floor(x) / 900, high=900, kind=FormulaKind.CDF)).solution
    assert solution.verdict is Verdict.UNDECIDED and "too many jumps" in solution.reason
