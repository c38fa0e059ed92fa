"""`prove`: run the search, and state what it found."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import fsum, inf
from uuid import uuid4

from flint import arb

from analyzer.algebra.expr import num
from analyzer.enclosures.budget import bits_for, precision
from analyzer.errors import InputError
from analyzer.execution import Executor
from analyzer.game import Case
from analyzer.game.contract import TERMS
from analyzer.laws.traversal import depends_on
from analyzer.results.analysis import Verdict
from analyzer.results.number import Number, from_ball
from analyzer.solvers.parametric import wording
from analyzer.solvers.parametric.boxes import Box, Ranges, Side, first_valid, free_axes, point_box, read_box, share
from analyzer.solvers.parametric.cells import Cell, Question
from analyzer.solvers.parametric.claims.reading import read_question
from analyzer.solvers.parametric.family import family_of
from analyzer.solvers.parametric.regions import region_map, regions_on_line, standing_of, undecided_regions
from analyzer.solvers.parametric.result import FAILURES, SUCCESSES, BoxVerdict, BoxWitness, Method, Proof, Standing
from analyzer.solvers.parametric.search import Search
from analyzer.solvers.parametric.space import Space, empty_space
from analyzer.solvers.parametric.ties import UndecidedRun, distinct_ties, undecided_runs

DEFAULT_SECONDS, DEFAULT_TOLERANCE = 45.0, 0.01
MAX_DIGITS = 100
_MOST_NAMES = 10
_MOST_WITNESSES = 3  # Of each kind, except for the ties of one parameter.


def prove(
    case: Case,
    over: Ranges,
    *,
    claim: str = "unique",
    given: str | Iterable[str] = (),
    digits: int = 15,
    seconds: float = DEFAULT_SECONDS,
    tolerance: float = DEFAULT_TOLERANCE,
    most_parameters: int | None = 3,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], object] | None = None,
) -> Proof:
    """Decide whether `claim` holds at every real point of the box `over` that satisfies all that is `given`.

    Returns what is proved after about `seconds`. Once the answer is no, the box is mapped only until the undecided
    share is below `tolerance`. Ties are enclosed to `digits`. At most `most_parameters` of the model's parameters may
    vary, not counting scales, the cost, the price and the terms of trade. `workers` and `scheduler` are those of
    `Executor`, and `progress` is called with the decided share. Raises InputError if a text cannot be read, or the
    model is proved invalid at such a point.
    """
    if not 1 <= digits <= MAX_DIGITS:
        raise InputError("digits", f"must be between 1 and {MAX_DIGITS}")
    if not 0 < seconds < inf:
        raise InputError("seconds", "the time budget must be a positive number")
    if not 0 <= tolerance <= 1:
        raise InputError("tolerance", "must be a share from 0 to 1")
    texts = tuple(dict.fromkeys(" ".join(str(text).split()) for text in ([given] if isinstance(given, str) else given)))
    claim, sides = " ".join(claim.split()), read_box(over, may_be_infinite=True, most=_MOST_NAMES)
    own = [name for name in sides if name not in ("cost", "price", *TERMS)]
    too_many = f"at most {most_parameters} of the model's parameters can vary at once, besides its scales"
    try:
        family = first_valid(sides, partial(family_of, case))
    except InputError as error:
        is_over = most_parameters is not None and len(own) > most_parameters
        raise InputError(error.key, error.cause + f"; and {too_many}" * is_over) from None
    space, stated = read_question(family, tuple(sides.values()), texts, claim)
    demands = tuple(scenario.demand for scenario in space.family.game.scenarios)
    count = sum(depends_on(demands, space.family.symbols[axis]) for axis in free_axes(space.box))
    if most_parameters is not None and min(count, len(own)) > most_parameters:
        raise InputError("over", f"{too_many}, not {min(count, len(own))}")
    search = Search(Question(space, stated, digits, uuid4().hex), tolerance)
    with Executor(workers, scheduler) as executor:
        search.run(executor, seconds, progress)
    return _stated(case, search, wording.Request(family.names, tuple(sides.values()), claim, texts))


def _stated(case: Case, search: Search, statement: wording.Request) -> Proof:
    question, cells = search.question, search.cells
    space, digits = question.space, question.digits
    whole = space.widened(space.box)
    cover = [replace(cell, box=space.widened(cell.box)) for cell in cells if not cell.extra]
    if all(cell.standing is Standing.EXCLUDED for cell in cover):
        raise empty_space()
    ties = [gap for gap in undecided_runs(cells) if gap.holds_tie] if search.seeks_ties else []
    witnesses = _witnesses(space, search.counterexamples, distinct_ties(cells) if ties else [], digits)
    if witnesses:
        verdict = BoxVerdict.NOT_EVERYWHERE
    elif not all(cell.standing in (*SUCCESSES, Standing.EXCLUDED) for cell in cover):
        verdict = BoxVerdict.UNDECIDED
    else:
        verdict = BoxVerdict.UNIQUE_EVERYWHERE if search.seeks_ties else BoxVerdict.HOLDS_EVERYWHERE

    def share_of(*standings: Standing) -> float:
        found = [cell for cell in cover if standing_of(cell) in standings]
        return 1.0 if len(found) == len(cover) else min(fsum(share(cell.box, whole) for cell in found), 1.0)

    on_line = len(whole) == 1
    tied = [each.point[0] for each in witnesses if on_line and search.seeks_ties and each.verdict is Verdict.MULTIPLE]
    wide_ties = [replace(tie, box=space.widened(tie.box)) for tie in ties]
    return Proof(
        verdict=verdict,
        names=statement.names,
        box=statement.box,
        proposition=wording.proposition(verdict, statement, space, witnesses, share_of(*SUCCESSES)),
        outline=wording.outline(statement, space, cover, witnesses),
        methods=tuple(method for method in Method if any(cell.method is method for cell in cover)),
        ties=tuple(number for number in tied if _is_tight(number, digits)),
        witnesses=witnesses,
        regions=regions_on_line(cover, ties, whole) if on_line else undecided_regions(cover, whole),
        holds_share=share_of(*SUCCESSES),
        fails_share=share_of(*FAILURES),
        excluded_share=share_of(Standing.EXCLUDED),
        undecided_share=share_of(Standing.UNDECIDED),
        map=region_map(cover, wide_ties, whole, space.axes),
        digits=digits,
        out_of_time=search.out_of_time,
        claim=statement.claim,
        given=statement.given,
        axes=space.axes,
        scales=tuple(space.axes[axis] for axis in space.scales),
        case=case,
    )


def _witnesses(space: Space, cells: list[Cell], ties: list[UndecidedRun], digits: int) -> tuple[BoxWitness, ...]:
    """Ties first, in order. An exact tie stands in for the stretch around it."""

    def numbers(box: Box) -> tuple[Number, ...]:
        return tuple(_number(side, digits) for side in space.users_box(box))

    failing = {tuple(side.simplest for side in cell.box): cell for cell in cells if not _holds_tie(cell)}
    exact = [point for point, cell in failing.items() if cell.standing is Standing.MULTIPLE]
    found = [
        Cell(tie.box, tie.box, Standing.MULTIPLE, reason=wording.tie_reason(tie.quantities), quantities=tie.quantities)
        for tie in ties
        if not any(all(map(Side.holds, tie.box, point)) for point in exact)
    ]
    found += [replace(cell, reason=wording.tie_reason(cell.quantities)) for cell in cells if _holds_tie(cell)]
    found += [replace(cell, box=point_box(point)) for point, cell in failing.items()]
    kept = []
    for standing in (Standing.FAILS, Standing.MULTIPLE, Standing.NONE, Standing.NO_TRADE):
        group = sorted((cell for cell in found if cell.standing is standing), key=lambda c: _roundest_first(c.box))
        if standing is Standing.MULTIPLE and len(space.box) == 1:
            kept += sorted(group, key=lambda cell: cell.box[0].low)
        else:
            kept += group[: _MOST_WITNESSES if standing is Standing.MULTIPLE else 1]
    return tuple(
        BoxWitness(
            numbers(cell.box),
            cell.verdict or Verdict(standing_of(cell).value),
            cell.reason or "The cost is not below the highest price at which the retailer orders anything.",
            cell.quantities,
            numbers(point_box(cell.pair[1])) if cell.pair else None,
        )
        for cell in kept
    )


def _holds_tie(cell: Cell) -> bool:
    """Whether only some point of the cell, not each, has several equilibria."""
    return cell.is_probe and cell.standing is Standing.MULTIPLE


def _roundest_first(box: Box) -> tuple[object, ...]:
    return max(side.width for side in box), max(side.middle.denominator for side in box), [side.low for side in box]


def _number(side: Side, digits: int) -> Number:
    if side.is_point:
        return from_ball(None, digits, num(side.middle))
    with precision(bits_for(digits + 20)):
        return from_ball(arb(num(Fraction(side.low)).value).union(arb(num(Fraction(side.high)).value)), digits)


def _is_tight(number: Number, digits: int) -> bool:
    low, high = Fraction(number.lower or 0), Fraction(number.upper or 0)
    return (high - low) * 10 ** (digits - 1) <= min(abs(low), abs(high))
