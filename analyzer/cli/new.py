from __future__ import annotations

from importlib.resources import files
from pathlib import Path

import click

from analyzer.cli.bundled import write_new
from analyzer.cli.options import subcommand
from analyzer.cli.output import print_result


@subcommand
@click.argument("file", default="case.toml")
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
def command(file: str, force: bool) -> None:
    """Write a commented case file to start from. FILE is case.toml by default, and - prints it."""
    template = files(__package__).joinpath("template.toml").read_text(encoding="utf-8")
    if file == "-":
        print_result(template)
    else:
        write_new({Path(file if Path(file).suffix else f"{file}.toml"): template.encode()}, force=force)
