"""Characters that an output cannot, or must not, carry."""

from __future__ import annotations

import unicodedata

_ASCII = {
    **{"≈": "~", "≤": "<=", "≥": ">=", "≠": "!=", "±": "+/-", "−": "-", "–": "-", "—": "--", "·": "*", "×": "x"},
    **{"′": "'", "″": "''", "’": "'", "‘": "'", "“": '"', "”": '"', "∞": "inf", "√": "sqrt ", "…": "...", "→": "->"},
    **{"∈": "in", "⌈": "ceil(", "⌉": ")", "∛": "cbrt ", "†": "+", "∫": "integral", "•": "*", "─": "-"},
    **{"²": "^2", "³": "^3", "∧": "and", "∨": "or", "¬": "not"},
}
_JOINERS = "\u200c\u200d"


def printable(text: str) -> str:
    """One line, free of control codes, changes of writing direction and lone surrogates."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c in _JOINERS else " " if c.isspace() else "\ufffd" for c in text)


def greek_name(char: str) -> str | None:
    """`lambda` for λ and `Sigma` for Σ."""
    words = unicodedata.name(char, "").split()
    if len(words) != 4 or words[0] != "GREEK" or words[2] != "LETTER":
        return None
    name = words[3].lower().replace("lamda", "lambda")
    return name.capitalize() if words[1] == "CAPITAL" else name


def encodable(text: str, encoding: str) -> str:
    """`text` with what `encoding` lacks spelled in ASCII."""
    if text.isascii():
        return text
    return "".join(char if char.encode(encoding, "ignore") else _in_ascii(char) for char in text)


def _in_ascii(char: str) -> str:
    bare = unicodedata.normalize("NFKD", char).encode("ascii", "ignore").decode()
    return _ASCII.get(char) or greek_name(char) or bare or "?"
