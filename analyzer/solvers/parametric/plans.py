"""Prepare a region: its formulas and what algebra says of them, or smaller regions on which that can be done."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

from analyzer.enclosures.budget import check_time, time_limit
from analyzer.enclosures.domain import Straddle
from analyzer.errors import CannotEnclose, InputError
from analyzer.solvers.parametric.boxes import Box, Side, free_axes, with_side
from analyzer.solvers.parametric.branches import Branch, branches_of
from analyzer.solvers.parametric.family import ParametricCase
from analyzer.solvers.parametric.integrals import values
from analyzer.solvers.parametric.profile import Profile, profile_of
from analyzer.solvers.parametric.result import Method
from analyzer.solvers.parametric.shape import Signs, single_peak

_FORMULA_SECONDS, _ALGEBRA_SECONDS = 10.0, 3.0
_FROM_PADDING = 2**20  # A point with this in its denominator comes from moving a closed end out.


@dataclass(frozen=True)
class Plan:
    """`method` is the algebra that gives one peak, if any. `margin` is the sign of h(0) - c, if it has just one."""

    profile: Profile
    method: Method | None
    margin: int | None

    @cached_property
    def branches(self) -> list[Branch]:
        return branches_of(self.profile)


@dataclass(frozen=True)
class Division:
    """Regions that together make up one. `obstacle` is set if they are only a guess at getting round it."""

    regions: list[Box]
    obstacle: str = ""


def plan_for(family: ParametricCase, region: Box, whole: Box, may_cut: bool) -> Plan | Division:
    """If `may_cut`, a region is also cut where that may help the algebra."""
    try:
        with time_limit(_FORMULA_SECONDS):
            profile = profile_of(family, region)
            check_time()  # Every worker must get the same formulas, or none.
    except Straddle as straddle:
        return _around(straddle, family, region, whole)
    except (CannotEnclose, InputError) as error:
        check_time()
        return Division(_faces(region) or _halved(region, whole, open_halves=True), str(error))
    signs, method, margin = Signs(profile.domain), None, None
    with suppress(CannotEnclose, InputError), time_limit(_ALGEBRA_SECONDS):
        margin = values(profile.margin, signs.box).sign or None
        if margin is None and len(profile.margin.free) <= 1:
            margin = signs.of(profile.margin)
    hints = list(signs.straddles)
    with suppress(CannotEnclose, InputError), time_limit(_ALGEBRA_SECONDS):
        method = single_peak(profile, signs) if margin in (None, 1) else None
        if method and margin is None and not hints:
            margin = signs.of(profile.margin)
            hints = signs.straddles[-1:] if margin is None and len(profile.margin.free) <= 1 else []
    check_time()
    for hint in (hints if method else signs.straddles) if may_cut else ():
        if parts := _cut(hint, family, region):
            return Division(parts)
    return Plan(profile, method, margin)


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
