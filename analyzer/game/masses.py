"""Whether a typed density of demand has a finite mass at the prices and costs that it depends on.

Such a density is divided by an integral that nothing encloses until h is evaluated, and a verdict need not evaluate it.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from analyzer.algebra.calculus import at, operations, substitute
from analyzer.algebra.expr import C, Expr, P
from analyzer.enclosures.balls import ball
from analyzer.enclosures.domain import Range
from analyzer.enclosures.roots.positivity import point_inside
from analyzer.errors import CannotEnclose, InputError
from analyzer.game.joint import Given, demand_measure, over_demands, weighted
from analyzer.game.stage import Game, Scenario
from analyzer.laws.kinds import Formula, FormulaKind, Law, Mixture, Truncated
from analyzer.laws.measures.measure import Measure
from analyzer.laws.traversal import depends_on

_STEPS_TO_AN_END = 5
_ODD_SHARE = 10_007  # Keeps off the round numbers, where a valid density may have a lone bad point.


def prove_masses(scenario: Scenario, revenue: Measure) -> None:
    """Raise CannotEnclose unless each piece's density is finite at a point, which encloses its divisor throughout."""
    if _is_varying_density(scenario.demand):
        for piece in (piece for part in revenue.piecewise for piece in part.pieces):
            if "integral" in operations(piece.density):
                inside = point_inside(piece.low, piece.high)
                if not ball(at(piece.density, inside)).is_finite():
                    raise CannotEnclose("the mass of the density could not be enclosed at every price and cost")


def probe_densities(game: Game) -> None:
    """Raise InputError, with the place, if demand is proved invalid at a point tried. Returning proves nothing."""
    if any(_is_varying_density(scenario.demand) for scenario in game.scenarios):
        with suppress(CannotEnclose):
            for _, scenario in weighted(game.bound().scenarios):
                if _is_varying_density(scenario.demand):
                    over_demands(scenario, partial(_probe, scenario))


def _is_varying_density(law: Law) -> bool:
    if isinstance(law, Mixture | Truncated):
        return any(map(_is_varying_density, law.laws if isinstance(law, Mixture) else (law.law,)))
    return isinstance(law, Formula) and law.kind is FormulaKind.DENSITY and (depends_on(law, P) or depends_on(law, C))


def _probe(scenario: Scenario, given: Given) -> list[None]:
    for point in _corners(given.domain.ranges, {}) if given.domain.ranges else ():
        values = {**{name: substitute(value, point) for name, value in given.values.items()}, **point}
        try:
            with suppress(CannotEnclose):
                demand_measure(scenario, Given(values), [])
        except InputError as error:
            where = " and ".join(f"{name.name} = {float(ball(value)):.6g}" for name, value in values.items())
            raise InputError(error.key, f"{error.cause}, when {where}") from None
    return []


def _corners(ranges: tuple[Range, ...], fixed: dict[Expr, Expr]) -> Iterator[dict[Expr, Expr]]:
    """Points just inside the corners, since a tail or a pole is usually at its worst there."""
    if not ranges:
        yield fixed
        return
    low, high = substitute(ranges[0].low, fixed), substitute(ranges[0].high, fixed)
    first = last = middle = point_inside(low, high)
    for _ in range(_STEPS_TO_AN_END):
        first, last = point_inside(low, first), point_inside(last, high)
    for value in (first, last):
        yield from _corners(ranges[1:], {**fixed, ranges[0].variable: value + (middle - value) / _ODD_SHARE})
