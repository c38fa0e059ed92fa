"""Is a function nowhere negative? Nowhere zero?"""

from __future__ import annotations

from flint import ctx

from analyzer.algebra.expr import Expr, X, base_and_exponent, factors, mul
from analyzer.algebra.polynomials import collect
from analyzer.enclosures.arithmetic.interval import down, up
from analyzer.enclosures.arithmetic.points import as_expr, between, simplest_between
from analyzer.enclosures.balls import ball, hull
from analyzer.enclosures.budget import precision
from analyzer.enclosures.roots.bisection import Negative
from analyzer.enclosures.roots.zeros import sign_chart
from analyzer.enclosures.signs import is_never_negative, strict_sign
from analyzer.errors import CannotEnclose


def point_inside(low: Expr, high: Expr) -> Expr:
    """A short rational well inside (low, high)."""
    for bits in (ctx.prec, 4 * ctx.prec, 16 * ctx.prec):
        with precision(bits):
            first, last = up(ball(low)), down(ball(high))
            if first < last:
                middle = between(first, last)
                point = simplest_between(between(first, middle), between(middle, last), bits) or as_expr(middle)
                if first < ball(point) < last:
                    return point
    raise CannotEnclose("an interval is too short for the working precision")


def negative_point(expr: Expr, low: Expr, high: Expr, most_cells: int = 6000, tries: int = 2) -> Expr | None:
    """A point of (low, high) where the analytic `expr` is negative, or None if there provably is none."""
    box = {X: hull(low, high)}
    if is_never_negative(expr, box):
        return None
    # An analytic factor that is never negative is positive almost everywhere, so it cannot hide a dip in the rest.
    core = mul(*[factor for factor in factors(collect(expr)) if not is_never_negative(factor, box)])
    for attempt in range(tries):
        with precision(ctx.prec * 4**attempt):
            try:
                runs = sign_chart(core, low, high, most_cells=most_cells, stop_if_negative=True).runs
            except Negative as found:
                return found.point
            for run in runs:
                if run.sign == -1:
                    return point_inside(run.low, run.high)
            unresolved = [r for r in runs if r.sign is None and not is_never_negative(core, {X: hull(r.low, r.high)})]
            if not unresolved:
                return None
    raise CannotEnclose(f"cannot prove that {expr} is not negative near x = {float(ball(unresolved[0].low)):.6g}")


def zero_point(expr: Expr, low: Expr, high: Expr, most_cells: int = 600) -> Expr | None:
    """A point of (low, high) where the analytic `expr` is zero, or None if there provably is none."""
    box = {X: hull(low, high)}
    if strict_sign(expr, box):
        return None
    settled = True
    for factor in factors(collect(expr)):
        if not strict_sign(factor, box):
            chart = sign_chart(base_and_exponent(factor)[0], low, high, most_cells=most_cells)
            if chart.zeros or chart.only_sign == 0:
                return chart.zeros[0] if chart.zeros else point_inside(low, high)
            settled = settled and chart.is_complete
    if not settled:
        raise CannotEnclose("cannot tell whether the density touches zero")
    return None
