"""The joint law of (C, P, D): a demand or cost measure for each price and cost, and their averages."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

from analyzer.algebra.calculus import at, derivative, substitute, walk
from analyzer.algebra.expr import ONE, ZERO, C, Expr, P, X, add, num
from analyzer.algebra.polynomials import collect
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.asymptotics.series import Divergent
from analyzer.enclosures.balls import interval_extension
from analyzer.enclosures.budget import OutOfTime, check_time
from analyzer.enclosures.constants import resolved, sign
from analyzer.enclosures.continuity import converges
from analyzer.enclosures.domain import Domain, Straddle
from analyzer.errors import CannotEnclose, InputError
from analyzer.game.stage import Scenario
from analyzer.laws.kinds import Constant, Law
from analyzer.laws.measures.averaging import averaged, total
from analyzer.laws.measures.measure import Measure, blaming, measure_of, observed, probabilities, prove_defined
from analyzer.laws.traversal import depends_on, substituted

Result = TypeVar("Result")
MAX_ATOMS = 2000
MAX_RANGES = 200


@dataclass(frozen=True)
class Given:
    """Some prices and costs: those in `values` are fixed, and those in `domain` vary with the density `weight`."""

    values: dict[Expr, Expr]
    weight: Expr = ONE
    domain: Domain = Domain()  # noqa: RUF009

    def law(self, law: Law) -> Law:
        return substituted(law, self.values)

    def value(self, expr: Expr) -> Expr:
        return substitute(expr, self.values)


def amount_measure(key: str, law: Law, given: Given, notes: list[str]) -> Measure:
    """The measure of a price or a cost, which must not be negative."""
    with blaming(key):
        measure, below = measure_of(given.law(law), given.domain, notes).clipped(given.domain)
    if below is not ZERO:
        raise InputError(key, f"the {key} can be negative; use truncated(..., 0, inf) to keep it at zero or above")
    return measure


def spread(key: str, law: Law, given: Given, job: Callable[[Given], list[Result]]) -> list[Result]:
    """Run `job` for each atom of a price or cost law, and for each range of it on which the job needs no cut."""
    variable = P if key == "price" else C
    measure = amount_measure(key, law, given, [])
    results = []
    unproved: CannotEnclose | None = None
    for place, mass in atoms_of(measure):
        check_time()
        results += job(Given({**given.values, variable: place}, given.weight * mass, given.domain))
    for piece in (piece for part in measure.piecewise for piece in part.pieces if not piece.is_flat):
        waiting, weight = [(piece.low, piece.high)], given.weight * at(piece.density, variable)
        for _ in range(MAX_RANGES):
            low, high = waiting.pop()
            try:
                results += job(Given(given.values, weight, given.domain.within(variable, low, high)))
            except Straddle as straddle:
                if straddle.variable is not variable:
                    raise
                waiting += pairwise([low, *straddle.points, high])
            except (OutOfTime, Divergent):
                raise
            except CannotEnclose as failure:
                unproved = unproved or failure  # Another range may still show that the model is invalid.
            if not waiting:
                break
        else:
            raise CannotEnclose(f"the model changes its form more than {MAX_RANGES} times as the {key} varies")
    if unproved:
        raise unproved
    return results


def atoms_of(measure: Measure) -> Iterator[tuple[Expr, Expr]]:
    for part in measure.piecewise:
        yield from ((piece.low, piece.atom) for piece in part.pieces if piece.atom is not ZERO)
    for counts in measure.discrete:
        if counts.stop is None or counts.stop - counts.first > MAX_ATOMS:
            raise CannotEnclose(f"the model depends on a price or cost with more than {MAX_ATOMS} values")
        for index in range(counts.first, counts.stop):
            yield num(counts.atoms.position(index)), counts.mass_from(index) - counts.mass_from(index + 1)


def over_prices(scenario: Scenario, law: Law, job: Callable[[Given], list[Result]]) -> list[Result]:
    """Run `job` across the prices if `law` depends on them, and once otherwise."""
    return spread("price", scenario.price, Given({}), job) if depends_on(law, P) else job(Given({}))


def over_costs(scenario: Scenario, given: Given, job: Callable[[Given], list[Result]]) -> list[Result]:
    return spread("cost", scenario.cost, given, job) if depends_on(scenario.demand, C) else job(given)


def demand_follows_price(scenario: Scenario) -> bool:
    return depends_on(scenario.demand, P) or (depends_on(scenario.demand, C) and depends_on(scenario.cost, P))


def price_tells_demand(scenario: Scenario) -> bool:
    """False only if price and demand are independent."""
    return not isinstance(scenario.price, Constant) and bool(scenario.priced_rows or demand_follows_price(scenario))


def over_demands(scenario: Scenario, job: Callable[[Given], list[Result]]) -> list[Result]:
    """Run `job` across the prices and costs that the demand depends on."""
    if demand_follows_price(scenario):
        return spread("price", scenario.price, Given({}), lambda given: over_costs(scenario, given, job))
    return over_costs(scenario, Given({}), job)


def demand_measure(scenario: Scenario, given: Given, notes: list[str]) -> tuple[Measure, Expr]:
    """The law of max(D, 0) given those prices and costs, and the mass that was below zero."""
    with blaming("demand"):
        return measure_of(given.law(scenario.demand), given.domain, notes).clipped(given.domain)


def weighted(scenarios: tuple[Scenario, ...], domain: Domain = Domain()) -> list[tuple[Expr, Scenario]]:  # noqa: B008
    """The scenarios that can occur, with their weights, which are proved to be probabilities all over `domain`."""
    for scenario in scenarios:
        prove_defined(scenario, domain)
    with blaming("scenario.weight"):
        weights = probabilities([scenario.weight for scenario in scenarios], domain, "weight")
    return [(weight, scenario) for weight, scenario in zip(weights, scenarios, strict=True) if weight is not ZERO]


def expected(key: str, scenario: Scenario, notes: list[str]) -> Expr:
    """E[P] or E[C] in one scenario."""
    law = scenario.price if key == "price" else scenario.cost

    if isinstance(law, Constant) and law.defined is ZERO and law.value.op == "num" and law.value.value >= 0:
        return law.value

    def mean(given: Given) -> list[Expr]:
        return [total(given.weight * amount_measure(key, law, given, notes).mean(), given.domain)]

    try:
        value = add(*over_prices(scenario, law, mean))
        if not resolved(value).is_finite():
            raise CannotEnclose(f"the expected {key} could not be enclosed")
    except Divergent:
        raise InputError(key, f"the {key} is not integrable: its mean is infinite") from None
    # Callers ask whether this `is ZERO`, so a zero in disguise must not get past.
    return ZERO if sign(value) == 0 else value


def revenue_measure(scenario: Scenario, price: Expr, notes: list[str]) -> tuple[Measure, Expr]:
    """The measure whose mass above x is E[P 1{D > x}], and P(D < 0). `price` is the scenario's E[P]."""
    if columns := scenario.priced_rows:
        return observed(*columns), ZERO

    def job(given: Given) -> list[tuple[Measure, Expr]]:
        paid = given.value(P) if demand_follows_price(scenario) else price
        with blaming("demand"):
            whole = measure_of(given.law(scenario.demand), given.domain, notes)
            measure, below = whole.clipped(given.domain)
        if given.domain.sign(paid) == 0:
            measure = Measure()
        if all(piece.is_flat for part in measure.piecewise for piece in part.pieces):
            _bound_masses(whole, given.domain)
        return [(averaged(measure, given.weight * paid, given.domain), total(given.weight * below, given.domain))]

    parts = over_demands(scenario, job)
    return sum((measure for measure, _ in parts), Measure()), add(*[below for _, below in parts])


