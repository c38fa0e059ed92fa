"""`learners.leader.FollowTheLeader` in compiled form, a block of rounds at a time."""

import numpy as np

from learners._kernels import kernel
from learners.protocols import Floats, Integers
from learners.randomness import BLOCK

_ROUNDING = 4 * BLOCK * 2.0**-52  # Bounds the relative error that a block's additions leave in the sums.


@kernel
def _follow(
    cells: Floats,
    state: Floats,
    low: float,
    scale: float,
    tie: float,
    offers: Floats,
    prices: Floats,
    demands: Floats,
    choices: Integers,
    starts: Integers,
) -> int:
    # Unsigned indices spare numba's test for negative ones, which is a large part of so short a loop.
    one, size = np.uint64(1), np.uint64(len(cells) - 1)
    leader, tail, total, seen = np.uint64(state[0]), state[1], state[2], state[3]
    offer_step, price_step = np.uint64(len(offers) > 1), np.uint64(len(prices) > 1)
    stretches, previous, top = 0, np.uint64(0), float(size)
    t, rounds = np.uint64(0), np.uint64(len(demands))
    while t < rounds:
        offer = offers[t * offer_step]
        outlay = seen * offer + tie * total
        if seen:
            while tail + cells[leader, 1] > outlay and leader < size:
                leader += one
                tail -= cells[leader, 0]
            while tail + cells[leader, 0] + cells[leader - one, 1] <= outlay and leader > one:
                tail += cells[leader, 0]
                leader -= one
        if leader != previous:
            choices[stretches], starts[stretches], previous = leader - one, t, leader
            stretches += 1
        # At a fixed offer the leader cannot rise before retail prices add up to its lead over the next quantity, nor
        # fall before offers add up to its lead over the one before. Until half of either is used, skip the tests.
        stop, most_total = t + one, total
        if seen and not offer_step and offer > 0:
            rounding = _ROUNDING * (total + outlay)
            lead_up = outlay - tail - cells[leader, 1] if leader < size else total
            lead_down = tail + cells[leader, 0] + cells[leader - one, 1] - outlay if leader > one else np.inf
            stop += np.uint64(min(max(0.5 * (lead_down - rounding) / offer, 0.0), float(rounds - stop)))
            most_total += min(0.5 * (lead_up - rounding), total)
        start = t
        while True:
            price = prices[t * price_step]
            position = min(max((demands[t] - low) * scale, 0.0), top)
            whole = np.int64(position)
            cell = np.uint64(whole)
            cells[cell, 0] += price
            cells[cell, 1] += price * (position - whole)
            tail += price * (cell > leader)
            total += price
            t += one
            if t == stop or total > most_total:
                break
        seen += t - start
    state[0], state[1], state[2], state[3] = leader, tail, total, seen
    starts[stretches] = len(demands)
    return stretches


class CompiledLeader:
    """Owns the kernel's arrays: each cell's mass and partial mass, and the leader, tail, total and rounds seen."""

    def __init__(self, tie: float, size: int, first_leader: int, low: float, scale: float, block: int) -> None:
        self._learned = (np.zeros((size + 1, 2)), np.array([first_leader, 0.0, 0.0, 0.0]), low, scale, tie)
        self._choices, self._starts = np.empty((2, block + 1), dtype=np.int64)

    def follow(self, offers: Floats, prices: Floats, demands: Floats) -> tuple[Integers, Integers]:
        """Play a round for each demand, at one wholesale price for each or for all.

        Returns the grid indices of the orders, with repeats merged, and the number of rounds that each lasted.
        """
        if prices.strides == (0,):
            prices = prices[:1]
        # One array type, so that the kernel is compiled once.
        inputs = (np.require(values, requirements=("C", "W")) for values in (offers, prices, demands))
        count = _follow(*self._learned, *inputs, self._choices, self._starts)
        return self._choices[:count].copy(), self._starts[1 : count + 1] - self._starts[:count]
