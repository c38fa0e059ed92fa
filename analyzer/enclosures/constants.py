"""Signs and comparisons of exact constants. Balls prove that two differ; only algebra proves that they are equal."""

from __future__ import annotations

from math import log2, prod
from typing import Any

from flint import arb, ctx

from analyzer.algebra.calculus import at, operations, walk
from analyzer.algebra.expr import INF, MINUS_INF, ZERO, Expr, add, factors, is_plainly_positive, mul, terms
from analyzer.algebra.polynomials import coefficients, expand, numerator
from analyzer.enclosures.balls import ball, interval_extension
from analyzer.enclosures.budget import bits_for, check_time, precision
from analyzer.errors import CannotEnclose

MAX_SEPARATION_BITS = 200_000
# How far the precision is raised to tell two numbers apart. Integrals cost far more per bit.
_MOST_BITS = {"plain": 20_000, "primitive": 1400, "integral": 400}


def most_bits(expr: Expr) -> int:
    return min(_MOST_BITS.get(op, _MOST_BITS["plain"]) for op in operations(expr))


def sign(expr: Expr) -> int | None:
    """-1, 0 or 1, proved; None if the constant is undefined or too near zero to tell."""
    if expr.op == "num":
        return 0 if expr is ZERO else 1 if expr.value > ZERO.value else -1
    if expr is INF or expr is MINUS_INF:
        return 1 if expr is INF else -1
    bits = first = max(ctx.prec, 64)
    while bits == first or bits <= most_bits(expr):
        check_time()
        with precision(bits):
            value = ball(expr)
        if value > 0 or value < 0:
            return 1 if value > 0 else -1
        if bits == first and value.is_finite() and is_plainly_positive(expr):
            return 1
        if value.is_zero() or (bits == first and value.is_finite() and is_zero(expr)):
            return 0
        bits *= 2 if bits < 1000 else 4
    return None


def compare(left: Expr, right: Expr) -> int | None:
    """The sign of left - right; either may be infinite."""
    if left is right:
        return 0
    if left.op == right.op == "num":
        return 1 if left.value > right.value else -1
    if left is INF or right is MINUS_INF:
        return 1
    if left is MINUS_INF or right is INF:
        return -1
    # Values that are known already may settle it, which saves building the difference.
    first, second = (ball(side) if side.op == "num" else side.memo.get(ctx.prec) for side in (left, right))
    if first is not None and second is not None and (gap := first - second).is_finite() and (gap > 0 or gap < 0):
        return 1 if gap > 0 else -1
    return sign(left - right)


def proved(answer: int | None, question: str, *about: Expr) -> int:
    """`about` fills the braces in `question`, and is printed only on failure."""
    if answer is None:
        raise CannotEnclose(f"cannot decide {question.format(*about)}")
    return answer


def enclose(expr: Expr, digits: int, *, may_hold_zero: bool = False) -> Any:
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


def resolved(expr: Expr) -> Any:
    """The constant's ball, at a higher precision if cancellation leaves it no finite one at this."""
    value = ball(expr)
    if value.is_finite() or "integral" in operations(expr):  # Precision rarely mends a quadrature, and is dear.
        return value
    return enclose(expr, 15, may_hold_zero=True)


def is_zero(expr: Expr) -> bool:
    """True only if algebra proves that `expr` is zero wherever it is defined, for all values of its symbols."""
    if expr is ZERO:
        return True
    if is_algebraic(expr):
        return _algebraic_is_zero(expr)
    if expr.op == "mul" and any(is_zero(factor) for factor in expr.args if factor.op == "add"):
        return True
    expanded = numerator(expr)
    return _cancels(expanded) or any(_follows_from(expanded, part) for part in walk(expanded) if part.op == "root")


