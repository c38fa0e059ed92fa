"""One job of the branch and bound: a few steps below one cell. The steps are the same on any worker."""

from __future__ import annotations

from dataclasses import dataclass, replace
from heapq import heappop, heappush
from itertools import count

from analyzer.enclosures.arithmetic.interval import up
from analyzer.enclosures.budget import OutOfTime, check_time, precision, time_limit
from analyzer.errors import CannotEnclose, InputError
from analyzer.solvers.parametric.boxes import Box, free_axes, middle_of, point_box, point_text, with_side
from analyzer.solvers.parametric.cells import Cell, Question, env_of, is_short
from analyzer.solvers.parametric.envelopes import Env
from analyzer.solvers.parametric.inequalities import Inequality
from analyzer.solvers.parametric.integrals import exactly, middle, values
from analyzer.solvers.parametric.planning import plan_for
from analyzer.solvers.parametric.plans import Division, Plan
from analyzer.solvers.parametric.result import FAILURES, Method, Standing
from analyzer.solvers.parametric.space import truth_on_linear

STEPS = 24
_MOST_EFFORT = 1000, 150  # On a bounded box; and on an unbounded one, where a witness is the likelier answer.
_MOST_HINTS = 4
_MOST_GUESSES = 4  # Per dimension: divisions in a row that gave no formulas.
_MOST_ASPECT_RATIO = 64
_KEPT_PLANS = 64
_plans: dict[tuple[str, Box, bool], Plan | Division] = {}
_TRADE_STOPS = "trade may stop here, as the cost meets the highest price that the retailer would pay"


@dataclass(frozen=True)
class Job:
    question: Question
    cell: Cell
    seconds: float


def advance(job: Job) -> list[Cell]:
    """Cells that cover `job.cell`. Raises InputError if the model is proved invalid at some point."""
    whole, tickets = job.question.whole, count()
    done, effort = list[Cell](), 0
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
            effort += sum(cell.effort for cell in cells)
            if not waiting or effort > _MOST_EFFORT[not all(side.is_bounded for side in whole)]:
                break
    return done + [cell for _, _, cell in waiting]


def _step(question: Question, cell: Cell) -> list[Cell]:
    check_time()
    if cell.is_probe or not free_axes(cell.region):
        return [at_point(question, cell)]
    if cell.standing is None and _lies_inside(question, cell) is False:
        return [replace(cell, standing=Standing.EXCLUDED)]
    plan = plan_of(question, cell)
    if isinstance(plan, Division):
        return _divided(question, cell, plan)
    if cell.axis is None:
        return [_judged(question, plan, replace(cell, idle_splits=0))]
    boxes = [with_side(cell.box, cell.axis, half) for half in cell.box[cell.axis].halves()]
    halves = [_judged(question, plan, replace(cell, box=box)) for box in boxes]
    idle_splits = cell.idle_splits + 1 if all(half.standing is Standing.UNDECIDED for half in halves) else 0
    return [replace(half, idle_splits=idle_splits) for half in halves]


def plan_of(question: Question, cell: Cell) -> Plan | Division:
    key = (question.token, cell.region, cell.hints < _MOST_HINTS and cell.standing is None)
    if cell.standing is not None and isinstance(first := _plans.get((*key[:2], True)), Plan):
        return first
    if key not in _plans:
        if len(_plans) >= _KEPT_PLANS:
            del _plans[next(iter(_plans))]
        _plans[key] = plan_for(question, cell.region, key[2])
    return _plans[key]


def _divided(question: Question, cell: Cell, division: Division) -> list[Cell]:
    if cell.standing is not None:  # Another worker had more time for the formulas of this region.
        return [replace(cell, axis=None)]
    if not division.obstacle:
        return [Cell(region, region, hints=cell.hints + 1, extra=cell.extra) for region in division.regions]
    centre = point_box(middle_of(cell.region))
    probed = at_point(question, Cell(centre, centre, extra=True))
    axes = free_axes(cell.region)
    if cell.idle_splits >= _MOST_GUESSES * len(axes) or all(is_short(question, cell.region, axis) for axis in axes):
        return [probed, cell.undecided(division.obstacle)]
    # Closing in on one awkward value is progress, so only the parts that fail alike count as idle.
    fresh = [replace(cell, region=region, box=region, reason=division.obstacle) for region in division.regions]
    wide = [part for part in fresh if free_axes(part.region) == axes]
    stuck = all(isinstance(plan := plan_of(question, part), Division) and plan.obstacle for part in wide)
    return [
        probed,
        *(replace(part, idle_splits=cell.idle_splits + 1 if stuck or not cell.is_on_line else 0) for part in fresh),
    ]


