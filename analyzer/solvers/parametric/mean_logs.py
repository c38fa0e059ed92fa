"""Derivatives of the incomplete gamma and beta functions in their shapes, which have no closed form.

The derivative of log Q(a, z) in a is the mean of log T given T > z, less its plain mean, under the gamma law. That
rises with z. It falls with a, since log T has a log-concave law, whose variance is lowered by truncation. So difference
quotients at two corners of a box enclose it. The logarithm of the incomplete beta function, not regularised, is convex
in each shape, and its derivatives are such conditional means too.
Only `integrals.values` can evaluate the nodes that stand for these means.
"""

from __future__ import annotations

from collections.abc import Callable

from flint import arb, ctx

from analyzer.algebra.calculus import operations
from analyzer.algebra.expr import Expr
from analyzer.enclosures.arithmetic.interval import ENTIRE, Interval, down, up
from analyzer.enclosures.budget import precision


def _slope(function: Callable[[arb], arb], shape: arb, side: int) -> arb:
    """A lower (side -1) or an upper (side 1) bound on the derivative of a convex log(function) at a positive shape."""
    with precision(ctx.prec + 64):
        step = shape * side * 2.0**-40
        quotient = (function(shape + step).log() - function(shape).log()) / step
    return up(quotient) if side > 0 else down(quotient)


def _mean_log_gamma(a: Interval, z: Interval) -> Interval:
    if not (a.low > 0 and a.is_finite and z.is_finite and z.high >= 0):
        return ENTIRE

    def falling(end: arb, shape: arb, side: int) -> arb:
        return _slope(lambda each: 1 / end.gamma_upper(each, regularized=1), shape, side)

    return -Interval(falling(z.high, a.low, -1), falling(max(z.low, arb(0)), a.high, 1))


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
