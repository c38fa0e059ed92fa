"""One supplier against a best-responding retailer, in the model's own units: the runs that a guarantee is held to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

import learners
from analyzer.claims import dynamics
from analyzer.claims.context import MOST_KEPT, CheckContext, Runs
from analyzer.claims.dynamics import Dynamic, RunOutcome
from analyzer.claims.options import MOST_ROUNDS
from analyzer.claims.results import Learner, OnePercent
from analyzer.claims.running import Batch
from analyzer.floats import Floats

COMPARED_HORIZON = 10_000
_LONGEST_SEARCH = {Learner.ETC: 10**10, Learner.MONOTONE: 10**9}


def dynamic_of(context: CheckContext, learner: Learner) -> Dynamic:
    own = context.own_units
    if learner is Learner.PIYAVSKII:
        return dynamics.Piyavskii(own.arena, own.response, float(own.slope.value))
    return (dynamics.ExploreThenCommit if learner is Learner.ETC else dynamics.Monotone)(own.arena, own.response)


def _stand_in(context: CheckContext) -> Dynamic:
    """The user's supplier plays in the normalised game's units, as always, but is told the guarantees' prices."""
    assert context.supplier is not None
    normalised, own = context.normalised, context.own_units
    units, (low, high) = normalised.arena.units, own.arena.units.price_range
    arena = replace(
        normalised.arena, units=replace(units, price_range=(low / units.price_unit, high / units.price_unit))
    )
    slope = float(own.slope.value) / units.quantity_unit
    played = dynamics.Stepwise(arena, context.draws, normalised.response, slope, context.supplier, None)
    return dynamics.Rescaled(played, units.price_unit, units.quantity_unit)


class Trials:
    """The runs of a built-in `learner`, or with None of the user's supplier. Each is played once."""

    def __init__(self, context: CheckContext, learner: Learner | None) -> None:
        self._context, self._learner = context, learner
        self.dynamic = _stand_in(context) if learner is None else dynamic_of(context, learner)
        self._runs: Runs = {}
        self._trajectory: learners.Trajectory | None = None

    def runs(self, horizons: Sequence[int]) -> Runs:
        context, new = self._context, [horizon for horizon in horizons if horizon not in self._runs]
        if new and self._learner is Learner.PIYAVSKII:
            # It does not use T, so one run serves every horizon.
            regrets, path = self.regrets(max(new), best=False), self.trajectory(max(new))
            self._runs |= {T: [RunOutcome(float(regrets[T - 1]), 0.0, path.w[T - 1], path.q[T - 1])] for T in new}
        elif new:
            batches = [Batch(self.dynamic, T, range(context.count(self.dynamic, T)), context.options.seed) for T in new]
            self._runs |= zip(new, context.runner.play(batches, here=not self.dynamic.random), strict=True)
        return {horizon: self._runs[horizon] for horizon in horizons}

    def trajectory(self, rounds: int) -> learners.Trajectory:
        """Every round of a run of at least `rounds` ≤ MOST_KEPT."""
        assert rounds <= MOST_KEPT
        if self._trajectory is None or len(self._trajectory.t) < rounds:
            self._trajectory = self._context.every_round(self.dynamic, rounds)
        return self._trajectory

    def regrets(self, rounds: int, best: bool) -> Floats:
        """For each t up to `rounds`, the average regret so far, or that of the `best` price so far."""
        arena, path = self._context.own_units.arena, self.trajectory(rounds)
        if best:
            profits = np.maximum.accumulate(path.supplier_profit(arena.cost)[:rounds])
            return np.maximum(arena.supplier_profit - profits, 0)
        return arena.supplier_profit - path.supplier_utility(arena.cost)[:rounds]

    def rounds_until(self, level: float, guaranteed: int | None, best: bool) -> OnePercent:
        """The horizon from which the regret of a built-in learner was below `level` in every run tried.

        No run need be longer than the `guaranteed` horizon.
        """
        assert self._learner is not None
        if self._learner is Learner.PIYAVSKII:
            return self._in_one_run(level, guaranteed, best)

        def is_below(horizon: int) -> bool:
            return self.dynamic.play(horizon, 0, 0, None).regret < level

        # These learners plan for T, so each horizon is another run, and the regret need not fall steadily with it.
        # Hence the search comes down in small steps before it bisects.
        high = min(guaranteed or MOST_ROUNDS, _LONGEST_SEARCH[self._learner])
        if not is_below(high):
            return OnePercent(guaranteed, None, high)
        while (low := high * 4 // 5) and is_below(low):
            high = low
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if is_below(middle) else (middle, high)
        return OnePercent(guaranteed, high)

    def _in_one_run(self, level: float, guaranteed: int | None, best: bool) -> OnePercent:
        """Piyavskii–Shubert's run is lengthened until it gets there. With no guarantee it may never, so it is not."""
        rounds, longest = len(self.trajectory(COMPARED_HORIZON).t), min(guaranteed or 0, MOST_KEPT)
        while (regrets := self.regrets(rounds, best))[-1] >= level:
            # The total regret never falls, so the average cannot reach the level sooner than this.
            soonest = rounds if best else rounds * regrets[-1] / level
            if soonest >= longest:
                return OnePercent(guaranteed, None, max(rounds, longest))
            rounds = min(int(2 * soonest), longest)
        above = np.flatnonzero(regrets >= level)
        return OnePercent(guaranteed, int(above[-1]) + 2 if len(above) else 1)
