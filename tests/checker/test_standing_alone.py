"""The checker needs nothing but the standard library and flint."""

import ast
import json
import subprocess
import sys
from pathlib import Path

import flint
import pytest

from analyzer import checker
from analyzer.certificates.referee import write_folder
from tests.checker.support import by_hand

SOURCES = sorted(Path(checker.__file__).parent.glob("*.py"))


def test_its_imports():
    nodes = [node for source in SOURCES for node in ast.walk(ast.parse(source.read_text("utf-8")))]
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.level != 1]
    assert {name.partition(".")[0] for name in names} - sys.stdlib_module_names == {"flint"}


def test_the_docs_state_its_size():
    lines = sum(len(source.read_text("utf-8").splitlines()) for source in SOURCES)
    page = (Path(__file__).parents[2] / "docs/certificates.md").read_text("utf-8")
    assert f"{len(SOURCES)} files of about {round(lines, -2):,} lines" in " ".join(page.split())


@pytest.mark.skipif(sys.platform == "win32", reason="it makes a symbolic link")
@pytest.mark.parametrize(
    ("content", "status", "words"),
    [(by_hand(), 0, "uniform(low=0, high=1)"), (by_hand(cost="0.3"), 1, "fails at cover[0]"), ({}, 2, "Error: ")],
    ids=["stands", "fails", "malformed"],
)
def test_a_referees_folder_runs_with_flint_alone(tmp_path, content, status, words):
    write_folder(tmp_path, json.dumps(content).encode())
    (tmp_path / "flint").symlink_to(Path(flint.__file__).parent)
    # -E and -S leave nothing to import but the standard library and what is in the folder.
    command = [sys.executable, "-E", "-S", "-m", "checker", "proof.json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == status and words in done.stdout + done.stderr and "Traceback" not in done.stderr
