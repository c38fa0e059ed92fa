"""The players' grids, sized by exact integer roots, and the rule that breaks ties on them."""

import sys

import numpy as np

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
