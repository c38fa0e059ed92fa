"""Read a regular stretch of a text file with NumPy's parser. It gives what the row-by-row reader would, or declines."""

from __future__ import annotations

import csv
import re

import numpy as np
from numpy.typing import NDArray

from analyzer.model.data.cells import SAFE_DIGITS, State
from analyzer.model.data.collector import Cells, Collector
from analyzer.model.data.result import Whole

CELL_BYTES = 32
_POWERS = np.array([float(10**power) for power in range(CELL_BYTES + 1)])
_LABELS = [re.compile(stem) for stem in (rb"tota", rb"sum(?:me)?\b", rb"gesamt")]
_FOREIGN_LABELS = [word.encode() for word in ("того", "ТОГО", "合计", "合計")]
_COMMENT = re.compile(rb'\n[ "]*#(?![nN])')


def read_block(block: bytes, delimiter: str, collector: Collector) -> bool:
    """Add the lines of `block`, which ends in a line feed. At any doubt, add nothing and return False."""
    layout, settings, first = collector.layout, collector.settings, collector.next_row
    lines = block.decode("latin-1").split("\n")[:-1]  # Latin-1 carries the UTF-8 bytes through unchanged.
    last = first + len(lines) - 1
    if (settings.last_row or last) < last or any(first <= row <= last for row in settings.skip_rows):
        return False
    if delimiter == " " or not lines[0] or _has_labels(block) or not _quotes_are_plain(block, lines[-1], delimiter):
        return False
    kinds = [(f"f{place}", f"S{CELL_BYTES if place in layout.positions else 1}") for place in range(layout.width)]
    try:
        table = np.loadtxt(lines, np.dtype(kinds), comments=None, delimiter=delimiter, quotechar='"', ndmin=1)
    except ValueError:
        return False
    if len(table) != len(lines):  # An empty line was passed over, or a quoted cell spans lines.
        return False
    columns = [np.ascontiguousarray(table[f"f{place}"]) for place in layout.positions]
    if any(cells.view(np.uint8)[CELL_BYTES - 1 :: CELL_BYTES].any() for cells in columns):
        return False
    rows = np.arange(first, last + 1, dtype=np.int64)
    parsed = [_plain_numbers(cells, collector) for cells in columns]
    odd = [np.flatnonzero(cells.state == State.TEXT) for cells in parsed]
    for column, (texts, cells, places) in enumerate(zip(columns, parsed, odd, strict=True)):
        _read_others(texts, cells, places, column, rows, collector)
    # Rows without a figure may be blank, a remark or the header again: the row reader tells which.
    unread = np.flatnonzero(parsed[0].state >= State.EMPTY)
    keep = np.ones(len(rows), bool)
    for index in unread.tolist():
        collector.next_row = first + index
        row = next(csv.reader([lines[index].encode("latin-1").decode()], delimiter=delimiter, skipinitialspace=True))
        keep[index] = collector.admit(row)
    if not keep.all():
        rows, parsed = rows[keep], [Cells(c.state[keep], c.point[keep], c.comma[keep]) for c in parsed]
    collector.add_block(rows, parsed)
    collector.next_row = last + 1
    return True


def _has_labels(block: bytes) -> bool:
    lowered = block.lower()
    if b"#" in block and _COMMENT.search(b"\n" + block):
        return True
    if not block.isascii() and any(word in block for word in _FOREIGN_LABELS):
        return True
    return (b"t" in lowered or b"s" in lowered) and any(label.search(lowered) for label in _LABELS)


def _quotes_are_plain(block: bytes, last_line: str, delimiter: str) -> bool:
    """NumPy takes a quote after a space as text, and closes an open quote at the end without a word."""
    if b'"' not in block:
        return True
    if b' "' in block and (f'{delimiter} "'.encode() in block or b'  "' in block or b'\n "' in b"\n" + block):
        return False
    try:
        next(csv.reader([last_line], delimiter=delimiter, strict=True))
    except csv.Error:
        return False
    return True


def _plain_numbers(texts: NDArray[np.bytes_], collector: Collector) -> Cells:
    """The cells that are digits with at most one point or comma. All others are marked TEXT."""
    size = len(texts)
    grid = texts.view(np.uint8).reshape(size, CELL_BYTES)
    mantissa, plain = np.zeros(size), np.ones(size, bool)
    digits, before, marks, mark = (np.zeros(size, np.uint8) for _ in range(4))
    for place in range(CELL_BYTES):
        byte = grid[:, place].copy()
        if not byte.any():
            break
        digit = byte - np.uint8(48)
        is_digit, is_mark = digit < 10, (byte == ord(".")) | (byte == ord(","))
        plain &= is_digit | is_mark | (byte == 0)
        mantissa *= is_digit * np.uint8(9) + np.uint8(1)
        mantissa += digit * is_digit
        digits += is_digit
        marks += is_mark
        before += is_digit & (marks == 0)
        mark += byte * is_mark
    plain &= (digits > 0) & (marks <= 1)
    for word in collector.settings.missing:
        plain &= texts != word.encode()
    # Both operands are exact up to 15 digits, so the quotient is the correctly rounded value.
    value, state = mantissa / _POWERS[digits - before], np.where(plain, State.NUMBER, State.TEXT).astype(np.uint8)
    long = np.flatnonzero(plain & (digits > SAFE_DIGITS))
    if len(long):
        copies = texts[long]
        copies.view(np.uint8)[copies.view(np.uint8) == ord(",")] = ord(".")
        value[long] = list(map(float, copies.tolist()))
        state[long] = State.LONG
    grouped = (digits - before == 3) & (before >= 1) & (before <= 3) & (grid[:, 0] != ord("0"))
    if (thousands := collector.settings.thousands) is not None:
        grouped &= mark == ord(thousands or "\0")
    other = np.where(grouped, mantissa, np.nan)
    return Cells(state, np.where(mark == ord(","), other, value), np.where(mark == ord("."), other, value))


def _read_others(
    texts: NDArray[np.bytes_], cells: Cells, places: Whole, column: int, rows: Whole, collector: Collector
) -> None:
    if len(places):
        pairs = zip(rows[places].tolist(), texts[places].tolist(), strict=True)
        readings = np.array([collector.read(column, row, text.decode())[:3] for row, text in pairs], float)
        cells.state[places], cells.point[places], cells.comma[places] = readings.T
