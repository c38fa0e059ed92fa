"""The outcome at the user's own price, and the contracts that coordinate the chain."""

from __future__ import annotations

from analyzer.report.charts import Colour, Figure, Layer, Line, Panel, Rule, Shade
from analyzer.report.document import Block, Heading, Items, Paragraph, Table, Text, prose
from analyzer.report.pages import Document
from analyzer.report.pages.numbers import amount, with_radius

_CONTRACTS = {"buyback": "Buyback", "revenue_share": "Revenue share"}
OUTCOMES = {"w": "Wholesale price", "q": "Order", "supplier_profit": "Supplier's profit"}
OUTCOMES["retailer_profit"] = "Retailer's profit"


def wholesale_table(analysis: Document) -> list[Block]:
    if not (given := analysis.get("at_wholesale")):
        return []
    if given["q"] is None:
        return [
            Paragraph(
                ["At the wholesale price ", amount(given["w"]), f": {given['note'][:1].lower()}", given["note"][1:]]
            )
        ]
    points = [given, *analysis["equilibria"][:1]]
    rows: list[list[Text]] = [
        [label, *(with_radius(point[key], 8) for point in points)] for key, label in OUTCOMES.items()
    ]
    header = ["Quantity", "At the given price", "At equilibrium"][: 1 + len(points)]
    return [Table(header, rows, "l" * len(header), "The outcome at the given wholesale price.")]


def _ranges(analysis: Document) -> dict[str, Document]:
    found = analysis.get("coordination") or {}
    return {label: found[key] for key, label in _CONTRACTS.items() if found.get(key)}


def coordination_summary(analysis: Document) -> list[tuple[Text, Text]]:
    words, keys = "both firms gain from {} to {}, with w from {} to {}", ("low", "high", "w_low", "w_high")
    return [(label, prose(words, *(amount(found[key]) for key in keys))) for label, found in _ranges(analysis).items()]


def coordination_section(analysis: Document) -> list[Block]:
    coordination = analysis.get("coordination")
    if not coordination:
        reason = analysis["equilibria"] and analysis.get("coordination_note")
        return [Paragraph(reason)] if reason else []
    opening = prose(
        "With a buyback or a revenue share, the wholesale price can be set so that the retailer orders the chain's "
        "best quantity, {}. The firms agree on that price: left to choose, the supplier would charge more. "
        "The term then divides the integrated profit between them.",
        amount(coordination["q"]),
    )
    blocks: list[Block] = [Heading("Contracts that coordinate the chain"), Paragraph(opening)]
    if ranges := _ranges(analysis):
        rows: list[list[Text]] = [
            [label, end, *(with_radius(found[key], 8) for key in (end, f"w_{end}", f"supplier_profit_{end}"))]
            for label, found in ranges.items()
            for end in ("low", "high")
        ]
        caption = "The ends of the range in which neither firm earns less than at the price-only equilibrium."
        blocks.append(
            Table(["Contract", "End", "Term", "Wholesale price", "Supplier's profit"], rows, "lllll", caption)
        )
        panels = [_panel(label, found, analysis) for label, found in ranges.items()]
        caption = "Each firm's profit at the coordinating price, and (dotted) at the price-only equilibrium."
        blocks.append(Figure("coordination", caption, panels))
    return [*blocks, Items(coordination["notes"])] if coordination["notes"] else blocks


def _panel(label: str, found: Document, analysis: Document) -> Panel:
    low, high, first, last = (
        float(found[key]["value"]) for key in ("low", "high", "supplier_profit_low", "supplier_profit_high")
    )
    before, total = analysis["equilibria"][0], float(analysis["integrated_profit"]["value"])
    rate = (last - first) / (high - low) if high > low else 0.0
    x = [max(0.0, 2 * low - high), high + (high - low) / 4]
    x[1] = min(x[1], 1.0) if label == _CONTRACTS["revenue_share"] else x[1]
    supplier = [first + rate * (term - low) for term in x]
    layers: list[Layer] = [
        Shade("x", low, high, "both gain", Colour.GREEN),
        Line(x, supplier, "supplier"),
        Line(x, [total - profit for profit in supplier], "retailer", Colour.VERMILION),
        Rule(y=float(before["supplier_profit"]["value"]), colour=Colour.BLUE),
        Rule(y=float(before["retailer_profit"]["value"]), colour=Colour.VERMILION),
    ]
    return Panel(label.lower(), "profit", layers)
