"""The families of location and scale on the whole line."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from analyzer.algebra.expr import INF, MINUS_INF, ONE, ZERO, Expr, X, exp, log, sqrt
from analyzer.algebra.functions import call
from analyzer.laws.families.estimation import (
    GUMBEL,
    LOG_ROOT_TWO_PI,
    LOGISTIC,
    DataRange,
    Estimation,
    Moments,
    log_complement,
)
from analyzer.laws.families.lazy import np, special
from analyzer.laws.families.record import SD_ALIASES, Formulas, Signature, record
from analyzer.laws.families.special import ROOT_TWO_PI, normal_tail
from analyzer.laws.kinds import Span

if TYPE_CHECKING:
    from analyzer.laws.families.estimation import Floats

_LOCATION_SCALE = Signature(("location", "scale"), signed=("location",))


@record(
    Signature(("mean", "sd"), signed=("mean",)),
    Signature(("mean", "variance"), lambda mean, variance: (mean, sqrt(variance)), signed=("mean",)),
    aliases={"mean": "mu loc location", "sd": f"sigma scale {SD_ALIASES}", "variance": "var"},
    spellings="gaussian norm",
    draw=lambda rng, size, mean, sd: mean + sd * rng.standard_normal(size),
    fit=Estimation(
        DataRange.REAL,
        lambda x, mean, sd: -(((x - mean) / sd) ** 2) / 2 - np.log(sd) - LOG_ROOT_TWO_PI,
        lambda x, mean, sd: special.log_ndtr((mean - x) / sd),
        lambda m: (m.mean, m.sd),
        closed=True,
        located=1,
    ),
    scipy={
        "norm": "normal(mean={loc}, sd={scale})",
        "halfnorm": "truncated(normal(mean={loc}, sd={scale}), low={loc})",
    },
    sympy={"Normal": "normal(mean={0}, sd={1})"},
)
def normal(mean: Expr, sd: Expr) -> Formulas:
    z = (X - mean) / sd
    density, survival = exp(-(z**2) / 2) / ROOT_TWO_PI / sd, normal_tail(z)
    return Formulas((Span(MINUS_INF, INF, density, survival, -mean * survival - sd**2 * density),), mean, centre=mean)


@record(
    _LOCATION_SCALE,
    aliases={"location": "loc mu mean", "scale": "s"},
    draw=lambda rng, size, location, scale: rng.logistic(location, scale, size),
    fit=Estimation(
        DataRange.REAL,
        lambda x, location, scale: (x - location) / scale - 2 * np.logaddexp(0, (x - location) / scale) - np.log(scale),
        lambda x, location, scale: -np.logaddexp(0, (x - location) / scale),
        lambda m: (m.mean, LOGISTIC * m.sd),
        located=1,
    ),
    scipy={"logistic": "logistic(location={loc}, scale={scale})"},
    sympy={"Logistic": "logistic(location={0}, scale={1})"},
)
def logistic(location: Expr, scale: Expr) -> Formulas:
    z = (X - location) / scale
    survival, density = 1 / (1 + exp(z)), (exp(z / 2) + exp(-z / 2)) ** -2 / scale
    return Formulas(
        (Span(MINUS_INF, INF, density, survival, -X * survival - scale * log(1 + exp(-z))),), location, centre=location
    )


def _gumbel_survival(x: Floats, location: float, scale: float) -> Floats:
    z = (x - location) / scale
    return np.where(z > 40, -z, log_complement(-np.exp(-z)))


def _gumbel_start(m: Moments) -> tuple[float, float]:
    scale = GUMBEL * m.sd
    return m.values[0] - scale * math.log(m.masses @ np.exp((m.values[0] - m.values) / scale)), scale


@record(
    _LOCATION_SCALE,
    aliases={"location": "loc mu mode", "scale": "beta"},
    draw=lambda rng, size, location, scale: rng.gumbel(location, scale, size),
    fit=Estimation(
        DataRange.REAL,
        lambda x, location, scale: (location - x) / scale - np.exp((location - x) / scale) - np.log(scale),
        _gumbel_survival,
        _gumbel_start,
        located=1,
    ),
    scipy={"gumbel_r": "gumbel(location={loc}, scale={scale})"},
    sympy={"Gumbel": "gumbel(location={1}, scale={0})"},
)
def gumbel(location: Expr, scale: Expr) -> Formulas:
    z = (X - location) / scale
    span = Span(MINUS_INF, INF, exp(-z - exp(-z)) / scale, 1 - exp(-exp(-z)))
    return Formulas((span,), location - scale * call("polygamma", ZERO, ONE))


def _laplace_survival(x: Floats, location: float, scale: float) -> Floats:
    z = (x - location) / scale
    return np.where(z > 0, -z - np.log(2), np.log1p(-np.exp(z) / 2))


@record(
    _LOCATION_SCALE,
    aliases={"location": "loc mu mean", "scale": "b"},
    draw=lambda rng, size, location, scale: rng.laplace(location, scale, size),
    fit=Estimation(
        DataRange.REAL,
        lambda x, location, scale: -abs(x - location) / scale - np.log(2 * scale),
        _laplace_survival,
        lambda m: (m.median, float(m.masses @ abs(m.values - m.median))),
        closed=True,
        smooth=False,
        located=1,
    ),
    scipy={"laplace": "laplace(location={loc}, scale={scale})"},
    sympy={"Laplace": "laplace(location={0}, scale={1})"},
)
def laplace(location: Expr, scale: Expr) -> Formulas:
    left, right = exp((X - location) / scale) / 2, exp((location - X) / scale) / 2
    rising = Span(MINUS_INF, location, left / scale, 1 - left, left * (X - scale) - location)
    return Formulas(
        (rising, Span(location, INF, right / scale, right, -right * (X + scale))), location, centre=location
    )
