"""h and g on floats and arrays."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from math import inf, isnan
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

from analyzer.algebra.expr import Expr, num
from analyzer.enclosures.limits import precision, time_limit
from analyzer.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Argument: TypeAlias = "float | ArrayLike"

_FLOAT_BITS, _SECONDS_EACH = 53, 20.0
_WORKING_BITS = (90, 360, 1440)


def evaluate(method: Callable[[Expr], Any], key: str, at: Any, below_zero: float) -> Any:
    """`method` of a curve, to float precision. A float stands for the decimal that it prints as, so 0.8 is 4/5."""

    def one(point: Any) -> float:
        if isnan(point) or point < 0 or point == inf:
            return float(point) if isnan(point) else below_zero if point < 0 else 0.0
        exact = num(point if isinstance(point, Fraction | int) else Fraction(repr(float(point))))
        for bits in _WORKING_BITS:
            with precision(bits), time_limit(_SECONDS_EACH):
                result = method(exact)
            if result.rel_accuracy_bits() >= _FLOAT_BITS or result.is_exact():
                break
        return float(result.mid())

    if isinstance(at, Real):
        return one(at)
    import numpy as np

    try:
        if at is None or np.asarray(at).dtype.kind not in "biufO":
            raise TypeError
        points = np.asarray(at, dtype=float)
    except (TypeError, ValueError):
        raise InputError(key, "expected a real number or an array of them") from None
    distinct, places = np.unique(points, return_inverse=True)
    values = np.array([one(point) for point in distinct.tolist()], dtype=float)[places].reshape(points.shape)
    return values if points.ndim else float(values)
