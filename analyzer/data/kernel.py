"""A kernel density estimate as an exact cubic spline.

The rows are shared out between the two nearest nodes of a grid of short decimals. The kernel is a cubic B-spline whose
knots are nodes, so the estimate is a sum of the grid's own B-splines with weights that are not negative. It is
reflected at zero. Where that takes too many pieces, rows in sparse places go to grids 2, 4, 8, ... times as coarse.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from analyzer.data.arrays import Floats, Whole
from analyzer.data.options import Settings
from analyzer.data.result import Fit, FitKind
from analyzer.data.sample import CannotFit, Frequencies, Sample, Tail, totals
from analyzer.data.scales import MAX_PIECES, decimal_text, resolution, short, spread
from analyzer.laws.kinds import Spline

WEIGHT_TOTAL = 10**12
# Row j: six times the coefficients of 1, t, t^2, t^3 that the B-spline centred on node i - 1 + j has in cell i.
_BASIS = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]])


@dataclass(frozen=True, eq=False)
class _Grid:
    """The distinct values `members` on a grid of spacing `step` * 2**`level`.

    Each lies between `nodes[left]` and the next node, a `share` of the way. The kernel spans 4 * `reach` cells.
    """

    level: int
    reach: int
    members: Whole
    nodes: Whole
    left: Whole
    share: Floats

    def node_masses(self, masses: Floats) -> Floats:
        own, size = masses[self.members], len(self.nodes)
        return totals(self.left, own * (1 - self.share), size) + totals(self.left + 1, own * self.share, size)

    def cells(self) -> Whole:
        return _cells(self.nodes, self.reach)

    def basis(self) -> Whole:
        """[cell, power, node]: 6 * reach**4 times the polynomial, in the cell's own unit, of a node's kernel."""
        box = np.ones(self.reach, np.int64)
        taps = np.convolve(np.convolve(box, box), np.convolve(box, box))  # A wide B-spline as a sum of narrow ones.
        padded, middle = np.pad(taps, 1), len(taps) // 2 + 1
        centres = self.cells()[:, None, None] + np.arange(-1, 3)[:, None]
        weights = sum(padded[np.clip(centres - side * self.nodes + middle, 0, len(taps) + 1)] for side in (1, -1))
        return np.einsum("cjn,jp->cpn", weights, _BASIS)


class Kernels:
    """The grids of a fit, ready to take other weights."""

    def __init__(self, step: Fraction, grids: list[_Grid]) -> None:
        self.step, self.grids = step, grids
        self.bases = [grid.basis() for grid in grids]
        self.cells = [grid.cells() for grid in grids]
        self.knots = _knots([(grid.level, cells) for grid, cells in zip(grids, self.cells, strict=True)])

    def refit(self, counts: Frequencies) -> Tail:
        masses, step, parts = counts.masses(), float(self.step), []
        for grid, basis, cells in zip(self.grids, self.bases, self.cells, strict=True):
            integrals = basis @ grid.node_masses(masses) / (6 * grid.reach**4 * np.arange(1, 5))
            parts.append((step * 2.0**grid.level, cells, integrals, np.cumsum(integrals.sum(1)[::-1])[::-1]))

        def at_least(q: Floats) -> Floats:
            total = np.zeros(len(q))
            for width, cells, integrals, from_here in parts:
                index = np.maximum(np.searchsorted(cells, q / width, "right") - 1, 0)
                t = np.clip(q / width - cells[index], 0, 1)
                a, b, c, d = integrals[index].T
                total += from_here[index] - t * (a + t * (b + t * (c + t * d)))
            return total

        size = len(self.knots)
        return Tail(np.interp(np.arange(2 * size - 1) / 2, np.arange(size), self.knots * step), at_least, False)

    def spline(self, masses: Floats) -> Spline:
        """Rounding the nodes' weights to whole numbers keeps the mass exactly 1 and the density not negative."""
        weights = [np.rint(grid.node_masses(masses) * WEIGHT_TOTAL).astype(np.int64) for grid in self.grids]
        heaviest = max(weights, key=np.max)
        heaviest[heaviest.argmax()] += WEIGHT_TOTAL - sum(int(part.sum()) for part in weights)
        knots = self.knots.tolist()
        pieces = [[Fraction(0)] * 4 for _ in knots[1:]]
        for grid, basis, cells, weight in zip(self.grids, self.bases, self.cells, weights, strict=True):
            size = 2**grid.level
            scales = [6 * grid.reach**4 * WEIGHT_TOTAL * (self.step * size) ** (power + 1) for power in range(4)]
            for cell, (a, b, c, d) in zip(cells.tolist(), (basis @ weight).tolist(), strict=True):
                for index in range(bisect_left(knots, cell * size), bisect_left(knots, (cell + 1) * size)):
                    t = Fraction(knots[index], size) - cell
                    shifted = (a + t * (b + t * (c + t * d)), b + t * (2 * c + 3 * t * d), c + 3 * t * d, d)
                    pieces[index] = [old + new / s for old, new, s in zip(pieces[index], shifted, scales, strict=True)]
        kept = [i for i, piece in enumerate(pieces) if any(piece) or (i and any(pieces[i - 1]))]
        end = len(pieces) if any(pieces[-1]) else kept.pop()
        return Spline(tuple(knots[i] * self.step for i in (*kept, end)), tuple(tuple(pieces[i]) for i in kept))


