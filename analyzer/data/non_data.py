"""Find the totals, averages and counts that a report sets among its data, by structure and arithmetic.

Structure proposes classes of rows: those with no date, those of one shape or label, every eighth row, the last rows.
Arithmetic judges each class. Rows are skipped only if chance cannot well explain them, and otherwise are doubtful.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from analyzer.data.arrays import Flags, Whole
from analyzer.data.column import Coded
from analyzer.data.patterns import Kind
from analyzer.data.table import Table
from analyzer.data.totals import Match, Series

# The most chance at which a class is set aside, and at which it is skipped without asking.
SUSPECT, CLEAR = 1e-3, 2e-5
# The same for rows that lack the date or the name that the others have, with some other label and with none.
CLEAR_IF_RELABELLED, CLEAR_IF_UNLABELLED = 0.2, 0.03
# The exact sum of so many rows, and of all that there are, is always suspect.
MIN_SUMMANDS = 5
# A longer table is searched only for the classes that its sums or its key point to.
SHORT_TABLE = 5000
_MOST_COLUMNS, _MOST_LEVELS, _EDGE_ROWS = 24, 6, 8
_YEARS = range(1990, 2051)
# In a few rows of small counts, a total and a coincidence look alike. A label then breaks the tie; it does no more.
_SUM_LABEL = re.compile(
    r"\W*(?:\w+ )?(?:sub-?)?(?:tota\w*|sum|summe|gesamt\w*|итого|合计|合計)\b.{0,30}", re.IGNORECASE
)
_STATISTIC_LABEL = re.compile(r"\W*(?:mean|average|avg|median|min(?:imum)?|max(?:imum)?|count)\W*", re.IGNORECASE)


@dataclass(frozen=True)
class Key:
    """The column that says what each row is about, and the rows in which it is `broken`."""

    place: int
    kind: Kind
    broken: Flags

    @property
    def is_date(self) -> bool:
        return self.kind >= Kind.MONTH


def find_key(table: Table, place: int | None, rows: Flags) -> Key | None:
    """The best-filled column of dates, or else the first one left of the amounts at `place`, judged on `rows`."""
    size, patterns = max(int(rows.sum()), 1), table.patterns
    shares = [np.bincount(pattern.kinds[rows], minlength=len(Kind)) / size for pattern in patterns[:_MOST_COLUMNS]]
    for kind in (Kind.DATE, Kind.NAMED_DATE, Kind.MONTH):
        other = max(range(len(shares)), key=lambda other: round(shares[other][kind], 1))
        if shares[other][kind] >= 0.3 and shares[other][kind] * size > 1.5:
            return Key(other, kind, patterns[other].kinds < kind)
    for other, share in enumerate(shares[: place or 0]):
        if share[Kind.EMPTY] <= 0.5:
            if share[Kind.CODE] + share[Kind.NUMBER] >= 0.7 and size > 4:
                kind = Kind.NUMBER if share[Kind.NUMBER] > share[Kind.CODE] else Kind.CODE
                return Key(other, kind, patterns[other].kinds < Kind.CODE)
            return Key(other, Kind.WORDS, patterns[other].kinds == Kind.EMPTY)
    return None


@dataclass(frozen=True, eq=False)
class Findings:
    """Rows of the table. `doubts` gives the doubtful ones by what is odd about them."""

    totals: Whole
    statistics: Whole
    doubts: dict[str, Whole]
    grand_total: int | None = None
    echo: int | None = None


@dataclass(frozen=True, eq=False)
class _Class:
    """Rows that may be of one kind. Their chance is multiplied by `weight`: below 1 if they look unlike the others.

    A `marked` class is told from the data by a label. Of a `loose` one, the rows that do not match are data. A
    `fitted` one was chosen for its numbers. A `sibling` is labelled as one of a set with the data.
    """

    rows: Whole
    weight: float
    marked: bool = False
    loose: bool = False
    fitted: bool = False
    sibling: bool = False


@dataclass(frozen=True, eq=False)
class _Verdict:
    """Rows that `may_clear` are skipped without asking if they are `clear`, or if other totals bear them out."""

    chance: float
    rows: Whole
    may_clear: bool = False
    clear: bool = False


def _outline(label: str) -> str:
    """What the labels of a numbered or lettered set have in common."""
    return (
        "A" if len(label) == 1 and label.isascii() else re.sub(r"\d", "1", label) if re.search(r"\d", label) else label
    )


def find_non_data(table: Table, place: int, rows: Whole, series: Series, key: Key | None, declared: Flags) -> Findings:
    """Among `rows`, whose numbers in column `place` are `series`. The file itself has `declared` some to be totals."""
    return _Search(table, place, rows, series, key, declared).run()


class _Search:
    """Here rows are places in the series."""

    def __init__(self, table: Table, place: int, rows: Whole, series: Series, key: Key | None, declared: Flags) -> None:
        self._table, self._rows, self._series, self._key = table, rows, series, key
        self._values, self._size = series.values, len(rows)
        self._others = [other for other in range(len(table.columns)) if other != place][:_MOST_COLUMNS]
        self._declared = declared
        self._broken = key.broken[rows] if key else np.zeros(self._size, bool)
        self._unkeyed = self._lacking_key() & ~declared
        self._aside = self._unkeyed | declared
        self._clear, self._may_clear = np.zeros(self._size, bool), self._unkeyed.copy()

    def run(self) -> Findings:
        for _ in range(_MOST_LEVELS):
            if not (self._accept_best(self._classes()) or self._accept_best(self._chains())):
                break
        self._close_at_grand_total()
        self._restore_by_audit()
        aside = np.flatnonzero(self._aside)
        doubts, none = self._odd_ends(), aside[:0]
        if not len(aside) or self._aside.all():
            return Findings(self._rows[self._declared], none, doubts, echo=self._echo())
        match = self._series.match(aside, self._aside)
        clear = self._clear[aside] | self._clear_without_key(aside, match)
        if match.explained.all() and match.chance() <= CLEAR and (match.is_grand_total.any() or clear.any()):
            clear |= self._may_clear[aside]  # The levels of a report vouch for each other.
        skipped = (clear & match.explained) | self._declared[aside]
        rows, unkeyed = self._rows[aside], self._unkeyed[aside]
        if self._key:
            name = self._table.layout.name(self._key.place)
            lack = f"no date in {name!r}" if self._key.is_date else f"a cell in {name!r} unlike those of the other rows"
            doubts[f"it has {lack}"] = rows[~skipped & unkeyed]
        doubts["it is the sum of the rows beside it"] = rows[~skipped & ~unkeyed & match.is_sum]
        doubts["it is a summary of the rows beside it, such as their mean"] = rows[
            ~skipped & ~unkeyed & ~match.is_sum & match.explained
        ]
        doubts["it stands like a total, but the rows do not add up to it"] = rows[
            ~skipped & ~unkeyed & ~match.explained
        ]
        is_total = match.is_sum | self._declared[aside]
        audit = rows[skipped & match.is_grand_total].tolist()
        return Findings(rows[skipped & is_total], rows[skipped & ~is_total], doubts, audit[-1] if audit else None)

    def _kinds(self, place: int) -> Whole:
        return self._table.patterns[place].kinds[self._rows].astype(np.int64)

    def _shapes(self, place: int) -> NDArray[np.int32]:
        return self._table.patterns[place].shapes.codes[self._rows]

    @staticmethod
    def _at_edges(flags: Flags) -> Flags:
        return np.logical_and.accumulate(flags) | np.logical_and.accumulate(flags[::-1])[::-1]

    def _lacking_key(self) -> Flags:
        """The rows whose broken key alone makes them suspect."""
        key, broken, values = self._key, self._broken, self._values
        if key is None or broken.all() or not broken.any():
            return np.zeros(self._size, bool)
        edges, is_empty = self._at_edges(broken), self._kinds(key.place) == Kind.EMPTY
        inner, top = broken & ~edges, values[~broken].max()
        if inner.any() and values[inner].min() > top and (key.is_date or values[inner].min() > 2 * top):
            return broken
        # Empty in many rows, it is a column that may be left out, or that is written once for each group.
        is_optional = (inner & is_empty).sum() >= (max(3, self._size // 10) if key.is_date else 1)
        if key.kind is Kind.NUMBER:
            numbers = self._table.columns[key.place].head(self._rows[min(self._size - 1, 50)])
            texts = [numbers[row] for row in self._rows[~broken][:50] if row < len(numbers)]
            is_optional |= not all(text.strip().isdecimal() for text in texts) or texts != sorted(texts, key=int)
        suspect = broken & ~(is_empty & is_optional)
        if not key.is_date:
            suspect &= edges & (is_empty | ((inner & ~is_empty).sum() == 0))
        return suspect

    @cached_property
    def _labels(self) -> list[tuple[Coded, bool]]:
        """The ways to class rows by what a cell says, and whether each rests on a whole label."""
        found = []
        for place in self._others:
            column, kinds = self._table.columns[place], self._kinds(place)
            is_text = ((kinds == Kind.WORDS) | (kinds == Kind.CODE) | (kinds == Kind.NAMED_DATE)).any()
            sample = len(column.head(SHORT_TABLE).distinct.texts)
            if sample > (SHORT_TABLE // 2 if is_text else 8) and len(column) > SHORT_TABLE * is_text:
                continue
            cells = Coded(column.distinct.codes[self._rows], column.distinct.texts)
            found.append((cells, True))
            words = [text.split() or [""] for text in cells.texts] if is_text else []
            if any(len(parts) > 1 or not parts[0].isascii() for parts in words):
                found += [(cells.merged([parts[end] for parts in words]), False) for end in (0, -1)]
                found.append((cells.merged([parts[-1][-1:].strip("0123456789") for parts in words]), False))
        return found

    def _classes(self) -> Iterator[_Class]:
        data = np.flatnonzero(~self._aside)
        if len(data) >= 3 and self._values[data].any():
            yield from self._classes_by_shape(data)
            yield from self._classes_by_label(data)
            yield from self._classes_by_position(data)

    def _heavy(self, codes: NDArray[np.int32], data: Whole) -> list[int]:
        """The `codes` of `data` that hold enough of the sum, in few enough rows, to be a level of totals."""
        sizes = np.abs(self._values[data])
        shares, counts = np.bincount(codes, sizes) / sizes.sum(), np.bincount(codes)
        return np.flatnonzero((shares >= 1 / (_MOST_LEVELS + 2)) & (shares > 1.2 * counts / len(data))).tolist()

    def _classes_by_shape(self, data: Whole) -> Iterator[_Class]:
        """Rows that look unlike most others in some column."""
        yield _Class(data[self._broken[data]], 0.01, marked=True)
        for place in self._others:
            pattern, is_key = self._table.patterns[place], self._key is not None and place == self._key.place
            for likeness in (pattern.shapes, *pattern.finer):
                if len(likeness.texts) == 1:
                    continue
                codes = likeness.codes[self._rows[data]]
                counts = np.bincount(codes)
                odd, kinds = codes != counts.argmax(), int(np.count_nonzero(counts))
                if likeness is not pattern.shapes and odd.mean() > 0.4:
                    continue
                rare = [code for code in np.argsort(-counts)[1:7].tolist() if self._size <= SHORT_TABLE]
                if rare or 1 in self._heavy(odd.astype(np.int32), data):
                    yield _Class(data[odd], 0.05 if is_key else 1, marked=True)
                for code in {*rare, *self._heavy(codes, data)}:
                    yield _Class(data[codes == code], kinds * (0.05 if is_key else 1), marked=True)

    def _classes_by_label(self, data: Whole) -> Iterator[_Class]:
        """Rows that share a label, or its first or last word."""
        for cells, is_whole in self._labels:
            codes, is_short = cells.codes[data], self._size <= SHORT_TABLE
            counts, heavy = np.bincount(codes), self._heavy(codes, data)
            light = np.flatnonzero(counts > 2).tolist() if is_short and is_whole else []  # These could be means.
            for label in {*heavy, *(light if 2 < len(light) <= 12 else ())}:
                rows, text = data[codes == label], cells.texts[label]
                # C = A + B may be a third product, for all that its label says.
                is_sibling = is_whole and _outline(text) in {
                    _outline(other) for other in cells.texts[:50] if other != text
                }
                yield _Class(rows, 2 if len(rows) > 1 else 20, marked=True, sibling=is_sibling)
                for shift in (-1, 1) if label in heavy and is_short else ():
                    beside = np.intersect1d(rows + shift, data)  # A total and an average often stand together.
                    if len(np.unique(cells.codes[beside])) == 1 and len(rows) > 1:
                        yield _Class(np.union1d(rows, beside), 5, marked=True)
            if is_short and (counts > 1).sum() > 2:  # Totals of several levels, each under a label of its own.
                means = np.bincount(codes, np.abs(self._values[data])) / np.maximum(counts, 1)
                yield _Class(data[means[codes] > 2 * np.median(means[codes])], 10)

    def _classes_by_position(self, data: Whole) -> Iterator[_Class]:
        """Every so many rows, the first or last few, and the rows next to known totals."""
        sizes = np.abs(self._values[data])
        for period in range(3, min(33, len(data) // 2 + 1)):
            for start in (0, period - 1):
                if sizes[start : 400 * period : period].sum() > max(0.3, 1.2 / period) * sizes[: 400 * period].sum():
                    yield _Class(data[start::period], 5)
        for count in range(1, min(_EDGE_ROWS, len(data) // 2 + 1)):
            for rows, body, weight in ((data[-count:], sizes[:-count], 1), (data[:count], sizes[count:], 2)):
                has_sum = np.abs(self._values[rows]).max() >= 0.7 * body[:SHORT_TABLE].sum()
                if has_sum or (count <= 3 and self._size <= SHORT_TABLE):
                    stands_apart = np.isin([rows[0], rows[-1] + 1], self._series.gaps).any()
                    yield _Class(rows, weight * (1 if count == 1 else 10) * (0.1 if stands_apart else 1))
        for shift in (-1, 1):
            yield _Class(np.intersect1d(np.flatnonzero(self._aside) + shift, data, assume_unique=True), 1, loose=True)

    def _chains(self) -> Iterator[_Class]:
        data = np.flatnonzero(~self._aside)[: None if self._size <= SHORT_TABLE else SHORT_TABLE // 5]
        for upward in (True, False) if len(data) > 5 else ():
            rows, chance = Series(self._values[data], data[:0]).chain(upward=upward)
            if len(rows) > 1 and chance < SUSPECT / 10:
                yield _Class(data[rows], 1, fitted=True)

    def _accept_best(self, classes: Iterator[_Class]) -> bool:
        """Set aside the class that chance explains least, if there is one that it hardly explains."""
        distinct: dict[bytes, _Class] = {}
        for each in classes:
            if 0 < len(each.rows) <= (~self._aside).sum() * 2 / 3:
                same = distinct.setdefault(each.rows.tobytes(), each)
                distinct[each.rows.tobytes()] = replace(
                    min(same, each, key=lambda one: (one.loose, one.weight)),
                    marked=same.marked or each.marked,
                    sibling=same.sibling or each.sibling,
                )
        verdicts = []
        for each in distinct.values():
            verdicts.append(verdict := self._judge(each))
            if SUSPECT < verdict.chance <= 100 * SUSPECT and len(each.rows) > 1:  # A grand total may bear it out.
                ends = np.flatnonzero(~self._with(each.rows))[[0, -1]]
                verdicts += [self._judge(replace(each, rows=np.union1d(each.rows, end))) for end in ends]
        for best in sorted(verdicts, key=lambda verdict: (verdict.chance, -len(verdict.rows))):
            if best.chance <= SUSPECT and not self._spoils_totals(best.rows):
                self._aside[best.rows], self._may_clear[best.rows] = True, best.may_clear
                self._clear[best.rows] = best.clear
                return True
        return False

    def _spoils_totals(self, rows: Whole) -> bool:
        """Whether fewer of the totals already found add up without these rows, which are therefore data."""
        if not len(known := np.flatnonzero(self._aside)):
            return False
        before, after = (self._series.match(known, aside).is_sum.sum() for aside in (self._aside, self._with(rows)))
        return bool(after < before)

    def _with(self, rows: Whole) -> Flags:
        aside = self._aside.copy()
        aside[rows] = True
        return aside

    def _judge(self, proposed: _Class) -> _Verdict:
        rows, aside = proposed.rows, self._with(proposed.rows)
        match, weight = self._series.match(rows, aside), proposed.weight
        if proposed.loose:
            fits = match.is_sum & (self._values[rows] > np.abs(self._values[~aside]).max())
            return self._judge(_Class(rows[fits], weight / 10)) if fits.any() else _Verdict(1, rows)
        is_block, inner = rows[-1] - rows[0] < len(rows), 0 if aside[rows[-1] :].all() else -1
        if (is_block and not match.explained[inner]) or not (
            match.explained.mean() >= 0.5 or match.is_grand_total[inner]
        ):
            return _Verdict(1, rows)
        chance, key = match.chance(), self._key
        is_named = proposed.marked or (
            key is not None and (not key.is_date or len(rows) > 1 or bool(self._aside.any()))
        )
        may_clear = is_named and not proposed.sibling and not self._have_own_dates(rows)
        if proposed.fitted:  # Only a chain that accounts for every row is beyond doubt, and zeros could hide in it.
            may_clear &= self._size <= SHORT_TABLE and bool(self._values[~aside].all()) and self._tiles(rows, aside)
            return _Verdict(SUSPECT, rows, may_clear, may_clear and chance < CLEAR**2)
        is_largest = match.is_grand_total.all() and self._values[rows].min() > self._values[~aside].max()
        is_likely = match.explained.all() and (chance <= CLEAR_IF_UNLABELLED / len(rows) ** 2 or is_largest)
        if (
            is_likely
            and not self._have_own_dates(rows)
            and self._labelled_as(rows, match)
            and self._are_only_so_labelled(rows)
        ):
            return _Verdict(min(chance * weight, CLEAR), rows, True, True)
        if not match.is_sum.any():  # A mean is a value like any other, so chance gives one far more often than a sum.
            weight *= 3 if proposed.marked else 30
        chance *= weight
        if len(rows) == 1 and match.is_grand_total[0] and np.count_nonzero(self._values[~aside]) >= MIN_SUMMANDS:
            chance = min(chance, SUSPECT)
        return _Verdict(chance, rows, may_clear, may_clear and chance <= CLEAR)

    def _close_at_grand_total(self) -> None:
        """The few rows that follow the sum of all the rows before them belong to the footer."""
        aside = np.flatnonzero(self._aside & ~self._at_edges(self._aside))
        if len(aside) and self._size - aside[-1] <= min(_EDGE_ROWS, self._size / 3):
            footer = np.arange(aside[-1], self._size)
            if self._series.match(footer, self._with(footer)).is_grand_total[0] and not self._have_own_dates(
                footer[1:]
            ):
                self._aside[footer], self._may_clear[footer] = True, self._may_clear[aside[-1]]

    def _tiles(self, rows: Whole, aside: Flags) -> bool:
        return math.isclose(self._values[rows].sum(), self._values[~aside].sum(), rel_tol=1e-9)

    def _have_own_dates(self, rows: Whole) -> bool:
        """Rows with a date that no neighbour shares are days like any other, whatever they add up to."""
        if self._key is None or not self._key.is_date or self._broken[rows].any():
            return False
        dates, places = self._table.columns[self._key.place], self._rows
        beside = (
            (row, [other for other in (row - 1, row + 1) if 0 <= other < self._size]) for row in rows[:20].tolist()
        )
        return all(dates[places[row]] != dates[places[other]] for row, others in beside for other in others)

    def _labelled_as(self, rows: Whole, match: Match) -> bool:
        """Whether these rows close the table or several groups, and each says that it is what it adds up to."""
        if len(rows) == 1 and not self._at_edges(self._with(rows))[rows[0]]:
            return False
        pairs = zip(self._rows[rows[:20]].tolist(), match.is_sum, match.is_statistic, strict=False)
        return all(
            any(
                (is_sum and _SUM_LABEL.fullmatch(cell)) or (is_statistic and _STATISTIC_LABEL.fullmatch(cell))
                for cell in self._table.row(row)
            )
            for row, is_sum, is_statistic in pairs
        )

    def _are_only_so_labelled(self, rows: Whole) -> bool:
        """A label that data rows carry too is a name."""
        data = ~self._with(rows)
        for cells in (cells for cells, is_whole in self._labels if is_whole):
            shared = np.intersect1d(cells.codes[rows], cells.codes[data]).tolist()
            if any(label.fullmatch(cells.texts[code]) for code in shared for label in (_SUM_LABEL, _STATISTIC_LABEL)):
                return False
        return True

    def _restore_by_audit(self) -> None:
        """Rows with no date are data after all if the grand total needs them."""
        edges = self._at_edges(self._aside)
        inner = self._unkeyed & ~edges
        if inner.any() and edges.any() and not self._aside.all():
            rows = np.flatnonzero(edges)
            with_them, without = (self._series.match(rows, aside) for aside in (self._aside & ~inner, self._aside))
            if with_them.is_grand_total.any() and not without.is_grand_total.any():
                self._aside &= ~inner

    def _clear_without_key(self, aside: Whole, match: Match) -> Flags:
        clear = np.zeros(len(aside), bool)
        if self._key is None or not self._unkeyed[aside].any():
            return clear
        shapes, is_empty = self._shapes(self._key.place)[aside], self._kinds(self._key.place)[aside] == Kind.EMPTY
        edges, unkeyed = self._at_edges(self._aside)[aside], self._unkeyed[aside]
        # The rows at an edge vouch for each other, and so do all the sums, and all the rows of one shape.
        groups = [edges, match.is_sum, *(shapes == shape for shape in np.unique(shapes[unkeyed])[:20])]
        for group in groups:
            if (chance := match.chance(group & match.explained)) <= CLEAR_IF_RELABELLED and match.explained[
                group
            ].mean() >= 0.5:
                clear |= group & (chance <= np.where(is_empty, CLEAR_IF_UNLABELLED, CLEAR_IF_RELABELLED))
        if match.is_grand_total.any() and match.is_sum.sum() > 1:
            clear |= match.is_sum
        if match.explained.all() and self._labelled_as(aside, match):
            clear[:] = True
        return clear & unkeyed

    def _odd_ends(self) -> dict[str, Whole]:
        """A first row of years, and a last row that is nearly the sum of the rest."""
        data, doubts = np.flatnonzero(~self._aside), {}
        if len(data) < 4:
            return {}
        values, is_dated = self._values[data], self._key is not None and self._key.is_date
        if values[0].is_integer() and int(values[0]) in _YEARS and not is_dated:
            years = sum(
                cell.strip().isdecimal() and len(cell) < 9 and int(cell) in _YEARS
                for cell in self._table.row(self._rows[data[0]])
            )
            if values[1:].max() < values[0] / 2 or (years > 1 and (np.abs(values[1:] - values[0]) > 50).mean() > 0.9):
                doubts["it may be a year under the column's name"] = self._rows[data[:1]]
        if self._key and not is_dated and values[-1] > values[:-1].max() > 0:
            is_labelled = any(map(_SUM_LABEL.fullmatch, self._table.row(self._rows[data[-1]])))
            is_near = 0.7 <= values[-1] / max(values[:-1].sum(), 1e-300) <= 1.5
            if values[-1] > values[:-1].max() * (2 if is_labelled else 4) and (is_near or is_labelled):
                doubts[f"it may be a total, though the rows above add up to {values[:-1].sum():.15g}"] = self._rows[
                    data[-1:]
                ]
        return doubts

    def _echo(self) -> int | None:
        """A last row with a name of its own that equals the sum or the mean of the others, too weakly to ask."""
        if self._key is None or self._key.is_date or self._key.kind is not Kind.WORDS or self._size < 4:
            return None
        names, (*others, last) = self._table.columns[self._key.place], self._values[-SHORT_TABLE:].tolist()
        is_new = all(names[row] != names[self._rows[-1]] for row in self._rows[-50:-1])
        fits = last == sum(others) or abs(last - sum(others) / len(others)) <= self._series.unit / 2
        return int(self._rows[-1]) if is_new and fits and last and last not in others else None
