"""What the search of the quantity axis finds, still as exact expressions."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from analyzer.algebra.expr import Expr
from analyzer.results.analysis import Kind, Shape


@dataclass(frozen=True)
class Point:
    """The supplier charges `w`, sells `q` and earns `profit`. An interval goes on to the smaller `q_end` at `w_end`."""

    q: Expr
    w: Expr
    profit: Expr
    q_end: Expr | None = None
    w_end: Expr | None = None


@dataclass(frozen=True)
class UnresolvedRegion:
    """Quantities where the sign of u' was not settled. The profit there is at most the exact arb `ceiling`."""

    low: Expr
    high: Expr
    reason: str
    ceiling: Any


@dataclass
class SearchResult:
    """Lists are by rising quantity. If the profit keeps rising for ever, `horizon` is its limit.

    `exact` says that algebra alone found everything.
    """

    peaks: list[tuple[Kind, Point]] = field(default_factory=list)
    stationary: list[tuple[Shape, Point]] = field(default_factory=list)
    doubts: list[UnresolvedRegion] = field(default_factory=list)
    horizon: Expr | None = None
    exact: bool = True
