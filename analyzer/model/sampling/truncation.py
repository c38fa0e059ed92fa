"""A truncation as a plain density or a list of values, for when it keeps too little mass to draw by rejection."""

from __future__ import annotations

import numpy as np

from analyzer.algebra.arrays import array_function
from analyzer.algebra.expr import INF, MINUS_INF, TRUE, ZERO, C, Expr, P, X, add, less, node, piecewise
from analyzer.model.families import standard_arguments
from analyzer.model.game import depends_on
from analyzer.model.laws import Empirical, Family, Formula, FormulaKind, Lattice, Law, Mixture, Truncated

_MOST_VALUES = 1_000_000
_SCIPY_NAMES = {"poisson": "poisson", "binomial": "binom", "negative_binomial": "nbinom"}


def without_truncation(law: Truncated) -> Law | None:
    """An equal law, up to rounding; None if it has atoms and is not a plain lattice with constant arguments."""
    if isinstance(law.law, Lattice):
        return None if depends_on(law, P) or depends_on(law, C) else _listed(law.law, law.low, law.high)
    density = _density(law.law)
    return None if density is None else Formula(FormulaKind.DENSITY, density, law.low, law.high)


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


def _listed(law: Lattice, low: Expr, high: Expr) -> Empirical | None:
    from scipy import stats

    first, last, *arguments = (float(array_function(e, ())()) for e in (low, high, *standard_arguments(law).values()))
    frozen = getattr(stats, _SCIPY_NAMES[law.name])(*arguments[:-2])
    first, last = max(np.ceil(first), 0), np.floor(last)
    # The masses fall away from the point of the interval that is nearest to the mean.
    centre = np.clip(np.rint(frozen.mean()), first, last)
    reach = min(_MOST_VALUES // 2, np.ceil(100 + 60 * frozen.std()))
    values = np.arange(max(first, centre - reach), min(last, centre + reach) + 1)
    logarithms = frozen.logpmf(values)
    if not np.isfinite(logarithms).any():
        return None
    return Empirical(values, np.rint(2**53 * np.exp(logarithms - logarithms.max())).astype(np.int64))
