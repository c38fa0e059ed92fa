"""The core functions on intervals. Each encloses the values at those points where the function is defined."""

from collections.abc import Callable

from flint import acb, arb, ctx

from analyzer.enclosures.arithmetic import large_orders
from analyzer.enclosures.arithmetic.interval import (
    ARB_ONE,
    ARB_ZERO,
    ENTIRE,
    FRACTIONS,
    INFINITY,
    MINUS_INFINITY,
    NON_NEGATIVE,
    SINE_RANGE,
    Interval,
    down,
    up,
)
from analyzer.enclosures.budget import check_time, precision

_HUGE = arb(2) ** 62
_MINUS_HUGE = -_HUGE
_TWO = arb(2)


def accurately(function: Callable[..., arb], *exact: arb) -> arb:
    """Arb's hypergeometric functions can lose all their digits to cancellation: raise the precision until some stay."""
    wanted = bits = ctx.prec
    value = function(*exact)
    while not (value.is_finite() and value.rel_accuracy_bits() >= wanted - 12) and bits < 64 * wanted + 20_000:
        if value.is_finite() and abs(value) < _TWO ** -(1 << 40):
            break
        check_time()
        bits *= 2
        with precision(bits):
            value = function(*exact)
    return value


def exp(u: Interval) -> Interval:
    low = down((u.low if u.low < _HUGE else _HUGE).exp())
    return Interval(low if low > ARB_ZERO else ARB_ZERO, up((u.high if u.high > _MINUS_HUGE else _MINUS_HUGE).exp()))


def log(u: Interval) -> Interval:
    if not u.high > 0:
        return ENTIRE
    return Interval(down(u.low.log()) if u.low > 0 else MINUS_INFINITY, up(u.high.log()))


def power(base: Interval, exponent: Interval) -> Interval:
    return exp(exponent * log(base)) if base.high > 0 else NON_NEGATIVE


def _sinusoid(u: Interval, function: Callable[[arb], arb], crest: float) -> Interval:
    if not u.is_finite:
        return SINE_RANGE
    turns = u.ball() / (2 * arb.pi()) - crest
    values = Interval.of(function(u.low)).hull(Interval.of(function(u.high))).meet(SINE_RANGE)
    low = SINE_RANGE.low if (turns - 0.5).contains_integer() else values.low
    return Interval(low, ARB_ONE if turns.contains_integer() else values.high)


def atan(u: Interval) -> Interval:
    return Interval(down(u.low.atan()), up(u.high.atan()))


def erfc(u: Interval) -> Interval:
    low = down(max(u.high, _MINUS_HUGE).erfc()) if u.high < _HUGE else ARB_ZERO
    high = up(min(u.low, _HUGE).erfc()) if u.low > _MINUS_HUGE else _TWO
    return Interval(max(low, ARB_ZERO), min(high, _TWO))


def gamma(u: Interval) -> Interval:
    if u.low < 0:
        return Interval.of(u.ball().gamma())
    ends = [Interval.of(end.gamma()) if 0 < end < _HUGE else Interval(ARB_ONE, INFINITY) for end in (u.low, u.high)]
    values = ends[0].hull(ends[1])
    # Gamma is convex on (0, inf), with its least value 0.88560319441088870 at 1.46163214496836234.
    is_monotone = u.high < 1.461632144968 or u.low > 1.461632144969
    return values if is_monotone else Interval(arb(0.885603194410888), values.high)


def polygamma_at(order: arb, u: arb) -> arb:
    return acb(u).polygamma(order).real if order.is_integer() and order >= 0 else arb.nan()


def _monotone_on_positives(function: Callable[[arb, arb], arb], order: Interval, u: Interval) -> Interval:
    def at(end: arb) -> Interval:
        if order.low == order.high:
            return Interval.of(accurately(function, order.low, end))
        return Interval.of(function(order.ball(), end))

    return at(u.low).hull(at(u.high)) if u.is_finite else ENTIRE


def polygamma(order: Interval, u: Interval) -> Interval:
    return _monotone_on_positives(polygamma_at, order, u) if u.low > 0 else ENTIRE


