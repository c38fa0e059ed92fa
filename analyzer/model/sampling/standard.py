"""Exact draws from each family. The arguments, floats or arrays, are those of the family's first signature."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator


def _burr(rng: Generator, size: int, c: Any, k: Any, scale: Any) -> Any:
    return scale * np.expm1(rng.standard_exponential(size) / k) ** (1 / c)


def _triangular(rng: Generator, size: int, low: Any, mode: Any, high: Any) -> Any:
    u, width = rng.random(size), high - low
    rising, falling = low + np.sqrt(u * width * (mode - low)), high - np.sqrt((1 - u) * width * (high - mode))
    return np.where(u * width < mode - low, rising, falling)


def _kumaraswamy(rng: Generator, size: int, a: Any, b: Any) -> Any:
    return (-np.expm1(-rng.standard_exponential(size) / b)) ** (1 / a)


STANDARD: dict[str, Callable[..., Any]] = {
    "uniform": lambda rng, size, low, high: low + (high - low) * rng.random(size),
    "normal": lambda rng, size, mean, sd: mean + sd * rng.standard_normal(size),
    "beta": lambda rng, size, a, b: rng.beta(a, b, size),
    "triangular": _triangular,
    "exponential": lambda rng, size, mean: mean * rng.standard_exponential(size),
    "gamma": lambda rng, size, shape, scale: scale * rng.standard_gamma(shape, size),
    "weibull": lambda rng, size, shape, scale: scale * rng.standard_exponential(size) ** (1 / shape),
    "lognormal": lambda rng, size, mu, sigma: np.exp(mu + sigma * rng.standard_normal(size)),
    "pareto": lambda rng, size, shape, scale: scale * np.exp(rng.standard_exponential(size) / shape),
    "lomax": lambda rng, size, shape, scale: scale * np.expm1(rng.standard_exponential(size) / shape),
    "loglogistic": lambda rng, size, shape, scale: _burr(rng, size, shape, 1.0, scale),
    "logistic": lambda rng, size, location, scale: rng.logistic(location, scale, size),
    "laplace": lambda rng, size, location, scale: rng.laplace(location, scale, size),
    "gumbel": lambda rng, size, location, scale: rng.gumbel(location, scale, size),
    "rayleigh": lambda rng, size, scale: rng.rayleigh(scale, size),
    "inverse_gaussian": lambda rng, size, mean, shape: rng.wald(mean, shape, size),
    "kumaraswamy": _kumaraswamy,
    "gompertz": lambda rng, size, shape, scale: scale * np.log1p(rng.standard_exponential(size) / shape),
    "burr": _burr,
    "poisson": lambda rng, size, mean: rng.poisson(mean, size),
    "binomial": lambda rng, size, n, p: rng.binomial(np.rint(n).astype(np.int64), p, size),
    "negative_binomial": lambda rng, size, n, p: rng.negative_binomial(n, p, size),
}
