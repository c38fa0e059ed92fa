"""Mathematics on one line of plain text."""

from __future__ import annotations

from analyzer.report.maths import nodes
from analyzer.report.maths.nodes import OPERATORS, RELATIONS, THIN, Math, Sign

_KEYBOARD = {"−": "-", "′": "'", THIN.text: " ", ",": ", "}


def to_linear(node: Math) -> str:
    match node:
        case nodes.Typed(text) | nodes.Name(text) | nodes.Digits(text) | nodes.PlainText(text):
            return text
        case Sign(text):
            return _KEYBOARD.get(text, text)
        case nodes.Row(parts):
            return "".join(_spaced(part, parts[index - 1] if index else None) for index, part in enumerate(parts))
        case nodes.Fraction(above, below):
            return f"{_grouped(above)}/{_grouped(below)}"
        case nodes.Scripts(base, below, above):
            raised = "" if above is None else "*" if above == Sign("*") else f"^{_grouped(above)}"
            return to_linear(base) + ("" if below is None else f"_{_grouped(below)}") + raised
        case nodes.Radical(body):
            return f"sqrt({to_linear(body)})"
        case nodes.Fenced(body, opening, closing):
            return opening + to_linear(body) + closing
        case nodes.Cases(rows):
            return "; ".join(f"{to_linear(value)} if {to_linear(condition)}" for value, condition in rows)
    raise TypeError(node)


def _spaced(part: Math, previous: Math | None) -> str:
    text = to_linear(part)
    if not isinstance(part, Sign):
        return text
    is_binary = previous is not None and not (isinstance(previous, Sign) and previous.text in RELATIONS)
    return f" {text} " if is_binary and part.text in RELATIONS | OPERATORS else text


def _grouped(node: Math) -> str:
    text = to_linear(node)
    return text if isinstance(node, nodes.Fenced | nodes.Radical) or text.replace(".", "").isalnum() else f"({text})"
