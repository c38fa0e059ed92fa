"""Each kind of entry in the table, against mpmath's quadrature."""

import mpmath
import pytest
import sympy
from flint import arb

from analyzer.algebra.antiderivatives import Antiderivatives
from analyzer.algebra.expr import X
from analyzer.enclosures.arithmetic.interval import Interval
from analyzer.enclosures.balls import ball_at, extension_on
from analyzer.laws.formula import parse_formula

LOW, HIGH = 0.25, 0.75
TABLE = Antiderivatives(X, lambda test: extension_on(test, Interval(arb(LOW), arb(HIGH))).sign or None)


@pytest.mark.parametrize(
    "text",
    [
        "(1 + x)**3*(2 - x)",
        "x**2*(1 + 2*x)**(-5/2)",
        "x/(x - 3)",
        "x**2/(2 - x)**3",
        "x**3*exp(1 - 2*x)",
        "x**2*sin(3*x + 1) + x*cos(pi*x)",
        "x**4*exp(-2*(x - 1)**2 + x)",
        "x**(1/3)*exp(2 - 3*x**(5/2))",
        "x**(3/2)*exp(-(2*log(x) - 1)**2/2)",
        "exp(-2/x)/x**3",
        "(2*x)**(1/2)*exp(-(x/3)**(3/2))",
        "x**(-1/3)*(3 - 2*x)**(7/5)",
    ],
)
def test_the_table_integrates(text):
    closed = TABLE.antiderivative(parse_formula(text))
    expected = mpmath.quad(sympy.lambdify("x", text, "mpmath"), [LOW, HIGH])
    assert float(ball_at(closed, arb(HIGH)) - ball_at(closed, arb(LOW))) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("text", ["1/(x - 1/2)", "exp(x^2)", "sin(x^2)", "exp(-x)/x"])
def test_the_table_does_not_guess(text):
    assert TABLE.antiderivative(parse_formula(text)) is None
