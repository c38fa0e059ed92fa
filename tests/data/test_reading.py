"""Text files as people save them. All the data here are synthetic."""

import hashlib
import json

import pytest

from analyzer.data import OPTIONS, formats, read_columns, read_data_law
from analyzer.errors import InputError

CLEAN = [12, 1250.5, 0, 7.25]


@pytest.fixture
def read(tmp_path):
    def read(content, **table):
        (tmp_path / "s.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_data_law({"data": "s.csv", "column": "sales", **table}, tmp_path, "demand")

    return read


def values(fit):
    return fit.demand.values.tolist()


PLAIN = "day,sales\na,12\nb,1250.5\nc,0\nd,7.25\n"
SAME = {
    "plain": PLAIN,
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-be"),
    "utf-32": PLAIN.encode("utf-32"),
    "code page": PLAIN.replace("a,", "Café,").encode("cp1252"),
    "windows": PLAIN.replace("\n", "\r\n") + "\x1a",
    "old mac": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "pipes": PLAIN.replace(",", " | "),
    "spaces": PLAIN.replace(",", "   "),
    "declared": "sep=:\n" + PLAIN.replace(",", ":"),
    "german": "day;sales\na;12\nb;1.250,5\nc;0\nd;7,25\n",
    "french": "day;sales\na;12\nb;1\u202f250,5\nc;0\nd;7,25\n",
    "swiss": "day;sales\na;12\nb;1'250.5\nc;0\nd;7.25\n",
    "american": 'day,sales\na,$12\nb,"$1,250.50"\nc,$0\nd,$7.25',
    "one column": "sales\n12\n1250,5\n0\n7,25\n",
    "title": "Sales\nExported today, by the till\n\n" + PLAIN,
    "title with the name": "product,sales\nday,sales,shop\na,12,x\nb,1250.5,x\nc,0,x\nd,7.25,x\n",
    "case and spacing": PLAIN.replace("sales", " SALES\u00a0"),
    "numpy header": "# sales,day\n1.2e1,a\n1.2505E+03,b\n0e0,c\n+7.25,d\n",
    "units": PLAIN.replace("sales\n", "sales\n-,kg\n"),
    "comment": PLAIN.replace("c,0", "# checked\nc,0"),
    "joined files": PLAIN.replace("c,0", "day,sales\nc,0"),
    "footer": PLAIN + "Total,1269.75\nMean,317.4\n\nSource: the till\n",
    "subtotals": "day,sales\na,12\nb,1250.5\nMay total,1262.5\nc,0\nd,7.25\nJune total,7.25\n",
    "a shop called total": "shop,sales\na,12\nTotal Wine,1250.5\nc,0\nTotal Wine,7.25\n",
    "order numbers": "order,sales\n#1,12\n#2,1250.5\n#3,0\n#4,7.25\n",
    "quoted lines": PLAIN.replace("b,", '"two\nlines, ""b""",'),
    "trailing delimiters": PLAIN.replace("5\n", "5,,\n"),
    "kept as text": 'day,sales\na,\'12\nb,="1250.5"\nc,０\nd,\u200b7.25\n',
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_reads_as_the_clean_file(read, content):
    assert values(read(content)) == CLEAN


@pytest.mark.parametrize(("name", "page"), [("Größe", "cp1252"), ("спрос", "cp1251"), ("需要", "cp932")])
def test_the_column_name_picks_the_code_page(read, name, page):
    assert values(read(PLAIN.replace("sales", name).encode(page), column=name)) == CLEAN


def test_every_row_is_accounted_for(read):
    content = "Title\nday,sales\na,1\n\nb,NA\nc,\nd,-999\ne,2\nf,3\nTotal,6\n"
    fit = read(content, missing=["-999"], skip_rows=[9])
    assert values(fit) == [1, 2]
    assert {group.reason: group.rows for group in fit.source.skipped} == {
        "blank": (4,),
        "'sales' is marked as missing": (5, 7),
        "'sales' is empty": (6,),
        "listed in skip_rows": (9,),
        "a total": (10,),
    }
    summary = json.loads(json.dumps(fit.summary()))
    assert (summary["rows_used"], summary["rows_skipped"], summary["header_row"]) == (2, 6, 2)
    assert summary["sha256"] == hashlib.sha256(content.encode()).hexdigest()
    assert "not a proof about the market" in fit.notes[-1]


@pytest.mark.parametrize(
    ("content", "option", "readings"),
    [
        ("day;sales\na;1.234\nb;987\n", "decimal", {".": [1.234, 987], ",": [1234, 987]}),
        ("day;sales\na;1,234\nb;2,500\n", "decimal", {".": [1234, 2500], ",": [1.234, 2.5]}),
        ("sales\n1.234\n987\n", "decimal", {".": [1.234, 987], ",": [1234, 987]}),
        ("id;sales\n999;1.234\n1000;2.500\n10000;12\n", "decimal", {",": [1234, 2500, 12]}),
        ("sales\n1\n2\n3\n4\n5\n15\n", "last_row", {6: [1, 2, 3, 4, 5], 7: [1, 2, 3, 4, 5, 15]}),
        ("sales,sales\n1,2\n", "column", {2: [2]}),
        ("day,sales\na,-\nb,3\nc,4\n".replace("a,-", "z,2\na,-"), "missing", {"-": [2, 3, 4]}),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, content, option, readings):
    with pytest.raises(InputError, match=f"(?s)ambiguous.*{option}"):
        read(content)
    for choice, expected in readings.items():
        assert values(read(content, **{option: choice})) == expected


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("sales;price\n1.234;2,5\n987;3\n", [1234, 987]),
        ("sales;price\n1.234;2.5\n987;3\n", [1.234, 987]),
        ("sales;other\n316.307;65556\n128.633;8773\n43.651;103376\n", [316.307, 128.633, 43.651]),
        ("sales;other\n316,307;65556\n128,633;8773\n43,651;103376\n", [316.307, 128.633, 43.651]),
        ('sales\n"1,234"\n987\n"2,000"\n"11,500"\n', [1234, 987, 2000, 11500]),
    ],
)
def test_the_rest_of_the_table_settles_the_decimal_mark_and_a_note_says_so(read, content, expected):
    fit = read(content)
    assert values(fit) == expected
    assert any("was read as" in note for note in fit.notes)


@pytest.mark.parametrize(
    ("content", "table", "message"),
    [
        (PLAIN, {"column": "sale"}, "Did you mean 'sales'.*'day', 'sales'"),
        (PLAIN, {"column": None}, "is needed.*'day', 'sales'"),
        (PLAIN, {"colum": "x"}, "demand.colum: unknown key. Did you mean 'column'"),
        (PLAIN, {"fit": "gama"}, "Did you mean 'gamma'"),
        (PLAIN, {"bins": 3}, "applies to fit = 'histogram'"),
        (PLAIN, {"encoding": "hex"}, "not a text encoding"),
        (PLAIN, {"sheet": "A"}, "applies to workbooks"),
        (PLAIN, {"header_row": 40}, "only 5 rows"),
        (PLAIN, {"decimal": ","}, "row 3 .* decimal comma"),
        (PLAIN, {"data": "t.csv"}, "no file.*Did you mean 's.csv'"),
        (PLAIN, {"data": "."}, "cannot read"),
        (PLAIN, {"price_column": "Sales"}, "same column"),
        (PLAIN.replace("c,0", "c,-4"), {}, "row 4 .* negative demand"),
        (PLAIN.replace("c,0", "c,(4)"), {}, "row 4 .* negative demand"),
        (PLAIN.replace("c,0", "c,4k"), {}, "row 4 .*'4k'.*not a number"),
        (PLAIN.replace("c,0", "c,1_0"), {}, "row 4 .*not a number"),
        (PLAIN.replace("c,0", "c,1e400"), {}, "row 4 has inf"),
        (PLAIN.replace("c,0", "c,1e-400"), {}, "row 4"),
        (PLAIN.replace("1250.5", "1,250.5"), {}, "row 3 .* 3 cells"),
        (PLAIN.replace("c,0", 'c,"0,5"'), {}, "row 3 has a decimal point and row 4 a comma"),
        (PLAIN.replace("12\n", "$12\n").replace("7.25", "€7"), {}, "mixes the currencies"),
        ('sales,note\n1,"open\n2,b\n3,shut"\n4,d\n', {}, "quotation mark in row 2"),
        ("sales,price\n10,1\n20,2\n3", {}, "cut off"),
        ("sales\n1\n2\nthree\n", {}, "row 4 .*not a number"),
        ("Sales\nweek,units\n1,20.5\n2,30.5\n", {}, "no column 'sales'.*'week', 'units'"),
        ("Sales,\nweek,units\n1,20\n2,30\n", {}, "no column 'sales'.*'week', 'units'"),
        ("", {}, "is empty"),
        ("sales\n", {}, "holds no numbers"),
        (b"\xd0\xcf\x11\xe0", {}, "old Excel"),
    ],
)
def test_refusals_name_the_cause(read, content, table, message):
    with pytest.raises(InputError, match=message):
        read(content, **table)


def test_files_without_a_header(read):
    assert values(read("3\n4.5\n", column=None)) == [3, 4.5]
    assert values(read("a,3\nb,2\nc,5\n", column=2)) == [3, 2, 5]
    assert values(read("shop,2024,2025\na,2025,7\n", column=2025)) == [7]


def test_long_digits_are_noted(read):
    fit = read("sales\n1\n0.12345678901234567890123\n")
    assert values(fit) == [1, 0.12345678901234568]
    assert any("more than 15 digits" in note and "row 3" in note for note in fit.notes)


def test_the_size_limit(read, monkeypatch):
    monkeypatch.setattr(formats, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="size limit"):
        read(PLAIN)


def test_columns_stay_aligned(read):
    fit = read("sales,p,c\n1,5,2\n2,,3\n3,7,4\n", price_column="p", cost_column="c")
    assert [law.values.tolist() for law in (fit.demand, fit.price, fit.cost)] == [[1, 3], [5, 7], [2, 4]]


@pytest.mark.parametrize(("yes", "no"), [("1", "0"), ("TRUE", "false"), ("Yes", "n"), ("x", "")])
def test_stock_out_marks(read, yes, no):
    fit = read(f"sales,out\n1,{no}\n2,{yes}\n3,{no}\n", stockout_column="out")
    assert fit.sample.censored.tolist() == [False, True, False]


def test_read_columns_allows_negative_numbers(tmp_path):
    (tmp_path / "m.csv").write_text("Cost;Valuation\n0,1;-0,9\n\n0,2;1\n")
    table = read_columns(tmp_path / "m.csv", ["valuation", "cost"])
    assert [column.tolist() for column in table.values] == [[-0.9, 1], [0.1, 0.2]]
    assert table.rows.tolist() == [2, 4]


@pytest.mark.parametrize("value", [True, -1.5, [[]], {}, "\0"])
def test_no_option_value_crashes(read, value):
    for option in OPTIONS:
        try:
            assert values(read(PLAIN, **{option.name: value})) == CLEAN
        except InputError as error:
            assert error.key.startswith("demand.")


@pytest.mark.parametrize("above", ["# Synthetic, by day, in units\n", "Sales, north\n\n"])
def test_a_missing_column_lists_the_header_and_not_a_title_with_commas(read, above):
    with pytest.raises(InputError, match="Its columns are 'day', 'shop', 'sales'"):
        read(above + "day,shop,sales\na,b,1\nc,d,2\n", column="sold")


def test_a_first_row_of_missing_cells_is_not_taken_for_the_header(read):
    fit = read(",shop,sales\nNA,NA,NA\nc,d,2\ne,f,3\n", column="3")
    assert (values(fit), fit.source.columns) == ([2, 3], ("sales",))
