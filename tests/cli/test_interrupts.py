"""Ctrl-C, delivered at the very places where Python or a library would lose it."""

import os
import signal
import subprocess
import sys

import pytest

from tests.cli.running import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

PROGRAM = """
import ctypes, signal, time
from analyzer.cli import examples, main

def press(*_):
    signal.raise_signal(signal.SIGINT)

def work_on():
    for _ in range(3000):
        time.sleep(0.01)
    print("went on")

def swallow():
    try:
        press()
    except BaseException:
        pass

def disguise():
    try:
        press()
    except BaseException as error:
        raise ImportError("initialization failed") from error

def clean_up_slowly():
    try:
        press()
    finally:
        time.sleep(0.3)
        print("cleaned")

class Finalised:
    __del__ = press

def body(**_):
    {body}

signal.signal(signal.SIGINT, {handler})
examples.examples.callback = body
main(["examples"])
"""


def outcome(folder, body, handler="signal.default_int_handler"):
    (folder / "pressing.py").write_text(PROGRAM.format(body=body, handler=handler))
    environment = os.environ | {"PYTHONPATH": str(folder)}
    done = subprocess.run([sys.executable, "-m", "pressing"], capture_output=True, text=True, env=environment, cwd=ROOT)
    return done.returncode, done.stdout, done.stderr


@pytest.mark.parametrize(
    "body",
    [
        pytest.param("press(); work_on()", id="plain code"),
        pytest.param("exec('press()'); work_on()", id="generated code, as of a dataclass"),
        pytest.param("ctypes.CFUNCTYPE(None)(press)(); work_on()", id="a C callback, as of LLVM"),
        pytest.param("Finalised(); work_on()", id="a finaliser"),
        pytest.param("swallow(); work_on()", id="a bare except"),
        pytest.param("swallow()", id="a bare except at the very end"),
        pytest.param("disguise()", id="an import that fails for it"),
    ],
)
def test_ctrl_c_ends_the_command_wherever_it_lands(tmp_path, body):
    assert outcome(tmp_path, body) == (128 + signal.SIGINT, "", "Interrupted.\n")


def test_the_clean_up_after_ctrl_c_runs_to_its_end(tmp_path):
    assert outcome(tmp_path, "clean_up_slowly()") == (128 + signal.SIGINT, "cleaned\n", "Interrupted.\n")


def test_a_background_job_stays_deaf_to_ctrl_c(tmp_path):
    assert outcome(tmp_path, "press(); print('done')", handler="signal.SIG_IGN") == (0, "done\n", "")
