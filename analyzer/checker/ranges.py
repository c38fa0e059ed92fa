"""The range and the integral of a formula over a bounded, closed interval."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from math import comb

from flint import acb, arb, ctx, fmpq, fmpq_poly

from .formulas import Formula, X
from .functions import FUNCTIONS, NOT_ANALYTIC
from .reals import Interval, Real, greatest


def accuracy() -> fmpq:
    """The relative accuracy asked of an integral. The other half of the working precision absorbs cancellation."""
    return fmpq(1, 2 ** (ctx.prec // 2))


def bounds(f: Formula, xs: Interval) -> Interval:
    """Contains f(x) for every x in `xs`. Fails unless f is defined at every one."""
    if not f.args:
        return xs if f is X else Interval(f.value, f.value)
    if f.op == "+" and f.polynomial is not None and isinstance(xs.low, fmpq) and isinstance(xs.high, fmpq):
        return _bernstein(f.polynomial(fmpq_poly([xs.low, xs.high - xs.low])))
    return operate(f, [bounds(arg, xs) for arg in f.args])


def operate(f: Formula, args: list[Interval]) -> Interval:
    """The range of f, given those of its arguments."""
    if f.op in FUNCTIONS:
        return FUNCTIONS[f.op].over([arg.value for arg in f.args[:-1]], args[-1])
    if f.op in ("+", "*", "^"):
        return args[0] + args[1] if f.op == "+" else args[0] * args[1] if f.op == "*" else args[0] ** f.args[1].value
    if f.op == "max":
        return Interval(greatest(args[0].low, args[1].low), greatest(args[0].high, args[1].high))
    return args[1] | args[2] if f.op == "if" else Interval(args[0].low - 1, args[0].high)


def _bernstein(polynomial: fmpq_poly) -> Interval:
    """On [0, 1] a polynomial is an average of its coefficients in the Bernstein basis."""
    degree = max(polynomial.degree(), 0)
    row, coefficients = [polynomial[k] / comb(degree, k) for k in range(degree + 1)], []
    while row:
        coefficients.append(row[0])
        row = [a + b for a, b in pairwise(row)]
    return Interval(min(coefficients), max(coefficients))


def integral(f: Formula, low: Real, high: Real, size: Real) -> Real:
    """The integral of f, which must be defined from `low` to `high`. `size` only sets the absolute tolerance."""
    if f.polynomial is not None and isinstance(low, fmpq) and isinstance(high, fmpq):
        primitive = f.polynomial.integral()
        return primitive(high) - primitive(low)
    # Arb's error bound is valid only if the integrand is not finite wherever it is not analytic.
    integrand, goal = analytic(f), arb(accuracy())
    return acb.integral(lambda z, _: integrand(z), acb(low), acb(high), rel_tol=goal, abs_tol=abs(goal * size)).real


def analytic(f: Formula) -> Callable[[acb], acb]:
    """f on complex boxes. The result is finite only if f is analytic on the box."""
    if not f.args:
        value = acb(f.value)
        return (lambda z: z) if f is X else lambda z: value
    if f.op in FUNCTIONS:
        function, parameters, inner = FUNCTIONS[f.op], [arb(arg.value) for arg in f.args[:-1]], analytic(f.args[-1])
        return lambda z: function.analytic(parameters, inner(z))
    if f.op not in ("+", "*", "^"):
        return lambda z: NOT_ANALYTIC
    first, second = map(analytic, f.args)
    if f.op == "^":
        exponent = acb(f.args[1].value)
        return lambda z: first(z).pow(exponent, analytic=True)
    return (lambda z: first(z) + second(z)) if f.op == "+" else lambda z: first(z) * second(z)
