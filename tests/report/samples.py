"""The stored results, and a hostile version of them."""

import json
import os
import shutil
from pathlib import Path

import pytest

STORED = Path(__file__).parent / "stored"
HOSTILE = (
    r"<script>alert(1)</script> \input{/nowhere} a|b 5% [bold]x[/bold] $y$ `z` #1 & _u_ ^^5c ~ {"
    " [link](x) \x1b[2J \u202e 数据 \ud800\n# end"
)
_FIXED = {"kind", "type", "verdict", "evidence", "status", "form", "fit", "value", "lower", "upper"}


def stored(name):
    return json.loads((STORED / f"{name}.json").read_text(encoding="utf-8"))


def hostile(part, key=""):
    """`part` with every free text replaced."""
    if isinstance(part, dict):
        return part if key == "parameters" else {name: hostile(item, name) for name, item in part.items()}
    if isinstance(part, list):
        return [hostile(item) for item in part]
    return HOSTILE if isinstance(part, str) and key not in _FIXED else part


def program(*names):
    """The path of the first of these that is installed. Without one the test is skipped, or in CI failed."""
    for name in names:
        if path := shutil.which(name):
            return path
    (pytest.fail if os.environ.get("STACKELBERG_REQUIRE_TOOLS") == "1" else pytest.skip)(f"{names[0]} is not installed")
