"""Models for the tests of the studies."""

import mpmath as mp

from analyzer.game import case_from_table

TWO_MARKETS = "a*normal(100, 10) + (1 - a)*normal(300, 20)"
TWO_MARKETS_TIE = "0.60965184540859376"


def case(demand, cost=0.2, price=1, **parameters):
    return case_from_table({"cost": cost, "price": price, "demand": demand, "parameters": parameters})


def typed(formula, low=0, high="inf", kind="density"):
    return {kind: formula, "support": [low, high]}


def two_markets():
    return case(TWO_MARKETS, 1, 10, a=0.5)


def gammaq(a, z):
    return mp.gammainc(a, z, regularized=True)
