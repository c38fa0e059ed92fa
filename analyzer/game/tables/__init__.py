"""h, the expected revenue and g in floating point, fast, for any Curve. No proof rests on them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from math import inf, isfinite
from typing import TypeVar, cast
from weakref import WeakKeyDictionary, ref

import numpy as np

from analyzer.algebra.expr import num
from analyzer.enclosures.budget import precision, time_limit
from analyzer.errors import CannotEnclose
from analyzer.floats import Floats, Function, Mask
from analyzer.game.curves import Curve
from analyzer.game.tables.reading import BITS, read
from analyzer.game.tables.response import ResponseTable
from learners import PiecewisePolynomial

__all__ = ["ResponseTable", "Tables", "tabulate"]

Values = TypeVar("Values", float, Floats)

_BUILD_SECONDS = 120.0
_ROUNDING = 1e-14
_MADE: WeakKeyDictionary[Curve, Tables] = WeakKeyDictionary()


def tabulate(curve: Curve) -> Tables:
    """The tables of a curve, made once for each. Raises CannotEnclose if h cannot be evaluated."""
    if curve not in _MADE:
        with time_limit(_BUILD_SECONDS):
            _MADE[curve] = Tables(curve)
    return _MADE[curve]


class Tables:
    """Each function takes a float or an array, in the model's own units, and returns the same. It pickles.

    h is within `accuracy` times E[P] of the curve's value at a quantity within 32 floats of q. That estimate is
    below 1e-12 for a rigorous curve and 1e-10 for a numerical one, unless h needs thousands of panels. g(w) is the
    order at a price that near w. In an unbounded tail, beyond where h falls to 1e-15·E[P], the curve itself is asked,
    a point at a time, for as long as it is alive in this process.
    """

    def __init__(self, curve: Curve) -> None:
        self.panels = table = read(curve)
        self.top = table.top
        self.accuracy = _ROUNDING + (4 * float(table.panels.errors.max()) / table.price if table.price else 0.0)
        self._curve: Callable[[], Curve | None] | None = ref(curve)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_curve": None}

    def h(self, q: Values) -> Values:
        """E[P 1{D > q}]."""
        return self._answer(q, self.panels.h, "h", lambda q, _: (q >= self.panels.reach) & (q < inf))

    def g(self, w: Values) -> Values:
        """The largest optimal order at the price w: 0 above E[P], `top` at w = 0, and inf below."""

        def order(prices: Floats) -> Floats:
            return np.where(prices < 0, inf, np.where(prices == 0, self.top, self.panels.g(prices)))

        return self._answer(w, order, "best_response", lambda w, q: (w > 0) & (q >= self.panels.reach))

    def best_response(self, low: float, high: float, price_unit: float, quantity_unit: float) -> PiecewisePolynomial:
        """g on the prices [low, high], which like the result are in the given units, about as accurately as `g`.

        If demand is unbounded, prices below 1e-12·high get the order at that price, which is finite.
        """
        return self.panels.best_response(low, high, price_unit, quantity_unit)

    def _answer(self, given: Values, tabled: Function, method: str, beyond: Callable[[Floats, Floats], Mask]) -> Values:
        points = np.asarray(given, dtype=float)
        flat = points.ravel()
        values = np.where(np.isnan(flat), np.nan, tabled(np.where(np.isnan(flat), 0.0, flat)))
        if self.panels.reach < self.top and (curve := self._curve and self._curve()):
            with precision(2 * BITS if curve.rigorous else BITS):
                for place in np.flatnonzero(beyond(flat, values)).tolist():
                    with suppress(CannotEnclose):
                        exact = getattr(curve, method)(num(Fraction(flat[place])))
                        if isfinite(float(exact)) and exact.rel_accuracy_bits() > 20:
                            values[place] = float(exact)
        return cast(Values, values.reshape(points.shape) if points.ndim else float(values[0]))
