"""Closed intervals with exact, perhaps infinite, ends.

Balls are poor on wide ranges (the square of 3 ± 3 reaches below zero) and cannot say "at least 5". The ends here are
exact arbs, and every operation rounds them outward.
"""

from __future__ import annotations

from flint import arb

INFINITY, MINUS_INFINITY, ARB_ZERO, ARB_ONE = arb.pos_inf(), arb.neg_inf(), arb(0), arb(1)
NAN = arb.nan()


def down(ball: arb) -> arb:
    """An exact lower bound."""
    if ball.is_finite():
        return ball.lower()
    return ball if ball.is_exact() and not ball.is_nan() else MINUS_INFINITY


def up(ball: arb) -> arb:
    """An exact upper bound."""
    if ball.is_finite():
        return ball.upper()
    return ball if ball.is_exact() and not ball.is_nan() else INFINITY


def sign_of(ball: arb) -> int:
    """1 or -1 if the whole ball lies on that side of zero, else 0."""
    return 1 if ball > ARB_ZERO else -1 if ball < ARB_ZERO else 0


def _times(a: arb, b: arb) -> arb:
    # An infinite end is approached, never reached, so zero times it is zero.
    return ARB_ZERO if a.is_zero() or b.is_zero() else a * b


class Interval:
    """The result of each operation holds every value that it takes on its operands, wherever it is defined."""

    __slots__ = ("high", "low")

    def __init__(self, low: arb, high: arb) -> None:
        self.low = low
        self.high = high

    @staticmethod
    def of(ball: arb) -> Interval:
        return Interval(ball.lower(), ball.upper()) if ball.is_finite() else ENTIRE

    def ball(self) -> arb:
        return self.low.union(self.high) if self.is_finite else NAN

    @property
    def is_finite(self) -> bool:
        return self.low.is_finite() and self.high.is_finite()

    @property
    def sign(self) -> int:
        """1 or -1 if the interval lies on that side of zero, else 0."""
        return 1 if self.low > ARB_ZERO else -1 if self.high < ARB_ZERO else 0

    @property
    def magnitude(self) -> arb:
        return max(up(-self.low), self.high)

    @property
    def key(self) -> tuple[arb | float, ...]:
        """Identifies the interval in a cache. An infinite arb has no hash."""
        return tuple(end if end.is_finite() else float(end) for end in (self.low, self.high))

    def hull(self, other: Interval) -> Interval:
        return Interval(min(self.low, other.low), max(self.high, other.high))

    def meet(self, other: Interval) -> Interval:
        """The intersection of two enclosures of the same values."""
        return Interval(max(self.low, other.low), min(self.high, other.high))

    def __add__(self, other: Interval) -> Interval:
        low = down(self.low + other.low)
        # Rounding must not take 1 + exp(-x) below 1.
        return Interval(self.low if low < self.low and other.low >= ARB_ZERO else low, up(self.high + other.high))

    def __neg__(self) -> Interval:
        return Interval(down(-self.high), up(-self.low))

    def __sub__(self, other: Interval) -> Interval:
        return Interval(down(self.low - other.high), up(self.high - other.low))

    def __mul__(self, other: Interval) -> Interval:
        a, b, c, d = self.low, self.high, other.low, other.high
        if a >= ARB_ZERO:
            if c >= ARB_ZERO:
                return _products(a, c, b, d)
            return _products(b, c, b if d >= ARB_ZERO else a, d)
        if b <= ARB_ZERO:
            return _products(a if d >= ARB_ZERO else b, d, b if c >= ARB_ZERO else a, c)
        return _products(a, d, a, c).hull(_products(b, c, b, d))

    def __truediv__(self, other: Interval) -> Interval:
        return self * other.reciprocal()

    def __abs__(self) -> Interval:
        if self.low >= ARB_ZERO:
            return self
        return -self if self.high <= ARB_ZERO else Interval(ARB_ZERO, self.magnitude)

    def reciprocal(self) -> Interval:
        """Of the points that are not zero."""
        if self.low >= ARB_ZERO and self.high > ARB_ZERO:
            return Interval(down(ARB_ONE / self.high), INFINITY if self.low.is_zero() else up(ARB_ONE / self.low))
        if self.high <= ARB_ZERO and self.low < ARB_ZERO:
            return -(-self).reciprocal()
        return ENTIRE

    def __pow__(self, exponent: int) -> Interval:
        if exponent < 0:
            return (self if exponent == -1 else self**-exponent).reciprocal()
        if exponent == 2:
            size = abs(self)
            return _products(size.low, size.low, size.high, size.high)
        if exponent % 2 == 0:
            size = abs(self)
            return Interval(max(ARB_ZERO, down(_raised(size.low, exponent))), up(_raised(size.high, exponent)))
        return Interval(down(_raised(self.low, exponent)), up(_raised(self.high, exponent)))

    def __repr__(self) -> str:
        return f"[{float(self.low)!r}, {float(self.high)!r}]"


def _products(a: arb, b: arb, c: arb, d: arb) -> Interval:
    """From a lower bound of ab to an upper bound of cd."""
    low, high = a * b, c * d
    if low.is_finite() and high.is_finite():
        return Interval(low.lower(), high.upper())
    return Interval(down(_times(a, b)), up(_times(c, d)))


def _raised(end: arb, exponent: int) -> arb:
    return end**exponent if end.is_finite() else end


ENTIRE = Interval(MINUS_INFINITY, INFINITY)
NON_NEGATIVE = Interval(ARB_ZERO, INFINITY)
NOTHING_BUT_ZERO = Interval(ARB_ZERO, ARB_ZERO)
FRACTIONS = Interval(ARB_ZERO, ARB_ONE)
SINE_RANGE = Interval(arb(-1), ARB_ONE)
