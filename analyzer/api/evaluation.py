"""h and g on floats and arrays."""

from __future__ import annotations

from fractions import Fraction
from math import inf, isnan, nan
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from analyzer.algebra.expr import num
from analyzer.enclosures.budget import precision, time_limit
from analyzer.errors import InputError
from analyzer.game.curves import Curve

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Argument: TypeAlias = "float | ArrayLike"

_FLOAT_BITS, _SECONDS_EACH = 53, 20.0
_WORKING_BITS = (90, 360, 1440)
_WORTH_A_TABLE = 64


def evaluate(curve: Curve, name: Literal["h", "g"], at: Any, below_zero: float) -> Any:
    """A few points go through balls, to float precision; many go through the curve's tables, to about 1e-12."""
    if isinstance(at, Real):
        return _at_point(curve, name, at, below_zero)
    import numpy as np

    try:
        if at is None or np.asarray(at).dtype.kind not in "biufO":
            raise TypeError
        points = np.asarray(at, dtype=float)
    except (TypeError, ValueError):
        raise InputError("q" if name == "h" else "w", "expected a real number or an array of them") from None
    values = np.where(points < 0, below_zero, np.where(points == inf, 0.0, nan))
    inside = (points >= 0) & (points < inf)
    if inside.sum() > _WORTH_A_TABLE:
        from analyzer.game.tables import tabulate

        values[inside] = getattr(tabulate(curve), name)(points[inside])
    else:
        values[inside] = [_at_point(curve, name, point, below_zero) for point in points[inside].tolist()]
    return values if points.ndim else float(values)


def _at_point(curve: Curve, name: str, point: Any, below_zero: float) -> float:
    """A float stands for the decimal that it prints as, so 0.8 is 4/5."""
    is_exact = isinstance(point, Fraction | int)
    if point < 0 or point == inf or (not is_exact and isnan(point)):
        return below_zero if point < 0 else 0.0 if point == inf else nan
    exact = num(point if is_exact else Fraction(repr(float(point))))
    for bits in _WORKING_BITS:
        with precision(bits), time_limit(_SECONDS_EACH):
            result = curve.h(exact) if name == "h" else curve.best_response(exact)
        if result.rel_accuracy_bits() >= _FLOAT_BITS or result.is_exact():
            break
    return float(result.mid())
