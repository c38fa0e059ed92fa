"""Choose rows by what a column says, and notice when rows of different things are being pooled."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from analyzer.data.arrays import Flags, Whole
from analyzer.data.cells import folded, read_cell, shown, tidy
from analyzer.data.column import Coded
from analyzer.data.options import Settings, suggestion
from analyzer.data.patterns import CellKind
from analyzer.data.result import ROWS_SHOWN
from analyzer.data.table import DataTable, listed

_SAMPLE = 5000


def labels_of(table: DataTable, place: int) -> Coded:
    """The cells of a column, without padding."""
    cells = table.columns[place].distinct
    return cells.merged([tidy(text) for text in cells.texts])


def matching(table: DataTable, place: int, values: Sequence[str], settings: Settings, notes: list[str]) -> Flags:
    """The rows that have one of `values`. A value that no cell spells so may match in another case, or as a number."""
    labels, name = labels_of(table, place), shown(table.layout.name(place))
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


def unlabelled_note(table: DataTable, place: int, data: Flags) -> list[str]:
    """A report may write a name only on the first row of its group."""
    rows = np.flatnonzero(data & (table.columns[place].lengths == 0)) + table.first_row
    found = listed(f"have nothing in {shown(table.layout.name(place))}", rows)
    return [f"Some rows {found}, so they count for no named value. If a name above holds for them, fill it in."] * bool(
        len(rows)
    )


def pooling_note(table: DataTable, rows: Whole, days: Whole, used: Sequence[int], per: str | None) -> list[str]:
    """If `rows` repeat their `days`, say which column, other than those `used`, tells them apart."""
    rows, days = rows[:_SAMPLE], days[:_SAMPLE]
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
    if per:
        return (
            [f"Each {per} is summed over all values of {names[0]}{others}; `where` or --by takes them apart."]
            if names
            else []
        )
    cause = f": rows with different values of {names[0]}{others} are pooled" if names else ", as in order lines"
    advice = "Choose some with `where`, analyse each with --by, or add" if names else "Add"
    return [f"Dates repeat{cause}, and each row counts as one period's demand. {advice} them up with `per`."]
