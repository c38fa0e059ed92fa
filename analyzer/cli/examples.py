"""`examples` and `new`: case files to start from."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path

import click

from analyzer.cli import tell
from analyzer.cli.options import subcommand
from analyzer.cli.output import print_report, print_result
from analyzer.errors import InputError
from analyzer.files import write_atomically
from analyzer.report.document import Facts, Paragraph, Report
from analyzer.spelling import did_you_mean


@subcommand
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option("--all", "everything", is_flag=True, help="Copy every case.")
@click.option(
    "--to", "--copy", "folder", metavar="FOLDER", help="Where to copy them; all, if none is named.  [default: .]"
)
@click.option("--force", is_flag=True, help="Replace files that exist.")
def examples(names: tuple[str, ...], everything: bool, folder: str | None, force: bool) -> None:
    """List the bundled cases, or copy those that are named, with their data."""
    cases = _bundled_cases()
    if not names and not everything and folder is None:
        rows = [
            (name, path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")) for name, path in cases.items()
        ]
        hint = "Copy one here with: stackelberg examples NAME. Copy all with: stackelberg examples --to cases"
        print_report(Report("Examples", [Facts(rows), Paragraph(hint)]))
        return
    chosen = [name.removesuffix(".toml") for name in names]
    for name in chosen:
        if name not in cases:
            raise InputError(name, f"no such example{did_you_mean(name, cases)}; `stackelberg examples` lists them")
    sources = [file for name in (cases if everything or not chosen else chosen) for file in _files_of(cases[name])]
    _write_new({Path(folder or ".") / file.name: file.read_bytes() for file in sources}, force=force)


@subcommand
@click.argument("file", default="case.toml")
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
def new(file: str, force: bool) -> None:
    """Write a commented case file to start from. FILE is case.toml by default, and - prints it."""
    template = files(__package__).joinpath("template.toml").read_text(encoding="utf-8")
    if file == "-":
        print_result(template)
    else:
        _write_new({Path(file if Path(file).suffix else f"{file}.toml"): template.encode()}, force=force)


def _bundled_cases() -> dict[str, Path]:
    """By name. A wheel has them inside the package, and a checkout beside it."""
    package = Path(__file__).parent.parent
    folder = package / "cases" if (package / "cases").is_dir() else package.parent / "cases"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def _files_of(case: Path) -> list[Path]:
    """The case file and the data that it reads."""
    tables = tomllib.loads(case.read_text(encoding="utf-8")).values()
    return [case, *(case.parent / table["data"] for table in tables if isinstance(table, dict) and "data" in table)]


def _write_new(contents: Mapping[Path, bytes], *, force: bool) -> None:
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
