"""h, g, g' and the equation for A."""

from __future__ import annotations

from collections.abc import Sequence

from analyzer.report.document import Block, Equation, Heading, Items, Listing, Paragraph, Text, joined, prose
from analyzer.report.maths import Math, formula, tex
from analyzer.report.maths.nodes import Cases
from analyzer.report.pages import Document
from analyzer.report.pages.symbols import with_symbols

_LEFT_SIDES = {"h": "h(q)", "g": "g(w)", "g_prime": "g'(w)", "equation": "u'(q)"}
_LONGEST_TYPESET, _LONGEST_IN_SUMMARY = 1500, 75
_MOST_CASES, _LONGEST_CASE = 12, 44
_DEFINITION = "h(q) = E[P·1{D > q}]"
_REVENUE = "The retailer's expected revenue from one more unit is $h(q) = \\E[P·1(D > q)]$."
_PRICE_ONLY = (
    "The retailer orders until that falls to the wholesale price, so the best response is $g(w)$.",
    "The set $A$ holds the prices at which $g(w) + g'(w)\\,(w - \\E[C]) = 0$. With $w = h(q)$, they come "
    "from the equation $u'(q) = 0$, where $u'(q) = h(q) + q\\,h'(q) - \\E[C]$.",
)
_UNDER_TERMS = (
    "With the terms of trade, that unit is worth $m(q)$ to the retailer, who orders $g(w)$, at which $m$ falls to $w$.",
    "The set $A$ holds the prices $w = m(q)$ at which $u'(q) = 0$. This slope of the supplier's profit is the chain's "
    "marginal profit plus $q\\,m'(q)$.",
)
_TYPESET_WORDS: dict[str, Block] = {
    "g is the inverse of h: the largest order q at which h is still at least w.": Equation(tex("g(w) = h^{-1}(w)")),
    "g′(w) = 1/h′(g(w)).": Equation(tex(r"g'(w) = \frac{1}{h'(g(w))}")),
}


def _range(piece: Document, variable: str, symbols: Sequence[str]) -> Math:
    name, low = formula(variable), formula(piece["low"], symbols, slashed=True)
    if piece["high"] == "oo":
        return tex("# > #", name, low)
    return tex("# < # < #", low, name, formula(piece["high"], symbols, slashed=True))


def _statement(key: str, statement: Document, symbols: Sequence[str], is_invertible: bool) -> list[Block]:
    pieces, words = statement["pieces"], statement["words"]
    if 1 < len(pieces) <= _MOST_CASES and all(len(p["text"] + p["low"] + p["high"]) <= _LONGEST_CASE for p in pieces):
        rows = ((formula(p["text"], symbols, slashed=True), _range(p, statement["variable"], symbols)) for p in pieces)
        blocks: list[Block] = [Equation(tex(f"{_LEFT_SIDES[key]} = #", Cases(tuple(rows))))]
    else:
        blocks = _piece_by_piece(key, statement, symbols)
    if is_invertible and words in _TYPESET_WORDS:
        return [*blocks, _TYPESET_WORDS[words]]
    words = words.replace(f"{_DEFINITION}, computed", "It is computed").replace(f"{_DEFINITION} ", "It ")
    return [*blocks, Paragraph(with_symbols(words))] if words not in ("", f"{_DEFINITION}.") else blocks


def _run_on(blocks: Sequence[Block]) -> list[Block]:
    """Neighbouring sentences as one paragraph."""
    merged: list[Block] = []
    for block in blocks:
        if isinstance(block, Paragraph) and merged and isinstance(last := merged[-1], Paragraph):
            merged[-1] = Paragraph([last.text, " ", block.text])
        else:
            merged.append(block)
    return merged


