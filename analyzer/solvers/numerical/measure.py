"""A measure on the positive numbers in floating point: atoms, and tabulated continuous components."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from analyzer.floats import EPSILON, Floats, Function
from analyzer.floats.panels import Panels
from analyzer.floats.tabulation import ORDER, distinct
from analyzer.game.objective import Objective, Survival
from analyzer.solvers.numerical.density import DensityTable


class ContinuousPart(Protocol):
    """A measure without atoms. It is tabulated on `panels`, and its formula changes at `cuts`."""

    @property
    def panels(self) -> Panels: ...

    @property
    def cuts(self) -> Floats: ...

    def above(self, x: Floats) -> Floats: ...

    def density(self, x: Floats) -> Floats: ...

    def area(self, x: Floats) -> Floats:
        """The integral of `above` from 0."""

    def error(self, x: Floats) -> Floats: ...

    def density_error(self, x: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class FromDensity:
    """`scale` times a table. `exact` is the tabulated function, if it is quick to call."""

    table: DensityTable
    scale: float
    exact: Function | None = None

    @property
    def panels(self) -> Panels:
        return self.table.panels

    @property
    def cuts(self) -> Floats:
        return self.table.cuts

    @cached_property
    def _moments(self) -> Panels:
        return self.panels.times_x()

    def above(self, x: Floats) -> Floats:
        return self.scale * (self.panels.area_after(x) + self._beyond(x))

    def _beyond(self, x: Floats) -> Floats:
        """Past the table, the tail is continued as the power that its last octave suggests."""
        end, beyond = self.panels.edges[-1], self.table.beyond
        if not beyond:
            return np.zeros_like(x)
        power = np.log2(1 + self.panels.area_after(np.array([end / 2]))[0] / beyond)
        return beyond * np.maximum(x / end, 1) ** -power

    def density(self, x: Floats) -> Floats:
        inside = self.panels.inside(x)
        values = np.where(inside, self.panels.value(x), 0.0)
        if self.exact:
            exact = self.exact(x[inside])
            values[inside] = np.where(np.isnan(exact), values[inside], exact)
        return self.scale * values.clip(0)

    def area(self, x: Floats) -> Floats:
        return x * self.above(x) + self.scale * self._moments.area_before(x)

    def error(self, x: Floats) -> Floats:
        return np.full_like(x, self.scale * self.table.error)

    def density_error(self, x: Floats) -> Floats:
        if self.exact:
            return 16 * EPSILON * self.density(x)
        return 8 * self.scale * self.panels.errors[self.panels.index(x)] * self.panels.inside(x)


@dataclass(frozen=True, eq=False)
class FromSurvival:
    """`panels` hold the mass above x, from 0 on. `exact` is the density, if a formula gives it."""

    panels: Panels
    cuts: Floats
    exact: Function | None = None

    def above(self, x: Floats) -> Floats:
        return np.where(x < self.panels.edges[-1], self.panels.value(x), 0.0).clip(0)

    def density(self, x: Floats) -> Floats:
        if self.exact:
            return np.nan_to_num(self.exact(x), posinf=np.inf)
        slope = -self.panels.slope(x)
        return np.where(slope > self.density_error(x), slope, 0.0)

    def area(self, x: Floats) -> Floats:
        return self.panels.area_before(x)

    def error(self, x: Floats) -> Floats:
        return 4 * self.panels.errors[self.panels.index(x)]

    def density_error(self, x: Floats) -> Floats:
        if self.exact:
            return 16 * EPSILON * self.density(x)
        # Markov's inequality for the slope of a polynomial.
        return 2 * ORDER**2 * (self.panels.errors / self.panels.widths)[self.panels.index(x)] * self.panels.inside(x)


@dataclass(frozen=True, eq=False)
class _Multiple:
    """A component times a factor of either sign."""

    factor: float
    inner: ContinuousPart

    @property
    def panels(self) -> Panels:
        return self.inner.panels

    @property
    def cuts(self) -> Floats:
        return self.inner.cuts

    def above(self, x: Floats) -> Floats:
        return self.factor * self.inner.above(x)

    def density(self, x: Floats) -> Floats:
        return self.factor * self.inner.density(x)

    def area(self, x: Floats) -> Floats:
        return self.factor * self.inner.area(x)

    def error(self, x: Floats) -> Floats:
        return abs(self.factor) * (self.inner.error(x) + 4 * EPSILON * self.inner.above(x))

    def density_error(self, x: Floats) -> Floats:
        return abs(self.factor) * self.inner.density_error(x)


@dataclass(eq=False)
class FloatMeasure:
    """The mass on x > 0, with atoms of `masses` at the rising `sites`, and the mass at and below zero.

    `low` and `high` bound the support. `relative_error` is an estimated relative error that is common to the whole.
    """

    components: list[ContinuousPart] = field(default_factory=list)
    sites: Floats = field(default_factory=lambda: np.empty(0))
    masses: Floats = field(default_factory=lambda: np.empty(0))
    at_zero: float = 0.0
    below_zero: float = 0.0
    low: float = np.inf
    high: float = 0.0
    relative_error: float = 0.0

    @staticmethod
    def combination(parts: Sequence[tuple[float, FloatMeasure]]) -> FloatMeasure:
        """The sum of factor * measure. Every atom keeps its site, whatever the sign of its mass."""
        sites, index = np.unique(np.concatenate([part.sites for _, part in parts]), return_inverse=True)
        masses = np.concatenate([factor * part.masses for factor, part in parts])
        return FloatMeasure(
            [_Multiple(factor, component) for factor, part in parts for component in part.components],
            sites,
            np.bincount(index, masses, len(sites)).astype(float),
            at_zero=sum(factor * part.at_zero for factor, part in parts),
            below_zero=sum(factor * part.below_zero for factor, part in parts),
            low=min(part.low for _, part in parts),
            high=max(part.high for _, part in parts),
            relative_error=sum(part.relative_error for _, part in parts),
        )

    def add_atoms(self, sites: Floats, masses: Floats) -> None:
        self.at_zero += masses[sites == 0].sum()
        self.below_zero += masses[sites < 0].sum()
        kept = (sites > 0) & (masses > 0)
        self.sites, index = np.unique(np.append(self.sites, sites[kept]), return_inverse=True)
        self.masses = np.bincount(index, np.append(self.masses, masses[kept]), len(self.sites)).astype(float)

    @property
    def positive(self) -> float:
        return float(self.above(np.zeros(1))[0])

    @property
    def total(self) -> float:
        return self.positive + self.at_zero + self.below_zero

    @property
    def cuts(self) -> Floats:
        """Where the density may jump, bend or blow up, and the atoms."""
        cuts = distinct(np.concatenate([np.empty(0), *[component.cuts for component in self.components]]), self.sites)
        return cuts[cuts > 0]

    @property
    def reach(self) -> float:
        """The end of what is tabulated."""
        return float(max([self.sites.max(initial=0), *[component.panels.edges[-1] for component in self.components]]))

    def above(self, x: Floats, *, inclusive: bool = False) -> Floats:
        tails = np.append(np.cumsum(self.masses[::-1])[::-1], 0.0)
        atoms = tails[np.searchsorted(self.sites, x, side="left" if inclusive else "right")]
        return sum((component.above(x) for component in self.components), atoms)

    def density(self, x: Floats) -> Floats:
        return sum((component.density(x) for component in self.components), np.zeros_like(x))

    def area(self, x: Floats) -> Floats:
        """The integral of min(x, D)."""
        passed = np.searchsorted(self.sites, x, side="right")
        moments = np.append(0.0, np.cumsum(self.sites * self.masses))
        atoms = moments[passed] + x * np.append(np.cumsum(self.masses[::-1])[::-1], 0.0)[passed]
        return sum((component.area(x) for component in self.components), atoms)

    def moment(self, x: Floats) -> Floats:
        """The integral of D over D < x."""
        return self.area(x) - x * self.above(x, inclusive=True)

    @property
    def survival(self) -> Survival[Floats]:
        return Survival(partial(self.above, inclusive=True), self.density, self.moment)

    def objective(self, cost: float, retailer: FloatMeasure | None = None) -> Objective[Floats]:
        """The supplier's objective, if the mass above x is G(x). Its prices leave out the worth of an unsold unit."""
        return Objective(np.array(cost), self.survival, retailer.survival if retailer else None)

    def error(self, x: Floats) -> Floats:
        rounding = EPSILON * (4 + np.sqrt(len(self.sites)))
        return sum(
            (component.error(x) for component in self.components),
            (self.relative_error + rounding) * self.above(x, inclusive=True),
        )

    def density_error(self, x: Floats) -> Floats:
        return sum((component.density_error(x) for component in self.components), self.relative_error * self.density(x))

    def grid(self) -> Floats:
        """Rising points that resolve the measure, with one just to each side of every cut."""
        per_panel = int(
            np.clip(300_000 // max(1, sum(len(component.panels.errors) for component in self.components)), 8, 48)
        )
        nodes = np.polynomial.chebyshev.chebpts1(per_panel)
        cuts = self.cuts
        points = distinct(
            np.concatenate([np.empty(0), *[component.panels.points(nodes).ravel() for component in self.components]]),
            cuts,
        )
        points = np.union1d(np.setdiff1d(points, cuts), np.concatenate([cuts * (1 - 1e-12), cuts * (1 + 1e-12)]))
        return np.append((points[0] if len(points) else 1.0) * 2.0 ** np.arange(-24, 0), points)

    def quantity(self, levels: Floats) -> Floats:
        """The largest x with at least each level of mass at or above it; 0 if there is none."""
        low, high = np.zeros(len(levels), np.int64), np.full(len(levels), np.float64(1e300).view(np.int64))
        # Positive floats are ordered as their bits are, so this bisects through every scale.
        while (high - low > 1).any():
            middle = low + (high - low) // 2
            enough = self.above(middle.view(np.float64), inclusive=True) >= levels
            low, high = np.where(enough, middle, low), np.where(enough, high, middle)
        return low.view(np.float64)
