"""Thousands of points of a family, in floats. They suggest signs, branches and borders, and prove nothing."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from analyzer.algebra.calculus import substitute
from analyzer.algebra.expr import INF, MINUS_INF, ZERO, Expr, X, num
from analyzer.floats import Floats, Mask
from analyzer.floats.evaluation import ArrayFunction, outermost

Labels = NDArray[np.int64]
# Only closed forms hold these, so the evaluator lacks them.
_FROM_SCIPY: dict[str, Callable[..., Floats]] = {
    "erfcinv": special.erfcinv,
    "lambertw_lower": lambda u: np.where((u < 0) & (u >= -np.exp(-1)), special.lambertw(u, -1).real, np.nan),
}
_DRAWS, _POINTS, _PAIRS = 120_000, 2400, 900
_HALVINGS, _NODES, _REACH = 18, 64, 14
_ROUND_VALUES = (0.0, 0.25, 0.5, 0.75, 1.0, 1.0, 2.0, 3.0, 4.0)
# Each parameter is drawn from one of these ranges, evenly in its logarithm.
_RANGES = np.log([(0.25, 4), (0.25, 4), (0.25, 4), (0.03, 30), (0.03, 30), (0.005, 300), (1, 1e4)])


@lru_cache(maxsize=1024)
def _compiled(expr: Expr) -> tuple[ArrayFunction, list[Expr]]:
    """With its inputs: the names, and the parts that the evaluator is not to compute."""
    inputs = outermost(expr, lambda part: part.op in ("sym", "param", *_FROM_SCIPY))
    return ArrayFunction(expr, inputs, uses_mpmath=False), inputs


class RegimeSample:
    """An array of values for each name. The last axis runs over the points."""

    def __init__(self, columns: Mapping[Expr, Floats]) -> None:
        self.columns = dict(columns)
        self._shape = np.broadcast_shapes(*[column.shape for column in self.columns.values()])
        self._values: dict[Expr, Floats] = {}

    def __len__(self) -> int:
        return self._shape[-1]

    def __getitem__(self, chosen: Mask | Labels | slice) -> RegimeSample:
        return RegimeSample({name: column[..., chosen] for name, column in self.columns.items()})

    def __or__(self, columns: Mapping[Expr, Floats]) -> RegimeSample:
        return RegimeSample({**self.columns, **columns})

    def __call__(self, expr: Expr) -> Floats:
        """The values of `expr`; nan where it has none, and on a grid if it holds an integral."""
        if expr not in self._values:
            with np.errstate(all="ignore"):
                self._values[expr] = np.broadcast_to(self._evaluated(expr), self._shape)
        return self._values[expr]

    def _evaluated(self, expr: Expr) -> Floats | float:
        if expr in self.columns:
            return self.columns[expr]
        if expr.op in _FROM_SCIPY:
            return _FROM_SCIPY[expr.op](*map(self, expr.args))
        function, inputs = _compiled(expr)
        if expr not in inputs:
            return function(*[self.columns[part] if part in self.columns else self(part) for part in inputs])
        if len(self._shape) > 1 or expr.op not in ("integral", "primitive"):
            return np.nan
        integrand, first, second, high = expr.args
        return self._integral(integrand, *((first, second) if expr.op == "integral" else (X, first)), high)

    def _integral(self, integrand: Expr, variable: Expr, low: Expr, high: Expr) -> Floats:
        """By the trapezoid rule in the steps of `between`. It may miss a narrow peak."""
        if low is MINUS_INF:
            middle = ZERO if high is INF else high
            left = self._integral(substitute(integrand, {variable: -variable}), variable, -middle, INF)
            return left + self._integral(integrand, variable, middle, high)
        grid, start = self.between(low, high, _NODES, variable), self(low)
        gone = grid(variable) - start
        stretch = gone if high is INF else np.nan_to_num(gone * (1 - gone / self(high - low)))
        return np.asarray((stretch * grid(integrand)).sum(axis=0) * 2 * _REACH / (_NODES - 1))

    def thinned(self, count: int = 400) -> RegimeSample:
        """About `count` of the points, evenly spaced."""
        return self[:: max(len(self) // count, 1)]

    def sign(self, expr: Expr) -> int | None:
        """The sign that `expr` has wherever it has one."""
        values = self(expr)
        return bool((values > 0).any()) - bool((values < 0).any()) or None

    def holds(self, conditions: Iterable[Expr]) -> Mask:
        """Where all the comparisons hold."""
        found = np.ones(self._shape, dtype=bool)
        for condition in conditions:
            gap = self(condition.args[1] - condition.args[0])
            found &= gap > 0 if condition.op == "lt" else gap >= 0
        return found

    def point(self, index: int) -> dict[Expr, Expr]:
        return {
            name: num(Fraction(repr(float(column[index]))))
            for name, column in self.columns.items()
            if np.isfinite(column[index])
        }

    def between(self, low: Expr, high: Expr, count: int = 5, variable: Expr = X) -> RegimeSample:
        """With a first axis on which `variable` rises from `low` to `high`, in steps that shrink toward the ends."""
        steps = np.exp(np.linspace(-1, 1, count) * min(count / 3, _REACH))[:, np.newaxis]
        return self | {variable: self(low) + (steps if high is INF else steps / (1 + steps) * (self(high - low)))}

    def root(self, falling: Expr, low: Expr, high: Expr) -> Floats:
        """A place between the ends where `falling` passes from positive to negative."""
        below, above = self(low) + 1e-200, np.minimum(self(high), 1e200)
        for _ in range(62):
            middle = np.sqrt(below) * np.sqrt(above)
            is_before = (self | {X: middle})(falling) > 0
            below, above = np.where(is_before, middle, below), np.where(is_before, above, middle)
        return below


def drawn(names: Mapping[Expr, bool], conditions: Iterable[Expr], decades: Sequence[int]) -> RegimeSample:
    """Points that meet the conditions, the most ordinary first. `names` says of each whether it may be negative.

    Some values lie around each of the powers of ten `decades`, and some anywhere between those and their inverses.
    """
    rng, columns = np.random.default_rng(0), {}
    reach = max(map(abs, decades), default=0) + 2
    extra = [(decade - 1.5, decade + 1.5) for decade in decades] + [(-reach, reach)] * bool(decades)
    ranges = np.vstack([_RANGES, np.log(10) * np.reshape(extra, (-1, 2))])
    for name, is_signed in names.items():
        size = np.exp(rng.uniform(*ranges[rng.integers(len(ranges), size=_DRAWS)].T))
        columns[name] = size * np.where(is_signed & (rng.random(_DRAWS) < 0.3), -1, 1)
    conditions = list(conditions)
    sample = RegimeSample(columns)
    sample = sample[sample.holds(conditions)]
    if 1 < len(sample) < _POINTS:  # A narrow domain is filled in from the few points that fell into it.
        first, second = rng.integers(len(sample), size=(2, 4 * _POINTS))
        sample = _on_lines(sample[first], sample[second], rng.uniform(-0.5, 1.5, 4 * _POINTS) + 1e-3)
        sample = sample[sample.holds(conditions)]
    sample = sample[:_POINTS]
    return sample[np.argsort(np.max([np.abs(np.log(np.abs(column))) for column in sample.columns.values()], axis=0))]


def round_points(names: Iterable[Expr]) -> RegimeSample:
    """Points at which borders often cross. Floats hold these values exactly, so they can tell a point on a border."""
    rng = np.random.default_rng(0)
    return RegimeSample({name: rng.choice(_ROUND_VALUES, _POINTS) for name in names})


def _on_lines(start: RegimeSample, stop: RegimeSample, shares: Floats) -> RegimeSample:
    return RegimeSample(
        {name: column + shares * (stop.columns[name] - column) for name, column in start.columns.items()}
    )


def joined(*samples: RegimeSample) -> RegimeSample:
    return RegimeSample({name: np.concatenate([each.columns[name] for each in samples]) for name in samples[0].columns})


def beside_borders(
    sample: RegimeSample, ordinary: int, label: Callable[[RegimeSample], Labels], seed: int
) -> tuple[RegimeSample, RegimeSample]:
    """Close pairs with different labels, found by halving lines from any point to one of the first `ordinary`."""
    rng, labels = np.random.default_rng(seed), label(sample)
    kinds, inverse, counts = np.unique(labels, return_inverse=True, return_counts=True)
    chances = 1 / counts[inverse] / (1 + np.arange(len(sample)) / 200)  # Rare labels and ordinary points are favoured.
    first, second = (rng.choice(n, 2 * _PAIRS, p=chances[:n] / chances[:n].sum()) for n in (len(sample), ordinary))
    differ = np.flatnonzero(labels[first] != labels[second])[:_PAIRS]
    start, stop, own = sample[first[differ]], sample[second[differ]], labels[first[differ]]
    low, high = np.zeros(len(differ)), np.ones(len(differ))
    for _ in range(_HALVINGS if len(kinds) > 1 else 0):
        middle = (low + high) / 2
        is_own = label(_on_lines(start, stop, middle)) == own
        low, high = np.where(is_own, middle, low), np.where(is_own, high, middle)
    # One step back, so that no point is so near that rounding could put it on the wrong side.
    return _on_lines(start, stop, np.maximum(2 * low - high, 0)), _on_lines(start, stop, np.minimum(2 * high - low, 1))
