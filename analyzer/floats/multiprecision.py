"""Expressions evaluated by mpmath, in a context of their own."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from functools import reduce

from mpmath import MPContext, mpf

from analyzer.algebra.expr import Expr
from analyzer.algebra.functions import ARITY
from analyzer.floats import OutOfReach

# mpmath's time grows with the number of bits before the point of an argument, except in these.
_QUICK_AT_ANY_SIZE = ("add", "mul", "pow", "log", "abs", "min", "max", "lt", "le", "sign", "atan", "asinh", "lambertw")
_MOST_BITS = 4000


class Multiprecision:
    """Evaluates to `digits` digits. A subclass may give `integral` a meaning."""

    def __init__(self, digits: int) -> None:
        self.ctx = ctx = MPContext()
        ctx.dps = digits
        self._constants: dict[Expr, mpf] = {}
        self._operations: dict[str, Callable[..., mpf]] = {
            **{name: getattr(ctx, name) for name in ARITY if hasattr(ctx, name)},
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
            "uppergamma": ctx.gammainc,
            "lowergamma": lambda a, u: ctx.gammainc(a, 0, u),
            "gammaq": lambda a, u: ctx.gammainc(a, u, regularized=True),
            "betareg": lambda a, b, u: ctx.betainc(a, b, 0, u, regularized=True),
        }

    def value(self, expr: Expr, env: Mapping[Expr, mpf] | None = None) -> mpf:
        """`env` gives the values of symbols, or of whole parts. Raises OutOfReach unless the value is a real number."""
        try:
            result = self._visit(expr, dict(env or {}))
        except (ArithmeticError, ValueError, self.ctx.NoConvergence) as error:
            raise OutOfReach("mpmath cannot evaluate the formula") from error
        if not isinstance(result, self.ctx.mpf) or self.ctx.isnan(result):
            raise OutOfReach("the formula has no real value")
        return result

    def value_or_nan(self, expr: Expr, env: Mapping[Expr, mpf | float]) -> mpf:
        try:
            return self.value(expr, {name: self.ctx.mpf(value) for name, value in env.items()})
        except OutOfReach:
            return self.ctx.nan

    def integral(self, node: Expr) -> mpf:
        raise OutOfReach("an integral has no value here")

    def _visit(self, expr: Expr, known: dict[Expr, mpf]) -> mpf:
        result = known.get(expr)
        if result is None:
            store = known if expr.free else self._constants
            if (result := store.get(expr)) is None:
                result = store[expr] = self._compute(expr, known)
        return result

    def _compute(self, expr: Expr, known: dict[Expr, mpf]) -> mpf:
        op, args = expr.op, expr.args
        if op in self._operations:
            values = [self._visit(arg, known) for arg in args]
            if values and (op == "pow" or op not in _QUICK_AT_ANY_SIZE) and self.ctx.mag(values[-1]) > _MOST_BITS:
                raise OutOfReach("an argument is too large for mpmath")
            if isinstance(result := self._operations[op](*values), self.ctx.mpc):
                raise OutOfReach("the formula has no real value")
            return result
        if op == "num":
            return self.ctx.mpf(int(expr.value.p)) / int(expr.value.q)
        if op == "piecewise":
            chosen = (value for value, test in zip(args[::2], args[1::2], strict=True) if self._visit(test, known))
            branch = next(chosen, None)
            return self.ctx.zero if branch is None else self._visit(branch, known)
        if op == "integral" and not expr.free:
            return self.integral(expr)
        raise OutOfReach("a part of the model is known in floating point only")
