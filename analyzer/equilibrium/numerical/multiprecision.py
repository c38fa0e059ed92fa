"""Expressions evaluated by mpmath, in a context of their own."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

from mpmath import MPContext

from analyzer.algebra.expr import Expr
from analyzer.algebra.functions import DEFINED
from analyzer.equilibrium.numerical.arrays import Env
from analyzer.equilibrium.numerical.clock import OutOfReach

_SAME_NAME = (
    *("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "atanh", "erf"),
    *("erfc", "gamma", "beta", "lambertw", "besseli", "besselj", "besselk", "sign", "floor"),
)


class Multiprecision:
    """Evaluates to `digits` digits. A subclass may give `integral` a meaning."""

    def __init__(self, digits: int) -> None:
        self.ctx = ctx = MPContext()
        ctx.dps = digits
        self._constants: dict[Expr, Any] = {}
        self._operations: dict[str, Callable[..., Any]] = {
            **{name: getattr(ctx, name) for name in _SAME_NAME},
            **{"abs": abs, "min": min, "max": max, "lt": operator.lt, "le": operator.le, "not": operator.not_},
            "add": lambda *terms: reduce(operator.add, terms),
            "mul": lambda *factors: reduce(operator.mul, factors),
            "pow": operator.pow,
            "and": lambda *parts: all(parts),
            "or": lambda *parts: any(parts),
            "true": lambda: True,
            "pi": lambda: +ctx.pi,
            "inf": lambda: ctx.inf,
            "polygamma": lambda order, u: ctx.psi(int(order), u),
            "gammaq": lambda a, u: ctx.gammainc(a, u, regularized=True),
            "betareg": lambda a, b, u: ctx.betainc(a, b, 0, u, regularized=True),
        }

    def value(self, expr: Expr, env: Env | None = None) -> Any:
        """Raises OutOfReach unless the value is a real number."""
        try:
            result = self._visit(expr, dict(env or {}))
        except (ArithmeticError, ValueError, TypeError, self.ctx.NoConvergence) as error:
            raise OutOfReach("mpmath cannot evaluate the formula") from error
        if not isinstance(result, self.ctx.mpf) or self.ctx.isnan(result):
            raise OutOfReach("the formula has no real value")
        return result

    def to_float(self, expr: Expr, env: Env) -> float:
        try:
            return float(self.value(expr, {name: self.ctx.mpf(float(value)) for name, value in env.items()}))
        except OutOfReach:
            return float("nan")

    def integral(self, node: Expr) -> Any:
        raise OutOfReach("an integral has no value here")

    def _visit(self, expr: Expr, known: dict[Expr, Any]) -> Any:
        store = known if expr.free else self._constants
        result = store.get(expr)
        if result is None:
            result = store[expr] = self._compute(expr, known)
        return result

    def _compute(self, expr: Expr, known: dict[Expr, Any]) -> Any:
        op, args = expr.op, expr.args
        if op in self._operations:
            return self._operations[op](*[self._visit(arg, known) for arg in args])
        if op == "num":
            return self.ctx.mpf(int(expr.value.p)) / int(expr.value.q)
        if op == "piecewise":
            chosen = (value for value, test in zip(args[::2], args[1::2], strict=True) if self._visit(test, known))
            branch = next(chosen, None)
            return self.ctx.zero if branch is None else self._visit(branch, known)
        if op == "integral" and not expr.free:
            return self.integral(expr)
        if op in DEFINED:
            return self._visit(DEFINED[op](*args), known)
        raise OutOfReach("a part of the model is known in floating point only")
