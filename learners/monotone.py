"""The monotone learner: branch and bound on the price, using only that the order never rises with it.

On a cell [a, b] of prices the order is at most g(a), so the profit is at most g(a)·(b − c). No Lipschitz constant is
needed, and g may jump. docs/guarantees.md proves that the total regret is logarithmic in the horizon.
"""

import heapq
import math
from dataclasses import dataclass

import numpy as np

from learners.errors import LearnerError, finite, interval, non_negative, whole_number
from learners.grids import ROUNDING
from learners.protocols import UNIT, BestResponse, ExpectedRevenue, Progress, Range
from learners.responses import respond
from learners.runs import Recorder, Run
from learners.stepwise import STEPS

_MOST_CELLS = 4_000_000  # About 700 MB.


@dataclass(frozen=True)
class Rise:
    """Two orders that rise with the price, by more than rounding and the tolerance. One was placed in `round`.

    `low_price` brought `low_price_order`, and `high_price` the larger `high_price_order`.
    """

    round: int
    low_price: float
    low_price_order: float
    high_price: float
    high_price_order: float


@dataclass(frozen=True)
class MonotoneRun(Run):
    """A run of the monotone learner, which tried `queries` prices and then kept `best_w`.

    No price in the range earns more than `upper_bound`, up to rounding, if orders never rise with the price.
    `contradiction` is the first sign that they do; `upper_bound` is then infinite, and the regret bound void.
    """

    best_w: float
    best_profit: float
    upper_bound: float
    queries: int
    contradiction: Rise | None


class MonotoneSearch:
    """A supplier who halves the cell of prices with the highest bound on its profit, and in the end keeps its best.

    It starts at the lowest price, where it sees the order Q. It stops searching once no bound is more than Q·D/T above
    the best profit seen, where D is the width of the range. Ties go to the lowest price.

    `horizon` is T and `expected_cost` is E[C]. Prices of `price_range` below the cost earn nothing, and are left out.
    `tolerance` is how far two orders may be off, together, before they count as a rise.
    """

    def __init__(
        self, horizon: int, expected_cost: float, *, price_range: Range = UNIT, tolerance: float = 0.0
    ) -> None:
        self._horizon = whole_number("horizon", horizon, 1)
        self._cost = finite("expected_cost", expected_cost)
        self._tolerance = non_negative("tolerance", tolerance)
        low, self._top = interval("price_range", price_range)
        if self._top <= self._cost:
            raise LearnerError(f"price_range: must reach above the expected cost {self._cost}, but ends at {self._top}")
        self._price = self._best_price = max(low, self._cost)
        self._best_profit, self._best_order = -math.inf, 0.0
        self._slack = 0.0
        # A heap of (−bound, a, b, g(a), g(b)). The top of the range is never played: its order is entered as −inf.
        self._cells: list[tuple[float, float, float, float, float]] = []
        self._highest_dropped = -math.inf
        self._queries = 0
        self._committed = False
        self._rise: Rise | None = None

    def propose(self) -> float:
        return self._price

    def observe(self, quantity: float, cost: float) -> None:
        if self._committed:
            return
        price, order = self._price, finite("quantity", quantity)
        profit = finite("profit", order * (price - self._cost))
        self._queries += 1
        if profit > self._best_profit or (profit == self._best_profit and price < self._best_price):
            self._best_price, self._best_order, self._best_profit = price, order, profit
        if self._queries == 1:
            self._slack = max(order, 0.0) * (self._top - price) / self._horizon
            self._add_cell(price, self._top, order, -math.inf)
        else:
            _, low, high, low_order, high_order = heapq.heappop(self._cells)
            self._add_cell(low, price, low_order, order)
            self._add_cell(price, high, order, high_order)
        if self._cells and -self._cells[0][0] > self._best_profit + self._slack:
            self._price = _middle(*self._cells[0][1:3])
        else:
            self._price, self._committed = self._best_price, True

    @property
    def contradiction(self) -> Rise | None:
        """The first two orders that rose with the price. The regret bound assumes that there are none."""
        return self._rise

    def _add_cell(self, low: float, high: float, low_order: float, high_order: float) -> None:
        """The ends of a cell are neighbours among the prices played, so any rise shows across some cell."""
        if self._rise is None and high_order - low_order > self._tolerance + ROUNDING * abs(low_order):
            self._rise = Rise(self._queries, low, low_order, high, high_order)
        bound = low_order * (high - self._cost)
        if bound <= self._best_profit + self._slack or not low < _middle(low, high) < high:
            self._highest_dropped = max(self._highest_dropped, bound)
        elif len(self._cells) < _MOST_CELLS:
            heapq.heappush(self._cells, (-bound, low, high, low_order, high_order))
        else:
            raise LearnerError(f"horizon: is too long for the monotone learner, which holds {_MOST_CELLS:,} cells")

    def _upper_bound(self) -> float:
        if self._rise is not None:
            return math.inf
        return max(self._best_profit, self._highest_dropped, -self._cells[0][0] if self._cells else -math.inf)


def _middle(low: float, high: float) -> float:
    return (low + high) / 2


def run_monotone(
    best_response: BestResponse,
    horizon: int,
    expected_cost: float,
    *,
    price_range: Range = UNIT,
    tolerance: float = 0.0,
    expected_revenue: ExpectedRevenue | None = None,
    keep: int = 0,
    progress: Progress | None = None,
) -> MonotoneRun:
    """The monotone learner against a best-responding retailer: O(log T) a query, and nothing for the repeats.

    `best_response` gives the order at a price, and must be finite at the lowest one. `horizon`, `expected_cost`,
    `price_range` and `tolerance` are those of `MonotoneSearch`. `expected_revenue` is needed for the retailer's
    utility, `keep` is the most rounds in the trajectory, and `progress` is told the rounds played.
    """
    horizon = whole_number("horizon", horizon, 1)
    supplier = MonotoneSearch(horizon, expected_cost, price_range=price_range, tolerance=tolerance)
    recorder = Recorder(horizon, expected_revenue, keep, progress)
    while recorder.played < horizon and not supplier._committed:
        prices, quantities = [], []
        for _ in range(min(horizon - recorder.played, STEPS)):
            prices.append(supplier.propose())
            quantities.append(respond(best_response, prices[-1]))
            supplier.observe(quantities[-1], expected_cost)
            if supplier._committed:
                break
        recorder.add(np.array(prices), np.array(quantities))
    recorder.repeat(supplier._best_price, supplier._best_order, horizon - recorder.played)
    return MonotoneRun(
        **vars(recorder.finish()),
        best_w=supplier._best_price,
        best_profit=supplier._best_profit,
        upper_bound=supplier._upper_bound(),
        queries=supplier._queries,
        contradiction=supplier.contradiction,
    )
