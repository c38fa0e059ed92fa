"""All local maxima and stationary points of the supplier's profit u(q) = q(h(q) - c), for a curve made of pieces."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

from flint import ctx

from analyzer.algebra.calculus import at, derivative, operations, transform
from analyzer.algebra.expr import INF, ZERO, Expr, X, add, factors, is_long_sum, node, terms
from analyzer.algebra.polynomials import collect, distribute, expand, rational_function
from analyzer.enclosures.arithmetic.interval import INFINITY, NON_NEGATIVE, NOUGHT, Interval, down, up
from analyzer.enclosures.arithmetic.points import as_expr, between
from analyzer.enclosures.asymptotics.endpoints import Neighbourhood, depth, limit
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.balls import ball, ball_at, extension_on, interval_extension
from analyzer.enclosures.budget import OutOfTime, check_time, is_late, precision, share_of_time_left
from analyzer.enclosures.constants import compare, is_algebraic, most_bits, sign
from analyzer.enclosures.roots.positivity import hull
from analyzer.enclosures.roots.sign_runs import SignRun, joined
from analyzer.enclosures.roots.zeros import SignChart, sign_chart
from analyzer.errors import CannotEnclose
from analyzer.game.curves import PieceCurve
from analyzer.laws.measures.piecewise import Piece
from analyzer.results.analysis import Kind, Shape
from analyzer.solvers.certified.peaks import Point, SearchResult, UnresolvedRegion

_SEARCH_SHARE = 0.7
_MOST_HALVINGS = 60
_SHAPES = {(1, -1): Shape.MAXIMUM, (-1, 1): Shape.MINIMUM}


def marginal_profit(piece: Piece, cost: Expr) -> Expr:
    """u'(x) = h + x h' - c. Its zeros are the paper's set A, in quantities."""
    return piece.survival - distribute(X, piece.density) - cost


def curvature(piece: Piece) -> Expr:
    """u''(x) = 2h' + x h'', which holds no integral of the density."""
    return collect(add(*[-2 * term - distribute(X, derivative(term)) for term in terms(piece.density)]))


def _lever(density: Expr) -> Expr:
    """x*density, with x taken inside integrals, where it can cancel a pole at zero."""

    def apart(expr: Expr) -> Expr:
        if expr.op == "pow" and expr.args[0].op == "mul" and X in expr.args[0].args:
            return X ** expr.args[1] * (expr.args[0] / X) ** expr.args[1]
        return expr

    parts = []
    for term in terms(density):
        inner = next((f for f in factors(term) if f.op == "integral" and X in f.free), None)
        if inner is None:
            parts.append(X * term)
        else:
            parts.append(
                term / inner * node("integral", (distribute(X, transform(inner.args[0], apart)), *inner.args[1:]))
            )
    return collect(add(*parts))


class Heights:
    """h on one piece. It falls, so its range on a cell comes from two values."""

    def __init__(self, piece: Piece, following: Piece | None) -> None:
        self.piece = piece
        self.end = following.start + following.atom if following else ZERO
        self._inside = up(ball(piece.low)), down(ball(piece.high))
        self._known: dict[Any, Interval] = {}

    def at(self, point: Any) -> Interval:
        height = self._known.get(point)
        if height is None:
            height = self._known[point] = Interval.of(ball_at(self.piece.survival, point))
        return height

    def forget(self) -> None:
        self._inside = up(ball(self.piece.low)), down(ball(self.piece.high))
        self._known.clear()

    def over(self, cell: Interval) -> Interval:
        values = Interval(interval_extension(self.end).low, interval_extension(self.piece.start).high)
        if self._inside[0] < cell.low < self._inside[1]:
            values = Interval(values.low, min(values.high, self.at(cell.low).high))
        if self._inside[0] < cell.high < self._inside[1]:
            values = Interval(max(values.low, self.at(cell.high).low), values.high)
        return values


def survey(curve: PieceCurve) -> SearchResult:
    return _Survey(curve).run()


