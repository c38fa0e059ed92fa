"""SciPy's frozen distributions and its newer random variables as case-file entries.

A law that is recognised becomes one of our families or a formula, and can be certified; any other is Opaque.
"""

from __future__ import annotations

import inspect
import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import stats

from analyzer.algebra.calculus import at
from analyzer.algebra.expr import ONE, ZERO, Expr, X, num
from analyzer.algebra.printing import to_text
from analyzer.errors import InputError
from analyzer.model.formula import parse_formula
from analyzer.model.law_text import MAX_COMPONENTS
from analyzer.model.laws import FormulaKind, Opaque

# Each text takes SciPy's shapes, and gives the law of loc + scale*X.
_MOVED = "shift={loc}, stretch={scale}"
_FAMILIES = {
    "norm": "normal(mean={loc}, sd={scale})",
    "uniform": "uniform(low={loc}, high={loc} + {scale})",
    "triang": "triangular(low={loc}, mode={loc} + {c}*{scale}, high={loc} + {scale})",
    "halfnorm": "truncated(normal(mean={loc}, sd={scale}), low={loc})",
    "truncexpon": "truncated(exponential(mean={scale}, shift={loc}), high={loc} + {b}*{scale})",
    "logistic": "logistic(location={loc}, scale={scale})",
    "laplace": "laplace(location={loc}, scale={scale})",
    "gumbel_r": "gumbel(location={loc}, scale={scale})",
    "beta": f"beta(a={{a}}, b={{b}}, {_MOVED})",
    "arcsine": f"beta(a=1/2, b=1/2, {_MOVED})",
    "powerlaw": f"beta(a={{a}}, b=1, {_MOVED})",
    "expon": "exponential(mean={scale}, shift={loc})",
    "gamma": "gamma(shape={a}, scale={scale}, shift={loc})",
    "erlang": "gamma(shape={a}, scale={scale}, shift={loc})",
    "chi2": "gamma(shape={df}/2, scale=2*{scale}, shift={loc})",
    "weibull_min": "weibull(shape={c}, scale={scale}, shift={loc})",
    "lognorm": "lognormal(median={scale}, sigma={s}, shift={loc})",
    "gibrat": "lognormal(median={scale}, sigma=1, shift={loc})",
    "pareto": "pareto(shape={b}, scale={scale}, shift={loc})",
    "lomax": "lomax(shape={c}, scale={scale}, shift={loc})",
    "fisk": "loglogistic(shape={c}, scale={scale}, shift={loc})",
    "rayleigh": "rayleigh(scale={scale}, shift={loc})",
    "invgauss": "inverse_gaussian(mean={mu}*{scale}, shape={scale}, shift={loc})",
    "wald": "inverse_gaussian(mean={scale}, shape={scale}, shift={loc})",
    "gompertz": "gompertz(shape={c}, scale={scale}, shift={loc})",
    "burr12": "burr(c={c}, k={d}, scale={scale}, shift={loc})",
}
_LATTICES = {
    "poisson": "poisson(mean={mu})",
    "binom": "binomial(n={n}, p={p})",
    "nbinom": "negative_binomial(n={n}, p={p})",
}
# Standard forms: the kind of formula, the formula, and the ends of the support.
_FORMULAS = {
    "cauchy": ("survival", "1/2 - atan(x)/pi", "-inf", "inf"),
    "halfcauchy": ("survival", "1 - 2*atan(x)/pi", "0", "inf"),
    "halflogistic": ("survival", "2/(1 + exp(x))", "0", "inf"),
    "gumbel_l": ("survival", "exp(-exp(x))", "-inf", "inf"),
    "invweibull": ("cdf", "exp(-x^(-{c}))", "0", "inf"),
    "invgamma": ("cdf", "gammaq({a}, 1/x)", "0", "inf"),
    "burr": ("cdf", "(1 + x^(-{c}))^(-{d})", "0", "inf"),
    "exponweib": ("cdf", "(1 - exp(-x^{c}))^{a}", "0", "inf"),
    "chi": ("survival", "gammaq({df}/2, x^2/2)", "0", "inf"),
    "maxwell": ("survival", "gammaq(3/2, x^2/2)", "0", "inf"),
    "nakagami": ("survival", "gammaq({nu}, {nu}*x^2)", "0", "inf"),
    "betaprime": ("survival", "betareg({b}, {a}, 1/(1 + x))", "0", "inf"),
    "loguniform": ("cdf", "log(x/{a})/log({b}/{a})", "{a}", "{b}"),
    "t": ("density", "gamma(({df} + 1)/2)/(gamma({df}/2)*sqrt({df}*pi))*(1 + x^2/{df})^(-({df} + 1)/2)", "-inf", "inf"),
    "skewnorm": ("density", "2*normpdf(x)*normcdf({a}*x)", "-inf", "inf"),
}


