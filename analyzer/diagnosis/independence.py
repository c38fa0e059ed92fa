"""Item 2 of Assumption 2: demand and cost are independent, given the price."""

from __future__ import annotations

from functools import partial
from itertools import product
from typing import TYPE_CHECKING

from analyzer.algebra.expr import INF, ONE, ZERO, C, Expr, P, add
from analyzer.diagnosis.conditions import Decision, shown
from analyzer.diagnosis.prices import PriceGroup, price_groups, uncut
from analyzer.enclosures.balls import ball
from analyzer.enclosures.domain import Domain, Straddle
from analyzer.enclosures.roots.positivity import point_inside
from analyzer.errors import CannotEnclose, InputError
from analyzer.game.curves import PieceCurve
from analyzer.game.joint import Given, demand_measure, spread, weighted
from analyzer.game.stage import Game, Scenario
from analyzer.laws.kinds import Constant, Empirical, Law
from analyzer.laws.measures.averaging import averaged, total
from analyzer.laws.measures.measure import Measure
from analyzer.laws.traversal import depends_on

if TYPE_CHECKING:
    from analyzer.data.result import Whole
    from analyzer.floats import Floats


def conditionally_independent(game: Game) -> Decision:
    scenarios = [scenario for _, scenario in weighted(game.scenarios)]
    if len(scenarios) == 1:
        only = scenarios[0]
        if isinstance(only.cost, Constant):
            return Decision(True, "the cost is fixed once the price is known")
        if only.paired and isinstance(only.cost, Empirical):
            return _in_rows(only)
        if not depends_on(only.demand, C):
            return Decision(True, "the law of demand does not use the cost")
    if any(scenario.paired for scenario in scenarios):
        raise CannotEnclose("rows of data are mixed with other scenarios")
    doubtful = [group for group in price_groups(game) if not _factorises(group)]
    for sample in (sample for group in doubtful for sample in uncut(group, _at_typical_price)):
        if witness := _covariance(sample):
            return witness
    if doubtful:
        raise CannotEnclose("the law of demand uses the cost, but no dependence was found")
    return Decision(True, "at each price, the joint law of cost and demand is a product")


def _factorises(group: PriceGroup) -> bool:
    """Whether the weights, as a table of cost laws by demand laws, have rank one."""
    table: dict[tuple[Law, Law], Expr] = {}
    for weight, scenario in group.members:
        cost, demand = group.given.law(scenario.cost), group.given.law(scenario.demand)
        if isinstance(cost, Constant):
            demand = Given({C: cost.value}).law(demand)
        elif depends_on(demand, C):
            return False
        table[cost, demand] = table.get((cost, demand), ZERO) + weight
    return all(
        group.given.domain.known_sign(first * second - table.get((a, d), ZERO) * table.get((c, b), ZERO)) == 0
        for ((a, b), first), ((c, d), second) in product(table.items(), repeat=2)
    )


def _at_typical_price(group: PriceGroup) -> PriceGroup:
    """The group at one price. That has no probability, so it must be one around which no law changes its form."""
    domain = group.given.domain
    if not domain.ranges:
        return group
    for _, scenario in group.members:
        spread("cost", scenario.cost, group.given, partial(_demand, scenario))
    try:
        return group.at_sample()
    except InputError:  # Every density of the price is zero just there, so the weights read 0/0.
        raise Straddle(P, [domain.sample()[P]], negative_somewhere=False) from None


def _demand(scenario: Scenario, given: Given) -> list[Measure]:
    return [demand_measure(scenario, given, [])[0]]


def _covariance(group: PriceGroup) -> Decision | None:
    """A level x at which a power of C and the event D > x are correlated."""

    def joint(power: int) -> tuple[Expr, PieceCurve]:
        parts = []
        for weight, scenario in group.members:

            def job(given: Given, scenario: Scenario = scenario, weight: Expr = weight) -> list[tuple[Expr, Measure]]:
                factor = weight * given.weight * given.value(C) ** power
                demand = demand_measure(scenario, given, [])[0]
                return [(total(factor, given.domain), averaged(demand, factor, given.domain))]

            parts += spread("cost", scenario.cost, group.given, job)
        measure = sum((part for _, part in parts), Measure())
        return add(*[mass for mass, _ in parts]), PieceCurve(ZERO, ONE, measure, (), measure.pieces(Domain()))

    plain = joint(0)[1]
    levels = [point_inside(piece.low, piece.high) for piece in plain.pieces[:20] if not piece.rough]
    levels += [plain.order_at(ONE / 3)] if plain.top is INF and not plain.pieces[-1].rough else []
    for power in (1, 2):
        moment, tilted = joint(power)
        for x in levels:
            if ball(tilted.height(x) - moment * plain.height(x)) != 0:
                return Decision(
                    False, f"at p = {shown(group.given.values[P])}, P(D > {shown(x)}) changes with the cost", x
                )
    return None


def _in_rows(scenario: Scenario) -> Decision:
    """Exact independence in the table of counts at each price."""
    import numpy as np

    assert isinstance(scenario.cost, Empirical)
    if not isinstance(scenario.demand, Empirical):
        return Decision(True, "the law of demand does not use the cost")
    if scenario.demand.weights is not None:
        raise CannotEnclose("the rows are weighted")
    cost, demand = scenario.cost.values, scenario.demand.values
    price = scenario.price.values if isinstance(scenario.price, Empirical) else np.zeros(len(cost))

    def counts(*columns: Floats) -> Whole:
        code = np.zeros(len(cost), dtype=np.int64)
        for column in columns:
            code = np.unique(code * len(cost) + np.unique(column, return_inverse=True)[1], return_inverse=True)[1]
        return np.bincount(code)[code]

    unlike = counts(price, cost, demand) * counts(price) != counts(price, cost) * counts(price, demand)
    if not unlike.any():
        return Decision(True, "at each price, the table of counts is a product")
    row = int(np.argmax(unlike))
    return Decision(
        False,
        f"in the data, cost {cost[row]:g} and demand {demand[row]:g} are not independent at their price",
    )
