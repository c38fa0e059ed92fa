"""The CSV file of a sweep: only ever appended to, a whole line for each row, so that it is its own checkpoint."""

from __future__ import annotations

import csv
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from time import monotonic
from typing import BinaryIO

from analyzer.errors import InputError
from analyzer.files import refuse_read_only
from analyzer.studies.grids.grid import Grid
from analyzer.studies.grids.rows import FORMATS, header, line_of

_SYNC_SECONDS = 2.0
_LONGEST_LINE = 1 << 17
_ADVICE = "It was left as it is: name another file, or use --restart to replace it"


@dataclass(frozen=True)
class StoredRow:
    number: int
    cells: dict[str, str]


class Store:
    def __init__(self, stream: BinaryIO, path: Path, grid: Grid, fingerprint: str) -> None:
        self._stream, self._path, self._grid, self._fingerprint = stream, path, grid, fingerprint
        names = [axis.name for axis in grid.axes]
        self._headers = {tag: line_of(header(names, columns)) for tag, columns in FORMATS.items()}
        self._tag = next(iter(FORMATS))
        self._saved = bytearray(grid.size // 8 + 1)
        self._synced, self._end = monotonic(), 0

    @property
    def sweep_id(self) -> str:
        """Its tag is that of the file's own format, once `resume` has read it."""
        return f"{self._tag}-{self._fingerprint}"

    def has(self, number: int) -> bool:
        return bool(self._saved[number >> 3] >> (number & 7) & 1)

    def resume(self, restart: bool) -> Iterator[StoredRow]:
        """The rows already saved. Once all have been read and found sound, a half-written last line is dropped."""
        with _reported(self._path):
            if not restart:
                yield from self._read()
            self._stream.truncate(self._end)
            self._stream.seek(self._end)
            if not self._end:
                self._write(self._headers[self._tag])

    def _read(self) -> Iterator[StoredRow]:
        self._stream.seek(0)
        first = self._stream.readline(_LONGEST_LINE)
        if any(known.startswith(first) and first != known for known in self._headers.values()):
            return
        line = first.removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")
        tag = next((tag for tag, known in self._headers.items() if line == known), None)
        if tag is None:
            kind = "is a sweep of a different grid" if b",sweep_id" in first else "exists and is not a sweep file"
            raise self._refusal(kind)
        self._tag, self._end = tag, len(first)
        for count, line in enumerate(iter(self._stream.readline, b""), 2):
            if not line.endswith(b"\n"):
                return
            self._end += len(line)
            if line.strip():
                row = self._parsed(line, count)
                self._saved[row.number >> 3] |= 1 << (row.number & 7)
                yield row

    def _parsed(self, line: bytes, count: int) -> StoredRow:
        width = len(self._grid.axes)
        try:
            (cells,) = csv.reader([line.decode()])
            named = dict(zip(FORMATS[self._tag], cells[width:], strict=True))
            is_plain = not any("e" in cell.lower() for cell in cells[:width])
            number = self._grid.number(tuple(map(Fraction, cells[:width]))) if is_plain else None
        except (ValueError, ZeroDivisionError, csv.Error):
            raise self._refusal(f"is damaged at line {count}") from None
        if named["sweep_id"] != self.sweep_id:
            is_known = named["sweep_id"].startswith(self._tag + "-")
            kind = "a different model, grid or number of digits" if is_known else "a format that this version lacks"
            raise self._refusal(f"is a sweep of {kind}")
        if number is None or self.has(number):
            raise self._refusal(f"has a point at line {count} that is repeated or not on the grid")
        return StoredRow(number, named)

    def _refusal(self, cause: str) -> InputError:
        return InputError("output", f"cannot resume: {self._path} {cause}. {_ADVICE}")

    def append(self, lines: list[bytes]) -> list[StoredRow]:
        rows = [self._parsed(line, 0) for line in lines]
        with _reported(self._path):
            self._write(b"".join(lines))
        return rows

    def _write(self, data: bytes) -> None:
        self._stream.write(data)
        self._stream.flush()  # Now it outlives this process; a sync makes it outlive the machine.
        if monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._stream.fileno())
            self._synced = monotonic()


@contextmanager
def open_store(path: Path, grid: Grid, fingerprint: str) -> Iterator[Store]:
    """Only one sweep can have the file at a time. The lock ends with its process."""
    if path.exists() and not path.is_file():
        raise InputError("output", f"{path} is not an ordinary file, which a sweep needs in order to resume")
    refuse_read_only(path)
    with _reported(path):
        stream = path.open("a+b")
    try:
        _lock(stream, path)
        yield Store(stream, path, grid, fingerprint)
        with _reported(path):
            os.fsync(stream.fileno())
    finally:
        with suppress(OSError):  # Only a write that has already failed leaves anything to flush.
            stream.close()


@contextmanager
def _reported(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError("output", f"cannot write {path}: {error.strerror}") from None


def _lock(stream: BinaryIO, path: Path) -> None:
    try:
        if sys.platform == "win32":
            import msvcrt

            stream.seek(2**31 - 2)  # Windows locks bar readers too, so lock a byte that they will seldom reach.
            msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError("output", f"another sweep is writing {path}") from None
    except OSError:
        return  # Some network file systems have no locks.
