"""The families on the positive half-line that have all their moments."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from analyzer.algebra.expr import INF, ONE, ZERO, Expr, X, exp, log, sqrt
from analyzer.algebra.functions import call
from analyzer.laws.families.estimation import (
    GUMBEL,
    LOG_ROOT_TWO_PI,
    RUNAWAY,
    DataRange,
    Estimation,
    Moments,
    log_complement,
    log_poisson,
    log_tail,
)
from analyzer.laws.families.lazy import np, special
from analyzer.laws.families.record import SD_ALIASES, Formulas, Made, Signature, record
from analyzer.laws.families.special import ROOT_TWO_PI, gamma_function, normal_tail
from analyzer.laws.kinds import Span

if TYPE_CHECKING:
    from analyzer.laws.families.estimation import Floats

_SHAPE_SCALE = Signature(("shape", "scale"))
_SHAPE_RATE = Signature(("shape", "rate"), lambda shape, rate: (shape, 1 / rate))


def _lognormal_from_moments(mean: Expr, sd: Expr) -> tuple[Expr, Expr]:
    variance = log(1 + (sd / mean) ** 2)
    return log(mean) - variance / 2, sqrt(variance)


@record(
    Signature(("mu", "sigma"), signed=("mu",)),
    Signature(("mean", "sd"), _lognormal_from_moments),
    Signature(("median", "sigma"), lambda median, sigma: (log(median), sigma)),
    positional=0,
    aliases={"mu": "meanlog", "sigma": "sdlog", "sd": SD_ALIASES},
    spellings="lognorm",
    draw=lambda rng, size, mu, sigma: np.exp(mu + sigma * rng.standard_normal(size)),
    fit=Estimation(
        DataRange.POSITIVE,
        lambda x, mu, sigma: -(((np.log(x) - mu) / sigma) ** 2) / 2 - np.log(sigma * x) - LOG_ROOT_TWO_PI,
        lambda x, mu, sigma: special.log_ndtr((mu - np.log(x)) / sigma),
        lambda m: (m.logs.mean, m.logs.sd),
        closed=True,
        located=1,
    ),
    scipy={
        "lognorm": "lognormal(median={scale}, sigma={s}, shift={loc})",
        "gibrat": "lognormal(median={scale}, sigma=1, shift={loc})",
    },
    sympy={"LogNormal": "lognormal(mu={0}, sigma={1})"},
)
def lognormal(mu: Expr, sigma: Expr) -> Formulas:
    z, mean = (log(X) - mu) / sigma, exp(mu + sigma**2 / 2)
    # exp(-z^2/2)/x with the square completed, so that x occurs once.
    density = exp(sigma**2 / 2 - mu - (z + sigma) ** 2 / 2) / ROOT_TWO_PI / sigma
    return Formulas((Span(ZERO, INF, density, normal_tail(z), -mean * normal_tail(z - sigma)),), mean)


@record(
    _SHAPE_SCALE,
    _SHAPE_RATE,
    Signature(("mean", "sd"), lambda mean, sd: ((mean / sd) ** 2, sd**2 / mean)),
    positional=1,
    aliases={"shape": "k alpha a", "scale": "theta", "rate": "lambda", "sd": SD_ALIASES},
    draw=lambda rng, size, shape, scale: scale * rng.standard_gamma(shape, size),
    fit=Estimation(
        DataRange.POSITIVE,
        lambda x, shape, scale: log_poisson(shape, x / scale) + np.log(shape / x),
        lambda x, shape, scale: log_tail(special.gammaincc(shape, x / scale), special.gammainc(shape, x / scale)),
        lambda m: ((m.mean / m.sd) ** 2, m.mean),
        parameters=lambda shape, mean: (shape, mean / shape),
    ),
    scipy={
        **dict.fromkeys(("gamma", "erlang"), "gamma(shape={a}, scale={scale}, shift={loc})"),
        "chi2": "gamma(shape={df}/2, scale=2*{scale}, shift={loc})",
    },
    sympy={"Gamma": "gamma(shape={0}, scale={1})", "ChiSquared": "gamma(shape=({0})/2, scale=2)"},
)
def gamma(shape: Expr, scale: Expr) -> Made:
    if shape is ONE:
        return exponential.formulas(scale)
    z = X / scale
    density = z ** (shape - 1) * exp(-z) / gamma_function(shape) / scale
    moment = -shape * scale * call("gammaq", shape + 1, z)
    return Formulas((Span(ZERO, INF, density, call("gammaq", shape, z), moment),), shape * scale)


def _weibull_start(m: Moments) -> tuple[float, float]:
    shape = 1 / (GUMBEL * m.logs.sd)
    return shape, m.values[-1] * float(m.masses @ (m.values / m.values[-1]) ** shape) ** (1 / shape)


@record(
    _SHAPE_SCALE,
    _SHAPE_RATE,
    aliases={"shape": "k"},
    draw=lambda rng, size, shape, scale: scale * rng.standard_exponential(size) ** (1 / shape),
    fit=Estimation(
        DataRange.POSITIVE,
        lambda x, shape, scale: np.log(shape / scale) + (shape - 1) * np.log(x / scale) - (x / scale) ** shape,
        lambda x, shape, scale: -((x / scale) ** shape),
        _weibull_start,
    ),
    scipy={"weibull_min": "weibull(shape={c}, scale={scale}, shift={loc})"},
    sympy={"Weibull": "weibull(shape={1}, scale={0})"},
)
def weibull(shape: Expr, scale: Expr) -> Made:
    if shape is ONE:
        return exponential.formulas(scale)
    z, mean = X / scale, scale * gamma_function(1 + 1 / shape)
    survival = exp(-(z**shape))
    moment = -mean * call("gammaq", 1 + 1 / shape, z**shape)
    return Formulas((Span(ZERO, INF, shape / scale * z ** (shape - 1) * survival, survival, moment),), mean)


@record(
    Signature(("mean",)),
    Signature(("rate",), lambda rate: (1 / rate,)),
    positional=0,
    aliases={"mean": "scale", "rate": "lambda lam"},
    spellings="expon",
    draw=lambda rng, size, mean: mean * rng.standard_exponential(size),
    fit=Estimation(
        DataRange.NOT_NEGATIVE,
        lambda x, mean: -x / mean - np.log(mean),
        lambda x, mean: -x / mean,
        lambda m: (m.mean,),
        closed=True,
    ),
    scipy={
        "expon": "exponential(mean={scale}, shift={loc})",
        "truncexpon": "truncated(exponential(mean={scale}, shift={loc}), high={loc} + {b}*{scale})",
    },
    sympy={"Exponential": "exponential(rate={0})"},
)
def exponential(mean: Expr) -> Formulas:
    survival = exp(-X / mean)
    return Formulas((Span(ZERO, INF, survival / mean, survival, -(survival * (X + mean))),), mean)


@record(
    aliases={"scale": "sigma"},
    draw=lambda rng, size, scale: rng.rayleigh(scale, size),
    fit=Estimation(
        DataRange.POSITIVE,
        lambda x, scale: np.log(x / scale**2) - (x / scale) ** 2 / 2,
        lambda x, scale: -((x / scale) ** 2) / 2,
        lambda m: (math.hypot(m.mean, m.sd) / math.sqrt(2),),
        closed=True,
    ),
    scipy={"rayleigh": "rayleigh(scale={scale}, shift={loc})"},
    sympy={"Rayleigh": "rayleigh(scale={0})"},
)
def rayleigh(scale: Expr) -> Formulas:
    survival = exp(-((X / scale) ** 2) / 2)
    moment = -X * survival - scale * ROOT_TWO_PI * normal_tail(X / scale)
    return Formulas((Span(ZERO, INF, X / scale**2 * survival, survival, moment),), scale * ROOT_TWO_PI / 2)


def _wald_density(x: Floats, mean: float, shape: float) -> Floats:
    return np.log(shape) / 2 - 1.5 * np.log(x) - shape * (x / mean - 1) ** 2 / x / 2 - LOG_ROOT_TWO_PI


def _wald_survival(x: Floats, mean: float, shape: float) -> Floats:
    z, mirror = (np.sqrt(shape / x) * (x / mean + sign) for sign in (-1, 1))
    direct, mirrored = special.log_ndtr(-z), np.log(special.erfcx(mirror / math.sqrt(2)) / 2) - z**2 / 2
    return direct + log_complement(np.minimum(mirrored - direct, 0))


@record(
    Signature(("mean", "shape")),
    Signature(("mean", "sd"), lambda mean, sd: (mean, mean**3 / sd**2)),
    aliases={"mean": "mu", "shape": "lambda lam", "sd": SD_ALIASES},
    spellings="wald",
    draw=lambda rng, size, mean, shape: rng.wald(mean, shape, size),
    fit=Estimation(
        DataRange.POSITIVE,
        _wald_density,
        _wald_survival,
        lambda m: (m.mean, 1 / float(m.masses @ ((m.values / m.mean - 1) ** 2 / m.values))),
        closed=True,
    ),
    scipy={
        "invgauss": "inverse_gaussian(mean={mu}*{scale}, shape={scale}, shift={loc})",
        "wald": "inverse_gaussian(mean={scale}, shape={scale}, shift={loc})",
    },
    sympy={"GaussianInverse": "inverse_gaussian(mean={0}, shape={1})"},
)
def inverse_gaussian(mean: Expr, shape: Expr) -> Formulas:
    rising, falling = sqrt(shape) * sqrt(X) / mean, sqrt(shape) / sqrt(X)
    direct, mirrored = normal_tail(rising - falling), exp(2 * shape / mean) * normal_tail(rising + falling)
    density = sqrt(shape) / ROOT_TWO_PI / sqrt(X) ** 3 * exp(-((rising - falling) ** 2) / 2)
    return Formulas((Span(ZERO, INF, density, direct - mirrored, -mean * (direct + mirrored)),), mean)


def _gompertz_start(m: Moments) -> tuple[float, float]:
    top = m.values[-1]
    scale = max(m.sd, (top - m.mean) / 50)
    return top + scale * math.log(m.masses @ np.exp((m.values - top) / scale)), scale


@record(
    _SHAPE_SCALE,
    _SHAPE_RATE,
    positional=1,
    aliases={"shape": "eta c", "rate": "b"},
    draw=lambda rng, size, shape, scale: scale * np.log1p(rng.standard_exponential(size) / shape),
    fit=Estimation(
        DataRange.NOT_NEGATIVE,
        lambda x, shape, scale: np.log(shape / scale) + x / scale - shape * np.expm1(x / scale),
        lambda x, shape, scale: -shape * np.expm1(x / scale),
        _gompertz_start,
        parameters=lambda middle, scale: (1 / np.expm1(middle / scale), scale),
        runs_away=lambda shape, scale: shape > RUNAWAY,
        limit="exponential",
    ),
    scipy={"gompertz": "gompertz(shape={c}, scale={scale}, shift={loc})"},
    sympy={"Gompertz": "gompertz(shape={1}, rate={0})"},
)
def gompertz(shape: Expr, scale: Expr) -> Formulas:
    survival = exp(shape * (1 - exp(X / scale)))
    return Formulas((Span(ZERO, INF, shape / scale * exp(X / scale) * survival, survival),), None)
