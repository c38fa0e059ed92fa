from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from analyzer import claims
from analyzer.claims.results import Learner
from analyzer.cli import tell
from analyzer.cli.options import (
    Count,
    Models,
    Output,
    command_line,
    learning_options,
    model_options,
    output_options,
    subcommand,
)
from analyzer.cli.output import OutputOption, check_destination
from analyzer.cli.progress import progress_bar
from analyzer.errors import InputError
from analyzer.execution import Executor
from analyzer.files import write_atomically


@subcommand
@model_options
@output_options
@click.option("--learner", required=True, metavar="NAME", help=f"{', '.join(Learner)}, or your own as module:Class.")
@click.option("--horizon", type=Count(1), required=True, metavar="T", help="The number of rounds.")
@click.option("--trajectory", cls=OutputOption, metavar="FILE.csv", help="Write the kept rounds of the first run.")
@click.option("--keep", type=Count(2, 10**6), default=400, show_default=True, metavar="N", help="Rounds to keep.")
@learning_options
def command(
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
    case = models.one()
    with Executor(workers, scheduler) as executor, progress_bar("preparing the runs") as progress:
        simulation = claims.simulate(case.game, learner, executor=executor, progress=progress, **options)
    if trajectory and simulation.path:
        write_atomically(trajectory, simulation.path.to_csv())
        tell(f"Wrote {trajectory}.")
    output.emit(simulate_document(case, simulation, command=command_line()))
