"""What a family needs for maximum likelihood, in floats. scipy.stats is too slow per call to refit many resamples."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, TypeAlias

from analyzer.laws.families.lazy import np, special

if TYPE_CHECKING:
    from numpy.typing import NDArray

Floats: TypeAlias = "NDArray[np.float64]"
Numbers: TypeAlias = "Floats | float"
Minimiser: TypeAlias = "Callable[[Callable[[Floats], float], Floats, float], Floats]"

LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
# The scale of a logistic law, and of a Gumbel law, whose standard deviation is 1.
LOGISTIC = math.sqrt(3) / math.pi
GUMBEL = math.sqrt(6) / math.pi
RUNAWAY = 1e4
_STIRLING_FROM = 1000


class DataRange(Enum):
    """Where the data must lie."""

    REAL = auto()
    NOT_NEGATIVE = auto()
    POSITIVE = auto()
    UNIT = auto()
    WHOLE = auto()


@dataclass(frozen=True, eq=False)
class Moments:
    """Of rising `values` with probabilities `masses`."""

    values: Floats
    masses: Floats

    @property
    def mean(self) -> float:
        return float(self.masses @ self.values)

    @property
    def sd(self) -> float:
        return math.sqrt(self.masses @ (self.values - self.mean) ** 2)

    @property
    def narrowness(self) -> float:
        """The mean over the standard deviation: the factor by which the data magnify a rounding error."""
        return self.mean / self.sd if self.sd else 1.0

    @property
    def logs(self) -> Moments:
        return Moments(np.log(self.values), self.masses)

    @property
    def median(self) -> float:
        return float(self.values[np.searchsorted(np.cumsum(self.masses), [0.5 - 1e-12, 0.5 + 1e-12])].mean())


@dataclass(frozen=True)
class Estimation:
    """`log_density(x, ...)` and `log_survival(x, ...)`, which is log P(D >= x); on whole numbers the first is a mass.

    Their other arguments are named as in one of the family's signatures. `start` is a first guess, and the estimate
    itself for plain data if `closed`. Its first `located` coordinates are positions and the rest are positive. They are
    the arguments themselves, unless the likelihood has a ridge in those: `parameters` then turns straighter coordinates
    into the arguments. `runs_away` tells that the search is heading for the limit that `limit` names.

    The rest is for likelihoods that are not smooth. `unbounded`, given the least value and the parameters, tells that
    zeros let the likelihood grow for ever. `low_end` is the place of an argument that the likelihood pushes up to the
    least value. If `bounded`, the first and last arguments are the ends of the support. `search` replaces the general
    search on plain data; it takes the moments, a tolerance and a minimiser. If `has_trials`, the first argument is a
    whole number of trials and the second a probability.

    A `flexible` family can imitate simpler ones, so it is chosen over them only if it fits clearly better.
    """

    domain: DataRange
    log_density: Callable[..., Floats]
    log_survival: Callable[..., Floats]
    start: Callable[[Moments], tuple[float, ...]]
    closed: bool = False
    smooth: bool = True
    located: int = 0
    parameters: Callable[..., tuple[float, ...]] = lambda *coordinates: coordinates
    runs_away: Callable[..., bool] = lambda *parameters: False
    limit: str = ""
    unbounded: Callable[..., bool] = lambda least, *parameters: False
    low_end: int | None = None
    bounded: bool = False
    search: Callable[[Moments, float, Minimiser], Floats] | None = None
    has_trials: bool = False
    flexible: bool = False
    name: str = ""

    @property
    def keywords(self) -> tuple[str, ...]:
        return argument_names(self.log_density)[1:]


def argument_names(function: Callable[..., object]) -> tuple[str, ...]:
    return function.__code__.co_varnames[: function.__code__.co_argcount]


def log_tail(upper: Floats, lower: Floats) -> Floats:
    """log(upper), accurate at both ends, given that upper + lower = 1."""
    return np.where(lower < 0.5, np.log1p(-lower), np.log(upper))


def log_complement(exponent: Floats) -> Floats:
    return log_tail(-np.expm1(exponent), np.exp(exponent))


def log_poisson(k: Numbers, mean: Numbers) -> Floats:
    """log(mean^k exp(-mean)/k!) for real k. Stirling's series avoids the cancellation of huge terms."""
    plain = special.xlogy(k, mean) - mean - special.gammaln(k + 1)
    if np.max(k, initial=0) < _STIRLING_FROM:
        return plain
    ratio = np.divide(mean, k)
    large = k * (np.log(ratio) - (ratio - 1)) - np.log(k) / 2 - LOG_ROOT_TWO_PI - (1 - 1 / (30.0 * k * k)) / (12 * k)
    return np.where(k < _STIRLING_FROM, plain, large)


def log_binomial(hits: Numbers, misses: Numbers, p: Numbers, q: Numbers) -> Floats:
    """The log of the binomial mass, for real counts and p + q = 1."""
    n = hits + misses
    return log_poisson(hits, n * p) + log_poisson(misses, n * q) - log_poisson(n, n)
