"""Tables of a quantile function, refined until straight lines between their knots are accurate."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np

from analyzer.floats import Floats, Function, Mask
from analyzer.floats.tabulation import gauss_rule, refine

# Farther out than this, and relatively nearer to a landmark than this, a density is taken to follow a power law.
FARTHEST, NEAREST_RELATIVE = 2.0**300, 2.0**-40
_TOLERANCE, _NEGLIGIBLE = 1e-6, 1e-8
_MOST_CELLS, _MOST_HALVINGS = 200_000, 60
_NODES, _WEIGHTS = gauss_rule(4)
_OCTAVES = 2.0 ** np.arange(-300, 301)
_APPROACH = 2.0 ** np.arange(-40, 1, 2)


@dataclass(frozen=True, eq=False)
class Quantiles:
    """The cdf is `levels[i]` at `knots[i]`, and straight in between."""

    knots: Floats
    levels: Floats

    @staticmethod
    def of(knots: Floats, masses: Floats) -> Quantiles | None:
        running = np.concatenate([[0.0], np.cumsum(masses)])
        if not 0 < running[-1] < np.inf:
            return None
        # Cells far out that hold next to nothing would only slow the search, and stretch the first and last quantile.
        first, last = np.searchsorted(running, running[-1] * np.array([1e-15, 1 - 1e-15]))
        kept = running[first - 1 : last + 1] - running[first - 1]
        return Quantiles(knots[first - 1 : last + 1], kept / kept[-1])

    def __call__(self, levels: Floats) -> Floats:
        return np.interp(levels, self.levels, self.knots)


def starting_knots(low: float, high: float, landmarks: Floats, extra: Floats, evenly: int = 64) -> Floats:
    """Knots that crowd geometrically towards zero and each landmark, so that a feature there is seen at any scale."""
    around = landmarks[:, None] + np.abs(landmarks)[:, None] * np.concatenate([-_APPROACH, [0.0], _APPROACH])
    even = np.linspace(low, high, evenly + 1) if np.isfinite(high - low) else np.zeros(0)
    knots: Floats = np.unique(np.concatenate([around.ravel(), extra, even, -_OCTAVES, np.zeros(1), _OCTAVES]))
    return knots[(low <= knots) & (knots <= high)]


def _refined(knots: Floats, masses: Floats, frozen: Mask, mass_of: Callable[..., Floats]) -> Quantiles | None:
    """Halve each cell until its halves hold equal mass, and as much as the whole was thought to."""
    settled, expected, rounds = masses[frozen].sum(), masses[~frozen], count(1)

    def assess(lefts: Floats, rights: Floats) -> tuple[Floats, Mask]:
        nonlocal settled, expected
        middles = (lefts + rights) / 2
        halves = mass_of(np.append(lefts, middles), np.append(middles, rights)).reshape(2, -1)
        whole, total = halves.sum(axis=0), settled + halves.sum()
        error = np.abs(halves[0] - halves[1]) / 8 + 10 * np.abs(whole - expected)
        again = (error > np.clip(whole / 100, _NEGLIGIBLE * total, _TOLERANCE * total)) & (lefts < middles)
        again &= (middles < rights) & (next(rounds) < _MOST_HALVINGS)
        settled, expected = settled + whole[~again].sum(), halves[:, again].ravel()
        return np.vstack([middles, halves]), again

    starts, weights = [knots[:-1][frozen]], [masses[frozen]]
    if not frozen.all():
        lefts, (middles, first, second) = refine(knots[:-1][~frozen], knots[1:][~frozen], assess, _MOST_CELLS)
        starts, weights = [*starts, lefts, middles], [*weights, first, second]
    order = np.argsort(np.concatenate(starts), kind="stable")
    return Quantiles.of(np.append(np.concatenate(starts)[order], knots[-1]), np.concatenate(weights)[order])


def from_cdf(cdf: Function, knots: Floats) -> Quantiles | None:
    """Whatever mass `cdf` leaves beyond the first or last knot lies at that knot."""

    def level(points: Floats) -> Floats:
        return np.where(points <= knots[0], 0.0, np.where(points >= knots[-1], 1.0, cdf(points)))

    def mass_of(lefts: Floats, rights: Floats) -> Floats:
        return np.fmax(level(rights) - level(lefts), 0.0)

    levels = level(knots)
    knots, levels = knots[np.isfinite(levels)], np.clip(levels[np.isfinite(levels)], 0.0, 1.0)
    return _refined(knots, np.fmax(np.diff(levels), 0.0), np.zeros(len(knots) - 1, bool), mass_of)


def from_density(log_density: Function, knots: Floats, landmarks: Floats) -> Quantiles | None:
    """The density need not be normalised. It may be singular at a landmark, and may have a heavy tail."""
    knots = _spaced_from(knots, landmarks)
    lefts, rights = knots[:-1], knots[1:]

    def log_terms(lefts: Floats, rights: Floats) -> Floats:
        widths = (rights - lefts)[:, None]
        terms = log_density(lefts[:, None] + widths * _NODES) + np.log(widths * _WEIGHTS)
        return np.where(terms < np.inf, terms, -np.inf)

    terms = log_terms(lefts, rights)
    peak = terms.max(initial=-np.inf)
    masses, frozen = np.exp(terms - peak).sum(axis=1), np.zeros(len(lefts), dtype=bool)
    if not np.isfinite(peak):
        return None
    for ends, others in ((lefts, rights), (rights, lefts)):
        # No float resolves the cell that touches a pole, yet it can hold most of the mass.
        cells = np.flatnonzero(np.isin(ends, landmarks))
        power, log_mass = _power_law(log_density, ends[cells], others[cells])
        is_pole = (power > -1) & (power < -0.01)
        masses[cells[is_pole]] = np.exp(log_mass[is_pole] - peak) / (1 + power[is_pole])
        frozen[cells[is_pole]] = True
    for cell in (0, -1):
        if abs(knots[cell]) == FARTHEST:
            (power,), (log_mass,) = _power_law(log_density, np.zeros(1), knots[[cell]])
            masses[cell] += np.exp(log_mass - peak) / (-1 - power) if -np.inf < power < -1 else 0.0
            frozen[cell] = True
    return _refined(knots, masses, frozen, lambda *ends: np.exp(log_terms(*ends) - peak).sum(axis=1))


def _spaced_from(knots: Floats, landmarks: Floats) -> Floats:
    """Without the knots so near a landmark that rounding would spoil the distance to it."""
    after = np.searchsorted(landmarks, knots)
    kept = np.ones(len(knots), dtype=bool)
    for neighbour in (np.maximum(after - 1, 0), np.minimum(after, len(landmarks) - 1)):
        distance = np.abs(knots - landmarks[neighbour])
        kept &= (distance == 0) | (distance > np.abs(knots) * NEAREST_RELATIVE / 2)
    return knots[kept]


def _power_law(log_density: Function, centres: Floats, points: Floats) -> tuple[Floats, Floats]:
    """The power a of f ~ |x - centre|^a near each point, and log(f(point) * |point - centre|)."""
    farther = centres + 4 * (points - centres)
    near, far = log_density(points), log_density(farther)
    return (far - near) / np.log((farther - centres) / (points - centres)), near + np.log(np.abs(points - centres))
