"""Totals and other rows that are not data. All the tables here are synthetic."""

import numpy as np
import pytest

from analyzer.data import read_data_law
from analyzer.errors import InputError
from tests.data import reports

UNITS = [25, 80, 16, 40, 23, 71, 65, 68, 91, 56, 34, 10, 11, 47]
DAYS = [f"2025-01-{day:02},{units}\n" for day, units in enumerate(UNITS, 6)]
FIRST, SECOND = "".join(DAYS[:7]), "".join(DAYS[7:])
BODY = FIRST + SECOND
SHOPS = "".join(f"{name},{units}\n" for name, units in zip([*reports.PLACES, "Ulm", "Pisa"], UNITS, strict=True))
WEEKDAYS = "".join(f"{day},{units}\n" for day, units in zip(reports.WEEKDAYS * 2, UNITS, strict=True))


@pytest.fixture
def read(tmp_path):
    def read(body, header="date,units\n", **table):
        (tmp_path / "s.csv").write_text(header + body, "utf-8")
        return read_data_law({"data": "s.csv", "column": "units", **table}, tmp_path)

    return read


# The seeds above 5,000 are of reports that are hard to tell from data.
@pytest.mark.parametrize(
    "seed", [*range(120), 5322, 5403, 5422, 5988, 6023, 6086, 7075, 7199, 7961, 8018, 8322, 9028, 42511, 52519]
)
def test_a_report_gives_the_clean_table_or_names_the_row(tmp_path, seed):
    sheet = reports.dressed(np.random.default_rng(seed))
    assert reports.outcome(sheet, tmp_path / "t.csv") in ("right", "refused"), sheet.text()


def test_dated_reports_are_read_without_asking(tmp_path):
    choices = {"keys": ["date"], "series": ["counts", "wide", "decimals"]}
    sheets = [reports.dressed(np.random.default_rng(seed), **choices) for seed in range(24)]
    assert [sheet.text() for sheet in sheets if reports.outcome(sheet, tmp_path / "t.csv") != "right"] == []


def test_clean_tables_are_not_refused(tmp_path):
    sheets = [reports.clean(np.random.default_rng(seed)) for seed in range(150)]
    assert [sheet.text() for sheet in sheets if reports.outcome(sheet, tmp_path / "t.csv") != "right"] == []


SKIPPED = {
    "subtotals": (f"{FIRST}Summa v1,320\n{SECOND}Summa v2,317\nSumma,637\n", [9, 17, 18]),
    "dated subtotals": (f"{FIRST}2025-01-12 Ergebnis,320\n{SECOND}2025-01-19 Ergebnis,317\n", [9, 17]),
    "pivot": (f"2025,637\nJan 2025,320\n{FIRST}Feb 2025,317\n{SECOND}", [2, 3, 11]),
    "on top": (f",637\n{BODY}", [2]),
    "rounded": (f"{BODY}Razem,638\n", [16]),
    "statistics": (f"{BODY}\nΣ,637\nØ,45.5\nn,14\nmaks,91\n", [16, 17, 18, 19, 20]),
    "carried forward": (f"{FIRST}Übertrag,320\ndate,units\nÜbertrag,320\n{SECOND}Ende,637\n", [9, 10, 11, 19]),
    "headings": (f"Nord,\n{FIRST},320\nSüd,\n{SECOND},317\n", [2, 10, 11, 19]),
    "a count in words": (f"{BODY},14 rows\n", [16]),
    "sorted among names": (SHOPS.replace("Lyon", "Ensemble,637\nLyon"), [9]),
    "names": (f"{SHOPS}Ensemble,637\n", [16]),
}


@pytest.mark.parametrize(("body", "rows"), SKIPPED.values(), ids=SKIPPED)
def test_rows_that_add_up_are_skipped_and_listed(read, body, rows):
    fit = read(body)
    assert fit.sample.values.tolist() == UNITS
    assert sorted(row for group in fit.source.skipped for row in group.rows) == rows


@pytest.mark.parametrize(
    ("body", "row", "value"),
    [
        (f"{BODY}Total,700\n", 16, 700),
        (f"{FIRST},12\n{SECOND}", 9, 12),
        (f",2024\n{BODY}", 2, 2024),
        (f"{BODY}2025-01-20,637\n", 16, 637),
        (f"{SHOPS}Ensemble,700\n", 16, 700),
        (f"{SHOPS}Moyenne,45.5\n", 16, 45.5),
        (f"Ensemble,600\n{SHOPS}", 2, 600),
        (f"{WEEKDAYS}Keskiarvo,46\n", 16, 46),
        (f"{WEEKDAYS}Rivejä,14\n", 16, 14),
        (f"{SHOPS}#vegan,12\n", 16, 12),
        (f"{BODY}\nReturns\ndate,returned\n2025-01-07,3\n", 19, 3),
    ],
)
def test_a_doubtful_row_is_named_and_either_option_settles_it(read, body, row, value):
    with pytest.raises(InputError, match=rf"row {row} .* ambiguous.*skip_rows = \[{row}\].*keep_rows = \[{row}\]"):
        read(body)
    assert read(body, skip_rows=[row]).sample.values.tolist() == UNITS
    assert sorted(read(body, keep_rows=[row]).sample.values.tolist()) == sorted([*UNITS, value])


def test_a_grand_total_audits_the_rows_kept(read):
    fit = read(f"{FIRST},12\n{SECOND}Razem,649\n")
    assert fit.sample.values.sum() == 649
    assert "The data rows add up to the total in row 17." in fit.notes


def test_a_label_alone_drops_no_row(read):
    assert read(f"{SHOPS}SD,30\nMean,12\nTotal,44\n").sample.values.tolist() == [*UNITS, 30, 12, 44]


