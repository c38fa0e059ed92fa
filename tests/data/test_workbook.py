import datetime

import openpyxl
import pytest

from analyzer.data import read_data_law
from analyzer.errors import InputError


@pytest.fixture
def read(tmp_path):
    def read(sheets, **table):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "s.xlsx")
        return read_data_law({"data": "s.xlsx", "column": "sales", **table}, tmp_path)

    return read


def test_finds_the_sheet_and_the_header(read):
    rows = [["Report"], [], [None, "Sales", "out"], [None, 1.234, False], [], [None, "2,5", True], [None, 7, False]]
    fit = read({"Cover": [["Notes"]], "Data": [*rows, ["Total", "=SUM(B4:B7)"]]}, stockout_column="out")
    assert fit.sample.values.tolist() == [1.234, 2.5, 7]
    assert fit.sample.censored.tolist() == [False, True, False]
    assert (fit.source.sheet, [group.rows for group in fit.source.skipped]) == ("Data", [(5,), (8,)])


def test_two_sheets_with_the_column_are_ambiguous(read):
    sheets = {"May": [["sales"], [1]], "June": [["sales"], [2]]}
    with pytest.raises(InputError, match=r"ambiguous.*'May', 'June'.*`sheet`"):
        read(sheets)
    assert read(sheets, sheet="june").demand.values.tolist() == read(sheets, sheet=2).demand.values.tolist() == [2]
    with pytest.raises(InputError, match="Did you mean 'June'"):
        read(sheets, sheet="Jun")


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (datetime.date(2025, 1, 2), "not a number"),
        (True, "not a number"),
        ("#REF!", "not a number"),
        ("=1+1", "formula"),
    ],
)
def test_cells_that_are_not_numbers_name_their_row(read, cell, message):
    with pytest.raises(InputError, match=f"row 3 .*{message}"):
        read({"A": [["sales"], [1], [cell], [3]]})


def test_a_damaged_workbook(tmp_path):
    (tmp_path / "s.xlsx").write_bytes(b"PK\x03\x04 and no more")
    with pytest.raises(InputError, match="damaged"):
        read_data_law({"data": "s.xlsx", "column": "sales"}, tmp_path)
