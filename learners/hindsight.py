"""The benchmark of Theorem 6: two-sided bounds on the best fixed (p, q) in the whole unit square.

Average welfare is F(p, q) = p·S(p, q) − c·q, with c the mean cost and S the mean of min(q, d_t(p)).

In q: at one price, sort the rounds' demands into bins. S is exact at the least and greatest demand of each bin, which
gives lower bounds. Moving a bin's demands to their mean can only raise S, as min(q, ·) is concave, and the raised S is
linear between the means, so its maximum is at one of them.

In p: demand does not rise, so on a cell [a, b] every F(p, q) is at most G(b) = max_q b·S(a, q) − c·q. Cells are halved
while that bound is too high. G is convex, so a cell's left half is bounded from G(a) and G(b) with no new pass.
"""

import sys
from dataclasses import dataclass

import numpy as np

from learners.errors import LearnerError, non_negative, whole_number
from learners.markets import SLACK, Market, ValuationMarket
from learners.protocols import Floats

_FIRST_CELLS = 8
_MOST_PRICES_A_PASS = 256
_MOST_PRICES = 1 << 14


@dataclass(frozen=True)
class BestFixed:
    """`lower` ≤ sup of the average welfare ≤ `upper`, rounding included. The play (`p`, `q`) earns at least `lower`.

    `upper` relies on demand not rising between the prices that were evaluated, which no finite test can confirm.
    Regret is at most `upper` less a run's welfare, and at least `lower` less it.
    """

    lower: float
    upper: float
    p: float
    q: float


def best_fixed(market: Market, horizon: int, *, tolerance: float = 1e-5, budget: int = 300_000_000) -> BestFixed:
    """Bound sup over (p, q) of (1/T) Σ ρ(p, q; c_t, d_t(p)), until the bounds are within `tolerance`.

    The search also ends after about `budget` demand evaluations (a call of a Python function counts as 32), with bounds
    that are wider but as valid. `horizon` is T. A `market` that is a `ValuationMarket` is solved outright.
    """
    horizon = whole_number("horizon", horizon, 1)
    tolerance, budget = non_negative("tolerance", tolerance), whole_number("budget", budget, 0)
    require_market(market)
    market.validate(horizon)
    if isinstance(market, ValuationMarket):
        found = _best_posted_price(market._valuations[:horizon], market._mean_cost(horizon))
    else:
        found = _Search(market, horizon).run(tolerance, budget)
    # The worst rounding of a sum of T terms in [0, 1], and the rise that a market's check lets pass.
    margin = 2 * sys.float_info.epsilon * (horizon + 4096) + SLACK
    return BestFixed(max(found.lower - margin, 0.0), found.upper + margin, found.p, found.q)


def require_market(market: object) -> None:
    if not isinstance(market, Market):
        raise LearnerError(f"market: must be a FunctionMarket, VectorizedMarket or ValuationMarket, not {market!r}")


def _best_posted_price(valuations: Floats, cost: float) -> BestFixed:
    """Welfare is linear in q, and rises with p between two valuations: the best is q = 0, or q = 1 at a valuation."""
    ranked = np.sort(valuations)
    welfare = ranked * np.arange(len(ranked), 0, -1) / len(ranked) - cost
    best = int(np.argmax(welfare))
    if welfare[best] <= 0:
        return BestFixed(0.0, 0.0, 0.0, 0.0)
    return BestFixed(float(welfare[best]), float(welfare[best]), float(ranked[best]), 1.0)


@dataclass(frozen=True)
class _Cell:
    """The prices [left, right], with G at both ends and the mean demand at `left`."""

    left: float
    right: float
    at_left: float
    upper: float
    mean_demand: float

    @property
    def middle(self) -> float:
        return (self.left + self.right) / 2

    def left_half(self) -> "_Cell":
        share = (self.middle - self.left) / (self.right - self.left)
        upper = self.at_left + share * (self.upper - self.at_left)
        return _Cell(self.left, self.middle, self.at_left, upper, self.mean_demand)


class _Search:
    def __init__(self, market: Market, horizon: int) -> None:
        self._market, self._horizon = market, horizon
        self._cost = market._mean_cost(horizon)
        self._best = (0.0, 0.0, 0.0)  # Welfare, p and q. Ordering nothing earns 0.
        self._spent = 0
        self._rows = 0

    def run(self, tolerance: float, budget: int) -> BestFixed:
        ends = np.linspace(0, 1, _FIRST_CELLS + 1)
        # The last cell is the single price 1, which no halving would reach.
        cells = self._evaluate(ends, np.append(ends[1:], 1.0))
        while len(cells) < _MOST_PRICES:
            affordable = (budget - self._spent) // self._rows
            # Several passes, each guided by the last, use a tight budget better than one.
            count = min(affordable, max(affordable // 4, 8), _MOST_PRICES_A_PASS)
            # Halving cannot take a cell's bound below `at_left`, where the bins are the limit.
            wide = [
                index
                for index, cell in enumerate(cells)
                if cell.upper > max(self._best[0] + tolerance, cell.at_left + tolerance / 4)
                and cell.left < cell.middle < cell.right
            ]
            if count <= 0 or not wide:
                break
            chosen = sorted(sorted(wide, key=lambda index: -cells[index].upper)[:count])
            halves = self._evaluate(*np.array([(cells[index].middle, cells[index].right) for index in chosen]).T.copy())
            for index in chosen:
                cells[index] = cells[index].left_half()
            cells = sorted(cells + halves, key=lambda cell: cell.left)
            self._refuse_rises(cells)
        welfare, p, q = self._best
        return BestFixed(welfare, max(welfare, *(cell.upper for cell in cells)), p, q)

    def _evaluate(self, prices: Floats, rights: Floats) -> list[_Cell]:
        """One pass over all rounds, for the cells from each of `prices` to each of `rights`."""
        from learners._kernels import bins

        summary, self._rows = bins.empty(len(prices)), 0
        for table, weights in self._market._curves(prices, self._horizon):
            bins.tally(summary, np.require(table, requirements=("C", "W")), weights)
            self._rows += len(table) * self._market._effort
        self._spent += self._rows * len(prices)
        cells = []
        for binned, left, right in zip(summary, prices.tolist(), rights.tolist(), strict=True):
            welfare, q, at_left, upper, mean_demand = bins.bound(binned, left, right, self._cost)
            if welfare > self._best[0]:
                self._best = (welfare, left, q)
            cells.append(_Cell(left, right, at_left, upper, mean_demand))
        return cells

    def _refuse_rises(self, cells: list[_Cell]) -> None:
        """Prices of different passes were not compared round by round. If their means rise, find the round."""
        rises = np.diff([cell.mean_demand for cell in cells])
        worst = int(np.argmax(rises))
        if rises[worst] > SLACK:
            for _ in self._market._curves(np.array([cells[worst].left, cells[worst + 1].left]), self._horizon):
                pass
