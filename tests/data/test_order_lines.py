"""From synthetic order lines to demand."""

import datetime

import pytest

from analyzer.data import read_data_law
from analyzer.errors import InputError

LINES = """date,sku,quantity,price,out
2025-01-06,A,0.1,2,
2025-01-06,A,0.2,5,x
2025-01-06,B,7,1,
2025-01-07,B,3,1,
2025-01-09,A,2,3,
2025-01-09,A,-5,3,
2025-01-13,A,4,3,
2025-02-03,C,9,1,
"""


@pytest.fixture
def read(tmp_path):
    def read(content=LINES, **table):
        (tmp_path / "s.csv").write_text(content, "utf-8")
        table = {"column": "quantity", "date_column": "date", "per": "day", **table}
        return read_data_law({"data": "s.csv", **table}, tmp_path)

    return read


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ({"where": {"sku": "A"}}, [0.3, 0, 0, 4, 0]),
        ({"where": {"sku": ["b", "C"]}}, [7, 3, 0, 0, 9]),
        ({"where": {"sku": "A", "price": 3.0}}, [0, 0, 0, 4, 0]),
        ({"per": "week"}, [7.3, 4, 9]),
        ({"per": "week", "empty_periods": "zero"}, [7.3, 4, 0, 0, 9]),
        ({"per": "month"}, [11.3, 9]),
        ({"column": None, "where": {"sku": "A"}}, [2, 0, 2, 1, 0]),
        ({"per": None, "where": {"sku": "B"}}, [7, 3]),
    ],
)
def test_lines_are_chosen_and_summed(read, table, expected):
    assert read(**table).sample.values.tolist() == expected


def test_what_was_read_is_recorded(read):
    fit = read(where={"sku": "A"})
    assert any("Returns exceed sales in 2025-01-09" in note for note in fit.notes)
    summary = fit.summary()
    assert (summary["rows_used"], summary["rows_skipped"]) == (5, 3)
    assert summary["observations"] == {
        **{"count": 5, "per": "day", "sum": 4.3, "least": 0, "greatest": 4, "unit": None},
        **{"first_date": "2025-01-06", "last_date": "2025-01-13", "outliers": []},
    }


def test_a_period_has_the_mean_price_of_its_units_and_any_stock_out(read):
    sample = read(where={"sku": "A"}, price_column="price", stockout_column="out").sample
    overall = (0.1 * 2 + 0.2 * 5 + 6 * 3) / 6.3
    assert sample.price.tolist() == pytest.approx([4, overall, 3, 3, overall], rel=1e-11)
    assert sample.censored.tolist() == [True, False, False, False, False]


@pytest.mark.parametrize(
    "spell",
    [
        *(
            lambda day, form=form: day.strftime(form)
            for form in (
                *("%Y-%m-%dT23:30:00.5+09:00", "%d/%m/%Y", "%m/%d/%Y 1:05 PM", "%d.%m.%y", "%d.%m.%Y 09.15", "%Y%m%d"),
                *("%d-%b-%y", "%A, %B %d, %Y", "%a %b %d 10:00:00 UTC %Y", "%Y年%m月%d日", "%y/%m/%d", "%Y. %m. %d."),
                *(
                    "%Y年%m月%d日 14時05分",
                    "%Y-%m-%d-10.30.00.000000",
                    "%Y%m%d2359",
                    "%Y%m%d235959",
                    "%d%m%Y",
                    "%Y%m%d.0",
                ),
                *(
                    "%Y-%m-%d+01:00",
                    "10:30 %d/%m/%Y",
                    "Montag, den %d.%m.%Y",
                    "令和7年%m月%d日",
                    "R7.%m.%d",
                    "%d/%m/2568",
                ),
            )
        ),
        lambda day: f"{day.day}. {['Jänner', 'Februar'][day.month - 1]} 2025",
        lambda day: f"mar. {day.day} {['janv.', 'févr.'][day.month - 1]} 2025 à 14h30",
        lambda day: f"{day.day} de {['enero', 'febrero'][day.month - 1]} de 2025",
        lambda day: f"{day.day} {['января', 'февраля'][day.month - 1]} 2025 г.",
        lambda day: f"{day.day} {['Ιανουαρίου', 'Φεβρουαρίου'][day.month - 1]} 2025",
        lambda day: f"{['Jan', 'Feb'][day.month - 1]} {day.day}th, 2025",
        lambda day: str((day - datetime.date(1899, 12, 30)).days + 0.5),
    ],
)
def test_dates_as_people_spell_them(read, spell):
    days = [datetime.date(2025, 1, 5) + datetime.timedelta(count) for count in (0, 1, 7, 8, 22, 29)]
    fit = read("date;quantity\n" + "".join(f"{spell(day)};{2**n}\n" for n, day in enumerate(days[::-1])), per="week")
    assert (fit.sample.values.tolist(), fit.source.dates) == ([32, 24, 4, 2, 1], ("2025-01-05", "2025-02-03"))


