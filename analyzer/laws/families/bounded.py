"""The continuous families on a bounded interval."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from analyzer.algebra.expr import ONE, ZERO, C, Expr, P, X, add
from analyzer.algebra.functions import call
from analyzer.laws.families.estimation import (
    GUMBEL,
    DataRange,
    Estimation,
    Moments,
    log_binomial,
    log_tail,
)
from analyzer.laws.families.lazy import np, special
from analyzer.laws.families.record import Formulas, Signature, record
from analyzer.laws.families.special import beta_function
from analyzer.laws.kinds import Requirement, Span
from analyzer.laws.signs import known_sign

if TYPE_CHECKING:
    from numpy.random import Generator

    from analyzer.laws.families.estimation import Floats, Minimiser

_LARGEST_POLYNOMIAL_BETA = 12


def _ordered(low: Expr, high: Expr) -> tuple[Requirement, ...]:
    return (Requirement(high - low, "low must be below high"),)


@record(
    Signature(("low", "high"), signed=("low", "high"), relations=_ordered),
    aliases={"low": "a min lower lo left", "high": "b max upper hi right"},
    spellings="unif",
    draw=lambda rng, size, low, high: low + (high - low) * rng.random(size),
    fit=Estimation(
        DataRange.REAL,
        lambda x, low, high: np.where((x < low) | (x > high), -np.inf, -np.log(high - low)),
        lambda x, low, high: np.log(np.clip((high - x) / max(high - low, 0), 0, 1)),
        lambda m: (m.values[0], m.values[-1]),
        closed=True,
        smooth=False,
        located=2,
        low_end=0,
        bounded=True,
    ),
    scipy={"uniform": "uniform(low={loc}, high={loc} + {scale})"},
    sympy={"Uniform": "uniform(low={0}, high={1})"},
)
def uniform(low: Expr, high: Expr) -> Formulas:
    width = high - low
    return Formulas((Span(low, high, 1 / width, (high - X) / width, X**2 / width / 2),), (low + high) / 2)


def _peak_inside(low: Expr, mode: Expr, high: Expr) -> tuple[Requirement, ...]:
    inside = (Requirement(gap, "mode must lie between low and high", strict=False) for gap in (mode - low, high - mode))
    return (*_ordered(low, high), *inside)


def _triangle_draw(rng: Generator, size: int, low: Floats, mode: Floats, high: Floats) -> Floats:
    u, width = rng.random(size), high - low
    rising, falling = low + np.sqrt(u * width * (mode - low)), high - np.sqrt((1 - u) * width * (high - mode))
    return np.where(u * width < mode - low, rising, falling)


def _triangle_density(x: Floats, low: float, mode: float, high: float) -> Floats:
    height = np.where(x < mode, (x - low) / (mode - low), np.where(x == mode, 1, (high - x) / (high - mode)))
    return np.log(2 * np.maximum(height, 0) / (high - low)) if low <= mode <= high else np.full(len(x), -np.inf)


def _triangle_survival(x: Floats, low: float, mode: float, high: float) -> Floats:
    rising = np.log1p(-(np.maximum(x - low, 0) ** 2) / (high - low) / max(mode - low, 1e-300))
    falling = np.log(np.maximum(high - x, 0) ** 2 / (high - low) / max(high - mode, 1e-300))
    return np.where(x <= mode, rising, falling) if low <= mode <= high else np.full(len(x), -np.inf)


def _triangle_start(m: Moments) -> tuple[float, float, float]:
    low, high = m.values[0] - m.sd / 2, m.values[-1] + m.sd / 2
    return low, float(np.clip(3 * m.mean - low - high, m.values[0], m.values[-1])), high


def _triangle_search(m: Moments, tolerance: float, simplex: Minimiser) -> Floats:
    """For given ends the best mode is one of the values, and all of them are tried at once."""
    values, masses, spread = m.values, m.masses, m.sd
    below = np.cumsum(masses)

    def profile(point: Floats) -> tuple[float, Floats]:
        low, high = values[0] - spread * point[0] ** 2, values[-1] + spread * point[1] ** 2
        rising, falling = (np.log(np.maximum(gap, 1e-300)) for gap in (values - low, high - values))
        after = np.cumsum((masses * falling)[::-1])[::-1]
        scores = np.cumsum(masses * rising) - below * rising + after - (1 - below + masses) * falling
        mode = scores.argmax()
        return math.log(high - low) - scores[mode], np.array([low, values[mode], high])

    starts = ([0.3, 0.3], [0.0, 0.3], [0.3, 0.0])[: 3 if len(values) < (10**5 if tolerance < 1e-6 else 500) else 1]
    ends = [simplex(lambda point: profile(point)[0], np.array(start), max(tolerance, 1e-8)) for start in starts]
    snapped = (np.where(np.abs(end) < 1e-6, 0, end) for end in ends)  # A right triangle ends exactly at a value.
    return min(map(profile, snapped), key=lambda found: found[0])[1]


def _divisor(width: Expr) -> Expr:
    """`width`, except that it becomes 1 when parameters make it 0: the span is then empty and never used."""
    return width + 1 - call("sign", width) if width.free and width.free.isdisjoint((P, C)) else width


@record(
    Signature(("low", "mode", "high"), signed=("low", "mode", "high"), relations=_peak_inside),
    aliases={"low": "min lower lo left", "mode": "peak", "high": "max upper hi right"},
    spellings="triangle triang",
    draw=_triangle_draw,
    fit=Estimation(
        DataRange.REAL,
        _triangle_density,
        _triangle_survival,
        _triangle_start,
        smooth=False,
        located=3,
        bounded=True,
        search=_triangle_search,
    ),
    scipy={"triang": "triangular(low={loc}, mode={loc} + {c}*{scale}, high={loc} + {scale})"},
    sympy={"Triangular": "triangular(low={0}, mode={2}, high={1})"},
)
def triangular(low: Expr, mode: Expr, high: Expr) -> Formulas:
    spans, mean = [], (low + mode + high) / 3
    if known_sign(mode - low) != 0:
        k, u = 1 / (high - low) / _divisor(mode - low), X - low
        spans.append(Span(low, mode, 2 * k * u, 1 - k * u**2, k * u**2 * (2 * X + low) / 3 - mean))
    if known_sign(high - mode) != 0:
        k, u = 1 / (high - low) / _divisor(high - mode), high - X
        spans.append(Span(mode, high, 2 * k * u, k * u**2, -k * u**2 * (2 * X + high) / 3))
    return Formulas(tuple(spans), mean)


def _beta_survival(x: Floats, a: float, b: float) -> Floats:
    x = np.minimum(x, 1)
    return log_tail(special.betainc(b, a, 1 - x), special.betainc(a, b, x))


def _beta_tail(a: Expr, b: Expr) -> Expr:
    """A polynomial or a power where there is one, so that exact algebra can settle ties."""
    if a is ONE:
        return (1 - X) ** b
    if a.is_integer and b.is_integer and (a + b).value <= _LARGEST_POLYNOMIAL_BETA:
        return (1 - X) ** b * add(*[math.comb(int(b.value.p) + j - 1, j) * X**j for j in range(int(a.value.p))])
    return 1 - X**a if b is ONE else call("betareg", b, a, 1 - X)


@record(
    aliases={"a": "alpha shape1", "b": "beta shape2"},
    draw=lambda rng, size, a, b: rng.beta(a, b, size),
    fit=Estimation(
        DataRange.UNIT,
        lambda x, a, b: log_binomial(a, b, x, 1 - x) + np.log(a * b / (a + b) / x / (1 - x)),
        _beta_survival,
        lambda m: (m.mean / (1 - m.mean), m.mean * (1 - m.mean) ** 2 / m.sd**2 - 1 + m.mean),
        parameters=lambda odds, b: (odds * b, b),
    ),
    scipy={
        "beta": "beta(a={a}, b={b}, shift={loc}, stretch={scale})",
        "arcsine": "beta(a=1/2, b=1/2, shift={loc}, stretch={scale})",
        "powerlaw": "beta(a={a}, b=1, shift={loc}, stretch={scale})",
    },
    sympy={"Beta": "beta(a={0}, b={1})"},
)
def beta(a: Expr, b: Expr) -> Formulas:
    height = b if a is ONE else a if b is ONE else 1 / beta_function(a, b)
    mean = a / (a + b)
    density = height * X ** (a - 1) * (1 - X) ** (b - 1)
    return Formulas((Span(ZERO, ONE, density, _beta_tail(a, b), -mean * _beta_tail(a + 1, b)),), mean)


def _kumaraswamy_start(m: Moments) -> tuple[float, float]:
    a = 1 / (GUMBEL * m.logs.sd)
    return a, float(-(m.masses @ np.log1p(-(m.values**a)))) ** (1 / a)


@record(
    aliases={"a": "alpha", "b": "beta"},
    draw=lambda rng, size, a, b: (-np.expm1(-rng.standard_exponential(size) / b)) ** (1 / a),
    fit=Estimation(
        DataRange.UNIT,
        lambda x, a, b: np.log(a * b) + (a - 1) * np.log(x) + (b - 1) * np.log1p(-(x**a)),
        lambda x, a, b: b * np.log1p(-(np.minimum(x, 1) ** a)),
        _kumaraswamy_start,
        parameters=lambda a, scale: (a, scale**-a),
    ),
    sympy={"Kumaraswamy": "kumaraswamy(a={0}, b={1})"},
)
def kumaraswamy(a: Expr, b: Expr) -> Formulas:
    u, mean = 1 - X**a, b * beta_function(1 + 1 / a, b)
    moment = -mean * call("betareg", b, 1 + 1 / a, u)
    return Formulas((Span(ZERO, ONE, a * b * X ** (a - 1) * u ** (b - 1), u**b, moment),), mean)
