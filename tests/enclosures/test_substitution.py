"""The forms of an integrand near a finite end."""

import mpmath
import pytest
from flint import arb

from analyzer.algebra.expr import ZERO
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.asymptotics.series import S
from analyzer.enclosures.balls import EVALUATOR, ball
from analyzer.enclosures.integrals.substitution import EndpointSubstitution, in_log_variable
from analyzer.laws.formula import parse_formula


@pytest.mark.parametrize("deflate", [False, True])
@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("x*(exp(x) - 1)/(exp(x) - 1 - x)", lambda x: x * mpmath.expm1(x) / (mpmath.expm1(x) - x)),
        ("(1 - exp(-3x))*(exp(3x) - 1)/x^2", lambda x: -mpmath.expm1(-3 * x) * mpmath.expm1(3 * x) / x**2),
        ("sqrt(sin(2x))", lambda x: mpmath.sqrt(mpmath.sin(2 * x))),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_form_encloses_the_integrand(text, function, deflate):
    form, x = in_log_variable(parse_formula(text), EVALUATOR, Endpoint(ZERO, 1), deflate), mpmath.exp(-2)
    found = ball(form, {S: arb(2), **EndpointSubstitution.shares()})
    assert found.is_finite() and found.overlaps(arb(float(function(x) * x), 1e-14))
