"""The value of an expression as a ball, and its range as an interval, at flint's current precision."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from flint import arb, ctx

from analyzer.algebra.calculus import in_core
from analyzer.algebra.expr import BINDERS, INF, MINUS_INF, PI, Expr, X, symbol
from analyzer.algebra.functions import DEFINED
from analyzer.enclosures.arithmetic import ball_functions, interval_functions
from analyzer.enclosures.arithmetic.interval import INFINITY, MINUS_INFINITY, Interval
from analyzer.enclosures.arithmetic.tape import Arithmetic, Env

_ARGUMENTS = (symbol("_1"), symbol("_2"))


def ball(expr: Expr, env: Env | None = None) -> Any:
    """A ball that holds the value for all symbol values in the balls `env`. Not finite where that may be undefined.

    If `env` holds a complex box, a finite result also proves that `expr` is analytic in it.
    """
    if expr.free:
        return BALLS.compiled(expr)(env or {})
    bits = ctx.prec
    value = expr.memo.get(bits)
    if value is None:
        value = expr.memo[bits] = _constant(expr)
    return value


def interval_extension(expr: Expr, env: Mapping[Expr, Interval] | None = None) -> Interval:
    """An interval that holds the values at all points of the box `env` where `expr` is defined."""
    if expr.free:
        result: Interval = INTERVALS.compiled(expr)(env or {})
        return result
    value = ball(expr)
    if value.is_finite() or expr.op in BINDERS or not expr.args:
        return Interval.of(value)
    # Rounding can push an argument just out of a domain, as in sqrt(1 - sqrt(2)^2/2).
    result = INTERVALS.apply(expr, [interval_extension(arg) for arg in expr.args])
    return result


def _constant(expr: Expr) -> Any:
    if expr.op == "num":
        return arb(expr.value)
    if expr is PI:
        return arb.pi()
    if expr is INF or expr is MINUS_INF:
        return INFINITY if expr is INF else MINUS_INFINITY
    if expr.op in BINDERS:
        return _binder_ball(expr, {})
    return BALLS.apply(expr, [ball(arg) for arg in expr.args])


# Binders and special forms are evaluated by methods that themselves evaluate expressions, hence the late imports.
def _binder_ball(expr: Expr, env: Env) -> Any:
    if expr.op == "at":
        return ball_at(expr.args[0], ball(expr.args[1], env))
    if expr.op == "root":
        from analyzer.enclosures.roots.refinement import root_ball

        return root_ball(expr)
    if expr.op == "primitive":
        from analyzer.enclosures.integrals.primitives import primitive_of

        return primitive_of(expr).at(None if expr.args[3] is expr.args[2] else ball(expr.args[3], env))
    from analyzer.enclosures.integrals.quadrature import integral_ball

    return integral_ball(expr, env)


def _binder_extent(expr: Expr, env: Env) -> Interval:
    if expr.op == "primitive":
        from analyzer.enclosures.integrals.primitives import primitive_of

        return primitive_of(expr).over(interval_extension(expr.args[3], env))
    from analyzer.enclosures.integrals.quadrature import integral_extent

    return integral_extent(expr, env)


def _special_ball(expr: Expr) -> Callable[[Env], Any] | None:
    from analyzer.enclosures.arithmetic.special_forms import for_balls

    return for_balls(expr)


def _special_extent(expr: Expr) -> Callable[[Env], Any] | None:
    from analyzer.enclosures.arithmetic.special_forms import for_intervals

    return for_intervals(expr)


def _defined(evaluate: Callable[[Expr, Any], Any]) -> dict[str, Callable[..., Any]]:
    def by_definition(name: str) -> Callable[..., Any]:
        def function(*values: Any) -> Any:
            names = _ARGUMENTS[: len(values)]
            return evaluate(in_core(DEFINED[name](*names)), dict(zip(names, values, strict=True)))

        return function

    return {name: by_definition(name) for name in DEFINED}


BALLS = Arithmetic(
    {**ball_functions.FUNCTIONS, **_defined(ball)},
    ball_functions.integer_power,
    _binder_ball,
    ball,
    _special_ball,
)
INTERVALS = Arithmetic(
    {**interval_functions.FUNCTIONS, **_defined(interval_extension)},
    Interval.__pow__,
    _binder_extent,
    interval_extension,
    _special_extent,
)


def ball_at(expr: Expr, x: Any) -> Any:
    return ball(expr, {X: x})


def extension_on(expr: Expr, cell: Interval) -> Interval:
    return interval_extension(expr, {X: cell})
