"""Expectations over price and cost, for many quantities at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from analyzer.algebra.calculus import substitute
from analyzer.algebra.expr import INF, MINUS_INF, Expr, X
from analyzer.equilibrium.numerical.arrays import Array, Env
from analyzer.equilibrium.numerical.floats import Floats
from analyzer.equilibrium.numerical.parts import Falling
from analyzer.equilibrium.numerical.search import bisect, features
from analyzer.equilibrium.numerical.terms import Layer

_BATCH = 60_000
_RULES = 9


@dataclass(frozen=True, eq=False)
class Spread:
    """Where a price or a cost lies: between `low` and `high` but for a negligible share.

    Its integrals are split at `hints`, and its atoms are at `sites`.
    """

    low: float
    high: float
    median: float
    hints: Array
    sites: Array


@cache
def _rule(level: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]: Gauss rules first, then tanh-sinh rules, which cope with trouble at the ends."""
    if level < 4:
        nodes, weights = legendre.leggauss((6, 9, 14, 22)[level])
        return (nodes + 1) / 2, weights / 2
    step = 2.0 ** (2 - level)
    t = np.arange(-3.125, 3.126, step)
    nodes = 1 / (1 + np.exp(-np.pi * np.sinh(t)))
    return nodes, step * np.pi * np.cosh(t) / (4 * np.cosh(np.pi / 2 * np.sinh(t)) ** 2)


def _rows(env: Env, index: Array) -> dict[Expr, Array]:
    return {name: values[index] for name, values in env.items()}


