from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from analyzer.cli.options import (
    STRICT_FAILURE,
    Models,
    Output,
    command_line,
    digits_option,
    executor_options,
    model_options,
    strict_option,
    subcommand,
    symbolic_option,
)
from analyzer.cli.output import OutputOption, check_destination
from analyzer.cli.progress import progress_bar
from analyzer.cli.study_options import case_over
from analyzer.errors import InputError
from analyzer.report import Format, format_of
from analyzer.report.export import FIGURE_FORMATS

_SUMMARIES = [kind.value for kind in Format if kind not in FIGURE_FORMATS]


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
@click.option("--format", cls=OutputOption, type=click.Choice(_SUMMARIES), default="text", help="Of the summary.")
@click.option("--figures", cls=OutputOption, metavar="FOLDER", help="Save the plot in FOLDER.")
@digits_option
@symbolic_option
@executor_options
@strict_option
def command(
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
    from analyzer.api.base import document_of
    from analyzer.api.studies import sweep

    outputs = [Output(format_of(Path(name)), Path(name), verbose=True) for name in reports]
    files = [Path(name) for name in (output, *reports)]
    for file in files:
        check_destination(file)
    if len({file.resolve() for file in files}) < len(files):
        raise InputError("output", "the rows and each report need a file of their own")
    case = case_over(models, vary, "vary")
    with progress_bar("sweeping") as progress:
        result = sweep(
            case, vary, output, symbolic=not no_symbolic, progress=lambda share: progress("sweeping", share), **options
        )
    document = document_of(result, command_line())
    # The usual hint names --verbose, which sweep lacks, and --output, which here is the rows.
    summary = Output(Format(format), figures=None if figures is None else Path(figures), hints=False)
    for each in (*outputs, summary):
        each.emit(document)
    if strict and result.verdicts.get("unique", 0) < result.points:
        click.get_current_context().exit(STRICT_FAILURE)
