"""h and g on floats and arrays."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import partial
from math import inf, isfinite, isnan, nan
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from flint import arb

from analyzer.algebra.expr import ZERO, Expr, num
from analyzer.enclosures.balls import ball
from analyzer.enclosures.budget import precision, time_limit
from analyzer.errors import CannotEnclose, InputError
from analyzer.game.curves import Curve
from analyzer.game.objective import Objective, Survival
from analyzer.game.reduced_form import ReducedForm

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from analyzer.floats import Floats

Argument: TypeAlias = "float | ArrayLike"

_FLOAT_BITS, _SECONDS_EACH = 53, 20.0
_WORKING_BITS = (90, 360, 1440)
_WORTH_A_TABLE = 64
_ROUNDING = 2.0**-50


def best_response(game: ReducedForm[Curve], w: Any) -> Any:
    """The retailer's order under the game's terms."""
    if game.contract.unsold_value is ZERO:
        return evaluate(game.retailer, "g", w, inf)
    import numpy as np

    def order(price: Any) -> float:
        return _at_point(lambda exact: ball(game.order_at(exact)), price)

    if isinstance(w, Real) and isfinite(w):
        return order(w)
    prices = _floats(w, "w")
    above = np.asarray(prices - float(ball(game.contract.unsold_value)))
    if prices.size <= _WORTH_A_TABLE and np.isfinite(prices).all():
        orders = np.reshape([order(price) for price in prices.ravel().tolist()], prices.shape)
        return orders if prices.ndim else float(orders)
    # The subtraction must not round a price up, past the highest one at which an atom is ordered.
    with np.errstate(invalid="ignore"):
        lowered = np.maximum(above - _ROUNDING * np.maximum(abs(prices), above), 0)
    return evaluate(game.retailer, "g", np.where((above > 0) & (above < inf), lowered, above), inf)


def supplier_profit(game: ReducedForm[Curve], w: Any, cost: float) -> Any:
    import numpy as np

    order, prices = best_response(game, w), _floats(w, "w")
    if game.contract.has_transfers:
        # What a unit that stays unsold costs the supplier. It gives an unlimited order's profit its sign.
        cost += float(ball(game.contract.unsold_value - game.contract.salvage))
    with np.errstate(invalid="ignore"):
        profit = np.array(Objective(np.array(cost), Survival.of(None)).profit_at(order, prices))
    if game.contract.has_transfers:
        for place in np.argwhere(np.isfinite(profit)):
            q, price = (float(np.asarray(values)[tuple(place)]) for values in (order, prices))
            profit[tuple(place)] = _at_point(partial(_profit, game, num(Fraction(repr(q)))), price)
    return float(profit) if isinstance(order, float) else profit


def _profit(game: ReducedForm[Curve], q: Expr, w: Expr) -> arb:
    return ball(game.objective.profit_at(q, w))


def _floats(given: Any, key: str) -> Floats:
    import numpy as np

    try:
        if given is None or np.asarray(given).dtype.kind not in "biufO":
            raise TypeError
        return np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(key, "expected a real number or an array of them") from None


def evaluate(curve: Curve, name: Literal["h", "g"], at: Any, below_zero: float) -> Any:
    """A few points go through balls, to float precision; many go through the curve's tables, to about 1e-12."""
    function = curve.h if name == "h" else curve.best_response
    if isinstance(at, Real):
        if at < 0 or at == inf or (not isinstance(at, Fraction | int) and isnan(at)):
            return below_zero if at < 0 else 0.0 if at == inf else nan
        return _at_point(function, at)
    import numpy as np

    points = _floats(at, "q" if name == "h" else "w")
    values = np.where(points < 0, below_zero, np.where(points == inf, 0.0, nan))
    inside = (points >= 0) & (points < inf)
    if inside.sum() > _WORTH_A_TABLE:
        from analyzer.game.tables import tabulate

        with suppress(CannotEnclose):  # A count may have too many steps for a table.
            values[inside] = getattr(tabulate(curve), name)(points[inside])
            return values
    values[inside] = [_at_point(function, point) for point in points[inside].tolist()]
    return values if points.ndim else float(values)


def _at_point(function: Callable[[Expr], arb], point: Any) -> float:
    """A float stands for the decimal that it prints as, so 0.8 is 4/5."""
    is_exact = isinstance(point, Fraction | int)
    exact = num(point if is_exact else Fraction(repr(float(point))))
    for bits in _WORKING_BITS:
        with precision(bits), time_limit(_SECONDS_EACH):
            result = function(exact)
        if result.rel_accuracy_bits() >= _FLOAT_BITS or result.is_exact():
            break
    return float(result.mid())
