"""The places on the quantity axis that may still hold a maximiser of the supplier's profit."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from flint import arb

from analyzer.enclosures.arithmetic.interval import INFINITY, NON_NEGATIVE, Interval
from analyzer.solvers.parametric.branches import Branch


@dataclass(frozen=True)
class CandidateRegion:
    """The inner points of a branch that lie in `cell`; or, if `corner` is set, that one of its `highs`."""

    branch: int
    cell: Interval
    corner: int | None = None

    def __reduce__(self) -> tuple[object, ...]:
        ends = [tuple(map(int, end.man_exp())) if end.is_finite() else None for end in (self.cell.low, self.cell.high)]
        return _candidate, (self.branch, ends, self.corner)


def _candidate(branch: int, ends: list[tuple[int, int] | None], corner: int | None) -> CandidateRegion:
    low, high = (INFINITY if end is None else arb(end) for end in ends)
    return CandidateRegion(branch, Interval(low, high), corner)


def all_candidates(branches: list[Branch]) -> tuple[CandidateRegion, ...]:
    return tuple(
        CandidateRegion(index, NON_NEGATIVE, corner)
        for index, branch in enumerate(branches)
        for corner in (None, *range(len(branch.highs)))
    )


def hull_of(candidates: list[CandidateRegion] | tuple[CandidateRegion, ...]) -> Interval:
    return Interval(
        min(candidate.cell.low for candidate in candidates), max(candidate.cell.high for candidate in candidates)
    )


def groups_touched(groups: list[Interval], candidates: Iterable[CandidateRegion]) -> set[int]:
    return {index for candidate in candidates for index, group in enumerate(groups) if _touch(group, candidate.cell)}


def _touch(left: Interval, right: Interval) -> bool:
    return bool(left.low <= right.high and right.low <= left.high)


def clusters(candidates: Iterable[CandidateRegion]) -> list[Interval]:
    """Disjoint closed intervals, by rising quantity, that hold the candidates."""
    merged: list[Interval] = []
    for cell in sorted((candidate.cell for candidate in candidates), key=lambda cell: cell.low):
        if merged and _touch(merged[-1], cell):
            merged[-1] = merged[-1].hull(cell)
        else:
            merged.append(cell)
    return merged


def joined(candidates: Iterable[CandidateRegion]) -> tuple[CandidateRegion, ...]:
    """The same places, with no overlaps."""
    kinds: dict[tuple[int, int | None], list[CandidateRegion]] = {}
    for candidate in candidates:
        kinds.setdefault((candidate.branch, candidate.corner), []).append(candidate)
    return tuple(
        CandidateRegion(branch, cell, corner)
        for (branch, corner), same in kinds.items()
        for cell in (clusters(same) if corner is None else [hull_of(same)])
    )
