"""Learning with no information: Follow-the-Leader (Algorithm 3) and Explore-Then-Commit without E[C] (Algorithm 4).

The retailer's empirical revenue is concave in q, so its leader is the first grid point at which one more step does not
pay. Cut demand into cells at the grid points. In units of the grid step, going from point k to k + 1 gains the retail
prices of all rounds whose demand lay above cell k (`tail`), plus those in cell k, each weighted by how far it reached
(`partial[k]`). A draw updates one cell, and the leader walks from where it was.
"""

import numpy as np

from learners.errors import finite, interval, non_negative, whole_number
from learners.grids import ceil_cbrt, interior_grid, most_profitable
from learners.protocols import UNIT, Draws, ExpectedRevenue, Floats, Progress, Range, Seed
from learners.randomness import BLOCK, draw_blocks, learner_rng
from learners.runs import Recorder, Run, checked_revenue

LEAST_HORIZON = 12  # Below it, Algorithm 4 would explore for longer than T.

TIE = 2.0**-42
"""A step that gains less than this share of the sum of all retail prices is a tie, which the lower quantity wins."""


def _grid_size(horizon: int) -> int:
    return ceil_cbrt(whole_number("horizon", horizon, LEAST_HORIZON))


class FollowTheLeader:
    """Algorithm 3: order the best of ⌈∛T⌉ quantities for the past draws, at today's wholesale price.

    A round costs O(1) plus the number of grid points by which the order moves: O(1) amortised against Algorithm 4.

    `horizon` is T, and the quantities lie strictly inside `quantity_range`. `seed` fixes its random choices.
    """

    def __init__(self, horizon: int, *, quantity_range: Range = UNIT, seed: Seed = 0) -> None:
        size = self._size = _grid_size(horizon)
        self._low, high = interval("quantity_range", quantity_range)
        self._scale = (size + 1) / (high - self._low)
        self._grid = interior_grid(size, (self._low, high))
        self._mass, self._partial = [0.0] * (size + 1), [0.0] * (size + 1)
        self._leader = int(learner_rng(seed).integers(size)) + 1
        self._tail = self._total = 0.0
        self._seen = 0

    def propose(self, wholesale_price: float) -> float:
        leader, tail, mass, partial = self._leader, self._tail, self._mass, self._partial
        if self._seen:
            outlay = self._seen * wholesale_price + TIE * self._total
            while leader < self._size and tail + partial[leader] > outlay:
                leader += 1
                tail -= mass[leader]
            while leader > 1 and tail + mass[leader] + partial[leader - 1] <= outlay:
                tail += mass[leader]
                leader -= 1
            self._leader, self._tail = leader, tail
        return float(self._grid[leader - 1])

    def observe(self, price: float, demand: float) -> None:
        price = non_negative("price", price)
        position = min(max((finite("demand", demand) - self._low) * self._scale, 0.0), self._size)
        cell = int(position)
        self._mass[cell] += price
        self._partial[cell] += price * (position - cell)
        if cell > self._leader:
            self._tail += price
        self._total += price
        self._seen += 1


class ExploreThenCommitUnknownCost:
    """Algorithm 4: sweep n = ⌈∛T⌉ prices n + 1 times, then keep the price that did best in the last sweep.

    The first n sweeps estimate E[C] and let the retailer learn. Of tied prices the lowest wins.

    `horizon` is T, and the prices lie strictly inside `price_range`.
    """

    def __init__(self, horizon: int, *, price_range: Range = UNIT) -> None:
        size = self._size = _grid_size(horizon)
        self._prices = interior_grid(size, interval("price_range", price_range))
        self._last_sweep = np.empty(size)
        self._total_cost = 0.0
        self._explored = 0
        self._choice = 0

    def propose(self) -> float:
        return float(self._prices[self._choice])

    def observe(self, quantity: float, cost: float) -> None:
        if self._left_to_explore:
            self._explore(np.array([finite("quantity", quantity)]), np.array([finite("cost", cost)]))

    @property
    def _left_to_explore(self) -> int:
        return self._size * (self._size + 1) - self._explored

    def _explore(self, quantities: Floats, costs: Floats) -> None:
        size, start = self._size, self._explored
        early = min(max(size**2 - start, 0), len(costs))
        # Added in order, so that the sum does not depend on how the rounds are grouped.
        self._total_cost = float(np.cumsum(np.concatenate([[self._total_cost], costs[:early]]))[-1])
        self._explored += len(costs)
        if early < len(costs):
            self._last_sweep[start + early - size**2 : self._explored - size**2] = quantities[early:]
        if self._left_to_explore:
            self._choice = self._explored % size
        else:
            self._choice = most_profitable(self._prices, self._last_sweep, self._total_cost / size**2)


def run_etc_ftl(
    draws: Draws,
    horizon: int,
    *,
    seed: Seed = 0,
    price_range: Range = UNIT,
    quantity_range: Range = UNIT,
    expected_revenue: ExpectedRevenue | None = None,
    keep: int = 0,
    progress: Progress | None = None,
) -> Run:
    """Algorithm 4 against Algorithm 3, compiled: the same plays as `play` with the same seed, in O(∛T) memory.

    `horizon` is T. `price_range` holds the supplier's grid and `quantity_range` the retailer's. `draws`, `seed`,
    `expected_revenue`, `keep` and `progress` are as for `play`.
    """
    horizon = whole_number("horizon", horizon, LEAST_HORIZON)
    supplier = ExploreThenCommitUnknownCost(horizon, price_range=price_range)
    retailer = FollowTheLeader(horizon, quantity_range=quantity_range, seed=seed)
    grid = retailer._grid
    recorder = Recorder(horizon, _tabulated(expected_revenue, grid), keep, progress)

    from learners._kernels.leader import CompiledLeader

    leader = CompiledLeader(TIE, retailer._size, retailer._leader, retailer._low, retailer._scale, min(horizon, BLOCK))
    for costs, prices, demands in draw_blocks(draws, horizon, seed):
        exploring = min(supplier._left_to_explore, len(costs))
        if exploring:
            offers = supplier._prices[(supplier._explored + np.arange(exploring)) % supplier._size]
            choices, lengths = leader.follow(offers, prices[:exploring], demands[:exploring])
            quantities = np.repeat(grid[choices], lengths)
            supplier._explore(quantities, costs[:exploring])
            recorder.add(offers, quantities)
        if exploring < len(costs):
            offer = supplier.propose()
            choices, lengths = leader.follow(np.array([offer]), prices[exploring:], demands[exploring:])
            recorder.add(np.full(len(choices), offer), grid[choices], lengths)
    return recorder.finish()


def _tabulated(expected_revenue: ExpectedRevenue | None, grid: Floats) -> ExpectedRevenue | None:
    """Evaluate a revenue function, which may be slow, once for the only quantities that can be ordered."""
    if expected_revenue is None:
        return None
    revenues = checked_revenue(expected_revenue, grid)
    return lambda quantities: revenues[np.searchsorted(grid, quantities)]
