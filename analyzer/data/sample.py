"""Observations grouped by value, and the Kaplan-Meier estimate of their law."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Protocol

import numpy as np

from analyzer.data.arrays import Flags, Floats, Whole
from analyzer.data.options import Stockout

MAX_EXACT_BITS = 4096
ROUNDED_TOTAL = 10**15


def totals(group: Whole, weights: Floats | Whole | Flags | None, size: int = 0) -> Floats:
    """The sum of the weights in each of at least `size` groups."""
    return np.bincount(group, weights, size).astype(float, copy=False)


class CannotFit(Exception):
    """A fit does not apply to these data. The message says why."""


@dataclass(frozen=True, eq=False)
class Frequencies:
    """At each of the rising `values`, how many demands were `seen` and how many sales were `cut` by a stock-out."""

    values: Floats
    seen: Floats
    cut: Floats
    stockout: Stockout = Stockout.MORE

    @property
    def size(self) -> float:
        return float(self.seen.sum() + self.cut.sum())

    @property
    def whole(self) -> bool:
        return bool((self.values == np.floor(self.values)).all() and self.values[-1] < 2**50)

    def at_risk(self) -> Floats:
        """The rows that would have shown a demand of each value, had it been that."""
        from_here = np.cumsum((self.seen + self.cut)[::-1])[::-1]
        return from_here if self.stockout is Stockout.MORE else from_here - self.cut

    def survival(self) -> Floats:
        """Kaplan and Meier's estimate of P(D > value)."""
        return np.cumprod(1 - self.seen / np.maximum(self.at_risk(), 1), dtype=float)

    def masses(self) -> Floats:
        """The estimated probability of each value. What is left beyond the largest one is put on it (Efron's rule)."""
        if not self.cut.any():
            return self.seen / self.seen.sum()
        survival = self.survival()
        masses = -np.diff(survival, prepend=1.0)
        masses[np.flatnonzero(self.seen + self.cut)[-1]] += survival[-1]
        return masses


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows used, in the order of the file."""

    values: Floats
    price: Floats | None = None
    cost: Floats | None = None
    censored: Flags | None = None
    stockout: Stockout = Stockout.MORE

    @cached_property
    def _groups(self) -> tuple[Floats, Whole]:
        return np.unique(self.values, return_inverse=True)

    @property
    def distinct(self) -> Floats:
        return self._groups[0]

    @property
    def group(self) -> Whole:
        """For each row, the index of its value in `distinct`."""
        return self._groups[1]

    def counts(self, repeats: Whole | None = None) -> Frequencies:
        """The counts if each row is taken `repeats` times."""
        values, group = self._groups
        rows = totals(group, repeats, len(values))
        if self.censored is None:
            return Frequencies(values, rows, np.zeros(len(values)), self.stockout)
        cut = totals(group, self.censored if repeats is None else repeats * self.censored, len(values))
        return Frequencies(values, rows - cut, cut, self.stockout)

    def row_masses(self, repeats: Whole) -> Floats:
        """Each row's probability. A stock-out passes its share on to larger demands, as in Stute's joint estimate."""
        if self.censored is None:
            return repeats / repeats.sum()
        counts = self.counts(repeats)
        survival, top = counts.survival(), np.flatnonzero(counts.seen + counts.cut)[-1]
        each = -np.diff(survival, prepend=1.0) / np.maximum(counts.seen, 1)
        left = (self.group == top) * survival[-1] / max(counts.cut[top], 1)
        return np.where(self.censored, left, each[self.group]) * repeats.astype(float)


@dataclass(frozen=True, eq=False)
class RowWeights:
    """`Sample.row_masses` as whole numbers. They are rounded to 15 decimals of the total unless `exact`."""

    weights: Whole  # Python integers, where they could overflow.
    exact: bool


def kaplan_meier(sample: Sample) -> RowWeights:
    counts, ones = sample.counts(), np.ones(len(sample.values), np.int64)
    shares = _exact_shares(counts)
    if shares is None:
        return RowWeights(np.rint(sample.row_masses(ones) * ROUNDED_TOTAL).astype(np.int64), False)
    unit = math.lcm(*(share.denominator for share in shares))
    table = np.array([*(int(share * unit) for share in shares), 0], np.int64 if unit < 2**62 else object)
    top = len(counts.values) - 1
    assert sample.censored is not None
    index = np.where(sample.censored, np.where(sample.group == top, top + 1, top + 2), sample.group)
    return RowWeights(table[index], True)


def _exact_shares(counts: Frequencies) -> list[Fraction] | None:
    """The mass of one seen row at each value, then of one stock-out at the largest; None if the fractions are long."""
    survival, shares, unit = Fraction(1), [], 1
    for seen, at_risk in zip(counts.seen.astype(int).tolist(), counts.at_risk().astype(int).tolist(), strict=True):
        share = survival / at_risk if seen else Fraction(0)
        shares.append(share)
        survival -= share * seen
        unit = math.lcm(unit, share.denominator)
        if unit.bit_length() > MAX_EXACT_BITS:
            return None
    return [*shares, survival / max(int(counts.cut[-1]), 1)]


@dataclass(frozen=True, eq=False)
class Tail:
    """A fitted law in floats: `at_least` gives P(D >= q) for q > 0.

    If `discrete`, the rising `grid` holds the atoms; otherwise it is fine enough to show every peak of the profit.
    """

    grid: Floats
    at_least: Callable[[Floats], Floats]
    discrete: bool


class Estimator(Protocol):
    """A kind of fit with its tuning (bins, bandwidth, starting values) fixed."""

    def refit(self, counts: Frequencies) -> Tail:
        """Fit other counts of the same values, or raise CannotFit."""


class Steps:
    """The empirical fit."""

    def refit(self, counts: Frequencies) -> Tail:
        return step_tail(counts.values, counts.masses())


def step_tail(values: Floats, masses: Floats) -> Tail:
    from_here = np.append(np.cumsum(masses[::-1])[::-1], 0.0)
    return Tail(values, lambda q: from_here[np.searchsorted(values, q)], True)
