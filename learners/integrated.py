"""The protocol of Section 4, a round at a time, and what a run of it returns."""

from dataclasses import dataclass

import numpy as np

from learners.errors import LearnerError, whole_number
from learners.hindsight import require_market
from learners.markets import Market
from learners.protocols import UNIT, Floats, Integers, IntegratedLearner, Progress
from learners.runs import kept_rounds
from learners.stepwise import STEPS, checked_move, require_player


@dataclass(frozen=True, eq=False)
class IntegratedTrajectory:
    """The kept rounds t (from 1), what happened in each, and the mean welfare of *all* rounds up to it. Read-only.

    In round `t` the learner saw `cost`, chose the price `p` and the quantity `q`, and sold `sales`.
    """

    t: Integers
    p: Floats
    q: Floats
    cost: Floats
    sales: Floats
    mean_welfare: Floats


@dataclass(frozen=True)
class IntegratedRun:
    """`mean_welfare` is (1/T) Σ ρ(P_t, Q_t; c_t, d_t(P_t)). Average regret is `best_fixed` less its mean over seeds.

    (`last_p`, `last_q`) is the play in round `horizon`. `trajectory` is None if no round was kept.
    """

    horizon: int
    last_p: float
    last_q: float
    mean_welfare: float
    trajectory: IntegratedTrajectory | None


class WelfareRecorder:
    """Sums welfare in the order of the rounds, so that the result does not depend on how they are grouped."""

    def __init__(self, horizon: int, keep: int, progress: Progress | None) -> None:
        self.played = 0
        self._progress = progress
        self._total = 0.0
        self._last = (np.nan, np.nan)
        self._kept = kept_rounds(horizon, keep)
        self._columns = np.empty((5, len(self._kept)))

    def add(self, prices: Floats, quantities: Floats, costs: Floats, sales: Floats) -> None:
        welfare = sales * prices - quantities * costs
        welfare[0] += self._total
        totals = np.cumsum(welfare)
        first, stop = np.searchsorted(self._kept, [self.played, self.played + len(prices)], side="right")
        if first < stop:
            t = self._kept[first:stop]
            at = t - self.played - 1
            self._columns[:, first:stop] = prices[at], quantities[at], costs[at], sales[at], totals[at] / t
        self._total, self._last = float(totals[-1]), (float(prices[-1]), float(quantities[-1]))
        self.played += len(prices)
        if self._progress is not None:
            self._progress(len(prices))

    def finish(self) -> IntegratedRun:
        self._kept.flags.writeable = self._columns.flags.writeable = False
        trajectory = IntegratedTrajectory(self._kept, *self._columns) if len(self._kept) else None
        return IntegratedRun(self.played, *self._last, self._total / self.played, trajectory)


def play_integrated(
    learner: IntegratedLearner, market: Market, horizon: int, *, keep: int = 0, progress: Progress | None = None
) -> IntegratedRun:
    """Let a fresh learner face a market. It sees the cost and its own sales, never the demand that it did not meet.

    `learner` meets `market` for `horizon` rounds, of which the trajectory holds at most `keep`. `progress` is told how
    many rounds were played since its last call.
    """
    horizon = whole_number("horizon", horizon, 1)
    require_player("learner", learner)
    require_market(market)
    market.validate(horizon)
    recorder = WelfareRecorder(horizon, keep, progress)
    for first in range(1, horizon + 1, STEPS):
        rounds = []
        for t in range(first, min(first + STEPS, horizon + 1)):
            cost = market.cost(t, horizon)
            price, quantity = _checked_play(learner.propose(cost), t)
            sales = min(quantity, market.demand(price, t, horizon))
            learner.observe(sales)
            rounds.append((price, quantity, cost, sales))
        recorder.add(*np.array(rounds).T)
    return recorder.finish()


def _checked_play(play: tuple[float, float], t: int) -> tuple[float, float]:
    try:
        price, quantity = play
    except (TypeError, ValueError):
        raise LearnerError(f"learner: propose() must return (price, quantity), not {play!r}, in round {t}") from None
    return checked_move("learner's price", price, UNIT, t), checked_move("learner's quantity", quantity, UNIT, t)
