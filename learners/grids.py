"""The players' grids, sized by exact integer roots, the rule that breaks ties on them, and Exp3-VI's tuning."""

import math
import sys
from dataclasses import dataclass

import numpy as np

from learners.errors import LearnerError, positive, whole_number
from learners.protocols import Floats, Range

ROUNDING = 8 * sys.float_info.epsilon
"""Relative error allowed for in a profit computed by a few float operations."""


def ceil_cbrt(number: int) -> int:
    """The least n with n³ ≥ number, for a positive integer of any size."""
    root = 1 << -(-number.bit_length() // 3)
    while (closer := (2 * root + number // (root * root)) // 3) < root:
        root = closer
    return root if root**3 == number else root + 1


def interior_grid(size: int, span: Range) -> Floats:
    """The points k/(size + 1), k = 1, …, size, mapped from [0, 1] onto `span`."""
    low, high = span
    return low + (high - low) * (np.arange(1, size + 1) / (size + 1))


def most_profitable(prices: Floats, quantities: Floats, cost: float, tolerance: float = 0.0) -> int:
    """The first index that maximises q(w − cost).

    Profits within rounding or `tolerance` of the best count as tied, so that rounding does not break an exact tie.
    """
    profits = quantities * (prices - cost)
    best = int(np.argmax(profits))
    slack = tolerance + ROUNDING * abs(quantities[best]) * (abs(prices[best]) + abs(cost))
    return int(np.argmax(profits >= profits[best] - slack))


@dataclass(frozen=True)
class Exp3Tuning:
    """The exploration rate and grid step `gamma`, the learning rate `eta`, and the number of prices `size` = ⌈1/γ⌉."""

    gamma: float
    eta: float
    size: int


def exp3_vi_tuning(horizon: int, gamma: float | None = None, eta: float | None = None) -> Exp3Tuning:
    """Fill in the paper's γ = T^(−1/3) and η = T^(−2/3). Rounding never adds a price: γ = 1/49 gives K = 49.

    `horizon` is T. A `gamma` in (0, 1] or a positive `eta` that is given is kept.
    """
    horizon = whole_number("horizon", horizon, 1, math.inf)
    size = ceil_cbrt(horizon)
    root = float(size) if size**3 == horizon else math.cbrt(horizon)
    eta = 1 / root**2 if eta is None else positive("eta", eta)
    if gamma is None:
        return Exp3Tuning(1 / root, eta, size)
    gamma = positive("gamma", gamma)
    if not 1e-300 < gamma <= 1:
        raise LearnerError(f"gamma: must be a probability, above 1e-300 and at most 1, not {gamma}")
    return Exp3Tuning(gamma, eta, math.ceil((1 - ROUNDING) / gamma))
