"""The places on the quantity axis that may still hold a maximiser of the supplier's profit."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from flint import arb

from analyzer.enclosures.arithmetic.interval import INFINITY, NON_NEGATIVE, Interval
from analyzer.solvers.parametric.branches import Branch


@dataclass(frozen=True)
class Spot:
    """The inner points of a branch that lie in `cell`; or, if `corner` is set, that one of its `highs`."""

    branch: int
    cell: Interval
    corner: int | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        ends = [tuple(map(int, end.man_exp())) if end.is_finite() else None for end in (self.cell.low, self.cell.high)]
        return _spot, (self.branch, ends, self.corner)


def _spot(branch: int, ends: list[tuple[int, int] | None], corner: int | None) -> Spot:
    low, high = (INFINITY if end is None else arb(end) for end in ends)
    return Spot(branch, Interval(low, high), corner)


def all_spots(branches: list[Branch]) -> tuple[Spot, ...]:
    return tuple(
        Spot(index, NON_NEGATIVE, corner)
        for index, branch in enumerate(branches)
        for corner in (None, *range(len(branch.highs)))
    )


def hull_of(spots: list[Spot] | tuple[Spot, ...]) -> Interval:
    return Interval(min(spot.cell.low for spot in spots), max(spot.cell.high for spot in spots))


def groups_touched(groups: list[Interval], spots: Iterable[Spot]) -> set[int]:
    return {index for spot in spots for index, group in enumerate(groups) if _touch(group, spot.cell)}


def _touch(left: Interval, right: Interval) -> bool:
    return bool(left.low <= right.high and right.low <= left.high)


def clusters(spots: Iterable[Spot]) -> list[Interval]:
    """Disjoint closed intervals, by rising quantity, that hold the spots."""
    merged: list[Interval] = []
    for cell in sorted((spot.cell for spot in spots), key=lambda cell: cell.low):
        if merged and _touch(merged[-1], cell):
            merged[-1] = merged[-1].hull(cell)
        else:
            merged.append(cell)
    return merged
