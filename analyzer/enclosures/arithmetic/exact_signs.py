"""The sign of an exact constant. Balls prove that it is not zero; only algebra proves that it is."""

from __future__ import annotations

from collections.abc import Callable
from math import prod

from flint import arb, ctx

from analyzer.algebra.calculus import at, operations, walk
from analyzer.algebra.expr import INF, MINUS_INF, ZERO, Expr, add, factors, is_plainly_positive, mul, remembered, terms
from analyzer.algebra.polynomials import coefficients, numerator
from analyzer.enclosures.arithmetic.interval import sign_of
from analyzer.enclosures.budget import check_time, precision

MAX_SEPARATION_BITS = 200_000
# How far the precision is raised to tell two numbers apart. Integrals cost far more per bit.
_MOST_BITS = {"plain": 20_000, "primitive": 1400, "integral": 400}


def most_bits(expr: Expr) -> int:
    return min(_MOST_BITS.get(op, _MOST_BITS["plain"]) for op in operations(expr))


class ExactSigns:
    def __init__(self, ball: Callable[[Expr], arb]) -> None:
        self.ball = ball

    def sign(self, expr: Expr) -> int | None:
        """-1, 0 or 1, proved; None if the constant is undefined or too near zero to tell."""
        if expr.op == "num":
            return 0 if expr is ZERO else 1 if expr.value > ZERO.value else -1
        if expr is INF or expr is MINUS_INF:
            return 1 if expr is INF else -1
        bits = first = max(ctx.prec, 64)
        while bits == first or bits <= most_bits(expr):
            check_time()
            with precision(bits):
                value = self.ball(expr)
            if side := sign_of(value):
                return side
            if bits == first and value.is_finite() and is_plainly_positive(expr):
                return 1
            if value.is_zero() or (bits == first and value.is_finite() and self.is_zero(expr)):
                return 0
            bits *= 2 if bits < 1000 else 4
        return None

    def is_zero(self, expr: Expr) -> bool:
        """True only if algebra proves that `expr` is zero wherever it is defined, for all values of its symbols."""
        if expr is ZERO:
            return True
        if self.is_algebraic(expr):
            return self._algebraic_is_zero(expr)
        if expr.op == "mul" and any(self.is_zero(factor) for factor in expr.args if factor.op == "add"):
            return True
        expanded = numerator(expr)
        return self._cancels(expanded) or any(
            self._follows_from(expanded, part) for part in walk(expanded) if part.op == "root"
        )

    def _cancels(self, expanded: Expr) -> bool:
        groups: dict[Expr, list[Expr]] = {}
        for term in terms(expanded):
            algebraic = [factor for factor in factors(term) if self.is_algebraic(factor)]
            groups.setdefault(mul(*[f for f in factors(term) if f not in algebraic]), []).append(mul(*algebraic))
        return all(self._algebraic_is_zero(add(*group)) for group in groups.values())

    def _follows_from(self, expanded: Expr, root: Expr) -> bool:
        """Whether `expanded` is a multiple of the equation that defines `root`."""
        if root.free:
            return False
        equation = numerator(at(root.args[0], root))
        if equation is ZERO or len(terms(equation)) != len(terms(expanded)):
            return False
        if len(terms(equation)) == 1:
            return all(factor in factors(expanded) for factor in factors(equation) if self.ball(factor).contains(0))
        first = terms(equation)[0]
        return self.ball(first) != 0 and any(
            self._cancels(numerator(expanded * first - equation * term)) for term in terms(expanded)
        )

    def is_algebraic(self, expr: Expr) -> bool:
        return not expr.free and _height(expr, self) is not None

    def _algebraic_is_zero(self, expr: Expr) -> bool:
        """A nonzero algebraic number cannot be nearer zero than its height and degree allow.

        Write it as U/L with algebraic integers whose conjugates are at most u and l in size. The norm of U is a
        nonzero whole number, so |U/L| >= 1/(u^(D-1) * l), where D bounds the degree (Burnikel, Funke, Mehlhorn,
        Schirra, Schmitt).
        """
        height = _height(expr, self)
        if expr.op == "num" or height is None or self.ball(expr) != 0:
            return expr is ZERO
        degree = prod(_degree(part) for part in _algebraic_parts(expr))
        gap = (degree - 1) * height[0] + height[1] + 1
        if gap > MAX_SEPARATION_BITS:
            return False
        for bits in (256, 2 * gap + 128):
            with precision(bits):
                size = abs(self.ball(expr))
                if size > 0 or size < arb(2) ** -gap:
                    return not size > 0
        return False

    def height(self, expr: Expr) -> tuple[int, int] | None:
        """Upper bounds on (log2 u, log2 l), or None unless the constant is algebraic by its shape."""
        if expr.op == "num":
            return expr.value.p.bit_length(), expr.value.q.bit_length()
        if expr.op == "root":
            inner = coefficients(expr.args[0])
            if inner is None or not self.sign(inner[-1]):
                return None
        elif expr.op in ("add", "mul") or (expr.op == "pow" and expr.args[1].op == "num"):
            inner = list(expr.args[:1] if expr.op == "pow" else expr.args)
        else:
            return None
        heights = [height for height in (_height(part, self) for part in inner) if height is not None]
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


@remembered
def _height(expr: Expr, signs: ExactSigns) -> tuple[int, int] | None:
    return signs.height(expr)


def _algebraic_parts(expr: Expr) -> set[Expr]:
    inner = (coefficients(expr.args[0]) or ()) if expr.op == "root" else expr.args
    return {expr}.union(*map(_algebraic_parts, inner))


def _degree(expr: Expr) -> int:
    if expr.op == "root":
        return len(coefficients(expr.args[0]) or ()) - 1
    return int(expr.args[1].value.q) if expr.op == "pow" else 1
