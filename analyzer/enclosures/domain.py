"""Reasoning that holds for every value of some further variables, each in an open range."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from analyzer.algebra.calculus import substitute
from analyzer.algebra.expr import INF, MINUS_INF, ONE, ZERO, Expr, X, base_and_exponent, factors, symbol
from analyzer.algebra.polynomials import coefficients, collect, expand
from analyzer.enclosures import constants
from analyzer.enclosures.arithmetic.interval import FRACTIONS, NON_NEGATIVE, Interval, down, up
from analyzer.enclosures.asymptotics.endpoints import Neighbourhood
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.balls import ball, interval_extension
from analyzer.enclosures.boxes import Least, least
from analyzer.enclosures.roots.positivity import negative_point, point_inside
from analyzer.enclosures.roots.sign_runs import SignRun
from analyzer.enclosures.roots.zeros import settled_chart
from analyzer.enclosures.signs import is_never_negative, strict_sign
from analyzer.errors import CannotEnclose


class Straddle(Exception):
    """An answer changes within the range of `variable`. Cut the range at `points` and ask again."""

    def __init__(self, variable: Expr, points: list[Expr], negative_somewhere: bool) -> None:
        self.variable, self.points, self.negative_somewhere = variable, points, negative_somewhere


@dataclass(frozen=True)
class Range:
    variable: Expr
    low: Expr
    high: Expr


@dataclass(frozen=True)
class Domain:
    """The ends of a range may depend on the variables before it. With no ranges, everything is a constant."""

    ranges: tuple[Range, ...] = ()

    def within(self, variable: Expr, low: Expr, high: Expr) -> Domain:
        return replace(self, ranges=(*self.ranges, Range(variable, low, high)))

    @property
    def box(self) -> dict[Expr, Interval]:
        box: dict[Expr, Interval] = {}
        for part in self.ranges:
            box[part.variable] = self._span(part.low, part.high, box)
        return box

    @staticmethod
    def _span(low: Expr, high: Expr, box: dict[Expr, Interval]) -> Interval:
        return Interval(
            ball(low) if low is MINUS_INF else interval_extension(low, box).low, interval_extension(high, box).high
        )

    def sample(self) -> dict[Expr, Expr]:
        """A rational point of the domain."""
        point: dict[Expr, Expr] = {}
        for part in self.ranges:
            point[part.variable] = point_inside(substitute(part.low, point), substitute(part.high, point))
        return point

    def sign(self, expr: Expr) -> int:
        """The sign all over the domain. Raises Straddle if it changes, and CannotEnclose if it is not settled."""
        if not expr.free:
            return constants.proved(constants.sign(expr), "the sign of {}", expr)
        count = max(i for i, part in enumerate(self.ranges) if part.variable in expr.free)
        last = self.ranges[count]
        if len(expr.free) == 1 and not (last.low.free or last.high.free):
            chart = settled_chart(substitute(expr, {last.variable: X}), last.low, last.high)
            runs = chart.runs if chart.is_complete else None
        else:
            outer = replace(self, ranges=self.ranges[:count])
            runs = outer.runs(substitute(expr, {last.variable: X}), last.low, last.high)
        if runs is None or runs[0].sign is None:
            raise CannotEnclose(f"cannot decide the sign of {expr}")
        if len(runs) > 1:
            raise Straddle(last.variable, [run.high for run in runs[:-1]], any(run.sign == -1 for run in runs))
        return runs[0].sign

    def known_sign(self, expr: Expr) -> int | None:
        """`sign` if it is the same all over, else None."""
        try:
            return self.sign(expr)
        except (Straddle, CannotEnclose):
            return None

    def compare(self, left: Expr, right: Expr) -> int:
        if INF in (left, right) or MINUS_INF in (left, right) or not (left.free or right.free):
            return constants.proved(constants.compare(left, right), "whether {} is above {}", left, right)
        return self.sign(left - right)

    def limit(self, expr: Expr, end: Endpoint) -> Expr | None:
        return Neighbourhood(expr, end, self.box, self.known_sign if self.ranges else None).limit()

    def runs(self, expr: Expr, low: Expr, high: Expr) -> tuple[SignRun, ...]:
        """The complete sign chart in x of an expression that is analytic on (low, high)."""
        if X not in expr.free:
            return (SignRun(low, high, self.sign(expr)),)
        if expr.free == {X} and not (low.free or high.free):
            chart = settled_chart(expr, low, high)
            if chart.is_complete:
                return chart.runs
        elif (runs := self._moving_runs(expr, low, high)) is not None:
            return runs
        raise CannotEnclose(f"cannot find all the places where {expr} changes sign")

    def _moving_runs(self, expr: Expr, low: Expr, high: Expr) -> tuple[SignRun, ...] | None:
        if side := strict_sign(expr, self.within(X, low, high).box):
            return (SignRun(low, high, side),)
        line = coefficients(expr)
        if line is not None and len(line) == 2 and (slope := self.sign(line[1])):
            zero = expand(-line[0] / line[1])
            if self.compare(zero, low) <= 0 or self.compare(zero, high) >= 0:
                return (SignRun(low, high, slope if self.compare(zero, low) <= 0 else -slope),)
            return SignRun(low, zero, -slope, zero_at_high=True), SignRun(zero, high, slope)
        if line is not None and expr.free == {X} and (chart := settled_chart(expr, MINUS_INF, INF)).is_complete:
            return self._clipped(chart.runs, low, high)
        if constants.is_zero(expr):
            return (SignRun(low, high, 0),)
        if expr.op == "mul":
            signs = [self.runs(factor, low, high) for factor in expr.args]
            varying = [runs for runs in signs if len(runs) > 1]
            if len(varying) < 2:
                side = 1
                for runs in signs:
                    side *= 1 if len(runs) > 1 else runs[0].sign or 0
                shape = varying[0] if varying else (SignRun(low, high, 1),)
                return tuple(SignRun(run.low, run.high, side * (run.sign or 0), run.zero_at_high) for run in shape)
        for side in (1, -1):
            if self.least(side * expr, low, high, lambda found: found.lower > 0 or found.upper <= 0).lower > 0:
                return (SignRun(low, high, side),)
        return None

    def _clipped(self, runs: tuple[SignRun, ...], low: Expr, high: Expr) -> tuple[SignRun, ...]:
        kept = [run for run in runs if self.compare(run.high, low) > 0 and self.compare(run.low, high) < 0]
        kept[0] = replace(kept[0], low=low)
        kept[-1] = replace(kept[-1], high=high, zero_at_high=False)
        return tuple(kept)

    def flattened(self, expr: Expr, low: Expr, high: Expr) -> tuple[Expr, dict[Expr, Interval], Expr]:
        """`expr` on low < x < high as a function on a box, that box, and x there."""
        ranges, x, box = [*self.ranges, Range(X, low, high)], X, {}
        for index in range(len(ranges) - 1, -1, -1):
            part = ranges[index]
            if not (part.low.free or part.high.free):
                box[part.variable] = self._span(part.low, part.high, {})
                continue
            share = symbol(f"_share{index}")
            box[share] = NON_NEGATIVE if part.high is INF or part.low is MINUS_INF else FRACTIONS
            length = ONE if part.high is INF else part.high - part.low
            place = part.high - share if part.low is MINUS_INF else part.low + share * length
            expr, x = (substitute(item, {part.variable: place}) for item in (expr, x))
        return expr, box, x

    def least(self, expr: Expr, low: Expr, high: Expr, enough: Callable[[Least], bool]) -> Least:
        flat, box, _ = self.flattened(expr, low, high)
        ranges = [part for part in (*self.ranges, Range(X, low, high)) if part.variable in box]
        inner = {part.variable: Interval(up(ball(part.low)), down(ball(part.high))) for part in ranges}
        return least(flat, box, enough, inner)

    def negative_point(self, expr: Expr, low: Expr, high: Expr) -> str | None:
        """Words for a place with low < x < high where `expr` is negative, or None if there provably is none."""
        if expr.free <= {X} and not (low.free or high.free):
            dip = negative_point(expr, low, high)
            return None if dip is None else f"x = {float(ball(dip)):.12g}"
        box = self.within(X, low, high).box
        doubtful = [factor for factor in factors(collect(expr)) if not is_never_negative(factor, box)]
        if all(self._is_positive_line(factor, low, high) for factor in doubtful):
            return None
        with suppress(CannotEnclose):
            polynomial = expr.free == {X} and coefficients(expr) is not None
            if polynomial and all(run.sign != -1 for run in self.runs(expr, low, high)):
                return None
        flat, box, x = self.flattened(expr, low, high)
        for form in (flat, collect(expand(flat))):
            if is_never_negative(form, box):
                return None
        found = self.least(expr, low, high, lambda found: found.lower >= 0 or found.upper < 0)
        if found.upper < 0:
            point = {**{name: side.ball().mid() for name, side in box.items()}, **found.place}
            named = {X: x, **{part.variable: part.variable for part in self.ranges if part.variable in point}}
            return ", ".join(f"{name} = {float(ball(value, point)):.12g}" for name, value in named.items())
        if found.lower >= 0:
            return None
        raise CannotEnclose(f"cannot prove that {expr} is nowhere negative")

    def _is_positive_line(self, factor: Expr, low: Expr, high: Expr) -> bool:
        """A line is not negative if it is not at either end."""
        base = base_and_exponent(factor)[0]
        line = coefficients(base)
        if line is None or len(line) > 2 or low is MINUS_INF:
            return False
        rise = line[1] if len(line) == 2 else ZERO
        ends = [line[0] + rise * low, rise if high is INF else line[0] + rise * high]
        return all(self.known_sign(expand(end)) in (0, 1) for end in ends)
