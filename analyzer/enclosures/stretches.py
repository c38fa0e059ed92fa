"""Cut the range of an integral into a regular middle and, at each singular or infinite end, a stretch in s.

With x = end ± exp(-s) or x = ±exp(s), powers and logarithms become analytic in s and decay exponentially, so a few
panels of doubling width reach any precision.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from flint import acb, arb, ctx

from analyzer.algebra.calculus import rebuild, substitute
from analyzer.algebra.expr import ONE, ZERO, Expr, add, exp, log, mul, num, symbol
from analyzer.algebra.polynomials import coefficients
from analyzer.enclosures.balls import ball, extent
from analyzer.enclosures.constants import is_zero
from analyzer.enclosures.expansions import End
from analyzer.enclosures.germs import S
from analyzer.enclosures.interval import UNIT, Interval, down, up
from analyzer.enclosures.tape import BINDERS

_T = symbol("_t")


@dataclass(frozen=True)
class Stretch:
    """The integral of `integrand` in S from `start` to infinity is that of the original between there and `end`."""

    end: End
    integrand: Expr
    start: Any

    def extra_bits(self, s: Any) -> int:
        """Near a finite end, a difference such as exp(x) - 1 loses bits in proportion to s."""
        return 0 if self.end.is_infinite else 32 * int(min(float(s) / 10, ctx.prec / 8))


def layout(integrand: Expr, ends: tuple[End, End], env: Mapping[Expr, Any]) -> tuple[Any, Any, list[Stretch]]:
    """The balls between which the middle runs, and the stretches beyond them."""
    points = [ball(end.point) for end in ends]
    finite = [abs(point) for point in points if point.is_finite()]
    width = points[1] - points[0] if len(finite) == 2 else UNIT
    stretches = []
    for i, end in enumerate(ends):
        if end.is_infinite:
            start = (max([UNIT, *(size.upper() for size in finite)]).log().upper() + 1).mid()
        elif _is_regular(integrand, end, width, env):
            continue
        else:
            start = max(UNIT, (1.5 - width.log()).upper())
        stretches.append(Stretch(end, in_log_variable(integrand, end), start))
        points[i] = ball(end.path, {S: start})
    return points[0], points[1], stretches


def _is_regular(integrand: Expr, end: End, width: Any, env: Mapping[Expr, Any]) -> bool:
    reach = arb(0, (min(UNIT, width.upper()) * arb(2) ** -24).upper())
    return bool(ball(integrand, {**env, end.variable: acb(ball(end.point) + reach, reach)}).is_finite())


def in_log_variable(integrand: Expr, end: End) -> Expr:
    """integrand * |dx/ds|, with powers of exp(s) taken out of every base and logarithm. Each step is an identity."""
    return _Rewriter(end).plain(integrand) * (exp(S) if end.is_infinite else exp(-S))


class _Rewriter:
    def __init__(self, end: End) -> None:
        self.end = end
        self.done: dict[Expr, Expr] = {end.variable: end.path}

    def plain(self, expr: Expr) -> Expr:
        if self.end.variable not in expr.free:
            return expr
        if expr not in self.done:
            if expr.op == "log":
                rate, rest = self.factored(expr.args[0])
                self.done[expr] = rate * S + log(rest)
            elif expr.op == "pow" and not (expr.args[1].is_integer and expr.args[1].value > 0):
                rate, rest = self.factored(expr.args[0])
                exponent = self.plain(expr.args[1])
                self.done[expr] = exp(rate * exponent * S) * rest**exponent
            elif expr.op in BINDERS:
                self.done[expr] = substitute(expr, {self.end.variable: self.end.path})
            else:
                self.done[expr] = rebuild(expr, [self.plain(arg) for arg in expr.args])
        return self.done[expr]

    def factored(self, expr: Expr) -> tuple[Expr, Expr]:
        """(b, g) with expr = exp(b*s) * g, where g usually has a finite, nonzero limit."""
        end = self.end
        if end.variable not in expr.free:
            return ZERO, expr
        if expr is end.variable and end.is_infinite:
            return ONE, num(-end.side)
        if not end.is_infinite and expr.op in ("add", "sym") and coefficients(expr, end.variable):
            shifted = coefficients(substitute(expr, {end.variable: end.point + end.side * _T}), _T) or []
            return self._dominant([(num(-k), weight) for k, weight in enumerate(shifted) if not is_zero(weight)])
        if expr.op == "add":
            return self._dominant([self.factored(term) for term in expr.args])
        if expr.op == "mul":
            parts = [self.factored(factor) for factor in expr.args]
            return add(*[rate for rate, _ in parts]), mul(*[rest for _, rest in parts])
        if expr.op == "pow" and end.variable not in expr.args[1].free:
            rate, rest = self.factored(expr.args[0])
            return rate * expr.args[1], rest ** expr.args[1]
        return ZERO, self.plain(expr)

    @staticmethod
    def _dominant(parts: list[tuple[Expr, Expr]]) -> tuple[Expr, Expr]:
        top = max((rate for rate, _ in parts if not rate.free), key=lambda rate: float(ball(rate)), default=ZERO)
        return top, add(*[exp((rate - top) * S) * rest for rate, rest in parts])


def position(stretch: Stretch, x: Interval) -> Interval:
    """The values of s over the points of `x`: infinite at or beyond the end, and very negative far from it."""
    end = stretch.end
    distance = (x if end.side < 0 else -x) if end.is_infinite else x - extent(end.point)
    if not end.is_infinite and end.side < 0:
        distance = -distance
    logs = [size.log() if size > 0 else arb.neg_inf() for size in (distance.low, distance.high)]
    scale = Interval(down(logs[0]), up(logs[1]))
    return scale if end.is_infinite else -scale
