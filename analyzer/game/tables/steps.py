"""The steps of a discrete law in floats. A law with thousands of likely values is too slow to list in balls."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from analyzer.enclosures.balls import ball
from analyzer.errors import CannotEnclose
from analyzer.floats import Floats
from analyzer.game.curves import StepCurve
from analyzer.game.tables.formulas import float_formula
from analyzer.laws.measures.discrete import DiscreteMeasure, WholeNumbers
from analyzer.laws.measures.measure import Measure

_FEW, _MOST = 500, 20_000_000
_NEGLIGIBLE, _AGREEMENT = 1e-15, 2e-13
_PROBES = 13


def steps_of(curve: StepCurve) -> tuple[Floats, Floats]:
    """As `curve.steps()`."""
    wide = [_wide_table(stair) for stair in curve.stairs]
    if not any(wide):
        return curve.steps()
    tables = [
        table or replace(curve, measure=Measure(stairs=(stair,))).steps()
        for stair, table in zip(curve.stairs, wide, strict=True)
    ]
    places = np.unique(np.concatenate([own for own, _ in tables]))
    return places, np.sum([np.append(levels, 0.0)[np.searchsorted(own, places)] for own, levels in tables], axis=0)


def _wide_table(stair: DiscreteMeasure) -> tuple[Floats, Floats] | None:
    """From the law's formula in floats, if it has many likely values and agrees with the balls at some of them."""
    atoms = stair.atoms
    formula = float_formula(atoms.at_least) if isinstance(atoms, WholeNumbers) else None
    if formula is None or not isinstance(atoms, WholeNumbers):
        return None
    whole, factor = float(ball(stair.mass_from(stair.first))), float(ball(stair.factor))
    beyond = 0.0 if stair.stop is None else float(ball(atoms.mass_from(stair.stop)))

    def levels(places: Floats) -> Floats:
        return np.where(places <= stair.first, whole, factor * (formula(places) - beyond))

    def first_below(level: float) -> int:
        every = range(stair.first, stair.stop or 2**50)
        return stair.first + bisect_left(every, True, key=lambda k: not levels(np.array(float(k))) >= level)

    first, stop = max(first_below(whole * (1 - _NEGLIGIBLE)) - 1, stair.first), first_below(whole * _NEGLIGIBLE)
    if stop - first <= _FEW:
        return None
    probes = np.linspace(first, stop - 1, _PROBES).round()
    exact = [float(ball(stair.mass_from(int(place)))) for place in probes]
    if not (abs(levels(probes) - exact) <= _AGREEMENT * whole).all() or not (
        stop == stair.stop or exact[-1] < _AGREEMENT * whole
    ):
        return None
    if stop - first > _MOST:
        raise CannotEnclose("the discrete law has too many likely values to tabulate")
    places = np.arange(first, stop, dtype=float)
    values = np.minimum.accumulate(levels(places))
    values[0] = whole
    return (_positions(atoms, places), values) if np.isfinite(values).all() else None


def _positions(atoms: WholeNumbers, indices: Floats) -> Floats:
    """One division at the end, so that each is the float nearest to the exact position."""
    unit = atoms.origin.denominator * atoms.step.denominator
    return (float(atoms.origin * unit) + float(atoms.step * unit) * indices) / unit
