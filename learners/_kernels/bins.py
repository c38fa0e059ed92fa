"""Binned demands at fixed prices, and the bounds on welfare that follow from them. See `learners.hindsight`."""

import numpy as np

from learners._kernels import kernel
from learners.protocols import Floats

_BINS = 1024
_COUNT, _SUM, _LEAST, _GREATEST = range(4)


def empty(prices: int) -> Floats:
    # One bin more holds the demand 1.
    summary = np.zeros((prices, _BINS + 1, 4))
    summary[:, :, _LEAST] = 1.0
    return summary


@kernel
def tally(summary: Floats, table: Floats, weights: Floats) -> None:
    """Add demands in [0, 1]: `table` has a column for each price, and each row stands for `weights` rounds."""
    for row in range(table.shape[0]):
        weight = weights[row]
        if weight == 0:
            continue
        for column in range(table.shape[1]):
            demand = table[row, column]
            slot = np.uint64(np.int64(demand * _BINS))
            summary[column, slot, _COUNT] += weight
            summary[column, slot, _SUM] += weight * demand
            summary[column, slot, _LEAST] = min(summary[column, slot, _LEAST], demand)
            summary[column, slot, _GREATEST] = max(summary[column, slot, _GREATEST], demand)


@kernel
def bound(binned: Floats, left: float, right: float, cost: float) -> tuple[float, float, float, float, float]:
    """For the demands at price `left`: a welfare that is reached and its q, G(left), G(right), and the mean demand."""
    rounds = binned[:, _COUNT].sum()
    above, below = rounds, 0.0  # The number of demands in higher bins, and the sum of those in lower ones.
    reached = best_q = at_left = at_right = 0.0
    for slot in range(len(binned)):
        count, total, least, greatest = binned[slot]
        if count == 0:
            continue
        above -= count
        for q, sold in ((least, count * least), (greatest, total)):
            welfare = left * (below + sold + above * q) / rounds - cost * q
            if welfare > reached:
                reached, best_q = welfare, q
        below += total
        mean = total / count
        sales = (below + above * mean) / rounds
        at_left, at_right = max(at_left, left * sales - cost * mean), max(at_right, right * sales - cost * mean)
    return reached, best_q, at_left, at_right, below / rounds
