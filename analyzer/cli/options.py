"""The options that several commands share, and the command line that a report quotes."""

from __future__ import annotations

import re
import shlex
from decimal import Decimal
from typing import Any

import click
from click.core import ParameterSource

from analyzer.cli.model_options import Command
from analyzer.cli.output import OutputOption

STRICT_FAILURE = 1
# These change where the work is done or what the exit status is, and never the result.
_NOT_REPRODUCED = ("workers", "scheduler", "strict")


class _SectionedCommand(click.Command):
    """Lists its own options first, and then the shared ones under their headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": [], OutputOption.section: []}
        for param in self.get_params(ctx):
            if isinstance(param, click.Option) and (record := param.get_help_record(ctx)):
                sections.setdefault(getattr(param, "section", "Options"), []).append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


def subcommand(function: Command) -> click.Command:
    return click.command(cls=_SectionedCommand)(function)


class Count(click.ParamType):
    """A whole number in a range, which may be written 4000000, 4_000_000, 4e6 or 10^6."""

    name = "integer"

    def __init__(self, least: int, most: int | None = None) -> None:
        self._range = click.IntRange(least, most)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        if isinstance(value, str):
            text = re.sub(r"^10(\^|\*\*)", "1e", value.strip())
            if re.fullmatch(r"\d{1,20}(\.\d{1,20})?[eE]\+?\d{1,2}", text) and Decimal(text) == int(Decimal(text)):
                value = int(Decimal(text))
        return self._range.convert(click.INT.convert(value, param, ctx), param, ctx)


digits_option = click.option(
    "--digits", type=Count(1, 10_000), default=15, show_default=True, metavar="N", help="Significant digits to prove."
)
symbolic_option = click.option("--no-symbolic", is_flag=True, help="Skip the search for closed forms. It is faster.")
seed_option = click.option(
    "--seed", type=Count(0, 2**63 - 1), default=0, show_default=True, metavar="S", help="Seeds all random draws."
)
strict_option = click.option(
    "--strict", is_flag=True, help="Exit with 1 if the verdict is not unique or a claim is violated."
)


def executor_options(command: Command) -> Command:
    """Add `workers` and `scheduler`."""
    cluster = click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
    local = click.option("--workers", type=Count(1, 1024), metavar="N", help="Local processes.  [default: every core]")
    return local(cluster(command))


def command_line(case: str | None = None) -> str:
    """The running command, less the flags that do not change its result. `case` stands in for all of its cases."""
    ctx = click.get_current_context()
    words = ["stackelberg", str(ctx.command.name)]
    for param in ctx.command.params:
        name = str(param.name)
        if isinstance(param, OutputOption) or name in _NOT_REPRODUCED:
            continue
        if ctx.get_parameter_source(name) is not ParameterSource.COMMANDLINE:
            continue
        value = ctx.params[name]
        if not isinstance(param, click.Option):
            words += [case] if case else _words(value)
        elif param.is_flag:
            words.append(param.opts[0] if value or not param.secondary_opts else param.secondary_opts[0])
        else:
            for item in value if param.multiple else [value]:
                words += [param.opts[0], *_words(item)]
    return shlex.join(words)


def _words(value: object) -> list[str]:
    return [str(item) for item in value] if isinstance(value, tuple) else [str(value)]
