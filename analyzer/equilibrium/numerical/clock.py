"""A time limit that long loops consult."""

from time import monotonic

from analyzer.floats import OutOfReach


class Clock:
    """Refinement stops at half of `seconds`, so that what is left can finish with the accuracy reached by then."""

    def __init__(self, seconds: float) -> None:
        self._start, self._seconds = monotonic(), seconds

    @property
    def left(self) -> float:
        return self._start + self._seconds - monotonic()

    def is_hurried(self) -> bool:
        """Whether refinement must stop. Raises OutOfReach if no time at all is left."""
        self.check()
        return self.left < self._seconds / 2

    def check(self) -> None:
        if self.left < 0:
            raise OutOfReach(f"the numerical method did not finish in {self._seconds:.0f} s")

    def lift(self) -> None:
        """End the limit, for later calls on a finished result."""
        self._start = float("inf")
