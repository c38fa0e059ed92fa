"""Run a command's work on one case or several, show its progress, and set the exit status."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import click

from analyzer.cli import BAD_INPUT, tell
from analyzer.cli.model_options import Models
from analyzer.cli.options import STRICT_FAILURE, command_line
from analyzer.cli.output import Output
from analyzer.errors import OUT_OF_MEMORY, StackelbergError, is_out_of_memory
from analyzer.game import Case
from analyzer.report import Document
from analyzer.report.characters import encodable, printable
from analyzer.report.records import comparison_document


def run_cases(models: Models, output: Output, job: Callable[[Case, str], Document], *, strict: bool = False) -> None:
    """Emit the document that `job` makes of a case and its command, or a comparison if there are several cases."""
    if len(models.paths) < 2:
        return conclude(job(models.source().case(), command_line()), output, strict)
    results, failures = [], []
    for path in models.paths:
        try:
            results.append(job(models.source(path).case(), command_line(path)))
        except Exception as error:  # Not even a fault of ours in one case may lose the others.
            cause = str(error) if isinstance(error, StackelbergError) else f"internal error: {error!r}"
            cause = OUT_OF_MEMORY if is_out_of_memory(error) else cause.removeprefix(f"{path}: ")
            failures.append({"case": path, "error": cause})
            tell(f"Error in {path}: {cause}")
    conclude(comparison_document(results, failures, command_line()), output, strict, failures)


def conclude(document: Document, output: Output, strict: bool, failures: Sequence[Document] = ()) -> None:
    """Emit the result, and end the command if some inputs were `failures` or the result fails under --strict."""
    output.emit(document)
    if failures or (strict and _fails_strictly(document)):
        click.get_current_context().exit(BAD_INPUT if failures else STRICT_FAILURE)


def _fails_strictly(document: Document) -> bool:
    match document["kind"]:
        case "comparison":
            return any(map(_fails_strictly, document["results"]))
        case "sweep":
            return document["verdicts"].get("unique", 0) < document["points"]
        case "refute":
            return document["found"]
        case "derive":
            return document["uniqueness"] != "unique_everywhere"
    verdict = (document.get("analysis") or document).get("verdict", "unique")
    violated = any(claim["status"] == "violated" for claim in document.get("claims", ()))
    return violated or verdict not in ("unique", "unique_everywhere", "holds_everywhere")


@contextmanager
def progress_bar(first: str) -> Iterator[Callable[[str, float], None]]:
    """Gives a function to call with what is running and the share done. The bar leaves no trace."""
    if not sys.stderr.isatty():
        yield lambda what, share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(first, total=1)
        encoding = sys.stderr.encoding or "ascii"
        yield lambda what, share: bar.update(task, description=encodable(printable(what), encoding), completed=share)
