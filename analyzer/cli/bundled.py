"""The cases that come with the package, and writing files without losing any."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path

from analyzer.cli import tell
from analyzer.errors import InputError
from analyzer.files import write_atomically


def bundled_cases() -> dict[str, Path]:
    """By name. A wheel has them inside the package, and a checkout beside it."""
    package = Path(__file__).parent.parent
    folder = package / "cases" if (package / "cases").is_dir() else package.parent / "cases"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def files_of(case: Path) -> list[Path]:
    """The case file and the data that it reads."""
    tables = tomllib.loads(case.read_text(encoding="utf-8")).values()
    return [case, *(case.parent / table["data"] for table in tables if isinstance(table, dict) and "data" in table)]


def write_new(contents: Mapping[Path, bytes], *, force: bool) -> None:
    """Write every file, or none if that would replace different content and `force` is not given."""
    try:
        wanted = {path: data for path, data in contents.items() if not (path.is_file() and path.read_bytes() == data)}
        if not force and (taken := [str(path) for path in wanted if os.path.lexists(path)]):
            raise InputError(", ".join(taken), "already exists, and nothing was written: add --force to replace it")
        for path in wanted:
            path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(str(error.filename), f"cannot be written: {error.strerror}") from None
    for path in contents:
        if path in wanted:
            write_atomically(path, wanted[path])
        tell(f"Wrote {path}." if path in wanted else f"{path} is already there.")
