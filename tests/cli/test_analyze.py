import json
import shlex
from fractions import Fraction

import pytest

from tests.cli.running import CASES, UNIFORM, result_of, run

QUICK = "--no-symbolic"


def test_uniform_demand_matches_the_closed_form():
    # Appendix A.3: w* = (p + c)/2 and q* = (p - c)/(2p), and the price of anarchy is 4/3.
    document = result_of("analyze", *UNIFORM, QUICK)
    (point,) = document["equilibria"]
    assert (document["schema"], document["verdict"], point["kind"]) == (1, "unique", "stationary")
    assert point["q"] == {"value": "0.375", "lower": "0.375", "upper": "0.375", "exact": "3/8"}
    anarchy = document["price_of_anarchy"]
    assert Fraction(anarchy["lower"]) < Fraction(4, 3) < Fraction(anarchy["upper"])


def test_the_summary_opens_with_the_answer_and_fits_a_screen():
    lines = run("analyze", *UNIFORM, QUICK).stdout.splitlines()
    assert lines[0].startswith("The equilibrium is unique, at w* = 0.5 and q* = 0.375 (proved")
    assert len(lines) <= 30
    assert max(map(len, lines)) <= 100
    assert "uniform(low=0, high=1)" in "".join(lines)
    assert "Proposition." in run("analyze", *UNIFORM, QUICK, "--verbose").stdout


def test_a_long_number_keeps_every_digit():
    text = run("analyze", "--cost", "0", "--price", "2/3", "--demand", "uniform(0, 1)", QUICK, "--digits", 300).stdout
    assert "0." + "3" * 300 in "".join(text.split())


def test_lipschitz_gives_the_constants_alone():
    constants = result_of("lipschitz", CASES / "high-cost.toml", QUICK)["lipschitz"]
    assert (constants["paper"]["exact"], constants["sharp"]["exact"]) == ("11/9", "17/9")
    assert constants["paper_is_valid"] is False


@pytest.mark.parametrize(
    ("flags", "order"),
    [
        (("--cost", "0", "--price", "1", "--density", "1", "--support", "0", "4"), "2"),
        (("--cost", "0", "--price", "1", "--cdf", "x/6", "--support", "0", "6"), "3"),
        (("--cost", "0", "--price", "1", "--demand", "uniform(0, top)", "--set", "top=10"), "5"),
        ((CASES / "uniform.toml", "--set", "cost=0.4"), "0.25"),
        ((CASES / "uniform.toml", "--cost", "0", "--demand", "uniform(0, 8)"), "4"),
    ],
)
def test_flags_give_or_change_the_model(flags, order):
    assert result_of("analyze", *flags, QUICK)["equilibria"][0]["q"]["value"] == order


def test_data_flags_and_the_warning_about_fitted_models(tmp_path):
    file = tmp_path / "sales.csv"
    file.write_text("day;units\n1;1,5\n2;10,5\n3;11,5\n4;12,5\n")
    flags = ("--cost", "0", "--price", "4", "--data", file, "--column", "units", "--decimal", ",", QUICK)
    document = result_of("analyze", *flags, "--bootstrap", "30", "--seed", "5")
    # Three days in four sell at least 10.5, so that order fetches 3 a unit.
    assert [document["equilibria"][0][key]["value"] for key in ("w", "q")] == ["3", "10.5"]
    assert (document["bootstrap"]["resamples"], document["provenance"]["seed"]) == (30, 5)
    assert result_of("analyze", *flags, "--bootstrap", "0")["bootstrap"] is None
    assert "not a proof about the market" in run("analyze", *flags).stdout


def test_the_recorded_command_gives_the_same_result(tmp_path):
    file = tmp_path / "result.json"
    assert run("analyze", *UNIFORM, "--set", "cost=1/7", "--digits", 20, QUICK, "--strict", "-o", file).exit_code == 0
    stored = json.loads(file.read_text())
    assert result_of(*shlex.split(stored["provenance"]["command"])[1:]) == stored


def test_strict_fails_only_without_uniqueness():
    tie = CASES / "exact-tie.toml"
    assert [run("analyze", tie, QUICK).exit_code, run("analyze", tie, QUICK, "--strict").exit_code] == [0, 1]
    assert run("analyze", CASES / "kink.toml", QUICK, "--strict").exit_code == 0


def test_one_bad_case_does_not_lose_the_others(tmp_path):
    bad = tmp_path / "bad.toml"
    bad.write_text('cost = 1\nprice = 2\ndemand = "unifrom(0, 1)"')
    done = run("analyze", CASES / "kink.toml", bad, CASES / "exact-tie.toml", QUICK, "--format", "json")
    document = json.loads(done.stdout)
    assert done.exit_code == 2
    assert [result["verdict"] for result in document["results"]] == ["unique", "multiple"]
    assert "unifrom" in document["failures"][0]["error"]
    assert "bad.toml" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "give a case file"),
        (("nowhere.toml",), "nowhere.toml"),
        (("--price", "1", "--demand", "uniform(0, 1)"), "cost: missing"),
        ((*UNIFORM, "--density", "1"), "only one of --demand and --density"),
        ((*UNIFORM, "--support", "0", "1"), "--support: goes with"),
        ((*UNIFORM, "--fit", "kde"), "--fit: goes with --data"),
        ((*UNIFORM, "--set", "k"), "expected NAME=VALUE"),
        ((*UNIFORM, "--set", "cots=1"), "did you mean 'cost'"),
        ((*UNIFORM, "--digits", "0"), "--digits"),
        ((*UNIFORM, "--bootstrap", "50"), "needs data"),
        ((*UNIFORM, "--output", "report.docx"), "implies no format"),
        ((*UNIFORM, "--output", "no/such/folder/report.html"), "does not exist"),
        (("--cost", "0", "--price", "1", "--density", "1 - x", "--support", "0", "2", QUICK), "negative"),
        (("--cost", "0", "--price", "1", "--density", "1/2x"), "ambiguous"),
    ],
)
def test_bad_input_names_the_cause(arguments, words):
    done = run("analyze", *arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert words in done.stderr


def test_the_output_never_replaces_an_input(tmp_path):
    case = tmp_path / "case.toml"
    case.write_text('cost = 0\nprice = 1\n[demand]\ndata = "sales.txt"')
    (tmp_path / "sales.txt").write_text("units\n1\n2\n")
    for file in (case, tmp_path / "sales.txt"):
        before = file.read_bytes()
        assert run("analyze", case, QUICK, "--format", "text", "--output", file).exit_code == 2
        assert file.read_bytes() == before


def test_a_data_file_in_place_of_a_case_points_to_the_flag():
    done = run("analyze", CASES / "sales.csv")
    assert done.exit_code == 2 and "--data" in done.stderr
