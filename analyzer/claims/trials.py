"""The runs of one supplier and one retailer over a ladder of horizons, and when their regret falls below a level."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

import learners
from analyzer.claims.dynamics import Dynamic, EtcDynamic, PiyavskiiDynamic, RunOutcome
from analyzer.claims.normalised import FloatGame
from analyzer.claims.results import OnePercent
from analyzer.claims.running import MOST_KEPT, Runner
from analyzer.floats import Floats

Runs = dict[int, list[RunOutcome]]
"""The outcomes at each horizon of a ladder."""

COMPARED_HORIZON = 10_000


class Trials:
    """Each run of `dynamic` is played once. `game` is in the units that its outcomes are measured in."""

    def __init__(self, runner: Runner, dynamic: Dynamic, game: FloatGame) -> None:
        self.runner, self.dynamic, self._game = runner, dynamic, game
        self._runs: Runs = {}
        self._trajectory: learners.Trajectory | None = None

    def runs(self, horizons: Sequence[int], keep: int = 0) -> Runs:
        """The first run at each horizon keeps `keep` rounds, unless it is the start of the `trajectory`."""
        new = [horizon for horizon in horizons if horizon not in self._runs]
        if isinstance(self.dynamic, PiyavskiiDynamic) and (short := [T for T in new if T <= MOST_KEPT]):
            # It does not use T, so one run serves every horizon.
            game, path = self._game, self.trajectory(max(short))
            rows = self.regrets(max(short), best=False), game.retailer_profit - path.retailer_utility(), path.w, path.q
            self._runs |= {T: [RunOutcome(*(float(row[T - 1]) for row in rows))] for T in short}
        if new := [horizon for horizon in new if horizon not in self._runs]:
            batches = [self.runner.batch(self.dynamic, horizon, keep) for horizon in new]
            self._runs |= zip(new, self.runner.play(batches), strict=True)
        return {horizon: self._runs[horizon] for horizon in horizons}

    def trajectory(self, rounds: int) -> learners.Trajectory:
        """Every round of a run of at least `rounds` ≤ MOST_KEPT."""
        assert rounds <= MOST_KEPT
        if self._trajectory is None or len(self._trajectory.t) < rounds:
            self._trajectory = self.runner.every_round(self.dynamic, rounds)
        return self._trajectory

    def regrets(self, rounds: int, best: bool) -> Floats:
        """For each t up to `rounds`, the average regret so far, or that of the `best` price so far."""
        game, path = self._game, self.trajectory(rounds)
        if best:
            profits = np.maximum.accumulate(path.supplier_profit(game.cost)[:rounds])
            return np.maximum(game.supplier_profit - profits, 0)
        return game.supplier_profit - path.supplier_utility(game.cost)[:rounds]

    def rounds_until(self, level: float, guaranteed: int | None, best: bool) -> OnePercent:
        """The horizon from which the regret of a built-in learner was below `level` in every run tried.

        No run need be longer than the `guaranteed` horizon.
        """
        if isinstance(self.dynamic, PiyavskiiDynamic):
            return self._in_one_run(level, guaranteed, best)

        def is_below(horizon: int) -> bool:
            return self.dynamic.play(horizon, 0, 0, None).regret < level

        # These learners plan for T, so each horizon is another run, and the regret need not fall steadily with it.
        # Hence the search comes down in small steps before it bisects.
        longest = 10**10 if isinstance(self.dynamic, EtcDynamic) else 10**9
        high = min(guaranteed or longest, longest)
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
