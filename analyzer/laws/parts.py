"""Any law as a weighted sum of three kinds of part, whose expressions may hold p and c.

Nothing here is proved. The numerical fallback and the sampler evaluate the parts in floats.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from analyzer.algebra.calculus import at, operations, transform
from analyzer.algebra.definedness import not_implied
from analyzer.algebra.expr import (
    INF,
    MINUS_INF,
    MINUS_ONE,
    ONE,
    TRUE,
    ZERO,
    Expr,
    X,
    add,
    less,
    node,
    num,
    piecewise,
    terms,
)
from analyzer.algebra.functions import call
from analyzer.errors import InputError
from analyzer.floats import Floats, OutOfReach
from analyzer.floats.evaluation import ArrayFunction, constant_value, embedded
from analyzer.laws import kinds as laws
from analyzer.laws.black_box import BlackBox
from analyzer.laws.families import CATALOG, standard_arguments
from analyzer.laws.kinds import FormulaKind

FEW_ATOMS = 12
_MOST_MOVING_ATOMS = 300
_NEGLIGIBLE = 1e-20
_JUST_BELOW = 1 - Fraction(1, 10**13)


@dataclass(frozen=True)
class Atom:
    weight: Expr
    position: Expr


@dataclass(frozen=True)
class DensityPart:
    """The measure `weight`*`density` on (low, high). `knots` are breakpoints that the formula does not show."""

    weight: Expr
    density: Expr
    low: Expr
    high: Expr
    knots: tuple[float, ...] = ()

    @property
    def integral(self) -> Expr:
        return integral(self.density, self.low, self.high)


@dataclass(frozen=True, eq=False)
class SurvivalPart:
    """The measure with `weight`*`survival` above any real x, out of `weight`*`mass` in all.

    A family has a `density`. If `discrete`, all the mass is at `sites`, or at whole numbers if that is None.
    `moment` is the integral of x, if it is known.
    """

    weight: Expr
    survival: Expr
    low: Expr
    high: Expr
    mass: Expr = ONE
    density: Expr | None = None
    moment: Expr | None = None
    discrete: bool = False
    sites: Floats | None = None


Part: TypeAlias = Atom | DensityPart | SurvivalPart


def integral(density: Expr, low: Expr, high: Expr) -> Expr:
    return ZERO if low is high else node("integral", (density, X, low, high))


def larger(a: Expr, b: Expr) -> Expr:
    return a if a is INF or b is MINUS_INF or a is b else b if b is INF or a is MINUS_INF else call("max", a, b)


def smaller(a: Expr, b: Expr) -> Expr:
    return b if a is INF or b is MINUS_INF or a is b else a if b is INF or a is MINUS_INF else call("min", a, b)


def decimal(value: float) -> Expr:
    """The decimal that `repr` prints."""
    return (INF if value > 0 else MINUS_INF) if math.isinf(value) else num(Fraction(repr(float(value))))


def between(value: Expr, low: Expr, high: Expr, below: Expr = ZERO) -> Expr:
    """`value` for low < x < high, `below` before that, and zero after."""
    first = [] if low is MINUS_INF else [(below, less(X, low, or_equal=True))]
    return piecewise([*first, (value, TRUE if high is INF else less(X, high))])


def parts_of(law: laws.Law) -> list[Part]:
    """No DensityPart reaches below zero: its mass there becomes an Atom at -1."""
    return [piece for part in whole_parts(law) for piece in _split_at_zero(part)]


def requirements_of(law: laws.Law) -> list[laws.Requirement]:
    """Each must hold for all p and c that can occur, and for all x > 0."""
    if not isinstance(law, laws.Written) or law.defined is ZERO:
        return _own_requirements(law)
    margin = transform(law.defined, _plain_failure)
    if isinstance(law, laws.Formula):  # Tabulating the formula tries the others. x > 0 is spread over the support.
        low, high = law.low, law.high
        if low is MINUS_INF:
            point = X - 1 / X if high is INF else high - X
        else:
            point = low + X if high is INF else (low + high * X) / (1 + X)
        margin = at(transform(not_implied(law.defined, law.formula), _plain_failure), point)
    complaint = "as it was typed, the formula is undefined: a root, logarithm or inverse function has no real value"
    return [*_own_requirements(law), laws.Requirement(margin, complaint, strict=False)]


def _plain_failure(part: Expr) -> Expr:
    """A side condition as -1 where it fails by more than rounding, and else 0. Isolated failures are let be."""
    if part.op != "defined":
        return part
    margin = 1 - part.args[0] ** 2 if part.name in ("asin", "acos", "atanh") else part.args[0]
    is_root = part.name == "pow" and part.args[1].op == "num" and not part.args[1].is_integer
    if not is_root and part.name not in ("log", "asin", "acos", "atanh"):
        return ZERO
    noise = add(*[node("abs", (term,)) for term in terms(margin)]) / 10**9
    return piecewise([(MINUS_ONE, less(margin, -noise))])


def _own_requirements(law: laws.Law) -> list[laws.Requirement]:
    if isinstance(law, laws.Mixture):
        own = [laws.Requirement(weight, "a mixture's weight is negative", strict=False) for weight in law.weights]
        excess = call("abs", add(*law.weights) - 1)
        own.append(laws.Requirement(num(Fraction(1, 10**9)) - excess, "a mixture's weights do not sum to 1"))
        return own + [requirement for inner in law.laws for requirement in requirements_of(inner)]
    if isinstance(law, laws.MovedCounts):
        return requirements_of(law.counts)
    if isinstance(law, laws.Truncated):
        return requirements_of(law.law)
    if isinstance(law, laws.Opaque) and not law.atoms:
        return requirements_of(as_formula(law))
    if isinstance(law, laws.Formula) and law.kind is not FormulaKind.DENSITY:
        return _reaches_its_end(law)
    return list(law.requirements) if isinstance(law, laws.Family | laws.Lattice) else []


def _reaches_its_end(law: laws.Formula) -> list[laws.Requirement]:
    goal = int(law.kind is FormulaKind.CDF)
    try:
        misses = less(num(Fraction(1, 10**9)), call("abs", at(law.formula, law.high) - goal))
    except InputError:  # The formula is singular at the end itself.
        return []
    complaint = f"the {law.kind} does not end at {goal}; check the formula and its support"
    return [] if law.high is INF else [laws.Requirement(piecewise([(MINUS_ONE, misses), (ONE, TRUE)]), complaint)]


def _split_at_zero(part: Part) -> list[Part]:
    if not isinstance(part, DensityPart) or larger(part.low, ZERO) is part.low:
        return [part]
    below = integral(at(part.density, -X), larger(-part.high, ZERO), larger(-part.low, ZERO))
    above = replace(part, low=larger(part.low, ZERO), high=larger(part.high, ZERO))
    return [Atom(part.weight * below, MINUS_ONE), above]


def mass_of(part: Part) -> Expr:
    if isinstance(part, Atom):
        return part.weight
    return part.weight * (part.integral if isinstance(part, DensityPart) else part.mass)


def _normalised(parts: list[Part]) -> list[Part]:
    total = add(*[mass_of(piece) for part in parts for piece in _split_at_zero(part)])
    if total is ZERO:
        raise InputError("", "the law has no mass")
    return [replace(part, weight=part.weight / total) for part in parts]


def whole_parts(law: laws.Law) -> list[Part]:
    """The parts on the whole real line."""
    match law:
        case laws.Constant():
            return [Atom(ONE, law.value)]
        case laws.Formula(FormulaKind.DENSITY):
            return _normalised([DensityPart(ONE, law.formula, law.low, law.high)])
        case laws.Formula():
            survival = 1 - law.formula if law.kind is FormulaKind.CDF else law.formula
            return [SurvivalPart(ONE, between(survival, law.low, law.high, ONE), law.low, law.high)]
        case laws.Opaque() if law.atoms:
            return observed(*law.atoms)
        case laws.Opaque():
            return whole_parts(as_formula(law))
        case laws.Family():
            part = family_part(law)
            if part.density and "integral" in operations(part.survival):  # As the skew normal's does.
                return [DensityPart(ONE, part.density, part.low, part.high)]
            return [part]
        case laws.Lattice():
            last = TRUE if law.high is INF else less(X, law.high)
            survival = piecewise([(ONE, less(X, ZERO)), (at(law.at_least, call("floor", X) + 1), last)])
            return [SurvivalPart(ONE, survival, ZERO, law.high, moment=law.mean, discrete=True)]
        case laws.MovedCounts():
            return _moved_counts(law)
        case laws.Mixture():
            pairs = zip(law.weights, law.laws, strict=True)
            return [replace(part, weight=share * part.weight) for share, inner in pairs for part in whole_parts(inner)]
        case laws.Truncated():
            return _normalised([restricted(part, law.low, law.high) for part in whole_parts(law.law)])
        case laws.Empirical():
            return observed(law.values, shares_of(law))
        case laws.Spline():
            spline = as_formula(law)
            return [DensityPart(ONE, spline.formula, spline.low, spline.high, tuple(map(float, law.knots)))]


def as_formula(law: laws.Opaque | laws.Spline) -> laws.Formula:
    """A formula that only floats can evaluate."""
    if isinstance(law, laws.Opaque):
        return laws.Formula(law.kind, embedded(BlackBox(law)), decimal(law.low), decimal(law.high))
    knots, degree = np.array(law.knots, dtype=float), max(map(len, law.coefficients))
    rows = np.array([[*row, *[0] * (degree - len(row))] for row in law.coefficients], dtype=float)

    def density(x: Floats) -> Floats:
        i = (np.searchsorted(knots, x, side="right") - 1).clip(0, len(rows) - 1)
        return np.polynomial.polynomial.polyval(x - knots[i], np.moveaxis(rows[i], -1, 0), tensor=False).clip(0)

    return laws.Formula(FormulaKind.DENSITY, embedded(density), num(law.knots[0]), num(law.knots[-1]))


def family_part(law: laws.Family) -> SurvivalPart:
    low, high = law.spans[0].low, law.spans[-1].high
    ends = [TRUE if span is law.spans[-1] else less(X, span.high) for span in law.spans]
    survival = piecewise(zip([span.survival for span in law.spans], ends, strict=True))
    density = piecewise(zip([span.density for span in law.spans], ends, strict=True))
    moment = law.mean if law.mean_margin.op == "num" and law.mean_margin.value > 0 else None
    return SurvivalPart(ONE, between(survival, low, high, ONE), low, high, ONE, between(density, low, high), moment)


def _moved_counts(law: laws.MovedCounts) -> list[Part]:
    counts, masses = _likely_counts(law.counts)
    if not (law.shift.free or law.stretch.free):
        return observed(constant_value(law.shift) + constant_value(law.stretch) * counts, masses)
    if len(counts) > _MOST_MOVING_ATOMS:
        raise OutOfReach(f"a count of more than {_MOST_MOVING_ATOMS} likely values moves with the price or the cost")
    return [Atom(decimal(m), law.shift + law.stretch * int(k)) for k, m in zip(counts, masses, strict=True)]


def _likely_counts(law: laws.Lattice) -> tuple[Floats, Floats]:
    """The values that hold all but a negligible mass, and their masses. Raises OutOfReach if there is no such list."""
    if not law.mean.free:
        centre = np.rint(constant_value(law.mean))
        for reach in 4.0 ** np.arange(3, 11):
            counts = np.arange(max(centre - reach, 0), min(centre + reach, constant_value(law.high)) + 1)
            masses = np.exp(log_masses(law, counts))
            if not (masses[abs(counts - centre) > reach / 2] > _NEGLIGIBLE).any():
                return counts[masses > _NEGLIGIBLE], masses[masses > _NEGLIGIBLE]
    raise OutOfReach(f"the moved {law.name} law has too many likely values, or its arguments hold the price or cost")


def log_masses(law: laws.Lattice, counts: Floats) -> Floats:
    """From the family's likelihood if it has one, since that holds far beyond where the masses underflow."""
    fit, given = CATALOG[law.name].fit, {"mean": law.mean, **standard_arguments(law)}
    with np.errstate(all="ignore"):
        if fit is None or not 0 < constant_value(law.mean) < constant_value(law.high):
            tails = ArrayFunction(law.at_least)(np.maximum([counts, counts + 1], 1))
            tails = np.where(np.array([counts, counts + 1]) > constant_value(law.high), 0, tails)
            return np.log(np.maximum(np.where(counts > 0, tails[0], 1) - tails[1], 0))
        return fit.log_density(counts, *[constant_value(given[keyword]) for keyword in fit.keywords])


