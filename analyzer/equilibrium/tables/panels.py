"""h as polynomial panels, and what follows from them by calculus alone."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from analyzer.algebra.arrays import Floats
from analyzer.equilibrium.tables.fitting import Fit, Tolerance, constant, fit, joined, powers
from analyzer.equilibrium.tables.reading import Reading
from learners import PiecewisePolynomial

_TIE = 1 - 8 * np.finfo(float).eps  # A price this near a level of h is that level: the indifferent order the most.
_MOST_ITERATIONS = 64
_RESPONSE_DEGREE, _MOST_RESPONSE_PANELS = 10, 100_000
_LOWEST_PRICE = 1e-12


class Panels:
    """Plain arrays, cheap to pickle. Arguments are float arrays; h is taken as 0 beyond `reach`."""

    def __init__(self, reading: Reading) -> None:
        panels = reading.panels
        if not len(panels.lows):  # Demand is surely zero.
            panels = constant(np.zeros(1), np.full(1, np.finfo(float).tiny), np.zeros(1))
        self.price, self.top, self._cuts = reading.price, reading.top, reading.cuts
        self.reach = float(panels.highs[-1])
        self._lows, self._highs, self._series = panels.lows, panels.highs, panels.series
        self._halves = (panels.highs - panels.lows) / 2

    @cached_property
    def _slopes(self) -> Floats:
        return np.asarray(chebyshev.chebder(self._series), dtype=float)

    @cached_property
    def _areas(self) -> Floats:
        areas: Floats = chebyshev.chebint(self._series, lbnd=-1) * self._halves
        areas[0, 1:] += np.cumsum(areas.sum(axis=0))[:-1]
        return areas

    @cached_property
    def _starts(self) -> Floats:
        starts: Floats = np.minimum.accumulate(np.minimum(chebyshev.chebval(-1.0, self._series), self.price))
        return starts

    @cached_property
    def _ends(self) -> Floats:
        return np.minimum(self._series.sum(axis=0), self._starts)

    def _locate(self, q: Floats) -> tuple[Any, Floats]:
        q = np.clip(q, 0.0, self.reach)
        index = np.maximum(np.searchsorted(self._lows, q, side="right") - 1, 0)
        return index, (q - self._lows[index]) / self._halves[index] - 1

    def h(self, q: Floats) -> Floats:
        values = np.clip(_value(self._series, *self._locate(q)), 0.0, self.price)
        return np.where(q < 0, self.price, np.where(q >= self.reach, 0.0, values))

    def weight(self, q: Floats) -> Floats:
        index, t = self._locate(q)
        slopes = np.maximum(-_value(self._slopes, index, t) / self._halves[index], 0.0)
        return np.where((q < 0) | (q >= self.reach), 0.0, slopes)

    def revenue(self, q: Floats) -> Floats:
        index, t = self._locate(q)
        # Near zero, t cannot resolve q, but h is as good as constant.
        tiny = q < 1e-8 * self._halves[0]
        near = np.where(tiny, q, 0.0) * self.h(q / 2) if tiny.any() else 0.0
        return np.where(tiny, near, _value(self._areas, index, t))

    def g(self, w: Floats) -> Floats:
        count = np.searchsorted(-self._starts, -w * _TIE, side="right")
        index = np.maximum(count - 1, 0)
        orders = np.where(count > 0, self._highs[index], 0.0)
        inside = (count > 0) & (w > 0) & (self._ends[index] < w * _TIE)
        orders[inside] = self._solve(index[inside], w[inside])
        return orders

    def _solve(self, index: Any, w: Floats) -> Floats:
        """Newton's method in each price's panel, kept inside a bracket."""
        starts, ends = self._starts[index], self._ends[index]
        t = np.clip(2 * (starts - w) / (starts - ends) - 1, -1, 1)
        low, high, active = np.full(len(w), -1.0), np.ones(len(w)), np.flatnonzero(w < starts)
        for _ in range(_MOST_ITERATIONS):
            if not len(active):
                break
            now, panel = t[active], index[active]
            excess = _value(self._series, panel, now) - w[active]
            left, right = np.where(excess >= 0, now, low[active]), np.where(excess < 0, now, high[active])
            with np.errstate(all="ignore"):
                step = now - excess / _value(self._slopes, panel, now)
            met, fits = abs(excess) <= 2 * np.spacing(starts[active]), (left <= step) & (step <= right)
            t[active] = np.where(fits, step, np.where(met, now, (left + right) / 2))
            low[active], high[active] = left, right
            active = active[~met & (abs(t[active] - now) > 4e-16)]
        orders: Floats = self._lows[index] + (t + 1) * self._halves[index]
        return orders

    def best_response(self, low: float, high: float, price_unit: float, quantity_unit: float) -> PiecewisePolynomial:
        # Where demand is unbounded, so is the order as the price falls to zero.
        first = max(low, _LOWEST_PRICE * high) if self.top == np.inf else low
        at_cuts = np.isin(self._highs, self._cuts)
        levels = np.concatenate([self._ends[at_cuts], self._starts[np.append(True, at_cuts[:-1])]])
        levels = np.unique(levels / price_unit)
        levels = levels[(levels * _TIE > first) & (levels < high * _TIE)]
        levels = levels[np.diff(levels, prepend=-np.inf) > 2 * (1 - _TIE) * levels]
        # A jump moves right by a rounding error, so that a price exactly at its level gets the larger order.
        edges = np.concatenate([[first], levels / np.sqrt(_TIE), [high]])

        def order(w: Floats) -> Floats:
            return self.g(w.ravel() * price_unit).reshape(w.shape) / quantity_unit

        def sample(lows: Floats, offsets: Floats) -> Floats:
            values = order(lows + offsets)
            # The limit from the right, where a panel starts at a jump.
            jumps = np.isin(lows[:, 0], edges[:-1]) & (lows[:, 0] > 0)
            values[jumps, 0] = order(lows[jumps, 0] / _TIE**2)
            return values

        if len(self._series) == 1:
            panels = constant(edges[:-1], edges[1:], order((edges[:-1] + edges[1:]) / 2))
        else:
            dearest = self._starts[0] / price_unit
            typical = float(order(np.array([dearest / 2]))[0])
            # Only in an unbounded tail is h known to a relative accuracy.
            tolerance = Tolerance(1e-13, 1e-14 * typical, 1e-13, dearest / 16 if self.top < np.inf else 0.0)
            panels = fit(sample, edges, _RESPONSE_DEGREE, tolerance, _MOST_RESPONSE_PANELS + 8 * len(edges), parts=4)
        # The lowest price has a piece of its own, in case g jumps there.
        below = constant(np.array([first - high]), np.array([first]), order(np.array([first])))
        return _polynomial(joined([below, panels]))


def _polynomial(panels: Fit) -> PiecewisePolynomial:
    return PiecewisePolynomial(np.append(panels.lows, panels.highs[-1]), powers(panels))


def _value(series: Floats, index: Any, t: Floats) -> Floats:
    """Clenshaw's recurrence, with each point's own column of `series`."""
    later = current = np.zeros_like(t)
    for row in series[:0:-1]:
        later, current = current, row[index] + 2 * t * current - later
    value: Floats = series[0][index] + t * current - later
    return value
