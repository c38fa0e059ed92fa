"""Workbooks (xlsx, xlsb, xls and ods): find the worksheet and read the values that were saved in it."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from analyzer.data.cells import folded, shown
from analyzer.data.column import Column
from analyzer.data.layout import Wanted, filled, find_header, find_layout, head_length, named_header
from analyzer.data.markup import Markup, open_document_extents, read_markup, read_old_markup
from analyzer.data.options import Settings, suggestion
from analyzer.data.table import DataTable, check_size, listed

MAX_SHEET_CELLS = 30_000_000


@dataclass(frozen=True)
class _Sheet:
    cells: CalamineSheet
    markup: Markup

    def rows(self, count: int | None = None) -> list[list[object]]:
        """From cell A1. A whole number is an int, so that it is written as the spreadsheet shows it."""
        rows: list[list[object]] = [
            [int(cell) if type(cell) is float and cell.is_integer() and abs(cell) < 1e15 else cell for cell in row]
            for row in self.cells.to_python(skip_empty_area=False, nrows=count)
        ]
        for (number, place), error in self.markup.errors.items():  # Calamine gives an error as an empty cell.
            if number <= len(rows) and place < len(rows[0]):
                rows[number - 1][place] = error
        return rows


def read_workbook(raw: bytes, wanted: Sequence[Wanted], settings: Settings) -> DataTable:
    try:
        if raw.startswith(b"PK"):  # Calamine unpacks an ods file as it opens it.
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                for extent in open_document_extents(archive):
                    check_size(*extent, settings, MAX_SHEET_CELLS)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        titles = [about.name for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
        sheet = _choose_sheet(book, raw, titles, wanted[0].name, settings)
        rows = sheet.rows()
    except BaseException as error:
        damage = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, KeyError, StopIteration)
        # A panic in Rust has no importable class.
        if not isinstance(error, damage) and type(error).__name__ != "PanicException":
            raise
        kind = "workbook" if raw.startswith(b"PK") else "old Excel (.xls) workbook"
        cause = f"{settings.data} is a damaged or password-protected {kind} ({error})"
        raise settings.error("data", f"{cause}; save it again as xlsx or CSV") from None
    title, markup = sheet.cells.name, sheet.markup
    head = rows[: head_length(settings)]
    number = find_header(head, wanted[0].name, settings)
    merged = [(top, left, bottom, right) for (top, left), (bottom, right) in sheet.cells.merged_cell_ranges or ()]
    for top, left, _, right in merged:
        for place in range(left + 1, min(right + 1, len(head[0]))) if top == number - 1 else ():
            if filled([row[place] for row in head[number:]]):
                head[top][place] = head[top][left]  # The name stands over each of these columns.
    hint = f". That is sheet {shown(title)}; `sheet` chooses among {', '.join(map(shown, titles))}" * (len(titles) > 1)
    layout = find_layout(head, number, wanted, settings, hint)
    amounts = {place for column, place in zip(wanted, layout.positions, strict=True) if not column.label}
    for top, left, bottom, _ in merged:
        for row in rows[top + 1 : bottom + 1] if top >= number and left not in amounts and left < layout.width else ():
            row[left] = rows[top][left]  # A date or a name that is merged downward labels each of its rows.
    columns = [_column([row[place] for row in rows[number:]]) for place in range(layout.width)]
    notes = []
    if not markup.is_known:
        notes.append("In this workbook, hidden rows cannot be told from others, nor error values from empty cells.")
    if hidden := [row for row in markup.hidden if number < row <= len(rows) and filled(rows[row - 1])]:
        notes.append(
            f"Some rows are {listed('hidden or filtered out', np.array(hidden))}, and were read like the others. "
            "To leave them out, set `where` or `skip_rows`."
        )
    totals = [row - number - 1 for row in markup.totals[layout.positions[0]]]
    uncalculated = {place: [row - number - 1 for row in markup.uncalculated[place]] for place in layout.positions}
    return DataTable(layout, columns, head, tuple(notes), title, totals=totals, uncalculated=uncalculated)


def _column(cells: list[object]) -> Column:
    return Column.of(list(map(str, cells)), np.array([type(cell) is float for cell in cells], bool))


def _open(book: CalamineWorkbook, raw: bytes, title: str, settings: Settings) -> _Sheet:
    if raw.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            markup = read_markup(archive, title)
    else:
        markup = read_old_markup(raw, title)
    check_size(*markup.extent, settings, MAX_SHEET_CELLS)  # Calamine holds the whole rectangle, however empty.
    cells = book.get_sheet_by_name(title)
    last_row, last_place = cells.end or (0, 0)
    check_size(last_row + 1, last_place + 1, settings, MAX_SHEET_CELLS)
    return _Sheet(cells, markup)


def _choose_sheet(
    book: CalamineWorkbook, raw: bytes, titles: list[str], name: str | None, settings: Settings
) -> _Sheet:
    if not titles:
        raise settings.error("data", f"{settings.data} has no worksheet")
    if (chosen := settings.sheet) is not None:
        matches = [
            title for title in titles if title == chosen or (folded(title) == folded(chosen) and chosen not in titles)
        ]
        if not matches and chosen.isdecimal() and 1 <= float(chosen) <= len(titles):
            matches = [titles[int(chosen) - 1]]
        if not matches:
            cause = f"{settings.data} has no sheet {chosen!r}.{suggestion(chosen, titles)}"
            raise settings.error("sheet", f"{cause} Its sheets are {', '.join(map(shown, titles))}")
        return _open(book, raw, matches[0], settings)
    sheets = {title: _open(book, raw, title, settings) for title in titles}
    heads = {title: sheet.rows(head_length(settings)) for title, sheet in sheets.items()}
    visible = {about.name for about in book.sheets_metadata if about.visible == SheetVisibleEnum.Visible}
    used = [title for title, head in heads.items() if any(map(filled, head))] or titles[:1]
    named = [title for title, head in heads.items() if named_header(head, name, settings)]
    found = [title for title in named or used if title in visible] or named or used
    if len(found) > 1 and (named or name is None or name.isdecimal()):
        listing = ", ".join(map(shown, found))
        raise settings.error("sheet", f"{settings.data} is ambiguous: the column may be on {listing}. Set `sheet`")
    return sheets[found[0]]