def _cancels(expanded: Expr) -> bool:
    groups: dict[Expr, list[Expr]] = {}
    for term in terms(expanded):
        algebraic = [factor for factor in factors(term) if is_algebraic(factor)]
        groups.setdefault(mul(*[f for f in factors(term) if f not in algebraic]), []).append(mul(*algebraic))
    return all(_algebraic_is_zero(add(*group)) for group in groups.values())


def _follows_from(expanded: Expr, root: Expr) -> bool:
    """Whether `expanded` is a multiple of the equation that defines `root`."""
    if root.free:
        return False
    equation = numerator(at(root.args[0], root))
    if equation is ZERO or len(terms(equation)) != len(terms(expanded)):
        return False
    if len(terms(equation)) == 1:
        return all(factor in factors(expanded) for factor in factors(equation) if ball(factor).contains(0))
    first = terms(equation)[0]
    return ball(first) != 0 and any(_cancels(numerator(expanded * first - equation * term)) for term in terms(expanded))


def is_algebraic(expr: Expr) -> bool:
    return not expr.free and _height(expr) is not None


def _algebraic_is_zero(expr: Expr) -> bool:
    """A nonzero algebraic number cannot be nearer zero than its height and degree allow.

    Write it as U/L with algebraic integers whose conjugates are at most u and l in size. The norm of U is a nonzero
    whole number, so |U/L| >= 1/(u^(D-1) * l), where D bounds the degree (Burnikel, Funke, Mehlhorn, Schirra, Schmitt).
    """
    height = _height(expr)
    if expr.op == "num" or height is None or ball(expr) != 0:
        return expr is ZERO
    degree = prod(_degree(part) for part in _algebraic_parts(expr))
    gap = (degree - 1) * height[0] + height[1] + 1
    if gap > MAX_SEPARATION_BITS:
        return False
    for bits in (256, 2 * gap + 128):
        with precision(bits):
            size = abs(ball(expr))
            if size > 0 or size < arb(2) ** -gap:
                return not size > 0
    return False


def _algebraic_parts(expr: Expr) -> set[Expr]:
    inner = (coefficients(expr.args[0]) or ()) if expr.op == "root" else expr.args
    return {expr}.union(*map(_algebraic_parts, inner))


def _degree(expr: Expr) -> int:
    if expr.op == "root":
        return len(coefficients(expr.args[0]) or ()) - 1
    return int(expr.args[1].value.q) if expr.op == "pow" else 1


def _height(expr: Expr) -> tuple[int, int] | None:
    """Upper bounds on (log2 u, log2 l), or None unless the constant is algebraic by its shape."""
    if "height" not in expr.memo:
        expr.memo["height"] = _measure(expr)
    height: tuple[int, int] | None = expr.memo["height"]
    return height


def _measure(expr: Expr) -> tuple[int, int] | None:
    if expr.op == "num":
        return expr.value.p.bit_length(), expr.value.q.bit_length()
    if expr.op == "root":
        inner = coefficients(expr.args[0])
        if inner is None or not sign(inner[-1]):
            return None
    elif expr.op in ("add", "mul") or (expr.op == "pow" and expr.args[1].op == "num"):
        inner = list(expr.args[:1] if expr.op == "pow" else expr.args)
    else:
        return None
    heights = [height for height in map(_height, inner) if height is not None]
    if len(heights) < len(inner):
        return None
    tops, bottom = [height[0] for height in heights], sum(height[1] for height in heights)
    if expr.op == "mul":
        return sum(tops), bottom
    if expr.op == "add":
        return max(tops) + bottom + len(tops).bit_length(), bottom
    if expr.op == "root":
        # With the denominators cleared, the leading coefficient times the root is an algebraic integer.
        return max(tops) + bottom + 1, max(tops) + bottom
    exponent = expr.args[1].value
    # (U/L)^(1/n) = (U * L^(n-1))^(1/n) / L
    top = tops[0] if exponent.q == 1 else max(tops[0], bottom)
    times = abs(int(exponent.p))
    return (top * times, bottom * times) if exponent > 0 else (bottom * times, top * times)
