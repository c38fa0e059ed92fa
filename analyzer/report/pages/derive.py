"""The formulas of a whole family: what was assumed, each regime with its condition, and the uniqueness theorem."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby

from analyzer.report.document import (
    Answer,
    Block,
    Equation,
    Facts,
    Heading,
    Items,
    Paragraph,
    Proposition,
    Report,
    Text,
    Tone,
    joined,
    prose,
)
from analyzer.report.maths import Math, formula, tex
from analyzer.report.pages import Document
from analyzer.report.pages.common import model_section, page
from analyzer.report.pages.derivation import curve_blocks, slope_words
from analyzer.report.pages.numbers import count

_UNIQUENESS = {
    "unique_everywhere": ("Wherever there is trade, the equilibrium is proved unique.", Tone.GOOD),
    "not_everywhere": ("For some values with trade, there is proved to be no unique equilibrium.", Tone.BAD),
    "undecided": ("Uniqueness over the whole family is undecided.", Tone.OPEN),
}
_KINDS = {
    "stationary": "an interior optimum",
    "kink": "a corner",
    "atom": "an atom of demand",
    "no_trade": "no trade",
    "unresolved": "no formulas",
}
_OUTPUTS = {
    "q": ("Order", "q^*"),
    "w": ("Wholesale price", "w^*"),
    "supplier_profit": ("Supplier's profit", "Π_S"),
    "retailer_profit": ("Retailer's profit", "Π_R"),
    "integrated_quantity": ("Integrated order", "q^I"),
    "integrated_profit": ("Integrated profit", "Π_I"),
    "price_of_anarchy": ("Price of anarchy", r"\PoA"),
    "efficiency": ("Efficiency", "η"),
}
_RATIOS = {"price_of_anarchy": "Π_I/(Π_S + Π_R)", "efficiency": "(Π_S + Π_R)/Π_I"}
_CONSTANTS = {
    "sharp": ("Sharp constant", r"M_{\sharp}"),
    "at_maximum": ("At the maximum", "M^*"),
    "density_floor": ("Density floor", "L"),
    "paper": ("The paper's constant", r"M_{\paper}"),
    "corrected": ("Corrected constant", r"M_{\corrected}"),
}
_SUPREMA = {"sharp": r"\sup\,|u'(w)|", "at_maximum": r"\sup\,(Π_S - u(w))/|w - w^*|"}
# A ratio of long formulas is clearer as its definition. The JSON has it in full.
_LONGEST_RATIO = 150
# A Lambert W or a square root gets a letter of its own if it is this long and this frequent in a regime.
_SHORTEST_NAMED, _FEWEST_USES, _LETTERS = 18, 3, ("z", "y", "v")
_NOTATION = (
    "$Π_S$ and $Π_R$ are the supplier's and the retailer's profits. The integrated chain orders $q^I$ and earns $Π_I$. "
    "The efficiency $η$ is $(Π_S + Π_R)/Π_I$, and the price of anarchy is its inverse."
)
_FUNCTIONS = {
    "LambertW(": "$W$ is Lambert's function, the inverse of $x\\,e^x$.",
    "lowergamma(": "$γ$ is the lower incomplete gamma function.",
}
_UNITS = (
    "The Lipschitz constants are those of the supplier's profit $u(w)$ in the model's own units, over the prices from "
    "$\\E[C]$ upward. $M^*$ bounds only the chords from the equilibrium."
)
_Row = tuple[str, Math, Math | None]


def _calls(text: str) -> Iterator[str]:
    for start in re.finditer(r"\b(LambertW|sqrt)\(", text):
        depths = accumulate(((char == "(") - (char == ")") for char in text[start.end() :]), initial=1)
        yield text[start.start() : start.end() + list(depths).index(0)]


def _abbreviated(regime: Document, symbols: Sequence[str]) -> tuple[Document, list[str], list[_Row]]:
    """The regime with letters for the long parts that its formulas repeat, all the symbols, and the definitions."""
    texts = {key: regime[key] or regime["implicit"].get(key) or "" for key in _OUTPUTS}
    cases, names, rows = regime["lipschitz"], list(symbols), list[_Row]()
    for letter in (letter for letter in _LETTERS if letter not in symbols):
        uses = Counter(call for text in texts.values() for call in _calls(text) if "q_" not in call)
        long = [call for call, times in uses.most_common() if times >= _FEWEST_USES and len(call) >= _SHORTEST_NAMED]
        if not long:
            break
        rows.append(("With", tex(f"{letter} = #", formula(long[0], names)), None))
        names.append(letter)
        texts = {key: text.replace(long[0], letter) for key, text in texts.items()}
        cases = [{**case, "formula": case["formula"] and case["formula"].replace(long[0], letter)} for case in cases]
    return {**regime, **texts, "lipschitz": cases}, names, rows


def _rows(regime: Document, symbols: Sequence[str]) -> list[_Row]:
    """A label, an equation, and the condition on it."""
    rows: list[_Row] = []
    for key, (label, name) in _OUTPUTS.items():
        text = regime[key] or regime["implicit"].get(key)
        root = regime["equation" if key == "q" else "chain_equation"]
        if text in ("q_star", "q_circ") and root:
            low, high = (formula(root[end], symbols, slashed=True) for end in ("low", "high"))
            where = tex("q > #", low) if root["high"] == "oo" else tex("# < q < #", low, high)
            which = "the one root" if regime["one_root"] or key != "q" else "the most profitable root"
            rows.append(
                (label, tex(rf"{name} \text{{ is {which} of }} # = 0", formula(root["formula"], symbols)), where)
            )
        elif text and key in _RATIOS and len(text) > _LONGEST_RATIO:
            rows.append((label, tex(f"{name} = {_RATIOS[key]}"), None))
        elif text:
            rows.append((label, tex(f"{name} = #", formula(text, symbols)), None))
    return rows


def _constant_rows(regime: Document, symbols: Sequence[str]) -> list[_Row]:
    rows: list[_Row] = []
    for key, group in groupby(sorted(regime["lipschitz"], key=_rank), key=lambda case: case["name"]):
        label, name = _CONSTANTS[key]
        for case in group:
            where = None if case["when"] == "True" else formula(case["when"], symbols, slashed=True)
            if case["formula"] or key in _SUPREMA:
                value = formula(case["formula"], symbols) if case["formula"] else tex(_SUPREMA[key])
                rows.append((label, tex(f"{name} = #", value), where))
    if regime["slope_in_price"] and not all(case["formula"] for case in regime["lipschitz"]):
        rows.append(("Slope", tex("u'(h(q)) = #", formula(regime["slope_in_price"], symbols)), None))
    return rows


def _rank(case: Document) -> int:
    return list(_CONSTANTS).index(case["name"])


def _condition(regime: Document, symbols: Sequence[str]) -> Text:
    return "all the assumed values" if regime["when"] == "True" else formula(regime["when"], symbols)


def _checks(regime: Document) -> str:
    points = count(regime["points_checked"], "point")
    return f"Checked at {points}, {regime['border_points_checked']} of them beside a border."


def _regime_section(number: int, regime: Document, symbols: Sequence[str]) -> list[Block]:
    blocks: list[Block] = [Heading(f"Regime {number}: {_KINDS[regime['kind']]}", 2)]
    if regime["when"] != "True":
        blocks += [Paragraph("It holds where"), Equation(formula(regime["when"], symbols))]
    if regime["kind"] == "unresolved":
        return [*blocks, Paragraph("No formula was found for the equilibrium here. analyze finds it for any values.")]
    regime, symbols, letters = _abbreviated(regime, symbols)
    if regime["kind"] == "no_trade":
        blocks.append(Paragraph("No order is profitable for the supplier, so nothing is sold."))
        rows = [row for row in _rows(regime, symbols) if regime["retailer_profit"] != "0"]
    else:
        blocks += [Paragraph("Write"), *(Equation(math) for _, math, _ in letters)] if letters else []
        blocks.append(Paragraph("There the equilibrium and the integrated chain have"))
        rows = _rows(regime, symbols)
    blocks += [Equation(math, where) for _, math, where in rows]
    if constants := _constant_rows(regime, symbols):
        blocks += [Paragraph("The Lipschitz constants are"), *(Equation(math, where) for _, math, where in constants)]
    return [*blocks, Paragraph(_checks(regime))]


def _regime_summary(number: int, regime: Document, symbols: Sequence[str]) -> list[Block]:
    regime, symbols, letters = _abbreviated(regime, symbols)
    rows = [] if regime["kind"] == "no_trade" else [*letters, *_rows(regime, symbols), *_constant_rows(regime, symbols)]
    facts: list[tuple[Text, Text]] = [
        (label, [math, "  for ", where] if where else math) for label, math, where in rows
    ]
    return [
        Heading(f"Regime {number}: {_KINDS[regime['kind']]}", 2),
        Facts([("Where", _condition(regime, symbols)), *facts]),
    ]


def _assumed(document: Document) -> list[Block]:
    symbols, names = document["symbols"], document["names"]
    conditions: list[Text] = [formula(text, symbols, slashed=True) for text in document["assumptions"]]
    conditions += ["that there is trade"] * document["given_trade"]
    free = joined(", ", [formula(name, symbols) for name in names.values()])
    text: list[Text] = ["The free names ", free, " are real numbers"]
    text += [". Assumed: ", joined(", ", conditions), "."] if conditions else ["."]
    text += [f" The name {name} is written {spelt}." for name, spelt in names.items() if name != spelt]
    return [Paragraph(text)]


def _curves(document: Document, keys: Sequence[str]) -> list[Block]:
    blocks: list[Block] = []
    for curve in document["curves"]:
        if curve["when"] != "True":
            blocks.append(Paragraph(["Where ", formula(curve["when"], document["symbols"], slashed=True), ":"]))
        parts = curve_blocks(curve, document["symbols"])
        blocks += [block for key in keys for block in parts[key]]
    return blocks


def _theorem(document: Document) -> list[Block]:
    if not (theorem := document["theorem"]):
        return []
    labels = ("Partial result", "What was shown") if theorem["verdict"] == "undecided" else ("Theorem", "Proof outline")
    return [Proposition(theorem["proposition"], theorem["outline"], *labels)]


def _evidence(document: Document) -> Paragraph:
    points = sum(regime["points_checked"] for regime in document["regimes"])
    beside = sum(regime["border_points_checked"] for regime in document["regimes"])
    checked = (
        f"The formulas and their conditions are checked, not proved: they agree with certified enclosures at {points} "
        f"points, {beside} of them just to either side of a border. "
    )
    proved = "Only the statement on uniqueness is proved for all values." * (document["uniqueness"] != "undecided")
    return Paragraph((checked * bool(points) + proved).strip() or "Nothing was checked or proved.")


def build(document: Document) -> Report:
    symbols, regimes = document["symbols"], list(enumerate(document["regimes"], 1))
    words, tone = _UNIQUENESS[document["uniqueness"]]
    is_known = any(regime["kind"] != "unresolved" for _, regime in regimes)
    answer = Answer(
        f"The family has {count(len(regimes), 'regime')}. {words}" if is_known else f"No formulas were found. {words}",
        tone,
    )
    notes = [Items(document["notes"])] if document["notes"] else []
    model = document["model"]
    fixed = [item for item in model["parameters"] if item["name"] not in document["names"]]
    shown = {**document, "model": {**model, "parameters": fixed}}
    names = {case["name"] for _, regime in regimes for case in regime["lipschitz"]}
    units = [Paragraph(prose(_UNITS))] * bool(names)
    units += [Paragraph(prose("$L$ and the paper's and corrected constants are for a price of at most 1."))] * (
        "paper" in names
    )
    curves = _curves(document, ("h", "g", "g_prime", "equation"))
    glossary = [words for name, words in _FUNCTIONS.items() if name in str(document["regimes"])]
    sections = [
        _evidence(document),
        *model_section(shown),
        *_assumed(document),
        *([Heading("Derivation"), *slope_words(document["has_terms"]), *curves] if curves else []),
        Heading("Regimes"),
        Paragraph(prose(" ".join([_NOTATION, *glossary]))),
        *units,
        *(block for number, regime in regimes for block in _regime_section(number, regime, symbols)),
        *notes,
        Heading("Uniqueness"),
        *(_theorem(document) or [Paragraph(words)]),
    ]
    summary = [
        *_assumed(document),
        *_curves(document, ("h", "g", "equation")),
        *(block for number, regime in regimes for block in _regime_summary(number, regime, symbols)),
        *_theorem(document),
        _evidence(document),
        *notes,
    ]
    return page("Formulas for a family", shown, [answer], sections, summary)
