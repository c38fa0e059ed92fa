import pytest
import sympy

from analyzer.algebra.expr import ONE, ZERO, X, node
from analyzer.algebra.functions import ARITY, call
from analyzer.algebra.sympy_bridge import Untranslatable, from_sympy, to_sympy
from analyzer.enclosures.balls import ball
from analyzer.laws.formula import parse_formula

x = sympy.Symbol("x")


@pytest.mark.parametrize("name", ARITY)
def test_every_function_has_the_same_value_on_both_sides(name):
    expr = call(name, *[ONE * 2, ONE * 3][: ARITY[name] - 1], ONE * 2 / 7)
    assert float(to_sympy(expr).evalf(20)) == pytest.approx(float(ball(expr)), rel=1e-12)


@pytest.mark.parametrize(
    "text", ["3/7*x^2 - exp(-x)*pi", "LambertW(x)/sqrt(1 + x)", "Piecewise((x, x < 1), (2, True))"]
)
def test_round_trip(text):
    expr = parse_formula(text)
    assert from_sympy(to_sympy(expr), {x: X}) is expr


def test_a_primitive_binds_its_own_x():
    assert to_sympy(node("primitive", (X**2, ZERO, ONE, X))).doit() == x**3 / 3


@pytest.mark.parametrize("value", [sympy.I * x, sympy.Float(0.5), sympy.nan, sympy.Symbol("y"), sympy.Ei(x)])
def test_what_is_not_exact_and_real_is_refused(value):
    with pytest.raises(Untranslatable):
        from_sympy(value, {x: X})
