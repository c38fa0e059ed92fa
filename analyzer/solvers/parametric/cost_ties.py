"""Find a cost at which two peaks tie, from analyses of single models alone.

A sure cost c only subtracts c*q from the supplier's profit. So a dip of the profit, around which it is convex, is the
best order at no cost at all. The best order grows as c falls. If it lies below a dip at one cost and above it at
another, it must jump across, and at the cost where it does there are two equilibria.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import arb

from analyzer.enclosures.budget import check_time, time_limit
from analyzer.enclosures.constants import resolved
from analyzer.errors import CannotEnclose, InputError
from analyzer.results.analysis import Shape, Verdict
from analyzer.solvers.certified.engine import prove_game
from analyzer.solvers.parametric.boxes import Side, free_axes, middle_of, with_side
from analyzer.solvers.parametric.cells import Cell
from analyzer.solvers.parametric.family import is_only
from analyzer.solvers.parametric.result import Method, Standing
from analyzer.solvers.parametric.space import Space, truth_on_linear

_STEPS = (Fraction(3, 4), *(Fraction(1, 2**bits) for bits in (1, 2, 4, 8, 12, 16, 32)))
_POINT_SECONDS = 1.0
_MARGINS = tuple(Fraction(1, 10**digits) for digits in (1, 1, 2, 4, 8))


@dataclass(frozen=True)
class _Best:
    cost: Fraction
    q: arb
    profit: arb
    dips: list[arb]


def cost_axis(space: Space) -> int | None:
    """The axis that is the cost in every scenario and enters nowhere else, if there is one."""
    family = space.family
    return next((axis for axis in free_axes(space.box) if is_only(family.game, "cost", family.symbols[axis])), None)


def tie_along(space: Space, line: Cell) -> Cell:
    """A short part of a line of costs that holds a tie, or the line undecided."""
    (axis,) = free_axes(line.box)

    def solved(cost: Fraction) -> list[_Best]:
        point = with_side(line.box, axis, Side(cost, cost))
        with suppress(CannotEnclose, InputError), time_limit(_POINT_SECONDS):
            if space.holds(point):
                outcome = prove_game(space.family.at(middle_of(point)))[1]
                dips = [each.q for shape, each in outcome.found.stationary if shape is Shape.MINIMUM]
                for _, peak in outcome.winners if outcome.verdict is Verdict.UNIQUE else ():
                    q, profit, *places = map(resolved, (peak.q, peak.profit, *dips))
                    return [_Best(cost, q, profit, places)] if q.is_finite() and profit.is_finite() else []
        check_time()
        return []

    seen: list[_Best] = []
    for step in _STEPS:
        seen += solved(line.box[axis].at(step))
        if crossed := [dip for each in seen for dip in each.dips if seen[0].q < dip < seen[-1].q]:
            break
    else:
        return line.undecided("")
    dip = crossed[0]
    for margin in (*_MARGINS, None):
        dear = min((each for each in seen if each.q < dip), key=lambda each: each.cost)
        cheap = max((each for each in seen if each.q > dip), key=lambda each: each.cost)
        # Where the profits of the two orders meet: Newton's method for the tie.
        gap = cheap.q.mid() - dear.q.mid()
        lead, share = float((dear.profit - cheap.profit) / gap), float(dear.q / gap)
        guess = cheap.cost - Fraction(lead) - Fraction(share) * (dear.cost - cheap.cost)
        for cost in (Fraction(f"{float(guess * (1 + way * margin)):.10g}") for way in (-1, 1)) if margin else ():
            seen += solved(cost) if cheap.cost < cost < dear.cost else []
    box = with_side(line.box, axis, Side(cheap.cost, dear.cost))
    if not all(truth_on_linear(each.given(space.values(box)), space.family.symbols, box) for each in space.conditions):
        return line.undecided("")
    found = replace(line, box=box, quantities=(float(dear.q), float(cheap.q)))
    return found.decided(Standing.MULTIPLE, Method.POINT)
