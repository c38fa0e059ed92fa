"""A law on finitely many values as a case-file entry, or as an Opaque law if its masses are known only as floats."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from flint import fmpz

from analyzer.game.case_table import MAX_TOTAL_LENGTH, plain_data
from analyzer.game.law_table import MAX_COUNT_DIGITS
from analyzer.laws.kinds import FormulaKind, Opaque
from analyzer.laws.law_text import MAX_COMPONENTS

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# A cost, a price and a demand share the limit on a case's length.
_MOST_CHARACTERS = MAX_TOTAL_LENGTH // 3
_COUNT_LIMIT = 10**MAX_COUNT_DIGITS


def listed_entry(values: Sequence[Fraction], weights: Sequence[Fraction], name: str) -> object:
    """The law with masses in proportion to `weights`. It is exact unless the numbers are too long to write out."""
    values, weights = zip(*(pair for pair in zip(values, weights, strict=True) if pair[1]), strict=True)
    unit = math.lcm(*(weight.denominator for weight in weights))
    counts = [weight.numerator * (unit // weight.denominator) for weight in weights]
    total = sum(counts)
    if len(values) <= MAX_COMPONENTS and len(values) * total.bit_length() < 2 * _MOST_CHARACTERS:
        entry = plain_data({"values": values, "probabilities": [Fraction(count, total) for count in counts]})
        if len(str(entry)) < _MOST_CHARACTERS:
            return entry
    points = [float(value) for value in values]
    if total < _COUNT_LIMIT and all(0 <= value == Fraction(repr(x)) for value, x in zip(values, points, strict=True)):
        return {"observations": list(map(repr, points)), "counts": [str(fmpz(count)) for count in counts]}
    return rounded_law(points, [count / total for count in counts], name)


def rounded_law(values: ArrayLike, masses: ArrayLike, name: str) -> Opaque:
    """Rounding can make or break a tie between two quantities, so nothing is proved from such masses."""
    import numpy as np

    order = np.argsort(values)
    sites, shares = np.asarray(values, float)[order], np.asarray(masses, float)[order]
    tails = np.append(np.cumsum(shares[::-1])[::-1], 0.0)

    def survival(x: float) -> float:
        return float(tails[np.searchsorted(sites, x, side="right")])

    return Opaque(FormulaKind.SURVIVAL, survival, float(sites[0]), float(sites[-1]), name, (sites, shares))
