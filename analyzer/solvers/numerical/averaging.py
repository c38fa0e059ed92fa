"""Expectations over price and cost, for many quantities at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from analyzer.algebra.calculus import substitute
from analyzer.algebra.expr import INF, MINUS_INF, Expr, X
from analyzer.floats import Floats, Indices
from analyzer.floats.features import features
from analyzer.floats.search import bisect
from analyzer.floats.tabulation import gauss_rule, tanh_sinh_rule
from analyzer.laws.parts import SurvivalPart
from analyzer.solvers.numerical.evaluator import Env, FloatEvaluator
from analyzer.solvers.numerical.terms import Mixing

Rows: TypeAlias = dict[Expr, Floats]
"""The values of some variables, in arrays of one length."""

_BATCH = 60_000
_RULES = 9


@dataclass(frozen=True, eq=False)
class EffectiveSupport:
    """Where a price or a cost lies: between `low` and `high` but for a negligible share.

    Its integrals are split at `hints`, and its atoms are at `sites`.
    """

    low: float
    high: float
    median: float
    hints: Floats
    sites: Floats


def _rule(level: int) -> tuple[Floats, Floats]:
    """Nodes and weights on [0, 1]: Gauss rules first, then tanh-sinh rules, which cope with trouble at the ends."""
    return gauss_rule((6, 9, 14, 22)[level]) if level < 4 else tanh_sinh_rule(2.0 ** (2 - level), 3.125)


def _rows(env: Rows, index: Indices) -> Rows:
    return {name: values[index] for name, values in env.items()}


class Averager:
    """Averages over the mixing variables of one scenario, once `bulks` describes them."""

    def __init__(self, evaluator: FloatEvaluator) -> None:
        self.evaluator = evaluator
        self.bulks: dict[Expr, EffectiveSupport] = {}

    def average(self, expr: Expr, mixings: Sequence[Mixing], x: Floats, tolerance: float, size: float = 0.0) -> Floats:
        """E[expr] at each x, to `tolerance` of its value or of `size`, whichever is more."""
        return self._average(expr, mixings, {X: x}, tolerance, size)

    def ends(self, mixing: Mixing, env: Env) -> tuple[Floats, Floats]:
        bulk = self.bulks[mixing.variable]
        low, high = (self.evaluator.value(end, env) for end in (mixing.part.low, mixing.part.high))
        return low.clip(bulk.low, bulk.high), high.clip(bulk.low, bulk.high)

    def sites(self, mixing: Mixing) -> Floats:
        assert isinstance(mixing.part, SurvivalPart)
        if mixing.part.sites is not None:
            return mixing.part.sites
        return np.unique(np.floor(self.bulks[mixing.variable].sites))

    def samples(self, mixings: Sequence[Mixing], shares: Floats) -> Rows:
        """A grid of the mixing variables, at the `shares` of each range."""
        env = {X: np.zeros(1)}
        for mixing in mixings:
            env = _rows(env, np.repeat(np.arange(len(env[X])), len(shares)))
            share = np.resize(shares, len(env[X]))
            if mixing.discrete:
                sites = self.sites(mixing)
                env[mixing.variable] = sites[np.rint(share * (len(sites) - 1)).astype(int)]
            else:
                low, high = self.ends(mixing, env)
                env[mixing.variable] = low + share * (high - low)
        return env

    def _average(self, expr: Expr, mixings: Sequence[Mixing], env: Rows, tolerance: float, size: float) -> Floats:
        if not mixings:
            return self.evaluator.value(expr, env)
        count = len(env[X])
        batch = max(1, _BATCH // (len(self.sites(mixings[0])) if mixings[0].discrete else 40))
        if count > batch:
            chunks = (_rows(env, np.arange(i, min(i + batch, count))) for i in range(0, count, batch))
            return np.concatenate([self._average(expr, mixings, chunk, tolerance, size) for chunk in chunks])
        return (self._sum if mixings[0].discrete else self._integrate)(expr, mixings, env, tolerance, size)

    def outcomes(self, mixings: Sequence[Mixing]) -> tuple[Rows, Floats]:
        """The joint values of discrete mixing variables, and their masses."""
        env, masses = {X: np.zeros(1)}, np.ones(1)
        for mixing in mixings:
            owner, env, shares = self._branches(mixing, env)
            masses = masses[owner] * shares
        return env, masses

    def _branches(self, mixing: Mixing, env: Rows) -> tuple[Indices, Rows, Floats]:
        """For each row and each likely value of a discrete variable: the row, the row with that value, and its mass."""
        assert isinstance(mixing.part, SurvivalPart)
        sites, count = self.sites(mixing), len(env[X])
        inner = _rows(env, np.repeat(np.arange(count), len(sites))) | {mixing.variable: np.tile(sites, count)}
        above = self.evaluator.value(mixing.part.weight * mixing.part.survival, inner | {X: inner[mixing.variable]})
        total = self.evaluator.value(mixing.part.weight * mixing.part.mass, env)
        masses = -np.diff(above.reshape(count, -1), prepend=total[:, None]).ravel()
        used = np.flatnonzero(masses > 1e-18)
        return used // len(sites), _rows(inner, used), masses[used]

    def _sum(self, expr: Expr, mixings: Sequence[Mixing], env: Rows, tolerance: float, size: float) -> Floats:
        owner, inner, masses = self._branches(mixings[0], env)
        values = self._average(expr, mixings[1:], inner, tolerance, size)
        return np.bincount(owner, masses * values, len(env[X])).astype(float)

    def _integrate(self, expr: Expr, mixings: Sequence[Mixing], env: Rows, tolerance: float, size: float) -> Floats:
        mixing, count, density = mixings[0], len(env[X]), mixings[0].density
        owner, low, high = self._segments(expr, mixings, env)
        results, changes, active = np.full(len(owner), np.inf), np.zeros(len(owner)), np.arange(len(owner))
        # Only a single integral can afford the tanh-sinh rules from the start.
        for level in range(4 if len(mixings) == 1 and len(env) == 1 else 0, _RULES):
            nodes, weights = _rule(level)
            start, end = low[active, None], high[active, None]
            points = (start + (end - start) * nodes).clip(np.nextafter(start, np.inf), np.nextafter(end, -np.inf))
            inner = _rows(env, np.repeat(owner[active], len(nodes))) | {mixing.variable: points.ravel()}
            values = self.evaluator.value(density, inner) * self._average(expr, mixings[1:], inner, tolerance, size)
            values = values.reshape(points.shape)
            # What is undefined only next to an end of the range, as at p = 0, has no weight.
            values[~np.isfinite(values) & ((np.minimum(nodes, 1 - nodes) < 1e-9) | (end - start < 1e-9 * end))] = 0
            better = values @ weights * (end - start)[:, 0]
            changes[active], results[active] = np.abs(better - results[active]), better
            totals = np.bincount(owner, results, count).astype(float)
            active = active[changes[active] > tolerance * np.maximum(np.abs(totals), size)[owner[active]]]
            if not len(active) or (self.evaluator.clock.is_hurried() and np.isfinite(changes).all()):
                break
        if len(active) and size:
            self.evaluator.record_error(float(np.nanmax(changes[active])) / size)
        return totals

    def _segments(self, expr: Expr, mixings: Sequence[Mixing], env: Rows) -> tuple[Indices, Floats, Floats]:
        """Each row's range, cut wherever the integrand is not smooth: the row, the low end and the high end."""
        mixing, count = mixings[0], len(env[X])
        low, high = self.ends(mixing, env)
        fixed = np.column_stack([low, self.bulks[mixing.variable].hints.clip(low[:, None], high[:, None]), high])
        owners, cuts = [np.repeat(np.arange(count), fixed.shape[1])], [fixed.ravel()]
        grid = np.sort(np.hstack([fixed, np.linspace(low, high, 19, axis=1)[:, 1:-1]]), axis=1)
        columns = {name: values[:, None] for name, values in env.items()}
        for switch in switches_over(expr * mixing.density, mixings[1:]):
            if mixing.variable in switch.free:
                values = self.evaluator.value(switch, columns | {mixing.variable: grid})
                row, i = np.nonzero(
                    ((values[:, :-1] > 0) & (values[:, 1:] <= 0)) | ((values[:, :-1] < 0) & (values[:, 1:] >= 0))
                )
                owners.append(row)
                cuts.append(self._zeros(switch, mixing.variable, _rows(env, row), grid[row, i], grid[row, i + 1]))
        owner, cut = np.concatenate(owners), np.concatenate(cuts)
        order = np.lexsort((cut, owner))
        owner, cut = owner[order], cut[order]
        kept = (owner[:-1] == owner[1:]) & (np.diff(cut) > 1e-15 * cut[1:])
        return owner[:-1][kept], cut[:-1][kept], cut[1:][kept]

    def _zeros(self, switch: Expr, variable: Expr, env: Rows, low: Floats, high: Floats) -> Floats:
        return bisect(lambda value: self.evaluator.value(switch, {**env, variable: value}), low, high)


def switches_over(expr: Expr, mixings: Sequence[Mixing]) -> list[Expr]:
    """Expressions whose zeros may be kinks or needles of the average of `expr` over `mixings`.

    A kink of the integrand bends the average where it meets an end of a mixing variable's range.
    """
    found = features(expr)
    switches = [*found.switches, *found.centres]
    for mixing in reversed(mixings):
        ends = [end for end in (mixing.part.low, mixing.part.high) if end is not INF and end is not MINUS_INF]
        moving = [switch for switch in switches if mixing.variable in switch.free]
        switches = [switch for switch in switches if mixing.variable not in switch.free]
        for switch in () if mixing.discrete else moving:
            switches += _at_ends(switch, mixing.variable, ends)
    return [switch for switch in dict.fromkeys(switches) if switch.free and switch.op != "sym"]


def _at_ends(switch: Expr, variable: Expr, ends: Sequence[Expr]) -> list[Expr]:
    values = []
    for end in ends:
        try:
            values.append(substitute(switch, {variable: end}))
        except ValueError:  # A division by zero: the kink never reaches this end.
            continue
    return values
