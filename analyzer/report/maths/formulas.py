"""Lay out a formula that was stored as text. It is parsed and never evaluated, and what does not parse stays text."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache

from analyzer.errors import InputError
from analyzer.laws.formula.syntax import Form, Tree, parse
from analyzer.report.characters import greek_name
from analyzer.report.maths.nodes import (
    THIN,
    Cases,
    Digits,
    Fenced,
    Fraction,
    Math,
    Name,
    PlainText,
    Radical,
    Scripts,
    Sign,
    Typed,
    row,
)

_VARIABLES = ("x", "q", "w", "p", "c", "t", "T")
_GREEK = {name: chr(code) for code in range(0x391, 0x3CA) if (name := greek_name(chr(code)))}
_CONSTANTS = {"oo": Sign("∞"), "inf": Sign("∞"), "True": PlainText("otherwise"), "E": Name("e")}
_FUNCTIONS = {"log": "ln", "gamma": "Γ", "uppergamma": "Γ", "lowergamma": "γ", "gammaq": "Q", "polygamma": "ψ"}
_FUNCTIONS |= {"atan": "arctan", "asin": "arcsin", "acos": "arccos", "min": "min", "max": "max", "lambertw": "W"}
_BESSEL = {"besseli": "I", "besselj": "J", "besselk": "K"}
_COMPARISONS = {"<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}
_ORDERS: dict[str, Math] = {"q_star": Sign("*"), "q_circ": Name("I")}
_LONGEST_EXPONENT = 9


def formula(text: str, symbols: Iterable[str] = (), *, slashed: bool = False) -> Math:
    """`text`, which may be anyone's, as mathematics. `symbols` names its parameters; `slashed` stacks nothing."""
    return Typed(text, tuple(symbols), slashed)


@lru_cache(maxsize=256)
def laid_out(typed: Typed) -> Math:
    try:
        tree = parse(typed.source, (), {*_VARIABLES, *typed.symbols})
        return _Layout(typed.symbols, slashed=typed.slashed).math(tree)
    except (InputError, RecursionError):
        return PlainText(typed.source)


def decimal(text: str) -> Math:
    """A number such as -1.5e-20, with its power of ten."""
    mantissa, _, exponent = text.lower().partition("e")
    sign, digits = ([Sign("−")], mantissa[1:]) if mantissa.startswith("-") else ([], mantissa)
    if not exponent:
        return row(*sign, Digits(digits))
    power = Scripts(Digits("10"), above=decimal(re.sub(r"^\+?(-?)0*(?=\d)", r"\1", exponent)))
    return row(*sign, power) if digits == "1" else row(*sign, Digits(digits), Sign("×"), power)


def _size(tree: Tree) -> int:
    return (not tree.parts or tree.form is Form.CALL) + sum(map(_size, tree.parts))


