"""Narrow a bracketed zero. Secant steps only propose points; proved signs alone move the bracket."""

from collections.abc import Callable

from flint import arb, ctx

from analyzer.algebra.expr import Expr, X, remembered
from analyzer.enclosures.arithmetic.evaluator import Evaluator
from analyzer.enclosures.arithmetic.interval import sign_of
from analyzer.enclosures.arithmetic.points import between
from analyzer.enclosures.budget import check_time, precision


@remembered
def bracket_of(root: Expr) -> list[arb]:
    """(low, f(low), high, f(high)) with proved, opposite signs, for a `root` node; empty until one is found."""
    return []


def root_ball(evaluator: Evaluator, root: Expr) -> arb:
    """The value of a `root` node. The bracket is kept, so a higher precision starts where the last one stopped."""
    function, low, high = root.args
    ball, bracket = evaluator.ball, bracket_of(root)
    if not bracket:
        for extra in (0, 64, 4 * ctx.prec + max(low.value.height_bits(), high.value.height_bits())):
            with precision(ctx.prec + extra):
                left, right = ball(low).upper(), ball(high).lower()
                at_left, at_right = ball(function, {X: left}), ball(function, {X: right})
            if left < right and at_left * at_right < 0:
                break
        else:
            return ball(low).union(ball(high))
        bracket += left, at_left, right, at_right
    bracket[:] = narrow(lambda x: ball(function, {X: x}), *bracket)
    return bracket[0].union(bracket[2])


def narrow(function: Callable[[arb], arb], low: arb, at_low: arb, high: arb, at_high: arb) -> tuple[arb, arb, arb, arb]:
    """Shrink [low, high], at whose ends `function` has opposite signs, as far as the precision allows."""
    rising = at_high > 0
    tolerance = arb(2) ** (6 - ctx.prec)
    older, newer = ((low, at_low), (high, at_high)) if abs(at_high) < abs(at_low) else ((high, at_high), (low, at_low))
    steps = [4 * (high - low), 2 * (high - low)]

    def probe(point: arb) -> arb:
        nonlocal low, at_low, high, at_high
        value = function(point)
        if not low < point < high:
            return value
        if value > 0 if rising else value < 0:
            high, at_high = point, value
        elif value < 0 if rising else value > 0:
            low, at_low = point, value
        return value

    for _ in range(4 * ctx.prec + 100):
        check_time()
        least_step = tolerance * min(abs(low), abs(high))
        if high - low <= 4 * least_step:
            break
        slope = (newer[1].mid() - older[1].mid()) / (newer[0] - older[0])
        step = (-newer[1].mid() / slope).mid()
        if abs(step) < least_step:
            step = least_step if newer[0] == low else -least_step
        point = (newer[0] + step).mid()
        if not (low < point < high and 2 * abs(step) < steps[0]):
            point = between(low, high)
            if not low < point < high:
                break
        steps = [steps[1], abs(point - newer[0]).mid()]
        value = probe(point)
        if not sign_of(value):
            noise = (2 * value.rad() / abs(slope)).mid()
            _close_in(probe, point, max(tolerance * abs(point), noise if noise.is_finite() else least_step), low, high)
            break
        older, newer = newer, (point, value)
    return low, at_low, high, at_high


def _close_in(probe: Callable[[arb], arb], point: arb, reach: arb, low: arb, high: arb) -> None:
    """Rounding hides the sign at `point`: step away on both sides until it shows."""
    for side in (-1, 1):
        distance = max(reach.mid(), ((high - low) * arb(2) ** (-4 * ctx.prec)).mid())
        while low < (beside := (point + side * distance).mid()) < high:
            if sign_of(probe(beside)):
                break
            distance *= 16
