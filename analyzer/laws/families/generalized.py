"""Families with a further shape, which have simpler ones as special cases or limits."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from analyzer.algebra.expr import INF, MINUS_INF, ONE, PI, TWO, ZERO, Expr, X, exp, node, sqrt, symbol
from analyzer.algebra.functions import call
from analyzer.laws.families import half_line, real_line
from analyzer.laws.families.estimation import (
    GUMBEL,
    LOG_ROOT_TWO_PI,
    DataRange,
    Estimation,
    Moments,
    log_complement,
    log_poisson,
    log_tail,
)
from analyzer.laws.families.lazy import np, special
from analyzer.laws.families.record import BySign, Formulas, Made, Signature, record
from analyzer.laws.families.special import (
    ROOT_TWO_PI,
    beta_function,
    gamma_function,
    if_finite,
    normal_tail,
    power_area,
    reciprocal,
)
from analyzer.laws.kinds import Span
from analyzer.laws.signs import known_sign

if TYPE_CHECKING:
    from numpy.random import Generator

    from analyzer.laws.families.estimation import Floats

_LOCATION_SCALE_SHAPE = Signature(("location", "scale", "shape"), signed=("location", "shape"))
_SLOPE = symbol("_slope")


def _student_density(x: Floats, df: float, location: float, scale: float) -> Floats:
    height = -special.betaln(df / 2, 0.5) - np.log(df) / 2 - np.log(scale)
    return height - (df + 1) / 2 * np.log1p(((x - location) / scale) ** 2 / df)


def _student_survival(x: Floats, df: float, location: float, scale: float) -> Floats:
    far = special.stdtr(df, -abs(x - location) / scale)
    return np.where(x > location, np.log(far), np.log1p(-far))


@record(
    Signature(("df", "location", "scale"), signed=("location",)),
    Signature(("df",), lambda df: (df, ZERO, ONE)),
    aliases={"df": "nu dof", "location": "loc mu", "scale": "sigma"},
    spellings="student",
    draw=lambda rng, size, df, location, scale: location + scale * rng.standard_t(df, size),
    fit=Estimation(
        DataRange.REAL,
        _student_density,
        _student_survival,
        lambda m: (m.median or m.mean, 5, float(m.masses @ abs(m.values - m.median))),
        located=1,
        parameters=lambda location, df, scale: (df, location, scale),
        runs_away=lambda df, location, scale: df > 1000,
        limit="normal",
        flexible=True,
    ),
    scipy={"t": "student_t(df={df}, location={loc}, scale={scale})"},
    sympy={"StudentT": "student_t(df={0}, location=0, scale=1)"},
)
def student_t(df: Expr, location: Expr, scale: Expr) -> Formulas:
    width = scale * sqrt(df)
    t, height = (X - location) / width, 1 / beta_function(df / 2, ONE / 2)
    u = 1 + t**2
    # The last argument is (1 - t/sqrt(u))/2, written so that nothing cancels in the upper tail.
    survival = call("betareg", df / 2, df / 2, 1 / (1 + (t + sqrt(u)) ** 2))
    area = power_area(u, (df + 1) / 2)
    moment = area and width * height * area / 2 - location * survival
    span = Span(MINUS_INF, INF, height / width * u ** (-(df + 1) / 2), survival, moment)
    return Formulas((span,), if_finite(location, df - 1), df - 1, centre=location)


def _skew_survival(x: Floats, location: float, scale: float, shape: float) -> Floats:
    z = (x - location) / scale
    owen = 2 * special.owens_t(z, shape)
    tail = log_tail(special.ndtr(-z) + owen, special.ndtr(z) - owen)
    # In the short tail those terms cancel, and the density falls so fast that its slope gives the mass.
    mills = np.exp(-((shape * z) ** 2) / 2 - LOG_ROOT_TWO_PI - special.log_ndtr(shape * z))
    steep = _skew_density(z, 0, 1, shape) - np.log(z - shape * mills)
    return np.where((z > 0) & (shape * z < -6), steep, tail)


def _skew_density(x: Floats, location: float, scale: float, shape: float) -> Floats:
    z = (x - location) / scale
    return np.log(2 / scale) - z**2 / 2 - LOG_ROOT_TWO_PI + special.log_ndtr(shape * z)


def _skew_parameters(mean: float, tilt: float, sd: float) -> tuple[float, float, float]:
    """From Azzalini's centred coordinates, in which the likelihood is not flat at the normal law."""
    odds = np.cbrt(np.log(tilt) * 2 / (4 - math.pi))
    return mean - sd * odds, sd * np.hypot(1, odds), odds / np.sqrt(2 / math.pi - (1 - 2 / math.pi) * odds**2)


