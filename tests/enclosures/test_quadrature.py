"""Integrals over a price, against mpmath: values, Taylor models, ranges on wide cells, and limits."""

import mpmath
import pytest
from flint import acb, arb
from mpmath import mp, mpf

from analyzer.algebra.calculus import at
from analyzer.algebra.expr import INF, ONE, ZERO, P, X, exp, log, node, num, sqrt
from analyzer.algebra.functions import call
from analyzer.enclosures.arithmetic.interval import Interval
from analyzer.enclosures.asymptotics.endpoints import limit
from analyzer.enclosures.balls import EVALUATOR, ball, ball_at, extension_on
from analyzer.enclosures.budget import precision
from analyzer.enclosures.integrals.quadrature import integral_of

BELL = exp(-((log(P) - 2) ** 2) * 8)


def bell(p):
    return mpmath.exp(-8 * (mpmath.log(p) - 2) ** 2)


def over_prices(integrand, high=INF):
    return node("integral", (integrand, P, ZERO, high))


# The integral, its integrand for mpmath, and where mpmath should cut the range.
CUTS = [0, 4, 12, 40, mpmath.inf]
CASES = {
    "falling": (
        over_prices(BELL * call("erfc", X + P / 2 - 5)),
        lambda x, p: bell(p) * mpmath.erfc(x + p / 2 - 5),
        CUTS,
    ),
    "peaked": (
        over_prices(BELL * exp(-((log(X) + 2 * log(P) - 4) ** 2))),
        lambda x, p: bell(p) * mpmath.exp(-((mpmath.log(x * p * p) - 4) ** 2)),
        CUTS,
    ),
    "signed": (
        over_prices((P - 3 * X) * log(P) * exp(-P * X)),
        lambda x, p: (p - 3 * x) * mpmath.log(p) * mpmath.exp(-p * x),
        CUTS,
    ),
    "cancelling": (
        over_prices(P * exp(-P - P * X) / (1 - exp(-P))),
        lambda x, p: p * mpmath.exp(-p * x) / mpmath.expm1(p),
        CUTS,
    ),
    "singular": (
        over_prices(call("cos", 5 * X * P) / sqrt(P), ONE),
        lambda x, t: 2 * mpmath.cos(5 * x * t * t),
        [0, 0.5, 1],
    ),
    "saturating": (
        over_prices(exp(-P) * call("gammaq", num(5) / 2, X * P**2)),
        lambda x, p: (
            mpmath.exp(-p)
            * (
                mpmath.erfc(u := mpmath.sqrt(x) * p)
                + mpmath.exp(-u * u) * (2 * u + 4 * u**3 / 3) / mpmath.sqrt(mpmath.pi)
            )
        ),
        [0, 2, 5, 15],
    ),
    "moving-shape": (over_prices(call("gamma", X + P), ONE), lambda x, p: mpmath.gamma(x + p), [0, 1]),
}


def expected(name, x, digits=12):
    _, function, cuts = CASES[name]
    with mp.workdps(digits):
        return arb(str(mpmath.quad(lambda p: function(mpf(x), p), cuts)))


@pytest.mark.parametrize("name", CASES)
def test_values_from_the_rule_and_from_a_model(name):
    integral, x = CASES[name][0], 1.25
    with precision(128):
        truth = expected(name, x, 36)
        values = [ball_at(integral, arb(x))]
        for step in (3, 2, 1):
            ball_at(integral, arb(x + step * 2.0**-16))
        assert any(model.covers(arb(x)) for model in integral_of(integral, EVALUATOR)._models)
        values.append(ball_at(integral, arb(x, 2.0**-125)))
        for value in values:
            assert value.rel_accuracy_bits() > 100 and value.overlaps(truth * arb(1, 1e-34))


@pytest.mark.parametrize("name", CASES)
def test_a_range_holds_the_values_on_its_cell(name):
    with precision(80):
        truths = {x: expected(name, x) * arb(1, 1e-9) for x in (0.75, 1, 1.0625)}
        for low, high in ((0, 1), (0.5, 3), (0.75, 1.0625), (1, 1.0625), (1, 1 + 2.0**-20), (1, float("inf"))):
            found = extension_on(CASES[name][0], Interval(arb(low), arb(high)))
            assert not any(value < found.low or value > found.high for x, value in truths.items() if low <= x <= high)
            if low == 1 and high < 2:
                assert found.high - found.low < 30 * (high - low) * abs(truths[1])


