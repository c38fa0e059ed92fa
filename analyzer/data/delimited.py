"""CSV and TSV: find the delimiter, then give regular stretches of a long file to Arrow and all else to `csv`."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice, zip_longest

import numpy as np

from analyzer.data.arrays import Whole
from analyzer.data.cells import is_number
from analyzer.data.column import Column
from analyzer.data.decoding import Text
from analyzer.data.keys import is_numbering
from analyzer.data.layout import Layout, Row, Wanted, filled, find_header, find_layout, head_length, named_header
from analyzer.data.options import Settings
from analyzer.data.patterns import kind_of
from analyzer.data.table import DataTable, check_size
from analyzer.errors import InputError

BLOCK_BYTES = 2**19
TAIL_ROWS = 100
ONE_COLUMN = "\x1f"  # The csv module needs some delimiter.
_DELIMITERS = ("\t", ";", ",", "|")
_DECLARED = re.compile(rb'"?sep=([ -~\t])"?[,;]*\n', re.IGNORECASE)


def _records(stream: io.BytesIO, delimiter: str) -> Iterator[list[str]]:
    lines: Iterator[str] = map(bytes.decode, stream)
    if delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _head(content: bytes, delimiter: str, settings: Settings) -> list[list[str]]:
    rows: list[list[str]] = []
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
    if widths.get(" ") == 1 and _has_row_names(content, heads[" "], 1, " "):
        return " "
    if ONE_COLUMN in widths and not is_titled_table:
        commas_are_quoted = heads[","] == heads[ONE_COLUMN] and any("," in "".join(row) for row in heads[","])
        return "," if commas_are_quoted else ONE_COLUMN
    if " " in widths and _regularity(heads[" "])[1] - widths[" "] in (0, 1) and not _regularity(heads[","])[0]:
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


def _has_row_names(content: bytes, head: Sequence[list[str]], number: int, delimiter: str) -> bool:
    """R's write.table starts each row with a name, for which the header in row `number` has no cell."""
    body = [row for row in head[number:] if filled(row)]
    if not number or len(body) < 2 or any(len(row) != len(head[number - 1]) + 1 for row in body):
        return False
    names = [row[0] for row in body]
    if len(set(names)) < len(names) or not any(row[-1].strip() for row in body):
        return False
    # An unquoted decimal comma or a unit after a space also adds a cell to every row.
    is_split = delimiter == "," and all(is_number(row[-2]) and row[-1].isdecimal() for row in body)
    is_counted = is_numbering(names) and is_number(body[0][-1]) and (delimiter == ";" or names[-1] == str(len(names)))
    is_quoted = all(f'\n"{name}"{delimiter}'.encode() in content[: 2**20] for name in names[:2])
    if is_quoted and (is_number(names[0]) or not is_split) and (delimiter != " " or content.startswith(b'"')):
        return True
    return delimiter == "\t" or (is_counted and not is_split)


def read_text(text: Text, wanted: Sequence[Wanted], settings: Settings) -> DataTable:
    content, name = text.content, wanted[0].name
    check_size(lines := content.count(b"\n"), 1, settings)
    delimiter = _choose_delimiter(content, name, settings)
    head, notes = _head(content, delimiter, settings), []
    if text.guessed:
        notes.append(f"The file is not UTF-8 and was read as {text.encoding}; the numbers do not depend on this.")
    number = 1 if settings.header_row is None and _has_row_names(content, head, 1, delimiter) else None
    if number is None or any(map(is_number, head[0])):
        number = find_header(head, name, settings)
    if _has_row_names(content, head, number, delimiter):
        head[number - 1].insert(0, "")
        notes.append("Each row has one cell more than the header, so the first was taken as a row name, as R writes.")
    hint = ". The file is not UTF-8: if these names look wrong, set `encoding`" * text.guessed
    layout = find_layout(head, number, wanted, settings, hint)
    check_size(lines, layout.width, settings)
    body = _Body(content, delimiter, layout, settings)
    columns, widths = body.read()
    last = len(widths) + number
    is_short = (widths > layout.positions[0]) & (
        widths < max(n + 1 for n in range(layout.width) if not n or layout.header[n].strip())
    )
    if is_short[-1:].any() and is_short.sum() == 1 and not content.endswith(b"\n") and last not in settings.skip_rows:
        is_read = last <= (settings.last_row or last) and any(
            is_number(column[last - number - 1]) for column in columns
        )
        if is_read:
            cause = f"{settings.data} stops in the middle of row {last}, so it may be cut off"
            raise settings.error("data", f"{cause}. Save it again, or set last_row = {last - 1}")
    mark = "" if delimiter == ONE_COLUMN else delimiter
    return DataTable(layout, columns, head, tuple(notes), None, text.encoding, mark, widths, body.overflow)


