"""Four synthetic markets that stress Algorithm 5 in different ways. Each is fixed by the horizon: nothing is random."""

from collections.abc import Callable, Iterator

import numpy as np

from learners.markets import Market
from learners.protocols import Floats, Integers

_DRIFT_STEPS = 256
_PHASES = 7
_PLATEAU = 0.3  # The revenue of the posted prices that are decoys.
_NEEDLE, _NEEDLE_REVENUE = 0.61803, 0.33
_BUYERS = 64
_COUNTED_AT_ONCE = 1 << 16


class _RegimeMarket(Market):
    """Each round is in one of a few regimes, with cost c and demand clip(level − slope·p, 0, 1) up to a top price."""

    _shares_rows = True

    def __init__(
        self,
        schedule: Callable[[Integers, int], Integers],
        cost: Floats | float,
        level: Floats | float,
        slope: Floats | float,
        top: Floats | float = 1.0,
    ) -> None:
        self._schedule = schedule
        self._regimes = np.column_stack(np.broadcast_arrays(cost, level, slope, top)).astype(float)
        self._counted: tuple[int, Floats] | None = None

    def _table(self, prices: Floats) -> Floats:
        _, level, slope, top = self._regimes.T[:, :, None]
        return np.clip(level - slope * prices, 0.0, 1.0) * (prices <= top)

    def _costs(self, t: Integers, horizon: int) -> Floats:
        return self._regimes[:, 0][self._schedule(t, horizon)]

    def _demands(self, prices: Floats, t: Integers, horizon: int) -> tuple[Floats, Integers]:
        return self._table(prices), self._schedule(t, horizon)

    def _counts(self, horizon: int) -> Floats:
        """How many rounds each regime gets."""
        counted = self._counted
        if counted is None or counted[0] != horizon:
            counts = np.zeros(len(self._regimes))
            for first in range(1, horizon + 1, _COUNTED_AT_ONCE):
                t = np.arange(first, min(first + _COUNTED_AT_ONCE, horizon + 1), dtype=np.int64)
                counts += np.bincount(self._schedule(t, horizon), minlength=len(counts))
            counted = self._counted = horizon, counts
        return counted[1]

    def _curves(self, prices: Floats, horizon: int) -> Iterator[tuple[Floats, Floats]]:
        yield self._table(prices), self._counts(horizon)

    def _mean_cost(self, horizon: int) -> float:
        return float(self._counts(horizon) @ self._regimes[:, 0]) / horizon


def _constant(t: Integers, horizon: int) -> Integers:
    return np.zeros_like(t)


def _gradual(t: Integers, horizon: int) -> Integers:
    return (t - 1) * _DRIFT_STEPS // horizon


def _alternating(t: Integers, horizon: int) -> Integers:
    return (t - 1) * _PHASES // horizon % 2


def _valuations() -> Floats:
    """Rising valuations v such that a price v earns `_PLATEAU` a round, but for the needle, which earns more."""
    decoys = _PLATEAU / np.linspace(1, _PLATEAU, _BUYERS)
    # The needle's buyers come from the decoys just below it, which would otherwise share its advantage.
    spared = (decoys < _NEEDLE * _PLATEAU / _NEEDLE_REVENUE) | (decoys > _NEEDLE)
    return np.sort(np.append(decoys[spared], _NEEDLE))


def _scattered(t: Integers, horizon: int) -> Integers:
    valuations = _valuations()
    share_buying = np.where(valuations == _NEEDLE, _NEEDLE_REVENUE, _PLATEAU) / valuations
    # Multiples of the golden ratio, modulo 1, fill [0, 1) evenly; integer arithmetic is the same on every machine.
    rank = (t.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(11)) * 2.0**-53
    return np.searchsorted(-share_buying[1:], -rank).astype(np.int64)


def builtin_markets() -> dict[str, Market]:
    """The suite, by name.

    - `stationary`: cost 0.2 and demand 1 − p. The best play is (0.6, 0.4), with welfare 0.16.
    - `drifting`: in 256 equal steps the cost climbs from 0.1 to 0.3, and demand falls from 1 − 0.6p to 0.7 − 0.9p.
    - `switching`: seven equal phases alternate between cost 0.05 with demand min(1, 2 − 4p), and cost 0.25 with
      demand 0.5 − 0.1p.
    - `posted-price`: no cost, and buyers such that no price earns over 0.3 but those just up to 0.61803, worth 0.33.
    """
    drift = np.linspace(0, 1, _DRIFT_STEPS)
    return {
        "stationary": _RegimeMarket(_constant, 0.2, 1.0, 1.0),
        "drifting": _RegimeMarket(_gradual, 0.1 + 0.2 * drift, 1 - 0.3 * drift, 0.6 + 0.3 * drift),
        "switching": _RegimeMarket(_alternating, np.array([0.05, 0.25]), np.array([2, 0.5]), np.array([4, 0.1])),
        "posted-price": _RegimeMarket(_scattered, 0.0, 1.0, 0.0, _valuations()),
    }
