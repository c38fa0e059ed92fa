"""Hand out the open cells in rounds until the box is settled, nothing more is to be gained, or time is up."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from heapq import nsmallest
from math import ceil
from time import monotonic

from analyzer.enclosures.budget import OutOfTime, time_limit
from analyzer.execution import Executor
from analyzer.solvers.parametric.boxes import Box, Point, Side, free_axes, point_box, share, with_side
from analyzer.solvers.parametric.candidate_regions import clusters
from analyzer.solvers.parametric.narrowing import Narrowing, narrow
from analyzer.solvers.parametric.result import Standing
from analyzer.solvers.parametric.ties import UndecidedRun, distinct_ties, undecided_runs
from analyzer.solvers.parametric.worker import Cell, Job, Question, advance, at_point, is_short

FAILURES = (Standing.NO_TRADE, Standing.MULTIPLE, Standing.NONE)
_LEAST_JOBS = 8
_ALONE_SECONDS = 1.5  # Starting processes is not worth it before this.
_HOPELESS = 7  # Splits in a row that decided nothing, after which a line is left alone once the verdict is known.
_CLOSING_SECONDS = 2.0
_CROWD, _MOST_RIVALS = 4, 3


@dataclass
class Search:
    """`finished` and `waiting` together always cover the box."""

    question: Question
    tolerance: float
    finished: list[Cell] = field(default_factory=list)
    waiting: list[Cell] = field(default_factory=list)
    out_of_time: bool = False
    _tried: set[Box] = field(default_factory=set)
    _narrowed: set[Box] = field(default_factory=set)

    @property
    def cells(self) -> list[Cell]:
        return self.finished + self.waiting

    def run(self, executor: Executor, seconds: float, progress: Callable[[float], object] | None) -> None:
        whole, started = self.question.whole, monotonic()
        self.waiting = [Cell(whole, whole)]
        rounds = 0
        while worthwhile := self._worthwhile(rounds):
            spent = monotonic() - started
            if spent >= seconds * 0.98:
                self.out_of_time = True
                break
            chosen = nsmallest(max(_LEAST_JOBS, 2 * executor.workers), worthwhile, key=lambda c: c.urgency(whole))
            alone = spent < _ALONE_SECONDS
            each = (seconds - spent) / ceil(len(chosen) / (1 if alone else executor.workers))
            jobs = [Job(self.question, cell, each) for cell in chosen]
            taken = set(map(id, chosen))
            self.waiting = [cell for cell in self.waiting if id(cell) not in taken]
            for cells in executor.map(advance, jobs, seconds=0 if alone else None):
                for cell in cells:
                    (self.waiting if cell.is_open else self.finished).append(cell)
            rounds += 1
            self._narrow_ties(executor, max(seconds - (monotonic() - started), 0), alone)
            if progress is not None:
                progress(1 - self._undecided_share())
        with suppress(OutOfTime), time_limit(_CLOSING_SECONDS):
            self._try_round_values()
            self._try_waiting_points()

    def _undecided_share(self) -> float:
        undecided = (cell for cell in self.cells if cell.standing in (None, Standing.UNDECIDED) and not cell.extra)
        return sum(share(cell.box, self.question.whole) for cell in undecided)

    def _worthwhile(self, rounds: int) -> list[Cell]:
        """The open cells that can still change the answer."""
        if all(cell.extra for cell in self.waiting) and not any(
            cell.standing is Standing.UNDECIDED and not cell.extra for cell in self.finished
        ):
            return []
        gaps = undecided_runs(self.cells)
        if not any(each.holds_tie for each in gaps) and not any(c.standing in FAILURES for c in self.finished):
            self._seek_witness(rounds)
            return self.waiting
        whole = self.question.whole
        dimension = len(free_axes(whole))
        if dimension > 1:
            is_mapped = self._undecided_share() <= self.tolerance
            return [] if is_mapped else [cell for cell in self.waiting if len(free_axes(cell.box)) == dimension]
        wanted = {id(cell): not cell.extra for cell in self.waiting}
        for gap in gaps:
            # Where bounds are wide, the crowd of cells around a tie never thins out, however short they get.
            least = self.tolerance / (10 if gap.holds_tie else 1000)
            goes_on = len(gap.cells) <= _CROWD or share(gap.box, whole) > least
            for cell in gap.cells:
                wanted[id(cell)] = goes_on and not cell.extra and (gap.holds_tie or cell.barren <= _HOPELESS)
        return [cell for cell in self.waiting if wanted[id(cell)]]

    def _narrow_ties(self, executor: Executor, seconds: float, alone: bool) -> None:
        """On a line every tie is enclosed; in more dimensions one is enough."""
        ties = [tie for tie in distinct_ties(self.cells) if tie.box not in self._narrowed]
        ties = [tie for tie in ties if len(clusters(s for c in tie.cells for s in c.candidates or ())) <= _MOST_RIVALS]
        if len(free_axes(self.question.whole)) > 1:
            ties = [] if self._narrowed else ties[:1]
        ties = [tie for tie in ties if not is_short(self.question, tie.box, tie.axis)]
        each = seconds / max(ceil(len(ties) / (1 if alone else executor.workers)), 1)
        jobs = [Narrowing(self.question, tie, each) for tie in ties]
        for tie, cells in zip(ties, executor.map(narrow, jobs, seconds=0 if alone else None), strict=True):
            self._narrowed |= {tie.box, cells[0].region}
            if cells[0].region != tie.box:
                self.finished += cells

    def _seek_witness(self, rounds: int) -> None:
        """Look where the proof is stuck: at a round point, and along a line through a cell with rival peaks."""
        stuck = [cell for cell in self.waiting if cell.standing is Standing.UNDECIDED and not cell.extra]
        if not stuck:
            return
        stuck.sort(key=lambda cell: cell.urgency(self.question.whole))
        corner = tuple(side.simplest if side.open_high else Fraction(side.high) for side in stuck[-1].box)
        boxes = [point_box(_simplest(stuck[0].box)), point_box(_simplest(stuck[-1].box)), point_box(corner)]
        rivalled = [cell for cell in stuck if not cell.is_on_line and len(clusters(cell.candidates or ())) > 1]
        if rivalled and rounds & (rounds - 1) == 0:
            boxes += [_line_through(cell) for cell in rivalled[:: ceil(len(rivalled) / 2)]]
        for box in boxes:
            if box not in self._tried:
                self._tried.add(box)
                self.waiting.append(Cell(box, box, extra=True))

    def _try_round_values(self) -> None:
        """A tiny stretch around a round number suggests an exact coincidence there, which algebra may prove."""
        for gap in undecided_runs(self.cells):
            if _is_suspiciously_round(gap):
                box = point_box(_simplest(gap.box))
                self.finished.append(at_point(self.question.family, Cell(box, box, extra=True)))

    def _try_waiting_points(self) -> None:
        """Slow cells can use up the time before a likely witness has had its turn, though one point is quick."""
        for cell in self.waiting if self.out_of_time else ():
            if not free_axes(cell.region) and not any(each.standing in FAILURES for each in self.finished):
                self.finished.append(at_point(self.question.family, replace(cell, extra=True)))


def _simplest(box: Box) -> Point:
    return tuple(side.simplest for side in box)


def _is_suspiciously_round(gap: UndecidedRun) -> bool:
    side = gap.box[gap.axis]
    return side.is_bounded and side.simplest.denominator**2 * side.width < 0.01


def _line_through(cell: Cell) -> Box:
    axis = cell.axis or 0
    side, outer = cell.box[axis], cell.region[axis]
    reach = Side(max(outer.low, side.low - 4 * side.width), min(outer.high, side.high + 4 * side.width), True, True)
    return with_side(point_box(_simplest(cell.box)), axis, reach)
