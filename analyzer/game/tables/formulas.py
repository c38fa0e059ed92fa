"""A formula in x on arrays, with its definite integrals done by tanh-sinh quadrature."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from analyzer.algebra.expr import Expr, X
from analyzer.enclosures.balls import ball
from analyzer.floats import Floats
from analyzer.floats.evaluation import Argument, ArrayFunction, outermost
from analyzer.floats.extended import Extended
from analyzer.floats.tabulation import tanh_sinh_rule

Formula = Callable[..., Floats]

_SPAN = 4.0
_STEPS = (1 / 16, 1 / 64, 1 / 256, 1 / 1024)  # Nested integrals can afford only the first two.
_AGREEMENT = 1e-13
_AT_ONCE = 256
_UNDERFLOW = 1e-290


def float_formula(expr: Expr, variables: tuple[Expr, ...] = (X,)) -> Formula | None:
    """A function of `variables` that gives nan where a quadrature does not settle. None if `expr` does not suit it."""
    inner = outermost(expr)
    constants = {part: _constant(part) for part in inner if not part.free}
    integrals = {part: integral for part in inner if part.free and (integral := _integral(part, variables))}
    if len(constants) + len(integrals) < len(inner):
        return None
    outer = ArrayFunction(expr, (*variables, *constants, *integrals))

    def formula(*values: Floats) -> Floats:
        known, totals = [*values, *constants.values()], [integral(*values) for integral in integrals.values()]
        result = outer(*known, *totals)
        if any((abs(total) < _UNDERFLOW).any() for total in totals):  # A huge factor may bring what was lost back.
            raised = outer(*known, *[np.where(abs(total) < _UNDERFLOW, _UNDERFLOW, total) for total in totals])
            return np.where(abs(raised - result) <= 1e-16 * abs(result) + 1e-200, result, np.nan)
        return result

    return formula


def _constant(expr: Expr) -> Argument:
    value = ball(expr)
    if 1e-300 < abs(float(value)) < 1e300 or not value.is_finite():
        return float(value)
    mantissa, exponent = value.mid().man_exp()
    bits = mantissa.bit_length()
    return Extended.of(int(mantissa) / 2**bits, binary=float(exponent + bits))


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
    is_single = len(variables) == 1 and not any(part.free for part in outermost(integrand))
    rules = [_rule(start, stop, step) for step in (_STEPS if is_single else _STEPS[:2])]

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
                    totals[rows] = np.where(abs(fine - coarse) <= _AGREEMENT * abs(fine) + _UNDERFLOW, fine, np.nan)
        return totals.reshape(arrays[0].shape)

    return integrate


def _rule(start: float, stop: float, step: float) -> tuple[Floats, Floats]:
    shares, weights = tanh_sinh_rule(step, _SPAN)
    if stop == np.inf:  # x = start + sqrt(s/(1 - s))
        offsets = np.sqrt(shares / shares[::-1])
        nodes, weights = start + offsets, weights * offsets / (2 * shares * shares[::-1])
    else:
        nodes, weights = start + (stop - start) * shares, (stop - start) * weights
    # Nodes that round onto an end, where the integrand may be singular, move just inside.
    return np.clip(nodes, np.nextafter(start, stop), np.nextafter(stop, start)), weights
