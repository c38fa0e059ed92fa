"""The value of an expression as a ball, and its range as an interval, at flint's current precision.

An integral or a root is enclosed by methods that themselves evaluate expressions. They are handed the evaluator, and
`enclosures.balls` makes the one evaluator that calls them in turn.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TypeAlias, cast, overload

from flint import arb, ctx

from analyzer.algebra.calculus import in_core
from analyzer.algebra.expr import BINDERS, INF, MINUS_INF, PI, Expr, symbol
from analyzer.algebra.functions import DEFINED
from analyzer.enclosures.arithmetic import ball_functions, interval_functions
from analyzer.enclosures.arithmetic.ball_functions import Ball
from analyzer.enclosures.arithmetic.exact_signs import ExactSigns
from analyzer.enclosures.arithmetic.interval import INFINITY, MINUS_INFINITY, Interval
from analyzer.enclosures.arithmetic.tape import Arithmetic, Program, Value

Env: TypeAlias = Mapping[Expr, Ball]
Box: TypeAlias = Mapping[Expr, Interval]
_ARGUMENTS = (symbol("_1"), symbol("_2"))


class Evaluator(ABC):
    def __init__(self) -> None:
        self.exact = ExactSigns(self.ball)
        on_balls = {**ball_functions.FUNCTIONS, **_by_definition(self.ball)}
        on_intervals = {**interval_functions.FUNCTIONS, **_by_definition(self.extension)}
        self.balls = Arithmetic[Ball](
            on_balls, ball_functions.integer_power, self.binder_ball, self.ball, self.special_ball
        )
        self.intervals = Arithmetic(
            on_intervals, Interval.__pow__, self.binder_extension, self.extension, self.special_extension
        )

    @overload
    def ball(self, expr: Expr, env: Mapping[Expr, arb] | None = None) -> arb: ...
    @overload
    def ball(self, expr: Expr, env: Env) -> Ball: ...
    def ball(self, expr: Expr, env: Env | None = None) -> Ball:
        """A ball that holds the value for all symbol values in `env`. It is not finite where that may be undefined.

        If `env` holds a complex box, a finite result also proves that `expr` is analytic in it.
        """
        if expr.free:
            return self.balls.compiled(expr)(env or {})
        bits = ctx.prec
        value = expr.balls.get(bits)
        if value is None:
            value = expr.balls[bits] = cast(arb, self._constant(expr))
        return value

    def extension(self, expr: Expr, env: Box | None = None) -> Interval:
        """An interval that holds the values at all points of the box `env` where `expr` is defined.

        It says nothing of whether `expr` is defined there: `smooth_pieces` proves that.
        """
        if expr.free:
            return self.intervals.compiled(expr)(env or {})
        value = self.ball(expr)
        if value.is_finite() or expr.op in BINDERS or not expr.args:
            return Interval.of(value)
        # Rounding can push an argument just out of a domain, as in sqrt(1 - sqrt(2)^2/2).
        return self.intervals.apply(expr, [self.extension(arg) for arg in expr.args])

    def _constant(self, expr: Expr) -> Ball:
        if expr.op == "num":
            return arb(expr.value)
        if expr is PI:
            return arb.pi()
        if expr is INF or expr is MINUS_INF:
            return INFINITY if expr is INF else MINUS_INFINITY
        if expr.op in BINDERS:
            return self.binder_ball(expr, {})
        return self.balls.apply(expr, [self.ball(arg) for arg in expr.args])

    @abstractmethod
    def binder_ball(self, expr: Expr, env: Env) -> Ball:
        """`ball` of a node that binds a variable: an integral, a root or a substitution."""

    @abstractmethod
    def binder_extension(self, expr: Expr, env: Box) -> Interval: ...

    @abstractmethod
    def special_ball(self, expr: Expr) -> Program[Ball] | None:
        """A better way than node by node to evaluate a sum or a power, if there is one."""

    @abstractmethod
    def special_extension(self, expr: Expr) -> Program[Interval] | None: ...


def _by_definition(evaluate: Callable[[Expr, Mapping[Expr, Value]], Value]) -> dict[str, Callable[..., Value]]:
    def function(name: str) -> Callable[..., Value]:
        return lambda *args: evaluate(
            in_core(DEFINED[name](*_ARGUMENTS[: len(args)])), dict(zip(_ARGUMENTS, args, strict=False))
        )

    return {name: function(name) for name in DEFINED}
