"""What a worksheet says beyond its values: formulas, errors, declared totals and hidden rows."""

from __future__ import annotations

import html
import io
import posixpath
import re
import struct
import zipfile
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from xml.etree import ElementTree

_TAG = rb"<(?:\w+:)?"
_CELL_NAME = re.compile(_TAG + rb'c\s[^>]*?\br="([A-Z]+)(\d+)"')
_FORMULA = re.compile(_TAG + rb"f[\s>/]")
_SPECIAL_CELL = re.compile(
    _TAG + rb'c\s(?=[^>]*?\br="(?P<column>[A-Z]+)(?P<row>\d+)")(?P<attributes>[^>]*)(?<!/)>\s*'
    rb"(?P<formula>" + _TAG + rb"f\b[^>]*?(?:/>|>(?P<text>[^<]*)</[^>]*>))?\s*(?:" + _TAG + rb"v>(?P<value>[^<]*))?"
)
_HIDDEN_ROW = re.compile(_TAG + rb'row\s(?=[^>]*?\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')
# A file stores the English names of functions, whatever the language of the spreadsheet.
_AGGREGATE = re.compile(
    rb"(?:ROUND\()?(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|MIN|MAX|COUNTA?|STDEV[.\w]*)\((?:\d+,)?([A-Z]+)(\d+):\1(\d+)\)(?:,\d\))?"
)
_OPEN_CELL = re.compile(rb"<table:(?:covered-)?table-cell\b[^>]*>(?:<text:p)?")


@dataclass
class Markup:
    """Rows count from 1 and columns from 0. The mappings are by column."""

    is_known: bool = True
    extent: tuple[int, int] = (0, 0)
    hidden: list[int] = field(default_factory=list)
    totals: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    uncalculated: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    errors: dict[tuple[int, int], str] = field(default_factory=dict)


def read_markup(archive: zipfile.ZipFile, title: str) -> Markup:
    """Of the sheet `title` in an xlsx or ods file. That of an xlsb file is not known."""
    if "content.xml" in archive.namelist():
        return _read_open_document(archive.read("content.xml"), title)
    book = next((name for name in archive.namelist() if name.endswith("workbook.xml")), None)
    if book is None:
        return Markup(is_known=False)
    root = ElementTree.fromstring(archive.read(book))
    sheet = next(sheet for sheet in root.iterfind(".//{*}sheet") if sheet.get("name") == title)
    part = _links(archive, book)[next(value for name, value in sheet.attrib.items() if name.endswith("}id"))]
    content, markup = archive.read(part), Markup()
    rows, letters = 0, set()
    for start in range(0, len(content), 2**22):  # In pieces, to hold few matches at a time.
        names = _CELL_NAME.findall(content, start, start + 2**22 + 1000)
        letters |= {name for name, _ in names}
        rows = max([rows, *(int(row) for _, row in names)])
    markup.extent = rows, max(map(_place, letters), default=0) + 1
    markup.hidden = list(map(int, _HIDDEN_ROW.findall(content))) if b"hidden=" in content else []
    if b't="e"' in content or _FORMULA.search(content):
        is_stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in root.iterfind(".//{*}calcPr"))
        _read_formulas(content, is_stale, markup)
    for name in _links(archive, part).values():
        if "tables/" in name and name in archive.namelist():
            table = ElementTree.fromstring(archive.read(name))
            if ends := re.fullmatch(rb"([A-Z]+)\d+:([A-Z]+)(\d+)", table.get("ref", "").encode()):
                for place in range(_place(ends[1]), min(_place(ends[2]) + 1, markup.extent[1])):
                    markup.totals[place] += [int(ends[3])] * (table.get("totalsRowCount", "0") != "0")
    return markup


