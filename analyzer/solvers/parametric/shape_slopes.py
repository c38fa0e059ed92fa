"""Derivatives of the incomplete gamma and beta functions in their shapes, which have no closed form.

The derivative of log Γ(a, z) in a is the mean of log T given T > z, under the gamma law. That rises with a and z, and
log Γ(a, z) is convex in a, so difference quotients at two corners of a box enclose it. The beta function is alike.
Only `integrals.values` can evaluate the nodes that stand for these means.
"""

from __future__ import annotations

from collections.abc import Callable

from flint import arb, ctx

from analyzer.algebra.calculus import derivative, operations, substitute, transform, walk
from analyzer.algebra.expr import ZERO, Expr, add, node, remembered, symbol
from analyzer.algebra.functions import DERIVATIVES, call
from analyzer.enclosures.arithmetic.interval import ENTIRE, Interval, down, up
from analyzer.enclosures.budget import precision
from analyzer.errors import CannotEnclose


def _slope(function: Callable[[arb], arb], shape: arb, side: int) -> arb:
    """A lower (side -1) or an upper (side 1) bound on the derivative of a convex log(function) at a positive shape."""
    with precision(ctx.prec + 64):
        step = shape * side * 2.0**-40
        quotient = (function(shape + step).log() - function(shape).log()) / step
    return up(quotient) if side > 0 else down(quotient)


def _mean_log_gamma(a: Interval, z: Interval) -> Interval:
    if not (a.low > 0 and a.is_finite and z.is_finite and z.high >= 0):
        return ENTIRE
    return Interval(_slope(max(z.low, arb(0)).gamma_upper, a.low, -1), _slope(z.high.gamma_upper, a.high, 1))


def _is_inside(a: Interval, b: Interval, u: Interval) -> bool:
    return a.low > 0 and b.low > 0 and a.is_finite and b.is_finite and u.low > 0 and u.high < 1


def _mean_log_beta(a: Interval, b: Interval, u: Interval) -> Interval:
    """Of log T given T < u. It rises with a and u, and falls with b."""
    if not _is_inside(a, b, u):
        return ENTIRE
    low = _slope(lambda shape: u.low.beta_lower(shape, b.high), a.low, -1)
    return Interval(low, _slope(lambda shape: u.high.beta_lower(shape, b.low), a.high, 1))


def _mean_log_rest(a: Interval, b: Interval, u: Interval) -> Interval:
    """Of log(1 - T) given T < u. It rises with b, and falls with a and u."""
    if not _is_inside(a, b, u):
        return ENTIRE
    low = _slope(lambda shape: u.high.beta_lower(a.high, shape), b.low, -1)
    return Interval(low, _slope(lambda shape: u.low.beta_lower(a.low, shape), b.high, 1))


MEAN_LOGS: dict[str, Callable[..., Interval]] = {
    "mean_log_gamma": _mean_log_gamma,
    "mean_log_beta": _mean_log_beta,
    "mean_log_rest": _mean_log_rest,
}


def has_mean_logs(expr: Expr) -> bool:
    return not operations(expr).isdisjoint(MEAN_LOGS)


@remembered
def shape_derivative(expr: Expr, name: Expr) -> Expr | None:
    """The derivative in `name`, which may occur in the shapes of those functions; None if there is still no formula."""
    special = [part for part in walk(expr) if part.op in ("gammaq", "betareg") and name in part.free]
    marks = {part: symbol(f"_special{index}") for index, part in enumerate(special)}
    if not operations(expr).isdisjoint(("integral", "primitive")):
        return None
    plain = transform(expr, lambda part: marks.get(part, part))
    try:
        inner = (derivative(plain, mark) * _of_special(part, name) for part, mark in marks.items())
        return substitute(add(derivative(plain, name), *inner), {mark: part for part, mark in marks.items()})
    except CannotEnclose:
        return None


def _of_special(part: Expr, name: Expr) -> Expr:
    *shapes, last = part.args
    whole = call("polygamma", ZERO, add(*shapes)) if part.op == "betareg" else ZERO
    means = ("mean_log_beta", "mean_log_rest") if part.op == "betareg" else ("mean_log_gamma",)
    slopes = (
        part * (node(mean, part.args) - call("polygamma", ZERO, shape) + whole) * derivative(shape, name)
        for mean, shape in zip(means, shapes, strict=True)
    )
    return add(DERIVATIVES[part.op](*part.args) * derivative(last, name), *slopes)
