"""Joint draws of (C, P, D) from any game: seeded, vectorised and in floating point. No proof rests on them."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from analyzer.algebra.expr import C, P
from analyzer.errors import InputError
from analyzer.floats import Floats, Indices
from analyzer.floats.evaluation import constant_value
from analyzer.game.stage import Game, Scenario
from analyzer.laws.kinds import Constant, Empirical, Law
from analyzer.laws.sampling.conditional import PriceAndCost
from analyzer.laws.sampling.draws import Chooser, Draw, drawer, groups
from analyzer.laws.traversal import substituted

_PILOT_SIZE = 100_000
_BLOCK = 65_536  # Arrays of this length stay in the processor's cache.


class Sampler:
    """A function of (generator, count) that gives arrays of cost, price and demand, where demand is max(D, 0).

    The draws depend only on the game, the generator's state and the count. Families, data and lattices are drawn
    exactly; a typed formula is inverted through a table whose cdf is good to about 1e-6, or 1e-3 if it holds p or c.
    It pickles as its game, and builds its tables again where it is unpickled.
    """

    def __init__(self, game: Game) -> None:
        self._game = game
        scenarios = game.bound().scenarios
        if not scenarios:
            raise InputError("demand", "missing: this case has only an [integrated] market")
        self._chooser = Chooser(np.array([constant_value(each.weight) for each in scenarios]))
        self._scenarios = [_ScenarioSampler(each) for each in scenarios]

    def __reduce__(self) -> tuple[type[Sampler], tuple[Game]]:
        return Sampler, (self._game,)

    def __call__(self, generator: Generator, count: int) -> tuple[Floats, Floats, Floats]:
        cost, price, demand = draws = np.empty((3, count))
        for start in range(0, count, _BLOCK):
            block = draws[:, start : start + _BLOCK]
            if len(self._scenarios) == 1:
                self._scenarios[0].fill(generator, block, slice(None), block.shape[1])
                continue
            for index, places in groups(self._chooser(generator, block.shape[1])):
                self._scenarios[index].fill(generator, block, places, len(places))
        return cost, price, np.maximum(demand, 0.0, out=demand)


class _ScenarioSampler:
    def __init__(self, scenario: Scenario) -> None:
        price, cost, demand = scenario.price, scenario.cost, scenario.demand
        # Putting a sure price or cost into the later laws leaves them with fewer variables to tabulate over.
        if isinstance(price, Constant):
            cost, demand = substituted((cost, demand), {P: price.value})
        if isinstance(cost, Constant):
            demand = substituted(demand, {C: cost.value})
        self._laws = (price, cost, demand)
        self._columns = [law for law in self._laws if scenario.paired and isinstance(law, Empirical)]
        self._rows = Chooser.of_observations(self._columns[0]) if self._columns else None
        self._draws: list[Draw | None] = []
        for law in self._laws:
            self._draws.append(None if law in self._columns else drawer(law, self._pilot))

    def _pilot(self) -> PriceAndCost:
        """Typical values of whatever is drawn before the law that is now being prepared."""
        return self._drawn(np.random.default_rng(0), _PILOT_SIZE)[0]

    def _drawn(self, generator: Generator, count: int) -> tuple[PriceAndCost, list[Floats]]:
        rows = None if self._rows is None else self._rows(generator, count)
        unknown = np.zeros(count)
        given, values = PriceAndCost(unknown, unknown), []
        law: Law
        for law, draw in zip(self._laws, self._draws, strict=False):
            if draw is not None:
                values.append(draw(generator, given))
            elif isinstance(law, Empirical):
                values.append(law.values[rows])
            given = PriceAndCost(values[0], values[1] if len(values) > 1 else unknown)
        return given, values

    def fill(self, generator: Generator, block: Floats, places: Indices | slice, count: int) -> None:
        price, cost, demand = self._drawn(generator, count)[1]
        block[0, places], block[1, places], block[2, places] = cost, price, demand
