"""Floating-point values of expressions that hold integrals over x."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from analyzer.algebra.calculus import operations, walk
from analyzer.algebra.expr import Expr, X
from analyzer.equilibrium.numerical.arrays import Array, Env, Function, evaluate
from analyzer.equilibrium.numerical.clock import Clock
from analyzer.equilibrium.numerical.multiprecision import Multiprecision
from analyzer.equilibrium.numerical.search import features, summits, zeros
from analyzer.equilibrium.numerical.table import Effort, Source, Table, tabulate

_FORMULA = Effort(samples=16, panels=2, tolerance=1e-15, most=30_000)
_BLACK_BOX = Effort(samples=64, panels=16, tolerance=1e-15, most=6_000)
_SLOW_BLACK_BOX = Effort(samples=4, panels=1, tolerance=1e-13, most=200)
_SLOW_CALL_SECONDS = 3e-4
_ONE_OF_MANY = Effort(samples=8, panels=2, tolerance=1e-14, most=4_000)
_MOST_MENDED = 4000
_EVERY_SCALE = 2.0 ** np.arange(-100, 200, 0.25)


def is_black_box(expr: Expr) -> bool:
    return "python" in operations(expr)


class Floats:
    """Keeps the tables of one analysis. `slack` is the largest estimated relative error of any integral used so far.

    `varying` evaluates the integrals that depend on p or c.
    """

    def __init__(self, clock: Clock, depth: float) -> None:
        self.clock, self.slack, self._depth = clock, 0.0, depth
        self.varying: Callable[[Expr, Env], Array] | None = None
        self._precise = Multiprecision(200)
        self._tables: dict[Expr, Table] = {}

    def value(self, expr: Expr, env: Env) -> Array:
        self.clock.check()
        return evaluate(expr, env, self._integral)

    def number(self, expr: Expr) -> float:
        return float(self.value(expr, {}))

    def admit(self, relative_error: float) -> None:
        self.slack = max(self.slack, relative_error)

    def _integral(self, integral: Expr, env: Env) -> Any:
        if integral.free and self.varying:
            return self.varying(integral, env)
        table = self.table(integral)
        self.admit(table.error / (table.mass or 1))
        return np.float64(table.mass)

    def table(self, integral: Expr, env: Env | None = None, knots: Sequence[float] = ()) -> Table:
        """The table of an `integral` node, at the single values that `env` gives to p and c."""
        if integral in self._tables:
            return self._tables[integral]
        density, _, low, high = integral.args
        alone = _BLACK_BOX if is_black_box(density) else replace(_FORMULA, depth=self._depth)
        source = self.source(density, low, high, env or {})
        if alone is _BLACK_BOX and self._is_slow(source):
            alone = _SLOW_BLACK_BOX
        if knots:
            source = replace(source, cuts=lambda a, b: np.array(knots))
        table = tabulate(source, _ONE_OF_MANY if env else alone, self.clock)
        if not env:
            self._tables[integral] = table
        return table

    def _is_slow(self, source: Source) -> bool:
        left = self.clock.left
        source.function(source.low + np.linspace(0.01, 0.99, 64) * np.clip(source.width, 0, 1))
        return left - self.clock.left > 64 * _SLOW_CALL_SECONDS

    def function(self, expr: Expr, env: Env) -> Function:
        def whole(x: Array) -> Array:
            return self.value(expr, {**env, X: x})

        def in_batches(x: Array) -> Array:
            """A user's function may be slow, so the clock is read often."""
            values, start, batch = [np.empty(0)], 0, 16
            while start < len(x):
                left = self.clock.left
                values.append(whole(x[start : start + batch]))
                start, batch = start + batch, batch if left - self.clock.left > 0.1 else 4 * batch
            return np.concatenate(values)

        return in_batches if is_black_box(expr) else whole

    def source(self, formula: Expr, low: Expr, high: Expr, env: Env) -> Source:
        """`formula` as a function of x between the ends, with the places that need attention."""
        start, end = (float(self.value(edge, env)) for edge in (low, high))
        found = features(formula)
        switches = [switch for switch in found.switches if switch is not X]
        function = self.function(formula, env)
        if start == 0 and end > 0 and not is_black_box(formula):
            function = _mended_near_zero(function, formula, env, min(end, 1.0), self._precise)
        marks = self.marks(found.centres, found.exponents, start, end, env)
        return Source(function, start, end, lambda a, b: self.cuts(switches, a, b, env), marks)

    def cuts(self, switches: Sequence[Expr], low: float, high: float, env: Env) -> Array:
        """The zeros of `switches` between the finite `low` and `high`."""
        if not switches:
            return np.empty(0)
        grid = np.union1d(np.linspace(low, high, 8191), low + _EVERY_SCALE[high - low > _EVERY_SCALE])
        return np.concatenate([zeros(self.function(switch, env), grid) for switch in switches])

    def marks(self, centres: Sequence[Expr], exponents: Sequence[Expr], low: float, high: float, env: Env) -> Array:
        grid = low + _EVERY_SCALE[high - low > _EVERY_SCALE]
        if high < math.inf:
            grid = np.union1d(grid, np.linspace(low, high, 257))
        found = [zeros(self.function(centre, env), grid) for centre in centres if centre is not X]
        found += [summits(self.function(exponent, env), grid, 8) for exponent in exponents]
        return np.concatenate([np.empty(0), *found])


def _mended_near_zero(function: Function, formula: Expr, env: Env, scale: float, precise: Multiprecision) -> Function:
    """`function`, with mpmath taking over near zero if cancellation ruins floats there, as in (1 - cos(x))/x^2."""
    if not any(
        part.op == "pow" and X in part.free and (part.args[1].op != "num" or part.args[1].value < 0)
        for part in walk(formula)
    ):
        return function
    if "integral" in operations(formula):
        return function

    def slow(points: Array) -> Array:
        return np.array([precise.to_float(formula, {**env, X: x}) for x in points])

    def wrong(points: Array, tolerance: float) -> Array:
        exact = slow(points)
        return ~(np.abs(function(points) - exact) <= tolerance * np.abs(exact) + 1e-300) & np.isfinite(exact)

    close = scale * 1.1e-11 * np.array([1, 1 + 1e-13])
    # A formula that is merely steep, such as sin(1/x), is beyond help.
    if not wrong(close[:1], 1e-9).any() or not math.isclose(*slow(close).tolist(), rel_tol=1e-10):
        return function
    probes = scale * 1.1 * 10.0 ** np.arange(-11, 0)
    limit = 5 * probes[wrong(probes, 1e-14)].max(initial=0)

    def mended(x: Array) -> Array:
        values, near = function(x), (x < limit) & (x > 1e-60)
        if near.sum() <= _MOST_MENDED:
            values[near] = slow(x[near])
        return values

    return mended
