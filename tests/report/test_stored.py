"""The files in stored/ were written in format 1. Never edit them: every later release must render them."""

import json

import pytest
from jsonschema import Draft202012Validator

from analyzer.report import Format, render
from analyzer.report.pages import KINDS
from analyzer.report.stored import read_document
from tests.cli.running import CASES, UNIFORM, result_of, run
from tests.report.samples import STORED, stored

OPENINGS = {
    "analyze-kink": "The equilibrium is unique, at w* = 0.9 and q* = 0.5 (proved by exact algebra).",
    "analyze-data": "The equilibrium is unique",
    "check-high-cost": "The equilibrium is unique, at w* = 0.85",
    "simulate-piyavskii": "Over 100 rounds of Piyavskii–Shubert",
    "comparison-lipschitz": "3 cases: 2 answered, 1 not answered.",
    "lipschitz-high-cost": "The paper's constant, 1.22222, is too small",
    "prove-tie": "Somewhere in the box, the game has no unique equilibrium.",
    "refute-lipschitz": "Counterexample found: theorem-3.lipschitz is violated at cost = 0.9.",
    "derive-uniform": "The family has 3 regimes. Wherever there is trade, the equilibrium is proved unique.",
    "sweep-uniform": "The equilibrium is unique at 3 of 3 points.",
}


def test_every_kind_of_result_has_a_stored_example():
    assert {stored(name)["kind"] for name in OPENINGS} == set(KINDS)


@pytest.mark.parametrize("name", OPENINGS)
def test_format_1_still_renders(name):
    document = read_document(STORED / f"{name}.json")
    assert render(document).startswith(OPENINGS[name])
    for format in (Format.TEXT, Format.MARKDOWN, Format.LATEX):
        assert "Reproducing this report" in render(document, format, verbose=True)
    assert json.loads(render(document, Format.JSON)) == stored(name)


def test_fresh_results_follow_the_published_schema():
    schema = json.loads(run("schema").stdout)
    assert set(KINDS) <= schema["$defs"].keys()
    validator = Draft202012Validator(schema)
    validator.check_schema(schema)
    cases = [CASES / f"{name}.toml" for name in ("exact-tie", "gap", "poisson", "no-antiderivative")]
    for arguments in (
        ("analyze", *cases, "--no-symbolic"),
        ("analyze", CASES / "heavy-tail.toml", "--cost", "0", "--no-symbolic"),
        ("analyze", *UNIFORM, "--set", "cost=1", "--no-symbolic"),
        ("lipschitz", *UNIFORM, "--no-symbolic"),
        ("check", *UNIFORM, "--only", "theorem-2", "--horizon", "100", "--no-symbolic"),
        ("simulate", *UNIFORM, "--learner", "etc", "--horizon", "100"),
    ):
        validator.validate(result_of(*arguments))


def test_a_stored_result_renders_as_a_fresh_one(tmp_path):
    arguments = ("analyze", CASES / "gap.toml", "--no-symbolic")
    run(*arguments, "--output", tmp_path / "gap.json")
    for format in ("text", "markdown", "latex"):
        assert (
            run("report", tmp_path / "gap.json", "--format", format).stdout
            == run(*arguments, "--format", format).stdout
        )


def changed(**keys):
    return json.dumps(stored("analyze-kink") | keys)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        pytest.param("cost = 1", "is not JSON", id="toml"),
        pytest.param("[1]", "is not a result", id="list"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
        pytest.param(changed(schema=2), "upgrade", id="newer"),
        pytest.param(changed(kind="../cli"), "has no report", id="kind"),
        pytest.param(changed(verdict="<b>"), "verdict", id="verdict"),
        pytest.param(changed(equilibria=[{}]), "equilibria[0]", id="missing"),
        pytest.param(changed(margin=dict.fromkeys(("value", "lower", "upper", "exact"), "x")), "margin", id="number"),
        pytest.param(changed(extra=float("nan")), "not a finite number", id="nan"),
        pytest.param(changed(curves=stored("analyze-kink")["curves"] | {"profit": [1]}), "do not fit", id="series"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, content, words):
    (tmp_path / "result.json").write_text(content)
    done = run("report", tmp_path / "result.json", "--output", tmp_path / "report.html")
    assert done.exit_code == 2
    assert words in done.stderr
    assert not (tmp_path / "report.html").exists()


def test_utf16_and_keys_of_a_later_release_are_read(tmp_path):
    (tmp_path / "result.json").write_text(changed(later={"a": 1}), encoding="utf-16")
    assert run("report", tmp_path / "result.json").stdout.startswith(OPENINGS["analyze-kink"])


def test_several_files_are_compared_and_a_bad_one_is_named():
    done = run("report", STORED / "analyze-kink.json", "lost.json", STORED / "check-high-cost.json")
    assert done.exit_code == 2
    assert done.stdout.startswith("3 cases: 2 proved to have a unique equilibrium, 1 with a violated claim, 1 not")
    assert "lost.json" in done.stderr
