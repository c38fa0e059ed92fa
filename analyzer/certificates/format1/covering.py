"""The writer's search: subdivide the quantity axis until one of the checker's one-step tests settles each cell."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cmp_to_key
from itertools import pairwise
from typing import TypeVar

from flint import arb, ctx, fmpq

from analyzer.algebra.expr import INF, ZERO, Expr, X, num
from analyzer.certificates.findings import Rejected
from analyzer.certificates.format1.profit import Profit, below
from analyzer.certificates.format1.reading import CoverCell, Reason, SignMethod
from analyzer.certificates.format1.signs import CellSigns, hull
from analyzer.enclosures.arithmetic.interval import down, up
from analyzer.enclosures.arithmetic.points import as_rational, between
from analyzer.enclosures.balls import ball, ball_at, interval_extension
from analyzer.enclosures.budget import OutOfTime, check_time, time_limit
from analyzer.enclosures.constants import compare, proved
from analyzer.enclosures.signs import is_never_negative
from analyzer.errors import CannotEnclose, InputError
from analyzer.game.curves import PieceCurve, StepCurve
from analyzer.laws.measures.piecewise import Piece

MAX_CELLS = 150_000
_DENSITY_CELLS, _DENSITY_SECONDS = 2000, 5.0
_CHEAP_METHODS = (SignMethod.DESCARTES, SignMethod.RANGE, SignMethod.MONOTONE, SignMethod.MEAN_VALUE)
Result = TypeVar("Result")


def decimal_between(low: arb, high: arb) -> Expr:
    """A short decimal strictly between two balls."""
    if not (low < high and low.is_finite() and high.is_finite()):
        raise CannotEnclose("a cell is too short for the working precision")
    first, last = as_rational(low.upper()), as_rational(high.lower())
    if not first < last:
        raise CannotEnclose("a cell is too short for the working precision")
    step = fmpq(10) ** (int(float(arb(last - first).log()) / 2.302585092994046) + 2)
    while not (point := ((first / step).floor() + 1) * step) < last:
        step /= 10
    return num(point)


def room_above(point: Expr, high: Expr) -> arb:
    """A positive distance that `point` can move up and stay below `high`."""
    return down(ball(point if high is INF else high - point))


def _inside(low: Expr, high: Expr) -> Expr:
    first, last = up(ball(low)), down(ball(high))
    middle = between(first, last)
    reach = min(middle - first, last - middle).lower() / 8
    return decimal_between(middle - reach, middle + reach)


def _order(left: Expr, right: Expr) -> int:
    return proved(compare(left, right), "the order of two cuts")


def _attempt(test: Callable[..., Result], *args: object) -> Result | None:
    try:
        return test(*args)
    except OutOfTime:
        raise
    except (CannotEnclose, Rejected, InputError):
        return None


def _method(signs: CellSigns, side: int, low: Expr, high: Expr, expand_at: set[Expr]) -> SignMethod | None:
    ends = [method for method, end in ((SignMethod.FROM_LOW, low), (SignMethod.FROM_HIGH, high)) if end in expand_at]
    return next((by for by in (*_CHEAP_METHODS, *ends) if _attempt(signs.has_sign, side, low, high, by)), None)


def _subdivided(
    low: Expr,
    high: Expr,
    settle: Callable[[Expr, Expr, set[Expr]], CoverCell | None],
    split: Callable[[Expr, Expr], Expr],
    most: int,
) -> Iterator[CoverCell]:
    """Cells from left to right. `settle` is also told the ends at which a costly expansion is by now worth trying."""
    waiting = [(low, high, 0)]
    for _ in range(2 * most):
        check_time()
        start, stop, level = waiting.pop()
        if cell := settle(start, stop, {low, high} if level >= 3 else set()):
            yield cell
        else:
            middle = split(start, stop)
            waiting += [(middle, stop, level + 1), (start, middle, level + 1)]
        if not waiting:
            return
    raise CannotEnclose(f"more than {most} cells would be needed")


def density_cells(curve: PieceCurve) -> list[CoverCell]:
    """Where the one-step tests do not show soon that the density is not negative, that is left to the model."""
    cells: list[CoverCell] = []
    with time_limit(_DENSITY_SECONDS):
        for piece in curve.pieces:
            found = [CoverCell(piece.low, piece.high, None, SignMethod.MODEL)]
            with suppress(CannotEnclose):
                found = _density_on(piece)
            cells += found
    return cells


def _density_on(piece: Piece) -> list[CoverCell]:
    signs = CellSigns(piece.density)

    def settle(low: Expr, high: Expr, expand_at: set[Expr]) -> CoverCell | None:
        is_plain = is_never_negative(piece.density, {X: hull(low, high)})
        by = SignMethod.SHAPE if is_plain else _method(signs, 1, low, high, expand_at)
        return CoverCell(low, high, None, by) if by else None

    return list(_subdivided(piece.low, piece.high, settle, _inside, _DENSITY_CELLS))


class CoverSearch:
    """Cells for a profit whose maximum is just above `floor`, at flint's current precision."""

    def __init__(self, profit: Profit, floor: Expr) -> None:
        self.profit, self.floor = profit, floor

    def peak(self, q: Expr) -> CoverCell:
        """A cell around the stationary point q, on which u' turns only there."""
        piece, place = self.profit.piece_from(q), ball(q)
        reach = min(down(place - ball(piece.low)), room_above(q, piece.high)) / 4
        while True:
            check_time()
            low = decimal_between(place - reach, place - reach / 2)
            high = decimal_between(place + reach / 2, place + reach)
            for by in (SignMethod.MONOTONE, SignMethod.DESCARTES):
                if _attempt(self.profit.marginal(piece).turns_once, low, high, by):
                    return CoverCell(low, high, Reason.PEAK, by)
            reach /= 4

    def cells(self, points: list[Expr], given: CoverCell | None) -> list[CoverCell]:
        """The whole cover, with the `given` cell in it, cut where needed at `points` and the breakpoints."""
        curve = self.profit.curve
        breaks = [piece.low for piece in curve.pieces] if isinstance(curve, PieceCurve) else []
        ordered = sorted(dict.fromkeys([ZERO, *breaks, *points, INF]), key=cmp_to_key(_order))
        anchors = [ZERO, *(point for before, point in pairwise(ordered) if below(before, point))]
        if given:
            assert isinstance(given.low, Expr) and isinstance(given.high, Expr)
            left = [*(point for point in anchors if below(point, given.low)), given.low]
            right = [given.high, *(point for point in anchors if below(given.high, point))]
            return [*self._across(left), given, *self._across(right)]
        return list(self._across(anchors))

    def _across(self, anchors: list[Expr]) -> Iterator[CoverCell]:
        if len(anchors) == 2:
            yield from _subdivided(anchors[0], anchors[1], self._settle, self._split, MAX_CELLS)
        elif cell := self._by_height(anchors[0], anchors[-1]):
            yield cell
        else:
            middle = len(anchors) // 2
            yield from self._across(anchors[: middle + 1])
            yield from self._across(anchors[middle:])

    def _split(self, low: Expr, high: Expr) -> Expr:
        curve, middle = self.profit.curve, _inside(low, high)
        if not isinstance(curve, StepCurve):
            return middle
        if high is INF:
            middle = 2 * low  # A leap into a discrete tail can be very slow to evaluate.
        for atom in (curve.atom_before(middle), curve.atom_after(middle)):
            if below(low, atom) and below(atom, high):
                return atom
        raise CannotEnclose("an atom's profit cannot be told from the best")

    def _bound(self, value: Expr, limit: Expr) -> Expr | None:
        """A short number a little above `value`, but below `limit` unless both are zero."""
        top, most = interval_extension(value).high, down(ball(limit))
        if top <= 0:
            return ZERO
        top = max(top, (most * arb(2) ** -100).upper())
        if not top < most * (1 - arb(2) ** (16 - ctx.prec)):
            return None
        room = min((most - top).lower(), (top / 10_000).lower())
        return decimal_between(top + room / 8, top + room / 2)

    def _by_ceiling(self, reason: Reason, low: Expr, high: Expr) -> CoverCell | None:
        ceiling = _attempt(self.profit.ceiling, reason, low, high)
        bound = ceiling and _attempt(self._bound, ceiling, self.floor)
        return CoverCell(low, high, reason, None, bound) if bound else None

    def _by_height(self, low: Expr, high: Expr) -> CoverCell | None:
        if high is not INF:
            return self._by_ceiling(Reason.BOUNDED, low, high)
        if self.profit.has_transfers and not below(self.profit.right.profit(low), self.floor):
            return None
        bound = self._bound(self.profit.h(low), self.profit.cost)
        return CoverCell(low, high, Reason.UNPROFITABLE, None, bound) if bound else None

    def _settle(self, low: Expr, high: Expr, expand_at: set[Expr]) -> CoverCell | None:
        if cell := self._by_height(low, high):
            return cell
        piece = self.profit.piece_from(low)
        if high is INF:
            # With a positive cost, h soon falls below it, which is the plainest bound of all.
            if not (expand_at or piece.rough or self.profit.cost is ZERO):
                return None
            if cell := self._by_ceiling(Reason.MEAN, low, high) or self._by_ceiling(Reason.ASYMPTOTIC, low, high):
                return cell
        if piece.rough or below(piece.high, high):
            return None
        marginal = self.profit.marginal(piece)
        value = ball_at(marginal.expr, between(up(ball(low)), down(ball(high))))
        if not (value > 0 or value < 0):
            return self._by_ceiling(Reason.FLAT, low, high)
        by = _method(marginal, 1 if value > 0 else -1, low, high, expand_at)
        reason = Reason.FALLING if value < 0 else Reason.LIMIT if high is INF else Reason.RISING
        return CoverCell(low, high, reason, by) if by else None
