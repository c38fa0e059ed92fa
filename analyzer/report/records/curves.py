"""Samples of h and of what follows from it, for figures. They are floats, and prove nothing.

h falls monotonically, so a needle of demand cannot hide between two samples: it shows as a drop that the density at
the two ends does not explain, and that gap is halved until it does.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from heapq import heapify, heappop, heappush
from itertools import pairwise
from math import inf, isfinite, nan, nextafter
from typing import TYPE_CHECKING

from flint import arb

from analyzer.algebra.expr import Expr, num
from analyzer.enclosures.balls import ball
from analyzer.enclosures.budget import OutOfTime, check_time, precision, time_limit
from analyzer.errors import CannotEnclose
from analyzer.files import JsonObject
from analyzer.game.objective import Objective, Survival
from analyzer.laws.kinds import Constant
from analyzer.report.records.staircase import staircase
from analyzer.results.analysis import Analysis, Candidate, StationaryPoint

if TYPE_CHECKING:
    from analyzer.floats import Floats

_BITS, _SECONDS = 80, 3.0
_GRID, _REFINEMENTS, _CLOSEUP_POINTS, _MOST_MARKS = 128, 160, 48, 200
_UNEXPLAINED, _LARGEST_DROP = 2e-4, 0.02
_NEEDLE_HEIGHT, _NEEDLE_WIDTH = 15, 0.01


def sample_curves(analysis: Analysis) -> JsonObject | None:
    """None if h cannot be evaluated, or its range does not fit in floats."""
    solution = analysis.solution
    if solution.expected_cost is None or solution.expected_price is None:
        return None
    cost, price = float(solution.expected_cost), float(solution.expected_price)
    with suppress(CannotEnclose, OverflowError), precision(_BITS), time_limit(3 * _SECONDS):
        if 0 < price < inf and isfinite(cost):
            with time_limit(_SECONDS):
                samples = _samples(analysis, cost, price)
            prices = {scenario.price for scenario in analysis.game.scenarios}
            is_fixed = len(prices) == 1 and isinstance(prices.pop(), Constant)
            outcomes = _outcomes(analysis, samples["q"], samples["h"], cost, price)
            return samples | outcomes | {"h": _short(samples["h"], 12), "price_weighted": not is_fixed}
    return None


def _outcomes(analysis: Analysis, q: list[float], h: list[float], cost: float, price: float) -> JsonObject:
    """The supplier's profit at the samples, and under terms of trade the price `m`. An atom has two samples."""
    game = analysis.reduced
    if not game.contract:
        return {"profit": _short([Objective(cost, Survival.of(y)).profit(x) for x, y in zip(q, h, strict=True)], 12)}
    import numpy as np

    def survival(values: list[float]) -> Survival[Floats]:
        steps = np.array(values)
        moments = np.cumsum(-np.diff(steps) * (orders[1:] + orders[:-1]) / 2)
        return Survival.of(steps, moment=np.append(0.0, moments))

    orders, plain = np.array(q), [level / price for level in h]
    if game.plain:
        curve = game.plain()
        sides = (curve.level if x == after else curve.height for x, after in zip(q, [*q[1:], nan], strict=True))
        plain = [float(ball(side(num(Fraction(x))))) for side, x in zip(sides, q, strict=True)]
    objective = Objective.under(
        game.contract, lambda term: np.array(float(ball(term))), np.array(cost), survival(h), survival(plain)
    )
    return {"profit": _short(objective.profit(orders).tolist(), 12), "m": _short(objective.price(orders).tolist(), 12)}


def _short(values: list[float], digits: int = 6) -> list[float | None]:
    return [float(f"{value:.{digits}g}") if isfinite(value) else None for value in values]


def _orders(analysis: Analysis) -> list[float]:
    solution = analysis.solution
    points: tuple[Candidate | StationaryPoint, ...] = (
        *solution.equilibria,
        *solution.candidates,
        *solution.stationary_set,
    )
    orders = (float(end) for point in points for end in (point.q, point.q_end) if end)
    return list(dict.fromkeys(q for q in orders if isfinite(q)))[:_MOST_MARKS]


def _samples(analysis: Analysis, cost: float, price: float) -> JsonObject:
    found = staircase(analysis.curve, _orders(analysis), price)
    if found is None:
        return _Sampler(analysis, cost, price).samples()
    atoms = {"q": found.sites, "mass": _short(found.masses), "grouped": found.is_grouped}
    return {"q": found.q, "h": found.h, "density": None, "failure_rate": None, "atoms": atoms, "closeup": None}


