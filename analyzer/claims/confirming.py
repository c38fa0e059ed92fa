"""Confirm in ball arithmetic what a floating-point run suggests."""

from __future__ import annotations

import heapq
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import count
from typing import TypeVar

import numpy as np
from flint import arb, ctx, fmpq

from analyzer.algebra.expr import num
from analyzer.claims.normalised import NormalisedGame, exactly
from analyzer.claims.results import Witness
from analyzer.enclosures.arithmetic.interval import down
from analyzer.enclosures.balls import ball, ball_at
from analyzer.enclosures.budget import check_time, precision, time_limit
from analyzer.errors import CannotEnclose
from analyzer.floats import Floats
from analyzer.game.objective import Objective, Survival
from analyzer.results.number import Number

_BITS, _SECONDS = 192, 40.0
_NEWTON_STEPS = 4
_MOST_PRICES = 2000


Balls = TypeVar("Balls", bound="PlaysInBalls")


def confirmed(
    normalised: NormalisedGame, proof: Callable[[Balls], Witness], game: Callable[[NormalisedGame], Balls]
) -> Witness | str:
    """The witness that `proof` finds, or why there is none."""
    try:
        with precision(_BITS), time_limit(_SECONDS):
            return proof(game(normalised))
    except CannotEnclose as error:
        return str(error)


def enclosure(number: Number | None) -> arb:
    assert number is not None
    if number.expr is not None:
        return ball(number.expr)
    low, high = (Fraction(str(end)) for end in (number.lower, number.upper))
    return arb(fmpq(low.numerator, low.denominator)).union(arb(fmpq(high.numerator, high.denominator)))


def require_above(value: arb, bound: arb) -> None:
    if not value > bound:
        raise CannotEnclose("ball arithmetic does not show the excess")


class PlaysInBalls(ABC):
    """The supplier's profit and regret in balls, from its `cost`, its `best` profit and the retailer's `order`."""

    cost: arb
    best: arb

    @abstractmethod
    def order(self, w: arb) -> arb:
        """A ball that holds g(w)."""

    def profit(self, w: arb) -> arb:
        # At no cost, g(0) may be infinite.
        return arb(0) if (w - self.cost).is_zero() else self._objective.profit_at(self.order(w), w)

    @cached_property
    def _objective(self) -> Objective[arb]:
        return Objective(self.cost, Survival.of(None))

    def regrets(self, prices: Floats) -> tuple[arb, arb]:
        """Lower bounds on the mean and on the least regret of these plays. Many prices are taken in cells."""
        distinct, counts = np.unique(prices, return_counts=True)
        total, least = arb(0), arb.pos_inf()
        for cell in np.array_split(np.arange(len(distinct)), min(len(distinct), _MOST_PRICES)):
            low, high = arb(float(distinct[cell[0]])), arb(float(distinct[cell[-1]]))
            if len(cell) == 1:
                most = self.profit(low)
            else:
                most = self._objective.profit_at(self.order(low).union(self.order(high)), high)
            regret = down(self.best - most)  # `min` would pass over a NaN.
            total, least = total + regret * int(counts[cell].sum()), min(least, regret)
        return total / len(prices), least


class ModelInBalls(PlaysInBalls):
    """arb model with a proved equilibrium, in its own units. Prices must be exact floats."""

    def __init__(self, normalised: NormalisedGame) -> None:
        self._game = normalised.analysis.reduced
        self.cost = ball(exactly(normalised.solution.expected_cost))
        self.best = enclosure(normalised.solution.equilibria[0].supplier_profit)

    def order(self, w: arb) -> arb:
        check_time()
        return ball(self._game.order_at(num(Fraction(float(w)))))


