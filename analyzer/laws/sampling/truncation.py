"""A truncation in a form that is quick to draw from, for when it keeps too little mass to draw by rejection."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from analyzer.algebra.expr import INF, MINUS_INF, TRUE, ZERO, C, Expr, P, X, add, less, node, num, piecewise
from analyzer.floats.evaluation import ArrayFunction
from analyzer.laws.families import CATALOG, standard_arguments
from analyzer.laws.kinds import Constant, Empirical, Family, Formula, FormulaKind, Lattice, Law, Mixture, Truncated
from analyzer.laws.traversal import depends_on

_MOST_VALUES = 1_000_000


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
    if isinstance(inner, Truncated):
        return Truncated(inner.law, max(law.low, inner.low, key=_value), min(law.high, inner.high, key=_value))
    if not isinstance(inner, Mixture):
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
        case Mixture(weights, laws):
            return sum(_value(weight) * _mass(part, low, high) for weight, part in zip(weights, laws, strict=True))
        case Truncated(inner):
            first, last = _value(law.low), _value(law.high)
            whole = _mass(inner, first, last)
            return _mass(inner, max(low, first), min(high, last)) / whole if whole else 0.0
    raise TypeError(f"a {type(law).__name__} cannot stand inside a truncation")


def _above(law: Family, x: float) -> float:
    if x <= _value(law.spans[0].low):
        return 1.0
    return next((_value(span.survival, x) for span in law.spans if x < _value(span.high)), 0.0)


def _at_least(law: Lattice, x: float) -> float:
    return 1.0 if x <= 0 else _value(law.at_least, x) if x < _value(law.high) + 1 else 0.0


def _listed(law: Lattice, low: float, high: float) -> Empirical | None:
    from scipy import stats

    *arguments, _shift, _stretch = map(_value, standard_arguments(law).values())
    frozen = getattr(stats, next(iter(CATALOG[law.name].scipy)))(*arguments)
    first, last = max(np.ceil(low), 0), np.floor(high)
    # The masses fall away from the point of the interval that is nearest to the mean.
    centre = np.clip(np.rint(frozen.mean()), first, last)
    reach = min(_MOST_VALUES // 2, np.ceil(100 + 60 * frozen.std()))
    values = np.arange(max(first, centre - reach), min(last, centre + reach) + 1)
    logarithms = frozen.logpmf(values)
    if not np.isfinite(logarithms).any():
        return None
    return Empirical(values, np.rint(2**53 * np.exp(logarithms - logarithms.max())).astype(np.int64))
