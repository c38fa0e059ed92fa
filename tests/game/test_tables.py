"""The float tables, against SciPy's distributions and sums done by hand."""

import pickle

import numpy as np
import pytest
from scipy import integrate, stats

from analyzer.enclosures.budget import precision
from analyzer.game import case_from_objects, case_from_table
from analyzer.game.curve_building import build_curve
from analyzer.game.tables import tabulate
from analyzer.solvers.certified.engine import prove_game
from analyzer.solvers.numerical import analyze_numerically

SHARES = np.concatenate([np.random.default_rng(0).random(300), np.geomspace(1e-9, 1e-2, 30)])


def curve_of(demand, price="2", cost="0"):
    with precision(80):
        return build_curve(case_from_table({"cost": cost, "price": price, "demand": demand}).game)


def weight(tables, q):
    return -tables.panels.panels.slope(np.asarray(q, dtype=float))


def revenue(tables, q):
    return tables.panels.revenue(np.asarray(q, dtype=float))


def assert_matches(tables, law, price, tolerance):
    q = law.isf(SHARES)
    assert tables.accuracy < tolerance
    assert (tables.h(q) / price < law.sf(q - 32 * np.spacing(q)) + tolerance).all()
    assert (tables.h(q) / price > law.sf(q + 32 * np.spacing(q)) - tolerance).all()
    response = tables.best_response(0, 1, 2 * price, law.median())
    for orders in (tables.g(price * SHARES), law.median() * response(SHARES / 2)):
        # The order is that of a price within the tolerance, give or take its own rounding.
        assert (law.sf(orders * (1 - 1e-12)) > SHARES - tolerance).all()
        assert (law.sf(orders * (1 + 1e-12)) < SHARES + tolerance).all()
    assert response(0.51) == 0


@pytest.mark.parametrize(
    ("demand", "law", "price"),
    [
        ("uniform(80, 120)", stats.uniform(80, 40), 2),
        ("beta(0.5, 0.3)", stats.beta(0.5, 0.3), 2),
        ("weibull(shape=0.4, scale=1e-9)", stats.weibull_min(0.4, scale=1e-9), 1e9),
        ("gamma(shape=30, scale=1e9)", stats.gamma(30, scale=1e9), 1e-9),
        ("normal(1000000, 0.5)", stats.norm(1e6, 0.5), 2),
        ("lomax(shape=0.5, scale=3)", stats.lomax(0.5, scale=3), 2),
        ("triangular(1, 2, 5)", stats.triang(0.25, 1, 4), 2),
        ({"density": "exp(-x^3)"}, stats.halfgennorm(3), 2),
    ],
)
def test_continuous_laws(demand, law, price):
    curve = curve_of(demand, repr(price))
    tables = tabulate(curve)
    assert_matches(tables, law, price, 1e-12)
    q = law.isf(np.array([0.9, 0.5, 0.2]))
    assert weight(tables, q) == pytest.approx(price * law.pdf(q), rel=1e-8)
    sales = [x * law.sf(x) + integrate.quad(law.ppf, 0, law.cdf(x), epsabs=0, epsrel=1e-11)[0] for x in q]
    assert revenue(tables, q) == pytest.approx(price * np.array(sales), rel=1e-8, abs=0)


def test_a_numerical_curve():
    law = stats.gamma(3)
    game = case_from_objects(cost=1, price=2, demand=lambda x: x * x * np.exp(-x)).game
    assert_matches(tabulate(analyze_numerically(game, 8, "a test").curve), law, 2, 1e-10)


def test_an_integral_over_the_price():
    tables = tabulate(curve_of("exponential(mean=10/p^2)", "uniform(1, 3)"))
    for q in (0.5, 20, 300):
        exact = integrate.quad(lambda p, q=q: p * np.exp(-q * p * p / 10) / 2, 1, 3, epsabs=0, epsrel=1e-13)
        assert tables.h(q) == pytest.approx(exact[0], abs=1e-12)


def test_a_law_that_degenerates_at_one_price():
    tables = tabulate(curve_of("normal(1, p^2)", "uniform(0, 1)"))
    for q in (0.5, 1 + 1e-6):
        # With t = p^2, h is the integral of sf((q - 1)/t)/2, taken here over log(t).
        exact = integrate.quad(lambda s, q=q: np.exp(s) * stats.norm.sf((q - 1) / np.exp(s)) / 2, -40, 0, epsabs=1e-14)
        assert tables.h(q) == pytest.approx(exact[0], abs=1e-12)


