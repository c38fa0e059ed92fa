"""Markets of Section 4: a cost c_t in [0, 1] and a non-increasing demand d_t: [0, 1] → [0, 1] for each round t ≥ 1."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from learners.errors import LearnerError, MarketError, MarketWitness, whole_number
from learners.protocols import Floats, Integers

SLACK = 1e-12
"""A formula may rise, or leave [0, 1], by this much through rounding. Values are then clipped."""

_TABLE_CELLS = 1 << 17  # Demands evaluated at once: few enough to stay in the processor's cache.
_LONGEST_BLOCK = 1 << 15
_SAMPLED_ROUNDS, _SAMPLED_PRICES = 128, 129


class Market(ABC):
    """The base of `FunctionMarket`, `VectorizedMarket` and `ValuationMarket`. Every value that is used is checked."""

    _effort = 1
    """The work of one demand evaluation, in units of one array element."""

    _shares_rows = False
    """Whether the demand table is no larger for more rounds."""

    def cost(self, t: int, horizon: int) -> float:
        """c_t, the cost in round `t` of `horizon` rounds."""
        return float(self._checked_costs(np.array([t]), horizon)[0])

    def demand(self, price: float, t: int, horizon: int) -> float:
        """d_t(`price`), the demand in round `t` of `horizon` rounds."""
        table, rows = self._checked_demands(np.array([price], dtype=float), np.array([t]), horizon)
        return float(table[rows[0], 0])

    def validate(self, horizon: int) -> None:
        """Raise `MarketError` if a sample of prices and of `horizon` rounds breaks the rules. Passing is no proof."""
        horizon = whole_number("horizon", horizon, 1)
        t = np.unique(np.linspace(1, horizon, _SAMPLED_ROUNDS).astype(np.int64))
        self._checked_costs(t, horizon)
        self._checked_demands(np.linspace(0, 1, _SAMPLED_PRICES), t, horizon)

    @abstractmethod
    def _costs(self, t: Integers, horizon: int) -> Floats:
        """The cost in each of the rounds `t`."""

    @abstractmethod
    def _demands(self, prices: Floats, t: Integers, horizon: int) -> tuple[Floats, Integers]:
        """A table with a column for each of the rising `prices`, and the row of it that holds each round's demands."""

    def _checked_costs(self, t: Integers, horizon: int) -> Floats:
        costs = self._costs(t, horizon)
        if not (costs.min() >= -SLACK and costs.max() <= 1 + SLACK):
            bad = np.argmin((costs >= -SLACK) & (costs <= 1 + SLACK))
            raise _outside("cost", int(t[bad]), (), float(costs[bad]))
        return np.clip(costs, 0.0, 1.0)

    def _checked_demands(self, prices: Floats, t: Integers, horizon: int) -> tuple[Floats, Integers]:
        table, rows = self._demands(prices, t, horizon)
        least, most = table.min(), table.max()
        if not (least >= -SLACK and most <= 1 + SLACK):
            row, column = np.argwhere(~((table >= -SLACK) & (table <= 1 + SLACK)))[0]
            raise _outside(
                "demand", int(t[np.argmax(rows == row)]), (float(prices[column]),), float(table[row, column])
            )
        if (table[:, 1:] > table[:, :-1]).any() and (rises := np.diff(table)).max() > SLACK:
            row, column = np.argwhere(rises > SLACK)[0]
            pair = slice(column, column + 2)
            witness = MarketWitness(
                int(t[np.argmax(rows == row)]), tuple(prices[pair].tolist()), tuple(table[row, pair].tolist())
            )
            (cheap, dear), (fewer, more) = witness.prices, witness.values
            message = f"demand: rises with price in round {witness.round}: {fewer} at p = {cheap}, {more} at p = {dear}"
            raise MarketError(message, witness)
        return (np.clip(table, 0.0, 1.0) if least < 0 or most > 1 else table), rows

    def _blocks(self, prices: Floats, horizon: int) -> Iterator[tuple[Integers, Floats, Integers]]:
        """All rounds in order, a block at a time: the rounds, their demand table and their rows."""
        short = max(2, min(_TABLE_CELLS // (len(prices) * self._effort), _LONGEST_BLOCK))
        first, shared = 1, self._shares_rows
        while first <= horizon:
            t = np.arange(first, min(first + (_LONGEST_BLOCK if shared else short), horizon + 1), dtype=np.int64)
            table, rows = self._checked_demands(prices, t, horizon)
            yield t, table, rows
            first, shared = first + len(t), self._shares_rows or len(table) == 1

    def _curves(self, prices: Floats, horizon: int) -> Iterator[tuple[Floats, Floats]]:
        """All rounds in any order: demand tables, with the number of rounds that each row stands for."""
        for t, table, rows in self._blocks(prices, horizon):
            counts = [len(t)] if len(table) == 1 else np.bincount(rows, minlength=len(table))
            yield table, np.array(counts, dtype=float)

    def _mean_cost(self, horizon: int) -> float:
        starts = range(1, horizon + 1, _LONGEST_BLOCK)
        blocks = (np.arange(first, min(first + _LONGEST_BLOCK, horizon + 1), dtype=np.int64) for first in starts)
        return sum(float(self._checked_costs(t, horizon).sum()) for t in blocks) / horizon


def _outside(name: str, t: int, prices: tuple[float, ...], value: float) -> MarketError:
    place = f" at p = {prices[0]}" if prices else ""
    cause = "is negative" if value < 0 else "is above 1" if value > 1 else "is not a number"
    message = f"{name}: must lie in [0, 1], but {cause} in round {t}{place}: {value}"
    return MarketError(message, MarketWitness(t, prices, (value,)))


def _require_callables(cost: object, demand: object) -> None:
    for name, function, arguments in (("cost", cost, "(t, T)"), ("demand", demand, "(p, t, T)")):
        if not callable(function):
            raise LearnerError(f"{name}: must be a function of {arguments}, not {function!r}")


def _numbers(name: str, values: object) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise LearnerError(f"{name}: must be numbers: {error}") from None


class FunctionMarket(Market):
    """A market from any Python functions `cost(t, T)` and `demand(p, t, T)` of plain numbers.

    They must give the same value each time they are asked: the paper's adversary fixes its sequences in advance.
    """

    _effort = 32

    def __init__(self, cost: Callable[[int, int], float], demand: Callable[[float, int, int], float]) -> None:
        _require_callables(cost, demand)
        self._cost, self._demand = cost, demand

    def cost(self, t: int, horizon: int) -> float:
        value = self._cost(t, horizon)
        return float(value) if isinstance(value, float | int) and 0 <= value <= 1 else super().cost(t, horizon)

    def demand(self, price: float, t: int, horizon: int) -> float:
        value = self._demand(price, t, horizon)
        return float(value) if isinstance(value, float | int) and 0 <= value <= 1 else super().demand(price, t, horizon)

    def _costs(self, t: Integers, horizon: int) -> Floats:
        return _one_each("cost", [self._cost(now, horizon) for now in t.tolist()])

    def _demands(self, prices: Floats, t: Integers, horizon: int) -> tuple[Floats, Integers]:
        demand, columns = self._demand, prices.tolist()
        table = _one_each("demand", [demand(price, now, horizon) for now in t.tolist() for price in columns])
        return table.reshape(len(t), -1), np.arange(len(t), dtype=np.int64)


def _one_each(name: str, results: list[float]) -> Floats:
    values = _numbers(name, results)
    if values.ndim != 1:
        raise LearnerError(f"{name}: must return one number, not {results[0]!r}")
    return values


class VectorizedMarket(Market):
    """A market from elementwise NumPy functions `cost(t, T)` and `demand(p, t, T)`, with `t` and `T` as floats.

    `demand` gets a row of prices and a column of rounds. Its result need only broadcast to that table, and is much
    cheaper to use if it is left unexpanded where it does not depend on `t`.
    """

    def __init__(
        self, cost: Callable[[Floats, float], ArrayLike], demand: Callable[[Floats, Floats, float], ArrayLike]
    ) -> None:
        _require_callables(cost, demand)
        self._cost, self._demand = cost, demand

    def _costs(self, t: Integers, horizon: int) -> Floats:
        with np.errstate(all="ignore"):  # A nan that is used gets refused, with a witness.
            return _broadcast("cost", self._cost(t.astype(float), float(horizon)), t.shape)

    def _demands(self, prices: Floats, t: Integers, horizon: int) -> tuple[Floats, Integers]:
        with np.errstate(all="ignore"):
            demands = self._demand(prices[None, :], t.astype(float)[:, None], float(horizon))
        table = _broadcast("demand", demands, (len(t), len(prices)))
        if table.strides[0] == 0:
            return table[:1], np.zeros(len(t), dtype=np.int64)
        return table, np.arange(len(t), dtype=np.int64)


def _broadcast(name: str, result: ArrayLike, shape: tuple[int, ...]) -> Floats:
    values = _numbers(name, result)
    try:
        return values if values.shape == shape else np.broadcast_to(values, shape)
    except ValueError:
        raise LearnerError(f"{name}: returned shape {values.shape}, which does not broadcast to {shape}") from None


class ValuationMarket(Market):
    """Posted prices: in round t one buyer takes a unit if p ≤ v_t. `costs` is an array too, or one number for all.

    `valuations` has v_t for each round. Costs and valuations lie in [0, 1].
    """

    _shares_rows = True

    def __init__(self, costs: ArrayLike, valuations: ArrayLike) -> None:
        self._valuations = _numbers("valuations", valuations).copy()
        if self._valuations.ndim != 1 or len(self._valuations) == 0:
            raise LearnerError("valuations: must be a list with a number for each round")
        given = _numbers("costs", costs)
        if given.shape not in ((), self._valuations.shape):
            raise LearnerError(f"costs: must be one number or one for each of the {len(self)} valuations")
        self._all_costs = np.broadcast_to(given, self._valuations.shape).copy()
        for name, values in (("cost", self._all_costs), ("valuation", self._valuations)):
            inside = (values >= 0) & (values <= 1)
            if not inside.all():
                raise _outside(name, int(np.argmin(inside)) + 1, (), float(values[np.argmin(inside)]))

    def __len__(self) -> int:
        """The longest horizon."""
        return len(self._valuations)

    def _index(self, t: Integers, horizon: int) -> Integers:
        if horizon > len(self):
            raise LearnerError(f"horizon: the market has {len(self):,} rounds, fewer than {horizon:,}")
        if t[0] < 1 or t[-1] > horizon:
            raise LearnerError(f"t: rounds run from 1 to {horizon:,}")
        return t - 1

    def _costs(self, t: Integers, horizon: int) -> Floats:
        return self._all_costs[self._index(t, horizon)]

    def _demands(self, prices: Floats, t: Integers, horizon: int) -> tuple[Floats, Integers]:
        accepted = np.searchsorted(prices, self._valuations[self._index(t, horizon)], side="right")
        return np.tri(len(prices) + 1, len(prices), -1), accepted.astype(np.int64)