def plain_measure(scenario: Scenario) -> Measure:
    """The law of max(D, 0), not weighted by the price."""

    def job(given: Given) -> list[Measure]:
        return [averaged(demand_measure(scenario, given, [])[0], given.weight, given.domain)]

    return sum(over_demands(scenario, job), Measure())


def _bound_masses(measure: Measure, domain: Domain) -> None:
    """Prove the normalising integrals finite, for a density that adds nothing to h and so escapes `prove_masses`."""
    parts = (node for part in measure.piecewise for piece in part.pieces for node in walk(piece.density))
    for mass in {part for part in parts if part.op == "integral" and X not in part.free}:
        if not (converges(mass, domain) or interval_extension(mass, domain.box).is_finite):
            raise CannotEnclose("the mass of the density could not be enclosed at every price and cost")


def top_of_amount(key: str, scenario: Scenario) -> list[Expr]:
    """Numbers whose largest is the top of the support of the price or the cost."""
    law = scenario.price if key == "price" else scenario.cost
    if isinstance(law, Constant) and law.value.op == "num":
        return [law.value]

    def tops(given: Given) -> list[Expr]:
        return [_largest(top, given.domain) for top in amount_measure(key, law, given, []).tops()]

    return over_prices(scenario, law, tops)


def _largest(expr: Expr, domain: Domain) -> Expr:
    if not expr.free:
        return expr
    prices = domain.ranges[0]
    rising = domain.sign(collect(derivative(expr, P), P)) > 0
    value = Domain().limit(expr, Endpoint(prices.high, -1, P) if rising else Endpoint(prices.low, 1, P))
    if value is None:
        raise CannotEnclose("the largest cost is not known")
    return value
