"""Run one job on each case of the command line."""

from __future__ import annotations

from collections.abc import Callable

import click

from analyzer.cli import BAD_INPUT, tell
from analyzer.cli.options import STRICT_FAILURE, Models, Output, command_line
from analyzer.errors import OUT_OF_MEMORY, StackelbergError, is_out_of_memory
from analyzer.game import Case
from analyzer.report import Document
from analyzer.report.records import comparison_document, failure_record

Job = Callable[[Case, str], Document]


def run_cases(models: Models, output: Output, job: Job, *, strict: bool = False) -> None:
    """Emit the document that `job` makes of a case and its command, or a comparison if there are several cases."""
    results, failures = [], []
    if len(models.paths) < 2:
        results.append(job(models.one(), command_line()))
        output.emit(results[0])
    else:
        for path in models.paths:
            try:
                results.append(job(models.load(path), command_line(path)))
            except Exception as error:  # Not even a fault of ours in one case may lose the others.
                cause = str(error) if isinstance(error, StackelbergError) else f"internal error: {error!r}"
                cause = OUT_OF_MEMORY if is_out_of_memory(error) else cause
                failures.append(failure_record(path, cause.removeprefix(f"{path}: ")))
                tell(f"Error in {path}: {failures[-1]['error']}")
        output.emit(comparison_document(results, failures, command_line()))
    if failures:
        click.get_current_context().exit(BAD_INPUT)
    if strict and any(map(fails_strictly, results)):
        click.get_current_context().exit(STRICT_FAILURE)


def fails_strictly(document: Document) -> bool:
    """Whether --strict makes this result end in a failure."""
    match document["kind"]:
        case "comparison":
            return any(map(fails_strictly, document["results"]))
        case "sweep":
            return document["verdicts"].get("unique", 0) < document["points"]
        case "refute":
            return document["found"]
        case "derive":
            return document["uniqueness"] != "unique_everywhere"
    verdict = (document.get("analysis") or document).get("verdict", "unique")
    violated = any(claim["status"] == "violated" for claim in document.get("claims", ()))
    return violated or verdict not in ("unique", "unique_everywhere", "holds_everywhere")
