"""What the learners raise on bad input, and the argument checks that raise it."""

import math
import operator
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, SupportsIndex

MAX_HORIZON = 10**15  # Rounds are counted in floats, which hold every integer up to here.


class LearnerError(ValueError):
    """An argument, a draw or a player's move is outside the protocol. The message names it and the cause."""


@dataclass(frozen=True)
class MarketWitness:
    """Where a market breaks the rules of Section 4: one price for a range fault, two for a rise, none for a cost.

    `values` are what the market gave in `round` at those `prices`.
    """

    round: int
    prices: tuple[float, ...]
    values: tuple[float, ...]


class MarketError(LearnerError):
    """A cost or demand leaves [0, 1], or a demand rises with price."""

    def __init__(self, message: str, witness: MarketWitness) -> None:
        super().__init__(message)
        self.witness = witness

    def __reduce__(self) -> tuple[object, ...]:
        # The default drops the witness, and the error could not come back from a worker process.
        return type(self), (str(self), self.witness)


def whole_number(name: str, value: SupportsIndex, least: int, most: float = MAX_HORIZON) -> int:
    """Return `value` as an int in [least, most]. A whole float such as 1e6 is accepted."""
    try:
        number = int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
    except TypeError:
        raise LearnerError(f"{name}: must be a whole number, not {value!r}") from None
    if number < least:
        raise LearnerError(f"{name}: must be at least {least}, not {number}")
    if number > most:
        raise LearnerError(f"{name}: must be at most {most:,}, not {number:,}")
    return number


def finite(name: str, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise LearnerError(f"{name}: must be a number, not {value!r}") from None
    if not math.isfinite(number):
        raise LearnerError(f"{name}: must be finite, not {number}")
    return number


def non_negative(name: str, value: float) -> float:
    number = finite(name, value)
    if number < 0:
        raise LearnerError(f"{name}: must not be negative, but is {number}")
    return number


def positive(name: str, value: float) -> float:
    number = finite(name, value)
    if number <= 0:
        raise LearnerError(f"{name}: must be positive, not {number}")
    return number


def interval(name: str, value: Iterable[float]) -> tuple[float, float]:
    try:
        low, high = value
    except (TypeError, ValueError):
        raise LearnerError(f"{name}: must be a pair (low, high), not {value!r}") from None
    low, high = finite(name, low), finite(name, high)
    if not 0 < high - low < math.inf:
        raise LearnerError(f"{name}: low must be below high, a finite distance away, but they are {low} and {high}")
    return low, high