def restricted(part: Part, low: Expr, high: Expr) -> Part:
    """The part less its mass outside the closed interval."""
    if isinstance(part, Atom):
        inside = node("and", (less(low, part.position, or_equal=True), less(part.position, high, or_equal=True)))
        return replace(part, weight=part.weight * piecewise([(ONE, inside)]))
    start, end = larger(part.low, low), smaller(part.high, high)
    if isinstance(part, DensityPart):
        return replace(part, low=start, high=larger(start, end))
    past = ZERO if high is INF else at(part.survival, high)
    before = smaller(low * _JUST_BELOW, low / _JUST_BELOW) - Fraction(1, 10**300) if part.discrete else low
    mass = (part.mass if low is MINUS_INF else at(part.survival, before)) - past
    survival = between(part.survival - past, MINUS_INF if low is MINUS_INF else before, high, mass)
    density = part.density and between(part.density, low, high)
    return replace(part, survival=survival, low=start, high=end, mass=mass, density=density, moment=None)


def shares_of(law: laws.Empirical) -> Floats:
    if law.weights is None:
        return np.full(len(law.values), 1 / len(law.values))
    return np.asarray(law.weights / law.weights.sum(), dtype=float)


def observed(values: Floats, masses: Floats) -> list[Part]:
    """Atoms at `values`, with repeats, in floating point."""
    sites, index = np.unique(values, return_inverse=True)
    masses = np.bincount(index, masses).astype(float)
    if len(sites) <= FEW_ATOMS:
        return [Atom(rounded(mass), decimal(site)) for site, mass in zip(sites, masses, strict=True)]
    tails = np.append(np.cumsum(masses[::-1])[::-1], 0.0)
    survival = embedded(lambda x: tails[np.searchsorted(sites, x, side="right")])
    low, high, moment = decimal(sites[0]), decimal(sites[-1]), rounded(float(masses @ sites))
    return [SurvivalPart(ONE, survival, low, high, rounded(tails[0]), moment=moment, discrete=True, sites=sites)]


def rounded(value: float) -> Expr:
    """A float as an expression that mpmath refuses, since it has no more digits to give."""
    return embedded(lambda _: np.asarray(value), ZERO)
