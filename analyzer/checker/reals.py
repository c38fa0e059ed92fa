"""Real numbers and closed intervals.

A number is an exact rational for as long as the operations allow, and after that a ball that contains it.
"""

from __future__ import annotations

from functools import reduce
from typing import TypeAlias, TypeGuard

from flint import acb, arb, fmpq

from .errors import Unproved, require

Real: TypeAlias = "fmpq | arb"
INF, MINUS_INF = arb.pos_inf(), arb.neg_inf()
ZERO, ONE = fmpq(0), fmpq(1)
MAX_EXACT_BITS = 200_000


def compare(a: Real, b: Real) -> int:
    """The sign of a − b. One ball object always stands for one number, so it is equal to itself."""
    if a is b or a == b:
        return 0
    require(a < b or a > b, "two points can be told apart")
    return -1 if a < b else 1


def least(a: Real, b: Real) -> Real:
    return a if a is b or a <= b else b if b <= a else arb(a).min(arb(b))


def greatest(a: Real, b: Real) -> Real:
    return a if a is b or a >= b else b if b >= a else arb(a).max(arb(b))


def between(a: Real, b: Real) -> Real:
    """Some number from a to b."""
    return a if a == b else arb(a).union(arb(b))


def is_infinite(a: Real) -> bool:
    return a is INF or a is MINUS_INF


def is_whole(a: Real) -> TypeGuard[fmpq]:
    return isinstance(a, fmpq) and a.q == 1


def shortened(a: Real) -> Real:
    """A ball in place of a rational that has grown too long."""
    return arb(a) if isinstance(a, fmpq) and a.height_bits() > MAX_EXACT_BITS else a


def floor(a: Real) -> fmpq:
    whole = a.floor() if isinstance(a, fmpq) else a.floor().unique_fmpz() if abs(a) < 2**1000 else None
    if whole is None:
        raise Unproved("it is not proved that a number lies between two known whole numbers")
    return fmpq(whole)


def power(base: Real, exponent: Real) -> Real:
    """The real power: a negative base needs a whole exponent, and a zero base one that is not negative."""
    if is_whole(exponent):
        require(exponent >= 0 or base != 0, "a divisor is not zero")
        if isinstance(base, fmpq) and (base.height_bits() + 1) * abs(exponent.p) < MAX_EXACT_BITS:
            return base ** int(exponent.p)
        return (acb(base) ** exponent.p).real  # arb's own power is nan on a ball that holds zero.
    if base == 1 or (base == 0 and exponent > 0):
        return ONE if base == 1 else ZERO
    require(base > 0, "the base of a power is positive", refuted=base < 0)
    return arb(base) ** arb(exponent)


def _times(a: Real, b: Real) -> Real:
    """The product of two ends of intervals. An infinite end is never attained, so zero times it is zero."""
    if a == 0 or b == 0:
        return ZERO
    if is_infinite(a) or is_infinite(b):
        return INF if (a > 0) == (b > 0) else MINUS_INF
    return a * b


class Interval:
    """The numbers from `low` to `high`. The ends are exact or infinite, so that a bound of zero is not blurred."""

    __slots__ = ("high", "low")

    def __init__(self, low: Real, high: Real) -> None:
        low, high = shortened(low), shortened(high)
        self.low = low if isinstance(low, fmpq) else low.lower() if low.is_finite() else MINUS_INF
        self.high = high if isinstance(high, fmpq) else high.upper() if high.is_finite() else INF

    @staticmethod
    def around(*values: Real) -> Interval:
        return Interval(reduce(least, values), reduce(greatest, values))

    def __add__(self, other: Interval) -> Interval:
        return Interval(self.low + other.low, self.high + other.high)

    def __mul__(self, other: Interval) -> Interval:
        return Interval.around(*[_times(a, b) for a in (self.low, self.high) for b in (other.low, other.high)])

    def __or__(self, other: Interval) -> Interval:
        return Interval(least(self.low, other.low), greatest(self.high, other.high))

    def __and__(self, other: Interval) -> Interval:
        return Interval(greatest(self.low, other.low), least(self.high, other.high))

    def __pow__(self, exponent: Real) -> Interval:
        """Fails unless the power is defined at every point."""
        if exponent == 0:
            return Interval(ONE, ONE)
        if self.low < 0:
            require(is_whole(exponent), "the base of a power is not negative")
            require(exponent > 0 or self.high < 0, "a divisor is not zero")
            sign = power(-ONE, exponent)
            left = Interval(greatest(-self.high, ZERO), -self.low) ** exponent * Interval(sign, sign)
            return left | Interval(ZERO, self.high) ** exponent if self.high > 0 else left
        require(exponent > 0 or (exponent < 0 and self.low > 0), "a divisor is not zero")
        last = power(self.high, exponent) if self.high is not INF else INF if exponent > 0 else ZERO
        return Interval.around(power(self.low, exponent), last) & NON_NEGATIVE

    @property
    def is_zero(self) -> bool:
        return self.low == 0 and self.high == 0

    @property
    def is_bounded(self) -> bool:
        return self.low is not MINUS_INF and self.high is not INF

    @property
    def member(self) -> Real:
        """Some number in the interval."""
        return between(self.low, self.high) if self.is_bounded else arb.nan()


NON_NEGATIVE, UNIT = Interval(ZERO, INF), Interval(ZERO, ONE)
