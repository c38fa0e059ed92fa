"""Sums of many terms in x, of which only a few vary near any one place: a mixture with many components.

The axis is covered by overlapping cells of every scale. Each cell remembers the terms that are as good as constant on
it as one interval, so an evaluation costs about as much as the terms that are left.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from math import frexp, ldexp

from flint import arb, ctx

from analyzer.algebra.expr import Expr, X, factors, is_plainly_positive
from analyzer.enclosures.arithmetic.ball_functions import Ball
from analyzer.enclosures.arithmetic.evaluator import Box, Env, Evaluator
from analyzer.enclosures.arithmetic.interval import ARB_ZERO, NOTHING_BUT_ZERO, Interval

_FEW = 6
_WORTH_A_CELL = 2  # A cell is made once it is asked for this often, which is about what it costs.
_MOST_LEVELS = 24
_SPARE_BITS = 40


@dataclass(frozen=True)
class _Cell:
    """On `span` the sum is `settled` plus the `active` terms. Changes below `negligible` do not count."""

    span: Interval
    settled: Interval
    active: tuple[Expr, ...]
    negligible: arb


def _is_always_defined(evaluator: Evaluator, expr: Expr) -> bool:
    if not expr.free:
        return evaluator.ball(expr).is_finite()
    if expr.op == "pow" and not (expr.args[1].is_integer and expr.args[1].value > 0):
        restricted: Expr | None = expr.args[0]
    else:
        restricted = expr.args[-1] if expr.op in ("log", "gammaq") else None
    if restricted is not None and not (X in factors(restricted) and is_plainly_positive(restricted / X)):
        return False
    known = expr.op in ("sym", "add", "mul", "pow", "exp", "erfc", "sin", "cos", "log", "gammaq")
    return known and all(_is_always_defined(evaluator, arg) for arg in expr.args)


class LongSum:
    """`ball` and `extension` give the same guarantees as the evaluator's own. It serves one precision."""

    def __init__(self, expr: Expr, evaluator: Evaluator) -> None:
        self.terms, self._evaluator = expr.args, evaluator
        # A settled term is not looked at again, so it must be one that is defined wherever x > 0.
        self._total = {term for term in self.terms if _is_always_defined(evaluator, term)}
        self._cells: dict[tuple[int, int], _Cell] = {}
        self._requests: Counter[tuple[int, int]] = Counter()
        self._rounding = arb(2) ** (6 - ctx.prec)
        self._blur = arb(2) ** (20 - ctx.prec)

    def ball(self, env: Env) -> Ball:
        x = env[X]
        cell = self._cell_around(Interval.of(x)) if type(x) is arb else None
        if cell:
            values = [cell.settled.ball(), *(self._evaluator.ball(term, env) for term in cell.active)]
            # In a deep valley the terms that were set aside may be all there is.
            if values[0].rad() <= self._blur * max(value.abs_upper() for value in values):
                return sum(values, ARB_ZERO)
        return sum((self._evaluator.ball(term, env) for term in self.terms), ARB_ZERO)

    def extension(self, env: Box) -> Interval:
        cell = self._cell_around(env[X])
        if cell:
            values = [cell.settled, *(self._evaluator.extension(term, env) for term in cell.active)]
            total = sum(values, NOTHING_BUT_ZERO)
            if total.sign or cell.settled.high - cell.settled.low <= self._blur * max(v.magnitude for v in values):
                return total
        return sum((self._evaluator.extension(term, env) for term in self.terms), NOTHING_BUT_ZERO)

    def _cell_around(self, x: Interval) -> _Cell | None:
        """Floats choose the cell; exact comparisons confirm that it holds x."""
        low, high = float(x.low), float(x.high)
        if not 1e-280 < low <= high < 1e280:
            return None
        top = frexp(high)[1] - 1
        found = None
        for level in range(top, top - _MOST_LEVELS, -1):
            index = int(ldexp(low, -level))
            if high > ldexp(index + 2, level):
                break
            cell = self._cells.get((level, index))
            if cell is None:
                self._requests[level, index] += 1
                if self._requests[level, index] < _WORTH_A_CELL:
                    break
                cell = self._made(level, index, found)
            if not cell.span.low < x.low <= x.high < cell.span.high:
                break
            found = cell
            if len(cell.active) <= _FEW:
                break
        return found

    def _made(self, level: int, index: int, parent: _Cell | None) -> _Cell:
        span = Interval(arb(ldexp(index, level)), arb(ldexp(index + 2, level)))
        if parent:
            span = span.meet(parent.span)
        box = {X: span}
        ranges = {term: self._evaluator.extension(term, box) for term in (parent.active if parent else self.terms)}
        sizes = {term: values.magnitude for term, values in ranges.items() if values.is_finite}
        negligible = (max(sizes.values(), default=ARB_ZERO) * self._rounding * 2.0**-_SPARE_BITS).upper()
        settled, active = parent.settled if parent else NOTHING_BUT_ZERO, []
        negligible = min(negligible, parent.negligible) if parent and parent.negligible > 0 else negligible
        for term, values in ranges.items():
            steady = term in sizes and values.high - values.low <= negligible + sizes[term] * self._rounding
            if steady and term in self._total:
                settled += values
            else:
                active.append(term)
        self._cells[level, index] = _Cell(span, settled, tuple(active), negligible)
        return self._cells[level, index]
