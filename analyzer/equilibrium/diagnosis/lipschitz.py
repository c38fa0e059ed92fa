"""The Lipschitz constants of u(w) = g(w)(w - c), found in quantities: du/dw = q - (h(q) - c)/(-h'(q))."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from analyzer.algebra.calculus import at
from analyzer.algebra.expr import INF, ZERO, Expr, X, num
from analyzer.enclosures.balls import ball, ball_at, extent_on
from analyzer.enclosures.constants import compare, enclose
from analyzer.enclosures.domain import Domain
from analyzer.enclosures.ends import limit
from analyzer.enclosures.extrema import Part, Supremum, ceiling_of, supremum
from analyzer.enclosures.interval import INFINITY, Interval, up
from analyzer.enclosures.limits import time_limit
from analyzer.enclosures.positivity import hull
from analyzer.equilibrium.analysis import Constant, Kind, Lipschitz, OwnUnits, Scaling, Verdict
from analyzer.equilibrium.curves import ExactCurve, PieceCurve, StepCurve
from analyzer.equilibrium.diagnosis.conditions import (
    PLACE_DIGITS,
    SECONDS_PER_CHECK,
    density_zero,
    persistently,
    place,
    shown,
)
from analyzer.equilibrium.diagnosis.floor import Floor, Units
from analyzer.equilibrium.number import Number, from_ball
from analyzer.equilibrium.peaks import Point
from analyzer.equilibrium.solution import number
from analyzer.equilibrium.verdict import Outcome
from analyzer.errors import CannotEnclose
from analyzer.model.measures.layers import Piece, Pieces, cut

_WIDEST_RADIUS = 4.5e-10  # Relative. Rounded outward, the ends are then at most 1e-9 apart.
_order = Domain().compare

# On the unit cube, a constant is the largest of its terms in kappa = 1/(E[P] L), c and E[P].
Term = Callable[[Expr, Expr, Expr], Expr]
PAPER_TERMS: tuple[Term, ...] = (lambda kappa, c, _: 1 + kappa * (1 - c),)
CORRECTED_TERMS: tuple[Term, ...] = (lambda kappa, c, _: 1 + kappa * c, lambda kappa, c, price: kappa * (price - c))


@dataclass(frozen=True)
class _Value:
    """A constant in the learners' units, with its place in the user's. An infinite one has the ball +inf."""

    ball: Any
    exact: Expr | None = None
    q: Expr | None = None
    w: Expr | None = None
    detail: str = ""


class _Infinite(Exception):
    def __init__(self, detail: str, q: Expr | None = None, w: Expr | None = None) -> None:
        self.value = _Value(INFINITY, INF, q, w, detail)


def lipschitz(curve: ExactCurve, outcome: Outcome, floor: Floor) -> Lipschitz | None:
    try:
        with time_limit(SECONDS_PER_CHECK):
            units = floor.units
            price, quantity = number(units.price, PLACE_DIGITS), number(units.quantity, PLACE_DIGITS)
    except CannotEnclose:
        return None
    work = _Constants(curve, outcome, floor, units)
    found = [_attempt(job) for job in (work.density_floor, work.paper, work.corrected, work.sharp, work.at_maximum)]
    stated = [_stated(value, units) for value in found]
    scaling = Scaling(not units.unbounded, price, quantity)
    own = OwnUnits(stated[3], stated[4])
    if work.on_cube:
        plain = _Constants(curve, outcome, floor, Units("price"))
        own = OwnUnits(*(_stated(_attempt(job), plain.units) for job in (plain.sharp, plain.at_maximum)))
    valid = work.is_valid(found[1], found[3])
    return Lipschitz(scaling, stated[0], stated[1], stated[2], stated[3], stated[4], valid, own)


def _attempt(job: Callable[[], _Value]) -> _Value | str:
    try:
        return persistently(lambda: _narrowed(job()))
    except _Infinite as infinite:
        return infinite.value
    except CannotEnclose as error:
        return str(error)


def _narrowed(value: _Value) -> _Value:
    """Cancellation can leave a ball wide or not finite, as when a tiny L is found only at a higher precision."""
    if value.ball.is_finite() and value.ball.rad() <= value.ball.abs_lower() * _WIDEST_RADIUS:
        return value
    if value.exact is None:
        raise CannotEnclose("its digits were lost in rounding")
    return replace(value, ball=enclose(value.exact, PLACE_DIGITS))


def _stated(value: _Value | str, units: Units) -> Constant:
    if isinstance(value, str):
        return Constant(None, None, detail=value)
    w, q = (_place_in(where, unit) for where, unit in ((value.w, units.price), (value.q, units.quantity)))
    if value.exact is None:
        w, q = (spot and Number(f"{float(spot):.6g}") for spot in (w, q))
    size = None if value.exact is INF else from_ball(value.ball, PLACE_DIGITS, value.exact)
    return Constant(size, size is not None, w, q, value.detail)


def _place_in(where: Expr | None, unit: Expr) -> Number | None:
    return None if where is None or where is INF else place(where / unit)


class _Constants:
    def __init__(self, curve: ExactCurve, outcome: Outcome, floor: Floor, units: Units) -> None:
        self.curve, self.outcome, self.floor, self.units = curve, outcome, floor, units
        self.cost, self.on_cube = curve.cost, not units.unbounded

    def density_floor(self) -> _Value:
        lowest = self.floor.lowest
        return _Value(lowest.value, lowest.exact, lowest.q, detail=lowest.detail)

    def _from_kappa(self, term: Term) -> _Value:
        lowest = self.floor.lowest
        if lowest.exact is ZERO:
            raise _Infinite("L = 0")
        if not self.on_cube:
            raise CannotEnclose(f"it is defined on the unit cube, and the {self.units.unbounded} is unbounded")
        price = self.curve.price / self.units.price
        expr = term(X, self.cost / self.units.price, price)
        if lowest.exact is None:
            return _Value(ball_at(expr, 1 / (ball(price) * lowest.value)))
        exact = at(expr, 1 / (price * lowest.exact))
        return _Value(ball(exact), exact)

    def paper(self) -> _Value:
        return self._from_kappa(*PAPER_TERMS)

    def corrected(self) -> _Value:
        below, above = map(self._from_kappa, CORRECTED_TERMS)
        if below.exact is None or above.exact is None:
            return _Value(below.ball.max(above.ball))
        return above if _order(above.exact, below.exact) > 0 else below

    def is_valid(self, paper: _Value | str, sharp: _Value | str) -> bool | None:
        if isinstance(paper, str):
            return None
        # For c <= 1/2 the paper's constant is at least the corrected one, which is always valid.
        if paper.exact is INF or compare(2 * self.cost, self.units.price) in (0, -1):
            return True
        if isinstance(sharp, str):
            return None
        if paper.ball > sharp.ball or paper.ball < sharp.ball:
            return bool(paper.ball > sharp.ball)
        order = compare(paper.exact, sharp.exact) if paper.exact and sharp.exact else None
        return None if order is None else order >= 0

    @cached_property
    def reaches_above(self) -> bool:
        """Whether the price range goes beyond E[P]."""
        return self.on_cube and _order(self.curve.price, self.units.price) < 0

    @cached_property
    def first_quantity(self) -> Expr:
        """The bottom of the support. Several flat pieces may lie below it."""
        return next(piece.low for piece in self.pieces(ZERO, INF) if piece.atom is not ZERO or not piece.is_flat)

    @cached_property
    def last_quantity(self) -> Expr:
        """The order at the lowest price of the range."""
        return self.curve.top if self.on_cube else self.curve.order_at(self.cost)

    def pieces(self, low: Expr, high: Expr) -> Pieces:
        assert isinstance(self.curve, PieceCurve)
        return cut(cut(self.curve.pieces, low, Domain())[1], high, Domain())[0]

    def slope(self, piece: Piece) -> Expr:
        return X - (piece.survival - self.cost) / piece.density

    def jumps_inside_range(self, gap: Piece) -> bool:
        """A gap makes g jump at its price, unless that price is the top of the range."""
        return self.reaches_above or _order(gap.low, self.first_quantity) >= 0

    def sharp(self) -> _Value:
        if not isinstance(self.curve, PieceCurve):
            return self._sharp_for_steps()
        if self.last_quantity is INF:
            raise _Infinite("the order, and with it u(w)/w, grows without bound as w falls to zero", w=ZERO)
        pieces = self.pieces(ZERO, self.last_quantity)
        for piece in pieces:
            if piece.is_flat:
                if self.jumps_inside_range(piece) and _order(piece.start, self.cost):
                    raise _Infinite(
                        f"g jumps over the gap from {shown(piece.low)} to {shown(piece.high)}", piece.low, piece.start
                    )
            elif (zero := density_zero(piece.density, piece.low, piece.high)) is not None:
                w = at(piece.survival, zero)
                if not _order(w, self.cost):
                    raise CannotEnclose("the density is zero where h equals the cost")
                raise _Infinite(f"the density is zero at {shown(zero)}", zero, w)
        smooth = [piece for piece in pieces if not piece.is_flat]
        for piece in smooth:
            for q, side in ((piece.low, 1), (piece.high, -1)):
                if extent_on(piece.density, hull(q, q)).sign or limit(piece.density, q, side) is not ZERO:
                    continue
                following = self.curve.piece_at(q)
                w = (
                    following.start + (following.atom if side < 0 else ZERO)
                    if q is following.low
                    else at(piece.survival, q)
                )
                if _order(w, self.cost):
                    raise _Infinite(f"the density tends to zero at {shown(q)}", q, w)
        parts = [Part(side * self.slope(piece), piece.low, piece.high) for piece in smooth for side in (1, -1)]
        # While the retailer sits on an atom q, the slope is q.
        known = [
            (piece.low, piece.low)
            for piece in self.curve.pieces
            if piece.atom is not ZERO and (self.on_cube or _order(piece.start + piece.atom, self.cost) > 0)
        ]
        return self._scaled(supremum(parts, known))

    def _sharp_for_steps(self) -> _Value:
        curve = self.curve
        assert isinstance(curve, StepCurve)
        q = curve.order_at(curve.price)
        following = curve.atom_after(q)
        # g may jump at w = c, where u is zero on both sides.
        if following is not INF and not _order(curve.level(following), self.cost):
            q, following = following if self.on_cube else q, curve.atom_after(following)
        if self.reaches_above or (
            following is not INF and (self.on_cube or _order(curve.level(following), self.cost) > 0)
        ):
            raise _Infinite("demand is discrete, so g jumps")
        return self._scaled(Supremum(ball(q), q, q))

    def _scaled(self, peak: Supremum) -> _Value:
        q, w = peak.place, None
        if peak.part and q is not INF:
            assert isinstance(self.curve, PieceCurve)
            piece = self.curve.piece_at(q)
            w = piece.start + piece.atom if q is piece.low and q is peak.part.high else self.curve.height(q)
        if peak.exact is INF:
            raise _Infinite(f"the density tends to zero at {shown(q)}", q, w)
        unit = self.units.quantity
        return _Value(peak.value / ball(unit), peak.exact and peak.exact / unit, q, w)

    def at_maximum(self) -> _Value:
        """The supremum of (u* - u(w))/|w - w*|.

        On [c, w*] the order is at least q*, so the ratio is at most q*, with equality at w = c.
        """
        if self.outcome.verdict is not Verdict.UNIQUE:
            raise CannotEnclose("it needs a unique equilibrium")
        best = self.outcome.winners[0][1]
        at_top = not self.reaches_above and not _order(best.w, self.curve.price)
        if not isinstance(self.curve, PieceCurve):
            if not at_top:
                raise _Infinite("the profit drops in a jump just above w*", best.q, best.w)
            if self.on_cube and self.cost is not ZERO:
                raise CannotEnclose("it is not computed for discrete demand that is sold at the full price")
            return replace(self._scaled(Supremum(ball(best.q), best.q, best.q)), q=None, w=self.cost)
        parts: list[Part] = []
        spots = [(best.q, self.cost)]
        if not at_top:
            self._above(best, parts, spots)
        if self.on_cube and self.cost is not ZERO:
            self._below_cost(best, parts, spots)
        ratios = [best.q] + [
            (best.profit - q * (w - self.cost)) / (w - best.w) * _order(w, best.w) for q, w in spots[1:]
        ]
        peak = supremum(parts, [(ratio, num(index)) for index, ratio in enumerate(ratios)])
        if peak.part:
            return self._scaled(peak)
        index = int(peak.place.value.p)
        return replace(self._scaled(peak), q=spots[index][0] if index else None, w=spots[index][1])

    def _above(self, best: Point, parts: list[Part], spots: list[tuple[Expr, Expr]]) -> None:
        pieces = self.pieces(ZERO, best.q)
        if pieces[-1].is_flat:
            raise _Infinite("the profit drops in a jump just above w*", best.q, best.w)
        for piece in pieces:
            spots.append((piece.low, piece.start))
            if piece.atom is not ZERO and piece.low is not ZERO:
                spots.append((piece.low, piece.start + piece.atom))
            if piece.is_flat:
                if not self.jumps_inside_range(piece):
                    spots.pop()
                continue
            ratio = (best.q - X) * (best.w - self.cost) / (piece.survival - best.w) - X
            if piece is not pieces[-1]:
                parts.append(Part(ratio, piece.low, piece.high))
                continue
            # Beside the peak the ratio is 0/0, but it is a mean of the slopes between there and the peak.
            falling, edge = -self.slope(piece), up(ball(best.q))
            at_peak = ZERO if self.outcome.winners[0][0] is Kind.STATIONARY else limit(falling, best.q, -1)
            if at_peak is None:
                raise CannotEnclose("the slope beside the peak has no proved limit")

            def ceiling(cell: Interval, falling: Expr = falling, edge: Any = edge) -> Any:
                return ceiling_of(falling, Interval(cell.low, edge))

            parts.append(Part(ratio, piece.low, piece.high, ceiling, at_peak))

    def _below_cost(self, best: Point, parts: list[Part], spots: list[tuple[Expr, Expr]]) -> None:
        spots.append((self.curve.top, ZERO))
        for piece in self.pieces(self.curve.order_at(self.cost), self.curve.top):
            if piece.is_flat:
                spots.append((piece.high, piece.start))
            else:
                ratio = (best.profit - X * (piece.survival - self.cost)) / (best.w - piece.survival)
                parts.append(Part(ratio, piece.low, piece.high))
