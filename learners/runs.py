"""What a supplier-retailer run returns, and the bookkeeping that builds it in bounded memory."""

from dataclasses import dataclass

import numpy as np

from learners.envelope import Contradiction
from learners.errors import LearnerError, whole_number
from learners.protocols import ExpectedRevenue, Floats, Integers, Progress

_NO_REVENUE = "expected_revenue: the retailer's utility needs it, but the run was started without it"


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The kept rounds t (from 1), the plays (w_t, q_t), and means over *all* rounds up to each t. Read-only arrays."""

    t: Integers
    w: Floats
    q: Floats
    mean_quantity: Floats
    mean_payment: Floats
    mean_revenue: Floats | None

    def supplier_profit(self, expected_cost: float) -> Floats:
        """q_t(w_t − E[C]) in each kept round: the values that Algorithms 1 and 2 maximise."""
        return self.q * (self.w - expected_cost)

    def supplier_utility(self, expected_cost: float) -> Floats:
        """The supplier's average expected utility over rounds 1 to t."""
        return self.mean_payment - expected_cost * self.mean_quantity

    def retailer_utility(self) -> Floats:
        """The retailer's average expected utility over rounds 1 to t."""
        if self.mean_revenue is None:
            raise LearnerError(_NO_REVENUE)
        return self.mean_revenue - self.mean_payment


@dataclass(frozen=True)
class Run:
    """One run of the protocol of Section 3. Average regret is the equilibrium's utility less the utility here.

    The means are over all rounds: of Q_t, of Q_t·W_t, and of E[P min(q, D)] at q = Q_t. A round's draw is independent
    of its plays, so these give the expected utilities given the plays, free of the noise of that draw.

    (`last_w`, `last_q`) is the play in round `horizon`. `trajectory` is None if no round was kept, and `mean_revenue`
    if the run had no `expected_revenue`.
    """

    horizon: int
    last_w: float
    last_q: float
    mean_quantity: float
    mean_payment: float
    mean_revenue: float | None
    trajectory: Trajectory | None

    def supplier_utility(self, expected_cost: float) -> float:
        """(1/T) Σ Q_t(W_t − E[C])."""
        return self.mean_payment - expected_cost * self.mean_quantity

    def retailer_utility(self) -> float:
        """(1/T) Σ E[ρ(Q_t; W_t, P, D) | W_t, Q_t]."""
        if self.mean_revenue is None:
            raise LearnerError(_NO_REVENUE)
        return self.mean_revenue - self.mean_payment


@dataclass(frozen=True)
class PiyavskiiRun(Run):
    """A run of Algorithm 2. `upper_bound` and `contradiction` mean what they do in `Maximum`.

    `best_w` is the best price that was tried, and `best_profit` what it earns.
    """

    best_w: float
    best_profit: float
    upper_bound: float
    contradiction: Contradiction | None


def kept_rounds(horizon: int, keep: int) -> Integers:
    """At most `keep` rounds, with the last: half evenly spaced, half geometrically, so that exploration shows."""
    keep = whole_number("keep", keep, 0)
    if keep >= horizon:
        return np.arange(1, horizon + 1, dtype=np.int64)
    even = np.linspace(horizon, 0, keep - keep // 2, endpoint=False)
    geometric = np.geomspace(1, horizon, keep // 2, endpoint=False)
    return np.unique(np.rint(np.concatenate([even, geometric])).astype(np.int64))


class Recorder:
    """Sums the plays of a run as they come, and keeps the thinned trajectory."""

    def __init__(
        self, horizon: int, expected_revenue: ExpectedRevenue | None, keep: int, progress: Progress | None
    ) -> None:
        self.played = 0
        self._revenue = expected_revenue
        self._progress = progress
        self._totals = [0.0] * (2 if expected_revenue is None else 3)
        self._last = (np.nan, np.nan)
        self._kept = kept_rounds(horizon, keep)
        self._columns = np.empty((2 + len(self._totals), len(self._kept)))

    def add(self, prices: Floats, quantities: Floats, lengths: Integers | None = None) -> None:
        """Record the next plays: each lasted one round, or as many as `lengths` says."""
        if len(prices) == 0:
            return
        terms = [quantities, quantities * prices]
        if self._revenue is not None:
            terms.append(checked_revenue(self._revenue, quantities))
        rounds = len(prices) if lengths is None else int(lengths.sum())
        if len(self._kept):
            self._keep(prices, terms, lengths, rounds)
        for index, term in enumerate(terms):
            self._totals[index] += float((term if lengths is None else term * lengths).sum())
        self._last = (float(prices[-1]), float(quantities[-1]))
        self.played += rounds
        if self._progress is not None:
            self._progress(rounds)

    def repeat(self, price: float, quantity: float, rounds: int) -> None:
        """Record one play that lasted `rounds` rounds."""
        if rounds:
            self.add(np.array([price]), np.array([quantity]), np.array([rounds], dtype=np.int64))

    def _keep(self, prices: Floats, terms: list[Floats], lengths: Integers | None, rounds: int) -> None:
        first, stop = np.searchsorted(self._kept, [self.played, self.played + rounds], side="right")
        if first == stop:
            return
        t = self._kept[first:stop]
        if lengths is None:
            lengths = np.ones(rounds, dtype=np.int64)
            play, elapsed = t - self.played - 1, lengths[: len(t)]
        else:
            starts = self.played + np.cumsum(lengths) - lengths
            play = np.searchsorted(starts, t) - 1
            elapsed = t - starts[play]
        columns = self._columns[:, first:stop]
        columns[0], columns[1] = prices[play], terms[0][play]
        for column, term, total in zip(columns[2:], terms, self._totals, strict=True):
            before = np.concatenate([[0.0], np.cumsum(term * lengths)])
            column[:] = (total + before[play] + term[play] * elapsed) / t

    def finish(self) -> Run:
        quantity, payment, *revenue = (total / self.played for total in self._totals)
        trajectory = None
        if len(self._kept):
            self._kept.flags.writeable = self._columns.flags.writeable = False
            w, q, quantities, payments, *revenues = self._columns
            trajectory = Trajectory(self._kept, w, q, quantities, payments, revenues[0] if revenues else None)
        return Run(self.played, *self._last, quantity, payment, revenue[0] if revenue else None, trajectory)


def checked_revenue(expected_revenue: ExpectedRevenue, quantities: Floats) -> Floats:
    revenues = np.asarray(expected_revenue(quantities), dtype=float)
    if revenues.shape != quantities.shape:
        raise LearnerError(f"expected_revenue: must return one value for each quantity, not shape {revenues.shape}")
    if not np.isfinite(revenues).all():
        raise LearnerError(f"expected_revenue: is not finite at q = {quantities[np.argmin(np.isfinite(revenues))]}")
    return revenues
