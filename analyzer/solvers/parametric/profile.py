"""The game of a family as weighted pieces, whose formulas hold all over a region of parameters."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial, reduce
from math import inf
from typing import NamedTuple, TypeVar

from analyzer.algebra.calculus import in_core, substitute, walk
from analyzer.algebra.expr import INF, MINUS_INF, ONE, ZERO, Expr, P, X, add, num
from analyzer.enclosures.arithmetic.interval import ARB_ZERO, NOTHING_BUT_ZERO, Interval
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.balls import interval_extension
from analyzer.enclosures.budget import check_time
from analyzer.enclosures.domain import Domain, Straddle
from analyzer.enclosures.pieces import smooth_value
from analyzer.errors import CannotEnclose
from analyzer.game import joint
from analyzer.game.contract import Contract
from analyzer.game.joint import Given
from analyzer.game.stage import Scenario
from analyzer.laws.kinds import Formula, FormulaKind, Law
from analyzer.laws.measures.averaging import averaged, total
from analyzer.laws.measures.measure import Measure, built, observed, prove_defined
from analyzer.laws.measures.piecewise import PiecewiseMeasure, cut, merged
from analyzer.laws.traversal import depends_on
from analyzer.solvers.parametric.boxes import Bound, Box, free_axes, values_on
from analyzer.solvers.parametric.components import RegionBuilder
from analyzer.solvers.parametric.envelopes import Env, has_finite_mass
from analyzer.solvers.parametric.family import ParametricCase
from analyzer.solvers.parametric.inequalities import Inequality
from analyzer.solvers.parametric.integrals import values
from analyzer.solvers.parametric.signs import RegionDomain

Result = TypeVar("Result")
_PADDING = Fraction(1, 2**24)


class Rates(NamedTuple):
    """What a unit of mass adds to G and R of `game.objective`, to h, and to the survival function of demand."""

    chain: Expr
    retailer: Expr
    revenue: Expr
    probability: Expr


@dataclass(frozen=True)
class Component:
    measure: PiecewiseMeasure
    rates: Rates


@dataclass(frozen=True)
class Profile:
    """The game as a sum of components, with formulas that are analytic all over `domain`.

    `cost` is E[C] less the salvage value. Where the `requirements` hold, the terms of trade are valid, and no rate is
    negative. The pieces start at zero if its place among them is the same all over the domain, and else cover the
    line. Their moments are filled in only if `has_moments`. `Rates.probability` is right only if it was asked for.
    """

    domain: RegionDomain
    cost: Expr
    components: tuple[Component, ...]
    contract: Contract
    requirements: tuple[Inequality, ...]
    has_moments: bool
    has_transfers: bool

    @property
    def margin(self) -> Expr | None:
        """u'(0). Some sale earns the supplier something exactly where it is positive. None if it has no one formula."""
        if any(part.measure.unweighted[0].low is not ZERO for part in self.components):
            return None
        levels = (part.measure.weight * part.rates.chain * part.measure.unweighted[0].start for part in self.components)
        return add(*levels) - self.cost

    def margins(self, env: Env) -> Interval:
        """The range of the margin on a box."""
        if (margin := self.margin) is not None:
            return values(margin, env)
        found = -values(self.cost, env)
        for part in self.components:
            levels = [
                values(piece.survival, {**env, X: NOTHING_BUT_ZERO}).meet(
                    Interval(ARB_ZERO, values(piece.start, env).high)
                )
                for piece in part.measure.unweighted
                if not (values(piece.low, env).low > 0 or values(piece.high, env).high <= 0)
            ]
            found += values(part.measure.weight * part.rates.chain, env) * reduce(Interval.hull, levels)
        return found

    def mean(self, rate: str) -> Expr:
        """The first moment under one of the rates. It needs `has_moments`."""
        used = (part for part in self.components if getattr(part.rates, rate) is not ZERO)
        try:
            return _finite(add(*[getattr(part.rates, rate) * part.measure.mean() for part in used]), self.domain.box)
        except Straddle:
            raise CannotEnclose("the mean of demand changes its form") from None

    def integrated(self) -> Profile:
        """The game in which the supplier keeps all of the chain's profit, and so sells the integrated order."""
        parts = (replace(part, rates=part.rates._replace(retailer=ZERO)) for part in self.components)
        return replace(self, components=tuple(parts), has_transfers=True)


