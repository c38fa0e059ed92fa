"""The families whose tails fall as a power, so that the mean may be infinite."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from analyzer.algebra.expr import INF, ONE, ZERO, Expr, X
from analyzer.algebra.functions import call
from analyzer.laws.families.estimation import (
    LOGISTIC,
    RUNAWAY,
    DataRange,
    Estimation,
)
from analyzer.laws.families.lazy import np
from analyzer.laws.families.record import Formulas, Made, Signature, record
from analyzer.laws.families.special import beta_function, if_finite, power_area, reciprocal
from analyzer.laws.kinds import Span
from analyzer.laws.signs import known_sign

if TYPE_CHECKING:
    from numpy.random import Generator

    from analyzer.laws.families.estimation import Floats


def _burr_density(x: Floats, c: float, k: float, scale: float) -> Floats:
    z = c * np.log(x / scale)
    return np.log(c * k / x) + z - (k + 1) * np.logaddexp(0, z)


def _burr_draw(rng: Generator, size: int, c: Floats, k: Floats | float, scale: Floats) -> Floats:
    return scale * np.expm1(rng.standard_exponential(size) / k) ** (1 / c)


@record(
    aliases={"scale": "median"},
    spellings="fisk",
    draw=lambda rng, size, shape, scale: _burr_draw(rng, size, shape, 1.0, scale),
    fit=Estimation(
        DataRange.POSITIVE,
        lambda x, shape, scale: _burr_density(x, shape, 1, scale),
        lambda x, shape, scale: -np.logaddexp(0, shape * np.log(x / scale)),
        lambda m: (1 / (LOGISTIC * m.logs.sd), math.exp(m.logs.mean)),
    ),
    scipy={"fisk": "loglogistic(shape={c}, scale={scale}, shift={loc})"},
    sympy={"LogLogistic": "loglogistic(shape={1}, scale={0})"},
)
def loglogistic(shape: Expr, scale: Expr) -> Made:
    return burr.formulas(shape, ONE, scale)


@record(
    aliases={"shape": "alpha", "scale": "lambda"},
    draw=lambda rng, size, shape, scale: scale * np.expm1(rng.standard_exponential(size) / shape),
    fit=Estimation(
        DataRange.NOT_NEGATIVE,
        lambda x, shape, scale: np.log(shape / scale) - (shape + 1) * np.log1p(x / scale),
        lambda x, shape, scale: -shape * np.log1p(x / scale),
        lambda m: (3, 2 * m.mean),
        runs_away=lambda shape, scale: shape > RUNAWAY,
        limit="exponential",
        unbounded=lambda least, shape, scale: least == 0 and shape < 1,
    ),
    scipy={"lomax": "lomax(shape={c}, scale={scale}, shift={loc})"},
    sympy={"Lomax": "lomax(shape={0}, scale={1})"},
)
def lomax(shape: Expr, scale: Expr) -> Formulas:
    u, mean = 1 + X / scale, scale * reciprocal(shape - 1)
    area = power_area(u, shape)
    span = Span(ZERO, INF, shape / scale * u ** (-shape - 1), u**-shape, area and scale * area - X * u**-shape)
    return Formulas((span,), if_finite(mean, shape - 1), shape - 1)


@record(
    Signature(("c", "k", "scale")),
    Signature(("c", "k"), lambda c, k: (c, k, ONE)),
    aliases={"k": "d", "scale": "lambda"},
    spellings="burr12",
    draw=_burr_draw,
    fit=Estimation(
        DataRange.POSITIVE,
        _burr_density,
        lambda x, c, k, scale: -k * np.logaddexp(0, c * np.log(x / scale)),
        lambda m: (1 / (LOGISTIC * m.logs.sd), 1, math.exp(m.logs.mean)),
        runs_away=lambda c, k, scale: not 1 / RUNAWAY < k < RUNAWAY,
        limit="weibull or pareto",
    ),
    scipy={"burr12": "burr(c={c}, k={d}, scale={scale}, shift={loc})"},
)
def burr(c: Expr, k: Expr, scale: Expr) -> Made:
    if c is ONE:
        return lomax.formulas(k, scale)
    z, margin = X / scale, c * k - 1
    u, mean = 1 + z**c, scale * k * beta_function(k - 1 / c, 1 + 1 / c)
    # betareg is a probability, and may be enclosed as one, only if its first argument is positive.
    moment = -mean * call("betareg", k - 1 / c, 1 + 1 / c, 1 / u) if known_sign(margin) == 1 else None
    span = Span(ZERO, INF, c * k / scale * z ** (c - 1) * u ** (-k - 1), u**-k, moment)
    return Formulas((span,), if_finite(mean, margin), margin)


@record(
    aliases={"shape": "alpha", "scale": "xm x_m"},
    draw=lambda rng, size, shape, scale: scale * np.exp(rng.standard_exponential(size) / shape),
    fit=Estimation(
        DataRange.POSITIVE,
        lambda x, shape, scale: np.where(x < scale, -np.inf, np.log(shape / x) - shape * np.log(x / scale)),
        lambda x, shape, scale: -shape * np.log(np.maximum(x / scale, 1)),
        lambda m: (1 / float(m.masses @ np.log(m.values / m.values[0])), m.values[0]),
        closed=True,
        smooth=False,
        low_end=1,
    ),
    scipy={"pareto": "pareto(shape={b}, scale={scale}, shift={loc})"},
    sympy={"Pareto": "pareto(shape={1}, scale={0})"},
)
def pareto(shape: Expr, scale: Expr) -> Formulas:
    z, mean = X / scale, shape * scale * reciprocal(shape - 1)
    area = power_area(z, shape)
    span = Span(scale, INF, shape / scale * z ** (-shape - 1), z**-shape, area and shape * scale * area)
    return Formulas((span,), if_finite(mean, shape - 1), shape - 1)
