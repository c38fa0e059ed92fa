"""Limits, and bounds near an end, against known values."""

import mpmath
import pytest
from flint import arb

from analyzer.algebra.calculus import in_core
from analyzer.algebra.expr import INF, ONE, ZERO
from analyzer.enclosures.asymptotics.endpoints import Neighbourhood, limit
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.asymptotics.series import Divergent
from analyzer.enclosures.budget import precision
from analyzer.enclosures.constants import compare
from analyzer.laws.formula import parse_formula

TAIL = Endpoint(INF, -1)


def read(text):
    return in_core(parse_formula(text, may_be_infinite=True))


@pytest.fixture(autouse=True)
def _working_precision():
    with precision(100):
        yield


@pytest.mark.parametrize(
    ("text", "point", "side", "value"),
    [
        ("sin(x)/x", ZERO, 1, "1"),
        ("(1 - cos(x))/x^2", ZERO, 1, "1/2"),
        ("x^x", ZERO, 1, "1"),
        ("x*gamma(x)", ZERO, 1, "1"),
        ("log(x)/(x - 1)", ONE, -1, "1"),
        ("(1 + 1/x)^x", INF, -1, "e"),
        ("sqrt(x^2 + x) - x", INF, -1, "1/2"),
        ("x*exp(x^2)*erfc(x)", INF, -1, "1/sqrt(pi)"),
        ("exp(x - exp(x))*x^100", INF, -1, "0"),
        ("x/log(x)^5", INF, -1, "inf"),
    ],
)
def test_limits(text, point, side, value):
    assert compare(limit(read(text), point, side), read(value)) == 0


@pytest.mark.parametrize("text", ["sin(x)", "x*cos(x)", "2 + sin(log(x))"])
def test_no_limit_is_invented(text):
    assert limit(read(text), INF, -1) is None


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("exp(-x)*(2 + sin(9x))", lambda x: mpmath.exp(-x) * (2 + mpmath.sin(9 * x))),
        ("x^5*exp(-x)", lambda x: x**5 * mpmath.exp(-x)),
        ("log(x)/(1 + x^2)", lambda x: mpmath.log(x) / (1 + x * x)),
        ("exp(-log(x)^2)", lambda x: mpmath.exp(-(mpmath.log(x) ** 2))),
        ("besselk(3/2, x)", lambda x: mpmath.sqrt(mpmath.pi / (2 * x)) * mpmath.exp(-x) * (1 + 1 / x)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_tail_bound_is_true_and_not_wild(text, function):
    nearby = Neighbourhood(read(text), TAIL)
    for start in (3, 4):
        x = mpmath.exp(start)
        mass = mpmath.quad(
            lambda t, x=x: function(t) / function(x), [x, x + 1, x + 3, x + 8, x + 30, mpmath.inf]
        ) * function(x)
        assert mass * 0.999 <= float(nearby.mass(arb(start))) <= 4 * mass


def test_a_bound_does_not_overlook_a_far_peak():
    assert Neighbourhood(read("exp(-x) + exp(-(x - 900)^2)"), TAIL).mass(arb(4)) > 1.77


@pytest.mark.parametrize("text", ["1/(1 + x)", "1/(x*log(x))", "(2 + sin(x))/x"])
def test_divergence_is_proved(text):
    with pytest.raises(Divergent):
        Neighbourhood(read(text), TAIL).mass(arb(2))
