"""What every result can do: become a JSON document, a report, a file or figures."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from functools import cached_property
from operator import attrgetter
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

from analyzer.errors import InputError
from analyzer.files import JsonObject
from analyzer.report import Document, Format, format_of, render, save, save_figures
from analyzer.report.export import FIGURE_FORMATS
from analyzer.report.pages import build_report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")


def _format(name: str, allowed: tuple[str, ...] = tuple(Format)) -> Format:
    if name not in allowed:
        raise InputError("format", f"{name!r} is not one of {', '.join(allowed)}")
    return Format(name)


class Forwarded(property, Generic[T]):
    """A read-only attribute of a result, which is found at the dotted `path` in the data that the result wraps."""

    def __init__(self, path: str, doc: str | None = None) -> None:
        super().__init__(attrgetter(path))
        self.__doc__ = doc

    if TYPE_CHECKING:

        def __get__(self, instance: object, owner: type | None = None, /) -> T: ...  # type: ignore[override]


class Result(ABC):
    @abstractmethod
    def _new_document(self) -> Document: ...

    @cached_property
    def _document(self) -> Document:
        return self._new_document()

    def to_dict(self) -> JsonObject:
        """A new copy of the JSON document, as `--format json` writes it."""
        return json.loads(json.dumps(self._document))

    def report(self, format: str = "text", *, verbose: bool = False) -> str:
        """The report in `format`: text, json, markdown, html or latex. Text is a summary unless `verbose`."""
        return render(self._document, _format(format), verbose=verbose)

    def save(self, path: str | PathLike[str], format: str | None = None) -> Path:
        """Write the whole report to `path`, in `format` or as its extension implies. An image holds only figures."""
        file = Path(path)
        return save(self._document, file, _format(format) if format else format_of(file), verbose=True)[0]

    def save_figures(self, folder: str | PathLike[str], format: str = "svg") -> list[Path]:
        """Write each figure to its own file in `folder`, in `format`: svg, pdf or png."""
        return list(save_figures(self._document, Path(folder), _format(format, FIGURE_FORMATS)).values())

    @property
    def figure_names(self) -> tuple[str, ...]:
        return tuple(figure.name for figure in build_report(self._document).figures)

    def plot(self, name: str | None = None) -> Figure:
        """The figure `name` of `figure_names`, or all on one sheet, as a matplotlib Figure outside pyplot."""
        from analyzer.report.drawing import draw, sheet

        figures = build_report(self._document).figures
        if name is None:
            return sheet(figures)
        for figure in figures:
            if figure.name == name:
                return draw(figure.panels)
        raise InputError("name", f"there is no figure {name!r}; there are: {', '.join(self.figure_names) or 'none'}")

    def __str__(self) -> str:
        return self.report().rstrip()

    def _repr_html_(self) -> str:
        from analyzer.report.formats.html import to_fragment

        return to_fragment(build_report(self._document))


def document_of(result: Result, command: str) -> Document:
    """The JSON document of a result that this command line asked for."""
    return {**result._document, "provenance": {**result._document["provenance"], "command": command}}
