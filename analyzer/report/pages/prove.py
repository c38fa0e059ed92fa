"""A proposition about a whole box of parameters, its proof outline, and a map of the regions."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from math import floor

from analyzer.report.charts import Boxes, Colour, Figure, Panel
from analyzer.report.document import (
    Answer,
    Block,
    Facts,
    Heading,
    Listing,
    Paragraph,
    Proposition,
    Report,
    Table,
    Text,
    Tone,
)
from analyzer.report.pages import Document
from analyzer.report.pages.common import model_section, omitted, page, status
from analyzer.report.pages.numbers import count, enclosure
from analyzer.report.pages.ranges import box_text, with_names_open
from analyzer.report.pages.verdict import caveats

_ANSWERS = {
    "unique_everywhere": ("The equilibrium is unique everywhere in the box.", Tone.GOOD),
    "not_everywhere": ("Somewhere in the box, the game has no unique equilibrium.", Tone.BAD),
    "undecided": ("Undecided: uniqueness was neither proved nor disproved for the whole box.", Tone.OPEN),
}
_OTHER_ANSWERS = {
    "holds_everywhere": ("The claim holds everywhere in the box.", Tone.GOOD),
    "not_everywhere": ("Somewhere in the box, the claim fails.", Tone.BAD),
    "undecided": ("Undecided: the claim was neither proved nor disproved for the whole box.", Tone.OPEN),
}
_PROVED = ("unique_everywhere", "holds_everywhere")
_LEGEND = {
    "X": ("not given", Colour.GREY, "-"),
    "U": ("proved unique", Colour.SKY, "."),
    "F": ("proved not unique", Colour.VERMILION, "x"),
    "?": ("undecided", Colour.ORANGE, "?"),
    "T": ("holds a tie", Colour.BLACK, "T"),
}
_MOST_ROWS, _ROWS_IN_SUMMARY = 60, 9
_SKETCH_COLUMNS, _SKETCH_ROWS = 48, 12


def _percent(share: float) -> str:
    """Nearly all is never shown as all, nor a little as none."""
    if 0 < share < 1e-4:
        return "under 0.01%"
    return f"{floor(share * 1e4 + 1e-6) / 100:g}%"


def _is_uniqueness(document: Document) -> bool:
    return bool(document.get("claim", "unique") == "unique")


def _legend(document: Document) -> dict[str, tuple[str, Colour, str]]:
    others = {"U": ("proved to hold", *_LEGEND["U"][1:]), "F": ("proved to fail", *_LEGEND["F"][1:])}
    return _LEGEND if _is_uniqueness(document) else _LEGEND | others


def _axes(document: Document) -> list[str]:
    return list(document["map"].get("names") or [side["name"] for side in document["box"]])


def _shares(document: Document) -> Block:
    keys = ("unique_share", "not_unique_share") if _is_uniqueness(document) else ("holds_share", "fails_share")
    unique, legend = document[keys[0]], _legend(document)
    is_nearly_all = unique > 0.9999 and document["verdict"] not in _PROVED
    rows: list[tuple[Text, Text]] = [] if _is_uniqueness(document) else [("Claim", document["claim"])]
    rows.append(("Box", box_text(document["box"])))
    rows += [("Given", "; ".join(document["given"]))] if document.get("given") else []
    rows += [("Scales removed", ", ".join(document["scales"]))] if document.get("scales") else []
    if document["verdict"] in _PROVED and document.get("given"):
        return Facts([*rows, (legend["U"][0].capitalize(), "at every point that satisfies what is given")])
    rows.append((legend["U"][0].capitalize(), "over 99.99%" if is_nearly_all else _percent(unique)))
    for letter, key in (("F", keys[1]), ("X", "excluded_share"), ("?", "undecided_share")):
        rows += [(legend[letter][0].capitalize(), _percent(document[key]))] if document.get(key) else []
    if any("inf" in side["low"] + side["high"] for side in document["box"]) and unique < 1:
        rows.append(("", "An unbounded range is measured by its arctangent."))
    if document["out_of_time"]:
        rows.append(("Time", "The budget ran out. A larger --seconds may settle more."))
    return Facts(rows)


def _ties(document: Document, most: int) -> list[Block]:
    ties, name = document["ties"], document["box"][0]["name"]
    rows = [[tie["exact"] or tie["value"], enclosure(tie)] for tie in ties[:most]]
    table = Table([name, "Proved to lie in"], rows, "lw", f"Values of {name} with more than one equilibrium.")
    return [table, *omitted(len(ties) - most, "tie")] if ties else []


def _how(region: Document) -> str:
    methods = ", ".join(method.replace("_", " ") for method in region["methods"])
    return methods or "two peaks are equally high in here" * (region["standing"] == "tie")


def _regions(document: Document, most: int) -> list[Block]:
    regions = document["regions"]
    if document["verdict"] in _PROVED or not regions:
        return []
    rows: list[list[Text]] = [
        [
            box_text(region["box"], inward=region["standing"] not in ("undecided", "tie")),
            status(region["standing"]),
            region["reason"] or _how(region),
        ]
        for region in regions[:most]
    ]
    is_line = len(document["box"]) == 1
    caption = "The range, in order." if is_line else "All that is undecided lies in these boxes, and fills only part."
    return [
        Table(["Region", "Status", "How, or why not"], rows, "wlw", caption),
        *omitted(len(regions) - most, "region"),
    ]


def _panel(document: Document, layer: Sequence[str], title: str) -> Panel:
    names, legend = _axes(document), _legend(document)
    across, up = [*document["map"]["edges"], [0, 1]][:2]
    across, up = ([edges[0] - 0.5, edges[0] + 0.5] if edges[0] == edges[-1] else edges for edges in (across, up))
    boxes: dict[str, list[list[float]]] = {letter: [] for letter in _LEGEND}
    for j, row in enumerate(layer):
        start = 0
        for letter, run in groupby(row):
            stop = start + len(list(run))
            boxes[letter].append([across[start], across[stop], up[j], up[j + 1]])
            start = stop
    layers = [Boxes(boxes[letter], label, colour) for letter, (label, colour, _) in legend.items() if boxes[letter]]
    return Panel(names[0], (*names, "")[1], layers, title, x_range=(across[0], across[-1]), y_range=(up[0], up[-1]))


def _map(document: Document) -> Figure:
    edges, layers = document["map"]["edges"], document["map"]["layers"]
    titles = [""]
    if len(edges) == 3:
        titles = [f"{_axes(document)[2]} = {(edges[2][k] + edges[2][k + 1]) / 2:g}" for k in range(len(layers))]
    panels = [_panel(document, layer, title) for layer, title in zip(layers, titles, strict=True)]
    return Figure("regions", "What is proved where. A pixel shows the weakest of what it touches.", panels)


def _sketch(document: Document) -> list[Block]:
    """The map in letters, for a terminal."""
    edges, names = document["map"]["edges"], _axes(document)
    if document["verdict"] in _PROVED or len(edges) > 2:
        return []
    layer = document["map"]["layers"][0]
    tall, wide = max(len(layer) // _SKETCH_ROWS, 1), max(len(layer[0]) // _SKETCH_COLUMNS, 1)
    lines = [
        "".join(
            _LEGEND[max("".join(row[i : i + wide] for row in layer[j : j + tall]), key=list(_LEGEND).index)][2]
            for i in range(0, len(layer[0]), wide)
        )
        for j in reversed(range(0, len(layer), tall))
    ]
    axes = [
        f"{word}, {name} from {ends[0]:g} to {ends[-1]:g}"
        for word, name, ends in zip(("Across", "upward"), names, edges, strict=False)
    ]
    key = ", ".join(f"{mark} {label}" for label, _, mark in _legend(document).values() if mark in "".join(lines))
    return [Listing("\n".join(lines)), Paragraph(f"{'; '.join(axes)}. Key: {key}.")]


def build(document: Document) -> Report:
    shown = with_names_open(document, [side["name"] for side in document["box"]])
    answer, tone = (_ANSWERS if _is_uniqueness(document) else _OTHER_ANSWERS)[document["verdict"]]
    if document.get("given") and document["verdict"] in _PROVED:
        answer = f"{answer[:-1]}, given {' and '.join(document['given'])}."
    opening = [Answer(answer, tone), *caveats(None, document["model"])]
    labels = (
        ("Partial result", "What was shown") if document["verdict"] == "undecided" else ("Proposition", "Proof outline")
    )
    proposition = Proposition(document["proposition"], document["outline"], *labels)
    unlisted = len(document["witnesses"]) if len(document["box"]) > 1 else 0
    found = [Paragraph(f"The JSON result gives {count(unlisted, 'witness', 'witnesses')}.")] if unlisted > 3 else []
    subject, shares = "Uniqueness over a box" if _is_uniqueness(document) else "A claim over a box", _shares(document)
    result = [Heading("The result"), proposition, *_ties(document, _MOST_ROWS), *found]
    regions = [Heading("Regions"), shares, *_regions(document, _MOST_ROWS), _map(document)]
    summary = [proposition, shares, *_ties(document, _ROWS_IN_SUMMARY), *_regions(document, _ROWS_IN_SUMMARY)]
    return page(subject, shown, opening, [*model_section(shown), *result, *regions], [*summary, *_sketch(document)])
