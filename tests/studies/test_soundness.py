"""The prover's bounds against plain numerics, on seeded random models."""

import random

import mpmath as mp
import numpy as np
import pytest
from flint import arb
from scipy import stats

from analyzer.algebra.expr import INF, ONE, ZERO, X, node, symbol
from analyzer.enclosures.arithmetic.interval import Interval
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.laws.formula.meaning import parse_formula
from analyzer.solvers.parametric.envelopes import mass_near
from analyzer.solvers.parametric.integrals import values
from analyzer.studies import Standing, prove
from tests.studies.models import case

QUANTITIES = np.linspace(0, 20, 8001)
LAWS = [
    ("normal({m}*t, 0.3)", lambda m, t: stats.norm.sf(QUANTITIES, m * t, 0.3)),
    ("uniform({m}*t - 1.25, {m}*t + 0.5)", lambda m, t: stats.uniform.sf(QUANTITIES, m * t - 1.25, 1.75)),
    ("weibull(shape=t^3, scale={m})", lambda m, t: stats.weibull_min.sf(QUANTITIES, t**3, scale=m)),
    ("triangular(0, {m}*t, 2*{m})", lambda m, t: stats.triang.sf(QUANTITIES, t / 2, 0, 2 * m)),
    ("pareto(shape=3, scale={m}*t)", lambda m, t: stats.pareto.sf(QUANTITIES, 3, scale=m * t)),
    ("atom({m}*t)", lambda m, t: (m * t >= QUANTITIES) * 1.0),
]


@pytest.mark.parametrize("seed", range(8))
def test_every_jump_of_the_best_order_is_outside_what_is_proved_unique(seed):
    # The weight runs from 0 to 1, so the best order must cross from the large market to the small one.
    (small, small_tail), (large, large_tail) = random.Random(seed).choices(LAWS, k=2)
    cost = seed % 3 / 20

    def best(t):
        return QUANTITIES[np.argmax(QUANTITIES * ((t - 1) * small_tail(1, t) + (2 - t) * large_tail(6, t) - cost))]

    low, high = 1, 2
    while high - low > 1e-4:
        middle = (low + high) / 2
        low, high = (middle, high) if best(middle) > 3 else (low, middle)
    model = case(f"(t - 1)*{small.format(m=1)} + (2 - t)*{large.format(m=6)}", cost, t=1.5)
    proof = prove(model, "t=1:2", digits=6, workers=1, seconds=300)
    assert best(low) - best(high) > 0.2
    assert any(abs(float(tie) - low) < 2e-3 for tie in proof.ties)
    assert any(r.standing is Standing.TIE and r.box[0].low - 2e-3 < low < r.box[0].high + 2e-3 for r in proof.regions)


K = symbol("k")
ONE_TO_THREE = {K: Interval(arb(1), arb(3))}


@pytest.mark.parametrize(
    ("formula", "function", "end", "span"),
    [
        ("exp(-x^k)*(1 + x)", lambda x, k: mp.exp(-(x**k)) * (1 + x), Endpoint(INF, -1), (8, mp.inf)),
        ("log(x)/(1 + x + x^2)^k", lambda x, k: mp.log(x) / (1 + x + x**2) ** k, Endpoint(INF, -1), (8, mp.inf)),
        ("x^k/(exp(x) - 1)", lambda x, k: x**k / (mp.exp(x) - 1), Endpoint(INF, -1), (8, mp.inf)),
        ("1/(exp(x) - x^2)^k", lambda x, k: (mp.exp(x) - x**2) ** -k, Endpoint(INF, -1), (8, mp.inf)),
        ("x^(k/2 - 1)*(2 + cos(x))", lambda x, k: x ** (k / 2 - 1) * (2 + mp.cos(x)), Endpoint(ZERO, 1), (0, 0.25)),
        ("(1 - x)^(k - 3/2)*exp(x)", lambda x, k: (1 - x) ** (k - 1.5) * mp.exp(x), Endpoint(ONE, -1), (0.75, 1)),
    ],
)
def test_the_mass_near_an_end_is_bounded_on_a_closed_range(formula, function, end, span):
    reach = arb(8 if end.is_infinite else 0.25)
    bound = float(mass_near(parse_formula(formula, symbols=("x", "k")), end, reach, ONE_TO_THREE))
    largest = max(mp.quad(lambda x, k=k: function(x, mp.mpf(k)), span) for k in (1, 1.5, 2, 3))
    assert largest <= bound < 1000 * largest


def test_a_tail_that_diverges_at_one_end_of_the_range_has_no_bound():
    tail = parse_formula("1/(1 + x)^k", symbols=("x", "k"))
    assert not mass_near(tail, Endpoint(INF, -1), arb(8), ONE_TO_THREE).is_finite()


@pytest.mark.parametrize("width", [0.5, 2**-10])
def test_a_running_integral_is_enclosed_over_a_range_and_converges(width):
    integral = node("primitive", (parse_formula("exp(-x^k)*(2 + sin(3x))", symbols=("x", "k")), ZERO, INF, X))
    for stop in (0.5, 1.25, 30):
        found = values(integral, {K: Interval(arb(1), arb(1 + width)), X: Interval(arb(stop), arb(stop))})
        for k in (1, 1 + width):
            true = mp.quad(lambda x, k=k: mp.exp(-(x**k)) * (2 + mp.sin(3 * x)), mp.linspace(0, stop, 12))
            assert float(found.low) <= true <= float(found.high) < float(found.low) + 12 * width
