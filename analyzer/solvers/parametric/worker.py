"""One job of the branch and bound: a fixed number of steps below one cell. The steps are the same on any worker."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from fractions import Fraction
from heapq import heappop, heappush
from itertools import count
from math import inf, prod

from flint import arb, fmpq

from analyzer.algebra.expr import Expr
from analyzer.enclosures.arithmetic.interval import INFINITY, MINUS_INFINITY, Interval, up
from analyzer.enclosures.balls import ball
from analyzer.enclosures.budget import OutOfTime, bits_for, check_time, precision, time_limit
from analyzer.errors import CannotEnclose, InputError
from analyzer.results.analysis import Verdict
from analyzer.solvers.certified.engine import prove_game
from analyzer.solvers.parametric.boxes import Bound, Box, Side, free_axes, point_text, with_side
from analyzer.solvers.parametric.candidate_regions import CandidateRegion, all_candidates
from analyzer.solvers.parametric.family import ParametricCase
from analyzer.solvers.parametric.integrals import values
from analyzer.solvers.parametric.plans import Division, Plan, plan_for
from analyzer.solvers.parametric.pruning import Pruner
from analyzer.solvers.parametric.result import Method, Standing

STEPS = 24
_MOST_HINTS = 4
_MOST_GUESSES = 4  # Per dimension: divisions in a row that gave no formulas.
_LOPSIDED = 64
_KEPT_PLANS = 64
_plans: dict[tuple[str, Box, bool], Plan | Division] = {}


@dataclass(frozen=True)
class Question:
    """`token` is unique to one call of `prove`, so that a worker can keep its formulas between jobs."""

    family: ParametricCase
    whole: Box
    digits: int
    token: str

    @property
    def bits(self) -> int:
        return bits_for(max(self.digits, 15) + 6)


@dataclass(frozen=True)
class Cell:
    """A box inside a region on which one set of formulas holds, and what is known of it.

    `standing` is None until it has been looked at. Every maximiser for every point of the box lies in `candidates`, if
    those are given. An undecided cell is next split along `axis`, unless that is None. `barren` counts the splits since
    one last decided something. An `extra` cell only serves to find a witness, and is no part of the cover of the box.
    """

    region: Box
    box: Box
    standing: Standing | None = None
    method: Method | None = None
    reason: str = ""
    candidates: tuple[CandidateRegion, ...] | None = None
    trades: bool = False
    axis: int | None = None
    barren: int = 0
    hints: int = 0
    extra: bool = False
    quantities: tuple[float, ...] = field(default=(), compare=False)

    @property
    def is_open(self) -> bool:
        return self.standing is None or (self.standing is Standing.UNDECIDED and self.axis is not None)

    @property
    def is_on_line(self) -> bool:
        return len(free_axes(self.region)) == 1

    def urgency(self, whole: Box) -> tuple[float, float]:
        """Least first. On a line, what is closing in on a tie goes before what shows no progress."""
        size = prod(own.share_of(side) for own, side in zip(self.box, whole, strict=True) if not own.is_point)
        return (self.barren if self.is_on_line else 0 if self.standing is None else 4), -size


@dataclass(frozen=True)
class Job:
    question: Question
    cell: Cell
    seconds: float


def advance(job: Job) -> list[Cell]:
    """Cells that cover `job.cell`. Raises InputError if the model is proved invalid at some point."""
    whole, tickets = job.question.whole, count()
    done: list[Cell] = []
    waiting = [(job.cell.urgency(whole), next(tickets), job.cell)]
    with precision(job.question.bits), time_limit(job.seconds):
        for _ in range(STEPS):
            try:
                cells = _step(job.question, waiting[0][2])
            except OutOfTime:
                break
            heappop(waiting)
            for cell in cells:
                if cell.is_open:
                    heappush(waiting, (cell.urgency(whole), next(tickets), cell))
                else:
                    done.append(cell)
            if not waiting:
                break
    return done + [cell for _, _, cell in waiting]


def _step(question: Question, cell: Cell) -> list[Cell]:
    check_time()
    if not free_axes(cell.region):
        return [at_point(question.family, cell)]
    plan = plan_of(question, cell)
    if isinstance(plan, Division):
        return _divided(question, cell, plan)
    if cell.axis is None:
        return [_judged(question, plan, replace(cell, barren=0))]
    boxes = [with_side(cell.box, cell.axis, half) for half in cell.box[cell.axis].halves()]
    halves = [_judged(question, plan, replace(cell, box=box)) for box in boxes]
    barren = cell.barren + 1 if all(half.standing is Standing.UNDECIDED for half in halves) else 0
    return [replace(half, barren=barren) for half in halves]


def plan_of(question: Question, cell: Cell) -> Plan | Division:
    key = (question.token, cell.region, cell.hints < _MOST_HINTS and cell.standing is None)
    if cell.standing is not None and isinstance(first := _plans.get((*key[:2], True)), Plan):
        return first
    if key not in _plans:
        if len(_plans) >= _KEPT_PLANS:
            del _plans[next(iter(_plans))]
        _plans[key] = plan_for(question.family, cell.region, question.whole, key[2])
    return _plans[key]


def _divided(question: Question, cell: Cell, division: Division) -> list[Cell]:
    if cell.standing is not None:  # Another worker had more time for the formulas of this region.
        return [replace(cell, axis=None)]
    if not division.obstacle:
        return [Cell(region, region, hints=cell.hints + 1, extra=cell.extra) for region in division.regions]
    centre = tuple(Side(side.middle, side.middle) for side in cell.region)
    probed = at_point(question.family, Cell(centre, centre, extra=True))
    if cell.barren >= _MOST_GUESSES * len(free_axes(cell.region)) or _is_resolved(question, cell.region):
        return [probed, replace(cell, standing=Standing.UNDECIDED, reason=division.obstacle)]
    # Closing in on one awkward value is progress, so only the parts that fail alike count as barren.
    fresh = [replace(cell, region=region, box=region, reason=division.obstacle) for region in division.regions]
    wide = [part for part in fresh if free_axes(part.region) == free_axes(cell.region)]
    stuck = all(isinstance(plan := plan_of(question, part), Division) and plan.obstacle for part in wide)
    return [probed, *(replace(part, barren=cell.barren + 1 if stuck or not cell.is_on_line else 0) for part in fresh)]


def at_point(family: ParametricCase, cell: Cell) -> Cell:
    """The verdict of the ordinary analysis, if that has a proof."""
    point = tuple(side.middle for side in cell.box)
    try:
        outcome = prove_game(family.at(point))[1]
    except CannotEnclose as error:
        check_time()
        return replace(cell, standing=Standing.UNDECIDED, reason=str(error))
    except InputError as error:
        cause = f"the model is not valid at {point_text(family.names, point)}, which is in the box: {error}"
        raise InputError("over", cause) from None
    if outcome.verdict is Verdict.UNDECIDED:
        check_time()
    quantities = tuple(float(ball(peak.q)) for _, peak in outcome.winners)
    standing = Standing(outcome.verdict.value)
    return replace(cell, standing=standing, method=Method.POINT, reason=outcome.reason, quantities=quantities)


def env_of(question: Question, region: Box, box: Box) -> dict[Expr, Interval]:
    return {question.family.symbols[axis]: _interval(box[axis]) for axis in free_axes(region)}


def _judged(question: Question, plan: Plan, cell: Cell) -> Cell:
    env = env_of(question, cell.region, cell.box)
    try:
        return _decided(question, plan, cell, env)
    except (CannotEnclose, InputError) as error:
        check_time()
        axis = _axis(question, cell, {}) if cell.barren < _MOST_GUESSES * len(env) else None
        return replace(cell, standing=Standing.UNDECIDED, reason=str(error), axis=axis)


def _decided(question: Question, plan: Plan, cell: Cell, env: dict[Expr, Interval]) -> Cell:
    margin = values(plan.profile.margin, env)
    if margin.high <= 0 or plan.margin in (0, -1):
        return replace(cell, standing=Standing.NO_TRADE, method=Method.MARGIN, candidates=None, reason="")
    trades = cell.trades or plan.margin == 1 or margin.low > 0
    edge = "trade may stop here, as the cost meets the highest price that the retailer would pay"
    if plan.method is Method.ENDLESS and trades:
        reason = "The supplier's profit rises for ever as the price falls to zero."
        return replace(cell, standing=Standing.NONE, method=plan.method, reason=reason)
    if plan.method and trades:
        return replace(cell, standing=Standing.UNIQUE, method=plan.method, reason="")
    pruner = Pruner([] if plan.method else plan.branches, env)
    if plan.method:
        moves = {name: values(plan.profile.margin, {**env, **pruner.centre, name: env[name]}) for name in env}
        axis = _axis(question, cell, {name: float(up(move.high - move.low)) for name, move in moves.items()})
        return replace(cell, standing=Standing.UNDECIDED, reason=edge, axis=axis)
    candidates, is_single = pruner.run(all_candidates(plan.branches) if cell.candidates is None else cell.candidates)
    cell = replace(cell, candidates=candidates, trades=trades or pruner.incumbent > 0)
    if is_single and cell.trades:
        kept = candidates if cell.is_on_line else None
        return replace(cell, standing=Standing.UNIQUE, method=Method.INTERVALS, candidates=kept, reason="")
    if not cell.trades:
        reason = edge
    elif all(candidate.cell.is_finite for candidate in candidates):
        reason = "no one peak of the profit could be shown to stay above the rest"
    else:
        reason = "the profit from very large orders could not be bounded"
    influences = {name: float(pruner.influence(name, candidates)) for name in env} if len(env) > 1 else {}
    return replace(cell, standing=Standing.UNDECIDED, reason=reason, axis=_axis(question, cell, influences))


def _axis(question: Question, cell: Cell, influences: dict[Expr, float]) -> int | None:
    """The side that matters most, unless another has been left far longer; None if all are as short as asked."""
    axes = [axis for axis in free_axes(cell.box) if not is_short(question, cell.box, axis)]
    if not axes:
        return None
    lengths = {axis: cell.box[axis].share_of(question.whole[axis]) for axis in axes}
    weights = {axis: influences.get(question.family.symbols[axis], 0.0) for axis in axes}
    chosen, longest = max(axes, key=lambda axis: (weights[axis], lengths[axis])), max(axes, key=lengths.__getitem__)
    return longest if weights[longest] and lengths[longest] > _LOPSIDED * lengths[chosen] else chosen


def is_short(question: Question, box: Box, axis: int) -> bool:
    side, whole, fine = box[axis], question.whole[axis], Fraction(1, 10 ** (question.digits + 2))
    if not side.is_bounded:
        return abs(side.middle) > 10**30
    return side.width <= fine * max(side.size, fine * Fraction(min(whole.width, 1)))


def _is_resolved(question: Question, box: Box) -> bool:
    return all(is_short(question, box, axis) for axis in free_axes(box))


def _interval(side: Side) -> Interval:
    def around(end: Bound) -> Interval:
        if isinstance(end, float):
            return Interval(*[INFINITY if end == inf else MINUS_INFINITY] * 2)
        return Interval.of(arb(fmpq(end.numerator, end.denominator)))

    return Interval(around(side.low).low, around(side.high).high)
