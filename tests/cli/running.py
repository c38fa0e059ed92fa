"""Run the command in this process or as a process of its own."""

import json
import os
import subprocess
import sys
from pathlib import Path

from click.testing import CliRunner

from analyzer.cli import main

ROOT = Path(__file__).parents[2]
CASES = ROOT / "cases"
UNIFORM = ("--cost", "0.2", "--price", "0.8", "--demand", "uniform(0, 1)")


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def result_of(*arguments):
    done = run(*arguments, "--format", "json")
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)


def start(*arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **variables):
    command = [sys.executable, "-m", "analyzer", *map(str, arguments)]
    return subprocess.Popen(command, stdout=stdout, stderr=stderr, env=os.environ | variables, cwd=ROOT)
