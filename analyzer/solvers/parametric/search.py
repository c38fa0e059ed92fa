"""Hand out the open cells in rounds until the box is settled, nothing more is to be gained, or time is up."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from heapq import nsmallest
from itertools import islice, product
from math import ceil
from time import monotonic

from analyzer.enclosures.budget import OutOfTime, time_limit
from analyzer.execution import Executor
from analyzer.solvers.parametric.boxes import Box, Point, Side, free_axes, point_box, share, with_side
from analyzer.solvers.parametric.candidate_regions import clusters
from analyzer.solvers.parametric.cells import Cell, Question, is_short
from analyzer.solvers.parametric.claims.uniqueness import Uniqueness
from analyzer.solvers.parametric.cost_ties import cost_axis
from analyzer.solvers.parametric.narrowing import Narrowing, narrow
from analyzer.solvers.parametric.result import FAILURES, Method, Standing
from analyzer.solvers.parametric.ties import UndecidedRun, distinct_ties, undecided_runs
from analyzer.solvers.parametric.worker import Job, advance, at_point

_LEAST_JOBS = 8
_ALONE_SECONDS = 1.5  # Starting processes is not worth it before this.
_MOST_IDLE_SPLITS = (
    7  # Splits in a row that decided nothing, after which a line is left alone once the verdict is known.
)
_CLOSING_SECONDS = 2.0
_PATIENCE = 3  # Rounds in which the undecided share must fall by a quarter for mapping to go on.
_MAPPING_ROUNDS = 3  # After a counterexample to any claim but uniqueness.
_MOST_PROBES = 2  # At a time, since one counterexample is enough.
_MOST_CORNERS = 16
_FEW_CELLS, _MOST_PEAKS = 4, 3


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
    _mapped: list[float] = field(default_factory=list)  # The undecided share in each round since the claim fell.

    @property
    def cells(self) -> list[Cell]:
        return self.finished + self.waiting

    @property
    def seeks_ties(self) -> bool:
        return isinstance(self.question.claim, Uniqueness)

    @property
    def counterexamples(self) -> list[Cell]:
        """Where enclosures alone say that a claim fails, that counts once the ordinary analysis has confirmed it."""
        failing = (cell for cell in self.finished if cell.standing in FAILURES)
        return [cell for cell in failing if cell.standing is not Standing.FAILS or cell.method is Method.POINT]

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
        unsettled = (Standing.UNDECIDED, Standing.FAILS)
        if all(cell.extra for cell in self.waiting) and not any(
            c.standing in unsettled and not c.extra for c in self.finished
        ):
            return []
        gaps = undecided_runs(self.cells) if self.seeks_ties else []
        if not any(each.holds_tie for each in gaps) and not self.counterexamples:
            self._seek_witness(rounds)
            return [cell for cell in self.waiting if cell.is_probe][:_MOST_PROBES] or self.waiting
        whole = self.question.whole
        dimension = len(free_axes(whole))
        if dimension > 1 or not self.seeks_ties:
            self._mapped.append(left := self._undecided_share())
            is_bounded = all(side.is_bounded for side in whole)
            patience = _PATIENCE if is_bounded else 1
            is_stalled = len(self._mapped) > patience and left > 0.75 * self._mapped[-1 - patience]
            is_stalled |= not self.seeks_ties and len(self._mapped) > _MAPPING_ROUNDS
            if left <= self.tolerance or (is_stalled and not (self.seeks_ties and is_bounded)):
                return []
            return [cell for cell in self.waiting if len(free_axes(cell.box)) == dimension and not cell.extra]
        wanted = {id(cell): not cell.extra for cell in self.waiting}
        for gap in gaps:
            # Where bounds are wide, the crowd of cells around a tie never thins out, however short they get.
            least = self.tolerance / (10 if gap.holds_tie else 1000)
            goes_on = len(gap.cells) <= _FEW_CELLS or share(gap.box, whole) > least
            for cell in gap.cells:
                wanted[id(cell)] = (
                    goes_on and not cell.extra and (gap.holds_tie or cell.idle_splits <= _MOST_IDLE_SPLITS)
                )
        return [cell for cell in self.waiting if wanted[id(cell)]]

    def _narrow_ties(self, executor: Executor, seconds: float, alone: bool) -> None:
        """On a line every tie is enclosed; in more dimensions one is enough."""
        ties = [tie for tie in distinct_ties(self.cells) if tie.box not in self._narrowed] if self.seeks_ties else []
        ties = [tie for tie in ties if len(clusters(s for c in tie.cells for s in c.candidates or ())) <= _MOST_PEAKS]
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
        probes_in, whole = partial(self.question.claim.probes, self.question.space), self.question.whole
        cover = [cell for cell in self.cells if not cell.extra]
        stuck = sorted((c for c in cover if c.standing is Standing.UNDECIDED), key=lambda cell: cell.urgency(whole))
        failing = sorted((c for c in cover if c.standing is Standing.FAILS), key=lambda cell: cell.urgency(whole))
        probes = [probe for cell in (*failing[:2], *stuck[:1], *stuck[-1:]) for probe in probes_in(cell)]
        if stuck and not self.seeks_ties:  # A bound is most often broken at a corner of the box.
            corners = map(point_box, product(*(dict.fromkeys(side.ends) for side in whole)))
            probes += [Cell(box, box, extra=True) for box in islice(corners, _MOST_CORNERS)]
        if stuck and rounds & (rounds - 1) == 0:
            if not self.seeks_ties:
                gaps = [gap for gap in undecided_runs(cover) if all(c.is_inside and c.trades for c in gap.cells)]
                probes += [probe for gap in gaps[:4] for probe in probes_in(replace(gap.cells[0], box=gap.box))]
                probes += [probe for cell in stuck[:: ceil(len(stuck) / 4)] for probe in probes_in(cell)]
            elif len(free_axes(whole)) > 1:
                multimodal = [
                    c for c in stuck if c.is_open and not c.is_on_line and len(clusters(c.candidates or ())) > 1
                ]
                lines = [_line_through(cell) for cell in multimodal[:: ceil(len(multimodal) / 2) or 1]]
                probes += [Cell(line, line, extra=True) for line in lines] + self._cost_lines(stuck)
        for probe in probes:
            if probe.box not in self._tried:
                self._tried.add(probe.box)
                self.waiting.append(probe)

    def _cost_lines(self, stuck: list[Cell]) -> list[Cell]:
        """Lines along the cost through a few unbounded cells, where enclosures are too wide to show rival peaks."""
        axis, whole = cost_axis(self.question.space), self.question.whole
        far = {with_side(c.box, axis, whole[axis]): None for c in stuck if axis is not None}
        boxes = [box for box in far if not all(side.is_bounded for side in box)]
        lines = []
        for box in boxes[:: ceil(len(boxes) / 4)] if boxes else ():
            for step in (Fraction(15, 16), Fraction(1, 2)):
                point = point_box(tuple(side.simplest if side.is_bounded else side.at(step) for side in box))
                lines += [] if axis is None else [with_side(point, axis, whole[axis])]
        return [Cell(line, line, extra=True, is_probe=True) for line in lines]

    def _try_round_values(self) -> None:
        """A tiny stretch around a round number suggests an exact coincidence there, which algebra may prove."""
        for gap in undecided_runs(self.cells):
            if _is_suspiciously_round(gap):
                box = point_box(_simplest(gap.box))
                self.finished.append(at_point(self.question, Cell(box, box, extra=True)))

    def _try_waiting_points(self) -> None:
        """Slow cells can use up the time before a likely witness has had its turn, though one point is quick."""
        if self.out_of_time and not self.seeks_ties:
            self._seek_witness(0)
        for cell in self.waiting if self.out_of_time else ():
            if (cell.is_probe or not free_axes(cell.region)) and not self.counterexamples:
                self.finished.append(at_point(self.question, replace(cell, extra=True)))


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
