"""Side conditions: what must be defined for a formula to have a value as it was typed.

Simplifying widens a formula's domain: sqrt(x - 1)^2 becomes x - 1, a/a becomes 1, and k*log(x) becomes 0 once k = 0 is
put in. So each partial operation is also recorded as a `defined` node, which holds the operation's arguments and is
never simplified away. Its value is 0 where the operation has a real value, and it has none elsewhere. Side conditions
are combined by adding them, and are confined to a branch by `piecewise`. ZERO is the one that always holds.
"""

from __future__ import annotations

from analyzer.algebra.expr import (
    HALF,
    MINUS_ONE,
    ZERO,
    Expr,
    add,
    base_and_exponent,
    factors,
    is_plainly_positive,
    node,
    remembered,
    terms,
)
from analyzer.algebra.functions import ARITY, SWITCHING

_TOTAL = {"exp", "sin", "cos", "atan", "erfc", "erf", "sinh", "cosh", "tanh", "asinh", *SWITCHING}


def side_condition(op: str, *args: Expr) -> Expr:
    """That the operation `op` has a real value at `args`, given that they have one themselves."""
    if op != "pow":
        is_total = op not in ARITY or op in _TOTAL or (op in ("log", "gamma") and is_plainly_positive(args[0]))
        return ZERO if is_total else node("defined", args, op)
    base, exponent = args
    if is_plainly_positive(base) or (exponent.is_integer and exponent.value >= 0):
        return ZERO
    if exponent.is_integer:
        # A product or a power is zero only where one of its bases is.
        bases = (base_and_exponent(factor)[0] for factor in factors(base))
        return add(*[node("defined", (each, MINUS_ONE), op) for each in bases if not is_plainly_positive(each)])
    if exponent.op == "num":
        exponent = HALF if exponent.value > 0 else -HALF
    return node("defined", (base, exponent), op)


@remembered
def side_conditions(expr: Expr) -> frozenset[Expr]:
    """The `defined` nodes of the operations in `expr`, outside any piecewise."""
    if expr.op == "piecewise":
        return frozenset()
    return frozenset(terms(side_condition(expr.op, *expr.args))).union(*map(side_conditions, expr.args)) - {ZERO}


def not_implied(conditions: Expr, expr: Expr) -> Expr:
    """Those of `conditions` that could fail even where `expr` is defined."""
    if conditions is ZERO:
        return ZERO
    implied = side_conditions(expr)
    return add(*[term for term in terms(conditions) if factors(term)[-1] not in implied])
