"""What a sweep found, and a picture of w* that shows where it jumps."""

from __future__ import annotations

from itertools import pairwise

from analyzer.report.charts import Colour, Figure, Heat, Layer, Line, Panel, Points, Shade
from analyzer.report.document import Answer, Block, Code, Facts, Heading, Paragraph, Report, Table, Text, Tone, joined
from analyzer.report.maths import formula
from analyzer.report.pages import Document
from analyzer.report.pages.common import model_section, omitted, page, status
from analyzer.report.pages.derivation import range_words
from analyzer.report.pages.numbers import amount, count
from analyzer.report.pages.ranges import with_names_open
from analyzer.report.pages.verdict import caveats

_MOST_JUMPS, _JUMPS_IN_SUMMARY = 20, 4
_MOST_MARKED = 60
_LABELS = {"w": "wholesale price w*", "q": "order q*"}


def _facts(document: Document) -> Block:
    def counted(key: str) -> Text:
        return joined(", ", [[count(number), " ", status(word)] for word, number in document[key].items()])

    axes = [f"{a['name']} from {a['low']} to {a['high']} ({count(a['count'], 'point')})" for a in document["grid"]]
    rows: list[tuple[Text, Text]] = [("Grid", "; ".join(axes)), ("Verdicts", counted("verdicts"))]
    rows += [("Evidence", counted("evidence"))] if document["evidence"] else []
    rows += [("Resumed", f"{count(document['resumed'], 'row')} already in the file")] if document["resumed"] else []
    rows += [("Failed", f"{count(number, 'point')}: {reason}") for reason, number in document["failures"].items()]
    return Facts(rows)


def _formulas(document: Document) -> list[Block]:
    general = document["formulas"]
    names = {"w": "w*", "q": "q*", "supplier_profit": "Supplier's profit"}
    rows = [
        (name, formula(general[key], general["parameters"])) for key, name in names.items() if general and general[key]
    ]
    return [Facts(rows), Paragraph([*range_words(general, general["parameters"]), general["caveat"]])] if rows else []


def _jumps(document: Document, most: int) -> list[Block]:
    jumps, names = document["jumps"], document["picture"]["names"]
    if not jumps:
        return [Paragraph("No jump of w* was seen. A grid proves nothing between its points: use prove for that.")]

    def place(point: list[float]) -> str:
        return ", ".join(f"{name} = {value:g}" for name, value in zip(names, point, strict=True))

    rows: list[list[Text]] = [
        [place(jump["before"]), place(jump["after"]), amount(jump["w_before"]), amount(jump["w_after"])]
        for jump in jumps[:most]
    ]
    caption = "Where w* was seen to jump. Use prove to enclose the tie."
    return [Table(["Between", "and", "w* from", "to"], rows, "wwrr", caption), *omitted(len(jumps) - most, "jump")]


def _curve(document: Document, key: str) -> list[Layer]:
    """The line is broken at each jump."""
    picture, starts = document["picture"], {jump["before"][0] for jump in document["jumps"]}
    x: list[float | None] = []
    y: list[float | None] = []
    for place, value in zip(picture["x"], picture[key][0], strict=True):
        x += [place, *[None] * (place in starts)]
        y += [value, *[None] * (place in starts)]
    gaps = [pair for pair in pairwise(picture["x"]) if pair[0] in starts]
    shades = [Shade("x", *gap, "" if k else "jump", Colour.VERMILION) for k, gap in enumerate(gaps)]
    return [Line(x, y, marked=len(picture["x"]) <= _MOST_MARKED), *shades]


def _heat(document: Document, key: str) -> list[Layer]:
    picture, jumps = document["picture"], document["jumps"]
    x, y = ([(jump["before"][k] + jump["after"][k]) / 2 for jump in jumps] for k in (0, 1))
    marks = [Points(x, y, "jump", Colour.VERMILION, "o", 2 if len(jumps) > _MOST_MARKED else 4)] if jumps else []
    return [Heat(picture["x"], picture["y"], picture[key], _LABELS[key]), *marks]


def _figures(document: Document) -> list[Block]:
    picture = document["picture"]
    names, held = picture["names"], ", ".join(f"{name} = {value:g}" for name, value in picture["held"].items())
    if all(value is None for row in picture["w"] for value in row):
        return []
    panels = [
        Panel(names[0], names[1], _heat(document, key))
        if picture["y"]
        else Panel(names[0], label, _curve(document, key))
        for key, label in _LABELS.items()
    ]
    caption = f"The equilibrium across the grid{f', at {held}' if held else ''}. A point with none is left blank."
    return [Figure("sweep", caption, panels)]


def build(document: Document) -> Report:
    shown = with_names_open(document, [axis["name"] for axis in document["grid"]])
    unique, points = document["verdicts"].get("unique", 0), document["points"]
    words = f"The equilibrium is unique at {count(unique)} of {count(points, 'point')}. The rows are in "
    answer = Answer([words, Code(document["file"]), "."], Tone.GOOD if unique == points else Tone.OPEN)
    opening = [answer, *caveats(None, document["model"])]
    grid = [_facts(document), *_formulas(document)]
    sections = [*model_section(shown), Heading("The grid"), *grid, *_jumps(document, _MOST_JUMPS), *_figures(document)]
    return page("Sweep", shown, opening, sections, [*grid, *_jumps(document, _JUMPS_IN_SUMMARY)])
