"""Special functions that the exact formulas of several families share."""

from analyzer.algebra.expr import ONE, PI, TWO, ZERO, Expr, log, sqrt
from analyzer.algebra.functions import call
from analyzer.laws.signs import known_sign

ROOT_TWO_PI = sqrt(2 * PI)


def gamma_function(a: Expr) -> Expr:
    return call("gamma", a)


def beta_function(a: Expr, b: Expr) -> Expr:
    return gamma_function(a) * gamma_function(b) / gamma_function(a + b)


def normal_tail(z: Expr) -> Expr:
    return call("erfc", z / sqrt(TWO)) / 2


def reciprocal(u: Expr) -> Expr:
    """1/u for a mean, in a form that raises nothing should a later substitution make u zero and the mean void."""
    return gamma_function(u) / gamma_function(u + 1) if u.free or u is ZERO else 1 / u


def power_area(u: Expr, shape: Expr) -> Expr | None:
    """An antiderivative of u^-shape in u. Its form changes at shape 1, so there is none for a shape that may vary."""
    if shape is ONE:
        return log(u)
    return u ** (1 - shape) / (1 - shape) if known_sign(shape - 1) else None


def if_finite(mean: Expr, margin: Expr) -> Expr | None:
    return None if known_sign(margin) in (-1, 0) else mean
