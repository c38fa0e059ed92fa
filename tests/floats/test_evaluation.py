import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from analyzer.algebra.expr import ONE, ZERO, P, X, node, num
from analyzer.algebra.functions import ARITY
from analyzer.errors import StackelbergError
from analyzer.floats.evaluation import ArrayFunction
from analyzer.model.formula import parse_formula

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
