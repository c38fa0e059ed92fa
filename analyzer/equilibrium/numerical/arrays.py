"""Expressions evaluated on arrays of floats."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from itertools import count
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special

from analyzer.algebra.expr import Expr, X, node
from analyzer.algebra.functions import DEFINED

Array: TypeAlias = NDArray[Any]
Env: TypeAlias = Mapping[Expr, Any]
Function: TypeAlias = Callable[[Array], Array]

_handles = count()


def embedded(function: Function, argument: Expr = X) -> Expr:
    """A node that calls a Python function of an array. Only floats can evaluate it."""
    handle = node("handle", name=f"f{next(_handles)}")
    handle.memo["function"] = function
    return node("python", (handle, argument))


def _lambertw(u: Array) -> Array:
    return np.where(u >= -1 / math.e, special.lambertw(u).real, np.nan)


def _scaled_besseli(order: Array, u: Array) -> Array:
    # SciPy gives up on very large arguments, where two terms of Hankel's expansion are exact to rounding.
    return np.where(u > 1e8, (1 - (4 * order**2 - 1) / (8 * u)) / np.sqrt(2 * np.pi * u), special.ive(order, u))


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": lambda *terms: reduce(np.add, terms),
    "mul": lambda *factors: reduce(np.multiply, factors),
    "and": lambda *parts: reduce(np.logical_and, parts),
    "or": lambda *parts: reduce(np.logical_or, parts),
    "min": lambda *parts: reduce(np.minimum, parts),
    "max": lambda *parts: reduce(np.maximum, parts),
    "piecewise": lambda *parts: np.select([np.asarray(test) for test in parts[1::2]], list(parts[::2])),
    "python": lambda function, u: function(np.asarray(u)),
    "pi": lambda: np.float64(np.pi),
    "inf": lambda: np.float64(np.inf),
    "true": lambda: np.True_,
    "not": np.logical_not,
    "lt": np.less,
    "le": np.less_equal,
    "pow": np.power,
    "lambertw": _lambertw,
    **{name: getattr(np, name) for name in ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(np, name) for name in ("abs", "sign", "floor")},
    **{name: getattr(np, "arc" + name[1:]) for name in ("asin", "acos", "atan", "asinh", "atanh")},
    **{name: getattr(special, name) for name in ("erf", "erfc", "gamma", "polygamma", "beta")},
    "besseli": special.iv,
    "besselj": special.jv,
    "besselk": special.kv,
    "gammaq": special.gammaincc,
    "betareg": special.betainc,
}


def evaluate(expr: Expr, env: Env, integral: Callable[[Expr, Env], Any]) -> Array:
    """`expr` at every point of `env`, whose arrays broadcast; nan where it is undefined.

    `integral` evaluates the nodes of that name. Where a part overflows, the whole is tried again with its exponent
    kept apart, so that besseli(0, x)*exp(-2x) is right for large x.
    """
    shape = np.broadcast_shapes(*[np.shape(value) for value in env.values()])
    with np.errstate(all="ignore"):
        values = np.array(np.broadcast_to(_Pass(env, integral).plain(expr), shape), dtype=float)
        lost = ~np.isfinite(values)
        if lost.any() and expr.op not in ("inf", "python"):
            there = {name: np.broadcast_to(value, shape)[lost] for name, value in env.items()}
            mantissa, exponent = _Pass(there, integral).scaled(expr)
            again = np.sign(mantissa) * np.exp(exponent + np.log(np.abs(mantissa)))
            values[lost] = np.where(np.isnan(again), values[lost], again)
    return values


def _careful_sum(terms: Iterable[Any]) -> Any:
    """Neumaier's sum, so that a small term survives two huge ones that cancel."""
    total, lost = 0.0, 0.0
    for term in terms:
        larger = total + term
        lost = lost + np.where(np.abs(total) >= np.abs(term), (total - larger) + term, (term - larger) + total)
        total = larger
    return total + np.nan_to_num(lost, posinf=0, neginf=0)


class _Pass:
    def __init__(self, env: Env, integral: Callable[[Expr, Env], Any]) -> None:
        self._env, self._integral = env, integral
        self._plain: dict[Expr, Any] = dict(env)
        self._scaled: dict[Expr, tuple[Any, Any]] = {}

    def plain(self, expr: Expr) -> Any:
        if expr not in self._plain:
            self._plain[expr] = self._compute(expr)
        return self._plain[expr]

    def _compute(self, expr: Expr) -> Any:
        if expr.op == "num":
            try:
                return np.float64(int(expr.value.p) / int(expr.value.q))
            except OverflowError:
                return np.float64(np.inf if expr.value > 0 else -np.inf)
        if expr.op == "handle":
            return expr.memo["function"]
        if expr.op == "integral":
            return self._integral(expr, self._env)
        if expr.op not in _OPERATIONS:
            return self.plain(DEFINED[expr.op](*expr.args))
        return _OPERATIONS[expr.op](*map(self.plain, expr.args))

    def scaled(self, expr: Expr) -> tuple[Any, Any]:
        """(m, e) with value m*exp(e)."""
        if expr not in self._scaled:
            self._scaled[expr] = self._compute_scaled(expr)
        return self._scaled[expr]

    def _flat(self, expr: Expr) -> Any:
        value = self.plain(expr)
        if np.isfinite(value).all():
            return value
        mantissa, exponent = self.scaled(expr)
        return np.where(np.isfinite(value), value, mantissa * np.exp(exponent))

    def _compute_scaled(self, expr: Expr) -> tuple[Any, Any]:
        op, args = expr.op, expr.args
        if op == "num" and expr.value:
            return 1.0 if expr.value > 0 else -1.0, math.log(abs(int(expr.value.p))) - math.log(int(expr.value.q))
        if op == "exp":
            return 1.0, self._flat(args[0])
        if op == "gamma":
            return special.gammasgn(self._flat(args[0])), special.gammaln(self._flat(args[0]))
        if op == "besseli":
            return _scaled_besseli(*map(self.plain, args)), np.abs(self.plain(args[1]))
        if op == "besselk":
            return np.nan_to_num(special.kve(*map(self.plain, args)), posinf=np.inf), -self.plain(args[1])
        if op in ("pow", "log", "abs"):
            mantissa, exponent = self.scaled(args[0])
            if op != "pow":
                return (np.log(mantissa) + exponent, 0.0) if op == "log" else (np.abs(mantissa), exponent)
            power = self._flat(args[1])
            size = np.where(mantissa == 0, 0.0, np.log(np.abs(mantissa)) + exponent)
            return np.power(np.sign(mantissa), power), power * size
        if op == "piecewise":
            tests = [np.asarray(self.plain(test)) for test in args[1::2]]
            mantissas, exponents = zip(*map(self.scaled, args[::2]), strict=True)
            return np.select(tests, mantissas), np.select(tests, exponents)
        if op in ("mul", "add"):
            mantissas, exponents = zip(*map(self.scaled, args), strict=True)
            if op == "mul":
                return reduce(np.multiply, mantissas), _careful_sum(exponents)
            top = reduce(np.maximum, exponents)
            return sum(
                m * np.exp(np.where(e == top, 0, e - top)) for m, e in zip(mantissas, exponents, strict=True)
            ), top
        if op in ("sinh", "cosh", "beta", "uppergamma", "lowergamma"):
            return self.scaled(DEFINED[op](*args))
        return self.plain(expr), 0.0
