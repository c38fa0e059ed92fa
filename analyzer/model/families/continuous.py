"""The formulas of the continuous families, each in one standard set of arguments that are taken to be valid.

x occurs as seldom as it can, which keeps enclosures tight, and each survival function is a product or a special
function of its own where possible, which keeps its relative accuracy in the tail.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import comb

from analyzer.algebra.expr import INF, MINUS_INF, ONE, PI, TWO, ZERO, C, Expr, P, X, add, exp, log, sqrt
from analyzer.algebra.functions import call
from analyzer.model.laws import Span
from analyzer.model.signs import known_sign

_ROOT_TWO = sqrt(TWO)
_ROOT_TWO_PI = sqrt(2 * PI)
_LARGEST_POLYNOMIAL_BETA = 12


@dataclass(frozen=True)
class Formulas:
    """The mean is finite exactly where `mean_margin` is positive."""

    spans: tuple[Span, ...]
    mean: Expr | None
    mean_margin: Expr = ONE


def gamma_function(a: Expr) -> Expr:
    return call("gamma", a)


def _beta_function(a: Expr, b: Expr) -> Expr:
    return gamma_function(a) * gamma_function(b) / gamma_function(a + b)


def _normal_tail(z: Expr) -> Expr:
    return call("erfc", z / _ROOT_TWO) / 2


def _reciprocal(u: Expr) -> Expr:
    """1/u for a mean, in a form that raises nothing should a later substitution make u zero and the mean void."""
    return gamma_function(u) / gamma_function(u + 1) if u.free or u is ZERO else 1 / u


def _is_random(*arguments: Expr) -> bool:
    return any(P in argument.free or C in argument.free for argument in arguments)


def uniform(low: Expr, high: Expr) -> Formulas:
    width = high - low
    return Formulas((Span(low, high, 1 / width, (high - X) / width, X**2 / width / 2),), (low + high) / 2)


def normal(mean: Expr, sd: Expr) -> Formulas:
    z = (X - mean) / sd
    density, survival = exp(-(z**2) / 2) / _ROOT_TWO_PI / sd, _normal_tail(z)
    return Formulas((Span(MINUS_INF, INF, density, survival, -mean * survival - sd**2 * density),), mean)


def _beta_tail(a: Expr, b: Expr) -> Expr:
    """A polynomial or a power where there is one, so that exact algebra can settle ties."""
    if a is ONE:
        return (1 - X) ** b
    if a.is_integer and b.is_integer and (a + b).value <= _LARGEST_POLYNOMIAL_BETA:
        return (1 - X) ** b * add(*[comb(int(b.value.p) + j - 1, j) * X**j for j in range(int(a.value.p))])
    return 1 - X**a if b is ONE else call("betareg", b, a, 1 - X)


def beta(a: Expr, b: Expr) -> Formulas:
    height = b if a is ONE else a if b is ONE else 1 / _beta_function(a, b)
    mean = a / (a + b)
    density = height * X ** (a - 1) * (1 - X) ** (b - 1)
    return Formulas((Span(ZERO, ONE, density, _beta_tail(a, b), -mean * _beta_tail(a + 1, b)),), mean)


def _divisor(width: Expr) -> Expr:
    """`width`, except that it becomes 1 when parameters make it 0: the span is then empty and never used."""
    return width + 1 - call("sign", width) if width.free and not _is_random(width) else width


def triangular(low: Expr, mode: Expr, high: Expr) -> Formulas:
    spans, mean = [], (low + mode + high) / 3
    if known_sign(mode - low) != 0:
        k, u = 1 / (high - low) / _divisor(mode - low), X - low
        spans.append(Span(low, mode, 2 * k * u, 1 - k * u**2, k * u**2 * (2 * X + low) / 3 - mean))
    if known_sign(high - mode) != 0:
        k, u = 1 / (high - low) / _divisor(high - mode), high - X
        spans.append(Span(mode, high, 2 * k * u, k * u**2, -k * u**2 * (2 * X + high) / 3))
    return Formulas(tuple(spans), mean)


def exponential(mean: Expr) -> Formulas:
    survival = exp(-X / mean)
    return Formulas((Span(ZERO, INF, survival / mean, survival, -(survival * (X + mean))),), mean)


def gamma(shape: Expr, scale: Expr) -> Formulas:
    if shape is ONE:
        return exponential(scale)
    z = X / scale
    density = z ** (shape - 1) * exp(-z) / gamma_function(shape) / scale
    moment = -shape * scale * call("gammaq", shape + 1, z)
    return Formulas((Span(ZERO, INF, density, call("gammaq", shape, z), moment),), shape * scale)


def weibull(shape: Expr, scale: Expr) -> Formulas:
    if shape is ONE:
        return exponential(scale)
    z, mean = X / scale, scale * gamma_function(1 + 1 / shape)
    survival = exp(-(z**shape))
    moment = -mean * call("gammaq", 1 + 1 / shape, z**shape)
    return Formulas((Span(ZERO, INF, shape / scale * z ** (shape - 1) * survival, survival, moment),), mean)


def lognormal(mu: Expr, sigma: Expr) -> Formulas:
    z, mean = (log(X) - mu) / sigma, exp(mu + sigma**2 / 2)
    # exp(-z^2/2)/x with the square completed, so that x occurs once.
    density = exp(sigma**2 / 2 - mu - (z + sigma) ** 2 / 2) / _ROOT_TWO_PI / sigma
    return Formulas((Span(ZERO, INF, density, _normal_tail(z), -mean * _normal_tail(z - sigma)),), mean)


def _power_area(u: Expr, shape: Expr) -> Expr | None:
    """An antiderivative of u^-shape in u. Its form changes at shape 1, so there is none for a shape that may vary."""
    if shape is ONE:
        return log(u)
    return u ** (1 - shape) / (1 - shape) if known_sign(shape - 1) else None


def pareto(shape: Expr, scale: Expr) -> Formulas:
    z, mean = X / scale, shape * scale * _reciprocal(shape - 1)
    area = _power_area(z, shape)
    span = Span(scale, INF, shape / scale * z ** (-shape - 1), z**-shape, area and shape * scale * area)
    return Formulas((span,), _if_finite(mean, shape - 1), shape - 1)


def lomax(shape: Expr, scale: Expr) -> Formulas:
    u, mean = 1 + X / scale, scale * _reciprocal(shape - 1)
    area = _power_area(u, shape)
    span = Span(ZERO, INF, shape / scale * u ** (-shape - 1), u**-shape, area and scale * area - X * u**-shape)
    return Formulas((span,), _if_finite(mean, shape - 1), shape - 1)


def _if_finite(mean: Expr, margin: Expr) -> Expr | None:
    return None if known_sign(margin) in (-1, 0) else mean


def burr(c: Expr, k: Expr, scale: Expr) -> Formulas:
    if c is ONE:
        return lomax(k, scale)
    z, margin = X / scale, c * k - 1
    u, mean = 1 + z**c, scale * k * _beta_function(k - 1 / c, 1 + 1 / c)
    # betareg is a probability, and may be enclosed as one, only if its first argument is positive.
    moment = -mean * call("betareg", k - 1 / c, 1 + 1 / c, 1 / u) if known_sign(margin) == 1 else None
    span = Span(ZERO, INF, c * k / scale * z ** (c - 1) * u ** (-k - 1), u**-k, moment)
    return Formulas((span,), _if_finite(mean, margin), margin)


def loglogistic(shape: Expr, scale: Expr) -> Formulas:
    return burr(shape, ONE, scale)


def logistic(location: Expr, scale: Expr) -> Formulas:
    z = (X - location) / scale
    survival, density = 1 / (1 + exp(z)), (exp(z / 2) + exp(-z / 2)) ** -2 / scale
    return Formulas((Span(MINUS_INF, INF, density, survival, -X * survival - scale * log(1 + exp(-z))),), location)


def laplace(location: Expr, scale: Expr) -> Formulas:
    left, right = exp((X - location) / scale) / 2, exp((location - X) / scale) / 2
    rising = Span(MINUS_INF, location, left / scale, 1 - left, left * (X - scale) - location)
    return Formulas((rising, Span(location, INF, right / scale, right, -right * (X + scale))), location)


def gumbel(location: Expr, scale: Expr) -> Formulas:
    z = (X - location) / scale
    span = Span(MINUS_INF, INF, exp(-z - exp(-z)) / scale, 1 - exp(-exp(-z)))
    return Formulas((span,), location - scale * call("polygamma", ZERO, ONE))


def rayleigh(scale: Expr) -> Formulas:
    survival = exp(-((X / scale) ** 2) / 2)
    moment = -X * survival - scale * _ROOT_TWO_PI * _normal_tail(X / scale)
    return Formulas((Span(ZERO, INF, X / scale**2 * survival, survival, moment),), scale * _ROOT_TWO_PI / 2)


def inverse_gaussian(mean: Expr, shape: Expr) -> Formulas:
    rising, falling = sqrt(shape) * sqrt(X) / mean, sqrt(shape) / sqrt(X)
    direct, mirrored = _normal_tail(rising - falling), exp(2 * shape / mean) * _normal_tail(rising + falling)
    density = sqrt(shape) / _ROOT_TWO_PI / sqrt(X) ** 3 * exp(-((rising - falling) ** 2) / 2)
    return Formulas((Span(ZERO, INF, density, direct - mirrored, -mean * (direct + mirrored)),), mean)


def kumaraswamy(a: Expr, b: Expr) -> Formulas:
    u, mean = 1 - X**a, b * _beta_function(1 + 1 / a, b)
    moment = -mean * call("betareg", b, 1 + 1 / a, u)
    return Formulas((Span(ZERO, ONE, a * b * X ** (a - 1) * u ** (b - 1), u**b, moment),), mean)


def gompertz(shape: Expr, scale: Expr) -> Formulas:
    survival = exp(shape * (1 - exp(X / scale)))
    return Formulas((Span(ZERO, INF, shape / scale * exp(X / scale) * survival, survival),), None)
