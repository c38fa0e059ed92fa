"""A truncation in a form that is quick to draw from, for when it keeps too little mass to draw by rejection."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction

import numpy as np

from analyzer.algebra.calculus import derivative
from analyzer.algebra.expr import C, Expr, P, add, num
from analyzer.errors import CannotEnclose, InputError
from analyzer.floats.evaluation import constant_value, outermost
from analyzer.laws import parts
from analyzer.laws.kinds import Empirical, Family, Formula, FormulaKind, Lattice, Law, Mixture, MovedCounts, Truncated
from analyzer.laws.traversal import depends_on

_MOST_VALUES = 1_000_000


def simpler_law(law: Truncated) -> Law | None:
    """An equal law, up to rounding; None if it both has atoms or inner truncations and depends on p or c."""
    inner, density = law.law, _density(law.law)
    if density is not None:
        return Formula(FormulaKind.DENSITY, density, law.low, law.high)
    if depends_on(law, P) or depends_on(law, C):
        return None
    low, high = constant_value(law.low), constant_value(law.high)
    if isinstance(inner, Lattice):
        return _listed(inner, low, high)
    if isinstance(inner, MovedCounts):
        shift, stretch = constant_value(inner.shift), constant_value(inner.stretch)
        listed = _listed(inner.counts, *_unmoved(inner, low, high)) if stretch else None
        return listed and Empirical(shift + stretch * listed.values, listed.weights)
    if isinstance(inner, Truncated):
        return Truncated(inner.law, parts.larger(law.low, inner.low), parts.smaller(law.high, inner.high))
    if not isinstance(inner, Mixture) or any(isinstance(part, Formula) for part in inner.laws):
        return None
    pairs = zip(inner.weights, inner.laws, strict=True)
    kept = [(mass, part) for weight, part in pairs if (mass := constant_value(weight) * _mass(part, low, high)) > 0]
    total = sum(mass for mass, _ in kept)
    weights = tuple(num(Fraction(mass / total)) for mass, _ in kept)
    return Mixture(weights, tuple(Truncated(part, law.low, law.high) for _, part in kept)) if kept else None


def _density(law: Law) -> Expr | None:
    """A typed density is not normalised: one that stands beside other laws is SciPy's, and has mass 1."""
    if isinstance(law, Family):
        return parts.family_part(law).density
    if isinstance(law, Formula):
        slope = {FormulaKind.CDF: 1, FormulaKind.SURVIVAL: -1}.get(law.kind)
        with suppress(CannotEnclose):
            return parts.between(slope * derivative(law.formula) if slope else law.formula, law.low, law.high)
    if not isinstance(law, Mixture):
        return None
    densities = [density for density in map(_density, law.laws) if density is not None]
    return add(*map(Expr.__mul__, law.weights, densities)) if len(densities) == len(law.laws) else None


def _mass(law: Law, low: float, high: float) -> float:
    """The probability of the closed interval."""
    if isinstance(law, MovedCounts) and constant_value(law.stretch):  # Its parts leave out the far tail.
        return _mass(law.counts, *_unmoved(law, low, high))
    ends = parts.decimal(low), parts.decimal(high)
    mass = add(*[parts.mass_of(parts.restricted(part, *ends)) for part in parts.whole_parts(law)])
    if outermost(mass):
        raise InputError("truncated", "cannot be drawn from, because too little of a mixture lies between its ends")
    return constant_value(mass)


def _unmoved(law: MovedCounts, low: float, high: float) -> tuple[float, float]:
    """The counts that land in the interval. An atom on an end is kept in spite of rounding."""
    first, last = sorted((end - constant_value(law.shift)) / constant_value(law.stretch) for end in (low, high))
    return first - 1e-9, last + 1e-9


def _listed(law: Lattice, low: float, high: float) -> Empirical | None:
    first, last = max(np.ceil(low), 0), np.floor(high)
    # The masses fall away from the point of the interval that is nearest to the mean.
    centre = np.clip(np.rint(constant_value(law.mean)), first, last)
    values = np.arange(max(first, centre - _MOST_VALUES // 2), min(last, centre + _MOST_VALUES // 2) + 1)
    logarithms = parts.log_masses(law, values)
    if not np.isfinite(logarithms).any():
        return None
    weights = np.rint(2**53 * np.exp(logarithms - logarithms.max())).astype(np.int64)
    return Empirical(values[weights > 0], weights[weights > 0])
