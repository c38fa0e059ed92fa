"""Draw figures with matplotlib. pyplot is never touched, and the same figure always gives the same bytes."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure as Canvas

from analyzer.errors import InputError
from analyzer.floats import Floats
from analyzer.report.characters import printable
from analyzer.report.charts import Band, Boxes, Figure, Heat, Layer, Line, Panel, Points, Rule, Series, Shade

_PANEL_INCHES = (3.6, 2.8)
_NARROW_PANEL_INCHES = (3.0, 2.7)
_STRIP_INCHES = 1.2
_COLUMNS = 3
_SETTINGS: dict[Any, Any] = {
    **{"font.size": 9, "axes.titlesize": 9, "legend.fontsize": 7.5, "xtick.labelsize": 8, "ytick.labelsize": 8},
    **{"text.usetex": False, "svg.fonttype": "path", "svg.hashsalt": "stackelberg", "pdf.fonttype": 42},
    **{"axes.spines.top": False, "axes.spines.right": False, "axes.formatter.limits": (-4, 6)},
}
_UNDATED: dict[str, dict[str, None]] = {
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "pdf": {"CreationDate": None},
    "png": {},
}


class _NotebookCanvas(Canvas):
    def _repr_png_(self) -> bytes:
        return image(self, "png", dpi=110)


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # A glyph missing from a user's label, or a series with nothing to show.
        yield


def draw(panels: Sequence[Panel]) -> Canvas:
    columns = 2 if len(panels) == 4 else min(max(len(panels), 1), _COLUMNS)
    rows = max(-(-len(panels) // columns), 1)
    with _styled():
        across, down = _PANEL_INCHES if columns < _COLUMNS else _NARROW_PANEL_INCHES
        down = _STRIP_INCHES if len(panels) == 1 and not panels[0].y_label else down
        canvas = _NotebookCanvas((across * columns, down * rows), layout="constrained")
        for index, panel in enumerate(panels, 1):
            _draw_panel(canvas.add_subplot(rows, columns, index), panel)
    return canvas


def sheet(figures: Sequence[Figure]) -> Canvas:
    """The panels of all the figures together."""
    if not figures:
        raise InputError("figures", "this result has none")
    return draw([panel for figure in figures for panel in figure.panels])


def image(canvas: Canvas, format: str, dpi: int = 160) -> bytes:
    stream = io.BytesIO()
    with _styled():
        canvas.savefig(stream, format=str(format), dpi=dpi, metadata=_UNDATED[format])
    return stream.getvalue()


def inline_svg(panel: Panel, prefix: str, escaped_label: str) -> str:
    """An <svg> element whose ids open with `prefix`. Its text is drawn as outlines, so it holds no user's text."""
    svg = image(draw([panel]), "svg").decode()
    svg = re.sub(r"<!--.*?-->|<style.*?</style>|<metadata.*?</metadata>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    opening, _, body = svg.partition(">")
    body = re.sub(r'<g id="[^"]*"', "<g", body.replace("xlink:href", "href"))
    body = re.sub(r'( id="|href="#|url\(#)', rf"\1{prefix}", body)
    body = re.sub(r"(?<=\d\.\d{3})\d+(?= )", "", re.sub(r"\s+", " ", body)).replace("> <", "><")
    box = re.findall(r'viewBox="[^"]*"', opening)[0]
    return f'<svg {box} role="img" aria-label="{escaped_label}">{body}'


def _floats(series: Series) -> Floats:
    return np.array(series, dtype=float)


def _draw_panel(axes: Axes, panel: Panel) -> None:
    for axis, is_log in ((axes.set_xscale, panel.x_log), (axes.set_yscale, panel.y_log)):
        if is_log:
            axis("log", nonpositive="clip")
    drawn: list[tuple[Artist | None, Layer]] = [
        (_draw_layer(axes, layer), layer) for layer in panel.layers if not isinstance(layer, Shade)
    ]
    axes.autoscale_view()
    for setter, ends in ((axes.set_xlim, panel.x_range), (axes.set_ylim, panel.y_range)):
        setter(*ends)
    # Shades reach to the edges, so they come once the edges are known.
    drawn += [(_draw_shade(axes, layer), layer) for layer in panel.layers if isinstance(layer, Shade)]
    axes.set_xlabel(printable(panel.x_label), parse_math=False)
    axes.set_ylabel(printable(panel.y_label), parse_math=False)
    axes.set_title(printable(panel.title), parse_math=False)
    _tidy_ticks(axes, panel)
    labelled = {printable(layer.label): artist for artist, layer in drawn if layer.label and artist is not None}
    style: dict[str, Any] = {"framealpha": 0.85, "edgecolor": "none", "handlelength": 1.6}
    if not panel.y_label:
        axes.set_yticks([])
        axes.spines.left.set_visible(False)
        style |= {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 2}
    if labelled and panel.has_legend:
        legend = axes.legend(labelled.values(), labelled, **style)
        legend.set_in_layout(not panel.y_label)
        for text in legend.get_texts():
            text.set_parse_math(False)


def _tidy_ticks(axes: Axes, panel: Panel) -> None:
    axes.grid(color="#e8e8e8", linewidth=0.6)
    axes.set_axisbelow(True)
    for axis, is_log, (low, high) in (
        (axes.xaxis, panel.x_log, axes.get_xlim()),
        (axes.yaxis, panel.y_log, axes.get_ylim()),
    ):
        if is_log and high > 30 * low:
            axis.set_minor_locator(ticker.NullLocator())
        elif is_log:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if high > 4 * low else ticker.MaxNLocator(4))
            axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
            axis.set_minor_locator(ticker.NullLocator())
        elif 1e-9 * abs(high) < high - low < 1e-2 * abs(high) and 1e-3 < abs(high) < 1e8:
            # An offset such as "1e-5+6.3" is hard to read: a close-up spells its few ticks out.
            axis.set_major_locator(ticker.MaxNLocator(3))
            axis.set_major_formatter(ticker.FormatStrFormatter("%.12g"))
        else:
            axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))


