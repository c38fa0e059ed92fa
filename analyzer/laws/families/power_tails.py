"""The families whose tails fall as a power, so that the mean may be infinite."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from analyzer.algebra.expr import INF, ONE, ZERO, Expr, X, log
from analyzer.algebra.functions import call
from analyzer.laws.families.estimation import (
    LOGISTIC,
    RUNAWAY,
    Domain,
    Estimation,
)
from analyzer.laws.families.lazy import np
from analyzer.laws.families.record import Counts, Formulas, Signature, record
from analyzer.laws.families.special import beta_function, gamma_function
from analyzer.laws.kinds import Span
from analyzer.laws.signs import known_sign

if TYPE_CHECKING:
    from numpy.random import Generator

    from analyzer.laws.families.estimation import Floats


def _reciprocal(u: Expr) -> Expr:
    """1/u for a mean, in a form that raises nothing should a later substitution make u zero and the mean void."""
    return gamma_function(u) / gamma_function(u + 1) if u.free or u is ZERO else 1 / u


def _power_area(u: Expr, shape: Expr) -> Expr | None:
    """An antiderivative of u^-shape in u. Its form changes at shape 1, so there is none for a shape that may vary."""
    if shape is ONE:
        return log(u)
    return u ** (1 - shape) / (1 - shape) if known_sign(shape - 1) else None


def _if_finite(mean: Expr, margin: Expr) -> Expr | None:
    return None if known_sign(margin) in (-1, 0) else mean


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
        Domain.POSITIVE,
        lambda x, shape, scale: _burr_density(x, shape, 1, scale),
        lambda x, shape, scale: -np.logaddexp(0, shape * np.log(x / scale)),
        lambda m: (1 / (LOGISTIC * m.logs.sd), math.exp(m.logs.mean)),
    ),
    scipy={"fisk": "loglogistic(shape={c}, scale={scale}, shift={loc})"},
    sympy={"LogLogistic": "loglogistic(shape={1}, scale={0})"},
)
def loglogistic(shape: Expr, scale: Expr) -> Formulas | Counts:
    return burr.formulas(shape, ONE, scale)


@record(
    aliases={"shape": "alpha", "scale": "lambda"},
    draw=lambda rng, size, shape, scale: scale * np.expm1(rng.standard_exponential(size) / shape),
    fit=Estimation(
        Domain.NOT_NEGATIVE,
        lambda x, shape, scale: np.log(shape / scale) - (shape + 1) * np.log1p(x / scale),
        lambda x, shape, scale: -shape * np.log1p(x / scale),
        lambda m: (3, 2 * m.mean),
        runs_away=lambda shape, scale: shape > RUNAWAY,
        limit="exponential",
    ),
    scipy={"lomax": "lomax(shape={c}, scale={scale}, shift={loc})"},
    sympy={"Lomax": "lomax(shape={0}, scale={1})"},
)
def lomax(shape: Expr, scale: Expr) -> Formulas:
    u, mean = 1 + X / scale, scale * _reciprocal(shape - 1)
    area = _power_area(u, shape)
    span = Span(ZERO, INF, shape / scale * u ** (-shape - 1), u**-shape, area and scale * area - X * u**-shape)
    return Formulas((span,), _if_finite(mean, shape - 1), shape - 1)


@record(
    Signature(("c", "k", "scale")),
    Signature(("c", "k"), lambda c, k: (c, k, ONE)),
    aliases={"k": "d", "scale": "lambda"},
    spellings="burr12",
    draw=_burr_draw,
    fit=Estimation(
        Domain.POSITIVE,
        _burr_density,
        lambda x, c, k, scale: -k * np.logaddexp(0, c * np.log(x / scale)),
        lambda m: (1 / (LOGISTIC * m.logs.sd), 1, math.exp(m.logs.mean)),
        runs_away=lambda c, k, scale: not 1 / RUNAWAY < k < RUNAWAY,
        limit="weibull or pareto",
    ),
    scipy={"burr12": "burr(c={c}, k={d}, scale={scale}, shift={loc})"},
)
def burr(c: Expr, k: Expr, scale: Expr) -> Formulas | Counts:
    if c is ONE:
        return lomax.formulas(k, scale)
    z, margin = X / scale, c * k - 1
    u, mean = 1 + z**c, scale * k * beta_function(k - 1 / c, 1 + 1 / c)
    # betareg is a probability, and may be enclosed as one, only if its first argument is positive.
    moment = -mean * call("betareg", k - 1 / c, 1 + 1 / c, 1 / u) if known_sign(margin) == 1 else None
    span = Span(ZERO, INF, c * k / scale * z ** (c - 1) * u ** (-k - 1), u**-k, moment)
    return Formulas((span,), _if_finite(mean, margin), margin)


@record(
    aliases={"shape": "alpha", "scale": "xm x_m"},
    draw=lambda rng, size, shape, scale: scale * np.exp(rng.standard_exponential(size) / shape),
    fit=Estimation(
        Domain.POSITIVE,
        lambda x, shape, scale: np.where(x < scale, -np.inf, np.log(shape / x) - shape * np.log(x / scale)),
        lambda x, shape, scale: -shape * np.log(np.maximum(x / scale, 1)),
        lambda m: (1 / float(m.masses @ np.log(m.values / m.values[0])), m.values[0]),
        closed=True,
        smooth=False,
    ),
    scipy={"pareto": "pareto(shape={b}, scale={scale}, shift={loc})"},
    sympy={"Pareto": "pareto(shape={1}, scale={0})"},
)
def pareto(shape: Expr, scale: Expr) -> Formulas:
    z, mean = X / scale, shape * scale * _reciprocal(shape - 1)
    area = _power_area(z, shape)
    span = Span(scale, INF, shape / scale * z ** (-shape - 1), z**-shape, area and shape * scale * area)
    return Formulas((span,), _if_finite(mean, shape - 1), shape - 1)
