"""The executor, in this process, on local processes, and on a Dask cluster that the tests start on loopback."""

import contextlib
import itertools
import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from analyzer.claims import check
from analyzer.errors import InputError
from analyzer.execution import ExecutionError, Executor
from tests.claims.players import model

OPTIONS = {"only": "theorem-5,theorem-6.regret", "horizon": 2000, "runs": 6, "market": "switching"}


def unlabelled(function):
    """Workers cannot import this file, so a job travels by value."""
    function.__qualname__ = f"<locals>.{function.__name__}"
    return function


@unlabelled
def slow_square(number):
    time.sleep(0.02 * (number % 3))
    return number * number


@pytest.fixture(scope="module")
def local():
    with Executor(2) as executor:
        yield executor


def test_small_work_stays_in_this_process():
    with Executor(2) as executor:
        assert set(executor.map(lambda _: os.getpid(), range(5), seconds=0.1)) == {os.getpid()}
    assert set(Executor(1).map(lambda _: os.getpid(), range(5))) == {os.getpid()}


def test_order_progress_and_laziness(local):
    ticks, drawn = [], itertools.count()
    assert list(local.map(slow_square, range(20), progress=ticks.append)) == [n * n for n in range(20)]
    assert ticks == [1] * 20
    assert dict(local.as_completed(slow_square, iter(range(20)))) == {n: n * n for n in range(20)}
    assert os.getpid() not in set(local.map(lambda _: os.getpid(), range(4)))
    assert list(itertools.islice(local.map(abs, drawn), 1000)) == list(range(1000))
    assert next(drawn) < 1200


def test_failures_reach_the_caller(local):
    def refuse(number):
        raise InputError("cost", f"is {number}")

    with pytest.raises(InputError, match="cost: is 0"):
        list(local.map(refuse, range(3)))
    with pytest.raises(ExecutionError, match="died"):
        list(local.map(os._exit, [3, 3]))
    with pytest.raises(InputError, match="workers"):
        Executor(0)


def test_results_do_not_depend_on_the_workers(local, monkeypatch):
    monkeypatch.setattr("analyzer.execution._WORTH_A_POOL", 0)
    monkeypatch.setattr("analyzer.claims.running._JOB_SECONDS", 0.001)
    assert check(model(), executor=local, **OPTIONS) == check(model(), executor=Executor(1), **OPTIONS)


@pytest.mark.skipif(os.name != "posix", reason="it signals a process group")
def test_ctrl_c_ends_a_script_with_no_main_guard_and_its_workers(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os, time\n"
        "from analyzer.execution import Executor\n"
        "try:\n"
        "    with Executor(2) as executor:\n"
        "        for pid in executor.map(lambda pause: time.sleep(pause) or os.getpid(), [0, 600, 600]):\n"
        "            print(pid, flush=True)\n"
        "except KeyboardInterrupt:\n"
        "    print('stopped')\n"
    )
    with subprocess.Popen(
        [sys.executable, script],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        worker = int(process.stdout.readline())
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate(timeout=60) == ("stopped\n", "")
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)


@pytest.mark.skipif(os.name != "posix", reason="only there are semaphores tracked")
def test_a_slow_feeder_thread_leaves_no_warning_of_a_leak():
    """The pauses stand for a busy machine: the thread ends last, and is slow to report the semaphores that it frees."""
    script = """
import threading, time
from loky.backend import queues, resource_tracker
from analyzer.execution import Executor

feed, unregister, freeing = queues.Queue._feed, resource_tracker.unregister, threading.Event()

def slow_feed(*arguments):
    feed(*arguments)
    time.sleep(0.1)

def slow_unregister(*arguments):
    if threading.current_thread().name == "QueueFeederThread":
        freeing.set()
        time.sleep(0.1)
    unregister(*arguments)

queues.Queue._feed, resource_tracker.unregister = staticmethod(slow_feed), slow_unregister
with Executor(2) as executor:
    print(list(executor.map(abs, [-1, -2])))
freeing.wait(0.5)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("[1, 2]\n", "")


def test_a_cluster_needs_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\[cluster\]"), Executor(scheduler="anything"):
        pass


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    pytest.importorskip("distributed", reason="the cluster extra is not installed")
    monkeypatch.setattr("analyzer.execution._CONNECT_SECONDS", 0.5)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answered"), Executor(scheduler=address):
            pass


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and its process followed by those of two workers."""
    pytest.importorskip("distributed", reason="the cluster extra is not installed")
    contact, processes = tmp_path / "scheduler.json", []
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *shared, "--scheduler-file", contact]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)
        wait_until(lambda: contact.exists() and Path(contact).read_text().rstrip().endswith("}"))
        yield json.loads(contact.read_text())["address"], processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def wait_until(ready):
    deadline = time.monotonic() + 120
    while not ready():
        assert time.monotonic() < deadline, "the cluster did not start"
        time.sleep(0.1)