class Averager:
    """Averages over the layers of one scenario. `spreads` must describe a variable before a layer uses it."""

    def __init__(self, floats: Floats) -> None:
        self.floats = floats
        self.spreads: dict[Expr, Spread] = {}

    def average(self, expr: Expr, layers: Sequence[Layer], x: Array, tolerance: float, size: float = 0.0) -> Array:
        """E[expr] at each x, to `tolerance` of its value or of `size`, whichever is more."""
        return self._average(expr, layers, {X: x}, tolerance, size)

    def ends(self, layer: Layer, env: Env) -> tuple[Array, Array]:
        spread = self.spreads[layer.variable]
        low, high = (self.floats.value(end, env) for end in (layer.part.low, layer.part.high))
        return low.clip(spread.low, spread.high), high.clip(spread.low, spread.high)

    def sites(self, layer: Layer) -> Array:
        assert isinstance(layer.part, Falling)
        if layer.part.sites is not None:
            return layer.part.sites
        return np.unique(np.floor(self.spreads[layer.variable].sites))

    def samples(self, layers: Sequence[Layer], shares: Array) -> dict[Expr, Array]:
        """A grid of the layers' variables, at the `shares` of each range."""
        env = {X: np.zeros(1)}
        for layer in layers:
            env = _rows(env, np.repeat(np.arange(len(env[X])), len(shares)))
            share = np.resize(shares, len(env[X]))
            if layer.discrete:
                sites = self.sites(layer)
                env[layer.variable] = sites[np.rint(share * (len(sites) - 1)).astype(int)]
            else:
                low, high = self.ends(layer, env)
                env[layer.variable] = low + share * (high - low)
        return env

    def _average(self, expr: Expr, layers: Sequence[Layer], env: Env, tolerance: float, size: float) -> Array:
        if not layers:
            return self.floats.value(expr, env)
        count = len(env[X])
        batch = max(1, _BATCH // (len(self.sites(layers[0])) if layers[0].discrete else 40))
        if count > batch:
            chunks = (_rows(env, np.arange(i, min(i + batch, count))) for i in range(0, count, batch))
            return np.concatenate([self._average(expr, layers, chunk, tolerance, size) for chunk in chunks])
        return (self._sum if layers[0].discrete else self._integrate)(expr, layers, env, tolerance, size)

    def _sum(self, expr: Expr, layers: Sequence[Layer], env: Env, tolerance: float, size: float) -> Array:
        layer, count = layers[0], len(env[X])
        assert isinstance(layer.part, Falling)
        sites = self.sites(layer)
        inner = _rows(env, np.repeat(np.arange(count), len(sites))) | {layer.variable: np.tile(sites, count)}
        above = self.floats.value(layer.part.weight * layer.part.survival, inner | {X: inner[layer.variable]})
        total = self.floats.value(layer.part.weight * layer.part.mass, env)
        masses = -np.diff(above.reshape(count, -1), prepend=total[:, None]).ravel()
        used = np.flatnonzero(masses > 1e-18)
        values = self._average(expr, layers[1:], _rows(inner, used), tolerance, size)
        return np.bincount(used // len(sites), masses[used] * values, count)

    def _integrate(self, expr: Expr, layers: Sequence[Layer], env: Env, tolerance: float, size: float) -> Array:
        layer, count, density = layers[0], len(env[X]), layers[0].density
        owner, low, high = self._segments(expr, layers, env)
        results, changes, active = np.full(len(owner), np.inf), np.zeros(len(owner)), np.arange(len(owner))
        # Only a single integral can afford the tanh-sinh rules from the start.
        for level in range(4 if len(layers) == 1 and len(env) == 1 else 0, _RULES):
            nodes, weights = _rule(level)
            start, end = low[active, None], high[active, None]
            points = (start + (end - start) * nodes).clip(np.nextafter(start, np.inf), np.nextafter(end, -np.inf))
            inner = _rows(env, np.repeat(owner[active], len(nodes))) | {layer.variable: points.ravel()}
            values = self.floats.value(density, inner) * self._average(expr, layers[1:], inner, tolerance, size)
            values = values.reshape(points.shape)
            # What is undefined only next to an end of the range, as at p = 0, has no weight.
            values[~np.isfinite(values) & ((np.minimum(nodes, 1 - nodes) < 1e-9) | (end - start < 1e-9 * end))] = 0
            better = values @ weights * (end - start)[:, 0]
            changes[active], results[active] = np.abs(better - results[active]), better
            totals = np.bincount(owner, results, count)
            active = active[changes[active] > tolerance * np.maximum(np.abs(totals), size)[owner[active]]]
            if not len(active) or (self.floats.clock.hurried and np.isfinite(changes).all()):
                break
        if len(active) and size:
            self.floats.admit(float(np.nanmax(changes[active])) / size)
        return totals

    def _segments(self, expr: Expr, layers: Sequence[Layer], env: Env) -> tuple[Array, Array, Array]:
        """Each row's range, cut wherever the integrand is not smooth: the row, the low end and the high end."""
        layer, count = layers[0], len(env[X])
        low, high = self.ends(layer, env)
        fixed = np.column_stack([low, self.spreads[layer.variable].hints.clip(low[:, None], high[:, None]), high])
        owners, cuts = [np.repeat(np.arange(count), fixed.shape[1])], [fixed.ravel()]
        grid = np.sort(np.hstack([fixed, np.linspace(low, high, 19, axis=1)[:, 1:-1]]), axis=1)
        columns = {name: values[:, None] for name, values in env.items()}
        for switch in switches_over(expr * layer.density, layers[1:]):
            if layer.variable in switch.free:
                values = self.floats.value(switch, columns | {layer.variable: grid})
                row, i = np.nonzero(
                    ((values[:, :-1] > 0) & (values[:, 1:] <= 0)) | ((values[:, :-1] < 0) & (values[:, 1:] >= 0))
                )
                owners.append(row)
                cuts.append(self._zeros(switch, layer.variable, _rows(env, row), grid[row, i], grid[row, i + 1]))
        owner, cut = np.concatenate(owners), np.concatenate(cuts)
        order = np.lexsort((cut, owner))
        owner, cut = owner[order], cut[order]
        kept = (owner[:-1] == owner[1:]) & (np.diff(cut) > 1e-15 * cut[1:])
        return owner[:-1][kept], cut[:-1][kept], cut[1:][kept]

    def _zeros(self, switch: Expr, variable: Expr, env: Env, low: Array, high: Array) -> Array:
        return bisect(lambda value: self.floats.value(switch, {**env, variable: value}), low, high)


def switches_over(expr: Expr, layers: Sequence[Layer]) -> list[Expr]:
    """Expressions whose zeros may be kinks or needles of the average of `expr` over `layers`.

    A kink of the integrand bends the average where it meets an end of a layer's range.
    """
    found = features(expr)
    switches = [*found.switches, *found.centres]
    for layer in reversed(layers):
        ends = [end for end in (layer.part.low, layer.part.high) if end is not INF and end is not MINUS_INF]
        moving = [switch for switch in switches if layer.variable in switch.free]
        switches = [switch for switch in switches if layer.variable not in switch.free]
        for switch in () if layer.discrete else moving:
            switches += _at_ends(switch, layer.variable, ends)
    return [switch for switch in dict.fromkeys(switches) if switch.free and switch.op != "sym"]


def _at_ends(switch: Expr, variable: Expr, ends: Sequence[Expr]) -> list[Expr]:
    values = []
    for end in ends:
        try:
            values.append(substitute(switch, {variable: end}))
        except ValueError:  # A division by zero: the kink never reaches this end.
            continue
    return values
