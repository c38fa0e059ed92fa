"""The stage game tabulated in floating point."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import numpy as np

from analyzer.algebra.expr import ZERO, C, Expr, P, add
from analyzer.enclosures.constants import enclose
from analyzer.equilibrium.numerical.arrays import Array
from analyzer.equilibrium.numerical.averaging import Averager, Spread
from analyzer.equilibrium.numerical.estimate import Estimate
from analyzer.equilibrium.numerical.floats import Floats
from analyzer.equilibrium.numerical.marginal import INSIDE, add_terms
from analyzer.equilibrium.numerical.measure import Measure
from analyzer.equilibrium.numerical.panels import EPSILON
from analyzer.equilibrium.numerical.parts import Dense, decimal, requirements_of, rounded
from analyzer.equilibrium.numerical.terms import Term, cost_terms, demand_terms, mean_of, price_terms, weighted
from analyzer.errors import CannotEnclose, InputError
from analyzer.model.game import Game, Scenario, substituted
from analyzer.model.laws import Constant, Formula, Law, Opaque

_NEGLIGIBLE = 1e-15
_TAIL_LEVELS = np.array([1 - 1e-6, 0.98, 0.5, 0.02, 1e-5, 1e-10])


@dataclass(frozen=True, eq=False)
class Branch:
    """One scenario, with the laws of its price and cost."""

    scenario: Scenario
    averager: Averager
    price: Measure
    cost: Measure


@dataclass(frozen=True, eq=False)
class Stage:
    """`demand` is the law of D weighted by P, so that its mass above x is h(x). It is the sum of `terms`."""

    floats: Floats
    branches: tuple[Branch, ...]
    demand: Measure
    terms: tuple[Term, ...]
    expected_cost: Expr
    expected_price: Expr

    def estimate(self, expr: Expr) -> Estimate:
        value = self.floats.number(expr)
        return Estimate(value, abs(value) * (EPSILON + (expr.op != "num") * (8 * EPSILON + self.floats.slack)))

    @property
    def notes(self) -> tuple[str, ...]:
        notes = []
        total = self.demand.total
        if self.demand.below_zero > _NEGLIGIBLE * total:
            notes.append(
                f"Demand below zero counts as zero: about {self.demand.below_zero / total:.3g} of the mass was moved."
            )
        if len(self.terms) == 1 and isinstance(part := self.terms[0].part, Dense) and not part.integral.free:
            mass = self.floats.number(part.integral)
            if abs(mass - 1) > 1e-9:
                notes.append(f"The density of demand was divided by its integral, about {mass:.9g}.")
        return tuple(notes)


def build_stage(game: Game, floats: Floats) -> Stage:
    """`game` has no parameters left. Raises InputError for a bad model."""
    branches, terms, costs, prices, demand = [], [], [], [], Measure()
    for number, written in enumerate(game.scenarios, 1):
        scenario = replace(written, price=_uncancelled(written.price), cost=_uncancelled(written.cost))
        prefix, averager = f"scenario[{number}]." if len(game.scenarios) > 1 else "", Averager(floats)
        with _blaming(prefix + "price", scenario.price):
            price, mean_price = _money(price_terms(scenario), scenario.price, P, averager)
        with _blaming(prefix + "cost", scenario.cost):
            cost, mean_cost = _money(cost_terms(scenario), scenario.cost, C, averager)
        with _blaming(prefix + "demand", scenario.demand):
            own = weighted(demand_terms(scenario, mean_price), scenario.weight)
            _check_arguments(scenario.demand, own, averager)
            add_terms(demand, own, averager)
        branches.append(Branch(scenario, averager, price, cost))
        terms += own
        costs.append(scenario.weight * mean_cost)
        prices.append(scenario.weight * mean_price)
    expected_price = floats.number(add(*prices))
    # Mass that quadrature or a scan overlooked shows here.
    floats.admit(abs(demand.total / expected_price - 1) if expected_price else 0.0)
    demand.slack = floats.slack
    return Stage(floats, tuple(branches), demand, tuple(terms), add(*costs), add(*prices))


def demand_given_price(stage: Stage, price: float) -> Measure | None:
    """The law of D given P = `price`, or None if no scenario has that price."""
    at = np.array([price])
    likelihoods = [b.price.above(at * (1 - 1e-14))[0] - b.price.above(at * (1 + 1e-14))[0] for b in stage.branches]
    if max(likelihoods) < 1e-11:
        likelihoods = [b.price.density(at)[0] for b in stage.branches]
    weights = np.array(likelihoods) * [stage.floats.number(b.scenario.weight) for b in stage.branches]
    if not 0 < weights.sum() < np.inf:
        return None
    measure, fixed = Measure(), decimal(price)
    for branch, weight in zip(stage.branches, weights / weights.sum(), strict=True):
        if weight > 1e-10:
            scenario = replace(substituted(branch.scenario, {P: fixed}), price=Constant(fixed), paired=False)
            add_terms(measure, weighted(demand_terms(scenario, None), rounded(weight)), branch.averager)
    return measure


def _uncancelled(law: Law) -> Law:
    """Zero for a constant that no precision tells from zero, such as log(6) - log(2) - log(3). Floats give noise."""
    if isinstance(law, Constant) and law.value.op != "num" and not law.value.free:
        with suppress(CannotEnclose):
            if enclose(law.value, 15, may_hold_zero=True).contains(0):
                return Constant(ZERO)
    return law


@contextmanager
def _blaming(key: str, law: Law) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if error.key:
            raise
        raise InputError(f"{key}.{law.kind}" if isinstance(law, Formula | Opaque) else key, error.cause) from None


def _money(terms: list[Term], law: Law, variable: Expr, averager: Averager) -> tuple[Measure, Expr]:
    """The law of a price or a cost, and its mean."""
    _check_arguments(law, terms, averager)
    measure = add_terms(Measure(), terms, averager)
    if measure.below_zero > _NEGLIGIBLE:
        raise InputError("", f"it is negative with probability {measure.below_zero:.3g}")
    averager.floats.admit(abs(measure.total - 1))
    averager.spreads[variable] = _spread(measure)
    means = [mean_of(term) for term in terms]
    if all(mean is not None for mean in means):
        mean = add(*[mean for mean in means if mean is not None])
        try:
            averager.floats.number(mean)
        except InputError:
            raise InputError("", "its mean is infinite: the tail is not integrable") from None
        return measure, mean
    reach = np.array([measure.reach])
    area = float(measure.area(reach)[0])
    averager.floats.admit(
        float(reach[0] * (measure.above(reach * (1 - 1e-9))[0] if measure.high > reach else 0)) / (area or 1)
    )
    averager.floats.admit(
        sum(float(share.panels.errors @ share.panels.widths) for share in measure.shares) / (area or 1)
    )
    return measure, rounded(area)


def _spread(measure: Measure) -> Spread:
    sites, median = np.append(0.0, measure.sites), float(measure.quantity(np.array([measure.positive / 2]))[0])
    if not measure.shares:
        return Spread(measure.low, min(measure.high, measure.reach), median, np.empty(0), sites)
    low, high = measure.low, min(measure.high, measure.reach)
    if measure.high == np.inf:
        high = min(high, 2 * float(measure.quantity(np.array([1e-17]))[0]))
    hints: Array = measure.quantity(_TAIL_LEVELS * measure.positive)
    if hints[3] - hints[1] > (high - low) / 2:
        hints = np.empty(0)
    return Spread(low, high, median, np.concatenate([hints, measure.cuts[: 64 * bool(len(hints))]]), sites)


def _check_arguments(law: Law, terms: Sequence[Term], averager: Averager) -> None:
    """Try the families' requirements at a spread of prices and costs."""
    requirements = requirements_of(law)
    for term in {(term.layers, term.values): term for term in terms if requirements}.values():
        env = averager.samples(term.layers, INSIDE)
        env |= {name: averager.floats.value(value, env) for name, value in term.values}
        for requirement in requirements:
            margin = averager.floats.value(requirement.margin, env)
            broken = ~(margin > 0 if requirement.strict else margin >= -1e-15)
            if broken.any():
                names = [name for name in (P, C) if name in requirement.margin.free]
                where = " and ".join(f"{name.name} = {env[name][broken][0]:.6g}" for name in names)
                raise InputError("", requirement.complaint + (f" when {where}" if where else ""))
