"""Propose classes of rows that could be totals: those of one shape or label, every eighth row, the last rows."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from analyzer.data.arrays import Flags, Whole
from analyzer.data.column import Coded
from analyzer.data.keys import MOST_COLUMNS, Key
from analyzer.data.patterns import CellKind
from analyzer.data.table import DataTable
from analyzer.data.totals import Series

# A longer table is searched only for the classes that its sums or its key point to.
SHORT_TABLE = 5000
MOST_LEVELS, EDGE_ROWS = 6, 8
_LEAST_DATES = 5
# In a few rows of small counts, a total and a coincidence look alike. A label then breaks the tie; it does no more.
SUM_LABEL = re.compile(
    r"(?i)\W*(?:\w+ )?(?:sub-?)?(?:total[eis]?|totaal|totaux|sum|summe|gesamt\w*|итого|合计|合計)\b.{0,30}"
)
STATISTIC_LABEL = re.compile(r"(?i)\W*(?:mean|average|avg|median|min(?:imum)?|max(?:imum)?|count)\W*")
_WORD, _ENDING = re.compile(r"[^\W\d_]+"), re.compile(r"([^\x00-\u2e7f])[\W\d]*$")


@dataclass(frozen=True, eq=False)
class SuspectedTotal:
    """The chance that `rows` add up by accident is multiplied by `weight`, which is less the more they stand out.

    A `marked` class is told from the data by a label, and a `sibling` is labelled as one of a set with the data. Of a
    `loose` class, the rows that do not add up are data. An `even` one comes at even steps, and a `fitted` one was
    chosen for its numbers.
    """

    rows: Whole
    weight: float
    marked: bool = False
    sibling: bool = False
    even: bool = False
    loose: bool = False
    fitted: bool = False


@dataclass(frozen=True, eq=False)
class Figures:
    """The `rows` of a table that have a number in column `place`. Other row numbers here are places among these."""

    table: DataTable
    place: int
    rows: Whole
    series: Series
    key: Key | None

    @property
    def is_short(self) -> bool:
        return len(self.rows) <= SHORT_TABLE

    @property
    def others(self) -> list[int]:
        return [other for other in range(len(self.table.columns)) if other != self.place][:MOST_COLUMNS]

    @cached_property
    def stems(self) -> dict[int, NDArray[np.int32]]:
        """For each other column, what its cells say apart from their digits."""
        patterns = {place: self.table.patterns[place] for place in self.others}
        return {place: (each.finer or [each.shapes])[0].codes[self.rows] for place, each in patterns.items()}

    @cached_property
    def labels(self) -> list[Coded]:
        """The other columns whose cells could name a class of rows."""
        found = []
        for place in self.others:
            column, pattern = self.table.columns[place], self.table.patterns[place]
            is_text = bool(pattern.finer) or (pattern.kinds == CellKind.NAMED_DATE).any()
            if (is_text and self.is_short) or (
                column.is_repetitive and (is_text or len(column.head(SHORT_TABLE).distinct.texts) <= 8)
            ):
                found.append(Coded(column.distinct.codes[self.rows], column.distinct.texts))
        return found

    @cached_property
    def _words(self) -> list[Flags]:
        """Rows whose labels share a word, as 'York total' and 'Total:' do, or an ending, as '東京計' and '総計'."""
        found, sizes = [], np.abs(self.series.values)
        for cells in self.labels:
            holders, sums = defaultdict(list), np.bincount(cells.codes, sizes, len(cells.texts))
            least = sums.sum() / (MOST_LEVELS + 2)
            for label, text in enumerate(cells.texts[:SHORT_TABLE]):
                for word in {*_WORD.findall(text.casefold()), *_ENDING.findall(text)}:
                    holders[word].append(label)
            heavy = [each for each in holders.values() if len(each) > 1 and sums[each].sum() >= least]
            found += [np.isin(cells.codes, each) for each in heavy if len(each) < len(cells.texts)]
        return found

    def looks_like(self, row: int, data: Flags | Whole) -> bool:
        return all(stems[row] in stems[data] for stems in self.stems.values())

    def says(self, row: int, label: re.Pattern[str]) -> bool:
        return any(map(label.fullmatch, self.table.row(self.rows[row])))

    def candidates(self, excluded: Flags) -> Iterator[SuspectedTotal]:
        """Among the rows that are not yet `excluded`."""
        data = np.flatnonzero(~excluded)
        if len(data) >= 3 and self.series.values[data].any():
            yield from self._by_shape(data)
            yield from self._by_label(data)
            yield from self._by_position(data)
            for shift in (-1, 1):  # A total of totals stands next to one of them.
                beside = np.intersect1d(np.flatnonzero(excluded) + shift, data, assume_unique=True)
                yield SuspectedTotal(beside, 1, loose=True)
            for beside, is_cycle in self._companions(np.flatnonzero(excluded), data):
                yield SuspectedTotal(beside, 2 if is_cycle else 1e-5, marked=True)

    def chains(self, excluded: Flags, most_chance: float) -> Iterator[SuspectedTotal]:
        """Subtotals that nothing but their numbers tells from the data."""
        data = np.flatnonzero(~excluded)[: None if self.is_short else SHORT_TABLE // 5]
        for upward in (True, False) if len(data) > 5 else ():
            rows, chance = Series(self.series.values[data], data[:0]).chain(upward=upward)
            if len(rows) > 1 and chance <= most_chance:
                yield SuspectedTotal(data[rows], 1, fitted=True)

    def totals_by_group(self, unkeyed: Flags, declared: Flags) -> Flags:
        """Rows that equal all the others of their date or label, wherever they stand.

        They are those of a label such as 'All stores', and `unkeyed` ones, as in a summary by store below the table.
        """
        values, found = np.where(unkeyed | declared, 0, self.series.values), np.zeros(len(self.rows), bool)
        if self.key is None or not self.key.is_date:
            return found
        for cells in self.labels:
            sums = np.bincount(cells.codes, values)
            for label in np.flatnonzero(np.isclose(2 * sums, values.sum(), rtol=1e-9, atol=0))[:2].tolist():
                own, dates = cells.codes == label, self.table.columns[self.key.place].distinct.codes[self.rows]
                mine, theirs = np.bincount(dates, values * own), np.bincount(dates, values * ~own)
                is_varied = len(np.unique(mine)) >= 3 and np.count_nonzero(mine) >= _LEAST_DATES
                is_sum = np.allclose(mine, theirs, rtol=1e-9, atol=0) and np.count_nonzero(sums) > 2
                if is_varied and is_sum and not _is_sibling(cells, label) and not found.any():
                    found = own & ~unkeyed
        return found | (
            unkeyed & (self.series.values != 0) & self._are_complete(unkeyed, ~(unkeyed | declared | found))
        )

    def _are_complete(self, totals: Flags, data: Flags) -> bool:
        """Whether a few large rows add up to all the data, once or several times over."""
        own, whole, count = self.series.values[totals].sum(), self.series.values.sum(where=data), int(totals.sum())
        if count < 2 or whole < 20 * self.series.step or own / count < 2 * whole / data.sum():
            return False
        return bool(abs(own - max(round(own / whole), 1) * whole) <= 1e-9 * whole)

    def _heavy(self, codes: NDArray[np.int32], data: Whole) -> list[int]:
        """The `codes` of `data` that hold enough of the sum, in few enough rows, to be a level of totals."""
        sizes = np.abs(self.series.values[data])
        shares, counts = np.bincount(codes, sizes) / sizes.sum(), np.bincount(codes)
        return np.flatnonzero((shares >= 1 / (MOST_LEVELS + 2)) & (shares > 1.2 * counts / len(data))).tolist()

    def _by_shape(self, data: Whole) -> Iterator[SuspectedTotal]:
        """Rows that look unlike most others in some column."""
        rows = self.rows[data]
        if self.key:
            yield SuspectedTotal(data[self.key.broken[rows]], 0.01, marked=True)
        for place in self.others:
            pattern, weight = self.table.patterns[place], 0.05 if self.key and place == self.key.place else 1
            for likeness in (each for each in (pattern.shapes, *pattern.finer) if len(each.texts) > 1):
                codes = likeness.codes[rows]
                counts = np.bincount(codes)
                odd = codes != counts.argmax()
                if likeness is not pattern.shapes and odd.mean() > 0.4:
                    continue
                rare = np.argsort(-counts)[1:7].tolist() if self.is_short else []
                if rare or 1 in self._heavy(odd.astype(np.int32), data):
                    yield SuspectedTotal(data[odd], weight, marked=True)
                for code in {*rare, *self._heavy(codes, data)}:
                    yield SuspectedTotal(data[codes == code], weight * int(np.count_nonzero(counts)), marked=True)

    def _by_label(self, data: Whole) -> Iterator[SuspectedTotal]:
        """Rows that share a label, or a part of it."""
        words = [each[data] for each in self._words]
        classes = [(each, True, False) for each in words if 1 in self._heavy(each.astype(np.int32), data)]
        for cells in self.labels:
            codes = cells.codes[data]
            counts, heavy = np.bincount(codes), self._heavy(codes, data)
            light = np.flatnonzero(counts > 2).tolist() if self.is_short else []  # These could be means.
            for label in {*heavy, *(light if 2 < len(light) <= 12 else ())}:
                classes.append((codes == label, label in heavy, _is_sibling(cells, label)))
        for members, is_heavy, is_sibling in classes:
            rows = data[members]
            is_even = self.is_short and len(rows) > 1 and self._ends_groups(np.flatnonzero(members), data)
            weight = 20 if len(rows) == 1 else 2 if not is_even else 0.01 if len(rows) > 2 else 0.5
            yield SuspectedTotal(rows, weight, marked=True, sibling=is_sibling, even=is_even)
            for beside, _ in self._companions(rows, data[~members]) if is_heavy and self.is_short else ():
                yield SuspectedTotal(np.union1d(rows, beside), 5 * min(weight, 1), marked=True)

    def _companions(self, totals: Whole, data: Whole) -> Iterator[tuple[Whole, bool]]:
        """Rows of one label beside `totals`, as means stand under sums, and whether a cycle of labels explains that."""
        for shift in (-1, 1):
            beside = np.intersect1d(totals + shift, data, assume_unique=True)
            for codes in (cells.codes for cells in self.labels if len(beside) > 1):
                alike = beside[codes[beside] == np.bincount(codes[beside]).argmax()]
                if len(alike) >= max(len(beside) - 1, 2):
                    further = codes[np.intersect1d(alike + shift, data, assume_unique=True)]
                    is_elsewhere = np.count_nonzero(codes[data] == codes[alike[0]]) > len(alike)
                    yield alike, bool(is_elsewhere or len(np.unique(further)) == 1)

    def _ends_groups(self, places: Whole, data: Whole) -> bool:
        """Whether these `places` in `data` come at even steps, though the labels keep to no cycle of that length."""
        steps = np.diff([-1, *places])
        step = steps[1]
        is_even = (steps[2:-1] == step).all() and 3 < step >= steps[-1] and places[-1] >= len(data) - 3
        cycles = (np.mean(cells.codes[data[step:]] == cells.codes[data[:-step]]) > 0.6 for cells in self.labels)
        return bool(is_even and step - steps[0] in (0, 1) and not any(cycles))

    def _by_position(self, data: Whole) -> Iterator[SuspectedTotal]:
        """Every so many rows, the first or last few, and a grand total that sorting has moved."""
        sizes = np.abs(self.series.values[data])
        for period in range(3, min(33, len(data) // 2 + 1)):
            first = sizes[: 400 * period]
            for start in (0, period - 1):
                if first[start::period].sum() > max(0.3, 1.2 / period) * first.sum():
                    yield SuspectedTotal(data[start::period], 5)
        for count in range(1, min(EDGE_ROWS, len(data) // 2 + 1)):
            for part, body, weight in ((slice(-count, None), sizes[:-count], 1), (slice(count), sizes[count:], 2)):
                rows = data[part]
                if sizes[part].max() >= 0.7 * body[:SHORT_TABLE].sum() or (count <= 3 and self.is_short):
                    stands_apart = np.isin([rows[0], rows[-1] + 1], self.series.gaps).any()
                    yield SuspectedTotal(rows, weight * (1 if count == 1 else 10) * (0.1 if stands_apart else 1))
        if sizes.max() > 0.45 * sizes.sum():
            yield SuspectedTotal(data[[sizes.argmax()]], min(len(data), 30))


def _is_sibling(cells: Coded, label: int) -> bool:
    """C = A + B, or S3 = S1 + S2, may be a third product for all that its label says."""

    def outline(text: str) -> str:
        return "A" if len(text) == 1 and text.isascii() else re.sub(r"\d", "1", text)

    own = cells.texts[label]
    return any(outline(other) == outline(own) for other in cells.texts[:50] if other != own)
