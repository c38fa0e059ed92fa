"""Inner loops, compiled by numba. Import this package inside the function that needs it: numba is slow to load.

No kernel uses fast-math, so each gives the same bits as the Python code that it mirrors.
"""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., object]) -> Any:
    """Compile on first call, without the GIL, and cache the result on disk if any cache folder can be written."""
    try:
        return numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:
        return numba.njit(function, nogil=True, error_model="numpy")


def inlined(function: Callable[..., object]) -> Any:
    """Compile into each calling kernel, which spares the reference counting of array arguments."""
    return numba.njit(function, inline="always", error_model="numpy")
