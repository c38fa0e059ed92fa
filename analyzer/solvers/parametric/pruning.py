"""Which quantities can maximise the supplier's profit for some parameter value in one box?

A maximiser is a corner or a zero of u' inside a branch. A spot is dropped only when it is proved to hold none, for
every point of the box, so what is dropped stays dropped in every smaller box.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from flint import arb

from analyzer.algebra.expr import INF, Expr, X
from analyzer.enclosures.arithmetic.interval import ENTIRE, INFINITY, MINUS_INFINITY, NON_NEGATIVE, NOUGHT, Interval, up
from analyzer.enclosures.arithmetic.points import between
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.budget import check_time
from analyzer.solvers.parametric.branches import Branch, parameter_slopes
from analyzer.solvers.parametric.candidate_regions import Spot, hull_of
from analyzer.solvers.parametric.envelopes import Env, mass_near
from analyzer.solvers.parametric.integrals import exactly, middle, values

_MOST_ROUNDS = 40
_MOST_SPLITS = 120
_MOST_SPOTS = 300
_GAP_HALVINGS = 4
_FARTHEST = arb(2) ** 200
_NEARLY_ONE = Interval(arb(1 - 2.0**-30), arb(1 + 2.0**-30))


@dataclass(frozen=True)
class _Form:
    """A function of the parameters lies in `centre` plus the sum of `slopes` times the steps from the box's centre."""

    centre: Interval
    slopes: dict[Expr, Interval]


@dataclass
class _Reading:
    """The profit at a maximiser in `spot` is at most `ceiling`, and at most `form` plus `bump`.

    `form` is a profit that the supplier can really earn.
    """

    spot: Spot
    ceiling: Any
    form: _Form | None = None
    bump: Any = NOUGHT
    is_concave: bool = False
    is_coarse: bool = False


def _width(interval: Interval) -> Any:
    return up(interval.high - interval.low)


