"""Enclosures claim nothing where the conditions of their rules fail."""

from fractions import Fraction

import pytest
from flint import acb, arb

from analyzer.algebra.expr import INF, ONE, PI, ZERO, P, X, exp, node, num, sqrt
from analyzer.enclosures.asymptotics.endpoints import limit
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.balls import EVALUATOR
from analyzer.enclosures.continuity import is_continuous
from analyzer.enclosures.domain import Domain
from analyzer.enclosures.integrals.remainders import Remainders
from analyzer.enclosures.roots.positivity import hull
from analyzer.enclosures.signs import strict_sign
from analyzer.game.curve_building import build_curve
from tests.solvers.games import game

UNIT, GAMMA = "uniform(0, 1)", "gamma(shape=4, scale=0.25)"


def test_a_power_of_a_constant_zero_is_not_positive():
    zero = sqrt(num(2)) * sqrt(num(3)) - sqrt(num(6))
    assert [strict_sign(X * base**PI, {X: hull(ZERO, ONE)}) for base in (zero, zero + 1)] == [0, 1]


def test_a_remainder_is_not_bounded_across_a_branch_cut():
    tail = Remainders(EVALUATOR, sqrt(X + exp(-P)) * exp(-P), Endpoint(INF, -1, P))
    bounds = [tail.beyond(arb(3), {X: acb(arb(centre, 0.5), arb(0, 0.001))}) for centre in (2, 0.25)]
    assert bounds[0].is_finite()
    assert bounds[1] is None or not bounds[1].is_finite()


def test_the_limit_of_an_integral_is_not_its_value_where_it_jumps():
    """The integral is exp(-x) for x > 0, and 0 at x = 0."""
    assert limit(node("integral", (X / P**2 * exp(-X / P), P, ZERO, ONE)), ZERO, 1) in (None, ONE)


def test_the_least_value_is_not_taken_from_outside_the_range():
    """The infimum is 0, at the low end, which rounding moves by far more than a unit in the last place."""
    low = (PI + 10**6) ** 2 - PI**2 - 2 * 10**6 * PI - 10**12 + Fraction(1, 3)
    found = Domain().within(P, low, ONE).least(P - Fraction(1, 3) + X, ZERO, ONE, lambda found: True)
    assert found.lower <= 0 <= found.upper


@pytest.mark.parametrize(
    ("demand", "cost", "price", "continuous"),
    [
        # At x = 1 the density is the mean of price/(sd sqrt(2 pi)), which is infinite for these.
        ("normal(1, p^2)", "0.1", UNIT, False),
        ("normal(1, (p - 0.5)^2)", "0.1", UNIT, False),
        ("normal(1, c)", "uniform(0, 0.2)", "1", False),
        ("normal(1, 1/p)", "0.1", "pareto(2, 1)", False),
        ("lognormal(mu=0, sigma=p^2)", "0.1", UNIT, False),
        # Here it is finite, but jumps.
        ("normal(1 + c, c^2)", "uniform(0, 0.2)", "1", False),
        ("normal(1, p)", "0.1", UNIT, True),
        ("gamma(shape=2, scale=p)", "0.1", UNIT, True),
        ("weibull(2, 1/p)", "0.1", GAMMA, True),
        ("gamma(shape=2, scale=p + c)", "uniform(0, 0.2)", "uniform(0.5, 1)", True),
    ],
)
def test_an_averaged_density_is_continuous_only_if_it_is_dominated(demand, cost, price, continuous):
    (piece,) = build_curve(game(demand, cost, price)).pieces
    assert is_continuous(piece.density, piece.low, piece.high) is continuous
