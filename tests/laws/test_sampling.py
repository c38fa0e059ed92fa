"""Draws are compared with h(q) = E[P; D > q], taken from SciPy or from formulas worked by hand."""

import math
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, special, stats

from analyzer.algebra.expr import ONE, num
from analyzer.errors import InputError
from analyzer.game import case_from_objects, case_from_table, load_case
from analyzer.game.sampler import Sampler
from analyzer.game.stage import Game, Scenario
from analyzer.laws.kinds import Constant, Empirical, Spline
from analyzer.solvers.certified.engine import prove_game

COUNT = 200_000
TOLERANCE = 5 * 0.5 / math.sqrt(COUNT)


def draws(demand, cost=0.1, price=1, count=COUNT):
    return Sampler(case_from_objects(cost=cost, price=price, demand=demand).game)(np.random.default_rng(1), count)


def assert_follows(h, price, demand, extra=()):
    """At the sample's own quantiles, so that the points fall wherever the mass is."""
    for q in (*np.quantile(demand, np.linspace(0.02, 0.98, 13), method="lower"), *extra):
        assert np.mean(price * (demand > q)) == pytest.approx(h(q), abs=TOLERANCE), q


def density(formula, low=0, high="inf"):
    return {"density": formula, "support": [low, high]}


def mixed(*parts):
    return lambda q: sum(weight * law.sf(q) for weight, law in parts)


