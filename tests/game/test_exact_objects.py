"""No rounded float from SciPy, SymPy or NumPy is taken as exact, and laws that are known only in floats are solved.

Expected values are SciPy's own masses, fractions worked out by hand, or roots of the first-order condition.
"""

import json
import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from scipy import optimize, special, stats
from sympy import stats as symbolic

import analyzer
from analyzer.errors import InputError
from analyzer.game import case_from_objects, case_from_table
from analyzer.laws.kinds import Empirical, FormulaKind, Opaque
from tests.game.test_objects import law, needs_newer_scipy

PROVED = ("symbolic", "certified")


def solved(demand, cost=0.3):
    return analyzer.analyze(cost=cost, price=1, demand=demand, symbolic=False)


def quantities(result):
    return sorted(float(each.q) for each in result.equilibria)


def masses(made):
    if isinstance(made, Empirical):
        total = sum(made.weights.tolist())
        return {Fraction(repr(x)): Fraction(n, total) for x, n in zip(made.values.tolist(), made.weights.tolist())}  # noqa: B905
    return {part.value.fraction: weight.fraction for weight, part in zip(made.weights, made.laws, strict=True)}


SIXTHS = [1 / 6, 4 / 6, 1 / 6]


@pytest.mark.parametrize(
    ("make", "cost", "tied"),
    [
        (lambda: stats.hypergeom(4, 2, 2, loc=5), 0, [5, 6]),  # 5*1 = 6*(5/6)
        (lambda: stats.betabinom(2, 1, 2, loc=1), 0, [1, 2]),  # 1*1 = 2*(1/2)
        (lambda: stats.rv_discrete(values=([0.1, 0.7], [0.5, 0.5]))(loc=0.2), 0.25, [0.3, 0.9]),
        (lambda: stats.rv_discrete(values=([5, 6, 7], SIXTHS)), 0, [5, 6]),
        (lambda: {"values": [5, 6, 7], "probabilities": SIXTHS}, 0, [5, 6]),
        (lambda: {"values": np.float32([0.3, 0.9]), "probabilities": np.float32([0.5, 0.5])}, 0.25, [0.3, 0.9]),
        (lambda: stats.binom(1, 0.7, loc=Fraction(7, 3)), 0, [7 / 3, 10 / 3]),
        (lambda: 0.6 * symbolic.Bernoulli("X", 0.5) + 0.3, 0.25, [0.3, 0.9]),
        (lambda: 3 * (symbolic.Bernoulli("X", 0.5, 0.2, 0) + 0.1), 0.25, [0.3, 0.9]),
        (lambda: symbolic.FiniteRV("X", {5: 1 / 6, 6: 4 / 6, 7: 1 / 6}), 0, [5, 6]),
        (lambda: stats.rv_histogram(([3, 0, 1], [0, 1, 3, 4]), density=False), 0, [3]),
    ],
)
def test_ties_survive(make, cost, tied):
    result = solved(make(), cost)
    assert result.evidence in PROVED
    assert quantities(result) == pytest.approx(tied, rel=1e-14)


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        *[("bernoulli", (p,)) for p in (0, 0.3, 1)],
        *[("binom", (7, p)) for p in (0, 0.35, 1)],
        ("betabinom", (5, 2.3, 0.63)),
        *[("hypergeom", shapes) for shapes in ((30, 12, 6), (21, 18, 11), (5, 5, 5), (3000, 1200, 900))],
        *[("nhypergeom", (20, 7, r)) for r in (0, 3, 13)],
        ("nchypergeom_fisher", (40, 30, 20, 0.5)),
        ("nchypergeom_wallenius", (40, 30, 20, 0.5)),
        ("poisson_binom", ([0.1, 0.6, 1, 0.8],)),
        *[("randint", ends) for ends in ((-3, 9), (0, 2500))],
        ("zipfian", (2, 15)),
    ],
)
def test_finite_scipy_laws_have_exact_masses(name, shapes):
    if not hasattr(stats, name):
        pytest.skip("needs a newer SciPy")
    case = case_from_objects(cost=0, price=1, demand=getattr(stats, name)(*shapes, loc=0.1))
    exact = masses(case_from_table(json.loads(json.dumps(case.table))).game.scenarios[0].demand)
    counts = [value - Fraction(1, 10) for value in exact]
    assert sum(exact.values()) == 1 and all(count.denominator == 1 for count in counts)
    expected = getattr(stats, name)(*shapes).pmf(list(map(int, counts))) if shapes != (20, 7, 0) else [1]
    assert list(map(float, exact.values())) == pytest.approx(expected, rel=1e-7, abs=1e-250)


