"""Minimise a function of one to three variables that are scaled to be of order 1."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations
from typing import TypeAlias

import numpy as np

from analyzer.data.result import Floats

Objective: TypeAlias = "Callable[[Floats], float]"


def simplex(objective: Objective, start: Floats, tolerance: float, size: float = 0.2) -> Floats:
    """Nelder and Mead's search, which bears kinks and infinite values."""
    from scipy.optimize import minimize

    corners = start + size * np.vstack([np.zeros(len(start)), np.eye(len(start))])
    options = {"initial_simplex": corners, "xatol": tolerance, "fatol": tolerance, "maxfev": 400 * len(start)}
    return minimize(objective, start, method="Nelder-Mead", options=options).x


def widths(objective: Objective, size: int) -> Floats:
    """For each variable, a unit of at most 1 over which the objective bends by little more than 1."""
    units, origin = np.ones(size), objective(np.zeros(size))
    for index, axis in enumerate(np.eye(size) / 5):
        while units[index] > 1e-15 and np.isfinite(origin):
            if objective(units[index] * axis) + objective(-units[index] * axis) - 2 * origin < 1:
                break
            units[index] /= 4
    return units


def _step(noise: float) -> float:
    """For finite differences of an objective with errors of the size `noise`."""
    return min(max(1e-3, noise ** (1 / 3)), 0.2)


def newton(objective: Objective, point: Floats, noise: float) -> tuple[Floats, Floats] | None:
    """Polish a nearby minimum. Also gives axes along which the Hessian is the identity; None if there is no minimum."""
    h = _step(noise)
    axes = np.eye(len(point))
    for attempt in range(12):
        value = objective(point)
        slope, curvature = _derivatives(objective, point, value, axes, h)
        if not np.isfinite(curvature).all():
            axes = axes / 100
            continue
        sizes, directions = np.linalg.eigh(curvature)
        whitening = directions / np.sqrt(np.clip(np.abs(sizes), 1e-6, None))
        axes, step = axes @ whitening, whitening.T @ slope
        if sizes[0] > 0.5 and sizes[-1] < 2 and np.abs(step).max() < h / 10:
            return _chord(objective, point - axes @ step, axes, h, accurate=True), axes
        for fraction in (1, 0.3, 0.1, 0.01) if attempt else ():
            if objective(point - fraction * axes @ step) < value:
                point = point - fraction * axes @ step
                break
    return None


def follow(objective: Objective, point: Floats, axes: Floats, noise: float) -> Floats | None:
    """The minimum of an objective close to the one that gave `point` and `axes`, to about four digits."""
    for _ in range(20):
        before, point = point, _chord(objective, point, axes, _step(noise), accurate=False)
        moved = np.abs(np.linalg.solve(axes, point - before)).max()
        if not moved < 1:
            return None
        if moved < _step(noise) / 5:
            return point
    return None


def _chord(objective: Objective, point: Floats, axes: Floats, h: float, *, accurate: bool) -> Floats:
    def slope(step: float) -> Floats:
        return np.array([objective(point + axis) - objective(point - axis) for axis in step * axes.T]) / (2 * step)

    return point - axes @ ((4 * slope(h) - slope(2 * h)) / 3 if accurate else slope(h))


def _derivatives(objective: Objective, point: Floats, value: float, axes: Floats, h: float) -> tuple[Floats, Floats]:
    steps = axes * h
    up, down = (np.array([objective(point + sign * step) for step in steps.T]) - value for sign in (1, -1))
    curvature = np.diag(up + down)
    for i, j in combinations(range(len(point)), 2):
        both = steps[:, i] + steps[:, j]
        along = objective(point + both) + objective(point - both) - 2 * value
        curvature[i, j] = curvature[j, i] = (along - curvature[i, i] - curvature[j, j]) / 2
    return (up - down) / (2 * h), curvature / h**2
