"""Prepare a region: its formulas and what algebra says of them, or smaller regions on which that can be done."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import product

from analyzer.enclosures.budget import check_time, time_limit
from analyzer.enclosures.domain import Straddle
from analyzer.errors import CannotEnclose, InputError
from analyzer.solvers.parametric.boxes import Box, Side, free_axes, with_side
from analyzer.solvers.parametric.cells import Question
from analyzer.solvers.parametric.family import ParametricCase
from analyzer.solvers.parametric.inequalities import Inequality
from analyzer.solvers.parametric.plans import Division, Plan
from analyzer.solvers.parametric.profile import Profile, domain_of, profile_of
from analyzer.solvers.parametric.shape import single_peak
from analyzer.solvers.parametric.signs import Signs

_FORMULA_SECONDS, _ALGEBRA_SECONDS = 10.0, 3.0
_FROM_PADDING = 2**20  # A point with this in its denominator comes from moving a closed end out.


def plan_for(question: Question, region: Box, may_cut: bool) -> Plan | Division:
    """If `may_cut`, a region is also cut where that may help the algebra."""
    space, claim = question.space, question.claim
    try:
        profile = _profile(question, region, claim.needs_moments)
        plan, hints = _examined(question, region, profile)
        if profile.has_transfers and not (plan.settled or profile.has_moments):
            plan = replace(plan, profile=_profile(question, region, moments=True))
    except Straddle as straddle:
        return _around(straddle, space.family, region, space.box)
    except (CannotEnclose, InputError) as error:
        check_time()
        return Division(_faces(region) or _halved(region, space.box, open_halves=True), str(error))
    for hint in hints if may_cut else ():
        if parts := _cut(hint, space.family, region):
            return Division(parts)
    return plan


def _profile(question: Question, region: Box, moments: bool) -> Profile:
    with time_limit(_FORMULA_SECONDS):
        profile = profile_of(question.space.family, region, question.claim.outputs, moments)
        check_time()  # Every worker must get the same formulas, or none.
    return profile


def _examined(question: Question, region: Box, profile: Profile) -> tuple[Plan, list[Straddle]]:
    """What algebra proves, and the places where a cut might let it prove more."""
    space, claim, signs = question.space, question.claim, Signs(profile.domain)
    fixed = space.values(region)
    facts = tuple(each.given(fixed) for each in space.conditions)

    def is_proved(inequality: Inequality) -> bool:
        return inequality.is_proved(profile.domain.exact, facts)

    unproved = tuple(each for each in profile.requirements if not is_proved(each))
    plan = Plan(profile, signs, domain_of(space.family.symbols, region), fixed, facts, unproved)
    with _trying(signs):
        margin = profile.margin
        side = profile.margins(signs.box).sign or (margin is not None and int(is_proved(Inequality(margin)))) or None
        if side is None and margin is not None and not space.needs_trade:
            side = signs.of(margin) if len(margin.free) <= 1 else profile.domain.known_sign(margin)
        plan = replace(plan, margin=side)
    hints = list(signs.straddles)
    if claim.needs_equilibrium and plan.margin in (None, 1):
        with _trying(signs):
            cost = Inequality(profile.cost)
            plan = replace(plan, has_cost=cost in profile.requirements or is_proved(cost))
            plan = replace(plan, method=single_peak(profile, signs, plan.has_cost))
    if not claim.cuts_for_shape:
        signs.straddles[:] = hints
    with _trying(signs):
        plan = replace(plan, settled=claim.by_algebra(plan))
    check_time()
    return plan, (hints if claim.needs_equilibrium else []) if plan.settled else signs.straddles


@contextmanager
def _trying(signs: Signs) -> Iterator[None]:
    """Algebra is optional: what it fails to prove in its time is left to intervals."""
    try:
        with suppress(CannotEnclose, InputError), time_limit(_ALGEBRA_SECONDS):
            yield
    except Straddle as straddle:
        signs.straddles.append(straddle)


def _cut(straddle: Straddle, family: ParametricCase, region: Box) -> list[Box]:
    if straddle.variable in family.symbols:
        axis = family.symbols.index(straddle.variable)
        for point in straddle.points:
            if point.op == "num" and point.fraction.denominator % _FROM_PADDING and region[axis].holds(point.fraction):
                return [with_side(region, axis, side) for side in region[axis].cut(point.fraction)]
    return []


def _around(straddle: Straddle, family: ParametricCase, region: Box, whole: Box) -> Division:
    if parts := _cut(straddle, family, region):
        return Division(parts)
    obstacle = f"the model changes its form as {straddle.variable} varies"
    faces = _faces(region) if all(point.op == "num" for point in straddle.points) else []
    return Division(faces or _halved(region, whole, open_halves=False), obstacle)


def _faces(region: Box) -> list[Box]:
    """The open inside and the open faces of a region with closed ends; nothing if it has none."""

    def parts(side: Side) -> list[Side]:
        if side.is_point:
            return [side]
        closed = [end for end, is_open in ((side.low, side.open_low), (side.high, side.open_high)) if not is_open]
        return [replace(side, open_low=True, open_high=True), *(Side(end, end) for end in closed)]

    faces = list(product(*map(parts, region)))
    return faces if len(faces) > 1 else []


def _halved(region: Box, whole: Box, *, open_halves: bool) -> list[Box]:
    axis = max(free_axes(region), key=lambda axis: region[axis].share_of(whole[axis]))
    side = region[axis]
    return [with_side(region, axis, part) for part in (side.cut(side.middle) if open_halves else side.halves())]
