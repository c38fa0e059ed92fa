"""What an expression does at an end of an interval: its limit, and its sign, range and mass nearby."""

from __future__ import annotations

from functools import cached_property

from flint import arb

from analyzer.algebra.calculus import operations, rebuild, substitute, walk
from analyzer.algebra.expr import INF, MINUS_INF, ZERO, Expr, add, factors, node, split_factors, terms
from analyzer.algebra.polynomials import collect, distribute
from analyzer.enclosures.arithmetic.evaluator import Box
from analyzer.enclosures.arithmetic.interval import NAN, Interval
from analyzer.enclosures.asymptotics.bounds import Asymptotics
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.asymptotics.series import Sign
from analyzer.enclosures.balls import EVALUATOR, ball, hull, interval_extension
from analyzer.enclosures.integrals.weights import beyond, separated, weight_of
from analyzer.enclosures.signs import strict_sign

_FAR = arb(64)
_BESIDE = 2.0**-40


def integrals_in(expr: Expr, variable: Expr) -> list[Expr]:
    """The `integral` nodes of `expr` that vary with `variable`, and not with the variable of an outer integral."""
    return [part for part in walk(expr) if part.op == "integral" and variable in part.free and part.free <= expr.free]


def depth(end: Endpoint, point: arb) -> arb:
    """A lower bound on s at the exact `point`: all that lies between it and the end has a greater s."""
    return end.depth(point, interval_extension(end.point))


class Neighbourhood(Asymptotics):
    """`Asymptotics` with exact limits, and with signs of expressions that hold integrals."""

    def __init__(self, expr: Expr, end: Endpoint, env: Box | None = None, sign: Sign | None = None) -> None:
        super().__init__(EVALUATOR, expr, end, env or {}, sign)

    def value(self) -> arb:
        """A ball for the value at the end itself. It is finite only if that value is proved to be the limit."""
        expr, end = self.expr, self.end
        if end.is_infinite or end.point.free or not expr.free <= {end.variable}:
            return NAN
        point = ball(end.point)
        value = ball(expr, {end.variable: point})
        if value.is_finite() and "integral" in operations(expr):
            # An integral can be finite at a point and yet jump there. A bound that holds beside it too rules that out.
            step = (abs(point) + 1) * end.side * _BESIDE
            beside = {end.variable: Interval.of(point).hull(Interval.of(point + step))}
            if not all(interval_extension(part, beside).is_finite for part in integrals_in(expr, end.variable)):
                return NAN
        return value

    def limit(self) -> Expr | None:
        """The exact limit, perhaps infinite; None if none is proved."""
        expr, end = self.expr, self.end
        if end.variable not in expr.free:
            return expr
        if self.value().is_finite():
            return substitute(expr, {end.variable: end.point})
        found = self._first(self._limit)
        return found[1] if found else self._limit_by_parts()

    def _limit_by_parts(self) -> Expr | None:
        """Of a sum or product of finite limits, or of an integral, which has no expansion."""
        expr, end = self.expr, self.end
        if "integral" not in operations(expr):
            return None
        if expr.op in ("add", "mul"):
            limits = [Neighbourhood(arg, end, self.env, self._sign).limit() for arg in expr.args]
            finite = [value for value in limits if value is not None and value not in (INF, MINUS_INF)]
            return rebuild(expr, finite) if len(finite) == len(limits) else None
        if expr.op != "integral":
            return None
        integrand, variable, low, high = expr.args
        inner = Neighbourhood(integrand, end, {**self.env, variable: hull(low, high)})
        value = inner.limit() if self._is_dominated(inner, expr) else None
        if value is None or value in (INF, MINUS_INF):
            return None
        return ZERO if value is ZERO else node("integral", (value, variable, low, high))

    @staticmethod
    def _is_dominated(inner: Neighbourhood, integral: Expr) -> bool:
        """Whether one integrable function bounds the integrand near the end, so that the limit may be taken inside."""
        integrand, variable, low, high = integral.args
        if low.free or high.free:
            return False
        if inner.env[variable].is_finite and inner.range(_FAR).is_finite:
            return True
        near = (
            {**inner.env, inner.end.variable: beyond(EVALUATOR, inner.end, _FAR)} if not inner.end.point.free else None
        )
        ends = Endpoint(low, 1, variable), Endpoint(high, -1, variable)
        return near is not None and all(
            interval_extension(rest, near).is_finite
            and all(weight_of(EVALUATOR, weight, variable).is_integrable(end) for end in ends)
            for weight, rest in separated(integrand, variable)
        )

    def sign(self, start: arb) -> int:
        """The strict sign for all s >= start, or 0 if none is proved."""
        if self._integrands is not None:
            signs = {side * part.sign(start) for side, part in self._integrands}
            return signs.pop() if len(signs) == 1 else 0
        return super().sign(start)

    @cached_property
    def _integrands(self) -> list[tuple[int, Neighbourhood]] | None:
        """If the expression is a sum with integrals: for each range, the integrand as a known sign times the rest."""
        groups: dict[tuple[Expr, ...], list[Expr]] = {}
        for term in terms(self.expr):
            inner = next((f for f in factors(term) if f.op == "integral" and self.end.variable in f.free), None)
            body = distribute(term / inner, inner.args[0]) if inner else term
            groups.setdefault(inner.args[1:] if inner else (), []).append(body)
        if not any(groups):
            return None
        parts = []
        for limits, bodies in groups.items():
            env = {**self.env, limits[0]: hull(*limits[1:])} if limits else self.env
            weight, rest = split_factors(collect(add(*bodies), self.end.variable), self.end.variable)
            parts.append((strict_sign(weight, env), Neighbourhood(rest, self.end, env)))
        return parts

    @property
    def has_no_sign(self) -> bool:
        """Whether `sign` was asked, and will never answer however near the end it starts."""
        if self._integrands is not None:
            return any(not side or part.has_no_sign for side, part in self._integrands)
        return self._orders.get("sign", 0) is None


def limit(expr: Expr, point: Expr, side: int) -> Expr | None:
    """The limit of an expression in x alone."""
    return Neighbourhood(expr, Endpoint(point, side)).limit()
