"""Which quantities can maximise the supplier's profit for some parameter value in one box?

A maximiser is a corner or a zero of u' inside a branch. A candidate is dropped only when it is proved to hold none, for
every point of the box, so what is dropped stays dropped in every smaller box.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

from flint import arb

from analyzer.algebra.expr import INF, Expr, X
from analyzer.enclosures.arithmetic.interval import (
    ARB_ZERO,
    ENTIRE,
    INFINITY,
    MINUS_INFINITY,
    NON_NEGATIVE,
    Interval,
    up,
)
from analyzer.enclosures.arithmetic.points import between
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.budget import check_time
from analyzer.solvers.parametric.branches import Branch
from analyzer.solvers.parametric.candidate_regions import CandidateRegion, hull_of, joined
from analyzer.solvers.parametric.derivatives import plain_slope
from analyzer.solvers.parametric.envelopes import Env, mass_near
from analyzer.solvers.parametric.integrals import exactly, middle, values

_MOST_ROUNDS = 40
_MOST_SPLITS = 120
_MOST_CANDIDATES = 300
_MOST_PEAKS = 4
_FINE = arb(2) ** -30
_GAP_HALVINGS = 4
_FARTHEST = arb(2) ** 200
_NEARLY_ONE = Interval(arb(1 - 2.0**-30), arb(1 + 2.0**-30))


@dataclass(frozen=True)
class _ProfitForm:
    """A function of the parameters lies in `centre` plus the sum of `slopes` times the steps from the box's centre."""

    centre: Interval
    slopes: dict[Expr, Interval]


@dataclass
class _Bound:
    """What is known of the profit at a maximiser in `candidate`, for every point of the box.

    It is at most `upper_bound`. `form` encloses the profit at one quantity there, which the supplier can really earn,
    and a maximiser beats that by at most `excess`. `is_coarse` says that halving the candidate should sharpen this.
    """

    candidate: CandidateRegion
    upper_bound: arb
    form: _ProfitForm | None = None
    excess: arb = ARB_ZERO
    is_concave: bool = False
    is_coarse: bool = False


def _width(interval: Interval) -> arb:
    return up(interval.high - interval.low)


