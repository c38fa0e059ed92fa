"""Better ways than node by node to evaluate long sums, polynomials, and some forms that cancel."""

from __future__ import annotations

from flint import arb, arb_poly, ctx

from analyzer.algebra.expr import HALF, Expr, X, factors, is_long_sum, remembered
from analyzer.algebra.polynomials import coefficients, distribute, expand
from analyzer.enclosures.arithmetic.ball_functions import Ball, integer_power
from analyzer.enclosures.arithmetic.evaluator import Box, Env, Evaluator
from analyzer.enclosures.arithmetic.interval import NOTHING_BUT_ZERO, Interval
from analyzer.enclosures.arithmetic.long_sums import LongSum
from analyzer.enclosures.arithmetic.tape import Program

_MOST_DIVISOR_TERMS = 4


def for_balls(evaluator: Evaluator, expr: Expr) -> Program[Ball] | None:
    if expr.op == "pow":
        return _reciprocal_of_exponentials(evaluator, *expr.args)
    return _long_sum(expr, evaluator, ctx.prec).ball if is_long_sum(expr) else _by_conjugate(evaluator, expr)


def for_intervals(evaluator: Evaluator, expr: Expr) -> Program[Interval] | None:
    if is_long_sum(expr):
        return _long_sum(expr, evaluator, ctx.prec).extension
    weights = coefficients(expr) if expr.op == "add" and len(expr.args) > 3 and expr.free == {X} else None
    return None if weights is None else _polynomial(evaluator, expr, weights)


@remembered
def _long_sum(expr: Expr, evaluator: Evaluator, _bits: int) -> LongSum:
    return LongSum(expr, evaluator)


def _polynomial(evaluator: Evaluator, expr: Expr, weights: list[Expr]) -> Program[Interval]:
    """Term by term, a polynomial's range is far too wide; its Taylor form at the middle of the cell is not."""
    polynomial = arb_poly([evaluator.ball(weight) for weight in weights])
    parts = [evaluator.intervals.compiled(term) for term in expr.args]

    def both_forms(env: Box) -> Interval:
        values = sum((part(env) for part in parts), NOTHING_BUT_ZERO)
        if not env[X].is_finite:
            return values
        cell = env[X].ball()
        centred = polynomial(arb_poly([cell.mid(), 1]))
        return values.meet(Interval.of(centred(arb(0, cell.rad()))))

    return both_forms


def _by_conjugate(evaluator: Evaluator, expr: Expr) -> Program[Ball] | None:
    """sqrt(k + t^2) + t cancels where t is negative, as in Student's law. There it is k/(sqrt(k + t^2) - t)."""
    roots = [term for term in expr.args if term.op == "pow" and term.args[1] is HALF and term.free]
    if len(roots) != 1 or not (rest := expr - roots[0]).free or (gap := expand(roots[0].args[0] - rest**2)).free:
        return None
    root, other, constant = evaluator.balls.compiled(roots[0]), evaluator.balls.compiled(rest), evaluator.ball(gap)

    def either_form(env: Env) -> Ball:
        s, t = root(env), other(env)
        return constant / (s - t) if t.real < 0 and s.real > 0 else s + t

    return either_form


def _reciprocal_of_exponentials(evaluator: Evaluator, base: Expr, exponent: Expr) -> Program[Ball] | None:
    """On a box, a large exp(u) winds around zero, so 1/(1 + exp(u)) is lost where exp(-u)/(exp(-u) + 1) is not."""
    if not (exponent.is_integer and exponent.value < 0 and base.op == "add" and len(base.args) <= _MOST_DIVISOR_TERMS):
        return None
    kernels = [factor for term in base.args for factor in factors(term) if factor.op == "exp" and factor.free]
    if not kernels:
        return None
    power, divisor = int(exponent.value.p), evaluator.balls.compiled(base)
    rescaled = [(1 / kernel, distribute(1 / kernel, base)) for kernel in kernels]

    def any_form(env: Env) -> Ball:
        value = integer_power(divisor(env), power)
        for scale, rest in rescaled:
            if not value.is_finite():
                value = integer_power(evaluator.ball(scale, env) / evaluator.ball(rest, env), -power)
        return value

    return any_form
