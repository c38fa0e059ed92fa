"""Short rational points at which to cut, and their spelling in a certificate."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from flint import arb, fmpq

from analyzer.algebra.expr import num
from analyzer.certificates.trees import from_expr
from analyzer.checker.reals import Real

_WIDE = 16


def text(value: Real) -> str:
    return str(from_expr(num(near(value)), {}))


def near(value: Real) -> fmpq:
    return value if isinstance(value, fmpq) else value.mid().fmpq()


def decade(value: Real) -> int:
    """About the decimal logarithm of a positive number."""
    return int(near(arb(value).log_base(10)).floor())


def short_between(low: Real, high: Real) -> fmpq:
    """A decimal with few digits in the middle half of an interval."""
    low, high = near(low), near(high)
    if low < 0 < high and abs(low + high) < (high - low) / 2:
        return fmpq(0)
    step = fmpq(10) ** decade((high - low) / 2)
    return ((low + high) / 2 / step + fmpq(1, 2)).floor() * step


def middle(low: Real, high: Real, anchors: Iterable[Real] = (fmpq(0),)) -> fmpq:
    """A point that halves an interval: in the logarithm of the distance to an anchor, if one is near."""
    for anchor in anchors:
        first, last = sorted(abs(near(end - anchor)) for end in (low, high))
        if not low <= anchor <= high and 0 < _WIDE * first < last:
            distance = near(arb(first * last).sqrt())
            ends = (
                (anchor + distance, anchor + 2 * distance)
                if anchor < low
                else (anchor - 2 * distance, anchor - distance)
            )
            return short_between(*ends)
    return short_between(low, high)


def outward(start: fmpq, most_digits: int = 400) -> Iterator[fmpq]:
    """Points beyond a positive `start`, which double at first and then grow ever faster."""
    point, count = short_between(start, 2 * start), 0
    while point < start * fmpq(10) ** most_digits:
        yield point
        count += 1
        point *= 2 ** max(1, count - 8)
        point = short_between(point * fmpq(3, 4), point * fmpq(5, 4))
