"""The spread and the resolution of data, and the short decimals that smooth fits are built on."""

from __future__ import annotations

import math
from decimal import Context, Decimal
from fractions import Fraction

import numpy as np

from analyzer.data.arrays import Floats
from analyzer.data.sample import Frequencies

MAX_PIECES = 300
_MAX_LATTICE_VALUES = 2000


def exact(value: float) -> Fraction:
    """The decimal that a float stands for."""
    return Fraction(repr(float(value)))


def short(value: float) -> Fraction:
    return Fraction(f"{value:.2g}")


def decimal_text(value: Fraction | float, digits: int = 12) -> str:
    context, ratio = Context(digits), Fraction(value)
    number = context.divide(Decimal(ratio.numerator), Decimal(ratio.denominator)).normalize(context)
    return format(number, "f" if -7 <= number.adjusted() < 21 else "e")


def spread(counts: Frequencies) -> float:
    """The standard deviation, or what the quartiles make it if that is less, so that outliers do not count."""
    masses, values = counts.masses(), counts.values
    deviation = math.sqrt(masses @ (values - masses @ values) ** 2)
    below = np.cumsum(masses)
    # If most rows share one value, quantiles further out still give a scale.
    for share, normal_range in ((0.25, 1.349), (0.1, 2.563), (0.01, 4.653)):
        low, high = values[np.searchsorted(below, [share + 1e-12, 1 - share - 1e-12])]
        if high > low:
            return float(min(deviation, (high - low) / normal_range))
    return deviation or float(values[-1] - values[0])


def resolution(values: Floats) -> Fraction | None:
    """The largest step whose multiples give all differences between the rising `values`: 1 for counts, 6 for packs.

    None if there are too few values, or too many, for a step to matter.
    """
    if not 2 <= len(values) <= _MAX_LATTICE_VALUES:
        return None
    decimals = [exact(value) for value in values.tolist()]
    unit = math.lcm(*(value.denominator for value in decimals))
    step = math.gcd(*(int((value - decimals[0]) * unit) for value in decimals))
    return Fraction(step if len(values) > 4 else 1, unit)
