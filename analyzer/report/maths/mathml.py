"""Mathematics as MathML Core."""

from __future__ import annotations

from html import escape

from analyzer.report.characters import printable
from analyzer.report.maths import nodes
from analyzer.report.maths.lines import flattened, is_binary
from analyzer.report.maths.nodes import THIN, Math, Sign, is_tall

_TALL = ' stretchy="true" symmetric="true" lspace="0" rspace="0"'


def to_mathml(node: Math, *, display: bool = False, continues: bool = False) -> str:
    """One <math> element. If it `continues` another, a sign that opens it is binary."""
    style = ' displaystyle="true"' if display else ""
    return f"<math{style}>{_row(node, continues)}</math>"


def _row(node: Math, continues: bool = False) -> str:
    parts = flattened(node)
    written = [
        f'<mo form="{"infix" if is_binary(parts, index) or (continues and not index) else "prefix"}">{part.text}</mo>'
        if isinstance(part, Sign) and part.text in ("+", "−", "=")
        else _element(part)
        for index, part in enumerate(parts)
    ]
    return written[0] if len(written) == 1 else f"<mrow>{''.join(written)}</mrow>"


def _token(tag: str, text: str, attributes: str = "") -> str:
    return f"<{tag}{attributes}>{escape(printable(text)).replace(' ', '&#160;')}</{tag}>"


def _element(node: Math) -> str:
    match node:
        case nodes.Typed() | nodes.Row():
            return _row(node)
        case nodes.Name(text, upright):
            if len(text) > 1:
                return _token("mi", text, "" if upright else ' class="word"')
            return _token("mi", text, ' mathvariant="normal"' if upright else "")
        case nodes.Digits(text):
            return _token("mn", text)
        case nodes.PlainText(text):
            return _token("mtext", text)
        case nodes.TallBracket(text):
            return f'<mrow>{_token("mo", text, _TALL)}<mspace height="1.4em" depth="0.9em"></mspace></mrow>'
        case Sign(text):
            if node == THIN:
                return '<mspace width="0.17em"></mspace>'
            if text == "∞":
                return _token("mi", text, ' mathvariant="normal"')
            tight = ' lspace="0" rspace="0" stretchy="false"' if text in "/′*()[]⌈⌉" else ""
            return _token("mo", "∗" if text == "*" else text, tight)
        case nodes.Fraction(above, below):
            return f"<mfrac>{_row(above)}{_row(below)}</mfrac>"
        case nodes.Scripts(base, below, above):
            tag = "msubsup" if below and above else "msub" if below else "msup"
            return f"<{tag}>{''.join(_row(part) for part in (base, below, above) if part)}</{tag}>"
        case nodes.Radical(body):
            return f"<msqrt>{_row(body)}</msqrt>"
        case nodes.Fenced(body, opening, closing):
            grows = f' stretchy="{str(any(map(is_tall, flattened(body)))).lower()}" lspace="0" rspace="0"'
            return f"<mrow>{_token('mo', opening, grows)}{_row(body)}{_token('mo', closing, grows)}</mrow>"
        case nodes.Cases(rows):
            cells = "".join(f"<mtr><mtd>{_row(value)}</mtd><mtd>{_row(when)}</mtd></mtr>" for value, when in rows)
            return f"<mrow><mo>{{</mo><mtable>{cells}</mtable></mrow>"
    raise TypeError(node)
