"""`check` and `simulate`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from analyzer import claims
from analyzer.claims.results import Learner
from analyzer.cli import tell
from analyzer.cli.model_options import Command, Models, decorated, model_options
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
from analyzer.cli.output import Output, OutputOption, check_destination, output_options
from analyzer.cli.running import progress_bar, run_cases
from analyzer.errors import InputError
from analyzer.execution import Executor
from analyzer.files import write_atomically
from analyzer.game import Case
from analyzer.report import Document


def _learning_options(command: Command) -> Command:
    return decorated(
        command,
        click.option("--runs", type=Count(1), metavar="N", help="Seeded runs of a random dynamic."),
        seed_option,
        click.option(
            "--constant",
            metavar="M",
            help="The constant of Piyavskii-Shubert: paper, corrected, sharp, at_maximum or a number.  "
            "[default: paper; at_maximum for the guarantees]",
        ),
        click.option("--density-floor", metavar="L", help="A smaller L than the model's own."),
        click.option("--retailer", metavar="NAME", help="best-response, ftl or module:Class."),
        click.option("--market", metavar="NAME", help="A built-in market for Exp3-VI, in place of the case's."),
        click.option("--gamma", type=float, help="The grid step and exploration of Exp3-VI.  [default: the paper's]"),
        click.option("--eta", type=float, help="The learning rate of Exp3-VI.  [default: the paper's]"),
        executor_options,
    )


@subcommand
@model_options
@output_options
@click.option("--horizon", type=Count(1), metavar="T", help="One horizon for every claim, in place of the ladders.")
@click.option("--only", multiple=True, metavar="PREFIX", help="Check only the claims whose id starts so, as guarantee.")
@click.option("--learner", metavar="MODULE:CLASS", help="Hold your own learner to the bounds.")
@_learning_options
@digits_option
@symbolic_option
@strict_option
def check(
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


@subcommand
@model_options
@output_options
@click.option("--learner", required=True, metavar="NAME", help=f"{', '.join(Learner)}, or your own as module:Class.")
@click.option("--horizon", type=Count(1), required=True, metavar="T", help="The number of rounds.")
@click.option("--trajectory", cls=OutputOption, metavar="FILE.csv", help="Write the kept rounds of the first run.")
@click.option("--keep", type=Count(2, 10**6), default=400, show_default=True, metavar="N", help="Rounds to keep.")
@_learning_options
def simulate(
    models: Models,
    output: Output,
    learner: str,
    trajectory: str | None,
    workers: int | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Run one learning dynamic on CASE, and report its average regret a round."""
    from analyzer.report.records.analysis import simulate_document

    if trajectory:
        check_destination(Path(trajectory), "trajectory")
        if output.file and output.file.resolve() == Path(trajectory).resolve():
            raise InputError("trajectory", "must be another file than the output")
    case = models.source().case()
    with Executor(workers, scheduler) as executor, progress_bar("preparing the runs") as progress:
        simulation = claims.simulate(case.game, learner, executor=executor, progress=progress, **options)
    if trajectory and simulation.path:
        write_atomically(trajectory, simulation.path.to_csv())
        tell(f"Wrote {trajectory}.")
    output.emit(simulate_document(case, simulation, command=command_line()))
