"""Adaptive tabulation: one loop that subdivides panels, and the two ways in which it fits polynomials on them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.polynomial import chebyshev, legendre

from analyzer.enclosures.budget import check_time
from analyzer.floats import EPSILON, Floats, Function, Mask
from analyzer.floats.cancellation import noise
from analyzer.floats.panels import Panels

Assess: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Mask]]
"""(left ends, right ends) -> a column of results for each panel, and which panels should be divided."""
Sample: TypeAlias = Callable[[Floats, Floats], Floats]
"""(the panels' left ends as a column, a row of offsets for each) -> the values at left + offset."""

ORDER = 16
_HALVINGS_AT_AN_END = 8
# A jump or a needle beyond the outermost node is seen only by a probe next to the edge.
_PROBES = np.array([-1 + 1e-9, 1 - 1e-9])
_NARROWEST = 16  # In steps between floats.
_SMALLEST = 1e-290
_MANY = 32


def refine(
    low: Floats, high: Floats, assess: Assess, most: int, *, parts: int = 2, singular_ends: bool = False
) -> tuple[Floats, Floats]:
    """Divide the rising panels [low, high] into `parts` until `assess` accepts them, or there are about `most`.

    Returns the left ends in rising order, and the columns that `assess` gave for them. Each call of `assess` gets the
    first parts of the panels that it has just refused, then their second parts, and so on. With `singular_ends`, a
    panel at either end of the range that has been refused three times is halved several times at once.
    """
    start, end, count = low[0], high[-1], len(low)
    kept: list[tuple[Floats, Floats]] = []
    while len(low):
        columns, again = assess(low, high)
        count += (parts - 1) * int(again.sum())
        again &= count <= most
        kept.append((low[~again], columns[:, ~again]))
        low, high = _divided(low[again], high[again], parts)
        for _ in range(_HALVINGS_AT_AN_END - 1 if singular_ends and len(kept) > 2 else 0):
            outer = ((low == start) | (high == end)) & (high - low > 1024 * EPSILON * high)
            if not outer.any():
                break
            lows, highs = _divided(low[outer], high[outer], 2)
            low, high, count = np.append(low[~outer], lows), np.append(high[~outer], highs), count + len(lows) // 2
    lows = np.concatenate([left for left, _ in kept])
    order = np.argsort(lows, kind="stable")
    return lows[order], np.hstack([columns for _, columns in kept])[:, order]


def _divided(low: Floats, high: Floats, parts: int) -> tuple[Floats, Floats]:
    inner = [low + (high - low) * (part / parts) for part in range(1, parts)]
    return np.concatenate([low, *inner]), np.concatenate([*inner, high])


@cache
def _interpolation(degree: int, closed: bool) -> tuple[Floats, Floats]:
    """Nodes in [-1, 1], with its ends if `closed` and else Gauss's, and the matrix from values there to a series."""
    nodes = chebyshev.chebpts2(degree + 1) if closed else legendre.leggauss(degree + 1)[0]
    return nodes, np.linalg.inv(chebyshev.chebvander(nodes, degree)).astype(float)


def _series(transform: Floats, values: Floats) -> Floats:
    # Taking out one value first keeps the rounding in proportion to the change across the panel.
    series = transform @ (values - values[:, -1:]).T
    series[0] += values[:, -1]
    return series


@dataclass(frozen=True)
class Goal:
    """Each panel's error is to be `tolerance` of the whole: of the area, or else of the height.

    The whole is at least `size`. Refinement ends early at `most` panels; the errors then say how far it got.
    """

    tolerance: float
    most: int
    by_area: bool
    size: float = 0.0


def fit(function: Function, edges: Floats, goal: Goal, must_stop: Callable[[], bool]) -> Panels:
    """A function of x >= 0 that may be singular at the rising `edges`, where it is never called."""
    nodes, transform = _interpolation(ORDER - 1, closed=False)
    shares, at_probes = (np.append(nodes, _PROBES) + 1) / 2, chebyshev.chebvander(_PROBES, ORDER - 1)
    area, narrowest = goal.size, (edges[1] - edges[0]) * 2.0**-70

    def assess(low: Floats, high: Floats) -> tuple[Floats, Mask]:
        nonlocal area
        width = high - low
        inset = np.minimum(8 * EPSILON * high, width / 4)[:, None]
        points = (low[:, None] + width[:, None] * shares).clip(low[:, None] + inset, high[:, None] - inset)
        points[low == 0, ORDER] = points[low == 0, 0]  # Formulas often lose all their digits next to zero.
        sampled = function(points.ravel()).reshape(points.shape)
        values = sampled[:, :ORDER]
        series = _series(transform, values)
        missed = np.abs(at_probes @ series - sampled[:, ORDER:].T)
        missed[0, low == 0] = 0
        errors = np.maximum(3.5 * np.abs(series[-2:]).sum(axis=0), missed.max(axis=0) / 8)
        height = np.abs(values).max(axis=1)
        rounding = 8 * EPSILON * (height + np.ptp(sampled, axis=1) * high / width)
        areas = np.abs(values) @ gauss_rule(ORDER)[1] * width
        allowed = goal.tolerance * ((area + areas.sum()) / width if goal.by_area else goal.size)
        again = (errors > np.maximum(allowed, rounding)) & (width > np.maximum(narrowest, 256 * EPSILON * high))
        again &= not must_stop()
        if again.sum() > _MANY:  # No halving helps where the formula cancels.
            # A jump looks like noise too, but at only one of two places.
            first, second = (noise(function, (low + share * width)[again]) for share in (0.113, 0.487))
            again[again] = errors[again] > np.minimum(first, second)
        area += areas[~again].sum()
        return np.vstack([series, errors + EPSILON * height]), again

    lows, columns = refine(edges[:-1], edges[1:], assess, goal.most, singular_ends=True)
    return Panels(np.append(lows, edges[-1]), columns[:-1], columns[-1])


@dataclass(frozen=True)
class Tolerance:
    """A panel may be off by `relative` of its largest value, plus `floor`.

    It may also be off by as much as moving its argument x by `shift`·(|x| + `origin`) would change it.
    """

    relative: float
    floor: float
    shift: float = 0.0
    origin: float = 0.0


def fit_monotone(sample: Sample, edges: Floats, degree: int, tolerance: Tolerance, most: int, parts: int = 2) -> Panels:
    """A monotone function between the rising `edges`. A panel that misses the tolerance holds a straight line.

    The nodes include each panel's ends, so no feature can hide between two of them: any narrow change leaves a step in
    the later values. For that reason it is safer to fit a cdf than its density.
    """
    nodes, transform = _interpolation(degree, closed=True)

    def assess(low: Floats, high: Floats) -> tuple[Floats, Mask]:
        width = high - low
        values = sample(low[:, None], width[:, None] * ((nodes + 1) / 2))
        series = _series(transform, values)
        size, change, far = np.abs(values).max(axis=1), np.ptp(values, axis=1), np.maximum(abs(low), abs(high))
        moved = tolerance.shift * (far + tolerance.origin) / width
        errors = np.abs(series[-3:]).sum(axis=0)
        good = errors <= tolerance.relative * size + tolerance.floor + moved * change
        narrow = width <= np.maximum(parts * _NARROWEST * np.spacing(far), _SMALLEST)
        # Drop what is only rounding, so that a straight line stays one.
        series[np.cumsum(np.abs(series[::-1]), axis=0)[::-1] <= 8 * np.spacing(size)] = 0.0
        series[:, ~good] = 0.0
        series[:2, ~good] = (values[~good, -1] + np.array([[1], [-1]]) * values[~good, 0]) / 2
        errors = np.where(good, np.minimum(errors, tolerance.relative * size), np.where(narrow, 0.0, change))
        return np.vstack([series, errors]), ~good & ~narrow

    lows, columns = refine(edges[:-1], edges[1:], assess, most, parts=parts)
    return Panels(np.append(lows, edges[-1]), columns[:-1], columns[-1])


def pointwise(value: Callable[[float, float], float]) -> Sample:
    """From a slow function of one left end and one offset."""

    def sample(lows: Floats, offsets: Floats) -> Floats:
        check_time()
        rows = zip(lows[:, 0].tolist(), offsets.tolist(), strict=True)
        return np.array([[value(left, offset) for offset in row] for left, row in rows])

    return sample


def distinct(points: Floats, keep: Floats | None = None, gap: float = 1e-13) -> Floats:
    """`points` and `keep` in rising order, less those of `points` that are only rounding errors from another."""
    points = np.unique(points)
    points = points[np.diff(points, prepend=-np.inf) > gap * np.abs(points)]
    if keep is None or not len(keep):
        return points
    keep = distinct(keep)
    after = np.searchsorted(keep, points)
    gaps = [np.abs(points - keep[side.clip(0, len(keep) - 1)]) for side in (after - 1, after)]
    return np.union1d(points[np.minimum(*gaps) > 1e-11 * np.abs(points)], keep)


@cache
def gauss_rule(order: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


@cache
def tanh_sinh_rule(step: float, span: float) -> tuple[Floats, Floats]:
    """Nodes and weights on [0, 1] that cope with a singularity at either end. Node i from the end is 1 - node i."""
    t = np.arange(-span, span + 1e-3, step)
    return 1 / (1 + np.exp(-np.pi * np.sinh(t))), step * np.pi * np.cosh(t) / (2 * np.cosh(np.pi / 2 * np.sinh(t))) ** 2
