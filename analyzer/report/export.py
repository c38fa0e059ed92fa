"""A JSON document as text in some format, or as files."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path

from analyzer.errors import InputError
from analyzer.files import write_atomically
from analyzer.report.document import with_contents
from analyzer.report.formats import Terminal
from analyzer.report.pages import Document, build_report


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"
    MARKDOWN = "markdown"
    HTML = "html"
    LATEX = "latex"
    SVG = "svg"
    PDF = "pdf"
    PNG = "png"

    @property
    def figure_format(self) -> str:
        return "pdf" if self is Format.LATEX else "svg"


FIGURE_FORMATS = ("svg", "pdf", "png")
_EXTENSIONS = {
    **{".txt": Format.TEXT, ".json": Format.JSON, ".md": Format.MARKDOWN, ".markdown": Format.MARKDOWN},
    **{".html": Format.HTML, ".htm": Format.HTML, ".tex": Format.LATEX},
    **{f".{name}": Format(name) for name in FIGURE_FORMATS},
}
# Indented JSON would give each sample of a curve a line of its own.
_LIST_OF_NUMBERS = re.compile(r"\[\n(?:\s*(?:[-+.\deE]+|null),?\n)+\s*\]")


def format_of(path: Path) -> Format:
    if path.suffix and path.suffix.lower() not in _EXTENSIONS:
        known = ", ".join(_EXTENSIONS)
        raise InputError(
            "output", f"the extension {path.suffix} implies no format: use one of {known}, or name the format"
        )
    return _EXTENSIONS.get(path.suffix.lower(), Format.TEXT)


def render(
    document: Document,
    format: Format = Format.TEXT,
    *,
    verbose: bool = False,
    links: Mapping[str, Path] | None = None,
    terminal: Terminal | None = None,
) -> str:
    """The report. HTML holds its figures; Markdown and LaTeX show those that `links` gives a file for, by name."""
    if format is Format.JSON:
        text = json.dumps(document, indent=2, allow_nan=False)
        return _LIST_OF_NUMBERS.sub(lambda found: "".join(found[0].split()).replace(",", ", "), text) + "\n"
    report = build_report(document)
    if format is Format.TEXT:
        from analyzer.report.formats.text import to_text

        return to_text(report, terminal or Terminal(), verbose=verbose)
    report = with_contents(report)
    if format is Format.HTML:
        from analyzer.report.formats.html import to_html

        return to_html(report)
    if format is Format.MARKDOWN:
        from analyzer.report.formats.markdown import to_markdown

        return to_markdown(report, links or {})
    if format is Format.LATEX:
        from analyzer.report.formats.latex import to_latex_report

        return to_latex_report(report, links or {})
    raise InputError("format", f"{format} is a format of figures, and can only be saved to a file")


def save(
    document: Document,
    path: Path,
    format: Format,
    *,
    verbose: bool = False,
    figures: Path | None = None,
    figure_format: str | None = None,
) -> list[Path]:
    """Write the report, and return its path and then those of its figures.

    Unless `figures` names a folder, Markdown and LaTeX keep theirs in STEM-figures beside the report.
    """
    if figures is None and format in (Format.MARKDOWN, Format.LATEX) and (path.is_file() or not path.exists()):
        figures = path.with_name(re.sub(r"[^A-Za-z0-9_-]+", "-", path.stem) + "-figures")
    files = {} if figures is None else save_figures(document, figures, figure_format or format.figure_format)
    if format in FIGURE_FORMATS:
        from analyzer.report.drawing import image, sheet

        write_atomically(path, image(sheet(build_report(document).figures), format))
    else:
        links = {name: _relative(file, path.parent) for name, file in files.items()}
        write_atomically(path, render(document, format, verbose=verbose, links=links))
    return [path, *files.values()]


def save_figures(document: Document, folder: Path, format: str) -> dict[str, Path]:
    """Write each figure to `folder`, which is made if there are any. Returns the files, by the figures' names."""
    files = {}
    for figure in build_report(document).figures:
        from analyzer.report.drawing import draw, image

        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError("figures", f"cannot make the folder {folder}: {error.strerror}") from None
        files[figure.name] = folder / f"{re.sub(r'[^a-z0-9]+', '-', figure.name)}.{format}"
        write_atomically(files[figure.name], image(draw(figure.panels), format))
    return files


def _relative(file: Path, folder: Path) -> Path:
    try:
        return Path(os.path.relpath(file, folder))
    except ValueError:  # They are on different drives.
        return file.absolute()
