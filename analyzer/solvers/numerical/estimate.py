"""A value with an estimate of its error, stated to the digits that the estimate supports."""

from __future__ import annotations

import math
from dataclasses import dataclass

from mpmath import mpf, nstr

from analyzer.results.number import Number, unproved


@dataclass(frozen=True)
class Approximation:
    """`value` is a float or an mpmath number. Arithmetic carries `error` along to first order."""

    value: float | mpf
    error: float

    def __float__(self) -> float:
        return float(self.value)

    def __add__(self, other: Approximation) -> Approximation:
        return Approximation(self.value + other.value, self.error + other.error)

    def __sub__(self, other: Approximation) -> Approximation:
        return Approximation(self.value - other.value, self.error + other.error)

    def __radd__(self, exact: int) -> Approximation:
        return Approximation(exact + self.value, self.error)

    def __rsub__(self, exact: int) -> Approximation:
        return exact + -self

    def __neg__(self) -> Approximation:
        return Approximation(-self.value, self.error)

    def __mul__(self, other: Approximation) -> Approximation:
        return Approximation(self.value * other.value, abs(float(self)) * other.error + abs(float(other)) * self.error)

    def __truediv__(self, other: Approximation) -> Approximation:
        value = self.value / other.value
        return Approximation(value, (self.error + abs(float(value)) * other.error) / abs(float(other)))

    def exceeds(self, other: Approximation) -> bool:
        """True if the difference is well clear of both errors."""
        return bool(self.value - other.value > 10 * (self.error + other.error))

    def good_digits(self, wanted: int) -> int:
        """How many digits, up to `wanted`, are right to within a unit of the last."""
        if isinstance(self.value, float):
            wanted = min(wanted, 15)
        if not self.error or not self.value:
            return wanted
        size = math.floor(math.log10(abs(float(self)))) + 1
        return max(1, min(wanted, math.floor(size - math.log10(2 * min(self.error, 1e300)))))

    def number(self, wanted: int) -> Number:
        if abs(self.value) <= self.error:
            return unproved("0", 1)
        text = repr(float(self.value)) if isinstance(self.value, float) else nstr(self.value, wanted + 5)
        return unproved(text, self.good_digits(wanted))


def rough(value: float, digits: int = 6) -> Number:
    """A place or a witness, where a few digits serve."""
    return Approximation(float(value), 0.0).number(digits)
