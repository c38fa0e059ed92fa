"""The stage game: a joint law of cost C, retail price P and demand D."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from analyzer.algebra.expr import Expr, parameter
from analyzer.game.contract import Contract
from analyzer.laws.kinds import Empirical, Law, Written
from analyzer.laws.traversal import substituted


@dataclass(frozen=True)
class Scenario(Written):
    """With probability `weight`: P is drawn, then C given p, then D given p and c.

    If `paired`, the Empirical laws among the three are columns of one table and are drawn row by row. `defined`
    holds the side conditions of the weight and of the case's parameters.
    """

    weight: Expr
    cost: Law
    price: Law
    demand: Law
    paired: bool = False

    @property
    def priced_rows(self) -> tuple[Empirical, Empirical] | None:
        """The columns of demand and price, if both are drawn from the same rows."""
        if self.paired and isinstance(self.demand, Empirical) and isinstance(self.price, Empirical):
            return self.demand, self.price
        return None


@dataclass(frozen=True)
class MarketModel:
    """The market of the paper's Section 4: `cost` in the symbols t and T, `demand` in p, t and T.

    If `data` is set, the formulas are void: each row of that file gives a round's cost and a buyer's valuation.
    """

    cost: Expr
    demand: Expr
    data: Path | None = None
    cost_column: str = "cost"
    valuation_column: str = "valuation"


@dataclass(frozen=True)
class Game:
    """Expressions keep the user's parameters by name; `bound()` puts the values in."""

    scenarios: tuple[Scenario, ...]
    parameters: tuple[tuple[str, Expr], ...] = ()
    market: MarketModel | None = None
    contract: Contract = Contract()  # noqa: RUF009

    def bound(self) -> Game:
        if not self.parameters:
            return self
        values = {parameter(name): value for name, value in self.parameters}
        return Game(
            substituted(self.scenarios, values),
            (),
            substituted(self.market, values),
            substituted(self.contract, values),
        )