LAWS = [
    ("uniform(2, 5)", stats.uniform(2, 3).sf),
    ("normal(1, 2)", stats.norm(1, 2).sf),
    ("beta(2, 0.7, shift=3, stretch=10)", stats.beta(2, 0.7, 3, 10).sf),
    ("triangular(1, 2, 5)", stats.triang(0.25, 1, 4).sf),
    ("exponential(rate=4)", stats.expon(0, 0.25).sf),
    ("gamma(mean=6, sd=3)", stats.gamma(4, 0, 1.5).sf),
    ("weibull(0.6, 3)", stats.weibull_min(0.6, 0, 3).sf),
    ("lognormal(mu=1, sigma=2)", stats.lognorm(2, 0, math.e).sf),
    ("pareto(0.7, 3)", stats.pareto(0.7, 0, 3).sf),
    ("lomax(2, 3)", stats.lomax(2, 0, 3).sf),
    ("loglogistic(2, 3)", stats.fisk(2, 0, 3).sf),
    ("logistic(2, 3)", stats.logistic(2, 3).sf),
    ("laplace(2, 3)", stats.laplace(2, 3).sf),
    ("gumbel(2, 3)", stats.gumbel_r(2, 3).sf),
    ("rayleigh(3)", stats.rayleigh(0, 3).sf),
    ("inverse_gaussian(2, 5)", stats.invgauss(0.4, 0, 5).sf),
    ("kumaraswamy(2, 3)", lambda q: (1 - q**2) ** 3),
    ("gompertz(shape=2, scale=3)", stats.gompertz(2, 0, 3).sf),
    ("burr(2, 3, 4)", stats.burr12(2, 3, 0, 4).sf),
    ("student_t(3, 2, 4)", stats.t(3, 2, 4).sf),
    ("skew_normal(2, 3, -2)", stats.skewnorm(-2, 2, 3).sf),
    ("generalized_gamma(shape=2, power=0.7, scale=3)", stats.gengamma(2, 0.7, 0, 3).sf),
    ("gev(2, 3, shape=0.3)", stats.genextreme(-0.3, 2, 3).sf),
    ("gpd(shape=-0.3, scale=3)", stats.genpareto(-0.3, 0, 3).sf),
    ("geometric(mean=3)", stats.geom(0.25, -1).sf),
    ("20 - 2*gamma(3, scale=1)", lambda q: stats.gamma(3).cdf((20 - q) / 2)),
    ("10 + 3*poisson(6)", lambda q: stats.poisson(6).sf((q - 10) / 3)),
    ("truncated(10 + poisson(3), 40, 50)", lambda q: stats.poisson(3).sf(q - 10) / stats.poisson(3).sf(29)),
    ("poisson(6)", stats.poisson(6).sf),
    ("binomial(12, 0.3)", stats.binom(12, 0.3).sf),
    ("negative_binomial(n=2.5, p=0.3)", stats.nbinom(2.5, 0.3).sf),
    ("0.3*5 + 0.7*uniform(0, 10)", lambda q: 0.3 * (q < 5) + 0.7 * (1 - q / 10)),
    ("truncated(normal(0, 1), 0, 2)", stats.truncnorm(0, 2).sf),
    ("truncated(normal(0, 1), 50, inf)", stats.truncnorm(50, np.inf).sf),
    ("truncated(poisson(3), 30, 40)", lambda q: stats.poisson(3).sf(q) / stats.poisson(3).sf(29)),
    ("truncated(0.99*0 + 0.005*2 + 0.005*uniform(1, 3), 1, 3)", lambda q: 0.5 * (q < 2) + (3 - q) / 4),
    ([3, 1, 3, 7.5], lambda q: np.mean(np.array([3, 1, 3, 7.5]) > q)),
    (
        density("exp(-x) + exp(-(x - 6.3)^2/2e-16)/(1e-8 sqrt(2pi))"),
        mixed((0.5, stats.expon), (0.5, stats.norm(6.3, 1e-8))),
    ),
    (
        density("exp(-x) + exp(-(x^2 - 1800x + 810000)/0.0002)/(0.01 sqrt(2pi))"),
        mixed((0.5, stats.expon), (0.5, stats.norm(900, 0.01))),
    ),
    (
        density("exp(-x) + exp(-(ln(x) - 7)^2/2e-10)/(1e-5 x sqrt(2pi))"),
        mixed((0.5, stats.expon), (0.5, stats.lognorm(1e-5, 0, math.exp(7)))),
    ),
    (
        density("(x < 1) + 1000(4321 < x < 4321.001)", 0, 1e6),
        mixed((0.5, stats.uniform), (0.5, stats.uniform(4321, 0.001))),
    ),
    (density("x^(-19/20)", 0, 1), lambda q: 1 - q**0.05),
    (density("1/sqrt(x(1 - x))", 0, 1), stats.arcsine.sf),
    (density("1/(1 + x)^1.1"), stats.lomax(0.1).sf),
    (density("x^400 exp(-x)"), stats.gamma(401).sf),
    (density("exp(-5000 - x/1e9)"), stats.expon(0, 1e9).sf),
    (density("exp(-|x - 1|)", "-inf"), stats.laplace(1).sf),
    (
        density("(exp(-x) - 1 + x)/x^2.5", 0, 1),
        lambda q: (
            1
            - sum((-q) ** n * q**-1.5 / math.factorial(n) / (n - 1.5) for n in range(2, 20))
            / sum((-1) ** n / math.factorial(n) / (n - 1.5) for n in range(2, 20))
        ),
    ),
    (density("1 + 0.9cos(40 pi x)", 0, 1), lambda q: 1 - q - 0.9 * math.sin(40 * math.pi * q) / (40 * math.pi)),
    ({"cdf": "1 - (1 - x^2)^3", "support": [0, 1]}, lambda q: (1 - q**2) ** 3),
    ({"survival": "erfc((x - 1e6)/1e-3)/2"}, lambda q: special.erfc((q - 1e6) / 1e-3) / 2),
    (lambda x: x * math.exp(-x), stats.gamma(2).sf),
    (stats.foldnorm(2), stats.foldnorm(2).sf),
]


@pytest.mark.parametrize(("law", "survival"), LAWS, ids=[str(law)[:60].partition(" at 0x")[0] for law, _ in LAWS])
def test_draws_follow_the_survival_function(law, survival):
    _, price, demand = draws(law)
    assert demand.min() >= 0
    assert_follows(survival, price, demand)


def test_mass_nearer_to_a_pole_than_floats_resolve_is_kept():
    demand = draws(density("(1 - x)^(-19/20)", 0, 1))[2]
    for gap in (0.5, 1e-3, 1e-9):
        assert np.mean(demand > 1 - gap) == pytest.approx(gap**0.05, abs=TOLERANCE)


def test_no_draw_falls_in_a_gap():
    demand = draws(density("(x < 10) + (40 < x < 60)", 0, 60))[2]
    assert not ((demand > 10.000001) & (demand < 39.999999)).any()


