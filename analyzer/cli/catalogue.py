"""`analyze` for many products at once."""

from __future__ import annotations

from pathlib import Path

import click
from click.core import ParameterSource

from analyzer.cli import tell
from analyzer.cli.model_options import CaseSource, flag
from analyzer.cli.options import STRICT_FAILURE
from analyzer.cli.output import print_result
from analyzer.cli.running import progress_bar
from analyzer.errors import InputError
from analyzer.game.case_table import plain_data
from analyzer.studies.catalogue import catalogue
from analyzer.studies.grids.rows import FAILED

_FAILURES_SHOWN = 5
_FOR_ONE_PRODUCT = ("bootstrap", "format", "figures", "figure_format")


def run_catalogue(
    source: CaseSource, by: str | None, file: Path | None, digits: int, workers: int | None, scheduler: str | None
) -> None:
    """Write the rows to `file` or to standard output, and what was read to standard error."""
    context, advice = click.get_current_context(), "Choose one product with --where or --column for that"
    for name in _FOR_ONE_PRODUCT:
        if context.get_parameter_source(name) is ParameterSource.COMMANDLINE and context.params[name] != 0:
            raise InputError(
                flag(name), f"does not apply to a catalogue, which is a CSV row for each product. {advice}"
            )
    with progress_bar("pricing") as progress:
        result = catalogue(
            plain_data(source.table),
            source.folder,
            source.overrides,
            by,
            digits=digits,
            workers=workers,
            scheduler=scheduler,
            progress=lambda share: progress("pricing", share),
        )
    tell("\n".join(result.notes))
    if file is None:
        print_result(result.to_csv().decode(), as_utf8=True)
    else:
        result.save(file)
    for row in [row for row in result.rows if row["verdict"] == FAILED][:_FAILURES_SHOWN]:
        tell(f"Error in {row[result.headings[0]]!r}: {row['reason']}")
    counts = ", ".join(f"{count:,} {verdict.replace('_', ' ')}" for verdict, count in result.verdicts.items())
    tell(f"{len(result.rows):,} product{'s' * (len(result.rows) > 1)}: {counts}." + f" Wrote {file}." * bool(file))
    if context.params["strict"] and result.verdicts.keys() != {"unique"}:
        context.exit(STRICT_FAILURE)
