"""`analyze` and `lipschitz`."""

from __future__ import annotations

import os
from pathlib import Path

import click

from analyzer.cli.model_options import Models, model_options
from analyzer.cli.options import (
    Count,
    digits_option,
    executor_options,
    seed_option,
    strict_option,
    subcommand,
    symbolic_option,
)
from analyzer.cli.output import Output, output_options
from analyzer.cli.running import run_cases
from analyzer.cli.verification import certificate_option, check_proof_paths, referee_option, save_proof
from analyzer.errors import InputError
from analyzer.game import Case
from analyzer.report import Document


@subcommand
@model_options
@output_options
@click.option("--by", metavar="COLUMN", help="Write a CSV row for each product: each value of this column of the data.")
@click.option("--wholesale", metavar="W", help="Also give the order and both profits at this wholesale price.")
@certificate_option
@referee_option
@digits_option
@symbolic_option
@click.option(
    "--bootstrap",
    type=Count(0),
    metavar="N",
    help="Resamples of the data for an interval around w* and q*; 0 for none.  [default: by the number of rows]",
)
@seed_option
@executor_options
@strict_option
def analyze(
    models: Models,
    output: Output,
    by: str | None,
    wholesale: str | None,
    certificate: Path | None,
    referee: Path | None,
    digits: int,
    no_symbolic: bool,
    bootstrap: int | None,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    strict: bool,
) -> None:
    """Find the equilibrium of each CASE and prove whether it is unique.

    Reports h, g, the stationary set A, the equilibria, the assumptions, the Lipschitz constants and the price of
    anarchy. Several cases give a comparison. With --by, or several --column, each product in the data gets a CSV row.
    """
    if by is not None and len(models.paths) > 1:
        raise InputError("--by", f"takes one case, not {len(models.paths)}")
    is_csv = output.file is not None and output.file.suffix.lower() == ".csv"
    # A pipe can be read only once, so a case that comes through one is a catalogue only if the flags say so.
    is_listed = isinstance(models.flags.get("column"), list) or all(map(os.path.isfile, models.paths))
    if len(models.paths) < 2 and (by is not None or is_listed):
        source = models.source()
        if by is not None or source.has_several_columns:
            from analyzer.cli.catalogue import run_catalogue

            if certificate or referee:
                raise InputError("certificate", "a certificate is of one product: choose it with --where or --column")
            if wholesale is not None:
                raise InputError("--wholesale", "takes one product: choose it with --where or a single --column")
            if output.file is not None and output.file.suffix and not is_csv:
                raise InputError("output", f"a catalogue is written as CSV: name a file such as {output.file.stem}.csv")
            return run_catalogue(source, by, output.file, digits, workers, scheduler)
    if is_csv and not click.get_current_context().params["format"]:
        raise InputError("output", "a .csv file holds a catalogue: add --by COLUMN, or choose another --format")
    check_proof_paths(certificate, referee, models, output)

    def job(case: Case, line: str) -> Document:
        from analyzer.api.analysis import study
        from analyzer.report.records.analysis import analyze_document

        findings = study(
            case, digits=digits, symbolic=not no_symbolic, bootstrap=bootstrap, seed=seed, wholesale=wholesale
        )
        document = analyze_document(findings, command=line, curves=not output.is_brief)
        if certificate or referee:
            save_proof(case, document, certificate, referee, digits)
        return document

    run_cases(models, output, job, strict=strict)


@subcommand
@model_options
@output_options
@digits_option
@symbolic_option
def lipschitz(models: Models, output: Output, digits: int, no_symbolic: bool) -> None:
    """Enclose the density floor L and the four Lipschitz constants of the supplier's profit, for each CASE."""

    def job(case: Case, line: str) -> Document:
        from analyzer.api.analysis import study
        from analyzer.report.records.analysis import lipschitz_document

        findings = study(case, digits=digits, symbolic=not no_symbolic, bootstrap=0)
        return lipschitz_document(findings, command=line)

    run_cases(models, output, job)
