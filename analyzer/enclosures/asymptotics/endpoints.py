"""What an expression does at an end of an interval: its limit, and its sign, range and mass nearby."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeVar

from flint import arb

from analyzer.algebra.calculus import operations, rebuild, substitute, walk
from analyzer.algebra.expr import INF, MINUS_INF, ZERO, Expr, add, factors, node, split_factors, terms
from analyzer.algebra.polynomials import collect, distribute
from analyzer.enclosures import constants
from analyzer.enclosures.arithmetic.interval import ENTIRE, INFINITY, MINUS_INFINITY, NAN, Interval, down, up
from analyzer.enclosures.asymptotics.expansions import Endpoint, Expander
from analyzer.enclosures.asymptotics.series import Divergent, Expansion, ExpansionArithmetic, Memory, S, Sign
from analyzer.enclosures.balls import ball, interval_extension
from analyzer.enclosures.budget import OutOfTime
from analyzer.enclosures.signs import strict_sign
from analyzer.errors import CannotEnclose, InputError

Answer = TypeVar("Answer")
Box = Mapping[Expr, Interval]
_ORDERS = (1, 2, 4, 8)
_BESIDE = 2.0**-40


def integrals_in(expr: Expr, variable: Expr) -> list[Expr]:
    """The `integral` nodes of `expr` that vary with `variable`, and not with the variable of an outer integral."""
    return [part for part in walk(expr) if part.op == "integral" and variable in part.free and part.free <= expr.free]


def sign_over(env: Box) -> Sign:
    """Signs that hold all over a box."""

    def sign(expr: Expr) -> int | None:
        if not expr.free:
            return constants.sign(expr)
        return interval_extension(expr, env).sign or (0 if constants.is_zero(expr) else None)

    return sign


def depth(end: Endpoint, point: Any, env: Box | None = None) -> Any:
    """A lower bound on s at the exact `point`: all that lies between it and the end has a greater s."""
    if end.is_infinite:
        return down((-end.side * point).log()) if -end.side * point > 0 else MINUS_INFINITY
    distance = abs(Interval(point, point) - interval_extension(end.point, env)).high
    return down(-distance.log()) if distance > 0 else MINUS_INFINITY


class Neighbourhood:
    """One expression near one end, for all values of its other symbols in `env`."""

    def __init__(self, expr: Expr, end: Endpoint, env: Box | None = None, sign: Sign | None = None) -> None:
        self.expr, self.end, self.env = expr, end, env or {}
        self._sign = sign or sign_over(self.env)
        self._memory = Memory()
        self._envelope: tuple[Any, Expr, Any] | None = None
        self._orders: dict[str, int | None] = {}

    def _attempt(self, start: Any, order: int, read: Callable[[Expander], Answer | None]) -> Answer | None:
        try:
            return read(Expander(self.end, ExpansionArithmetic(start, order, self.env, self._sign, self._memory)))
        except (Divergent, OutOfTime):
            raise
        except (CannotEnclose, InputError):  # InputError: an exact division by zero at the end.
            return None

    def _first(self, read: Callable[[Expander], Answer | None]) -> tuple[int, Answer] | None:
        """The least order at which the eventual germ answers, and that answer."""
        for order in _ORDERS:
            answer = self._attempt(None, order, read)
            if answer is not None:
                return order, answer
        return None

    def _from(
        self, start: Any, question: str, enough: Callable[[Expander], Any], read: Callable[[Expander], Answer]
    ) -> Answer | None:
        if not start.is_finite():
            return None
        if (
            question == "mass"
            and question not in self._orders
            and (answer := self._attempt(start, 1, read)) is not None
        ):
            self._orders[question] = 1
            return answer
        if question not in self._orders:
            found = self._first(enough)
            self._orders[question] = found and found[0]
        order = self._orders[question]
        return self._attempt(start, order, read) if order else None

    def value(self) -> arb:
        """A ball for the value at the end itself. It is finite only if that value is proved to be the limit."""
        expr, end = self.expr, self.end
        if end.is_infinite or end.point.free or not expr.free <= {end.variable}:
            return NAN
        point = ball(end.point)
        value: arb = ball(expr, {end.variable: point})
        if value.is_finite() and "integral" in operations(expr):
            # An integral can be finite at a point and yet jump there. A bound that holds beside it too rules that out.
            step = (abs(point) + 1) * end.side * _BESIDE
            beside = {end.variable: Interval.of(point).hull(Interval.of(point + step))}
            if not all(interval_extension(part, beside).is_finite for part in integrals_in(expr, end.variable)):
                return NAN
        return value

    def is_integrable(self) -> bool:
        """Whether an expansion proves the integral finite at this end.

        Every sign that it rests on holds all over the other symbols' ranges, so the convergence is locally uniform.
        """
        return self._first(lambda expansion: expansion.mass(self.expr)) is not None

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
        reach = Interval(down(ball(low)), up(ball(high)))
        inner = Neighbourhood(integrand, end, {**self.env, variable: reach})
        value = inner.limit() if reach.is_finite else None
        # Bounded convergence.
        if value is None or value in (INF, MINUS_INF) or not inner.range(arb(64)).is_finite:
            return None
        return ZERO if value is ZERO else node("integral", (value, variable, low, high))

    def _limit(self, expansion: Expander) -> Expr | None:
        germ, germs = expansion.of(self.expr), expansion.germs
        growth = -1 if germ.scale is None else germs.growth(germ.scale)
        if growth <= 0:
            return germ.leading if growth == 0 else ZERO
        return {1: INF, -1: MINUS_INF}.get(germs.sign_of(germ))

    def _strict_sign(self, expansion: Expander) -> int | None:
        return expansion.germs.sign_of(expansion.of(self.expr)) or None

    def eventual_sign(self) -> int | None:
        found = self._first(self._strict_sign)
        return found[1] if found else None

    def sign(self, start: Any) -> int:
        """The strict sign for all s >= start, or 0 if none is proved."""
        if self._integrands is not None:
            signs = {side * part.sign(start) for side, part in self._integrands}
            return signs.pop() if len(signs) == 1 else 0
        return self._from(start, "sign", self._strict_sign, self._strict_sign) or 0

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
            env = {**self.env, limits[0]: Interval(down(ball(limits[1])), up(ball(limits[2])))} if limits else self.env
            weight, rest = split_factors(collect(add(*bodies), self.end.variable), self.end.variable)
            parts.append((strict_sign(weight, env), Neighbourhood(rest, self.end, env)))
        return parts

    @property
    def has_no_sign(self) -> bool:
        """Whether `sign` was asked, and will never answer however near the end it starts."""
        if self._integrands is not None:
            return any(not side or part.has_no_sign for side, part in self._integrands)
        return self._orders.get("sign", 0) is None

    def range(self, start: Any) -> Interval:
        def values(expansion: Expander) -> Interval:
            return expansion.germs.range(expansion.of(self.expr))

        def enough(expansion: Expander) -> object:
            return self._limit(expansion) or (True if expansion.germs.order > 2 else None)

        return self._from(start, "range", enough, values) or ENTIRE

    def mass(self, start: Any) -> Any:
        """An upper bound, perhaps infinite, on the size of the integral over s >= start.

        Raises Divergent if the integral is proved infinite, and CannotEnclose if no start will ever give a bound.
        """

        def germ(expansion: Expander) -> Expansion:
            return expansion.mass(self.expr)

        def bound(expansion: Expander) -> Any:
            mass, germs = germ(expansion), expansion.germs
            size = germs.range(mass).magnitude
            if mass.scale is not None and size.is_finite():
                self._envelope = start, mass.scale, germs.relative(mass).magnitude
            return size

        if self._envelope and start >= self._envelope[0]:
            _, scale, factor = self._envelope  # It holds from its own start on, so also from any later one.
            return up(factor * interval_extension(scale, {**self.env, S: Interval(start, start)}).high)
        found = self._from(start, "mass", germ, bound)
        if self._orders.get("mass", 0) is None:
            raise CannotEnclose(f"the integral of {self.expr} has no bound near {self.end.point}")
        return INFINITY if found is None else found


def limit(expr: Expr, point: Expr, side: int) -> Expr | None:
    """The limit of an expression in x alone."""
    return Neighbourhood(expr, Endpoint(point, side)).limit()
