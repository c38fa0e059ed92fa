"""The stored statement of a claim or a guarantee, with its bound and constants typeset."""

from __future__ import annotations

import re

from analyzer.report.document import Text
from analyzer.report.maths import Math, formula, tex
from analyzer.report.pages.symbols import with_symbols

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
_NUMBER = r"\d+(?:\.\d+)?(?:e[-+]?\d+)?"


def _any_of(table: dict[str, str]) -> str:
    return "|".join(map(re.escape, table))


_MATHEMATICS = re.compile(
    rf"(?<!\S)(?:(?P<formula>{_any_of(_FORMULAS)})"
    rf"|(?P<coefficient>{_any_of(_COEFFICIENTS)}|{_NUMBER})(?P<rate>{_any_of(_RATES)})"
    rf"|(?P<constant>{_any_of(_CONSTANTS)}) = (?P<value>{_NUMBER}))"
)


def statement(words: str) -> Text:
    """Only the formulas named above and the symbols of `with_symbols` are recognised; all else stays text."""
    parts: list[Text] = []
    end = 0
    for found in _MATHEMATICS.finditer(words):
        parts += [with_symbols(words[end : found.start()]), _typeset(found)]
        end = found.end()
    return [*parts, with_symbols(words[end:])]


def _typeset(found: re.Match[str]) -> Math:
    if found["formula"]:
        return tex(_FORMULAS[found["formula"]])
    if found["constant"]:
        return tex(f"{_CONSTANTS[found['constant']]} = #", formula(found["value"]))
    factor = found["coefficient"]
    return tex(_RATES[found["rate"]], tex(_COEFFICIENTS[factor]) if factor in _COEFFICIENTS else formula(factor))
