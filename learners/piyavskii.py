"""Algorithm 2: Piyavskii–Shubert, as a supplier and as a maximiser of any function."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from learners.envelope import Contradiction, Envelope, too_steep
from learners.errors import LearnerError, finite, interval, non_negative, positive, whole_number
from learners.protocols import UNIT, BestResponse, ExpectedRevenue, Floats, Progress, Range
from learners.responses import PiecewisePolynomial, respond
from learners.runs import PiyavskiiRun, Recorder
from learners.stepwise import STEPS

if TYPE_CHECKING:
    from learners._kernels.search import CompiledSearch

_WORTH_COMPILING = 100_000  # A shorter run ends in Python before numba is imported.
_MOST_CONES = 10**8  # Over 4 GB in compiled form.


class PiyavskiiShubert:
    """Algorithm 2, with the proxy min_s {q_s(w_s − E[C]) + M|w_s − w|}; the paper misprints its first term.

    `expected_cost` is E[C], `lipschitz` is M, and the prices lie in `price_range`. `tolerance` is how far two profits
    may be off, together, before they count against M.
    """

    def __init__(
        self, expected_cost: float, lipschitz: float, *, price_range: Range = UNIT, tolerance: float = 0.0
    ) -> None:
        self._cost = finite("expected_cost", expected_cost)
        self._envelope = Envelope(lipschitz, interval("price_range", price_range), tolerance)

    def propose(self) -> float:
        return self._envelope.x

    def observe(self, quantity: float, cost: float) -> None:
        self._envelope.add(finite("profit", quantity * (self._envelope.x - self._cost)))

    @property
    def contradiction(self) -> Contradiction | None:
        """The first two observations that showed M not to be a Lipschitz constant."""
        return self._envelope.contradiction


@dataclass(frozen=True)
class Maximum:
    """The best point `x` and its `value`, after `evaluations` calls of the function.

    If M is valid, no float in the domain beats `upper_bound` by more than rounding.
    M need only bound the slopes towards a maximiser, so a `contradiction` does not make `upper_bound` wrong;
    it does mean that M is no Lipschitz constant, and that the bound rests on that weaker property. An observation
    above the whole envelope refutes that one too, and then `upper_bound` is infinite.
    """

    x: float
    value: float
    upper_bound: float
    evaluations: int
    contradiction: Contradiction | None

    @property
    def gap(self) -> float:
        """The optimality gap: `upper_bound` less `value`."""
        return self.upper_bound - self.value


def maximize(
    function: Callable[[float], float],
    lipschitz: float,
    domain: Range = UNIT,
    *,
    gap: float = 0.0,
    max_evaluations: int = 10_000,
    tolerance: float = 0.0,
) -> Maximum:
    """Maximise `function` by Piyavskii–Shubert until the optimality gap is at most `gap` or the evaluations run out.

    `lipschitz` is M, `domain` is (low, high), and `function` is called at most `max_evaluations` times. `tolerance` is
    how far two values may be off, together, before they count against M.
    """
    envelope = Envelope(lipschitz, domain, tolerance)
    gap = non_negative("gap", gap)
    for _ in range(whole_number("max_evaluations", max_evaluations, 1)):
        envelope.add(finite(f"function at {envelope.x}", function(envelope.x)))
        if envelope.height - envelope.best_value <= gap:
            break
    upper_bound = _upper_bound(envelope, lipschitz, tolerance)
    return Maximum(envelope.best_x, envelope.best_value, upper_bound, envelope.rounds, envelope.contradiction)


def _upper_bound(search: "Envelope | CompiledSearch", lipschitz: float, tolerance: float) -> float:
    x, value, height = search.best_x, search.best_value, search.height
    if value > height and search.contradiction and too_steep(x, value, x, height, lipschitz, tolerance):
        return math.inf
    return max(value, height)


class _PythonSearch(Envelope):
    """An envelope that queries a best response by itself."""

    def __init__(self, response: BestResponse, cost: float, lipschitz: float, span: Range, tolerance: float) -> None:
        super().__init__(lipschitz, span, tolerance)
        self._response, self._cost = response, cost

    def advance(self, rounds: int) -> tuple[Floats, Floats]:
        """Play at least one round and at most `rounds`; return their prices and quantities."""
        prices, quantities = [], []
        for _ in range(min(rounds, STEPS)):
            prices.append(self.x)
            quantities.append(respond(self._response, self.x))
            self.add(finite("profit", quantities[-1] * (self.x - self._cost)))
            if self.settled:
                break
        return np.array(prices), np.array(quantities)


def run_piyavskii(
    best_response: BestResponse,
    horizon: int,
    expected_cost: float,
    lipschitz: float,
    *,
    price_range: Range = UNIT,
    tolerance: float = 0.0,
    compiled: bool | None = None,
    expected_revenue: ExpectedRevenue | None = None,
    keep: int = 0,
    progress: Progress | None = None,
) -> PiyavskiiRun:
    """Algorithm 2 against a best-responding retailer. With `keep=horizon` the trajectory holds every query.

    A `PiecewisePolynomial` runs in compiled code if the horizon is long or `compiled` is true, with the same plays.
    The envelope has a cone for each round, so memory is O(T), until the search settles on one price.

    `best_response` gives the order at a price, and `horizon` is T. `expected_cost`, `lipschitz`, `price_range` and
    `tolerance` are those of `PiyavskiiShubert`; `expected_revenue`, `keep` and `progress` are as for `play`.
    """
    horizon = whole_number("horizon", horizon, 1)
    settings = (
        finite("expected_cost", expected_cost),
        positive("lipschitz", lipschitz),
        interval("price_range", price_range),
        non_negative("tolerance", tolerance),
    )
    recorder = Recorder(horizon, expected_revenue, keep, progress)
    search: _PythonSearch | CompiledSearch
    if isinstance(best_response, PiecewisePolynomial) and (
        horizon >= _WORTH_COMPILING if compiled is None else compiled
    ):
        from learners._kernels import search as kernel

        search = kernel.CompiledSearch(best_response, horizon, *settings)
    else:
        search = _PythonSearch(best_response, *settings)
    while recorder.played < horizon:
        prices, quantities = search.advance(horizon - recorder.played)
        recorder.add(prices, quantities)
        if search.settled:
            recorder.repeat(prices[-1], quantities[-1], horizon - recorder.played)
        elif _MOST_CONES <= recorder.played < horizon:
            raise LearnerError(f"horizon: Algorithm 2 stores every round, and is limited to {_MOST_CONES:,} new prices")
    return PiyavskiiRun(
        **vars(recorder.finish()),
        best_w=search.best_x,
        best_profit=search.best_value,
        upper_bound=_upper_bound(search, lipschitz, tolerance),
        contradiction=search.contradiction,
    )