def fit_kernel(sample: Sample, settings: Settings) -> Fit:
    counts = sample.counts()
    masses, wanted = counts.masses(), settings.bandwidth or _usual_bandwidth(counts)
    if wanted < counts.values[-1] * 1e-15:
        raise CannotFit(f"a bandwidth of {wanted:.3g} is too small beside {counts.values[-1]:g}; set `bandwidth`")
    for reach in (3, 2):
        step = short(wanted * math.sqrt(3) / reach)  # The kernel's standard deviation is reach * step / sqrt(3).
        position = counts.values / float(step)
        cells, cell_of = np.unique(position.astype(np.int64), return_inverse=True)
        levels = np.zeros(len(cells), np.int64)
        if _pieces(cells, levels, reach) <= MAX_PIECES:
            break
    else:
        levels = _levels(cells, totals(cell_of, masses), reach, 1 / counts.size)
    by_value = levels[cell_of]
    kernels = Kernels(step, [_grid(position, by_value, level, reach) for level in np.unique(levels).tolist()])
    law, bandwidth = kernels.spline(masses), decimal_text(reach * float(step) / math.sqrt(3), 3)
    notes = [
        f"The kernel is a cubic B-spline with standard deviation {bandwidth}, reflected at zero; "
        f"the rows were binned onto a grid of step {decimal_text(step)}."
    ]
    if levels.any():
        notes.append(
            f"Where rows are sparse ({100 * masses[by_value > 0].sum():.3g}% of the probability) the kernel is wider, "
            f"to keep within {MAX_PIECES} pieces."
        )
    parameters = (("bandwidth", bandwidth), ("grid_step", decimal_text(step)), ("pieces", str(len(law.coefficients))))
    return Fit(law, FitKind.KDE, len(sample.values), sample, kernels, parameters=parameters, notes=tuple(notes))


def _usual_bandwidth(counts: Frequencies) -> float:
    """Silverman's rule, but wide enough to smooth away the comb that whole numbers make."""
    rule = 0.9 * spread(counts) * counts.size**-0.2
    return max(rule, float(resolution(counts.values) or 0) / math.sqrt(3), counts.values[-1] * 1e-13)


def _grid(position: Floats, levels: Whole, level: int, reach: int) -> _Grid:
    members = np.flatnonzero(levels == level)
    place = position[members] / 2.0**level
    cell = place.astype(np.int64)
    nodes = np.union1d(cell, cell + 1)
    return _Grid(level, 1 if level else reach, members, nodes, np.searchsorted(nodes, cell), place - cell)


def _cells(nodes: Whole, reach: int) -> Whole:
    cells = np.unique(nodes[:, None] + np.arange(-2 * reach, 2 * reach))
    return cells[cells >= 0]


def _knots(layers: list[tuple[int, Whole]]) -> Whole:
    return np.unique(np.concatenate([np.append(cells, cells + 1) << level for level, cells in layers]))


def _pieces(cells: Whole, levels: Whole, reach: int) -> int:
    layers = []
    for level in np.unique(levels).tolist():
        coarse = np.unique(cells[levels == level] >> level)
        layers.append((level, _cells(np.append(coarse, coarse + 1), 1 if level else reach)))
    return len(_knots(layers)) - 1


def _levels(cells: Whole, masses: Floats, reach: int, enough: float) -> Whole:
    """For each cell, the finest grid on which its neighbourhood has `enough` mass; that rises until the pieces fit.

    A kernel stays narrow beside its distance from the median, so an outlier's mass never reaches the bulk.
    """
    below = np.append(0, np.cumsum(masses))
    distance = np.abs(cells - cells[np.searchsorted(below[1:], 0.5)])
    widest = np.log2(np.maximum(distance / 4, 1)).astype(np.int64)
    near = [
        below[np.searchsorted(cells, cells + (2 << level), "right")]
        - below[np.searchsorted(cells, cells - (2 << level))]
        for level in range(widest.max() + 1)
    ]
    while True:
        levels = np.minimum(sum(mass < enough for mass in near), widest)
        if _pieces(cells, levels, reach) <= MAX_PIECES or enough > 1:
            return levels
        enough *= math.sqrt(2)
