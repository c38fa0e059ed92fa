"""The factor of an integrand that is in the variable of integration alone: as a rule, the density of the price.

Write the integrand as w(p) g(x, p). On any cell of p where w keeps its sign, the integral lies in the integral of w
times the range of g. What is proved about w is proved once, and serves every x and every integral that shares w.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

from flint import arb

from analyzer.algebra.calculus import operations, substitute
from analyzer.algebra.expr import (
    TWO,
    Expr,
    X,
    add,
    base_and_exponent,
    factors,
    mul,
    node,
    remembered,
    split_factors,
    terms,
)
from analyzer.algebra.polynomials import expand
from analyzer.enclosures.arithmetic.evaluator import Evaluator
from analyzer.enclosures.arithmetic.interval import ENTIRE, INFINITY, NON_NEGATIVE, NOTHING_BUT_ZERO, Interval, down, up
from analyzer.enclosures.asymptotics.bounds import Asymptotics
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.asymptotics.series import S
from analyzer.enclosures.budget import if_proved, precision
from analyzer.enclosures.integrals.primitives import Primitive

_BOUNDED = ("erfc", "gammaq", "betareg", "sin", "cos")  # These need no expansion, so they are left in g.
_MASS_BITS = 40


def split(term: Expr, variable: Expr, fits: Callable[[Expr], bool] = bool) -> tuple[Expr, Expr]:
    """(w, g) with term = w*g, where w has those factors in `variable` alone that `fits` accepts."""
    weight: list[Expr] = []
    rest: list[Expr] = []
    for factor in factors(term):
        for part in _unmerged(factor):
            (weight if part.free == {variable} and part.op not in _BOUNDED and fits(part) else rest).append(part)
    return mul(*weight), mul(*rest)


def gamma_kernel(term: Expr, name: Expr) -> tuple[Expr, Expr, Expr] | None:
    """(r, u, a) with term = r * u^a * exp(-u) wherever the bases of u are positive, and with r free of `name`.

    Gamma and Weibull densities have this form. Factor by factor, its range on a box is far too wide.
    """
    parts = [part for factor in factors(term) for part in _unmerged(factor)]
    decays, powers = ([p for p in parts if name in p.free and (p.op == "exp") == is_exp] for is_exp in (True, False))
    if len(decays) != 1 or len(powers) != 1:
        return None
    u, (base, exponent) = -decays[0].args[0], base_and_exponent(powers[0])
    degrees = dict(map(base_and_exponent, factors(u)))
    if [each for each in degrees if name in each.free] != [base] or (order := exponent / degrees[base]).op != "num":
        return None
    rest = [part for part in parts if name not in part.free]
    rest += [each ** (-degree * order) for each, degree in degrees.items() if each is not base]
    is_plain = order.value > 0 and not any(degree.free for degree in degrees.values())
    return (mul(*rest), u, order) if is_plain else None


def gamma_kernel_range(u: Interval, orders: Interval) -> Interval:
    """The range of u^order * exp(-u) for u > 0. It rises up to u = order, and then falls."""
    order = orders.ball()

    def at(point: arb) -> Interval:
        is_inside = 0 < point < INFINITY
        return Interval.of((order * point.log() - point).exp()) if is_inside else NOTHING_BUT_ZERO

    values = at(u.low).hull(at(u.high))
    return (values if u.high < order or u.low > order else values.hull(at(order))).meet(NON_NEGATIVE)


@remembered
def normal_kernel(term: Expr, name: Expr) -> tuple[Expr, Expr, Expr, Expr] | None:
    """(r, u, b, k) with term = r * u * exp(-k(u + b)^2), for constants b and k > 0, and with `name` a factor of u.

    x times a normal density has this form. Where its scale vanishes, no factor alone is bounded.
    """
    parts = [part for factor in factors(term) for part in _unmerged(factor)]
    for decay in (part for part in parts if part.op == "exp"):
        rate, square = split_factors(-decay.args[0], name)
        z, exponent = base_and_exponent(square)
        moving = [each for each in terms(z) if each.free]
        if exponent is TWO and rate.op == "num" and rate.value > 0 and len(moving) == 1:
            u = moving[0]
            if name in factors(u) and all(factor in parts for factor in factors(u) if factor.free):
                return mul(*[part for part in parts if part is not decay]) / u, u, z - u, rate
    return None


def normal_kernel_range(u: Interval, shifts: Interval, rates: Interval) -> Interval:
    """The range of u * exp(-k(u + b)^2). It is monotone but for the two zeros of 2k u(u + b) - 1."""
    b, k = shifts.ball(), rates.ball()

    def at(point: arb) -> Interval:
        return Interval.of(point * (-k * (point + b) * (point + b)).exp())

    first, last = (at(end) if end.is_finite() else NOTHING_BUT_ZERO for end in (u.low, u.high))
    values = first.hull(last)
    for side in (-1, 1):
        turn = (side * (b * b + 2 / k).sqrt() - b) / 2
        if not (u.high < turn or u.low > turn):
            values = values.hull(at(turn))
    return values


def _unmerged(factor: Expr) -> list[Expr]:
    return [node("exp", (each,)) for each in terms(factor.args[0])] if factor.op == "exp" else [factor]


@remembered
def separated(integrand: Expr, variable: Expr) -> list[tuple[Expr, Expr]]:
    """Pairs (w, g) whose products sum to the integrand. Sums are multiplied out, so that g is bounded more often."""
    groups: dict[Expr, list[Expr]] = {}
    for outer, mixed in (split(term, variable) for term in terms(integrand)):
        for inner, rest in (split(term, variable) for term in terms(expand(mixed))):
            groups.setdefault(outer * inner, []).append(rest)
    return [(weight, add(*rests)) for weight, rests in groups.items()]


def beyond(evaluator: Evaluator, end: Endpoint, start: arb) -> Interval:
    """The values of the variable for s >= start."""
    return evaluator.extension(end.path, {S: Interval(start, INFINITY)})


class Weight:
    """An expression in one variable, which must be analytic inside the ranges that it is asked about."""

    def __init__(self, evaluator: Evaluator, expr: Expr, variable: Expr) -> None:
        self._evaluator, self._expr, self._variable = evaluator, expr, variable
        self._ends: dict[Endpoint, Asymptotics] = {}
        self._tails: dict[tuple[Endpoint, arb], arb | None] = {}
        self._masses: dict[object, Interval] = {}
        self._primitives: dict[tuple[Expr, Expr], Primitive | None] = {}

    def tail(self, end: Endpoint, start: arb) -> arb | None:
        """A bound, perhaps infinite, on the integral of |w| over s >= start; None if no start will give one."""
        if (end, start) not in self._tails:
            self._tails[end, start] = if_proved(lambda: self._tail(end, start))
        return self._tails[end, start]

    def is_integrable(self, end: Endpoint) -> bool:
        bound = self.tail(end, arb(64))
        return bound is not None and bound.is_finite()

    def _tail(self, end: Endpoint, start: arb) -> arb | None:
        near = self._ends.setdefault(end, Asymptotics(self._evaluator, self._expr, end, {}))
        mass = near.mass(start)
        # An expansion bounds the integral of w. That is the integral of |w| only where w keeps its sign.
        values = self._evaluator.extension(self._expr, {self._variable: beyond(self._evaluator, end, start)})
        if not mass.is_finite() or values.low >= 0 or values.high <= 0 or near.sign(start):
            return mass
        return INFINITY if near.eventual_sign() else None

    def mass(self, limits: tuple[Expr, Expr], low: arb, high: arb) -> Interval:
        """The integral from `low` to `high`, which lie within the `limits`. Between those, w must not be negative."""
        key = (limits, Interval(down(low), up(low)).key, Interval(down(high), up(high)).key)
        if key not in self._masses:
            with precision(_MASS_BITS):
                if limits not in self._primitives:
                    self._primitives[limits] = if_proved(lambda: self._primitive(*limits))
                primitive = self._primitives[limits]
                first, last = (
                    primitive.over(Interval(down(end), up(end))) if primitive else ENTIRE for end in (low, high)
                )
                self._masses[key] = last - first
        return self._masses[key]

    def _primitive(self, low: Expr, high: Expr) -> Primitive | None:
        if "integral" in operations(self._expr):
            return None
        return Primitive(self._evaluator, substitute(self._expr, {self._variable: X}), low, high)


weight_of = lru_cache(maxsize=128)(Weight)
