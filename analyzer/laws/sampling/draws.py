"""A function that draws from a law, for every kind of law."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from analyzer.algebra.expr import C, P
from analyzer.errors import InputError
from analyzer.floats import Floats, Indices, Mask, OutOfReach
from analyzer.laws.families import CATALOG, standard_arguments
from analyzer.laws.kinds import (
    Constant,
    Empirical,
    Family,
    Formula,
    Lattice,
    Law,
    Mixture,
    MovedCounts,
    Opaque,
    Spline,
    Truncated,
)
from analyzer.laws.parts import as_formula
from analyzer.laws.sampling.conditional import PriceAndCost, QuantileSurface, value_given
from analyzer.laws.sampling.tabulation import FormulaTabulator
from analyzer.laws.sampling.truncation import simpler_law
from analyzer.laws.traversal import depends_on

Draw: TypeAlias = Callable[[Generator, PriceAndCost], Floats]
Pilot: TypeAlias = Callable[[], PriceAndCost]

_TRIAL_SIZE = 20_000
_WORST_ACCEPTANCE = 0.25
_MOST_REJECTION_ROUNDS = 2_000


class Chooser:
    """Draws indices with given relative weights; None stands for `count` equal ones."""

    def __init__(self, weights: Floats | None, count: int = 0) -> None:
        self._count = count
        self._edges = None if weights is None else np.cumsum(weights / weights.sum())[:-1]

    @staticmethod
    def of_observations(law: Empirical) -> Chooser:
        # Whole weights may be too long for a float, so they are divided first.
        weights = law.weights
        return Chooser(None if weights is None else (weights / weights.max()).astype(float), len(law.values))

    def __call__(self, generator: Generator, size: int) -> Indices:
        if self._edges is None:
            return generator.integers(self._count, size=size, dtype=np.intp)
        return np.searchsorted(self._edges, generator.random(size), side="right")


def groups(choices: Indices) -> Iterator[tuple[int, Indices]]:
    """Each index that was chosen, with the places where it was."""
    order = np.argsort(choices.astype(np.uint16) if choices.max(initial=0) < 2**16 else choices, kind="stable")
    for index, places in enumerate(np.split(order, np.cumsum(np.bincount(choices))[:-1])):
        if len(places):
            yield index, places


def drawer(law: Law, pilot: Pilot) -> Draw:
    """`pilot` gives typical prices and costs, and is called only if a table must be built over them."""
    match law:
        case Constant(value):
            constant = value_given(value)
            return lambda generator, given: np.full(len(given), constant(given))
        case Family() | Lattice():
            return _family(law, pilot)
        case MovedCounts():
            counts, shift, stretch = _family(law.counts, pilot), value_given(law.shift), value_given(law.stretch)
            return lambda generator, given: shift(given) + stretch(given) * counts(generator, given)
        case Mixture():
            return _mixture(law, pilot)
        case Truncated():
            return _truncated(law, pilot)
        case Empirical(values):
            rows = Chooser.of_observations(law)
            return lambda generator, given: values[rows(generator, len(given))]
        case Opaque(atoms=(values, masses)):
            atoms = Chooser(masses)
            return lambda generator, given: values[atoms(generator, len(given))]
        case Formula() if depends_on(law, P) or depends_on(law, C):
            surface = QuantileSurface(FormulaTabulator(law), pilot(), depends_on(law, P), depends_on(law, C))
            return lambda generator, given: surface(generator.random(len(given)), given)
        case Formula():
            return _inverting(FormulaTabulator(law), law.kind)
        case Spline():
            return _inverting(FormulaTabulator(as_formula(law), np.array(law.knots, float)), "density")
        case Opaque():
            # Nothing says where such a function has its peaks, so the everyday scales are searched closely.
            even = np.linspace(law.low, law.high, 2049) if np.isfinite(law.high - law.low) else ()
            knots = np.append(2.0 ** np.arange(-10, 30, 1 / 128), even)
            return _inverting(FormulaTabulator(as_formula(law), knots), law.name)


def _inverting(tabulator: FormulaTabulator, key: str) -> Draw:
    try:
        table = tabulator(0.0, 0.0)
    except OutOfReach as error:
        raise InputError(key, f"cannot be drawn from, because {error}") from None
    if table is None:
        raise InputError(key, "cannot be drawn from, because no mass was found")
    return lambda generator, given: table(generator.random(len(given)))


def _family(law: Family | Lattice, pilot: Pilot) -> Draw:
    if (sample := CATALOG[law.name].draw) is None:
        density = simpler_law(Truncated(law, law.spans[0].low, law.spans[-1].high)) if isinstance(law, Family) else None
        assert density is not None, "a family of counts must say how it is drawn"
        return drawer(density, pilot)
    arguments = [value_given(value) for value in standard_arguments(law).values()]

    def draw(generator: Generator, given: PriceAndCost) -> Floats:
        *own, shift, stretch = (argument(given) for argument in arguments)
        try:
            with np.errstate(over="ignore"):
                values: Floats = shift + stretch * np.asarray(sample(generator, len(given), *own), float)
        except ValueError as error:
            raise InputError(law.name, f"cannot be drawn from with these arguments: {error}") from None
        return values

    return draw


def _mixture(law: Mixture, pilot: Pilot) -> Draw:
    parts = [drawer(part, pilot) for part in law.laws]
    weights = [value_given(weight) for weight in law.weights]
    is_fixed = not any(weight.free for weight in law.weights)
    nothing = PriceAndCost(np.zeros(0), np.zeros(0))
    fixed = Chooser(np.array([weight(nothing) for weight in weights])) if is_fixed else None

    def choose(generator: Generator, given: PriceAndCost) -> Indices:
        if fixed is not None:
            return fixed(generator, len(given))
        left, choices = generator.random(len(given)), np.zeros(len(given), dtype=np.intp)
        for weight in weights[:-1]:
            left -= weight(given)
            choices += left >= 0
        return choices

    def draw(generator: Generator, given: PriceAndCost) -> Floats:
        values = np.empty(len(given))
        for index, places in groups(choose(generator, given)):
            values[places] = parts[index](generator, given[places])
        return values

    return draw


def _truncated(law: Truncated, pilot: Pilot) -> Draw:
    """By rejection, which is exact. Where that would be slow, through a simpler law that is equal."""
    inner, low, high = drawer(law.law, pilot), value_given(law.low), value_given(law.high)

    def attempt(generator: Generator, given: PriceAndCost) -> tuple[Floats, Mask]:
        values = inner(generator, given)
        return values, (low(given) <= values) & (values <= high(given))

    def draw(generator: Generator, given: PriceAndCost) -> Floats:
        values, kept = attempt(generator, given)
        waiting = np.flatnonzero(~kept)
        for round_ in range(_MOST_REJECTION_ROUNDS):
            if not len(waiting):
                return values
            # The stragglers get many tries at once. Which success is kept does not depend on its value.
            places = np.repeat(waiting, max(1, min(2**round_, _TRIAL_SIZE // len(waiting))))
            fresh, kept = attempt(generator, given[places])
            values[places[kept]] = fresh[kept]
            waiting = np.setdiff1d(waiting, places[kept], assume_unique=len(places) == len(waiting))
        raise InputError("truncated", "cannot be drawn from, because almost no mass lies between its ends")

    # The least likely prices and costs decide how long rejection takes, so the extreme ones are tried too.
    typical = pilot() if depends_on(law, P) or depends_on(law, C) else PriceAndCost(np.zeros(1), np.zeros(1))
    extremes = {int(pick(column)) for pick in (np.argmin, np.argmax) for column in (typical.price, typical.cost)}
    trials = [typical[np.full(_TRIAL_SIZE // 10, place)] for place in sorted(extremes | {0})]
    if min(attempt(np.random.default_rng(0), trial)[1].mean() for trial in trials) >= _WORST_ACCEPTANCE:
        return draw
    equal = simpler_law(law)
    return draw if equal is None else drawer(equal, pilot)
