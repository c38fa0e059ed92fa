"""Floating-point values of expressions that hold integrals over x, within a time limit."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from time import monotonic
from typing import TypeAlias

import numpy as np

from analyzer.algebra.calculus import operations
from analyzer.algebra.expr import Expr, X
from analyzer.floats import Floats, Function, OutOfReach
from analyzer.floats.cancellation import (
    accurate_near_zero,
    cancellation_error,
    defined_despite_rounding,
    has_division,
    has_sum_of_functions,
)
from analyzer.floats.evaluation import Argument, ArrayFunction, is_quick_in_mpmath, outermost
from analyzer.floats.extended import Extended
from analyzer.floats.features import features
from analyzer.floats.multiprecision import Multiprecision
from analyzer.floats.search import local_maxima, zeros
from analyzer.laws.kinds import FormulaKind
from analyzer.solvers.numerical.density import DensityTable, Effort, Integrand, tabulate_density

Env: TypeAlias = Mapping[Expr, Floats | float]

_FORMULA = Effort(samples=16, panels=2, tolerance=1e-15, most=30_000)
_BLACK_BOX = Effort(samples=64, panels=16, tolerance=1e-15, most=6_000)
_SLOW_BLACK_BOX = Effort(samples=4, panels=1, tolerance=1e-13, most=200)
_SLOW_CALL_SECONDS = 3e-4
_ONE_OF_MANY = Effort(samples=8, panels=2, tolerance=1e-14, most=4_000)
_EVERY_SCALE = 2.0 ** np.arange(-100, 200, 0.25)


class Clock:
    """Refinement stops at half of `seconds`, so that what is left can finish with the accuracy reached by then."""

    def __init__(self, seconds: float) -> None:
        self._start, self._seconds = monotonic(), seconds

    @property
    def left(self) -> float:
        return self._start + self._seconds - monotonic()

    def is_hurried(self) -> bool:
        """Whether refinement must stop. Raises OutOfReach if no time at all is left."""
        self.check()
        return self.left < self._seconds / 2

    def check(self) -> None:
        if self.left < 0:
            raise OutOfReach(f"the numerical method did not finish in {self._seconds:.0f} s")

    def lift(self) -> None:
        """End the limit, for later calls on a finished result."""
        self._start = float("inf")


def is_black_box(expr: Expr) -> bool:
    return "python" in operations(expr)


def _suits_mpmath(expr: Expr) -> bool:
    return operations(expr).isdisjoint(("integral", "python"))


class FloatEvaluator:
    """Evaluates expressions that hold integrals, and keeps the tables of one analysis.

    `relative_error` is the largest estimate for any integral used so far. `varying` evaluates the integrals that depend
    on p or c.
    """

    def __init__(self, clock: Clock, depth: float) -> None:
        self.clock, self.relative_error, self._depth = clock, 0.0, depth
        self.varying: Callable[[Expr, Env], Argument] | None = None
        self._precise = Multiprecision(200)
        self._tables: dict[Expr, DensityTable] = {}
        self._compiled = cache(self._compile)

    def value(self, expr: Expr, env: Env) -> Floats:
        function, arguments = self._prepared(expr, env)
        return function(*arguments)

    def extended(self, expr: Expr, env: Env) -> Extended:
        function, arguments = self._prepared(expr, env)
        return function.extended(*arguments)

    def _prepared(self, expr: Expr, env: Env) -> tuple[ArrayFunction, list[Argument]]:
        self.clock.check()
        function, known = self._compiled(expr, tuple(env))
        parts = [self._integral(part, env) if value is None else value for part, value in known.items()]
        return function, [*env.values(), *parts]

    def _compile(self, expr: Expr, names: tuple[Expr, ...]) -> tuple[ArrayFunction, dict[Expr, float | None]]:
        """The function, and its further inputs: integrals, and constant sums, which mpmath saves from cancelling."""

        def is_constant_sum(part: Expr) -> bool:
            is_sum = part.op == "add" and not part.free and is_quick_in_mpmath(part)
            return is_sum and 1e-300 < abs(self._precise.value_or_nan(part, {})) < 1e300

        parts = outermost(expr, is_constant_sum)
        known = {part: float(self._precise.value(part)) if part.op == "add" else None for part in parts}
        return ArrayFunction(expr, (*names, *known)), known

    def number(self, expr: Expr) -> float:
        return float(self.value(expr, {}))

    def record_error(self, relative_error: float) -> None:
        self.relative_error = max(self.relative_error, relative_error)

    def _integral(self, integral: Expr, env: Env) -> Argument:
        if integral.args[1] is not X:
            raise OutOfReach("floating point has no formula for this law's tail")
        if integral.free and self.varying:
            return self.varying(integral, env)
        table = self.table(integral)
        self.record_error(table.error / (table.mass or 1))
        return Extended.of(table.mass, natural=table.log_unit) if table.log_unit else table.mass

    def table(self, integral: Expr, env: Env | None = None, knots: Sequence[float] = ()) -> DensityTable:
        """The table of an `integral` node, at the single values that `env` gives to p and c."""
        if integral in self._tables:
            return self._tables[integral]
        density, _, low, high = integral.args
        alone = _BLACK_BOX if is_black_box(density) else replace(_FORMULA, depth=self._depth)
        integrand = self.integrand(density, low, high, env or {}, FormulaKind.DENSITY)
        if alone is _BLACK_BOX and self._is_slow(integrand):
            alone = _SLOW_BLACK_BOX
        if knots:
            integrand = replace(integrand, cuts=lambda a, b: np.array(knots))
        table = tabulate_density(integrand, _ONE_OF_MANY if env else alone, self.clock.is_hurried)
        if not env:
            self._tables[integral] = table
        return table

    def _is_slow(self, integrand: Integrand) -> bool:
        left = self.clock.left
        integrand.function(integrand.low + np.linspace(0.01, 0.99, 64) * np.clip(integrand.width, 0, 1))
        return left - self.clock.left > 64 * _SLOW_CALL_SECONDS

    def function(self, expr: Expr, env: Env, log_unit: int = 0) -> Function:
        """`expr` as a function of x, in units of exp(`log_unit`)."""

        def whole(x: Floats) -> Floats:
            if log_unit:
                return self.extended(expr, {**env, X: x}).floats(natural=log_unit)
            return self.value(expr, {**env, X: x})

        def in_batches(x: Floats) -> Floats:
            """A user's function may be slow, so the clock is read often."""
            values, start, batch = [np.empty(0)], 0, 16
            while start < len(x):
                left = self.clock.left
                values.append(whole(x[start : start + batch]))
                start, batch = start + batch, batch if left - self.clock.left > 0.1 else 4 * batch
            return np.concatenate(values)

        return in_batches if is_black_box(expr) else whole

    def integrand(self, formula: Expr, low: Expr, high: Expr, env: Env, kind: FormulaKind | None) -> Integrand:
        """`formula` as a function of x between the ends, with the places that need attention.

        `kind` is None for a family's own formula, which is written so as not to cancel.
        """
        start, end = (float(self.value(edge, env)) for edge in (low, high))
        found = features(formula)
        switches = [switch for switch in found.switches if switch is not X]

        def in_units(log_unit: int) -> Function:
            function, slow = self.function(formula, env, log_unit), partial(self._by_mpmath, formula, env, log_unit)
            if end <= start or not _suits_mpmath(formula):
                return function
            if start == 0 and has_division(formula):
                function = accurate_near_zero(function, slow, min(end, 1.0))
            if kind and is_quick_in_mpmath(formula):
                function = defined_despite_rounding(function, slow)
            if env or kind is None or not (is_quick_in_mpmath(formula) and has_sum_of_functions(formula)):
                return function
            return slow if cancellation_error(function, slow, start, end, kind is FormulaKind.DENSITY) else function

        return Integrand(
            function=in_units(0),
            in_units=in_units,
            log_abs=lambda x: self.extended(formula, {**env, X: x}).log_abs(),
            low=start,
            high=end,
            cuts=lambda a, b: self.cuts(switches, a, b, env),
            needles=self.needles(found.centres, found.exponents, start, end, env),
            is_noise=lambda x: _suits_mpmath(formula) and bool(self._by_mpmath(formula, env, 0, x)[0] > 0),
        )

    def record_cancellation(self, formula: Expr, low: Expr, high: Expr, env: Env, kind: FormulaKind) -> None:
        """A law that varies with p or c is too slow for mpmath, so what cancels in it at `env` costs digits instead."""
        start, end = (max(float(self.value(edge, env)), 0.0) for edge in (low, high))
        if start < end and is_quick_in_mpmath(formula) and has_sum_of_functions(formula):
            function, slow = self.function(formula, env), partial(self._by_mpmath, formula, env, 0)
            self.record_error(10 * cancellation_error(function, slow, start, end, kind is FormulaKind.DENSITY))

    def _by_mpmath(self, formula: Expr, env: Env, log_unit: int, points: Floats) -> Floats:
        fixed, unit = {name: float(value) for name, value in env.items()}, self._precise.ctx.exp(log_unit)
        values = np.empty(len(points))
        for i, x in enumerate(points.tolist()):
            self.clock.check()
            values[i] = self._precise.value_or_nan(formula, {**fixed, X: x}) / unit
        return values

    def cuts(self, switches: Sequence[Expr], low: float, high: float, env: Env) -> Floats:
        """The zeros of `switches` between the finite `low` and `high`."""
        if not switches:
            return np.empty(0)
        grid = np.union1d(np.linspace(low, high, 8191), low + _EVERY_SCALE[high - low > _EVERY_SCALE])
        return np.concatenate([zeros(self.function(switch, env), grid) for switch in switches])

    def needles(self, centres: Sequence[Expr], exponents: Sequence[Expr], low: float, high: float, env: Env) -> Floats:
        grid = low + _EVERY_SCALE[high - low > _EVERY_SCALE]
        if high < math.inf:
            grid = np.union1d(grid, np.linspace(low, high, 257))
        found = [zeros(self.function(centre, env), grid) for centre in centres if centre is not X]
        found += [local_maxima(self.function(exponent, env), grid, 8) for exponent in exponents]
        return np.concatenate([np.empty(0), *found])