def test_totals_may_be_asked_for_and_do_not_hinder_another_product(read):
    body = "".join(
        f"2025-01-{n + 6:02},{store},{units}\n"
        for n in range(7)
        for store, units in (("A", UNITS[n]), ("B", UNITS[n + 7]), ("Alle", UNITS[n] + UNITS[n + 7]))
    )
    header, sums = "date,store,units\n", np.add(UNITS[:7], UNITS[7:]).tolist()
    assert read(body, header, where={"store": "Alle"}).sample.values.tolist() == sums
    assert read(body, header, date_column="date", per="day").sample.values.tolist() == sums
    assert read(body + "?,B,oops\n", header, where={"store": "A"}).sample.values.tolist() == UNITS[:7]


def test_totals_by_date_are_found_in_a_block_of_their_own(read):
    blocks = {"Alle": np.add(UNITS[:7], UNITS[7:]), "Nord": UNITS[:7], "Süd": UNITS[7:]}
    body = "".join(f"2025-01-{n + 10},{store},{units}\n" for store in blocks for n, units in enumerate(blocks[store]))
    assert read(body, "date,store,units\n").sample.values.tolist() == UNITS


def test_a_dated_trailer_that_counts_the_rows_is_doubtful(read):
    with pytest.raises(InputError, match=r"row 16 .*ambiguous.*count"):
        read("".join(f"D,{day}" for day in DAYS) + "T,2025-01-20,14\n", "type,date,units\n")


def test_an_order_with_a_number_of_its_own_needs_no_date(read):
    body = "".join(f"{n + 1},{units},{'2025-01-30' * (n < 12)}\n" for n, units in enumerate(UNITS))
    assert read(body, "order,units,shipped\n").sample.values.tolist() == UNITS


def test_keeping_all_doubtful_rows_keeps_no_clear_total(read):
    body = f"{FIRST}Summa,320\n{SECOND}Summa,317\n,12\n"
    assert read(body, keep_rows="all").sample.values.tolist() == [*UNITS, 12]


def test_the_totals_of_a_long_file(read):
    units = np.random.default_rng(0).poisson(3, (3000, 7))
    body = "".join("".join(f"2025-01-06,A,{n}\n" for n in week) + f"2025-01-06,Razem,{week.sum()}\n" for week in units)
    assert read(f"{body},,{units.sum()}\n", "date,sku,units\n").sample.values.tolist() == units.ravel().tolist()


def test_three_brands_are_not_taken_for_a_sum(read):
    with pytest.raises(InputError, match=r"row 2 .*ambiguous.*keep_rows"):
        read("Total,2\nMax,1\nLyon,1\n")


def test_a_date_with_a_remark_is_a_day_like_the_others(read):
    assert read(BODY.replace("-09,", "-09 (Feiertag),")).sample.values.tolist() == UNITS


def test_a_summary_by_store_below_the_table(read):
    body = "".join(f"2025-01-{n // 2 + 10},{'AB'[n % 2]},{units}\n" for n, units in enumerate(UNITS))
    summary = f",A,{sum(UNITS[::2])}\n,B,{sum(UNITS[1::2])}\n"
    assert read(body + summary, "date,store,units\n").sample.values.tolist() == UNITS


def test_other_columns_bear_out_a_mean(read):
    body = "".join(f"{line},{n * 5 % 14}\n" for n, line in enumerate(SHOPS.splitlines()))
    with pytest.raises(InputError, match=r"row 16 .*ambiguous.*mean"):
        read(f"{body}Moyenne,46,6.5\n", "shop,units,staff\n")
    assert read(f"{body}Metz,46,9\n", "shop,units,staff\n").sample.values.tolist() == [*UNITS, 46]


def test_headings_are_no_zeros(read):
    body = "Vko 1,\n" + WEEKDAYS.replace("\nma,", "\nVko 2,\nma,")
    assert read(body, blank="zero").sample.values.tolist() == UNITS


@pytest.mark.parametrize("above", ["\nma,{}\nti,{}\n", "Vko 1,{}\nVko 2,{}\n"])
def test_a_block_that_adds_up_to_the_rest(read, above):
    assert read(BODY + above.format(320, 317)).sample.values.tolist() == UNITS
    with pytest.raises(InputError, match=r"ambiguous: '320'.*block"):
        read(WEEKDAYS + above.format(320, 317))


def test_a_plan_that_equals_the_sum_of_the_sales_is_no_total(read):
    body = "".join(f"2025-01-{n + 10},Ist,{units}\n2025-01-{n + 10},Plan,637\n" for n, units in enumerate(UNITS))
    assert read(body, "date,kind,units\n").sample.values.tolist() == [x for units in UNITS for x in (units, 637)]


def test_a_first_shop_called_max_that_sells_the_most_is_not_dropped(tmp_path):
    sheet = reports.clean(np.random.default_rng(20310))
    assert sheet.rows[0] == ["Max", max(sheet.values)]
    assert reports.outcome(sheet, tmp_path / "t.csv") in ("right", "refused")


@pytest.mark.parametrize(
    ("body", "rows"),
    [
        (f"{BODY}Total,637\n2025-02-03,1\n", [17]),
        (f"{SHOPS}Maximum,91\n", [16]),
        (f"{SHOPS}Bern,33\nGraz,52\nTiefstwert,10\nHöchstwert,91\n", [18, 19]),
    ],
)
def test_a_footer_that_looks_like_data_is_asked_about(read, body, rows):
    with pytest.raises(InputError, match=f"row {rows[0]} of .* is ambiguous"):
        read(body)
    kept, skipped = (read(body, **{option: rows}).demand.values for option in ("keep_rows", "skip_rows"))
    assert len(kept) - len(skipped) == len(rows) and set(UNITS) <= set(skipped)
