"""`sweep`, `prove`, `derive` and `refute`: many games at once."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial, wraps
from pathlib import Path
from typing import Any

import click

import analyzer
from analyzer.api.base import document_of
from analyzer.cli import tell
from analyzer.cli.model_options import Command, Models, model_options
from analyzer.cli.options import (
    Count,
    command_line,
    digits_option,
    executor_options,
    seed_option,
    strict_option,
    subcommand,
    symbolic_option,
)
from analyzer.cli.output import REPORT_FORMATS, Output, OutputOption, check_destination, output_options
from analyzer.cli.running import conclude, progress_bar
from analyzer.errors import InputError
from analyzer.game import Case
from analyzer.report import Format, format_of

_seconds_option = click.option("--seconds", "--time", type=float, metavar="S", help="The time budget.  [default: 45]")


def _case_over(models: Models, ranges: Iterable[str], key: str) -> Case:
    """The case. A model made of flags has no values for the names that vary, so some from their ranges stand in."""
    from analyzer.api.studies import case_over

    return case_over(lambda values: models.source(defaults=values).case(), ranges, key, models.overrides)


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


@subcommand
@model_options
@click.option("--vary", multiple=True, metavar="NAME=LOW:HIGH:COUNT", help="COUNT evenly spaced values, ends included.")
@click.option("--output", "-o", required=True, metavar="FILE.csv", help="The rows. An unfinished file is resumed.")
@click.option("--restart", is_flag=True, help="Replace the file, and do not resume it.")
@click.option(
    "--plot",
    "--report",
    "reports",
    cls=OutputOption,
    multiple=True,
    metavar="FILE",
    help="Also write the plot (.svg, .png, .pdf) or a report that holds it (.html, .md, .tex, .json).",
)
@click.option("--format", cls=OutputOption, type=click.Choice(REPORT_FORMATS), default="text", help="Of the summary.")
@click.option("--figures", cls=OutputOption, metavar="FOLDER", help="Save the plot in FOLDER.")
@digits_option
@symbolic_option
@executor_options
@strict_option
def sweep(
    models: Models,
    vary: tuple[str, ...],
    output: str,
    reports: tuple[str, ...],
    format: str,
    figures: str | None,
    no_symbolic: bool,
    strict: bool,
    **options: Any,
) -> None:
    """Analyse CASE at each point of a grid, and write a CSV row for each.

    NAME is a parameter, cost or price. Rows are saved as they finish: run the same command again to resume.
    """
    outputs = [Output(format_of(Path(name)), Path(name), verbose=True) for name in reports]
    files = [Path(name) for name in (output, *reports)]
    for file in files:
        check_destination(file)
    if len({file.resolve() for file in files}) < len(files):
        raise InputError("output", "the rows and each report need a file of their own")
    case = _case_over(models, vary, "vary")
    with progress_bar("sweeping") as progress:
        result = analyzer.sweep(
            case, vary, output, symbolic=not no_symbolic, progress=partial(progress, "sweeping"), **options
        )
    document = document_of(result, command_line())
    # The usual hint names --verbose, which sweep lacks, and --output, which here is the rows.
    summary = Output(Format(format), figures=None if figures is None else Path(figures), hints=False)
    for each in outputs:
        each.emit(document)
    conclude(document, summary, strict)


@subcommand
@model_options
@output_options
@click.option(
    "--over",
    multiple=True,
    metavar="NAME=LOW:HIGH",
    help='A range. An end may be inf, or open as in "k=(0:1]". Repeatable.',
)
@click.option(
    "--given",
    multiple=True,
    metavar="TEXT",
    help='Only where an inequality such as "cost < price" holds, or where there is trade: "trade". Repeatable.',
)
@click.option(
    "--claim",
    metavar="TEXT",
    help="unique, ifr, igfr, increasing(OUTPUT, NAME), decreasing(OUTPUT, NAME), or an inequality such as"
    ' "efficiency >= 0.7".  [default: unique]',
)
@_seconds_option
@click.option(
    "--tolerance",
    type=float,
    metavar="SHARE",
    help="Once the claim is disproved, stop mapping at this undecided share.  [default: 0.01]",
)
@digits_option
@symbolic_option
@executor_options
@strict_option
def prove(
    models: Models, output: Output, over: tuple[str, ...], no_symbolic: bool, strict: bool, **options: Any
) -> None:
    """Prove that the equilibrium of CASE is unique, or another claim, for every value of its parameters in a box.

    NAME is a parameter, cost, price or a term of trade. OUTPUT is w, q, supplier_profit, retailer_profit,
    price_of_anarchy, efficiency, supplier_share or service_level. What stays undecided is mapped.
    """
    case = _case_over(models, over, "over")
    with progress_bar("proving") as progress:
        proof = analyzer.prove(case, over, progress=partial(progress, "proving"), **_given(options))
    conclude(document_of(proof, command_line()), output, strict)


@subcommand
@model_options
@output_options
@click.option("--given", multiple=True, metavar="TEXT", help='Assume an inequality such as "c < p", or "trade".')
@click.option("--seconds", "--time", type=float, default=25.0, show_default=True, metavar="S", help="The time budget.")
@executor_options
@strict_option
def derive(models: Models, output: Output, strict: bool, **options: Any) -> None:
    """Give the equilibrium of CASE as formulas in its free names, with the condition of each regime.

    \b
    stackelberg derive --cost c --price p --demand "uniform(a, b)"

    Names need no values. Every parameter of a case file is free too, unless --set fixes it.
    """
    from analyzer.game.free_names import with_free_names, with_parameters

    source = models.source()
    case = with_free_names(lambda values: replace(source, table=with_parameters(source.table, values)).case())
    result = analyzer.derive(case, parameters=models.overrides, **options)
    conclude(document_of(result, command_line()), output, strict)


def _save_option(command: Command) -> Command:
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
@_save_option
@output_options
@click.option("--claim", required=True, metavar="ID", help="The claim to attack, as theorem-3.queried.")
@click.option("--over", multiple=True, metavar="NAME=LOW:HIGH", help="A range to search.")
@click.option("--horizon", type=Count(1), metavar="T", help="One horizon, in place of the claim's ladder.")
@click.option("--points", type=Count(1), metavar="N", help="How many points to try.  [default: 320]")
@_seconds_option
@seed_option
@symbolic_option
@executor_options
@strict_option
def refute(
    models: Models, output: Output, claim: str, over: tuple[str, ...], no_symbolic: bool, strict: bool, **options: Any
) -> None:
    """Search a box of parameters of CASE for a counterexample to one of the paper's claims.

    A violation is confirmed, rounded to short decimals and given as a case file. Finding none proves nothing.
    """
    case = _case_over(models, over, "over")
    with progress_bar("searching") as progress:
        result = analyzer.refute(case, claim, over, progress=partial(progress, "searching"), **_given(options))
    if result.path is not None:
        tell(f"Wrote {result.path}.")
    conclude(document_of(result, command_line()), output, strict)