class _Layout:
    """In a script or inside a fraction, a quotient is `slashed`: stacked, it would be too small to read."""

    def __init__(self, symbols: tuple[str, ...], *, small: bool = False, slashed: bool = False) -> None:
        self._symbols, self._small, self._slashed = symbols, small, small or slashed

    def math(self, tree: Tree) -> Math:
        parts = tree.parts
        match tree.form:
            case Form.NUMBER:
                return decimal(tree.text.replace("_", ""))
            case Form.NAME:
                return self._name(tree.text)
            case Form.SUM:
                rest = ([] if term.form is Form.NEGATIVE else [Sign("+")] for term in parts[1:])
                signs = [[], *rest]
                return row(*(row(*sign, self.math(term)) for sign, term in zip(signs, parts, strict=True)))
            case Form.NEGATIVE:
                return row(Sign("−"), self._factor(parts[0]))
            case Form.PRODUCT | Form.RECIPROCAL:
                return self._product(parts if tree.form is Form.PRODUCT else (tree,))
            case Form.POWER:
                return Scripts(self._base(parts[0]), above=self._script(parts[1]))
            case Form.COMPARISON:
                return row(self.math(parts[0]), Sign(_COMPARISONS.get(tree.text, tree.text)), self.math(parts[1]))
            case Form.KEYWORD:
                return row(Name(tree.text, upright=True), Sign("="), self.math(parts[0]))
            case Form.TUPLE:
                return self._arguments(parts)
        return self._call(tree.text, parts)

    def _name(self, word: str) -> Math:
        if word in _CONSTANTS and word not in self._symbols:
            return _CONSTANTS[word]
        if word in _ORDERS:
            return Scripts(Name("q"), above=_ORDERS[word])
        indexed = re.fullmatch(r"([^\W\d_]+)(?:_?(\d+)|_([^\W_]))", word)
        if indexed and (len(indexed[1]) == 1 or indexed[1] in _GREEK):
            return Scripts(self._name(indexed[1]), below=Digits(indexed[2]) if indexed[2] else Name(indexed[3]))
        return Name(_GREEK.get(word, word))

    def _script(self, tree: Tree) -> Math:
        return _Layout(self._symbols, small=True).math(tree)

    def _factor(self, tree: Tree) -> Math:
        return Fenced(self.math(tree)) if tree.form in (Form.SUM, Form.NEGATIVE) else self.math(tree)

    def _base(self, tree: Tree) -> Math:
        node = self.math(tree)
        is_call = tree.form is Form.CALL and not isinstance(node, Scripts | Radical | Cases)
        return node if is_call or tree.form is Form.NAME or isinstance(node, Digits) else Fenced(node)

    def _product(self, factors: tuple[Tree, ...]) -> Math:
        above = [factor for factor in factors if factor.form is not Form.RECIPROCAL]
        below = [factor.parts[0] for factor in factors if factor.form is Form.RECIPROCAL]
        if not below:
            return self._side_by_side(above)
        if self._slashed:
            is_single = len(below) == 1 and below[0].form is not Form.PRODUCT
            divisor = self._factor(below[0]) if is_single else Fenced(self._side_by_side(below))
            return row(self._side_by_side(above), Sign("/"), divisor)
        inner = _Layout(self._symbols, slashed=True)
        top, bottom = (inner.math(side[0]) if len(side) == 1 else inner._side_by_side(side) for side in (above, below))
        return Fraction(top, bottom)

    def _side_by_side(self, factors: list[Tree]) -> Math:
        parts: list[Math] = []
        for factor in factors:
            node = self._factor(factor)
            if self._slashed and factor.form is Form.PRODUCT and len(factors) > 1:
                node = Fenced(node)
            if parts:
                after_word = isinstance(parts[-1], Name) and len(parts[-1].text) > 1
                runs_on = not isinstance(node, Fenced) and (after_word or _opens_with_number(factor))
                parts.append(Sign("·") if runs_on else THIN)
            parts.append(node)
        return row(*parts) if parts else Digits("1")

    def _arguments(self, arguments: tuple[Tree, ...]) -> Math:
        listed = [part for argument in arguments for part in (Sign(","), self.math(argument))]
        return Fenced(row(*listed[1:]))

    def _call(self, name: str, arguments: tuple[Tree, ...]) -> Math:
        plain = name.lower()
        match plain, arguments:
            case "sqrt", [body]:
                return Radical(self.math(body))
            case "abs", [body]:
                return Fenced(self.math(body), "|", "|")
            case "exp", [Tree(Form.NUMBER, "1")] if "e" not in self._symbols:
                return Name("e")
            case "exp", [body] if _size(body) <= _LONGEST_EXPONENT and "e" not in self._symbols and not self._small:
                return Scripts(Name("e"), above=self._script(body))
            case "lambertw", [body, branch]:
                return row(Scripts(Name("W", upright=True), below=self._script(branch)), self._arguments((body,)))
            case "betainc_regularized", [a, b, Tree(Form.NUMBER, "0"), end]:
                return row(Scripts(Name("I"), below=self._script(end)), self._arguments((a, b)))
            case _, [order, body] if plain in _BESSEL:
                return row(Scripts(Name(_BESSEL[plain]), below=self._script(order)), self._arguments((body,)))
            case "eq" | "ne", [left, right]:
                return row(self.math(left), Sign("=" if plain == "eq" else "≠"), self.math(right))
            case "integral", [body, Tree(Form.TUPLE, _, [variable, low, high])]:
                sign = Scripts(Sign("∫"), below=self._script(low), above=self._script(high))
                return row(sign, THIN, self._factor(body), THIN, Name("d", upright=True), self.math(variable))
            case "and" | "or", _:
                clauses = [
                    self.math(part) if part.text not in ("and", "or") else self._arguments((part,))
                    for part in arguments
                ]
                return row(*[part for clause in clauses for part in (PlainText(f" {plain} "), clause)][1:])
            case "piecewise", [_, *_] if all(pair.form is Form.TUPLE and len(pair.parts) == 2 for pair in arguments):
                level = _Layout(self._symbols, slashed=True)
                return Cases(tuple((level.math(pair.parts[0]), level.math(pair.parts[1])) for pair in arguments))
        is_family = any(argument.form is Form.KEYWORD for argument in arguments)
        return row(Name(name if is_family else _FUNCTIONS.get(plain, name), upright=True), self._arguments(arguments))


def _opens_with_number(tree: Tree) -> bool:
    if tree.form is Form.PRODUCT and any(part.form is Form.RECIPROCAL for part in tree.parts):
        return True
    return tree.form is Form.NUMBER or (tree.form in (Form.POWER, Form.PRODUCT) and _opens_with_number(tree.parts[0]))
