"""A file's table as columns of text, whatever the format, and the account of the rows that are left out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from analyzer.data.arrays import Flags, Whole
from analyzer.data.column import Column
from analyzer.data.layout import Layout, Row
from analyzer.data.options import Settings
from analyzer.data.patterns import Pattern, pattern_of
from analyzer.data.result import ROWS_KEPT, Skipped

MAX_CELLS = 200_000_000
MAX_ROWS = 50_000_000


@dataclass(frozen=True, eq=False)
class DataTable:
    """`columns` hold every row below the header, blank ones too, and `head` the file's first rows as they stand.

    Rows are indexed from 0 below the header. Of a text file, `widths` has the number of cells in each row, and
    `overflow` the cells beyond the header's. Of a workbook, `totals` has the rows that it declares to be totals, and
    `uncalculated` the rows of each column whose formula has no result.
    """

    layout: Layout
    columns: Sequence[Column]
    head: Sequence[Row]
    notes: tuple[str, ...] = ()
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    widths: Whole | None = None
    overflow: Mapping[int, Sequence[str]] = field(default_factory=dict)
    totals: Sequence[int] = ()
    uncalculated: Mapping[int, Sequence[int]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.columns[0])

    @property
    def first_row(self) -> int:
        """The number that a spreadsheet shows beside row 0."""
        return self.layout.header_row + 1

    @cached_property
    def patterns(self) -> list[Pattern]:
        return [pattern_of(column) for column in self.columns]

    def row(self, index: int) -> list[str]:
        return [column[index] for column in self.columns]

    def flags(self, indices: Sequence[int] | Whole) -> Flags:
        """True at those of `indices` that lie in the table."""
        flags, places = np.zeros(len(self), bool), np.array(indices, np.int64)
        flags[places[(places >= 0) & (places < len(self))]] = True
        return flags

    def numbered(self, rows: frozenset[int]) -> Flags:
        """True at the rows that a spreadsheet numbers so."""
        return self.flags([row - self.first_row for row in rows])


class Ledger:
    """Which rows are still `kept`, and for each of the others the first reason that applied."""

    def __init__(self, table: DataTable) -> None:
        self.kept = np.ones(len(table), bool)
        self._first_row = table.first_row
        self._skipped: dict[str, Flags] = {}

    def skip(self, reason: str, which: Flags) -> None:
        if (which := which & self.kept).any():
            self._skipped[reason] = which | self._skipped.get(reason, False)
            self.kept = self.kept & ~which

    def skipped(self) -> tuple[Skipped, ...]:
        groups = (listed(reason, np.flatnonzero(which) + self._first_row) for reason, which in self._skipped.items())
        return tuple(sorted(groups, key=lambda group: group.rows))


def listed(reason: str, rows: Whole) -> Skipped:
    return Skipped(reason, len(rows), tuple(rows[:ROWS_KEPT].tolist()))


def check_size(rows: int, columns: int, settings: Settings, most_cells: int = MAX_CELLS) -> None:
    if rows > MAX_ROWS or rows * columns > most_cells:
        size = f"{settings.data} has {rows:,} rows of {columns:,} cells"
        limit = f"the size limit of {MAX_ROWS:,} rows or {most_cells:,} cells"
        raise settings.error("data", f"{size}, which is over {limit}; keep only the rows and columns needed")
