"""Read h off a Curve into panels: from its steps, from its formulas in ball arithmetic, or from its values alone."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from math import inf, nextafter

import numpy as np
from flint import arb

from analyzer.algebra.calculus import operations
from analyzer.algebra.expr import MINUS_ONE, Expr, num
from analyzer.enclosures.balls import ball, ball_at
from analyzer.enclosures.budget import check_time, precision
from analyzer.errors import CannotEnclose
from analyzer.floats import Floats
from analyzer.floats.panels import Panels
from analyzer.floats.tabulation import Sample, Tolerance, fit_monotone, pointwise
from analyzer.game.curves import Curve, ExactCurve, PieceCurve, StepCurve
from analyzer.game.mixed_curve import MixedCurve
from analyzer.game.tables.formulas import float_formula
from analyzer.game.tables.response import ResponseTable
from analyzer.game.tables.steps import steps_of
from analyzer.laws.measures.piecewise import Piece

BITS = 80
TAIL = 1e-15
"""An unbounded tail is tabulated until h is this share of E[P], or for `_MOST_DOUBLINGS` of the quantity."""

_MOST_DOUBLINGS = 200
_DEGREE = 16
_MOST_PANELS = 4000
# Relative error, and absolute error as a share of E[P], by the costliest kind of node in a formula.
_TOLERANCES = {"integral": (2e-13, 1e-16), "primitive": (1e-13, 1e-19), "plain": (1e-13, 1e-28)}
_NUMERICAL_TOLERANCE = 1e-11, 1e-14


def read(curve: Curve) -> ResponseTable:
    with precision(BITS):
        if isinstance(curve, MixedCurve):
            return _sum(read(curve.smooth), read(curve.atoms))
        if isinstance(curve, PieceCurve):
            return _from_pieces(curve)
        exact = curve if isinstance(curve, ExactCurve) else None
        price = float(ball(exact.price) if exact else curve.h(MINUS_ONE))
        top = float(ball(exact.top)) if exact else curve.breakpoints()[-1]
        steps = steps_of(curve) if isinstance(curve, StepCurve) else curve.steps()
        return _from_values(curve, price, top) if steps is None else _from_steps(steps[0], steps[1], price, top)


def _from_steps(places: Floats, levels: Floats, price: float, top: float) -> ResponseTable:
    highs, heights = np.asarray(places, dtype=float)[places > 0], np.asarray(levels, dtype=float)[places > 0]
    return _table([Panels.constant(np.append(0.0, highs), heights)] if len(highs) else [], price, top, highs)


def _table(runs: list[Panels], price: float, top: float, cuts: Floats) -> ResponseTable:
    surely_zero = [Panels.constant([0.0, np.finfo(float).tiny], 0.0)]
    return ResponseTable(Panels.joined(runs or surely_zero), price, top, cuts)


def _sum(smooth: ResponseTable, steps: ResponseTable) -> ResponseTable:
    edges = np.union1d(smooth.panels.edges, steps.panels.edges)

    def sample(lows: Floats, offsets: Floats) -> Floats:
        last = np.nextafter(edges[edges.searchsorted(lows, "right")], 0)  # An atom belongs to the next panel.
        return smooth.h(np.minimum(lows + offsets, last)) + steps.h(lows)

    panels = fit_monotone(sample, edges, _DEGREE, Tolerance(1e-14, 1e-28, 1e-15), len(edges) + _MOST_PANELS)
    panels = replace(panels, errors=panels.errors + smooth.panels.errors.max())
    return ResponseTable(panels, smooth.price, max(smooth.top, steps.top), np.union1d(smooth.cuts, steps.cuts))


def _from_pieces(curve: PieceCurve) -> ResponseTable:
    price, fits, cuts = float(ball(curve.price)), [], []
    for piece, following in pairwise((*curve.pieces, None)):
        assert piece is not None
        low, high, start = (float(ball(value)) for value in (piece.low, piece.high, piece.start))
        if piece.rough or (piece.is_flat and high == inf):
            break
        cuts.append(high)
        if low == high:
            continue
        if piece.is_flat:
            fits.append(Panels.constant([low, high], start))
            continue
        kinds = operations(piece.survival)
        kind = next((name for name in _TOLERANCES if name in kinds), "plain")
        relative, floor = _TOLERANCES[kind]
        end = 0.0 if following is None else float(ball(following.start + following.atom))
        sample = _piece_sample(piece, start, end, floor * price)
        tolerance = Tolerance(relative, floor * price)
        if kind == "integral":
            sample, tolerance = _quicker(sample, piece, start, end, price), Tolerance(relative, floor * price, 1e-15)
        edges = _edges(sample, low, high, start, price)
        fits.append(fit_monotone(sample, edges, _DEGREE, tolerance, _MOST_PANELS))
    return _table(fits, price, float(ball(curve.top)), np.array(cuts))


def _piece_sample(piece: Piece, start: float, end: float, floor: float) -> Sample:
    """Each node is placed exactly, so a needle far from the origin loses nothing to rounding."""
    low, high = ball(piece.low), ball(piece.high)

    def value(left: float, offset: float) -> float:
        x = arb(left) + offset
        if not x > low:
            return start
        return _settled(piece.survival, x.mid(), floor) if x < high else end

    return pointwise(value)


def _settled(formula: Expr, x: arb, floor: float) -> float:
    value = ball_at(formula, x)
    for bits in (2 * BITS, 8 * BITS, 40 * BITS, 0):
        if value.is_finite() and (value.rel_accuracy_bits() > 50 or value.rad() < floor / 4):
            return float(value)
        if bits:
            with precision(bits):
                value = ball_at(formula, x)
    raise CannotEnclose(f"h cannot be evaluated at {float(x):.6g}")


def _quicker(sample: Sample, piece: Piece, start: float, end: float, price: float) -> Sample:
    """Quadrature in floats where it settles, if it agrees with the balls at a few points."""
    formula = float_formula(piece.survival)
    if formula is None:
        return sample
    low, high = float(ball(piece.low)), float(ball(piece.high))

    def slow(x: Floats) -> Floats:
        return sample(x[:, None], np.zeros((len(x), 1)))[:, 0] if len(x) else x

    def quick(lows: Floats, offsets: Floats) -> Floats:
        check_time()
        x = lows + offsets
        values, inside = np.where(x <= low, start, end), (low < x) & (x < high)
        values[inside] = formula(x[inside])
        unsure = ~np.isfinite(values)
        values[unsure] = slow(x[unsure])
        return values

    probes = low + (_edges(quick, low, high, start, price)[1] - low) * np.array([0.07, 0.41, 0.83])
    return sample if (abs(formula(probes) - slow(probes)) > 1e-14 * price).any() else quick


def _edges(sample: Sample, low: float, high: float, start: float, price: float) -> Floats:
    """The first panels of a span. An unbounded one gets panels that double in width, on the scale at which h falls."""
    if high < inf:
        return np.array([low, high])

    def height(distance: float) -> float:
        return float(sample(np.array([[low]]), np.array([[distance]]))[0, 0])

    distance = low or 1.0
    while low + distance / 8 > low and distance > 1e-280 and height(distance) < start / 2:
        distance /= 8
    while distance < 1e280 and height(2 * distance) > start / 2:
        distance *= 2
    edges = [low, low + 2 * distance]
    while len(edges) < _MOST_DOUBLINGS and edges[-1] < 1e290 and height(edges[-1] - low) > TAIL * price:
        edges.append(low + 2 * (edges[-1] - low))
    return np.array(edges)


def _from_values(curve: Curve, price: float, top: float) -> ResponseTable:
    relative, floor = _NUMERICAL_TOLERANCE
    cuts, fits = np.unique(curve.breakpoints()), []
    for low, high in pairwise(cuts.tolist()):
        last = nextafter(high, 0.0)  # An atom at `high` belongs to the next span.

        def value(left: float, offset: float, last: float = last) -> float:
            return float(curve.h(num(Fraction(min(left + offset, last)))))

        start = value(low, 0.0)
        if high < inf and start == value(high, 0.0):
            fits.append(Panels.constant([low, high], start))
        else:
            edges = _edges(pointwise(value), low, high, start, price)
            tolerance = Tolerance(relative, floor * price, 1e-15)
            fits.append(fit_monotone(pointwise(value), edges, _DEGREE, tolerance, _MOST_PANELS // 2))
    return _table(fits, price, top, cuts)
