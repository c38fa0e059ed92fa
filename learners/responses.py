"""The best-responding retailer, and the table in which compiled code can read a best response."""

from bisect import bisect_left
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from learners.errors import LearnerError, finite
from learners.protocols import BestResponse, Floats


class PiecewisePolynomial:
    """A function of w, laid out as scipy's `PPoly`: piece i is Σ_k coefficients[k, i]·(w − breakpoints[i])^(degree−k).

    Unlike `PPoly`, a breakpoint belongs to the piece on its *left*: where a best response jumps down, the indifferent
    retailer orders the most. Beyond the ends the end values hold. Floats, arrays and compiled code give the same bits.
    """

    def __init__(self, breakpoints: ArrayLike, coefficients: ArrayLike) -> None:
        self.breakpoints: Floats = np.array(breakpoints, dtype=float)
        self.coefficients: Floats = np.array(coefficients, dtype=float, order="C")
        ends, table = self.breakpoints, self.coefficients
        if ends.ndim != 1 or len(ends) < 2 or not np.isfinite(ends).all() or not (np.diff(ends) > 0).all():
            raise LearnerError("breakpoints: must be two or more finite numbers, strictly rising")
        if table.ndim != 2 or table.shape[0] == 0 or table.shape[1] != len(ends) - 1:
            raise LearnerError(f"coefficients: must have shape (degree + 1, {len(ends) - 1}), not {table.shape}")
        if not np.isfinite(table).all():
            raise LearnerError("coefficients: must be finite")
        ends.flags.writeable = table.flags.writeable = False
        self._ends: list[float] = ends.tolist()
        self._pieces: list[list[float]] = table.T.tolist()

    @overload
    def __call__(self, w: float) -> float: ...
    @overload
    def __call__(self, w: Floats) -> Floats: ...
    def __call__(self, w: float | Floats) -> float | Floats:
        ends = self._ends
        if isinstance(w, float | int):
            w = min(max(w, ends[0]), ends[-1])
            piece = bisect_left(ends, w, 1) - 1
            offset, value = w - ends[piece], 0.0
            for coefficient in self._pieces[piece]:
                value = value * offset + coefficient
            return value
        w = np.clip(np.asarray(w, dtype=float), ends[0], ends[-1])
        pieces = np.searchsorted(self.breakpoints[1:-1], w)
        offsets, values = w - self.breakpoints[pieces], np.zeros_like(w)
        for row in self.coefficients:
            values = values * offsets + row[pieces]
        return values

    def __repr__(self) -> str:
        order, pieces = self.coefficients.shape
        return f"<PiecewisePolynomial of degree {order - 1}, {pieces} pieces on [{self._ends[0]}, {self._ends[-1]}]>"


class BestResponder:
    """The retailer of Theorems 2 to 4, who knows the law of (P, D) and orders BR(w) of equation (3).

    `best_response` is the function BR.
    """

    def __init__(self, best_response: BestResponse) -> None:
        self._best_response = best_response

    def propose(self, wholesale_price: float) -> float:
        return respond(self._best_response, wholesale_price)

    def observe(self, price: float, demand: float) -> None:
        """There is nothing left to learn."""


def respond(best_response: BestResponse, price: float) -> float:
    """BR(price), refused unless it is a finite number."""
    quantity = best_response(price)
    try:
        return finite("best_response", quantity)
    except LearnerError as error:
        raise LearnerError(f"{error}, at w = {price}") from None


def respond_to_all(best_response: BestResponse, prices: Floats, vectorized: bool) -> Floats:
    if not (vectorized or isinstance(best_response, PiecewisePolynomial)):
        return np.array([respond(best_response, price) for price in prices.tolist()])
    quantities = np.asarray(best_response(prices), dtype=float)
    if quantities.shape != prices.shape:
        raise LearnerError(f"best_response: must return one quantity for each price, not shape {quantities.shape}")
    if not np.isfinite(quantities).all():
        bad = np.argmin(np.isfinite(quantities))
        raise LearnerError(f"best_response: must be finite, not {quantities[bad]}, at w = {prices[bad]}")
    return quantities
