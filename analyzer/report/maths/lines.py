"""Where a long formula may be broken, and about how wide it is."""

from __future__ import annotations

from analyzer.report.maths import nodes
from analyzer.report.maths.formulas import laid_out
from analyzer.report.maths.nodes import OPERATORS, RELATIONS, THIN, Math, Sign, is_tall, row

_LONGEST_BRACKET = 44
_CLOSING = ")]"


def flattened(node: Math) -> tuple[Math, ...]:
    """The parts of `node` that stand side by side."""
    if isinstance(node, nodes.Typed):
        return flattened(laid_out(node))
    return tuple(inner for part in node.parts for inner in flattened(part)) if isinstance(node, nodes.Row) else (node,)


def width(node: Math) -> float:
    """In units of one digit."""
    match node:
        case nodes.Typed():
            return width(laid_out(node))
        case nodes.Name(text) | nodes.Digits(text) | nodes.PlainText(text):
            return 1.1 * len(text)
        case Sign(text):
            return 2.6 if text in RELATIONS | OPERATORS else 0.4 if node == THIN else 1.2
        case nodes.Row(parts):
            return sum(map(width, parts))
        case nodes.Fraction(above, below):
            return max(width(above), width(below)) + 0.5
        case nodes.Scripts(base, below, above):
            return width(base) + 0.7 * max(width(script) for script in (below, above) if script)
        case nodes.Radical(body) | nodes.Fenced(body):
            return width(body) + 2.2
        case nodes.Cases(rows):
            return 4 + sum(max(map(width, column)) for column in zip(*rows, strict=True))
    raise TypeError(node)


def is_binary(parts: tuple[Math, ...], index: int) -> bool:
    """Whether the sign at `index` has something to its left that it acts on."""
    before = parts[index - 1] if index else None
    return before is not None and not (isinstance(before, Sign) and before.text in RELATIONS | OPERATORS | set(",(["))


def chunks(node: Math) -> list[Math]:
    """`node` in pieces that may go on different lines. All but the first open with a binary sign, or follow a comma."""
    parts = _opened(node)
    pieces: list[list[Math]] = [[]]
    for index, part in enumerate(parts):
        is_sign = isinstance(part, Sign) and part.text in "+−=" and is_binary(parts, index)
        is_sign = is_sign and (part != Sign("=") or width(row(*pieces[-1])) > _LONGEST_BRACKET / 2)
        if is_sign or (index and parts[index - 1] == Sign(",")):
            pieces.append([])
        pieces[-1].append(part)
    return [nodes.Row(tuple(piece)) for piece in pieces]


def _opened(node: Math) -> tuple[Math, ...]:
    """`flattened`, with brackets and fractions that no line could hold taken apart too."""
    parts: list[Math] = []
    for part in flattened(node):
        if isinstance(part, nodes.Fenced) and part.closing in _CLOSING and width(part) > _LONGEST_BRACKET:
            bracket = nodes.TallBracket if any(map(is_tall, flattened(part.body))) else Sign
            parts += [bracket(part.opening), *_opened(part.body), bracket(part.closing)]
        elif isinstance(part, nodes.Fraction) and width(part.above) > max(1.5 * _LONGEST_BRACKET, width(part.below)):
            parts += [nodes.Fraction(nodes.Digits("1"), part.below), *_opened(nodes.Fenced(part.above))]
        else:
            parts.append(part)
    return tuple(parts)


def unparsed(node: Math) -> str | None:
    """The text of a formula that could not be laid out, if that is all that `node` is."""
    return node.source if isinstance(node, nodes.Typed) and laid_out(node) == nodes.PlainText(node.source) else None