def at_point(question: Question, cell: Cell) -> Cell:
    """The standing of a point or a probe by the ordinary analysis, if that has a proof."""
    space = question.space
    if not cell.is_probe and not (holds := space.holds(cell.box)):
        unknown = cell.undecided("whether this point satisfies what is given could not be decided")
        return unknown if holds is None else replace(cell, standing=Standing.EXCLUDED)
    try:
        found = question.claim.at_point(space, cell)
    except CannotEnclose as error:
        found = cell.undecided(str(error))
    except InputError as error:
        place = point_text(space.family.names, space.users_point(middle_of(cell.box)))
        raise InputError("over", f"the model is not valid at {place}, which is in the box: {error}") from None
    if found.standing is Standing.UNDECIDED:
        check_time()
    is_excluded = space.needs_trade and found.standing is Standing.NO_TRADE
    return replace(found, standing=Standing.EXCLUDED, method=None) if is_excluded else found


def _truth(question: Question, cell: Cell, inequality: Inequality) -> bool | None:
    """Whether an inequality holds at all or at no points of a cell; None if neither is proved."""
    space = question.space
    inequality = inequality.given(space.values(cell.region))
    exact = truth_on_linear(inequality, space.family.symbols, cell.box)
    if exact is None:
        return inequality.truth_on(values(inequality.gap, env_of(question, cell.region, cell.box)))
    return exact


def _lies_inside(question: Question, cell: Cell) -> bool | None:
    truths = [_truth(question, cell, condition) for condition in question.space.conditions]
    return False if False in truths else None if None in truths else True


def _judged(question: Question, plan: Plan, cell: Cell) -> Cell:
    if (is_inside := _lies_inside(question, cell)) is False:
        return replace(cell, standing=Standing.EXCLUDED, candidates=None, reason="")
    env = env_of(question, cell.region, cell.box)
    try:
        cell = _decided(question, plan, replace(cell, is_inside=bool(is_inside)), env)
    except (CannotEnclose, InputError) as error:
        check_time()
        cell = cell.undecided(str(error))
        if cell.idle_splits >= _MOST_GUESSES * len(env):
            return replace(cell, axis=None)
    if cell.standing in FAILURES and not is_inside:
        cell = cell.undecided("the border of what is given runs through here")
    return replace(cell, axis=_axis(question, cell)) if cell.standing is Standing.UNDECIDED else cell


def _decided(question: Question, plan: Plan, cell: Cell, env: Env) -> Cell:
    claim, needs_trade = question.claim, question.space.needs_trade
    if not all(_truth(question, cell, requirement) for requirement in plan.unproved):
        raise CannotEnclose("the terms of trade could not be shown to be valid")
    margin = plan.profile.margins(env)
    if (margin.high <= 0 or plan.margin in (0, -1)) and (needs_trade or claim.needs_equilibrium):
        stopped = replace(cell.decided(Standing.NO_TRADE, Method.MARGIN), candidates=None)
        return replace(stopped, standing=Standing.EXCLUDED, method=None) if needs_trade else stopped
    cell = replace(cell, trades=cell.trades or plan.margin == 1 or margin.low > 0)
    if plan.method is Method.ENDLESS and cell.trades:
        return cell.decided(Standing.NONE, plan.method, "The supplier's profit rises for ever as the price falls.")
    is_doubtful = claim.needs_equilibrium and not (cell.trades or needs_trade)
    if plan.method is Method.ENDLESS or (plan.settled and is_doubtful):
        centre = {name: exactly(middle(side)) for name, side in env.items() if side.is_finite}
        moves = (plan.profile.margins({**env, **centre, name: side}) for name, side in env.items())
        return cell.undecided(_TRADE_STOPS, tuple(float(up(move.high - move.low)) for move in moves))
    found = claim.on_cell(question, plan, cell, env)
    if found.standing in FAILURES and needs_trade and not found.trades:
        return found.undecided(_TRADE_STOPS)
    if found.standing not in FAILURES and is_doubtful and not found.trades:
        return found.undecided(_TRADE_STOPS, found.influences)
    return found


def _axis(question: Question, cell: Cell) -> int | None:
    """The side that matters most, unless another has been left far longer; None if all are as short as asked."""
    axes = [axis for axis in free_axes(cell.box) if not is_short(question, cell.box, axis)]
    if not axes:
        return None
    lengths = {axis: cell.box[axis].share_of(question.whole[axis]) for axis in axes}
    weights = dict.fromkeys(axes, 0.0) | dict(zip(free_axes(cell.region), cell.influences, strict=False))
    chosen, longest = max(axes, key=lambda axis: (weights[axis], lengths[axis])), max(axes, key=lengths.__getitem__)
    return longest if weights[longest] and lengths[longest] > _MOST_ASPECT_RATIO * lengths[chosen] else chosen
