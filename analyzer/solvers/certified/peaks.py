"""What a search of the quantity axis finds, still as exact expressions."""

from __future__ import annotations

from dataclasses import dataclass, field

from flint import arb

from analyzer.algebra.expr import Expr
from analyzer.game.objective import Objective
from analyzer.results.analysis import Kind, Shape

KEPT = 5  # Where there are many atoms, only this many of the best are sure to be among the peaks.


@dataclass(frozen=True)
class Point:
    """The supplier charges `w`, sells `q` and earns `profit`. An interval goes on to the smaller `q_end` at `w_end`."""

    q: Expr
    w: Expr
    profit: Expr
    q_end: Expr | None = None
    w_end: Expr | None = None

    @staticmethod
    def on(objective: Objective[Expr], q: Expr) -> Point:
        return Point(q, objective.price(q), objective.profit(q))


@dataclass(frozen=True)
class UnresolvedRegion:
    """Quantities where the sign of u' was not settled. No peak there has a profit above the exact `upper_bound`."""

    low: Expr
    high: Expr
    reason: str
    upper_bound: arb


@dataclass
class SearchResult:
    """Lists are by rising quantity. If the profit keeps rising for ever, `tail_limit` is its limit.

    `exact` says that algebra alone found everything.
    """

    peaks: list[tuple[Kind, Point]] = field(default_factory=list)
    stationary: list[tuple[Shape, Point]] = field(default_factory=list)
    unresolved: list[UnresolvedRegion] = field(default_factory=list)
    tail_limit: Expr | None = None
    exact: bool = True