def zeta(order: Interval, u: Interval) -> Interval:
    return _monotone_on_positives(arb.zeta, order, u) if u.low > 0 and order.low > 1 else ENTIRE


def besseli(order: Interval, u: Interval) -> Interval:
    if u.low >= 0 and order.low >= 0:
        return _monotone_on_positives(lambda n, z: z.bessel_i(n), order, u).meet(NON_NEGATIVE)
    values = Interval.of(u.ball().bessel_i(order.ball()))
    return values.meet(NON_NEGATIVE) if u.low >= 0 and order.low > -1 else values


def besselk(order: Interval, u: Interval) -> Interval:
    if not u.low > 0:
        return NON_NEGATIVE
    return _monotone_on_positives(lambda n, z: z.bessel_k(n), order, u).meet(NON_NEGATIVE)


def besselj(order: Interval, u: Interval) -> Interval:
    if order.low == order.high and order.low.is_integer() and u.is_finite:
        # For a whole order, both J and its slope lie in [-1, 1].
        centre = u.ball()
        middle = accurately(lambda n, z: z.bessel_j(n), order.low, centre.mid())
        return Interval.of(middle + arb(0, centre.rad())).meet(SINE_RANGE)
    values = Interval.of(u.ball().bessel_j(order.ball()))
    return values.meet(SINE_RANGE) if order.low >= 0 else values


def lambertw(u: Interval) -> Interval:
    return Interval(max(SINE_RANGE.low, down(u.low.lambertw())), up(u.high.lambertw()))


def gammaq(a: Interval, u: Interval) -> Interval:
    """Rises with a and falls with u."""

    def at(shape: arb, end: arb) -> Interval:
        if not (shape > 0 and shape.is_finite() and end.is_finite()):
            return FRACTIONS
        if end <= 0:
            return Interval(ARB_ONE, ARB_ONE)
        return Interval.of(accurately(large_orders.gammaq, shape, end)).meet(FRACTIONS)

    return Interval(at(a.low, u.high).low, at(a.high, min(u.low, _HUGE)).high) if a.low >= 0 else ENTIRE


def betareg(a: Interval, b: Interval, u: Interval) -> Interval:
    """Falls with a, and rises with b and u."""

    def at(first: arb, second: arb, end: arb) -> Interval:
        if end <= 0 or end >= 1:
            return Interval(arb(int(end >= 1)), arb(int(end >= 1)))
        if not (first > 0 and second > 0 and first.is_finite() and second.is_finite()):
            return FRACTIONS
        return Interval.of(accurately(_incomplete_beta, first, second, end)).meet(FRACTIONS)

    if not (a.low >= 0 and b.low >= 0):
        return ENTIRE
    return Interval(at(a.high, b.low, u.low).low, at(a.low, b.high, u.high).high)


def _incomplete_beta(a: arb, b: arb, u: arb) -> arb:
    if (value := large_orders.betareg(a, b, u)) is not None:
        return value
    # Euler's series has only positive terms, so large parameters cost no digits (DLMF 8.17.8).
    if flipped := u > a / (a + b):
        a, b, u = b, a, 1 - u
    scale = (a * u.log() + b * (1 - u).log() + (a + b).lgamma() - (a + 1).lgamma() - b.lgamma()).exp()
    value = scale * u.hypgeom_2f1(a + b, 1, a + 1)
    return 1 - value if flipped else value


FUNCTIONS: dict[str, Callable[..., Interval]] = {
    "pow": power,
    "sin": lambda u: _sinusoid(u, arb.sin, 0.25),
    "cos": lambda u: _sinusoid(u, arb.cos, 0.0),
    "abs": abs,
    "mean": lambda u: u,
    "min": lambda a, b: Interval(min(a.low, b.low), min(a.high, b.high)),
    "max": lambda a, b: Interval(max(a.low, b.low), max(a.high, b.high)),
    "sign": lambda u: Interval(u.low.sgn(), u.high.sgn()),
    "floor": lambda u: Interval(down(u.low.floor()), up(u.high.floor())),
    **{f.__name__: f for f in (exp, log, atan, erfc, gamma, lambertw)},
    **{f.__name__: f for f in (polygamma, besseli, besselj, besselk, gammaq, zeta)},
    "betareg": betareg,
}
