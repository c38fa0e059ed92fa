"""A real Dask scheduler and two workers, on loopback."""

from analyzer.execution import Executor
from analyzer.studies import prove, refute, sweep
from tests import test_execution
from tests.studies.models import case, two_markets

cluster = test_execution.cluster


def test_results_equal_the_local_ones_though_a_worker_is_killed(cluster, tmp_path, monkeypatch):
    address, (_, victim, _) = cluster
    monkeypatch.setattr("analyzer.execution._WORKER_SECONDS", 120)
    monkeypatch.setattr("analyzer.studies.grids.sweeping._LARGEST_BATCH", 2)
    with Executor(scheduler=address) as executor:
        test_execution.wait_until(lambda: executor.workers == 2)
    killed_at = []

    def kill_midway(share):
        if share > 0.25 and not killed_at:
            victim.kill()
            killed_at.append(share)

    model, grid = case("weibull(shape=k, scale=1)", k=2), ["k=1:3:8", "cost=0.1:0.5:5"]
    sweep(model, grid, tmp_path / "far.csv", symbolic=False, scheduler=address, progress=kill_midway)
    sweep(model, grid, tmp_path / "near.csv", symbolic=False, workers=1)
    assert killed_at[0] < 0.5 and victim.poll() is not None
    assert (tmp_path / "far.csv").read_bytes() == (tmp_path / "near.csv").read_bytes()

    question = two_markets(), "a=0.4:0.9"
    assert prove(*question, seconds=600, scheduler=address) == prove(*question, seconds=600, workers=1)
    search, limits = (case("uniform(0, 1)"), "theorem-3.lipschitz", "cost=0.1:0.7"), {"points": 6, "seconds": 600}
    assert refute(*search, scheduler=address, **limits) == refute(*search, workers=1, **limits)