def test_sympy_finite_laws_have_exact_masses():
    urn = {k: Fraction(math.comb(20, k) * math.comb(30, 15 - k), math.comb(50, 15)) for k in range(16)}
    assert masses(law(symbolic.Hypergeometric("X", 50, 20, 15))) == urn
    assert masses(law(symbolic.BetaBinomial("X", 2, 1, 2.0))) == {k: Fraction(3 - k, 6) for k in range(3)}
    assert law(symbolic.BetaBinomial("X", 5, 2.3, 0.63)) == law(stats.betabinom(5, 2.3, 0.63))
    squares = {0: Fraction(81, 100), 1: Fraction(18, 100), 2: Fraction(1, 100)}
    assert masses(law(symbolic.Binomial("X", 2, 0.1) + 1)) == {k + 1: mass for k, mass in squares.items()}
    assert masses(law(symbolic.DiscreteUniform("X", [0.1, 2]))) == {Fraction(1, 10): 0.5, 2: 0.5}
    assert masses(law(symbolic.Rademacher("X") + 2)) == {1: 0.5, 3: 0.5}
    assert law(symbolic.Maxwell("X", 0.3)) == law(symbolic.Maxwell("X", sympy.Rational(3, 10)))


@needs_newer_scipy
def test_newer_variables_are_moved_in_exact_decimals():
    unit = stats.Uniform(a=0, b=1)
    assert law((unit + 0.1 + 0.2) * 3) == law("uniform(0.9, 3.9)")
    assert law(unit / 3) == law("uniform(0, 1/3)")
    assert law(stats.truncate(0.1 * stats.Uniform(a=1, b=3), lb=0.2)) == law("truncated(uniform(0.1, 0.3), low=0.2)")
    assert masses(law(stats.make_distribution(stats.betabinom)(n=2, a=1, b=2))) == {
        k: Fraction(3 - k, 6) for k in range(3)
    }


@needs_newer_scipy
def test_false_refusals():
    assert quantities(solved(stats.poisson_binom([0.1, 0.6, 0.7, 0.8]))) == [2]
    assert quantities(solved(symbolic.Hypergeometric("X", 50, 20, 15))) == [5]


def test_float_probabilities_are_rescaled_only_within_rounding():
    result = solved({"values": [1, 2, 3], "probabilities": [0.1234567890123, 0.3, 0.5765432109876997]})
    assert (quantities(result), result.evidence in PROVED) == ([2], True)
    assert any("3e-16, so they were rescaled" in note for note in result.notes)
    typed = law({"values": [1, 2], "probabilities": [0.500000000000001, 0.499999999999999]})
    assert masses(typed)[1] == Fraction("0.500000000000001")
    for wrong in ([0.5, 0.4999999], [1.5, -0.5], ["0.5", "0.4999999999999997"]):
        with pytest.raises(InputError, match="weight"):
            law({"values": [1, 2], "probabilities": wrong})


@pytest.mark.parametrize("density", [False, True])
def test_a_histogram_of_300_bins_is_proved(density):
    values = np.random.default_rng(0).gamma(3, 1, 5000)
    histogram = stats.rv_histogram(np.histogram(values, 300, density=density), density=density)(loc=0.5, scale=2)
    grid = np.linspace(0, 20, 2_000_001)
    result = solved(histogram)
    assert (result.verdict, result.evidence in PROVED) == ("unique", True)
    assert quantities(result) == pytest.approx([grid[np.argmax(grid * (histogram.sf(grid) - 0.3))]], abs=2e-5)


@pytest.mark.parametrize(
    ("edges", "probabilities", "cause"),
    [([0, 1], [0.5, 0.5], "one more"), ([0, 2, 1], [0.5, 0.5], "rise"), ([0, 1, 2], [2, -1], "negative")],
)
def test_a_bad_histogram_is_refused(edges, probabilities, cause):
    with pytest.raises(InputError, match=cause):
        law({"edges": edges, "probabilities": probabilities})


def subclass(base, method, function, **support):
    return type("Own", (base,), {method: lambda self, x: function(x)})(**support)


def first_order_root(survival, density):
    return optimize.brentq(lambda q: survival(q) - q * density(q) - 0.3, 1e-3, 0.99, xtol=1e-14)


EXPONENTIAL = 1 - special.lambertw(0.3 * math.e).real
CUBIC = first_order_root(lambda q: 1 - 3 * q**2 + 2 * q**3, lambda q: 6 * q * (1 - q))
RATIO = first_order_root(lambda q: 1 / (1 + q**3), lambda q: 3 * q**2 / (1 + q**3) ** 2)


@pytest.mark.parametrize(
    ("demand", "q", "tolerance"),
    [
        (subclass(stats.rv_continuous, "_pdf", lambda x: x * (1 - x), a=0, b=1), CUBIC, 1e-9),
        (subclass(stats.rv_continuous, "_pdf", lambda x: math.exp(-x), a=0)(scale=2), 2 * EXPONENTIAL, 1e-9),
        (subclass(stats.rv_continuous, "_logpdf", lambda x: -x, a=0), EXPONENTIAL, 1e-9),
        (subclass(stats.rv_continuous, "_cdf", lambda x: x**3 / (1 + x**3), a=0), RATIO, 1e-6),
        (subclass(stats.rv_continuous, "_pdf", lambda x: x**1.3 * np.exp(-0.75 * (x + 1 / x)), a=0), 1.941703, 1e-6),
        (type(stats.mielke)(a=0, name="own")(10.4, 4.6), 0.868902, 1e-6),
    ],
    ids=["unnormalised", "exponential", "logpdf", "overflowing cdf", "geninvgauss", "mielke"],
)
def test_continuous_laws_known_only_in_floats(demand, q, tolerance):
    result = solved(demand)
    assert (result.evidence, quantities(result)) == ("numerical", pytest.approx([q], abs=tolerance))


