"""The law of one variable of a scenario, as parts that are averaged over the variables drawn before it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from analyzer.algebra.calculus import at, substitute, walk
from analyzer.algebra.expr import ONE, ZERO, C, Expr, P, X, add
from analyzer.floats import Floats
from analyzer.floats.evaluation import embedded
from analyzer.game.stage import Scenario
from analyzer.laws.kinds import Empirical
from analyzer.laws.parts import (
    Atom,
    DensityPart,
    Part,
    SurvivalPart,
    integral,
    larger,
    observed,
    parts_of,
    shares_of,
)
from analyzer.laws.signs import known_sign
from analyzer.laws.traversal import depends_on, substituted

_STEP = Fraction(1, 10**6)


@dataclass(frozen=True)
class Mixing:
    """A mixing variable: a price or a cost that runs over `part`, and that a later law is averaged over."""

    variable: Expr
    part: DensityPart | SurvivalPart

    @property
    def discrete(self) -> bool:
        return isinstance(self.part, SurvivalPart) and self.part.discrete

    @property
    def density(self) -> Expr:
        """In `variable`, weight included. A cdf is differenced."""
        part = self.part
        density = part.density
        if density is None and isinstance(part, SurvivalPart):
            density = (at(part.survival, X * (1 - _STEP)) - at(part.survival, X * (1 + _STEP))) / (2 * _STEP * X)
        assert density is not None
        return part.weight * at(density, self.variable)


@dataclass(frozen=True)
class Term:
    """`part`, averaged over `mixings`, outermost first. `values` holds what was put for a fixed p or c."""

    part: Part
    mixings: tuple[Mixing, ...] = ()
    values: tuple[tuple[Expr, Expr], ...] = ()


def price_terms(scenario: Scenario) -> list[Term]:
    return [Term(part) for part in parts_of(scenario.price)]


def cost_terms(scenario: Scenario) -> list[Term]:
    terms = [Term(part) for part in parts_of(scenario.cost)]
    return _over(terms, P, parts_of(scenario.price)) if depends_on(scenario.cost, P) else terms


def demand_terms(scenario: Scenario, expected_price: Expr | None) -> list[Term]:
    """The law of D weighted by P, whose mass above x is h(x); or unweighted, if `expected_price` is None."""
    cost, price, demand = scenario.cost, scenario.price, scenario.demand
    paired_price = scenario.paired and isinstance(price, Empirical)
    if paired_price and isinstance(price, Empirical) and isinstance(demand, Empirical):
        return [Term(part) for part in observed(demand.values, shares_of(demand) * price.values)]
    terms = [Term(part) for part in parts_of(demand)]
    on_cost = depends_on(demand, C)
    if on_cost and paired_price and isinstance(price, Empirical) and isinstance(cost, Empirical):
        return _over_rows(terms, cost, price)
    if on_cost:
        terms = _over(terms, C, parts_of(cost))
    if depends_on(demand, P) or (on_cost and depends_on(cost, P)):
        return _over(weighted(terms, ONE if expected_price is None else P), P, parts_of(price))
    return weighted(terms, expected_price or ONE)


def weighted(terms: list[Term], weight: Expr) -> list[Term]:
    return [replace(term, part=replace(term.part, weight=weight * term.part.weight)) for term in terms]


def _fixed(term: Term, values: dict[Expr, Expr]) -> Term:
    known = tuple((name, substitute(value, values)) for name, value in term.values)
    return Term(substituted(term.part, values), substituted(term.mixings, values), (*values.items(), *known))


def _over(terms: list[Term], variable: Expr, parts: list[Part]) -> list[Term]:
    result = []
    for part in parts:
        if isinstance(part, Atom):
            result += weighted([_fixed(term, {variable: part.position}) for term in terms], part.weight)
        else:
            result += [replace(term, mixings=(Mixing(variable, part), *term.mixings)) for term in terms]
    return result


def _over_rows(terms: list[Term], cost: Empirical, price: Empirical) -> list[Term]:
    """Average over the rows of a table. The mixing variable is the row's number, which gives p and c."""
    rows, index = np.unique(np.column_stack([price.values, cost.values]), axis=0, return_inverse=True)

    def column(values: Floats) -> Expr:
        return embedded(lambda row: values[row.astype(int)], P)

    columns = {P: column(rows[:, 0]), C: column(rows[:, 1])}
    terms = [_fixed(term, columns) for term in weighted(terms, P)]
    return _over(terms, P, observed(index.ravel().astype(float), shares_of(price)))


def mean_of(terms: Sequence[Term]) -> Expr | None:
    """The integral of max(x, 0), if single integrals give it."""
    means = [mean for mean in map(_mean, terms) if mean is not None]
    return add(*means) if len(means) == len(terms) else None


def _mean(term: Term) -> Expr | None:
    part = term.part
    if isinstance(part, Atom):
        mean = part.weight * larger(part.position, ZERO)
    elif isinstance(part, DensityPart):
        mean = part.weight * integral(X * part.density, larger(part.low, ZERO), larger(part.high, ZERO))
    elif part.moment is not None and (known_sign(part.low) in (0, 1) or part.low.free):
        mean = part.weight * part.moment
    elif part.discrete:
        return None
    else:
        low = larger(part.low, ZERO)
        mean = part.weight * (part.mass * low + integral(part.survival, low, larger(part.high, ZERO)))
    if not term.mixings:
        return mean
    mixing = term.mixings[0]
    if mixing.part.density is None or any(node.op == "integral" and node.free for node in walk(mean)):
        return None
    integrand = mixing.part.density * substitute(mean, {P: X})
    return mixing.part.weight * integral(integrand, larger(mixing.part.low, ZERO), mixing.part.high)
