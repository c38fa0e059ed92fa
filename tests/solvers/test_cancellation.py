"""Constants whose digits cancel at the working precision."""

from fractions import Fraction

import mpmath
import pytest
from flint import arb

from analyzer.errors import CannotEnclose
from analyzer.results.number import from_ball
from tests.solvers.games import analyze, holds, solve, typed

NEARLY_ONE = "((exp(1e-50) - 1)*1e50)"


def test_a_ball_that_is_not_finite_is_no_number():
    with pytest.raises(CannotEnclose):
        from_ball(arb.nan(), 15)


@pytest.mark.parametrize(
    ("formula", "density"),
    [
        ("1 + tanh(40*(x - 0.9))", lambda x: 1 + mpmath.tanh(40 * x - 36)),
        ("1 - exp(-x - 1e-40)", lambda x: -mpmath.expm1(-x - mpmath.mpf("1e-40"))),
        ("1 - exp(-x - 1e-22)", lambda x: -mpmath.expm1(-x - mpmath.mpf("1e-22"))),
    ],
)
def test_the_constants_of_a_tiny_density_floor_keep_their_digits(formula, density):
    found = analyze(typed(formula, 0, 1)).diagnosis.lipschitz
    with mpmath.workdps(60):
        kappa = mpmath.quad(density, mpmath.linspace(0, 1, 11)) / density(mpmath.mpf(0))
        expected = [
            (found.density_floor, 1 / kappa),
            (found.paper, 1 + kappa * 4 / 5),
            (found.corrected, kappa * 4 / 5),
        ]
    for constant, value in expected:
        assert holds(constant.number, value, 1e-20)
        assert Fraction(constant.number.upper) / Fraction(constant.number.lower) < 1 + 1e-9


def test_the_runner_up_is_chosen_by_proof():
    """Ordering 10, 16 or 1 earns 4, 1.6 or 0.9."""
    found = solve("0.5*atom(1) + 0.3*atom(10) + 0.15*atom(16) + 0.05*atom(60)", cost="(1 - cos(1e-20))*2e39")
    assert found.runner_up.q.value == "16"
    assert holds(found.margin, "2.4", 1e-30)


def test_a_near_tie_for_second_place_is_separated():
    """With no cost, ordering 1, 2 or 8 earns 1, 1 + 2e-60*sqrt(2) or 2."""
    tiny = "1e-60*sqrt(2)"
    found = solve(f"(1/2 - {tiny})*atom(1) + (1/4 + {tiny})*atom(2) + 1/4*atom(8)", cost="0")
    assert found.runner_up.q.value == "2"


def test_a_price_that_cancels_is_not_refused():
    (best,) = solve("uniform(0, 2)", cost="0.1", price=f"3/{NEARLY_ONE}").equilibria
    assert holds(best.w, "1.55", 1e-30)


def test_a_discrete_law_is_cut_at_a_point_that_cancels():
    """Demand is 2, 3 or 4 in the ratio 6 : 4 : 1, so ordering 2 earns the most."""
    demand = f"truncated(binomial(4, 0.5), 1.5/{NEARLY_ONE}, 20)"
    (best,) = solve(demand).equilibria
    assert (best.q.value, best.supplier_profit.value) == ("2", "1.6")


def test_a_far_needle_decides_a_slope_that_is_otherwise_zero():
    """The uniform part alone is stationary at 20. The needle's tail, near exp(-1e16), tips u' below zero."""
    found = solve("0.65*uniform(20, 40) + 0.35*normal(9, 9e-8)", cost="0")
    assert found.verdict == "unique"
    assert holds(found.equilibria[0].q, 20, 1e-18)


def test_an_integrated_order_a_hair_above_a_kink():
    """h exceeds the cost by about 1e-490 at 47.5, so the chain orders 47.5, and earns 0.9 E[rayleigh(1)] on it."""
    found = solve("0.1*pareto(2, 47.5) + 0.9*rayleigh(1)", cost="0.1")
    with mpmath.workdps(40):
        assert holds(found.integrated_profit, mpmath.sqrt(mpmath.pi / 2) * 9 / 10, 1e-30)


def test_a_cost_of_zero_in_disguise_is_not_refused_as_negative():
    """With no cost the profit is q(1 - q). Floats make this cost -1e-16, and algebra does not prove it zero."""
    found = analyze("uniform(0, 1)", cost="log(6) - log(2) - log(3)").solution
    assert found.verdict == "unique"
    assert float(found.equilibria[0].q.value) == pytest.approx(0.5, rel=1e-12)
