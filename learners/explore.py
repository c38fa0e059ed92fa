"""Algorithm 1: Explore-Then-Commit for a supplier who knows E[C]."""

import math

import numpy as np

from learners.errors import finite, interval, non_negative, whole_number
from learners.grids import interior_grid, most_profitable
from learners.protocols import UNIT, BestResponse, ExpectedRevenue, Floats, Progress, Range
from learners.responses import respond_to_all
from learners.runs import Recorder, Run
from learners.stepwise import STEPS


class ExploreThenCommit:
    """Algorithm 1: try each of ⌊√T⌋ evenly spaced prices once, then keep the most profitable.

    Profits within rounding, or within `tolerance`, of the best are tied, and the lowest such price wins.

    `horizon` is T and `expected_cost` is E[C]. The prices lie strictly inside `price_range`.
    """

    def __init__(
        self, horizon: int, expected_cost: float, *, price_range: Range = UNIT, tolerance: float = 0.0
    ) -> None:
        size = math.isqrt(whole_number("horizon", horizon, 1))
        self._cost = finite("expected_cost", expected_cost)
        self._tolerance = non_negative("tolerance", tolerance)
        self._prices = interior_grid(size, interval("price_range", price_range))
        self._quantities = np.empty(size)
        self._explored = 0
        self._choice = 0

    def propose(self) -> float:
        return float(self._prices[self._choice])

    def observe(self, quantity: float, cost: float) -> None:
        if self._explored < len(self._prices):
            self._explore(np.array([finite("quantity", quantity)]))

    def _explore(self, quantities: Floats) -> None:
        self._quantities[self._explored : self._explored + len(quantities)] = quantities
        self._choice = self._explored = self._explored + len(quantities)
        if self._explored == len(self._prices):
            self._choice = most_profitable(self._prices, self._quantities, self._cost, self._tolerance)


def run_etc(
    best_response: BestResponse,
    horizon: int,
    expected_cost: float,
    *,
    price_range: Range = UNIT,
    tolerance: float = 0.0,
    vectorized: bool = False,
    expected_revenue: ExpectedRevenue | None = None,
    keep: int = 0,
    progress: Progress | None = None,
) -> Run:
    """Algorithm 1 against a best-responding retailer, in O(√T) time: the plays of `play`, without the repeats.

    `best_response` gives the order at a price, or at an array of prices if `vectorized`. `horizon`, `expected_cost`,
    `price_range` and `tolerance` are those of `ExploreThenCommit`; `expected_revenue`, `keep` and `progress` are as for
    `play`.
    """
    horizon = whole_number("horizon", horizon, 1)
    supplier = ExploreThenCommit(horizon, expected_cost, price_range=price_range, tolerance=tolerance)
    recorder = Recorder(horizon, expected_revenue, keep, progress)
    for start in range(0, len(supplier._prices), 4 * STEPS):
        prices = supplier._prices[start : start + 4 * STEPS]
        quantities = respond_to_all(best_response, prices, vectorized)
        supplier._explore(quantities)
        recorder.add(prices, quantities)
    recorder.repeat(supplier.propose(), supplier._quantities[supplier._choice], horizon - recorder.played)
    return recorder.finish()
