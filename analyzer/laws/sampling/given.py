"""What has been drawn before a law that may depend on it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from analyzer.algebra.expr import C, Expr, P
from analyzer.floats import Floats, Indices
from analyzer.floats.evaluation import ArrayFunction, constant_value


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
