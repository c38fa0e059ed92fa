"""Each family's name, the sets of arguments that can give it, and what they must satisfy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from analyzer.algebra.expr import ONE, Expr, log, sqrt
from analyzer.algebra.functions import call
from analyzer.model.families import continuous, discrete
from analyzer.model.laws import Requirement


@dataclass(frozen=True)
class Signature:
    """One way to give a family. `standard` turns these arguments into those that its formulas take.

    Every argument must be positive, except those in `signed` or `may_be_zero`; `relations` gives further requirements.
    """

    keywords: tuple[str, ...]
    standard: Callable[..., tuple[Expr, ...]] = lambda *arguments: arguments
    signed: tuple[str, ...] = ()
    relations: Callable[..., tuple[Requirement, ...]] = lambda *arguments: ()
    may_be_zero: tuple[str, ...] = ()


@dataclass(frozen=True)
class Entry:
    """The first signature is the standard one. Of its arguments, the first `positional` need no keyword."""

    formulas: Callable[..., continuous.Formulas | discrete.Counts]
    signatures: tuple[Signature, ...]
    aliases: Mapping[str, str] = field(default_factory=dict)
    positional: int = 3


def _aliases(**spellings: str) -> dict[str, str]:
    return {alias: keyword for keyword, others in spellings.items() for alias in others.split()}


def _ordered(low: Expr, high: Expr) -> tuple[Requirement, ...]:
    return (Requirement(high - low, "low must be below high"),)


def _peak_inside(low: Expr, mode: Expr, high: Expr) -> tuple[Requirement, ...]:
    inside = (Requirement(gap, "mode must lie between low and high", strict=False) for gap in (mode - low, high - mode))
    return (*_ordered(low, high), *inside)


def _probability(n: Expr, p: Expr) -> tuple[Requirement, ...]:
    return (Requirement(1 - p, "p must be below 1, or equal to it", strict=False),)


def _trials(n: Expr, p: Expr) -> tuple[Requirement, ...]:
    return (*_probability(n, p), Requirement(call("floor", n) - n, "n must be a whole number", strict=False))


def _overdispersed(mean: Expr, sd: Expr) -> tuple[Requirement, ...]:
    return (Requirement(sd**2 - mean, "sd^2 must be above the mean"),)


def _lognormal_from_moments(mean: Expr, sd: Expr) -> tuple[Expr, Expr]:
    variance = log(1 + (sd / mean) ** 2)
    return log(mean) - variance / 2, sqrt(variance)


_ENDS = _aliases(low="a min lower lo left", high="b max upper hi right")
_SD = _aliases(sd="std stdev stddev")
_SHAPE_SCALE = Signature(("shape", "scale"))
_SHAPE_RATE = Signature(("shape", "rate"), lambda shape, rate: (shape, 1 / rate))
_LOCATION_SCALE = (Signature(("location", "scale"), signed=("location",)),)
_A_B = (Signature(("a", "b")),)

CATALOG = {
    "uniform": Entry(
        continuous.uniform, (Signature(("low", "high"), signed=("low", "high"), relations=_ordered),), _ENDS
    ),
    "normal": Entry(
        continuous.normal,
        (
            Signature(("mean", "sd"), signed=("mean",)),
            Signature(("mean", "variance"), lambda mean, variance: (mean, sqrt(variance)), signed=("mean",)),
        ),
        _SD | _aliases(mean="mu loc location", sd="sigma scale", variance="var"),
    ),
    "beta": Entry(continuous.beta, _A_B, _aliases(a="alpha shape1", b="beta shape2")),
    "triangular": Entry(
        continuous.triangular,
        (Signature(("low", "mode", "high"), signed=("low", "mode", "high"), relations=_peak_inside),),
        _aliases(low="min lower lo left", mode="peak", high="max upper hi right"),
    ),
    "exponential": Entry(
        continuous.exponential,
        (Signature(("mean",)), Signature(("rate",), lambda rate: (1 / rate,))),
        _aliases(mean="scale", rate="lambda lam"),
        positional=0,
    ),
    "gamma": Entry(
        continuous.gamma,
        (_SHAPE_SCALE, _SHAPE_RATE, Signature(("mean", "sd"), lambda mean, sd: ((mean / sd) ** 2, sd**2 / mean))),
        _SD | _aliases(shape="k alpha a", scale="theta", rate="lambda"),
        positional=1,
    ),
    "weibull": Entry(continuous.weibull, (_SHAPE_SCALE, _SHAPE_RATE), _aliases(shape="k")),
    "lognormal": Entry(
        continuous.lognormal,
        (
            Signature(("mu", "sigma"), signed=("mu",)),
            Signature(("mean", "sd"), _lognormal_from_moments),
            Signature(("median", "sigma"), lambda median, sigma: (log(median), sigma)),
        ),
        _SD | _aliases(mu="meanlog", sigma="sdlog"),
        positional=0,
    ),
    "pareto": Entry(continuous.pareto, (_SHAPE_SCALE,), _aliases(shape="alpha", scale="xm x_m")),
    "lomax": Entry(continuous.lomax, (_SHAPE_SCALE,), _aliases(shape="alpha", scale="lambda")),
    "loglogistic": Entry(continuous.loglogistic, (_SHAPE_SCALE,), _aliases(scale="median")),
    "logistic": Entry(continuous.logistic, _LOCATION_SCALE, _aliases(location="loc mu mean", scale="s")),
    "laplace": Entry(continuous.laplace, _LOCATION_SCALE, _aliases(location="loc mu mean", scale="b")),
    "gumbel": Entry(continuous.gumbel, _LOCATION_SCALE, _aliases(location="loc mu mode", scale="beta")),
    "rayleigh": Entry(continuous.rayleigh, (Signature(("scale",)),), _aliases(scale="sigma")),
    "inverse_gaussian": Entry(
        continuous.inverse_gaussian,
        (Signature(("mean", "shape")), Signature(("mean", "sd"), lambda mean, sd: (mean, mean**3 / sd**2))),
        _SD | _aliases(mean="mu", shape="lambda lam"),
    ),
    "kumaraswamy": Entry(continuous.kumaraswamy, _A_B, _aliases(a="alpha", b="beta")),
    "gompertz": Entry(
        continuous.gompertz, (_SHAPE_SCALE, _SHAPE_RATE), _aliases(shape="eta c", rate="b"), positional=1
    ),
    "burr": Entry(
        continuous.burr,
        (Signature(("c", "k", "scale")), Signature(("c", "k"), lambda c, k: (c, k, ONE))),
        _aliases(k="d", scale="lambda"),
    ),
    "poisson": Entry(
        discrete.poisson, (Signature(("mean",), may_be_zero=("mean",)),), _aliases(mean="lambda lam mu rate")
    ),
    "binomial": Entry(
        discrete.binomial,
        (Signature(("n", "p"), relations=_trials, may_be_zero=("n", "p")),),
        _aliases(n="trials size", p="prob probability"),
    ),
    "negative_binomial": Entry(
        discrete.negative_binomial,
        (
            Signature(("n", "p"), relations=_probability),
            Signature(("mean", "sd"), lambda m, sd: (m**2 / (sd**2 - m), m / sd**2), relations=_overdispersed),
            Signature(("mean", "n"), lambda mean, n: (n, n / (n + mean)), may_be_zero=("mean",)),
        ),
        _SD | _aliases(n="r size successes", p="prob probability", mean="mu"),
        positional=1,
    ),
}
FAMILY_NAMES = tuple(CATALOG)
_SPELLINGS = {name.replace("_", ""): name for name in CATALOG} | _aliases(
    normal="gaussian norm",
    uniform="unif",
    triangular="triangle triang",
    exponential="expon",
    lognormal="lognorm",
    loglogistic="fisk",
    inverse_gaussian="wald",
    burr="burr12",
    binomial="binom",
    negative_binomial="nbinom negbin negbinomial",
)


def family_name(word: str) -> str | None:
    """The family that `word` spells, in any letter case and with or without underscores."""
    return _SPELLINGS.get(word.lower().replace("_", ""))
