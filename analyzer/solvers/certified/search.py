"""All local maxima and stationary points of the supplier's profit u(q), for a curve made of pieces."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from flint import arb, ctx

from analyzer.algebra.calculus import operations
from analyzer.algebra.expr import INF, ZERO, Expr, X
from analyzer.algebra.polynomials import distribute, rational_function
from analyzer.enclosures.arithmetic.interval import ARB_ZERO, INFINITY, MINUS_INFINITY, Interval, down, up
from analyzer.enclosures.arithmetic.points import as_expr, between
from analyzer.enclosures.asymptotics.endpoints import Neighbourhood, depth, limit
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.asymptotics.series import Divergent
from analyzer.enclosures.balls import ball, ball_at, interval_extension
from analyzer.enclosures.budget import OutOfTime, check_time, is_late, precision, share_of_time_left
from analyzer.enclosures.constants import is_algebraic, most_bits, sign
from analyzer.enclosures.roots.positivity import hull
from analyzer.enclosures.roots.sign_runs import SignRun, joined
from analyzer.enclosures.roots.zeros import SignChart, sign_chart
from analyzer.errors import CannotEnclose
from analyzer.game.curves import PieceCurve
from analyzer.game.mixed_curve import MixedCurve
from analyzer.game.objective import Objective, Survival
from analyzer.game.reduced_form import ReducedForm
from analyzer.laws.measures.piecewise import Piece, Pieces
from analyzer.results.analysis import Kind, Shape
from analyzer.solvers.certified.peaks import KEPT, Point, SearchResult, UnresolvedRegion
from analyzer.solvers.certified.piece_profit import PieceProfit

_SEARCH_SHARE = 0.7
_MOST_HALVINGS = 60
_SHAPES = {(1, -1): Shape.MAXIMUM, (-1, 1): Shape.MINIMUM}


def search_pieces(game: ReducedForm[PieceCurve]) -> SearchResult:
    """Every local maximum that could be the highest is among the peaks, or lies in an unresolved region.

    The search stops where the chain's marginal profit is proved not to be positive, since u' is at most that.
    """
    return _Search(game).run()


def _chart(profit: PieceProfit, low: Expr, high: Expr, most_cells: int = 20_000) -> SignChart:
    return sign_chart(profit.slope, low, high, slope=profit.curvature, bound=profit.slope_on, most_cells=most_cells)


class _Search:
    def __init__(self, game: ReducedForm[PieceCurve]) -> None:
        self.game, self.cost, self.has_transfers = game, game.chain.cost, game.contract.has_transfers
        self.found = SearchResult(exact=is_algebraic(self.cost))
        self.late = False

    def run(self) -> SearchResult:
        before: tuple[PieceProfit, SignRun] | None = None
        pieces = self.pieces()
        for piece, following in zip(pieces, (*pieces[1:], None), strict=True):
            profit = PieceProfit(self.game, piece.low)
            margin = sign(profit.exact.chain_slope(piece.low))
            self.found.exact &= is_algebraic(piece.start)
            with share_of_time_left(_SEARCH_SHARE):
                runs = () if margin in (0, -1) else self.runs(profit)
                self.late = self.late or is_late()
            if before:
                self.corner(*before, profit, runs[0] if runs else None)
            if not runs:
                break
            self.inside(profit, runs)
            if runs[-1].high is not piece.high:
                break
            before = profit, runs[-1]
            if piece.high is not INF and (following is None or following.low is not piece.high):
                self.corner(*before, PieceProfit(self.game, piece.high), None)  # An atom, and the start of a run.
                before = None
        return self.found

    def pieces(self) -> Pieces:
        """All the pieces, less the runs of atoms that hold no stationary point and none of the KEPT best peaks.

        u only drops at an atom. So a run on which u' is negative has no peak, and one on which it is positive has a
        peak at each atom, which the mean value theorem bounds.
        """
        chain, retailer, objective = self.game.chain, self.game.retailer, self.game.objective
        if not isinstance(chain, MixedCurve):
            return chain.pieces
        self.found.exact = False
        ratio = interval_extension(retailer.price / chain.price)  # R is a multiple of G.

        def slopes(smooth: Piece, low: Expr, high: Expr) -> Interval:
            ranges, cell = chain.over(smooth, low, high), hull(low, high)
            densities = Survival.of(None, ratio * ranges.density(cell))
            return Objective(interval_extension(self.cost), ranges, densities).slope(cell)

        def upper(smooth: Piece, low: Expr, high: Expr) -> arb:
            slope = slopes(smooth, low, high)
            if slope.sign > 0 and high is not INF:
                return up(ball(objective.profit(low)) + ball(high - low) * slope.high)
            return MINUS_INFINITY if slope.sign < 0 else INFINITY

        def lower(smooth: Piece, low: Expr, high: Expr) -> arb:
            ends_in_peak = high is not smooth.high and slopes(smooth, low, high).sign > 0
            return down(ball(objective.profit(high))) if ends_in_peak else MINUS_INFINITY

        return chain.pruned(ZERO, INF, upper, lower, KEPT)

    def runs(self, profit: PieceProfit) -> tuple[SignRun, ...]:
        """The signs of u' from the start of the piece to its end, or to the cut-off."""
        piece = profit.piece
        if piece.rough:
            return (SignRun(piece.low, INF, None),)
        chart = _chart(profit, piece.low, piece.high if rational_function(profit.slope) else self.cut_off(profit))
        runs = chart.runs
        if runs[-1].sign is None and runs[-1].high is INF and not is_late() and sign(self.cost) == 0:
            runs = joined((*runs[:-1], *self.tail_by_curvature(profit, runs[-1])))
        with suppress(OutOfTime):
            runs = joined(part for run in runs for part in self.retry_start(profit, run))
        for bits in (3 * ctx.prec, 9 * ctx.prec):
            if (
                any(run.sign is None for run in runs)
                and not is_late()
                and bits <= most_bits(profit.slope)
                and self.worth_a_retry(profit, runs)
            ):
                with precision(bits), suppress(OutOfTime):
                    runs = joined(part for run in runs for part in self.retry(profit, run))
        self.found.exact &= chart.exact
        return runs

    def worth_a_retry(self, profit: PieceProfit, runs: tuple[SignRun, ...]) -> bool:
        """Under a price integral, precision is too dear to spend on a region that cannot hold the winner."""
        if "integral" not in operations(profit.piece.survival):
            return True
        incumbent = max(
            (down(ball(profit.exact.profit(run.high))) for run in runs if run.zero_at_high), default=ARB_ZERO
        )
        return not all(self.unresolved(profit, run).upper_bound < incumbent for run in runs if run.sign is None)

    def tail_by_curvature(self, profit: PieceProfit, tail: SignRun) -> tuple[SignRun, ...]:
        """With no cost, a monotone u' can only tend to zero, so it has the opposite sign to u''."""
        last = sign_chart(profit.curvature, tail.low, INF, most_cells=1000).runs[-1]
        if not last.sign:
            return (tail,)
        before = () if last.low is tail.low else _chart(profit, tail.low, last.low).runs
        return (*before, SignRun(last.low, INF, -last.sign))

    def retry_start(self, profit: PieceProfit, run: SignRun) -> tuple[SignRun, ...]:
        """A steep fall of h can use up the work meant for the peak before it. Chart that short start on its own."""
        if run.sign is not None or run.high is INF or is_late():
            return (run,)
        first, last = up(ball(run.low)), down(ball(run.high))
        if not 0 < first < last:
            return (run,)
        slight = first * profit.chain_slope_at(first).low / 2
        stop = last
        for _ in range(_MOST_HALVINGS):
            point = between(first, stop)
            if not (first < point < stop and last * profit.chain_slope_at(point).high < slight):
                break
            stop = point
        if stop is last:
            return (run,)
        return (*_chart(profit, run.low, as_expr(stop), most_cells=2000).runs, replace(run, low=as_expr(stop)))

    def retry(self, profit: PieceProfit, run: SignRun) -> tuple[SignRun, ...]:
        """Precision helps with a narrow region, but not where the work ran out."""
        span = hull(run.low, run.high)
        narrow = span.is_finite and (span.high - span.low < span.magnitude * 2.0**-10 or span.low.is_zero())
        if run.sign is not None or not (narrow or ball_at(profit.slope, between(span.low, span.high)).contains(0)):
            return (run,)
        profit.forget()
        parts = _chart(profit, run.low, run.high, most_cells=2000).runs
        return (*parts[:-1], replace(parts[-1], zero_at_high=run.zero_at_high))

    def cut_off(self, profit: PieceProfit) -> Expr:
        """A point of the piece beyond which the chain's marginal profit is negative; else the end of the piece."""
        piece = profit.piece
        if sign(self.cost) == 0 or not interval_extension(profit.exact.chain_slope(piece.high)).high < 0:
            return piece.high
        low, high, stop = up(ball(piece.low)), down(ball(piece.high)), piece.high
        for _ in range(200):
            check_time()
            point = between(low, high)
            if not low < point < high:
                break
            if profit.chain_slope_at(point).high < 0:
                high, stop = point, as_expr(point)
            else:
                low = point
            if stop is not piece.high and high - low < (high - ball(piece.low)) / 3:
                break
        return stop

    def inside(self, profit: PieceProfit, runs: tuple[SignRun, ...]) -> None:
        """Record what lies strictly inside the piece."""
        found = self.found
        for left, right in pairwise(runs):
            # Without transfers, a zero of u' where the chain's marginal profit is zero too earns nothing.
            if left.zero_at_high and (self.has_transfers or sign(profit.exact.chain_slope(left.high)) == 1):
                self.stationary(Point.on(profit.exact, left.high), left.sign, right.sign)
        for run in runs:
            if run.sign is None:
                found.unresolved.append(self.unresolved(profit, run))
            elif run.sign == 0 and not profit.is_gap:
                self.plateau(profit)
        if runs[-1].high is INF and runs[-1].sign == 1:
            found.tail_limit = self.tail_limit(profit)
            if found.tail_limit is None:
                found.unresolved.append(
                    UnresolvedRegion(runs[-1].low, INF, "the profit rises toward a limit that is not known", INFINITY)
                )

    def tail_limit(self, profit: PieceProfit) -> Expr | None:
        """The limit of a profit that rises for ever, which it can do only if the cost and the salvage are zero."""
        game, sales = self.game, limit(distribute(X, profit.piece.survival), INF, -1)
        if not self.has_transfers:
            return sales
        # The transfer tends to r E[D] + sigma E[PD], and the rest of the profit is not negative.
        share, buyback = game.contract.revenue_share, game.contract.buyback
        try:
            transfer = ZERO if share is ZERO else share * game.curve.mean()
            transfer += ZERO if buyback is ZERO else buyback * game.unweighted(lambda curve: curve.mean())
        except Divergent:
            return INF
        return sales if sales is None or sales is INF else sales + transfer

    def stationary(self, point: Point, left: int | None, right: int | None) -> None:
        """Record a zero of u', given the signs on its two sides."""
        if left is None or right is None:
            return  # The point is an end of an unresolved region, whose upper bound holds there too.
        shape = _SHAPES.get((left, right), Shape.INFLECTION)
        self.found.stationary.append((shape, point))
        if shape is Shape.MAXIMUM:
            self.found.peaks.append((Kind.STATIONARY, point))

    def plateau(self, profit: PieceProfit) -> None:
        """The profit is constant on the whole piece."""
        first, found = Point.on(profit.exact, profit.piece.low), self.found
        if profit.piece.high is INF:
            point = first
        else:
            last = Point.on(profit.exact, profit.piece.high)
            point = Point(last.q, last.w, first.profit, first.q, first.w)
        if (
            found.peaks
            and found.peaks[-1][0] is Kind.INTERVAL
            and found.peaks[-1][1].q is first.q
            and not profit.price_drops_at_start
        ):
            earlier = found.peaks.pop()[1]
            found.stationary.pop()
            start = Point(earlier.q_end or ZERO, earlier.w_end or ZERO, earlier.profit)
            point = start if profit.piece.high is INF else replace(point, q_end=start.q, w_end=start.w)
        found.stationary.append((Shape.INTERVAL, point))
        found.peaks.append((Kind.INTERVAL, point))

    def unresolved(self, profit: PieceProfit, run: SignRun) -> UnresolvedRegion:
        bound = profit.upper_bound(run.low, run.high)
        if run.high is INF:
            bound = min(bound, self.tail_bound(profit, run.low))
            return UnresolvedRegion(run.low, INF, "the sign of u' is not settled in the tail", bound)
        unsettled = "the sign of u' was not settled, as at a multiple root or among very many roots"
        return UnresolvedRegion(run.low, run.high, "the time limit was reached" if self.late else unsettled, bound)

    def tail_bound(self, profit: PieceProfit, low: Expr) -> arb:
        """An upper bound on u from `low` on: from the mean, or from an expansion of q h(q) if the mean is infinite."""
        bound = INFINITY
        with suppress(CannotEnclose):
            if not (profit.piece.rough or self.has_transfers):
                end = Endpoint(INF, -1)
                bound = Neighbourhood(distribute(X, profit.piece.survival), end).range(depth(end, down(ball(low)))).high
            bound = min(bound, up(ball(profit.exact.tail_bound(low, self.game.chain.measure.mean()))))
        return bound

    def corner(self, left: PieceProfit, last: SignRun, right: PieceProfit, first: SignRun | None) -> None:
        """The point where two pieces meet. `first` is None if nothing beyond it is profitable."""
        q, after = right.piece.low, -1 if first is None else first.sign
        if last.sign is None or sign(left.exact.chain_slope(q)) in ((-1,) if self.has_transfers else (0, -1)):
            return
        if right.price_drops_at_start:
            if last.sign == 1:
                self.found.peaks.append((Kind.ATOM, Point.on(left.exact, q)))
            return
        if last.sign == 0 or after == 0 or after is None:
            return  # A plateau or an unresolved region includes its ends.
        beside_gap = left.is_gap or right.is_gap
        if first is None and last.sign == 1 and right.is_gap and sign(right.exact.chain_slope(q)) == 0:
            self.plateau(right)  # Only where an unsold unit is worth as much to the retailer as a sold one.
        elif first is not None and not beside_gap and self.is_stationary(left, right):
            self.stationary(Point.on(left.exact, q), last.sign, after)
        elif last.sign == 1 and after == -1:
            self.found.peaks.append((Kind.BOUNDARY if beside_gap else Kind.KINK, Point.on(left.exact, q)))

    def is_stationary(self, left: PieceProfit, right: PieceProfit) -> bool:
        """Whether u' tends to zero from both sides, so that the corner is in A."""
        q, signs = right.piece.low, []
        for profit, side in ((left, -1), (right, 1)):
            signs.append(profit.slope_sign_at_end(q, side))
            if signs[-1]:
                return False
        if None in signs:
            self.found.unresolved.append(UnresolvedRegion(q, q, "u' may be zero at this corner", ARB_ZERO))
        return None not in signs
