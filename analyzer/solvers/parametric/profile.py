"""h(x) = E[P 1{D > x}] and c = E[C] of a family, as formulas that hold all over a region of parameters."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from math import inf
from typing import TypeVar

from analyzer.algebra.calculus import substitute, walk
from analyzer.algebra.expr import INF, MINUS_INF, ONE, ZERO, Expr, P, X, add, num
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.balls import interval_extension
from analyzer.enclosures.domain import Domain
from analyzer.errors import CannotEnclose
from analyzer.game import joint
from analyzer.game.joint import Given
from analyzer.game.stage import Scenario
from analyzer.laws.kinds import Formula, FormulaKind, Law
from analyzer.laws.measures.averaging import averaged, total
from analyzer.laws.measures.measure import Measure, built
from analyzer.laws.measures.piecewise import PiecewiseMeasure, cut
from analyzer.laws.traversal import depends_on
from analyzer.solvers.parametric.boxes import Bound, Box
from analyzer.solvers.parametric.components import RegionBuilder
from analyzer.solvers.parametric.envelopes import Env, has_finite_mass
from analyzer.solvers.parametric.family import ParametricCase

Result = TypeVar("Result")
_PADDING = Fraction(1, 2**24)


@dataclass(frozen=True)
class Profile:
    """h is the sum of the components, whose pieces start at zero. The formulas are analytic all over `domain`."""

    domain: Domain
    cost: Expr
    components: tuple[PiecewiseMeasure, ...]

    @property
    def margin(self) -> Expr:
        """h(0) - c. Some sale earns the supplier something exactly where this is positive."""
        return add(*[part.weight * part.unweighted[0].start for part in self.components]) - self.cost


def profile_of(family: ParametricCase, region: Box) -> Profile:
    """Raises Straddle where the model changes its form, and CannotEnclose or InputError if it is not proved valid.

    A Domain is open, so each closed end is moved out a little: what holds there holds on the region.
    """
    domain, fixed = Domain(), {}
    for name, side in zip(family.symbols, region, strict=True):
        if side.is_point:
            fixed[name] = num(side.middle)
            continue
        pad = _PADDING * Fraction(min(side.width, 1))
        low, high = side.low - pad * (not side.open_low), side.high + pad * (not side.open_high)
        domain = domain.within(name, _end(low), _end(high))
    cost, components = ZERO, []
    for weight, scenario in joint.weighted(family.with_values(fixed).scenarios, domain):
        cost += weight * _expected("cost", scenario, domain)
        components += [_from_zero(part.scaled(weight), domain) for part in _revenue(scenario, domain)]
    unit = _unbounded_price(family, region, domain)
    return Profile(domain, cost / unit, tuple(part.scaled(1 / unit) for part in components))


def _unbounded_price(family: ParametricCase, region: Box, domain: Domain) -> Expr:
    """The price, if its range has no end. In that unit of money the profit stays bounded, and has the same peaks."""
    for name, symbol, side in zip(family.declared, family.symbols, region, strict=True):
        if name == "price" and not side.is_bounded and domain.sign(symbol) == 1:
            return symbol
    return ONE


def _end(value: Bound) -> Expr:
    return INF if value == inf else MINUS_INF if value == -inf else num(Fraction(value))


def _from_zero(part: PiecewiseMeasure, domain: Domain) -> PiecewiseMeasure:
    first, *rest = cut(part.unweighted, ZERO, domain)[1]
    return replace(part, unweighted=(replace(first, low=ZERO), *rest))


def _listed(measure: Measure) -> list[PiecewiseMeasure]:
    return [*measure.layers, *(part.listed() for part in measure.stairs)]


def _check_density(law: Law, domain: Domain) -> None:
    """`measure_of` divides a typed density by its mass without proving that finite and positive all over a domain."""
    if isinstance(law, Formula) and law.kind is FormulaKind.DENSITY:
        built(law, RegionBuilder(domain, [], moments=False))


def _over_prices(
    scenario: Scenario, domain: Domain, job: Callable[[Given], list[Result]], needed: bool
) -> list[Result]:
    given = Given({}, ONE, domain)
    return joint.spread("price", scenario.price, given, job) if needed else job(given)


def _expected(key: str, scenario: Scenario, domain: Domain) -> Expr:
    law = scenario.price if key == "price" else scenario.cost

    def mean(given: Given) -> list[Expr]:
        _check_density(given.law(law), given.domain)
        amount = joint.amount_measure(key, law, given, []).mean()
        return [total(given.weight * amount, given.domain, len(domain.ranges))]

    value, box = add(*_over_prices(scenario, domain, mean, depends_on(law, P))), domain.box
    # Algebra needs only the sign of a mean, so nothing later would notice an infinite one.
    integrals = (part for part in walk(value) if part.op in ("integral", "primitive") and part.free <= box.keys())
    if not all(_converges(part, box) for part in integrals):
        raise CannotEnclose(f"the expected {key} could not be shown to be finite")
    return value


def _converges(integral: Expr, box: Env) -> bool:
    if integral.op == "integral":
        integrand, variable, low, high = integral.args
        if all(
            has_finite_mass(substitute(integrand, {variable: X}), end, box)
            for end in (Endpoint(low, 1), Endpoint(high, -1))
        ):
            return True
    return interval_extension(integral, box).is_finite


def _revenue(scenario: Scenario, domain: Domain) -> list[PiecewiseMeasure]:
    """The measure whose mass above x is the scenario's E[P 1{D > x}]."""
    price, follows = _expected("price", scenario, domain), joint.demand_follows_price(scenario)
    if scenario.priced_rows:
        return _listed(joint.revenue_measure(scenario, price, [])[0])

    def job(given: Given) -> list[PiecewiseMeasure]:
        paid = given.value(P) if follows else price
        if given.domain == domain:
            parts = built(given.law(scenario.demand), RegionBuilder(domain, [], moments=False)).layers
            return [part.scaled(given.weight * paid) for part in parts] if domain.sign(given.weight * paid) else []
        _check_density(given.law(scenario.demand), given.domain)
        measure, _ = joint.demand_measure(scenario, given, [])
        return _listed(averaged(measure, given.weight * paid, given.domain, len(domain.ranges)))

    return _over_prices(scenario, domain, lambda given: joint.over_costs(scenario, given, job), follows)
