"""The density floor and the Lipschitz constants."""

from __future__ import annotations

from collections.abc import Sequence

from analyzer.report.document import Answer, Block, Heading, Paragraph, Report, Table, Text, Tone, joined, prose
from analyzer.report.maths import tex
from analyzer.report.pages import Document
from analyzer.report.pages.common import brief, model_section, notes_summary, page
from analyzer.report.pages.numbers import amount, rounded, stated, upper_end, with_radius
from analyzer.report.pages.symbols import with_symbols
from analyzer.report.pages.verdict import caveats

DEFINITIONS = {
    "density_floor": r"L = \inf\,f",
    "paper": r"1 + κ\,(1 - c)",
    "corrected": r"\max(1 + κ\,c, κ\,(\E[P] - c))",
    "sharp": r"\sup\,|u'(w)|",
    "at_maximum": r"\sup\,(u^* - u(w))/|w - w^*|",
}
OWN_CONSTANTS = ("at_maximum", "sharp")


def own_units(lipschitz: Document) -> Document | None:
    """An early result lacks the key, but off the unit cube its constants are in the model's own units already."""
    if not _is_computed(lipschitz):
        return None
    return lipschitz.get("own_units") or (None if lipschitz["scaling"]["unit_cube"] else lipschitz)


def constant(constants: Document, name: str, *, enclosed: bool = False) -> Text:
    number, details = constants[name], constants["details"][name]
    if number is not None and details.get("bound_only"):
        return ["at most ", upper_end(number, 6)]
    if number is not None:
        return with_radius(number) if enclosed else amount(number)
    if details["finite"] is False:
        return "infinite"
    if details["detail"].endswith(("terms of trade", "revenue share")):
        return "not defined"
    return "not computed" if "unique equilibrium" in details["detail"] else "undecided"


def _is_computed(lipschitz: Document) -> bool:
    return lipschitz["scaling"] is not None


def _has_transfers(analysis: Document) -> bool:
    return not {"buyback", "revenue_share"}.isdisjoint(analysis.get("terms", ()))


def _top_price(analysis: Document) -> str:
    return "$\\E[P] + b$" if "shortage" in analysis.get("terms", ()) else "$\\E[P]$"


def _remark(details: Document) -> Text:
    detail = with_symbols(brief(details["detail"])) if details["detail"] else ""
    places = [stated(name, details[name]) for name in ("w", "q") if details[name]]
    return joined("; ", [part for part in (["at ", joined(", ", places)] if places else "", detail) if part])


def _validity(lipschitz: Document) -> Text:
    if not _is_computed(lipschitz):
        return "The Lipschitz constants were not computed for this model."
    if lipschitz["details"]["paper"]["finite"] is False:
        return prose("The paper's constant is infinite, because the density has no positive floor $L$.")
    if lipschitz["paper_is_valid"] is None:
        return "Whether the paper's constant bounds the slope of the supplier's profit is undecided."
    paper, sharp = constant(lipschitz, "paper"), constant(lipschitz, "sharp")
    verdict = "valid" if lipschitz["paper_is_valid"] else "too small"
    units = " Those two are for the unit cube, with prices from 0 to 1." * lipschitz["scaling"]["unit_cube"]
    return prose("The paper's constant, {}, is {}: the sharp one is {}.{}", paper, verdict, sharp, units)


def _is_rescaled(scaling: Document) -> bool:
    return any(rounded(scaling[unit]["value"], 12) != "1" for unit in ("price_unit", "quantity_unit"))


def _papers_names(lipschitz: Document) -> list[str]:
    """Off the unit cube, `sharp` and `at_maximum` would only repeat those in the model's own units."""
    return [name for name in DEFINITIONS if lipschitz["scaling"]["unit_cube"] or name not in OWN_CONSTANTS]


def _papers_units(scaling: Document) -> Text:
    if not scaling["unit_cube"]:
        return "The paper's constants, which need a model that fits the unit cube."
    if not _is_rescaled(scaling):
        return "On the paper's unit cube, where the prices range from 0 to 1."
    words = (
        "On the paper's unit cube, with prices divided by {} and quantities by {}, over the prices from 0 to 1. "
        "The places are rescaled too, and the reasons are not."
    )
    return prose(words, amount(scaling["price_unit"]), amount(scaling["quantity_unit"]))


