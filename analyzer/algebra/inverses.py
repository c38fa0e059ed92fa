"""Solve expr = target for a variable that can be peeled free."""

from analyzer.algebra.expr import ONE, Expr, add, exp, log, split_factors
from analyzer.algebra.polynomials import coefficients


def inverse(expr: Expr, variable: Expr, target: Expr) -> tuple[Expr, list[Expr]] | None:
    """The solution, and the expressions that must be positive for it to be the right branch.

    The caller must know that `expr` is strictly monotone in `variable` and reaches `target`.
    """
    positive: list[Expr] = []
    while expr is not variable:
        line = coefficients(expr, variable)
        varying = [arg for arg in expr.args if variable in arg.free]
        if line is not None and len(line) == 2:
            return (target - line[0]) / line[1], positive
        if len(varying) != 1:
            return None
        if expr.op == "add":
            target = target - add(*[arg for arg in expr.args if arg is not varying[0]])
        elif expr.op == "mul":
            target = target / split_factors(expr, variable)[0]
        elif expr.op in ("exp", "log"):
            target = log(target) if expr.op == "exp" else exp(target)
        elif expr.op == "pow" and varying[0] is expr.args[1]:
            target = log(target) / log(expr.args[0])
        elif expr.op == "pow":
            positive.append(varying[0])
            target = target ** (ONE / expr.args[1])
        else:
            return None
        expr = varying[0]
    return target, positive