@pytest.mark.parametrize(
    ("demand", "reference"),
    [
        (subclass(stats.rv_discrete, "_pmf", lambda k: 9.0**k * np.exp(-9) / special.factorial(k)), stats.poisson(9)),
        (subclass(stats.rv_discrete, "_pmf", lambda k: 2 + 0 * k, a=1, b=40), stats.randint(1, 41)),
        (subclass(stats.rv_discrete, "_cdf", lambda k: 1 - 0.9**k, a=1), stats.geom(0.1)),
        *[(each, each) for each in (stats.betanbinom(5, 19.3, 40), stats.zipfian(1.75, 3000), stats.skellam(15, 8))],
    ],
)
def test_discrete_laws_known_only_in_floats_are_solved_and_not_proved(demand, reference):
    result, counts = solved(demand, 0.31), np.arange(1, 200)
    assert result.evidence == "numerical"
    assert quantities(result) == [counts[np.argmax(counts * (reference.sf(counts - 1) - 0.31))]]


def test_a_tie_between_rounded_masses_is_not_broken():
    result = solved(subclass(stats.rv_discrete, "_pmf", lambda k: np.where(k == 6, 4 / 6, 1 / 6), a=5, b=7), 0)
    assert result.evidence == "numerical" and result.verdict != "unique"


def test_one_of_scipys_classes_with_another_support_is_not_taken_for_its_family():
    made = law(type(stats.expon)(a=0, b=1, name="expon")())
    assert isinstance(made, Opaque) and (made.kind, made.high) == (FormulaKind.SURVIVAL, 1)


def test_a_sympy_variable_with_a_jump_is_not_taken_for_a_moved_one():
    spread, die = symbolic.Uniform("U", 0, 2), symbolic.Die("D", 6)
    jumps = [variable + sympy.Piecewise((2, variable > 1), (0, True)) for variable in (spread, die)]
    for demand in (*jumps, spread > 1):
        with pytest.raises(InputError, match=r"a \+ b\*X"):
            solved(demand)


def test_a_sympy_variable_keeps_its_minimum_and_takes_a_factor_of_either_sign():
    frechet = stats.invweibull(3, loc=1, scale=2)
    (q,) = quantities(solved(symbolic.Frechet("F", 3, 2, 1)))
    assert frechet.sf(q) - q * frechet.pdf(q) == pytest.approx(0.3)
    # At a price of 1 this is uniform on [3, 5], and the profit falls from 3 on.
    assert quantities(solved(5 + (sympy.Symbol("p") - 2) * symbolic.Uniform("U", 0, 2))) == [3]


@pytest.mark.parametrize(
    ("method", "function", "reference"),
    [
        ("_sf", lambda k: 0.9 ** (k + 1), stats.geom(0.1, loc=-1)),
        ("_logpmf", lambda k: k * np.log(0.9), stats.geom(0.1, loc=-1)),
        ("_pmf", lambda k: 9**k / math.factorial(k), stats.poisson(9)),
        ("_pmf", lambda k: 0.1 if k < 10 else 0, stats.randint(0, 10)),
    ],
)
def test_a_discrete_subclass_needs_one_method_which_may_take_one_number(method, function, reference):
    best = max(k * (reference.sf(k - 1) - 0.25) for k in range(40))
    result = solved(subclass(stats.rv_discrete, method, function, a=0), cost=0.25)
    assert float(result.equilibria[0].supplier_profit) == pytest.approx(best)


@pytest.mark.parametrize(
    ("base", "density", "reference"),
    [
        (stats.rv_continuous, lambda x: np.exp(x - 700) / (1 + np.exp(x - 700)) ** 2, stats.logistic(700)),
        (stats.rv_continuous, lambda x: np.exp(900 - x) / (1 + np.exp(900 - x)) ** 2, stats.logistic(900)),
        (stats.rv_continuous, lambda x: max(x, 0) ** 120 * np.exp(-abs(x)), stats.gamma(121)),
        (type(stats.norm), lambda x: np.exp(-abs(x - 5)), stats.laplace(5)),
    ],
)
def test_a_subclass_is_read_by_its_own_density_wherever_that_has_mass(base, density, reference):
    (q,) = quantities(solved(subclass(base, "_pdf", density)))
    assert reference.sf(q) - q * reference.pdf(q) == pytest.approx(0.3, abs=1e-5)


def test_an_overflow_inside_a_subclass_is_not_taken_for_an_infinite_mass():
    result = solved(subclass(stats.rv_continuous, "_pdf", lambda x: x**150 * np.exp(-x), a=0))
    assert result.verdict == "undecided" and "overflows floating point" in result.reason
    with pytest.raises(InputError, match="not integrable"):
        solved(subclass(stats.rv_continuous, "_pdf", lambda x: np.exp(-x)))