def _table(constants: Document, names: Sequence[str], caption: Text) -> Table:
    rows = [
        [
            name.replace("_", " "),
            tex(DEFINITIONS[name]),
            constant(constants, name, enclosed=True),
            _remark(constants["details"][name]),
        ]
        for name in names
    ]
    return Table(["Constant", "Definition", "Value", "Where, or why"], rows, "lllw", caption)


def _tables(analysis: Document) -> list[Block]:
    lipschitz = analysis["lipschitz"]
    if not _is_computed(lipschitz) or _has_transfers(analysis):
        return []
    tables: list[Block] = []
    if own := own_units(lipschitz):
        caption = prose(
            "Constants of the supplier's profit $u(w)$ in the model's own units, over the prices from $\\E[C]$ to "
            f"{_top_price(analysis)}. Piyavskii–Shubert needs only the first."
            + " Its $w^*$ is the lowest equilibrium price."
            * (analysis["verdict"] == "multiple")
        )
        tables.append(_table(own, OWN_CONSTANTS, caption))
    if analysis.get("terms"):
        return tables
    caption = [_papers_units(lipschitz["scaling"]), prose(" Here $c = \\E[C]$ and $κ = 1/(\\E[P]\\,L)$.")]
    return [*tables, _table(lipschitz, _papers_names(lipschitz), caption)]


def _in_words(analysis: Document) -> Text:
    lipschitz, first = analysis["lipschitz"], list[Text]()
    if _has_transfers(analysis):
        return "There are no Lipschitz constants: no regret bound uses them under a buyback or a revenue share."
    if own := own_units(lipschitz):
        words = "In the model's own units, the constant at the maximum is {} and the sharp one is {}. "
        first = [prose(words, *(constant(own, name) for name in OWN_CONSTANTS))]
    observed = " These values are numerical, not proved." * (analysis["evidence"] == "numerical")
    papers = "The paper's constants are for its own game, which has no terms of trade."
    return [*first, papers if analysis.get("terms") else _validity(lipschitz), observed]


def constants_section(analysis: Document) -> list[Block]:
    return [Heading("Lipschitz constants"), Paragraph(_in_words(analysis)), *_tables(analysis)]


def constants_summary(analysis: Document) -> list[tuple[Text, Text]]:
    """A line for each system of units."""
    lipschitz = analysis["lipschitz"]
    if not _is_computed(lipschitz) or _has_transfers(analysis):
        return [("Lipschitz", "not computed")]

    def listed(constants: Document, names: Sequence[str]) -> Text:
        parts: list[Text] = []
        for name in names:
            label = "L" if name == "density_floor" else name.replace("_", " ")
            too_small = name == "paper" and lipschitz["paper_is_valid"] is False
            parts.append([f"{label} ", constant(constants, name), " (too small)" * too_small])
        return joined(", ", parts)

    own, scaling = own_units(lipschitz), lipschitz["scaling"]
    papers = [listed(lipschitz, _papers_names(lipschitz)), " (rescaled to the unit cube)" * _is_rescaled(scaling)]
    if own is None:
        return [("Lipschitz", papers)]
    units = prose(f" (own units, prices from $\\E[C]$ to {_top_price(analysis)})")
    rows: list[tuple[Text, Text]] = [("Lipschitz", [listed(own, OWN_CONSTANTS), units])]
    return rows if analysis.get("terms") else [*rows, ("Unit cube" if scaling["unit_cube"] else "The paper's", papers)]


def build(document: Document) -> Report:
    lipschitz, model = document["lipschitz"], document["model"]
    is_proved = document["evidence"] != "numerical"
    tone = {True: Tone.GOOD, False: Tone.BAD}.get(lipschitz["paper_is_valid"], Tone.OPEN)
    tone = tone if is_proved and lipschitz["paper"] else Tone.OPEN
    no_trade = " There is no trade: no price earns the supplier a profit." * (document["verdict"] == "no_trade")
    opening = [Answer([_in_words(document), no_trade], tone), *caveats(None, model)]
    tables = _tables(document)
    sections = [*([Heading("Constants"), *tables] if tables else []), *model_section(document, document["notes"])]
    summary = [*tables, *notes_summary(document, document["notes"])]
    return page("Lipschitz constants", document, opening, sections, summary)
