"""What an oracle says of a model. Nothing in this package imports the analyzer."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from mpmath import mpf


class OracleUnsure(Exception):
    """The oracle failed a check of its own, so the model cannot judge the analyzer."""


@dataclass(frozen=True)
class Optimum:
    """An equilibrium. If it is an interval, it runs from (w, q) to the higher price (w_end, q_end)."""

    w: mpf
    q: mpf
    supplier_profit: mpf
    retailer_profit: mpf
    w_end: mpf | None = None
    q_end: mpf | None = None
    service_level: mpf | None = None


@dataclass(frozen=True)
class Profile:
    """h and its weight -h', for brute force: on arrays of floats, and the failure rate at one mpf."""

    h: Callable
    weight: Callable
    rate: Callable
    grid: np.ndarray
    breaks: list[float]
    atoms: list[float]
    top: float
    cost: float
    price: float


@dataclass(frozen=True)
class Truth:
    """Numbers are good to `accuracy`, relative, and lists are by rising w.

    `stationary` brackets each stationary quantity, and is None where the oracle cannot be sure of their number.
    `price_of_anarchy` is None if it is infinite or undefined.
    """

    verdict: str
    accuracy: float
    profile: Profile | None
    equilibria: tuple[Optimum, ...] = ()
    stationary: tuple[tuple[mpf, mpf], ...] | None = None
    price_of_anarchy: mpf | None = None


def real(value):
    return mpf(value.numerator) / value.denominator if isinstance(value, Fraction) else mpf(value)
