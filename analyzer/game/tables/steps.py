"""The steps of a discrete law in floats.

A count with thousands of likely values is too slow to list in balls. But its formula for P(D >= k) is smooth in k, so a
few hundred values of it give polynomials that hold at every step.
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import replace
from itertools import pairwise

import numpy as np
from flint import arb
from numpy.polynomial.chebyshev import chebval

from analyzer.algebra.expr import ONE
from analyzer.enclosures.balls import ball, ball_at
from analyzer.enclosures.budget import precision
from analyzer.errors import CannotEnclose
from analyzer.floats import Floats
from analyzer.floats.tabulation import Tolerance, fit_monotone, pointwise
from analyzer.game.curves import StepCurve
from analyzer.laws.measures.discrete import DiscreteMeasure, WholeNumbers
from analyzer.laws.measures.measure import Measure

_FEW, _MOST = 500, 20_000_000
_NEGLIGIBLE, _ERROR = 1e-15, 2e-15
_BITS, _DEGREE, _MOST_PANELS, _BLOCK = 128, 20, 200, 1 << 15


def steps_of(curve: StepCurve) -> tuple[Floats, Floats]:
    """As `curve.steps()`."""
    with precision(_BITS):
        wide = [_wide_table(part) for part in curve.discrete]
    if not any(wide):
        return curve.steps()
    tables = [
        table or replace(curve, measure=Measure(discrete=(part,))).steps()
        for part, table in zip(curve.discrete, wide, strict=True)
    ]
    if len(tables) == 1:
        return tables[0]
    places = np.unique(np.concatenate([own for own, _ in tables]))
    return places, np.sum([np.append(levels, 0.0)[np.searchsorted(own, places)] for own, levels in tables], axis=0)


def _wide_table(part: DiscreteMeasure) -> tuple[Floats, Floats] | None:
    """None unless it is a count with many likely values and a smooth formula."""
    atoms, plain = part.atoms, replace(part, factor=ONE)
    if not isinstance(atoms, WholeNumbers):
        return None
    whole = ball(plain.mass_from(plain.first))
    first = max(_first_below(plain, whole * (1 - _NEGLIGIBLE)) - 1, plain.first)
    stop = _first_below(plain, whole * _NEGLIGIBLE)
    if stop - first <= _FEW:
        return None
    if stop - first > _MOST:
        raise CannotEnclose("the discrete law has too many likely values to tabulate")
    beyond = arb(0) if plain.stop is None else ball(atoms.mass_from(plain.stop))

    def log_share(left: float, offset: float) -> float:
        value = ((ball_at(atoms.at_least, arb(left) + offset) - beyond) / whole).log()
        return float(value) if value.rad() < _ERROR / 100 else np.nan

    # The logarithm keeps the relative accuracy of the tail.
    ends = np.array([first + 1.0, stop - 1.0])
    panels = fit_monotone(pointwise(log_share), ends, _DEGREE, Tolerance(_ERROR, _ERROR), _MOST_PANELS)
    if not (panels.errors < 50 * _ERROR).all():
        return None
    indices, logs = np.arange(first, stop, dtype=float), np.zeros(stop - first)
    for series, (low, high) in zip(panels.series.T, pairwise(panels.edges), strict=True):
        last = int(high) - first + 1
        for start in range(int(np.ceil(low)) - first, last, _BLOCK):
            block = slice(start, min(start + _BLOCK, last))
            logs[block] = chebval(2 * (indices[block] - low) / (high - low) - 1, series)
    # Erring upward lets a price that equals a level get the order of that level.
    shares = np.minimum.accumulate(np.exp(np.minimum(logs * (1 - _ERROR) + _ERROR, 0.0)))
    return _positions(atoms, indices), shares * float(whole * ball(part.factor))


def _first_below(part: DiscreteMeasure, level: arb) -> int:
    """The first atom from which less than about `level` remains; `stop`, or else a very far one, if there is none."""

    def is_below(index: int) -> bool:
        return ball(part.mass_from(index)).mid() < level

    stop = part.first + 16
    while not is_below(stop) and stop < 2**50:
        stop *= 2
    return part.first + bisect_left(range(part.first, stop), True, key=is_below)


def _positions(atoms: WholeNumbers, indices: Floats) -> Floats:
    """One division at the end, so that each is the float nearest to the exact position."""
    unit = atoms.origin.denominator * atoms.step.denominator
    return (float(atoms.origin * unit) + float(atoms.step * unit) * indices) / unit