class _Sampler:
    def __init__(self, analysis: Analysis, cost: float, price: float) -> None:
        self._curve, self._cost, self._price = analysis.curve, cost, price
        self._orders = _orders(analysis)
        self._known: dict[float, tuple[float, float]] = {}

    def samples(self) -> JsonObject:
        cuts = self._curve.breakpoints()
        right = self._right_end(cuts[-1])
        cuts = tuple(cut for cut in cuts[1:] if cut <= right)
        sides = [(nextafter(cut, 0), nextafter(cut, inf)) for cut in cuts] if len(cuts) <= _MOST_MARKS else []
        closeup = None
        with suppress(OutOfTime):  # A slow model gets fewer points: the coarse ones come first.
            self._add([0.0, right, *self._orders])
            for cells in (_GRID // 8, _GRID):
                self._add([right * index / cells for index in range(cells)])
            self._add([side for pair in sides for side in pair])
            self._refine()
            if 0 < (start := _value(self._curve.best_response, self._price / 2) / 20) < right / 1000:
                self._add([start * (right / start) ** (index / _GRID) for index in range(_GRID)])  # For a log axis.
            if (profitable := 2.2 * max(self._orders, default=right)) < right:
                self._add([profitable * index / _CLOSEUP_POINTS for index in range(_CLOSEUP_POINTS)])
            if closeup := self._closeup(right):
                low, high = closeup["low"], closeup["high"]
                self._add([low + (high - low) * index / _CLOSEUP_POINTS for index in range(_CLOSEUP_POINTS + 1)])
        q = sorted(self._known)
        h, weight = ([self._known[x][part] for x in q] for part in (0, 1))
        jumps = [
            (cut, (self._known[below][0] - self._known[above][0]) / self._price)
            for cut, (below, above) in zip(cuts, sides, strict=False)
            if below in self._known and above in self._known
        ]
        jumps = [jump for jump in ((0.0, 1 - h[0] / self._price), *jumps) if jump[1] > 1e-3] if q else []
        atoms = {"q": [jump[0] for jump in jumps], "mass": _short([jump[1] for jump in jumps]), "grouped": False}
        rate = [
            x * slope / level if level > 1e-9 * self._price else nan
            for x, level, slope in zip(q, h, weight, strict=True)
        ]
        return {
            "q": q,
            "h": h,
            "density": _short([slope / self._price for slope in weight]),
            "failure_rate": _short(rate),
            "atoms": atoms if jumps else None,
            "closeup": closeup,
        }

    def _right_end(self, top: float) -> float:
        """Past every candidate and most of the mass, though not far into a heavy tail."""
        median, tail, last = (
            _value(self._curve.best_response, w) for w in (self._price / 2, self._price / 200, self._cost)
        )
        core = max([x for x in (*self._orders, median) if 0 < x < inf], default=tail if 0 < tail < inf else 1.0)
        wanted = max([x for x in (tail, last) if 0 < x < inf], default=core)
        right = 1.1 * max(core, min(wanted, 8 * core))
        right = top if top < 1.5 * right else right
        if not 0 < right < inf:
            raise CannotEnclose("demand has no range to draw")
        return right

    def _add(self, points: list[float]) -> None:
        for x in points:
            check_time()
            if x not in self._known and isfinite(level := _value(self._curve.h, x)):
                self._known[x] = level, _value(self._curve.weight, x)

    def _urgency(self, low: float, high: float) -> float:
        (upper, first), (lower, second) = self._known[low], self._known[high]
        drop = (upper - lower) / self._price
        expected = (first + second) / 2 * (high - low) / self._price
        unexplained = abs(drop - expected) if isfinite(expected) else drop / 20
        return max(unexplained / _UNEXPLAINED, drop / _LARGEST_DROP) if high - low > 1e-14 * high else 0

    def _refine(self) -> None:
        waiting = [(-self._urgency(*gap), *gap) for gap in pairwise(sorted(self._known))]
        heapify(waiting)
        for _ in range(_REFINEMENTS):
            if not waiting or waiting[0][0] > -1:
                return
            _, low, high = heappop(waiting)
            self._add([middle := (low + high) / 2])
            for gap in ((low, middle), (middle, high)) if middle in self._known else ():
                heappush(waiting, (-self._urgency(*gap), *gap))

    def _closeup(self, right: float) -> dict[str, float] | None:
        """A window on a candidate and the needle beside it, if any has one. The equilibria come first."""
        runs: list[list[float]] = [[]]
        for x in sorted(self._known):
            if self._known[x][1] * right > _NEEDLE_HEIGHT * self._price:
                runs[-1].append(x)
            elif runs[-1]:
                runs.append([])
        narrow = [
            run for run in runs if run and 1e-12 * run[-1] < run[-1] - run[0] < min(_NEEDLE_WIDTH * right, run[0])
        ]
        for order in self._orders:
            for low, *_, high in narrow:
                if low - 3 * (high - low) <= order <= high + 3 * (high - low):
                    margin = (high - low) / 2
                    return {"low": min(low, order) - margin, "high": max(high, order) + margin}
        return None


def _value(method: Callable[[Expr], arb], point: float) -> float:
    """NaN where the ball says too little."""
    try:
        result = method(num(Fraction(point)))
    except OutOfTime:
        raise
    except CannotEnclose:
        return nan
    middle = float(result.mid())
    return middle if result.is_finite() and float(result.rad()) <= 1e-4 * abs(middle) + 1e-15 else nan
