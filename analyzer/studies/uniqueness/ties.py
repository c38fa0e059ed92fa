"""Prove that two peaks tie somewhere between two parameter values at which different peaks win.

On a stretch of one region the law of demand moves continuously, so the parameters at which some maximiser lies on a
given side of a gap form a closed set. If each side has a maximiser somewhere, and the gap never has one, the two sets
cover a connected stretch and must meet. Where they do, there are two equilibria.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

from analyzer.enclosures.interval import Interval
from analyzer.studies.boxes import Box, Side, free_axes, with_side
from analyzer.studies.uniqueness.contest import Spot
from analyzer.studies.uniqueness.result import Standing
from analyzer.studies.uniqueness.work import Cell


@dataclass(frozen=True)
class Stretch:
    """Touching undecided cells on a line. If it provably holds a tie, `quantities` locates the two peaks."""

    box: Box
    axis: int
    cells: tuple[Cell, ...]
    quantities: tuple[float, ...] = ()

    @property
    def holds_tie(self) -> bool:
        return bool(self.quantities)

    @property
    def is_finished(self) -> bool:
        return not any(cell.is_open for cell in self.cells)


def stretches_of(cells: Iterable[Cell]) -> list[Stretch]:
    lines: dict[tuple[Box, bool], list[Cell]] = {}
    for cell in cells:
        if cell.is_on_line and cell.standing is not None:
            lines.setdefault((cell.region, cell.extra), []).append(cell)
    return [stretch for (region, _), line in lines.items() for stretch in _on_line(line, free_axes(region)[0])]


def _on_line(cells: list[Cell], axis: int) -> Iterable[Stretch]:
    cells.sort(key=lambda cell: cell.box[axis].low)
    runs = [list(run) for _, run in groupby(cells, key=lambda cell: cell.standing is Standing.UNDECIDED)]
    for index, run in enumerate(runs):
        if run[0].standing is Standing.UNDECIDED:
            first, last = run[0].box[axis], run[-1].box[axis]
            box = with_side(run[0].box, axis, Side(first.low, last.high, first.open_low, last.open_high))
            chain = [runs[index - 1][-1], *run, runs[index + 1][0]] if 0 < index < len(runs) - 1 else []
            yield Stretch(box, axis, tuple(run), _tied_peaks(chain, axis) if chain else ())


def _tied_peaks(chain: list[Cell], axis: int) -> tuple[float, ...]:
    """`chain` is a decided cell, the undecided ones, and a decided cell."""
    if any(cell.spots is None or not cell.trades for cell in chain):
        return ()
    if any(chain[k].box[axis].high != chain[k + 1].box[axis].low for k in range(len(chain) - 1)):
        return ()
    groups = clusters(spot for cell in chain[1:-1] for spot in cell.spots or ())
    if not all(group.is_finite for group in groups):
        return ()
    before, after = (
        {k for k, group in enumerate(groups) for spot in cell.spots or () if _touch(group, spot.cell)}
        for cell in (chain[0], chain[-1])
    )
    if not before or not after or before & after:
        return ()
    return tuple(sorted(float((groups[min(side)].low + groups[min(side)].high) / 2) for side in (before, after)))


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
