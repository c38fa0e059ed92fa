"""Run the console and python blocks of each page, in order, in a scratch folder that holds a copy of cases/.

A command must exit with 0, or with the status that a trailing `# exit N` names. Output shown under it must be printed:
each shown line is looked for, in order, ignoring spacing, and `...` stands for anything.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from types import ModuleType

import pytest

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r"^```(console|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# Blocks that install, run the tests or the benchmarks, or start a server.
NOT_RUN = re.compile(r"\b(pip3?|pipx|uvx?|venv|git clone|pytest|tests\.\w+|dask (scheduler|worker))\b|\.ci/")
PAGES = [
    page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if BLOCK.search(page.read_text("utf-8"))
]


def commands(block):
    """Each command of a console block, with the output shown under it."""
    for part in re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, _, shown = part.partition("\n")
        yield command, shown


def run_command(line, shown):
    command, _, comment = line.partition("  # ")
    status = int(found[1]) if (found := re.search(r"exits? (?:with )?(\d+)", comment)) else 0
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    variables = os.environ | {"PATH": path, "PYTHONIOENCODING": "utf-8"}
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    done = subprocess.run(command, shell=True, env=variables, timeout=600, **output)
    assert done.returncode == status, f"$ {command}\n{done.stdout}"
    rest = "".join(done.stdout.split())
    for piece in re.split(r"\n|\.\.\.", shown):
        if wanted := "".join(piece.split()):
            assert wanted in rest, f"$ {command}\ndoes not print {piece!r}:\n{done.stdout}"
            rest = rest.partition(wanted)[2]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "cases", tmp_path / "cases")
    monkeypatch.chdir(tmp_path)
    session = ModuleType("examples")
    monkeypatch.setitem(sys.modules, session.__name__, session)  # Dataclasses look their module up.
    for language, block in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(block, page.name, "exec", dont_inherit=True), vars(session))
        elif not any(NOT_RUN.search(command) for command, _ in commands(block)):
            for command, shown in commands(block):
                run_command(command, shown)


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    text = re.sub(r"^```.*?^```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.MULTILINE | re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []
