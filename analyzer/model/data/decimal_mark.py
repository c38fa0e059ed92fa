"""Decide whether 1.234 is a little over one or over a thousand, from the file alone, or say that it is ambiguous."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from analyzer.model.data.cells import State, read_cell, shown
from analyzer.model.data.collector import Cells, Collector
from analyzer.model.data.layout import Row
from analyzer.model.data.result import Floats, Whole

MIN_GROUPED = 3
_NAMES = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}


def settle_decimal_mark(
    columns: Sequence[Cells],
    rows: Whole,
    collector: Collector,
    head: Sequence[Row],
    delimiter: str | None,
    notes: list[str],
) -> tuple[Floats, ...]:
    """The values of each column under its decimal mark."""
    settings, values = collector.settings, []
    stated = settings.decimal or _OTHER.get(settings.thousands or "")
    for column, name, cells in zip(collector.wanted, collector.layout.names, columns, strict=True):
        place = f"column {shown(name)} of {settings.data}"
        against = {".": rows[np.isnan(cells.point)], ",": rows[np.isnan(cells.comma)]}
        possible = [mark for mark in ([stated] if stated else ".,") if not len(against[mark])]
        if not possible and stated:
            cause = f"row {against[stated][0]} in {place} is not a number with a decimal {_NAMES[stated]}"
            raise settings.error("decimal" if settings.decimal else "thousands", cause)
        if not possible:
            cause = f"{place} is ambiguous: row {against[','][0]} has a decimal point and row {against['.'][0]} a comma"
            raise settings.error(column.option, f"{cause}. Write them all one way, or list the odd ones in `skip_rows`")
        mark = possible[0]
        if len(possible) == 2 and len(differing := np.flatnonzero(cells.point != cells.comma)):
            point, comma = cells.point[differing[0]], cells.comma[differing[0]]
            text = f"{min(point, comma, key=abs):.3f}".replace(".", "." if abs(point) < abs(comma) else ",")
            body = head[collector.layout.header_row :]
            marks = _marks_elsewhere(columns, body) or _usual_marks(cells, text, body, delimiter)
            if len(marks) != 1:
                raise settings.error(
                    "decimal",
                    f"{text!r} in row {rows[differing[0]]}, {place}, is ambiguous: it is {point:g} if decimal = '.' "
                    f"and {comma:g} if decimal = ','. Set `decimal`",
                )
            mark = marks.pop()
            if (mark, delimiter) != (".", ",") or "," in text or _whole_numbers(cells).any():
                value, other = (point, comma) if mark == "." else (comma, point)
                notes.append(
                    f"In {shown(name)}, {text!r} was read as {value:g}. If it means {other:g}, "
                    f"set decimal = {_OTHER[mark]!r}."
                )
        values.append(cells.point if mark == "." else cells.comma)
    return tuple(values)


def _marks_elsewhere(columns: Sequence[Cells], rows: Sequence[Row]) -> set[str]:
    """The decimal marks that other numbers of the table prove. Columns of text, dates or codes prove nothing."""
    marks = {"." for cells in columns if np.isnan(cells.comma).any()}
    marks |= {"," for cells in columns if np.isnan(cells.point).any()}
    for texts in _texts(rows):
        readings = [read_cell(text) for text in texts if not text.endswith(".")]
        if 10 * sum(reading.state is State.TEXT for reading in readings) <= len(readings):
            numbers = [reading for reading in readings if reading.state <= State.LONG]
            marks |= {"." for reading in numbers if math.isnan(reading.comma)}
            marks |= {"," for reading in numbers if math.isnan(reading.point)}
    return marks


def _whole_numbers(cells: Cells) -> Floats:
    return np.abs(cells.point[cells.point == cells.comma])


def _usual_marks(cells: Cells, text: str, rows: Sequence[Row], delimiter: str | None) -> set[str]:
    """The decimal mark, if custom leaves little doubt of it. `delimiter` is None for a workbook.

    Commas between cells go with a decimal point, and semicolons with a decimal comma. Whole numbers below 1,000 beside
    1.234 or 1,234 suggest thousands; large amounts with no separator suggest that the file has none.
    """
    whole = _whole_numbers(cells)
    if "," in text and delimiter == ";":
        return {","} if any(map(_is_ungrouped, _texts(rows))) else set()
    if "," in text:
        usual = delimiter == "," and 0 < whole.max(initial=0) < 1000 and len(cells.point) - len(whole) >= MIN_GROUPED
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
