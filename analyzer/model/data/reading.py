"""Read columns of numbers from a file. Each row below the header is used, listed as skipped, or named in an error."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from analyzer.errors import InputError
from analyzer.model.data.asides import find_asides, refuse_unlabelled_total
from analyzer.model.data.cells import LARGEST, SMALLEST, State, shown, tidy
from analyzer.model.data.collector import Cells, Collector
from analyzer.model.data.decimal_mark import settle_decimal_mark
from analyzer.model.data.decoding import decode, load
from analyzer.model.data.delimited import collect_text
from analyzer.model.data.layout import Row, Wanted, filled
from analyzer.model.data.options import Settings
from analyzer.model.data.result import ROWS_KEPT, Columns, Flags, Floats, Skipped, Source, Whole


def read_table(folder: Path, wanted: Sequence[Wanted], settings: Settings) -> Columns:
    if not settings.data or not wanted:
        raise settings.error("column" if settings.data else "data", "is needed")
    raw = load(_locate(folder, settings.data), settings)
    digest, notes = hashlib.sha256(raw).hexdigest(), []
    sheet = encoding = delimiter = None
    if raw.startswith(b"PK\x03\x04"):
        from analyzer.model.data.workbook import collect_workbook

        collector, head, sheet = collect_workbook(raw, wanted, settings)
    elif settings.sheet is not None:
        raise settings.error("sheet", f"applies to workbooks, but {settings.data} is a text file")
    else:
        text = decode(raw, [column.name or "" for column in wanted], settings)
        collector, head, delimiter = collect_text(text, wanted, settings)
        encoding = text.encoding
        if text.guessed:
            notes.append(f"The file is not UTF-8 and was read as {encoding}; the numbers do not depend on this.")
        del text
    del raw
    values, rows = _observations(collector, head, delimiter, notes)
    layout = collector.layout
    groups = [Skipped(why, len(at), tuple(sorted(at)[:ROWS_KEPT])) for why, at in collector.skipped.items() if at]
    skipped = tuple(sorted(groups, key=lambda group: group.rows))
    source = Source(
        settings.data, digest, layout.names, layout.header_row, len(rows), skipped, sheet, encoding, delimiter
    )
    account = f"skipped {source.rows_skipped:,}: {'; '.join(map(str, skipped))}" if skipped else "skipped none"
    if not len(rows):
        cause = f"column {shown(layout.names[0])} of {settings.data} holds no numbers"
        raise settings.error(wanted[0].option, cause + f"; {account}" * bool(skipped))
    if any(map(filled, head[: max(layout.header_row - 1, 0)])):
        notes.append(f"The header is row {layout.header_row}; what stands above it was not read.")
    place = f"{settings.data}, sheet {shown(sheet)}" if sheet else settings.data
    used = f"Used {len(rows):,} row{'s' * (len(rows) > 1)} of {', '.join(map(shown, layout.names))} in {place}"
    return Columns(values, rows, source, (f"{used}; {account}.", *notes))


def _locate(folder: Path, name: str) -> Path:
    """A case file written on Windows may part its folders with backslashes."""
    path = folder / name
    try:
        others = (path, folder / name.replace("\\", "/"), Path(name).expanduser())
        return next((other for other in others[: 2 + name.startswith("~")] if other.exists()), path)
    except (OSError, RuntimeError):
        return path


def _joined(parts: list[Cells]) -> Cells:
    whole = Cells(*(np.concatenate([getattr(part, name) for part in parts]) for name in ("state", "point", "comma")))
    parts.clear()
    return whole


def _observations(
    collector: Collector, head: Sequence[Row], delimiter: str | None, notes: list[str]
) -> tuple[tuple[Floats, ...], Whole]:
    settings, names = collector.settings, collector.layout.names
    rows = np.concatenate(collector.rows)
    columns = [_joined(parts) for parts in collector.cells]
    keep = np.ones(len(rows), bool)

    def skip(reason: str, which: Flags) -> None:
        collector.skipped[reason] += rows[which & keep].tolist()
        keep[which] = False

    for reason, which in find_asides(collector, rows, columns[0]):
        skip(reason, which)
    for index, (column, cells) in enumerate(zip(collector.wanted, columns, strict=True)):
        if len(bad := rows[keep & (cells.state == State.TEXT)]):
            raise _not_a_number(collector, index, bad)
        if column.flag and not (cells.point[keep] == 0).any():  # Only the stock-outs are marked.
            blank = cells.state == State.EMPTY
            cells.state[blank], cells.point[blank], cells.comma[blank] = State.NUMBER, 0, 0
    for name, cells in zip(names, columns, strict=True):
        skip(f"{shown(name)} is empty", cells.state == State.EMPTY)
        skip(f"{shown(name)} is marked as missing", cells.state == State.MISSING)
    if not keep.all():
        rows, columns = rows[keep], [Cells(c.state[keep], c.point[keep], c.comma[keep]) for c in columns]
    values = settle_decimal_mark(columns, rows, collector, head, delimiter, notes)
    for index, cells in enumerate(columns):
        _check_column(collector, index, values[index], rows)
        if len(long := rows[cells.state == State.LONG]):
            notes.append(
                f"In {shown(names[index])}, cells of more than 15 digits ({len(long):,}, the first in row {long[0]}) "
                "stand for the shortest decimal that gives the same 64-bit float."
            )
    if short := sorted(set(collector.short).intersection(rows.tolist())) if collector.short else []:
        rows_listed = Skipped("fewer cells than the header", len(short), tuple(short[:ROWS_KEPT]))
        notes.append(f"Some rows have {rows_listed}; the cells that they lack were taken to be the last ones.")
    refuse_unlabelled_total(values[0], rows, settings)
    return values, rows


def _not_a_number(collector: Collector, index: int, rows: Whole) -> InputError:
    column, settings, row = collector.wanted[index], collector.settings, int(rows[0])
    text = collector.texts[index][row]
    cause = f"row {row} of {settings.data} has {shown(text)} in column {shown(collector.layout.names[index])}"
    others = f" (nor are {len(rows) - 1:,} more cells)" * (len(rows) > 1)
    if not tidy(text).strip("-—$€£ "):
        problem = (
            f"which is ambiguous: a dash may be zero or no value. Write 0, or set missing = [{shown(text.strip())}]"
        )
    elif column.flag:
        problem = f"which is not a yes or a no{others}. Write 1 or 0"
    else:
        problem = f"which is not a number{others}. Correct it, or list it in `missing`, or the row in `skip_rows`"
    return settings.error(column.option, f"{cause}, {problem}")


def _check_column(collector: Collector, index: int, values: Floats, rows: Whole) -> None:
    column, settings = collector.wanted[index], collector.settings
    place = f"column {shown(collector.layout.names[index])} of {settings.data}"
    if len(currencies := collector.currencies[index]) > 1:
        listed = " and ".join(f"{sign} (row {row})" for sign, row in currencies.items())
        raise settings.error(column.option, f"{place} mixes the currencies {listed}; convert them to one")
    size = np.abs(values)
    wrong = (values != 0) & ((values != 1) if column.flag else ~((size >= SMALLEST) & (size <= LARGEST)))
    if wrong.any():
        allowed = "a stock-out is marked 1 or 0" if column.flag else f"sizes must lie in [{SMALLEST}, {LARGEST}]"
        raise settings.error(column.option, f"row {rows[wrong][0]} has {values[wrong][0]:g} in {place}, but {allowed}")
