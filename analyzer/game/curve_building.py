"""From the scenarios of a game to its curve h, with notes on what was done to the model."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from flint import ctx

from analyzer.algebra.expr import ZERO, Expr
from analyzer.enclosures.balls import ball
from analyzer.enclosures.budget import precision
from analyzer.enclosures.constants import most_bits
from analyzer.game.curves import ExactCurve, PieceCurve, StepCurve, listed_curve
from analyzer.game.joint import expected, revenue_measure, weighted
from analyzer.game.masses import prove_masses
from analyzer.game.stage import Game, Scenario
from analyzer.laws.measures.measure import Measure, all_of


def build_curve(
    game: Game, piece_curve: Callable[[Expr, Expr, Measure, tuple[str, ...]], PieceCurve] = listed_curve
) -> ExactCurve:
    """The curve of a game. Raises InputError if a law is proved not to be one, and CannotEnclose if that stays open."""
    notes: list[str] = []
    cost = price = moved = ZERO
    measure = Measure()
    scenarios = weighted(game.bound().scenarios)
    found = all_of(partial(_of_scenario, scenario, notes) for _, scenario in scenarios)
    for (weight, _), (own_cost, own_price, part, below) in zip(scenarios, found, strict=True):
        cost += weight * own_cost
        price += weight * own_price
        measure += part.scaled(weight)
        moved += weight * below
    if moved is not ZERO:
        notes.append(f"Demand below zero counts as zero demand; the mass moved to zero is {_small(moved)}.")
    told = tuple(dict.fromkeys(notes))
    measure = measure.with_discrete_atoms()
    return (StepCurve if measure.discrete and not measure.piecewise else piece_curve)(cost, price, measure, told)


def _of_scenario(scenario: Scenario, notes: list[str]) -> tuple[Expr, Expr, Measure, Expr]:
    """E[C], E[P], the measure of h, and P(D < 0)."""
    price, cost = all_of(partial(expected, key, scenario, notes) for key in ("price", "cost"))
    measure, below = revenue_measure(scenario, price, notes)
    prove_masses(scenario, measure)
    return cost, price, measure, below


def _small(mass: Expr) -> str:
    value = ball(mass)
    if value.rel_accuracy_bits() <= 24 and most_bits(mass) > 10_000:
        with precision(4 * ctx.prec):
            value = ball(mass)
    if value.rel_accuracy_bits() > 24:
        return str(value.str(6, radius=False))
    return f"below {(2 * value.abs_upper()).str(2, radius=False)}" if value.is_finite() else "not known"
