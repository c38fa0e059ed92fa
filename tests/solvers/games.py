"""Short ways to build and judge games in tests."""

from fractions import Fraction

import mpmath

from analyzer.analysis import analyze_game
from analyzer.game import case_from_table
from analyzer.solvers.certified.engine import solve_game


def typed(formula, low=0, high="inf", kind="density"):
    return {kind: formula, "support": [str(low), str(high)]}


def game(demand, cost="0.2", price="1"):
    return case_from_table({"cost": cost, "price": price, "demand": demand}).game


def solve(demand, cost="0.2", price="1", digits=20):
    return solve_game(game(demand, cost, price), digits)


def analyze(demand, cost="0.2", price="1"):
    return analyze_game(game(demand, cost, price))


def holds(number, value, slack=0):
    """Whether the enclosure holds `value`, which is exact or good to the relative `slack`."""
    value = Fraction(mpmath.nstr(value, 1100) if isinstance(value, mpmath.mpf) else value)
    room = abs(value) * Fraction(slack)
    return Fraction(number.lower) - room <= value <= Fraction(number.upper) + room
