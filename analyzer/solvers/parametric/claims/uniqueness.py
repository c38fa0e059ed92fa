"""The claim that exactly one equilibrium exists."""

from __future__ import annotations

from dataclasses import dataclass, replace

from analyzer.enclosures.balls import ball
from analyzer.errors import CannotEnclose
from analyzer.solvers.certified.engine import prove_game
from analyzer.solvers.parametric.boxes import middle_of
from analyzer.solvers.parametric.candidate_regions import all_candidates
from analyzer.solvers.parametric.cells import BoxClaim, Cell, Question
from analyzer.solvers.parametric.cost_ties import tie_along
from analyzer.solvers.parametric.envelopes import Env
from analyzer.solvers.parametric.plans import Plan
from analyzer.solvers.parametric.pruning import Pruner
from analyzer.solvers.parametric.result import Method, Standing
from analyzer.solvers.parametric.space import Space


def pruned(plan: Plan, cell: Cell, env: Env) -> tuple[Cell, Pruner, bool]:
    """The cell with the candidates that remain, and whether they hold at most one maximiser for each of its points."""
    if cell.candidates is not None and cell.fingerprint != plan.fingerprint:
        raise CannotEnclose("two workers built different formulas for the profit")
    pruner = Pruner(plan.branches, env)
    candidates, is_single = pruner.run(all_candidates(plan.branches) if cell.candidates is None else cell.candidates)
    trades = cell.trades or pruner.incumbent > 0
    cell = replace(cell, candidates=candidates, fingerprint=plan.fingerprint, trades=trades, effort=pruner.effort)
    return cell, pruner, is_single


def influences(pruner: Pruner, cell: Cell) -> tuple[float, ...]:
    names = pruner.env if len(pruner.env) > 1 else ()
    return tuple(float(pruner.influence(name, cell.candidates or ())) for name in names)


@dataclass(frozen=True)
class Uniqueness(BoxClaim):
    def by_algebra(self, plan: Plan) -> Method | None:
        return plan.method

    def on_cell(self, question: Question, plan: Plan, cell: Cell, env: Env) -> Cell:
        if plan.method:
            return cell.decided(Standing.UNIQUE, plan.method)
        cell, pruner, is_single = pruned(plan, cell, env)
        if is_single:
            kept = cell.candidates if cell.is_on_line or not cell.trades else None
            found = replace(cell.decided(Standing.UNIQUE, Method.INTERVALS), candidates=kept)
            return found if cell.trades else replace(found, influences=influences(pruner, cell))
        if all(candidate.cell.is_finite for candidate in cell.candidates or ()):
            reason = "no one peak of the profit could be shown to stay above the rest"
        else:
            reason = "the profit from very large orders could not be bounded"
        return cell.undecided(reason, influences(pruner, cell))

    def at_point(self, space: Space, cell: Cell) -> Cell:
        if cell.is_probe:
            return tie_along(space, cell)
        outcome = prove_game(space.family.at(middle_of(cell.box)))[1]
        quantities = tuple(float(ball(peak.q)) for _, peak in outcome.winners)
        found = cell.decided(Standing(outcome.verdict.value), Method.POINT, outcome.reason)
        return replace(found, quantities=quantities)