def _draw_layer(axes: Axes, layer: Layer) -> Artist | None:
    match layer:
        case Line(x, y, _, colour, dashed, marked):
            style: dict[str, Any] = {"linestyle": "--" if dashed else "-", "marker": "o" * marked, "markersize": 3}
            return axes.plot(_floats(x), _floats(y), color=colour, linewidth=1.4, **style)[0]
        case Points(x, y, _, colour, marker, size, stems):
            if stems:
                axes.vlines(_floats(x), 0, _floats(y), color=colour, linewidth=1)
            style = {"marker": marker, "markersize": size, "markeredgewidth": 0 if marker in "oDs^v*." else 1.5}
            return axes.plot(_floats(x), _floats(y), linestyle="", color=colour, zorder=3, **style)[0]
        case Band(x, low, high, _, colour):
            return axes.fill_between(_floats(x), _floats(low), _floats(high), color=colour, alpha=0.25, linewidth=0)
        case Rule(x, y, _, colour):
            rule, place = (axes.axhline, y or 0.0) if x is None else (axes.axvline, x)
            return rule(place, color=colour, linewidth=1, linestyle=":")
        case Boxes(boxes, _, colour, hatch):
            corners = [
                [(left, bottom), (right, bottom), (right, top), (left, top)] for left, right, bottom, top in boxes
            ]
            edge = "white" if hatch else colour
            return axes.add_collection(
                PolyCollection(corners, facecolor=colour, edgecolor=edge, linewidth=0.3, hatch=hatch)
            )
        case Heat(x, y, values, label):
            mesh = axes.pcolormesh(
                x, y, np.array(values, dtype=float), cmap="viridis", shading="nearest", rasterized=True
            )
            axes.figure.colorbar(mesh, ax=axes).set_label(printable(label), parse_math=False)
    return None


def _draw_shade(axes: Axes, shade: Shade) -> Artist | None:
    span, (start, stop) = (axes.axvspan, axes.get_xlim()) if shade.axis == "x" else (axes.axhspan, axes.get_ylim())
    low = start if shade.low is None else max(shade.low, start)
    high = stop if shade.high is None else min(shade.high, stop)
    return span(low, high, color=shade.colour, alpha=0.18, linewidth=0.8, zorder=0) if low <= high else None
