"""The stage game tabulated in floating point."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import numpy as np
from mpmath import exp as mp_exp
from mpmath import nstr

from analyzer.algebra.expr import ZERO, C, Expr, P, X, add
from analyzer.enclosures.constants import enclose
from analyzer.errors import CannotEnclose, InputError
from analyzer.floats import EPSILON, Floats, value_at
from analyzer.game.stage import Game, Scenario
from analyzer.laws.kinds import Constant, Formula, Law, Opaque
from analyzer.laws.parts import DensityPart, decimal, requirements_of, rounded
from analyzer.laws.traversal import substituted
from analyzer.solvers.numerical.averaging import Averager, EffectiveSupport
from analyzer.solvers.numerical.estimate import Approximation
from analyzer.solvers.numerical.evaluator import FloatEvaluator
from analyzer.solvers.numerical.marginal import INSIDE, add_terms
from analyzer.solvers.numerical.measure import FloatMeasure
from analyzer.solvers.numerical.terms import Term, cost_terms, demand_terms, mean_of, price_terms, weighted

_NEGLIGIBLE = 1e-15
_SPREAD = 2.0 ** np.arange(-20.01, 20, 1 / 16)[:, None]
_TAIL_LEVELS = np.array([1 - 1e-6, 0.98, 0.5, 0.02, 1e-5, 1e-10])


@dataclass(frozen=True, eq=False)
class TabulatedScenario:
    """One scenario, with the laws of its price and cost."""

    scenario: Scenario
    averager: Averager
    price: FloatMeasure
    cost: FloatMeasure


@dataclass(frozen=True, eq=False)
class TabulatedGame:
    """`demand` is the law of D weighted by P, so that its mass above x is h(x). It is the sum of `terms`."""

    evaluator: FloatEvaluator
    branches: tuple[TabulatedScenario, ...]
    demand: FloatMeasure
    terms: tuple[Term, ...]
    expected_cost: Expr
    expected_price: Expr

    def estimate(self, expr: Expr) -> Approximation:
        value = self.evaluator.number(expr)
        return Approximation(
            value, abs(value) * (EPSILON + (expr.op != "num") * (8 * EPSILON + self.evaluator.relative_error))
        )

    @property
    def notes(self) -> tuple[str, ...]:
        notes = []
        total = self.demand.total
        if self.demand.below_zero > _NEGLIGIBLE * total:
            notes.append(
                f"Demand below zero counts as zero: about {self.demand.below_zero / total:.3g} of the mass was moved."
            )
        if len(self.terms) == 1 and isinstance(part := self.terms[0].part, DensityPart) and not part.integral.free:
            table = self.evaluator.table(part.integral)
            mass = table.mass * mp_exp(table.log_unit)
            if abs(mass - 1) > 1e-9:
                text = f"{float(mass):.9g}" if 1e-300 < mass < 1e300 else nstr(mass, 9)
                notes.append(f"The density of demand was divided by its integral, about {text}.")
        return tuple(notes)


def build_stage(game: Game, evaluator: FloatEvaluator) -> TabulatedGame:
    """`game` has no parameters left. Raises InputError for a bad model."""
    weights = [evaluator.number(scenario.weight) for scenario in game.scenarios]
    if not (min(weights) >= -1e-12 and abs(sum(weights) - 1) <= 1e-9):
        shown = ", ".join(f"{weight:.6g}" for weight in weights[:8]) + ", ..." * (len(weights) > 8)
        raise InputError("scenario.weight", f"the weights must be non-negative and sum to 1, but are about {shown}")
    branches, terms, costs, prices, demand = [], [], [], [], FloatMeasure()
    for number, written in enumerate(game.scenarios, 1):
        scenario = replace(written, price=_uncancelled(written.price), cost=_uncancelled(written.cost))
        prefix, averager = f"scenario[{number}]." if len(game.scenarios) > 1 else "", Averager(evaluator)
        with _errors_keyed(prefix + "price", scenario.price):
            price, mean_price = _price_or_cost(price_terms(scenario), scenario.price, P, averager)
        with _errors_keyed(prefix + "cost", scenario.cost):
            cost, mean_cost = _price_or_cost(cost_terms(scenario), scenario.cost, C, averager)
        with _errors_keyed(prefix + "demand", scenario.demand):
            own = weighted(demand_terms(scenario, mean_price), scenario.weight)
            _check_arguments(scenario.demand, own, averager)
            add_terms(demand, own, averager)
        branches.append(TabulatedScenario(scenario, averager, price, cost))
        terms += own
        costs.append(scenario.weight * mean_cost)
        prices.append(scenario.weight * mean_price)
    expected_price = evaluator.number(add(*prices))
    # Mass that quadrature or a scan overlooked shows here.
    evaluator.record_error(abs(demand.total / expected_price - 1) if expected_price else 0.0)
    demand.relative_error = evaluator.relative_error
    return TabulatedGame(evaluator, tuple(branches), demand, tuple(terms), add(*costs), add(*prices))


def demand_given_price(stage: TabulatedGame, price: float) -> FloatMeasure | None:
    """The law of D given P = `price`, or None if no scenario has that price."""
    at = np.array([price])
    likelihoods = [b.price.above(at * (1 - 1e-14))[0] - b.price.above(at * (1 + 1e-14))[0] for b in stage.branches]
    if max(likelihoods) < 1e-11:
        likelihoods = [b.price.density(at)[0] for b in stage.branches]
    weights = np.array(likelihoods) * [stage.evaluator.number(b.scenario.weight) for b in stage.branches]
    if not 0 < weights.sum() < np.inf:
        return None
    measure, fixed = FloatMeasure(), decimal(price)
    for branch, weight in zip(stage.branches, weights / weights.sum(), strict=True):
        if weight > 1e-10:
            scenario = replace(substituted(branch.scenario, {P: fixed}), price=Constant(fixed), paired=False)
            add_terms(measure, weighted(demand_terms(scenario, None), rounded(weight)), branch.averager)
    return measure


def cancels(value: Expr) -> bool:
    """Whether no precision tells a constant from zero, as with log(6) - log(2) - log(3). Floats give noise there."""
    if value.op != "num" and not value.free:
        with suppress(CannotEnclose):
            return bool(enclose(value, 15, may_hold_zero=True).contains(0))
    return False


def _uncancelled(law: Law) -> Law:
    return Constant(ZERO) if isinstance(law, Constant) and cancels(law.value) else law


@contextmanager
def _errors_keyed(key: str, law: Law) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if error.key:
            raise
        raise InputError(f"{key}.{law.kind}" if isinstance(law, Formula | Opaque) else key, error.cause) from None


def _price_or_cost(terms: list[Term], law: Law, variable: Expr, averager: Averager) -> tuple[FloatMeasure, Expr]:
    """The law of a price or a cost, and its mean."""
    _check_arguments(law, terms, averager)
    measure = add_terms(FloatMeasure(), terms, averager)
    if measure.below_zero > _NEGLIGIBLE:
        raise InputError("", f"it is negative with probability {measure.below_zero:.3g}")
    averager.evaluator.record_error(abs(measure.total - 1))
    averager.bulks[variable] = _bulk(measure)
    if (mean := mean_of(terms)) is not None:
        try:
            averager.evaluator.number(mean)
        except InputError:
            raise InputError("", "its mean is infinite: the tail is not integrable") from None
        return measure, mean
    reach, area = measure.reach, value_at(measure.area, measure.reach)
    cut_off = reach * value_at(measure.above, reach * (1 - 1e-9)) if measure.high > reach else 0.0
    misfit = sum(float(component.panels.errors @ component.panels.widths) for component in measure.components)
    averager.evaluator.record_error(max(cut_off, misfit) / (area or 1))
    return measure, rounded(area)


def _bulk(measure: FloatMeasure) -> EffectiveSupport:
    sites, median = np.append(0.0, measure.sites), value_at(measure.quantity, measure.positive / 2)
    low, high = measure.low, min(measure.high, measure.reach)
    if not measure.components:
        return EffectiveSupport(low, high, median, np.empty(0), sites)
    if measure.high == np.inf:
        high = min(high, 2 * value_at(measure.quantity, 1e-17))
    hints: Floats = measure.quantity(_TAIL_LEVELS * measure.positive)
    if hints[3] - hints[1] > (high - low) / 2:
        hints = np.empty(0)
    return EffectiveSupport(low, high, median, np.concatenate([hints, measure.cuts[: 64 * bool(len(hints))]]), sites)


def _check_arguments(law: Law, terms: Sequence[Term], averager: Averager) -> None:
    """Try the law's requirements at a spread of prices, costs and values."""
    requirements = requirements_of(law)
    for term in {(term.mixings, term.values): term for term in terms if requirements}.values():
        env = averager.samples(term.mixings, INSIDE)
        env |= {name: averager.evaluator.value(value, env) for name, value in term.values}
        for requirement in requirements:
            x = _SPREAD if X in requirement.margin.free else np.zeros((1, len(env[X])))
            margin = averager.evaluator.value(requirement.margin, env | {X: x}).min(axis=0)
            broken = ~(margin > 0 if requirement.strict else margin >= -1e-15)
            if broken.any():
                names = [name for name in (P, C) if name in requirement.margin.free]
                where = " and ".join(f"{name.name} = {env[name][broken][0]:.6g}" for name in names)
                raise InputError("", requirement.complaint + (f" when {where}" if where else ""))
