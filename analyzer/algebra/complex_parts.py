"""Real and imaginary parts, for bounding a function of complex parameters with real arithmetic."""

from collections.abc import Mapping

from analyzer.algebra.expr import HALF, ONE, ZERO, Expr, add, exp, log
from analyzer.algebra.functions import DEFINED, call
from analyzer.errors import CannotEnclose

Parts = tuple[Expr, Expr]


def complex_parts(expr: Expr, values: Mapping[Expr, Parts], signs: dict[Expr, bool]) -> Parts:
    """`expr` with complex `values` for some symbols.

    The parts are right, and `expr` is analytic in those symbols, wherever each key that this adds to `signs` is not
    zero, and is positive if it maps to True. The caller must prove that: the parts may have a value elsewhere too.
    """
    if expr in values:
        return values[expr]
    if expr.free.isdisjoint(values):
        return expr, ZERO
    if expr.op == "pow" and not expr.args[1].is_integer:
        base, exponent = (complex_parts(arg, values, signs) for arg in expr.args)
        if not expr.args[0].free.isdisjoint(values):
            signs[base[0]] = True
        return _exp(_times(exponent, _log(base)))
    if expr.op not in ("add", "mul", "pow", "exp", "log", "sin", "cos"):
        raise CannotEnclose(f"{expr} has no bound for complex parameters")
    args = [complex_parts(arg, values, signs) for arg in expr.args]
    if expr.op == "log":
        signs[args[0][0]] = True
    elif expr.op == "pow" and expr.args[1].value < 0:
        signs.setdefault(args[0][0], False)
    if expr.op == "add":
        return add(*[re for re, _ in args]), add(*[im for _, im in args])
    if expr.op in ("mul", "pow"):
        count = int(expr.args[1].value.p) if expr.op == "pow" else 1
        product = ONE, ZERO
        for factor in args if expr.op == "mul" else [args[0] if count > 0 else _reciprocal(args[0])] * abs(count):
            product = _times(product, factor)
        return product
    if expr.op in ("exp", "log"):
        return _exp(args[0]) if expr.op == "exp" else _log(args[0])
    re, im = args[0]
    sine, cosine, even, odd = call("sin", re), call("cos", re), DEFINED["cosh"](im), DEFINED["sinh"](im)
    return (sine * even, cosine * odd) if expr.op == "sin" else (cosine * even, -sine * odd)


def _times(left: Parts, right: Parts) -> Parts:
    return left[0] * right[0] - left[1] * right[1], left[0] * right[1] + left[1] * right[0]


def _reciprocal(z: Parts) -> Parts:
    """For a real part that is not zero."""
    slope = z[1] / z[0]
    size = 1 / (z[0] * (1 + slope**2))
    return size, -slope * size


def _exp(z: Parts) -> Parts:
    return exp(z[0]) * call("cos", z[1]), exp(z[0]) * call("sin", z[1])


def _log(z: Parts) -> Parts:
    """For a positive real part, which keeps it off the branch cut."""
    slope = z[1] / z[0]
    return log(z[0]) + HALF * log(1 + slope**2), call("atan", slope)
