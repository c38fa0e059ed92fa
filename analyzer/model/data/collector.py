"""Sort the rows below the header into observations and rows that are skipped for a stated reason."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from analyzer.model.data.cells import Reading, State, folded, is_number, read_cell, shown
from analyzer.model.data.layout import Layout, Row, Wanted, filled
from analyzer.model.data.options import Settings
from analyzer.model.data.result import Floats, Whole

BATCH_ROWS = 2**15
_TOTAL = re.compile(
    r"\s*(?:(?:grand |sub[- ]?)?totals?|sum|summe|gesamt(?:summe)?|totale|totaal|итого|合计|合計"
    r"|(?P<named>total\W.{1,30}|.{1,30} total)):?\s*",
    re.IGNORECASE,
)
_STATISTIC = re.compile(r"\s*(?:mean|average|avg|median|min(?:imum)?|max(?:imum)?|count|std|sd)[.:]?\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Cells:
    """A stretch of one column, as the fields of Reading."""

    state: NDArray[np.uint8]
    point: Floats
    comma: Floats


class Collector:
    """Takes the rows in order. Row numbers count from 1 at the top of the file.

    Rows that look like comments, totals, statistics or remarks are kept and listed, as only the whole table can tell.
    """

    def __init__(self, layout: Layout, wanted: Sequence[Wanted], settings: Settings, *, delimited: bool) -> None:
        self.layout, self.wanted, self.settings, self.delimited = layout, wanted, settings, delimited
        self.next_row = layout.header_row + 1
        self.rows: list[Whole] = []
        self.cells: list[list[Cells]] = [[] for _ in wanted]
        self.skipped: dict[str, list[int]] = defaultdict(list)
        self.comments: list[int] = []
        self.totals: list[int] = []
        self.named_totals: list[int] = []
        self.statistics: list[int] = []
        self.remarks: list[int] = []
        self.short: list[int] = []
        self.texts: list[dict[int, str]] = [{} for _ in wanted]
        self.currencies: list[dict[str, int]] = [{} for _ in wanted]
        self._readers = [
            lru_cache(2**14, typed=True)(
                partial(read_cell, missing=settings.missing, thousands=settings.thousands, flag=column.flag)
            )
            for column in wanted
        ]

    def read(self, column: int, row: int, cell: object) -> Reading:
        reading = self._readers[column](cell)
        if reading.state is State.TEXT:
            self.texts[column][row] = str(cell)
        elif reading.currency:
            self.currencies[column].setdefault(reading.currency, row)
        return reading

    def add_block(self, rows: Whole, columns: Sequence[Cells]) -> None:
        self.rows.append(rows)
        for kept, cells in zip(self.cells, columns, strict=True):
            kept.append(cells)

    def add_rows(self, rows: Iterable[Row]) -> None:
        numbers: list[int] = []
        batch: list[Row] = []
        for row in rows:
            if self.admit(row):
                numbers.append(self.next_row)
                batch.append(row)
            self.next_row += 1
            if len(batch) == BATCH_ROWS:
                self._convert(numbers, batch)
                numbers, batch = [], []
        self._convert(numbers, batch)

    def admit(self, row: Row) -> bool:
        """Whether the row at `next_row` may hold an observation. If not, the reason is recorded."""
        if reason := self._reason_to_skip(row):
            self.skipped[reason].append(self.next_row)
        return not reason

    def _convert(self, numbers: list[int], batch: list[Row]) -> None:
        columns = []
        for column, place in enumerate(self.layout.positions):
            cells = (row[place] if place < len(row) else "" for row in batch)
            readings = [self.read(column, number, cell)[:3] for number, cell in zip(numbers, cells, strict=True)]
            state, point, comma = np.array(readings, float).reshape(-1, 3).T
            columns.append(Cells(state.astype(np.uint8), point.copy(), comma.copy()))
        self.add_block(np.array(numbers, np.int64), columns)

    def _reason_to_skip(self, row: Row) -> str:
        number, layout, settings = self.next_row, self.layout, self.settings
        if number in settings.skip_rows:
            return "listed in skip_rows"
        if settings.last_row and number > settings.last_row:
            return "below last_row"
        lead = next((text for cell in row if (text := str(cell).strip())), "")
        if not lead:
            return "blank"
        if lead[0] == "#" and str(row[0]).strip() == lead and read_cell(lead).state is State.TEXT:
            if len(row) != layout.width and self.delimited:
                return "a comment"
            if lead[1:2] == " " or not lead.endswith(("!", "?", "#")):  # Not an error value such as #DIV/0!
                self.comments.append(number)
        if not lead[0].isdigit():
            if self._repeats_header(row):
                return "the header again"
            if _STATISTIC.fullmatch(lead):
                self.statistics.append(number)
        words = (cell for cell in row if type(cell) is str and not cell[-1:].isdigit())
        if label := next(filter(None, map(_TOTAL.fullmatch, words)), None):
            (self.named_totals if label["named"] else self.totals).append(number)
        if not lead[0].isdigit() and not self._has_figures(row):
            self.remarks.append(number)
        if self.delimited and len(row) != layout.width:
            self._check_width(row)
        return ""

    def _has_figures(self, row: Row) -> bool:
        place = self.layout.positions[0]
        return (place < len(row) and self._readers[0](row[place]).state < State.EMPTY) or any(map(is_number, row))

    def _repeats_header(self, row: Row) -> bool:
        header, place = self.layout.header, self.layout.positions[0]
        if place >= len(row) or str(row[place]).strip()[:1].isdigit() or not filled(header):
            return False
        return list(map(folded, row[: len(header)])) == list(map(folded, header))

    def _check_width(self, row: Row) -> None:
        number, width = self.next_row, self.layout.width
        if number in self.remarks[-1:]:
            return
        if len(row) < width:
            if len(row) > self.layout.positions[0] and filled(self.layout.header[len(row) :]):
                self.short.append(number)
        elif filled(row[width:]):
            raise self.settings.error(
                "data",
                f"row {number} of {self.settings.data} has {len(row)} cells where the table has {width}, ending in "
                f"{shown(row[-1])}, so its columns are ambiguous. Quote any cell that holds the delimiter (a number "
                "with a comma, say), or set `delimiter`, `header_row` or `skip_rows`",
            )
