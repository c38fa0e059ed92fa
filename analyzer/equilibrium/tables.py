"""h, -h', the expected revenue and g in floating point, fast, for any Curve. No proof rests on them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from analyzer.equilibrium.analysis import Curve

if TYPE_CHECKING:
    from learners import PiecewisePolynomial


class Tables:
    """Each function takes a float or an array, in the model's own units, and returns the same. It pickles."""

    top: float
    """The top of the support of demand; perhaps inf."""

    def h(self, q: Any) -> Any:
        """E[P 1{D > q}]."""

    def weight(self, q: Any) -> Any:
        """-h'(q), from the right; 0 on atoms and gaps."""

    def revenue(self, q: Any) -> Any:
        """E[P min(q, D)]."""

    def g(self, w: Any) -> Any:
        """The largest optimal order at the price w: 0 above E[P], and `top` at w = 0."""

    def best_response(self, low: float, high: float, price_unit: float, quantity_unit: float) -> PiecewisePolynomial:
        """g on the prices [low, high], which like the result are in the given units."""
        raise NotImplementedError


def tabulate(curve: Curve) -> Tables:
    """The tables of a curve, made once for each. Raises CannotEnclose if h cannot be evaluated."""
    raise NotImplementedError
