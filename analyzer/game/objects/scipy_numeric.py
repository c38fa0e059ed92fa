"""SciPy laws that are known only through their floating-point functions. Nothing is proved about them."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from analyzer.errors import InputError
from analyzer.game.objects.listed import rounded_law
from analyzer.laws.kinds import FormulaKind, Opaque
from analyzer.laws.scipy_laws.masses import MAX_VALUES

if TYPE_CHECKING:
    from analyzer.data.result import Floats

Function: TypeAlias = Callable[[float], float]

_NEGLIGIBLE = 1e-18
_NOISE = 1e-7
_WIDEST_SEARCH, _LONGEST_GAP = 2**18, 1000


def continuous_law(density: Function | None, survival: Function | None, low: float, high: float, name: str) -> Opaque:
    """Pass only the functions that the law defines itself: SciPy derives the others to about eight digits.

    The survival function is preferred, since no narrow peak can hide from it, unless it is noisy in the tail.
    """
    noisy_from = math.inf if survival is None else _start_of_noise(survival, low, high)
    if density is not None and (survival is None or noisy_from < math.inf):
        return Opaque(FormulaKind.DENSITY, density, low, high, name)
    if survival is None:
        raise InputError("", f"{name} defines neither a density nor a distribution function")
    function = survival if noisy_from == math.inf else lambda x: max(survival(x), 0.0) if x < noisy_from else 0.0
    return Opaque(FormulaKind.SURVIVAL, function, low, high, name)


def _start_of_noise(survival: Function, low: float, high: float) -> float:
    """If the function rises or fails after it has all but reached zero, where it was lowest before; else infinity."""
    origin = max(low, 0.0)
    place, lowest = math.inf, math.inf
    for exponent in (*range(-20, 70), *range(70, 1000, 30)):
        if (x := origin + 2.0**exponent) >= high:
            break
        try:
            with np.errstate(all="ignore"):
                value = float(survival(x))
        except ArithmeticError:
            value = math.nan
        if lowest < _NOISE and not 0 <= value <= lowest:
            return place
        if value < lowest:
            place, lowest = x, value
    return math.inf


def _masses(pmf: Callable[..., Floats], points: Floats, name: str) -> Floats:
    """A user's function may take only one whole number at a time.

    Its arithmetic, as in factorial(k), then slows as k grows, so it is not asked far beyond the last mass.
    """
    with suppress(TypeError, ValueError):
        return np.broadcast_to(np.asarray(pmf(points), float), points.shape)
    masses, farthest = np.zeros(len(points)), math.inf
    for index in np.argsort(abs(points)):
        if abs(k := int(points[index])) > 2 * farthest + _LONGEST_GAP:
            break
        try:
            masses[index] = pmf(k)
        except OverflowError:
            masses[index], farthest = math.nan, min(farthest, abs(k))
        except Exception as error:  # The fault is in the user's code.
            raise InputError("", f"{name} raised {error!r} at {k}") from error
        farthest = abs(k) if abs(masses[index]) > 0 else farthest
    return masses


def discrete_law(
    pmf: Callable[[Floats], Floats], span: tuple[float, float, float], loc: float, name: str, notes: list[str]
) -> Opaque:
    """The law of loc + K, for a whole number K. Negligible tails are left out.

    `span` holds the least K, a place from which to look for its mass, and the greatest K.
    """
    low, start, high = span
    centre, reach = min(max(low, round(start) if math.isfinite(start) else 0), high), 64
    while True:
        points = np.arange(max(low, centre - reach), min(high, centre + reach) + 1)
        with np.errstate(all="ignore"):
            raw = _masses(pmf, points, name)
        masses = np.where(np.isfinite(raw), raw, 0.0)  # A formula may overflow far out, where there is no mass left.
        total = float(masses.sum())
        is_whole = points[0] == low and points[-1] == high
        has_died_out = masses[abs(points - centre) > reach / 2].sum() < _NEGLIGIBLE * total
        if is_whole or (has_died_out and abs(total - 1) < 1e-9) or reach >= _WIDEST_SEARCH:
            break
        reach *= 4
    if masses.min() < -1e-13 or (is_whole and not total) or (abs(total - 1) > 1e-9 and not np.isfinite(raw).all()):
        raise InputError("", f"the masses of {name} must be finite, not negative, and not all zero")
    kept = masses > _NEGLIGIBLE * total / len(masses)
    if not (is_whole or has_died_out) or kept.sum() > MAX_VALUES:
        cause = "a discrete law must be one that a case file can name, with a finite mean"
        cause += f", or have its mass on {MAX_VALUES:,} values"
        raise InputError("", cause)
    if abs(total - 1) > 1e-9:
        notes.append(f"The masses of {name} sum to {total:.12g}, so they were divided by that.")
    return rounded_law(points[kept] + loc, masses[kept] / masses[kept].sum(), name)
