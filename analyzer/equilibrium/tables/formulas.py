"""A formula in x on arrays, with its definite integrals done by tanh-sinh quadrature."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from analyzer.algebra.arrays import Floats, array_function
from analyzer.algebra.calculus import walk
from analyzer.algebra.expr import Expr, X
from analyzer.enclosures.balls import ball
from analyzer.enclosures.tape import BINDERS

Formula = Callable[[Floats], Floats]

_STEP, _SPAN = 1 / 64, 4.0
_AGREEMENT = 1e-13
_AT_ONCE = 256


def float_formula(expr: Expr) -> Formula | None:
    """Gives nan where the quadrature does not settle. None if `expr` has a running or a nested integral in x."""
    inner = _outer_binders(expr)
    parts = [_constant(part) if not part.free else _integral(part) for part in inner]
    known = [part for part in parts if part is not None]
    if len(known) < len(parts):
        return None
    outer = array_function(expr, (X, *inner))
    return lambda x: outer(x, *[part(x) for part in known])


def _outer_binders(expr: Expr) -> list[Expr]:
    found, seen, waiting = [], set(), [expr]
    while waiting:
        part = waiting.pop()
        if part not in seen:
            seen.add(part)
            if part.op in BINDERS:
                found.append(part)
            else:
                waiting += part.args
    return found


def _constant(expr: Expr) -> Formula:
    value = np.array(float(ball(expr)))
    return lambda _: value


def _integral(expr: Expr) -> Formula | None:
    if expr.op != "integral":
        return None
    integrand, variable, low, high = expr.args
    if low.free or high.free or any(part.op in BINDERS and part.free for part in walk(integrand)):
        return None
    start, stop = float(ball(low)), float(ball(high))
    if not np.isfinite(start):
        return None
    constants = _outer_binders(integrand)
    values = [float(ball(part)) for part in constants]
    function = array_function(integrand, (X, variable, *constants))
    nodes, weights = _rule(start, stop)

    def integrate(x: Floats) -> Floats:
        flat, totals = x.reshape(-1, 1), np.empty(x.size)
        for first in range(0, x.size, _AT_ONCE):
            terms = function(flat[first : first + _AT_ONCE], nodes, *values) * weights
            fine, coarse = terms.sum(axis=1), 2 * terms[:, ::2].sum(axis=1)
            totals[first : first + _AT_ONCE] = np.where(abs(fine - coarse) <= _AGREEMENT * abs(fine), fine, np.nan)
        return totals.reshape(x.shape)

    return integrate


def _rule(start: float, stop: float) -> tuple[Floats, Floats]:
    t = np.arange(-_SPAN, _SPAN + _STEP / 2, _STEP)
    growth, speed = np.exp(np.pi * np.sinh(t)), _STEP * np.pi * np.cosh(t)
    if stop == np.inf:
        nodes, weights = start + np.sqrt(growth), np.sqrt(growth) * speed / 2
    else:
        nodes, weights = start + (stop - start) / (1 + 1 / growth), (stop - start) * speed * growth / (1 + growth) ** 2
    # Nodes that round onto an end, where the integrand may be singular, move just inside.
    return np.clip(nodes, np.nextafter(start, stop), np.nextafter(stop, start)), weights
