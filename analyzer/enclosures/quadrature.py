"""Definite integrals that depend on other symbols, by Arb's rigorous Gauss-Legendre quadrature."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from flint import acb, arb, ctx

from analyzer.algebra.expr import Expr
from analyzer.enclosures.balls import ball, extent
from analyzer.enclosures.cells import between
from analyzer.enclosures.ends import Nearby
from analyzer.enclosures.expansions import End
from analyzer.enclosures.germs import S
from analyzer.enclosures.interval import ENTIRE, NAN, NON_NEGATIVE, NOTHING_BUT_ZERO, NOUGHT, Interval, down, up
from analyzer.enclosures.limits import check_time, precision
from analyzer.enclosures.stretches import Stretch, layout
from analyzer.enclosures.tape import Env
from analyzer.errors import CannotEnclose

_ROUGH_BITS = 12
_RIEMANN_HALVINGS = 3


def integral_ball(expr: Expr, env: Env) -> Any:
    """The value of an `integral` node with constant limits, for all values in the balls or boxes `env`."""
    integrand, variable, low, high = expr.args
    env = {name: env[name] for name in expr.free}
    if not all(value.is_finite() for value in env.values()):
        return NAN
    # No more accuracy is sought than the inputs can give.
    goal = max(_ROUGH_BITS, min([ctx.prec - 8, *(value.rel_accuracy_bits() + 4 for value in env.values())]))
    real = all(type(value) is arb for value in env.values())
    first, last, stretches = layout(integrand, (End(low, 1, variable), End(high, -1, variable)), env)
    if stretches and not real:
        return NAN
    total = _quadrature(integrand, variable, first, last, env, goal, NOUGHT)
    for stretch in stretches:
        if total.is_finite():
            total = _with_stretch(total, integrand, stretch, env, goal)
    return NAN if not total.is_finite() else total.real if real else total


def _quadrature(integrand: Expr, variable: Expr, low: Any, high: Any, env: Env, goal: int, scale: Any) -> Any:
    scope = dict(env)
    failures: list[CannotEnclose] = []

    def function(z: Any, _analytic: bool) -> Any:
        # `ball` is finite on a box only where the integrand is analytic, so the flag is always honoured.
        scope[variable] = z
        try:
            check_time()
            return acb(ball(integrand, scope))
        except CannotEnclose as error:  # An exception must not cross Arb's C code.
            failures.append(error)
            return acb(NAN)

    if scale.is_zero():
        sizes = [function(acb(low + (high - low) * share), False) for share in (0.02, 0.3, 0.6, 0.98)]
        if not all(size.is_finite() for size in sizes):
            return _or_raise(failures, acb(NAN))
        scale = max(size.abs_upper() for size in sizes) * (high - low) / 16
    tolerance = arb(2) ** -goal
    effort = 300 + 20 * goal + goal * goal // 4
    result = acb.integral(
        function, low, high, rel_tol=tolerance, abs_tol=(scale * tolerance).upper(), eval_limit=effort
    )
    return _or_raise(failures, result)


def _or_raise(failures: list[CannotEnclose], result: Any) -> Any:
    if failures:
        raise failures[0]
    return result


def _with_stretch(total: Any, integrand: Expr, stretch: Stretch, env: Env, goal: int) -> Any:
    nearby = Nearby(integrand, stretch.end, {name: Interval.of(value) for name, value in env.items()})
    start = stretch.start
    for _ in range(24):
        try:
            rest = nearby.mass(start)
        except CannotEnclose:
            if not env:
                raise
            check_time()
            return acb(NAN)  # Other values of the symbols may do better.
        if rest <= max(total.abs_upper() * arb(2) ** -goal, total.rad() / 16):
            return total + arb(0, rest)
        stop = (2 * start).mid()
        with precision(ctx.prec + stretch.extra_bits(stop)):
            total += _quadrature(stretch.integrand, S, start, stop, env, goal, total.abs_upper())
        if not total.is_finite():
            break
        start = stop
    return acb(NAN)


def integral_extent(expr: Expr, env: Mapping[Expr, Interval]) -> Interval:
    """Quadrature where the box is narrow enough for it, and an interval Riemann sum, which needs no smoothness."""
    integrand, variable, low, high = expr.args
    values = ENTIRE
    if all(env[name].is_finite for name in expr.free):
        with precision(min(ctx.prec, 128)):
            balls = {name: env[name].ball() for name in expr.free}
            if all(value.rel_accuracy_bits() > 0 or abs(value) < 1 for value in balls.values()):
                values = Interval.of(integral_ball(expr, balls))
    if values.sign and values.high - values.low < values.magnitude / 4:
        return values
    start, stop = ball(low), ball(high)
    points = [start, stop]
    for _ in range(_RIEMANN_HALVINGS):
        points = [point for a, b in pairwise(points) for point in (a, between(a.mid(), b.mid()))] + [stop]
    total = NOTHING_BUT_ZERO
    for a, b in pairwise(points):
        length = Interval(down(b - a), up(b - a)) if (b - a).is_finite() else NON_NEGATIVE
        total += extent(integrand, {**env, variable: Interval(down(a), up(b))}) * length
    return values.meet(total)
