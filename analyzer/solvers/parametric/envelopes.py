"""Power-law bounds near an end of a support that hold on a closed box of parameters.

An asymptotic expansion must rank x against x^k, so it fails on a box that holds k = 1. These bounds need no ranking.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from flint import arb

from analyzer.algebra.calculus import at, derivative, transform
from analyzer.algebra.expr import INF, Expr, X, exp, log, mul, remembered, split_factors, terms
from analyzer.algebra.polynomials import collect, distribute, expand
from analyzer.enclosures.arithmetic import interval_functions
from analyzer.enclosures.arithmetic.interval import ARB_ONE, ARB_ZERO, INFINITY, NOTHING_BUT_ZERO, Interval
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.balls import interval_extension
from analyzer.errors import CannotEnclose

Env = Mapping[Expr, Interval]  # The range of each free symbol.
_ONE = Interval(ARB_ONE, ARB_ONE)
_LOG_RATE = arb(1) / 32


def separated(expr: Expr) -> Expr:
    """(a*x)^k as a^k * x^k, so that powers of x can cancel. For x > 0, a real power of a*x has a > 0."""

    def rule(part: Expr) -> Expr:
        if part.op == "pow" and part.args[0].op == "mul":
            scale, rest = split_factors(part.args[0], X)
            if rest is X:
                return mul(scale ** part.args[1], X ** part.args[1])
        return part

    return transform(expr, rule)


def mass_near(expr: Expr, end: Endpoint, reach: arb, env: Env) -> arb:
    """An upper bound, perhaps infinite, on the integral of |expr| near `end`.

    That is within the exact distance `reach` of a finite end, or beyond ±`reach` at an infinite one.
    """
    if not (reach > 0 and reach.is_finite()):
        return INFINITY
    try:
        found = _Envelopes(reach, end.is_infinite, env).of(_seen_from(expr, end))
    except CannotEnclose:
        return INFINITY
    decay = -found.rate - _ONE if end.is_infinite else _ONE - found.rate
    return (found.size * Interval(reach, reach) / decay).high if decay.low > 0 else INFINITY


@remembered
def _seen_from(expr: Expr, end: Endpoint) -> Expr:
    """`expr` with x as the distance from a finite end, or as the distance toward an infinite one."""
    return separated(at(expr, (X if end.point is INF else -X) if end.is_infinite else end.point + end.side * X))


def has_finite_mass(expr: Expr, end: Endpoint, env: Env) -> bool:
    """True only if `expr` is integrable near `end` for every point of the box."""
    reaches = (arb(2) ** (bits if end.is_infinite else -bits) for bits in (4, 12, 30))
    return any(mass_near(expr, end, reach, env).is_finite() for reach in reaches)


@dataclass(frozen=True)
class _Envelope:
    """At each t >= 1, the absolute value is s * t^r for some s in `size` and r in `rate`."""

    size: Interval
    rate: Interval = NOTHING_BUT_ZERO

    def __mul__(self, other: _Envelope) -> _Envelope:
        return _Envelope(self.size * other.size, self.rate + other.rate)


class _Envelopes:
    """For x = reach*t if `outward`, and x = reach/t otherwise."""

    def __init__(self, reach: arb, outward: bool, env: Env) -> None:
        self.direction = _ONE if outward else -_ONE
        self.edge = {**env, X: Interval(reach, reach)}
        self.zone = {**env, X: Interval(reach, INFINITY) if outward else Interval(ARB_ZERO, reach)}

    def of(self, expr: Expr) -> _Envelope:
        if expr is X:
            return _Envelope(self.edge[X], self.direction)
        bounded = _Envelope(abs(interval_extension(expr, self.zone)))
        if X not in expr.free:
            return bounded
        if expr.op == "mul":
            return self._product(expr.args)
        if expr.op == "pow":
            return self._power(*expr.args)
        if expr.op == "exp":
            return self._exp(expr.args[0], bounded)
        if bounded.size.is_finite and bounded.size.low > 0:
            return bounded
        if expr.op == "add":
            return self._sum(expr.args)
        if expr.op == "log":
            inner = self.of(expr.args[0])  # log t <= t^r / r for every r > 0.
            size = abs(interval_functions.log(inner.size)) + abs(inner.rate) / Interval(_LOG_RATE, _LOG_RATE)
            return _Envelope(Interval(ARB_ZERO, size.high), Interval(ARB_ZERO, _LOG_RATE))
        return bounded

    def _product(self, parts: tuple[Expr, ...]) -> _Envelope:
        product = _Envelope(_ONE)
        for part in parts:
            product *= self.of(part)
        return product

    def _power(self, base: Expr, exponent: Expr) -> _Envelope:
        if X in exponent.free:
            return self._exp(exponent * log(base), _Envelope(abs(interval_extension(base**exponent, self.zone))))
        inner, power = self.of(base), interval_extension(exponent, self.zone)
        if not inner.size.high > 0:
            raise CannotEnclose("a base vanishes")
        return _Envelope(interval_functions.power(inner.size, power), inner.rate * power)

    def _exp(self, exponent: Expr, bounded: _Envelope) -> _Envelope:
        slope = distribute(X, derivative(exponent))
        rate = self.direction * interval_extension(slope, self.zone).meet(
            interval_extension(collect(expand(slope)), self.zone)
        )
        if not rate.high <= 0 and exponent.op == "add":
            return self._product(tuple(exp(term) for term in terms(exponent)))
        if not rate.high <= 0 and bounded.size.is_finite:
            return bounded
        return _Envelope(interval_functions.exp(interval_extension(exponent, self.edge)), rate)

    def _sum(self, parts: tuple[Expr, ...]) -> _Envelope:
        found = [self.of(part) for part in parts]
        most = sum((each.size for each in found), NOTHING_BUT_ZERO).high
        fastest = max(each.rate.high for each in found)
        leader = max(found, key=lambda each: (each.size.low > 0, each.rate.low))
        # The rate keeps a real low end: a divisor with the rate [inf, inf] would make any size count as zero.
        rate = Interval(leader.rate.low, fastest)
        values = [interval_extension(part, self.zone) for part in parts]
        if all(value.low >= 0 for value in values) or all(value.high <= 0 for value in values):
            return _Envelope(Interval(leader.size.low, most), rate)
        rest = [each for each in found if each is not leader]
        least = (leader.size - sum((each.size for each in rest), NOTHING_BUT_ZERO)).low
        stays_ahead = least > 0 and all(each.rate.high <= leader.rate.low for each in rest)
        return _Envelope(Interval(least if stays_ahead else ARB_ZERO, most), rate)
