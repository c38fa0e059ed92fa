"""SciPy's frozen distributions and its newer random variables as case-file entries.

A law that is recognised becomes one of our families or a formula, and can be certified; any other is Opaque.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise, takewhile
from typing import TYPE_CHECKING, Any, TypeAlias, get_args

import numpy as np
from scipy import stats

from analyzer.algebra.expr import num
from analyzer.algebra.printing import to_text
from analyzer.data.options import MAX_BINS
from analyzer.errors import InputError
from analyzer.game.case_table import MAX_TOTAL_LENGTH, plain_data
from analyzer.game.objects.listed import listed_entry, rounded_law
from analyzer.game.objects.rounding import exact, exact_shares, unrounded
from analyzer.game.objects.scipy_numeric import continuous_law, discrete_law
from analyzer.laws.formula import Scope
from analyzer.laws.kinds import Opaque
from analyzer.laws.law_text import parse_law
from analyzer.laws.scipy_laws.calls import SHAPES, TEMPLATES
from analyzer.laws.scipy_laws.masses import exact_weights

if TYPE_CHECKING:
    from analyzer.data.result import Floats

Distribution: TypeAlias = stats.rv_continuous | stats.rv_discrete
# A frozen distribution or one of the newer random variables. SciPy gives them no public class.
Variable: TypeAlias = Any

_LISTED = type(stats.rv_discrete(values=([0], [1])))
_DEFINING = {"_pdf", "_logpdf", "_pmf", "_logpmf", "_cdf", "_sf"}


@dataclass(frozen=True)
class _Move:
    """The map from X to loc + scale*X."""

    loc: Fraction = Fraction(0)
    scale: Fraction = Fraction(1)

    def __call__(self, value: Fraction) -> Fraction:
        return self.loc + self.scale * value

    def after(self, loc: Fraction, scale: Fraction) -> _Move:
        return _Move(self(loc), self.scale * scale)

    def end(self, value: float) -> str:
        return str(float(value)) if math.isinf(value) else _text(self(exact(value)))


def _text(value: Fraction) -> str:
    return to_text(num(value))


def scipy_entry(variable: Variable, notes: list[str]) -> object:
    """The entry or the Opaque law. Sentences on how rounded numbers were read are added to `notes`."""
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
    readings: list[str] = []
    if (entry := _recognised(variable, _Move(), readings)) is None:
        return _opaque(variable, float(low), float(high), notes)
    notes += readings
    return entry


def _arguments(frozen: Variable) -> tuple[dict[str, float], float, float]:
    """The shapes in SciPy's order, then loc and scale."""
    names = (frozen.dist.shapes or "").replace(",", " ").split()
    given = dict(zip([*names, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    return {name: given[name] for name in names}, given.get("loc", 0), given.get("scale", 1)


def _source(variable: Variable) -> Distribution | None:
    """The classic distribution behind one of the newer variables, if there is one."""
    kind = type(variable)
    # make_distribution keeps the classic distribution's own methods, and names it in the docstring.
    for method in ("_pdf_formula", "_pmf_formula", "_cdf_formula"):
        source = getattr(vars(kind).get(method), "__self__", None)
        if isinstance(source, Distribution) and f"`scipy.stats.{source.name}`" in (kind.__doc__ or ""):
            return source
    return {"Logistic": stats.logistic, "Binomial": stats.binom}.get(kind.__name__)


def _recognised(variable: Variable, move: _Move, notes: list[str]) -> object | None:
    if hasattr(variable, "dist"):
        shapes, loc, scale = _arguments(variable)
        return _named(variable.dist, shapes, move.after(exact(loc), exact(scale)), notes)
    # The newer classes keep what they wrap in private attributes. If those ever change, the law is merely Opaque.
    kind, given = type(variable).__name__, getattr(variable, "_original_parameters", None)
    wrapped = getattr(variable, "_dist", None)
    if not type(variable).__module__.startswith("scipy.stats"):
        return None
    if kind == "Mixture":
        return _mixture(variable, move, notes)
    if given is None:
        return None
    if kind == "ShiftedScaledDistribution":
        # SciPy folds a chain of shifts and scalings into two floats.
        shift, stretch = unrounded(given.get("loc", 0), notes), unrounded(given.get("scale", 1), notes)
        return _recognised(wrapped, move.after(shift, stretch), notes) if stretch > 0 else None
    if kind == "TruncatedDistribution":
        inner = _recognised(wrapped, move, notes)
        low, high = move.end(given.get("lb", -math.inf)), move.end(given.get("ub", math.inf))
        return f"truncated({inner}, {low}, {high})" if isinstance(inner, str) else None
    if kind in ("Normal", "StandardNormal"):
        return _named(stats.norm, {}, move.after(exact(given.get("mu", 0)), exact(given.get("sigma", 1))), notes)
    if kind == "Uniform":
        return f"uniform(low={move.end(given['a'])}, high={move.end(given['b'])})"
    if getattr(variable, "_g", None) is np.exp and type(wrapped).__name__ in ("Normal", "StandardNormal"):
        return _filled(
            "lognormal(mu={mu}, sigma={sigma}, shift={loc}, stretch={scale})", {"mu": 0, "sigma": 1} | given, move
        )
    if (source := _source(variable)) is None:
        return None
    return _named(source, {name: given[name] for name in (source.shapes or "").replace(",", " ").split()}, move, notes)


def _mixture(variable: Variable, move: _Move, notes: list[str]) -> str | None:
    texts = [_recognised(component, move, notes) for component in variable.components]
    if not all(isinstance(text, str) for text in texts):
        return None
    shares = exact_shares([exact(weight) for weight in variable.weights], notes)
    return " + ".join(f"({_text(share)})*({text})" for share, text in zip(shares, texts, strict=True))


def _is_scipys_own(distribution: Distribution) -> bool:
    """False for a user's class whatever name it bears, and for one of SciPy's that was given another support."""
    own = getattr(stats, distribution.name, None)
    return own is not None and type(distribution) is type(own) and (distribution.a, distribution.b) == (own.a, own.b)


def _named(distribution: Distribution, shapes: dict[str, float], move: _Move, notes: list[str]) -> object | None:
    name = distribution.name
    if type(distribution) is stats.rv_histogram:
        return _histogram(distribution, move, notes)
    if type(distribution) is _LISTED:
        shares = exact_shares([exact(mass) for mass in distribution.pk], notes)
        return listed_entry([move(exact(value)) for value in distribution.xk], shares, "scipy.stats rv_discrete")
    if not _is_scipys_own(distribution):
        return None
    if name in ("truncnorm", "truncweibull_min"):  # Their ends may be infinite.
        whole = _filled(TEMPLATES["norm" if name == "truncnorm" else "weibull_min"], {"c": shapes.get("c", 0)}, move)
        return f"truncated({whole}, {move.end(shapes['a'])}, {move.end(shapes['b'])})"
    if not all(np.isfinite(np.asarray(shape, float)).all() for shape in shapes.values()):
        return None
    given = [exact(value) for shape in shapes.values() for value in np.ravel(shape)]
    if not isinstance(distribution, stats.rv_discrete):
        if name in TEMPLATES:
            return _filled(TEMPLATES[name], shapes, move)
        return _call(name, [*given, move.loc, move.scale]) if name in SHAPES else None
    low, high = distribution.support(*shapes.values())
    is_listed = (name not in TEMPLATES or move != _Move()) and math.isfinite(high - low)
    if is_listed and (weights := exact_weights(name, given, int(low), int(high))):
        return listed_entry([move(Fraction(k)) for k in range(int(low), int(high) + 1)], weights, f"scipy.stats {name}")
    text = _filled(TEMPLATES[name], shapes, move) if name in TEMPLATES else name in SHAPES and _call(name, given)
    if text and move != _Move():
        return f"({text})*({_text(move.scale)}) - ({_text(-move.loc)})"  # With a minus it cannot be a mixture.
    return text or None


def _call(name: str, arguments: list[Fraction]) -> str | None:
    """None for arguments that SciPy takes but our definition does not."""
    text = f"scipy.{name}({', '.join(map(_text, arguments))})"
    try:
        parse_law(text, Scope())
    except InputError:
        return None
    return text


def _filled(template: str, shapes: dict[str, float], move: _Move) -> str:
    values = {name: exact(value) for name, value in shapes.items()} | {"loc": move.loc, "scale": move.scale}
    text = template.format(**{name: f"({_text(value)})" for name, value in values.items()})
    return text.replace(", shift=(0)", "").replace(", stretch=(1)", "")


def _histogram(distribution: Distribution, move: _Move, notes: list[str]) -> object | None:
    heights, rounded = (np.asarray(part) for part in distribution._histogram)
    if (heights < 0).any() or not heights.sum() > 0 or (np.diff(rounded) <= 0).any():
        raise InputError("", "a histogram needs rising edges, and heights that are not negative and not all zero")
    if len(heights) > MAX_BINS:
        return None
    edges = [exact(edge) for edge in rounded]
    even = [edges[0] + (edges[-1] - edges[0]) * k / len(heights) for k in range(len(edges))]
    slack = 4 * np.spacing(abs(rounded).max())
    if even != edges and all(abs(a - b) <= slack for a, b in zip(even, edges, strict=True)):
        notes.append("The bins are equally wide up to rounding, and were made exactly so.")
        edges = even
    weights, widths = [exact(height) for height in heights], np.diff(rounded)
    # Unless told, SciPy takes the heights of unequal bins for densities.
    if not np.allclose(widths, widths[0]) if distribution._density is None else distribution._density:
        weights = [weight * (high - low) for weight, (low, high) in zip(weights, pairwise(edges), strict=True)]
    total = sum(weights)
    shares = [weight / total for weight in weights]
    shares = shares if (heights == heights.round()).all() else exact_shares(shares, notes)
    entry = plain_data({"edges": [move(edge) for edge in edges], "probabilities": shares})
    return entry if sum(len(str(item)) for part in entry.values() for item in part) < 0.9 * MAX_TOTAL_LENGTH else None


def _defines(distribution: Distribution, *methods: str) -> bool:
    """Whether one of them is given by the last class to say what the law is. What that class inherits may be stale."""
    kinds = takewhile(lambda kind: kind not in get_args(Distribution), type(distribution).__mro__)
    defined = next((vars(kind) for kind in kinds if _DEFINING & vars(kind).keys()), ())
    return any(name in defined for name in methods)


def _mass_function(distribution: Distribution, shapes: list[float], low: float) -> Callable[[Floats], Floats]:
    """Of a subclass. The public pmf cuts a mass off at 1, which would spoil one that is not normalised."""
    if _defines(distribution, "_pmf", "_cdf"):
        return lambda k: distribution._pmf(k, *shapes)
    if _defines(distribution, "_logpmf"):
        return lambda k: np.exp(distribution._logpmf(k, *shapes))
    if _defines(distribution, "_sf"):
        return lambda k: np.where(k > low, distribution._sf(k - 1, *shapes), 1) - distribution._sf(k, *shapes)
    raise InputError("", f"scipy.stats {distribution.name} defines neither masses nor a distribution function")


def _opaque(variable: Variable, low: float, high: float, notes: list[str]) -> Opaque:
    if not hasattr(variable, "dist"):
        name, inner = f"scipy.stats {type(variable).__name__}", variable
        if any(kind.__name__ == "DiscreteDistribution" for kind in type(variable).__mro__):
            return discrete_law(variable.pmf, (low, 0, high), 0, name, notes)
        while hasattr(inner, "_dist"):
            inner = inner._dist
        overrides = getattr(inner, "_overrides", lambda _: True)
        density = variable.pdf if overrides("_pdf_formula") or overrides("_logpdf_formula") else None
        survival = variable.ccdf if overrides("_ccdf_formula") or overrides("_cdf_formula") else None
        return continuous_law(density, survival, low, high, name)
    distribution, (given, loc, scale) = variable.dist, _arguments(variable)
    name, shapes, is_own = f"scipy.stats {distribution.name}", list(given.values()), _is_scipys_own(distribution)
    if isinstance(distribution, stats.rv_discrete):
        if hasattr(distribution, "xk"):
            return rounded_law(distribution.xk + loc, distribution.pk, name)
        low, high = map(float, distribution.support(*shapes))
        mean = float(distribution.mean(*shapes)) if is_own else 0.0
        pmf = (lambda k: distribution.pmf(k, *shapes)) if is_own else _mass_function(distribution, shapes, low)
        return discrete_law(pmf, (low, mean, high), float(loc), name, notes)

    def unchecked_pdf(x: float) -> float:
        """As SciPy itself calls a subclass when it integrates: with one number, which is also much faster."""
        return float(np.squeeze(distribution._pdf(np.float64((x - loc) / scale), *shapes)) / scale)

    density = (variable.pdf if is_own else unchecked_pdf) if _defines(distribution, "_pdf") else None
    if density is None and _defines(distribution, "_logpdf"):
        density = lambda x: float(np.exp(variable.logpdf(x)))  # noqa: E731
    survival = variable.sf if _defines(distribution, "_cdf", "_sf") else None
    return continuous_law(density, survival, low, high, name)
