"""Random prices, against mpmath and SciPy."""

import mpmath
import numpy as np
import pytest
from flint import arb
from scipy import integrate, optimize, stats

from analyzer.algebra.expr import ONE, P, X, exp, node, num
from analyzer.enclosures.arithmetic.interval import Interval
from analyzer.enclosures.balls import ball, extension_on
from analyzer.enclosures.budget import precision
from analyzer.enclosures.integrals.weights import normal_kernel_range
from analyzer.game import case_from_table
from analyzer.game.reduction import reduce_game
from analyzer.solvers.certified.engine import solve_game
from analyzer.solvers.symbolic.base_point import BasePoint
from analyzer.solvers.symbolic.finder import ClosedFormFinder
from analyzer.solvers.symbolic.process import Budget
from tests.solvers.games import holds, solve, typed


def equilibrium(**table):
    solution = solve_game(case_from_table(table).game, 30)
    assert (solution.verdict, solution.evidence) == ("unique", "certified")
    return solution.equilibria[0]


def test_a_typed_density_under_an_exponential_price():
    """Summing the geometric series in exp(-p) gives h(x) = zeta(2, 1 + x) - zeta(2, 2)."""
    found = equilibrium(cost="0.1", price="exponential(mean=1)", demand={"density": "exp(-p*x)", "support": [0, 1]})
    with mpmath.workdps(45):

        def h(x):
            return mpmath.zeta(2, 1 + x) - mpmath.zeta(2, 2)

        q = mpmath.findroot(lambda x: h(x) - 2 * x * mpmath.zeta(3, 1 + x) - mpmath.mpf(1) / 10, 0.3)
        assert holds(found.q, q, 1e-40) and holds(found.w, h(q), 1e-40)


def test_gamma_demand_under_a_lognormal_price():
    found = equilibrium(cost=2, price="lognormal(mu=2.3, sigma=0.2)", demand="gamma(shape=4, scale=2000/p^2)")
    with mpmath.workdps(45):
        # The trapezoidal rule in the normal variable converges geometrically.
        prices = [
            (mpmath.exp(mpmath.mpf(23 * 8 + 2 * k) / 80), mpmath.npdf(mpmath.mpf(k) / 8) / 8) for k in range(-120, 121)
        ]

        def average(x, last):
            parts = ((p * weight, x * p * p / 2000) for p, weight in prices)
            return sum(paid * mpmath.exp(-u) * (1 + u + u**2 / 2 + u**3 / 6 + last * u**4 / 6) for paid, u in parts)

        q = mpmath.findroot(lambda x: average(x, -1) - 2, 47)
        assert holds(found.q, q, 1e-38) and holds(found.w, average(q, 0), 1e-38)


def test_a_mean_whose_terms_cancel_at_a_price_of_zero():
    """E[D] is the integral of (1/p - 1/(exp(p) - 1)) exp(-p), which is 1 - Euler's constant."""
    case = case_from_table({"cost": 0.1, "price": "exponential(mean=1)", "demand": typed("exp(-p*x)", 0, 1)})
    with precision(78):
        mean = ball(reduce_game(case.game).plain().mean())
        assert mean.overlaps(1 - arb.const_euler()) and mean.rel_accuracy_bits() > 40


def test_lognormal_demand_that_vanishes_as_an_unbounded_price_grows():
    """Its density has no bound near zero, but x times the density has one, so no region stays open."""
    demand = "500*exp(-p/10)*lognormal(mu=0, sigma=0.25)"
    solution = solve(demand, "2", "gamma(shape=4, scale=2.5)", 15)

    def slope(q):
        def given(p):
            law = stats.lognorm(0.25, scale=500 * np.exp(-p / 10))
            return p * stats.gamma.pdf(p, 4, scale=2.5) * (law.sf(q) - q * law.pdf(q))

        return integrate.fixed_quad(given, 0, 100, n=400)[0] - 2

    assert not solution.open_regions
    assert holds(solution.equilibria[0].q, optimize.brentq(slope, 50, 200), 1e-10)


@pytest.mark.parametrize("cell", [(0, 0.5), (0, 40), (3, 9), (30, 300)])
def test_the_range_of_a_gamma_kernel_is_finite_and_holds_its_values(cell):
    """The scale 20 - p reaches zero, where no factor alone is bounded."""
    integral = node("integral", (X**9 * (20 - P) ** -9 * exp(-3 * X / (20 - P)), P, ONE, num(20)))
    found = extension_on(integral, Interval(*map(arb, cell)))
    values = [
        integrate.quad(lambda y, x=x: x**9 / y**9 * np.exp(-3 * x / y), 0, 19, points=[min(x, 1)])[0]
        for x in np.linspace(*cell, 30)[1:]
    ]
    assert found.is_finite and found.low <= min(values) and max(values) <= found.high


@pytest.mark.parametrize("shift", [-5, 2])
@pytest.mark.parametrize("cell", [(0, 0.5), (0, 40), (3, 9), (30, 300), (-9, 2)])
def test_the_range_of_a_normal_kernel_is_finite_and_holds_its_values(cell, shift):
    """The scale 20 - p reaches zero, where no factor alone is bounded."""
    u = 3 * X / (20 - P)
    found = extension_on(
        node("integral", (u * exp(-((u + shift) ** 2) / 2), P, ONE, num(20))), Interval(*map(arb, cell))
    )

    def value(x):
        points = [0, *(y for k in range(-3, 9) if (y := abs(x) * 2.0**k) < 19), 19]
        return mpmath.quad(lambda y: 3 * x / y * mpmath.exp(-((3 * x / y + shift) ** 2) / 2), points, maxdegree=2)

    values = [arb(str(value(x))) for x in np.linspace(*cell, 5)[1:]]
    assert found.is_finite and found.low <= min(values) and max(values) <= found.high


