"""A model spelled so that floats overflow or underflow has the answer of its plain spelling, in every float path."""

import math
from decimal import Decimal

import mpmath
import numpy as np
import pytest
from scipy import optimize, stats

from analyzer.algebra.expr import INF, ZERO, P, X
from analyzer.algebra.functions import call
from analyzer.errors import InputError
from analyzer.game import case_from_objects
from analyzer.game.sampler import Sampler
from analyzer.game.tables.formulas import float_formula
from analyzer.laws.kinds import FormulaKind
from analyzer.results.analysis import Verdict
from analyzer.solvers import numerical
from analyzer.solvers.certified.engine import prove_game
from analyzer.solvers.numerical.evaluator import Clock, FloatEvaluator

mp = mpmath.MPContext()
mp.dps = 30
EXPONENTIAL = 1 - mp.lambertw(mp.e / 5)  # q* for exp(-x) where the cost is a fifth of the mean price.
PRICES = "uniform(1, 2)"


@pytest.fixture(autouse=True)
def ample_time(monkeypatch):
    monkeypatch.setattr(numerical, "_SECONDS", 300.0)
    monkeypatch.setattr(numerical, "_REFINING_SECONDS", 120.0)


def typed(formula, low=0, high="inf", kind="density"):
    return {kind: formula, "support": [low, high]}


def game(demand, cost="0.2", price="1"):
    return case_from_objects(cost=cost, price=price, demand=demand).game


def solve(model, digits=10):
    return numerical.analyze_numerically(model, digits, "a test asked").solution


def assert_digits(number, truth, at_least=9):
    error = abs(mp.mpf(number.value) - mp.mpf(truth))
    assert error <= mp.mpf(10) ** Decimal(number.value).as_tuple().exponent
    assert error <= abs(mp.mpf(truth)) * mp.mpf(10) ** (1 - at_least)


@pytest.mark.parametrize(
    ("formula", "q", "w"),
    [
        ("abs(sin(x/300))*exp(-x/1000)*x^100/(1 + x^101)", "273.539309288871953", "0.497322983036159518"),
        ("abs(sin(x))*x^200*exp(-x)", "176.451368714267163", "0.964784536992072423"),
    ],
)
def test_a_part_or_the_whole_overflows(formula, q, w):
    (point,) = solve(game(typed(formula), cost="0.1")).equilibria
    assert_digits(point.q, q)
    assert_digits(point.w, w)


@pytest.mark.parametrize(
    "model",
    [
        game(typed("exp(-5000 - x)")),
        game(typed("10^400*exp(-x)")),
        game(typed("exp(-x)*(1 + x)^900/(1 + 2x + x^2)^450")),
        game(typed("uppergamma(1, x + 900)")),
        game(typed("sin(exp(-x - 900))")),
        game(typed("1 - tanh(x/2 + 15)")),
        game(typed("10^400*exp(-x)/(10^400 + exp(-x))", kind="survival")),
        game(typed("exp(900p - x)"), "0.3", PRICES),
        game(typed("exp(-900p - x)"), "0.3", "0.5*1 + 0.5*2"),
        game("exponential(mean=1)", "(p + 1/2)*(2 + p)^900/(4 + 4p + p^2)^450*0.15", PRICES),
        game("exponential(mean=1)", "log(1 + exp(800.2)) - log(1 + exp(-800.2)) - 800"),
        game(lambda x: 1e300 * math.exp(-x)),
    ],
)
def test_spellings_of_the_exponential(model):
    assert_digits(solve(model).equilibria[0].q, EXPONENTIAL)


def test_cancellation_under_a_random_price_costs_digits():
    # At p = 1, floats round all of the density beyond x = 6 to zero: e^-6 of its mass.
    evaluator = FloatEvaluator(Clock(300), 1e-18)
    evaluator.record_cancellation(1 - call("tanh", X / 2 + 16 * P), ZERO, INF, {P: 1.0}, FormulaKind.DENSITY)
    assert evaluator.relative_error > math.exp(-6)


def test_the_note_gives_an_integral_beyond_floats():
    notes = numerical.analyze_numerically(game(typed("10^400*exp(-x/2)")), 6, "a test asked").notes
    assert any("about 2.0e+400" in note for note in notes)


@pytest.mark.parametrize(
    ("formula", "words"),
    [("exp(exp(x))", "its tail"), ("exp(-5000)*x", "its tail"), ("x^(-400)*exp(-x)", "at x = 0")],
)
def test_a_density_that_is_not_integrable_is_still_refused(formula, words):
    with pytest.raises(InputError, match=f"not integrable.*{words}"):
        solve(game(typed(formula)))


def overflowing(x):
    return float(np.exp(-x / 1000) * np.float64(x) ** 100 / (1 + np.float64(x) ** 101))


