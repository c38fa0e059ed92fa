"""Observed values as atoms, with exact sums. Each float stands for the decimal that it prints as."""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analyzer.algebra.expr import Expr, num
from analyzer.floats.decimals import printed_decimals
from analyzer.laws.kinds import Empirical

Integers = NDArray[Any]  # Of int64, or of Python integers where those could overflow.
_MOST_PLACES = 15


def as_whole_numbers(values: NDArray[np.float64]) -> tuple[Integers, int]:
    """(numerators, denominator) of the decimals that the floats print as."""
    largest = float(np.abs(values).max(initial=0))
    for places in range(_MOST_PLACES + 1):
        if largest * 10.0**places >= 1e15:
            break
        # Up to 15 digits, two different decimals never share a float, so a round trip identifies the decimal.
        for part in (values[:256], values):
            scaled = np.rint(part * 10.0**places)
            if not np.array_equal(scaled / 10.0**places, part):
                break
        else:
            return scaled.astype(np.int64), 10**places
    return printed_decimals(values)


def _product(left: Integers, right: Integers) -> Integers:
    """Elementwise, in Python's integers wherever the sum of the result could overflow."""
    fits = int(np.abs(left).max()) * int(np.abs(right).max()) * len(left) < 2**62
    return left.astype(np.int64) * right.astype(np.int64) if fits else left.astype(object) * right.astype(object)


def _suffix_sums(values: Integers) -> Integers:
    return np.append(np.cumsum(values[::-1])[::-1], 0)


class Observations:
    """The distinct values of `law`, each weighted by its rows' share, times their `prices` if those are given."""

    def __init__(self, law: Empirical, prices: Empirical | None = None) -> None:
        if law.weights is None and prices is None:
            self.values, self._masses = np.unique(law.values, return_counts=True)
            self._denominator = len(law.values)
        else:
            ones = np.ones(len(law.values), dtype=np.int64)
            weights = _product(ones, ones if law.weights is None else law.weights)
            self._denominator = int(weights.sum())
            if prices is not None:
                numerators, denominator = as_whole_numbers(prices.values)
                weights, self._denominator = _product(weights, numerators), self._denominator * denominator
            order = np.argsort(law.values, kind="stable")
            self.values, firsts = np.unique(law.values[order], return_index=True)
            self._masses = np.add.reduceat(weights[order], firsts)
            present = self._masses != 0
            self.values, self._masses = self.values[present], self._masses[present]
        self._masses_from = _suffix_sums(self._masses)
        # A search asks about the same few atoms many times.
        self._positions: dict[int, Fraction] = {}
        self._levels: dict[int, Expr] = {}

    def __len__(self) -> int:
        return len(self.values)

    def position(self, index: int) -> Fraction:
        if (known := self._positions.get(index)) is None:
            known = self._positions[index] = Fraction(Decimal(repr(float(self.values[index]))))
        return known

    def index_from(self, point: Fraction) -> int:
        try:
            index = int(self.values.searchsorted(point.numerator / point.denominator))
        except OverflowError:
            return len(self) if point > 0 else 0
        return index + 1 if index < len(self) and self.position(index) < point else index

    def mass_from(self, index: int) -> Expr:
        if (known := self._levels.get(index)) is None:
            known = self._levels[index] = num(Fraction(int(self._masses_from[index]), self._denominator))
        return known

    def moment_from(self, index: int) -> Expr:
        sums, denominator = self._moments
        return num(Fraction(int(sums[index]), self._denominator * denominator))

    def masses_from(self) -> NDArray[np.float64]:
        """`mass_from` of every atom, as floats."""
        return np.asarray(self._masses_from[:-1] / self._denominator, dtype=float)

    @cached_property
    def _moments(self) -> tuple[Integers, int]:
        numerators, denominator = as_whole_numbers(self.values)
        return _suffix_sums(_product(self._masses, numerators)), denominator