def _skew_start(m: Moments) -> tuple[float, float, float]:
    skewness = float(m.masses @ ((m.values - m.mean) / m.sd) ** 3)
    return m.mean, math.exp(min(max(skewness, -0.8), 0.8) or 0.01), m.sd


def _skew_draw(rng: Generator, size: int, location: Floats, scale: Floats, shape: Floats) -> Floats:
    first, second = rng.standard_normal((2, size))
    return location + scale * (shape * abs(first) + second) / np.hypot(1, shape)


@record(
    _LOCATION_SCALE_SHAPE,
    aliases={"location": "loc xi", "scale": "omega", "shape": "alpha a"},
    draw=_skew_draw,
    fit=Estimation(
        DataRange.REAL,
        _skew_density,
        _skew_survival,
        _skew_start,
        located=1,
        parameters=_skew_parameters,
        runs_away=lambda location, scale, shape: not abs(shape) < 200,
        limit="a family with an end, such as weibull",
        flexible=True,
    ),
    scipy={"skewnorm": "skew_normal(location={loc}, scale={scale}, shape={a})"},
)
def skew_normal(location: Expr, scale: Expr, shape: Expr) -> Made:
    if shape is ZERO:
        return real_line.normal.formulas(location, scale)
    z, spread, u = (X - location) / scale, sqrt(1 + shape**2), 1 + (shape * _SLOPE) ** 2
    owen = shape / PI * node("integral", (exp(-(z**2) * u / 2) / u, _SLOPE, ZERO, ONE))  # Twice Owen's T(z, shape).
    standard, survival = 2 * exp(-(z**2) / 2) / ROOT_TWO_PI * normal_tail(-shape * z), normal_tail(z) + owen
    lead = scale * sqrt(TWO / PI) * shape / spread
    moment = -location * survival - scale * standard - lead * normal_tail(spread * z)
    return Formulas((Span(MINUS_INF, INF, standard / scale, survival, moment),), location + lead)


def _stacy_parameters(middle: float, spread: float, shape: float) -> tuple[float, float, float]:
    """From the mean and the standard deviation of log D, which the data fix whatever the shape."""
    power = np.sqrt(special.polygamma(1, shape)) / spread
    return shape, power, middle * np.exp(-special.digamma(shape) / power)


def _stacy_survival(x: Floats, shape: float, power: float, scale: float) -> Floats:
    u = (x / scale) ** power
    return log_tail(special.gammaincc(shape, u), special.gammainc(shape, u))


@record(
    positional=0,
    aliases={"shape": "k"},
    spellings="generalised_gamma",
    draw=lambda rng, size, shape, power, scale: scale * rng.standard_gamma(shape, size) ** (1 / power),
    fit=Estimation(
        DataRange.POSITIVE,
        lambda x, shape, power, scale: log_poisson(shape, (x / scale) ** power) + np.log(shape * power / x),
        _stacy_survival,
        lambda m: (math.exp(m.logs.mean), m.logs.sd, 2),
        parameters=_stacy_parameters,
        runs_away=lambda shape, power, scale: not 0.02 < shape < 200,
        limit="lognormal, or a family with an upper end",
        flexible=True,
    ),
)
def generalized_gamma(shape: Expr, power: Expr, scale: Expr) -> Made:
    """Stacy's law: (D/scale)^power has a gamma law of this shape and of scale 1."""
    if ONE in (shape, power):
        return (half_line.gamma if power is ONE else half_line.weibull).formulas(shape * power, scale)
    z, mean = X / scale, scale * gamma_function(shape + 1 / power) / gamma_function(shape)
    density = power / scale / gamma_function(shape) * z ** (shape * power - 1) * exp(-(z**power))
    moment = -mean * call("gammaq", shape + 1 / power, z**power)
    return Formulas((Span(ZERO, INF, density, call("gammaq", shape, z**power), moment),), mean)


def _reduced(z: Floats, shape: float) -> Floats:
    """log(1 + shape*z)/shape, which is z at shape 0, and infinite beyond the end of the support."""
    return np.log1p(np.maximum(shape * z, -1)) / shape if shape else z


def _unreduced(y: Floats, shape: Floats) -> Floats:
    return y * special.exprel(shape * y)


