"""A law's Python function, on arrays."""

from __future__ import annotations

import math

import numpy as np

from analyzer.errors import InputError
from analyzer.floats import Floats, OutOfReach
from analyzer.laws.kinds import FormulaKind, Opaque

_NEAR_OVERFLOW = 1e290
_ALL_SCALES = np.sinh(np.linspace(-40, 40, 2000))


class BlackBox:
    """Calls the function only inside its support. An arithmetic error gives nan, and any other one InputError.

    Such a function cannot be evaluated again in a wider arithmetic. So where an overflow inside it cuts off values that
    matter, this raises OutOfReach, lest the zeros that follow be taken as true. A density that has died away by then
    is zero from there on.
    """

    def __init__(self, law: Opaque) -> None:
        self._law, self._largest, self._overflowed, self._is_boundless = law, 0.0, False, False

    def __call__(self, x: Floats) -> Floats:
        points = x.ravel()
        with np.errstate(all="ignore", over="call", call=self._note_overflow):
            values, lost = np.array([self._at(point) for point in points.tolist()]).reshape(-1, 2).T
            sizes = self._sizes(points, values)
            self._largest = sizes[np.isfinite(sizes)].max(initial=self._largest)
            for i in np.flatnonzero(np.diff(lost)):
                good, bad = (i + 1, i) if lost[i] else (i, i + 1)
                if self._matters(sizes[good]):
                    self._examine(float(points[good]), float(points[bad]))
        if self._law.kind is FormulaKind.DENSITY and lost.any():
            if not self._largest and x is not _ALL_SCALES:  # These points may all lie far from the mass.
                self(_ALL_SCALES)
            if self._largest and not self._is_boundless:
                values[lost > 0] = 0.0
        return values.reshape(x.shape)

    def _note_overflow(self, *_: object) -> None:
        self._overflowed = True

    def _sizes(self, x: Floats | float, values: Floats | float) -> Floats:
        return np.abs(np.multiply(values, x if self._law.kind is FormulaKind.DENSITY else 1.0))

    def _matters(self, size: Floats) -> bool:
        return bool(size > max(1e-13 * self._largest, 1e-200))

    def _examine(self, good: float, bad: float) -> None:
        """A steep but true fall, as of 1/(1 + exp(1e6*(x - 1))), has died away where the overflow begins."""
        for _ in range(50):
            middle = (good + bad) / 2
            good, bad = (good, middle) if self._at(middle)[1] else (middle, bad)
        last = self._at(good)[0]
        if abs(last) > _NEAR_OVERFLOW and math.isinf(self._at(bad)[0]):  # The value itself outgrows the floats.
            self._is_boundless = True
        elif self._matters(self._sizes(good, last)):
            raise OutOfReach(f"{self._law.name} overflows floating point at x = {bad:.6g}; compute it with logarithms")

    def _at(self, x: float) -> tuple[float, bool]:
        """The value, and whether it was lost to an overflow."""
        law, self._overflowed = self._law, False
        if not law.low <= x <= law.high:
            return 0.0, False
        try:
            result = law.function(x)
        except (ArithmeticError, ValueError) as error:
            # Formulas such as x/(exp(x) - 1) divide by a rounded zero here, where there is no mass to speak of.
            if abs(x) < 1e-14 and law.kind is FormulaKind.DENSITY:
                return 0.0, False
            return math.nan, isinstance(error, OverflowError)
        except Exception as error:  # The fault is in the user's code.
            raise InputError("", f"{law.name} raised {error!r} at x = {x:.6g}") from error
        try:
            value = math.nan if isinstance(result, complex) else float(result)
        except (TypeError, ValueError) as error:
            raise InputError("", f"{law.name} returned {result!r} at x = {x:.6g}, not a number") from error
        return value, self._overflowed and not 0 < abs(value) < math.inf
