"""Skip the rows that are plainly no data: blank rows, comments, the header again, headings and footers."""

from __future__ import annotations

import re

import numpy as np

from analyzer.data.arrays import Flags
from analyzer.data.cells import State, folded, is_dash, is_number, read_cell
from analyzer.data.column import DIGITS_AS_ONES
from analyzer.data.keys import Key
from analyzer.data.numbers import Numbers
from analyzer.data.patterns import CellKind
from analyzer.data.table import DataTable, Ledger

_COMMENT = re.compile(r"\s*#(?: .*|.*[^!?#])?", re.DOTALL)  # Not an error value such as #DIV/0!


def blank_rows(table: DataTable) -> Flags:
    blank = ~table.flags(list(table.overflow))
    for column, pattern in zip(table.columns, table.patterns, strict=True):
        blank &= pattern.kinds == CellKind.EMPTY
        if blank.any():  # 'NA' and a dash are of the empty kind too, but they are written.
            cells = column.only(blank).distinct
            blank[blank] = cells.where([not text.strip() for text in cells.texts])
    return blank


def repeated_headers(table: DataTable) -> Flags:
    place, header = table.layout.positions[0], list(map(folded, table.layout.header))
    if not header[place]:
        return table.flags([])
    column, mask = table.columns[place], header[place].encode().translate(DIGITS_AS_ONES).decode()
    cells, sought = (column.distinct, header[place]) if is_number(mask) else (column.masks, mask)
    found = np.flatnonzero(cells.where([folded(text) == sought for text in cells.texts]))
    return table.flags([index for index in found.tolist() if list(map(folded, table.row(index))) == header])


def comments(table: DataTable, key: Key | None, known: Flags) -> tuple[Flags, Flags]:
    """The rows that start with # and are comments, and those that may as well be data. `known` rows have a number."""
    if b"#" not in table.columns[0].data:
        return table.flags([]), table.flags([])
    masks = table.columns[0].masks
    marked = masks.where([bool(_COMMENT.fullmatch(m)) and read_cell(m).state is State.TEXT for m in masks.texts])
    if key is not None and key.is_date and key.place == 0:
        return marked, table.flags([])
    marked &= ~masks.where([mask.startswith("#1") for mask in masks.texts])  # Order numbers.
    if (marked & known).sum() > max(2, len(table) // 3):
        return marked & ~known, table.flags([])
    named = marked & known & masks.where([not mask.lstrip().startswith("# ") for mask in masks.texts])
    return marked & ~named, named


def other_table(table: DataTable, place: int, key: Key | None, gaps: Flags, data: Flags) -> Flags:
    """The `data` rows under a new header: names over the key and the amounts at `place`, after one of the `gaps`."""
    if key is None or not data.any():
        return table.flags([])
    indices, first = np.arange(len(table)), int(data.argmax())
    is_names = ~data & (table.patterns[key.place].kinds == CellKind.WORDS) & (indices > first)
    is_names &= np.isin(table.patterns[place].kinds, (CellKind.WORDS, CellKind.CODE)) & np.append(data[1:], False)
    if first and table.patterns[key.place].kinds[first - 1] and table.patterns[place].kinds[first - 1]:
        return table.flags([])  # The first rows have such a heading too.
    titles = {str(cell) for row in table.head[: table.layout.header_row - 1] for cell in row}
    for row in np.flatnonzero(is_names)[:1000].tolist():
        name, is_heading = table.columns[place][row], table.columns[key.place][row] in titles  # As in 'Store, North'.
        is_apart = gaps[np.flatnonzero(data[:row])[-1] : row].any()
        if is_apart and not is_heading and folded(name) != folded(table.layout.header[place]):
            return data & (indices > row)
    return table.flags([])


def skip_text(
    table: DataTable, ledger: Ledger, key: Key | None, bare: Flags, amounts: tuple[int, Numbers] | None
) -> None:
    """Of the `bare` rows, which have no figure, skip those that do not fit the table. The others may lack a value.

    `amounts` is the main column and its place, or None if rows are only counted.
    """
    body = ledger.kept & ~bare
    if not (bare := bare & ledger.kept).any() or not body.any():
        return
    indices, (first, last) = np.arange(len(table)), np.flatnonzero(body)[[0, -1]]
    above, below = bare & (indices < first), bare & (indices > last)
    unfit = np.zeros(len(table), bool)
    if key and (key.broken & body).sum() <= body.sum() / 2:
        unfit |= key.broken
    if key and not key.is_date:
        shapes = table.patterns[key.place].shapes.codes
        unfit |= (above | below | np.isin(shapes, shapes[above])) & ~np.isin(shapes, shapes[body])
    if amounts:
        place, cells = amounts
        if key is None or not key.is_date:
            unfit |= _read_as_prose(table, place, above, below) & (cells.state == State.TEXT)
            unfit |= below & (np.cumsum(~ledger.kept & (indices > last)) > 0)  # After a gap.
        unfit &= below | (cells.state != State.MISSING)
    ledger.skip("text under the header, such as units", above & unfit)
    ledger.skip("text or a summary below the table", below & unfit)
    ledger.skip("a heading or a remark", bare & unfit)


def _read_as_prose(table: DataTable, place: int, above: Flags, below: Flags) -> Flags:
    """Those rows `above` and `below` the figures whose text in column `place` is no mistyped figure."""
    masks = table.columns[place].masks
    texts = [mask.strip() for mask in masks.texts]
    if len(table.columns) == 1:  # There, even a lone word may be one.
        is_unit = masks.where([text.startswith(("(", "[")) for text in texts])
        return (above & is_unit) | (below & masks.where([not text.isalnum() and not is_dash(text) for text in texts]))
    has_figures = np.any([pattern.kinds == CellKind.NUMBER for pattern in table.patterns], axis=0)
    is_words = (table.patterns[place].kinds == CellKind.WORDS) | masks.where([" " in text for text in texts])
    return (above | below) & is_words & ~has_figures
