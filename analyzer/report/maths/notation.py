"""The notation in which pages write their own mathematics: a small part of TeX, with Unicode for the symbols."""

from __future__ import annotations

import re
from collections import deque

from analyzer.report.maths.nodes import (
    THIN,
    Digits,
    Fenced,
    Fraction,
    Math,
    Name,
    PlainText,
    Radical,
    Scripts,
    Sign,
    row,
)

_TOKEN = re.compile(r"\\text\{[^}]*\}|\\[a-zA-Z]+|\\,|\d+(?:\.\d+)?|\S")
_CLOSING = {"(": ")", "[": "]", "{": "}", "|": "|"}
_SIGNS = {"-": "−", "'": "′"}


def tex(source: str, *values: Math) -> Math:
    r"""Read a literal such as `u'(q) = \frac{#}{2}`, where # takes the next of `values`. Never pass users' text.

    It knows ^, _, braces, balanced brackets, \frac, \sqrt, \text and \,; any other \word is that word, upright.
    """
    return _Reader(source, values).row_until("")


class _Reader:
    def __init__(self, source: str, values: tuple[Math, ...]) -> None:
        self._tokens = deque([*_TOKEN.findall(source), ""])
        self._values = iter(values)

    def row_until(self, closing: str) -> Math:
        parts = []
        while self._tokens[0] != closing:
            base, scripts = self._atom(), {}
            while self._tokens[0] in ("^", "_"):
                place = "above" if self._tokens.popleft() == "^" else "below"
                scripts[place] = self._atom()
            parts.append(Scripts(base, **scripts) if scripts else base)
        self._tokens.popleft()
        return row(*parts)

    def _atom(self) -> Math:
        token = self._tokens.popleft()
        if token in _CLOSING:
            body = self.row_until(_CLOSING[token])
            return body if token == "{" else Fenced(body, token, _CLOSING[token])
        match token:
            case "#":
                return next(self._values)
            case r"\frac":
                return Fraction(self._atom(), self._atom())
            case r"\sqrt":
                return Radical(self._atom())
            case r"\,":
                return THIN
        if token.startswith(r"\text{"):
            return PlainText(token[6:-1])
        if token.startswith("\\"):
            return Name(token[1:], upright=True)
        return (
            Digits(token) if token[0].isdigit() else Name(token) if token.isalpha() else Sign(_SIGNS.get(token, token))
        )