class BallGame(PlaysInBalls):
    """The normalised game under Assumption 2. There h falls at a rate of at least E[P]·L, so g is κ-Lipschitz."""

    def __init__(self, normalised: NormalisedGame) -> None:
        constants, solution, segments = normalised.constants, normalised.solution, normalised.analysis.curve.segments()
        if constants is None or not segments:
            raise CannotEnclose("h has no formulas")
        self._price_unit, self._quantity_unit = map(
            enclosure, (constants.scaling.price_unit, constants.scaling.quantity_unit)
        )
        self._segments = [(ball(part.low), ball(part.high), part) for part in segments]
        self._guess = normalised.response
        self.cost = ball(exactly(solution.expected_cost)) / self._price_unit
        self._price = ball(exactly(solution.expected_price)) / self._price_unit
        self._kappa = 1 / (self._price * enclosure(constants.density_floor.number))
        self.best = enclosure(solution.equilibria[0].supplier_profit) / (self._price_unit * self._quantity_unit)

    def order(self, w: arb) -> arb:
        """g(w), from |g(w) − q| ≤ κ·|h(q) − w| at a q that Newton's method has polished."""
        check_time()
        if w >= self._price:
            return arb(0)
        if w.is_zero():
            return arb(1)
        level = w.min(self._price)
        q, found = arb(min(max(self._guess(float(w)), 1e-30), 1 - 1e-15)), arb(0.5, 0.5)
        for _ in range(_NEWTON_STEPS):
            x = q * self._quantity_unit
            segment = next((part for low, high, part in self._segments if low < x < high), None)
            if segment is None:  # It is on a kink, or past an end.
                q = (q + (0.51 - q) * arb(2) ** (30 - ctx.prec)).mid()
                continue
            excess = ball_at(segment.h, x) / self._price_unit - level
            if excess.is_finite():
                found = found.intersection(q + arb(0, (self._kappa * excess).abs_upper()))
            step = excess * self._price_unit / (ball_at(segment.weight, x) * self._quantity_unit)
            if excess.contains(0) or not step.is_finite():
                break
            q = (q + step).mid()
        return found


@dataclass(frozen=True)
class Query:
    """A query of Algorithm 2. Under a tie-break that the paper allows, it comes in round `earliest` or later."""

    w: arb
    regret: arb
    earliest: int


@dataclass(eq=False)
class _Cone:
    w: arb
    value: arb
    before: _Cone | None = None
    after: _Cone | None = None
    ticket: int = -1


def replay(game: BallGame, slope: arb) -> Iterator[Query]:
    """Algorithm 2 in ball arithmetic, from the exact model: no rounding of the floating-point run enters.

    The two peaks that a query leaves are exactly tied, and share one ball. Other peaks whose heights overlap may come
    in any order, which changes nothing but their rounds; hence `earliest`. Raises CannotEnclose at any other doubt.
    """
    right, left = _Cone(arb(1), game.profit(arb(1))), _Cone(arb(0), game.profit(arb(0)))
    left.after, right.before = right, left
    yield Query(right.w, game.best - right.value, 1)
    yield Query(left.w, game.best - left.value, 2)
    heap: list[tuple[arb, int, _Cone, arb]] = []
    tickets = count()

    def push(cone: _Cone, height: arb | None = None) -> None:
        assert cone.after is not None
        if height is None:
            height = (cone.value + cone.after.value + slope * (cone.after.w - cone.w)) / 2
        cone.ticket = next(tickets)
        heapq.heappush(heap, (-height.upper(), cone.ticket, cone, height))

    push(left)
    earliest, lowest, previous = 3, arb.pos_inf(), None
    for t in count(3):
        while heap[0][1] != heap[0][2].ticket:
            heapq.heappop(heap)
        _, _, cone, height = heapq.heappop(heap)
        # `lowest` bounds the heights of all earlier queries from below, and the heap's top bounds all later ones.
        clear = height.upper() < lowest
        if clear:
            earliest = t
        in_doubt = not clear and height is not previous
        lowest, previous = min(lowest, height.lower()), height
        before, after = cone, cone.after
        assert after is not None
        w = (before.w + after.w + (after.value - before.value) / slope) / 2
        value = game.profit(w)
        if not (before.w < w < after.w and value < height):
            raise CannotEnclose(f"the replay of Algorithm 2 cannot place its query in round {t:,}")
        yield Query(w, game.best - value, earliest)
        first, last = _uncovered(before, "before", w, value, slope), _uncovered(after, "after", w, value, slope)
        if in_doubt and (first is not before or last is not after):
            raise CannotEnclose(f"the replay of Algorithm 2 cannot order its peaks in round {t:,}")
        new = _Cone(w, value, first, last)
        shared = (value + height) / 2
        if first is not None:
            first.after = new
            push(first, shared if first is before else None)
        if last is not None:
            last.before = new
            push(new, shared if last is after else None)


def _uncovered(cone: _Cone | None, side: str, w: arb, value: arb, slope: arb) -> _Cone | None:
    """The nearest cone on one side that the new one does not pass under.

    If it passes under all of them, the envelope on that side stays below an observed value, and is never queried.
    """
    while cone is not None:
        reach = value + slope * abs(w - cone.w)
        if reach >= cone.value:
            return cone
        if not reach < cone.value:
            raise CannotEnclose("the replay of Algorithm 2 meets a slope too near M to tell")
        cone.ticket, cone = -1, getattr(cone, side)
    return None
