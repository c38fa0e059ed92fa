from __future__ import annotations

from typing import Any

import click

from analyzer import claims
from analyzer.cli.options import (
    Count,
    Models,
    Output,
    digits_option,
    learning_options,
    model_options,
    output_options,
    strict_option,
    subcommand,
    symbolic_option,
)
from analyzer.cli.progress import progress_bar
from analyzer.cli.several import run_cases
from analyzer.execution import Executor
from analyzer.game import Case
from analyzer.report import Document


@subcommand
@model_options
@output_options
@click.option("--horizon", type=Count(1), metavar="T", help="One horizon for every claim, in place of the ladders.")
@click.option("--only", multiple=True, metavar="PREFIX", help="Check only the claims whose id starts so, as guarantee.")
@click.option("--learner", metavar="MODULE:CLASS", help="Hold your own learner to the bounds.")
@learning_options
@digits_option
@symbolic_option
@strict_option
def command(
    models: Models,
    output: Output,
    only: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    digits: int,
    no_symbolic: bool,
    strict: bool,
    **options: Any,
) -> None:
    """Check the paper's claims and the regret guarantees on each CASE.

    Gives every claim's observed value, bound and status, whether it is proved, and a witness for each violation.
    """
    from analyzer.api.analysis import study
    from analyzer.report.records.analysis import check_document

    def job(case: Case, line: str) -> Document:
        with progress_bar("finding the equilibrium") as progress:
            findings = None
            if case.game.scenarios:
                findings = study(case, digits=digits, symbolic=not no_symbolic, seed=options["seed"])
            source = findings.analysis if findings else case.game
            check = claims.check(source, only=",".join(only) or None, executor=executor, progress=progress, **options)
        return check_document(case, findings, check, command=line, curves=not output.is_brief)

    with Executor(workers, scheduler) as executor:
        run_cases(models, output, job, strict=strict)
