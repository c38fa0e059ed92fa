from __future__ import annotations

import click

from analyzer.cli import BAD_INPUT, tell
from analyzer.cli.options import STRICT_FAILURE, Output, command_line, output_options, strict_option, subcommand
from analyzer.cli.several import fails_strictly
from analyzer.errors import InputError
from analyzer.report import Document
from analyzer.report.pages import build_report
from analyzer.report.records import comparison_document, failure_record
from analyzer.report.stored import blaming_the_file, read_document


@subcommand
@click.argument("results", nargs=-1, required=True, metavar="RESULT.json...", type=click.Path(readable=False))
@output_options
@strict_option
def command(results: tuple[str, ...], output: Output, strict: bool) -> None:
    """Render a result that was stored as JSON, without computing anything again. Several give a comparison."""
    unread: list[Document] = []
    document = _compared(results, unread) if len(results) > 1 else read_document(results[0])
    with blaming_the_file(", ".join(results)):
        output.emit(document)
    if unread:
        click.get_current_context().exit(BAD_INPUT)
    if strict and fails_strictly(document):
        click.get_current_context().exit(STRICT_FAILURE)


def _compared(paths: tuple[str, ...], unread: list[Document]) -> Document:
    documents: list[Document] = []
    failures: list[Document] = []
    for path in paths:
        try:
            document = read_document(path)
            with blaming_the_file(path):
                build_report(document)
        except InputError as error:
            tell(f"Error: {error}")
            unread.append(failure_record(path, error.cause))
        else:
            is_several = document["kind"] == "comparison"
            documents += document["results"] if is_several else [document]
            failures += document["failures"] if is_several else []
    return comparison_document(documents, [*failures, *unread], command_line())
