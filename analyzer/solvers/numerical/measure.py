"""A measure on the positive numbers in floating point: atoms, and tabulated continuous components."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from analyzer.floats import EPSILON, Floats, Function, value_at
from analyzer.floats.cancellation import noise
from analyzer.floats.panels import Panels
from analyzer.floats.search import last_true
from analyzer.floats.tabulation import ORDER, distinct
from analyzer.game.objective import Objective, Survival
from analyzer.solvers.numerical.density import DensityTable


@dataclass(frozen=True, eq=False)
class ContinuousPart:
    """A measure without atoms. It is tabulated on `panels`, and its formula changes at `cuts`.

    `above` is the mass above x and `area` its integral from 0. `error` estimates the error of `above`.
    """

    panels: Panels
    cuts: Floats
    above: Function
    area: Function
    error: Function
    density: Function
    density_error: Function

    def times(self, factor: float) -> ContinuousPart:
        """The factor may have either sign."""
        return replace(
            self,
            above=lambda x: factor * self.above(x),
            area=lambda x: factor * self.area(x),
            error=lambda x: abs(factor) * (self.error(x) + 4 * EPSILON * self.above(x)),
            density=lambda x: factor * self.density(x),
            density_error=lambda x: abs(factor) * self.density_error(x),
        )


def _formula_error(density: Function, panels: Panels) -> Function:
    """The error of a density that comes from its formula. What cancels in it is measured once on each panel."""
    cancelled = noise(density, panels.edges[:-1] + 0.487 * panels.widths)
    return lambda x: 16 * EPSILON * density(x) + np.where(panels.inside(x), cancelled[panels.index(x)], 0.0)


def from_density(table: DensityTable, scale: float, *, is_quick: bool) -> ContinuousPart:
    """`scale` times a table. If the tabulated function `is_quick` to call, it serves as the density."""
    panels, moments, end = table.panels, table.panels.times_x(), table.panels.edges[-1]
    # Past the table, the tail is continued as the power that its last octave suggests.
    power = np.log2(1 + value_at(panels.area_after, end / 2) / table.beyond) if table.beyond else 0

    def above(x: Floats) -> Floats:
        return scale * (panels.area_after(x) + table.beyond * np.maximum(x / end, 1) ** -power)

    def density(x: Floats) -> Floats:
        inside = panels.inside(x)
        values = np.where(inside, panels.value(x), 0.0)
        if is_quick:
            exact = table.function(x[inside])
            values[inside] = np.where(np.isnan(exact), values[inside], exact)
        return scale * values.clip(0)

    def density_error(x: Floats) -> Floats:
        return 8 * scale * panels.errors[panels.index(x)] * panels.inside(x)

    def area(x: Floats) -> Floats:
        return x * above(x) + scale * moments.area_before(x)

    error = partial(np.full_like, fill_value=scale * table.error)
    rounding = _formula_error(density, panels) if is_quick else density_error
    return ContinuousPart(panels, table.cuts, above, area, error, density, rounding)


def from_survival(panels: Panels, cuts: Floats, formula: Function | None) -> ContinuousPart:
    """`panels` hold the mass above x, from 0 on. The density is their slope, unless it has a `formula`."""

    def above(x: Floats) -> Floats:
        return np.where(x < panels.edges[-1], panels.value(x), 0.0).clip(0)

    def density(x: Floats) -> Floats:
        if formula:
            return np.nan_to_num(formula(x), posinf=np.inf)
        slope = -panels.slope(x)
        return np.where(slope > density_error(x), slope, 0.0)

    def density_error(x: Floats) -> Floats:
        # Markov's inequality for the slope of a polynomial.
        return 2 * ORDER**2 * (panels.errors / panels.widths)[panels.index(x)] * panels.inside(x)

    def error(x: Floats) -> Floats:
        return 4 * panels.errors[panels.index(x)]

    rounding = _formula_error(density, panels) if formula else density_error
    return ContinuousPart(panels, cuts, above, panels.area_before, error, density, rounding)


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
            [component.times(factor) for factor, part in parts for component in part.components],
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
        places, index = np.unique(np.append(self.sites, sites[kept]), return_inverse=True)
        # One value reached in two ways, as 0.1*3 and 0.3, must not become two peaks that tie.
        is_new = np.diff(places, prepend=0) > 1e-14 * places
        self.sites, index = places[is_new], np.cumsum(is_new)[index] - 1
        self.masses = np.bincount(index, np.append(self.masses, masses[kept]), len(self.sites)).astype(float)

    @property
    def positive(self) -> float:
        return value_at(self.above, 0)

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
        common = (self.relative_error + EPSILON * (4 + np.sqrt(len(self.sites)))) * self.above(x, inclusive=True)
        return sum((component.error(x) for component in self.components), common)

    def density_error(self, x: Floats) -> Floats:
        return sum((component.density_error(x) for component in self.components), self.relative_error * self.density(x))

    def grid(self) -> Floats:
        """Rising points that resolve the measure, with one just to each side of every cut."""
        tables, cuts = [component.panels for component in self.components], self.cuts
        per_panel = 300_000 // max(1, sum(len(panels.errors) for panels in tables))
        nodes = np.polynomial.chebyshev.chebpts1(min(max(per_panel, 8), 48))
        points = distinct(np.concatenate([np.empty(0), *[panels.points(nodes).ravel() for panels in tables]]), cuts)
        points = np.union1d(np.setdiff1d(points, cuts), np.concatenate([cuts * (1 - 1e-12), cuts * (1 + 1e-12)]))
        return np.append((points[0] if len(points) else 1.0) * 2.0 ** np.arange(-24, 0), points)

    def quantity(self, levels: Floats) -> Floats:
        """The largest x with at least each level of mass at or above it; 0 if there is none."""
        ends = np.zeros(len(levels)), np.full(len(levels), 1e300)
        return last_true(lambda x: self.above(x, inclusive=True) >= levels, *ends)
