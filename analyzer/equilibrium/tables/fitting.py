"""Adaptive Chebyshev interpolation of a monotone function.

The nodes include each panel's ends. A monotone function cannot hide a feature between two nodes, since any narrow
change leaves a step in the later values: this is why h is fitted, and not its density.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from analyzer.algebra.arrays import Floats

Sample = Callable[[Floats, Floats], Floats]
"""(the panels' left ends as a column, a row of offsets for each) -> the values at left + offset."""

_NARROWEST = 16  # In steps between floats.
_SMALLEST = 1e-290


@dataclass(frozen=True)
class Fit:
    """A column of `series` for each panel [lows, highs], by rising position. `error` is the largest estimate."""

    lows: Floats
    highs: Floats
    series: Floats
    error: float = 0.0


@dataclass(frozen=True)
class Tolerance:
    """A panel may be off by `relative` of its largest value, plus `floor`.

    It may also be off by as much as moving its argument x by `shift`·(|x| + `origin`) would change it.
    """

    relative: float
    floor: float
    shift: float = 0.0
    origin: float = 0.0


def fit(sample: Sample, edges: Floats, degree: int, tolerance: Tolerance, most: int, parts: int = 2) -> Fit:
    """Cut the panels between `edges` into `parts` until each is within tolerance, or `most` have been tried."""
    nodes = chebyshev.chebpts2(degree + 1)
    transform = np.linalg.inv(chebyshev.chebvander(nodes, degree))
    lows, highs = edges[:-1], edges[1:]
    done: list[Fit] = []
    while len(lows):
        widths = highs - lows
        values = sample(lows[:, None], widths[:, None] * ((nodes + 1) / 2))
        # Taking out one value first keeps the rounding in proportion to the change across the panel.
        series = transform @ (values - values[:, -1:]).T
        series[0] += values[:, -1]
        size, change, far = np.abs(values).max(axis=1), np.ptp(values, axis=1), np.maximum(abs(lows), abs(highs))
        moved = tolerance.shift * (far + tolerance.origin) / widths
        allowed = tolerance.relative * size + tolerance.floor + moved * change
        errors = np.abs(series[-3:]).sum(axis=0)
        good = errors <= allowed
        narrow = widths <= np.maximum(parts * _NARROWEST * np.spacing(far), _SMALLEST)
        most -= len(lows)
        final = good | narrow | (most < parts * np.count_nonzero(~good))
        # Drop what is only rounding, so that a straight line stays one.
        series[np.cumsum(np.abs(series[::-1]), axis=0)[::-1] <= 8 * np.spacing(size)] = 0.0
        series[:, ~good] = 0.0
        series[:2, ~good] = (values[~good, -1] + np.array([[1], [-1]]) * values[~good, 0]) / 2
        unmet = np.where(good, np.minimum(errors, tolerance.relative * size), np.where(narrow, 0.0, change))
        done.append(Fit(lows[final], highs[final], series[:, final], float(unmet[final].max(initial=0))))
        cuts = lows[~final, None] + widths[~final, None] * (np.arange(parts + 1) / parts)
        cuts[:, -1] = highs[~final]
        lows, highs = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
    return joined(done)


def constant(lows: Floats, highs: Floats, values: Floats) -> Fit:
    return Fit(lows, highs, values[None, :])


def joined(fits: list[Fit]) -> Fit:
    """The panels of all `fits` in order, with no more coefficients than they use."""
    rows = max(len(part.series) for part in fits)
    series = np.hstack([np.pad(part.series, ((0, rows - len(part.series)), (0, 0))) for part in fits])
    lows, highs = np.concatenate([part.lows for part in fits]), np.concatenate([part.highs for part in fits])
    order, used = np.argsort(lows, kind="stable"), 1 + int(np.flatnonzero(series.any(axis=1)).max(initial=0))
    return Fit(lows[order], highs[order], series[:used, order], max(part.error for part in fits))


def powers(panels: Fit) -> Floats:
    """The same polynomials in x less the panel's left end, highest power first."""
    count = len(panels.series)
    if count == 1:
        return panels.series
    change = np.zeros((count, count))
    for order in range(count):
        basis = np.polynomial.Chebyshev.basis(order, [0, 1]).convert(kind=np.polynomial.Polynomial)
        change[: order + 1, order] = basis.coef
    table = change @ panels.series
    with np.errstate(all="ignore"):
        for order in range(1, count):
            table[order:] /= panels.highs - panels.lows
    # A panel so narrow that its coefficients overflow holds its middle value.
    overflowed = ~np.isfinite(table).all(axis=0)
    table[:, overflowed] = 0.0
    table[0, overflowed] = panels.series[0, overflowed]
    return table[::-1]
