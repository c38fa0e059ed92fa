"""Values and quantiles that depend on the price and the cost that were drawn before them."""

from __future__ import annotations

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise, product

import numpy as np

from analyzer.algebra.expr import C, Expr, P
from analyzer.errors import InputError
from analyzer.floats import Floats, Indices
from analyzer.floats.evaluation import ArrayFunction, constant_value
from analyzer.laws.sampling.tabulation import FormulaTabulator

_STEPS = 4096
# The levels crowd towards 0 and 1, where quantiles move fastest.
_LEVELS = np.clip(np.sin(np.linspace(0, np.pi / 2, _STEPS + 1)) ** 2, 1e-9, 1 - 1e-9)
_SHARES = np.gradient(_LEVELS)
_MOST_NODES = {1: 256, 2: 24}
_TOLERANCE = 2e-6


@dataclass(frozen=True, eq=False)
class PriceAndCost:
    """A price and a cost for each draw that is wanted; zeros where they are not yet drawn."""

    price: Floats
    cost: Floats

    def __len__(self) -> int:
        return len(self.price)

    def __getitem__(self, places: Indices) -> PriceAndCost:
        return PriceAndCost(self.price[places], self.cost[places])


def value_given(expr: Expr) -> Callable[[PriceAndCost], Floats | float]:
    """`expr` as a function of the price and cost: a float if it is constant, else an array."""
    if not expr.free:
        value = constant_value(expr)
        return lambda given: value
    function = ArrayFunction(expr, (P, C))
    return lambda given: function(given.price, given.cost)


class QuantileSurface:
    """Interpolates between tables. Quantiles, unlike densities, follow a needle or an end of the support."""

    def __init__(self, tabulator: FormulaTabulator, pilot: PriceAndCost, uses_price: bool, uses_cost: bool) -> None:
        @cache
        def row(price: float, cost: float) -> Floats:
            table = tabulator(price, cost)
            return np.full(_STEPS + 1, np.nan) if table is None else table(_LEVELS)

        most = _MOST_NODES[uses_price + uses_cost]
        price, cost = (float(np.sort(column)[len(column) // 2]) for column in (pilot.price, pilot.cost))
        self._prices = _nodes(pilot.price, lambda p: row(p, cost), most) if uses_price else np.array([price])
        self._costs = _nodes(pilot.cost, lambda c: row(price, c), most) if uses_cost else np.array([cost])
        rows = np.array([row(p, c) for p, c in product(self._prices, self._costs)])
        # A corner of the grid may be a pair that never occurs, and for which the formula is no law.
        self._is_law = ~np.isnan(rows[:, 0])
        if not self._is_law.any():
            raise InputError("demand", "cannot be drawn from, because no mass was found")
        self._fallback = rows[self._is_law][self._is_law.sum() // 2]
        self._quantiles = np.nan_to_num(rows).ravel()

    def __call__(self, levels: Floats, given: PriceAndCost) -> Floats:
        position = np.arcsin(np.sqrt(levels)) * (2 * _STEPS / np.pi)
        step = np.minimum(position.astype(np.intp), _STEPS - 1)
        position -= step
        total, weights = np.zeros(len(levels)), np.zeros(len(levels))
        corners = product(_neighbours(self._prices, given.price), _neighbours(self._costs, given.cost))
        for (price_node, price_weight), (cost_node, cost_weight) in corners:
            row = price_node * len(self._costs) + cost_node
            weight, place = price_weight * cost_weight * self._is_law[row], row * (_STEPS + 1) + step
            below = self._quantiles[place]
            total += weight * (below + position * (self._quantiles[place + 1] - below))
            weights += weight
        return np.divide(total, weights, out=self._fallback[step], where=weights > 0)


def _neighbours(nodes: Floats, values: Floats) -> list[tuple[Indices | int, Floats | float]]:
    """The node on either side of each value, with its weight."""
    if len(nodes) == 1:
        return [(0, 1.0)]
    position = np.interp(values, nodes, np.arange(len(nodes)))
    below = np.minimum(position.astype(np.intp), len(nodes) - 2)
    return [(below, below + 1 - position), (below + 1, position - below)]


def _nodes(pilot: Floats, row: Callable[[float], Floats], most: int) -> Floats:
    """Every value, if there are few. Otherwise nodes, added where interpolation errs most for the most draws."""
    distinct = np.unique(pilot)
    if len(distinct) <= most:
        return distinct
    ordered = np.sort(pilot)

    def assessed(left: float, right: float) -> tuple[float, float, float]:
        truth = row((left + right) / 2)
        spread = truth[3 * _STEPS // 4] - truth[_STEPS // 4] + np.abs(truth - truth[_STEPS // 2])
        errors = np.fmin(np.abs((row(left) + row(right)) / 2 - truth) / np.fmax(spread, 1e-300), 1.0)
        share = (np.searchsorted(ordered, right) - np.searchsorted(ordered, left) + 1) / len(ordered)
        return -float(errors @ _SHARES * share), left, right

    nodes = np.unique(np.quantile(ordered, np.linspace(0, 1, 9))).tolist()
    heap = sorted(assessed(left, right) for left, right in pairwise(nodes))
    while len(nodes) < most and -heap[0][0] > _TOLERANCE:
        _, left, right = heapq.heappop(heap)
        nodes.append((left + right) / 2)
        heapq.heappush(heap, assessed(left, nodes[-1]))
        heapq.heappush(heap, assessed(nodes[-1], right))
    return np.unique(nodes)
