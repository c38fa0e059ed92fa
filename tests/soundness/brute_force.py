"""Hold a diagnosis against samples of the oracle's h. Each function yields what is wrong, in words.

A sample may never pass a stated supremum, and the best sample must come near it. What the analyzer leaves undecided
is no fault.
"""

from fractions import Fraction
from math import inf

import mpmath
import numpy as np

_NOISE, _NEAR = 1e-5, 0.03
# Beyond this the density is so steep that samples say only that a constant is vast.
_VAST = 1e12


class _Samples:
    def __init__(self, profile, dearest, own_units=False):
        """In its own units, any model is priced like an unbounded one."""
        self.profile, self.bounded = profile, profile.top < inf and not own_units
        self.as_given = not self.bounded or max(profile.top, dearest) <= 1
        self.price_unit, self.unit = (1, 1) if self.as_given else (dearest, profile.top)
        self.reaches_above = self.bounded and profile.price < self.price_unit * (1 - 1e-12)
        ends = np.array(profile.breaks[1:])
        closing = [np.outer(ends, [1 - step, 1 + step]).ravel() for step in (1e-3, 1e-6, 1e-9, 1e-12)]
        x = np.unique(np.concatenate([profile.grid, *closing, profile.grid[0] * np.array([1e-3, 1e-9, 1e-30, 1e-150])]))
        self.x = x[(x < profile.top) & ~np.isnan(profile.weight(x))]
        self.h, self.weight = profile.h(self.x), profile.weight(self.x)
        # An unbounded model is priced from the cost up, so its last order is where h falls to the cost.
        if not self.bounded and profile.cost and len(below := np.flatnonzero(self.h < profile.cost * (1 + 1e-9))):
            extra = np.linspace(self.x[max(below[0] - 1, 0)], self.x[below[0]], 200)[1:-1]
            self.x = np.sort(np.concatenate([self.x, extra]))
            self.h, self.weight = profile.h(self.x), profile.weight(self.x)
        self.priced = self.h > (0 if self.bounded else profile.cost)
        # No price in the range gives an order below sure demand. Floats underflow, so the rate says if there is any.
        if not self.reaches_above and not profile.rate(mpmath.mpf(self.x[0])):
            first = np.append(np.flatnonzero(self.weight > 0), len(self.x))[0]
            self.priced &= (np.arange(len(self.x)) >= first) | (self.h < profile.price * (1 - 1e-12))

    def slopes(self):
        margin = self.h - self.profile.cost
        usable = self.priced & (abs(margin) > 1e-9 * self.profile.price)
        atoms = [
            q
            for q in self.profile.atoms
            if self.bounded or self.profile.h(np.array([q * (1 - 1e-12)])) > self.profile.cost
        ]
        return np.append(abs(self.x - margin / self.weight)[usable], atoms) / self.unit

    def chords(self, best):
        w, q, profit = float(best.w), float(best.q), float(best.supplier_profit)
        apart = self.priced & (abs(self.h - w) > 1e-7 * w)
        ratios = (profit - self.x * (self.h - self.profile.cost))[apart] / abs(self.h - w)[apart]
        at_zero = [(profit + self.profile.top * self.profile.cost) / w] if self.bounded else []
        # Just above w* the chords tend to the slope, which floats resolve even where h is flat to every digit.
        beside = (w - self.profile.cost) / self.profile.weight(np.array([q * (1 - 1e-12)])) - q
        reached = self.priced[np.searchsorted(self.x, q * (1 - 1e-10)) - 1]
        # Floats cannot tell w* from a full price that is a hair above it, but the oracle's own digits can.
        hair = float(Fraction(str(self.profile.price)) - Fraction(str(best.w)))
        is_hair = 1e-13 < hair / w < 1e-7 and self.priced[0]
        at_top = [(profit - self.x[0] * (w - self.profile.cost)) / hair] if is_hair else []
        return np.append(ratios, [q, *at_zero, *at_top, *(beside if reached else ())]) / self.unit

    def density_vanishes(self):
        """Whether -h' is zero somewhere, or still falling as it nears a break."""
        ends = np.array(self.profile.breaks[1:])
        close, closer = (
            self.profile.weight(np.append(np.outer(ends, [1 - step, 1 + step]), self.profile.grid[0] * step**2))
            for step in (1e-6, 1e-12)
        )
        return bool(
            np.any(closer < 0.9 * close) or np.any(self.weight[self.priced] < 1e-6 * np.median(self.weight) + 1e-300)
        )


