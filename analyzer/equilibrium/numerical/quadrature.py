"""Integrals to many digits by mpmath, along the panels that the floating-point table found."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from flint import arb

from analyzer.algebra.expr import Expr, X
from analyzer.enclosures.limits import precision
from analyzer.equilibrium.numerical.clock import Clock, OutOfReach
from analyzer.equilibrium.numerical.floats import Floats
from analyzer.equilibrium.numerical.multiprecision import Multiprecision
from analyzer.equilibrium.numerical.search import features, limit

GUARD_DIGITS = 18
_ORDERS_PER_DIGIT = (0.2, 0.3, 0.45, 0.68, 1.0, 1.5)
_WAVE_PANELS = 600
_MOST_CUTS = 2000


def _parts(ball: Any) -> tuple[int, int]:
    mantissa, exponent = ball.mid().man_exp()
    return int(mantissa), int(exponent)


def to_ball(value: Any) -> Any:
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
    """Evaluates expressions with integrals to about `digits` digits. `slack` estimates their relative error."""

    def __init__(self, floats: Floats, digits: int, clock: Clock) -> None:
        super().__init__(digits + GUARD_DIGITS)
        self.floats, self.digits, self.clock = floats, digits, clock
        self.slack = 10.0**-digits
        self._primitives: dict[Expr, Primitive] = {}
        self._rules: dict[int, list[list[Any]]] = {}

    def integral(self, node: Expr) -> Any:
        return self.primitive(node).total()

    def primitive(self, node: Expr) -> Primitive:
        if node not in self._primitives:
            self._primitives[node] = Primitive(self, node)
        return self._primitives[node]

    def rule(self, level: int) -> list[list[Any]]:
        if level not in self._rules:
            order = math.ceil(self.digits * _ORDERS_PER_DIGIT[level]) + level
            self._rules[level] = [[self.ctx.mpf(part) for part in pair] for pair in _gauss(order, self.ctx.prec)]
        return self._rules[level]

    def sharpen(self, place: float, switches: Iterable[Expr]) -> Any:
        """The zero of one of `switches` that the float `place` stands for."""
        for switch in switches:
            ends = [self.ctx.mpf(place * (1 + side)) for side in (-1e-10, 1e-10)]
            try:
                values = [self.value(switch, {X: end}) for end in ends]
            except OutOfReach:
                continue
            if values[0] * values[1] < 0:
                return self.solve(lambda x, switch=switch: self.value(switch, {X: x}), *ends)[0]
        raise OutOfReach("a breakpoint is known in floating point only")

    def solve(self, function: Any, a: Any, b: Any) -> tuple[Any, float]:
        """A zero by the secant method from two close points, and the size of the last step."""
        at_a, at_b = function(a), function(b)
        for _ in range(12 + self.digits):
            if at_a == at_b or abs(b - a) < abs(b) * self.ctx.mpf(10) ** -(self.digits + 3):
                break
            a, b, at_a = b, b - at_b * (b - a) / (at_b - at_a), at_b
            at_b = function(b)
            if not at_b:
                return b, 0.0
        return b, float(abs(b - a))


class Primitive:
    """The integral of a density from the low end of an `integral` node up to any point."""

    def __init__(self, quadrature: Quadrature, node: Expr) -> None:
        self._mp, self._ctx, self._density = quadrature, quadrature.ctx, node.args[0]
        self._table = table = quadrature.floats.table(node)
        self._size = table.mass or 1.0
        self._tolerance = self._size * 10.0 ** -(quadrature.digits + 1)
        low, high = (quadrature.value(end) for end in node.args[2:])
        edges = table.panels.edges[: _WAVE_PANELS if table.waves else None]
        edges = np.append(edges[:: 1 if len(edges) < 200 else 6], edges[-1])
        places = table.cuts[table.cuts <= edges[-1]]
        if len(places) > _MOST_CUTS:
            raise OutOfReach("there are too many breakpoints for mpmath")
        inner = places[(places > float(low) * (1 + 1e-12)) & (places < float(high) * (1 - 1e-12))]
        switches = features(self._density).switches
        self._cuts = {low, high, *[quadrature.sharpen(float(place), switches) for place in inner]}
        for place in places:
            edges = edges[np.abs(edges - place) > 1e-9 * (place or table.panels.edges[table.panels.areas.argmax() + 1])]
        self._edges = sorted({*map(self._ctx.mpf, edges.tolist()), *self._cuts} - {self._ctx.inf})
        if len(places) and high < self._ctx.inf and float(high) > places[-1] * (1 + 1e-12):
            self._edges.pop()  # The density has died away long before this end.
        self._edges = self._edges if table.mass else [low]
        self._sums = [self._ctx.zero]
        self._samples: list[tuple[Any, Any]] = []
        self._level, self._error = 1, 0.0

    def upto(self, x: Any) -> Any:
        x = min(x, self._edges[-1]) if self._table.tail_start is None else x
        index = bisect_right(self._edges, x) - 1
        if index < 0:
            return self._ctx.zero
        while len(self._sums) <= index:
            low, high = self._edges[len(self._sums) - 1 : len(self._sums) + 1]
            self._sums.append(self._sums[-1] + self._panel(low, high, self._samples))
        rest = self._panel(self._edges[index], x, []) if x > self._edges[index] else 0
        self._mp.slack = max(self._mp.slack, self._error / self._size)
        return self._sums[index] + rest

    def total(self) -> Any:
        low, reach = self._edges[0], self._edges[-1] - self._edges[0]
        total, error = self.upto(self._edges[-1]), 0.0
        if self._table.waves:
            total, error = limit(self._faded(reach))
        elif self._table.tail_start is not None:
            total, error = limit([self.upto(low + reach / 4**k) for k in range(14, -1, -1)])
        if abs(total - self._table.mass) > 1e3 * self._table.error + 1e-9 * self._size:
            raise OutOfReach("two methods disagree about an integral")
        self._mp.slack = max(self._mp.slack, (self._error + float(error)) / self._size)
        return total

    def _faded(self, reach: Any) -> list[Any]:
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

    def _panel(self, low: Any, high: Any, samples: list[tuple[Any, Any]], depth: int = 0) -> Any:
        """Raise the order until two rules agree; failing that, halve the panel."""
        before = None
        for level in range(max(self._level - 1, 0), len(_ORDERS_PER_DIGIT)):
            self._mp.clock.check()
            points = [(low + (high - low) * node, weight * (high - low)) for node, weight in self._mp.rule(level)]
            masses = [(x, weight * self._mp.value(self._density, {X: x})) for x, weight in points]
            total = self._ctx.fsum(mass for _, mass in masses)
            if before is not None and abs(total - before[0]) <= self._tolerance:
                settled = level <= self._level and abs(total - before[0]) < self._tolerance / 1e3
                self._level = max(1, level - settled)
                self._error += float(abs(total - before[0])) / 10
                samples += before[1] if self._table.waves else []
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

    def _towards(self, cut: Any, other: Any) -> Any:
        """Approach a singular end by halving steps, and extrapolate."""
        sums = [self._ctx.zero]
        for _ in range(8 + self._mp.digits):
            nearer = (cut + other) / 2
            sums.append(sums[-1] + self._panel(min(nearer, other), max(nearer, other), []))
            other = nearer
            total, error = limit(sums) if len(sums) > 6 else (None, math.inf)
            if error < self._tolerance:
                break
        self._error += float(error)
        return total
