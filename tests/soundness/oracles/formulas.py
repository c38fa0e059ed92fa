"""Evaluate a generated formula with mpmath or NumPy. Python reads the text, and not the analyzer's parser."""

import re
from fractions import Fraction
from functools import cache
from types import SimpleNamespace

import mpmath
import numpy as np
from scipy import special

_IN_BOTH = ("exp", "expm1", "sqrt", "cbrt", "log10", "log1p", "sin", "cos", "tan", "sinh", "cosh", "tanh", "sign")
# name: (on an mpf, on an array)
_PRIMITIVES = {
    **{name: (getattr(mpmath, name), getattr(np, name)) for name in (*_IN_BOTH, "floor", "ceil")},
    **{f"a{name}": (getattr(mpmath, f"a{name}"), getattr(np, f"arc{name}")) for name in _IN_BOTH[6:12]},
    **{name: (getattr(mpmath, name), getattr(special, name)) for name in ("erf", "erfc", "gamma", "beta", "digamma")},
    "number": (mpmath.mpf, np.float64),
    "pi": (mpmath.pi, np.pi),
    "e": (mpmath.e, np.e),
    "EulerGamma": (mpmath.euler, np.euler_gamma),
    "ln": (mpmath.log, np.log),
    "min": (min, np.minimum),
    "max": (max, np.maximum),
    "where": (lambda condition, yes, no: yes if condition else no, np.where),
    "lambertw": (mpmath.lambertw, lambda u: special.lambertw(u).real),
    "loggamma": (mpmath.loggamma, special.gammaln),
    "binomial": (mpmath.binomial, special.binom),
    "normcdf": (mpmath.ncdf, special.ndtr),
    "polygamma": (mpmath.polygamma, lambda n, u: special.polygamma(int(n), u)),
    "gammaq": (lambda a, u: 1 - mpmath.gammainc(a, 0, u, regularized=True), special.gammaincc),
    "betareg": (lambda a, b, u: mpmath.betainc(a, b, 0, u, regularized=True), special.betainc),
    "besseli": (mpmath.besseli, special.iv),
    "besselj": (mpmath.besselj, special.jv),
    "zeta": (mpmath.zeta, special.zeta),
    "besselk": (mpmath.besselk, special.kv),
}


@cache
def _names(module):
    primitives = {name: pair[module is np] for name, pair in _PRIMITIVES.items()}
    f = SimpleNamespace(**primitives)

    def piecewise(*cases):
        return f.where(cases[0][1], cases[0][0], piecewise(*cases[1:])) if cases else f.number(0)

    return primitives | {
        "Piecewise": piecewise,
        "indicator": lambda condition: f.number(1) * condition,
        "Heaviside": lambda u: (1 + f.sign(u)) / 2,
        "frac": lambda u: u - f.floor(u),
        "mod": lambda u, v: u % v,
        "root": lambda u, n: u ** (1 / n),
        "log": lambda u, base=f.e: f.ln(u) / f.ln(base),
        "log2": lambda u: f.ln(u) / f.ln(2),
        "sigmoid": lambda u: (1 + f.tanh(u / 2)) / 2,
        "cot": lambda u: 1 / f.tan(u),
        "sec": lambda u: 1 / f.cos(u),
        "csc": lambda u: 1 / f.sin(u),
        "acot": lambda u: f.pi / 2 - f.atan(u),
        "coth": lambda u: 1 / f.tanh(u),
        "sech": lambda u: 1 / f.cosh(u),
        "csch": lambda u: 1 / f.sinh(u),
        "normpdf": lambda u: f.exp(-u * u / 2) / f.sqrt(2 * f.pi),
        "factorial": lambda u: f.gamma(u + 1),
        "uppergamma": lambda a, u: f.gammaq(a, u) * f.gamma(a),
        "lowergamma": lambda a, u: (1 - f.gammaq(a, u)) * f.gamma(a),
    }


def function(text):
    """`text` as a function of a module, mpmath or numpy, and of its variables by name."""
    code = compile(re.sub(r"(?<![\w.])\d+(\.\d+)?", r"number('\g<0>')", text).replace("^", "**"), "formula", "eval")
    # Rounding may put the base of a power a hair below zero.
    return lambda module, **variables: eval(code, _names(module), variables).real


def fraction(value):
    """An mpf to 60 decimals, so that a short decimal comes out exactly."""
    return Fraction(int(mpmath.nint(value * 10**60)), 10**60)


def constant(text):
    with mpmath.workdps(80):
        return fraction(function(text)(mpmath))
