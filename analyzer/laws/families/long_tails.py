"""Counts from 1 whose masses fall slowly. They are not fitted. The formulas give the value 0 no mass."""

from analyzer.algebra.calculus import at
from analyzer.algebra.expr import INF, ONE, ZERO, Expr, X, node, symbol
from analyzer.algebra.functions import call
from analyzer.laws.families.lazy import np
from analyzer.laws.families.record import Counts, Signature, record
from analyzer.laws.families.special import gamma_function
from analyzer.laws.kinds import Requirement

_SHARE = symbol("_share")


def _finite_mean(keyword: str, least: int) -> Signature:
    complaint = f"{keyword} must be above {least}: a discrete law must be one with a finite mean"
    return Signature((keyword,), relations=lambda value: (Requirement(value - least, complaint),))


@record(
    _finite_mean("a", 2),
    draw=lambda rng, size, a: rng.zipf(a, size),
    scipy={"zipf": "zipf(a={a})"},
    sympy={"Zeta": "zipf(a={0})"},
)
def zipf(a: Expr) -> Counts:
    """The mass of k is in proportion to k^-a."""
    total = call("zeta", a, ONE)
    at_least, mean = call("zeta", a, X) / total, call("zeta", a - 1, ONE) / total
    return Counts(INF, at_least, call("zeta", a - 1, X) / total - mean * at_least, mean)


@record(
    _finite_mean("alpha", 1),
    draw=lambda rng, size, alpha: rng.geometric(np.exp(-rng.standard_exponential(size) / alpha)),
    scipy={"yulesimon": "yule_simon(alpha={alpha})"},
    sympy={"YuleSimon": "yule_simon(alpha={0})"},
)
def yule_simon(alpha: Expr) -> Counts:
    """The mass of k is alpha*B(k, alpha + 1)."""
    at_least, mean = gamma_function(alpha + 1) * gamma_function(X) / gamma_function(X + alpha), alpha / (alpha - 1)
    return Counts(INF, at_least, mean * (X - 1) * at_least, mean)


@record(
    Signature(("p",), relations=lambda p: (Requirement(1 - p, "p must be below 1"),)),
    draw=lambda rng, size, p: rng.logseries(p, size),
    scipy={"logser": "log_series(p={p})"},
    sympy={"Logarithmic": "log_series(p={0})"},
)
def log_series(p: Expr) -> Counts:
    """The mass of k is in proportion to p^k/k, which is the integral of t^(k - 1) from 0 to p."""
    tail = p**X * node("integral", (_SHARE ** (X - 1) / (1 - p * _SHARE), _SHARE, ZERO, ONE))
    total = at(tail, ONE)
    at_least, mean = tail / total, p / (1 - p) / total
    return Counts(INF, at_least, p**X / (1 - p) / total - mean * at_least, mean)
