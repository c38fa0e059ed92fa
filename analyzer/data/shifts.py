"""Find the rows of a text file in which an unquoted delimiter, as in 1,250, has moved cells to the right."""

from __future__ import annotations

import re

import numpy as np

from analyzer.data.arrays import Flags, Floats
from analyzer.data.cells import shown
from analyzer.data.patterns import CellKind
from analyzer.data.table import DataTable, listed

_LEADING, _GROUP = re.compile(r"\D{0,4}1{1,3}"), re.compile(r"111(\.1+)?")


def shifted_rows(table: DataTable, place: int, values: Floats, data: Flags) -> Flags:
    """Those of the `data` rows in which the amount at `place` may be the wrong cell, or a part of a number."""
    # Cells beyond an empty one are a box beside the table.
    shifted = table.flags([index for index, more in table.overflow.items() if more[0].strip()])
    if table.widths is None or not data.any():
        return shifted
    wider = data & (table.widths > np.bincount(table.widths[data]).argmax())
    for other in range(min(place + 2, len(table.columns))) if wider.any() else ():
        # The extra cell may be an empty last one, and then only the cells before it show the shift.
        kinds = table.patterns[other].kinds
        is_new = ~np.isin(kinds, [CellKind.EMPTY, *np.unique(kinds[data & ~wider])])
        shifted |= (
            wider & is_new & ((table.widths > table.layout.width) | (kinds == CellKind.NUMBER) | (other <= place))
        )
        if other <= place:
            shifted |= wider & _split_at_comma(table, other)
    split = data & _split_at_comma(table, place)
    if (
        split.any()
        and (rest := data & ~split).any()
        and CellKind.NUMBER not in (kinds := table.patterns[place + 1].kinds[rest])
    ):
        is_misplaced = not table.layout.header[place + 1].strip() or kinds.any()
        shifted |= split & (is_misplaced or values < np.fmin.reduce(values[rest]))
    return shifted


def _split_at_comma(table: DataTable, place: int) -> Flags:
    """The rows in which the cell at `place` and the next would make one number."""
    if table.delimiter != "," or place + 1 == len(table.columns):
        return table.flags([])
    left, right = (table.columns[other].masks for other in (place, place + 1))
    starts = left.where([_LEADING.fullmatch(mask) is not None for mask in left.texts])
    return starts & right.where([_GROUP.fullmatch(mask) is not None for mask in right.texts])


def describe_shift(table: DataTable, index: int) -> str:
    assert table.widths is not None
    cells, width = [*table.row(index), *table.overflow.get(index, ())][: table.widths[index]], table.layout.width
    problem = f"has {len(cells)} cells where the table has {width}"
    return (
        f"{problem if len(cells) > width else 'seems to have a cell split in two'}, so its columns are ambiguous: "
        f"{shown((table.delimiter or '').join(cells))}. Quote any cell that holds the delimiter (a number with a "
        "comma, say), or set `delimiter`, `header_row`, `skip_rows` or `keep_rows`"
    )


def short_rows_note(table: DataTable, data: Flags) -> list[str]:
    named = max((place + 1 for place, name in enumerate(table.layout.header) if name.strip()), default=0)
    if table.widths is None or not len(short := np.flatnonzero(data & (table.widths < named))):
        return []
    rows = listed("fewer cells than the header", short + table.first_row)
    return [f"Some rows have {rows}; the cells that they lack were taken to be the last ones."]
