"""A truncation in a form that is quick to draw from, for when it keeps too little mass to draw by rejection."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction

import numpy as np

from analyzer.algebra.calculus import derivative
from analyzer.algebra.expr import INF, MINUS_INF, TRUE, ZERO, C, Expr, P, X, add, less, node, num, piecewise
from analyzer.errors import CannotEnclose, InputError
from analyzer.floats import Floats, OutOfReach
from analyzer.floats.evaluation import ArrayFunction
from analyzer.laws.families import CATALOG, standard_arguments
from analyzer.laws.kinds import (
    Constant,
    Empirical,
    Family,
    Formula,
    FormulaKind,
    Lattice,
    Law,
    Mixture,
    MovedCounts,
    Truncated,
)
from analyzer.laws.traversal import depends_on

_MOST_VALUES = 1_000_000
_NEGLIGIBLE = 1e-20


def simpler_law(law: Truncated) -> Law | None:
    """An equal law, up to rounding; None if it both has atoms or inner truncations and depends on p or c."""
    inner, density = law.law, _density(law.law)
    if density is not None:
        return Formula(FormulaKind.DENSITY, density, law.low, law.high)
    if depends_on(law, P) or depends_on(law, C):
        return None
    low, high = _value(law.low), _value(law.high)
    if isinstance(inner, Lattice):
        return _listed(inner, low, high)
    if isinstance(inner, MovedCounts):
        listed = _listed(inner.counts, *_unmoved(inner, low, high)) if _value(inner.stretch) else None
        return listed and Empirical(_value(inner.shift) + _value(inner.stretch) * listed.values, listed.weights)
    if isinstance(inner, Truncated):
        return Truncated(inner.law, max(law.low, inner.low, key=_value), min(law.high, inner.high, key=_value))
    if not isinstance(inner, Mixture) or any(isinstance(part, Formula) for part in inner.laws):
        return None
    masses = [_value(weight) * _mass(part, low, high) for weight, part in zip(inner.weights, inner.laws, strict=True)]
    kept = [(mass, part) for mass, part in zip(masses, inner.laws, strict=True) if mass > 0]
    weights = tuple(num(Fraction(mass / sum(masses))) for mass, _ in kept)
    return Mixture(weights, tuple(Truncated(part, law.low, law.high) for _, part in kept)) if kept else None


def _value(expr: Expr, x: float = 0.0) -> float:
    return float(ArrayFunction(expr)(x))


def _density(law: Law) -> Expr | None:
    if isinstance(law, Family):
        return piecewise([*((span.density, _between(span.low, span.high)) for span in law.spans), (ZERO, TRUE)])
    if isinstance(law, Formula):
        slope = {FormulaKind.CDF: 1, FormulaKind.SURVIVAL: -1}.get(law.kind)
        with suppress(CannotEnclose):
            density = slope * derivative(law.formula) if slope else law.formula
            return piecewise([(density, _between(law.low, law.high)), (ZERO, TRUE)])
    if not isinstance(law, Mixture):
        return None
    densities = [density for density in map(_density, law.laws) if density is not None]
    return add(*map(Expr.__mul__, law.weights, densities)) if len(densities) == len(law.laws) else None


def _between(low: Expr, high: Expr) -> Expr:
    above, below = TRUE if low is MINUS_INF else less(low, X), TRUE if high is INF else less(X, high)
    return below if above is TRUE else above if below is TRUE else node("and", (above, below))


def _mass(law: Law, low: float, high: float) -> float:
    """The probability of the closed interval, for the laws that text can put inside a truncation."""
    match law:
        case Constant(value):
            return float(low <= _value(value) <= high)
        case Family():
            return max(_above(law, low) - _above(law, high), 0.0)
        case Lattice():
            return max(_at_least(law, np.ceil(low)) - _at_least(law, np.floor(high) + 1), 0.0)
        case MovedCounts(counts, shift, stretch):
            return _mass(counts, *_unmoved(law, low, high)) if _value(stretch) else _mass(Constant(shift), low, high)
        case Mixture(weights, laws):
            return sum(_value(weight) * _mass(part, low, high) for weight, part in zip(weights, laws, strict=True))
        case Truncated(inner):
            first, last = _value(law.low), _value(law.high)
            whole = _mass(inner, first, last)
            return _mass(inner, max(low, first), min(high, last)) / whole if whole else 0.0
    raise InputError("truncated", "cannot be drawn from, because too little of a mixture lies between its ends")


def _unmoved(law: MovedCounts, low: float, high: float) -> tuple[float, float]:
    """The counts that land in the interval. An atom on an end is kept in spite of rounding."""
    first, last = sorted((end - _value(law.shift)) / _value(law.stretch) for end in (low, high))
    return first - 1e-9, last + 1e-9


def _above(law: Family, x: float) -> float:
    if x <= _value(law.spans[0].low):
        return 1.0
    return next((_value(span.survival, x) for span in law.spans if x < _value(span.high)), 0.0)


def _at_least(law: Lattice, x: float) -> float:
    return 1.0 if x <= 0 else _value(law.at_least, x) if x < _value(law.high) + 1 else 0.0


def _listed(law: Lattice, low: float, high: float) -> Empirical | None:
    first, last = max(np.ceil(low), 0), np.floor(high)
    # The masses fall away from the point of the interval that is nearest to the mean.
    centre = np.clip(np.rint(_value(law.mean)), first, last)
    values = np.arange(max(first, centre - _MOST_VALUES // 2), min(last, centre + _MOST_VALUES // 2) + 1)
    logarithms = _log_masses(law, values)
    if not np.isfinite(logarithms).any():
        return None
    weights = np.rint(2**53 * np.exp(logarithms - logarithms.max())).astype(np.int64)
    return Empirical(values[weights > 0], weights[weights > 0])


def likely_counts(law: Lattice) -> tuple[Floats, Floats]:
    """The values that hold all but a negligible mass, and their masses. Raises OutOfReach if there is no such list."""
    if not law.mean.free:
        centre = np.rint(_value(law.mean))
        for reach in 4.0 ** np.arange(3, 11):
            counts = np.arange(max(centre - reach, 0), min(centre + reach, _value(law.high)) + 1)
            masses = np.exp(_log_masses(law, counts))
            if not (masses[abs(counts - centre) > reach / 2] > _NEGLIGIBLE).any():
                return counts[masses > _NEGLIGIBLE], masses[masses > _NEGLIGIBLE]
    raise OutOfReach(f"the moved {law.name} law has too many likely values, or its arguments hold the price or cost")


def _log_masses(law: Lattice, counts: Floats) -> Floats:
    """From the family's likelihood if it has one, since that holds far beyond where the masses underflow."""
    fit, given = CATALOG[law.name].fit, {"mean": law.mean, **standard_arguments(law)}
    with np.errstate(all="ignore"):
        if fit is None or not 0 < _value(law.mean) < _value(law.high):
            tails = ArrayFunction(law.at_least)(np.maximum([counts, counts + 1], 1))
            tails = np.where(np.array([counts, counts + 1]) > _value(law.high), 0, tails)
            return np.log(np.maximum(np.where(counts > 0, tails[0], 1) - tails[1], 0))
        return fit.log_density(counts, *[_value(given[keyword]) for keyword in fit.keywords])
