from __future__ import annotations

from functools import wraps
from pathlib import Path
from typing import Any

import click

from analyzer.cli import tell
from analyzer.cli.model_options import Command
from analyzer.cli.options import (
    STRICT_FAILURE,
    Count,
    Models,
    Output,
    command_line,
    executor_options,
    model_options,
    output_options,
    seed_option,
    strict_option,
    subcommand,
    symbolic_option,
)
from analyzer.cli.output import OutputOption, check_destination
from analyzer.cli.progress import progress_bar
from analyzer.cli.study_options import case_over, given, seconds_option


def save_option(command: Command) -> Command:
    """Add --save. An --output that ends in .toml means the same."""

    @wraps(command)
    def with_save(output: str | None, save: str | None, **rest: object) -> object:
        if save is None and output is not None and output.lower().endswith(".toml"):
            output, save = None, output
        if save is not None:
            check_destination(Path(save), "save")
        return command(output=output, save=save, **rest)

    words = "Write the counterexample as a case file."
    return click.option("--save", cls=OutputOption, metavar="FILE.toml", help=words)(with_save)


@subcommand
@model_options
@save_option
@output_options
@click.option("--claim", required=True, metavar="ID", help="The claim to attack, as theorem-3.queried.")
@click.option("--over", multiple=True, metavar="NAME=LOW:HIGH", help="A range to search.")
@click.option("--horizon", type=Count(1), metavar="T", help="One horizon, in place of the claim's ladder.")
@click.option("--points", type=Count(1), metavar="N", help="How many points to try.  [default: 320]")
@seconds_option
@seed_option
@symbolic_option
@executor_options
@strict_option
def command(
    models: Models, output: Output, claim: str, over: tuple[str, ...], no_symbolic: bool, strict: bool, **options: Any
) -> None:
    """Search a box of parameters of CASE for a counterexample to one of the paper's claims.

    A violation is confirmed, rounded to short decimals and given as a case file. Finding none proves nothing.
    """
    from analyzer.api.base import document_of
    from analyzer.api.studies import refute

    case = case_over(models, over, "over")
    with progress_bar("searching") as progress:
        result = refute(case, claim, over, progress=lambda share: progress("searching", share), **given(options))
    if result.path is not None:
        tell(f"Wrote {result.path}.")
    output.emit(document_of(result, command_line()))
    if strict and result.found:
        click.get_current_context().exit(STRICT_FAILURE)
