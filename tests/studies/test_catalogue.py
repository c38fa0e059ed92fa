"""A row for each product. The order lines are synthetic."""

import csv
import io
import json
from collections import Counter, defaultdict
from fractions import Fraction

import pytest
from click.testing import CliRunner

import analyzer
from analyzer.cli import main
from analyzer.execution import Executor
from tests.cli.running import CASES, result_of, run

ORDERS = {"data": CASES / "orders.csv", "column": "quantity", "date_column": "date", "per": "day"}
PRICED = ORDERS | {"price_column": "price", "cost_column": "cost"}
AMOUNTS = ("--cost", "1", "--price", "4")
WIDE = "date,rye,=1+1,bad\n2025-01-06,10,3,1\n2025-01-07,30,4,x\n2025-01-08,20,4,2\n"


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wide.csv").write_text(WIDE)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def by_enumeration():
    """The supplier picks among the observed demands q, at the price p P(D >= q)."""
    lines = rows_of((CASES / "orders.csv").read_text().partition("\n")[2])
    sold, terms = defaultdict(Counter), {}
    for line in lines:
        sold[line["sku"]][line["date"][:10]] += int(line["quantity"])
        terms[line["sku"]] = Fraction(line["price"]), Fraction(line["cost"])
    days, best = {line["date"][:10] for line in lines}, {}
    for sku, (price, cost) in terms.items():
        offers = [
            (price * sum(sold[sku][day] >= q for day in days) / len(days), q) for q in sold[sku].values() if q > 0
        ]
        w, q = max(offers, key=lambda offer: (offer[0] - cost) * offer[1])
        best[sku] = (str(w), str(q)) if w > cost else ("", "")
    return best


def test_each_product_has_its_own_price_and_cost():
    result = analyzer.catalogue(demand=PRICED, by="sku")
    assert {row["sku"]: (row["w_exact"], row["q_exact"]) for row in result.rows} == by_enumeration()
    assert result.verdicts == {"unique": 3, "no_trade": 1}


def test_workers_give_the_same_rows(monkeypatch):
    here = analyzer.catalogue(demand=PRICED, by="sku", workers=1)
    monkeypatch.setattr("analyzer.studies.catalogue._TRIAL_PRODUCTS", 0)
    monkeypatch.setattr(Executor, "stays_here", lambda *_: False)
    assert analyzer.catalogue(demand=PRICED, by="sku", workers=2).to_csv() == here.to_csv()


def test_a_row_is_what_analyze_gives_for_that_product_alone():
    (row,) = analyzer.catalogue(CASES / "orders.toml", by="sku").rows
    point = result_of("analyze", CASES / "orders.toml", "--bootstrap", "0")["equilibria"][0]
    assert (row["sku"], row["w"], row["retailer_profit"]) == (
        "baguette",
        point["w"]["value"],
        point["retailer_profit"]["value"],
    )


def test_terms_of_trade_apply_to_each_product():
    # With a salvage value s the retailer orders q at prices up to s + (p - s) P(D >= q). Rye sells 10, 20 or 30.
    flags = ("--data", "wide.csv", "--column", "rye", "--column", "=1+1", "--salvage", "0.5")
    rye = rows_of(run("analyze", *AMOUNTS, *flags).stdout)[0]
    assert (rye["q"], Fraction(rye["w_exact"])) == ("20", Fraction(1, 2) + Fraction(7, 2) * Fraction(2, 3))


def test_a_constant_price_column_goes_with_any_fit():
    rows = analyzer.catalogue(demand=PRICED | {"fit": "poisson", "where": {"sku": "rye loaf"}}, by="sku").rows
    alone = analyzer.analyze(
        cost=1.6,
        price=4.5,
        demand=ORDERS | {"fit": "poisson", "where": {"sku": "rye loaf"}},
        bootstrap=0,
        symbolic=False,
    )
    assert rows[0]["w"] == alone.equilibrium.w.value


def test_several_columns_a_failure_and_names_that_stay_text(tmp_path):
    flags = ("analyze", *AMOUNTS, "--data", "wide.csv", "--column", "rye", "--column", "=1+1", "--column", "bad")
    done = run(*flags, "--output", "out.csv")
    rye, odd, bad = rows_of((tmp_path / "out.csv").read_text())
    assert (done.exit_code, rye["column"], rye["w_exact"], rye["q"]) == (0, "rye", "8/3", "20")
    assert (odd["column"], odd["verdict"], bad["verdict"]) == ("'=1+1", "unique", "error")
    assert "row 3" in bad["reason"] and "3 products: 2 unique, 1 error" in done.stderr
    assert run(*flags, "--strict").exit_code == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--column", "rye", "--data", "wide.csv"), "--data: is given twice"),
        (("--column", "rye", "--by", "sku"), "no column 'sku'"),
        (("--column", "rye", "--by", "date", "--certificate", "c.json"), "one product"),
        (("--column", "rye", "--by", "date", "--output", "wide.csv"), "would be lost"),
        (("--column", "rye", "--by", "date", "--output", "out.html"), "written as CSV"),
        (("--column", "rye", "--by", "date", "--set", "cost=-1"), "negative"),
        (("--column", "rye", "--where", "date"), "NAME=VALUE"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, flags, message):
    done = run("analyze", *AMOUNTS, "--data", "wide.csv", *flags)
    assert done.exit_code == 2 and message in done.stderr
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("wide.csv", WIDE)]


def test_other_commands_refuse_a_second_column():
    done = run("lipschitz", *AMOUNTS, "--data", "wide.csv", "--column", "rye", "--column", "bad")
    assert done.exit_code == 2 and "several columns" in done.stderr


def test_standard_input_and_repeated_conditions():
    flags = ["analyze", *AMOUNTS, "--data", "-", "--column", "rye", "--bootstrap", "0", "--format", "json"]
    done = CliRunner().invoke(main, [*flags, "--where", "bad=1", "--where", "bad=2"], input=WIDE)
    assert json.loads(done.stdout)["model"]["fits"][0]["observations"]["sum"] == 30


def test_what_was_read_follows_the_answer_at_once(tmp_path):
    days = "".join(f"2025-01-{day:02},{900 if day == 9 else 20 + day % 3}\n" for day in range(1, 13))
    (tmp_path / "s.csv").write_text(f"date,units\n{days}2025-01-13,\n")
    text = " ".join(run("analyze", *AMOUNTS, "--data", "s.csv", "--column", "units", "--bootstrap", "0").stdout.split())
    before = text.partition("Wholesale price")[0]
    for part in (
        "12 rows",
        "is empty (row 14)",
        "from 20 to 900",
        "sum of 1,132",
        "2025-01-01 to 2025-01-12",
        "900 (row 10)",
    ):
        assert part in before