def domain_of(symbols: Sequence[Expr], region: Box, padding: Fraction = Fraction(0)) -> RegionDomain:
    """The open inside of the sides along which a region extends, with each closed end moved out by the `padding`."""
    domain = RegionDomain()
    for name, side in ((symbols[axis], region[axis]) for axis in free_axes(region)):
        pad = padding * Fraction(min(side.width, 1))
        low, high = side.low - pad * (not side.open_low), side.high + pad * (not side.open_high)
        domain = domain.within(name, _end(low), _end(high))
    return domain


def profile_of(family: ParametricCase, region: Box, outputs: Collection[str] = (), moments: bool = False) -> Profile:
    """Raises Straddle where the model changes its form, and CannotEnclose or InputError if it is not proved valid.

    A Domain is open, so each closed end is moved out a little: what holds there holds on the region. If no `outputs`
    will be asked for, money may be counted in another unit.
    """
    domain = domain_of(family.symbols, region, _PADDING)
    game = family.with_values(values_on(family.symbols, region))
    prove_defined(game.contract, domain)
    contract = Contract(**{name: in_core(smooth_value(term, domain)) for name, term in game.contract.terms.items()})
    demand = _Demand(RegionBuilder(domain, [], moments), contract, "service_level" in outputs)
    cost, components = -contract.salvage, []
    for weight, scenario in joint.weighted(game.scenarios, domain):
        cost += weight * _expected("cost", scenario, domain)
        components += [
            replace(part, measure=_from_zero(part.measure.scaled(weight), domain)) for part in demand.of(scenario)
        ]
    if not (outputs or contract) and (unit := _unbounded_price(family, region, domain)) is not ONE:
        cost, components = cost / unit, [replace(part, measure=part.measure.scaled(1 / unit)) for part in components]
    requirements = tuple(dict.fromkeys([*_valid_terms(contract, cost, domain), *demand.requirements]))
    return Profile(domain, cost, tuple(components), contract, requirements, moments, contract.has_transfers)


def _valid_terms(contract: Contract, cost: Expr, domain: RegionDomain) -> list[Inequality]:
    terms = (contract.shortage, contract.buyback, contract.revenue_share)
    needs = [*(Inequality(term, strict=False) for term in terms), Inequality(1 - contract.revenue_share)]
    if not domain.exact.never_negative(-contract.salvage):  # Otherwise it is zero, or below any cost.
        needs.append(Inequality(cost))
    return needs if contract else []


def _unbounded_price(family: ParametricCase, region: Box, domain: Domain) -> Expr:
    """The price, if its range has no end. In that unit of money the profit stays bounded, and has the same peaks."""
    for name, symbol, side in zip(family.declared, family.symbols, region, strict=True):
        if name == "price" and not side.is_bounded and domain.sign(symbol) == 1:
            return symbol
    return ONE


def _end(value: Bound) -> Expr:
    return INF if value == inf else MINUS_INF if value == -inf else num(Fraction(value))


def _from_zero(part: PiecewiseMeasure, domain: Domain) -> PiecewiseMeasure:
    try:
        first, *rest = cut(part.unweighted, ZERO, domain)[1]
    except Straddle as straddle:
        if all(point.op == "num" for point in straddle.points):
            raise
        return part
    except CannotEnclose:
        check_time()
        return part
    return replace(part, unweighted=(replace(first, low=ZERO), *rest))


def _listed(measure: Measure) -> list[PiecewiseMeasure]:
    return [*measure.piecewise, *(part.listed() for part in measure.discrete)]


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

    return _finite(add(*_over_prices(scenario, domain, mean, depends_on(law, P))), domain.box, f"expected {key}")


def _finite(value: Expr, box: Env, name: str = "mean of demand") -> Expr:
    """Algebra needs only the sign of a mean, so nothing later would notice an infinite one."""
    integrals = (part for part in walk(value) if part.op in ("integral", "primitive") and part.free <= box.keys())
    if not all(_converges(part, box) for part in integrals):
        raise CannotEnclose(f"the {name} could not be shown to be finite")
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


