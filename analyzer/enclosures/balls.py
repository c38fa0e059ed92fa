"""The evaluator that every proof uses: `ball` for a value, and `interval_extension` for a range."""

from __future__ import annotations

from flint import arb

from analyzer.algebra.calculus import operations
from analyzer.algebra.expr import Expr, X
from analyzer.enclosures.arithmetic import special_forms
from analyzer.enclosures.arithmetic.ball_functions import Ball
from analyzer.enclosures.arithmetic.evaluator import Box, Env, Evaluator
from analyzer.enclosures.arithmetic.interval import Interval, down, up
from analyzer.enclosures.budget import precision, rough_bits
from analyzer.enclosures.integrals.primitives import primitive_of
from analyzer.enclosures.integrals.quadrature import as_function_of_root, integral_of
from analyzer.enclosures.roots.refinement import root_ball

_USEFUL_BITS = 8


class _FullEvaluator(Evaluator):
    special_ball = special_forms.for_balls
    special_extension = special_forms.for_intervals

    def binder_ball(self, expr: Expr, env: Env) -> Ball:
        if expr.op == "at":
            return self.ball(expr.args[0], {X: self.ball(expr.args[1], env)})
        if expr.op == "root":
            return root_ball(self, expr)
        if expr.op == "primitive":
            return primitive_of(self, expr).at(None if expr.args[3] is expr.args[2] else self.ball(expr.args[3], env))
        if lifted := as_function_of_root(expr):
            return self.ball(lifted[0], {X: self.ball(lifted[1])})
        return integral_of(expr, self).ball(env)

    def binder_extension(self, expr: Expr, env: Box) -> Interval:
        if expr.op == "primitive":
            return primitive_of(self, expr).over(self.extension(expr.args[3], env))
        return integral_of(expr, self).extension(env)


EVALUATOR = _FullEvaluator()
INTERVALS = EVALUATOR.intervals
ball, interval_extension = EVALUATOR.ball, EVALUATOR.extension


def ball_at(expr: Expr, x: arb) -> arb:
    return ball(expr, {X: x})


def rough_ball_at(expr: Expr, x: arb) -> arb:
    """For a sign or a bound. A quadrature is tried at a few digits first, since its cost grows with them."""
    if "integral" in operations(expr):
        with precision(rough_bits()):
            if (value := ball_at(expr, x)).rel_accuracy_bits() > _USEFUL_BITS:
                return value
    return ball_at(expr, x)


def extension_on(expr: Expr, cell: Interval) -> Interval:
    return interval_extension(expr, {X: cell})


def hull(low: Expr, high: Expr) -> Interval:
    """An interval that holds all from the constant `low` to the constant `high`."""
    return Interval(down(ball(low)), up(ball(high)))
