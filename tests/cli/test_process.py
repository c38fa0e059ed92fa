"""What only a whole process shows."""

import json
import os
import select
import signal
import subprocess
import sys
import time

import pytest

from tests.cli.running import CASES, UNIFORM, start

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes, signals and terminals")
HEAVY = {"numpy", "scipy", "sympy", "mpmath", "numba", "matplotlib", "jsonschema"}


def imported_by(*arguments):
    process = start(*arguments, PYTHONPROFILEIMPORTTIME="1")
    lines = process.communicate(timeout=60)[1].decode().splitlines()
    assert process.returncode == 0
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}


def test_help_and_a_plain_analysis_import_nothing_heavy():
    assert not imported_by("--help") & {*HEAVY, "flint", "rich"}
    assert not imported_by("analyze", CASES / "no-antiderivative.toml", "--no-symbolic", "--format", "json") & HEAVY


def test_a_terminal_that_speaks_only_ascii():
    flags = ("--cost", "0", "--price", "λ", "--demand", "uniform(0, 1)", "--set", "λ=2/3", "--no-symbolic")
    text, errors = start("analyze", *flags, PYTHONIOENCODING="ascii").communicate(timeout=60)
    assert (b"w* ~ 0.333333" in text, b"lambda = 2/3" in text, errors) == (True, True, b"")
    stored = start("analyze", *flags, "--format", "json", PYTHONIOENCODING="ascii").communicate(timeout=60)[0]
    assert json.loads(stored)["model"]["parameters"][0]["name"] == "λ"


@posix_only
def test_a_closed_pipe_ends_the_command_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    process = start("examples", stdout=writing)
    os.close(writing)
    assert (process.communicate(timeout=60)[1], process.returncode) == (b"", 141)


def read_until(screen, text, times=1):
    shown, deadline = b"", time.monotonic() + 120
    while shown.count(text) < times:
        assert select.select([screen], [], [], 120)[0], shown[-500:]
        assert time.monotonic() < deadline, shown[-500:]
        shown += os.read(screen, 4096)
    return shown


@posix_only
def test_a_terminal_gets_a_bar_and_ctrl_c_leaves_no_file(tmp_path):
    screen, terminal = os.openpty()
    flags = ("--learner", "etc-ftl", "--horizon", "1e10", "--workers", "1", "--output", tmp_path / "result.json")
    # A shell starts background jobs deaf to Ctrl-C, and children inherit that unless a handler is set.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = start("simulate", *UNIFORM, *flags, stdout=subprocess.DEVNULL, stderr=terminal, TERM="xterm")
    signal.signal(signal.SIGINT, before)
    os.close(terminal)
    try:
        shown = read_until(screen, b"0%", times=3)
        process.send_signal(signal.SIGINT)
        shown += read_until(screen, b"Interrupted.")
        assert process.wait(timeout=60) == 130
    finally:
        process.kill()
        os.close(screen)
    assert b"Traceback" not in shown
    assert not list(tmp_path.iterdir())


def test_importing_the_package_loads_almost_nothing():
    code = "import sys, analyzer; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not set(loaded) & {*HEAVY, "flint", "click", "rich"}
