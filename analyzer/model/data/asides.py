"""Rows that stand among the observations without being one: comments, totals, units and footers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from analyzer.model.data.cells import State
from analyzer.model.data.collector import Cells, Collector
from analyzer.model.data.options import Settings
from analyzer.model.data.result import Flags, Floats, Whole

MIN_SUMMANDS = 5


def find_asides(collector: Collector, rows: Whole, cells: Cells) -> Iterator[tuple[str, Flags]]:
    """Each reason, and the `rows` that it applies to. `cells` is the main column."""
    has_number, aside = cells.state < State.EMPTY, np.zeros(len(rows), bool)
    for reason, listed in (("a comment", collector.comments), ("a total", collector.totals)):
        labelled = np.isin(rows, listed)
        # A label that many rows carry is a category or an order number, not a remark on the table.
        if (labelled & has_number).sum() <= max(2, len(rows) // 3):
            aside |= labelled
            yield reason, labelled
    if collector.named_totals:
        labelled = _named_totals(np.isin(rows, collector.named_totals), aside, cells)
        aside |= labelled
        yield "a total", labelled
    remarks = np.isin(rows, collector.remarks) & (cells.state != State.MISSING)
    footer = remarks | np.isin(rows, collector.statistics)
    body = np.flatnonzero(~aside & ~footer)
    if not len(body):
        return
    units = remarks & (rows == collector.layout.header_row + 1) & (cells.state == State.TEXT)
    footer[: len(rows) if collector.settings.last_row else body[-1]] = False
    if collector.layout.width == 1:  # There, a lone word next to the figures may be a mistyped one.
        texts = collector.texts[0].items()
        units &= np.isin(rows, [row for row, text in texts if text.strip()[0] in "(["])
        stands_apart = rows > rows[body[-1]] + np.cumsum(footer)
        footer &= stands_apart | np.isin(rows, [row for row, text in texts if not text.strip().isalnum()])
    yield "text under the header, such as units", units
    yield "text or a summary below the table", footer


def _named_totals(labelled: Flags, aside: Flags, cells: Cells) -> Flags:
    """'March total' is a total and 'Total Wine' is a shop. Amid the table, only a row that adds up its group is one."""
    places, adds_up = np.flatnonzero(labelled), cells.state >= State.EMPTY
    for values in (cells.point, cells.comma):
        running = np.cumsum(np.where(labelled | aside, 0, np.nan_to_num(values)))
        groups = np.diff([0, *running[places], running[-1]])
        for total in (groups[:-1], groups[1:], running[-1]):
            adds_up[places] |= np.isclose(values[places], total, rtol=1e-6, atol=0)
    doubtful, body = np.flatnonzero(labelled & ~adds_up), np.flatnonzero(~labelled & (cells.state < State.EMPTY))
    return labelled if len(body) and (doubtful > body[-1]).all() else labelled & adds_up & (len(doubtful) == 0)


def refuse_unlabelled_total(values: Floats, rows: Whole, settings: Settings) -> None:
    if settings.last_row is not None or np.count_nonzero(values) <= MIN_SUMMANDS:
        return
    if abs(values[:-1].sum() - values[-1]) <= 1e-9 * abs(values[-1]):
        raise settings.error(
            "last_row",
            f"row {rows[-1]} of {settings.data} is ambiguous: its {values[-1]:.15g} is the sum of the rows above. "
            f"Set last_row = {rows[-1] - 1} if it is a total, or last_row = {rows[-1]} if it is an observation",
        )