def _extreme_density(x: Floats, location: float, scale: float, shape: float) -> Floats:
    y = _reduced((x - location) / scale, shape)
    return np.where(np.isfinite(y), -(1 + shape) * y - np.exp(-y) - np.log(scale), -np.inf)


def _extreme_survival(x: Floats, location: float, scale: float, shape: float) -> Floats:
    y = _reduced((x - location) / scale, shape)
    return np.where(y > 40, -y, log_complement(-np.exp(-y)))


def _extreme_start(m: Moments) -> tuple[float, float, float]:
    """Nearly a Gumbel law, wide enough for the least value."""
    scale = max(GUMBEL * m.sd, (m.mean - m.values[0]) / 4)
    return m.mean - scale / 2, 1.01, scale


@record(
    _LOCATION_SCALE_SHAPE,
    positional=2,
    aliases={"location": "loc mu", "scale": "sigma", "shape": "xi"},
    spellings="generalised_extreme_value gev",
    draw=lambda rng, size, location, scale, shape: location + scale * _unreduced(rng.gumbel(size=size), shape),
    fit=Estimation(
        DataRange.REAL,
        _extreme_density,
        _extreme_survival,
        _extreme_start,
        located=1,
        parameters=lambda location, tilt, scale: (location, scale, np.log(tilt)),
        runs_away=lambda location, scale, shape: not -0.98 < shape < 5,
        limit="triangular or pareto",
        flexible=True,
    ),
    scipy={"genextreme": "generalized_extreme_value(location={loc}, scale={scale}, shape=-{c})"},
)
def generalized_extreme_value(location: Expr, scale: Expr, shape: Expr) -> BySign:
    """A positive shape gives a heavy upper tail, and a negative one an upper end."""

    def formulas(side: int) -> Made:
        if not side:
            return real_line.gumbel.formulas(location, scale)
        end, u = location - scale / shape, 1 + shape * (X - location) / scale
        t, lead = u ** (-1 / shape), scale * gamma_function(1 - shape) / shape
        has_mean = side < 0 or known_sign(1 - shape) == 1
        moment = end * exp(-t) + lead * call("gammaq", 1 - shape, t) if has_mean else None
        low, high = (end, INF) if side > 0 else (MINUS_INF, end)
        span = Span(low, high, u ** (-1 / shape - 1) * exp(-t) / scale, 1 - exp(-t), moment)
        return Formulas((span,), if_finite(end + lead, 1 - shape), 1 - shape)

    return BySign("shape", shape, formulas)


def _excess_density(x: Floats, shape: float, scale: float) -> Floats:
    y = _reduced(x / scale, shape)
    return np.where(np.isfinite(y), -(1 + shape) * y - np.log(scale), -np.inf)


@record(
    Signature(("shape", "scale"), signed=("shape",)),
    positional=0,
    aliases={"shape": "xi", "scale": "sigma", "shift": "location loc"},
    spellings="generalised_pareto gpd",
    draw=lambda rng, size, shape, scale: scale * _unreduced(rng.standard_exponential(size), shape),
    fit=Estimation(
        DataRange.NOT_NEGATIVE,
        _excess_density,
        lambda x, shape, scale: -_reduced(x / scale, shape),
        lambda m: (1.1, m.mean),
        parameters=lambda tilt, scale: (np.log(tilt), scale),
        runs_away=lambda shape, scale: not -0.98 < shape < 5,
        limit="uniform or empirical",
        flexible=True,
        unbounded=lambda least, shape, scale: least == 0 and shape > 1,
    ),
    scipy={"genpareto": "generalized_pareto(shape={c}, scale={scale}, shift={loc})"},
)
def generalized_pareto(shape: Expr, scale: Expr) -> BySign:
    """A positive shape gives a heavy upper tail, and a negative one an upper end."""

    def formulas(side: int) -> Made:
        if not side:
            return half_line.exponential.formulas(scale)
        u = 1 + shape * X / scale
        survival = u ** (-1 / shape)
        area = power_area(u, 1 / shape) if side > 0 else u ** (1 - 1 / shape) * shape / (shape - 1)
        moment = area and scale / shape * area - X * survival
        span = Span(ZERO, INF if side > 0 else -scale / shape, u ** (-1 / shape - 1) / scale, survival, moment)
        return Formulas((span,), if_finite(scale * reciprocal(1 - shape), 1 - shape), 1 - shape)

    return BySign("shape", shape, formulas)
