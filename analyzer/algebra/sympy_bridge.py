"""Expressions to SymPy and back, node by node. No text is parsed. Importing this module imports SymPy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction

import sympy

from analyzer.algebra.expr import (
    INF,
    MINUS_INF,
    ONE,
    PI,
    TRUE,
    Expr,
    X,
    add,
    exp,
    less,
    mul,
    node,
    num,
    piecewise,
    sqrt,
)
from analyzer.algebra.functions import ARITY, call
from analyzer.errors import StackelbergError


class Untranslatable(StackelbergError):
    """One side has no counterpart for a part of the expression."""


_RENAMED = {"abs": "Abs", "min": "Min", "max": "Max", "lambertw": "LambertW"}
_FUNCTIONS = {name: getattr(sympy, _RENAMED.get(name, name)) for name in ARITY if name not in ("gammaq", "betareg")}
_TO_SYMPY: dict[str, Callable[..., sympy.Basic]] = {
    **_FUNCTIONS,
    **{"add": sympy.Add, "mul": sympy.Mul, "pow": sympy.Pow},
    **{"lt": sympy.Lt, "le": sympy.Le, "and": sympy.And, "or": sympy.Or, "not": sympy.Not},
    **{"pi": lambda: sympy.pi, "inf": lambda: sympy.oo, "true": lambda: sympy.true},
    "gammaq": lambda a, u: sympy.uppergamma(a, u) / sympy.gamma(a),
    "betareg": lambda a, b, u: sympy.betainc_regularized(a, b, 0, u),
    "piecewise": lambda *parts: sympy.Piecewise(*zip(parts[::2], parts[1::2], strict=True), (0, True)),
    "erfcinv": sympy.erfcinv,
    "lambertw_lower": lambda u: sympy.LambertW(u, -1),
}
_FROM_SYMPY: dict[type, Callable[..., Expr]] = {
    **{function: (lambda *args, name=name: call(name, *args)) for name, function in _FUNCTIONS.items()},
    **{sympy.Add: add, sympy.Mul: mul, sympy.Pow: lambda base, exponent: base**exponent},
    **{sympy.Lt: less, sympy.Le: lambda a, b: less(a, b, or_equal=True)},
    **{sympy.Gt: lambda a, b: less(b, a), sympy.Ge: lambda a, b: less(b, a, or_equal=True)},
    **{sympy.And: lambda *args: node("and", args), sympy.Or: lambda *args: node("or", args)},
    sympy.Eq: lambda a, b: node("and", (less(a, b, or_equal=True), less(b, a, or_equal=True))),
    sympy.Ne: lambda a, b: node("or", (less(a, b), less(b, a))),
    sympy.Not: lambda test: node("not", (test,)),
    sympy.acosh: lambda u: call("log", u + sqrt(u**2 - 1)),
    sympy.acoth: lambda u: call("atanh", 1 / u),
    sympy.acot: lambda u: call("atan", 1 / u),
    sympy.erfcinv: lambda u: node("erfcinv", (u,)),
}
_CONSTANTS = {sympy.pi: PI, sympy.E: exp(ONE), sympy.oo: INF, -sympy.oo: MINUS_INF, sympy.true: TRUE}


def to_sympy(expr: Expr, symbols: Mapping[Expr, sympy.Basic] | None = None) -> sympy.Basic:
    """`expr` in SymPy. A free name becomes a plain Symbol unless `symbols` maps it, as it may map any other node."""
    done = dict(symbols or {})

    def visit(part: Expr) -> sympy.Basic:
        if part not in done:
            done[part] = convert(part)
        return done[part]

    def convert(part: Expr) -> sympy.Basic:
        op, args = part.op, part.args
        if op == "num":
            return sympy.Rational(int(part.value.p), int(part.value.q))
        if op in ("sym", "param"):
            return sympy.Symbol(part.name)
        if op in ("integral", "primitive"):
            bound, low, high = (args[1], args[2], args[3]) if op == "integral" else (X, args[1], args[3])
            variable = sympy.Dummy("t" if bound is X else bound.name, real=True)
            integrand = to_sympy(args[0], {**(symbols or {}), bound: variable})
            return sympy.Integral(integrand, (variable, visit(low), visit(high)))
        if op not in _TO_SYMPY:
            raise Untranslatable(f"SymPy has no counterpart of {op}")
        return _TO_SYMPY[op](*map(visit, args))

    return visit(expr)


def from_sympy(value: sympy.Basic, symbols: Mapping[sympy.Basic, Expr]) -> Expr:
    """The exact, real `value`, each of whose free symbols is in `symbols`. Raises Untranslatable otherwise."""
    if value in symbols or value in _CONSTANTS:
        return symbols[value] if value in symbols else _CONSTANTS[value]
    if value.is_Rational:
        return num(Fraction(int(value.p), int(value.q)))
    if isinstance(value, sympy.Piecewise):
        return piecewise((from_sympy(branch, symbols), from_sympy(test, symbols)) for branch, test in value.args)
    if isinstance(value, sympy.LambertW) and value.args[1:] == (-1,):
        return node("lambertw_lower", (from_sympy(value.args[0], symbols),))
    if value.func not in _FROM_SYMPY or (isinstance(value, sympy.LambertW) and len(value.args) > 1):
        raise Untranslatable(f"no counterpart of SymPy's {value.func.__name__}")
    return _FROM_SYMPY[value.func](*[from_sympy(arg, symbols) for arg in value.args])
