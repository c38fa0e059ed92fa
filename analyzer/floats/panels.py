"""A function of one variable as a polynomial on each of a row of panels, and the calculus of such functions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from analyzer.floats import EPSILON, Floats, Indices, Mask

_MOST_NEWTON_STEPS = 64


@dataclass(frozen=True, eq=False)
class Panels:
    """Panel i lies between `edges` i and i + 1. Column i of `series` holds its Chebyshev coefficients.

    `errors` estimates the largest error on each panel.
    """

    edges: Floats
    series: Floats
    errors: Floats

    @staticmethod
    def constant(edges: ArrayLike, values: ArrayLike, error: float = 0.0) -> Panels:
        series = np.array(values, dtype=float, ndmin=2)
        return Panels(np.asarray(edges, dtype=float), series, np.full(series.size, error))

    @staticmethod
    def joined(runs: Sequence[Panels]) -> Panels:
        """From runs of panels that touch and rise, with no more coefficients than they use."""
        errors = np.concatenate([run.errors for run in runs])
        series, start = np.zeros((max(len(run.series) for run in runs), len(errors))), 0
        for run in runs:
            series[: len(run.series), start : start + len(run.errors)] = run.series
            start += len(run.errors)
        edges = np.concatenate([run.edges[:-1] for run in runs] + [runs[-1].edges[-1:]])
        return Panels(edges, series[: 1 + np.flatnonzero(series.any(axis=1)).max(initial=0)], errors)

    @cached_property
    def widths(self) -> Floats:
        return np.diff(self.edges)

    @cached_property
    def starts(self) -> Floats:
        """The value at the left end of each panel."""
        return (-1.0) ** np.arange(len(self.series)) @ self.series

    @cached_property
    def ends(self) -> Floats:
        return self.series.sum(axis=0)

    @cached_property
    def areas(self) -> Floats:
        even = np.arange(0, len(self.series), 2)
        return 1 / (1 - even**2) @ self.series[::2] * self.widths

    @cached_property
    def _slopes(self) -> Floats:
        return np.asarray(chebyshev.chebder(self.series), dtype=float)

    @cached_property
    def _antiderivatives(self) -> Floats:
        return chebyshev.chebint(self.series, lbnd=-1) * (self.widths / 2)

    @cached_property
    def _areas_before_and_from(self) -> tuple[Floats, Floats]:
        return np.append(0.0, np.cumsum(self.areas)), np.cumsum(self.areas[::-1])[::-1]

    def points(self, nodes: Floats) -> Floats:
        """A row of points for each panel, placed as `nodes` are in [-1, 1]."""
        return self.edges[:-1, None] + self.widths[:, None] * (nodes + 1) / 2

    def index(self, x: Floats) -> Indices:
        return np.searchsorted(self.edges[1:-1], x, side="right")

    def inside(self, x: Floats) -> Mask:
        return (self.edges[0] <= x) & (x < self.edges[-1])

    def _locate(self, x: Floats) -> tuple[Indices, Floats]:
        i = self.index(x)
        return i, 2 * (np.clip(x, self.edges[0], self.edges[-1]) - self.edges[i]) / self.widths[i] - 1

    def value(self, x: Floats) -> Floats:
        """The function, continued by its end values."""
        return _clenshaw(self.series, *self._locate(x))

    def slope(self, x: Floats) -> Floats:
        i, t = self._locate(x)
        return np.where(self.inside(x), 2 * _clenshaw(self._slopes, i, t) / self.widths[i], 0.0)

    def area_before(self, x: Floats) -> Floats:
        i, t = self._locate(x)
        return self._areas_before_and_from[0][i] + _clenshaw(self._antiderivatives, i, t)

    def area_after(self, x: Floats) -> Floats:
        i, t = self._locate(x)
        rest = self._areas_before_and_from[1][i] - _clenshaw(self._antiderivatives, i, t)
        return np.where(x < self.edges[-1], rest, 0.0)

    def times_x(self) -> Panels:
        # With t in [-1, 1] across a panel, t*T(0) = T(1) and t*T(k) = (T(k - 1) + T(k + 1))/2.
        padded = np.pad(self.series, ((0, 1), (0, 0)))
        times_t = np.zeros_like(padded)
        times_t[1:] += self.series / 2
        times_t[:-1] += padded[1:] / 2
        times_t[1] += self.series[0] / 2
        series = (self.edges[:-1] + self.widths / 2) * padded + self.widths / 2 * times_t
        return Panels(self.edges, series, self.errors * self.edges[1:])

    def jumps(self) -> Floats:
        """Where the function seems to jump: halving went on down to rounding error, or two panels disagree."""
        ends, noise = self.ends[:-1], 1e3 * (self.errors[:-1] + self.errors[1:])
        steps = np.abs(ends - self.starts[1:]) > 1e-9 * np.abs(ends) + noise
        thin = self.edges[1:][(self.widths < 1024 * EPSILON * self.edges[1:]) | np.append(steps, False)]
        return thin[np.diff(thin, prepend=0) > 1e-11 * thin]

    def falls_to(self, levels: Floats, index: Indices) -> Floats:
        """Where the function, which falls, meets each level in the given panel: Newton's method inside a bracket."""
        starts, ends = self.starts[index], self.ends[index]
        with np.errstate(all="ignore"):
            t = np.fmin(np.fmax(2 * (starts - levels) / (starts - ends) - 1, -1), 1)
            low, high, active = np.full(len(t), -1.0), np.ones(len(t)), np.flatnonzero(levels < starts)
            for _ in range(_MOST_NEWTON_STEPS):
                if not len(active):
                    break
                now, panel = t[active], index[active]
                excess = _clenshaw(self.series, panel, now) - levels[active]
                left, right = np.where(excess >= 0, now, low[active]), np.where(excess < 0, now, high[active])
                step = now - excess / _clenshaw(self._slopes, panel, now)
                met, fits = abs(excess) <= 2 * np.spacing(starts[active]), (left <= step) & (step <= right)
                t[active] = np.where(fits, step, np.where(met, now, (left + right) / 2))
                low[active], high[active] = left, right
                active = active[~met & (abs(t[active] - now) > 4e-16)]
        return self.edges[index] + (t + 1) * (self.widths[index] / 2)

    def powers(self) -> Floats:
        """The same polynomials in x less the panel's left end, highest power first."""
        count = len(self.series)
        if count == 1:
            return self.series
        change = np.zeros((count, count))
        for order in range(count):
            basis = np.polynomial.Chebyshev.basis(order, [0, 1]).convert(kind=np.polynomial.Polynomial)
            change[: order + 1, order] = basis.coef
        table = change @ self.series
        with np.errstate(all="ignore"):
            for order in range(1, count):
                table[order:] /= self.widths
        # A panel so narrow that its coefficients overflow holds its middle value.
        overflowed = ~np.isfinite(table).all(axis=0)
        table[:, overflowed] = 0.0
        table[0, overflowed] = self.series[0, overflowed]
        return table[::-1]


def _clenshaw(series: Floats, index: Indices, t: Floats) -> Floats:
    """The sum at each t of its own column of `series`."""
    later = current = np.zeros_like(t)
    twice = 2 * t
    for row in series[:0:-1]:
        later, current = current, row[index] + twice * current - later
    return series[0][index] + t * current - later
