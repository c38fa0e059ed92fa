"""The figures of the stage game, from the stored samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from analyzer.report.charts import Colour, Figure, Layer, Line, Panel, Points, Rule, Series, Shade
from analyzer.report.pages import Document

_Q, _W, _PROFIT = "order q", "wholesale price w", "supplier's profit u"
_G, _CLOSE_UP = "g(w)", "Close-up"
_MARKERS = {
    "stationary": ("o", "peak in A"),
    "kink": ("D", "peak at a kink"),
    "boundary": ("s", "peak at an end"),
    "atom": ("^", "best atoms"),
    "interval": ("o", "flat peak"),
}
_NEEDLE_RATIO, _WIDEST_LINEAR = 200, 100


def stage_figures(analysis: Document) -> dict[str, Figure]:
    curves = analysis["curves"]
    if not curves or not any(curves["q"]):
        return {}
    figures = [_density(curves, analysis), _inverses(curves, analysis), _profit(curves, analysis)]
    if curves["failure_rate"]:
        figures.append(_failure_rate(curves, analysis))
    if start := _logarithmic_start(curves):
        marked = _values([*analysis["candidates"], *analysis["stationary_set"]], "q")
        start = min([start, *(q / 2 for q in marked if q > 0)])
        figures = [replace(figure, panels=[_in_decades(panel, start) for panel in figure.panels]) for figure in figures]
    return {figure.name: figure for figure in figures}


def _logarithmic_start(curves: Document) -> float | None:
    """Where a logarithmic axis of quantities should start, if a linear one would squeeze half of demand into a line."""
    levels = [(q, h) for q, h in zip(curves["q"], curves["h"], strict=True) if q > 0 and h is not None]
    median = next((q for q, h in levels if h <= levels[0][1] / 2), None)
    return median / 20 if median and curves["q"][-1] > _WIDEST_LINEAR * median else None


def _in_decades(panel: Panel, start: float) -> Panel:
    if panel.y_label == _G:
        return replace(panel, y_log=True, y_range=(start, None))
    is_by_quantity = panel.x_label != _W and panel.title != _CLOSE_UP
    return replace(panel, x_log=True, x_range=(start, None)) if is_by_quantity else panel


def _values(points: Sequence[Document], key: str) -> list[float]:
    return [float(point[key]["value"]) for point in points]


def _order_rules(analysis: Document) -> list[Layer]:
    orders = _values(analysis["equilibria"][:8], "q")
    return [
        Rule(x=q, label="" if index else "equilibrium order", colour=Colour.VERMILION) for index, q in enumerate(orders)
    ]


def _closeup(panel: Panel, curves: Document, series: Series) -> list[Panel]:
    """The same panel around the narrowest feature, if there is one too narrow to see."""
    if not (window := curves["closeup"]):
        return []
    inside = [
        y for q, y in zip(curves["q"], series, strict=False) if window["low"] <= q <= window["high"] and y is not None
    ]
    if not inside or min(inside) == max(inside):
        return []
    margin = 0.08 * (max(inside) - min(inside))
    x_range, y_range = (window["low"], window["high"]), (min(inside) - margin, max(inside) + margin)
    return [replace(panel, title=_CLOSE_UP, x_range=x_range, y_range=y_range, y_log=False, has_legend=False)]


def _density(curves: Document, analysis: Document) -> Figure:
    density, atoms, panels = curves["density"], curves["atoms"], []
    weighted = "price-weighted " * curves["price_weighted"]
    if density:
        positive = sorted(value for value in density if value and value > 0)
        typical = 1 / curves["q"][-1] if curves["q"][-1] > 0 else 1
        is_spiky = bool(positive) and positive[-1] > _NEEDLE_RATIO * typical
        y_range = (max(positive[0], typical * 1e-4), None) if is_spiky else (0, None)
        layers = [Line(curves["q"], density), *_order_rules(analysis)]
        panel = Panel("demand x", f"{weighted}density", layers, y_log=is_spiky, y_range=y_range)
        panels += [panel, *_closeup(panel, curves, density)]
    if atoms:
        stems = Points(atoms["q"], atoms["mass"], colour=Colour.BLUE, size=3, stems=True)
        panels.append(Panel("demand x", f"{weighted}probability", [stems, *_order_rules(analysis)], y_range=(0, None)))
    caption = "The law of demand" + (", with nearby values grouped" if atoms and atoms["grouped"] else "")
    caption += ", each outcome weighted by its retail price over the mean price." if weighted else "."
    return Figure("density", caption, panels)


def _inverses(curves: Document, analysis: Document) -> Figure:
    points = analysis["equilibria"]
    w, q = _values(points, "w"), _values(points, "q")
    cost = float(analysis["expected_cost"]["value"]) if analysis["expected_cost"] else None

    def marks(x: Series, y: Series, rule: Rule) -> list[Layer]:
        return [
            *([] if cost is None else [rule]),
            *([Points(x, y, "equilibrium", marker="*", size=11)] if points else []),
        ]

    name, prices = ("m", curves["m"]) if "m" in curves else ("h", curves["h"])
    h = [Line(curves["q"], prices), *marks(q, w, Rule(y=cost, label="expected cost"))]
    g = [Line(prices, curves["q"]), *marks(w, q, Rule(x=cost, label="expected cost"))]
    panels = [Panel(_Q, f"{name}(q)", h, y_range=(0, None)), Panel(_W, _G, g, y_range=(0, None))]
    return Figure("h-and-g", f"The retailer's marginal revenue {name}, and its inverse g, the best response.", panels)


def _candidate_marks(analysis: Document, key: str) -> list[Layer]:
    def marked(points: Sequence[Document], label: str, colour: Colour, marker: str, size: float) -> list[Layer]:
        marks = Points(_values(points, key), _values(points, "supplier_profit"), label, colour, marker, size)
        return [marks] if points else []

    others = [point for point in analysis["stationary_set"] if point["type"] in ("minimum", "inflection")]
    layers = marked(others, "other point of A", Colour.GREY, "v", 5)
    for kind, (marker, label) in _MARKERS.items():
        peaks = [point for point in analysis["candidates"] if point["kind"] == kind]
        layers += marked(peaks, label, Colour.ORANGE, marker, 9)
    for point in analysis["equilibria"]:
        if end := point[f"{key}_end"]:
            span = [float(point[key]["value"]), float(end["value"])]
            layers.append(Line(span, _values([point] * 2, "supplier_profit"), "equilibria", Colour.VERMILION))
    return layers + marked(analysis["equilibria"], "equilibrium", Colour.BLACK, "*", 8)


def _profit(curves: Document, analysis: Document) -> Figure:
    profit = curves["profit"]
    values = [value for value in profit if value is not None] + _values(analysis["candidates"], "supplier_profit")
    top = max(values, default=0)
    y_range = (-0.1 * top, 1.12 * top) if top > 0 else (None, None)
    open_regions: list[Layer] = [
        Shade(
            "x",
            float(part["low"]["value"]),
            part["high"] and float(part["high"]["value"]),
            "" if index else "left open",
        )
        for index, part in enumerate(analysis["open_regions"])
    ]
    by_price = Panel(
        _W, _PROFIT, [Line(curves.get("m", curves["h"]), profit), *_candidate_marks(analysis, "w")], y_range=y_range
    )
    layers = [Line(curves["q"], profit), *open_regions, *_candidate_marks(analysis, "q")]
    visible = [q for q, value in zip(curves["q"], profit, strict=True) if value is not None and value > -0.1 * top]
    right = 1.1 * max(visible + _values(analysis["stationary_set"], "q"), default=0)
    x_range = (-0.04 * right, right) if 0 < right < curves["q"][-1] else (None, None)
    by_order = Panel(_Q, _PROFIT, layers, x_range=x_range, y_range=y_range)
    caption = "The supplier's profit against the price and against the order, with the candidates marked."
    return Figure("profit", caption, [by_price, by_order, *_closeup(by_order, curves, profit)])


def _failure_rate(curves: Document, analysis: Document) -> Figure:
    rate = curves["failure_rate"]
    positive = sorted(value for value in rate if value and value > 0)
    is_steep = bool(positive) and positive[-1] > 30
    y_range = (max(positive[0], 1e-3), None) if is_steep else (0, None)
    layers = [Line(curves["q"], rate), Rule(y=1, label="rate 1"), *_order_rules(analysis)]
    panel = Panel(_Q, "generalized failure rate", layers, y_log=is_steep, y_range=y_range)
    caption = (
        " If it always rises and demand has a finite mean, the profit has one peak. The profit falls wherever the "
        "rate is above 1."
    )
    caption = "The generalized failure rate, −q h′(q)/h(q)." + caption * ("m" not in curves)
    return Figure("failure-rate", caption, [panel])
