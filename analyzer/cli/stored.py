"""`report` and `schema`: results that were stored as JSON."""

from __future__ import annotations

import json

import click

from analyzer.cli import tell
from analyzer.cli.options import command_line, strict_option, subcommand
from analyzer.cli.output import Output, output_options, print_result
from analyzer.cli.running import conclude
from analyzer.errors import InputError
from analyzer.report import Document
from analyzer.report.pages import build_report
from analyzer.report.records import comparison_document
from analyzer.report.stored import blaming_the_file, json_schema, read_document


@subcommand
def schema() -> None:
    """Print the JSON Schema that every JSON result follows."""
    print_result(json.dumps(json_schema(), indent=2) + "\n")


@subcommand
@click.argument("results", nargs=-1, required=True, metavar="RESULT.json...", type=click.Path(readable=False))
@output_options
@strict_option
def report(results: tuple[str, ...], output: Output, strict: bool) -> None:
    """Render a result that was stored as JSON, without computing anything again. Several give a comparison."""
    unread: list[Document] = []
    document = _compared(results, unread) if len(results) > 1 else read_document(results[0])
    with blaming_the_file(", ".join(results)):
        conclude(document, output, strict, unread)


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
            unread.append({"case": path, "error": error.cause})
        else:
            is_several = document["kind"] == "comparison"
            documents += document["results"] if is_several else [document]
            failures += document["failures"] if is_several else []
    return comparison_document(documents, [*failures, *unread], command_line())
