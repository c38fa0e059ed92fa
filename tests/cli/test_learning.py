import csv

import pytest

from tests.cli.running import CASES, UNIFORM, result_of, run

HIGH_COST = (CASES / "high-cost.toml", "--no-symbolic", "--only", "theorem-3.lipschitz")


def test_check_reports_a_violation_with_its_witness():
    (claim,) = result_of("check", *HIGH_COST)["claims"]
    assert (claim["id"], claim["status"], claim["witness"]["w"]) == ("theorem-3.lipschitz", "violated", 0)
    assert (claim["observed"], claim["bound"]) == pytest.approx((17 / 9, 11 / 9))


def test_a_violation_fails_only_under_strict():
    done = run("check", *HIGH_COST)
    assert done.exit_code == 0
    assert "known error of the paper" in " ".join(done.stdout.split())
    assert done.stderr == ""  # There is no progress bar without a terminal.
    assert run("check", *HIGH_COST, "--strict").exit_code == 1


def test_several_checks_are_compared():
    text = run("check", CASES / "uniform.toml", *HIGH_COST).stdout
    assert text.startswith("2 cases: 2 proved to have a unique equilibrium, 1 with a violated claim.")
    assert "high-cost: violated theorem-3.lipschitz" in text


def test_simulate_matches_algorithm_1_by_hand(tmp_path):
    # T = 1000 tries the prices t/32 for t = 1 to 31, and then commits to w* = 1/2.
    losses = [0.1125 - max(1 - t / 32 / 0.8, 0) * (t / 32 - 0.2) for t in range(1, 32)]
    file = tmp_path / "path.csv"
    document = result_of("simulate", *UNIFORM, "--learner", "etc", "--horizon", "1e3", "--trajectory", file)
    assert document["supplier_regret"] == {"mean": pytest.approx(sum(losses) / 1000), "stderr": 0}
    assert document["last"] == pytest.approx({"w": 0.5, "q": 0.375})
    rows = list(csv.DictReader(file.read_text().splitlines()))
    assert (rows[0]["t"], float(rows[0]["w"]), rows[-1]["t"]) == ("1", pytest.approx(1 / 32), "1000")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("simulate", *UNIFORM, "--learner", "etcc", "--horizon", "10"), "learner"),
        (("simulate", *UNIFORM, "--learner", "etc", "--horizon", "1.5"), "--horizon"),
        (("simulate", *UNIFORM, "--learner", "etc-ftl", "--horizon", "5"), "12"),
        (("check", *UNIFORM, "--no-symbolic", "--only", "theorem-9"), "only"),
        (("anlyze",), "did you mean 'analyze'"),
    ],
)
def test_bad_options_are_refused(arguments, words):
    done = run(*arguments)
    assert done.exit_code == 2
    assert words in done.stderr


def test_units_beyond_floating_point_are_refused_by_the_learners():
    model = ("--cost", "2e-400", "--price", "1e-399", "--demand", "uniform(0, 3e500)")
    done = run("simulate", *model, "--learner", "etc", "--horizon", "300")
    assert done.exit_code == 2
    assert "floating point" in done.stderr
