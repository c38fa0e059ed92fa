"""`at_maximum`: the supremum of the chords (u* - u(w))/|w - w*|, for an equilibrium (w*, q*) with the profit u*.

Write c = E[C], and q for the order at the price w. The order never rises with the price, and so:

- For c <= w < w*, q >= q*, so the chord is at most q*. At w = c it equals q*.
- For w < c the chord is a mean of q* and q, with the weights w* - c and c - w. It is steepest at w = 0.
- For w > E[P] nothing is ordered, so the chord is steepest as w falls to E[P].
- For w* < w <= E[P] the chord is (q* - q)(w* - c)/(w - w*) - q. Only this range needs a search.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial
from heapq import heappop, heappush
from itertools import count

from flint import arb

from analyzer.algebra.expr import INF, ZERO, Expr, X, num
from analyzer.diagnosis.conditions import limit_for_averages
from analyzer.diagnosis.values import Infinite, Value, attempt, exactly, largest, located
from analyzer.enclosures.arithmetic.interval import INFINITY, NAN, Interval, down, up
from analyzer.enclosures.arithmetic.points import as_expr, between
from analyzer.enclosures.asymptotics.endpoints import limit
from analyzer.enclosures.balls import ball, ball_at, extension_on, interval_extension
from analyzer.enclosures.budget import OutOfTime, check_time, time_limit
from analyzer.enclosures.domain import Domain
from analyzer.enclosures.extrema import Part, supremum, upper_bound_on
from analyzer.errors import CannotEnclose
from analyzer.game.curves import ExactCurve, PieceCurve
from analyzer.game.objective import Objective, Survival
from analyzer.laws.measures.piecewise import Piece, Pieces
from analyzer.results.analysis import Kind
from analyzer.solvers.certified.peaks import Point

_order = Domain().compare
_JUMP = "the profit drops in a jump just above w*"
# The bound is refined until it is this near a chord that was met, or else for so many splits or so long.
_BOUND_RATIO, _MOST_SPLITS, _SECONDS_TO_REFINE = 1.01, 400, 0.5
_SECONDS_TO_BOUND = 10.0


def in_own_units(curve: ExactCurve, kind: Kind, best: Point) -> Value | str:
    """Over the prices [E[C], E[P]]: a tight enclosure, else a proved bound, else the reason why there is neither."""
    with limit_for_averages(curve):
        found = attempt(lambda: _steepest_chord(curve, kind, best))
    if isinstance(found, str) and isinstance(curve, PieceCurve):
        with suppress(CannotEnclose), time_limit(_SECONDS_TO_BOUND):
            return chord_bound(curve, best)
    return found


def from_zero_to(highest_price: Expr, own: Value, curve: ExactCurve, best: Point) -> Value:
    """Over the prices [0, `highest_price`], from the value `own` over [E[C], E[P]]. Demand must be bounded."""
    if own.exact is INF:
        raise Infinite(own.detail, own.q, own.w)
    chords = [own]
    if _order(curve.price, highest_price) < 0:
        if not _order(best.w, curve.price):
            raise Infinite(_JUMP, best.q, best.w)
        chords.append(exactly(best.profit / (curve.price - best.w), ZERO, curve.price))
    if curve.cost is not ZERO:
        chords.append(exactly((best.profit + curve.top * curve.cost) / best.w, curve.top, ZERO))
    return largest(chords)


def _pieces_below(curve: PieceCurve, best: Point) -> Pieces:
    """The pieces of h from the order at E[P], which is the bottom of the support, to q*.

    Those on which no chord can be the steepest may be left out.
    """
    q, w, margin = map(interval_extension, (best.q, best.w, best.w - curve.cost))

    def chords(cell: Interval, h: Survival[Interval]) -> Interval:
        return (q - cell) * margin / (h.value(cell) - w) - cell

    bottom = next((piece.low for piece in curve.leading if piece.atom is not ZERO or not piece.is_flat), best.q)
    return curve.contenders(bottom, best.q, chords, q.low) if _order(bottom, best.q) < 0 else ()


def _steepest_chord(curve: ExactCurve, kind: Kind, best: Point) -> Value:
    if not _order(best.w, curve.price):
        return exactly(best.q, w=curve.cost)
    if not isinstance(curve, PieceCurve) or (pieces := _pieces_below(curve, best))[-1].is_flat:
        raise Infinite(_JUMP, best.q, best.w)

    # While the order stays at one q the chord falls with the price, so at an atom or a gap only w = h(q) counts.
    known = [exactly(best.q, w=curve.cost)]
    for q, w in ((piece.low, piece.start) for piece in pieces):
        known.append(exactly((best.profit - Objective(curve.cost, Survival.of(w)).profit(q)) / (w - best.w), q, w))
    margin, smooth = best.w - curve.cost, [piece for piece in pieces if not piece.is_flat]

    def from_height(piece: Piece, cell: Interval) -> arb:
        """h never rises, so its value at the top of a cell bounds the chord better than its formula does."""
        gap = ball_at(piece.survival - best.w, cell.high) if ball(piece.low) < cell.high < ball(piece.high) else NAN
        return (
            up((ball(best.q) - cell.low) * ball(margin) / gap - cell.low) if gap > 0 and ball(margin) > 0 else INFINITY
        )

    parts = [
        Part((best.q - X) * margin / (piece.survival - best.w) - X, piece.low, piece.high, partial(from_height, piece))
        for piece in smooth
    ]
    # Beside the peak the chord is 0/0, but it is a mean of the slopes between there and the peak.
    falling = -Objective(curve.cost, Survival.of(pieces[-1].survival, pieces[-1].density)).slope_in_price(X)
    edge = up(ball(best.q))
    at_peak = ZERO if kind is Kind.STATIONARY else limit(falling, best.q, -1)
    if at_peak is None:
        raise CannotEnclose("the slope beside the peak has no proved limit")

    def beside_peak(cell: Interval) -> arb:
        bound = from_height(pieces[-1], cell)
        return bound if cell.high * 2 < edge else min(bound, upper_bound_on(falling, Interval(cell.low, edge)))

    parts[-1] = replace(parts[-1], upper_bound=beside_peak, at_high=at_peak)
    peak = supremum(parts, [(value.exact, num(index)) for index, value in enumerate(known) if value.exact])
    if peak.part:
        return located(peak, curve)
    return replace(known[int(peak.place.value.p)], ball=peak.value, exact=peak.exact)


def chord_bound(curve: PieceCurve, best: Point) -> Value:
    """A wide enclosure over [E[C], E[P]], from values of h and one bound on its slope. Raises CannotEnclose.

    An order in [a, b] is placed at a price of at least h(b), so its chord is at most (q* - a)(w* - c)/(h(b) - w*) - a.
    If -h' >= m > 0 on [a, q*], the chord of an order there is at most (w* - c)/m - a.
    """
    pieces = _pieces_below(curve, best)
    if not pieces or pieces[-1].is_flat:
        raise CannotEnclose("h has no slope beside the peak")
    q, w, margin, last = ball(best.q), ball(best.w), ball(best.w - curve.cost), pieces[-1]

    def bound(low: arb, high: arb, height: arb | None) -> arb:
        if height is not None:
            return up((q - low) * margin / (height - w) - low) if height > w else INFINITY
        least = extension_on(last.density, Interval(low, high)).low if low > ball(last.low) else arb(0)
        return up(margin / least - low) if least > 0 and least.is_finite() else INFINITY

    # A cell is (minus its bound, a tie-break, low, high, h(high)). The cell that ends at q* has no height.
    cells: list[tuple[arb, int, arb, arb, arb | None]] = [(-INFINITY, 0, down(ball(pieces[0].low)), up(q), None)]
    met, tickets = down(q), count(1)

    def split_highest() -> None:
        nonlocal met
        check_time()
        _, _, low, high, height = cells[0]
        middle = between(low, high)
        if not (low < middle < high and middle < q):
            raise CannotEnclose("the bound ran out of precision")
        level = curve.h(as_expr(middle))
        if w < level < ball(curve.price):
            met = max(met, down((q - middle) * margin / (level - w) - middle))
        halves = [(bound(*half), *half) for half in ((low, middle, level), (middle, high, height))]
        heappop(cells)  # Only now, so that the cells still cover every order if time runs out above.
        for value, first, last, at_last in halves:
            heappush(cells, (value.neg(exact=True), next(tickets), first, last, at_last))

    while not cells[0][0].is_finite():
        if len(cells) > _MOST_SPLITS:
            raise CannotEnclose("the density has no proved floor beside the peak")
        split_highest()
    with suppress(OutOfTime), time_limit(_SECONDS_TO_REFINE):
        while len(cells) < _MOST_SPLITS and -cells[0][0] > met * _BOUND_RATIO:
            split_highest()
    highest = cells[0][0].neg(exact=True)
    if highest <= q:
        return exactly(best.q, w=curve.cost)
    return Value(met.union(max(highest, up(q))), detail="a proved upper bound, not the supremum", bound_only=True)