class _Survey:
    def __init__(self, curve: PieceCurve) -> None:
        self.curve, self.cost, self.found = curve, curve.cost, SearchResult(exact=is_algebraic(curve.cost))
        self.late = False

    def run(self) -> SearchResult:
        pieces = self.curve.pieces
        before: tuple[Piece, SignRun] | None = None
        for piece, following in zip(pieces, [*pieces[1:], None], strict=True):
            margin = compare(piece.start, self.cost)
            self.found.exact &= is_algebraic(piece.start)
            heights = Heights(piece, following)
            with share_of_time_left(_SEARCH_SHARE):
                runs = () if margin is not None and margin <= 0 else self.runs(heights)
                self.late = self.late or is_late()
            if before:
                self.corner(*before, piece, runs[0] if runs else None)
            if not runs:
                break
            self.inside(heights, runs)
            if runs[-1].high is not piece.high:
                break
            before = piece, runs[-1]
        return self.found

    def runs(self, heights: Heights) -> tuple[SignRun, ...]:
        piece = heights.piece
        if piece.rough:
            return (SignRun(piece.low, INF, None),)
        marginal = marginal_profit(piece, self.cost)
        stop = piece.high if rational_function(marginal) else self.last_profitable(heights)
        chart = self.chart(heights, marginal, piece.low, stop)
        runs = chart.runs
        if runs[-1].sign is None and runs[-1].high is INF and not is_late() and sign(self.cost) == 0:
            runs = joined((*runs[:-1], *self.tail_by_curvature(heights, marginal, runs[-1])))
        with suppress(OutOfTime):
            runs = joined(part for run in runs for part in self.start_again(heights, marginal, run))
        for bits in (3 * ctx.prec, 9 * ctx.prec):
            if (
                any(run.sign is None for run in runs)
                and not is_late()
                and bits <= most_bits(marginal)
                and self.worth_a_retry(heights, runs)
            ):
                with precision(bits), suppress(OutOfTime):
                    runs = joined(part for run in runs for part in self.again(heights, marginal, run))
        self.found.exact &= chart.exact
        return runs

    def worth_a_retry(self, heights: Heights, runs: tuple[SignRun, ...]) -> bool:
        """Under a price integral, precision is too dear to spend on a region that cannot hold the winner."""
        if "integral" not in operations(heights.piece.survival):
            return True
        peaks = [down(ball(self.on(heights, run.high).profit)) for run in runs if run.zero_at_high]
        return not all(
            self.doubt(heights, run).ceiling < max(peaks, default=NOUGHT) for run in runs if run.sign is None
        )

    def tail_by_curvature(self, heights: Heights, marginal: Expr, tail: SignRun) -> tuple[SignRun, ...]:
        """With no cost, a monotone u' can only tend to zero, so it has the opposite sign to u''."""
        last = sign_chart(curvature(heights.piece), tail.low, INF, most_cells=1000).runs[-1]
        if not last.sign:
            return (tail,)
        before = () if last.low is tail.low else self.chart(heights, marginal, tail.low, last.low).runs
        return (*before, SignRun(last.low, INF, -last.sign))

    def start_again(self, heights: Heights, marginal: Expr, run: SignRun) -> tuple[SignRun, ...]:
        """A steep fall of h can use up the work meant for the peak before it. Chart that short start on its own."""
        if run.sign is not None or run.high is INF or is_late():
            return (run,)
        first, last, cost = up(ball(run.low)), down(ball(run.high)), interval_extension(self.cost).low
        if not 0 < first < last:
            return (run,)
        slight = first * (heights.at(first).low - cost) / 2
        stop = last
        for _ in range(_MOST_HALVINGS):
            point = between(first, stop)
            if not (first < point < stop and last * (heights.at(point).high - cost) < slight):
                break
            stop = point
        if stop is last:
            return (run,)
        parts = self.chart(heights, marginal, run.low, as_expr(stop), most_cells=2000).runs
        return (*parts, replace(run, low=as_expr(stop)))

    def again(self, heights: Heights, marginal: Expr, run: SignRun) -> tuple[SignRun, ...]:
        """Precision helps with a narrow spot, but not where the work ran out."""
        span = hull(run.low, run.high)
        narrow = span.is_finite and (span.high - span.low < span.magnitude * 2.0**-10 or span.low.is_zero())
        if run.sign is not None or not (narrow or ball_at(marginal, between(span.low, span.high)).contains(0)):
            return (run,)
        heights.forget()
        parts = self.chart(heights, marginal, run.low, run.high, most_cells=2000).runs
        return (*parts[:-1], replace(parts[-1], zero_at_high=run.zero_at_high))

    def chart(self, heights: Heights, marginal: Expr, low: Expr, high: Expr, most_cells: int = 20_000) -> SignChart:
        lever, cost = _lever(heights.piece.density), interval_extension(self.cost)

        def bound(cell: Interval) -> Interval:
            return heights.over(cell) - extension_on(lever, cell).meet(NON_NEGATIVE) - cost

        return sign_chart(marginal, low, high, slope=curvature(heights.piece), bound=bound, most_cells=most_cells)

    def last_profitable(self, heights: Heights) -> Expr:
        """A point of the piece beyond which h < c, so that nothing there can matter; else the end of the piece."""
        piece = heights.piece
        if sign(self.cost) == 0 or not interval_extension(heights.end).high < interval_extension(self.cost).low:
            return piece.high
        low, high, stop = up(ball(piece.low)), down(ball(piece.high)), piece.high
        for _ in range(200):
            check_time()
            point = between(low, high)
            if not low < point < high:
                break
            if heights.at(point).high < interval_extension(self.cost).low:
                high, stop = point, as_expr(point)
            else:
                low = point
            if stop is not piece.high and high - low < (high - ball(piece.low)) / 3:
                break
        return stop

    def point(self, q: Expr, w: Expr) -> Point:
        return Point(q, w, q * (w - self.cost))

    def on(self, heights: Heights, q: Expr) -> Point:
        piece = heights.piece
        if q is piece.low or q is piece.high:
            return self.point(q, piece.start if q is piece.low else heights.end)
        if is_long_sum(piece.survival) and not rational_function(piece.survival):
            return self.point(q, node("at", (piece.survival, q)))
        w = at(piece.survival, q)
        return self.point(q, expand(w) if rational_function(piece.survival) else w)

    def inside(self, heights: Heights, runs: tuple[SignRun, ...]) -> None:
        piece, found = heights.piece, self.found
        for left, right in pairwise(runs):
            if left.zero_at_high and compare((point := self.on(heights, left.high)).w, self.cost) == 1:
                self.turn(point, left.sign, right.sign)
        for run in runs:
            if run.sign is None:
                found.doubts.append(self.doubt(heights, run))
            elif run.sign == 0 and not piece.is_flat:
                self.plateau(heights)
        if runs[-1].high is INF and runs[-1].sign == 1:
            found.horizon = limit(distribute(X, piece.survival), INF, -1)
            if found.horizon is None:
                found.doubts.append(
                    UnresolvedRegion(runs[-1].low, INF, "the profit rises toward a limit that is not known", INFINITY)
                )

    def turn(self, point: Point, left: int | None, right: int | None) -> None:
        if left is None or right is None:
            return  # The doubt beside it covers this point.
        shape = _SHAPES.get((left, right), Shape.INFLECTION)
        self.found.stationary.append((shape, point))
        if shape is Shape.MAXIMUM:
            self.found.peaks.append((Kind.STATIONARY, point))

    def plateau(self, heights: Heights) -> None:
        """The profit is constant on the whole piece."""
        first, found = self.on(heights, heights.piece.low), self.found
        if heights.piece.high is INF:
            point = first
        else:
            last = self.on(heights, heights.piece.high)
            point = Point(last.q, last.w, first.profit, first.q, first.w)
        if (
            found.peaks
            and found.peaks[-1][0] is Kind.INTERVAL
            and found.peaks[-1][1].q is first.q
            and heights.piece.atom is ZERO
        ):
            earlier = found.peaks.pop()[1]
            found.stationary.pop()
            start = Point(earlier.q_end or ZERO, earlier.w_end or ZERO, earlier.profit)
            point = start if heights.piece.high is INF else replace(point, q_end=start.q, w_end=start.w)
        found.stationary.append((Shape.INTERVAL, point))
        found.peaks.append((Kind.INTERVAL, point))

    def doubt(self, heights: Heights, run: SignRun) -> UnresolvedRegion:
        piece, span = heights.piece, hull(run.low, run.high)
        margin = (interval_extension(piece.start) if piece.rough else heights.over(span)) - interval_extension(
            self.cost
        )
        ceiling = (span * margin).high if margin.high > 0 else NOUGHT
        if run.high is INF:
            return UnresolvedRegion(
                run.low, INF, "the sign of u' is not settled in the tail", min(ceiling, self.tail_ceiling(piece, run))
            )
        unsettled = "the sign of u' was not settled, as at a multiple root or among very many roots"
        return UnresolvedRegion(run.low, run.high, "the time limit was reached" if self.late else unsettled, ceiling)

    def tail_ceiling(self, piece: Piece, run: SignRun) -> Any:
        """q*h(q) is at most E[P D; D > q], which falls; and an expansion may bound it when the mean is infinite."""
        ceiling = INFINITY
        try:
            if not piece.rough:
                end = Endpoint(INF, -1)
                ceiling = Neighbourhood(distribute(X, piece.survival), end).range(depth(end, down(ball(run.low)))).high
            below = piece.start_moment if run.low is piece.low else at(piece.moment, run.low)
            return min(ceiling, up(ball(self.curve.measure.mean() - below)))
        except CannotEnclose:
            return ceiling

    def corner(self, left: Piece, last: SignRun, right: Piece, first: SignRun | None) -> None:
        """The point where two pieces meet. `first` is None if nothing beyond it is profitable."""
        point = self.point(right.low, right.start + right.atom)
        after = -1 if first is None else first.sign
        if last.sign is None or compare(point.w, self.cost) in (0, -1):
            return
        if right.atom is not ZERO:
            if last.sign == 1:
                self.found.peaks.append((Kind.ATOM, point))
            return
        if last.sign == 0 or after == 0 or after is None:
            return  # A plateau or a doubt includes its ends.
        if first is not None and not (left.is_flat or right.is_flat) and self.is_stationary(left, right, point):
            self.turn(point, last.sign, after)
        elif last.sign == 1 and after == -1:
            self.found.peaks.append((Kind.BOUNDARY if left.is_flat or right.is_flat else Kind.KINK, point))

    def is_stationary(self, left: Piece, right: Piece, point: Point) -> bool:
        """Whether u' tends to zero from both sides, so that the corner is in A."""
        signs = []
        for piece, side in ((left, -1), (right, 1)):
            density = limit(piece.density, point.q, side)
            signs.append(
                None if density is None else 1 if density is INF else sign(point.w - self.cost - point.q * density)
            )
            if signs[-1]:
                return False
        if None in signs:
            reason = "u' may be zero at this corner"
            self.found.doubts.append(UnresolvedRegion(point.q, point.q, reason, NOUGHT))
        return None not in signs
