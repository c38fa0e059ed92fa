"""Arrays of numbers with the precision of floats and almost no limit on their size."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analyzer.floats import Floats, Mask

TINY = float(np.finfo(float).tiny)
LN2 = math.log(2)
# log(2) in two parts. The first has few bits, so its whole multiples are exact.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_LARGEST_DIRECT_POWER = 1000


@dataclass(frozen=True, eq=False)
class Extended:
    """The numbers mantissa * 2^binary * e^natural. The three arrays broadcast, and nan means that a value is not known.

    The two exponents are kept apart so that each adds exactly: in besseli(1, x)*exp(-x)/x the natural ones cancel,
    however large x is, and leave the binary one whole.
    """

    mantissa: Floats
    binary: Floats
    natural: Floats

    @staticmethod
    def of(value: ArrayLike, binary: Floats | float = 0.0, natural: Floats | float = 0.0) -> Extended:
        """The numbers value * 2^binary * e^natural."""
        exponent = np.asarray(natural, dtype=float)
        if not (finite := np.isfinite(exponent)).all():
            value, exponent = value * np.exp(np.where(finite, 0.0, exponent)), np.where(finite, exponent, 0.0)
        mantissa, shift = np.frexp(np.asarray(value, dtype=float))
        return Extended(mantissa, np.add(binary, shift, dtype=float), exponent)

    def floats(self, binary: Floats | float = 0.0, natural: Floats | float = 0.0) -> Floats:
        """The nearest floats, in units of 2^binary * e^natural."""
        mantissa, shift, rest = self.mantissa, self.binary - binary, self.natural - natural
        if rest.any():
            whole = np.rint(rest / LN2)
            mantissa = mantissa * np.exp((rest - whole * _LN2_HIGH - whole * _LN2_LOW).clip(-1, 1))
            shift = shift + whole
        return np.asarray(np.ldexp(mantissa, np.fmax(np.fmin(shift, 2200), -2200).astype(np.intc)))

    def log_abs(self) -> Floats:
        return np.asarray(np.log(np.abs(self.mantissa)) + self.binary * LN2 + self.natural)

    def at(self, chosen: Mask) -> Extended:
        return Extended(*(np.broadcast_to(part, chosen.shape)[chosen] for part in self.parts))

    @property
    def parts(self) -> tuple[Floats, Floats, Floats]:
        return self.mantissa, self.binary, self.natural


def _where(condition: Mask, first: Extended, second: Extended) -> Extended:
    return Extended(*(np.where(condition, *pair) for pair in zip(first.parts, second.parts, strict=True)))


def _add(a: Extended, b: Extended) -> Extended:
    larger = (a.binary - b.binary) * LN2 + (a.natural - b.natural) >= 0
    unit = _where((larger | (b.mantissa == 0)) & (a.mantissa != 0), a, b).parts[1:]
    return Extended.of(a.floats(*unit) + b.floats(*unit), *unit)


def _compare(a: Extended, b: Extended) -> Floats:
    return np.sign(_add(a, Extended(-b.mantissa, b.binary, b.natural)).mantissa)


def _power(base: Extended, exponent: Extended) -> Extended:
    power, regular = exponent.floats(), np.isfinite(base.mantissa) & (base.mantissa != 0)
    sign = np.where(regular, np.sign(base.mantissa), base.mantissa) ** power
    direct = np.where(regular & (np.abs(power) < _LARGEST_DIRECT_POWER), power, 0.0)
    fraction, whole = np.modf(base.binary * direct)
    natural = base.natural * direct
    if (indirect := regular & (direct != power)).any():
        natural = np.where(indirect, power * _log(_abs(base)).floats(), natural)
    return Extended.of(sign * np.abs(base.mantissa) ** direct * 2**fraction, whole, natural)


def _log(u: Extended) -> Extended:
    size = u.log_abs()
    return Extended.of(np.where((np.abs(size) < 700) | (u.mantissa < 0), np.log(u.floats()), size))


def _abs(u: Extended) -> Extended:
    return Extended(np.abs(u.mantissa), u.binary, u.natural)


def _select(test: Floats, first: Extended, second: Extended) -> Extended:
    """`first` where `test` is positive, and nan where it is nan."""
    chosen = _where(test > 0, first, second)
    return Extended(np.where(np.isnan(test), np.nan, chosen.mantissa), chosen.binary, chosen.natural)


def _piecewise(*args: Extended) -> Extended:
    result = Extended.of(0.0)
    for value, condition in zip(args[-2::-2], args[::-2], strict=True):
        result = _select(condition.mantissa, value, result)
    return result


# A condition is 1, 0 or nan.
ARITHMETIC: dict[str, Callable[..., Extended]] = {
    "add": _add,
    "mul": lambda a, b: Extended.of(a.mantissa * b.mantissa, a.binary + b.binary, a.natural + b.natural),
    "pow": _power,
    "exp": lambda u: Extended.of(1.0, natural=u.floats()),
    "log": _log,
    "abs": _abs,
    "sign": lambda u: Extended.of(np.sign(u.mantissa)),
    "floor": lambda u: _where(u.log_abs() > 40, u, Extended.of(np.floor(u.floats() - TINY * (u.mantissa < 0)))),
    "min": lambda a, b: _select(_compare(a, b), b, a),
    "max": lambda a, b: _select(_compare(a, b), a, b),
    "lt": lambda a, b: Extended.of(np.heaviside(_compare(b, a), 0)),
    "le": lambda a, b: Extended.of(np.heaviside(_compare(b, a), 1)),
    "not": lambda a: Extended.of(1 - a.floats()),
    "and": lambda a, b: Extended.of(np.minimum(a.mantissa, b.mantissa) * 2),
    "or": lambda a, b: Extended.of(np.maximum(a.mantissa, b.mantissa) * 2),
    "piecewise": _piecewise,
}
_LIKE_X_NEAR_ZERO = ("sin", "tan", "asin", "atan", "sinh", "tanh", "asinh", "atanh", "lambertw")


def special_function(name: str, in_floats: Callable[..., Floats], *args: Extended) -> Extended:
    """The function `name`, which is `in_floats` within their range; nan where no formula here reaches its value."""
    floats = [arg.floats() for arg in args]
    values = in_floats(*floats)
    underflowed = (np.abs(floats[-1]) < TINY) & (args[-1].mantissa != 0)
    lost = np.isinf(values) | ((np.abs(values) < TINY) & (args[-1].mantissa != 0))
    if name in ("besseli", "besselk"):
        lost |= floats[-1] > 700  # SciPy gives nan for very large arguments.
    result = Extended.of(values)
    if lost.any():
        mantissa, natural = _scaled(name, *floats)
        known = (np.abs(mantissa) >= TINY) & np.isfinite(mantissa)
        result = _where(lost, Extended.of(np.where(known, mantissa, np.nan), natural=natural), result)
    if name in _LIKE_X_NEAR_ZERO:
        return _where(underflowed, args[0], result)
    return _where(underflowed, Extended.of(np.nan), result) if len(args) > 1 else result


def _scaled(name: str, *args: Floats) -> tuple[Floats | float, Floats | float]:
    """(m, e) for the value m * exp(e), by formulas that hold where the function leaves the range of floats."""
    from scipy import special

    a, u = args[0], args[-1]
    match name:
        case "sinh" | "cosh":
            return (np.sign(u) if name == "sinh" else 1.0) / 2, np.abs(u)
        case "gamma":
            return special.gammasgn(u), special.gammaln(u)
        case "beta":
            return np.where((a > 0) & (u > 0), 1.0, np.nan), special.betaln(a, u)
        case "erfc":
            return special.erfcx(np.minimum(u, 1e300)), -(u**2)
        case "besseli":  # Far out, two terms of Hankel's expansion are exact to rounding.
            return np.where(u > 1e8, (1 - (a**2 / 2 - 1 / 8) / u) / np.sqrt(2 * np.pi * u), special.ive(a, u)), abs(u)
        case "besselk":
            return np.where(u > 1e8, (1 + (a**2 / 2 - 1 / 8) / u) * np.sqrt(np.pi / 2 / u), special.kve(a, u)), -u
        case "gammaq":  # Legendre's continued fraction, which converges fast so far into the tail.
            fraction = u
            for k in range(16, 0, -1):
                fraction = u + 2 * k - 1 - a - k * (k - a) / fraction
            return 1 / fraction, a * np.log(u) - u - special.gammaln(a)
    return np.nan, 0.0
