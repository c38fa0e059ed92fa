import pytest

from analyzer import load
from tests.cli.running import CASES, run


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_case_is_listed_and_nothing_is_written(tmp_path):
    listed = {line.split(" ")[0] for line in run("examples").stdout.splitlines()}
    assert {path.stem for path in CASES.glob("*.toml")} <= listed
    assert not list(tmp_path.iterdir())


def test_a_case_is_copied_with_its_data(tmp_path):
    assert run("examples", "sales").exit_code == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["sales.csv", "sales.toml"]
    assert run("examples", "--to", "all").exit_code == 0
    assert {path.name for path in (tmp_path / "all").iterdir()} == {path.name for path in CASES.iterdir()}


@pytest.mark.parametrize("arguments", [("examples", "kink", "uniform"), ("new", "uniform")])
def test_nothing_is_replaced_without_force(tmp_path, arguments):
    mine = tmp_path / "uniform.toml"
    mine.write_text("my work")
    done = run(*arguments)
    assert (done.exit_code, mine.read_text(), list(tmp_path.iterdir())) == (2, "my work", [mine])
    assert "--force" in done.stderr
    assert run(*arguments, "--force").exit_code == 0
    assert load(mine).game.scenarios


def test_an_unknown_example_gets_a_suggestion():
    assert "did you mean 'needle'" in run("examples", "nedle").stderr