class _Body:
    """The rows below the header."""

    def __init__(self, content: bytes, delimiter: str, layout: Layout, settings: Settings) -> None:
        self._content, self._delimiter, self._layout, self._settings = content, delimiter, layout, settings
        self._stream = io.BytesIO(content)
        self._count = 0
        self.overflow: dict[int, Sequence[str]] = {}

    def read(self) -> tuple[list[Column], Whole]:
        """The columns, and the number of cells in each row."""
        content, width = self._content, self._layout.width
        for _ in islice(_records(self._stream, self._delimiter), self._layout.header_row):
            pass
        start, tail = self._stream.tell(), len(content)
        for _ in range(TAIL_ROWS):  # Footers are seldom regular, and would send a whole block the slow way.
            tail = max(content.rfind(b"\n", 0, tail), 0)
        parts: list[list[Column]] = [[] for _ in range(width)]
        widths = [np.zeros(0, np.int64)]
        while start < len(content):
            end = content.rfind(b"\n", start, min(start + BLOCK_BYTES, tail)) + 1
            block = read_block(content[start:end], self._delimiter, width) if end and tail > BLOCK_BYTES else None
            if block is None:
                self._stream.seek(start)
                rows = list(self._rows(end or min(start + BLOCK_BYTES, len(content))))
                widths.append(np.fromiter(map(len, rows), np.int64, len(rows)))
                block = [Column.of(cells) for cells in islice(zip_longest(*rows, fillvalue=""), width)]
                block += [Column.of([""] * len(rows))] * (width - len(block))
                end = self._stream.tell()
            else:
                widths.append(np.full(len(block[0]), width))
                self._count += len(block[0])
            for column, part in zip(parts, block, strict=True):
                column.append(part)
            start = end
        return [Column.joined(parts.pop(0)) for _ in range(width)], np.concatenate(widths)

    def _rows(self, end: int) -> Iterator[list[str]]:
        """The rows that begin before `end`."""
        records, width = _records(self._stream, self._delimiter), self._layout.width
        while self._stream.tell() < end:
            try:
                row = next(records)
            except csv.Error:
                raise self._open_quote() from None
            if "\n" in "".join(row) and self._swallows_rows(row):
                raise self._open_quote()
            if len(row) > width and filled(row[width:]):
                self.overflow[self._count] = row[width:]
            self._count += 1
            yield row

    def _swallows_rows(self, row: list[str]) -> bool:
        """Whether a quoted cell of several lines holds a line that is shaped like the row in which it began."""
        first, *others = (line.split(self._delimiter) for line in self._delimiter.join(row).split("\n"))
        place, opened = self._layout.positions[0], next(n for n, cell in enumerate(row) if "\n" in cell)
        if (
            self._stream.tell() == len(self._content)
            and not self._content.rstrip().endswith(b'"')
            and opened == len(row) - 1
        ):
            return any(map(filled, others))
        is_spaced = any(cell.startswith(" ") for cell in first)
        alike = [
            cells
            for cells in others
            if len(cells) >= self._layout.width
            and is_number(cells[place])
            and list(map(kind_of, cells[:opened])) == list(map(kind_of, row[:opened]))
            and (is_spaced or not all(cell.startswith(" ") for cell in cells[1:]))
        ]
        return len(alike) > (place > opened and not (len(first) > place and is_number(first[place])))

    def _open_quote(self) -> InputError:
        row, name = self._layout.header_row + 1 + self._count, self._settings.data
        cause = f"a quotation mark in row {row} of {name} is not closed, or a cell is very long"
        return self._settings.error("data", f"{cause}, so later rows would be lost. Close or remove the mark")


def read_block(block: bytes, delimiter: str, width: int) -> list[Column] | None:
    """The columns of whole lines, exactly as `csv` would give them; None at any doubt of that."""
    import pyarrow.csv

    is_spaced = f"{delimiter} ".encode() in block or b"\n " in block or block.startswith(b" ")
    if delimiter == " " or (is_spaced and b'"' in block) or block.startswith(codecs.BOM_UTF8):
        return None
    if b'"' in block:  # Arrow closes a quote that is open at the end without a word.
        try:
            next(csv.reader([block[block.rfind(b"\n", 0, -1) + 1 :].decode()], delimiter=delimiter, strict=True))
        except csv.Error:
            return None
    if is_spaced:
        block = re.sub(rb"(^|[\n%s]) +" % re.escape(delimiter.encode()), rb"\1", block)
    names = [str(place) for place in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pyarrow.BufferReader(block),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.string()), check_utf8=False),
        )
    except pyarrow.ArrowInvalid:
        return None
    if table.num_rows != block.count(b"\n"):  # A quoted cell spans lines.
        return None
    return [Column.joined([Column.from_arrow(chunk) for chunk in column.chunks]) for column in table.columns]
