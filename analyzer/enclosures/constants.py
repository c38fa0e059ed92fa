"""Signs, comparisons and digits of exact constants."""

from __future__ import annotations

from math import log2

from flint import arb, ctx

from analyzer.algebra.calculus import operations
from analyzer.algebra.expr import INF, MINUS_INF, Expr
from analyzer.algebra.polynomials import expand
from analyzer.enclosures.arithmetic.exact_signs import most_bits
from analyzer.enclosures.arithmetic.interval import sign_of
from analyzer.enclosures.balls import EVALUATOR, ball, interval_extension
from analyzer.enclosures.budget import bits_for, check_time, precision
from analyzer.errors import CannotEnclose

sign, is_zero, is_algebraic = EVALUATOR.exact.sign, EVALUATOR.exact.is_zero, EVALUATOR.exact.is_algebraic


def compare(left: Expr, right: Expr) -> int | None:
    """The proved sign of left - right, of which either may be infinite; None if they are too near to tell."""
    if left is right:
        return 0
    if left.op == right.op == "num":
        return 1 if left.value > right.value else -1
    if left is INF or right is MINUS_INF:
        return 1
    if left is MINUS_INF or right is INF:
        return -1
    # Values that are known already may settle it, which saves building the difference.
    first, second = (ball(side) if side.op == "num" else side.balls.get(ctx.prec) for side in (left, right))
    if first is not None and second is not None and (gap := first - second).is_finite() and sign_of(gap):
        return sign_of(gap)
    return sign(left - right)


def proved(answer: int | None, question: str, *about: Expr) -> int:
    """`about` fills the braces in `question`, and is printed only on failure."""
    if answer is None:
        raise CannotEnclose(f"cannot decide {question.format(*about)}")
    return answer


def enclose(expr: Expr, digits: int, *, may_hold_zero: bool = False) -> arb:
    """A ball for the constant with `digits` good digits, or an exact zero.

    With `may_hold_zero`, a constant that cannot be told from zero gets a narrow ball around zero.
    """
    wanted = int(digits * log2(10)) + 4
    bits = first = max(ctx.prec, bits_for(digits))
    while bits == first or bits <= 3 * first + most_bits(expr):
        check_time()
        with precision(bits):
            value = ball(expr)
            if not value.is_finite():
                value = interval_extension(expr).ball()
        good = value.rel_accuracy_bits() if value.is_finite() else 0
        if good >= wanted:
            return value
        if bits == first and value.is_finite() and value.contains(0):
            if is_zero(expr):
                return arb(0)
            if (expanded := expand(expr)) is not expr and ball(expanded).rel_accuracy_bits() > 4:
                return enclose(expanded, digits)
        bits = bits + wanted - good + 24 if good > 4 else 2 * bits
    if may_hold_zero and value.is_finite() and value.contains(0):
        return value
    raise CannotEnclose(f"a result could not be enclosed to {digits} digits")


def resolved(expr: Expr) -> arb:
    """The constant's ball, at a higher precision if cancellation leaves it no finite one at this."""
    value = ball(expr)
    if value.is_finite() or "integral" in operations(expr):  # Precision rarely mends a quadrature, and is dear.
        return value
    return enclose(expr, 15, may_hold_zero=True)
