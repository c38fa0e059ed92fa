"""Text and mathematics as LaTeX that needs only amsmath. The mathematics also suits the MathJax of GitHub."""

from __future__ import annotations

import re
import unicodedata

from analyzer.report.characters import greek_name, printable
from analyzer.report.maths import nodes
from analyzer.report.maths.lines import chunks, flattened, width
from analyzer.report.maths.nodes import THIN, Math, Sign, is_tall

LINE_WIDTH = 78
_SIGNS = {
    **{"≤": r"\le ", "≥": r"\ge ", "≠": r"\ne ", "≈": r"\approx ", "±": r"\pm ", "×": r"\times ", "·": r"\cdot "},
    **{"∞": r"\infty ", "∈": r"\in ", "→": r"\to ", "∫": r"\int ", "−": "-", "′": "'", THIN.text: r"\,"},
    **{"√": r"\surd ", "∧": r"\wedge ", "∨": r"\vee ", "¬": r"\neg ", "∑": r"\sum ", "∂": r"\partial "},
    **{"∛": r"{}^3\!\surd ", "₂": "_2", "₁": "_1", "₀": "_0", "⌊": r"\lfloor ", "⌋": r"\rfloor ", "″": "''"},
    **{"⌈": r"\lceil ", "⌉": r"\rceil ", "‖": r"\Vert "},
}
_TEXT = {
    **{char: "\\" + char for char in "#$%&_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},  # After \\ or \item these would be arguments.
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\textquotedbl{}", "`": r"\textasciigrave{}"},
    **{"–": "--", "—": "---", "’": "'", "‘": "`", "“": "``", "”": "''", "…": r"\dots{}", "†": r"\dag{}", "′": "$'$"},
    **{"€": r"\texteuro{}", "£": r"\pounds{}", "°": r"\textdegree{}", "²": "$^2$", "³": "$^3$", "\ufffd": "?"},
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_NOT_IN_T1 = "ĦħĸĿŀŉŦŧſ"


def escaped(text: str) -> str:
    """`text` as text. A character that pdflatex has no glyph for is given by its code point."""
    written = "".join(map(_character, unicodedata.normalize("NFC", printable(text))))
    # No ligature may turn the -- of a flag into a dash.
    return written.replace("--", "-{}-") if "--" in text else written


def _greek(char: str) -> str | None:
    name = greek_name(char)
    return f"\\{name} " if name in _GREEK.split() else None


def _character(char: str) -> str:
    if char in _TEXT or char.isascii():
        return _TEXT.get(char, char)
    if symbol := _SIGNS.get(char) or _greek(char):
        return rf"\ensuremath{{{symbol.strip()}}}"
    if "À" <= char <= "ž" and char.isalpha() and char not in _NOT_IN_T1:
        return char
    return f"{{[}}U+{ord(char):04X}{{]}}"


def to_latex(node: Math) -> str:
    match node:
        case nodes.Typed() | nodes.Row():
            return "".join(map(to_latex, flattened(node)))
        case nodes.Name(text, upright):
            if len(text) == 1 and (letter := _greek(text)):
                return letter
            if not re.fullmatch(r"\w+", text, re.ASCII):
                return rf"\text{{{escaped(text)}}}"
            word = text.replace("_", r"\_")
            return rf"\mathrm{{{word}}}" if upright else word if len(text) == 1 else rf"\mathit{{{word}}}"
        case nodes.Digits(text):
            return text
        case nodes.PlainText(text):
            return rf"\text{{{escaped(text)}}}"
        case nodes.TallBracket(text):
            return (r"\biggl" if text in "([" else r"\biggr") + text
        case Sign(text):
            return _SIGNS.get(text, f" {text} " if text in "<>=" else text)
        case nodes.Fraction(above, below):
            return rf"\frac{{{to_latex(above)}}}{{{to_latex(below)}}}"
        case nodes.Scripts(base, below, above):
            lower, upper = (
                f"{mark}{{{to_latex(part)}}}" if part else "" for mark, part in (("_", below), ("^", above))
            )
            return (f"{{{to_latex(base)}}}" if isinstance(base, nodes.Scripts) else to_latex(base)) + lower + upper
        case nodes.Radical(body):
            return rf"\sqrt{{{to_latex(body)}}}"
        case nodes.Fenced(body, opening, closing):
            left, right = (r"\lvert ", r"\rvert ") if opening == "|" else (opening, closing)
            if any(map(is_tall, flattened(body))):
                left, right = rf"\left{left}", rf"\right{right}"
            return left + to_latex(body) + right
        case nodes.Cases(rows):
            lines = r" \\ ".join(f"{to_latex(value)} & {to_latex(when)}" for value, when in rows)
            return rf"\begin{{cases}} {lines} \end{{cases}}"
    raise TypeError(node)


def displayed(math: Math, where: Math | None) -> tuple[str, float]:
    """An equation on as many lines as it needs, and the width of the widest."""
    pieces = [(to_latex(chunk), width(chunk)) for chunk in chunks(math)]
    if where:
        pieces.append((rf"\qquad \text{{for }} {to_latex(where)}", width(where) + 8))
    lines, widths = [""], [0.0]
    for text, size in pieces:
        if lines[-1] and widths[-1] + size > LINE_WIDTH:
            lines.append(r"\quad {}")
            widths.append(2)
        lines[-1] += text
        widths[-1] += size
    if len(lines) == 1:
        return lines[0], widths[0]
    return "\\begin{aligned}\n" + " \\\\\n".join(f"& {line}" for line in lines) + "\n\\end{aligned}", max(widths)
