"""What has been drawn before a law that may depend on it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from analyzer.algebra.arrays import Floats, array_function
from analyzer.algebra.expr import C, Expr, P


@dataclass(frozen=True, eq=False)
class Given:
    """A price and a cost for each draw that is wanted; zeros where they are not yet drawn."""

    price: Floats
    cost: Floats

    def __len__(self) -> int:
        return len(self.price)

    def __getitem__(self, places: Any) -> Given:
        return Given(self.price[places], self.cost[places])


def value_given(expr: Expr) -> Callable[[Given], Any]:
    """`expr` as a function of the price and cost: a float if it is constant, else an array."""
    if not expr.free:
        value = float(array_function(expr, ())())
        return lambda given: value
    function = array_function(expr, (P, C))
    return lambda given: function(given.price, given.cost)
