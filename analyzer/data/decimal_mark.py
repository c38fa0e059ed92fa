"""Decide whether 1.234 is a little over one or over a thousand, from the file alone, or say that it is ambiguous."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from analyzer.data.arrays import Flags, Floats
from analyzer.data.cells import State, read_cell, shown
from analyzer.data.layout import Row, Wanted
from analyzer.data.numbers import Numbers
from analyzer.data.options import Settings
from analyzer.data.table import DataTable

MIN_GROUPED = 3
_NAMES = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}


def stated_mark(settings: Settings) -> str | None:
    return settings.decimal or _OTHER.get(settings.thousands or "")


def settle_decimal_mark(
    table: DataTable, column: Wanted, place: int, cells: Numbers, used: Flags, settings: Settings, notes: list[str]
) -> Floats:
    """The values of the column at `place`, under the decimal mark that its `used` cells have."""
    name, stated, delimiter = table.layout.name(place), stated_mark(settings), table.delimiter
    where = f"column {shown(name)} of {settings.data}"
    against = {
        mark: np.flatnonzero(used & np.isnan(values))[:1] + table.first_row
        for mark, values in ((".", cells.point), (",", cells.comma))
    }
    possible = [mark for mark in ([stated] if stated else ".,") if not len(against[mark])]
    if not possible and stated:
        cause = f"row {against[stated][0]} in {where} is not a number with a decimal {_NAMES[stated]}"
        raise settings.error("decimal" if settings.decimal else "thousands", cause)
    if not possible:
        cause = f"{where} is ambiguous: row {against[','][0]} has a decimal point and row {against['.'][0]} a comma"
        raise settings.error(column.option, f"{cause}. Write them all one way, or list the odd ones in `skip_rows`")
    mark = possible[0]
    if len(possible) == 2 and len(differing := np.flatnonzero(used & (cells.point != cells.comma))):
        point, comma = cells.point[differing[0]], cells.comma[differing[0]]
        text = f"{min(point, comma, key=abs):.3f}".replace(".", "." if abs(point) < abs(comma) else ",")
        body, whole = table.head[table.layout.header_row :], np.abs(cells.point[used & (cells.point == cells.comma)])
        marks = _marks_elsewhere(table) or _usual_marks(whole, len(differing), text, body, delimiter)
        if len(marks) != 1:
            raise settings.error(
                "decimal",
                f"{text!r} in row {table.first_row + differing[0]}, {where}, is ambiguous: it is {point:g} if "
                f"decimal = '.' and {comma:g} if decimal = ','. Set `decimal`",
            )
        mark = marks.pop()
        if (mark, delimiter) != (".", ",") or "," in text or whole.any():
            value, other = (point, comma) if mark == "." else (comma, point)
            notes.append(
                f"In {shown(name)}, {text!r} was read as {value:g}. If it means {other:g}, "
                f"set decimal = {_OTHER[mark]!r}."
            )
    return cells.point if mark == "." else cells.comma


def _marks_elsewhere(table: DataTable) -> set[str]:
    """The decimal marks that other numbers of the table prove. Columns of text, dates or codes prove nothing."""
    marks: set[str] = set()
    for texts in _texts(table.head[table.layout.header_row :]):
        readings = [read_cell(text) for text in texts if not text.endswith(".")]
        if 10 * sum(reading.state is State.TEXT for reading in readings) <= len(readings):
            numbers = [reading for reading in readings if reading.state <= State.LONG]
            marks |= {"." for reading in numbers if math.isnan(reading.comma)}
            marks |= {"," for reading in numbers if math.isnan(reading.point)}
    return marks


def _usual_marks(whole: Floats, grouped: int, text: str, rows: Sequence[Row], delimiter: str | None) -> set[str]:
    """The decimal mark, if custom leaves little doubt of it. `delimiter` is None for a workbook.

    The column has the `whole` numbers, and `grouped` cells like `text`.
    Commas between cells go with a decimal point, and semicolons with a decimal comma. Whole numbers below 1,000 beside
    1.234 or 1,234 suggest thousands; large amounts with no separator suggest that the file has none.
    """
    if "," in text and delimiter == ";":
        return {","} if any(map(_is_ungrouped, _texts(rows))) else set()
    if "," in text:
        usual = delimiter == "," and 0 < whole.max(initial=0) < 1000 and grouped >= MIN_GROUPED
    elif delimiter == "," or (delimiter is not None and (whole >= 1000).any()):
        usual = True
    elif whole.any():
        usual = any(map(_is_ungrouped, _texts(rows))) and any(map(_is_all_dotted, _texts(rows)))
    else:
        usual = delimiter != ";" or any(map(_is_ungrouped, _texts(rows)))
    return {"."} if usual else set()


def _texts(rows: Sequence[Row]) -> Iterator[list[str]]:
    """The cells of each column that hold text."""
    for place in range(max(map(len, rows), default=0)):
        cells = (row[place] for row in rows if place < len(row))
        yield [cell.strip() for cell in cells if isinstance(cell, str) and cell.strip()]


def _is_all_dotted(texts: list[str]) -> bool:
    return bool(texts) and all(re.fullmatch(r"\d{1,3}\.\d{3}", text) for text in texts)


def _is_ungrouped(texts: list[str]) -> bool:
    """Years, serial numbers and codes are never grouped either, but they are sorted or all of one length."""
    large = [text for text in texts if text.isdecimal() and len(text) > 3]
    amounts = list(map(float, large))
    return len(set(map(len, large))) > 1 and sorted(amounts) not in (amounts, amounts[::-1])
