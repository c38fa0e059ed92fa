"""A histogram as an exact piecewise-constant density."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np

from analyzer.data.arrays import Floats, Whole
from analyzer.data.options import Settings
from analyzer.data.result import Fit, FitKind
from analyzer.data.sample import Frequencies, Sample, Tail, kaplan_meier
from analyzer.data.scales import MAX_PIECES, decimal_text, exact, resolution, short, spread
from analyzer.laws.kinds import Spline


@dataclass(frozen=True, eq=False)
class Bins:
    """`index` gives the bin of each distinct value. A bin holds its left edge, and the last its right edge too."""

    edges: Floats
    index: Whole

    def refit(self, counts: Frequencies) -> Tail:
        masses = np.bincount(self.index, counts.masses(), len(self.edges))
        from_here = np.cumsum(masses[::-1])[::-1]
        grid = np.interp(np.arange(8 * len(self.edges) - 7) / 8, np.arange(len(self.edges)), self.edges)
        return Tail(grid, lambda q: np.interp(q, self.edges, from_here), False)


def fit_histogram(sample: Sample, settings: Settings) -> Fit:
    counts, notes = sample.counts(), []
    if settings.bins:
        low, high = exact(counts.values[0]), exact(counts.values[-1])
        width = (high - low) / settings.bins
        edges = [low + width * step for step in range(settings.bins + 1)]
    else:
        width, origin = _usual_width(counts)
        edges = _occupied_edges(counts.values, width, origin)
        if len(edges) > MAX_PIECES + 1:
            edges = _merged(edges, counts)
            notes.append(f"Bins with few rows were merged, to keep within {MAX_PIECES}.")
    bins = _bins(edges, counts.values)
    weights = np.ones(len(sample.values), np.int64) if sample.censored is None else kaplan_meier(sample).weights
    totals = np.zeros(len(edges) - 1, weights.dtype)
    np.add.at(totals, bins.index[sample.group], weights)
    total, used = int(totals.sum()), np.flatnonzero(totals)
    knots = [edges[used[0]]]
    heights: list[Fraction] = []
    for index in range(used[0], used[-1] + 1):
        height = Fraction(int(totals[index]), total) / (edges[index + 1] - edges[index])
        if heights and heights[-1] == height:
            knots.pop()
        else:
            heights.append(height)
        knots.append(edges[index + 1])
    notes.insert(0, f"The histogram has bins of width {float(width):.6g}, from {float(knots[0]):.6g} upward.")
    law = Spline(tuple(knots), tuple((height,) for height in heights))
    parameters = (("bin_width", decimal_text(width)), ("pieces", str(len(heights))))
    return Fit(law, FitKind.HISTOGRAM, len(sample.values), sample, bins, parameters=parameters, notes=tuple(notes))


def _usual_width(counts: Frequencies) -> tuple[Fraction, Fraction]:
    """Freedman and Diaconis's width, and an edge. Data on a lattice get whole cells, centred on their values."""
    width = 2 * 1.349 * spread(counts) * counts.size ** (-1 / 3)
    step = resolution(counts.values)
    if step and width < 20 * step:
        return step * max(1, round(width / step)), exact(counts.values[0]) - step / 2
    return short(max(width, counts.values[-1] * 1e-13)), Fraction(0)


def _occupied_edges(values: Floats, width: Fraction, origin: Fraction) -> list[Fraction]:
    """The edges of the bins that hold a value. Rounding may put a value a bin away, so both candidates are taken."""
    position = (values - float(origin)) / float(width)
    cells = np.unique(np.floor([position * (1 - 1e-15), position * (1 + 1e-15)]).astype(np.int64))
    return sorted({max(origin + width * step, Fraction(0)) for step in np.union1d(cells, cells + 1).tolist()})


def _bins(edges: list[Fraction], values: Floats) -> Bins:
    # Rounding keeps order, so a value that equals an edge as a decimal equals it as a float.
    floats = np.array([float(edge) for edge in edges])
    return Bins(floats, np.clip(np.searchsorted(floats, values, "right") - 1, 0, len(edges) - 2))


def _merged(edges: list[Fraction], counts: Frequencies) -> list[Fraction]:
    """Join neighbours until they hold enough rows, but keep each bin narrow beside its distance from the median."""
    bins = _bins(edges, counts.values)
    below = np.append(0, np.cumsum(np.bincount(bins.index, counts.masses(), len(edges) - 1))).tolist()
    places = bins.edges.tolist()
    median = places[int(np.searchsorted(below, 0.5))]
    enough, narrow = 1 / counts.size, 0.25
    while True:
        kept = [0]
        for index, (_, beyond) in enumerate(pairwise(places[1:]), 1):
            start = places[kept[-1]]
            if below[index] - below[kept[-1]] >= enough or beyond - start > narrow * abs(start - median):
                kept.append(index)
        if len(kept) <= MAX_PIECES:
            return [edges[index] for index in (*kept, len(edges) - 1)]
        enough *= math.sqrt(2)
        narrow *= 2 if enough > 0.01 else 1
