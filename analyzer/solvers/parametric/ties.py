"""Prove that two peaks tie somewhere between two parameter values at which different peaks win.

On a stretch of one region the law of demand moves continuously, so the parameters at which some maximiser lies on a
given side of a gap form a closed set. If each side has a maximiser somewhere, and the gap never has one, the two sets
cover a connected stretch and must meet. Where they do, there are two equilibria.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

from analyzer.solvers.parametric.boxes import Bound, Box, Side, free_axes, with_side
from analyzer.solvers.parametric.candidate_regions import CandidateRegion, clusters, groups_touched
from analyzer.solvers.parametric.cells import Cell
from analyzer.solvers.parametric.result import Standing


@dataclass(frozen=True)
class UndecidedRun:
    """Touching undecided cells on a line. If it provably holds a tie, `quantities` locates the two peaks.

    `ends` then holds the maximisers at its two ends.
    """

    box: Box
    axis: int
    cells: tuple[Cell, ...]
    quantities: tuple[float, ...] = ()
    ends: tuple[tuple[CandidateRegion, ...], ...] = ()

    @property
    def holds_tie(self) -> bool:
        return bool(self.quantities)

    @property
    def width(self) -> Bound:
        return self.box[self.axis].width

    def meets(self, other: UndecidedRun) -> bool:
        return all(a.low <= b.high and b.low <= a.high for a, b in zip(self.box, other.box, strict=True))


def undecided_runs(cells: Iterable[Cell]) -> list[UndecidedRun]:
    lines: dict[tuple[Box, bool], list[Cell]] = {}
    for cell in cells:
        if cell.is_on_line and cell.standing is not None and not cell.is_probe:
            lines.setdefault((cell.region, cell.extra), []).append(cell)
    return [gap for (region, _), line in lines.items() for gap in _on_line(line, free_axes(region)[0])]


def _on_line(cells: list[Cell], axis: int) -> Iterable[UndecidedRun]:
    cells.sort(key=lambda cell: (cell.box[axis].low, cell.box[axis].high))
    runs = [list(run) for _, run in groupby(cells, key=lambda cell: cell.standing is Standing.UNDECIDED)]
    for index, run in enumerate(runs):
        if run[0].standing is Standing.UNDECIDED:
            first, last = run[0].box[axis], run[-1].box[axis]
            box = with_side(run[0].box, axis, Side(first.low, last.high, first.open_low, last.open_high))
            chain = [runs[index - 1][-1], *run, runs[index + 1][0]] if 0 < index < len(runs) - 1 else []
            ends = tuple(cell.candidates or () for cell in chain[:1] + chain[-1:])
            yield UndecidedRun(box, axis, tuple(run), _tied_peaks(chain, axis) if chain else (), ends)


def _tied_peaks(chain: list[Cell], axis: int) -> tuple[float, ...]:
    """`chain` is a decided cell, the undecided ones, and a decided cell."""
    if any(cell.candidates is None or not (cell.trades and cell.is_inside) for cell in chain):
        return ()
    if any(chain[k].box[axis].high != chain[k + 1].box[axis].low for k in range(len(chain) - 1)):
        return ()
    groups = clusters(candidate for cell in chain[1:-1] for candidate in cell.candidates or ())
    if not all(group.is_finite for group in groups):
        return ()
    before, after = (groups_touched(groups, cell.candidates or ()) for cell in (chain[0], chain[-1]))
    if not before or not after or before & after:
        return ()
    return tuple(sorted(float((groups[min(side)].low + groups[min(side)].high) / 2) for side in (before, after)))


def distinct_ties(cells: Iterable[Cell]) -> list[UndecidedRun]:
    """The proved ties, narrowest first, less any that may be a narrower one over again."""
    kept: list[UndecidedRun] = []
    for tie in sorted((each for each in undecided_runs(cells) if each.holds_tie), key=lambda each: each.width):
        if not any(map(tie.meets, kept)):
            kept.append(tie)
    return kept
