"""From a path, or standard input, to a Table: unpack the bytes, and tell their format by how they start."""

from __future__ import annotations

import hashlib
import io
import sys
import zipfile
import zlib
from collections.abc import Sequence
from functools import lru_cache
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from analyzer.data.cells import shown
from analyzer.data.decoding import decode
from analyzer.data.delimited import read_text
from analyzer.data.layout import Wanted
from analyzer.data.options import STANDARD_INPUT, Settings, suggestion
from analyzer.data.table import DataTable
from analyzer.errors import InputError

MAX_BYTES = 2**30
MAX_UNPACKED = 2**29
_ZIP, _OLD_EXCEL, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_COMPRESSED = {b"\x1f\x8b": "gzip", b"BZh91AY": "bz2", b"\xfd7zXZ\0": "lzma"}
_NO_TABLES = {b"%PDF": "a PDF document", b"SQLite format": "a database", b"\x28\xb5\x2f\xfd": "compressed with zstd"}
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".gz")


def open_table(folder: Path, wanted: Sequence[Wanted], settings: Settings) -> tuple[DataTable, str]:
    """The table that holds the `wanted` columns, and the SHA-256 of the file."""
    if not settings.data or not wanted:
        raise settings.error("column" if settings.data else "data", "is needed")
    raw = _load(folder, settings)
    digest = hashlib.sha256(raw).hexdigest()
    raw = _unpacked(raw, settings)
    for signature, name in _NO_TABLES.items():
        if raw.startswith(signature):
            raise settings.error("data", f"{settings.data} is {name}; save its table as CSV")
    is_parquet = raw.startswith(_PARQUET) and b"\0" in raw[:4096]
    kind = "a workbook" if raw.startswith((_ZIP, _OLD_EXCEL)) else "a Parquet file" if is_parquet else "a text file"
    for option, applies in (("sheet", "workbook"), ("encoding", "text file"), ("delimiter", "text file")):
        if getattr(settings, option) is not None and kind != f"a {applies}":
            raise settings.error(option, f"applies to {applies}s, but {settings.data} is {kind}")
    if is_parquet:
        from analyzer.data.parquet import read_parquet

        return read_parquet(raw, wanted, settings, MAX_UNPACKED), digest
    if kind == "a workbook":
        from analyzer.data.workbook import read_workbook

        return read_workbook(raw, wanted, settings), digest
    names = [*(column.name or "" for column in wanted), *(value for _, values in settings.where for value in values)]
    return read_text(decode(raw, names, settings), wanted, settings), digest


@lru_cache(1)
def _read_once(stream: BinaryIO) -> bytes:
    """A case may be loaded several times in one run, but a pipe can be read only once."""
    return stream.read(MAX_BYTES + 1)


def _load(folder: Path, settings: Settings) -> bytes:
    too_large = settings.error("data", f"{settings.data} is over the size limit of 1 GiB; keep only the columns needed")
    path = _locate(folder, settings.data)
    try:
        if settings.data == STANDARD_INPUT:
            if not hasattr(sys.stdin, "buffer") or sys.stdin.isatty():
                raise settings.error("data", "'-' means standard input, but nothing is piped in")
            raw = _read_once(sys.stdin.buffer)
        elif (size := path.stat().st_size) > MAX_BYTES:
            raise too_large
        else:
            with path.open("rb") as stream:
                raw = stream.read(size or MAX_BYTES + 1)  # A pipe has no size.
    except FileNotFoundError:
        nearest = suggestion(path.name, (other.name for other in path.parent.glob("*.*")))
        raise settings.error("data", f"there is no file {path}.{nearest}") from None
    except OSError as error:
        raise settings.error("data", f"cannot read {path}: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise too_large
    return raw


def _locate(folder: Path, name: str) -> Path:
    """A case file written on Windows may part its folders with backslashes."""
    path = folder / name
    try:
        others = (path, folder / name.replace("\\", "/"), Path(name).expanduser())
        return next((other for other in others[: 2 + name.startswith("~")] if other.exists()), path)
    except (OSError, RuntimeError):
        return path


def _unpacked(raw: bytes, settings: Settings) -> bytes:
    """The text or workbook inside any compression or archive."""
    import lzma

    has_member = False
    for _ in range(4):
        try:
            if module := next((name for start, name in _COMPRESSED.items() if raw.startswith(start)), None):
                with import_module(module).open(io.BytesIO(raw)) as stream:
                    raw = _read_within_limit(stream, settings)
            elif raw.startswith(_ZIP) and (member := _member(raw, settings)) is not None:
                raw, has_member = member, True
            elif settings.member and not has_member:
                raise settings.error("member", f"applies to zip archives, but {settings.data} is not one")
            else:
                return raw
        except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, UnicodeError) as error:
            cause = f"{settings.data} is damaged or needs a password ({error})"
            raise settings.error("data", f"{cause}; save it again") from None
    raise settings.error("data", f"{settings.data} holds archives within archives; unpack it first")


def _too_large(settings: Settings) -> InputError:
    return settings.error("data", f"{settings.data} unpacks to over the size limit of 512 MiB; give it as plain CSV")


def _read_within_limit(stream: io.BufferedIOBase, settings: Settings) -> bytes:
    content = io.BytesIO()
    while part := stream.read(2**20):
        if content.write(part) and content.tell() > MAX_UNPACKED:
            raise _too_large(settings)
    return content.getvalue()


def _member(raw: bytes, settings: Settings) -> bytes | None:
    """The table in a zip archive, or None if the archive is itself a workbook."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if not _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
                raise _too_large(settings)
            return None
        paths = [PurePosixPath(part.filename) for part in archive.infolist() if not part.is_dir()]
        names = [str(path) for path in paths if not path.name.startswith(".") and path.parts[0] != "__MACOSX"]
        if settings.member:
            found = [name for name in names if settings.member in (name, PurePosixPath(name).name)]
        else:
            found = [name for name in names if name.lower().endswith(_TABLE_SUFFIXES)] or names
        if len(found) != 1:
            problem = "is ambiguous: it holds several tables" if found else "holds no such table"
            listing = ", ".join(map(shown, (found or names)[:20])) or "none"
            raise settings.error("member", f"{settings.data} {problem}. Set `member` to one of its files: {listing}")
        part = next(part for part in archive.infolist() if str(PurePosixPath(part.filename)) == found[0])
        if part.file_size > MAX_UNPACKED:
            raise _too_large(settings)
        return archive.read(part)
