"""From floats to the decimals that they print as, exactly and for whole arrays: several times as fast as repr()."""

from __future__ import annotations

from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from analyzer.floats import Floats

Whole = NDArray[np.int64]

_POWERS = np.array([float(10**power) for power in range(23)])
_CHUNK = 2**14  # Small enough for the temporaries to stay in the cache.


def printed_decimals(values: Floats) -> tuple[NDArray[np.object_], int]:
    """(numerators, denominator) of the decimals that `repr` prints for finite `values`. Numerators are Python ints."""
    parts = [_shortest(values[start : start + _CHUNK]) for start in range(0, len(values), _CHUNK)]
    digits, places = map(np.concatenate, zip(*parts, strict=True))
    for index in np.flatnonzero(digits == 0).tolist():
        number = Decimal(repr(float(values[index])))
        sign, figures, exponent = number.as_tuple()
        digits[index], places[index] = int(Decimal((sign, figures, 0))), -int(exponent)
    most = max(int(places.max()), 0)
    powers = np.array([10**power for power in range(most - int(places.min()) + 1)], object)
    return digits.astype(object) * powers[most - places], 10**most


def _shortest(values: Floats) -> tuple[Whole, Whole]:
    """Each value as digits/10**places: the nearest decimal of 15, else 16, else 17 digits that rounds back to it.

    The digits are 0 wherever there is any doubt.
    """
    usable = (values > 1e-5) & (values < 1e14) & (np.frexp(values)[0] != 0.5)  # Below a power of 2 the spacing halves.
    values = np.where(usable, values, 1.0)
    first = 14 - np.floor(np.log10(values)).astype(np.int64)
    scaled = values * _POWERS[first]
    usable &= (scaled > 1.000001e14) & (scaled < 0.999999e15)
    digits, places, half_spacing = np.zeros(len(values), np.int64), first, np.spacing(values) / 2
    for trial in (first, first + 1, first + 2):
        product, error = _exact_product(values, _POWERS[trial])
        whole = np.rint(product)
        rest = product - whole + error
        step = np.rint(rest)
        miss, allowed = np.abs(rest - step), half_spacing * _POWERS[trial]
        usable &= (np.abs(miss - allowed) > 1e-9) & (miss < 0.5 - 1e-9)
        found = usable & (miss < allowed)
        digits = np.where(found, whole.astype(np.int64) + step.astype(np.int64), digits)
        places = np.where(found, trial, places)
        usable &= ~found
    return digits, places


def _exact_product(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Dekker's product: the rounded product, and exactly what rounding lost."""
    (a, b), (c, d), product = _halves(left), _halves(right), left * right
    return product, a * c - product + a * d + b * c + b * d


def _halves(values: Floats) -> tuple[Floats, Floats]:
    scaled = values * (2.0**27 + 1)
    high = scaled - (scaled - values)
    return high, values - high