@pytest.mark.parametrize("shift", [-5, 0, 2])
@pytest.mark.parametrize("ends", [(0, np.inf), (-np.inf, np.inf), (-np.inf, -1), (0.5, 4), (5.5, 6), (-3, 0.1)])
def test_the_range_of_a_normal_kernel_alone_is_exact(ends, shift):
    found = normal_kernel_range(Interval(*map(arb, ends)), Interval.of(arb(shift)), Interval.of(arb(0.5)))
    u = np.linspace(*np.clip(ends, -20, 20), 40_001)
    values = u * np.exp(-((u + shift) ** 2) / 2)
    assert (float(found.low), float(found.high)) == pytest.approx((values.min(), values.max()), abs=1e-5)


def test_the_search_for_closed_forms_passes_over_an_integrand_with_a_factor_of_x():
    integral = node("integral", (X * exp(-(P**3) - P), P, ONE, num(2)))
    assert ClosedFormFinder(BasePoint(), Budget(0)).close(integral) is integral


@pytest.mark.parametrize("noise", ["normal(1, 0.2)", "truncated(normal(1, 0.2), 0, 2)"])
def test_normal_noise_times_a_factor_that_changes_sign(noise):
    """Above a price of 20, only the negative tail of the noise gives a positive demand."""
    solution = solve(f"(100 - 5p)*{noise}", "2", "lognormal(mu=2.3, sigma=0.3)", 15)
    with mpmath.workdps(22):
        cut = mpmath.ncdf(-5) if "truncated" in noise else 0

        def given(p, q):
            u = q / (100 - 5 * p)
            z = (5 * u - 5) * mpmath.sign(u)
            paid = mpmath.npdf(mpmath.log(p), mpmath.mpf(23) / 10, mpmath.mpf(3) / 10)
            return paid * (mpmath.ncdf(-z) - cut - 5 * abs(u) * mpmath.npdf(z)) / (1 - 2 * cut)

        def slope(q):
            ends = [0, 4, 8, 12, 15, 20 - q / 10, *([] if cut else [20, 30, 60, 200])]
            return mpmath.quad(lambda p: given(p, q), ends, method="gauss-legendre") - 2

        assert not solution.open_regions
        assert holds(solution.equilibria[0].q, mpmath.findroot(slope, (32, 33)), 1e-16)


@pytest.mark.parametrize(
    ("noise", "law"),
    [("gamma(shape=25, scale=0.04)", stats.gamma(25, scale=0.04)), ("uniform(0.5, 1.5)", stats.uniform(0.5, 1))],
)
def test_multiplicative_demand_whose_factor_reaches_zero(noise, law):
    solution = solve(f"(100 - 5p)*{noise}", "2", "gamma(shape=9, scale=1)", 15)
    p = np.linspace(0, 20, 40_001)[1:-1]
    weight = p * stats.gamma.pdf(p, 9) * (p[1] - p[0])
    best = optimize.minimize_scalar(lambda q: -q * (weight @ law.sf(q / (100 - 5 * p)) - 2), bounds=(5, 80))
    assert holds(solution.equilibria[0].supplier_profit, -best.fun, 1e-7)


@pytest.mark.parametrize(
    ("demand", "given"),
    [
        ("200 - 8p + student_t(5, 0, 10)", lambda p: stats.t(5, 200 - 8 * p, 10)),
        ("binomial(200, 1/(1 + exp(p/3 - 3)))", lambda p: stats.binom(200, 1 / (1 + np.exp(p / 3 - 3)))),
    ],
)
def test_incomplete_beta_functions_of_the_price(demand, given):
    (found,) = solve(demand, "2", "uniform(8, 12)", 15).equilibria

    def profit(q):
        return q * (integrate.fixed_quad(lambda p: p * given(p).sf(q - 1e-10), 8, 12, n=80)[0] / 4 - 2)

    q = float(found.q)
    assert holds(found.supplier_profit, profit(q), 1e-9) and profit(q) > max(profit(q - 1), profit(q + 1))


def test_an_endless_count_that_is_shifted_by_the_price():
    """Given K = k, demand exceeds q while p < (20 + k - q)/2, so h is a sum of quadratics."""
    solution = solve("20 - 2p + poisson(1.5)", "2", "uniform(4, 6)", 15)
    k = np.arange(40)

    def loss(q):
        return -q * (stats.poisson.pmf(k, 1.5) @ (np.clip((20 + k - q) / 2, 4, 6) ** 2 - 16) / 4 - 2)

    best = min((optimize.minimize_scalar(loss, bounds=(q, q + 1)) for q in range(5, 15)), key=lambda found: found.fun)
    assert holds(solution.equilibria[0].supplier_profit, -best.fun, 1e-6)


def test_the_welfare_where_the_support_shrinks_to_a_point():
    """With s = p - 1 and t = q - 3, h(q) is the integral of (1 + s)(1 - t/s) over t < s < 1."""
    solution = solve("uniform(3, 3 + (p - 1))", "1/2", "uniform(1, 2)", 15)

    def margin(t):
        return integrate.quad(lambda s: (1 + s) * (1 - t / s), t, 1)[0] - 0.5

    gain = integrate.quad(margin, 0, optimize.brentq(margin, 0.01, 1))[0]
    assert holds(solution.integrated_profit, 3 + gain, 1e-8)
