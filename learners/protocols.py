"""The propose/observe interface. Each method's arguments are all that the paper's protocol reveals to that player."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Range: TypeAlias = tuple[float, float]
Seed: TypeAlias = int | Sequence[int] | np.random.SeedSequence

BestResponse: TypeAlias = Callable[[Any], Any]
"""w -> BR(w), on a float; on an array too where the caller says `vectorized=True`."""

Draws: TypeAlias = Callable[[np.random.Generator, int], tuple[ArrayLike, ArrayLike, ArrayLike]]
"""(rng, n) -> n independent draws of (C, P, D), as three arrays. A constant may be a plain number."""

ExpectedRevenue: TypeAlias = Callable[[Floats], ArrayLike]
"""q -> E[P min(q, D)], on an array."""

Progress: TypeAlias = Callable[[int], object]
"""Told how many rounds were played since its last call. An exception raised in it stops the run."""

UNIT: Range = (0.0, 1.0)


@runtime_checkable
class Supplier(Protocol):
    """The leader of Section 3."""

    def propose(self) -> float:
        """Return this round's wholesale price W_t."""

    def observe(self, quantity: float, cost: float, /) -> None:
        """Take in the order Q_t and the production cost C_t."""


@runtime_checkable
class Retailer(Protocol):
    """The follower of Section 3."""

    def propose(self, wholesale_price: float, /) -> float:
        """Return the order Q_t at the wholesale price W_t."""

    def observe(self, price: float, demand: float, /) -> None:
        """Take in the retail price P_t and the demand D_t."""


@runtime_checkable
class IntegratedLearner(Protocol):
    """The vertically integrated chain of Section 4."""

    def propose(self, cost: float, /) -> tuple[float, float]:
        """Return the retail price P_t and the quantity Q_t, both in [0, 1], at the production cost c_t."""

    def observe(self, sales: float, /) -> None:
        """Take in the censored demand min(Q_t, d_t(P_t))."""
