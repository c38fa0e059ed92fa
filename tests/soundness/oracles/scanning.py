"""The game for any Law: a dense scan of u' in floats, with each root refined and checked in mpmath."""

from itertools import pairwise
from math import inf

import mpmath
import numpy as np

from tests.soundness.oracles.truth import Optimum, OracleUnsure, Profile, Truth, real

BEYOND_ALL = 10**300


def falling_root(function, low, high):
    low, width = real(low), real(high) - real(low)
    size = abs(function(low) - function(low + width))
    share = mpmath.findroot(
        lambda t: function(low + width * t) / size, (0, 1), solver="anderson", verify=False, maxsteps=60
    )
    root = low + width * share
    step = root * mpmath.mp.eps * 10**8
    if not function(root - step) > 0 > function(root + step):
        raise OracleUnsure(f"no sign change at {root}")
    return root


class Scan:
    """`law` is demand weighted by the price, so that its survival function is h."""

    def __init__(self, law, cost):
        self.law, self.cost = law, cost
        self.breaks = sorted(point for point in law.breaks if point > 0)
        self.edges = [0.0, *map(float, self.breaks)]
        grid = law.grid[np.isfinite(law.grid) & (law.grid > 0)]
        last = max(self.edges[-1], grid.max(initial=0))
        closing = 10.0 ** -np.arange(1, 13.5, 0.5)
        near = [edge * (1 + side * closing) for edge in self.edges[1:] for side in (-1, 1)]
        grid = np.unique(
            np.concatenate([grid, *near, np.geomspace(np.median(law.grid.clip(last * 1e-20)) / 1e6, last, 300)])
        )
        grid = grid[grid < float(law.top)]
        self.grid = np.sort(np.concatenate([grid, (grid[1:] + 1.01 * grid[:-1]) / 2.01]))
        for edge in self.edges[1:]:  # So near an edge, floats may take the branch of its other side.
            self.grid = self.grid[abs(self.grid / edge - 1) > 5e-14]
        with np.errstate(all="ignore"):
            self.h, self.lever = law.sf(self.grid), self.grid * np.nan_to_num(law.pdf(self.grid))

    def crossings(self):
        """Each sign change of u' as (low, high, falls), and whether u' stays clear of zero elsewhere."""
        cost, found, clear = float(self.cost), [], True
        relative = (self.h - self.lever - cost) / (self.h + self.lever + cost + 1e-300)
        floor = 1e-9 * self.h[0] if self.law.top < inf else 1e-200
        for low, high in pairwise([*self.edges, inf]):
            inside = (low < self.grid) & (self.grid < high) & (abs(relative) > 1e-9) & (self.h + cost > floor)
            x, slope = self.grid[inside], relative[inside]
            found += [(x[k], x[k + 1], slope[k] > 0) for k in np.flatnonzero(slope[1:] * slope[:-1] < 0)]
            before, middle, after = slope[:-2], slope[1:-1], slope[2:]
            dips = (abs(middle) < np.minimum(abs(before), abs(after))) & (before * middle > 0) & (middle * after > 0)
            clear &= not np.any(dips & (abs(middle) < abs(before + after - 2 * middle)))
        return found, clear

    def peak(self, low, high):
        law, cost = self.law, real(self.cost)
        return falling_root(lambda x: law.survival(x) - x * law.density(x) - cost, low, high)

    def integrated_profit(self):
        law, cost = self.law, real(self.cost)
        orders = [real(point) for point in self.breaks]
        if not cost:
            orders = [real(BEYOND_ALL)]
        elif len(below := np.flatnonzero(self.h < float(cost) * (1 - 1e-12))):
            high = self.grid[below[0]]
            low = self.grid[np.flatnonzero(self.h > float(cost) * (1 + 1e-12))[-1]]
            orders = [q for q in orders if low < q < high] or [
                falling_root(lambda x: law.survival(x) - cost, low, high)
            ]
        return max(law.area(q) - cost * q for q in orders) - law.area(real(0))

    def profile(self):
        law = self.law
        return Profile(
            law.sf,
            law.pdf,
            lambda x: law.density(x) / law.survival(x),
            self.grid,
            self.edges,
            [float(point) for point in law.atoms],
            float(law.top),
            float(self.cost),
            float(law.survival(real(-BEYOND_ALL))) if law.grid.min() < 0 else float(law.survival(real(0))),
        )


def solve(law, cost, digits=45):
    """Works to `digits` digits, and vouches for eleven fewer."""
    with mpmath.workdps(digits), np.errstate(all="ignore"):
        return _solve(Scan(law, cost), 10.0 ** (11 - digits))


def _solve(scan, accuracy):
    law, cost, profile = scan.law, real(scan.cost), scan.profile()
    horizon = 0 if cost else real(law.horizon)
    if horizon == inf:
        return Truth("none", accuracy, profile)
    crossings, clear = scan.crossings()
    seen = np.max(scan.grid * (scan.h - float(cost)))
    peaks = [
        scan.peak(low, high)
        for low, high, falls in crossings
        if falls and high * (law.sf(np.array([low]))[0] - float(cost)) > 0.999 * seen
    ]
    ranked = sorted((q * (law.survival(q) - cost), q) for q in (*peaks, *map(real, scan.breaks)))
    profit, q = ranked[-1] if ranked else (0, 0)
    rival = max(horizon, ranked[-2][0] if len(ranked) > 1 else 0)
    if not max(profit, horizon) >= seen * (1 - 1e-5) or (rival and abs(profit - rival) < rival * accuracy):
        raise OracleUnsure("the best peak was missed, or ties with another")
    if profit <= horizon:
        return Truth("none" if horizon else "no_trade", accuracy, profile)
    w, sales = law.survival(q), law.area(q) - law.area(real(0))
    return Truth(
        "unique",
        accuracy,
        profile,
        (Optimum(w, q, profit, sales - w * q),),
        tuple((real(low), real(high)) for low, high, _ in reversed(crossings))
        if clear and not _flat_corner(scan)
        else None,
        None if horizon else scan.integrated_profit() / (sales - cost * q),
    )


def _flat_corner(scan):
    """Whether u' is about zero beside a break, where a scan cannot tell if the break is stationary."""
    cost = float(scan.cost)
    sides = np.outer(scan.edges[1:], [1 - 1e-13, 1 + 1e-13]).ravel()
    margin = scan.law.sf(sides) - cost
    return bool(np.any((margin > 1e-9 * scan.h[0]) & (abs(margin - sides * scan.law.pdf(sides)) < 1e-7 * margin)))
