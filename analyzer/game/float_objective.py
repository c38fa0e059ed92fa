"""The supplier's objective in unproved arithmetic, for the numerical fallback and the bootstrap."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar


class _Arithmetic(Protocol):
    def __sub__(self, other: Self, /) -> Self: ...

    def __mul__(self, other: Self, /) -> Self: ...

    def __truediv__(self, other: Self, /) -> Self: ...


Real = TypeVar("Real", bound=_Arithmetic)


def _not_given(q: Real) -> Real:
    raise NotImplementedError("this objective was built without that function of demand")


@dataclass(frozen=True, eq=False)
class FloatObjective(Generic[Real]):
    """Prices and profits as functions of the quantity q, on arrays of floats, mpmath numbers or error estimates.

    `cost` is E[C], `h` is E[P 1{D >= q}] (the limit from the left at an atom), `weight` is -h'(q), and `revenue` is
    E[P min(q, D)]. A caller that needs no slope, or no retailer's profit, leaves out the last two.
    """

    cost: Real
    h: Callable[[Real], Real]
    weight: Callable[[Real], Real] = _not_given
    revenue: Callable[[Real], Real] = _not_given

    def price(self, q: Real) -> Real:
        """The highest wholesale price at which the retailer orders q."""
        return self.h(q)

    def profit_at(self, q: Real, w: Real) -> Real:
        """The supplier's profit from selling q at the wholesale price w."""
        return q * (w - self.cost)

    def profit(self, q: Real) -> Real:
        """u(q), the supplier's profit from selling q at the highest price."""
        return self.profit_at(q, self.price(q))

    def chain_slope(self, q: Real) -> Real:
        """The marginal profit of the whole chain. It bounds u'(q), and is zero at the integrated order."""
        return self.h(q) - self.cost

    def slope(self, q: Real) -> Real:
        """u'(q)."""
        return self.chain_slope(q) - q * self.weight(q)

    def slope_in_price(self, q: Real) -> Real:
        """The slope of the supplier's profit in w, at the price that sells q."""
        return q - self.chain_slope(q) / self.weight(q)

    def retailer_profit(self, q: Real, w: Real) -> Real:
        return self.revenue(q) - q * w

    def chain_profit(self, q: Real) -> Real:
        return self.revenue(q) - q * self.cost
