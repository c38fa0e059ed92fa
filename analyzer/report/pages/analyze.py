"""The report of `analyze`."""

from __future__ import annotations

from analyzer.report.document import Block, Facts, Heading, Paragraph, Report, Text, joined, prose
from analyzer.report.pages import Document
from analyzer.report.pages.candidates import (
    RATIOS,
    candidates_section,
    candidates_table,
    equilibria_tables,
    open_regions,
    welfare_table,
)
from analyzer.report.pages.common import condition_name, conditions_table, model_section, notes_summary, page, status
from analyzer.report.pages.contracts import OUTCOMES, coordination_section, coordination_summary, wholesale_table
from analyzer.report.pages.data import bootstrap_section, bootstrap_summary
from analyzer.report.pages.derivation import derivation_section, derivation_summary
from analyzer.report.pages.lipschitz import constants_section, constants_summary
from analyzer.report.pages.numbers import amount, in_full, stated
from analyzer.report.pages.stage_figures import stage_figures
from analyzer.report.pages.verdict import (
    PLACES,
    answer,
    argument,
    caveats,
    is_proved,
    second_is_settled,
    stationary_count,
    theorem_one,
)

_PEAKS_IN_SUMMARY = 6
_FOUND = {"unique": "The equilibrium", "multiple": "The equilibria"}
_WHY = {"unique": "Why the equilibrium is unique", "multiple": "Why there are several equilibria"}


def build(document: Document) -> Report:
    opening = [answer(document), *caveats(document, document["model"])]
    summary = [
        *_equilibrium_summary(document, document["provenance"]["digits"] or 15),
        *wholesale_table(document),
        Facts(_diagnosis_summary(document)),
        *open_regions(document, 3),
        *notes_summary(document, document["notes"]),
    ]
    return page("Equilibrium analysis", document, opening, analysis_sections(document, document), summary)


def analysis_sections(analysis: Document, document: Document) -> list[Block]:
    """The equilibrium, and then all that it rests on. `document` holds the model."""
    figures = stage_figures(analysis)

    def figure(name: str) -> list[Block]:
        return [figures[name]] if name in figures else []

    found = [
        *equilibria_tables(analysis),
        *wholesale_table(analysis),
        *figure("profit"),
        *welfare_table(analysis),
        *bootstrap_section(analysis["bootstrap"]),
    ]
    return [
        *([Heading(_FOUND.get(analysis["verdict"], "The supplier's profit")), *found] if found else []),
        *coordination_section(analysis),
        *model_section(document, analysis["notes"]),
        *figure("density"),
        Heading(_WHY.get(analysis["verdict"], "The argument") if is_proved(analysis) else "What is known"),
        argument(analysis, document["model"]),
        *([Paragraph(test)] if (test := theorem_one(analysis)) else []),
        *candidates_section(analysis),
        *_assumptions_section(analysis),
        *figure("failure-rate"),
        *derivation_section(analysis["derivation"]),
        *figure("h-and-g"),
        *constants_section(analysis),
    ]


def _assumptions_section(analysis: Document) -> list[Block]:
    conditions = [*analysis["assumptions"], *analysis["conditions"]]
    caption = (
        "The items of the paper's Assumptions 1 and 2, and the conditions on the failure rate. The verdict rests "
        "on none of them." + " Each status is numerical, not proved." * (analysis["evidence"] == "numerical")
    )
    return [Heading("Assumptions"), conditions_table(conditions, caption)] if conditions else []


def _equilibrium_summary(analysis: Document, digits: int) -> list[Block]:
    rows: list[tuple[Text, Text]] = []
    blocks: list[Block] = []
    if analysis["verdict"] == "unique" and analysis["equilibria"]:
        point = analysis["equilibria"][0]
        labels = OUTCOMES | {"w": "Wholesale price w*", "q": "Order q*"}
        rows += [(label, in_full(point[key], digits)) for key, label in labels.items()]
    else:
        blocks += candidates_table(analysis, _PEAKS_IN_SUMMARY)
    if analysis["price_of_anarchy"]:
        rows.append(("Price of anarchy", in_full(analysis["price_of_anarchy"], digits)))
    for point in analysis["equilibria"] if analysis["verdict"] == "unique" else ():
        rows += [(label, amount(point[key])) for key, label in RATIOS.items() if point.get(key)]
    rows += coordination_summary(analysis) + bootstrap_summary(analysis["bootstrap"])
    return [*blocks, Facts(rows)] if rows else blocks


def _diagnosis_summary(analysis: Document) -> list[tuple[Text, Text]]:
    rows = derivation_summary(analysis["derivation"])
    if analysis["verdict"] != "no_trade":
        rows.append(("The set A", stationary_count(analysis)))
    if analysis["verdict"] == "unique" and analysis["equilibria"]:
        second, margin = analysis["runner_up"], analysis["margin"]
        found = " found" * (analysis["evidence"] == "numerical")
        rival: Text = "" if analysis["open_regions"] else f"; it is the only peak{found}"
        if second:
            rival = prose(
                "; {}, at {}, earns {} less",
                "the runner-up" if second_is_settled(analysis) else "another peak",
                stated("w", second["w"]),
                amount(margin) if margin else "provably",
            )
        rows.append(("Best peak", [PLACES[analysis["equilibria"][0]["kind"]], rival]))
    if analysis["theorem_one_agrees"] is False:
        rows.append(("Theorem 1", "its test compares only the points of A, and misses this answer"))
    if assumptions := analysis["assumptions"]:
        groups: list[Text] = [
            [status(word), f": {', '.join(names)}"]
            for word in ("holds", "fails", "undecided")
            if (names := [condition_name(item["id"]) for item in assumptions if item["status"] == word])
        ]
        rows.append(("Assumptions", joined("; ", groups)))
    if conditions := analysis["conditions"]:
        groups = [[f"{condition_name(item['id'])} ", status(item["status"])] for item in conditions]
        rows.append(("Conditions", joined(", ", groups)))
    return [*rows, *constants_summary(analysis)]
