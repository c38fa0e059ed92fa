"""Models and learners that the tests of the claims share."""

import random
from functools import cache

from analyzer.analysis import analyze_game
from analyzer.game import case_from_table


@cache
def model(cost="0.2", price="0.8", demand="uniform(0, 1)", density=None, top=1):
    law = demand if density is None else {"density": density, "support": [0, top]}
    return analyze_game(case_from_table({"cost": cost, "price": price, "demand": law}).game)


class Stubborn:
    def __init__(self, price=0.3):
        self.price = price

    def propose(self):
        return self.price

    def observe(self, quantity, cost):
        pass


class Erratic(Stubborn):
    def __init__(self, seed):
        self.random = random.Random(seed)

    def propose(self):
        return self.random.random()


class Crashing(Stubborn):
    def observe(self, quantity, cost):
        raise KeyError("oops")


class Needy(Stubborn):
    def __init__(self, secret):
        self.price = secret


class Hoarder:
    """As a retailer it orders everything."""

    def propose(self, wholesale_price):
        return 1.0

    def observe(self, price, demand):
        pass


class Giveaway:
    """An integrated chain that buys everything and charges nothing."""

    def propose(self, cost):
        return 0.0, 1.0

    def observe(self, sales):
        pass
