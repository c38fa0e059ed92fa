"""Synthetic tables in each format, and the misreads that a format invites."""

import bz2
import datetime
import gzip
import io
import lzma
import struct
import subprocess
import sys
import zipfile

import openpyxl
import pyarrow
import pyarrow.parquet
import pytest
import xlsxwriter
import xlwt

from analyzer.data import formats, read_data_law
from analyzer.errors import InputError

UNITS = [25, 1.234, 16, 40]
ROWS = [["date", "units"], *([datetime.date(2025, 1, day), units] for day, units in enumerate(UNITS, 6))]
TEXT = "".join(f"{date},{units}\n" for date, units in ROWS).encode()


@pytest.fixture
def read(tmp_path):
    def read(content, **table):
        (tmp_path / "sales").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_data_law({"data": "sales", "column": "units", **table}, tmp_path)

    return read


def written(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def zipped(members):
    def write(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return written(write)


def xlsx(change=lambda sheet: None, rows=ROWS):
    def write(stream):
        with xlsxwriter.Workbook(stream, {"default_date_format": "dd/mm/yy"}) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
            change(sheet)

    return written(write)


def xls(hidden=()):
    book = xlwt.Workbook()
    book.add_sheet("Notes").write(0, 0, "none")
    sheet = book.add_sheet("Sales")
    for number, (date, units) in enumerate(ROWS):
        sheet.write(number, 0, date, xlwt.easyxf(num_format_str="dd/mm/yy"))
        sheet.write(number, 1, units)
        sheet.row(number).hidden = number in hidden
    return written(book.save)


def ods(hidden=()):
    kinds = {str: 'string" office:string-value', datetime.date: 'date" office:date-value'}
    cell = '<table:table-cell office:value-type="{}="{}"/>'.format
    rows = "".join(
        "<table:table-row"
        + ' table:visibility="filter"' * (number in hidden)
        + ">"
        + "".join(cell(kinds.get(type(item), 'float" office:value'), item) for item in row)
        + "</table:table-row>"
        for number, row in enumerate(ROWS)
    )
    content = f'<office:document-content><table:table table:name="S">{rows}</table:table></office:document-content>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def parquet():
    dates, units = zip(*ROWS[1:], (datetime.date(2025, 1, 9), None), strict=True)
    table = pyarrow.table({"date": dates, "tags": [[1]] * 5, "units": units})
    return written(lambda stream: pyarrow.parquet.write_table(table, stream))


FORMATS = {
    "gz": lambda: gzip.compress(TEXT),
    "bz2": lambda: bz2.compress(TEXT),
    "xz": lambda: lzma.compress(TEXT),
    "zip": lambda: zipped({"out/s.csv": TEXT, "__MACOSX/out/._s.csv": "x", "README.txt": "x"}),
    "zipped workbook": lambda: zipped({"s.xlsx": xlsx()}),
    "xlsx": xlsx,
    "xls": xls,
    "ods": ods,
    "parquet": parquet,
}


@pytest.mark.parametrize("make", FORMATS.values(), ids=FORMATS)
def test_each_format_gives_the_table_and_a_clear_error_when_cut_short(read, make):
    content = make()
    fit = read(content, date_column="date", per="day")
    assert (fit.sample.values.tolist(), fit.source.dates) == (UNITS, ("2025-01-06", "2025-01-09"))
    with pytest.raises(InputError, match="damaged"):
        read(content[: len(content) // 3])


@pytest.mark.parametrize("make", [FORMATS[name] for name in ("gz", "zip", "xlsx", "ods", "parquet")])
def test_the_limit_on_unpacked_size(read, monkeypatch, make):
    monkeypatch.setattr(formats, "MAX_UNPACKED", 50)
    with pytest.raises(InputError, match="size limit"):
        read(make())


def test_a_nearly_empty_sheet_of_vast_extent_is_refused(read):
    with pytest.raises(InputError, match="size limit"):
        read(xlsx(lambda sheet: sheet.write(1_000_000, 16_000, 1)))
    with zipfile.ZipFile(io.BytesIO(ods())) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    vast = b'<table:table-row table:number-rows-repeated="99000000">'
    with pytest.raises(InputError, match="size limit"):
        read(zipped(parts | {"content.xml": parts["content.xml"].replace(b"<table:table-row>", vast)}))


def test_an_archive_of_several_tables(read):
    content = zipped({"a.csv": "units\n1\n", "b.csv": "units\n2\n"})
    with pytest.raises(InputError, match=r"ambiguous.*`member`.*'a.csv', 'b.csv'"):
        read(content)
    assert read(content, member="b.csv").sample.values.tolist() == [2]


def test_formulas_saved_as_zero_are_refused_and_those_with_results_are_read(read):
    with pytest.raises(InputError, match=r"row 3 .*formula"):
        read(xlsx(lambda sheet: sheet.write_formula("B3", "=B2*2")))
    assert read(xlsx(lambda sheet: sheet.write_formula("B3", "=B2*2", None, 50))).sample.values[1] == 50


def test_a_declared_totals_row_is_skipped_whatever_it_holds(read):
    book = openpyxl.Workbook()
    for row in [["shop", "units"], ["a", 3], ["b", 9], ["c", 4], ["d", 5]]:
        book.active.append(row)
    book.active.add_table(openpyxl.worksheet.table.Table(displayName="T", ref="A1:B5", totalsRowCount=1))
    assert read(written(book.save)).sample.values.tolist() == [3, 9, 4]


@pytest.mark.parametrize(
    "make", [lambda: xlsx(lambda sheet: sheet.set_row(2, options={"hidden": True})), lambda: ods([2]), lambda: xls([2])]
)
def test_hidden_rows_are_read_with_a_warning(read, make):
    fit = read(make())
    assert fit.sample.values.tolist() == UNITS
    assert any("hidden or filtered out (row 3)" in note for note in fit.notes)


def test_error_values_are_not_taken_for_empty_cells(read):
    book = xlwt.Workbook()
    sheet = book.add_sheet("S")
    sheet.write(0, 0, "units")
    sheet.write(1, 0, 4)
    sheet.row(2).set_cell_error(0, "#DIV/0!")
    sheet.write(3, 0, 5)
    with zipfile.ZipFile(io.BytesIO(ods())) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    broken = b'"string" office:string-value="" calcext:value-type="error"'
    parts["content.xml"] = parts["content.xml"].replace(b'"float" office:value="1.234"', broken)
    for content in (written(book.save), zipped(parts)):
        with pytest.raises(InputError, match=r"row 3 .*not a number"):
            read(content, blank="zero")


def test_a_merged_header_is_ambiguous(read):
    rows = [["date", "", ""], ["a", 1, 5], ["b", 2, 9]]
    with pytest.raises(InputError, match=r"ambiguous: columns 2 and 3"):
        read(xlsx(lambda sheet: sheet.merge_range("B1:C1", "units"), rows))
    content = "date,units,\n,plan,actual\n2025-01-06,1,5\n2025-01-07,2,9\n"
    with pytest.raises(InputError, match=r"ambiguous.*merged header over 'plan' and 'actual'"):
        read(content)
    assert read(content, column="actual", date_column="date", per="day").sample.values.tolist() == [5, 9]


@pytest.mark.parametrize(
    ("content", "table", "expected"),
    [
        ("date,2,1\n2025-01-06,25,3\n2025-01-07,80,4\n", {"column": 1}, [3, 4]),
        ("shop,101,205\na,25,3\nb,80,4\n", {"column": "205"}, [3, 4]),
        ("day,units\na,9999.0\nb,3\nc,9999\n", {"missing": [9999]}, [3]),
        ("day;units\na;9.999\nb;3,5\nc;-1,00\n", {"missing": "9999,-1"}, [3.5]),
        ('"units" "price"\n"1" 25 2\n"2" 80 3\n', {}, [25, 80]),
        ('"units","price"\n"mon",25,2.5\n"tue",80,3\n', {}, [25, 80]),
        ('"units"\n"1" 25\n"2" 80\n', {}, [25, 80]),
        ("units\tprice\nmon\t25\t2\ntue\t80\t3\n", {}, [25, 80]),
        ("day;units\na;58,5 kg\nb;0\nc;1.200 KG\n", {}, [58.5, 0, 1200]),
        ("day,units\na,1 box\nb,12 boxes\n", {}, [1, 12]),
        ("day;units\na;58,-\nb;1.200,– €\n", {}, [58, 1200]),
        ('units,address\n25,"Unit B\n12, High Street"\n80,"Unit C\n3, Low Road"\n', {}, [25, 80]),
        ("day,units\na,25\nb,80,,Sum,105\n", {}, [25, 80]),
    ],
)
def test_ordinary_files_are_read(read, content, table, expected):
    assert read(content, **table).sample.values.tolist() == expected


@pytest.mark.parametrize(
    ("content", "table", "message"),
    [
        ("day,units,note\na,25,\nb,1,250,\nc,80,\n", {}, "row 3 .*ambiguous"),
        ("day,units,note\na,25\nb,1,250\nc,80\n", {}, "row 3 .*ambiguous"),
        ("day,units,note\na,25,\nb,1,250\nc,80,rain\n", {}, "row 3 .*ambiguous"),
        ("day,cost,units,note\na,900,25,\nb,1,250,30,\nc,800,80,\n", {}, "row 3 .*ambiguous"),
        ("who,price,units,note\nAl,2,25,\nLee, Jo,3,80,\nBo,2,9,\n", {}, "row 3 .*ambiguous"),
        ("who,sku,units\nAl,A,25\nLee, Jo,A,80\nBo,A,9\n", {"where": {"sku": "A"}}, "row 3 .*ambiguous"),
        ("id,units\n1,25,5\n2,80,5\n3,16,5\n", {}, "row 2 .*3 cells"),
        ("shop,2,1\na,25,3\nb,80,4\n", {"column": 2}, "row 1 .*ambiguous.*header_row"),
        ("day,units\na,58 kg\nb,900 g\nc,3 kg\n", {}, r"mixes the units kg \(row 2\) and g \(row 3\)"),
        ("day,units\na,58k\nb,90k\nc,3k\n", {}, "not a number"),
    ],
)
def test_what_could_be_misread_is_refused(read, content, table, message):
    with pytest.raises(InputError, match=message):
        read(content, **table)


def test_one_no_among_blank_stock_out_flags_drops_no_row(read):
    fit = read("units,out\n5,\n9,yes\n4,no\n8,\n3,\n", stockout_column="out")
    assert fit.sample.censored.tolist() == [False, True, False, False, False]


def test_a_short_text_file_loads_no_heavy_reader(tmp_path):
    (tmp_path / "s.csv").write_bytes(TEXT)
    code = "import sys, analyzer.data as data; data.read_columns('s.csv', ['units']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert {"pyarrow", "python_calamine", "pandas"}.isdisjoint(loaded.stdout.split())


def test_a_formula_that_fills_the_gap_of_a_day_is_no_total(read):
    filled = xlsx(lambda sheet: sheet.write_formula(3, 1, "=AVERAGE(B2:B3)", None, 13.117))
    assert read(filled).sample.values.tolist() == [25, 1.234, 13.117, 40]
    with pytest.raises(InputError, match=r"row 4 .*never calculated"):
        read(xlsx(lambda sheet: sheet.write_formula(3, 1, "=AVERAGE(B2:B3)")))


def test_a_binary_workbook(read):
    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + bytes([len(body)]) + body

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    cells = [record(6, bytes(8) + wide("units")), *(record(5, bytes(8) + struct.pack("<d", each)) for each in UNITS)]
    rows = b"".join(record(0, struct.pack("<I", number) + bytes(13)) + cell for number, cell in enumerate(cells))
    parts = {
        "[Content_Types].xml": "<Types/>",
        "_rels/.rels": '<Relationships><Relationship Id="b" Target="xl/workbook.bin" Type="http://schemas.'
        'openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>',
        "xl/_rels/workbook.bin.rels": '<Relationships><Relationship Id="s" Target="worksheets/s.bin" Type="http://'
        'schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"/></Relationships>',
        "xl/workbook.bin": record(156, bytes(8) + wide("s") + wide("Sales")) + record(144) + record(132),
        "xl/worksheets/s.bin": record(148, struct.pack("<4I", 0, 4, 0, 0)) + record(145) + rows + record(146),
    }
    fit = read(zipped(parts))
    assert (fit.sample.values.tolist(), fit.source.sheet) == (UNITS, "Sales")
    assert any("hidden rows cannot be told" in note for note in fit.notes)
