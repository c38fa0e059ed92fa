"""The quantile table of a typed formula.

A grid alone would miss a needle or a short block. Such a feature lies where some inner part of the formula is zero
or turns, so those places are found first and the grid is crowded around them.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from analyzer.algebra.calculus import transform
from analyzer.algebra.expr import TRUE, ZERO, C, Expr, P, X, add, factors, less, node, piecewise
from analyzer.floats import Floats
from analyzer.floats.evaluation import ArrayFunction
from analyzer.floats.features import features
from analyzer.floats.search import maximise
from analyzer.floats.tabulation import distinct
from analyzer.laws.kinds import Formula, FormulaKind
from analyzer.laws.sampling.quantiles import NEAREST_RELATIVE, Quantiles, from_cdf, from_density, starting_knots

_INPUTS = (X, P, C)
_MOST_FEATURES = 256
_SCALES = 2.0 ** np.arange(-40, 40, 1 / 16)


class FormulaTabulator:
    """`knots` are places to look that the formula does not show."""

    def __init__(self, law: Formula, knots: Floats | None = None) -> None:
        self._kind, self._knots = law.kind, np.empty(0) if knots is None else knots
        formula = transform(law.formula, _without_noise) if law.kind is FormulaKind.DENSITY else law.formula
        self._function = ArrayFunction(1 - formula if law.kind is FormulaKind.SURVIVAL else formula, _INPUTS)
        self._ends = [ArrayFunction(end, (P, C)) for end in (law.low, law.high)]
        found = features(law.formula)
        inner = dict.fromkeys((*found.switches, *found.centres, *found.waves))
        parts = [part for part in inner if X in part.free and part is not X and _may_turn(part)]
        self._lines = [ArrayFunction(part, _INPUTS) for part in parts if _is_linear(part)]
        self._curves = [ArrayFunction(part, _INPUTS) for part in parts if not _is_linear(part)]

    def __call__(self, price: float, cost: float) -> Quantiles | None:
        """The table at this price and cost, or None if the formula has no mass there."""
        low, high = (float(end(price, cost)) for end in self._ends)
        if not low < high:
            return None
        with np.errstate(all="ignore"):
            landmarks = self._landmarks(low, high, price, cost)
            knots = starting_knots(low, high, landmarks, self._knots)
            if self._kind is FormulaKind.DENSITY:
                return from_density(lambda x: self._function.log(x, price, cost), knots, landmarks)
            return from_cdf(lambda x: self._function(x, price, cost), knots)

    def _landmarks(self, low: float, high: float, price: float, cost: float) -> Floats:
        exact = np.array([end for end in (low, 0.0, high) if np.isfinite(end)])
        found = [_zero_of_line(line, price, cost) for line in self._lines]
        if self._curves:
            grid = starting_knots(low, high, exact[:0], np.append(_SCALES, -_SCALES), evenly=2048)
            found += [x for curve in self._curves for x in _zeros_and_turns(curve, grid, price, cost)]
        # Two landmarks that differ by rounding are one, and an end of the support is the one to keep.
        return distinct(np.array([x for x in found if low < x < high]), exact, 4 * NEAREST_RELATIVE)


def _without_noise(part: Expr) -> Expr:
    """A sum that has cancelled to rounding error counts as 0, lest (exp(-x) - 1 + x)/x^2 seem to have a pole."""
    may_cancel = part.op == "add" and any(
        first.op == "num" and first.value < 0 for first, *_ in map(factors, part.args)
    )
    if not may_cancel or X not in part.free or _is_linear(part):
        return part
    noise = add(*[node("abs", (term,)) for term in part.args]) / 2**50
    return piecewise([(ZERO, less(node("abs", (part,)), noise)), (part, TRUE)])


def _may_turn(part: Expr) -> bool:
    """False for a multiple of a power, whose features are those of its base."""
    varying = [arg for arg in part.args if X in arg.free]
    if part.op == "mul" and len(varying) == 1:
        return varying[0].op != "pow" or X in varying[0].args[1].free
    return part.op != "pow" or X in part.args[1].free


def _is_linear(part: Expr) -> bool:
    varying = [arg for arg in part.args if X in arg.free]
    return part is X or (
        (part.op == "add" or (part.op == "mul" and len(varying) == 1)) and all(map(_is_linear, varying))
    )


def _zero_of_line(line: Callable[..., Floats], price: float, cost: float) -> float:
    at_zero, far_out = line(np.array([0.0, 2.0**200]), price, cost)
    return float(-at_zero / ((far_out - at_zero) / 2.0**200))


def _zeros_and_turns(curve: Callable[..., Floats], grid: Floats, price: float, cost: float) -> Floats:
    """Where `curve` crosses zero or turns, as far as `grid` shows; those at everyday scales first."""
    values = curve(grid, price, cost)
    steps = np.diff(values)
    crossings = np.flatnonzero((values[:-1] * values[1:] <= 0) & (steps != 0))
    moving = np.flatnonzero(steps)
    turns = np.flatnonzero(np.sign(steps[moving[:-1]]) * np.sign(steps[moving[1:]]) < 0)
    lefts = grid[np.concatenate([crossings, moving[turns]])]
    rights = grid[np.concatenate([crossings, moving[turns + 1]]) + 1]
    # 0 asks for the least absolute value, 1 for the least value and -1 for the greatest.
    aims = np.concatenate([np.zeros(len(crossings)), np.sign(steps[moving[turns + 1]])])
    chosen = np.argsort(np.abs(np.log(np.abs(lefts) + np.abs(rights))), kind="stable")[:_MOST_FEATURES]

    def closeness(x: Floats) -> Floats:
        values, aim = curve(x, price, cost), np.repeat(aims[chosen], len(x) // len(chosen))
        return -np.where(aim, aim * values, np.abs(values))

    return maximise(closeness, lefts[chosen], rights[chosen], rounds=13)[0]