class _Demand:
    """Builds the components of scenarios, and gathers what must hold for m and the chain's slope never to rise."""

    def __init__(self, builder: RegionBuilder, contract: Contract, with_probability: bool) -> None:
        self.builder, self.domain, self.contract = builder, builder.domain, contract
        self.with_probability = with_probability or contract.shortage is not ZERO
        self.requirements: list[Inequality] = []

    def of(self, scenario: Scenario) -> list[Component]:
        domain = self.domain
        price, follows = _expected("price", scenario, domain), joint.demand_follows_price(scenario)

        def job(given: Given) -> list[Component]:
            paid = given.value(P) if follows else price
            if given.domain != domain:
                return self._averaged(scenario, given, self._rates(paid))
            parts = built(given.law(scenario.demand), self.builder).piecewise
            self.requirements += self._needs(self._rates(paid))
            is_used = self.contract or self.with_probability or domain.sign(given.weight * paid)
            return [Component(part.scaled(given.weight), self._rates(paid)) for part in parts if is_used]

        if scenario.priced_rows:
            return self._rows(scenario, price)
        found = _over_prices(scenario, domain, lambda given: joint.over_costs(scenario, given, job), follows)
        if self.contract.shortage is not ZERO and not all(self.builder.has_mean(part.measure) for part in found):
            raise CannotEnclose("a shortage penalty needs a finite mean demand, which could not be shown")
        return found

    def _rates(self, paid: Expr) -> Rates:
        chain, retailer = (a * paid + b for a, b in (self.contract.chain_weights, self.contract.retailer_weights))
        return Rates(chain, retailer, paid, ONE if self.with_probability else ZERO)

    def _needs(self, rates: Rates) -> list[Inequality]:
        """Under transfers a flat m would leave the order to the retailer's indifference, so there m must fall."""
        if not self.contract.has_transfers:
            return [Inequality(rates.chain, strict=False)] if self.contract else []
        return [Inequality(rates.retailer), Inequality(rates.chain - rates.retailer, strict=False)]

    def _averaged(self, scenario: Scenario, given: Given, rates: Rates) -> list[Component]:
        """Over a continuous price or cost, each rate gives a measure of its own."""
        for need in self._needs(rates):
            if P not in need.gap.free:
                self.requirements.append(need)
            elif not need.is_proved(RegionDomain(given.domain.ranges).exact):
                raise CannotEnclose("at some prices, an unsold unit may be worth more than a sold one")
        _check_density(given.law(scenario.demand), given.domain)
        measure, _ = joint.demand_measure(scenario, given, [])
        return [
            Component(part, Rates(*(ONE if each is rate else ZERO for each in rates)))
            for rate in dict.fromkeys(rates)
            if rate is not ZERO
            for part in _listed(averaged(measure, given.weight * rate, given.domain, len(self.domain.ranges)))
        ]

    def _rows(self, scenario: Scenario, price: Expr) -> list[Component]:
        """Rows of demand and price: each value of demand has the rates of its own mean price."""
        assert scenario.priced_rows is not None
        revenue = _listed(joint.revenue_measure(scenario, price, [])[0])
        if not (self.contract or self.with_probability):
            return [Component(part, Rates(ONE, ONE, ONE, ZERO)) for part in revenue]
        self.requirements += self._needs(self._rates(num(Fraction(repr(float(scenario.priced_rows[1].values.min()))))))
        plain, found = _listed(observed(scenario.priced_rows[0])), []
        weights = self.contract.chain_weights, self.contract.retailer_weights, (ONE, ZERO), (ZERO, ONE)
        for a, b in dict.fromkeys(weights):
            parts = [part.scaled(a) for part in revenue] + [part.scaled(b) for part in plain]
            mean = add(*[part.mean() for part in parts])
            measure = PiecewiseMeasure(merged([part.pieces for part in parts], self.domain), partial(add, mean))
            found.append(Component(measure, Rates(*(ONE if each == (a, b) else ZERO for each in weights))))
        return found
