"""A function of one variable as polynomials on adaptively chosen panels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from analyzer.equilibrium.numerical.arrays import Array, Function
from analyzer.equilibrium.numerical.clock import Clock

ORDER = 16
EPSILON = 2.3e-16
_HALVINGS_AT_AN_END = 8
NODES, WEIGHTS = legendre.leggauss(ORDER)
_TO_COEFFICIENTS = np.linalg.inv(legendre.legvander(NODES, ORDER - 1)).T
# A jump or a needle beyond the outermost node is seen only by a probe next to the edge.
_PROBES = np.array([-1 + 1e-9, 1 - 1e-9])
_AT_PROBES = legendre.legvander(_PROBES, ORDER - 1).T


@dataclass(frozen=True, eq=False)
class Panels:
    """Panel i lies between edges i and i + 1 and has Legendre `coefficients` and an estimated largest error."""

    edges: Array
    coefficients: Array
    errors: Array

    @classmethod
    def flat(cls, low: float, high: float, value: float = 0.0, error: float = 0.0) -> Panels:
        return cls(np.array([low, high]), value * np.eye(1, ORDER), np.array([error]))

    @classmethod
    def joined(cls, runs: Sequence[Panels]) -> Panels:
        """From runs of panels that touch and rise."""
        edges = np.concatenate([run.edges[:-1] for run in runs] + [runs[-1].edges[-1:]])
        return cls(edges, np.vstack([run.coefficients for run in runs]), np.concatenate([run.errors for run in runs]))

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.edges)

    @cached_property
    def areas(self) -> Array:
        return self.widths * self.coefficients[:, 0]

    @cached_property
    def _slopes(self) -> Array:
        return legendre.legder(self.coefficients, axis=1) * (2 / self.widths[:, None])

    @cached_property
    def _primitives(self) -> Array:
        return legendre.legint(self.coefficients, lbnd=-1, axis=1) * (self.widths[:, None] / 2)

    def points(self, nodes: Array = NODES) -> Array:
        """A row of points for each panel, placed as `nodes` are in [-1, 1]."""
        return self.edges[:-1, None] + self.widths[:, None] * (nodes + 1) / 2

    def jumps(self) -> Array:
        """Jumps that no formula announced: where halving went on down to rounding error, or two panels disagree."""
        ends, starts = self.coefficients.sum(axis=1), self.coefficients @ (-1.0) ** np.arange(ORDER)
        steps = np.abs(ends[:-1] - starts[1:]) > 1e-9 * np.abs(ends[:-1]) + 1e3 * (self.errors[:-1] + self.errors[1:])
        thin = self.edges[1:][(self.widths < 1024 * EPSILON * self.edges[1:]) | np.append(steps, False)]
        return thin[np.diff(thin, prepend=0) > 1e-11 * thin]

    def index(self, x: Array) -> Array:
        return (np.searchsorted(self.edges, x, side="right") - 1).clip(0, len(self.errors) - 1)

    def _sum(self, series: Array, x: Array) -> Array:
        i = self.index(x)
        place = (2 * (x - self.edges[i]) / self.widths[i] - 1).clip(-1, 1)
        return legendre.legval(place, series[i].T, tensor=False)

    def inside(self, x: Array) -> Array:
        return (self.edges[0] <= x) & (x < self.edges[-1])

    def value(self, x: Array) -> Array:
        """The function, continued by its end values."""
        return self._sum(self.coefficients, x)

    def slope(self, x: Array) -> Array:
        return self._sum(self._slopes, x) * self.inside(x)

    def area_before(self, x: Array) -> Array:
        return (np.cumsum(self.areas) - self.areas)[self.index(x)] + self._sum(self._primitives, x)

    def area_after(self, x: Array) -> Array:
        rest = np.cumsum(self.areas[::-1])[::-1][self.index(x)] - self._sum(self._primitives, x)
        return np.where(x < self.edges[-1], rest, 0.0)

    def times_x(self) -> Panels:
        values = (self.coefficients @ legendre.legvander(NODES, ORDER - 1).T) * self.points()
        return Panels(self.edges, values @ _TO_COEFFICIENTS, self.errors * self.edges[1:])


@dataclass(frozen=True)
class Goal:
    """Each panel's error is to be `tolerance` of the whole: of the area, or else of the height.

    The whole is at least `size`. Refinement ends early at `most` panels; the errors then say how far it got.
    """

    tolerance: float
    most: int
    by_area: bool
    size: float = 0.0


def fit(function: Function, edges: Array, goal: Goal, clock: Clock) -> Panels:
    """Halve the panels between the rising `edges` until `goal` is met. `function` is never called at an edge."""
    low, high = edges[:-1], edges[1:]
    kept: list[tuple[Array, Array, Array]] = []
    area, panels, narrowest = goal.size, 0, (edges[1] - edges[0]) * 2.0**-70
    while len(low):
        clock.check()
        width = high - low
        points = low[:, None] + width[:, None] * (np.concatenate([NODES, _PROBES]) + 1) / 2
        inset = np.minimum(8 * EPSILON * high, width / 4)[:, None]
        points = points.clip(low[:, None] + inset, high[:, None] - inset)
        points[low == 0, ORDER] = points[low == 0, 0]  # Formulas often lose all their digits next to zero.
        sampled = function(points.ravel()).reshape(points.shape)
        values = sampled[:, :ORDER]
        coefficients = values @ _TO_COEFFICIENTS
        missed = np.abs(coefficients @ _AT_PROBES - sampled[:, ORDER:])
        missed[low == 0, 0] = 0
        errors = np.maximum(np.abs(coefficients[:, -2:]).sum(axis=1), missed.max(axis=1) / 8)
        height = np.abs(values).max(axis=1)
        rounding = 8 * EPSILON * (height + np.ptp(sampled, axis=1) * high / width)
        areas = np.abs(values) @ WEIGHTS * width / 2
        allowed = goal.tolerance * ((area + areas.sum()) / width if goal.by_area else goal.size)
        again = (errors > np.maximum(allowed, rounding)) & (width > np.maximum(narrowest, 256 * EPSILON * high))
        if panels + len(low) + again.sum() > goal.most or clock.hurried:
            again[:] = False
        kept.append((low[~again], coefficients[~again], (errors + EPSILON * height)[~again]))
        area, panels = area + areas[~again].sum(), panels + int((~again).sum())
        low, high = _halved(low[again], high[again], edges if len(kept) > 2 else None)
    starts, coefficients, errors = (np.concatenate(part) for part in zip(*kept, strict=True))
    order = np.argsort(starts)
    return Panels(np.append(starts[order], edges[-1]), coefficients[order], errors[order])


def _halved(low: Array, high: Array, edges: Array | None) -> tuple[Array, Array]:
    """Each panel in two. One that still fails at an end of `edges` is singular there, and is halved several times."""
    lows, highs = [], []
    for _ in range(1 if edges is None else _HALVINGS_AT_AN_END):
        middle = (low + high) / 2
        low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
        again = np.zeros(len(low), bool) if edges is None else (low == edges[0]) | (high == edges[-1])
        again &= high - low > 1024 * EPSILON * high
        lows.append(low[~again])
        highs.append(high[~again])
        low, high = low[again], high[again]
    return np.concatenate([*lows, low]), np.concatenate([*highs, high])


def distinct(points: Array, keep: Array | None = None) -> Array:
    """`points` and `keep` in rising order, less those of `points` that are only rounding errors from another."""
    points = np.unique(points)
    points = points[np.diff(points, prepend=-np.inf) > 1e-13 * np.abs(points)]
    if keep is None or not len(keep):
        return points
    keep = distinct(keep)
    after = np.searchsorted(keep, points)
    gaps = [np.abs(points - keep[side.clip(0, len(keep) - 1)]) for side in (after - 1, after)]
    return np.union1d(points[np.minimum(*gaps) > 1e-11 * np.abs(points)], keep)
