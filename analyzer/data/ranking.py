"""Fit one family, or all of them and rank them by AIC."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from analyzer.data.likelihood import Likelihood, ParameterEstimate, maximise
from analyzer.data.options import Settings
from analyzer.data.result import Fit, FitKind, Floats, Ranked, Refused
from analyzer.data.sample import CannotFit, Frequencies, Sample, Tail
from analyzer.data.scales import decimal_text
from analyzer.errors import InputError
from analyzer.laws.families import FITTED, family
from analyzer.laws.families.estimation import DataRange, Estimation, Moments
from analyzer.laws.kinds import Law

CLOSE_AIC = 2
CONTENDING_AIC, MAX_CONTENDERS = 6, 3
MAX_LISTED_ATOMS = 4000
KS_FIVE_PERCENT = 1.36


@dataclass(frozen=True, eq=False)
class _Fitted:
    model: Estimation
    estimate: ParameterEstimate
    free: int
    law: Law
    row: Ranked


@dataclass(frozen=True, eq=False)
class Contenders:
    """The fitted family, and for `best` its closest rivals, among which each resample chooses again."""

    fits: tuple[_Fitted, ...]
    rounded: bool
    trials: int | None

    def refit(self, counts: Frequencies) -> Tail:
        found = []
        with np.errstate(all="ignore"):
            for fit in self.fits:
                likelihood = Likelihood(fit.model, counts, rounded=self.rounded, rough=True)
                parameters = fit.estimate.nearby(likelihood) if fit.estimate.nearby else None
                try:
                    if parameters is None:
                        parameters = maximise(likelihood, self.trials, 1e-3).parameters
                except (CannotFit, ArithmeticError):
                    continue
                found.append((fit.free - likelihood(parameters), fit.model, parameters))
        if not found:
            raise CannotFit("the likelihood has no maximum")
        _, model, parameters = min(found, key=lambda item: item[0])
        return _tail(model, parameters, counts.values)


def _tail(model: Estimation, parameters: Floats, values: Floats) -> Tail:
    def at_least(q: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.exp(model.log_survival(q, *parameters)))

    top = values[-1]
    if model.domain is DataRange.WHOLE and top < MAX_LISTED_ATOMS:
        return Tail(np.arange(1.0, 2 * top + 10), at_least, True)
    inside = values[np.linspace(0, len(values) - 1, 48).astype(int)]
    grid = np.concatenate([inside, np.linspace(0, values[0], 8), np.linspace(0, top, 32), top * 1.5 ** np.arange(24)])
    return Tail(np.unique(grid), at_least, False)


def fit_families(sample: Sample, settings: Settings, locate: Callable[[int], str]) -> Fit:
    counts, choosing = sample.counts(), settings.fit == "best"
    if choosing and len(counts.values) == 1:
        raise CannotFit(f"every value is {counts.values[0]:g}, so there is no spread; use fit = 'empirical'")
    rounded, fits, refused = choosing and counts.whole, [], []
    for model in FITTED.values() if choosing else [FITTED[settings.fit]]:
        try:
            _check_domain(model, sample, rounded, locate)
            fits.append(_fit_one(Likelihood(model, counts, rounded=rounded), settings.trials))
        except CannotFit as error:
            if not choosing:
                raise
            refused.append(Refused(model.name, str(error)))
    if not fits:
        raise CannotFit("no family fits these data; use fit = 'empirical'")
    plainest = min((fit.row.aic for fit in fits if not fit.model.flexible), default=math.inf)
    for fit in [fit for fit in fits if fit.model.flexible and -1e-6 < plainest - fit.row.aic < CONTENDING_AIC]:
        gain = f"{max(plainest - fit.row.aic, 0):.2f}"
        refused.append(Refused(fit.model.name, f"it gains only {gain} in AIC on a simpler family, as chance may"))
        fits.remove(fit)
    fits.sort(key=lambda fit: round(fit.row.aic, 6))  # Stable, so that noise cannot reorder a tie.
    best = fits[0]
    ranking = tuple(replace(fit.row, delta_aic=max(fit.row.aic - best.row.aic, 0.0)) for fit in fits)
    # A flexible family that lost would seldom gain enough in a resample, and is the slowest to fit again.
    leading = [fit for fit in fits if best.model.flexible or not fit.model.flexible][:MAX_CONTENDERS]
    rivals = tuple(fit for fit in leading if fit.row.aic < best.row.aic + CONTENDING_AIC)
    return Fit(
        best.law,
        FitKind.BEST if choosing else FitKind.FAMILY,
        len(sample.values),
        sample,
        Contenders(rivals, rounded, settings.trials),
        family=best.model.name,
        parameters=best.row.parameters,
        ranking=ranking,
        refused=tuple(refused),
        notes=tuple(_notes(ranking, counts, choosing=choosing)),
    )


def _check_domain(model: Estimation, sample: Sample, rounded: bool, locate: Callable[[int], str]) -> None:
    values = sample.values
    seen_zero = (values == 0) if sample.censored is None else (values == 0) & ~sample.censored
    if model.domain is DataRange.WHOLE:
        wrong, rule = (values != np.floor(values)) | (values >= 2**50), "it takes only whole numbers below 10^15"
    elif model.domain is DataRange.UNIT:
        wrong, rule = seen_zero | (values >= 1), "it lies strictly between 0 and 1"
    elif model.domain is DataRange.POSITIVE and not rounded:
        wrong, rule = seen_zero, "it has no likelihood for a zero (empirical, kde and best allow zeros)"
    else:
        return
    if len(places := np.flatnonzero(wrong)):
        others = f", the first of {len(places):,} such rows" * (len(places) > 1)
        raise CannotFit(f"{rule}, but {locate(int(places[0]))} has {values[places[0]]:.15g}{others}")


def _fit_one(likelihood: Likelihood, trials: int | None) -> _Fitted:
    model = likelihood.model
    trials = trials if model.has_trials else None
    with np.errstate(all="ignore"):
        try:
            estimate = maximise(likelihood, trials)
            value = likelihood(estimate.parameters)
        except ArithmeticError:
            value = -math.inf
        if not math.isfinite(value):
            raise CannotFit("no maximum of its likelihood was found on these data")
        distance = _ks_distance(likelihood, estimate.parameters)
    texts = [decimal_text(value, _digits(likelihood.counts)) for value in estimate.parameters.tolist()]
    parameters = tuple(zip(model.keywords, texts, strict=True))
    try:
        law = family(model.name, **{name: Fraction(text) for name, text in parameters})
    except InputError as error:
        raise CannotFit(f"its likelihood is highest at a degenerate law ({error.cause})") from None
    free = len(parameters) - (trials is not None)
    return _Fitted(model, estimate, free, law, Ranked(model.name, parameters, value, 2 * (free - value), 0.0, distance))


def _digits(counts: Frequencies) -> int:
    """Twelve, or more where the values share so many leading digits that rounding would move the law."""
    narrowness = Moments(counts.values, (counts.seen + counts.cut) / counts.size).narrowness
    return min(max(12, 6 + math.ceil(math.log10(narrowness))), 17)


def _ks_distance(likelihood: Likelihood, parameters: Floats) -> float:
    values, after = likelihood.counts.values, likelihood.counts.survival()
    before = np.append(1.0, after[:-1])
    gaps = np.exp(likelihood.more(values, parameters)) - after, np.exp(likelihood.at_least(values, parameters)) - before
    if likelihood.model.domain is DataRange.REAL and not likelihood.rounded and values[0] == 0:
        gaps[0][0] = np.exp(likelihood.model.log_survival(values[:1], *parameters))[0] - after[0]
    return float(np.nanmax(np.abs(gaps)))


def _notes(ranking: tuple[Ranked, ...], counts: Frequencies, *, choosing: bool) -> list[str]:
    best = ranking[0]
    rounding = f"rounded to {_digits(counts)} digits"
    notes = [f"Maximum likelihood gives {best.law}; these estimates, {rounding}, are taken as exact."]
    if choosing:
        close = [row.family for row in ranking[1:] if row.delta_aic < CLOSE_AIC]
        rivals = f"; the data hardly tell it from {', '.join(close)}" * bool(close)
        notes.append(f"Of {len(ranking)} families that apply, {best.family} has the lowest AIC{rivals}.")
    if choosing and counts.whole:
        notes.append(
            "The values are whole numbers, so continuous families were fitted and scored by the probability of "
            "rounding to each value, which makes them comparable with discrete ones."
        )
    if not counts.cut.any() and best.ks_distance > KS_FIVE_PERCENT / math.sqrt(counts.size):
        notes.append(
            f"The fit is poor: its distribution function is up to {best.ks_distance:.3g} from that of the data, more "
            "than chance explains at the 5% level. Compare with fit = 'empirical' or 'kde'."
        )
    return notes
