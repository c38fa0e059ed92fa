"""Formulas as the plain trees of a certificate. A typed formula is taken from its syntax, and is not simplified."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from analyzer.algebra.expr import INF, MINUS_INF, ONE, PI, TRUE, Expr, exp, parameter
from analyzer.algebra.printing import to_text
from analyzer.certificates.findings import BeyondChecker
from analyzer.checker.formulas import ARITY
from analyzer.checker.reading import NUMBER
from analyzer.laws.formula import Scope
from analyzer.laws.formula.meaning import exact_number
from analyzer.laws.formula.syntax import Form, Tree
from analyzer.laws.formula.vocabulary import CONSTANTS, FALSE, FUNCTIONS, function_name, spelled_out

Json: TypeAlias = Any
_OPERATORS = {"add": "+", "mul": "*", "pow": "^", "lt": "<", "le": "<=", "piecewise": "cases"}
_CONSTANTS = {INF: "inf", MINUS_INF: "-inf", TRUE: "1", FALSE: "0", PI: ["pi"], exp(ONE): ["e"]}
_RESERVED = ("x", "p", "c", "e", "pi", "inf")


def plain_names(words: list[str]) -> dict[str, str]:
    """For each parameter, a distinct name in ASCII that the checker does not reserve."""
    names: dict[str, str] = {}
    for word in words:
        name = re.sub(r"^(?=[^A-Za-z])", "k", re.sub(r"\W", "_", spelled_out(word), flags=re.ASCII))
        while name in _RESERVED or name in names.values() or (name != word and name in words):
            name += "_"
        names[word] = name
    return names


def from_expr(expr: Expr, holes: Mapping[str, Json]) -> Json:
    """`holes` gives the tree that each parameter of `expr` stands for."""
    if expr in _CONSTANTS:
        return _CONSTANTS[expr]
    if expr.op == "num":
        text = to_text(expr)
        return text if NUMBER.fullmatch(text) else str(expr.value)
    if expr.op in ("sym", "param"):
        return expr.name if expr.op == "sym" else holes[expr.name]
    op = _OPERATORS.get(expr.op, expr.op)
    if op not in (*ARITY, "cases"):
        raise BeyondChecker(f"the checker has no function {op}")
    args = [from_expr(arg, holes) for arg in expr.args]
    return ["/", "1", args[0]] if op == "^" and args[1] == "-1" else [op, *args]


def from_syntax(tree: Tree, names: Mapping[str, str]) -> Json:
    """`names` maps the variables and parameters in scope to their names in the certificate."""
    if tree.form is Form.NUMBER:
        return tree.text if NUMBER.fullmatch(tree.text) else from_expr(exact_number(tree.text), {})
    if tree.form is Form.NAME:
        return names.get(tree.text) or from_expr(CONSTANTS[tree.text], {})
    if tree.form in (Form.SUM, Form.PRODUCT) and len(tree.parts) < 2:  # The reader of laws makes these.
        return from_syntax(tree.parts[0], names) if tree.parts else "0" if tree.form is Form.SUM else "1"
    if tree.form is Form.PRODUCT:
        return _product(tree, names)
    args = [from_syntax(part, names) for part in tree.parts]
    match tree.form:
        case Form.TUPLE:
            return args
        case Form.NEGATIVE:
            return "-inf" if args == ["inf"] else ["-", *args]
        case Form.RECIPROCAL:
            return ["/", "1", *args]
        case Form.COMPARISON:
            return _comparison(tree.text, *args)
        case Form.CALL:
            return _call(function_name(tree.text) or tree.text, args)
    return [{Form.SUM: "+", Form.POWER: "^"}[tree.form], *args]


def _product(tree: Tree, names: Mapping[str, str]) -> Json:
    factors: list[Json] = []
    for part in tree.parts:
        if part.form is Form.RECIPROCAL and factors:
            factors = [["/", ["*", *factors] if factors[1:] else factors[0], from_syntax(part.parts[0], names)]]
        else:
            factors.append(from_syntax(part, names))
    return ["*", *factors] if factors[1:] else factors[0]


def _comparison(sign: str, left: Json, right: Json) -> Json:
    if sign in ("==", "!="):
        equal = ["and", _comparison("<=", left, right), _comparison(">=", left, right)]
        return equal if sign == "==" else ["not", equal]
    first, second = (left, right) if "<" in sign else (right, left)
    if "inf" in (first, second) or "-inf" in (first, second):
        return str(int("=" in sign if first == second else first == "-inf" or second == "inf"))
    return [sign, left, right]


def _call(name: str, args: list[Json]) -> Json:
    if name == "piecewise":
        return ["cases", *[part for pair in args for part in pair]]
    if name in ("indicator", "eq", "ne"):
        return args[0] if name == "indicator" else _comparison("==" if name == "eq" else "!=", *args)
    if name in ("and", "or", "min", "max") or ARITY.get(name) == len(args):
        return [name, *args]
    # Any other function is defined by those that the checker has.
    holes = {f"#{index}": arg for index, arg in enumerate(args)}
    return from_expr(FUNCTIONS[name].build(*map(parameter, holes)), holes)


@dataclass(frozen=True)
class TreeScope(Scope):
    """Reads each formula as a new parameter, and keeps its tree in `holes`. A law that is read so holds typed trees."""

    names: Mapping[str, str] = field(default_factory=dict)
    holes: dict[str, Json] = field(default_factory=dict)
    bound: dict[str, Expr] = field(default_factory=dict)

    def read(self, tree: Tree, *, may_be_infinite: bool = False) -> Expr:
        plain = Scope(self.variables, self.values)
        value = plain.bind(plain.read(tree, may_be_infinite=may_be_infinite))
        if value is INF or value is MINUS_INF or self.tree(tree) in ("0", "1"):
            return value
        name = f"#{len(self.holes)}"
        self.holes[name], self.bound[name] = self.tree(tree), value
        return parameter(name)

    def bind(self, expr: Expr) -> Expr:
        return Scope(values=self.bound).bind(expr)

    def tree(self, tree: Tree) -> Json:
        return from_syntax(tree, {**{name: name for name in self.variables}, **self.names})
