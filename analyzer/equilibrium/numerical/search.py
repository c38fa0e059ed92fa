"""Where a formula needs attention, and searches for zeros, maxima and limits in floating point."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from analyzer.algebra.expr import ONE, PI, Expr
from analyzer.algebra.functions import call
from analyzer.equilibrium.numerical.arrays import Array, Function


@dataclass(frozen=True)
class Features:
    """A formula may jump, bend or blow up at a zero of a `switch`, and have a needle at a zero of a `centre`.

    It may also have one at a maximum of an `exponent`.
    """

    switches: tuple[Expr, ...]
    centres: tuple[Expr, ...]
    exponents: tuple[Expr, ...]


def features(*formulas: Expr) -> Features:
    switches: list[Expr] = []
    exponents: list[Expr] = []
    centres, seen, waiting = [], set(), list(formulas)
    while waiting:
        part = waiting.pop()
        if part in seen or part.op == "integral" or not part.free:
            continue
        seen.add(part)
        op, args = part.op, part.args
        waiting += args
        if op in ("lt", "le", "min", "max"):
            switches += [left - right for left, right in combinations(args, 2)]
        elif op in ("abs", "sign", "log"):
            switches.append(args[0])
        elif op in ("asin", "acos", "atanh"):
            switches += [args[0] - ONE, args[0] + ONE]
        elif op in ("floor", "tan"):
            switches.append(call("sin", PI * args[0]) if op == "floor" else call("cos", args[0]))
        elif op == "pow" and not (args[1].is_integer and args[1].value > 0):
            switches += [] if args[0].op == "integral" else args[:1]
        elif op in ("pow", "erf", "erfc", "tanh", "cosh", "atan", "exp") and not _waves(args[0]):
            centres.append(args[0])
            exponents += args if op == "exp" else ()
    return Features(*(tuple(dict.fromkeys(found)) for found in (switches, centres, exponents)))


def _waves(expr: Expr) -> bool:
    return bool(expr.free) and (expr.op in ("sin", "cos", "besselj", "floor") or any(map(_waves, expr.args)))


def bisect(function: Function, low: Array, high: Array) -> Array:
    """For each bracket, a point where `function` changes sign, to rounding error."""
    at_low, at_high = function(low), function(high)
    guess = np.nan_to_num(low - at_low * (high - low) / (at_high - at_low))
    nudge = 4e-16 * np.abs(guess)
    if np.all((low <= guess) & (guess <= high) & (function(guess - nudge) * function(guess + nudge) <= 0)):
        return guess
    for _ in range(60):
        middle = (low + high) / 2
        same = np.sign(function(middle)) == np.sign(at_low)
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return high


def zeros(function: Function, grid: Array) -> Array:
    """The points where `function` changes sign, as far as the rising `grid` shows."""
    values = function(grid)
    signed = np.abs(values) > 0
    grid, signs = grid[signed], np.sign(values[signed])
    changes = np.flatnonzero(signs[:-1] != signs[1:])
    return bisect(function, grid[changes], grid[changes + 1]) if len(changes) else np.empty(0)


def summits(function: Function, grid: Array, most: int) -> Array:
    """The places of the `most` highest local maxima of `function` inside the rising `grid`, refined."""
    values = np.nan_to_num(function(grid), nan=-np.inf, neginf=-np.inf)
    tops = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1
    tops = tops[np.argsort(-values[tops])[:most]]
    low, high, rows = grid[tops - 1], grid[tops + 1], np.arange(len(tops))
    for _ in range(12 if len(tops) else 0):
        points = np.linspace(low, high, 17, axis=1)
        best = np.nan_to_num(function(points.ravel()), nan=-np.inf).reshape(points.shape).argmax(axis=1).clip(1, 15)
        low, high = points[rows, best - 1], points[rows, best + 1]
    return (low + high) / 2


def highest(function: Function, grid: Array) -> tuple[float, float]:
    """The place and the value of the largest value of `function` that a refined search of `grid` meets."""
    points = np.concatenate([grid, summits(function, grid, 8)])
    values = np.nan_to_num(function(points), nan=-np.inf, posinf=np.inf)
    return float(points[values.argmax()]), float(values.max())


def limit(sums: Sequence[Any]) -> tuple[Any, Any]:
    """The limit of a sequence whose error is a sum of geometric terms, and an estimate of what error is left.

    This is Wynn's epsilon algorithm, on floats or mpmath numbers; the column that has settled best is used.
    """
    column, before = list(sums), [0] * len(sums)
    best = column[-1], 100 * abs(column[-1] - column[0])
    for index in range(len(sums) - 2):
        spread = 3 * (abs(column[-1] - column[-2]) + abs(column[-2] - column[-3]))
        if index % 2 == 0 and spread < best[1]:
            best = column[-1], spread
        steps = [column[i + 1] - column[i] for i in range(len(column) - 1)]
        if not all(steps):
            break
        column, before = [before[i + 1] + 1 / step for i, step in enumerate(steps)], column
    return best
