"""Finds where cancellation ruins a formula in floats: by its noise, or by comparing it with a `slow`, exact one."""

from __future__ import annotations

import math

import numpy as np

from analyzer.algebra.calculus import operations, walk
from analyzer.algebra.expr import Expr, X
from analyzer.algebra.functions import ARITY
from analyzer.floats import EPSILON, Floats, Function, Mask

_MOST_PRECISE_POINTS = 4000


def has_division(formula: Expr) -> bool:
    return any(
        part.op == "pow" and X in part.free and (part.args[1].op != "num" or part.args[1].value < 0)
        for part in walk(formula)
    )


def has_sum_of_functions(formula: Expr) -> bool:
    return any(part.op == "add" and X in part.free and not operations(part).isdisjoint(ARITY) for part in walk(formula))


def noise(function: Function, x: Floats) -> Floats:
    """The rounding error at each x, as in an expanded polynomial, if it is far more than that of the value itself.

    Over steps of a few floats a formula is straight, so its second differences are all rounding.
    """
    values = function((x + np.spacing(x) * 37 * np.arange(10)[:, None]).ravel()).reshape(10, -1)
    errors = 2 * np.abs(np.diff(values, 2, axis=0)).max(axis=0)
    return np.where(errors > 64 * EPSILON * np.abs(values[0]), errors, 0.0)


def cancellation_error(function: Function, slow: Function, low: float, high: float, is_density: bool) -> float:
    """The relative error of a density's mass, or of a function's height, if it is well beyond rounding; else 0.

    Floats round 1 - tanh(x) to zero from x = 19 on, and no refinement in floats can tell.
    """
    offsets = 1.1 * min(high - low, 1e12) * 2.0 ** -np.arange(0.5, 48, 1.5)
    offsets = offsets[offsets > min(high - low, 1) / 256]
    points, weights = low + offsets, offsets if is_density else 1.0
    exact = slow(points)
    errors, sizes = np.abs(function(points) - exact), weights * np.abs(exact)
    relative = weights * errors / sizes[np.isfinite(sizes)].max(initial=0)
    wrong = relative > 1e-12
    # A formula that is merely steep, such as sin(x^3), is beyond help.
    wrong[wrong] = errors[wrong] > 10 * np.abs(slow(points[wrong] * (1 + 1e-15)) - exact[wrong])
    return float(relative[wrong].max(initial=0))


def accurate_near_zero(function: Function, slow: Function, scale: float) -> Function:
    """`function`, with `slow` taking over near zero if cancellation ruins floats there, as in (1 - cos(x))/x^2."""

    def wrong(points: Floats, tolerance: float) -> Mask:
        exact = slow(points)
        return ~(np.abs(function(points) - exact) <= tolerance * np.abs(exact) + 1e-300) & np.isfinite(exact)

    close = scale * 1.1e-11 * np.array([1, 1 + 1e-13])
    # A formula that is merely steep, such as sin(1/x), is beyond help.
    if not wrong(close[:1], 1e-9).any() or not math.isclose(*slow(close).tolist(), rel_tol=1e-10):
        return function
    probes = scale * 1.1 * 10.0 ** np.arange(-11, 0)
    limit = 5 * probes[wrong(probes, 1e-14)].max(initial=0)

    def accurate(x: Floats) -> Floats:
        values, near = function(x), (x < limit) & (x > 1e-60)
        if near.sum() <= _MOST_PRECISE_POINTS:
            values[near] = slow(x[near])
        return values

    return accurate


def defined_despite_rounding(function: Function, slow: Function) -> Function:
    """`function`, with `slow` where rounding alone leaves it undefined, as sqrt(1 - u) is if u rounds to above 1."""

    def defined(x: Floats) -> Floats:
        values = function(x)
        lost = np.isnan(values)
        if 0 < lost.sum() <= _MOST_PRECISE_POINTS and not np.isnan(slow(x[lost][:1])[0]):
            values[lost] = slow(x[lost])
        return values

    return defined
