"""The smallest models of the kinds on which the analyzer has failed."""

import subprocess
import sys

import mpmath
import pytest

from analyzer.game import case_from_table
from analyzer.solvers.certified.engine import solve_game


def solved(cost, demand):
    return solve_game(case_from_table({"cost": cost, "price": 1, "demand": demand}).game)


@pytest.mark.parametrize(("cost", "demand"), [("0", "poisson(1)"), ("0.82", "binomial(6, 0.3)")])
def test_an_order_of_one_unit_leaves_the_retailer_nothing(cost, demand):
    (best,) = solved(cost, demand).equilibria
    assert (best.q.value, best.retailer_profit.value) == ("1", "0")


def test_almost_sure_demand_leaves_the_retailer_almost_nothing():
    (best,) = solved("0.66", "0.999*uniform(8, 12) + 0.001*normal(100, 0.01)").equilibria
    assert best.q.value == "8"
    assert abs(float(best.retailer_profit)) < 1e-15


@pytest.mark.parametrize(
    ("name", "factor"),
    [
        ("betareg(2, 3, x)", lambda x: x * x * (6 - 8 * x + 3 * x * x)),
        ("gammaq(3, x)", lambda x: mpmath.exp(-x) * (1 + x + x * x / 2)),
    ],
)
def test_a_density_may_hold_an_incomplete_function(name, factor):
    table = {"cost": "0.2", "price": 1, "demand": {"density": f"{name}*exp(-x^3)", "support": [0, 1]}}
    script = (
        "from analyzer.solvers.certified.engine import solve_game; from analyzer.game import case_from_table;"
        f"print(solve_game(case_from_table({table!r}).game).equilibria[0].q)"
    )
    # In a process of its own, which a fault in native code cannot take the test run down with.
    q = float(subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, timeout=60).stdout)

    def density(x):
        return factor(x) * mpmath.exp(-(x**3))

    assert abs((mpmath.quad(density, [q, 1]) - q * density(q)) / mpmath.quad(density, [0, 1]) - 0.2) < 1e-12


def test_an_atom_may_sell_at_exactly_the_cost():
    """P(D >= 4) = 1/2 is the cost, and the best price is P(D >= 2) = 13/16."""
    (best,) = solved("1/2", "negative_binomial(4, p=1/2)").equilibria
    assert (float(best.q), float(best.w)) == (2, 13 / 16)
