"""Several results side by side."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from analyzer.report.document import (
    Answer,
    Block,
    Heading,
    Items,
    Listing,
    Paragraph,
    Report,
    Table,
    Text,
    Tone,
    joined,
)
from analyzer.report.maths import tex
from analyzer.report.pages import Document, build_report
from analyzer.report.pages.common import FITTED, model_summary, reproduce_section, status
from analyzer.report.pages.lipschitz import DEFINITIONS, OWN_CONSTANTS, constant, own_units
from analyzer.report.pages.numbers import MISSING, amount, count

_STATUSES = ("holds", "violated", "vacuous", "consistent", "inconclusive", "not_applicable")


def _name(result: Document) -> str:
    return result["model"]["name"] + " †" * bool(result["model"]["fits"])


def _analysis(result: Document) -> Document | None:
    return result if result["kind"] == "analyze" else result["analysis"] if result["kind"] == "check" else None


def _places(points: Sequence[Document], key: str) -> Text:
    if not points:
        return MISSING
    has_more = len(points) > 2 or bool(points[0]["w_end"])
    return joined(", ", [amount(point[key]) for point in points[:2]] + ["…"] * has_more)


def _equilibria(results: Sequence[Document]) -> list[Block]:
    rows: list[list[Text]] = []
    for result in results:
        if analysis := _analysis(result):
            points = analysis["equilibria"]
            cells = [_places(points, "w"), _places(points, "q")]
            cells += [amount(points[0]["supplier_profit"] if points else None), amount(analysis["price_of_anarchy"], 5)]
            rows.append([_name(result), status(analysis["verdict"]), status(analysis["evidence"]), *cells])
    header: list[Text] = ["Case", "Verdict", "Evidence", tex("w^*"), tex("q^*"), "Supplier", "Anarchy"]
    caption = "The equilibria, with the supplier's profit and the price of anarchy."
    return [Table(header, rows, "wllwwrr", caption)] if rows else []


def _own_constants(results: Sequence[Document]) -> list[Block]:
    rows = [
        [_name(result), status(result["evidence"]), *(constant(own, name) for name in OWN_CONSTANTS)]
        for result in results
        if result["kind"] == "lipschitz" and (own := own_units(result["lipschitz"]))
    ]
    caption = "The Lipschitz constants in each model's own units, over the prices from its mean cost to its mean price."
    return [Table(["Case", "Evidence", "At maximum", "Sharp"], rows, "wlrr", caption)] if rows else []


def _constants(results: Sequence[Document]) -> list[Block]:
    valid = {True: "yes", False: "no", None: "undecided"}
    rows = [
        [
            _name(result),
            status(result["evidence"]),
            *(constant(result["lipschitz"], name) for name in DEFINITIONS),
            valid[result["lipschitz"]["paper_is_valid"]],
        ]
        for result in results
        if result["kind"] == "lipschitz"
    ]
    header: list[Text] = ["Case", "Evidence", tex("L"), "Paper", "Corrected", "Sharp", "At maximum", "Valid"]
    caption = "The Lipschitz constants, on the unit cube if the model is bounded, and whether the paper's is valid."
    return [Table(header, rows, "wlrrrrrl", caption)] if rows else []


def _claims(results: Sequence[Document]) -> list[Block]:
    checks = [result for result in results if result["kind"] == "check"]
    rows: list[list[Text]] = []
    violations: list[Text] = []
    for result in checks:
        counts = Counter(claim["status"] for claim in result["claims"])
        rows.append([_name(result), *(str(counts[word] or MISSING) for word in _STATUSES)])
        if violated := [claim["id"] for claim in result["claims"] if claim["status"] == "violated"]:
            violations.append([f"{_name(result)}: ", status("violated"), f" {', '.join(violated)}"])
    header = ["Case", *(word.replace("_", " ").capitalize() for word in _STATUSES)]
    table: list[Block] = [Table(header, rows, "wrrrrrr", "How many claims have each status.")] if rows else []
    return [*table, Items(violations)] if violations else table


def _answer(document: Document) -> Block:
    results, failures = document["results"], document["failures"]
    analyses = [analysis for result in results if (analysis := _analysis(result))]
    unique = sum(item["verdict"] == "unique" and item["evidence"] != "numerical" for item in analyses)
    parts = [f"{unique} proved to have a unique equilibrium"] if analyses else [f"{len(results)} answered"]
    violating = sum(any(claim["status"] == "violated" for claim in result.get("claims", ())) for result in results)
    if any(result["kind"] == "check" for result in results):
        parts.append(f"{violating} with a violated claim")
    if failures:
        parts.append(f"{len(failures)} not answered")
    tone = Tone.BAD if failures or violating else Tone.GOOD if unique == len(analyses) else Tone.OPEN
    return Answer(f"{count(len(results) + len(failures), 'case')}: {', '.join(parts)}.", tone)


def build(document: Document) -> Report:
    results = document["results"]
    summary = [
        _answer(document),
        *_equilibria(results),
        *_own_constants(results),
        *_constants(results),
        *_claims(results),
    ]
    if any(result["model"]["fits"] for result in results):
        summary.append(Paragraph(f"† Made from data. {FITTED}"))
    if document["failures"]:
        summary.append(
            Items([[status("error"), f" in {item['case']}: {item['error']}"] for item in document["failures"]])
        )
    each: list[Block] = [Heading("The cases")] if results else []
    for result in results:
        opening = [block.text for block in build_report(result).blocks if isinstance(block, Answer)]
        each += [Heading(result["model"]["name"], 2), *map(Paragraph, opening), model_summary(result)]
        each += [Listing(result["provenance"]["command"])] if result["provenance"]["command"] else []
    return Report("Comparison of cases", [*summary, *each, *reproduce_section(document)], summary)
