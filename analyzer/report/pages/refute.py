"""A counterexample to a claim, or the record of a search that found none."""

from __future__ import annotations

from analyzer.report.charts import Colour, Figure, Layer, Panel, Points, Rule
from analyzer.report.document import Answer, Block, Code, Facts, Heading, Items, Listing, Paragraph, Report, Text, Tone
from analyzer.report.pages import Document
from analyzer.report.pages.common import model_section, page
from analyzer.report.pages.numbers import amount, count
from analyzer.report.pages.ranges import box_text, with_names_open
from analyzer.report.pages.verdict import caveats

_MOST_DOUBTS = 3


def _place(point: Document) -> str:
    return ", ".join(f"{name} = {value}" for name, value in point.items())


def _answer(document: Document) -> Block:
    claim, witness = document["claim"], document["witness"]
    if witness:
        return Answer(f"Counterexample found: {claim} is violated at {_place(witness['parameters'])}.", Tone.BAD)
    tried = count(len(document["trials"]), "point")
    return Answer(f"No counterexample to {claim} was found in {tried}. This is a search, not a proof.", Tone.OPEN)


def _witness(witness: Document | None) -> list[Block]:
    if witness is None:
        return []
    rows: list[tuple[Text, Text]] = [("Claim", witness["statement"]), ("Violation", witness["reason"])]
    if witness["ratio"] is not None:
        rows.append(("Observed / bound", amount(witness["ratio"])))
    if witness["detail"] and witness["detail"] not in witness["reason"]:
        rows.append(("Confirmed", witness["detail"]))
    if witness["case"] is None:
        return [Facts(rows)]
    rows.append(("Case file", Code(witness["file"]) if witness["file"] else "below; --save FILE.toml writes it"))
    return [Facts(rows), Listing(witness["case"].rstrip())]


def _search(document: Document) -> list[Block]:
    trials, best = document["trials"], document["best"]
    failed = [trial for trial in trials if trial["error"]]
    silent = sum(trial["ratio"] is None for trial in trials) - len(failed)
    rows: list[tuple[Text, Text]] = [("Box", box_text(document["box"]))]
    rows.append(("Points tried", count(len(trials)) + ", until the time ran out" * document["out_of_time"]))
    if best:
        rows.append(("Largest ratio seen", [amount(best["ratio"]), f" at {_place(best['point'])}, in floating point"]))
    if silent:
        rows.append(("No ratio", f"{count(silent, 'point')}, where the claim does not apply or has no bound"))
    if failed:
        rows.append(("Failed", f"{count(len(failed), 'point')}, as {_place(failed[0]['point'])}: {failed[0]['error']}"))
    doubts = [] if document["found"] else document["doubts"][:_MOST_DOUBTS]
    unconfirmed: list[Block] = [Paragraph("Some ratios above 1 could not be confirmed:"), Items(doubts)]
    return [Facts(rows), *(unconfirmed if doubts else [])]


def _figures(document: Document) -> list[Block]:
    trials = [trial for trial in document["trials"] if trial["ratio"] is not None]
    panels = []
    for name in (side["name"] for side in document["box"]):
        layers: list[Layer] = [Rule(y=1, label="the bound")]
        for colour, is_above in ((Colour.BLUE, False), (Colour.VERMILION, True)):
            kept = [trial for trial in trials if (trial["ratio"] > 1) == is_above]
            layers.append(Points([t["point"][name] for t in kept], [t["ratio"] for t in kept], "", colour, size=3))
        panels.append(Panel(name, "observed / bound", layers))
    return [Figure("ratios", "The ratio at each point tried, in floating point.", panels)] if trials else []


def build(document: Document) -> Report:
    shown = with_names_open(document, [side["name"] for side in document["box"]])
    opening, witness = [_answer(document), *caveats(None, document["model"])], _witness(document["witness"])
    found = [Heading("The counterexample"), *witness] if witness else []
    sections = [*model_section(shown), *found, Heading("The search"), *_search(document), *_figures(document)]
    return page("Counterexample search", shown, opening, sections, [*_search(document), *witness])
