"""Exact points and where to split between them."""

from flint import arb, fmpq, fmpz

from analyzer.algebra.expr import Expr, num
from analyzer.enclosures.arithmetic.interval import ARB_ONE
from analyzer.errors import CannotEnclose

# Off centre, so that a split rarely lands on a round number where a root is likely to be.
_SHARE = arb(0.4921875 + 2.0**-13)
_FAR = arb(16)
_MOST_EXPONENT = 1 << 20


def as_rational(point: arb) -> fmpq:
    """An exact arb as an fmpq."""
    if not point.is_finite():
        raise CannotEnclose("a quantity was lost in rounding")
    mantissa, exponent = point.man_exp()
    if abs(exponent) > _MOST_EXPONENT:
        raise CannotEnclose("a quantity is too large or too small to be written out")
    return fmpq(mantissa * fmpz(2) ** exponent) if exponent >= 0 else fmpq(mantissa, fmpz(2) ** -exponent)


def as_expr(point: arb) -> Expr:
    return num(as_rational(point))


def between(low: arb, high: arb) -> arb:
    """An exact point of (low, high), if the precision allows one: geometric where the ends differ in scale."""
    if not high.is_finite():
        if not low.is_finite():
            return _SHARE
        return (low * max(low.root(3), arb(2)) if low > 1 else 2 + _SHARE if low >= 0 else _SHARE).mid()
    if not low.is_finite():
        return -between(-high, -low)
    if low > 0 and high > low * _FAR:
        return (low * high).sqrt().mid()
    if high < 0 and low < high * _FAR:
        return -between(-high, -low)
    return (low + (high - low) * _SHARE).mid()


def approaching(end: arb, point: arb, attempt: int) -> arb:
    """An exact point between `point` and the finite `end`, ever nearer the end as `attempt` grows."""
    return (end + (point - end) * _SHARE * (ARB_ONE / 2) ** min(attempt * attempt // 16, 1 << 20)).mid()


def simplest_between(low: arb, high: arb, most_bits: int) -> Expr | None:
    """The fraction with the least denominator in the exact [low, high], unless it takes more than `most_bits`."""
    if not (low.is_finite() and high.is_finite()):
        return None
    if low <= 0 <= high:
        return num(0)
    if not arb(2) ** -most_bits < abs(low) < arb(2) ** most_bits:
        return None
    # The continued fractions of a/b and c/d, until they part.
    a, b, c, d = (int(part) for end in map(as_rational, (low, high)) for part in (end.p, end.q))
    top, bottom, last_top, last_bottom = 1, 0, 0, 1
    while bottom.bit_length() + top.bit_length() <= most_bits:
        whole = -(-a // b)
        if whole * d <= c:
            return num(fmpq(whole * top + last_top, whole * bottom + last_bottom))
        whole -= 1
        top, bottom, last_top, last_bottom = whole * top + last_top, whole * bottom + last_bottom, top, bottom
        a, b, c, d = d, c - whole * d, b, a - whole * b
    return None
