"""The equilibria, the other peaks of the profit, the set A and what was left open."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal

from analyzer.report.document import Block, Facts, Heading, Items, Paragraph, Strong, Table, Text, prose
from analyzer.report.maths import tex
from analyzer.report.pages import Document
from analyzer.report.pages.common import brief, omitted
from analyzer.report.pages.numbers import MISSING, amount, closed_form, count, enclosure, upper_end, with_radius
from analyzer.report.pages.verdict import region, stationary_count

_ROWS_SHOWN, _EQUILIBRIA_SHOWN = 12, 4
_LONGEST_FORM, _LONGEST_IN_TABLE = 110, 60
RATIOS = {"efficiency": "Efficiency", "supplier_share": "Supplier's share", "service_level": "Service level"}


def _whole(number: Document) -> str:
    return number["value"] if number["exact"] == number["value"] else MISSING


def _numbers_table(named: Sequence[tuple[Text, Document | None]], caption: Text, proved: bool) -> list[Block]:
    known = [(name, number, closed_form(number, _LONGEST_FORM)) for name, number in named if number]
    if any(len(number["value"]) > _LONGEST_IN_TABLE for _, number, _ in known):  # A table cannot run over a page.
        lines: list[tuple[Text, Text]] = [
            (name, [[form, ", in "] if form else "", enclosure(number)]) for name, number, form in known
        ]
        return [Paragraph(caption), Facts(lines)]
    has_forms = any(form for *_, form in known)
    rows = [
        [name, amount(number), *([form or _whole(number)] if has_forms else []), enclosure(number)]
        for name, number, form in known
    ]
    header = ["Quantity", "Rounded", *(["Closed form"] if has_forms else []), "Enclosure" if proved else "Value"]
    return [Table(header, rows, "llww" if has_forms else "llw", caption)]


def equilibria_tables(analysis: Document) -> list[Block]:
    points, proved = analysis["equilibria"], analysis["evidence"] != "numerical"
    blocks = []
    for index, point in enumerate(points[:_EQUILIBRIA_SHOWN], 1):
        named: list[tuple[Text, Document | None]] = [
            (prose("Wholesale price $w^*$"), point["w"]),
            (prose("Order $q^*$"), point["q"]),
            ("Highest such price", point["w_end"]),
            ("Order at that price", point["q_end"]),
            ("Supplier's profit", point["supplier_profit"]),
            ("Retailer's profit", point["retailer_profit"]),
            *((label, point.get(key)) for key, label in RATIOS.items()),
        ]
        title = "The equilibrium" if len(points) == 1 else f"Equilibrium {index} of {len(points)}"
        span = ", an interval of prices, from its lowest" if point["w_end"] else ""
        blocks += _numbers_table(named, f"{title}{span}.", proved)
    return blocks + omitted(len(points) - _EQUILIBRIA_SHOWN, "equilibrium point")


def welfare_table(analysis: Document) -> list[Block]:
    if not analysis["integrated_profit"]:
        return []
    named = [
        ("Integrated order", analysis["integrated_quantity"]),
        ("Integrated profit", analysis["integrated_profit"]),
        ("Price of anarchy", analysis["price_of_anarchy"]),
    ]
    which = "the worst equilibrium" if analysis["verdict"] == "multiple" else "equilibrium"
    caption = f"Welfare. The price of anarchy is the integrated chain's profit over the chain's profit at {which}."
    return _numbers_table(named, caption, analysis["evidence"] != "numerical")


def _cells(point: Document) -> list[Text]:
    def spanned(key: str) -> Text:
        end = point[f"{key}_end"]
        return [with_radius(point[key], 6), " to ", with_radius(end, 6)] if end else with_radius(point[key], 8)

    return [spanned("w"), spanned("q"), with_radius(point["supplier_profit"], 8)]


def _same(point: Document, other: Document) -> bool:
    return all(point[key]["value"] == other[key]["value"] for key in ("w", "q"))


def candidates_table(analysis: Document, most: int = _ROWS_SHOWN) -> list[Block]:
    """Every peak and every other point of A, best first."""
    peaks, winners = analysis["candidates"], analysis["equilibria"]
    in_a = analysis["stationary_set"]
    listed = [(point, "maximum" if point["kind"] == "stationary" else point["kind"]) for point in peaks]
    listed += [(point, point["type"]) for point in in_a if not any(_same(point, peak) for peak in peaks)]
    if not listed:
        return []

    def wins(point: Document) -> bool:
        return any(_same(point, winner) for winner in winners)

    listed.sort(key=lambda entry: (wins(entry[0]), Decimal(entry[0]["supplier_profit"]["value"])), reverse=True)
    rows = [
        [Strong(kind) if wins(point) else kind, "yes" if any(_same(point, a) for a in in_a) else "no", *_cells(point)]
        for point, kind in listed[:most]
    ]
    caption = [
        prose("The peaks of the supplier's profit and the points of $A$, best first"),
        f", with the {'equilibria' if analysis['verdict'] == 'multiple' else 'equilibrium'} in bold. "
        if winners
        else ". ",
        "Of the atoms, only the best few are listed. " * any(kind == "atom" for _, kind in listed),
        "No value is enclosed." if analysis["evidence"] == "numerical" else "Each true value lies in the range shown.",
    ]
    header = ["Kind", prose("In $A$"), tex("w"), tex("q"), "Supplier's profit"]
    align = "llwww" if any(point["w_end"] for point, _ in listed) else "lllll"
    return [Table(header, rows, align, caption), *omitted(len(listed) - most, "point")]


def open_regions(analysis: Document, most: int = _ROWS_SHOWN) -> list[Block]:
    regions = analysis["open_regions"]
    if not regions:
        return []
    items: list[Text] = [
        [
            region(part),
            f": {brief(part['reason'])}",
            ["; the profit there is at most ", upper_end(part["profit_bound"], 6)] if part["profit_bound"] else "",
            ".",
        ]
        for part in regions[:most]
    ]
    if len(regions) > most:
        items.append(f"and {count(len(regions) - most, 'more region')}.")
    return [Paragraph(prose("Left open, so that $A$ may have more points there:")), Items(items)]


def candidates_section(analysis: Document) -> list[Block]:
    if analysis["verdict"] == "no_trade":
        return []
    return [
        Heading("Candidates"),
        Paragraph(prose("The stationary set $A$ {}.", stationary_count(analysis))),
        *open_regions(analysis),
        *candidates_table(analysis),
    ]
