"""Algorithm 5: Exp3-VI, for a vertically integrated chain that sees only its cost and its censored sales."""

import numpy as np

from learners.errors import LearnerError, finite, whole_number
from learners.grids import exp3_vi_tuning
from learners.hindsight import require_market
from learners.integrated import IntegratedRun, WelfareRecorder, play_integrated
from learners.markets import FunctionMarket, Market
from learners.protocols import Floats, Progress, Seed
from learners.randomness import learner_rng

_MOST_PRICES = 10_000  # Two tables of K² floats: 1.6 GB.
_MOST_ETA = 1e100  # Summed losses then stay finite at any horizon.


class Exp3VI:
    """Algorithm 5 on K = ⌈1/γ⌉ prices and K + 1 quantities, in O(K) a round and O(K²) memory.

    `horizon` is T. `gamma` and `eta` default to the paper's T^(−1/3) and T^(−2/3). The last quantity is 1, as in the
    paper's text; its pseudocode prints Kγ. Each round uses one uniform number from the `learner_rng` of `seed`.
    """

    def __init__(self, horizon: int, *, gamma: float | None = None, eta: float | None = None, seed: Seed = 0) -> None:
        tuning = self.tuning = exp3_vi_tuning(whole_number("horizon", horizon, 1), gamma, eta)
        if tuning.size > _MOST_PRICES:
            raise LearnerError(
                f"gamma: {tuning.gamma:g} needs a grid of over {_MOST_PRICES:,} prices; use a larger one"
            )
        if tuning.eta > _MOST_ETA:
            raise LearnerError(f"eta: must be at most {_MOST_ETA:g}, not {tuning.eta:g}")
        self._rng = learner_rng(seed)
        self._grid = np.append(np.arange(tuning.size) * tuning.gamma, 1.0)
        self._pending: tuple[int, int, float] | None = None

        from learners._kernels import weights

        self._draw, self._update = weights.draw, weights.update
        losses, self._weights, self._rows = weights.initial(tuning.size)
        self._state = (losses, self._weights, self._rows, self._grid, tuning.gamma, tuning.eta)

    def propose(self, cost: float) -> tuple[float, float]:
        cost = _in_unit_interval("cost", cost)
        i, j = self._draw(self._weights, self._rows, self.tuning.gamma, self._rng.random())
        self._pending = i, j, cost
        return float(self._grid[i]), float(self._grid[j])

    def observe(self, sales: float) -> None:
        if self._pending is None:
            raise LearnerError("observe: each call must follow a call of propose")
        self._update(*self._state, *self._pending, _in_unit_interval("sales", sales))
        self._pending = None

    def probabilities(self) -> Floats:
        """μ_t, from which the next play is drawn: a row for each price and a column for each quantity."""
        from learners._kernels.weights import FACTOR, MASS

        gamma, size = self.tuning.gamma, self.tuning.size
        mixture = (1 - gamma) * self._weights * (self._rows[FACTOR, :size, None] / self._rows[MASS, size])
        mixture[:, -1] += gamma / size
        return mixture


def _in_unit_interval(name: str, value: float) -> float:
    number = finite(name, value)
    if not 0 <= number <= 1:
        raise LearnerError(f"{name}: must lie in [0, 1], not {number}")
    return number


def run_exp3_vi(
    market: Market,
    horizon: int,
    *,
    gamma: float | None = None,
    eta: float | None = None,
    seed: Seed = 0,
    keep: int = 0,
    progress: Progress | None = None,
) -> IntegratedRun:
    """Algorithm 5 on a market, compiled: the same plays as `play_integrated` with the same seed.

    `horizon`, `gamma`, `eta` and `seed` are those of `Exp3VI`; `market`, `keep` and `progress` are as for
    `play_integrated`.
    """
    horizon = whole_number("horizon", horizon, 1)
    require_market(market)
    learner = Exp3VI(horizon, gamma=gamma, eta=eta, seed=seed)
    if isinstance(market, FunctionMarket):
        # One call a round, at the price played, is cheaper than a table of K.
        return play_integrated(learner, market, horizon, keep=keep, progress=progress)
    market.validate(horizon)
    recorder = WelfareRecorder(horizon, keep, progress)

    from learners._kernels.weights import play_block

    for t, table, rows in market._blocks(learner._grid[:-1], horizon):
        costs, plays = market._checked_costs(t, horizon), np.empty((3, len(t)))
        play_block(
            *learner._state, learner._rng.random(len(t)), costs, np.require(table, requirements=("C", "W")), rows, plays
        )
        recorder.add(plays[0], plays[1], costs, plays[2])
    return recorder.finish()
