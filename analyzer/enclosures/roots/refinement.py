"""Narrow a bracketed zero. Secant steps only propose points; proved signs alone move the bracket."""

from collections.abc import Callable
from typing import Any

from flint import arb, ctx

from analyzer.algebra.expr import Expr
from analyzer.enclosures.arithmetic.points import between
from analyzer.enclosures.balls import ball, ball_at
from analyzer.enclosures.budget import check_time, precision


def root_ball(root: Expr) -> Any:
    """The value of a `root` node. The bracket is kept, so a higher precision starts where the last one stopped."""
    function, low, high = root.args
    if "bracket" not in root.memo:
        for extra in (0, 64, 4 * ctx.prec + max(low.value.height_bits(), high.value.height_bits())):
            with precision(ctx.prec + extra):
                left, right = ball(low).upper(), ball(high).lower()
                at_left, at_right = ball_at(function, left), ball_at(function, right)
            if left < right and at_left * at_right < 0:
                break
        else:
            return ball(low).union(ball(high))
        root.memo["bracket"] = (left, at_left, right, at_right)
    bracket = root.memo["bracket"] = narrow(lambda x: ball_at(function, x), *root.memo["bracket"])
    return bracket[0].union(bracket[2])


def narrow(function: Callable[[Any], Any], low: Any, at_low: Any, high: Any, at_high: Any) -> tuple[Any, Any, Any, Any]:
    """Shrink [low, high], at whose ends `function` has opposite signs, as far as the precision allows."""
    rising = at_high > 0
    tolerance = arb(2) ** (6 - ctx.prec)
    older, newer = ((low, at_low), (high, at_high)) if abs(at_high) < abs(at_low) else ((high, at_high), (low, at_low))
    steps = [4 * (high - low), 2 * (high - low)]

    def probe(point: Any) -> Any:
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
        floor = tolerance * min(abs(low), abs(high))
        if high - low <= 4 * floor:
            break
        slope = (newer[1].mid() - older[1].mid()) / (newer[0] - older[0])
        step = (-newer[1].mid() / slope).mid()
        if abs(step) < floor:
            step = floor if newer[0] == low else -floor
        point = (newer[0] + step).mid()
        if not (low < point < high and 2 * abs(step) < steps[0]):
            point = between(low, high)
            if not low < point < high:
                break
        steps = [steps[1], abs(point - newer[0]).mid()]
        value = probe(point)
        if not (value > 0 or value < 0):
            noise = (2 * value.rad() / abs(slope)).mid()
            _close_in(probe, point, max(tolerance * abs(point), noise if noise.is_finite() else floor), low, high)
            break
        older, newer = newer, (point, value)
    return low, at_low, high, at_high


def _close_in(probe: Callable[[Any], Any], point: Any, reach: Any, low: Any, high: Any) -> None:
    """Rounding hides the sign at `point`: step away on both sides until it shows."""
    for side in (-1, 1):
        distance = max(reach.mid(), ((high - low) * arb(2) ** (-4 * ctx.prec)).mid())
        while low < (beside := (point + side * distance).mid()) < high:
            value = probe(beside)
            if value > 0 or value < 0:
                break
            distance *= 16
