import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from analyzer.algebra.expr import ONE, ZERO, P, X, node, num
from analyzer.algebra.functions import ARITY
from analyzer.errors import StackelbergError
from analyzer.floats.evaluation import ArrayFunction
from analyzer.laws.formula import parse_formula

REFERENCES = {
    **{"abs": abs, "min": min, "max": max, "polygamma": mp.psi, "uppergamma": mp.gammainc},
    "lowergamma": lambda a, x: mp.gammainc(a, 0, x),
    "gammaq": lambda a, x: mp.gammainc(a, x, regularized=True),
    "betareg": lambda a, b, x: mp.betainc(a, b, 0, x, regularized=True),
}


@pytest.mark.parametrize("name", ARITY)
def test_every_function_agrees_with_mpmath(name):
    fixed, points = [2, 3][: ARITY[name] - 1], [0.1, 0.45, 0.9]
    reference = REFERENCES.get(name) or getattr(mp, name)
    values = ArrayFunction(node(name, (*map(num, fixed), X)))(points)
    assert values == pytest.approx([float(reference(*fixed, x)) for x in points], rel=1e-11)


def test_arguments_broadcast_and_constants_take_their_shape():
    assert ArrayFunction(X * P, (X, P))([[1], [2]], [3, 4]).tolist() == [[3, 4], [6, 8]]
    assert ArrayFunction(ONE)(np.zeros((2, 1))).tolist() == [[1], [1]]
    assert ArrayFunction(X + 1)(2) == 3


def test_the_first_true_condition_wins_and_the_default_is_zero():
    function = ArrayFunction(parse_formula("Piecewise((1, x < 1), (2, (x <= 2) | (x > 5)), (3, ~(x > 3)))"))
    assert function([0, 1, 2, 3, 4, 6]).tolist() == [1, 2, 2, 3, 0, 2]


@pytest.mark.filterwarnings("error")
def test_undefined_values_are_nan_and_give_no_warning():
    assert np.isnan(ArrayFunction(parse_formula("sqrt(x) + log(x)"))(-1.0))
    assert np.isnan(ArrayFunction(parse_formula("lambertw(x)"))(-1.0))


@pytest.mark.parametrize("shape", ["301", "300.5"])
def test_steps_that_overflow_do_not_spoil_the_value(shape):
    function = ArrayFunction(parse_formula(f"x^({shape} - 1) exp(-x)/gamma({shape})"))
    points = [100.0, 300.0, 900.0]
    assert function(points) == pytest.approx(stats.gamma(float(shape)).pdf(points), rel=1e-9, abs=0)


def test_logarithms_beyond_the_range_of_floats():
    assert ArrayFunction(parse_formula("x exp(-x^2)")).log([1e3, -1]).tolist() == [np.log(1e3) - 1e6, -np.inf]


def test_an_integral_must_be_supplied():
    integral = node("primitive", (X**2, ZERO, ONE, X))
    assert ArrayFunction(X * integral, (X, integral))(2, 5) == 10
    with pytest.raises(StackelbergError, match="cannot be evaluated"):
        ArrayFunction(X * integral)


# Each leaves the range of floats on the way, at one of its points at least.
BEYOND_FLOATS = [
    ("x^100/(1 + x^103)", lambda x: x**100 / (1 + x**103), [2, 1000, 1e80]),
    ("1 + x^100/(1 + x^101)", lambda x: 1 + x**100 / (1 + x**101), [1150, 1e9]),
    ("exp(-x)*x^100", lambda x: mp.exp(-x) * x**100, [720, 800, 1100]),
    ("log(1 + exp(x)) - x/2", lambda x: mp.log(1 + mp.exp(x)) - x / 2, [1, 1e3, 1e30]),
    ("sqrt(exp(-x) + x^(-400))", lambda x: mp.sqrt(mp.exp(-x) + x**-400), [1, 10, 30]),
    ("besseli(1, x)*exp(-x)/x", lambda x: mp.besseli(1, x) * mp.exp(-x) / x, [1e3, 1e9, 1e99]),
    ("besselk(2, x)*cosh(x)", lambda x: mp.besselk(2, x) * mp.cosh(x), [1e3, 1e12]),
    ("besseli(300, x)*gamma(301)", lambda x: mp.besseli(300, x) * mp.gamma(301), [1, 3]),
    ("erfc(x)*exp(x^2)", lambda x: mp.erfc(x) * mp.exp(x**2), [30, 2.0**30]),
    ("uppergamma(2.5, x)*exp(x)", lambda x: mp.gammainc(2.5, x) * mp.exp(x), [750, 900]),
    ("lowergamma(200, x)/x^200", lambda x: mp.gammainc(200, 0, x) / x**200, [0.5, 100]),
    ("gamma(x + 1)/gamma(x + 4)", lambda x: 1 / ((x + 1) * (x + 2) * (x + 3)), [169, 1e5, 1e20]),
    ("sinh(exp(-x))*exp(x)", lambda x: mp.mpf(1), [800, 1e6]),
    ("lambertw(exp(x))", lambda x: mp.lambertw(mp.exp(x)), [800, 1e5]),
    ("Piecewise((1, exp(x) < x^200), (2, True))", lambda x: 1 if x < 1400 else 2, [1000, 2000]),
    ("min(exp(-x), x^(-200))*x^201", lambda x: min(mp.exp(-x), x**-200) * x**201, [1000, 1500]),
    ("10^400*x^200", lambda x: 10**400 * x**200, [0.01, 0.02]),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("formula", "reference", "points"), BEYOND_FLOATS, ids=[row[0] for row in BEYOND_FLOATS])
def test_no_step_beyond_floats_changes_a_value(formula, reference, points):
    with mp.workdps(130):
        expected = [float(reference(mp.mpf(x))) for x in points]
    function = ArrayFunction(parse_formula(formula))
    assert function(points) == pytest.approx(expected, rel=1e-12, abs=0)
    assert [float(function(x)) for x in points] == pytest.approx(expected, rel=1e-12, abs=0)
    assert function.log(points) == pytest.approx(np.log(expected), abs=1e-11)
