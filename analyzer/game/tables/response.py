"""h as polynomial panels, and what follows from them by calculus alone."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analyzer.floats import Floats
from analyzer.floats.panels import Panels
from analyzer.floats.tabulation import Tolerance, fit_monotone
from learners import PiecewisePolynomial

_TIE = 1 - 8 * np.finfo(float).eps  # A price this near a level of h is that level: the indifferent order the most.
_RESPONSE_DEGREE, _MOST_RESPONSE_PANELS = 10, 100_000
_LOWEST_PRICE = 1e-12


@dataclass(frozen=True, eq=False)
class ResponseTable:
    """The `panels` of h, E[P], the `top` of the support, and the `cuts` where h jumps or changes its formula.

    Plain arrays, cheap to pickle. Arguments are float arrays; h is taken as 0 beyond `reach`.
    """

    panels: Panels
    price: float
    top: float
    cuts: Floats

    @property
    def reach(self) -> float:
        return float(self.panels.edges[-1])

    @cached_property
    def _starts(self) -> Floats:
        return np.minimum.accumulate(np.minimum(self.panels.starts, self.price))

    @cached_property
    def _ends(self) -> Floats:
        return np.minimum(self.panels.ends, self._starts)

    def h(self, q: Floats) -> Floats:
        values = np.clip(self.panels.value(q), 0.0, self.price)
        return np.where(q < 0, self.price, np.where(q >= self.reach, 0.0, values))

    def revenue(self, q: Floats) -> Floats:
        """E[P min(q, D)], to within q times the error of h."""
        # Near zero, a panel cannot resolve q, but h is as good as constant.
        tiny = q < 5e-9 * self.panels.widths[0]
        near = np.where(tiny, q, 0.0) * self.h(q / 2) if tiny.any() else 0.0
        return np.where(tiny, near, self.panels.area_before(q))

    def g(self, w: Floats) -> Floats:
        count = np.searchsorted(-self._starts, -w * _TIE, side="right")
        index = np.maximum(count - 1, 0)
        orders = np.where(count > 0, self.panels.edges[count], 0.0)
        inside = (count > 0) & (w > 0) & (self._ends[index] < w * _TIE)
        orders[inside] = self.panels.falls_to(w[inside], index[inside])
        return orders

    def best_response(self, low: float, high: float, price_unit: float, quantity_unit: float) -> PiecewisePolynomial:
        # Where demand is unbounded, so is the order as the price falls to zero.
        first = max(low, _LOWEST_PRICE * high) if self.top == np.inf else low
        at_cuts = np.isin(self.panels.edges[1:], self.cuts)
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

        if len(self.panels.series) == 1:
            panels = Panels.constant(edges, order((edges[:-1] + edges[1:]) / 2))
        else:
            dearest = self._starts[0] / price_unit
            typical = float(order(np.array([dearest / 2]))[0])
            # Only in an unbounded tail is h known to a relative accuracy.
            tolerance = Tolerance(1e-13, 1e-14 * typical, 1e-13, dearest / 16 if self.top < np.inf else 0.0)
            most = _MOST_RESPONSE_PANELS + 8 * len(edges)
            panels = fit_monotone(sample, edges, _RESPONSE_DEGREE, tolerance, most, parts=4)
        # The lowest price has a piece of its own, in case g jumps there.
        panels = Panels.joined([Panels.constant([first - high, first], order(np.array([first]))), panels])
        return PiecewisePolynomial(panels.edges, panels.powers())
