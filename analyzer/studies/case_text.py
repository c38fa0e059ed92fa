"""A case as the text of a case file."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from analyzer.game import Case

_DECIMAL = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d{1,30})?")
_WORDS = ("name", "description", "column", "sheet", "cost_column", "price_column", "valuation_column")


def case_text(case: Case, comments: Sequence[str] = (), folder: Path | None = None) -> str:
    """TOML that reads back as the same game. Data paths are written relative to `folder`, or absolute without one."""
    import tomli_w

    def written(key: str, value: object) -> Any:
        if isinstance(value, dict):
            return {name: written(name if key != "parameters" else "", item) for name, item in value.items()}
        if isinstance(value, list):
            return [written(key, item) for item in value]
        if key == "data" and isinstance(value, str):
            return _path_from(folder, case.folder / value)
        if isinstance(value, str) and key not in _WORDS and _DECIMAL.fullmatch(value):
            return Decimal(value) if "." in value else int(value)
        return value

    remarks = ["# " + "".join(letter if letter.isprintable() else " " for letter in line) + "\n" for line in comments]
    return "".join(remarks) + tomli_w.dumps(written("", dict(case.table)))


def _path_from(folder: Path | None, file: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve()) if folder else file.resolve()).as_posix()
    except ValueError:  # On Windows, another drive.
        return file.resolve().as_posix()
