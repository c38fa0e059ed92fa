import csv
import io
import threading

import pytest

from analyzer.claims import simulate
from analyzer.errors import InputError
from analyzer.execution import Executor
from tests.claims.players import Crashing, Giveaway, Needy, Stubborn, model

HERE = Executor(1)


@pytest.mark.parametrize(
    ("learner", "horizon", "supplier", "retailer"),
    [
        ("etc", 100, 0.009739669, -0.020688017),
        ("etc", 10_000, 0.000876100, -0.002347951),
        ("piyavskii", 10_000, 0.000168658, None),
    ],
)
def test_reference_regrets(learner, horizon, supplier, retailer):
    result = simulate(model(), learner, horizon=horizon)
    assert (result.supplier_regret.mean, result.supplier_regret.stderr) == (pytest.approx(supplier, abs=1e-9), 0)
    assert retailer is None or result.retailer_regret.mean == pytest.approx(retailer, abs=1e-9)
    assert result.supplier_regret.mean < result.bound


def test_reference_regrets_of_the_random_dynamics():
    found = simulate(model(), "etc-ftl", horizon=10_000, runs=200, executor=HERE).supplier_regret
    assert abs(found.mean - 0.005613) < 4 * found.stderr < 1e-3
    found = simulate(model(), "exp3-vi", horizon=10_000, runs=40, executor=HERE).welfare_regret
    assert abs(found.mean - 0.12406) < 4 * found.stderr < 3e-3


def test_a_trillion_rounds():
    assert simulate(model(), "etc", horizon=10**12).last.w == pytest.approx(0.5, abs=1e-6)


def test_results_are_in_the_model_s_units():
    small = simulate(model("0.25", "1"), "etc", horizon=1000)
    large = simulate(model("2.5", "10", "uniform(0, 300)"), "etc", horizon=1000)
    assert (large.last.w, large.last.q) == pytest.approx((6.25, 112.5))
    assert large.supplier_regret.mean == pytest.approx(3000 * small.supplier_regret.mean)


def test_seeds_repeat_and_one_run_has_no_standard_error():
    first, again, other = (simulate(model(), "etc-ftl", horizon=500, runs=1, seed=seed) for seed in (1, 1, 2))
    assert first == again != other
    assert first.supplier_regret.stderr is None


@pytest.mark.parametrize(
    ("name", "spelled", "retailer"),
    [
        ("etc", "learners:ExploreThenCommit", None),
        ("piyavskii", "learners:PiyavskiiShubert", None),
        ("etc-ftl", "learners:ExploreThenCommitUnknownCost", "ftl"),
        ("exp3-vi", "learners:Exp3VI", None),
    ],
)
def test_the_step_by_step_path_plays_as_the_fast_one(name, spelled, retailer):
    fast = simulate(model(), name, horizon=600, runs=1)
    slow = simulate(model(), spelled, horizon=600, runs=1, retailer=retailer)
    assert slow.path.w == pytest.approx(fast.path.w) and slow.path.q == pytest.approx(fast.path.q)


def test_a_learner_is_found_in_the_current_folder(tmp_path, monkeypatch):
    source = "class Half:\n    def propose(self): return 0.5\n    def observe(self, quantity, cost): pass\n"
    (tmp_path / "half_price.py").write_text(source)
    monkeypatch.chdir(tmp_path)
    assert simulate(model(), "half_price:Half", horizon=50).supplier_regret.mean == pytest.approx(0, abs=1e-14)


def test_an_object_is_copied_for_each_run():
    class Counting(Stubborn):
        def observe(self, quantity, cost):
            self.price += 0.001

    learner = Counting(0.4)
    result = simulate(model(), learner, horizon=101, runs=3)
    assert (learner.price, result.last.w, result.supplier_regret.stderr) == (0.4, pytest.approx(0.5), 0)
    assert simulate(model(), Giveaway(), horizon=20).welfare_regret.mean == pytest.approx(0.36, abs=1e-4)


def test_the_trajectory_is_thinned_to_csv():
    result = simulate(model(), "piyavskii", horizon=1000, keep=60)
    rows = list(csv.DictReader(io.StringIO(result.path.to_csv())))
    assert 30 < len(rows) <= 60 and rows[-1]["t"] == "1000"
    assert [float(row["w"]) for row in rows[:4]] == pytest.approx([1, 0, 0.55, 0.35234375])
    assert float(rows[-1]["supplier_regret"]) == pytest.approx(0.001668083, abs=1e-9)


class Locked(Stubborn):
    def __init__(self):
        self.lock = threading.Lock()


@pytest.mark.parametrize(
    ("learner", "options", "words"),
    [
        ("etc-ftl", {"horizon": 11}, "horizon: must be at least 12"),
        ("piyavski", {}, "did you mean 'piyavskii'"),
        (Crashing, {}, "Crashing raised KeyError"),
        (Needy, {}, "needs the argument 'secret'"),
        (Stubborn(1.5), {}, "outside .* in round 1"),
        (Locked(), {}, "pass its class"),
        ("exp3-vi", {"gamma": 1e-9}, "gamma"),
        ("exp3-vi", {"retailer": "ftl"}, "meets no retailer"),
    ],
)
def test_refusals(learner, options, words):
    with pytest.raises(InputError, match=words):
        simulate(model(), learner, **{"horizon": 20, **options})


def test_a_fault_of_the_package_is_not_blamed_on_the_user(monkeypatch):
    monkeypatch.setattr("learners.integrated.kept_rounds", divmod)
    with pytest.raises(ZeroDivisionError):
        simulate(model(), "exp3-vi", horizon=20, runs=1, keep=0)
    with pytest.raises(InputError, match="a function raised TypeError"):
        simulate(model(), "exp3-vi", horizon=20, market=(0.2, lambda p: 1 - p))


def test_there_is_no_regret_without_an_equilibrium():
    with pytest.raises(InputError, match="no equilibrium"):
        simulate(model("0.9", "0.8"), "etc", horizon=100)