def test_day_and_month_that_cannot_be_told_apart(read):
    content = "date,quantity\n01/02/2025,1\n01/03/2025,2\n02/03/2025,4\n"
    with pytest.raises(InputError, match=r"row 2 is ambiguous.*2025-02-01.*2025-01-02.*date_order"):
        read(content, per="month")
    assert read(content, per="month", date_order="dmy").sample.values.tolist() == [1, 6]
    assert read(content, per="month", date_order="mdy").sample.values.tolist() == [3, 4]
    assert read(content, per=None).source.dates is None


@pytest.mark.parametrize(
    ("content", "table", "message"),
    [
        (LINES, {"where": {"sku": "AA"}}, "no row .* has 'AA' in column 'sku'"),
        (LINES, {"where": {"skew": "A"}}, "demand.where: .*no column 'skew'"),
        (LINES, {"where": {"sku": "C", "price": 2}}, "meets all the conditions"),
        (LINES, {"where": "sku=A"}, "for each column"),
        (LINES, {"date_column": None}, "demand.date_column: is needed"),
        (LINES, {"date_column": "sku"}, "row 2 .*not a date"),
        (LINES, {"per": None}, "row 7 .*negative.*`per` nets it"),
        (LINES, {"per": None, "empty_periods": "zero"}, "only with `per`"),
        (LINES.replace("01-07", "02-30"), {}, "row 5 .*'2025-02-30'.*not a date"),
        ("date,quantity\n2025-01,1\n2025-02,2\n", {}, "only months"),
        ("date,quantity\n1 Ionawr 2025,1\n2 Ionawr 2025,2\n", {"per": "month"}, "row 2 .*not a date"),
    ],
)
def test_refusals_name_the_cause(read, content, table, message):
    with pytest.raises(InputError, match=message):
        read(content, **table)


def test_blank_cells_and_dashes_may_be_zero_but_a_footer_is_not(read):
    content = "date,quantity\n2025-01-06,\n2025-01-07,4\n2025-01-08,–\n2025-01-09,NA\n2025-01-10,\n\nSource: till,\n"
    assert read(content, per=None, blank="zero").sample.values.tolist() == [0, 4, 0, 0]


def test_a_period_with_no_known_quantity_is_not_a_zero(read):
    assert read(LINES.replace("B,3", "B,NA"), where={"sku": "B"}).sample.values.tolist() == [7, 0, 0, 0]


def test_repeated_dates_name_the_column_that_is_pooled(read):
    content = "id,date,item,quantity\n" + "".join(
        f"{n},2025-01-0{1 + n // 2},{'XY'[n % 2]},{n % 5}\n" for n in range(12)
    )
    assert any("Dates repeat" in note and "'item'" in note for note in read(content, per=None).notes)
    assert not any("Dates repeat" in note for note in read(content, per=None, where={"item": "X"}).notes)


@pytest.mark.parametrize("period", ["2025-W{:02}", "{:02}.01.", "457{:02}"])
def test_periods_that_are_no_dates_show_pooling_too(read, period):
    content = "date,item,quantity\n" + "".join(
        f"{period.format(1 + n // 2)},{'XY'[n % 2]},{n % 5}\n" for n in range(12)
    )
    assert any("'item' are pooled" in note for note in read(content, per=None, date_column=None).notes)


GROUPS = {"2025-01-06": (12, 30, 7), "2025-01-07": (9, 41, 3), "2025-01-09": (15, 22, 8), "2025-01-10": (11, 35, 6)}


@pytest.mark.parametrize(
    "group",
    [
        "{0},A,{1}\n,B,{2}\n,C,{3}\n",
        "{0},A,{1}\n,B,{2}\n,C,{3}\n{0} Razem,,{4}\n",
        "{0},,\n,A,{1}\n,B,{2}\n,C,{3}\n",
        "{0},,{4}\n,A,{1}\n,B,{2}\n,C,{3}\n",
    ],
)
def test_a_date_written_once_holds_for_its_group(read, group):
    content = "date,sku,quantity\n" + "".join(group.format(day, *each, sum(each)) for day, each in GROUPS.items())
    assert read(content).sample.values.tolist() == [49, 53, 45, 52]
    fit = read(content, where={"sku": "B"})
    assert fit.sample.values.tolist() == [30, 41, 22, 35]
    assert any("take the value above" in note for note in fit.notes)


def test_a_name_written_once_holds_for_its_group(read):
    lines = (f"{sku * (day < '2025-01-07')},{day},{GROUPS[day][n]}\n" for n, sku in enumerate("ABC") for day in GROUPS)
    assert read("sku,date,quantity\n" + "".join(lines), where={"sku": "B"}).sample.values.tolist() == [30, 41, 22, 35]


def test_orders_that_lack_a_date_take_none_from_above(read):
    lines = (f"{n},{f'2025-01-{n:02}' * (n % 2)},{n % 5 + 1}\n" for n in range(1, 20))
    with pytest.raises(InputError, match=r"row 3 "):
        read("order,date,quantity\n" + "".join(lines))
