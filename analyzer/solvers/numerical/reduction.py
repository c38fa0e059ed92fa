"""The tabulated game under its terms of trade. What the exact reduction proves is only observed here."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analyzer.algebra.expr import ONE, ZERO, Expr
from analyzer.floats import OutOfReach
from analyzer.game.contract import Contract
from analyzer.game.joint import price_tells_demand
from analyzer.solvers.numerical.marginal import add_terms
from analyzer.solvers.numerical.measure import FloatMeasure
from analyzer.solvers.numerical.stage import TabulatedGame, cancels
from analyzer.solvers.numerical.terms import demand_terms, weighted


@dataclass(frozen=True, eq=False)
class TabulatedForm:
    """As `ReducedForm`: `chain` and `retailer` are `stage` with G and R in place of h."""

    stage: TabulatedGame
    contract: Contract

    @cached_property
    def plain(self) -> TabulatedGame:
        """The stage with P(D > q) in place of h."""
        stage = self.stage
        if self.is_proportional:
            return _combination([(1 / stage.expected_price, stage)])
        measure, terms = FloatMeasure(), []
        for branch in stage.branches:
            own = weighted(demand_terms(replace(branch.scenario, paired=False), None), branch.scenario.weight)
            add_terms(measure, own, branch.averager)
            terms += own
        measure.relative_error = stage.evaluator.relative_error + abs(measure.total - 1)
        return replace(stage, demand=measure, terms=tuple(terms), expected_price=ONE)

    @cached_property
    def chain(self) -> TabulatedGame:
        return self._combined(self.contract.chain_weights) if self.contract else self.stage

    @cached_property
    def retailer(self) -> TabulatedGame:
        return self._combined(self.contract.retailer_weights) if self.contract.has_transfers else self.chain

    @cached_property
    def is_proportional(self) -> bool:
        """Whether h is E[P] P(D > q), as it is if one law of price serves all scenarios and demand ignores it."""
        scenarios = [branch.scenario for branch in self.stage.branches]
        is_shared = len({scenario.price for scenario in scenarios}) == 1
        return is_shared and not any(map(price_tells_demand, scenarios)) and self.stage.demand.total > 0

    def _combined(self, weights: tuple[Expr, Expr]) -> TabulatedGame:
        stage, (a, b) = self.stage, weights
        parts = [(a + b / stage.expected_price, stage)] if self.is_proportional else [(a, stage), (b, self.plain)]
        return replace(_combination(parts), expected_cost=stage.expected_cost - self.contract.salvage)

    def check(self) -> None:
        """Raises InputError for terms that are seen to make no sense, and OutOfReach if G is seen to rise."""
        if not self.contract:
            return
        number = self.stage.evaluator.number
        self.contract.checked(
            lambda value: 0 if cancels(value) else int(np.sign(number(value))), self.stage.expected_cost
        )
        if (place := self._rising_at(self.retailer.demand)) is not None:
            raise self.contract.rising_revenue("" if self.is_proportional else f" when demand is near {place:.6g}")
        if not self.is_proportional and self._rising_at(self.chain.demand) is not None:
            raise OutOfReach("the chain's marginal profit rises, which the search does not allow for")

    def _rising_at(self, measure: FloatMeasure) -> float | None:
        """A quantity at which the mass above it has risen by clearly more than its error, if one is seen."""
        grid, h = measure.grid(), self.stage.demand
        values, noise = measure.above(grid), 10 * np.abs(measure.error(grid))
        has_risen = values - noise > np.minimum.accumulate(values + noise) + 1e-12 * np.abs(values).max()
        # Far in the tail a rise is lost in the error of the table, but the density's formula still shows it.
        doubt = 10 * np.abs(measure.density_error(grid)) + 1e-6 * h.density(grid) + 1e-16 * h.total / grid
        is_rising = (measure.density(grid) < -doubt) & (np.diff(values, append=-np.inf) > 0)
        risen = np.flatnonzero(has_risen | is_rising)
        return float(grid[risen[0]]) if len(risen) else None


def _combination(parts: list[tuple[Expr, TabulatedGame]]) -> TabulatedGame:
    first = parts[0][1]
    return replace(
        first,
        demand=FloatMeasure.combination([(first.evaluator.number(factor), part.demand) for factor, part in parts]),
        terms=tuple(term for factor, part in parts for term in weighted(list(part.terms), factor)),
        expected_price=sum((factor * part.expected_price for factor, part in parts), ZERO),
    )
