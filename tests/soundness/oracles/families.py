"""Every continuous family at unit scale: SciPy's floats beside textbook closed forms in mpmath."""

from fractions import Fraction
from math import inf

import numpy as np
from mpmath import beta as beta_function
from mpmath import betainc, e1, erfc, exp, gammainc, hyp2f1, log, npdf, sqrt
from mpmath import gamma as gamma_function
from scipy import special, stats

from tests.soundness.oracles.laws import Law
from tests.soundness.oracles.truth import real

_TAILS = np.concatenate([special.expit(np.linspace(-30, -4, 50)), np.linspace(0.02, 0.5, 100)])
# mpmath labours over huge arguments, where these functions have long been constant to every digit used.
_FAR = 10_000


def _law(scipy_law, shapes, survival, density, area, low=0, high=inf, kinks=(), horizon=0, grid=None):
    """The three formulas take z and the shapes, and need only hold between low and high."""
    floats = [float(shape) for shape in shapes]

    def at(formula, z):
        return formula(real(z), *map(real, shapes))

    return Law(
        lambda x: scipy_law.sf(x, *floats),
        lambda x: scipy_law.pdf(x, *floats),
        lambda z: 1 if z <= low else 0 if z >= high else at(survival, z),
        lambda z: at(density, z) if low < z < high else 0,
        lambda z: at(area, min(max(z, low), high)) + min(z - low, 0) if low > -inf else at(area, z),
        np.concatenate([scipy_law.ppf(_TAILS, *floats), scipy_law.isf(_TAILS, *floats)]) if grid is None else grid,
        tuple(Fraction(point) for point in (low, high, *kinks) if abs(point) < inf),
        top=high,
        horizon=horizon,
    )


def _power_tail(index):
    return 0 if index > 1 else 1 if index == 1 else inf


def _above(z):
    return erfc(min(max(z, -_FAR), _FAR) / sqrt(2)) / 2 if z < _FAR else 0


def _gamma_below(a, z):
    return gammainc(a, 0, z, regularized=True) if z < _FAR else 1


def _gamma_above(z, a):
    return gammainc(a, z, regularized=True) if z < _FAR else 0


def uniform():
    return _law(stats.uniform, (), lambda z: 1 - z, lambda z: 1, lambda z: z - z * z / 2, high=1)


def normal():
    return _law(stats.norm, (), _above, npdf, lambda z: z * _above(z) - npdf(min(z, _FAR)), low=-inf)


def beta(a, b):
    def survival(z, a, b):
        return betainc(b, a, 0, 1 - z, regularized=True)

    return _law(
        stats.beta,
        (a, b),
        survival,
        lambda z, a, b: z ** (a - 1) * (1 - z) ** (b - 1) / beta_function(a, b),
        lambda z, a, b: z * survival(z, a, b) - a / (a + b) * survival(z, a + 1, b),
        high=1,
    )


def triangular(mode):
    def area(z, m):
        if z < m or m == 1:
            return z - z**3 / (3 * m)
        return (1 + m) / 3 - (1 - z) ** 3 / (3 * (1 - m))

    return _law(
        stats.triang,
        (mode,),
        lambda z, m: 1 - z * z / m if z < m else (1 - z) ** 2 / (1 - m),
        lambda z, m: 2 * z / m if z < m else 2 * (1 - z) / (1 - m),
        area,
        high=1,
        kinks=(mode,),
    )


def exponential():
    return _law(stats.expon, (), lambda z: exp(-z), lambda z: exp(-z), lambda z: -exp(-z))


def gamma(shape):
    return _law(
        stats.gamma,
        (shape,),
        _gamma_above,
        lambda z, a: z ** (a - 1) * exp(-z) / gamma_function(a),
        lambda z, a: z * _gamma_above(z, a) + a * _gamma_below(a + 1, z),
    )


def weibull(shape):
    return _law(
        stats.weibull_min,
        (shape,),
        lambda z, k: exp(-(z**k)),
        lambda z, k: k * z ** (k - 1) * exp(-(z**k)),
        lambda z, k: gamma_function(1 + 1 / k) * _gamma_below(1 / k, z**k),
    )


def lognormal(sigma):
    return _law(
        stats.lognorm,
        (sigma,),
        lambda z, s: _above(log(z) / s),
        lambda z, s: npdf(log(z) / s) / (z * s),
        lambda z, s: z * _above(log(z) / s) - exp(s * s / 2) * _above(log(z) / s - s),
    )


