import os
import subprocess
import sys
import textwrap

import pytest

from analyzer.algebra.expr import X
from analyzer.game import case_from_table
from analyzer.laws.formula import parse_formula
from analyzer.solvers.symbolic import process, start_worker, stop_worker
from analyzer.solvers.symbolic.process import Budget
from analyzer.solvers.symbolic.tasks import Solve

TASKS = """
    import os, time
    from analyzer.solvers.symbolic.tasks import Task

    class Endless(Task):
        def answers(self):
            yield os.getpid()
            time.sleep(1000)

    class Greedy(Task):
        def answers(self):
            yield len(bytearray(3 << 30))
"""


@pytest.fixture
def tasks(tmp_path, monkeypatch):
    """A module of awkward tasks that a fresh worker can import."""
    (tmp_path / "awkward_tasks.py").write_text(textwrap.dedent(TASKS))
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path)])
    stop_worker()
    yield __import__("awkward_tasks")
    stop_worker()
    del sys.modules["awkward_tasks"]


def solve(text):
    return Solve(parse_formula(text), X, frozenset())


def test_an_endless_task_is_killed_and_its_early_answers_survive(tasks):
    assert Budget(60).run(solve("x - 11")) == [parse_formula("11")]
    worker, budget = process._worker.process, Budget(1)
    assert len(budget.run(tasks.Endless(X, X, frozenset()))) == 1
    assert budget.ran_out and worker.poll() is not None
    assert budget.run(solve("x - 12")) == []
    assert Budget(60).run(solve("x - 12")) == [parse_formula("12")]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_memory_is_capped_and_the_worker_is_reused(tasks):
    start_worker()
    worker = process._worker
    assert Budget(60).run(tasks.Greedy(X, X, frozenset())) == []
    assert Budget(60).run(solve("x - 13")) == [parse_formula("13")]
    assert process._worker is worker


@pytest.mark.skipif(os.name != "posix", reason="the worker inherits a pipe, which shows when it has gone")
def test_the_worker_ends_when_a_script_without_a_main_guard_dies(tasks, tmp_path):
    script = """
        import os, subprocess, sys
        from awkward_tasks import Endless
        from analyzer.algebra.expr import X
        from analyzer.solvers.symbolic import process

        subprocess.DEVNULL = None
        worker = process._running()
        worker.send(Endless(X, X, frozenset()), 1000)
        worker.replies.get()
        print("busy", flush=True)
        os._exit(0)
    """
    (tmp_path / "script.py").write_text(textwrap.dedent(script))
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / "sympy.py").write_text("raise SystemExit('a file in the working folder was imported')")
    # run() returns only when standard error closes, and the worker holds it open for as long as it lives.
    done = subprocess.run(
        [sys.executable, str(tmp_path / "script.py")],
        cwd=tmp_path / "run",
        env={**os.environ, "PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert (done.stdout, done.stderr) == ("busy\n", "")


@pytest.mark.parametrize(
    ("demand", "starts"),
    [("uniform(0, 1)", False), ({"density": "exp(-x)"}, False), ({"density": "1/(1 + x^3)"}, True)],
)
def test_the_worker_starts_early_only_if_it_may_help(demand, starts):
    stop_worker()
    start_worker(case_from_table({"cost": "0.2", "price": 1, "demand": demand}).game)
    assert (process._worker is not None) is starts
    stop_worker()
