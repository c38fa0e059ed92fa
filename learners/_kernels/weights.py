"""The weights of Algorithm 5, in O(K) a round.

A round changes only the row of the price that was played. So each row keeps its own weights exp(shift − η·Σ loss) and
their sum, and a factor that puts it on the scale common to all rows. A row or the common scale is shifted, in O(K),
when its sum gets small. Weights are always recomputed from the summed losses, so one that underflows can come back.
"""

import math

import numpy as np

from learners._kernels import inlined, kernel
from learners.protocols import Floats, Integers

_SMALL = 1e-30
SHIFT, SUM, FACTOR, MASS = range(4)
"""The lines of `rows`. MASS is SUM·FACTOR. After the K rows, one more entry holds the common shift and total mass."""


def initial(size: int) -> tuple[Floats, Floats, Floats]:
    """`losses` (times η), `weights` and `rows` of the uniform distribution."""
    rows = np.zeros((4, size + 1))
    rows[SUM], rows[FACTOR], rows[MASS] = size + 1, 1.0, size + 1
    rows[MASS, size] = size * (size + 1)
    return np.zeros((size, size + 1)), np.ones((size, size + 1)), rows


@inlined
def _draw(weights: Floats, rows: Floats, gamma: float, uniform: float) -> tuple[int, int]:
    """Invert the distribution function of μ_t, with the pairs (i, j) in lexicographic order."""
    size = len(weights)
    scale, floor = (1 - gamma) / rows[MASS, size], gamma / size
    i = j = 0
    while i < size - 1:
        mass = scale * rows[MASS, i] + floor
        if uniform < mass:
            break
        uniform -= mass
        i += 1
    scale *= rows[FACTOR, i]
    while j < size:
        mass = scale * weights[i, j]
        if uniform < mass:
            break
        uniform -= mass
        j += 1
    return i, j


@kernel
def _total(values: Floats) -> float:
    """A sum in four independent chains, which the processor overlaps."""
    a = b = c = d = 0.0
    whole = len(values) - len(values) % 4
    for k in range(0, whole, 4):
        a, b, c, d = a + values[k], b + values[k + 1], c + values[k + 2], d + values[k + 3]
    for k in range(whole, len(values)):
        a += values[k]
    return (a + b) + (c + d)


@inlined
def _update(
    losses: Floats,
    weights: Floats,
    rows: Floats,
    grid: Floats,
    gamma: float,
    eta: float,
    i: int,
    drawn: int,
    cost: float,
    sales: float,
) -> None:
    """Charge (i, j) for each j ≤ `drawn`: a smaller order would have sold min(q_j, sales)."""
    size = len(weights)
    loss, weight = losses[i], weights[i]
    scale, floor, price, shift = (1 - gamma) * rows[FACTOR, i] / rows[MASS, size], gamma / size, grid[i], rows[SHIFT, i]
    tail = _total(weight[drawn + 1 :])
    for step in range(drawn + 1):
        j = np.uint64(drawn - step)
        tail += weight[j]
        welfare = min(grid[j], sales) * price - grid[j] * cost
        loss[j] += eta * (0.5 * (1 - welfare)) / (scale * tail + floor)
    for k in range(drawn + 1):
        weight[k] = math.exp(shift - loss[k])
    row_sum = _total(weight)
    if row_sum < _SMALL:
        shift = rows[SHIFT, i] = loss.min()
        for k in range(size + 1):
            weight[k] = math.exp(shift - loss[k])
        row_sum = _total(weight)
        rows[FACTOR, i] = math.exp(rows[SHIFT, size] - shift)
    rows[SUM, i], rows[MASS, i] = row_sum, row_sum * rows[FACTOR, i]
    total = _total(rows[MASS, :size])
    if total < _SMALL:
        rows[SHIFT, size] = rows[SHIFT, :size].min()
        for k in range(size):
            rows[FACTOR, k] = math.exp(rows[SHIFT, size] - rows[SHIFT, k])
            rows[MASS, k] = rows[SUM, k] * rows[FACTOR, k]
        total = _total(rows[MASS, :size])
    rows[MASS, size] = total


draw = kernel(_draw.py_func)
update = kernel(_update.py_func)


@kernel
def play_block(
    losses: Floats,
    weights: Floats,
    rows: Floats,
    grid: Floats,
    gamma: float,
    eta: float,
    uniforms: Floats,
    costs: Floats,
    demands: Floats,
    demand_rows: Integers,
    plays: Floats,
) -> None:
    """Play a round for each cost, writing its price, quantity and sales to the three lines of `plays`."""
    for t in range(len(costs)):
        i, j = _draw(weights, rows, gamma, uniforms[t])
        sales = min(grid[j], demands[demand_rows[t], i])
        _update(losses, weights, rows, grid, gamma, eta, i, j, costs[t], sales)
        plays[0, t], plays[1, t], plays[2, t] = grid[i], grid[j], sales
