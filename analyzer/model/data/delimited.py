"""CSV and TSV: find the delimiter, then read regular stretches quickly and all else row by row."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from analyzer.errors import InputError
from analyzer.model.data.cells import is_number
from analyzer.model.data.collector import Collector
from analyzer.model.data.decoding import Text
from analyzer.model.data.fast import read_block
from analyzer.model.data.layout import Layout, Row, Wanted, filled, find_layout, head_length, named_header
from analyzer.model.data.options import Settings

BLOCK_BYTES = 2**18
TAIL_ROWS = 100
ONE_COLUMN = "\x1f"  # The csv module needs some delimiter.
_DELIMITERS = ("\t", ";", ",", "|")
_DECLARED = re.compile(rb'"?sep=([ -~\t])"?[,;]*\n', re.IGNORECASE)


def _records(stream: io.BytesIO, delimiter: str) -> Iterator[list[str]]:
    lines: Iterator[str] = map(bytes.decode, stream)
    if delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _head(content: bytes, delimiter: str, settings: Settings) -> list[Row]:
    rows: list[Row] = []
    with suppress(csv.Error):  # The full read reports it, with its row.
        rows.extend(islice(_records(io.BytesIO(content), delimiter), head_length(settings)))
    if _DECLARED.match(content):
        rows[0] = []
    return rows


def _regularity(head: Sequence[Row]) -> tuple[float, int]:
    """The share of rows that have the commonest width, if that is over 1, and the width."""
    widths = [len(row) for row in head if filled(row)] or [1]
    usual = max(set(widths), key=lambda width: (widths.count(width), width))
    return (widths.count(usual) / len(widths) if usual > 1 else 0, usual)


def _choose_delimiter(content: bytes, name: str | None, settings: Settings) -> str:
    if settings.delimiter is not None:
        return settings.delimiter or ONE_COLUMN
    if (declared := _DECLARED.match(content)) and declared[1] != b'"':
        return declared[1].decode()
    heads = {mark: _head(content, mark, settings) for mark in (*_DELIMITERS, ONE_COLUMN, " ")}
    widths = {
        mark: len(head[number - 1]) for mark, head in heads.items() if (number := named_header(head, name, settings))
    }
    splitting = [mark for mark in _DELIMITERS if widths.get(mark, 0) > 1]
    # "sales, kg" over single figures is one column, though a comma splits the name.
    if splitting and (ONE_COLUMN not in widths or any(_regularity(heads[mark])[0] for mark in splitting)):
        return max(splitting, key=lambda mark: _regularity(heads[mark])[0])
    is_titled_table = not any(is_number(row[0]) for row in heads[ONE_COLUMN] if row) and any(
        _regularity(heads[mark])[0] > 0.5 for mark in _DELIMITERS
    )
    if ONE_COLUMN in widths and not is_titled_table:
        commas_are_quoted = heads[","] == heads[ONE_COLUMN] and any("," in "".join(row) for row in heads[","])
        return "," if commas_are_quoted else ONE_COLUMN
    if " " in widths and _regularity(heads[" "])[1] == widths[" "] and not _regularity(heads[","])[0]:
        return " "
    best = max(_DELIMITERS, key=lambda mark: round(_regularity(heads[mark])[0], 1))
    share, width = _regularity(heads[best])
    if best == "," and width == 2:
        lines = [row for row in heads[ONE_COLUMN] if filled(row)]
        if all(is_number(row[0]) for row in lines[1:]):
            if is_number(lines[0][0]):
                cause = f"the commas in {settings.data} are ambiguous: they may split cells or be part of numbers"
                raise settings.error("delimiter", f"{cause}. Set `delimiter` to ',' or to 'none'")
            return best if "," in lines[0][0] else ONE_COLUMN
    return best if share > 0.5 else ONE_COLUMN


def collect_text(text: Text, wanted: Sequence[Wanted], settings: Settings) -> tuple[Collector, list[Row], str]:
    """All the rows, the first rows as they stand, and the delimiter (empty if there is one column)."""
    content = text.content
    delimiter = _choose_delimiter(content, wanted[0].name, settings)
    head = _head(content, delimiter, settings)
    hint = ". The file is not UTF-8: if these names look wrong, set `encoding`" * text.guessed
    layout = find_layout(head, wanted, settings, hint)
    collector = Collector(layout, wanted, settings, delimited=True)
    stream = io.BytesIO(content)
    for _ in islice(_records(stream, delimiter), layout.header_row):
        pass
    start = stream.tell()
    # Totals and remarks gather at the end of a file, so the end is always read row by row.
    tail = len(content)
    for _ in range(TAIL_ROWS):
        tail = max(content.rfind(b"\n", 0, tail), 0)
    while end := content.rfind(b"\n", start, min(start + BLOCK_BYTES, tail)) + 1:
        if read_block(content[start:end], delimiter, collector):
            start = end
        else:
            start = _read_slowly(stream, start, end, delimiter, collector)
    _read_slowly(stream, start, len(content), delimiter, collector)
    if collector.next_row - 1 in collector.short[-1:] and not content.endswith(b"\n") and len(collector.short) == 1:
        raise settings.error(
            "data",
            f"{settings.data} stops in the middle of row {collector.next_row - 1}, so it may be cut off. "
            f"Save it again, or set last_row = {collector.next_row - 2}",
        )
    return collector, head, "" if delimiter == ONE_COLUMN else delimiter


def _read_slowly(stream: io.BytesIO, start: int, end: int, delimiter: str, collector: Collector) -> int:
    """Read the rows that begin in [start, end), and return where the next one begins."""

    def rows() -> Iterator[Row]:
        records = _records(stream, delimiter)
        while stream.tell() < end:
            row = next(records)
            if "\n" in "".join(row) and _swallows_rows(row, delimiter, collector.layout):
                raise _open_quote(collector)
            yield row

    stream.seek(start)
    try:
        collector.add_rows(rows())
    except csv.Error:
        raise _open_quote(collector) from None
    return stream.tell()


def _swallows_rows(row: Row, delimiter: str, layout: Layout) -> bool:
    """Whether a quoted cell of several lines holds what look like rows of the table."""
    lines = [line.split(delimiter) for line in delimiter.join(row).split("\n")]
    return sum(len(cells) >= layout.width and is_number(cells[layout.positions[0]]) for cells in lines) > 1


def _open_quote(collector: Collector) -> InputError:
    settings = collector.settings
    cause = f"a quotation mark in row {collector.next_row} of {settings.data} is not closed, or a cell is very long"
    return settings.error("data", f"{cause}, so later rows would be lost. Close or remove the mark")
