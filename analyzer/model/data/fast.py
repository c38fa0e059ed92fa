"""Read a regular stretch of a text file with NumPy's parser. It gives what the row-by-row reader would, or declines."""

from __future__ import annotations

import csv
import re

import numpy as np
from numpy.typing import NDArray

from analyzer.model.data.cells import SAFE_DIGITS, State
from analyzer.model.data.collector import Cells, Collector
from analyzer.model.data.decimals import rounded_quotient
from analyzer.model.data.result import Whole

CELL_BYTES = 32
MANTISSA_DIGITS = 19
_POWERS = np.array([float(10**power) for power in range(CELL_BYTES + 1)])
# Each pattern starts with fixed bytes, which makes the search quick.
_LABELS = [re.compile(stem) for stem in (rb"tota", rb"sum(?<![a-z]sum)(?<![a-z] sum)(?:me)?\b", rb"gesamt", rb"#")]
_FOREIGN_LABELS = [re.compile(word.encode()) for word in ("того", "ТОГО", "合计", "合計")]


def read_block(block: bytes, delimiter: str, collector: Collector) -> bool:
    """Add the lines of `block`, which ends in a line feed. At any doubt, add nothing and return False."""
    layout, settings, first = collector.layout, collector.settings, collector.next_row
    lines = block.decode("latin-1").split("\n")[:-1]  # Latin-1 carries the UTF-8 bytes through unchanged.
    last = first + len(lines) - 1
    if (settings.last_row or last) < last or any(first <= row <= last for row in settings.skip_rows):
        return False
    if delimiter == " " or not _quotes_are_plain(block, lines[-1], delimiter):
        return False
    if "" in lines:  # NumPy would pass over empty lines, and the row numbers would be lost.
        lines = [line or " " + delimiter * (layout.width - 1) for line in lines]
    kinds = [(f"f{place}", f"S{CELL_BYTES if place in layout.positions else 1}") for place in range(layout.width)]
    try:
        table = np.loadtxt(lines, np.dtype(kinds), comments=None, delimiter=delimiter, quotechar='"', ndmin=1)
    except ValueError:
        return False
    if len(table) != len(lines):  # A quoted cell spans lines.
        return False
    columns = [np.ascontiguousarray(table[f"f{place}"]) for place in layout.positions]
    if any(cells.view(np.uint8)[CELL_BYTES - 1 :: CELL_BYTES].any() for cells in columns):
        return False
    rows = np.arange(first, last + 1, dtype=np.int64)
    parsed = [_plain_numbers(cells, collector) for cells in columns]
    odd = [np.flatnonzero(cells.state == State.TEXT) for cells in parsed]
    for column, (texts, cells, places) in enumerate(zip(columns, parsed, odd, strict=True)):
        _read_others(texts, cells, places, column, rows, collector)
    # A row with a label or without a figure may be no observation: the row reader tells.
    doubtful = parsed[0].state >= State.EMPTY
    doubtful[_labelled_lines(block)] = True
    keep = np.ones(len(rows), bool)
    for index in np.flatnonzero(doubtful).tolist():
        collector.next_row = first + index
        row = next(csv.reader([lines[index].encode("latin-1").decode()], delimiter=delimiter, skipinitialspace=True))
        keep[index] = collector.admit(row)
    if not keep.all():
        rows, parsed = rows[keep], [Cells(c.state[keep], c.point[keep], c.comma[keep]) for c in parsed]
    collector.add_block(rows, parsed)
    collector.next_row = last + 1
    return True


def _labelled_lines(block: bytes) -> Whole:
    """The lines that may be totals or comments."""
    lowered, patterns = block.lower(), _LABELS if block.isascii() else _LABELS + _FOREIGN_LABELS
    starts = [match.start() for pattern in patterns for match in pattern.finditer(lowered)]
    if not starts:
        return np.zeros(0, np.int64)
    return np.searchsorted(np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n")), starts)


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
    mantissa, plain = np.zeros(size, np.uint64), np.ones(size, bool)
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
    if len(long := np.flatnonzero(plain & (digits > SAFE_DIGITS))):
        state[long] = State.LONG
        fitting = long[digits[long] <= MANTISSA_DIGITS]
        value[long] = np.nan
        value[fitting] = rounded_quotient(mantissa[fitting], _POWERS[(digits - before)[fitting]])
        hard = long[np.isnan(value[long])]
        value[hard] = [float(text.replace(b",", b".")) for text in texts[hard].tolist()]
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
