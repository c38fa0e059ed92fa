"""The turning points of the supplier's profit u(q), as a floating-point scan sees them."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from analyzer.floats import Floats, Mask
from analyzer.floats.search import bisect, local_maxima
from analyzer.game.objective import Objective
from analyzer.results.analysis import Kind
from analyzer.solvers.numerical.measure import FloatMeasure

_BEST_ATOMS = 8
_MOST_TURNS = 400
_SIDE = 1e-9


class TailTrend(Enum):
    """What the profit does past the scan."""

    LOSES = auto()  # h falls to the cost, so nothing further can pay.
    FADES = auto()
    RISES = auto()
    UNCLEAR = auto()


@dataclass(frozen=True)
class TurningPoint:
    """A local maximum, or a stationary minimum."""

    q: float
    kind: Kind
    is_maximum: bool
    profit: float


@dataclass(frozen=True)
class Plateau:
    """An interval where u' cannot be told from zero."""

    low: float
    high: float
    profit: float


@dataclass(frozen=True, eq=False)
class Scan:
    """`grid` ends where the scan did. If `crowded`, only the most profitable turns were kept."""

    grid: Floats
    turns: tuple[TurningPoint, ...]
    plateaus: tuple[Plateau, ...]
    tail: TailTrend
    crowded: bool


def scan(demand: FloatMeasure, cost: float, retailer: FloatMeasure | None = None) -> Scan:
    """`demand` is G and `retailer` is R, where that differs."""
    objective, priced = demand.objective(cost, retailer), retailer or demand
    slope, profit = objective.slope, objective.profit
    grid, tail = _range(demand, objective)
    if demand.components:
        # Two zeros close together hide between the points of the grid, but the extreme of u' between them does not.
        nearest = [local_maxima(slope, grid, 32), local_maxima(lambda q: -slope(q), grid, 32)]
        grid = np.union1d(grid, np.concatenate(nearest))
    slopes = slope(grid)
    clear = np.abs(slopes) > 4 * (demand.error(grid) + grid * np.nan_to_num(priced.density_error(grid), posinf=0))
    points, rising = grid[clear], slopes[clear] > 0
    atoms_before = np.searchsorted(demand.sites, points)
    changes = np.flatnonzero((rising[:-1] != rising[1:]) & (np.diff(atoms_before) == 0))
    places = bisect(slope, points[changes], points[changes + 1]) if len(changes) else np.empty(0)
    places, kinds = _classified(demand, places)
    turns = [
        TurningPoint(float(q), kind, bool(top), float(u))
        for q, kind, top, u in zip(places, kinds, rising[changes], profit(places), strict=True)
        if top or kind is Kind.STATIONARY
    ]
    atoms = demand.sites[(slope(demand.sites * (1 - 1e-12)) >= 0) & (profit(demand.sites) > 0)]
    atoms = atoms[np.argsort(-profit(atoms))[:_BEST_ATOMS]]
    turns += [TurningPoint(float(q), Kind.ATOM, True, float(u)) for q, u in zip(atoms, profit(atoms), strict=True)]
    kept = sorted(turns, key=lambda turn: -turn.profit)[:_MOST_TURNS]
    plateaus = [
        Plateau(float(grid[i]), float(grid[j]), float(profit(grid[i : j + 1]).max())) for i, j in _runs(~clear, grid)
    ]
    return Scan(grid, tuple(sorted(kept, key=lambda turn: -turn.q)), tuple(plateaus), tail, len(turns) > len(kept))


def _range(demand: FloatMeasure, objective: Objective[Floats]) -> tuple[Floats, TailTrend]:
    """The grid up to where h falls below the cost, or else is lost in its own error."""
    grid, cost = demand.grid(), float(objective.cost)
    losing = np.flatnonzero(objective.chain_slope(grid) < -4 * demand.error(grid))
    if demand.high <= demand.reach * (1 + 1e-12) or (len(losing) and grid[losing[0]] < demand.reach):
        return (grid[: losing[0] + 1] if len(losing) else grid), TailTrend.LOSES
    grid = grid[(demand.above(grid) > 1e4 * demand.error(grid)) & (grid < demand.reach)]
    if not len(grid):
        return np.array([demand.reach]), TailTrend.UNCLEAR
    profits = objective.profit(grid)
    end = grid[-1]
    late, earlier = (profits[(grid > end * a) & (grid <= end * b)].max(initial=0) for a, b in ((0.5, 1), (0.125, 0.25)))
    if profits[-1] < 0.01 * profits.max() or late < min(1.001 * earlier, 0.9 * profits.max()):
        return grid, TailTrend.FADES
    noise = 4 * grid * demand.error(grid)
    steady = (profits >= np.maximum.accumulate(profits - noise) - noise)[grid > end / 8].all()
    return grid, TailTrend.RISES if steady and not cost and _climbs(profits, noise) else TailTrend.UNCLEAR


def _climbs(profits: Floats, noise: Floats) -> bool:
    """Whether the profit is still at its highest at the end. A plateau reached at a finite quantity does not count."""
    level = np.argmax(profits + noise >= profits[-1] - noise[-1])
    return bool(profits[-1] + noise[-1] >= (profits - noise).max() and level > len(profits) / 2)


def _classified(demand: FloatMeasure, places: Floats) -> tuple[Floats, list[Kind]]:
    """A change of sign where the density jumps is no zero of u'. It is moved onto the breakpoint, if one is known."""
    left, right = (demand.density(places * (1 + side)) for side in (-_SIDE, _SIDE))
    wide = np.abs(demand.density(places * (1 - 30 * _SIDE)) - demand.density(places * (1 + 30 * _SIDE)))
    noise = demand.density_error(places * (1 - _SIDE)) + demand.density_error(places * (1 + _SIDE))
    gap = np.abs(left - right)
    jumps = ((gap > 0.3 * wide) & (gap > 1e-7 * (left + right) + 4 * noise)) | ((left == 0) != (right == 0))
    cuts = demand.cuts
    if len(cuts) and len(places):
        nearest = cuts[np.searchsorted(cuts, places * (1 - _SIDE)).clip(0, len(cuts) - 1)]
        places = np.where(jumps & (np.abs(nearest - places) < _SIDE * places), nearest, places)
    ends = np.minimum(left, right) == 0
    kinds = [
        Kind.STATIONARY if not jump else Kind.BOUNDARY if end else Kind.KINK
        for jump, end in zip(jumps, ends, strict=True)
    ]
    return places, kinds


def _runs(marked: Mask, grid: Floats) -> list[tuple[int, int]]:
    """The first and last index of each run of marked points that is too long to be the uncertainty around one zero."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], marked, [0]])))
    pairs = zip(edges[::2], edges[1::2] - 1, strict=True)
    return [(int(i), int(j)) for i, j in pairs if j - i > 3 and grid[j] > 1.001 * grid[i]]