def _read_formulas(content: bytes, is_stale: bool, markup: Markup) -> None:
    """A library that cannot calculate saves no result, or saves 0 and marks the workbook as stale."""
    zeros: dict[int, list[int]] = defaultdict(list)
    calculated: Counter[int] = Counter()
    for cell in _SPECIAL_CELL.finditer(content):
        if not cell["formula"] and b't="e"' not in cell["attributes"]:
            continue
        row, place, value = int(cell["row"]), _place(cell["column"]), cell["value"] or b""
        over = _AGGREGATE.fullmatch((cell["text"] or b"").replace(b"$", b"").replace(b" ", b"").upper())
        if over and over[1] == cell["column"]:
            markup.totals[place].append(row)
        if b't="e"' in cell["attributes"]:
            markup.errors[row, place] = html.unescape(value.decode()) or "#VALUE!"
        elif not value and b't="str"' not in cell["attributes"]:  # The type "str" marks a result of empty text.
            markup.uncalculated[place].append(row)
        elif value in (b"0", b"0.0"):
            zeros[place].append(row)
        elif not over or over[1] != cell["column"]:
            calculated[place] += 1
    for place, rows in zeros.items() if is_stale else ():
        if len(set(rows) - set(markup.totals[place])) >= calculated[place]:  # Among many results, some are truly 0.
            markup.uncalculated[place] += rows


def _place(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _links(archive: zipfile.ZipFile, part: str) -> dict[str, str]:
    """The parts that `part` refers to, by their ids."""
    folder, name = posixpath.split(part)
    listing = posixpath.join(folder, "_rels", f"{name}.rels")
    links = ElementTree.fromstring(archive.read(listing)) if listing in archive.namelist() else ()
    return {
        link.get("Id", ""): posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/")
        for link in links
    }


def open_document_extents(archive: zipfile.ZipFile) -> list[tuple[int, int]]:
    """Of each sheet of an ods file that repeats rows or cells, as a few bytes can do for billions."""
    content = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    sheets = content.split(b"<table:table ")[1:]
    return [_read_open_sheet(sheet).extent for sheet in sheets if re.search(rb'-repeated="\d{3}', sheet)]


def _read_open_document(content: bytes, title: str) -> Markup:
    for sheet in content.split(b"<table:table ")[1:]:
        if html.unescape(_attribute(sheet[: sheet.find(b">")], b"table:name").decode()) == title:
            return _read_open_sheet(sheet)
    return Markup(is_known=False)


def _read_open_sheet(sheet: bytes) -> Markup:
    markup, number = Markup(), 1
    for row in sheet.split(b"<table:table-row")[1:]:
        if row.startswith((b"s", b"-")):  # A group of rows.
            continue
        opening, place, width = row[: row.find(b">")], 0, 0
        repeats = _count(opening, b"rows-repeated")
        for cell in _OPEN_CELL.findall(row):
            if b'value-type="error"' in cell:
                markup.errors[number, place] = "#VALUE!"
            elif b"table:formula" in cell and b"value-type" not in cell and b"<text:p" not in cell:
                markup.uncalculated[place].append(number)
            place += _count(cell, b"columns-repeated")
            width = place if b"value-type" in cell else width
        if width:
            markup.extent = number + repeats - 1, max(markup.extent[1], width)
            if _attribute(opening, b"table:visibility") in (b"collapse", b"filter"):
                markup.hidden += range(number, min(number + repeats, 2**20))
        number += repeats
    return markup


def _count(tag: bytes, name: bytes) -> int:
    return int(digits) if (digits := _attribute(tag, name)[:20]).isdigit() else 1


def _attribute(tag: bytes, name: bytes) -> bytes:
    return tag.partition(name + b'="')[2].partition(b'"')[0]


def read_old_markup(raw: bytes, title: str) -> Markup:
    """Of the sheet `title` in an xls file. Calamine shows neither its hidden rows nor its errors, but xlrd does."""
    import xlrd

    options = {"formatting_info": True, "on_demand": True, "ragged_rows": True, "ignore_workbook_corruption": True}
    try:
        sheet = xlrd.open_workbook(file_contents=raw, logfile=io.StringIO(), **options).sheet_by_name(title)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError, AssertionError, LookupError, ValueError, struct.error):
        return Markup(is_known=False)
    markup = Markup(hidden=sorted(row + 1 for row, about in sheet.rowinfo_map.items() if about.hidden))
    for row in range(sheet.nrows):
        for place, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                markup.errors[row + 1, place] = xlrd.error_text_from_code.get(sheet.cell_value(row, place), "#VALUE!")
    return markup