@pytest.mark.parametrize(
    ("demand", "words"),
    [
        (typed("x^2*exp(-x/1e120)"), "lies beyond"),
        (typed("exp(-1e40*x)"), "lies below"),
        (typed("exp(-1e20 - x)"), "beyond the range"),
        (overflowing, "overflows floating point at x = 1127"),
        (lambda x: x**200 * math.exp(-x), "overflows floating point at x = 34.7"),
    ],
)
def test_a_valid_model_out_of_reach_is_undecided(demand, words):
    solution = solve(game(demand))
    assert solution.verdict is Verdict.UNDECIDED and words in solution.reason


def test_a_harmless_overflow_in_a_python_function_is_let_be():
    # Uniform on (0, 1), up to a fall over a width of 1e-9.
    assert float(solve(game(lambda x: 1 / (1 + np.exp(1e9 * (x - 1))))).equilibria[0].q) == pytest.approx(0.4)


def test_a_stationary_point_keeps_its_place_where_the_slope_is_zero_again_far_off():
    # At no cost u' is zero beyond the support. On (17, 19), h(q) = 1 - (27 + 3(4 - (19 - q)^2)/4)/45.
    density = typed("Piecewise((3, x < 12), (0, x < 17), (57/2 - 3x/2, x < 19), (144/5 - 6x/5, True))", 3, 24)
    root = mp.findroot(lambda q: 15 + 3 * (19 - q) ** 2 / 4 - q * 3 * (19 - q) / 2, 18.4)
    assert_digits(solve(game(density, cost="0")).stationary_set[0].q, root)


def test_rounding_noise_at_a_double_zero_is_not_called_negative():
    # The density is (x - 18)^6 written out, so that with t = (18 - q)/3 the survival function is t^7.
    expanded = " + ".join(f"({math.comb(6, k) * (-18) ** (6 - k)})*x^{k}" for k in range(7))
    assert_digits(solve(game(typed(expanded, 15, 18))).equilibria[0].q, 15, 6)


def in_floats(table):
    law = game(table).scenarios[0].demand
    return FloatEvaluator(Clock(100), 1e-40).integrand(law.formula, law.low, law.high, {}, law.kind).function


def test_rounding_under_a_root_is_not_called_undefined():
    law = typed("1 + (1 - sech(x)*(3 + x)^900/(9 + 6*x + x^2)^450)^log(5)", 0, 1)
    x = np.geomspace(1e-17, 1e-9, 50)
    assert in_floats(law)(x) == pytest.approx(np.ones(50), abs=1e-12)


def test_cancellation_inside_an_incomplete_function_is_seen():
    law = typed("gammaq(1/2, x + cosh(20 + x)^2 - sinh(20 + x)^2 - 1)", 1, 2, "survival")
    assert in_floats(law)(np.array([1.5]))[0] == pytest.approx(math.erfc(1.5**0.5), rel=1e-14)


def test_a_family_whose_survival_function_is_an_integral():
    law = stats.skewnorm(3, 120, 15)
    q = optimize.brentq(lambda x: law.sf(x) - x * law.pdf(x) - 0.2, 90, 130, xtol=1e-13)
    assert_digits(solve(game("skew_normal(120, 15, 3)")).equilibria[0].q, q)
    assert solve(game("logser(0.9)")).verdict == "undecided"


def test_an_expanded_polynomial_that_cancels_costs_digits(monkeypatch):
    monkeypatch.setattr(numerical, "_REFINING_SECONDS", 0.0)  # Floats alone must know their error.
    terms = ["-35341406", "12690066/5", "-1517943/20", "30244/25", "-21681/2000", "2589/50000", "-103/1000000"]
    expanded = " + ".join(f"({term})*x^{k}" for k, term in enumerate(terms))
    density = f"Piecewise((3, x < 80), ({expanded}, x < 90), (0, x < 105), (23/2, True))"

    def f(x):
        return mp.polyval([mp.mpmathify(term) for term in reversed(terms)], x)

    found = solve(game(typed(density, 45, 115), cost="0"), 15).stationary_set
    points = [point for point in found if 80 < float(point.q) < 90]
    assert len(points) == 3
    for point in points:
        assert_digits(point.q, mp.findroot(lambda q: mp.quad(f, [q, 90]) + 115 - q * f(q), float(point.q)), 5)


def test_draws_and_tables():
    model = game(typed("exp(-x)*(1 + x)^400/(1 + 2x + x^2)^200"))
    draws = Sampler(model)(np.random.default_rng(0), 100_000)[2]
    assert np.mean(draws > 5) == pytest.approx(math.exp(-5), abs=1e-3)
    with pytest.raises(InputError, match="overflows"):
        Sampler(game(overflowing))
    curve = prove_game(game(typed("x^100/(1 + x^100)", kind="cdf")))[0]
    assert float_formula(curve.segments()[-1].weight)(np.array(100.0)) == pytest.approx(1e-200, rel=1e-12, abs=0)
