"""What is known of a region of parameters before it is searched."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from analyzer.algebra.expr import Expr
from analyzer.solvers.parametric.boxes import Box
from analyzer.solvers.parametric.branches import Branch, branches_of, fingerprint
from analyzer.solvers.parametric.equilibria import Equilibria
from analyzer.solvers.parametric.inequalities import Inequality
from analyzer.solvers.parametric.profile import Profile
from analyzer.solvers.parametric.result import Method
from analyzer.solvers.parametric.signs import RegionDomain, Signs


@dataclass(frozen=True)
class Plan:
    """What is known all over a region, at the points that satisfy the `facts` that are given.

    `method` is the algebra that gives one peak, if any, and `settled` that which proves the claim wherever there is
    trade. `margin` is the sign of the margin, if it has just one. Both methods need the `unproved` requirements.
    """

    profile: Profile
    signs: Signs
    interior: RegionDomain  # Of the region. `profile.domain` is larger, to hold its closed ends.
    values: dict[Expr, Expr]  # Of the axes on which the region is a point.
    facts: tuple[Inequality, ...]
    unproved: tuple[Inequality, ...]
    has_cost: bool = False  # `profile.cost` is positive, so an equilibrium exists wherever there is trade.
    margin: int | None = None
    method: Method | None = None
    settled: Method | None = None

    @cached_property
    def fingerprint(self) -> int:
        return fingerprint(self.branches)

    @cached_property
    def equilibria(self) -> Equilibria:
        return Equilibria(self.profile, self.branches, self.signs, self.method not in (None, Method.ENDLESS))

    @cached_property
    def branches(self) -> list[Branch]:
        return branches_of(self.profile)


@dataclass(frozen=True)
class Division:
    """Regions that together make up one. `obstacle` is set if they are only a guess at getting round it."""

    regions: list[Box]
    obstacle: str = ""
