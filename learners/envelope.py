"""The envelope min_s {f(x_s) + M|x − x_s|} of Algorithm 2, and its highest point.

Only cones that touch the envelope are kept, in a list linked by position. Between two neighbours the envelope has one
peak, and a heap orders the peaks. If M is not a global constant, a new cone can pass under older ones, which then
leave the list, or lie above the envelope and change nothing. Each cone leaves once, so a round is O(log T) amortised.
"""

import heapq
import math
from dataclasses import dataclass

from learners.errors import interval, non_negative, positive
from learners.grids import ROUNDING
from learners.protocols import Range

LEFT_WALL, RIGHT_WALL = 0, 1
"""The list begins and ends with a cone of infinite height at each end of the domain."""


@dataclass(frozen=True)
class Contradiction:
    """Two observations steeper than M by more than rounding and the tolerance. `x` was queried in `round`.

    It gave `value`, and `earlier_x` had given `earlier_value`.
    """

    round: int
    x: float
    value: float
    earlier_x: float
    earlier_value: float

    @property
    def slope(self) -> float:
        """No Lipschitz constant of the function is below this."""
        distance = abs(self.x - self.earlier_x)
        return abs(self.value - self.earlier_value) / distance if distance else math.inf


def peak_between(
    left: float, left_value: float, right: float, right_value: float, slope: float, shared_height: float
) -> tuple[float, float]:
    """The position and height of the envelope's peak between two neighbouring cones.

    A query at a peak leaves two peaks of exactly equal height. Computed apart, rounding would break that tie, so the
    caller passes the `shared_height` (nan if there is none). A peak that rounds onto a cone's own point is that
    observation: no float in between is higher.
    """
    if left_value == math.inf:
        return left, right_value + slope * (right - left)
    if right_value == math.inf:
        return right, left_value + slope * (right - left)
    position = left + 0.5 * ((right - left) + (right_value - left_value) / slope)
    if position <= left:
        return left, left_value
    if position >= right:
        return right, right_value
    if math.isnan(shared_height):
        return position, 0.5 * (left_value + right_value + slope * (right - left))
    return position, shared_height


def too_steep(x: float, value: float, other: float, other_value: float, slope: float, tolerance: float) -> bool:
    """Whether two observations contradict the constant. A wall contradicts nothing."""
    rounding = ROUNDING * (abs(value) + abs(other_value) + slope * (abs(x) + abs(other)))
    return abs(value - other_value) > slope * abs(x - other) + tolerance + rounding


class Envelope:
    """Holds the next query `x`, the envelope's `height` there, and the best observation so far.

    The first query is the top of the domain; among equal peaks the lowest position comes first. `settled` says that
    the last observation changed nothing, so a function without noise will be queried at `x` for ever.
    """

    def __init__(self, lipschitz: float, domain: Range, tolerance: float) -> None:
        self._slope = positive("lipschitz", lipschitz)
        self._tolerance = non_negative("tolerance", tolerance)
        low, high = interval("domain", domain)
        self._points, self._values = [low, high], [math.inf, math.inf]
        self._before, self._after = [LEFT_WALL, LEFT_WALL], [RIGHT_WALL, RIGHT_WALL]
        self._heap = [(-math.inf, high, LEFT_WALL)]
        # The one heap entry that is current for the gap to the right of each cone; the others are skipped.
        self._current: list[tuple[float, float, int] | None] = [self._heap[0], None]
        self.x, self.height = high, math.inf
        self.best_x, self.best_value = high, -math.inf
        self.rounds = 0
        self.settled = False
        self.contradiction: Contradiction | None = None

    def add(self, value: float) -> None:
        """Take in the finite value observed at `x`, and move `x` to the new highest point."""
        x, points, values, slope = self.x, self._points, self._values, self._slope
        left = self._heap[0][2]
        right = self._after[left]
        self.rounds += 1
        if value > self.best_value or (value == self.best_value and x < self.best_x):
            self.best_x, self.best_value = x, value
        for cone in (left, right):
            if self.contradiction is None and too_steep(x, value, points[cone], values[cone], slope, self._tolerance):
                self.contradiction = Contradiction(self.rounds, x, value, points[cone], values[cone])
        self.settled = value >= self.height
        if self.settled:
            return
        left_height = right_height = 0.5 * (value + self.height) if self.height < math.inf else math.nan
        while left != LEFT_WALL and value + slope * (x - points[left]) < values[left]:
            self._current[left] = None
            left, left_height = self._before[left], math.nan
        while right != RIGHT_WALL and value + slope * (points[right] - x) < values[right]:
            self._current[right] = None
            right, right_height = self._after[right], math.nan
        new = len(points)
        points.append(x)
        values.append(value)
        self._before.append(left)
        self._after.append(right)
        self._current.append(None)
        self._after[left] = self._before[right] = new
        heapq.heappop(self._heap)
        self._push(left, new, left_height)
        self._push(new, right, right_height)
        while self._current[self._heap[0][2]] is not self._heap[0]:
            heapq.heappop(self._heap)
        self.height, self.x = -self._heap[0][0], self._heap[0][1]

    def _push(self, left: int, right: int, shared_height: float) -> None:
        points, values = self._points, self._values
        x, height = peak_between(points[left], values[left], points[right], values[right], self._slope, shared_height)
        entry = self._current[left] = (-height, x, left)
        heapq.heappush(self._heap, entry)
