"""Searches for zeros, maxima and limits. Each works on many brackets at once, with few calls of its function."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from analyzer.floats import Floats, Function, Mask

if TYPE_CHECKING:
    from mpmath import mpf

_GRID = np.linspace(0, 1, 33)


def _ordered(bits: NDArray[np.int64]) -> NDArray[np.int64]:
    """Turns the bits of floats into integers in the same order, and back."""
    return bits ^ ((bits >> 63) & (2**63 - 1))


def last_true(holds: Callable[[Floats], Mask], low: Floats, high: Floats) -> Floats:
    """In each bracket, the float after which `holds` turns false, or else `low`. Halving bits spans every scale."""
    left, right = _ordered(low.view(np.int64)), _ordered(high.view(np.int64))
    while ((middle := (left & right) + ((left ^ right) >> 1)) > left).any():  # Their mean, without overflow.
        good = holds(_ordered(middle).view(np.float64))
        left, right = np.where(good, middle, left), np.where(good, right, middle)
    return _ordered(left).view(np.float64)


def bisect(function: Function, low: Floats, high: Floats) -> Floats:
    """For each bracket, a point where `function` changes sign, to rounding error."""
    at_low, at_high = function(low), function(high)
    guess = np.nan_to_num(low - at_low * (high - low) / (at_high - at_low))
    nudge = 4e-16 * np.abs(guess)
    if np.all((low <= guess) & (guess <= high) & (function(guess - nudge) * function(guess + nudge) <= 0)):
        return guess
    return np.nextafter(last_true(lambda x: np.sign(function(x)) == np.sign(at_low), low, high), high)


def zeros(function: Function, grid: Floats) -> Floats:
    """The points where `function` changes sign, as far as the rising `grid` shows."""
    values = function(grid)
    signed = np.abs(values) > 0
    grid, signs = grid[signed], np.sign(values[signed])
    changes = np.flatnonzero(signs[:-1] != signs[1:])
    return bisect(function, grid[changes], grid[changes + 1]) if len(changes) else np.empty(0)


def maximise(function: Function, low: Floats, high: Floats, rounds: int = 9) -> tuple[Floats, Floats]:
    """The place and the value of a maximum in each bracket. Each round narrows the brackets 16 times.

    `function` gets equally many points of every bracket, in the brackets' order. It may jump, or give nan.
    """
    rows = np.arange(len(low))
    if not len(rows):
        return low, low
    for _ in range(rounds):
        points = low[:, None] + (high - low)[:, None] * _GRID
        values = np.fmax(function(points.ravel()), -np.inf).reshape(points.shape)
        best = values.argmax(axis=1)
        low, high = points[rows, np.maximum(best - 1, 0)], points[rows, np.minimum(best + 1, len(_GRID) - 1)]
    return points[rows, best], values[rows, best]


def _peaks(function: Function, grid: Floats, values: Floats, most: int, rounds: int) -> tuple[Floats, Floats]:
    tops = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1
    tops = tops[np.argsort(-values[tops])[:most]]
    return maximise(function, grid[tops - 1], grid[tops + 1], rounds)


def local_maxima(function: Function, grid: Floats, most: int) -> Floats:
    """The places of the `most` highest local maxima of `function` inside the rising `grid`, refined."""
    return _peaks(function, grid, np.fmax(function(grid), -np.inf), most, 9)[0]


def maximum(function: Function, grid: Floats, rounds: int = 9) -> tuple[float, float]:
    """The place and the value of the largest value of `function` that a refined search of `grid` meets."""
    values = np.fmax(function(grid), -np.inf)
    points, values = np.hstack([(grid, values), _peaks(function, grid, values, 8, rounds)])
    return float(points[values.argmax()]), float(values.max())


def extrapolate(sums: Sequence[float | mpf]) -> tuple[float | mpf, float | mpf]:
    """The limit of a sequence whose error is a sum of geometric terms, and an estimate of what error is left.

    This is Wynn's epsilon algorithm, on floats or mpmath numbers; the column that has settled best is used.
    """
    column, before = list(sums), [0.0] * len(sums)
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