def _supremum_faults(name, constant, samples, may_be_infinite, vast=_VAST):
    seen = np.max(samples, initial=0)
    if constant.finite is False and not may_be_infinite:
        yield f"{name} is infinite, but brute force has {seen}"
    elif constant.finite:
        stated = float(constant.number)
        least = float(constant.number.lower) if constant.bound_only else stated
        if min(stated, seen) < vast and not least * (1 - _NEAR) <= seen <= stated * (1 + _NOISE):
            yield f"{name} is {constant.number}, but brute force has {seen}"


def _floor_faults(found, samples):
    profile = samples.profile
    covers = samples.bounded and profile.top >= samples.unit
    seen = samples.weight.min() / profile.price * samples.unit if covers else 0
    if not found.density_floor.finite:
        return
    floor = float(found.density_floor.number)
    if floor > seen * (1 + _NOISE) or (seen > floor * (1 + _NEAR) and (floor or not samples.density_vanishes())):
        yield f"the density floor is {floor}, but brute force has {seen}"
    cost, price = profile.cost / samples.price_unit, profile.price / samples.price_unit
    kappa = 1 / (price * floor) if floor else inf
    expected = {"paper": 1 + kappa * (1 - cost), "corrected": max(kappa * (price - cost), 1 + kappa * cost)}
    for name, value in expected.items():
        yield from _supremum_faults(name, getattr(found, name), [value if floor else inf], not floor)


def _slope_faults(found, truth, samples):
    endless = samples.profile.top == inf and not samples.profile.cost
    yield from _supremum_faults("sharp", found.sharp, samples.slopes(), endless or samples.density_vanishes())
    if truth.verdict == "unique":
        best = truth.equilibria[0]
        close, closer = samples.profile.weight(float(best.q) * (1 - np.array([1e-6, 1e-12])))
        # Steeper chords than this span prices that floats cannot tell apart.
        vast = 1e5 * float(best.q) / samples.unit
        yield from _supremum_faults("at_maximum", found.at_maximum, samples.chords(best), closer <= 0.9 * close, vast)


def _lipschitz_faults(found, truth, samples, one_market):
    yield from _slope_faults(found, truth, samples)
    if samples.bounded:
        own = _slope_faults(found.own_units, truth, _Samples(samples.profile, 1, own_units=True))
        yield from (f"in its own units, {fault}" for fault in own)
    if one_market:
        yield from _floor_faults(found, samples)
    if found.paper.finite and found.sharp.finite and found.paper_is_valid is not None:
        lead = float(found.paper.number) / np.max(samples.slopes()) - 1
        if lead < -_NOISE if found.paper_is_valid else lead > _NEAR:
            yield f"paper_is_valid is {found.paper_is_valid}, but the constant leads brute force by {lead}"


def _rate_faults(condition, samples, power):
    profile, clear = samples.profile, samples.h > 1e-6 * samples.profile.price
    x = samples.x[clear]
    rate = (samples.x**power * samples.weight / samples.h)[clear]
    falls = np.flatnonzero(rate < np.maximum.accumulate(rate) * (1 - _NOISE) - 1e-300)
    if condition.status == "holds" and len(falls):
        yield f"{condition.id} holds, but brute force sees the rate fall at {x[falls[0]]}"
    if condition.status == "fails" and not (len(falls) or profile.atoms):
        with mpmath.workdps(60):
            # Inside a needle, a jump of the density shows only across a far shorter step.
            q, steps = mpmath.mpf(condition.q.value), (mpmath.mpf(1e-8), mpmath.mpf(1e-30))
            pairs = [[x**power * profile.rate(x) for x in (q * (1 - step), q * (1 + step))] for step in steps]
            if all(after >= before for before, after in pairs):
                yield f"{condition.id} fails, but the rate does not fall at the witness {condition.q}"


def faults(diagnosis, truth, model):
    if truth.verdict == "no_trade":
        return []
    conditions = {condition.id: condition for condition in diagnosis.conditions}
    with np.errstate(all="ignore"):
        samples = _Samples(truth.profile, float(model.dearest or truth.profile.price))
        found = [*_rate_faults(conditions["ifr"], samples, 0), *_rate_faults(conditions["igfr"], samples, 1)]
        if diagnosis.lipschitz:
            found += _lipschitz_faults(diagnosis.lipschitz, truth, samples, model.one_market)
    return found
