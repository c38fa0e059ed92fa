from __future__ import annotations

from analyzer.cli.options import (
    Models,
    Output,
    digits_option,
    model_options,
    output_options,
    subcommand,
    symbolic_option,
)
from analyzer.cli.several import run_cases
from analyzer.game import Case
from analyzer.report import Document


@subcommand
@model_options
@output_options
@digits_option
@symbolic_option
def command(models: Models, output: Output, digits: int, no_symbolic: bool) -> None:
    """Enclose the density floor L and the four Lipschitz constants of the supplier's profit, for each CASE."""

    def job(case: Case, line: str) -> Document:
        from analyzer.api.analysis import study
        from analyzer.report.records.analysis import lipschitz_document

        findings = study(case, digits=digits, symbolic=not no_symbolic, bootstrap=0)
        return lipschitz_document(findings, command=line)

    run_cases(models, output, job)
