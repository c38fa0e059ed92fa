"""The law of one variable of a scenario, as parts that are averaged over the variables drawn before it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from analyzer.algebra.calculus import at, substitute, walk
from analyzer.algebra.expr import ONE, ZERO, C, Expr, P, X
from analyzer.equilibrium.numerical.arrays import embedded
from analyzer.equilibrium.numerical.parts import (
    Dense,
    Falling,
    Part,
    Point,
    integral,
    larger,
    observed,
    parts_of,
    shares_of,
)
from analyzer.model.game import Scenario, depends_on, substituted
from analyzer.model.laws import Empirical, Law

_STEP = Fraction(1, 10**6)


@dataclass(frozen=True)
class Layer:
    """`variable` runs over `part`."""

    variable: Expr
    part: Dense | Falling

    @property
    def discrete(self) -> bool:
        return isinstance(self.part, Falling) and self.part.discrete

    @property
    def density(self) -> Expr:
        """In `variable`, weight included. A cdf is differenced."""
        part = self.part
        density = part.density
        if density is None and isinstance(part, Falling):
            density = (at(part.survival, X * (1 - _STEP)) - at(part.survival, X * (1 + _STEP))) / (2 * _STEP * X)
        assert density is not None
        return part.weight * at(density, self.variable)


@dataclass(frozen=True)
class Term:
    """`part`, averaged over `layers`, outermost first. `values` holds what was put for p and c where they are fixed."""

    part: Part
    layers: tuple[Layer, ...] = ()
    values: tuple[tuple[Expr, Expr], ...] = ()


def price_terms(scenario: Scenario) -> list[Term]:
    return [Term(part) for part in parts_of(scenario.price)]


def cost_terms(scenario: Scenario) -> list[Term]:
    terms = [Term(part) for part in parts_of(scenario.cost)]
    return _over(terms, P, scenario.price) if depends_on(scenario.cost, P) else terms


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
        terms = _over(terms, C, cost)
    if depends_on(demand, P) or (on_cost and depends_on(cost, P)):
        return _over(weighted(terms, ONE if expected_price is None else P), P, price)
    return weighted(terms, expected_price or ONE)


def weighted(terms: list[Term], weight: Expr) -> list[Term]:
    return [replace(term, part=replace(term.part, weight=weight * term.part.weight)) for term in terms]


def _fixed(term: Term, values: dict[Expr, Expr]) -> Term:
    known = tuple((name, substitute(value, values)) for name, value in term.values)
    return Term(substituted(term.part, values), substituted(term.layers, values), (*values.items(), *known))


def _over(terms: list[Term], variable: Expr, law: Law) -> list[Term]:
    result = []
    for part in parts_of(law):
        if isinstance(part, Point):
            result += weighted([_fixed(term, {variable: part.position}) for term in terms], part.weight)
        else:
            result += [replace(term, layers=(Layer(variable, part), *term.layers)) for term in terms]
    return result


def _over_rows(terms: list[Term], cost: Empirical, price: Empirical) -> list[Term]:
    """Average over the rows of a table. The layer's variable is the row's number, which gives p and c."""
    rows, index = np.unique(np.column_stack([price.values, cost.values]), axis=0, return_inverse=True)
    columns = {
        name: embedded(lambda row, column=column: column[row.astype(int)], P)  # type: ignore[misc]
        for name, column in zip((P, C), rows.T, strict=True)
    }
    terms = [_fixed(term, columns) for term in weighted(terms, P)]
    result = []
    for part in observed(index.ravel().astype(float), shares_of(price)):
        if isinstance(part, Point):
            result += weighted([_fixed(term, {P: part.position}) for term in terms], part.weight)
        else:
            result += [replace(term, layers=(Layer(P, part),)) for term in terms]
    return result


def mean_of(term: Term) -> Expr | None:
    """The integral of x over a term that lies above zero, if single integrals give it."""
    part = term.part
    if isinstance(part, Point):
        mean = part.weight * larger(part.position, ZERO)
    elif isinstance(part, Dense):
        mean = part.weight * integral(X * part.density, part.low, part.high)
    elif part.moment is not None:
        mean = part.weight * part.moment
    elif part.discrete:
        return None
    else:
        low = larger(part.low, ZERO)
        mean = part.weight * (part.mass * low + integral(part.survival, low, part.high))
    if not term.layers:
        return mean
    layer = term.layers[0]
    if layer.part.density is None or any(node.op == "integral" and node.free for node in walk(mean)):
        return None
    integrand = layer.part.density * substitute(mean, {P: X})
    return layer.part.weight * integral(integrand, larger(layer.part.low, ZERO), layer.part.high)
