"""`learners.envelope.Envelope` in compiled form, querying a piecewise-polynomial best response.

A heap of a million peaks spends its time on cache misses. But a query leaves peaks at most half as far above the best
value as the one that it removed. So the peaks above a `cutoff`, set half way up, are sorted in one go into a queue, and
a small heap orders ties and the few new peaks above the cutoff. When both are empty the cutoff is set anew. Any cutoff
gives the order of a single heap.
"""

import math
import sys

import numpy as np

from learners import envelope
from learners._kernels import inlined, kernel
from learners.envelope import LEFT_WALL, RIGHT_WALL, Contradiction
from learners.errors import finite
from learners.protocols import Floats, Range
from learners.responses import PiecewisePolynomial

_CHUNK = 1 << 15
_FIRST_CAPACITY = 1 << 22

# `peak` is the position of the envelope's peak to the right of the cone.
_CONE = np.dtype([("x", "f8"), ("value", "f8"), ("peak", "f8"), ("before", "i4"), ("after", "i4")])
_ENTRY = np.dtype([("height", "f8"), ("peak", "f8"), ("cone", "i8")])
_STATE = np.dtype(
    [(name, "i8") for name in ("cones", "heap", "queued", "rounds", "settled", "steep_round")]
    + [(name, "f8") for name in ("cutoff", "best_x", "best_value", "steep_x", "steep_value", "other_x", "other_value")]
)

_peak_between = kernel(envelope.peak_between)
_too_steep = kernel(envelope.too_steep)


@inlined
def _respond(breakpoints: Floats, coefficients: Floats, w: float) -> float:
    w = min(max(w, breakpoints[0]), breakpoints[-1])
    piece, count = 0, len(breakpoints) - 1
    while count > 1:
        half = count >> 1
        piece += half * (breakpoints[piece + half] < w)
        count -= half
    offset, value = w - breakpoints[piece], 0.0
    for power in range(coefficients.shape[1]):
        value = value * offset + coefficients[piece, power]
    return value


@inlined
def _precedes(height: float, peak: float, cone: int, entry: np.void) -> bool:
    if height != entry["height"]:
        return height > entry["height"]
    return peak < entry["peak"] or (peak == entry["peak"] and cone < entry["cone"])


@inlined
def _push(heap: np.ndarray, size: int, height: float, peak: float, cone: int) -> int:
    slot = size
    while slot and _precedes(height, peak, cone, heap[(slot - 1) >> 1]):
        heap[slot] = heap[(slot - 1) >> 1]
        slot = (slot - 1) >> 1
    entry = heap[slot]
    entry["height"], entry["peak"], entry["cone"] = height, peak, cone
    return size + 1


@inlined
def _pop(heap: np.ndarray, size: int) -> int:
    size -= 1
    last, slot = heap[size], 0
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        other = heap[child + 1]
        if child + 1 < size and _precedes(other["height"], other["peak"], other["cone"], heap[child]):
            child += 1
        if _precedes(last["height"], last["peak"], last["cone"], heap[child]):
            break
        heap[slot] = heap[child]
        slot = child
    heap[slot] = last
    return size


@kernel
def _enqueue(queue: np.ndarray, order: np.ndarray, cones: np.ndarray, heights: Floats) -> None:
    for slot, cone in enumerate(order):
        entry = queue[slot]
        entry["height"], entry["peak"], entry["cone"] = heights[cone], cones[cone]["peak"], cone


@kernel
def _search(
    states: np.ndarray,
    cones: np.ndarray,
    heights: Floats,
    heap: np.ndarray,
    queue: np.ndarray,
    breakpoints: Floats,
    coefficients: Floats,
    cost: float,
    slope: float,
    tolerance: float,
    prices: Floats,
    quantities: Floats,
) -> int:
    """Fill `prices` and `quantities` until they are full, the search settles or the cutoff is reached."""
    state = states[0]
    size, queued, cutoff, played = state["heap"], state["queued"], state["cutoff"], 0
    while played < len(prices):
        while queued and (size == 0 or queue[queued - 1]["height"] >= heap[0]["height"]):
            queued -= 1
            size = _push(heap, size, queue[queued]["height"], queue[queued]["peak"], queue[queued]["cone"])
        if size == 0:
            break
        height, x, left = heap[0]["height"], heap[0]["peak"], heap[0]["cone"]
        size = _pop(heap, size)
        if heights[left] != height or cones[left]["peak"] != x:
            continue
        right = np.int64(cones[left]["after"])
        quantity = _respond(breakpoints, coefficients, x)
        value = quantity * (x - cost)
        prices[played], quantities[played] = x, quantity
        played += 1
        if value > state["best_value"] or (value == state["best_value"] and x < state["best_x"]):
            state["best_x"], state["best_value"] = x, value
        for cone in (left, right):
            other, other_value = cones[cone]["x"], cones[cone]["value"]
            if state["steep_round"] == 0 and _too_steep(x, value, other, other_value, slope, tolerance):
                state["steep_round"], state["steep_x"], state["steep_value"] = state["rounds"] + played, x, value
                state["other_x"], state["other_value"] = other, other_value
        if not -math.inf < value < height:
            state["settled"] = 1
            break
        left_height = right_height = 0.5 * (value + height) if height < math.inf else math.nan
        while left != LEFT_WALL and value + slope * (x - cones[left]["x"]) < cones[left]["value"]:
            heights[left] = -math.inf
            left, left_height = cones[left]["before"], math.nan
        while right != RIGHT_WALL and value + slope * (cones[right]["x"] - x) < cones[right]["value"]:
            heights[right] = -math.inf
            right, right_height = cones[right]["after"], math.nan
        new = state["cones"]
        state["cones"] += 1
        cones[new]["x"], cones[new]["value"], cones[new]["before"], cones[new]["after"] = x, value, left, right
        cones[left]["after"] = cones[right]["before"] = new
        for cone, shared_height in ((left, left_height), (new, right_height)):
            this, following = cones[cone], cones[cones[cone]["after"]]
            peak, top = _peak_between(
                this["x"], this["value"], following["x"], following["value"], slope, shared_height
            )
            this["peak"], heights[cone] = peak, top
            if top >= cutoff:
                size = _push(heap, size, top, peak, cone)
    state["heap"], state["queued"] = size, queued
    state["rounds"] += played
    return played


