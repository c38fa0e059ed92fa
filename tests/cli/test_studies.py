import csv
import json
import time

import jsonschema
import pytest

from analyzer.report import Format, render
from analyzer.report.stored import json_schema
from tests.cli.running import CASES, result_of, run, start
from tests.studies.models import TWO_MARKETS, TWO_MARKETS_TIE

MARKETS = ("--cost", 1, "--price", 10, "--demand", TWO_MARKETS)
UNIFORM = ("--price", 0.95, "--demand", "uniform(0, 1)")
ALONE = ("--workers", 1)


def rendered(document):
    jsonschema.Draft202012Validator(json_schema()).validate(document)
    formats = (Format.TEXT, Format.MARKDOWN, Format.HTML, Format.LATEX)
    return [" ".join(render(document, format, verbose=True).split()) for format in formats]


def test_proposition_one():
    over = ("--over", "k=1:inf", "--over", "cost=0.01:0.99")
    document = result_of("prove", CASES / "weibull.toml", "--set", "price=1", *over, "--strict")
    assert document["verdict"] == "unique_everywhere" and document["proved_share"] == 1
    assert all("exists and is unique" in text and "IGFR" in text for text in rendered(document))


def test_a_tie_in_every_format():
    done = run("prove", *MARKETS, "--over", "a=0.4:0.9", *ALONE, "--strict", "--format", "json")
    document = json.loads(done.stdout)
    assert done.exit_code == 1 and document["verdict"] == "not_everywhere"
    assert [tie["value"] for tie in document["ties"]] == [TWO_MARKETS_TIE]
    assert all(TWO_MARKETS_TIE in text for text in rendered(document))


def test_an_unfinished_proof_is_not_called_a_proposition():
    over = ("--over", "a=0.4:0.9", "--over", "cost=0:1", "--over", "price=9:10")
    document = result_of("prove", *MARKETS, *over, *ALONE, "--seconds", 1e-6)
    assert document["verdict"] == "undecided" and "Proposition" not in rendered(document)[0]


def test_a_sweep_with_its_plot_and_closed_forms(tmp_path):
    rows, plot = tmp_path / "rows.csv", tmp_path / "plot.svg"
    vary = ("--vary", "cost=0.1:0.5:3", "--vary", "price=1:2:2")
    document = result_of("sweep", "--demand", "uniform(0, 1)", *vary, "-o", rows, "--plot", plot, *ALONE)
    assert document["picture"]["w"] == [[0.55, 0.65, 0.75], [1.05, 1.15, 1.25]]
    assert document["formulas"]["w"] and "<svg" in plot.read_text()
    assert all("6 of 6 points" in text for text in rendered(document))


def test_a_killed_sweep_resumes(tmp_path):
    path = tmp_path / "rows.csv"
    command = ("sweep", *UNIFORM, "--vary", "cost=0:0.9:101", "-o", path, "--no-symbolic", *ALONE)
    with start(*command) as process:
        while process.poll() is None and not (path.exists() and path.read_bytes().count(b"\n") > 2):
            time.sleep(0.005)
        process.kill()
    assert 2 <= result_of(*command)["resumed"] < 101
    with path.open(newline="") as stream:
        assert [float(row["cost"]) for row in csv.DictReader(stream)] == [9 * k / 1000 for k in range(101)]


def test_refute_writes_its_counterexample(tmp_path):
    search = ("refute", *UNIFORM, "--claim", "theorem-3.lipschitz", "--points", 4, *ALONE)
    found = result_of(*search, "--over", "cost=0.1:0.8", "--output", tmp_path / "found.toml")
    assert found["found"] is True and found["witness"]["parameters"] == {"cost": "0.8"}
    assert run("check", tmp_path / "found.toml", "--only", "theorem-3.lipschitz", "--strict").exit_code == 1
    assert all("Counterexample found" in text for text in rendered(found))
    none = result_of(*search, "--over", "cost=0.1:0.4", "--strict")
    assert none["found"] is False and all("a search, not a proof" in text for text in rendered(none))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("prove", *MARKETS), "over: missing"),
        (("prove", *MARKETS, "--over", "a=0:1", "--set", "a=0.5"), "both"),
        (("prove", *MARKETS, "--over", "a=0:1", "--seconds", 0), "seconds"),
        (("sweep", CASES / "uniform.toml", "--vary", "cost=0:1:2", "-o", CASES / "uniform.toml"), "an input"),
    ],
)
def test_bad_input(arguments, words):
    done = run(*arguments)
    assert done.exit_code == 2 and words in done.stderr


def test_a_sweep_does_not_suggest_flags_that_it_lacks(tmp_path):
    grid = ("--vary", "cost=0.1:0.2:2", "--output", tmp_path / "rows.csv", "--workers", 1, "--no-symbolic")
    done = run("sweep", CASES / "uniform.toml", *grid)
    assert "2 of 2 points" in done.stdout and "--verbose" not in done.stdout


@pytest.mark.parametrize(
    ("name", "changes", "status"),
    [
        ("prove-tie", {}, 1),
        ("prove-tie", {"claim": "igfr", "verdict": "holds_everywhere", "holds_share": 1, "fails_share": 0}, 0),
        ("refute-lipschitz", {}, 1),
        ("derive-uniform", {"uniqueness": "undecided"}, 1),
        ("sweep-uniform", {"verdicts": {"multiple": 1}}, 1),
    ],
)
def test_a_stored_study_fails_strictly_when_the_fresh_one_would(tmp_path, name, changes, status):
    document = json.loads((CASES.parent / "tests/report/stored" / f"{name}.json").read_text(encoding="utf-8"))
    (tmp_path / "result.json").write_text(json.dumps(document | changes))
    assert run("report", tmp_path / "result.json", "--strict").exit_code == status
