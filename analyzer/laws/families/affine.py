"""Shifting, stretching and mirroring a continuous family."""

from analyzer.algebra.calculus import at
from analyzer.algebra.expr import INF, MINUS_INF, ONE, ZERO, Expr, X
from analyzer.laws.families.record import Formulas
from analyzer.laws.kinds import Span


def moved_spans(formulas: Formulas, shift: Expr, stretch: Expr, side: int) -> tuple[Span, ...]:
    """The spans of shift + stretch*D, given the formulas of D and that `side`, 1 or -1, is the sign of `stretch`."""
    if shift is ZERO and stretch is ONE:
        return formulas.spans
    if side < 0 and formulas.centre is not None:  # Mirroring would turn an accurate tail into 1 minus something.
        shift, stretch, side = shift + 2 * stretch * formulas.centre, -stretch, 1
    return tuple(_moved(span, shift, stretch, side) for span in formulas.spans[::side])


def moved_ends(low: Expr, high: Expr, shift: Expr, stretch: Expr, side: int) -> tuple[Expr, Expr]:
    """The image of an interval, in rising order. Either end may be infinite."""
    infinite = {INF: INF, MINUS_INF: MINUS_INF} if side > 0 else {INF: MINUS_INF, MINUS_INF: INF}
    first, last = (infinite.get(end) or shift + stretch * end for end in (low, high)[::side])
    return first, last


def _moved(span: Span, shift: Expr, stretch: Expr, side: int) -> Span:
    before = (X - shift) / stretch
    above = at(span.survival, before)
    return Span(
        *moved_ends(span.low, span.high, shift, stretch, side),
        at(span.density, before) / (side * stretch),
        above if side > 0 else 1 - above,
        span.moment and side * (stretch * at(span.moment, before) - shift * above),
    )