def _power_area(z, k):
    return log(z) if k == 1 else z ** (1 - k) / (1 - k)


def pareto(shape):
    formulas = lambda z, k: z**-k, lambda z, k: k * z ** (-k - 1), _power_area
    return _law(stats.pareto, (shape,), *formulas, low=1, horizon=_power_tail(shape))


def lomax(shape):
    formulas = lambda z, k: (1 + z) ** -k, lambda z, k: k * (1 + z) ** (-k - 1), lambda z, k: _power_area(1 + z, k)
    return _law(stats.lomax, (shape,), *formulas, horizon=_power_tail(shape))


def burr(c, k):
    return _law(
        stats.burr12,
        (c, k),
        lambda z, c, k: (1 + z**c) ** -k,
        lambda z, c, k: c * k * z ** (c - 1) * (1 + z**c) ** (-k - 1),
        lambda z, c, k: z * hyp2f1(k, 1 / c, 1 + 1 / c, -(z**c)).real,
        horizon=_power_tail(c * k),
    )


def loglogistic(shape):
    return burr(shape, Fraction(1))


def logistic():
    formulas = lambda z: 1 / (1 + exp(z)), lambda z: 1 / (2 + exp(z) + exp(-z)), lambda z: -log(1 + exp(-z))
    return _law(stats.logistic, (), *formulas, low=-inf)


def laplace():
    return _law(
        stats.laplace,
        (),
        lambda z: 1 - exp(z) / 2 if z < 0 else exp(-z) / 2,
        lambda z: exp(-abs(z)) / 2,
        lambda z: min(z, 0) - exp(-abs(z)) / 2,
        low=-inf,
        kinks=(0,),
    )


def gumbel():
    def inner(z):
        return exp(-max(z, -9))

    return _law(
        stats.gumbel_r,
        (),
        lambda z: 1 - exp(-inner(z)),
        lambda z: inner(z) * exp(-inner(z)),
        lambda z: min(z, 200) - e1(inner(min(z, 200))),
        low=-inf,
    )


def rayleigh():
    formulas = lambda z: exp(-z * z / 2), lambda z: z * exp(-z * z / 2), lambda z: -_above(z) / npdf(0)
    return _law(stats.rayleigh, (), *formulas)


def inverse_gaussian(mean):
    """With shape 1."""

    def parts(z, m):
        return (_above((z / m - 1) / sqrt(z)), exp(2 / m) * _above((z / m + 1) / sqrt(z))) if z else (1, 0)

    def area(z, m):
        direct, mirrored = parts(z, m)
        return z * (direct - mirrored) - m * (direct + mirrored)

    return _law(
        stats.invgauss,
        (mean,),
        lambda z, m: parts(z, m)[0] - parts(z, m)[1],
        lambda z, m: npdf((z / m - 1) / sqrt(z)) / z**1.5,
        area,
        grid=np.geomspace(0.015, float(mean * (3 + 50 * mean)), 300),  # SciPy's quantiles fail in the tails.
    )


class _Kumaraswamy:
    """SciPy has none."""

    @staticmethod
    def sf(x, a, b):
        return (1 - np.clip(x, 0, 1) ** a) ** b

    @staticmethod
    def pdf(x, a, b):
        return np.where((x > 0) & (x < 1), a * b * x ** (a - 1) * (1 - x**a) ** (b - 1), 0)

    @staticmethod
    def ppf(p, a, b):
        return (-np.expm1(np.log1p(-p) / b)) ** (1 / a)

    @staticmethod
    def isf(p, a, b):
        return (1 - p ** (1 / b)) ** (1 / a)


def kumaraswamy(a, b):
    return _law(
        _Kumaraswamy,
        (a, b),
        lambda z, a, b: (1 - z**a) ** b,
        lambda z, a, b: a * b * z ** (a - 1) * (1 - z**a) ** (b - 1),
        lambda z, a, b: betainc(1 / a, b + 1, 0, z**a) / a,
        high=1,
    )


def gompertz(shape):
    def grown(z):
        return exp(min(z, 12))

    return _law(
        stats.gompertz,
        (shape,),
        lambda z, k: exp(k - k * grown(z)),
        lambda z, k: k * grown(z) * exp(k - k * grown(z)),
        lambda z, k: -exp(k) * e1(k * grown(z)),
    )
