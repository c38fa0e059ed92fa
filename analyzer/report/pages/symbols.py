"""Stored sentences, with the mathematics in them typeset."""

from __future__ import annotations

import re
from collections.abc import Callable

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

_FORMULAS = {
    "(M + 1)/√T": r"(M + 1)/\sqrt{T}",
    "(1/L + 2)/√T": r"(1/L + 2)/\sqrt{T}",
    "(κ + 1)/√T": r"(κ + 1)/\sqrt{T}",
    "9M·log₂(Mt)/t": r"9 M\,\log_2 (M t)/t",
    "2M·ln(4T)/T": r"2 M\,\ln (4 T)/T",
    "(15 + M + 7√ln T)/∛T": r"(15 + M + 7 \sqrt{\ln\,T})/T^{1/3}",
    "ηK·ln(eK/γ) + 4·ln(K + 1)/(ηT) + 4γ": r"η K\,\ln (e K/γ) + 4\,\ln (K + 1)/(η T) + 4 γ",
    "3(4 + 3·ln T)/∛T": r"3 (4 + 3\,\ln\,T)/T^{1/3}",
    "γ = T^(−1/3)": "γ = T^{-1/3}",
    "η = T^(−2/3)": "η = T^{-2/3}",
    "(w*, q*)": "(w^*, q^*)",
    "0 < c < p": "0 < c < p",
    "k ≥ 1": "k ≥ 1",
    "t ≥ 2": "t ≥ 2",
}
# A guarantee is a coefficient, in symbols or as a number, times a rate.
_COEFFICIENTS = {"(u* + q*·D)": "(u^* + q^* D)", "M·D": "M D", "Q·D": "Q D"}
_RATES = {
    "/√T": r"#/\sqrt{T}",
    "·(2 + ln T)/T": r"#\,(2 + \ln\,T)/T",
    "/(t − 1)": "#/(t - 1)",
    "·(1.5·⌈log₂ T⌉ + 2)/T": r"#\,(1.5\,⌈\log_2\,T⌉ + 2)/T",
}
_CONSTANTS = {"M": "M", "Q": "Q", "D": "D", "D = E[P] − E[C]": r"D = \E[P] - \E[C]"}
_CONSTANTS["D = E[P] + b − E[C]"] = r"D = \E[P] + b - \E[C]"
_UNSIGNED = r"\d+(?:\.\d+)?(?:e[-+]?\d+)?"


def _any_of(table: dict[str, str]) -> str:
    return "|".join(map(re.escape, table))


_IN_STATEMENTS = re.compile(
    rf"(?<!\S)(?:(?P<formula>{_any_of(_FORMULAS)})"
    rf"|(?P<coefficient>{_any_of(_COEFFICIENTS)}|{_UNSIGNED})(?P<rate>{_any_of(_RATES)})"
    rf"|(?P<constant>{_any_of(_CONSTANTS)}) = (?P<value>{_UNSIGNED}))"
)


def with_symbols(words: str) -> Text:
    """Only the symbols and phrases named above are recognised, so whatever else `words` holds stays text."""
    return _replaced(_MATHEMATICS, words, _typeset, str)


def _replaced(
    pattern: re.Pattern[str], words: str, typeset: Callable[[re.Match[str]], Math], between: Callable[[str], Text]
) -> Text:
    parts: list[Text] = []
    end = 0
    for found in pattern.finditer(words):
        parts += [between(words[end : found.start()]), typeset(found)]
        end = found.end()
    return [*parts, between(words[end:])]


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


def statement(words: str) -> Text:
    """A claim's statement. Only the formulas above and the symbols of `with_symbols` are typeset; all else is text."""
    return _replaced(_IN_STATEMENTS, words, _typeset_bound, with_symbols)


def _typeset_bound(found: re.Match[str]) -> Math:
    if found["formula"]:
        return tex(_FORMULAS[found["formula"]])
    if found["constant"]:
        return tex(f"{_CONSTANTS[found['constant']]} = #", formula(found["value"]))
    factor = found["coefficient"]
    return tex(_RATES[found["rate"]], tex(_COEFFICIENTS[factor]) if factor in _COEFFICIENTS else formula(factor))
