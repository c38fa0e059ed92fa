"""Every zero of a function on an open interval, and its sign between them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from flint import ctx

from analyzer.algebra.calculus import derivative, operations
from analyzer.algebra.expr import Expr, X, factors, mul
from analyzer.algebra.polynomials import collect, rational_function
from analyzer.enclosures.arithmetic.interval import Interval, down, up
from analyzer.enclosures.arithmetic.points import approaching, between
from analyzer.enclosures.balls import ball, hull
from analyzer.enclosures.budget import check_time, precision
from analyzer.enclosures.constants import is_algebraic, most_bits, sign
from analyzer.enclosures.roots.bisection import MAX_STEPS_TOWARD_END, Bisection
from analyzer.enclosures.roots.polynomial_zeros import polynomial_runs
from analyzer.enclosures.roots.sign_runs import SignRun, joined
from analyzer.enclosures.signs import strict_sign
from analyzer.errors import CannotEnclose

MAX_CELLS = 20_000


@dataclass(frozen=True)
class SignChart:
    """`runs` cover the interval from left to right. `exact` says that algebra alone found them."""

    runs: tuple[SignRun, ...]
    exact: bool

    @property
    def is_complete(self) -> bool:
        return all(run.sign is not None for run in self.runs)

    @property
    def zeros(self) -> list[Expr]:
        return [run.high for run in self.runs if run.zero_at_high]

    @property
    def only_sign(self) -> int | None:
        return self.runs[0].sign if len(self.runs) == 1 else None


def sign_chart(
    expr: Expr,
    low: Expr,
    high: Expr,
    *,
    slope: Expr | None = None,
    bound: Callable[[Interval], Interval] | None = None,
    most_cells: int = MAX_CELLS,
    stop_if_negative: bool = False,
) -> SignChart:
    """The signs of `expr`, which must be analytic in x on the open (low, high), or an integral of such functions.

    Such an integral need not be analytic, or even continuous. A cell is settled only by an enclosure of the integrand
    or of its slope over the whole cell and range, so one that holds a singular point of the integral stays open.

    `slope` is a handier form of its derivative, and `bound` a sharper enclosure of it on a cell. Work is capped: what
    is not settled becomes a run whose sign is None. With `stop_if_negative`, the search may raise Negative.
    """
    if X not in expr.free:
        return SignChart((SignRun(low, high, sign(expr)),), exact=is_algebraic(expr))
    whole = {X: hull(low, high)}
    side, doubtful = 1, []
    parts = factors(collect(expr))
    for factor in parts:
        known = (strict_sign(factor, whole) if X in factor.free else sign(factor)) if _is_cheap(factor) else 0
        side *= known or 1
        doubtful += [] if known else [factor]
    core = mul(*doubtful)
    fraction = rational_function(core)
    runs = fraction and polynomial_runs(*fraction, low, high)
    if runs:
        by_shape = all(f in doubtful or f.op in ("num", "sym", "exp", "pow") or rational_function(f) for f in parts)
        return SignChart(tuple(replace(run, sign=run.sign and run.sign * side) for run in runs), exact=by_shape)
    if len(doubtful) < len(parts) and bound is None:
        expr, slope = side * core, None
    search = Bisection(expr, slope or collect(derivative(expr)), bound, most_cells, stop_if_negative)
    return SignChart(joined(search.runs(low, high)), exact=False)


def _is_cheap(expr: Expr) -> bool:
    return operations(expr).isdisjoint(("integral", "primitive"))


def falling_zero(expr: Expr, low: Expr, high: Expr) -> Expr:
    """The zero of a function that falls strictly on (low, high), from above zero to below it."""
    fraction = rational_function(expr)
    if fraction and (runs := polynomial_runs(*fraction, low, high)):
        return runs[0].high
    most = max(9 * ctx.prec, most_bits(expr))
    for bits in [ctx.prec * times for times in (1, 3, 9, 27, 81) if ctx.prec * times <= most]:
        with precision(bits):
            search = Bisection(expr, expr, None, 0)
            left, right = up(ball(low)), down(ball(high))
            found: set[int] = set()
            for level in range(MAX_STEPS_TOWARD_END * 3):
                check_time()
                middle = between(left, right)
                if found and (right - left).is_finite():
                    middle = approaching(right, left, level) if 1 in found else approaching(left, right, level)
                point = next(
                    (p for p in (middle, between(left, middle)) if left < p < right and search.sign_at(p)), None
                )
                if point is None:
                    break
                found.add(search.sign_at(point))
                left, right = (point, right) if search.sign_at(point) > 0 else (left, point)
                if len(found) == 2:
                    return search.root(left, right)
    raise CannotEnclose("a zero lies too near an end to be bracketed")


def settled_chart(expr: Expr, low: Expr, high: Expr, most_cells: int = 4000) -> SignChart:
    """`sign_chart`, tried again at a higher precision if it leaves something open."""
    chart = sign_chart(expr, low, high, most_cells=most_cells)
    if not chart.is_complete:
        with precision(3 * ctx.prec):
            chart = sign_chart(expr, low, high, most_cells=most_cells)
    return chart
