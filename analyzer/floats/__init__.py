"""Unproved numerics that know no economics. No proof may rest on a result of this package.

`evaluation` turns an expression into a function of arrays, with `extended` and `multiprecision` behind it for values
beyond the range of floats. `tabulation` turns a function into the polynomial `panels`. `search` finds zeros and maxima,
and `features` the places where a formula needs attention.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Function: TypeAlias = Callable[[Floats], Floats]

EPSILON = 2.3e-16


class OutOfReach(Exception):
    """A numerical method cannot go on. The message says why."""


def value_at(function: Function, x: float) -> float:
    """A function of arrays at one point."""
    return float(function(np.array([x], dtype=float))[0])