@dataclass(frozen=True)
class _Move:
    """The map from X to loc + scale*X."""

    loc: Expr = ZERO
    scale: Expr = ONE

    def after(self, loc: Any, scale: Any) -> _Move:
        return replace(self, loc=self.loc + self.scale * _exact(loc), scale=self.scale * _exact(scale))

    def end(self, value: float) -> str:
        return str(float(value)) if math.isinf(value) else to_text(self.loc + self.scale * _exact(value))


def scipy_entry(variable: Any) -> object:
    if isinstance(variable, stats.rv_continuous | stats.rv_discrete):
        if variable.numargs:
            raise InputError("", f"give the distribution its shapes, as in {variable.name}({variable.shapes})")
        variable = variable()
    if not (hasattr(variable, "support") and hasattr(variable, "cdf")) or isinstance(variable, type):
        raise InputError("", f"a SciPy object of type {type(variable).__name__} is not the law of one number")
    low, high = variable.support()
    if np.ndim(low) or np.ndim(high):
        raise InputError("", "the distribution's arguments are arrays: give one number for each")
    if not low <= high:
        raise InputError("", "SciPy finds the distribution's arguments out of range")
    entry = _recognised(variable, _Move())
    if entry is not None:
        return entry
    kinds = [kind.__name__ for kind in type(getattr(variable, "dist", variable)).__mro__]
    if "rv_discrete" in kinds or "DiscreteDistribution" in kinds:
        return _atoms(variable, low, high)
    name = getattr(getattr(variable, "dist", None), "name", None) or type(variable).__name__
    survival = variable.sf if hasattr(variable, "sf") else variable.ccdf
    return Opaque(FormulaKind.SURVIVAL, survival, float(low), float(high), f"scipy.stats {name}")


def _exact(value: Any) -> Expr:
    if not math.isfinite(value):
        raise InputError("", f"an argument of the distribution is {float(value)}")
    return num(Fraction(repr(float(value))))