def _piece_by_piece(key: str, statement: Document, symbols: Sequence[str]) -> list[Block]:
    blocks: list[Block] = []
    integrals: dict[tuple[str, ...], Math] = {}
    for piece in statement["pieces"]:
        text = piece["outline"] or piece["text"]
        names = [*symbols, *(part[name] for part in piece["integrals"] for name in ("name", "variable"))]
        if len(text) > _LONGEST_TYPESET:
            ends = f"{piece['low']} < {statement['variable']} < {piece['high']}"
            blocks.append(Listing(f"{_LEFT_SIDES[key]} = {piece['text']}  for {ends}"))
            continue
        equation = tex(f"{_LEFT_SIDES[key]} = #", formula(text, names))
        blocks.append(Equation(equation, _range(piece, statement["variable"], names)))
        for part in piece["integrals"]:
            texts = tuple(part[name] for name in ("name", "low", "high", "integrand", "variable"))
            name, low, high, integrand, variable = (formula(text, names) for text in texts)
            body = "(#)" if _is_sum(part["integrand"]) else "#"
            integrals[texts] = tex(rf"# = ∫_#^#\,{body}\,\d #", name, low, high, integrand, variable)
    return blocks + [Equation(math) for math in integrals.values()]


def _is_sum(text: str) -> bool:
    depth = 0
    for index, char in enumerate(text):
        depth += (char == "(") - (char == ")")
        if not depth and text[index : index + 3] in (" + ", " - "):
            return True
    return False


def curve_blocks(formulas: Document, symbols: Sequence[str]) -> dict[str, list[Block]]:
    is_invertible = len(formulas["h"]["pieces"]) == 1
    return {key: _statement(key, formulas[key], symbols, is_invertible) for key in _LEFT_SIDES}


def slope_words(has_terms: bool) -> list[Block]:
    """What h, g and u' are, in one paragraph."""
    return [Paragraph(joined(" ", [prose(each) for each in (_REVENUE, *(_UNDER_TERMS if has_terms else _PRICE_ONLY))]))]


def derivation_section(derivation: Document | None) -> list[Block]:
    if not derivation:
        return []
    symbols = derivation["symbols"]
    parts = curve_blocks(derivation, symbols)
    revenue, response, stationary = map(
        prose, (_REVENUE, *(_UNDER_TERMS if derivation.get("has_terms") else _PRICE_ONLY))
    )
    blocks: list[Block] = [
        Heading("Derivation"),
        *_run_on([Paragraph(revenue), *parts["h"]]),
        *_run_on([Paragraph(response), *parts["g"], *parts["g_prime"]]),
        *_run_on([Paragraph(stationary), *parts["equation"]]),
    ]
    if derivation["notes"]:
        blocks.append(Items(derivation["notes"]))
    return blocks + (_general(derivation["general"], symbols) if derivation["general"] else [])


def range_words(general: Document, symbols: Sequence[str]) -> list[Text]:
    """Where the general formulas hold, if that is not everywhere. Older results do not say."""
    when = general.get("when")
    return ["It holds where ", formula(when, symbols, slashed=True), ". "] if when not in (None, "True") else []


def _general(general: Document, symbols: Sequence[str]) -> list[Block]:
    known = {key: {**general[key], "words": ""} for key in _LEFT_SIDES}
    parts = curve_blocks(known, symbols)
    names = joined(", ", [formula(name, symbols) for name in general["parameters"]])
    solved = [
        Equation(tex(f"{name} = #", formula(general[key], symbols)))
        for name, key in (("q^*", "q"), ("w^*", "w"), ("u^*", "supplier_profit"))
        if general[key]
    ]
    return [
        Heading("In general terms", 2),
        Paragraph(["The same in terms of ", names, ". ", *range_words(general, symbols), general["caveat"]]),
        *parts["h"],
        *parts["g"],
        *parts["equation"],
        *solved,
    ]


def derivation_summary(derivation: Document | None) -> list[tuple[Text, Text]]:
    """h and g, where each fits on a line."""
    rows: list[tuple[Text, Text]] = []
    if not derivation:
        return rows
    for key in ("h", "g"):
        statement = derivation[key]
        if len(statement["pieces"]) == 1 and not statement["words"]:
            piece, symbols = statement["pieces"][0], derivation["symbols"]
            if len(piece["text"] + piece["low"] + piece["high"]) <= _LONGEST_IN_SUMMARY:
                where = _range(piece, statement["variable"], symbols)
                rows.append((tex(_LEFT_SIDES[key]), [formula(piece["text"], symbols), "  for ", where]))
    return rows
