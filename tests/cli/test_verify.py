import json
import time

import pytest
from click.testing import CliRunner

from analyzer.certificates import isolation, verify
from analyzer.cli import main
from tests.certificates.support import ROOT, sample

UNIFORM = ("--cost", "0.2", "--price", "0.8", "--demand", "uniform(0, 1)", "--no-symbolic")


def run(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


def test_from_analyze_to_verify(tmp_path):
    path = tmp_path / "proof.json"
    result = run("analyze", *UNIFORM, "--certificate", path, "--format", "json")
    assert result.exit_code == 0 and json.loads(result.stdout)["verdict"] == "unique"
    result = run("verify", path)
    assert result.exit_code == 0 and "q* in [0.375, 0.375]" in result.stdout and "cost 0.2" in result.stdout
    path.write_text(path.read_text().replace('"cost": "0.2"', '"cost": "0.3"'))
    result = run("verify", path)
    assert result.exit_code == 1 and "fails at cover[0]" in result.stdout


def test_json_output(tmp_path):
    (path := tmp_path / "proof.json").write_text(json.dumps(sample("observed")))
    answer = json.loads(run("verify", path, "--format", "json").stdout)
    assert (answer["schema"], answer["stands"], answer["q"]) == (1, True, {"lower": "5", "upper": "5"})


def test_no_file_for_another_verdict(tmp_path):
    result = run("analyze", ROOT / "cases/exact-tie.toml", "--no-symbolic", "--certificate", tmp_path / "proof.json")
    assert result.exit_code == 0 and "no certificate" in result.stderr and not list(tmp_path.iterdir())


def test_a_destination_that_would_lose_something_is_refused(tmp_path):
    case, path = tmp_path / "case.toml", tmp_path / "proof.json"
    case.write_text("cost = 1\nprice = 2\ndemand = 3\n")
    for words in (
        [case, "--certificate", case],
        [case, case, "--certificate", path],
        [case, "-o", path, "--certificate", path],
    ):
        result = run("analyze", *words)
        assert result.exit_code == 2 and "certificate:" in result.stderr
    assert case.read_text().startswith("cost") and not path.exists()


@pytest.mark.parametrize(
    "words", [["missing.json"], [ROOT], [ROOT / "cases/gap.toml"], [ROOT / "LICENSE", "--time-limit", "nan"]]
)
def test_what_is_not_a_certificate_exits_with_2(words):
    result = run("verify", *words)
    assert result.exit_code == 2 and result.stderr.startswith("Error: ") and not result.stdout


def test_a_step_that_will_not_end_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(isolation, "_GRACE_SECONDS", 0.5)
    document = sample("smooth")
    document["model"]["case"]["demand"] = {"density": "exp(-x^3)*besselk(1/3, 1 + x)"}
    document["precision"]["cover_bits"] = 200_000
    (path := tmp_path / "slow.json").write_text(json.dumps(document))
    start = time.monotonic()
    result = verify(path, 0.5)
    assert not result.stands and "time limit" in result.cause and time.monotonic() - start < 20


def test_verify_says_whether_it_rests_on_the_solver(tmp_path):
    path, stored = tmp_path / "proof.json", ROOT / "tests/certificates/stored/poisson.json"
    run("analyze", *UNIFORM, "--certificate", path)
    assert [json.loads(run("verify", each, "--format", "json").stdout)["independent"] for each in (path, stored)] == [
        True,
        False,
    ]
    assert "rests on the solver's own code" in run("verify", stored).stdout


def test_a_folder_for_a_referee(tmp_path):
    folder = tmp_path / "appendix"
    assert run("analyze", *UNIFORM, "--referee", folder).exit_code == 0
    assert {path.name for path in folder.iterdir()} == {"README.md", "checker", "proof.json"}
    before = (folder / "proof.json").read_bytes()
    result = run("analyze", *UNIFORM, "--set", "cost=0.3", "--referee", folder)
    assert result.exit_code == 2 and "not an empty folder" in result.stderr
    assert (folder / "proof.json").read_bytes() == before and list(tmp_path.iterdir()) == [folder]


def test_no_folder_for_a_proof_that_rests_on_the_solver(tmp_path):
    demand = ("--density", "sin(pi x)", "--support", "0", "1")
    result = run("analyze", *UNIFORM[:4], *demand, "--no-symbolic", "--referee", tmp_path / "appendix")
    assert result.exit_code == 0 and "was not written" in result.stderr and not list(tmp_path.iterdir())