def test_a_cluster_survives_a_killed_worker(cluster, monkeypatch):
    address, (scheduler, victim, survivor) = cluster
    monkeypatch.setattr("analyzer.execution._WORKER_SECONDS", 120)
    monkeypatch.setattr("analyzer.claims.running._JOB_SECONDS", 0.001)

    def kill_midway(task, share):
        if share > 0 and victim.poll() is None:
            victim.kill()
            victim.wait()

    with Executor(scheduler=address) as executor:
        wait_until(lambda: executor.workers == 2)
        assert list(executor.map(slow_square, range(12))) == [n * n for n in range(12)]
        remote = check(model(), executor=executor, progress=kill_midway, **OPTIONS)
        assert victim.returncode is not None and survivor.poll() is None and executor.workers == 1
        assert remote == check(model(), executor=Executor(1), **OPTIONS)
        with pytest.raises(ExecutionError, match="was lost"):
            list(executor.map(time.sleep, [0.1] * 50, progress=lambda _: scheduler.kill()))


def test_a_worker_without_a_module_and_the_loss_of_the_last_worker_are_clear_errors(cluster, monkeypatch, tmp_path):
    address, (_, *workers) = cluster
    (tmp_path / "here").mkdir()
    (tmp_path / "here" / "only_here.py").write_text("def job(number):\n    return number\n")
    monkeypatch.syspath_prepend(tmp_path / "here")
    monkeypatch.setattr("analyzer.execution._WORKER_SECONDS", 120)
    with Executor(scheduler=address) as executor:
        with pytest.raises(ExecutionError, match=r"No module named 'only_here'.*install"):
            list(executor.map(__import__("only_here").job, range(2)))
        monkeypatch.setattr("analyzer.execution._WORKER_SECONDS", 0.5)
        with pytest.raises(ExecutionError, match="lost its last worker"):
            list(executor.map(time.sleep, [0, 600, 600], progress=lambda _: [worker.kill() for worker in workers]))


# A power of this size is one call into C, during which no other thread of the worker runs.
_STUCK = "9 ** 9 ** 9" if sys.platform == "linux" else "time.sleep(600)"


@pytest.mark.skipif(os.name != "posix", reason="it sends signals")
@pytest.mark.parametrize(
    ("ending", "work", "start"),
    [
        ("SIGKILL", _STUCK, "run()"),
        ("SIGTERM", "time.sleep(600)", "threading.Thread(target=run).start(); time.sleep(600)"),
    ],
)
def test_workers_end_with_a_killed_parent(ending, work, start):
    script = f"""
import os, threading, time
from analyzer.execution import Executor

def job(_):
    os.write(1, b"busy\\n")
    {work}

def run():
    list(Executor(2).map(job, range(2)))

{start}
"""
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True) as parent:
        try:
            assert parent.stdout.readline() == b"busy\n"
            parent.send_signal(getattr(signal, ending))
            parent.communicate(timeout=30)  # It returns only once no worker holds the pipe open.
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(parent.pid, signal.SIGKILL)
    assert parent.returncode == -getattr(signal, ending)
