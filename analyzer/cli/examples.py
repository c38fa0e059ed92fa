from __future__ import annotations

from pathlib import Path

import click

from analyzer.cli.bundled import bundled_cases, files_of, write_new
from analyzer.cli.options import subcommand
from analyzer.cli.output import print_report
from analyzer.errors import InputError
from analyzer.report.document import Facts, Paragraph, Report
from analyzer.spelling import did_you_mean


@subcommand
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option("--all", "everything", is_flag=True, help="Copy every case.")
@click.option(
    "--to", "--copy", "folder", metavar="FOLDER", help="Where to copy them; all, if none is named.  [default: .]"
)
@click.option("--force", is_flag=True, help="Replace files that exist.")
def command(names: tuple[str, ...], everything: bool, folder: str | None, force: bool) -> None:
    """List the bundled cases, or copy those that are named, with their data."""
    cases = bundled_cases()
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
    sources = [file for name in (cases if everything or not chosen else chosen) for file in files_of(cases[name])]
    write_new({Path(folder or ".") / file.name: file.read_bytes() for file in sources}, force=force)
