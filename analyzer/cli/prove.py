from __future__ import annotations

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
    output_options,
    strict_option,
    subcommand,
    symbolic_option,
)
from analyzer.cli.progress import progress_bar
from analyzer.cli.study_options import case_over, given, seconds_option


@subcommand
@model_options
@output_options
@click.option("--over", multiple=True, metavar="NAME=LOW:HIGH", help="A closed range; up to three. An end may be inf.")
@seconds_option
@click.option(
    "--tolerance",
    type=float,
    metavar="SHARE",
    help="Once uniqueness is disproved, stop mapping at this undecided share.  [default: 0.01]",
)
@digits_option
@symbolic_option
@executor_options
@strict_option
def command(
    models: Models, output: Output, over: tuple[str, ...], no_symbolic: bool, strict: bool, **options: Any
) -> None:
    """Prove that the equilibrium of CASE is unique for every value of its parameters in a box, or that it is not.

    NAME is a parameter, cost or price. Ties are enclosed, and what stays undecided is mapped.
    """
    from analyzer.report.records.studies import prove_document
    from analyzer.studies import BoxVerdict, prove

    case = case_over(models, over, "over", "NAME=LOW:HIGH")
    with progress_bar("proving") as progress:
        proof = prove(case, over, progress=lambda share: progress("proving", share), **given(options))
    output.emit(prove_document(proof, command=command_line()))
    if strict and proof.verdict is not BoxVerdict.UNIQUE_EVERYWHERE:
        click.get_current_context().exit(STRICT_FAILURE)
