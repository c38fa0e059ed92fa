"""What asymptotic expansions prove near an end: the sign of an expression, its range, and a bound on its integral."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from flint import arb

from analyzer.algebra.expr import INF, MINUS_INF, ZERO, Expr
from analyzer.enclosures.arithmetic.evaluator import Box, Evaluator
from analyzer.enclosures.arithmetic.interval import ENTIRE, INFINITY, Interval, up
from analyzer.enclosures.asymptotics.expansions import Endpoint, Expander
from analyzer.enclosures.asymptotics.series import Divergent, Expansion, ExpansionArithmetic, Memory, S, Sign
from analyzer.enclosures.budget import OutOfTime
from analyzer.errors import CannotEnclose, InputError

Answer = TypeVar("Answer")
_ORDERS = (1, 2, 4, 8)


class Asymptotics:
    """One expression near one end, where it must be defined. Each answer holds for all of its other symbols in `env`.

    `sign` may give the signs of expressions in those symbols, if it knows more of them than their box.
    """

    def __init__(self, evaluator: Evaluator, expr: Expr, end: Endpoint, env: Box, sign: Sign | None = None) -> None:
        self.evaluator, self.expr, self.end, self.env = evaluator, expr, end, env
        self._sign = sign or self._sign_over_box
        self._memory = Memory()
        self._envelope: tuple[arb, Expr, arb] | None = None
        self._orders: dict[str, int | None] = {}

    def _sign_over_box(self, expr: Expr) -> int | None:
        if not expr.free:
            return self.evaluator.exact.sign(expr)
        return self.evaluator.extension(expr, self.env).sign or (0 if self.evaluator.exact.is_zero(expr) else None)

    def _attempt(self, start: arb | None, order: int, read: Callable[[Expander], Answer | None]) -> Answer | None:
        try:
            return read(
                Expander(
                    self.end, ExpansionArithmetic(self.evaluator, start, order, self.env, self._sign, self._memory)
                )
            )
        except (Divergent, OutOfTime):
            raise
        except (CannotEnclose, InputError):  # InputError: an exact division by zero at the end.
            return None

    def _first(self, read: Callable[[Expander], Answer | None]) -> tuple[int, Answer] | None:
        """The least order at which the eventual expansion answers, and that answer."""
        for order in _ORDERS:
            answer = self._attempt(None, order, read)
            if answer is not None:
                return order, answer
        return None

    def _from(
        self, start: arb, question: str, enough: Callable[[Expander], object], read: Callable[[Expander], Answer]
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

    def is_integrable(self) -> bool:
        """Whether an expansion proves the integral finite at this end.

        Every sign that it rests on holds all over the other symbols' ranges, so the convergence is locally uniform.
        """
        return self._first(lambda expander: expander.mass(self.expr)) is not None

    def _limit(self, expander: Expander) -> Expr | None:
        series, ring = expander.of(self.expr), expander.ring
        growth = -1 if series.scale is None else ring.growth(series.scale)
        if growth <= 0:
            return series.leading if growth == 0 else ZERO
        return {1: INF, -1: MINUS_INF}.get(ring.sign_of(series))

    def _strict_sign(self, expander: Expander) -> int | None:
        return expander.ring.sign_of(expander.of(self.expr)) or None

    def eventual_sign(self) -> int | None:
        found = self._first(self._strict_sign)
        return found[1] if found else None

    def sign(self, start: arb) -> int:
        """The strict sign for all s >= start, or 0 if none is proved."""
        return self._from(start, "sign", self._strict_sign, self._strict_sign) or 0

    def range(self, start: arb) -> Interval:
        """An interval that holds the values for all s >= start."""

        def values(expander: Expander) -> Interval:
            return expander.ring.range(expander.of(self.expr))

        def enough(expander: Expander) -> object:
            return self._limit(expander) or (True if expander.ring.order > 2 else None)

        return self._from(start, "range", enough, values) or ENTIRE

    def mass(self, start: arb) -> arb:
        """An upper bound, perhaps infinite, on the size of the integral over s >= start.

        Raises Divergent if the integral is proved infinite, and CannotEnclose if no start will ever give a bound.
        """

        def series(expander: Expander) -> Expansion:
            return expander.mass(self.expr)

        def bound(expander: Expander) -> arb:
            mass, ring = series(expander), expander.ring
            size = ring.range(mass).magnitude
            if mass.scale is not None and size.is_finite():
                self._envelope = start, mass.scale, ring.relative(mass).magnitude
            return size

        if self._envelope and start >= self._envelope[0]:
            _, scale, factor = self._envelope  # It holds from its own start on, so also from any later one.
            return up(factor * self.evaluator.extension(scale, {**self.env, S: Interval(start, start)}).high)
        found = self._from(start, "mass", series, bound)
        if self._orders.get("mass", 0) is None:
            raise CannotEnclose(f"the integral of {self.expr} has no bound near {self.end.point}")
        return INFINITY if found is None else found
