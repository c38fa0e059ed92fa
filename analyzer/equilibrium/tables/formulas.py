"""A formula in x on arrays, with its definite integrals done by tanh-sinh quadrature."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from analyzer.algebra.arrays import Floats, array_function
from analyzer.algebra.expr import Expr, X
from analyzer.enclosures.balls import ball
from analyzer.enclosures.tape import BINDERS

Formula = Callable[..., Floats]

_SPAN = 4.0
_STEPS = (1 / 16, 1 / 64)
_AGREEMENT = 1e-13
_AT_ONCE = 256


def float_formula(expr: Expr, variables: tuple[Expr, ...] = (X,)) -> Formula | None:
    """A function of `variables` that gives nan where a quadrature does not settle. None if `expr` does not suit it."""
    inner = _outer_binders(expr)
    parts = [_integral(part, variables) if part.free else _constant(part) for part in inner]
    known = [part for part in parts if part is not None]
    if len(known) < len(parts):
        return None
    outer = array_function(expr, (*variables, *inner))
    return lambda *values: outer(*values, *[part(*values) for part in known])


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
    return lambda *_: value


def _integral(expr: Expr, variables: tuple[Expr, ...]) -> Formula | None:
    if expr.op != "integral":
        return None
    integrand, variable, low, high = expr.args
    if low.free or high.free or variable in variables:
        return None
    start, stop = float(ball(low)), float(ball(high))
    function = float_formula(integrand, (*variables, variable))
    if function is None or not np.isfinite(start):
        return None
    rules = [_rule(start, stop, step) for step in _STEPS]

    def integrate(*values: Floats) -> Floats:
        arrays = np.broadcast_arrays(*values)
        columns, totals = [array.reshape(-1, 1) for array in arrays], np.full(arrays[0].size, np.nan)
        for nodes, weights in rules:
            unsettled = np.flatnonzero(np.isnan(totals))
            for first in range(0, len(unsettled), _AT_ONCE):
                rows = unsettled[first : first + _AT_ONCE]
                with np.errstate(all="ignore"):
                    terms = function(*[column[rows] for column in columns], nodes) * weights
                    fine, coarse = terms.sum(axis=1), 2 * terms[:, ::2].sum(axis=1)
                    totals[rows] = np.where(abs(fine - coarse) <= _AGREEMENT * abs(fine) + 1e-290, fine, np.nan)
        return totals.reshape(arrays[0].shape)

    return integrate


def _rule(start: float, stop: float, step: float) -> tuple[Floats, Floats]:
    t = np.arange(-_SPAN, _SPAN + step / 2, step)
    growth, speed = np.exp(np.pi * np.sinh(t)), step * np.pi * np.cosh(t)
    if stop == np.inf:
        nodes, weights = start + np.sqrt(growth), np.sqrt(growth) * speed / 2
    else:
        nodes, weights = start + (stop - start) / (1 + 1 / growth), (stop - start) * speed * growth / (1 + growth) ** 2
    # Nodes that round onto an end, where the integrand may be singular, move just inside.
    return np.clip(nodes, np.nextafter(start, stop), np.nextafter(stop, start)), weights
