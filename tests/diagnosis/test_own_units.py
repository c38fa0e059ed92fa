"""The constants in the model's own units, against SciPy's quantiles and formulas derived by hand."""

from fractions import Fraction
from math import inf

import numpy as np
import pytest
from scipy import optimize, stats

import analyzer
from analyzer.diagnosis import at_maximum
from analyzer.enclosures.budget import OutOfTime, precision
from analyzer.solvers.certified.engine import prove_game
from learners import run_piyavskii

LAWS = {
    "gamma(shape=3, scale=20)": stats.gamma(3, scale=20),
    "normal(100, 20)": stats.norm(100, 20),
    "lognormal(mu=4, sigma=0.5)": stats.lognorm(0.5, scale=np.exp(4)),
    "weibull(shape=2, scale=100)": stats.weibull_min(2, scale=100),
    "exponential(mean=50)": stats.expon(scale=50),
    "beta(2, 5)": stats.beta(2, 5),
    "beta(0.5, 0.5)": stats.beta(0.5, 0.5),
    "triangular(20, 50, 100)": stats.triang(3 / 8, 20, 80),
    "uniform(50, 150)": stats.uniform(50, 100),
}


def analyze(demand, cost=2, price=10, **options):
    return analyzer.analyze(cost=cost, price=price, demand=demand, symbolic=False, **options)


def steepest_chord(law, cost=2, price=10):
    """On a grid of orders that reaches the bottom of the support, where the prices crowd together."""

    def profit(q):
        return q * (price * law.sf(q) - cost)

    orders = np.linspace(max(law.support()[0], 0), law.isf(cost / price), 20_001)
    near = profit(orders).argmax()
    best = optimize.brentq(lambda q: price * (law.sf(q) - q * law.pdf(q)) - cost, orders[near - 1], orders[near + 1])
    orders = np.delete(orders, near)
    return ((profit(best) - profit(orders)) / abs(price * (law.sf(orders) - law.sf(best)))).max()


@pytest.mark.parametrize("demand", LAWS)
def test_at_maximum_of_the_textbook_laws(demand):
    result, expected = analyze(demand), steepest_chord(LAWS[demand])
    found = result.lipschitz.own_units.at_maximum
    assert not found.bound_only
    assert float(found.number) == pytest.approx(expected, rel=1e-6)

    curve, outcome = prove_game(result.case.game)
    with precision(80):
        wide = at_maximum.chord_bound(curve, outcome.winners[0][1]).ball
    assert float(wide.lower()) <= expected * (1 + 1e-6) and expected * (1 - 1e-9) <= float(wide.upper())
    assert 0.95 * expected < float(wide.lower()) and float(wide.upper()) < 1.05 * expected


def test_own_units_differ_in_the_range_of_prices_as_well_as_in_scale():
    # g(w) = 150 - 10w, so u'(w) = 170 - 20w: 130 at the cost, and 170 at w = 0.
    found = analyze("uniform(50, 150)").lipschitz
    assert (found.own_units.at_maximum.number.exact, found.own_units.sharp.number.exact) == ("65", "130")
    assert Fraction(found.sharp.number.exact) * 150 == 170
    assert Fraction(found.at_maximum.number.exact) * 150 == 85


@pytest.mark.parametrize("demand", ["poisson(20)", "0.5*uniform(0, 1) + 0.5*uniform(5, 6)", [12, 15, 9, 22, 30]])
def test_a_jump_above_the_best_price_makes_it_infinite(demand):
    result = analyze(demand, bootstrap=0)
    assert result.lipschitz.own_units.at_maximum.finite is False
    assert result.learning_problem.lipschitz == inf


def test_discrete_demand_that_is_sold_at_the_full_price():
    # w* = 10 and u* = 800. From w = 0, where 101 are ordered, the chord is (800 + 2·101)/10.
    found = analyze([100, 101], bootstrap=0).lipschitz
    assert found.own_units.at_maximum.number.exact == "100"
    assert Fraction(found.at_maximum.number.exact) * 101 == Fraction(1002, 10)


def test_of_several_equilibria_the_lowest_price_counts():
    # g(w) = 1 - 2w, then (1 - w)/2 from w = 1/3: peaks of 1/8 at w = 1/4 and 1/2. The chord to w = 0 is the steepest.
    result = analyze({"density": "Piecewise((2, x < 1/3), (1/2, True))", "support": [0, 1]}, cost=0, price=1)
    assert result.verdict == "multiple"
    assert result.lipschitz.own_units.at_maximum.number.exact == "1/2"


def test_a_search_that_runs_out_of_time_leaves_a_bound_that_is_called_one(monkeypatch):
    def late(*_):
        raise OutOfTime("the time limit was reached")

    monkeypatch.setattr(at_maximum, "supremum", late)
    demand = "triangular(20, 50, 100)"
    result, expected = analyze(demand), steepest_chord(LAWS[demand])
    for found, unit in ((result.lipschitz.own_units.at_maximum, 1), (result.lipschitz.at_maximum, 100)):
        assert found.bound_only and found.number.value == found.number.upper
        assert float(found.number.lower) <= expected / unit <= float(found.number.upper)
    assert result.learning_problem.lipschitz >= expected
    assert result.to_dict()["lipschitz"]["own_units"]["details"]["at_maximum"]["bound_only"]
    assert "at maximum at most " in " ".join(str(result).split())


def test_the_learning_problem_gives_piyavskii_logarithmic_regret():
    problem = analyze("uniform(50, 150)", digits=1).learning_problem
    assert (problem.expected_cost, problem.price_range) == (2, (2, 10))
    assert (problem.lipschitz, problem.best_profit) == (65, 422.5)
    assert problem.best_response(np.array([2, 8.5, 10])) == pytest.approx([130, 65, 50])
    run = run_piyavskii(problem.best_response, 1000, 2, problem.lipschitz, price_range=problem.price_range, keep=1000)
    prices = run.trajectory.w
    assert 422.5 - np.mean((150 - 10 * prices) * (prices - 2)) < 65 * 8 * (2 + np.log(1000)) / 1000


def test_no_equilibrium_gives_no_learning_problem():
    assert analyze("uniform(0, 1)", cost=11).learning_problem is None
