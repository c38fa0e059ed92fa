"""Shifting and stretching a continuous family."""

from dataclasses import replace

from analyzer.algebra.calculus import at
from analyzer.algebra.expr import INF, MINUS_INF, Expr, X
from analyzer.laws.kinds import Span


def moved(span: Span, shift: Expr, stretch: Expr) -> Span:
    """The span of shift + stretch*D, given that of D and a positive `stretch`."""
    before = (X - shift) / stretch
    low, high = (end if end in (INF, MINUS_INF) else shift + stretch * end for end in (span.low, span.high))
    survival = at(span.survival, before)
    moment = None if span.moment is None else stretch * at(span.moment, before) - shift * survival
    return replace(
        span, low=low, high=high, density=at(span.density, before) / stretch, survival=survival, moment=moment
    )
