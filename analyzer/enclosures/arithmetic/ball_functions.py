"""The core functions on real balls (arb) and complex boxes (acb).

On a box, a finite result also proves that the function is analytic there. Integration rests on that.
"""

from collections.abc import Callable
from operator import methodcaller
from typing import TypeAlias

from flint import acb, arb, ctx

from analyzer.enclosures.arithmetic import interval_functions, large_orders
from analyzer.enclosures.arithmetic.interval import ARB_ONE, NAN, Interval, up

Ball: TypeAlias = arb | acb
COMPLEX_NAN = acb(NAN, NAN)
_LOSS_ALLOWED = 24
_FAR_TAIL = arb(10_000)


def integer_power(base: Ball, exponent: int) -> Ball:
    if exponent == 2:
        return base * base
    if exponent < 0:
        inverse = ARB_ONE / base
        return inverse if exponent == -1 else integer_power(inverse, -exponent)
    result = base**exponent
    if result.is_finite() or not base.is_finite():
        return result
    half = integer_power(base, exponent // 2) if exponent > 3 else base  # flint gives nan around zero.
    return half * half * base if exponent % 2 else half * half


def _off_cut(z: Ball) -> bool:
    """Whether the box misses (-inf, 0]."""
    return z.real > 0 or z.imag > 0 or z.imag < 0


def _complex_power(base: acb, exponent: Ball) -> acb:
    # For this exponent FLINT 3.6 calls acb_rsqrt, whose result can miss the values at the edge of a box.
    return 1 / base.sqrt() if exponent == -0.5 else base**exponent


def power(base: Ball, exponent: Ball) -> Ball:
    if type(base) is acb:
        return _complex_power(base, exponent) if _off_cut(base) else COMPLEX_NAN
    if base > 0:
        return base**exponent if type(exponent) is arb else _complex_power(acb(base), exponent)
    if type(exponent) is acb:
        return COMPLEX_NAN
    return base if base.is_zero() and exponent > 0 else NAN


def log(u: Ball) -> Ball:
    return u.log() if type(u) is arb or _off_cut(u) else COMPLEX_NAN


def atan(u: Ball) -> Ball:
    return u.atan() if type(u) is arb or abs(u.imag) < 1 or u.real > 0 or u.real < 0 else COMPLEX_NAN


def erfc(u: Ball) -> Ball:
    if not u.is_finite():
        return u
    if type(u) is arb and u > _FAR_TAIL:
        # Arb's bound on the slope is so loose here that even the sign is lost. Exact ends keep the digits.
        return interval_functions.erfc(Interval.of(u)).ball()
    return u.erfc()


def lambertw(u: Ball) -> Ball:
    return u.lambertw() if type(u) is arb or _off_cut(u + arb(-1).exp()) else COMPLEX_NAN


def polygamma(order: Ball, u: Ball) -> Ball:
    if type(order) is acb or not (order.is_integer() and order >= 0):
        return NAN
    return interval_functions.polygamma_at(order, u) if type(u) is arb else u.polygamma(order)


def zeta(order: Ball, u: Ball) -> Ball:
    if type(order) is acb or not (order > 1 and u.real > 0):
        return NAN
    return order.zeta(u) if type(u) is arb else acb(order).zeta(u)


def _real_special(name: str, direct: arb, *args: arb) -> arb:
    """`direct` if it kept its digits; else the same value by monotonicity, from exact ends."""
    if not all(arg.is_finite() for arg in args):
        return NAN
    given = min(ctx.prec, *(arg.rel_accuracy_bits() for arg in args))
    if direct.is_finite() and direct.rel_accuracy_bits() >= max(given - _LOSS_ALLOWED, 8):
        return direct
    return interval_functions.FUNCTIONS[name](*map(Interval.of, args)).ball()


def _at_most(value: Ball, bound: arb) -> Ball:
    """`value`, or a box around zero if `bound` on its size says more."""
    if not bound.is_finite() or (value.is_finite() and value.abs_upper() < bound.upper()):
        return value
    return acb(arb(0, bound.upper()), arb(0, bound.upper()))


def _bessel(name: str) -> Callable[[Ball, Ball], Ball]:
    method = f"bessel_{name[-1]}"

    def function(order: Ball, u: Ball) -> Ball:
        entire = name != "besselk" and type(order) is arb and order.is_integer()
        if not (order.is_finite() and u.is_finite()):
            return NAN
        if type(order) is arb and type(u) is arb:
            return _real_special(name, getattr(u, method)(order), order, u) if entire or u > 0 else NAN
        u = acb(u)
        if not (entire or _off_cut(u)):
            return COMPLEX_NAN
        value = getattr(u, method)(order)
        if entire:
            # A wide box defeats the series, but |I| <= exp|Re u| and |J| <= exp|Im u| (DLMF 10.14.3).
            return _at_most(value, abs(u.real if name == "besseli" else u.imag).upper().exp())
        return value

    return function


def _around_centre(
    u: acb, at_centre: Callable[[acb], Ball], log_slope: Callable[[acb], acb], bend: acb, scale: Ball
) -> acb:
    """The mean value form on a box, for a function whose slope is scale*exp(log_slope). `bend` holds log_slope'.

    It is much tighter than Arb's series. At a large order the terms of `log_slope` cancel, so that is centred too.
    """
    centre = acb(u.real.mid()) if u.imag.contains(0) else u.mid()  # Values on the real axis are cheap and tight.
    exponent = min(log_slope(u), log_slope(centre) + bend * (u - centre), key=lambda form: up(form.rad()))
    return at_centre(centre) + scale * exponent.exp() * (u - centre) if exponent.is_finite() else COMPLEX_NAN


def gammaq(a: Ball, u: Ball) -> Ball:
    if type(a) is arb and type(u) is arb:
        return _real_special("gammaq", large_orders.gammaq(a, u), a, u) if a > 0 and u >= 0 else NAN
    u = acb(u)
    if not _off_cut(u):
        # An argument that is exactly zero all over a box does not vary, so the branch point does no harm.
        return acb(1) if u.is_zero() and a.real > 0 else COMPLEX_NAN
    value: Ball = _around_centre(
        u,
        lambda z: (
            gammaq(a, z.real) if type(a) is arb and a > 0 and z.imag.is_zero() else z.gamma_upper(a, regularized=1)
        ),
        lambda z: (a - 1) * z.log() - z,
        (a - 1) / u - 1,
        -a.rgamma(),
    )
    if not a.real > 0:
        return value
    if type(a) is arb and u.real > 0 and not value.rel_accuracy_bits() > 0:
        # Along the ray through u, |Q(a, u)| <= (|u|/Re u)^a Q(a, Re u).
        along_axis = interval_functions.gammaq(Interval.of(a), Interval.of(u.real.lower())).high
        value = _at_most(value, (u.abs_upper() / u.real.lower()) ** a * along_axis)
    # 1 - Q is u^a/Gamma(a) times the integral of t^(a-1) exp(-ut) over [0, 1].
    return _at_most(value, 1 + abs(power(u, a) * a.rgamma()) * (-u.real).exp().max(ARB_ONE) / a.real)


def betareg(a: Ball, b: Ball, u: Ball) -> Ball:
    if not (a.real > 0 and b.real > 0):
        return NAN
    if type(a) is arb and type(b) is arb and type(u) is arb:
        if not 0 <= u <= 1:
            return NAN
        direct = large_orders.betareg(a, b, u)
        return _real_special("betareg", u.beta_lower(a, b, regularized=1) if direct is None else direct, a, b, u)
    u = acb(u)
    if not (_off_cut(u) and _off_cut(1 - u)):
        return COMPLEX_NAN
    scale = (a + b).gamma() * a.rgamma() * b.rgamma()
    value = _around_centre(
        u,
        lambda z: (
            betareg(a, b, z.real)
            if type(a) is type(b) is arb and z.imag.is_zero()
            else z.beta_lower(a, b, regularized=1)
        ),
        lambda z: (a - 1) * z.log() + (b - 1) * (1 - z).log(),
        (a - 1) / u - (b - 1) / (1 - u),
        scale,
    )
    # It is u^a/B(a, b) times the integral of t^(a-1) (1 - ut)^(b-1) over [0, 1].
    return _at_most(value, abs(u**a * scale * power(1 - u * arb(0.5, 0.5), acb(b - 1))) / a.real)


def _real_only(name: str) -> Callable[..., Ball]:
    def function(*args: Ball) -> Ball:
        real = [arg for arg in args if type(arg) is arb and arg.is_finite()]
        if len(real) < len(args):
            return COMPLEX_NAN if acb in map(type, args) else NAN
        return interval_functions.FUNCTIONS[name](*map(Interval.of, real)).ball()

    return function


def absolute(u: Ball) -> Ball:
    if type(u) is arb:
        return abs(u)
    return u if u.real > 0 else -u if u.real < 0 else COMPLEX_NAN


def _of_finite(name: str) -> Callable[[Ball], Ball]:
    # Arb encloses sin(nan) by [-1, 1], which would hide a pole or a branch cut further in.
    method = methodcaller(name)
    return lambda u: method(u) if u.is_finite() else u


FUNCTIONS: dict[str, Callable[..., Ball]] = {
    "pow": power,
    "log": log,
    "abs": absolute,
    "mean": lambda u: u,
    "atan": lambda u: atan(u) if u.is_finite() else u,
    "erfc": erfc,
    "lambertw": lambertw,
    "polygamma": polygamma,
    "zeta": zeta,
    "gammaq": gammaq,
    "betareg": betareg,
    **{name: _of_finite(name) for name in ("exp", "sin", "cos", "gamma")},
    **{name: _bessel(name) for name in ("besseli", "besselj", "besselk")},
    **{name: _real_only(name) for name in ("min", "max", "sign", "floor")},
}