def _with_room(array: np.ndarray, used: int, needed: int) -> np.ndarray:
    if needed <= len(array):
        return array
    larger = np.empty(2 * needed, array.dtype)
    larger[:used] = array[:used]
    return larger


class CompiledSearch:
    """Owns the kernel's arrays, and reads like an `Envelope`."""

    def __init__(
        self, table: PiecewisePolynomial, horizon: int, cost: float, lipschitz: float, span: Range, tolerance: float
    ) -> None:
        self._settings = (table.breakpoints.copy(), table.coefficients.T.copy(), cost, lipschitz, tolerance)
        self._cost = cost
        capacity = min(horizon, _FIRST_CAPACITY) + 2
        self._cones: np.ndarray = np.empty(capacity, _CONE)
        self._heights: np.ndarray = np.empty(capacity)  # Of the peak to the right of each cone; -inf if it has none.
        self._cones[LEFT_WALL] = (span[0], math.inf, span[1], LEFT_WALL, RIGHT_WALL)
        self._cones[RIGHT_WALL] = (span[1], math.inf, span[1], LEFT_WALL, RIGHT_WALL)
        self._heights[:2] = math.inf, -math.inf
        self._heap: np.ndarray = np.empty(0, _ENTRY)
        self._queue: np.ndarray = np.empty(0, _ENTRY)
        self._cones_at_cutoff = 0
        self._states = np.zeros(1, _STATE)
        self._state = self._states[0]
        self._state["cones"], self._state["best_value"] = 2, -math.inf

    def advance(self, rounds: int) -> tuple[Floats, Floats]:
        """Play at most `rounds` rounds; return their prices and quantities."""
        state, rounds = self._state, min(rounds, _CHUNK)
        # A cutoff set while the best value was still poor may lie below the maximum, and would never be reached.
        if state["heap"] + state["queued"] == 0 or state["cones"] > 4 * self._cones_at_cutoff:
            self._set_cutoff()
        cones, heap = int(state["cones"]), int(state["heap"])
        self._cones = _with_room(self._cones, cones, cones + rounds)
        self._heights = _with_room(self._heights, cones, cones + rounds)
        self._heap = _with_room(self._heap, heap, heap + int(state["queued"]) + 2 * rounds)
        prices, quantities = np.empty((2, rounds))
        arrays = (self._states, self._cones, self._heights, self._heap, self._queue)
        played = _search(*arrays, *self._settings, prices, quantities)
        if self.settled:
            finite("profit", float(quantities[played - 1]) * (float(prices[played - 1]) - self._cost))
        return prices[:played], quantities[:played]

    def _set_cutoff(self) -> None:
        heights = self._heights[: self._state["cones"]]
        top = self.height
        cutoff = top if top == math.inf else min(top, 0.5 * top + 0.5 * self.best_value)
        # Setting a cutoff reads every cone. Queueing at least a fixed share of them keeps that O(1) amortised.
        sample = np.sort(heights[:: len(heights) // 512 | 1])
        cutoff = max(min(cutoff, sample[len(sample) * 15 // 16]), -sys.float_info.max)
        higher = np.flatnonzero(heights >= cutoff)
        self._queue = _with_room(self._queue, 0, len(higher))
        _enqueue(self._queue, higher[np.argsort(heights[higher])], self._cones, heights)
        self._state["cutoff"], self._state["queued"], self._state["heap"] = cutoff, len(higher), 0
        self._cones_at_cutoff = len(heights)

    @property
    def settled(self) -> bool:
        return bool(self._state["settled"])

    @property
    def best_x(self) -> float:
        return float(self._state["best_x"])

    @property
    def best_value(self) -> float:
        return float(self._state["best_value"])

    @property
    def height(self) -> float:
        return float(self._heights[: self._state["cones"]].max())

    @property
    def contradiction(self) -> Contradiction | None:
        if self._state["steep_round"] == 0:
            return None
        points = (float(self._state[name]) for name in ("steep_x", "steep_value", "other_x", "other_value"))
        return Contradiction(int(self._state["steep_round"]), *points)
