"""The families in floats, for maximum likelihood. scipy.stats is too slow per call to refit hundreds of resamples."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy import exp, expm1, log, log1p, logaddexp
from scipy.special import betainc, erfcx, gammainc, gammaincc, gammaln, log_ndtr, xlogy

from analyzer.model.data.result import Floats

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_LOGISTIC = math.sqrt(3) / math.pi
_GUMBEL = math.sqrt(6) / math.pi
_RUNAWAY = 1e4
_STIRLING_FROM = 1000


class Domain(Enum):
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
        return Moments(log(self.values), self.masses)

    @property
    def median(self) -> float:
        return float(self.values[np.searchsorted(np.cumsum(self.masses), [0.5 - 1e-12, 0.5 + 1e-12])].mean())


@dataclass(frozen=True)
class Model:
    """`log_density(x, *parameters)` and `log_survival`, which is log P(D >= x); on whole numbers the first is a mass.

    `start` is a first guess, and the estimate itself for plain data if `closed`. The first `located` parameters are
    positions and the rest are positive. `runs_away` tells that the search is heading for the limit that `limit` names.
    """

    name: str
    keywords: tuple[str, ...]
    domain: Domain
    log_density: Callable[..., Any]
    log_survival: Callable[..., Any]
    start: Callable[[Moments], tuple[float, ...]]
    closed: bool = False
    smooth: bool = True
    located: int = 0
    runs_away: Callable[..., bool] = lambda *parameters: False
    limit: str = ""
    parameters: Callable[..., tuple[float, ...]] = lambda *coordinates: coordinates


def _log_tail(upper: Any, lower: Any) -> Any:
    """log(upper), accurate at both ends, given that upper + lower = 1."""
    return np.where(lower < 0.5, log1p(-lower), log(upper))


def _log_complement(exponent: Any) -> Any:
    return _log_tail(-expm1(exponent), exp(exponent))


def _beta_survival(x: Any, a: Any, b: Any) -> Any:
    x = np.minimum(x, 1)
    return _log_tail(betainc(b, a, 1 - x), betainc(a, b, x))


def _log_poisson(k: Any, mean: Any) -> Any:
    """log(mean^k exp(-mean)/k!) for real k. Stirling's series avoids the cancellation of huge terms."""
    plain = xlogy(k, mean) - mean - gammaln(k + 1)
    if np.max(k, initial=0) < _STIRLING_FROM:
        return plain
    ratio = np.divide(mean, k)
    large = k * (log(ratio) - (ratio - 1)) - log(k) / 2 - _LOG_ROOT_TWO_PI - (1 - 1 / (30.0 * k * k)) / (12 * k)
    return np.where(k < _STIRLING_FROM, plain, large)


def _log_binomial(hits: Any, misses: Any, p: Any, q: Any) -> Any:
    """The log of the binomial mass, for real counts and p + q = 1."""
    n = hits + misses
    return _log_poisson(hits, n * p) + _log_poisson(misses, n * q) - _log_poisson(n, n)


def _kumaraswamy_start(m: Moments) -> tuple[float, float]:
    a = 1 / (_GUMBEL * m.logs.sd)
    return a, float(-(m.masses @ log1p(-(m.values**a)))) ** (1 / a)


def _triangle_density(x: Any, low: float, mode: float, high: float) -> Any:
    height = np.where(x < mode, (x - low) / (mode - low), np.where(x == mode, 1, (high - x) / (high - mode)))
    return log(2 * np.maximum(height, 0) / (high - low)) if low <= mode <= high else np.full(len(x), -np.inf)


def _triangle_survival(x: Any, low: float, mode: float, high: float) -> Any:
    rising = log1p(-(np.maximum(x - low, 0) ** 2) / (high - low) / max(mode - low, 1e-300))
    falling = log(np.maximum(high - x, 0) ** 2 / (high - low) / max(high - mode, 1e-300))
    return np.where(x <= mode, rising, falling) if low <= mode <= high else np.full(len(x), -np.inf)


def _triangle_start(m: Moments) -> tuple[float, float, float]:
    low, high = m.values[0] - m.sd / 2, m.values[-1] + m.sd / 2
    return low, float(np.clip(3 * m.mean - low - high, m.values[0], m.values[-1])), high


def _wald_survival(x: Any, mean: float, shape: float) -> Any:
    z, mirror = (np.sqrt(shape / x) * (x / mean + sign) for sign in (-1, 1))
    direct, mirrored = log_ndtr(-z), log(erfcx(mirror / math.sqrt(2)) / 2) - z**2 / 2
    return direct + _log_complement(np.minimum(mirrored - direct, 0))


