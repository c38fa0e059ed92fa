from __future__ import annotations

from pathlib import Path

import click

from analyzer.cli.options import (
    Count,
    Models,
    Output,
    digits_option,
    model_options,
    output_options,
    seed_option,
    strict_option,
    subcommand,
    symbolic_option,
)
from analyzer.cli.several import run_cases
from analyzer.cli.verify import certificate_option, check_certificate_path, save_certificate
from analyzer.model import Case
from analyzer.report import Document

bootstrap_option = click.option(
    "--bootstrap",
    type=Count(0),
    metavar="N",
    help="Resamples of the data for an interval around w* and q*; 0 for none.  [default: by the number of rows]",
)


@subcommand
@model_options
@output_options
@certificate_option
@digits_option
@symbolic_option
@bootstrap_option
@seed_option
@strict_option
def command(
    models: Models,
    output: Output,
    certificate: Path | None,
    digits: int,
    no_symbolic: bool,
    bootstrap: int | None,
    seed: int,
    strict: bool,
) -> None:
    """Find the equilibrium of each CASE and prove whether it is unique.

    Reports h, g, the stationary set A, the equilibria, the assumptions, the Lipschitz constants and the price of
    anarchy. Several cases give a comparison.
    """
    if certificate:
        check_certificate_path(certificate, models, output)

    def job(case: Case, line: str) -> Document:
        from analyzer.api.analysis import study
        from analyzer.report.records.analysis import analyze_document

        findings = study(case, digits=digits, symbolic=not no_symbolic, bootstrap=bootstrap, seed=seed)
        document = analyze_document(findings, command=line, curves=not output.is_brief)
        if certificate:
            save_certificate(case, document, certificate, digits)
        return document

    run_cases(models, output, job, strict=strict)