class Pruner:
    """The pruning tests on one box `env`, which must lie in the domain on which the branches hold."""

    def __init__(self, branches: list[Branch], env: Env) -> None:
        self.branches, self.env = branches, env
        self.centre = {name: exactly(middle(side)) for name, side in env.items() if side.is_finite}
        self.steps = {name: env[name] - point for name, point in self.centre.items()}
        self.incumbent = MINUS_INFINITY  # The best profit is at least this, all over the box.
        self.effort = 0  # The candidates that have been bounded.
        self._leader: _ProfitForm | None = None
        self._limits: dict[Branch, tuple[Interval, Interval] | None] = {}

    def run(self, candidates: tuple[CandidateRegion, ...]) -> tuple[tuple[CandidateRegion, ...], bool]:
        """The candidates that remain, and whether they hold at most one maximiser for each point of the box.

        If `candidates` hold every maximiser with a positive profit, so do those that remain.
        """
        fresh, splits = list(candidates), 0
        bounds: list[_Bound] = []
        for _ in range(_MOST_ROUNDS):
            bounds += [bound for candidate in fresh if (bound := self._bound(candidate))]
            bounds = [bound for bound in bounds if not self._is_beaten(bound)]
            remaining = tuple(bound.candidate for bound in bounds)
            if self._hold_one_peak(bounds):
                return remaining, True
            coarse = sorted(self._coarse(bounds), key=lambda bound: -bound.upper_bound)
            coarse = coarse[: max(min(_MOST_SPLITS - splits, _MOST_CANDIDATES - len(bounds)), 0)]
            if not coarse:
                break
            splits += len(coarse)
            fresh = [
                CandidateRegion(each.candidate.branch, half) for each in coarse for half in _halves(each.candidate.cell)
            ]
            bounds = [bound for bound in bounds if not any(bound is each for each in coarse)]
        return remaining, False

    def tightened(self, candidates: tuple[CandidateRegion, ...]) -> tuple[CandidateRegion, ...]:
        """The candidates, halved for as long as that rules out much of them, with touching ones joined."""
        kept = joined(candidates)
        for _ in range(_MOST_ROUNDS):
            whole = [each for each in kept if each.corner is not None or not each.cell.is_finite]
            wide = [each for each in kept if each not in whole][:_MOST_PEAKS]
            quarters = (
                CandidateRegion(each.branch, part)
                for each in wide
                for half in _halves(each.cell)
                for part in _halves(half)
            )
            bounds = [bound for each in quarters if (bound := self._bound(each))]
            fresh = [bound.candidate for bound in bounds if not self._is_beaten(bound)]
            kept = joined([*(each for each in kept if each not in wide), *fresh])
            if len(fresh) >= 3 * len(wide) or all(_width(each.cell) < each.cell.low * _FINE for each in fresh):
                break
        return kept

    def span(self, branch: Branch) -> tuple[Interval, Interval] | None:
        """Where the branch may hold, and the open range where it surely does; None if it is empty."""
        if branch not in self._limits:
            lows, highs = ([values(end, self.env) for end in ends] for ends in (branch.lows, branch.highs))
            highs.append(Interval(INFINITY, INFINITY))
            possible = Interval(max(ARB_ZERO, *(end.low for end in lows)), min(end.high for end in highs))
            sure = Interval(max(end.high for end in lows), min(end.low for end in highs))
            gaps = (values(high - low, self.env) for high in branch.highs for low in branch.lows)
            self._limits[branch] = None if any(gap.high <= 0 for gap in gaps) else (possible, sure)
        return self._limits[branch]

    def _at(self, cell: Interval) -> Env:
        return {**self.env, X: cell}

    def _bound(self, candidate: CandidateRegion) -> _Bound | None:
        check_time()
        self.effort += 1
        branch = self.branches[candidate.branch]
        span = self.span(branch)
        if span is None:
            return None
        return (
            self._bound_cell(candidate, branch, *span)
            if candidate.corner is None
            else self._bound_corner(candidate, branch)
        )

    def _bound_corner(self, candidate: CandidateRegion, branch: Branch) -> _Bound | None:
        assert candidate.corner is not None
        high = branch.highs[candidate.corner]
        if any(values(high - other, self.env).low > 0 for other in branch.highs):
            return None
        place = values(high, self.env).meet(NON_NEGATIVE)
        most, transfer = values(branch.most_markup, self.env), branch.transfer(self._at(place), high)
        bound = _Bound(CandidateRegion(candidate.branch, place, candidate.corner), (place * most + transfer).high)
        if most.high < 0 or self._is_beaten(bound):
            return None
        if branch.is_clear(high, self.env):
            profit = branch.corner_profits[candidate.corner]
            bound.form, earned = self.form(profit, {}), values(profit, self.env)
            bound.upper_bound, self.incumbent = min(bound.upper_bound, earned.high), max(self.incumbent, earned.low)
            return None if self._is_beaten(bound) or self._is_on_slope(candidate.branch, place) else bound
        markup = -values(branch.profile.cost, self.env)
        for part in branch.parts:
            level = values(part.end, self.env)
            if part.piece.high is not high:
                level = level.hull(values(part.piece.survival, self._at(place)))
            markup += values(part.rates.chain, self.env) * level
        bound.upper_bound = min(bound.upper_bound, (place * markup + transfer).high)
        return None if markup.high < 0 else bound

    def _is_on_slope(self, index: int, place: Interval) -> bool:
        """Whether u falls into a clear corner of a branch, or rises out of it with no atom there."""
        branch, near = self.branches[index], self._at(place * _NEARLY_ONE)
        following = [
            each for each in self.branches[index + 1 : index + 2] if each.follows(branch) and not each.is_rough
        ]
        return branch.slope(near).high < 0 or any(each.slope(near).low > 0 for each in following)

    def _bound_cell(
        self, candidate: CandidateRegion, branch: Branch, possible: Interval, sure: Interval
    ) -> _Bound | None:
        cell = candidate.cell.meet(possible)
        if not cell.low < cell.high:
            return None
        bound = _Bound(CandidateRegion(candidate.branch, cell), self._upper_bound(branch, cell, sure))
        if self._is_beaten(bound):
            return None
        if branch.is_rough:
            bound.is_coarse = not cell.is_finite and cell.low <= sure.low
            return bound
        slope = branch.slope(self._at(cell))
        # A profit that rises for ever has no maximiser in the cell, but may leave none anywhere.
        if slope.high < 0 or (slope.low > 0 and cell.is_finite):
            return None
        if not cell.is_finite:
            bound.is_coarse = cell.low < _FARTHEST
            return bound
        point = exactly(min(max(between(cell.low, cell.high), cell.low), cell.high))
        curvature, slope_at_point = branch.curvature(self._at(cell)), branch.slope(self._at(point))
        if curvature.low > 0:
            return None
        if sure.low < point.low < sure.high:
            bound.form = self.form(branch.profit, {X: point})
        if bound.form and sure.low < cell.low and cell.high < sure.high:
            slope = slope.meet(slope_at_point + curvature * (cell - point))
            if slope.sign:
                return None
            # Taylor's theorem about the maximiser, where u' = 0.
            bound.excess = (-curvature * (cell - point) ** 2).high / 2
        else:
            bound.form = None
        bound.is_concave = curvature.high < 0
        bound.is_coarse = _width(slope) > 2.5 * _width(slope_at_point) or (
            not bound.is_concave and bool(branch.curvature(self._at(point)).sign)
        )
        return bound

    def _upper_bound(self, branch: Branch, cell: Interval, sure: Interval) -> arb:
        """`Objective.profit_bound` and `tail_bound` on intervals. Where the markup is negative, u only falls."""
        starts_inside = sure.low < cell.low < sure.high
        start = self._at(exactly(cell.low) if starts_inside else cell)  # The markup never rises.
        most = min(values(branch.markup, start).high, values(branch.most_markup, self.env).high)
        if most < 0:
            return MINUS_INFINITY
        transfer = branch.transfer(start)
        upper_bound = (cell * Interval(MINUS_INFINITY, most) + transfer).high
        if starts_inside and not branch.highs and not cell.is_finite and most > 0:
            # Beyond the start, u gains at most the first moment of the chain's measure there.
            tail = transfer
            for part in branch.parts:
                if part.piece.rough:
                    mass = values(part.far_moment, self.env).high
                else:
                    lever = X * part.piece.density
                    mass = ARB_ZERO if part.piece.is_flat else mass_near(lever, Endpoint(INF, -1), cell.low, self.env)
                tail += values(part.rates.chain, self.env) * Interval(ARB_ZERO, mass)
            return min(upper_bound, tail.high)
        return upper_bound

    def form(self, profit: Expr, place: Env) -> _ProfitForm:
        """The mean value form of a profit that is analytic all over the box. It also counts toward the incumbent."""
        env = {**self.env, **place}
        slopes = {name: values(slope, env) for name in self.steps if (slope := plain_slope(profit, name))}
        slopes = {name: slope for name, slope in slopes.items() if slope.is_finite}
        form = _ProfitForm(values(profit, {**env, **{name: self.centre[name] for name in slopes}}), slopes)
        self.incumbent = max(self.incumbent, self._lead(form, None).low)
        if self._leader is None or form.centre.low > self._leader.centre.low:
            self._leader = form
        return form

    def _lead(self, form: _ProfitForm, other: _ProfitForm | None) -> Interval:
        """The range of one form less another. What they have in common cancels, which matters near a tie."""
        lead, slopes = form.centre, dict(form.slopes)
        if other:
            lead -= other.centre
            for name, slope in other.slopes.items():
                slopes[name] = slopes[name] - slope if name in slopes else -slope
        return sum((slope * self.steps[name] for name, slope in slopes.items()), lead)

    def _is_beaten(self, bound: _Bound) -> bool:
        if bound.upper_bound <= 0 or bound.upper_bound < self.incumbent:
            return True
        if bound.form is None or bound.form is self._leader:
            return False
        excess = Interval(ARB_ZERO, up(bound.excess))
        return bool((self._lead(bound.form, self._leader) + excess).high < 0)

    def _coarse(self, bounds: list[_Bound]) -> list[_Bound]:
        """The cells whose own width, more than that of the box, keeps the question open."""
        forms = [each.form for each in bounds if each.form and each.form is not self._leader]
        overestimate = max((_width(self._lead(form, self._leader)) for form in forms), default=ARB_ZERO)
        return [
            each
            for each in bounds
            if each.candidate.corner is None
            and (each.excess > overestimate / 8 if each.is_concave and each.form else each.is_coarse)
            and each.candidate.cell.low
            < between(each.candidate.cell.low, each.candidate.cell.high)
            < each.candidate.cell.high
        ]

    def _hold_one_peak(self, bounds: list[_Bound]) -> bool:
        if not all(
            each.candidate.cell.is_finite and (each.is_concave or each.candidate.corner is not None) for each in bounds
        ):
            return False
        candidates = [bound.candidate for bound in bounds]
        indices = sorted({candidate.branch for candidate in candidates})
        if len(indices) == 1:
            return all(candidate.corner is not None for candidate in candidates) or self._turns_once(
                indices[0], candidates
            )
        if len(indices) != 2:
            return False
        left, right = (self.branches[index] for index in indices)
        if not right.follows(left) or not self._turns_once(indices[1], candidates):
            return False
        if all(candidate.corner is not None for candidate in candidates if candidate.branch == indices[0]):
            return True  # The corner is the closed left end of the right branch.
        return right.density_jump(left, self.env).low >= 0 and self._turns_once(indices[0], candidates)

    def _turns_once(self, index: int, candidates: list[CandidateRegion]) -> bool:
        """Whether u'' < 0 at every zero of u' in the branch, amid the candidates. Then it has at most one."""
        branch = self.branches[index]
        span = self.span(branch)
        if span is None or branch.is_rough:
            return False
        whole = hull_of(candidates).meet(span[0])
        cells = sorted(
            (s.cell for s in candidates if s.branch == index and s.corner is None), key=lambda cell: cell.low
        )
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

    def influence(self, name: Expr, candidates: tuple[CandidateRegion, ...]) -> arb:
        """About how much one parameter alone moves the price near the candidates. It only guides the splitting."""
        env, total = {**self.env, **self.centre, name: self.env[name]}, ARB_ZERO
        ordered = sorted(
            (candidate for candidate in candidates if candidate.cell.is_finite),
            key=lambda candidate: candidate.cell.low,
        )
        for candidate in ordered[:: max(len(ordered) // 3, 1)]:
            branch, x = self.branches[candidate.branch], exactly(middle(candidate.cell))
            moved = branch.slope({**env, X: x}) if candidate.corner is None else values(branch.markup, {**env, X: x})
            size = abs(values(branch.most_markup, env))
            for high in branch.highs if candidate.corner is not None else ():
                moved += values(high, env) / x * exactly(middle(size)) if size.is_finite else ENTIRE
            total = up(total + _width(moved))
        return total


def _halves(cell: Interval) -> tuple[Interval, Interval]:
    point = between(cell.low, cell.high)
    return Interval(cell.low, point), Interval(point, cell.high)