def test_a_complex_box_holds_the_analytic_continuation():
    with precision(80):
        z = acb(arb(2, 1e-6), arb(0.5, 1e-6))
        found = ball(over_prices(exp(-P * X) * sqrt(P)), {X: z})
        assert found.rad() < 1e-4 and found.contains(arb(1.5).gamma() / acb(2, 0.5) ** 1.5)


def test_a_needle_is_not_missed():
    with precision(80):
        found = ball_at(over_prices(exp(-((P - X) ** 2) * 10**8), num(1000)), arb(123.25))
        assert found.rel_accuracy_bits() > 40 and found.overlaps(arb.pi().sqrt() / 10**4)


@pytest.mark.parametrize("integrand", [1 / (P - X), 1 / (P - X) ** 2, log(X - 1) * P, X / P], ids=str)
def test_an_integral_without_a_value_is_not_finite(integrand):
    assert not ball_at(over_prices(integrand, ONE), arb(0.5)).is_finite()


def test_a_slope_of_one_sign_is_not_trusted_across_a_pole():
    found = extension_on(over_prices(call("atan", (P + 1) / (1 - X)), ONE), Interval(arb(0), arb(2)))
    assert found.low < -1.5 and found.high > 1.5


def test_an_integral_at_a_root():
    root = node("root", (X**3 - 2, ONE, num(2)))
    with precision(80):
        found = ball(at(over_prices(exp(-P * X)), root))
        assert found.rel_accuracy_bits() > 55 and found.overlaps(1 / arb(2).root(3))


def test_a_limit_is_taken_inside_only_under_a_dominating_function():
    assert limit(CASES["peaked"][0], ZERO, 1) is ZERO
    # This integrand also tends to zero at every price, but its mass moves away: the integral is always 1.
    assert limit(over_prices(X * exp(-P * X)), ZERO, 1) in (None, ONE)


def test_a_model_does_not_limit_a_higher_precision():
    integral = over_prices(exp(-P * X))
    for bits in (80, 160):
        with precision(bits):
            values = [ball_at(integral, arb(2 + step * 2.0**-20)) for step in (3, 2, 1, 0)]
            assert values[-1].contains(0.5) and values[-1].rel_accuracy_bits() > bits - 20


@pytest.mark.parametrize(
    ("expr", "function", "centre", "radius"),
    [
        (call("gammaq", num(7), X), lambda z: mpmath.gammainc(7, z, regularized=True), 5.5, 0.0),
        (call("gammaq", num(900), X), lambda z: mpmath.gammainc(900, z, regularized=True), 910, 20),
        (call("betareg", num(90), num(60), X), lambda z: mpmath.betainc(90, 60, 0, z, regularized=True), 0.625, 2**-5),
    ],
)
def test_distribution_functions_on_boxes_of_the_size_of_their_spread(expr, function, centre, radius):
    found = ball(expr, {X: acb(arb(centre, radius), arb(0, radius))})
    assert found.rad() < 100
    for corner in (1 + 1j, -1 + 1j, 1, -1j):
        value = complex(function(centre + radius * corner))
        assert found.overlaps(acb(value) * arb(1, 1e-13))


@pytest.mark.parametrize("order", [1, 7, 400, 401, 1500.5, 5000])
@pytest.mark.parametrize("share", [0.5625, 0.984375, 1, 1.015625, 1.875])
def test_distribution_functions_at_moderate_orders(order, share):
    with precision(100), mp.workdps(40):
        found = ball_at(call("gammaq", num(int(2 * order)) / 2, X), arb(order * share))
        truth = mpmath.gammainc(order, order * share, regularized=True)
        assert found.rel_accuracy_bits() > 72 and found.overlaps(arb(str(truth)) * arb(1, 1e-36))
        if order <= 401:
            found = ball_at(call("betareg", num(order), num(90), X), arb(share / 2))
            truth = mpmath.betainc(order, 90, 0, share / 2, regularized=True)
            assert found.rel_accuracy_bits() > 72 and found.overlaps(arb(str(truth)) * arb(1, 1e-36))
