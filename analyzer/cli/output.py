"""Where a result goes, and in which format."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial, wraps
from pathlib import Path

import click

from analyzer.cli import tell
from analyzer.cli.model_options import Command, decorated
from analyzer.errors import InputError
from analyzer.files import refuse_read_only
from analyzer.game.toml_file import read_toml
from analyzer.report import Document, Format, Terminal, format_of, render, save, save_figures
from analyzer.report.document import Report
from analyzer.report.export import FIGURE_FORMATS

REPORT_FORMATS = [kind.value for kind in Format if kind not in FIGURE_FORMATS]


@dataclass(frozen=True)
class Output:
    format: Format = Format.TEXT
    file: Path | None = None
    verbose: bool = False
    figures: Path | None = None
    figure_format: str | None = None
    hints: bool = True

    @property
    def is_brief(self) -> bool:
        """True if nothing shown needs the data of figures."""
        return self.format is Format.TEXT and self.figures is None

    def emit(self, document: Document) -> None:
        if self.file is not None:
            written = save(
                document,
                self.file,
                self.format,
                figure_format=self.figure_format,
                verbose=self.verbose,
                figures=self.figures,
            )
            beside = f", and its figures in {written[1].parent}" if len(written) > 1 else ""
            tell(f"Wrote {self.file}{beside}.")
            if self.format is Format.PDF:
                tell("It holds the figures alone. For the whole report, write a .tex file and run pdflatex on it.")
            return
        links = {}
        if self.figures is not None:
            links = save_figures(document, self.figures, self.figure_format or self.format.figure_format)
        terminal = replace(_terminal(), hints=self.hints)
        text = render(document, self.format, verbose=self.verbose, links=links, terminal=terminal)
        print_result(text, as_utf8=self.format is not Format.TEXT)


def print_report(report: Report) -> None:
    """Show a report that has no JSON document."""
    from analyzer.report.formats.text import to_text

    print_result(to_text(report, _terminal()))


def _terminal() -> Terminal:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    if not sys.stdout.isatty():
        return Terminal(encoding=encoding, hints=True)
    colour = not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    return Terminal(min(max(shutil.get_terminal_size().columns, 40), 120), colour, encoding, hints=True)


def print_result(text: str, *, as_utf8: bool = False) -> None:
    """Write to standard output. A document's bytes must be UTF-8 whatever the terminal speaks."""
    try:
        click.echo(text.encode() if as_utf8 else text, nl=False)
    except BrokenPipeError:
        raise
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise InputError("output", f"cannot write to standard output: {error.strerror}") from None


def check_destination(path: Path, key: str = "output") -> None:
    """Refuse, before any long work, a file that cannot be written or that the command reads."""
    if os.path.isdir(path):
        raise InputError(key, f"{path} is a folder: name a file")
    if not os.path.isdir(path.parent):
        raise InputError(key, f"cannot write {path}: the folder {path.parent} does not exist")
    if os.path.isfile(path) and any(os.path.isfile(source) and path.samefile(source) for source in _inputs()):
        raise InputError(key, f"{path} is an input of this command, and would be lost")
    if not os.path.exists(path) and not os.access(path.parent, os.W_OK):
        raise InputError(key, f"cannot write {path}: the folder {path.parent} is read-only")
    refuse_read_only(path, key)


def _inputs() -> Iterator[str | Path]:
    """The files that the running command reads, those that its cases name included."""
    params = click.get_current_context().params
    yield from filter(None, (*params.get("cases", ()), *params.get("results", ()), *params.get("data", ())))
    for case in filter(os.path.isfile, params.get("cases", ())):
        with suppress(InputError):
            yield from (Path(case).parent / name for name in _data_names(read_toml(Path(case))))


def _data_names(part: object) -> Iterator[str]:
    if isinstance(part, dict) and isinstance(part.get("data"), str):
        yield part["data"]
    for item in part.values() if isinstance(part, dict) else part if isinstance(part, list) else ():
        yield from _data_names(item)


class OutputOption(click.Option):
    section = "Output"


def output_options(command: Command) -> Command:
    """Add --format, --output, --verbose, --figures and --figure-format. The command gets them as `output`."""

    @wraps(command)
    def with_output(
        format: str | None,
        output: str | None,
        verbose: bool,
        figures: str | None,
        figure_format: str | None,
        **rest: object,
    ) -> object:
        file = None if output in (None, "-") else Path(str(output))
        if file is not None:
            check_destination(file)
        if file is not None and not format and file.suffix.lower() == ".csv" and "by" in rest:
            format = Format.TEXT.value  # A catalogue's rows, which `analyze` writes itself.
        chosen = Format(format) if format else format_of(file) if file else Format.TEXT
        folder = None if figures is None else Path(figures)
        return command(output=Output(chosen, file, verbose, folder, figure_format), **rest)

    option = partial(click.option, cls=OutputOption)
    return decorated(
        with_output,
        option("--format", type=click.Choice(REPORT_FORMATS, case_sensitive=False), help="[default: text]"),
        option("--output", "-o", metavar="FILE", help="Write to FILE. Its extension implies the format."),
        option("--verbose", "-v", is_flag=True, help="In text, give the whole report and not its summary."),
        option("--figures", metavar="FOLDER", help="Save each figure in FOLDER."),
        option("--figure-format", type=click.Choice(FIGURE_FORMATS), help="[default: svg, and pdf for LaTeX]"),
    )
