"""Close in on a proved tie by bisection. Only single points are compared, so wide bounds nearby do not slow it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from analyzer.enclosures.budget import precision, time_limit
from analyzer.errors import CannotEnclose
from analyzer.solvers.parametric.boxes import Box, Side, with_side
from analyzer.solvers.parametric.candidate_regions import CandidateRegion, clusters, groups_touched, joined
from analyzer.solvers.parametric.cells import Cell, Question, env_of, is_short
from analyzer.solvers.parametric.plans import Plan
from analyzer.solvers.parametric.pruning import Pruner
from analyzer.solvers.parametric.result import Standing
from analyzer.solvers.parametric.ties import UndecidedRun
from analyzer.solvers.parametric.worker import plan_of

_SHARES = (Fraction(1, 2), Fraction(7, 16), Fraction(5, 8))  # The middle may be the tie itself.


@dataclass(frozen=True)
class Narrowing:
    question: Question
    gap: UndecidedRun
    seconds: float


def narrow(job: Narrowing) -> list[Cell]:
    """Three extra cells that prove a tie: a point, a short stretch, and a point where another peak wins."""
    question, gap, axis = job.question, job.gap, job.gap.axis
    cell, ends = gap.cells[0], list(gap.ends)
    box, candidates = gap.box, joined([candidate for each in gap.cells for candidate in each.candidates or ()])
    prints = {each.fingerprint for each in gap.cells}
    groups = clusters(candidates)
    with precision(question.bits), time_limit(job.seconds), suppress(CannotEnclose):
        plan = plan_of(question, cell)

        def remaining(part: Box) -> tuple[CandidateRegion, ...]:
            assert isinstance(plan, Plan)
            return Pruner(plan.branches, env_of(question, cell.region, part)).run(candidates)[0]

        while isinstance(plan, Plan) and prints == {plan.fingerprint} and not is_short(question, box, axis):
            for step in _SHARES:
                value = box[axis].low + step * box[axis].width
                winners = remaining(with_side(box, axis, Side(value, value)))
                if len(leading := groups_touched(groups, winners)) == 1:
                    break
            else:
                break
            moves_low = leading <= groups_touched(groups, ends[0])
            ends[not moves_low] = winners
            box = with_side(box, axis, Side(value, box[axis].high) if moves_low else Side(box[axis].low, value))
            candidates = remaining(box)
    middle = Cell(box, box, Standing.UNDECIDED, candidates=candidates, trades=True, extra=True)
    first, last = (
        replace(middle, box=with_side(box, axis, Side(value, value)), standing=Standing.UNIQUE, candidates=winners)
        for value, winners in zip((box[axis].low, box[axis].high), ends, strict=True)
    )
    return [first, middle, last]
