"""Asymptotic expansions with a proved remainder, in a variable s that grows without bound.

A *scale* is s^k * exp(a1*M1 + a2*M2 + ...), where each M is a scale that tends to infinity. Any two can be ordered.
An *expansion* is a sum of exact multiples of scales, plus an interval times a scale. It holds for every s >= start.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cmp_to_key

from flint import arb

from analyzer.algebra.calculus import derivative
from analyzer.algebra.expr import ONE, ZERO, Expr, add, base_and_exponent, exp, factors, split_factors, symbol, terms
from analyzer.algebra.polynomials import expand
from analyzer.enclosures.arithmetic.evaluator import Box, Evaluator
from analyzer.enclosures.arithmetic.interval import ARB_ONE, ARB_ZERO, INFINITY, NOTHING_BUT_ZERO, Interval
from analyzer.enclosures.arithmetic.points import between
from analyzer.enclosures.budget import check_time
from analyzer.errors import CannotEnclose

S = symbol("_s")
Term = tuple[Expr, Expr]
Rest = tuple[Expr, Interval]
Sign = Callable[[Expr], int | None]


class Divergent(CannotEnclose):
    """An integral is proved to be infinite."""


@dataclass(frozen=True)
class Expansion:
    """`terms` are (scale, coefficient), largest first. The scale of `rest` is no larger than any of theirs."""

    terms: tuple[Term, ...] = ()
    rest: Rest | None = None

    @property
    def scale(self) -> Expr | None:
        return self.terms[0][0] if self.terms else self.rest[0] if self.rest else None

    @property
    def leading(self) -> Expr | None:
        """The exact limit of the expansion over its scale, if it has one."""
        return self.terms[0][1] if self.terms and not (self.rest and self.rest[0] is self.scale) else None


def scale_parts(scale: Expr) -> tuple[Expr, Expr]:
    """(k, E) with scale = s^k * exp(E)."""
    degree = exponent = ZERO
    for factor in factors(scale):
        if factor.op == "exp":
            exponent = factor.args[0]
        elif factor is not ONE:
            degree = base_and_exponent(factor)[1]
    return degree, exponent


def scale_power(scale: Expr, power: Expr) -> Expr:
    degree, exponent = scale_parts(scale)
    return S ** expand(degree * power) * exp(expand(exponent * power))


def as_terms(expr: Expr) -> list[Term]:
    """A sum of multiples of scales, term by term."""
    return [split_factors(term, S)[::-1] for term in terms(expand(expr)) if term is not ZERO]


@dataclass(frozen=True)
class Memory:
    """What is known of scales whatever the start and the order."""

    growth: dict[Expr, int] = field(default_factory=lambda: {ONE: 0})
    slopes: dict[Expr, Expansion] = field(default_factory=dict)
    ratios: dict[tuple[Expr, Expr], Expr] = field(default_factory=dict)


class ExpansionArithmetic:
    """Arithmetic on expansions, keeping at most `order` terms, for all values of the other symbols in `env`.

    With `start` None the expansions hold eventually: scales and exact terms are true, and an interval is true up to an
    error that tends to zero, so only its strict sign may be used.
    """

    def __init__(
        self, evaluator: Evaluator, start: arb | None, order: int, env: Box, sign: Sign, memory: Memory
    ) -> None:
        self.evaluator, self.start, self.order, self.env, self.sign = evaluator, start, order, env, sign
        self._early = start is not None and not start >= 1
        self._growth, self._slopes, self._ratios = memory.growth, memory.slopes, memory.ratios
        self._peaks: dict[Expr, Interval] = {}

    def growth(self, scale: Expr) -> int:
        """1, 0 or -1 as the scale tends to infinity, is 1, or tends to zero."""
        if scale not in self._growth:
            degree, exponent = scale_parts(scale)
            inner = self._merged(as_terms(exponent))
            if (growth := self.sign(inner[0][1] if inner else degree)) is None:
                raise CannotEnclose("cannot decide how fast the density decays")
            self._growth[scale] = growth
        return self._growth[scale]

    def compare(self, left: Expr, right: Expr) -> int:
        return 0 if left is right else self.growth(self._ratio(left, right))

    def _ratio(self, top: Expr, bottom: Expr) -> Expr:
        if (top, bottom) not in self._ratios:
            self._ratios[top, bottom] = ONE if top is bottom else top / bottom
        return self._ratios[top, bottom]

    def _merged(self, parts: Iterable[Term]) -> list[Term]:
        merged: list[tuple[Expr, list[Expr]]] = []
        rank = cmp_to_key(self.compare)
        for scale, coefficient in sorted(parts, key=lambda term: rank(term[0]), reverse=True):
            if merged and not self.compare(merged[-1][0], scale):
                merged[-1][1].append(coefficient)
            else:
                merged.append((scale, [coefficient]))
        totals = ((scale, add(*group)) for scale, group in merged)
        return [(scale, total) for scale, total in totals if self._counts(total)]

    def _counts(self, coefficient: Expr) -> bool:
        if coefficient.op == "num":
            return coefficient is not ZERO
        check_time()  # Expanding a long coefficient is slow, and one expansion can have many.
        if self.size(coefficient).sign:
            return True
        if coefficient.free:  # One value that is not zero spares the algebra.
            point = {name: between(side.low, side.high) for name, side in self.env.items()}
            if self.evaluator.ball(coefficient, point) != 0:
                return True
        return not self.evaluator.exact.is_zero(coefficient)

    def size(self, coefficient: Expr) -> Interval:
        return self.evaluator.extension(coefficient, self.env)

    def values(self, scale: Expr) -> Interval:
        """The range of a scale over s >= start."""
        growth = self.growth(self._positive(scale))
        if growth > 0:
            small = self.values(self._ratio(ONE, scale))
            return Interval(small.reciprocal().low if small.high > 0 else ARB_ZERO, INFINITY)
        if growth == 0 or self.start is None:
            return NOTHING_BUT_ZERO if growth else Interval(ARB_ONE, ARB_ONE)
        if scale not in self._peaks:
            falls = self.relative(self.log_slope(scale)).high <= 0
            peak = (
                self.evaluator.extension(scale, {**self.env, S: Interval(self.start, self.start)}).high
                if falls
                else INFINITY
            )
            self._peaks[scale] = Interval(ARB_ZERO, peak)
        return self._peaks[scale]

    def _positive(self, scale: Expr) -> Expr:
        """Powers of s are positive and finite only from some positive start."""
        if self._early and scale_parts(scale)[0] is not ZERO:
            raise CannotEnclose("an expansion does not hold this far from the end")
        return scale

    def log_slope(self, scale: Expr) -> Expansion:
        if scale not in self._slopes:
            degree, exponent = scale_parts(scale)
            self._slopes[scale] = Expansion(tuple(self._merged(as_terms(degree / S + derivative(exponent, S)))))
        return self._slopes[scale]

    def collected(self, parts: Iterable[Term] = (), rests: Iterable[Rest] = ()) -> Expansion:
        """The sum of exact terms and remainders, with the terms beyond `order` moved into the remainder."""
        check_time()
        kept, loose = self._merged(parts), list(rests)
        for scale, _ in (*kept, *loose) if self._early else ():
            self._positive(scale)
        if len(kept) <= self.order and not loose:
            return Expansion(tuple(kept))
        top = max((scale for scale, _ in [*loose, *kept[self.order :]]), key=cmp_to_key(self.compare))
        orders = [self.compare(scale, top) for scale, _ in kept[: self.order]]
        count = sum(order >= 0 for order in orders)
        if 0 in orders:
            top = kept[count - 1][0]
        loose += [(scale, self.size(coefficient)) for scale, coefficient in kept[count:]]
        return Expansion(tuple(kept[:count]), (top, self._over(loose, top)))

    def _over(self, parts: Iterable[Rest], top: Expr) -> Interval:
        return sum((size * self.values(self._ratio(scale, top)) for scale, size in parts), NOTHING_BUT_ZERO)

    def _loosened(self, series: Expansion) -> list[Rest]:
        loose = [(scale, self.size(coefficient)) for scale, coefficient in series.terms]
        return [*loose, series.rest] if series.rest else loose

    def relative(self, series: Expansion) -> Interval:
        """The range of the expansion divided by its scale."""
        return self._over(self._loosened(series), series.scale or ONE)

    def range(self, series: Expansion) -> Interval:
        if series.scale is None:
            return NOTHING_BUT_ZERO
        return self.relative(series) * self.values(series.scale)

    def sign_of(self, series: Expansion) -> int:
        """The strict sign, or 0 if none is proved."""
        if self.start is None and series.leading is not None:
            return self.sign(series.leading) or 0
        return self.relative(series).sign

    def constant(self, value: Expr) -> Expansion:
        return self.collected([(ONE, value)])

    def sum(self, parts: Iterable[Expansion]) -> Expansion:
        parts = list(parts)
        return self.collected(
            (term for part in parts for term in part.terms), (part.rest for part in parts if part.rest)
        )

    def times(self, left: Expansion, right: Expansion) -> Expansion:
        if left.rest is None and left.terms == ((ONE, ONE),):
            return right
        exact = [(a * b, x * y) for a, x in left.terms for b, y in right.terms]
        rests = []
        if left.rest and right.scale:
            rests.append((left.rest[0] * right.scale, left.rest[1] * self.relative(right)))
        if right.rest and left.terms:
            rests.append((right.rest[0] * left.terms[0][0], right.rest[1] * self.relative(Expansion(left.terms))))
        return self.collected(exact, rests)

    def scaled(self, series: Expansion, scale: Expr, coefficient: Expr = ONE) -> Expansion:
        return self.times(series, Expansion(((scale, coefficient),)))

    def integral(self, series: Expansion) -> Expansion:
        """The integral of the expansion from s to infinity."""
        if series.scale is not None and self.growth(series.scale * S) >= 0:
            if self.sign_of(series):
                raise Divergent("the integral is infinite")
            raise CannotEnclose("cannot tell whether an integral converges")
        exact: list[Term] = []
        pending = list(series.terms)
        while pending and len(exact) < self.order:
            scale, coefficient = pending[0]
            primitive, slope = self._primitive_scale(scale)
            if len(slope.terms) > 1 and self.order <= 2:
                break
            # By parts: the derivative of `primitive` is the scale times slope.leading, plus smaller terms.
            weight = coefficient / slope.terms[0][1]
            exact.append((primitive, -weight))
            pending = self._merged([*pending[1:], *((scale * m, -weight * a) for m, a in slope.terms[1:])])
        rests = []
        for scale, size in self._loosened(Expansion(tuple(pending), series.rest)):
            primitive, slope = self._primitive_scale(scale)
            rate = -self.relative(slope)
            rests.append((primitive, size * (rate.reciprocal() if rate.low > 0 else Interval(ARB_ZERO, INFINITY))))
        return self.collected(exact, rests)

    def _primitive_scale(self, scale: Expr) -> tuple[Expr, Expansion]:
        """A scale n that tends to zero, and the expansion n'/scale, which tends to a negative constant."""
        pace = self.log_slope(scale).terms[0][0]
        primitive = scale / pace
        return primitive, Expansion(tuple((m / pace, a) for m, a in self.log_slope(primitive).terms))