@pytest.mark.parametrize(
    ("law", "survival"),
    [
        ("exponential(rate=2p)", lambda q, p: math.exp(-2 * p * q)),
        (density("exp(-2 p x)"), lambda q, p: math.exp(-2 * p * q)),
        (density("1 + p(1 - 2x)", 0, 1), lambda q, p: 1 - q - p * (q - q * q)),
        (density("x", "c", "p"), lambda q, p: np.clip((p * p - q * q) / (p * p * 15 / 16), 0, 1)),
        (density("exp(-(x - 9p)^2/2e-8)"), lambda q, p: stats.norm.sf(q, 9 * p, 1e-4)),
        ({"survival": "exp(-x/Piecewise((1, p < 0.7), (5, True)))"}, lambda q, p: math.exp(-q / (1 if p < 0.7 else 5))),
        ("p*uniform(0, 1) + (1 - p)*atom(2)", lambda q, p: p * max(1 - q, 0) + (1 - p) * (q < 2)),
        ("truncated(exponential(mean=1), 30p, inf)", lambda q, p: math.exp(min(30 * p - q, 0))),
    ],
)
def test_demand_follows_the_price(law, survival):
    cost, price, demand = draws(law, cost="p/4", price="uniform(0.5, 1)")
    assert np.array_equal(cost, price / 4)
    grid = (np.arange(1000) + 0.5) / 2000 + 0.5
    assert_follows(lambda q: np.mean([p * survival(q, p) for p in grid]), price, demand)


def test_demand_follows_both_price_and_cost():
    _, price, demand = draws(density("exp(-x(p + 3c))"), cost="uniform(0, p)", price="uniform(0.5, 1)")

    def h(q):
        return integrate.dblquad(lambda c, p: 2 * math.exp(-q * (p + 3 * c)), 0.5, 1, 0, lambda p: p)[0]

    assert_follows(h, price, demand)


@pytest.mark.parametrize("name", ["needle", "kink", "no-antiderivative", "two-seasons", "correlated-price"])
def test_draws_agree_with_the_enclosed_h(name):
    game = load_case(Path(__file__).parents[2] / "cases" / f"{name}.toml").game
    curve, _ = prove_game(game)
    _, price, demand = Sampler(game)(np.random.default_rng(1), COUNT)
    top = price.max()
    assert_follows(lambda q: float(curve.h(num(Fraction(q))).mid()) / top, price / top, demand)


def test_scenarios_keep_their_laws_together():
    rows = [
        {"weight": 0.25, "price": 1, "demand": 3},
        {"weight": 0.75, "cost": 0.5, "price": 2, "demand": "uniform(4, 5)"},
    ]
    cost, price, demand = Sampler(case_from_table({"cost": 0.1, "scenario": rows}).game)(
        np.random.default_rng(0), COUNT
    )
    assert np.array_equal(price == 1, demand == 3)
    assert np.array_equal(price == 1, cost == 0.1)
    assert np.mean(price == 1) == pytest.approx(0.25, abs=TOLERANCE)


def test_paired_columns_are_drawn_by_row():
    weights = np.array([10**400, 3 * 10**400], dtype=object)
    price, demand = Empirical(np.array([1.0, 2.0]), weights), Empirical(np.array([10.0, 20.0]), weights)
    game = Game((Scenario(ONE, Constant(num(0)), price, demand, paired=True),))
    _, prices, demands = Sampler(game)(np.random.default_rng(0), COUNT)
    assert np.array_equal(demands, 10 * prices)
    assert np.mean(prices == 2) == pytest.approx(0.75, abs=TOLERANCE)


def test_spline():
    tent = Spline(tuple(map(Fraction, (0, 1, 2))), ((Fraction(0), Fraction(1)), (Fraction(1), Fraction(-1))))
    game = Game((Scenario(ONE, Constant(num(0)), Constant(ONE), tent),))
    assert_follows(stats.triang(0.5, 0, 2).sf, *Sampler(game)(np.random.default_rng(0), COUNT)[1:])


def test_a_pickled_sampler_repeats_the_draws():
    table = {"cost": 0.1, "price": "uniform(1, 2)", "demand": density("exp(-x^k)"), "parameters": {"k": 3}}
    first = Sampler(case_from_table(table).game)
    second = pickle.loads(pickle.dumps(first))
    assert np.array_equal(first(np.random.default_rng(5), 99), second(np.random.default_rng(5), 99))
    assert not np.array_equal(first(np.random.default_rng(5), 99), first(np.random.default_rng(6), 99))
    assert [len(column) for column in first(np.random.default_rng(5), 0)] == [0, 0, 0]


def test_a_density_without_mass_is_refused():
    with pytest.raises(InputError, match="no mass"):
        draws(density("-x", 0, 1))
