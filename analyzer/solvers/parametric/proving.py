"""`prove`: run the search, and state what it found."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from math import fsum, inf
from uuid import uuid4

from flint import arb

from analyzer.algebra.expr import num
from analyzer.enclosures.budget import bits_for, precision
from analyzer.errors import InputError
from analyzer.execution import Executor
from analyzer.game import Case
from analyzer.results.analysis import Verdict
from analyzer.results.number import Number, from_ball
from analyzer.solvers.parametric import wording
from analyzer.solvers.parametric.boxes import Box, Ranges, Side, read_box, share
from analyzer.solvers.parametric.family import family_of
from analyzer.solvers.parametric.regions import region_map, regions_on_line, standing_of, undecided_regions
from analyzer.solvers.parametric.result import BoxVerdict, Method, Proof, Standing, Witness
from analyzer.solvers.parametric.search import FAILURES, Search
from analyzer.solvers.parametric.ties import UndecidedRun, distinct_ties, undecided_runs
from analyzer.solvers.parametric.worker import Cell, Question

DEFAULT_SECONDS, DEFAULT_TOLERANCE = 45.0, 0.01
MAX_DIGITS = 100
_MOST_WITNESSES = 3  # Of each kind, except for the ties of one parameter.


def prove(
    case: Case,
    over: Ranges,
    *,
    digits: int = 15,
    seconds: float = DEFAULT_SECONDS,
    tolerance: float = DEFAULT_TOLERANCE,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], object] | None = None,
) -> Proof:
    """Decide whether the equilibrium is unique at every real point of the closed box `over`.

    Returns what is proved after about `seconds`. Once the answer is no, a box of several dimensions is mapped only
    until the undecided share is below `tolerance`. `progress` is called with the decided share. Raises InputError if
    the model is proved invalid somewhere in the box.
    """
    if not 1 <= digits <= MAX_DIGITS:
        raise InputError("digits", f"must be between 1 and {MAX_DIGITS}")
    if not 0 < seconds < inf:
        raise InputError("seconds", "the time budget must be a positive number")
    if not 0 <= tolerance <= 1:
        raise InputError("tolerance", "must be a share from 0 to 1")
    sides = read_box(over, may_be_infinite=True, most=3)
    family = family_of(case, {name: side.middle for name, side in sides.items()})
    search = Search(Question(family, tuple(sides.values()), digits, uuid4().hex), tolerance)
    with Executor(workers, scheduler) as executor:
        search.run(executor, seconds, progress)
    return _stated(case, search)


def _stated(case: Case, search: Search) -> Proof:
    question, cells = search.question, search.cells
    names, whole, digits = question.family.names, question.whole, question.digits
    cover = [cell for cell in cells if not cell.extra]
    ties = [gap for gap in undecided_runs(cells) if gap.holds_tie]
    witnesses = _witnesses(cells, distinct_ties(cells), digits)
    if witnesses:
        verdict = BoxVerdict.NOT_EVERYWHERE
    else:
        is_covered = all(cell.standing is Standing.UNIQUE for cell in cover)
        verdict = BoxVerdict.UNIQUE_EVERYWHERE if is_covered else BoxVerdict.UNDECIDED

    def share_of(*standings: Standing) -> float:
        found = [cell for cell in cover if standing_of(cell) in standings]
        return 1.0 if len(found) == len(cover) else min(fsum(share(cell.box, whole) for cell in found), 1.0)

    on_line = len(whole) == 1
    tied = [each.point[0] for each in witnesses if on_line and each.verdict is Verdict.MULTIPLE]
    return Proof(
        verdict=verdict,
        names=names,
        box=whole,
        proposition=wording.proposition(verdict, names, whole, witnesses, share_of(Standing.UNIQUE)),
        outline=wording.outline(names, cover, witnesses),
        methods=tuple(method for method in Method if any(cell.method is method for cell in cover)),
        ties=tuple(number for number in tied if _is_tight(number, digits)),
        witnesses=witnesses,
        regions=regions_on_line(cover, ties, whole) if on_line else undecided_regions(cover, whole),
        unique_share=share_of(Standing.UNIQUE),
        not_unique_share=share_of(*FAILURES),
        undecided_share=share_of(Standing.UNDECIDED),
        map=region_map(cover, ties, whole),
        digits=digits,
        out_of_time=search.out_of_time,
        case=case,
    )


def _witnesses(cells: list[Cell], ties: list[UndecidedRun], digits: int) -> tuple[Witness, ...]:
    """Ties first, in order. An exact tie stands in for the stretch around it."""
    failing = {tuple(side.simplest for side in cell.box): cell for cell in cells if cell.standing in FAILURES}
    exact = [point for point, cell in failing.items() if cell.standing is Standing.MULTIPLE]
    found: list[tuple[Box, Verdict, str, tuple[float, ...]]] = [
        (tie.box, Verdict.MULTIPLE, wording.tie_reason(tie.quantities), tie.quantities)
        for tie in ties
        if not any(all(map(Side.holds, tie.box, point)) for point in exact)
    ]
    for point, cell in failing.items():
        reason = cell.reason or "The cost is not below the highest price at which the retailer orders anything."
        box = tuple(Side(value, value) for value in point)
        found.append((box, Verdict(standing_of(cell).value), reason, cell.quantities))
    kept = []
    for verdict in (Verdict.MULTIPLE, Verdict.NONE, Verdict.NO_TRADE):
        group = sorted((each for each in found if each[1] is verdict), key=lambda each: _roundest_first(each[0]))
        if verdict is Verdict.MULTIPLE and len(cells[0].box) == 1:
            kept += sorted(group, key=lambda each: each[0][0].low)
        else:
            kept += group[: _MOST_WITNESSES if verdict is Verdict.MULTIPLE else 1]
    return tuple(Witness(tuple(_number(side, digits) for side in each[0]), *each[1:]) for each in kept)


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
