"""The families on 0, 1, 2, ..."""

from __future__ import annotations

from analyzer.algebra.expr import INF, ONE, ZERO, Expr, X, exp
from analyzer.algebra.functions import call
from analyzer.laws.families.estimation import (
    RUNAWAY,
    DataRange,
    Estimation,
    log_binomial,
    log_poisson,
    log_tail,
)
from analyzer.laws.families.lazy import np, special
from analyzer.laws.families.record import SD_ALIASES, Counts, Signature, record
from analyzer.laws.families.special import gamma_function
from analyzer.laws.kinds import Requirement
from analyzer.laws.signs import known_sign


def _sure(count: Expr) -> Counts:
    """A single atom, where the general formulas would hold powers of zero."""
    return Counts(count, ONE, ZERO, count)


@record(
    Signature(("mean",), may_be_zero=("mean",)),
    aliases={"mean": "lambda lam mu rate"},
    draw=lambda rng, size, mean: rng.poisson(mean, size),
    fit=Estimation(
        DataRange.WHOLE,
        lambda x, mean: log_poisson(x, mean),
        lambda x, mean: log_tail(special.gammainc(x, mean), special.gammaincc(x, mean)),
        lambda m: (m.mean,),
        closed=True,
    ),
    scipy={"poisson": "poisson(mean={mu})"},
    sympy={"Poisson": "poisson(mean={0})"},
)
def poisson(mean: Expr) -> Counts:
    if known_sign(mean) == 0:
        return _sure(ZERO)
    return Counts(INF, 1 - call("gammaq", X, mean), mean**X * exp(-mean) / gamma_function(X), mean, unimodal=True)


def _probability(n: Expr, p: Expr) -> tuple[Requirement, ...]:
    return (Requirement(1 - p, "p must be below 1, or equal to it", strict=False),)


def _overdispersed(mean: Expr, sd: Expr) -> tuple[Requirement, ...]:
    return (Requirement(sd**2 - mean, "sd^2 must be above the mean"),)


@record(
    Signature(("n", "p"), relations=_probability),
    Signature(("mean", "sd"), lambda m, sd: (m**2 / (sd**2 - m), m / sd**2), relations=_overdispersed),
    Signature(("mean", "n"), lambda mean, n: (n, n / (n + mean)), may_be_zero=("mean",)),
    positional=1,
    aliases={"n": "r size successes", "p": "prob probability", "mean": "mu", "sd": SD_ALIASES},
    spellings="nbinom negbin negbinomial",
    draw=lambda rng, size, n, p: rng.negative_binomial(n, p, size),
    fit=Estimation(
        DataRange.WHOLE,
        lambda x, mean, n: log_binomial(n, x, n / (n + mean), mean / (n + mean)) - np.log1p(x / n),
        lambda x, mean, n: np.log(special.betainc(x, n, mean / (n + mean))),
        lambda m: (m.mean, m.mean**2 / max(m.sd**2 - m.mean, m.mean / 100)),
        runs_away=lambda mean, n: n > RUNAWAY * mean,
        limit="poisson",
    ),
    scipy={
        "nbinom": "negative_binomial(n={n}, p={p})",
    },
)
def negative_binomial(n: Expr, p: Expr) -> Counts:
    """The failures before the n-th success, where each trial succeeds with probability p."""
    if known_sign(1 - p) == 0:
        return _sure(ZERO)
    ways = gamma_function(X + n) / gamma_function(X) / gamma_function(n)
    return Counts(INF, call("betareg", X, n, 1 - p), ways * p ** (n - 1) * (1 - p) ** X, n * (1 - p) / p, unimodal=True)


@record(
    Signature(("mean",), may_be_zero=("mean",)),
    Signature(("p",), lambda p: ((1 - p) / p,), relations=lambda p: _probability(ONE, p)),
    positional=0,
    aliases={"mean": "mu", "p": "prob probability"},
    draw=lambda rng, size, mean: rng.geometric(1 / (1 + mean), size) - 1,
    fit=Estimation(
        DataRange.WHOLE,
        lambda x, mean: -x * np.log1p(1 / mean) - np.log1p(mean),
        lambda x, mean: -x * np.log1p(1 / mean),
        lambda m: (m.mean,),
        closed=True,
    ),
    scipy={
        "geom": "1 + geometric(p={p})",
        "planck": "geometric(p=1 - exp(-{lambda_}))",
        "boltzmann": "truncated(geometric(p=1 - exp(-{lambda_})), high={N} - 1/2)",
        "dlaplace": "(1 - sigmoid({a}))*(-1 - geometric(p=1 - exp(-{a}))) + sigmoid({a})*geometric(p=1 - exp(-{a}))",
    },
    sympy={"Geometric": "1 + geometric(p={0})"},
)
def geometric(mean: Expr) -> Counts:
    """The failures before the first success."""
    if known_sign(mean) == 0:
        return _sure(ZERO)
    at_least = (1 + 1 / mean) ** -X
    return Counts(INF, at_least, X * at_least, mean, unimodal=True)


def _trials(n: Expr, p: Expr) -> tuple[Requirement, ...]:
    return (*_probability(n, p), Requirement(call("floor", n) - n, "n must be a whole number", strict=False))


@record(
    Signature(("n", "p"), relations=_trials, may_be_zero=("n", "p")),
    aliases={"n": "trials size", "p": "prob probability"},
    spellings="binom",
    draw=lambda rng, size, n, p: rng.binomial(np.rint(n).astype(np.int64), p, size),
    fit=Estimation(
        DataRange.WHOLE,
        lambda x, n, p: np.where(x > n, -np.inf, log_binomial(x, n - x, p, 1 - p)),
        lambda x, n, p: np.where(x > n, -np.inf, np.log(special.betainc(x, n - x + 1, p))),
        lambda m: (m.values[-1], m.mean / m.values[-1]),
        closed=True,
        limit="poisson",
        has_trials=True,
    ),
    scipy={"binom": "binomial(n={n}, p={p})"},
)
def binomial(n: Expr, p: Expr) -> Counts:
    if known_sign(n * p * (1 - p)) == 0:
        return _sure(n if known_sign(1 - p) == 0 else ZERO)
    ways = gamma_function(n + 1) / gamma_function(X) / gamma_function(n - X + 1)
    return Counts(n, call("betareg", X, n - X + 1, p), ways * p**X * (1 - p) ** (n - X + 1), n * p, unimodal=True)
