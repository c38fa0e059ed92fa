"""Typed formulas: hard ones are enclosed, and bad ones refused."""

import mpmath
import pytest
from mpmath import mpf

from analyzer.algebra.expr import num
from analyzer.enclosures.budget import precision
from analyzer.errors import InputError
from analyzer.game.curve_building import build_curve
from tests.solvers.games import game, typed

m = mpmath
INF = mpmath.inf


@pytest.mark.parametrize(
    ("text", "density", "points"),
    [
        ("x^3/(exp(x) - 1)", lambda x: x**3 / m.expm1(x), [0, 5, INF]),
        ("exp(-log(x)^2/2)/x", lambda x: m.exp(-(m.log(x) ** 2) / 2) / x, [0, 1, 10, 1e3, 1e6, INF]),
        ("log(1 + x)/(1 + x^3)", lambda x: m.log1p(x) / (1 + x**3), [0, 1, 10, INF]),
        ("x*exp(-x^2/2)*besseli(0, 2x)", lambda x: x * m.exp(-x * x / 2) * m.besseli(0, 2 * x), [0, 2, 6, 20]),
        ("exp(x - exp(x))", lambda x: m.exp(x - m.exp(x)), [0, 2, 6]),
        (
            "exp(-x) + 1e5/cosh(1e6(x - 2))",
            lambda x: m.exp(-x) + 1e5 * m.sech(1e6 * (x - 2)),
            [0, *(2 + k * 1e-6 for k in (-60, -5, 0, 5, 60)), 90],
        ),
        ("lambertw(x)*exp(-x)", lambda x: m.lambertw(x).real * m.exp(-x), [0, 2, 10, 60]),
        (
            "exp(-x)*(1 + tanh(1e6(x - 2)))",
            lambda x: 2 * m.exp(-x) / (1 + m.exp(2e6 * (2 - x))),
            [0, *(2 + k * 1e-6 for k in (-40, -5, 0, 5, 40)), 90],
        ),
        ("x^(-x)", lambda x: x**-x, [0, 1, 5, 40]),
        ("exp(-x)/sqrt(abs(x - 1))", lambda x: m.exp(-x) / m.sqrt(abs(x - 1)) if x != 1 else 0, [0, 1, 2, INF]),
        ("max(exp(-x), x/10)", lambda x: max(m.exp(-x), x / 10), [0, m.lambertw(10).real, 3]),
        ("sqrt(sin(pi x))", lambda x: m.sqrt(abs(m.sinpi(x))), [0, 1]),
        ("log(x)^2/sqrt(x)", lambda x: m.log(x) ** 2 / m.sqrt(x), [0, 1]),
        ("(1 - cos(x))/x^2", lambda x: m.sinc(x / 2) ** 2 / 2, [0, 1]),
        ("exp(-1/(x(1 - x)))", lambda x: m.exp(-1 / (x * (1 - x))) if x < 1 else 0, [0, 0.5, 1]),
        ("x^3/((exp(30x) - 1)*(1 - exp(-30x)))", lambda x: -(x**3) / m.expm1(30 * x) / m.expm1(-30 * x), [0, 0.2, 1]),
        ("abs(sin(10x))", lambda x: abs(m.sin(10 * x)), [0, *(k * m.pi / 10 for k in (1, 2, 3)), 1]),
        ("floor(4x) + 1", lambda x: m.floor(4 * x) + 1, [0, 0.25, 0.5, 0.75, 1]),
        ("(1 + x)*exp(-x^1.5)", lambda x: (1 + x) * m.exp(-(x**1.5)), [0, 2, INF]),
        ("x^2*exp(-(x - 1)^2)", lambda x: x * x * m.exp(-((x - 1) ** 2)), [0, 2, INF]),
        ("x*cos(x)^2 + sin(3x)*x^2/4", lambda x: x * m.cos(x) ** 2 + m.sin(3 * x) * x * x / 4, [0, 1]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_survival_and_sales_match_quadrature(text, density, points):
    high = points[-1] if points[-1] <= 3 else "inf"
    with precision(100), mpmath.workdps(36):
        curve = build_curve(game(typed(text, 0, high)))
        q, mass = mpf(5) / 8, mpmath.quad(density, points)
        below = [point for point in points if point < q] + [q]
        survival = 1 - mpmath.quad(density, below) / mass
        sales = q * survival + mpmath.quad(lambda x: x * density(x), below) / mass
        for found, expected in ((curve.h(num(5) / 8), survival), (curve.revenue(num(5) / 8), sales)):
            assert found.rad() < 1e-20
            assert abs(mpf(found.mid().str(30, radius=False)) - expected) < 1e-14


@pytest.mark.parametrize(
    ("demand", "words"),
    [
        (typed("1 - 2exp(-((x - 0.7)*1e12)^2)", 0, 1), "negative at x = 0.7"),
        (typed("(x - 1/2)^2 - 1e-60", 0, 1), "negative"),
        (typed("exp(-x) - 1e-30*exp(-x/2)"), "negative"),
        (typed("1/x", 0, 1), "not integrable"),
        (typed("1/(x - 1/2)^2", 0, 1), "not integrable"),
        (typed("1/sqrt(1 + x^2)"), "not integrable"),
        (typed("sqrt(x - 1/2)", 0, 1), "not a real number"),
        (typed("0*x", 0, 1), "zero all over"),
        (typed("x + 0.2sin(2pi x)", 0, 1, "cdf"), "cdf falls"),
        (typed("Piecewise((x, x < 1/2), (2x - 1, True))", 0, 1, "cdf"), "cdf falls at x = 0.5"),
        (typed("x/2", 0, 1, "cdf"), "ends at 0.5"),
    ],
)
def test_a_formula_that_is_no_law_is_refused(demand, words):
    with precision(100), pytest.raises(InputError, match=words) as refusal:
        build_curve(game(demand))
    assert refusal.value.key == "demand"


def test_removable_zeros_at_an_end_hide_no_mass():
    # The factors that vanish at 0 must not be cancelled against each other. The mass lies near 0.1.
    density = typed("(1 - exp(-4000x))*(exp(4000x) - 1)/x^2*exp(-20000x^2)", 0, 1)

    def bump(x):
        return m.exp(-20000 * (x - 0.1) ** 2) / x**2

    with precision(100):
        found = float(build_curve(game(density)).h(num(1) / 10))
    assert found == pytest.approx(m.quad(bump, [0.1, 0.11, 0.2]) / m.quad(bump, [0.03, 0.09, 0.1, 0.11, 0.2]))


def test_what_was_done_to_the_model_is_told():
    with precision(100):
        assert "integrates to 2.0000" in build_curve(game(typed("x^2*exp(-x)"))).notes[0]
        assert "0.158655" in build_curve(game("normal(1, 1)")).notes[0]
        assert "atom of mass 0.25" in build_curve(game(typed("1/4 + 3x/4", 0, 1, "cdf"))).notes[0]
