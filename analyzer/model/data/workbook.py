"""xlsx: find the worksheet and read the values that were saved in it."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from analyzer.errors import InputError
from analyzer.model.data.cells import State, folded, shown
from analyzer.model.data.collector import Collector
from analyzer.model.data.layout import Row, Wanted, filled, find_layout, head_length, named_header
from analyzer.model.data.options import Settings, suggestion

MAX_UNPACKED = 2**29
MAX_SHEET_ROWS = 2**20


def collect_workbook(raw: bytes, wanted: Sequence[Wanted], settings: Settings) -> tuple[Collector, list[Row], str]:
    """All the rows, the first rows as they stand, and the name of the sheet."""
    for option in ("encoding", "delimiter"):
        if getattr(settings, option) is not None:
            raise settings.error(option, f"applies to text files, but {settings.data} is a workbook")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions, which hold no values.
            return _collect(raw, wanted, settings)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook can make openpyxl raise nearly anything.
        cause = f"{settings.data} is damaged or is not an xlsx workbook ({error}); save it again as xlsx or CSV"
        raise settings.error("data", cause) from None


def _open(raw: bytes, *, values: bool) -> Any:
    from openpyxl import load_workbook

    return load_workbook(io.BytesIO(raw), read_only=True, data_only=values, keep_links=False)


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table short.
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        if number == MAX_SHEET_ROWS:
            raise ValueError("it has more rows than a worksheet can hold")
        yield ["" if cell is None else cell for cell in row]


def _collect(raw: bytes, wanted: Sequence[Wanted], settings: Settings) -> tuple[Collector, list[Row], str]:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
            raise settings.error("data", f"{settings.data} unpacks to over the size limit of 512 MiB; save it as CSV")
    sheets = _open(raw, values=True).worksheets
    sheet = _choose_sheet(sheets, wanted[0].name, settings)
    head = list(islice(_rows(sheet), head_length(settings)))
    titles = ", ".join(shown(other.title) for other in sheets)
    hint = f". That is sheet {shown(sheet.title)}; `sheet` chooses among {titles}" * (len(sheets) > 1)
    layout = find_layout(head, wanted, settings, hint)
    collector = Collector(layout, wanted, settings, delimited=False)
    collector.add_rows(islice(_rows(sheet), layout.header_row, None))
    _refuse_unsaved_formulas(raw, sheet.title, collector)
    return collector, head, sheet.title


def _choose_sheet(sheets: list[Any], name: str | None, settings: Settings) -> Any:
    titles = [sheet.title for sheet in sheets]
    if (chosen := settings.sheet) is not None:
        for sheet in sheets:
            if folded(sheet.title) == folded(chosen) and (sheet.title == chosen or chosen not in titles):
                return sheet
        if chosen.isdecimal() and 1 <= float(chosen) <= len(sheets):
            return sheets[int(chosen) - 1]
        cause = f"{settings.data} has no sheet {chosen!r}.{suggestion(chosen, titles)}"
        raise settings.error("sheet", f"{cause} Its sheets are {', '.join(map(shown, titles))}")
    heads = [(sheet, list(islice(_rows(sheet), head_length(settings)))) for sheet in sheets]
    used = [sheet for sheet, head in heads if any(map(filled, head))] or sheets[:1]
    named = [sheet for sheet, head in heads if named_header(head, name, settings)]
    found = [sheet for sheet in named or used if sheet.sheet_state == "visible"] or named or used
    if len(found) > 1 and (named or name is None or name.isdecimal()):
        listed = ", ".join(shown(sheet.title) for sheet in found)
        raise settings.error("sheet", f"{settings.data} is ambiguous: the column may be on {listed}. Set `sheet`")
    return found[0]


def _refuse_unsaved_formulas(raw: bytes, title: str, collector: Collector) -> None:
    """A formula that no spreadsheet has calculated looks like an empty cell, and must not pass for one."""
    empty = set(collector.skipped.get("blank", ()))
    for column in collector.cells:
        for rows, cells in zip(collector.rows, column, strict=True):
            empty.update(rows[cells.state == State.EMPTY].tolist())
    empty -= {*collector.totals, *collector.named_totals, *collector.statistics}
    if not empty:
        return
    settings = collector.settings
    formulas, values = (_open(raw, values=saved)[title] for saved in (False, True))
    values.reset_dimensions()
    for number, (row, saved) in enumerate(islice(zip(_rows(formulas), values.rows, strict=False), max(empty)), 1):
        for place in collector.layout.positions if number in empty else ():
            # A formula whose result is empty text is saved with the type "str".
            if place < len(row) and row[place] != "" and saved[place].value is None and saved[place].data_type == "n":
                cause = f"row {number} of {settings.data} holds a formula with no saved value"
                raise settings.error("data", f"{cause}. Open the file in a spreadsheet and save it, or set `skip_rows`")
