"""Claims that follow from a theorem about every law of demand, so that only an equilibrium is left to prove.

Topkis's theorem. The supplier's profit is u(q) = v(q) - cq for any terms of trade, so every best order at a higher
cost is at most every best order at a lower one. With a sure price p and no transfers, u is (p - s + b) times
q P(D >= q) - q (c - s)/(p - s + b), so a higher price, salvage s or shortage penalty b acts like a lower cost.
"""

from __future__ import annotations

from dataclasses import dataclass

from analyzer.algebra.expr import INF, MINUS_INF, ZERO, Expr
from analyzer.game.stage import Game
from analyzer.solvers.parametric.cells import BoxClaim, Cell, Question
from analyzer.solvers.parametric.claims.uniqueness import Uniqueness
from analyzer.solvers.parametric.envelopes import Env
from analyzer.solvers.parametric.family import is_only, sure_amount
from analyzer.solvers.parametric.inequalities import Inequality
from analyzer.solvers.parametric.outputs import BEST, CHAIN, RETAILER, SERVICE, SUPPLIER, Q, W
from analyzer.solvers.parametric.plans import Plan
from analyzer.solvers.parametric.result import Method, Standing
from analyzer.solvers.parametric.signs import RegionDomain, RegionSigns
from analyzer.solvers.parametric.space import Space

_WITH_ORDER = {"q": 1, "supplier_profit": 1, "service_level": 1}
_WAYS = {  # 1 if the output never falls as the amount grows, and -1 if it never rises.
    "cost": {"w": 1, "retailer_profit": -1, **dict.fromkeys(_WITH_ORDER, -1)},
    "price": {"retailer_profit": 1, **_WITH_ORDER},
    "salvage": _WITH_ORDER,
    "shortage": _WITH_ORDER,
}


@dataclass(frozen=True)
class MonotoneByTheorem(BoxClaim):
    """Monotonicity by a change of unit, which needs one equilibrium, or by Topkis's theorem, which allows ties."""

    method: Method

    def by_algebra(self, plan: Plan) -> Method | None:
        return self.method if plan.method or (plan.has_cost and self.method is Method.TOPKIS) else None

    def on_cell(self, question: Question, plan: Plan, cell: Cell, env: Env) -> Cell:
        if plan.settled:
            return cell.decided(Standing.HOLDS, self.method)
        return self._restated(Uniqueness().on_cell(question, plan, cell, env))

    def at_point(self, space: Space, cell: Cell) -> Cell:
        return self._restated(Uniqueness().at_point(space, cell))

    def _restated(self, cell: Cell) -> Cell:
        if cell.standing is Standing.MULTIPLE:
            return cell.undecided("there are several equilibria here")
        return cell.decided(Standing.HOLDS, self.method) if cell.standing is Standing.UNIQUE else cell


def topkis_way(game: Game, output: str, name: Expr) -> int:
    """The way in which the output moves with `name` for every law of demand; 0 if the theorem does not say."""
    is_plain = sure_amount(game, "price") is not None and not game.contract.has_transfers
    keys = [key for key in (_WAYS if is_plain else ["cost"]) if is_only(game, key, name)]
    return _WAYS[keys[0]].get(output, 0) if keys else 0


def is_general(game: Game, symbols: tuple[Expr, ...], inequality: Inequality) -> bool:
    """Whether an inequality holds, where it is analytic, at every equilibrium under these terms at a positive cost."""
    has_penalty, domain = game.contract.shortage is not ZERO, RegionDomain()
    positive = (Q, SUPPLIER, *(() if has_penalty else (CHAIN, BEST)))
    for name in (*symbols, W, Q, SUPPLIER, RETAILER, CHAIN, BEST, SERVICE):
        domain = domain.within(name, ZERO if name in positive else MINUS_INF, INF)
    gaps = [SERVICE, 1 - SERVICE]
    if not has_penalty:
        gaps += [RETAILER, BEST / CHAIN - 1, 1 - CHAIN / BEST, 1 - SUPPLIER / CHAIN]
    facts = [Inequality(gap, strict=False) for gap in gaps]
    if not game.contract:
        facts += [Inequality(W - cost)] if (cost := sure_amount(game, "cost")) else []
        facts += [Inequality(price - W, strict=False)] if (price := sure_amount(game, "price")) else []
    return inequality.is_proved(RegionSigns(domain), tuple(facts))
