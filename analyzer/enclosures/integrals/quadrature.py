"""Definite integrals that depend on other symbols, by Arb's rigorous Gauss-Legendre quadrature."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from flint import acb, arb, ctx

from analyzer.algebra.calculus import operations
from analyzer.algebra.expr import Expr
from analyzer.enclosures.arithmetic.interval import NAN, NON_NEGATIVE, NOTHING_BUT_ZERO, NOUGHT, Interval, down, up
from analyzer.enclosures.arithmetic.points import between
from analyzer.enclosures.arithmetic.tape import Env
from analyzer.enclosures.asymptotics.endpoints import Neighbourhood, depth
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.asymptotics.series import S
from analyzer.enclosures.balls import ball, interval_extension
from analyzer.enclosures.budget import OutOfTime, check_time, precision
from analyzer.enclosures.integrals.remainders import Remainders
from analyzer.enclosures.integrals.substitution import EndpointSubstitution, layout
from analyzer.errors import CannotEnclose

_ROUGH_BITS = 10
_RIEMANN_HALVINGS = 3
_MOST_REMEMBERED = 20_000
_MOST_DOUBLINGS = 24
_MOST_END_CELLS = 10


def integral_ball(expr: Expr, env: Env) -> Any:
    """The value of an `integral` node with constant limits, for all values in the balls or boxes `env`."""
    env = {name: env[name] for name in sorted(expr.free, key=lambda name: name.name)}
    if not all(value.is_finite() for value in env.values()):
        return NAN
    # An outer quadrature asks an inner one for the same nodes again and again.
    known = expr.memo.setdefault("values", {})
    parts = (part for value in env.values() for part in ((value,) if type(value) is arb else (value.real, value.imag)))
    key = (ctx.prec, *map(type, env.values()), *((part.mid(), part.rad()) for part in parts))
    if key not in known:
        if len(known) > _MOST_REMEMBERED:
            known.clear()
        known[key] = _integral(expr, env)
    return known[key]


def _integral(expr: Expr, env: Env) -> Any:
    integrand, variable, low, high = expr.args
    # No more accuracy is sought than the inputs can give.
    goal = max(_ROUGH_BITS, min([ctx.prec - 8, *(value.rel_accuracy_bits() + 4 for value in env.values())]))
    first, last, stretches = layout(integrand, (Endpoint(low, 1, variable), Endpoint(high, -1, variable)), env)
    total = _quadrature((integrand,), variable, first, last, env, goal, NOUGHT)
    for stretch in stretches:
        if total.is_finite():
            remainders = expr.memo.get(stretch.end) or expr.memo.setdefault(
                stretch.end, Remainders(integrand, stretch.end)
            )
            total = _with_stretch(total, stretch, remainders, env, goal)
    if not total.is_finite():
        return NAN
    return total.real if all(type(value) is arb for value in env.values()) else total


def _quadrature(forms: tuple[Expr, ...], variable: Expr, low: Any, high: Any, env: Env, goal: int, scale: Any) -> Any:
    """`forms` all enclose the integrand; the first that is finite is used."""
    scope = dict(env)
    failures: list[BaseException] = []

    def function(z: Any, _analytic: bool) -> Any:
        # `ball` is finite on a box only where the integrand is analytic, so the flag is always honoured.
        scope[variable] = z
        try:
            check_time()
            for form in () if failures else forms:
                if (value := ball(form, scope)).is_finite():
                    return acb(value)
        except BaseException as error:  # No exception, not even Ctrl-C, may cross Arb's C code.
            failures.append(error)
        return acb(NAN)

    check_time()
    result = acb(NAN)
    sizes = [function(acb(low + (high - low) * share), False) for share in (0.02, 0.3, 0.6, 0.98)]
    if all(size.is_finite() for size in sizes):
        scale = max(scale, (max(size.abs_upper() for size in sizes) * (high - low) / 16).upper())
        tolerance = arb(2) ** -goal
        effort = 300 + 20 * goal + goal * goal // 4
        result = acb.integral(
            function, low, high, rel_tol=tolerance, abs_tol=(scale * tolerance).upper(), eval_limit=effort
        )
    if failures:
        raise failures[0]
    return result


def _with_stretch(total: Any, stretch: EndpointSubstitution, remainders: Remainders, env: Env, goal: int) -> Any:
    start, scope = stretch.start, {**env, **stretch.shares()}
    for _ in range(_MOST_DOUBLINGS):
        rest = remainders.beyond(start, env)
        if rest is None:
            break
        if rest <= max((total.abs_upper() * arb(2) ** -goal).upper(), (total.rad() / 16).upper()):
            return total + acb(arb(0, rest), arb(0, rest))
        # A first look from further out shows whether these values of the symbols will ever give a bound.
        if not rest.is_finite() and not (remainders.beyond(64 * start, env) or NOUGHT).is_finite():
            break
        stop = (2 * start).mid()
        form, extra = stretch.form(start, stop)
        with precision(ctx.prec + extra):
            total += _quadrature(
                tuple(dict.fromkeys((form, stretch.deflated))), S, start, stop, scope, goal, total.abs_upper()
            )
        if not total.is_finite():
            break
        start = stop
    return acb(NAN)


def integral_extent(expr: Expr, env: Mapping[Expr, Interval]) -> Interval:
    """An interval Riemann sum, which needs no smoothness, and quadrature where the box is narrow enough for it."""
    integrand, variable, low, high = expr.args
    points = [ball(low), ball(high)]
    nested = "integral" in operations(integrand)
    for _ in range(_RIEMANN_HALVINGS - nested):
        points = [point for a, b in pairwise(points) for point in (a, between(a.mid(), b.mid()))] + points[-1:]
    values = sum((_on_cell(integrand, variable, a, b, env) for a, b in pairwise(points[1:-1])), NOTHING_BUT_ZERO)
    values += _on_end_cell(integrand, Endpoint(low, 1, variable), points[1], env)
    values += _on_end_cell(integrand, Endpoint(high, -1, variable), points[-2], env)
    sides = [env[name] for name in expr.free]
    # A ball that is wide beside its distance from zero costs much and gives little.
    if all(side.is_finite and (not side.sign or side.high - side.low < side.magnitude / 2) for side in sides):
        return values.meet(_by_balls(expr, env))
    return values


def _on_cell(integrand: Expr, variable: Expr, low: Any, high: Any, env: Mapping[Expr, Interval]) -> Interval:
    length = Interval.of(high - low) if (high - low).is_finite() else NON_NEGATIVE
    return interval_extension(integrand, {**env, variable: Interval(down(low), up(high))}) * length


def _on_end_cell(integrand: Expr, end: Endpoint, inner: Any, env: Mapping[Expr, Interval]) -> Interval:
    """Between an end and the exact point `inner`. Where the integrand or the cell is unbounded, by its expansion."""

    def on_cell(nearer: Any, farther: Any) -> Interval:
        low, high = (nearer, farther)[:: end.side]
        return _on_cell(integrand, end.variable, low, high, env)

    outer, passed = ball(end.point), NOTHING_BUT_ZERO
    whole = on_cell(outer, inner)
    nearby = Neighbourhood(integrand, end, env)
    for _ in range(0 if whole.is_finite else _MOST_END_CELLS):
        try:
            rest = nearby.mass(depth(end, inner, env))
        except OutOfTime:
            raise
        except CannotEnclose:
            break
        if rest.is_finite():
            return whole.meet(passed + Interval(down(-rest), rest))
        nearer = between(*(outer.mid(), inner)[:: end.side])
        passed += on_cell(nearer, inner)
        inner = nearer
    return whole


def _by_balls(expr: Expr, env: Mapping[Expr, Interval]) -> Interval:
    with precision(min(ctx.prec, 128)):
        return Interval.of(integral_ball(expr, {name: env[name].ball() for name in expr.free}))
