"""Exact numbers for floats. A float means the decimal that it prints as, unless it plainly came out of rounding."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from numbers import Rational
from typing import SupportsFloat

from analyzer.errors import InputError

_LARGEST_DENOMINATOR = 10**6
_SUM_ROUNDING = 1e-12


def exact(value: SupportsFloat) -> Fraction:
    """A whole number or a fraction as it is, and a float of any width as the decimal that it prints as."""
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if not math.isfinite(value):
        raise InputError("", f"an argument of the distribution is {float(value)}")
    return Fraction(int(float(value)) if _epsilon(value) is None else str(value))


def _epsilon(value: object) -> float | None:
    """The relative spacing of floats of this type; None for NumPy's booleans."""
    dtype = getattr(value, "dtype", None)
    if dtype is not None and dtype.kind == "b":
        return None
    return {2: 2.0**-10, 4: 2.0**-23}.get(dtype.itemsize if dtype is not None and dtype.kind == "f" else 8, 2.0**-52)


def _is_short(value: Fraction) -> bool:
    """Whether it has at most 15 digits. Such a decimal survives as a float, so it is taken to be what was typed."""
    return value == Fraction(f"{float(value):.15g}")


def unrounded(value: float, notes: list[str]) -> Fraction:
    """For a float that a library has computed from the user's numbers: 0.1 + 0.2 is 3/10, and 1/3 is a third."""
    printed = exact(value)
    # Longer denominators would fit many a number by chance.
    simple = printed.limit_denominator(max(_LARGEST_DENOMINATOR // math.isqrt(int(abs(printed)) + 1), 1))
    if _is_short(printed) or simple == printed or abs(simple - printed) > abs(printed) / 2**50:
        return printed
    notes.append(f"The number {value} is {simple} up to rounding, and was read as that.")
    return simple


def sums_to_one(probabilities: Sequence[SupportsFloat]) -> bool:
    """Whether rounding alone could explain how far the sum is from 1."""
    slack = max(_SUM_ROUNDING, *(4 * (_epsilon(each) or 0) for each in probabilities))
    return abs(math.fsum(probabilities) - 1) <= slack


def exact_shares(weights: Sequence[Fraction], notes: list[str]) -> list[Fraction]:
    """Shares that sum to exactly 1, for weights that came from floats, are not negative and are not all zero.

    If all of them are simple fractions up to rounding, and those sum to 1, they are taken: a tie then stays a tie.
    """
    total = sum(weights, Fraction(0))
    if total == 1 and all(map(_is_short, weights)):
        return list(weights)
    shares = [weight / total for weight in weights]
    simple = [share.limit_denominator(_LARGEST_DENOMINATOR) for share in shares]
    if all(abs(a - b) <= b / 10**14 for a, b in zip(simple, shares, strict=True)) and sum(simple) == 1:
        if simple != list(weights):
            notes.append("The probabilities were read as the simple fractions that they equal up to rounding.")
        return simple
    if total != 1:
        notes.append(f"The probabilities miss a sum of 1 by {float(abs(total - 1)):.2g}, so they were rescaled.")
    return shares
