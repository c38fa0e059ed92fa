"""Decide whether 1.234 is a little over one or over a thousand, from the file alone, or say that it is ambiguous."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from analyzer.model.data.cells import State, read_cell, shown
from analyzer.model.data.collector import Cells, Collector
from analyzer.model.data.layout import Row
from analyzer.model.data.result import Floats, Whole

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
            shown_marks = _marks_elsewhere(columns, body)
            if len(shown_marks) == 1:
                mark = shown_marks.pop()
            elif shown_marks or "," in text or not _point_is_usual(cells, body, delimiter):
                raise settings.error(
                    "decimal",
                    f"{text!r} in row {rows[differing[0]]}, {place}, is ambiguous: it is {point:g} if decimal = '.' "
                    f"and {comma:g} if decimal = ','. Set `decimal`",
                )
            if (mark, delimiter) != (".", ",") or "," in text:
                value = point if mark == "." else comma
                notes.append(f"In {shown(name)}, {text!r} was read as {value:g}; `decimal` sets the decimal mark.")
        values.append(cells.point if mark == "." else cells.comma)
    return tuple(values)


def _marks_elsewhere(columns: Sequence[Cells], rows: Sequence[Row]) -> set[str]:
    """The decimal marks that other numbers of the table prove. Columns of text, dates or codes prove nothing."""
    marks = {"." for cells in columns if np.isnan(cells.comma).any()}
    marks |= {"," for cells in columns if np.isnan(cells.point).any()}
    for place in range(max(map(len, rows), default=0)):
        texts = [str(row[place]).strip() for row in rows if place < len(row) and isinstance(row[place], str)]
        readings = [read_cell(text) for text in texts if not text.endswith(".")]
        if 10 * sum(reading.state is State.TEXT for reading in readings) <= len(readings):
            numbers = [reading for reading in readings if reading.state <= State.LONG]
            marks |= {"." for reading in numbers if math.isnan(reading.comma)}
            marks |= {"," for reading in numbers if math.isnan(reading.point)}
    return marks


def _point_is_usual(cells: Cells, rows: Sequence[Row], delimiter: str | None) -> bool:
    """Whether, with no other sign, 1.234 may be taken to have a decimal point.

    Commas between cells imply it, as do large amounts written without separators. Semicolons suggest the opposite, and
    so do whole numbers below 1,000 among the rest.
    """
    if delimiter == "," or (delimiter is not None and _has_ungrouped_amounts(rows)):
        return True
    whole = cells.point[cells.point == cells.comma]
    if (np.abs(whole) >= 1000).any():
        return delimiter is not None  # Thousands are not grouped; but a workbook's own numbers never are.
    return delimiter != ";" and not whole.any()


def _has_ungrouped_amounts(rows: Sequence[Row]) -> bool:
    """Years, serial numbers and codes are never grouped, but they are sorted or all of one length."""
    for place in range(max(map(len, rows), default=0)):
        texts = [text for row in rows if place < len(row) and (text := str(row[place]).strip()).isdecimal()]
        amounts = [float(text) for text in texts if len(text) > 3]
        if len({len(text) for text in texts if len(text) > 3}) > 1 and sorted(amounts) not in (amounts, amounts[::-1]):
            return True
    return False
