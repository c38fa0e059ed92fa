"""Confidence intervals over independent runs, and the exponent of a power law."""

from __future__ import annotations

from collections.abc import Sequence
from math import sqrt

import numpy as np

from analyzer.claims.results import Estimate, Exponent, Rung

CONFIDENCE = 0.99
_FIT_CONFIDENCE = 0.95
_ROUNDING = 1e-11


def estimate(values: Sequence[float], random: bool) -> Estimate:
    if len(values) == 1:
        return Estimate(float(values[0]), None if random else 0.0)
    if min(values) == max(values):
        return Estimate(float(values[0]), 0.0)
    return Estimate(float(np.mean(values)), float(np.std(values, ddof=1)) / sqrt(len(values)))


def rung(horizon: int, values: Sequence[float], bound: float | None = None) -> Rung:
    """The mean, with Student's interval if there are several runs."""
    found = estimate(values, random=True)
    if found.stderr is None:
        return Rung(horizon, found.mean, bound)
    margin = _quantile(len(values) - 1, CONFIDENCE) * found.stderr
    return Rung(horizon, found.mean, bound, found.mean - margin, found.mean + margin, len(values))


def exponent(ladder: Sequence[Rung], theory: float | None) -> Exponent | None:
    """Least squares of log |observed| on log T. It needs three horizons whose values are more than rounding."""
    noise = _ROUNDING * max(abs(step.observed) for step in ladder)
    points = [(step.horizon, abs(step.observed)) for step in ladder if abs(step.observed) > noise]
    if len(points) < 3:
        return None
    x, y = (column - column.mean() for column in np.log(np.array(points, dtype=float)).T)
    slope = float((x * y).sum() / (x * x).sum())
    spread = sqrt(((y - slope * x) ** 2).sum() / (len(x) - 2) / (x * x).sum())
    margin = _quantile(len(x) - 2, _FIT_CONFIDENCE) * spread
    return Exponent(-slope, -slope - margin, -slope + margin, theory)


def _quantile(freedom: int, confidence: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + confidence) / 2))
