"""The key of a table: the column that says what each row is about, such as its date. Totals usually lack one."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from analyzer.data.arrays import Flags, Floats, Whole
from analyzer.data.dates import NO_DATE, spelling_of
from analyzer.data.patterns import CellKind
from analyzer.data.table import DataTable

MOST_COLUMNS = 24
_SAMPLE = 50


@dataclass(frozen=True, eq=False)
class Key:
    """`broken` marks the rows whose cell in column `place` is not of the `kind` that the others have."""

    place: int
    kind: CellKind
    broken: Flags

    @property
    def is_date(self) -> bool:
        return self.kind >= CellKind.MONTH


def find_key(table: DataTable, place: int | None, rows: Flags) -> Key | None:
    """The best-filled column of dates, or else the first one left of the amounts at `place`, judged on `rows`."""
    size, patterns = max(int(rows.sum()), 1), table.patterns
    shares = [np.bincount(pattern.kinds[rows], minlength=len(CellKind)) / size for pattern in patterns[:MOST_COLUMNS]]
    for kind in (CellKind.DATE, CellKind.NAMED_DATE, CellKind.MONTH):
        for other in sorted(range(len(shares)), key=lambda other: -round(shares[other][kind], 1)):
            least = 0.3 if place is None or other < place else 0.6  # Sparse dates on the right are a box or a remark.
            is_filled = shares[other][kind] >= least and shares[other][kind] * size > 1.5
            if is_filled and _are_dates(_sample(table, other, np.flatnonzero(rows & (patterns[other].kinds == kind)))):
                return Key(other, kind, patterns[other].kinds < kind)
    for other, share in enumerate(shares):
        if other != place and share[CellKind.NUMBER] > 0.5:
            is_compact = (patterns[other].kinds == CellKind.NUMBER) & (table.columns[other].lengths == 8)
            cells = _sample(table, other, np.flatnonzero(rows & (patterns[other].kinds == CellKind.NUMBER)))
            if all(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d", cell) for cell in cells):
                return Key(other, CellKind.DATE, ~is_compact)
    for other, share in enumerate(shares[: place or 0]):
        if share[CellKind.EMPTY] <= 0.5:
            if share[CellKind.CODE :].sum() >= 0.7 and size > 4:
                kind = CellKind.NUMBER if share[CellKind.NUMBER] > share[CellKind.CODE :].sum() / 2 else CellKind.CODE
                return Key(other, kind, patterns[other].kinds < CellKind.CODE)
            return Key(other, CellKind.WORDS, patterns[other].kinds == CellKind.EMPTY)
    return None


def _sample(table: DataTable, place: int, rows: Whole) -> list[str]:
    return [table.columns[place][row].strip() for row in rows[:_SAMPLE].tolist()]


def _are_dates(cells: list[str]) -> bool:
    """A part number such as 40-77-63 has only the shape of a date."""
    dates = [date for cell in cells if (date := spelling_of(cell))]
    return any(sum(date.day(order) > 0 for date in dates) > len(cells) / 2 for order in ("dmy", "mdy", "ymd"))


def _days(cell: str) -> set[int]:
    date = spelling_of(cell)
    return {date.day(order) for order in ("dmy", "mdy", "ymd")} - {NO_DATE} if date else set()


def has_own_date(table: DataTable, key: Key | None, row: int) -> bool:
    """A row with a date that no neighbour shares is a day like any other, even if a formula fills its gap."""
    if key is None or not key.is_date or not 0 <= row < len(table) or key.broken[row]:
        return False
    dates = table.columns[key.place]
    return all(dates[row] != dates[other] for other in (row - 1, row + 1) if 0 <= other < len(table))


def at_edges(flags: Flags) -> Flags:
    """Those of `flags` that reach the start or the end without a break."""
    return np.logical_and.accumulate(flags) | np.logical_and.accumulate(flags[::-1])[::-1]


def lacking_key(table: DataTable, key: Key, rows: Whole, values: Floats) -> Flags:
    """Which of `rows`, whose amounts are `values`, are suspect for their broken key alone."""
    broken = key.broken[rows]
    if broken.all() or not broken.any():
        return np.zeros(len(rows), bool)
    pattern = table.patterns[key.place]
    edges, is_empty = at_edges(broken), pattern.kinds[rows] == CellKind.EMPTY
    inner, top = broken & ~edges, values[~broken].max()
    if inner.any() and values[inner].min() > top * (1 if key.is_date else 2):
        return broken
    # Empty in many rows, it is a column that may be left out, or that is written once for each group.
    is_optional = (inner & is_empty).sum() >= (max(3, len(rows) // 10) if key.is_date else 1)
    if key.kind is CellKind.NUMBER:
        numbers = _sample(table, key.place, rows[~broken])
        if not is_numbering(numbers):
            is_optional = np.True_
        elif int(numbers[-1]) - int(numbers[0]) + 1 == len(set(numbers)) == len(numbers):
            # The count runs on past these rows, so they are not among the rows counted.
            return broken & (edges | (table.columns[key.place].lengths[rows] > 0))
    suspect = broken & ~(is_empty & is_optional)
    if not key.is_date:
        return suspect & edges & (is_empty | ((inner & ~is_empty).sum() == 0))
    for at in np.flatnonzero(inner & (pattern.kinds[rows] == CellKind.NAMED_DATE) & (values <= 1.5 * top))[
        :1000
    ].tolist():
        # '2025-01-12 (holiday)' is a day of its own, and '2025-01-12 total' repeats that of its neighbour.
        before, own, after = (_days(cell) for cell in _sample(table, key.place, rows[at - 1 : at + 2]))
        suspect[at] = bool(own & (before | after))
    shapes, first = table.patterns[0].shapes.codes[rows], _sample(table, 0, rows[~broken])
    if key.place and len(set(first)) == len(first) > 2 and _is_identifier(first):
        # A row that has its own number or code in front may well lack a date, as an order not yet shipped does.
        is_coded = table.patterns[0].kinds[rows] >= CellKind.CODE
        suspect &= ~(is_empty & is_coded & np.isin(shapes, shapes[~broken]) & (values <= top))
    return suspect


def is_numbering(cells: list[str]) -> bool:
    return all(cell.isdecimal() and len(cell) < 30 for cell in cells) and cells == sorted(cells, key=int)


def _is_identifier(cells: list[str]) -> bool:
    return is_numbering(cells) or all(any(map(str.isalpha, cell)) for cell in cells)
