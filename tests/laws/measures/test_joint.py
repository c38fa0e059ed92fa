"""h and the expected sales of joint laws, against SciPy's quadrature over the price."""

import math
from fractions import Fraction

import pytest
from scipy import integrate, stats

from analyzer.algebra.expr import num
from analyzer.enclosures.budget import precision
from analyzer.errors import InputError
from analyzer.game.curve_building import build_curve
from tests.solvers.games import game, solve, typed

PRICES = {
    "uniform(0.5, 1)": stats.uniform(0.5, 0.5),
    "gamma(shape=4, scale=0.25)": stats.gamma(4, scale=0.25),
    "beta(2.5, 3.5)": stats.beta(2.5, 3.5),
}
UNIFORM, GAMMA, BETA = PRICES


def quad(function, low, high, points=None):
    return integrate.quad(function, low, high, epsabs=1e-11, epsrel=1e-11, limit=200, points=points)[0]


def clipped(value):
    return min(max(value, 0), 1)


def normalised(density, high):
    return lambda x, p: quad(lambda t: density(t, p), x, high) / quad(lambda t: density(t, p), 0, high)


@pytest.mark.parametrize(
    ("price", "demand", "survival"),
    [
        (UNIFORM, "uniform(0, 1.5 - p)", lambda x, p: clipped(1 - x / (1.5 - p))),
        (UNIFORM, "uniform(p - 0.7, 1)", lambda x, p: clipped((1 - x) / (1.7 - p))),
        (UNIFORM, "pareto(shape=2, scale=p)", lambda x, p: (p / max(x, p)) ** 2),
        (UNIFORM, "0.3/p^2", lambda x, p: float(0.3 / p**2 > x)),
        (UNIFORM, "normal(1 - p, 0.5)", lambda x, p: math.erfc((x - 1 + p) / 0.5**0.5) / 2),
        (UNIFORM, "truncated(exponential(rate=1), 0, p)", lambda x, p: clipped(1 - math.expm1(-x) / math.expm1(-p))),
        (UNIFORM, "p*uniform(0, 1) + (1 - p)*uniform(2, 3)", lambda x, p: 1 - p * x),
        (UNIFORM, "poisson(mean=2p)", lambda x, p: -math.expm1(-2 * p)),
        (UNIFORM, typed("Piecewise((1, x < p), (2, True))", 0, 2), lambda x, p: 1 - (x + max(x - p, 0)) / (4 - p)),
        (
            UNIFORM,
            typed("exp(-p x^3)(2 + sin(x))"),
            normalised(lambda t, p: math.exp(-p * t**3) * (2 + math.sin(t)), 6),
        ),
        (
            UNIFORM,
            typed("max(0, 1 - x^2)", 0, "1.5p"),
            lambda x, p: 1 - (3 * x - x**3) / (3 * min(1.5 * p, 1) - min(1.5 * p, 1) ** 3),
        ),
        (GAMMA, "pareto(shape=3, scale=p)", lambda x, p: (p / max(x, p)) ** 3),
        (GAMMA, "exponential(rate=p)", lambda x, p: math.exp(-p * x)),
        (GAMMA, "uniform(0, p)", lambda x, p: clipped(1 - x / p)),
        (BETA, "exponential(rate=1 + p)", lambda x, p: math.exp(-(1 + p) * x)),
    ],
    ids=lambda value: str(value)[:32] if isinstance(value, str | dict) else "",
)
def test_h_and_its_slope(price, demand, survival):
    law, x = PRICES[price], Fraction(5, 8)
    low, high = law.support()[0], min(law.support()[1], 15)

    def h(x):
        return quad(lambda p: p * law.pdf(p) * survival(x, p), low, high, [x, 2 / 3, 1.5 - x, (0.3 / x) ** 0.5])

    with precision(70):
        curve = build_curve(game(demand, price=price))
        assert float(curve.h(num(x))) == pytest.approx(h(0.625), abs=1e-9)
        assert float(curve.weight(num(x))) == pytest.approx((h(0.6249) - h(0.6251)) / 2e-4, abs=1e-5)
        step = Fraction(1, 10**6)
        sales_slope = (curve.revenue(num(x + step)) - curve.revenue(num(x - step))) / 2e-6
        assert float(sales_slope) == pytest.approx(h(0.625), abs=1e-8)


def test_a_continuous_price_and_cost_together():
    with precision(70):
        curve = build_curve(game("exponential(rate=p + c)", "uniform(0, p/2)", UNIFORM))
        found = float(curve.h(num(1)))
    expected = integrate.dblquad(lambda c, p: 2 * (2 / p) * p * math.exp(-p - c), 0.5, 1, 0, lambda p: p / 2)[0]
    assert found == pytest.approx(expected, abs=1e-10)
    assert curve.cost is num(Fraction(3, 16))


@pytest.mark.parametrize(
    ("price", "demand", "key", "words"),
    [
        (UNIFORM, typed("1 + 1.5p(1 - 2x)", 0, 1), "demand", "negative at x"),
        (UNIFORM, "normal(5, p - 0.6)", "demand", "at p = "),
        ("normal(5, 1)", "uniform(0, 1)", "price", "negative"),
        ("pareto(shape=0.9, scale=1)", "uniform(0, 1)", "price", "not integrable"),
    ],
)
def test_a_law_must_hold_at_every_price(price, demand, key, words):
    with precision(70), pytest.raises(InputError, match=words) as refusal:
        build_curve(game(demand, price=price))
    assert refusal.value.key == key


@pytest.mark.parametrize(
    ("demand", "at_least", "places"),
    [
        ("poisson(mean=1e5)", lambda k: stats.poisson.sf(k - 1, 1e5), range(98_000, 100_000)),
        ("binomial(n=20, p=0.3)", lambda k: stats.binom.sf(k - 1, 20, 0.3), range(21)),
        ("0.3*atom(0) + 0.7*poisson(mean=4)", lambda k: 0.7 * stats.poisson.sf(k - 1, 4), range(1, 20)),
        (
            "0.5*poisson(mean=4) + 0.5*uniform(0, 10)",
            lambda k: (stats.poisson.sf(k - 1, 4) + 1 - k / 10) / 2,
            range(10),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_best_atom(demand, at_least, places):
    best = max(places, key=lambda k: k * (at_least(k) - 0.2))
    (found,) = solve(demand).equilibria
    assert (found.kind, found.q.exact) == ("atom", str(best))
    assert float(found.w) == pytest.approx(at_least(best), rel=1e-10)
