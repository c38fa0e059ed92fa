import csv
import io
import shutil
from fractions import Fraction
from pathlib import Path

import pytest

from analyzer.errors import InputError
from analyzer.game import case_from_table
from analyzer.studies import sweep
from analyzer.studies.grids.rows import line_of
from tests.studies.models import TWO_MARKETS_TIE, case, two_markets

GRID = ["b=1:2:4", "cost=0:0.5:3"]
STORED = Path(__file__).with_name("sweep-s1.csv")


def swept(path, model=None, vary=GRID, **options):
    return sweep(model or case("uniform(0, b)", b=1), vary, path, **{"symbolic": False, "workers": 1} | options)


def rows_in(path):
    with path.open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def assert_uniform_equilibria(rows):
    assert len({(row["b"], row["cost"]) for row in rows}) == len(rows) == 12
    for row in rows:
        b, c = float(row["b"]), float(row["cost"])
        expected = {"w": (1 + c) / 2, "q": b * (1 - c) / 2, "supplier_profit": b * (1 - c) ** 2 / 4}
        expected |= {"retailer_profit": b * (1 - c) ** 2 / 8, "price_of_anarchy": 4 / 3}
        assert {name: float(row[name]) for name in expected} == pytest.approx(expected, rel=1e-14)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "whole.csv"
    swept(path)
    return path.read_bytes()


def test_each_row_is_the_equilibrium_of_the_point_it_states(whole):
    rows = list(csv.DictReader(io.StringIO(whole.decode())))
    assert_uniform_equilibria(rows)
    assert [row["b"] for row in rows[::3]] == ["1", "1.33333333333333", "1.66666666666667", "2"]
    assert Fraction(rows[3]["q_exact"]) == Fraction("1.33333333333333") / 2


@pytest.mark.parametrize("share", [0, 0.02, 0.3, 0.61, 0.9995, 1])
def test_a_file_cut_anywhere_resumes_to_the_same_bytes(whole, tmp_path, share):
    path, kept = tmp_path / "cut.csv", whole[: int(len(whole) * share)]
    path.write_bytes(kept)
    result = swept(path)
    assert path.read_bytes() == whole
    assert result.resumed == max(kept.count(b"\n") - 1, 0) and result.verdicts == {"unique": 12}


def test_a_row_deleted_by_hand_is_the_only_one_made_again(whole, tmp_path):
    lines, path = whole.splitlines(keepends=True), tmp_path / "holed.csv"
    path.write_bytes(b"".join(lines[:4] + lines[5:]))
    assert swept(path).resumed == 11
    assert path.read_bytes() == b"".join(lines[:4] + lines[5:] + lines[4:5])


def test_a_file_of_the_first_release_still_resumes(tmp_path):
    path = Path(shutil.copy(STORED, tmp_path))
    assert swept(path).resumed == 5
    assert_uniform_equilibria(rows_in(path))


@pytest.mark.parametrize(
    "change",
    [
        {"model": case("uniform(0, b)", price=2, b=1)},
        {"model": case("uniform(0, 2*b)", b=1)},
        {"vary": ["b=1:2:7", "cost=0:0.5:3"]},
        {"vary": GRID[::-1]},
        {"digits": 20},
    ],
)
def test_another_model_or_grid_is_refused_and_the_file_kept(whole, tmp_path, change):
    path = tmp_path / "other.csv"
    path.write_bytes(whole[:-30])
    with pytest.raises(InputError, match="different"):
        swept(path, **change)
    assert path.read_bytes() == whole[:-30]
    assert swept(path, restart=True, **change).resumed == 0


def test_the_values_that_are_varied_anyway_do_not_change_the_model(whole, tmp_path):
    (path := tmp_path / "same.csv").write_bytes(whole)
    assert swept(path, case("uniform(0,  b)", cost=0.9, b=7)).resumed == 12


def test_changed_data_is_another_model(tmp_path):
    def from_data(text):
        (tmp_path / "sales.csv").write_text(text)
        table = {"cost": 0, "price": 1, "demand": {"data": "sales.csv", "column": "sold"}}
        return swept(tmp_path / "out.csv", case_from_table(table, folder=tmp_path), ["cost=0:0.5:2"])

    from_data("sold\n1\n2\n5\n")
    with pytest.raises(InputError, match="different model"):
        from_data("sold\n1\n2\n6\n")


@pytest.mark.parametrize(
    "spoil", [lambda _: b"my notes", lambda text: text + b"1,2\n", lambda text: text + text[-300:]]
)
def test_a_foreign_or_damaged_file_is_left_alone(whole, tmp_path, spoil):
    (path := tmp_path / "mine.csv").write_bytes(spoil(whole))
    with pytest.raises(InputError, match="cannot resume"):
        swept(path)
    assert path.read_bytes() == spoil(whole)


def test_two_sweeps_cannot_share_a_file(tmp_path):
    def second(_):
        with pytest.raises(InputError, match="another sweep"):
            swept(tmp_path / "one.csv")

    swept(tmp_path / "one.csv", progress=second)
    assert_uniform_equilibria(rows_in(tmp_path / "one.csv"))


def test_a_point_that_fails_is_a_row_with_its_reason(tmp_path):
    result = swept(tmp_path / "out.csv", case("uniform(0, 1/w)", w=1), ["w=-1:1:3", "cost=0.5:1:2"])
    rows = rows_in(tmp_path / "out.csv")
    assert [row["verdict"] for row in rows] == ["error"] * 4 + ["unique", "no_trade"]
    assert rows[0]["parameter.w"] == "-1" and "low must be below high" in rows[0]["reason"]
    assert "division by zero" in rows[2]["reason"] and sum(result.failures.values()) == 4


def test_no_cell_is_a_formula_and_numbers_stay_numbers():
    numbers, texts = ["-1.5", "-2e-30", "3"], ["=1+1", "+x", "-1 + sqrt(2)", "@SUM(A1)", "\t=x", " \r\n-x", "a;=b"]
    line = line_of(numbers + texts).decode()
    (cells,) = csv.reader([line])
    assert line.count("\n") == 1 and cells[:3] == numbers
    assert not any(part.strip().startswith(tuple("=+-@")) for cell in cells[3:] for part in cell.split(";"))


def test_a_jump_is_seen_only_where_there_is_one(tmp_path):
    (jump,) = swept(tmp_path / "a.csv", two_markets(), "a=0.4:0.9:6").jumps
    assert jump.before[0] < float(TWO_MARKETS_TIE) < jump.after[0]
    assert not swept(tmp_path / "b.csv").jumps


@pytest.mark.parametrize("vary", ["b=1:2", "b=1:2:0", "b=1:2:1.5", "b=1:inf:3", "b=2:1:3", "b=1:1:3", "z=1:2:3"])
def test_a_bad_grid_writes_nothing(tmp_path, vary):
    with pytest.raises(InputError):
        swept(tmp_path / "out.csv", vary=vary)
    assert not list(tmp_path.iterdir())
