"""Choose rows by what a column says, and notice when rows of different things are being pooled."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from analyzer.data.arrays import Flags, Whole
from analyzer.data.cells import folded, read_cell, shown, tidy
from analyzer.data.column import Coded, Column
from analyzer.data.options import Settings, suggestion
from analyzer.data.patterns import CellKind
from analyzer.data.result import ROWS_SHOWN
from analyzer.data.table import DataTable

_SAMPLE = 5000


def labels_of(column: Column) -> Coded:
    """The cells of a column, without padding."""
    return column.distinct.merged([tidy(text) for text in column.distinct.texts])


def filled_down(table: DataTable, place: int, data: Flags) -> Column | None:
    """The column with each label repeated over its group, if it is written once for each, as pivot tables do.

    Such a column is often empty. The columns to its left change only where a group starts, and it does not say the same
    for two groups in a row unless one of those changes.
    """
    column, rows = table.columns[place], np.flatnonzero(data)
    if np.count_nonzero(column.is_empty & data) < max(3, len(rows) // 10) or column.is_empty[: rows[0] + 1].all():
        return None

    def sources(cells: Column) -> Whole:
        return np.maximum.accumulate(np.where(cells.is_empty, 0, np.arange(len(table))))

    def changes(cells: Column) -> Flags:
        return np.diff(cells.distinct.codes[sources(cells)[rows]]) != 0

    starts, outer = np.diff(sources(column)[rows]) > 0, np.zeros(len(rows) - 1, bool)
    for left in table.columns[:place]:
        outer |= changes(left)
    is_grouped = np.array_equal(starts, outer | changes(column))
    return column.take(sources(column)) if is_grouped else None


def matching(column: Column, name: str, values: Sequence[str], settings: Settings, notes: list[str]) -> Flags:
    """The rows that have one of `values`. A value that no cell spells so may match in another case, or as a number."""
    labels = labels_of(column)
    chosen: set[str] = set()
    for value in map(tidy, values):
        number, word = read_cell(value).point, folded(value)
        alike = [text for text in labels.texts if folded(text) == word]
        if value not in labels.texts and not alike and not np.isnan(number):
            alike = [text for text in labels.texts if read_cell(text).point == number]
        if not alike:
            present = ", ".join(map(shown, labels.texts[:ROWS_SHOWN])) + ", ..." * (len(labels.texts) > ROWS_SHOWN)
            cause = (
                f"no row of {settings.data} has {value!r} in column {name}.{suggestion(value, labels.texts[:_SAMPLE])}"
            )
            raise settings.error("where", f"{cause} It has {present or 'no rows'}")
        chosen.update([value] if value in alike else alike)
        if others := [text for text in alike if text not in chosen and text not in values]:
            notes.append(f"Column {name} also has {', '.join(map(shown, others))}, which {value!r} does not match.")
    return labels.where([text in chosen for text in labels.texts])


def pooling_note(
    table: DataTable, rows: Whole, days: Whole, used: Sequence[int], per: str | None, what: str
) -> list[str]:
    """If `rows` repeat their `days`, which are `what`, say which column tells them apart, other than those `used`."""
    if len(rows) > _SAMPLE:  # The next product may begin far down.
        sample = np.flatnonzero(np.isin(days, days[: _SAMPLE // 5]))[:_SAMPLE]
        rows, days = rows[sample], days[sample]
    repeats = len(days) - len(np.unique(days))
    if not repeats:
        return []
    found = []
    for place, pattern in enumerate(table.patterns):
        kinds = pattern.kinds[rows]
        if place not in used and (kinds < CellKind.MONTH).all() and kinds.any():
            column = table.columns[place]
            codes = np.unique([column[row] for row in rows.tolist()], return_inverse=True)[1]
            left, count = len(days) - len(np.unique(days * len(days) + codes)), int(codes.max()) + 1
            is_figure = (kinds == CellKind.NUMBER).all()
            if left < repeats and count <= len(days) * 2 / 3 and not (is_figure and per):
                found.append((left > 0, is_figure, left, count, shown(table.layout.name(place))))
    names = [name for *_, name in sorted(found)]
    others = f" (or {', '.join(names[1:4])})" * (len(names) > 1)
    if not names:
        is_lines = what == "Dates" and not per
        advice = "and each row counts as one period's demand. Add them up with `per`"
        return [f"Dates repeat, as in order lines, {advice}."] * is_lines
    if per:
        return [f"Each {per} is summed over all values of {names[0]}{others}; `where` or --by takes them apart."]
    return [
        f"{what} repeat: rows with different values of {names[0]}{others} are pooled, and each row counts as one "
        "period's demand. Choose some with `where`, analyse each with --by, or add them up with `per`."
    ]