class Contest:
    def __init__(self, branches: list[Branch], env: Env) -> None:
        self.branches, self.env = branches, env
        self.centre = {name: exactly(middle(side)) for name, side in env.items() if side.is_finite}
        self.steps = {name: env[name] - point for name, point in self.centre.items()}
        self.floor = MINUS_INFINITY  # The best profit is at least this, all over the box.
        self._leader: _Form | None = None
        self._limits: dict[Branch, tuple[Interval, Interval] | None] = {}

    def run(self, spots: tuple[Spot, ...]) -> tuple[tuple[Spot, ...], bool]:
        """The spots that remain, and whether they hold at most one maximiser for each point of the box."""
        fresh, splits = list(spots), 0
        readings: list[_Reading] = []
        for _ in range(_MOST_ROUNDS):
            readings += [reading for spot in fresh if (reading := self._read(spot))]
            readings = [reading for reading in readings if not self._is_beaten(reading)]
            remaining = tuple(reading.spot for reading in readings)
            if self._hold_one_peak(readings):
                return remaining, True
            coarse = sorted(self._coarse(readings), key=lambda reading: -reading.ceiling)
            coarse = coarse[: max(min(_MOST_SPLITS - splits, _MOST_SPOTS - len(readings)), 0)]
            if not coarse:
                break
            splits += len(coarse)
            fresh = [Spot(each.spot.branch, half) for each in coarse for half in _halves(each.spot.cell)]
            readings = [reading for reading in readings if not any(reading is each for each in coarse)]
        return remaining, False

    def _span(self, branch: Branch) -> tuple[Interval, Interval] | None:
        """Where the branch may hold, and the open range where it surely does; None if it is empty."""
        if branch not in self._limits:
            lows, highs = ([values(end, self.env) for end in ends] for ends in (branch.lows, branch.highs))
            highs.append(Interval(INFINITY, INFINITY))
            possible = Interval(max(NOUGHT, *(end.low for end in lows)), min(end.high for end in highs))
            sure = Interval(max(end.high for end in lows), min(end.low for end in highs))
            gaps = (values(high - low, self.env) for high in branch.highs for low in branch.lows)
            self._limits[branch] = None if any(gap.high <= 0 for gap in gaps) else (possible, sure)
        return self._limits[branch]

    def _at(self, cell: Interval) -> Env:
        return {**self.env, X: cell}

    def _read(self, spot: Spot) -> _Reading | None:
        check_time()
        branch = self.branches[spot.branch]
        span = self._span(branch)
        if span is None:
            return None
        return self._read_cell(spot, branch, *span) if spot.corner is None else self._read_corner(spot, branch)

    def _read_corner(self, spot: Spot, branch: Branch) -> _Reading | None:
        assert spot.corner is not None
        high = branch.highs[spot.corner]
        if any(values(high - other, self.env).low > 0 for other in branch.highs):
            return None
        place = values(high, self.env).meet(NON_NEGATIVE)
        reading = _Reading(Spot(spot.branch, place, spot.corner), (place * values(branch.most_markup, self.env)).high)
        if self._is_beaten(reading):
            return None
        if branch.is_clear(high, self.env):
            profit = branch.corner_profits[spot.corner]
            reading.form, earned = self._form(profit, {}), values(profit, self.env)
            reading.ceiling, self.floor = min(reading.ceiling, earned.high), max(self.floor, earned.low)
            return None if self._is_beaten(reading) or self._is_on_slope(spot.branch, place) else reading
        markup = -values(branch.cost, self.env)
        for part in branch.parts:
            level = values(part.end, self.env)
            if part.piece.high is not high:
                level = level.hull(values(part.piece.survival, self._at(place)))
            markup += values(part.weight, self.env) * level
        reading.ceiling = min(reading.ceiling, (place * markup).high)
        return reading

    def _is_on_slope(self, index: int, place: Interval) -> bool:
        """Whether u falls into a clear corner of a branch, or rises out of it with no atom there."""
        branch, near = self.branches[index], self._at(place * _NEARLY_ONE)
        following = [
            each for each in self.branches[index + 1 : index + 2] if each.follows(branch) and not each.is_rough
        ]
        return branch.slope(near).high < 0 or any(each.slope(near).low > 0 for each in following)

    def _read_cell(self, spot: Spot, branch: Branch, possible: Interval, sure: Interval) -> _Reading | None:
        cell = spot.cell.meet(possible)
        if not cell.low < cell.high:
            return None
        reading = _Reading(Spot(spot.branch, cell), self._ceiling(branch, cell, sure))
        if self._is_beaten(reading):
            return None
        if branch.is_rough:
            reading.is_coarse = not cell.is_finite and cell.low <= sure.low
            return reading
        slope = branch.slope(self._at(cell))
        # A profit that rises for ever has no maximiser in the cell, but may leave none anywhere.
        if slope.high < 0 or (slope.low > 0 and cell.is_finite):
            return None
        if not cell.is_finite:
            reading.is_coarse = cell.low < _FARTHEST
            return reading
        point = exactly(min(max(between(cell.low, cell.high), cell.low), cell.high))
        curvature, slope_at_point = branch.curvature(self._at(cell)), branch.slope(self._at(point))
        if curvature.low > 0:
            return None
        if sure.low < point.low < sure.high:
            reading.form = self._form(branch.profit, {X: point})
        if reading.form and sure.low < cell.low and cell.high < sure.high:
            slope = slope.meet(slope_at_point + curvature * (cell - point))
            if slope.sign:
                return None
            # Taylor's theorem about the maximiser, where u' = 0.
            reading.bump = (-curvature * (cell - point) ** 2).high / 2
        else:
            reading.form = None
        reading.is_concave = curvature.high < 0
        reading.is_coarse = _width(slope) > 2.5 * _width(slope_at_point) or (
            not reading.is_concave and bool(branch.curvature(self._at(point)).sign)
        )
        return reading

    def _ceiling(self, branch: Branch, cell: Interval, sure: Interval) -> Any:
        starts_inside = sure.low < cell.low < sure.high
        markup = values(branch.markup, self._at(exactly(cell.low) if starts_inside else cell))  # h never rises.
        most = min(markup.high, values(branch.most_markup, self.env).high)
        ceiling = (cell * Interval(MINUS_INFINITY, most)).high
        if starts_inside and not branch.highs and not cell.is_finite and most > 0:
            # x*h(x) is at most the integral of t*f(t) beyond x.
            tail = Interval(NOUGHT, NOUGHT)
            for part in branch.parts:
                if part.piece.rough:
                    mass = values(part.far_moment, self.env).high
                else:
                    lever = X * part.piece.density
                    mass = NOUGHT if part.piece.is_flat else mass_near(lever, Endpoint(INF, -1), cell.low, self.env)
                tail += values(part.weight, self.env) * Interval(NOUGHT, mass)
            return min(ceiling, tail.high)
        return ceiling

    def _form(self, profit: Expr, place: Env) -> _Form:
        """The mean value form of a profit that is analytic all over the box. It also counts toward the floor."""
        env = {**self.env, **place}
        slopes = {name: values(slope, env) for name, slope in parameter_slopes(profit).items() if name in self.steps}
        slopes = {name: slope for name, slope in slopes.items() if slope.is_finite}
        form = _Form(values(profit, {**env, **{name: self.centre[name] for name in slopes}}), slopes)
        self.floor = max(self.floor, self._lead(form, None).low)
        if self._leader is None or form.centre.low > self._leader.centre.low:
            self._leader = form
        return form

    def _lead(self, form: _Form, other: _Form | None) -> Interval:
        """The range of one form less another. What they have in common cancels, which matters near a tie."""
        lead, slopes = form.centre, dict(form.slopes)
        if other:
            lead -= other.centre
            for name, slope in other.slopes.items():
                slopes[name] = slopes[name] - slope if name in slopes else -slope
        return sum((slope * self.steps[name] for name, slope in slopes.items()), lead)

    def _is_beaten(self, reading: _Reading) -> bool:
        if reading.ceiling <= 0 or reading.ceiling < self.floor:
            return True
        if reading.form is None or reading.form is self._leader:
            return False
        bump = Interval(NOUGHT, up(reading.bump))
        return bool((self._lead(reading.form, self._leader) + bump).high < 0)

    def _coarse(self, readings: list[_Reading]) -> list[_Reading]:
        """The cells whose own width, more than that of the box, keeps the question open."""
        forms = [each.form for each in readings if each.form and each.form is not self._leader]
        blur = max((_width(self._lead(form, self._leader)) for form in forms), default=NOUGHT)
        return [
            each
            for each in readings
            if each.spot.corner is None
            and (each.bump > blur / 8 if each.is_concave and each.form else each.is_coarse)
            and each.spot.cell.low < between(each.spot.cell.low, each.spot.cell.high) < each.spot.cell.high
        ]

    def _hold_one_peak(self, readings: list[_Reading]) -> bool:
        if not all(each.spot.cell.is_finite and (each.is_concave or each.spot.corner is not None) for each in readings):
            return False
        spots = [reading.spot for reading in readings]
        indices = sorted({spot.branch for spot in spots})
        if len(indices) == 1:
            return all(spot.corner is not None for spot in spots) or self._turns_once(indices[0], spots)
        if len(indices) != 2:
            return False
        left, right = (self.branches[index] for index in indices)
        if not right.follows(left) or not self._turns_once(indices[1], spots):
            return False
        if all(spot.corner is not None for spot in spots if spot.branch == indices[0]):
            return True  # The corner is the closed left end of the right branch.
        return right.keeps_concavity(left, self.env) and self._turns_once(indices[0], spots)

    def _turns_once(self, index: int, spots: list[Spot]) -> bool:
        """Whether u'' < 0 at every zero of u' in the branch, between the outermost spots. Then it has at most one."""
        branch = self.branches[index]
        span = self._span(branch)
        if span is None or branch.is_rough:
            return False
        whole = hull_of(spots).meet(span[0])
        cells = sorted((s.cell for s in spots if s.branch == index and s.corner is None), key=lambda cell: cell.low)
        waiting = [
            (Interval(before.high, after.low), _GAP_HALVINGS)
            for before, after in pairwise([exactly(whole.low), *cells, exactly(whole.high)])
            if before.high < after.low
        ]
        while waiting:
            gap, halvings = waiting.pop()
            if not (branch.curvature(self._at(gap)).high < 0 or branch.slope(self._at(gap)).sign):
                if not halvings:
                    return False
                waiting += [(half, halvings - 1) for half in _halves(gap)]
        return True

    def influence(self, name: Expr, spots: tuple[Spot, ...]) -> Any:
        """About how much one parameter alone moves the price near the spots. It only guides the splitting."""
        env, total = {**self.env, **self.centre, name: self.env[name]}, NOUGHT
        ordered = sorted((spot for spot in spots if spot.cell.is_finite), key=lambda spot: spot.cell.low)
        for spot in ordered[:: max(len(ordered) // 3, 1)]:
            branch, x = self.branches[spot.branch], exactly(middle(spot.cell))
            moved = branch.slope({**env, X: x}) if spot.corner is None else values(branch.markup, {**env, X: x})
            size = abs(values(branch.most_markup, env))
            for high in branch.highs if spot.corner is not None else ():
                moved += values(high, env) / x * exactly(middle(size)) if size.is_finite else ENTIRE
            total = up(total + _width(moved))
        return total


def _halves(cell: Interval) -> tuple[Interval, Interval]:
    point = between(cell.low, cell.high)
    return Interval(cell.low, point), Interval(point, cell.high)
