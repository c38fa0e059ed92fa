"""h, g, g' and the equation for A."""

from __future__ import annotations

from collections.abc import Sequence

from analyzer.report.document import Block, Equation, Heading, Items, Listing, Paragraph, Text, joined, prose
from analyzer.report.maths import Math, formula, tex
from analyzer.report.pages import Document

_LEFT_SIDES = {"h": "h(q)", "g": "g(w)", "g_prime": "g'(w)", "equation": "u'(q)"}
_LONGEST_TYPESET, _LONGEST_IN_SUMMARY = 1500, 75


def _range(piece: Document, variable: str, symbols: Sequence[str]) -> Math:
    name, low = formula(variable), formula(piece["low"], symbols)
    if piece["high"] == "oo":
        return tex("# > #", name, low)
    return tex("# < # < #", low, name, formula(piece["high"], symbols))


def _statement(key: str, statement: Document, symbols: Sequence[str]) -> list[Block]:
    blocks: list[Block] = []
    integrals: dict[tuple[str, ...], Math] = {}
    for piece in statement["pieces"]:
        text = piece["outline"] or piece["text"]
        names = [*symbols, *(part[name] for part in piece["integrals"] for name in ("name", "variable"))]
        if len(text) > _LONGEST_TYPESET:
            ends = f"{piece['low']} < {statement['variable']} < {piece['high']}"
            blocks.append(Listing(f"{_LEFT_SIDES[key]} = {piece['text']}  for {ends}"))
            continue
        shape = "# = 0" if key == "equation" else f"{_LEFT_SIDES[key]} = #"
        blocks.append(Equation(tex(shape, formula(text, names)), _range(piece, statement["variable"], names)))
        for part in piece["integrals"]:
            texts = tuple(part[name] for name in ("name", "low", "high", "integrand", "variable"))
            name, low, high, integrand, variable = (formula(text, names) for text in texts)
            body = "(#)" if _is_sum(part["integrand"]) else "#"
            integrals[texts] = tex(rf"# = ∫_#^#\,{body}\,\d #", name, low, high, integrand, variable)
    blocks += [Equation(math) for math in integrals.values()]
    return [*blocks, Paragraph(statement["words"])] if statement["words"] else blocks


def _is_sum(text: str) -> bool:
    depth = 0
    for index, char in enumerate(text):
        depth += (char == "(") - (char == ")")
        if not depth and text[index : index + 3] in (" + ", " - "):
            return True
    return False


def _formulas(formulas: Document, symbols: Sequence[str]) -> dict[str, list[Block]]:
    return {key: _statement(key, formulas[key], symbols) for key in _LEFT_SIDES}


def derivation_section(derivation: Document | None) -> list[Block]:
    if not derivation:
        return []
    symbols = derivation["symbols"]
    parts = _formulas(derivation, symbols)
    blocks: list[Block] = [
        Heading("Derivation"),
        Paragraph(prose("The retailer's expected revenue from one more unit is $h(q) = \\E[P·1(D > q)]$.")),
        *parts["h"],
        Paragraph(
            prose("The retailer orders until that falls to the wholesale price, so the best response is $g(w)$.")
        ),
        *parts["g"],
        *parts["g_prime"],
        Paragraph(
            prose(
                "The set $A$ holds the prices at which $g(w) + g'(w)\\,(w - \\E[C]) = 0$. With $w = h(q)$, they come "
                "from the zeros of $u'(q) = h(q) + q\\,h'(q) - \\E[C]$."
            )
        ),
        *parts["equation"],
    ]
    if derivation["notes"]:
        blocks.append(Items(derivation["notes"]))
    return blocks + (_general(derivation["general"], symbols) if derivation["general"] else [])


def _general(general: Document, symbols: Sequence[str]) -> list[Block]:
    known = {key: {**general[key], "words": ""} for key in _LEFT_SIDES}
    parts = _formulas(known, symbols)
    names = joined(", ", [formula(name, symbols) for name in general["parameters"]])
    solved = [
        Equation(tex(f"{name} = #", formula(general[key], symbols)))
        for name, key in (("q^*", "q"), ("w^*", "w"), ("u^*", "supplier_profit"))
        if general[key]
    ]
    return [
        Heading("In general terms", 2),
        Paragraph(["The same in terms of ", names, ". ", general["caveat"]]),
        *parts["h"],
        *parts["g"],
        *parts["equation"],
        *solved,
    ]


def derivation_summary(derivation: Document | None) -> list[tuple[Text, Text]]:
    """h and g, where each fits on a line."""
    rows: list[tuple[Text, Text]] = []
    for key in ("h", "g") if derivation else ():
        statement = (derivation or {})[key]
        if len(statement["pieces"]) == 1 and not statement["words"]:
            piece, symbols = statement["pieces"][0], (derivation or {})["symbols"]
            if len(piece["text"] + piece["low"] + piece["high"]) <= _LONGEST_IN_SUMMARY:
                where = _range(piece, statement["variable"], symbols)
                rows.append((tex(_LEFT_SIDES[key]), [formula(piece["text"], symbols), "  for ", where]))
    return rows