def test_a_needle_of_little_mass_is_not_missed():
    tables = tabulate(curve_of("0.999999*exponential(mean=1) + 0.000001*normal(5000, 0.001)"))
    assert tables.h(np.array([4999.0, 5000, 5001])) == pytest.approx([2e-6, 1e-6, 0], abs=1e-15)
    assert tables.g(1e-6) == pytest.approx(5000, abs=1e-8)


def test_the_indifferent_retailer_orders_the_most():
    tables = tabulate(curve_of("0.3*uniform(1, 2) + 0.2*3 + 0.5*uniform(5, 6)", "1"))
    w = np.array([0, 0.25, 0.5, 0.500001, 0.7, 0.85, 1, 1.000001])
    for orders in (tables.g(w), tables.best_response(0, 2, 1, 1)(w)):
        assert orders == pytest.approx([6, 5.5, 5, 3, 3, 1.5, 1, 0])
    assert tables.h([-1, 0, 2.5, 3, 6, np.inf]) == pytest.approx([1, 1, 0.7, 0.5, 0, 0])
    assert weight(tables, [0.5, 1, 2, 5.5, 6]) == pytest.approx([0, 0.3, 0, 0.5, 0])
    assert revenue(tables, np.inf) == pytest.approx(0.45 + 0.6 + 2.75)


def test_a_discrete_law():
    tables, law = tabulate(curve_of("poisson(40)")), stats.poisson(40)
    q = np.arange(0, 100, 0.5)
    assert tables.h(q) == pytest.approx(2 * law.sf(np.floor(q)), abs=1e-14)
    assert (tables.g(2 * SHARES) == law.isf(SHARES)).all()
    assert revenue(tables, 41.5) == pytest.approx(2 * law.pmf(np.arange(200)) @ np.minimum(np.arange(200), 41.5))


def test_a_discrete_law_with_thousands_of_likely_values():
    tables, law = tabulate(curve_of("0.5*poisson(20000) + 0.5*binomial(10, 0.5)")), stats.poisson(20_000)
    q = np.arange(19_000, 21_000, 0.5)
    assert tables.h(q) == pytest.approx(law.sf(np.floor(q)), abs=1e-12)
    assert tables.h(4) == pytest.approx(1 + 638 / 1024)
    assert revenue(tables, 1e5) == pytest.approx(20_005)


def test_a_count_mixed_with_a_density():
    game = case_from_objects(cost=1, price=2, demand="0.5*geometric(mean=50) + 0.5*exponential(mean=100)").game
    tables = tabulate(prove_game(game)[0])
    q = np.arange(0, 3000, 0.25)
    expected = (50 / 51) ** (np.floor(q) + 1) + np.exp(-q / 100)
    assert tables.accuracy < 1e-12 and tables.h(q) == pytest.approx(expected, abs=1e-12)
    assert tables.g(expected[2:2000:4]) == pytest.approx(q[2:2000:4])
    assert revenue(tables, 1e5) == pytest.approx(150)


def test_many_observations():
    values = np.round(np.random.default_rng(1).gamma(3, 100, 100_000), 4)
    with precision(80):
        tables = tabulate(build_curve(case_from_objects(cost=0, price=1, demand=values).game))
    counts, ranked = np.array([1, 7, 30_000, 99_999, 100_000]), np.sort(values)[::-1]
    assert (tables.g(counts / 100_000) == ranked[counts - 1]).all()
    assert (tables.best_response(0, 1, 1, 1)(counts / 100_000) == ranked[counts - 1]).all()
    assert revenue(tables, 300.0) == pytest.approx(np.minimum(values, 300).mean(), rel=1e-12)


def test_far_tails_shapes_and_pickling():
    curve = curve_of("exponential(mean=1)", "1")
    tables = tabulate(curve)
    assert tabulate(curve) is tables
    assert tables.h(200) == pytest.approx(np.exp(-200), rel=1e-13, abs=0)
    assert tables.g(1e-100) == pytest.approx(100 * np.log(10))
    assert (tables.g(0), tables.g(-1), revenue(tables, 1e-30)) == (
        np.inf,
        np.inf,
        pytest.approx(1e-30, rel=1e-12, abs=0),
    )
    assert np.isnan(tables.h(np.nan)) and type(tables.h(1)) is float
    assert tables.g(np.full((2, 3), 0.5)).shape == (2, 3) and tables.g([]).shape == (0,)
    assert weight(pickle.loads(pickle.dumps(tables)), 1.0) == pytest.approx(np.exp(-1))


def test_demand_that_is_surely_zero():
    tables = tabulate(curve_of("0"))
    assert (tables.h(0), tables.g(1), revenue(tables, 3)) == pytest.approx((0, 0, 0))
