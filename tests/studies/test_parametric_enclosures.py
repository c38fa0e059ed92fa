"""The signs, derivatives and mean value forms on which `prove` rests."""

from itertools import product

import mpmath as mp
import pytest
from flint import arb

from analyzer.algebra.expr import INF, MINUS_INF, X, symbol
from analyzer.enclosures.arithmetic.interval import Interval
from analyzer.laws.formula.meaning import parse_formula
from analyzer.solvers.parametric.derivatives import slope_in
from analyzer.solvers.parametric.integrals import values
from analyzer.solvers.parametric.mean_value import mean_value_form
from analyzer.solvers.parametric.signs import RegionDomain, RegionSigns
from tests.studies.models import gammaq

A, B = symbol("a"), symbol("b")


@pytest.mark.parametrize(
    ("formula", "signs"),
    [
        ("(b - x)/(b - a)", {1}),
        ("x^2 - (a + b)*x + a*b", {-1}),
        ("2*x - a - b", {-1, 0, 1}),
        ("(2*x - a - b)^2*(a - x)", {-1, 0}),
        ("1 - exp(a - x)", {1}),
        ("x*(x - a)", {-1, 0, 1}),
        ("(x - a)/(x - b) + (a - b)/(x - b) - 1", {0}),
    ],
)
def test_exact_signs_on_a_slanted_region(formula, signs):
    domain = RegionDomain().within(A, MINUS_INF, INF).within(B, A, INF).within(X, A, B)
    assert RegionSigns(domain).possible(parse_formula(formula, symbols=("x", "a", "b"))) == signs


@pytest.mark.parametrize(
    ("formula", "function"),
    [
        ("gammaq(2a, a + 1)", lambda a: mp.gammainc(2 * a, a + 1, regularized=True)),
        ("betareg(a, 3 - a, a/2)", lambda a: mp.betainc(a, 3 - a, 0, a / 2, regularized=True)),
    ],
)
def test_derivatives_in_a_shape_are_enclosed(formula, function):
    slope = slope_in(parse_formula(formula, symbols=("a",)), A)
    found = values(slope, {A: Interval(arb(1.25), arb(1.25 + 2**-10))})
    assert all(float(found.low) < mp.diff(function, a) < float(found.high) for a in (1.25, 1.25 + 2**-10))
    assert float(found.high - found.low) < 0.02


def betareg(a, b, u):
    return mp.betainc(a, b, 0, u, regularized=True)


@pytest.mark.parametrize("is_slope", [False, True])
@pytest.mark.parametrize(
    ("formula", "function"),
    [
        ("gammaq(3a, b^2)", lambda a, b: gammaq(3 * a, b**2)),
        ("betareg(a, b, a/(a + 2b))", lambda a, b: betareg(a, b, a / (a + 2 * b))),
        ("betareg(b, a, 1/b)", lambda a, b: betareg(b, a, 1 / b)),
        ("b^(9a)*exp(-9b)/gamma(9a)", lambda a, b: b ** (9 * a) * mp.exp(-9 * b) / mp.gamma(9 * a)),
        ("erfc(a - b)*log(a*b)/(1 + b)^3", lambda a, b: mp.erfc(a - b) * mp.log(a * b) / (1 + b) ** 3),
    ],
)
def test_mean_value_forms_hold_the_values_and_the_gradient(formula, function, is_slope):
    expr, b = parse_formula(formula, symbols=("a", "b")), symbol("b")
    box = {A: Interval(arb(1.25), arb(1.25 + 2**-7)), b: Interval(arb(2), arb(2 + 2**-7))}
    form = mean_value_form(slope_in(expr, A) if is_slope else expr, box)
    for point in product(*((float(side.low), float(side.high)) for side in box.values())):
        for found, orders in ((form.span, (0, 0)), (form.gradient[A], (1, 0)), (form.gradient[b], (0, 1))):
            assert float(found.low) <= mp.diff(function, point, (orders[0] + is_slope, orders[1])) <= float(found.high)


@pytest.mark.parametrize("formula", ["(a - 1)^1.5 + b", "log(a - 1) + b", "1/(a - 1) + b", "gammaq(2, a - 1) + b"])
def test_a_formula_with_no_value_on_part_of_a_side_has_no_slope_along_it(formula):
    box = {A: Interval(arb(0), arb(1.5)), symbol("b"): Interval(arb(2), arb(3))}
    assert list(mean_value_form(parse_formula(formula, symbols=("a", "b")), box).gradient) == [symbol("b")]
