"""Split a formula into numbers, names and signs, with pasted Unicode put into plain form."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from enum import Enum, auto

from analyzer.errors import InputError
from analyzer.laws.formula.latex import without_latex
from analyzer.laws.formula.limits import MAX_LENGTH
from analyzer.spelling import shortened


class TokenKind(Enum):
    NUMBER = auto()
    NAME = auto()
    SIGN = auto()
    END = auto()


@dataclass(frozen=True, slots=True)
class Token:
    """`start` and `end` index the plain text; `spaced` tells whether white space came before."""

    kind: TokenKind
    text: str
    start: int
    end: int
    spaced: bool


_RAISED = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ˣⁿᵏᵃᵇᶜᵖᵗᵐᵅᵝ", "0123456789+-()xnkabcptmαβ", strict=True))
_RAISED_RUN = re.compile("[{0}]+(?:[.˙][⁰¹²³⁴⁵⁶⁷⁸⁹][{0}]*)?".format("".join(_RAISED)))
_PLAIN = str.maketrans(
    {
        **dict.fromkeys("−–—‐‑‒﹣", "-"),
        **dict.fromkeys("·×⋅∙•∗✕\u2062", "*"),
        **dict.fromkeys("÷∕⁄", "/"),
        **dict.fromkeys("≤⩽≦", "<="),
        **dict.fromkeys("≥⩾≧", ">="),
        **dict.fromkeys("\u200b\u200c\u200d\u2060\u2061\ufeff\u00ad\u200e\u200f", ""),
        **{char: f"({unicodedata.normalize('NFKC', char).replace('⁄', '/')})" for char in "½⅓⅔¼¾⅕⅖⅗⅘⅙⅚⅐⅛⅜⅝⅞⅑⅒"},
        **{"≠": "!=", "∞": " inf", "∧": "&", "∨": "||", "¬": "~", "ˆ": "^", "√": " sqrt ", "∣": "|"},
    }
)
_TOKEN = re.compile(
    r"""(?P<NUMBER>(?:[0-9]+(?:_[0-9]+)*(?:\.(?![A-Za-z_]{2})(?:[0-9]+(?:_[0-9]+)*)?)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<NAME>(?:\b(?:scipy\.stats|scipy|stats)\.)?[^\W\d_]\w*)
      | (?P<SIGN>\*\*|<=|>=|==|!=|&&|\|\||[-+*/^()\[\]{},<>=&|~!])
      | (?P<other>\S)""",
    re.VERBOSE,
)
_CODE_WORDS = re.compile(r"__|\b(?:import|exec|eval|def|return|getattr|open)\b\s*[(\w]")
_NOT_CODE = "looks like code, and a formula is never run as code"
_HINTS = {
    "\\": "a LaTeX line break belongs between \\begin{cases} and \\end{cases}",
    "%": "'%' is ambiguous: write 0.2 for 20%, or mod(a, b) for a remainder",
    ".": f"the dot {_NOT_CODE}: write exp(x), not np.exp(x), and at most one point in a number",
    **dict.fromkeys("$€£¥", "write the amount without its currency sign"),
    **dict.fromkeys("“”‘’", "remove the curly quotes"),
}


def plain(text: str) -> str:
    """`text` with LaTeX, superscripts, typographic signs and styled letters in their keyboard forms."""
    if len(text) > MAX_LENGTH:
        raise InputError("", f"the formula is too long: {len(text)} characters, and the limit is {MAX_LENGTH}")
    text = without_latex(text)
    if text.isascii():
        return text
    if mixed := re.search("[0-9][¼-¾⅐-⅞]", text):
        raise InputError("", f"'{mixed[0]}' is ambiguous: write a decimal, a sum or a product")
    text = _RAISED_RUN.sub(lambda run: "^(" + "".join(_RAISED.get(char, ".") for char in run[0]) + ")", text)
    for char in set(text):
        if unicodedata.decomposition(char).startswith("<super>"):
            raise InputError("", f"the raised '{char}' is not read: write the power with ^( )")
    return unicodedata.normalize("NFKC", text.translate(_PLAIN)).translate(_PLAIN)


def tokenize(text: str) -> list[Token]:
    """The tokens of a plain text, closed by an END token."""
    if _CODE_WORDS.search(text):
        raise InputError("", f"'{shortened(text)}' {_NOT_CODE}")
    tokens: list[Token] = []
    previous_end = 0
    for match in _TOKEN.finditer(text):
        word, start = match[0], match.start()
        if match.lastgroup == "other":
            cause = f"{word!r} {_NOT_CODE}" if word in "'\"`;:@_#?" else f"the character {word!r} has no meaning here"
            raise InputError("", f"{_HINTS.get(word, cause)} (at character {start + 1})")
        word = {"**": "^", "&&": "&"}.get(word, word)
        tokens.append(Token(TokenKind[str(match.lastgroup)], word, start, match.end(), start > previous_end))
        previous_end = match.end()
    return [*tokens, Token(TokenKind.END, "", len(text), len(text), True)]
