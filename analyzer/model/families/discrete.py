"""The formulas of the families on 0, 1, 2, ...; their arguments are taken to be valid."""

from dataclasses import dataclass

from analyzer.algebra.expr import INF, ONE, ZERO, Expr, X, exp
from analyzer.algebra.functions import call
from analyzer.model.families.continuous import gamma_function
from analyzer.model.signs import known_sign


@dataclass(frozen=True)
class Counts:
    """For whole x in [1, high], `at_least` is P(D >= x) and `excess` is E[D - mean; D >= x]."""

    high: Expr
    at_least: Expr
    excess: Expr
    mean: Expr


def _sure(count: Expr) -> Counts:
    """A single atom, where the general formulas would hold powers of zero."""
    return Counts(count, ONE, ZERO, count)


def poisson(mean: Expr) -> Counts:
    if known_sign(mean) == 0:
        return _sure(ZERO)
    return Counts(INF, 1 - call("gammaq", X, mean), mean**X * exp(-mean) / gamma_function(X), mean)


def binomial(n: Expr, p: Expr) -> Counts:
    if known_sign(n * p * (1 - p)) == 0:
        return _sure(n if known_sign(1 - p) == 0 else ZERO)
    ways = gamma_function(n + 1) / gamma_function(X) / gamma_function(n - X + 1)
    return Counts(n, call("betareg", X, n - X + 1, p), ways * p**X * (1 - p) ** (n - X + 1), n * p)


def negative_binomial(n: Expr, p: Expr) -> Counts:
    """The failures before the n-th success, where each trial succeeds with probability p."""
    if known_sign(1 - p) == 0:
        return _sure(ZERO)
    ways = gamma_function(X + n) / gamma_function(X) / gamma_function(n)
    return Counts(INF, call("betareg", X, n, 1 - p), ways * p ** (n - 1) * (1 - p) ** X, n * (1 - p) / p)
