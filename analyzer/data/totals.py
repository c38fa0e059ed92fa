"""Whether rows are sums or means of the rows beside them, and how likely that is to be a coincidence.

A chance here is a rough upper estimate, made for rows that are about as large as the totals that they are taken for.
Small counts often add up by accident, so one match among them proves little; a match in every week proves much.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analyzer.data.arrays import Flags, Floats, Whole

_SAMPLE = 5000
_MOST_PLACES = 9


@dataclass(frozen=True, eq=False)
class Match:
    """For each of some rows: whether it is a sum of data rows, or another statistic of them, within display rounding.

    `is_grand_total` is an exact sum of all the data. `chances` has a line for each way to match, such as 'the sum of
    the run above'; it is nan where a row does not match so. `excess` is the row over the mean size of its summands.
    """

    is_sum: Flags
    is_statistic: Flags
    is_grand_total: Flags
    chances: Floats
    excess: Floats

    @property
    def explained(self) -> Flags:
        return self.is_sum | self.is_statistic

    def chance(self, which: Flags | slice = slice(None)) -> float:
        """That as many of these rows would match so well, if they were data."""
        chances, excess = self.chances[:, which], self.excess[which]
        count, ways = chances.shape[1], len(chances)
        if not count:
            return 1.0
        in_any_way = np.minimum(np.fmin.reduce(chances) * ways / 2, 1)
        logs = np.log(np.vstack([chances, in_any_way]))
        matched = (~np.isnan(logs)).sum(axis=1).tolist()
        least = min(total + _log_choose(count, some) for total, some in zip(np.nansum(logs, 1), matched, strict=True))
        # One row seldom dwarfs the rest, but a whole class of rows may well: Saturdays, or the largest store.
        size = max(min(float(np.median(excess)), 1e6), 1) ** -3
        return math.exp(min(least, 0)) * (size if count == 1 else max(size, 0.01 if count <= 3 else 0.1))


def _log_choose(count: int, some: int) -> float:
    return math.lgamma(count + 1) - math.lgamma(some + 1) - math.lgamma(count - some + 1)


def decimal_places(values: Floats) -> Whole:
    """How many decimals each value needs, up to nine."""
    places = np.zeros(len(values), np.int64)
    for count in range(_MOST_PLACES):
        scaled = values * 10.0**count
        if not (longer := np.abs(scaled - np.rint(scaled)) > 1e-12 * np.abs(scaled)).any():
            break
        places += longer
    return places


@dataclass(frozen=True, eq=False)
class Series:
    """The finite numbers of a column, in order.

    `gaps` are the rows that follow a blank row or a heading. `left_out` has, for each row and for the end, the sum of
    the numbers above it that the user left out, which a total may still include; it is None if there are none.
    """

    values: Floats
    gaps: Whole
    left_out: Floats | None = None

    @cached_property
    def _sample(self) -> Floats:
        return self.values[:: len(self.values) // _SAMPLE + 1]

    @cached_property
    def unit(self) -> float:
        """The last digit that the data show."""
        return 10.0 ** -float(np.quantile(decimal_places(self._sample), 0.6, method="lower"))

    @cached_property
    def step(self) -> float:
        """The spacing of the values: 6 if all are sold in packs of six."""
        counts = self._sample / self.unit
        counts = counts[(np.abs(counts - np.rint(counts)) < 1e-3) & (np.abs(counts) < 2**53)]
        return max(int(np.gcd.reduce(np.rint(counts).astype(np.int64), initial=0)), 1) * self.unit

    def match(self, rows: Whole, excluded: Flags) -> Match:
        """Hold `rows` against the data, which are the rows that are not `excluded`. All of `rows` must be excluded."""
        others, data = np.flatnonzero(excluded), self.values[~excluded]
        size, values = len(data), self.values[rows]
        at = rows - np.searchsorted(others, rows)
        sums, squares = np.append(0, np.cumsum(data)), np.append(0, np.cumsum(data * data))
        totals = [sums]
        if self.left_out is not None:
            totals.append(np.append(0, (sums + self.left_out[np.append(np.flatnonzero(~excluded), len(excluded))])[1:]))
        own_unit, noise = 10.0 ** -decimal_places(values), 1e-13 * (np.abs(sums).max() + np.abs(values))
        # A figure with more decimals than the data have can hardly be one of them.
        is_finer = own_unit < self.unit
        rarity = 30 * size if is_finer.any() and (decimal_places(data[:_SAMPLE]) == 0).all() else 30
        spacing = np.where(is_finer, own_unit / rarity, np.maximum(self.step, np.minimum(own_unit, 10 * self.unit)))
        least = np.where(values == 0, 1, np.maximum(_frequency(values, data), 1e-12))

        def chance(fits: Flags, spread: Floats, error: Floats | float = 0.0) -> Floats:
            width = spacing + 2 * np.floor(error / self.unit + 0.5) * self.unit * ~is_finer
            return np.where(fits, np.maximum(width / np.maximum(spread, width), least), np.nan)

        as_sum, as_statistic, is_grand_total, excess = [], [], np.zeros(len(rows), bool), np.ones(len(rows))
        for start, stop, tries in self._runs(at, others, sums, values):
            count = np.maximum(stop - start, 1)
            mean = (sums[stop] - sums[start]) / count
            deviation = np.sqrt(np.maximum((squares[stop] - squares[start]) / count - mean * mean, 0))
            error = np.min([np.abs(values - (each[stop] - each[start])) for each in totals], axis=0)
            rounding = own_unit / 2 * (own_unit != self.unit) + self.unit * np.minimum(count // 2, np.sqrt(count))
            fits = (stop > start) & (error <= np.minimum(rounding, np.abs(values) / 10) + noise)
            if tries == 2 and fits.sum() > 3:  # Many rows that equal the grand total are one coincidence, not many.
                fits[:] = False
            as_sum.append(chance(fits, 3 * np.maximum(deviation, self.step / 2) * np.sqrt(count - 1) / tries, error))
            is_grand_total |= (count == size) & fits & (error <= noise)
            if tries <= 2:
                ratio = np.abs(values) / (np.abs(mean) + deviation + self.step / 2)
                excess = np.where(fits & (count > 1), np.maximum(excess, ratio), excess)
            if tries == 1:
                fits = (stop > start + 1) & (np.abs(values - mean) <= own_unit / 2 + noise)
                as_statistic.append(chance(fits, 2.5 * deviation))
        if size > 1 and (at_edge := (at == 0) | (at == size)).any():
            found = np.array([data.min(), data.max(), size, np.median(data), data.std(), data.std(ddof=1)])
            near = at_edge & (np.abs(values - found[:, None]) <= own_unit / 2)
            as_statistic.append(
                chance(near.any(axis=0), np.where(near[:2].any(axis=0), spacing * size / 2, data.std()))
            )
        chances = np.array([*as_sum, *as_statistic])
        # A row that stands behind another total, seen from the run, is of a higher level and may match in any way.
        any_way = np.minimum(np.fmin.reduce(chances) * 3, 1)
        beside = np.concatenate([[True], excluded, [True]])
        chances[0], chances[1] = (np.where(beside[rows + 2 * side], any_way, chances[side]) for side in (0, 1))
        is_sum, is_statistic = (~np.isnan(np.fmin.reduce(each)) for each in (as_sum, as_statistic))
        return Match(is_sum, is_statistic, is_grand_total, chances, excess)

    def _runs(self, at: Whole, excluded: Whole, sums: Floats, values: Floats) -> Iterator[tuple[Whole, Whole, int]]:
        """The runs of data that the rows standing `at` these places may sum up, and from how many each was picked."""
        size = len(sums) - 1
        cuts = np.unique(np.concatenate([[0, size], excluded - np.arange(len(excluded))]))
        finer = np.union1d(cuts, self.gaps - np.searchsorted(excluded, self.gaps))
        for ends in (cuts, finer)[: 1 + (len(finer) > len(cuts))]:
            index = np.searchsorted(ends, at)
            yield ends[np.maximum(index - 1, 0)], at, 1
            yield at, ends[np.minimum(index + 1, len(ends) - 1)], 1
        if len(finer) > 2:
            yield at * 0, np.where((at == 0) | (at == size), size, 0), 1
            yield at * 0, at * 0 + size, 2  # Sorting may have moved a grand total among the data.
            # A month's total spans several weeks, and a sum carried forward spans all the pages before it.
            order = finer[np.argsort(sums[finer], kind="stable")]
            yield np.minimum(_nearest(sums, order, sums[at] - values), at), at, len(finer)
            yield at, np.maximum(_nearest(sums, order, sums[at] + values), at), len(finer)

    def chain(self, *, upward: bool) -> tuple[Whole, float]:
        """The likeliest rows that are each the exact sum of the run since the last of them, and the chance of that.

        It needs no labels. The runs lie above their totals if `upward`, and below them if not.
        """
        values = self.values if upward else self.values[::-1]
        counts = np.rint(np.clip(values / self.unit, -1e15, 1e15)).astype(np.int64).tolist()
        floor, restart = (_frequency(values, values) - 1 / len(values)).tolist(), 2 * math.log(len(counts))
        step, total, square = self.step / self.unit, 0, 0
        # By the sum of the rows before it: the best start of a run, as (score, row, sum of squares, earlier totals).
        starts: dict[int, tuple[float, int, int, tuple[int, ...]]] = {0: (0.0, 0, 0, ())}
        best: tuple[float, tuple[int, ...]] = (0.0, ())
        for row, count in enumerate(counts):
            ending = (best[0] - restart, best[1])
            if count > 0 and (start := starts.get(total - count)) and (length := row - start[1]):
                deviation = math.sqrt(max((square - start[2]) / length - (count / length) ** 2, 0))
                chance = min(max(step / max(deviation * min(length, 4) / 2, step / 9), floor[row]), 1)
                if (score := start[0] - math.log(chance) - 0.3) > ending[0]:
                    ending = (score, (*start[3], row))
            total, square = total + count, square + count * count
            best = max(best, ending)
            if total not in starts or ending[0] > starts[total][0]:
                starts[total] = (ending[0], row + 1, square, ending[1])
        rows = np.array(best[1], np.int64)
        return (rows if upward else len(counts) - 1 - rows[::-1]), math.exp(-best[0])


def _frequency(values: Floats, among: Floats) -> Floats:
    """The share of `among` that equals each of `values`."""
    rising = np.sort(among[:: len(among) // _SAMPLE + 1])
    return (np.searchsorted(rising, values, "right") - np.searchsorted(rising, values)) / len(rising)


def _nearest(sums: Floats, order: Whole, targets: Floats) -> Whole:
    """For each target, the place in `order` whose sum is nearest."""
    index = np.clip(np.searchsorted(sums[order], targets), 1, len(order) - 1)
    below, above = order[index - 1], order[index]
    return np.where(targets - sums[below] < sums[above] - targets, below, above)
