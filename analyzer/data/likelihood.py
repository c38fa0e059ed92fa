"""Maximum likelihood for one family, with stock-outs and with values that are rounded to whole numbers."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from analyzer.data.optimise import follow, newton, simplex, widths
from analyzer.data.options import Stockout
from analyzer.data.result import Floats
from analyzer.data.sample import CannotFit, Frequencies, totals
from analyzer.laws.families.estimation import DataRange, Estimation, Moments

SEARCH_VALUES = 2000
_WIDE = 30
MAX_TRIALS_PER_MEAN = 10**4
_STRIDE = 1e-4


class Likelihood:
    """If `rounded`, a continuous family gives a whole k the probability of (k - 1/2, k + 1/2], and 0 all below 1/2.

    If also `rough`, the density stands for that probability where one unit is small beside both k and the spread. That
    moves a row's term by about 1e-4 at most, and saves the slow incomplete functions.
    """

    def __init__(self, model: Estimation, counts: Frequencies, *, rounded: bool, rough: bool = False) -> None:
        self.model, self.counts = model, counts
        self.rounded = rounded and model.domain is not DataRange.WHOLE
        self.seen, self.seen_rows = counts.values[counts.seen > 0], counts.seen[counts.seen > 0]
        self.cut, self.cut_rows = counts.values[counts.cut > 0], counts.cut[counts.cut > 0]
        self.plain = not self.rounded and not len(self.cut)
        self.size = counts.size
        self.exact = len(self.seen) if self.rounded else 0  # How many of the rising values are scored by probability.
        if rough and self.rounded and model.smooth and self.moments().sd > _WIDE:
            self.exact = int(np.searchsorted(self.seen, _WIDE))

    def at_least(self, values: Floats, parameters: Floats) -> Floats:
        """log P(D >= value), as the data would record D."""
        return np.where(values > 0, self.model.log_survival(values - self.rounded / 2, *parameters), 0)

    def more(self, values: Floats, parameters: Floats) -> Floats:
        return self.at_least(values + (self.rounded or self.model.domain is DataRange.WHOLE), parameters)

    def __call__(self, parameters: Floats) -> float:
        """The log-likelihood; minus infinity where the parameters give no law."""
        if self.exact:
            before = self.at_least(self.seen[: self.exact], parameters)
            drop = self.more(self.seen[: self.exact], parameters) - before
            terms, lost = np.empty(len(self.seen)), np.ones(len(self.seen), bool)
            terms[: self.exact] = before + np.log(-np.expm1(drop))
            lost[: self.exact] = ~(np.abs(drop) > -1e-6 * before)  # The difference has cancelled; the density is flat.
            if lost.any():
                terms[lost] = self.model.log_density(self.seen[lost], *parameters)
        else:
            terms = self.model.log_density(self.seen, *parameters)
        total = float((self.seen_rows * terms).sum())
        if len(self.cut):
            tail = self.more if self.counts.stockout is Stockout.MORE else self.at_least
            total += float((self.cut_rows * tail(self.cut, parameters)).sum())
        return total if math.isfinite(total) else -math.inf

    def moments(self) -> Moments:
        """Of the recorded values, for a first guess."""
        rows = self.counts.seen + self.counts.cut
        values = self.counts.values[rows > 0]
        if not self.plain and values[0] == 0 and self.model.domain in (DataRange.POSITIVE, DataRange.UNIT):
            values = np.maximum(values, values[1] / 4 if not self.rounded else 0.25)
        return Moments(values, rows[rows > 0] / self.size)

    def coarse(self) -> Likelihood:
        """Nearly the same function, but quick: neighbouring values are pooled at their mean."""
        counts = self.counts
        if len(counts.values) <= 2 * SEARCH_VALUES:
            return self
        rows = counts.seen + counts.cut
        pool = np.arange(len(rows)) * SEARCH_VALUES // len(rows)
        means = totals(pool, rows * counts.values) / np.maximum(totals(pool, rows), 1)
        pooled = Frequencies(means, totals(pool, counts.seen), totals(pool, counts.cut), counts.stockout)
        return Likelihood(self.model, pooled, rounded=self.rounded)


@dataclass(frozen=True, eq=False)
class ParameterEstimate:
    """`nearby`, if there is one, finds the parameters for slightly different counts much faster than a new search."""

    parameters: Floats
    nearby: Callable[[Likelihood], Floats | None] | None = None


def maximise(likelihood: Likelihood, trials: int | None = None, tolerance: float = 1e-10) -> ParameterEstimate:
    """Raises CannotFit if the likelihood has no maximum. Floating-point warnings must be off."""
    model = likelihood.model
    if np.count_nonzero(likelihood.counts.seen + likelihood.counts.cut) < min(len(model.keywords), 2) and not trials:
        raise CannotFit("all the values are equal, so there is no spread to fit")
    if not len(likelihood.seen) or not likelihood.moments().mean:
        raise CannotFit("no demand above zero was seen")
    if model.has_trials:
        return _binomial(likelihood, trials)
    start = np.array(model.start(likelihood.moments()), float)
    if not np.isfinite(first := np.array(model.parameters(*start))).all() or not first[model.located :].all():
        raise CannotFit("the spread is so small beside the mean that its parameters pass the range of floats")
    if model.closed and likelihood.plain:
        return ParameterEstimate(start)
    if model.search and likelihood.plain:
        return ParameterEstimate(model.search(likelihood.moments(), tolerance, simplex))
    if model.smooth:
        return _smooth(likelihood, start, tolerance)
    return ParameterEstimate(_kinked(likelihood, start, tolerance))


def _coordinates(model: Estimation, start: Floats, spread: float) -> Callable[[Floats], Floats]:
    """Parameters from coordinates that are 0 at `start` and in which every point gives positive scales."""
    located = np.arange(len(start)) < model.located
    unit = start[-1] if model.located == 1 else spread
    return lambda point: np.array(model.parameters(*np.where(located, start + unit * point, start * np.exp(point))))


def _smooth(likelihood: Likelihood, start: Floats, tolerance: float) -> ParameterEstimate:
    model, coarse, at = likelihood.model, likelihood.coarse(), _coordinates(likelihood.model, start, 1)
    # On data with a tiny spread, the likelihood is far narrower along some coordinates than along others, and noisy.
    units = widths(lambda point: -coarse(at(point)) / coarse.size, len(start))
    noise = 32 * np.finfo(float).eps * likelihood.moments().narrowness

    def decode(point: Floats) -> Floats:
        return at(units * point)

    def loss(of: Likelihood) -> Callable[[Floats], float]:
        return lambda point: -of(decode(point)) / of.size

    point = simplex(loss(coarse), np.zeros(len(start)), max(tolerance, 1e-6))
    found = None if model.runs_away(*decode(point)) else newton(loss(likelihood), point, noise)
    if found is None or model.runs_away(*decode(found[0])) or not np.isfinite(found[0]).all():
        if model.unbounded(likelihood.seen[0], *decode(point)):
            raise CannotFit("the zeros let its likelihood grow without bound as the scale shrinks")
        if model.runs_away(*decode(point if found is None else found[0])):
            raise CannotFit(f"its likelihood has no maximum on these data, but rises toward a limit: try {model.limit}")
        raise CannotFit("no maximum of its likelihood was found on these data")
    best, axes = found

    def nearby(other: Likelihood) -> Floats | None:
        moved = follow(loss(other), best, axes, noise)
        return None if moved is None else decode(moved)

    return ParameterEstimate(decode(best), nearby)


def _kinked(likelihood: Likelihood, start: Floats, tolerance: float) -> Floats:
    model, spread = likelihood.model, likelihood.moments().sd
    free = np.ones(len(start), bool)
    if model.bounded:
        start[0], start[-1] = start[0] - likelihood.rounded / 2, start[-1] + likelihood.rounded + spread / 10
    if (end := model.low_end) is not None and not likelihood.rounded:
        # The likelihood rises with the lower end, up to the least demand seen.
        start[end], free[end] = likelihood.seen[0], False
    decode, lift = _coordinates(likelihood.model, start, spread), np.eye(len(start))[:, free]
    point = np.zeros(free.sum())
    for size in (0.2, 0.05) if tolerance < 1e-6 else (0.2,):  # A simplex can collapse at a kink, so start it again.
        point = simplex(lambda z: -likelihood(decode(lift @ z)) / likelihood.size, point, tolerance, size)
    return decode(lift @ point)


def _binomial(likelihood: Likelihood, trials: int | None) -> ParameterEstimate:
    counts, mean = likelihood.counts, likelihood.moments().mean
    beyond = likelihood.cut + (counts.stockout is Stockout.MORE)
    least = int(max(likelihood.seen[-1], beyond.max(initial=0)))

    @cache
    def best(n: int) -> Floats:
        if likelihood.plain:
            return np.array([n, mean / n])

        # About the standard deviation of the log odds. At a huge mean, a step of order 1 leaves every tail at zero.
        unit = min(1, 5 * math.sqrt(n / mean / max(n - mean, 1)))

        def decode(point: Floats) -> Floats:
            return np.array([n, 1 / (1 + (n / mean - 1) * np.exp(unit * point[0]))])

        return decode(simplex(lambda point: -likelihood(decode(point)) / likelihood.size, np.zeros(1), 1e-8))

    def rises(n: int) -> bool:
        """One more trial among millions changes the likelihood by less than its rounding error."""
        here = likelihood(best(n))
        return here == -math.inf or likelihood(best(n + 1 + int(max(n - mean, 0) * _STRIDE))) > here

    if trials is None:
        low, high = least - 1, least
        overspread = likelihood.plain and likelihood.moments().sd ** 2 >= mean
        while overspread or rises(high):
            low, high = high, 2 * high
            if overspread or high > MAX_TRIALS_PER_MEAN * max(mean, 1):
                raise CannotFit("the variance is not below the mean, so no number of trials fits best; set `trials`")
        trials = low + 1 + bisect_left(range(low + 1, high), True, key=lambda n: not rises(n))
    elif trials < least:
        raise CannotFit(f"a demand reaches {least}, which is more than trials = {trials}")
    return ParameterEstimate(best(trials))
