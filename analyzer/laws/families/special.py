"""Special functions that the exact formulas of several families share."""

from analyzer.algebra.expr import PI, TWO, Expr, sqrt
from analyzer.algebra.functions import call

ROOT_TWO_PI = sqrt(2 * PI)


def gamma_function(a: Expr) -> Expr:
    return call("gamma", a)


def beta_function(a: Expr, b: Expr) -> Expr:
    return gamma_function(a) * gamma_function(b) / gamma_function(a + b)


def normal_tail(z: Expr) -> Expr:
    return call("erfc", z / sqrt(TWO)) / 2
