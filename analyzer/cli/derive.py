from __future__ import annotations

from dataclasses import replace

import click

from analyzer.cli.options import (
    STRICT_FAILURE,
    Models,
    Output,
    command_line,
    executor_options,
    model_options,
    output_options,
    strict_option,
    subcommand,
)
from analyzer.errors import InputError


@subcommand
@model_options
@output_options
@click.option("--given", multiple=True, metavar="TEXT", help='Assume an inequality such as "c < p", or "trade".')
@click.option("--seconds", "--time", type=float, default=25.0, show_default=True, metavar="S", help="The time budget.")
@executor_options
@strict_option
def command(
    models: Models,
    output: Output,
    given: tuple[str, ...],
    seconds: float,
    workers: int | None,
    scheduler: str | None,
    strict: bool,
) -> None:
    """Give the equilibrium of CASE as formulas in its free names, with the condition of each regime.

    \b
    stackelberg derive --cost c --price p --demand "uniform(a, b)"

    Names need no values. Every parameter of a case file is free too, unless --set fixes it.
    """
    from analyzer.api.base import document_of
    from analyzer.api.derivation import derive
    from analyzer.game.free_names import with_free_names, with_parameters

    if len(models.paths) > 1:
        raise InputError("CASE", f"this command takes one case, not {len(models.paths)}")
    source = models.source(models.paths[0] if models.paths else None)
    case = with_free_names(lambda values: replace(source, table=with_parameters(source.table, values)).case())
    result = derive(
        case, parameters=models.overrides, given=given, seconds=seconds, workers=workers, scheduler=scheduler
    )
    output.emit(document_of(result, command_line()))
    if strict and result.uniqueness != "unique_everywhere":
        click.get_current_context().exit(STRICT_FAILURE)
