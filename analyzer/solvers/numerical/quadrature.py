"""Integrals to many digits by mpmath, along the panels that the floating-point table found."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache, partial
from itertools import islice

import numpy as np
from flint import arb
from mpmath import mpf
from mpmath.calculus.optimization import Secant

from analyzer.algebra.expr import Expr, X
from analyzer.enclosures.budget import precision
from analyzer.floats import OutOfReach
from analyzer.floats.features import features
from analyzer.floats.multiprecision import Multiprecision
from analyzer.floats.search import extrapolate
from analyzer.solvers.numerical.evaluator import Clock, FloatEvaluator

GUARD_DIGITS = 18
_ORDERS_PER_DIGIT = (0.2, 0.3, 0.45, 0.68, 1.0, 1.5)
_OSCILLATING_PANELS = 600
_MOST_CUTS = 2000


def _parts(ball: arb) -> tuple[int, int]:
    mantissa, exponent = ball.mid().man_exp()
    return int(mantissa), int(exponent)


def to_ball(value: mpf) -> arb:
    """An mpmath number as an arb."""
    negative, mantissa, exponent, _ = value._mpf_
    return arb((int(-mantissa if negative else mantissa), int(exponent)))


@lru_cache(maxsize=32)
def _gauss(order: int, bits: int) -> list[list[tuple[int, int]]]:
    """Gauss-Legendre nodes and weights on [0, 1], each as a mantissa and an exponent."""
    with precision(bits + 20):
        pairs = [arb.legendre_p_root(order, k, weight=True) for k in range(order)]
        halves = [((1 + node) / 2, weight / 2) for node, weight in pairs]
        return [[_parts(value) for value in pair] for pair in halves]


class Quadrature(Multiprecision):
    """Evaluates expressions with integrals to about `digits` digits, with an estimated `relative_error`."""

    def __init__(self, evaluator: FloatEvaluator, digits: int, clock: Clock) -> None:
        super().__init__(digits + GUARD_DIGITS)
        self.evaluator, self.digits, self.clock = evaluator, digits, clock
        self.relative_error = 10.0**-digits
        self._antiderivatives: dict[Expr, RunningIntegral] = {}
        self._rules: dict[int, list[list[mpf]]] = {}

    def integral(self, node: Expr) -> mpf:
        return self.antiderivative(node).total()

    def antiderivative(self, node: Expr) -> RunningIntegral:
        if node not in self._antiderivatives:
            self._antiderivatives[node] = RunningIntegral(self, node)
        return self._antiderivatives[node]

    def rule(self, level: int) -> list[list[mpf]]:
        if level not in self._rules:
            order = math.ceil(self.digits * _ORDERS_PER_DIGIT[level]) + level
            self._rules[level] = [[self.ctx.mpf(part) for part in pair] for pair in _gauss(order, self.ctx.prec)]
        return self._rules[level]

    def polish(self, place: float, switches: Iterable[Expr]) -> mpf:
        """The zero of one of `switches` that the float `place` stands for."""
        ends = [self.ctx.mpf(place * (1 + side)) for side in (-1e-10, 1e-10)]
        for function in (partial(self.at, switch) for switch in switches):
            with suppress(OutOfReach):
                if function(ends[0]) * function(ends[1]) < 0:
                    return self.solve(function, *ends)[0]
        raise OutOfReach("a breakpoint is known in floating point only")

    def at(self, expr: Expr, x: mpf) -> mpf:
        return self.value(expr, {X: x})

    def solve(self, function: Callable[[mpf], mpf], a: mpf, b: mpf) -> tuple[mpf, float]:
        """A zero by the secant method from two close points, and the size of the last step."""
        for point, _ in islice(Secant(self.ctx, function, (a, b)), 12 + self.digits):
            a, b = b, point
            if abs(b - a) < abs(b) * self.ctx.mpf(10) ** -(self.digits + 3):
                break
        return b, float(abs(b - a))


class RunningIntegral:
    """The integral of a density from the low end of an `integral` node up to any point."""

    def __init__(self, quadrature: Quadrature, node: Expr) -> None:
        self._mp, self._ctx, self._density = quadrature, quadrature.ctx, node.args[0]
        self._table = table = quadrature.evaluator.table(node)
        self._unit = self._ctx.exp(table.log_unit)  # Sums are kept in the table's unit, where errors fit floats.
        self._size = table.mass or 1.0
        self._tolerance = self._size * 10.0 ** -(quadrature.digits + 1)
        low, high = (quadrature.value(end) for end in node.args[2:])
        edges = table.panels.edges[: _OSCILLATING_PANELS if table.oscillates else None]
        edges = np.append(edges[:: 1 if len(edges) < 200 else 6], edges[-1])
        places = table.cuts[table.cuts <= edges[-1]]
        if len(places) > _MOST_CUTS:
            raise OutOfReach("there are too many breakpoints for mpmath")
        inner = places[(places > float(low) * (1 + 1e-12)) & (places < float(high) * (1 - 1e-12))]
        switches = features(self._density).switches
        self._cuts = {low, high, *[quadrature.polish(float(place), switches) for place in inner]}
        for place in places:
            edges = edges[np.abs(edges - place) > 1e-9 * (place or table.panels.edges[table.panels.areas.argmax() + 1])]
        self._edges = sorted({*map(self._ctx.mpf, edges.tolist()), *self._cuts} - {self._ctx.inf})
        if len(places) and high < self._ctx.inf and float(high) > places[-1] * (1 + 1e-12):
            self._edges.pop()  # The density has died away long before this end.
        self._edges = self._edges if table.mass else [low]
        self._sums = [self._ctx.zero]
        self._samples: list[tuple[mpf, mpf]] = []
        self._level, self._error = 1, 0.0

    def upto(self, x: mpf) -> mpf:
        return self._unit * self._upto(x)

    def _upto(self, x: mpf) -> mpf:
        x = x if self._table.is_extrapolated else min(x, self._edges[-1])
        index = bisect_right(self._edges, x) - 1
        if index < 0:
            return self._ctx.zero
        while len(self._sums) <= index:
            low, high = self._edges[len(self._sums) - 1 : len(self._sums) + 1]
            self._sums.append(self._sums[-1] + self._panel(low, high, self._samples))
        rest = self._panel(self._edges[index], x, []) if x > self._edges[index] else 0
        self._mp.relative_error = max(self._mp.relative_error, self._error / self._size)
        return self._sums[index] + rest

    def total(self) -> mpf:
        low, reach = self._edges[0], self._edges[-1] - self._edges[0]
        total, error = self._upto(self._edges[-1]), 0.0
        if self._table.oscillates:
            total, error = extrapolate(self._faded(reach))
        elif self._table.is_extrapolated:
            total, error = extrapolate([self._upto(low + reach / 4**k) for k in range(14, -1, -1)])
        if abs(total - self._table.mass) > 1e3 * self._table.error + 1e-9 * self._size:
            raise OutOfReach("two methods disagree about an integral")
        self._mp.relative_error = max(self._mp.relative_error, (self._error + float(error)) / self._size)
        return self._unit * total

    def _faded(self, reach: mpf) -> list[mpf]:
        """Integrals that fade out smoothly at growing distances. flint's erfc is twenty times as fast as mpmath's."""
        sums = []
        with precision(self._ctx.prec):
            samples = [(to_ball(x - self._edges[0]), to_ball(mass)) for x, mass in self._samples]
            steepness = (self._mp.digits * arb(10).log()).sqrt()
            for k in range(-20, 1):
                self._mp.clock.check()
                end = to_ball(reach) * arb(2) ** (k / 4)
                rate = 2 * steepness / end
                total = sum((mass * (rate * x - steepness).erfc() for x, mass in samples if x < end), arb(0)) / 2
                sums.append(self._ctx.mpf(_parts(total)))
        return sums

    def _panel(self, low: mpf, high: mpf, samples: list[tuple[mpf, mpf]], depth: int = 0) -> mpf:
        """Raise the order until two rules agree; failing that, halve the panel."""
        before, scale = None, (high - low) / self._unit
        for level in range(max(self._level - 1, 0), len(_ORDERS_PER_DIGIT)):
            self._mp.clock.check()
            points = [(low + (high - low) * node, weight * scale) for node, weight in self._mp.rule(level)]
            masses = [(x, weight * self._mp.at(self._density, x)) for x, weight in points]
            total = self._ctx.fsum(mass for _, mass in masses)
            if before is not None and abs(total - before[0]) <= self._tolerance:
                settled = level <= self._level and abs(total - before[0]) < self._tolerance / 1e3
                self._level = max(1, level - settled)
                self._error += float(abs(total - before[0])) / 10
                samples += before[1] if self._table.oscillates else []
                return total
            before = total, masses
        self._level, middle = 3, (low + high) / 2
        if depth >= 2 and (low in self._cuts or high in self._cuts):
            cut, other = (low, high) if low in self._cuts else (high, low)
            total = self._towards(cut, other)
            samples.append((middle, total))
            return total
        if depth > 40:
            raise OutOfReach("an integral does not converge")
        return self._panel(low, middle, samples, depth + 1) + self._panel(middle, high, samples, depth + 1)

    def _towards(self, cut: mpf, other: mpf) -> mpf:
        """Approach a singular end by halving steps, and extrapolate."""
        sums = [self._ctx.zero]
        for _ in range(8 + self._mp.digits):
            nearer = (cut + other) / 2
            sums.append(sums[-1] + self._panel(min(nearer, other), max(nearer, other), []))
            other = nearer
            total, error = extrapolate(sums) if len(sums) > 6 else (None, math.inf)
            if error < self._tolerance:
                break
        self._error += float(error)
        return total