def _weibull_start(m: Moments) -> tuple[float, float]:
    shape = 1 / (_GUMBEL * m.logs.sd)
    return shape, m.values[-1] * float(m.masses @ (m.values / m.values[-1]) ** shape) ** (1 / shape)


def _gumbel_start(m: Moments) -> tuple[float, float]:
    scale = _GUMBEL * m.sd
    return m.values[0] - scale * math.log(m.masses @ exp((m.values[0] - m.values) / scale)), scale


def _gompertz_start(m: Moments) -> tuple[float, float]:
    top = m.values[-1]
    scale = max(m.sd, (top - m.mean) / 50)
    return top + scale * math.log(m.masses @ exp((m.values - top) / scale)), scale


def _burr_density(x: Any, c: float, k: float, scale: float) -> Any:
    z = c * log(x / scale)
    return log(c * k / x) + z - (k + 1) * logaddexp(0, z)


def _failures_density(x: Any, mean: float, n: float) -> Any:
    return _log_binomial(n, x, n / (n + mean), mean / (n + mean)) - log1p(x / n)


# fmt: off
_ALL = (
    Model("normal", ("mean", "sd"), Domain.REAL,
          lambda x, mean, sd: -((x - mean) / sd) ** 2 / 2 - log(sd) - _LOG_ROOT_TWO_PI,
          lambda x, mean, sd: log_ndtr((mean - x) / sd),
          lambda m: (m.mean, m.sd), closed=True, located=1),
    Model("lognormal", ("mu", "sigma"), Domain.POSITIVE,
          lambda x, mu, sigma: -((log(x) - mu) / sigma) ** 2 / 2 - log(sigma * x) - _LOG_ROOT_TWO_PI,
          lambda x, mu, sigma: log_ndtr((mu - log(x)) / sigma),
          lambda m: (m.logs.mean, m.logs.sd), closed=True, located=1),
    Model("gamma", ("shape", "scale"), Domain.POSITIVE,
          lambda x, shape, scale: _log_poisson(shape, x / scale) + log(shape / x),
          lambda x, shape, scale: _log_tail(gammaincc(shape, x / scale), gammainc(shape, x / scale)),
          lambda m: ((m.mean / m.sd) ** 2, m.mean), parameters=lambda shape, mean: (shape, mean / shape)),
    Model("weibull", ("shape", "scale"), Domain.POSITIVE,
          lambda x, shape, scale: log(shape / scale) + (shape - 1) * log(x / scale) - (x / scale) ** shape,
          lambda x, shape, scale: -((x / scale) ** shape),
          _weibull_start),
    Model("exponential", ("mean",), Domain.NOT_NEGATIVE,
          lambda x, mean: -x / mean - log(mean),
          lambda x, mean: -x / mean,
          lambda m: (m.mean,), closed=True),
    Model("logistic", ("location", "scale"), Domain.REAL,
          lambda x, at, scale: (x - at) / scale - 2 * logaddexp(0, (x - at) / scale) - log(scale),
          lambda x, at, scale: -logaddexp(0, (x - at) / scale),
          lambda m: (m.mean, _LOGISTIC * m.sd), located=1),
    Model("loglogistic", ("shape", "scale"), Domain.POSITIVE,
          lambda x, shape, scale: _burr_density(x, shape, 1, scale),
          lambda x, shape, scale: -logaddexp(0, shape * log(x / scale)),
          lambda m: (1 / (_LOGISTIC * m.logs.sd), math.exp(m.logs.mean))),
    Model("gumbel", ("location", "scale"), Domain.REAL,
          lambda x, at, scale: (at - x) / scale - exp((at - x) / scale) - log(scale),
          lambda x, at, scale: np.where(x - at > 40 * scale, (at - x) / scale, _log_complement(-exp((at - x) / scale))),
          _gumbel_start, located=1),
    Model("laplace", ("location", "scale"), Domain.REAL,
          lambda x, at, scale: -abs(x - at) / scale - log(2 * scale),
          lambda x, at, scale: np.where(x > at, (at - x) / scale - log(2), log1p(-exp((x - at) / scale) / 2)),
          lambda m: (m.median, float(m.masses @ abs(m.values - m.median))), closed=True, smooth=False, located=1),
    Model("rayleigh", ("scale",), Domain.POSITIVE,
          lambda x, scale: log(x / scale**2) - (x / scale) ** 2 / 2,
          lambda x, scale: -((x / scale) ** 2) / 2,
          lambda m: (math.hypot(m.mean, m.sd) / math.sqrt(2),), closed=True),
    Model("inverse_gaussian", ("mean", "shape"), Domain.POSITIVE,
          lambda x, mean, shape: log(shape) / 2 - 1.5 * log(x) - shape * (x / mean - 1) ** 2 / x / 2 - _LOG_ROOT_TWO_PI,
          _wald_survival,
          lambda m: (m.mean, 1 / float(m.masses @ ((m.values / m.mean - 1) ** 2 / m.values))), closed=True),
    Model("gompertz", ("shape", "scale"), Domain.NOT_NEGATIVE,
          lambda x, shape, scale: log(shape / scale) + x / scale - shape * expm1(x / scale),
          lambda x, shape, scale: -shape * expm1(x / scale),
          _gompertz_start, parameters=lambda middle, scale: (1 / expm1(middle / scale), scale),
          runs_away=lambda shape, scale: shape > _RUNAWAY, limit="exponential"),
    Model("lomax", ("shape", "scale"), Domain.NOT_NEGATIVE,
          lambda x, shape, scale: log(shape / scale) - (shape + 1) * log1p(x / scale),
          lambda x, shape, scale: -shape * log1p(x / scale),
          lambda m: (3, 2 * m.mean), runs_away=lambda shape, scale: shape > _RUNAWAY, limit="exponential"),
    Model("burr", ("c", "k", "scale"), Domain.POSITIVE,
          _burr_density,
          lambda x, c, k, scale: -k * logaddexp(0, c * log(x / scale)),
          lambda m: (1 / (_LOGISTIC * m.logs.sd), 1, math.exp(m.logs.mean)),
          runs_away=lambda c, k, scale: not 1 / _RUNAWAY < k < _RUNAWAY, limit="weibull or pareto"),
    Model("pareto", ("shape", "scale"), Domain.POSITIVE,
          lambda x, shape, scale: np.where(x < scale, -np.inf, log(shape / x) - shape * log(x / scale)),
          lambda x, shape, scale: -shape * log(np.maximum(x / scale, 1)),
          lambda m: (1 / float(m.masses @ log(m.values / m.values[0])), m.values[0]), closed=True, smooth=False),
    Model("uniform", ("low", "high"), Domain.REAL,
          lambda x, low, high: np.where((x < low) | (x > high), -np.inf, -log(high - low)),
          lambda x, low, high: log(np.clip((high - x) / max(high - low, 0), 0, 1)),
          lambda m: (m.values[0], m.values[-1]), closed=True, smooth=False, located=2),
    Model("triangular", ("low", "mode", "high"), Domain.REAL,
          _triangle_density, _triangle_survival, _triangle_start, smooth=False, located=3),
    Model("beta", ("a", "b"), Domain.UNIT,
          lambda x, a, b: _log_binomial(a, b, x, 1 - x) + log(a * b / (a + b) / x / (1 - x)),
          _beta_survival, lambda m: (m.mean / (1 - m.mean), m.mean * (1 - m.mean) ** 2 / m.sd**2 - 1 + m.mean),
          parameters=lambda odds, b: (odds * b, b)),
    Model("kumaraswamy", ("a", "b"), Domain.UNIT,
          lambda x, a, b: log(a * b) + (a - 1) * log(x) + (b - 1) * log1p(-(x**a)),
          lambda x, a, b: b * log1p(-(np.minimum(x, 1) ** a)),
          _kumaraswamy_start, parameters=lambda a, scale: (a, scale**-a)),
    Model("poisson", ("mean",), Domain.WHOLE,
          lambda x, mean: _log_poisson(x, mean),
          lambda x, mean: _log_tail(gammainc(x, mean), gammaincc(x, mean)),
          lambda m: (m.mean,), closed=True),
    Model("negative_binomial", ("mean", "n"), Domain.WHOLE,
          _failures_density,
          lambda x, mean, n: log(betainc(x, n, mean / (n + mean))),
          lambda m: (m.mean, m.mean**2 / max(m.sd**2 - m.mean, m.mean / 100)),
          runs_away=lambda mean, n: n > _RUNAWAY * mean, limit="poisson"),
    Model("binomial", ("n", "p"), Domain.WHOLE,
          lambda x, n, p: np.where(x > n, -np.inf, _log_binomial(x, n - x, p, 1 - p)),
          lambda x, n, p: np.where(x > n, -np.inf, log(betainc(x, n - x + 1, p))),
          lambda m: (m.values[-1], m.mean / m.values[-1]), closed=True, limit="poisson"),
)
# fmt: on
MODELS = {model.name: model for model in _ALL}
