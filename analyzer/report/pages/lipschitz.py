"""The density floor and the Lipschitz constants."""

from __future__ import annotations

from analyzer.report.document import Answer, Block, Heading, Paragraph, Report, Table, Text, Tone, joined, prose
from analyzer.report.maths import tex
from analyzer.report.pages import Document
from analyzer.report.pages.common import brief, model_section, model_summary, notes_summary, reproduce_section, titled
from analyzer.report.pages.numbers import amount, rounded, stated, with_radius
from analyzer.report.pages.verdict import caveats

_DEFINITIONS = {
    "density_floor": r"L = \inf\,f",
    "paper": r"1 + κ\,(1 - c)",
    "corrected": r"\max(1 + κ\,c, κ\,(\E[P] - c))",
    "sharp": r"\sup\,|u'(w)|",
    "at_maximum": r"\sup\,(u^* - u(w))/|w - w^*|",
}


def constant(lipschitz: Document, name: str, *, enclosed: bool = False) -> Text:
    if lipschitz[name] is not None:
        return with_radius(lipschitz[name]) if enclosed else amount(lipschitz[name])
    details = lipschitz["details"][name]
    if details["finite"] is False:
        return "infinite"
    return "not computed" if "unique equilibrium" in details["detail"] else "undecided"


def _is_computed(lipschitz: Document) -> bool:
    return lipschitz["scaling"] is not None


def _remark(details: Document) -> Text:
    places = [stated(name, details[name]) for name in ("w", "q") if details[name]]
    return joined(
        "; ", [part for part in (["at ", joined(", ", places)] if places else "", brief(details["detail"])) if part]
    )


def _validity(lipschitz: Document) -> Text:
    if not _is_computed(lipschitz):
        return "The Lipschitz constants were not computed for this model."
    if lipschitz["details"]["paper"]["finite"] is False:
        return prose("The paper's constant is infinite, because the density has no positive floor $L$.")
    if lipschitz["paper_is_valid"] is None:
        return "Whether the paper's constant bounds the slope of the supplier's profit is undecided."
    paper, sharp = constant(lipschitz, "paper"), constant(lipschitz, "sharp")
    if lipschitz["paper_is_valid"]:
        return prose("The paper's constant, {}, is valid: the sharp one is {}.", paper, sharp)
    return prose("The paper's constant, {}, is too small: the sharp one is {}.", paper, sharp)


def _units(scaling: Document | None) -> Text:
    if scaling is None:
        return ""
    if not scaling["unit_cube"]:
        return prose("The model does not fit the unit cube, so the prices range from $\\E[C]$ to $\\E[P]$.")
    price, quantity = scaling["price_unit"], scaling["quantity_unit"]
    if rounded(price["value"], 12) == rounded(quantity["value"], 12) == "1":
        return "The prices range from 0 to 1."
    return prose(
        "The constants and their places belong to the model on the unit cube, with prices divided by {} and quantities "
        "by {}.",
        amount(price),
        amount(quantity),
    )


def _table(lipschitz: Document) -> list[Block]:
    if not _is_computed(lipschitz):
        return []
    rows = [
        [
            name.replace("_", " "),
            tex(definition),
            constant(lipschitz, name, enclosed=True),
            _remark(lipschitz["details"][name]),
        ]
        for name, definition in _DEFINITIONS.items()
    ]
    caption = prose("Constants of the supplier's profit $u(w)$, with $c = \\E[C]$ and $κ = 1/(\\E[P]\\,L)$.")
    return [Table(["Constant", "Definition", "Value", "Where, or why"], rows, "lllw", caption)]


def _observed(analysis: Document) -> str:
    return " These values are numerical, not proved." if analysis["evidence"] == "numerical" else ""


def constants_section(analysis: Document) -> list[Block]:
    lipschitz = analysis["lipschitz"]
    words = [_validity(lipschitz), " ", _units(lipschitz["scaling"]), _observed(analysis)]
    return [Heading("Lipschitz constants"), Paragraph(words), *_table(lipschitz)]


def constants_summary(lipschitz: Document) -> Text:
    if not _is_computed(lipschitz):
        return "not computed"
    names = {"density_floor": "L", "at_maximum": "at maximum"}
    parts: list[Text] = []
    for name in _DEFINITIONS:
        too_small = name == "paper" and lipschitz["paper_is_valid"] is False
        parts.append([f"{names.get(name, name)} ", constant(lipschitz, name), " (too small)" * too_small])
    scaling = lipschitz["scaling"]
    rescaled = scaling and any(rounded(scaling[unit]["value"], 12) != "1" for unit in ("price_unit", "quantity_unit"))
    return [joined(", ", parts), " (rescaled to the unit cube)" if rescaled else ""]


def build(document: Document) -> Report:
    lipschitz, model = document["lipschitz"], document["model"]
    is_proved = document["evidence"] != "numerical"
    tone = {True: Tone.GOOD, False: Tone.BAD}.get(lipschitz["paper_is_valid"], Tone.OPEN)
    tone = tone if is_proved and lipschitz["paper"] else Tone.OPEN
    no_trade = " There is no trade: no price earns the supplier a profit." * (document["verdict"] == "no_trade")
    opening = [Answer([_validity(lipschitz), no_trade, _observed(document)], tone), *caveats(None, model)]
    table = [*_table(lipschitz), *([Paragraph(units)] if (units := _units(lipschitz["scaling"])) else [])]
    return Report(
        titled("Lipschitz constants", document),
        [
            *opening,
            *model_section(document, document["notes"]),
            *([Heading("Constants"), *table] if table else []),
            *reproduce_section(document),
        ],
        [*opening, model_summary(document), *table, *notes_summary(document, document["notes"])],
    )