def _recognised(variable: Any, move: _Move) -> object | None:
    if hasattr(variable, "dist"):
        names = [*(variable.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = dict(zip(names, variable.args, strict=False)) | variable.kwds
        inner = move.after(given.pop("loc", 0), given.pop("scale", 1))
        return _named(variable.dist, given, inner)
    # The newer classes keep what they wrap in private attributes. If those ever change, the law is merely Opaque.
    kind, given = type(variable).__name__, getattr(variable, "_original_parameters", None)
    wrapped = getattr(variable, "_dist", None)
    if not type(variable).__module__.startswith("scipy.stats"):
        return None
    if kind == "Mixture":
        return _mixture(variable, move)
    if given is None:
        return None
    if kind == "ShiftedScaledDistribution":
        scale = given.get("scale", 1)
        return _recognised(wrapped, move.after(given.get("loc", 0), scale)) if scale > 0 else None
    if kind == "TruncatedDistribution":
        inner_text = _recognised(wrapped, move)
        low, high = map(move.end, variable.support())
        return f"truncated({inner_text}, {low}, {high})" if isinstance(inner_text, str) else None
    if kind in ("Normal", "StandardNormal"):
        return _named(stats.norm, {}, move.after(given.get("mu", 0), given.get("sigma", 1)))
    if kind == "Uniform":
        return f"uniform(low={move.end(given['a'])}, high={move.end(given['b'])})"
    if getattr(variable, "_g", None) is np.exp and type(wrapped).__name__ in ("Normal", "StandardNormal"):
        return _filled(f"lognormal(mu={{mu}}, sigma={{sigma}}, {_MOVED})", {"mu": 0, "sigma": 1} | given, move)
    source = {"Logistic": stats.logistic, "Binomial": stats.binom}.get(kind)
    if kind == "CustomDistribution" and inspect.isfunction(type(variable)._sample_formula):
        source = inspect.getclosurevars(type(variable)._sample_formula).nonlocals.get("dist")
    return None if source is None else _named(source, given, move)


def _mixture(variable: Any, move: _Move) -> str | None:
    texts = [_recognised(component, move) for component in variable.components]
    if not all(isinstance(text, str) for text in texts):
        return None
    # SciPy accepts weights that sum to 1 only up to rounding, such as three of 0.3333333333333333.
    weights = [_exact(weight) for weight in variable.weights]
    total = sum(weights, ZERO)
    return " + ".join(f"({to_text(weight / total)})*{text}" for weight, text in zip(weights, texts, strict=True))


def _named(distribution: Any, shapes: dict[str, Any], move: _Move) -> object | None:
    name = getattr(distribution, "name", "")
    if type(distribution) is not type(getattr(stats, name, None)):
        return None  # A user's own class, whatever name it bears.
    if name == "truncnorm":
        normal = _filled(_FAMILIES["norm"], {}, move)
        return f"truncated({normal}, {move.end(shapes['a'])}, {move.end(shapes['b'])})"
    if not all(map(math.isfinite, shapes.values())):
        return None
    if name in _FAMILIES:
        return _filled(_FAMILIES[name], shapes, move)
    if name in _LATTICES and move == _Move() and shapes.get("p") not in (0, 1) and shapes.get("mu") != 0:
        return _filled(_LATTICES[name], shapes, move)
    if name not in _FORMULAS:
        return None
    kind, *texts = _FORMULAS[name]
    text, *ends = (_filled(template, shapes, _Move()) for template in texts)
    formula = at(parse_formula(text, ""), (X - move.loc) / move.scale) / (move.scale if kind == "density" else ONE)
    return {kind: to_text(formula), "support": [move.end(float(end.strip("()"))) for end in ends]}


def _filled(template: str, shapes: dict[str, Any], move: _Move) -> str:
    values = {name: f"({float(value)!r})" for name, value in shapes.items()}
    text = template.format(**values, loc=f"({to_text(move.loc)})", scale=f"({to_text(move.scale)})")
    return text.replace(", shift=(0)", "").replace(", stretch=(1)", "")


def _atoms(variable: Any, low: float, high: float) -> object:
    """A discrete law on few values. Its probabilities are SciPy's, to 18 places, scaled to sum to exactly 1."""
    listed = getattr(getattr(variable, "dist", None), "xk", None)
    if not (high - low if listed is None else len(listed)) < MAX_COMPONENTS:
        cause = f"a discrete law must be poisson, binom or nbinom with loc=0, or have under {MAX_COMPONENTS} values"
        raise InputError("", cause)
    if listed is None:
        values = np.arange(low, high + 1)
        masses = variable.pmf(values)
    else:
        values, masses = listed - listed.min() + low if listed.min() != low else listed, variable.dist.pk
    weights = [_exact(round(float(mass), 18)) for mass in masses]
    total = sum(weights, ZERO)
    return {"values": values.tolist(), "probabilities": [to_text(weight / total) for weight in weights]}
