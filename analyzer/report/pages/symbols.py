"""Stored sentences, with the mathematics in them typeset."""

from __future__ import annotations

import re

from analyzer.report.document import Text
from analyzer.report.maths import Math, formula, tex
from analyzer.report.maths.nodes import Fenced

_PHRASES = {
    "[0, inf)": Fenced(tex("0, ∞"), "[", ")"),
    "x f/(1 - F)": tex(r"x\,f/(1 - F)"),
    "f/(1 - F)": tex("f/(1 - F)"),
    "[0, 1]": tex("[0, 1]"),
}
# A lone A is the stationary set, unless it opens a sentence.
_SYMBOL = r"E\[(?:C|P|D|PD)\]|[gh]['′]?|[qwu]\*|[qwpL]|(?<=[a-z,] )A"
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_MATHEMATICS = re.compile(
    rf"(?<!\S)(?:(?P<phrase>{'|'.join(map(re.escape, _PHRASES))})"
    rf"|(?P<left>{_SYMBOL})(?: (?P<relation>[=<>]) (?:(?P<right>{_SYMBOL})|(?P<number>{_NUMBER})))?)"
    r"(?=[.,:;]?(?: |$))"
)


def with_symbols(words: str) -> Text:
    """Only the symbols and phrases named above are recognised, so whatever else `words` holds stays text."""
    parts: list[Text] = []
    end = 0
    for found in _MATHEMATICS.finditer(words):
        parts += [words[end : found.start()], _typeset(found)]
        end = found.end()
    return [*parts, words[end:]]


def _typeset(found: re.Match[str]) -> Math:
    if found["phrase"]:
        return _PHRASES[found["phrase"]]
    left = _symbol(found["left"])
    if not found["relation"]:
        return left
    return tex(
        f"# {found['relation']} #", left, _symbol(found["right"]) if found["right"] else formula(found["number"])
    )


def _symbol(text: str) -> Math:
    return tex(text.replace("E", r"\E").replace("*", "^*").replace("′", "'"))
