"""From columns to a Fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from analyzer.data.arrays import Floats, Whole
from analyzer.data.cells import LARGEST, SMALLEST
from analyzer.data.options import Settings, Stockout
from analyzer.data.reading import ObservedColumns, read_observations
from analyzer.data.result import Fit, FitKind
from analyzer.data.sample import CannotFit, Sample, Steps, kaplan_meier
from analyzer.errors import InputError
from analyzer.laws.kinds import Empirical

NOT_THE_MARKET = (
    "A proof about a fitted model is not a proof about the market: it takes the law made from these rows as exact, "
    "and other rows would give another law."
)
FEW_ROWS = 30


def fit_file(folder: Path, settings: Settings) -> Fit:
    observed, source, notes = read_observations(folder, settings)
    fit = fit_observations(observed, settings)
    return replace(fit, source=source, notes=(*notes, *fit.notes))


def fit_observations(observed: ObservedColumns, settings: Settings) -> Fit:
    fit = _fit(observed.columns, settings, observed.locate)
    far = [f"Far from the rest, but used: {', '.join(map(str, observed.outliers))}."] * bool(observed.outliers)
    return replace(fit, per=observed.per, outliers=observed.outliers, notes=(*far, *fit.notes))


def fit_arrays(values: object, price: object, cost: object, stockout: object, settings: Settings) -> Fit:
    columns = {"column": _array(values, settings.key)}
    for option, given in (("price_column", price), ("cost_column", cost), ("stockout_column", stockout)):
        if given is not None:
            name = option.removesuffix("_column")
            column = columns[option] = _array(given, name)
            if len(column) != len(columns["column"]):
                raise InputError(name, f"has {len(column)} values, but {settings.key} has {len(columns['column'])}")
    if stockout is not None and not np.isin(columns["stockout_column"], (0, 1)).all():
        raise InputError("stockout", "must hold only true and false, or 1 and 0")
    return _fit(columns, settings, lambda index: f"index {index}")


def _array(given: object, key: str) -> Floats:
    try:
        array = np.asarray(given)
        if array.dtype.kind not in "biufO" or np.ma.is_masked(given):
            raise TypeError
        # Going through text keeps a 32-bit 0.1 from turning into 0.10000000149.
        short = array.dtype.kind == "f" and array.dtype.itemsize < 8
        values = (array.astype(str) if short else array).astype(float) + 0.0
    except (TypeError, ValueError, OverflowError):
        raise InputError(key, "must be a sequence of numbers, with none missing") from None
    if values.ndim != 1 or not len(values):
        raise InputError(key, "must be a flat sequence of at least one number")
    if len(wrong := np.flatnonzero((values != 0) & ~((values >= SMALLEST) & (values <= LARGEST)))):
        value = values[wrong[0]]
        problem = "negative" if value < 0 else "missing" if np.isnan(value) else f"outside [{SMALLEST}, {LARGEST}]"
        raise InputError(key, f"the value at index {wrong[0]} is {problem} ({value:g})")
    return values


def _fit(columns: dict[str, Floats], settings: Settings, locate: Callable[[int], str]) -> Fit:
    for column in columns.values():
        column.flags.writeable = False
    flags = columns.get("stockout_column")
    censored = flags == 1 if flags is not None and flags.any() else None
    if censored is not None and censored.all():
        raise settings.error("stockout_column", "every row is a stock-out, so no demand was ever seen in full")
    price, cost = columns.get("price_column"), columns.get("cost_column")
    sample = Sample(columns["column"], price, cost, censored, settings.stockout_means)
    try:
        fit = _estimate(sample, settings, locate)
    except CannotFit as error:
        raise settings.error("fit", f"{settings.fit} cannot apply: {error}") from None
    cut = 0 if censored is None else int(censored.sum())
    notes = [*(_censoring_notes(sample, cut, fit.kind) if cut else ()), *fit.notes]
    if fit.rows_used < FEW_ROWS:
        notes.append(
            f"There are fewer than {FEW_ROWS} {settings.per or 'row'}s, so the fit says little about the market."
        )
    return replace(fit, key=settings.key, rows_censored=cut, notes=(*notes, NOT_THE_MARKET))


def _estimate(sample: Sample, settings: Settings, locate: Callable[[int], str]) -> Fit:
    if settings.fit == "empirical":
        return _empirical(sample)
    if sample.price is not None or sample.cost is not None:
        raise CannotFit(
            "a price or cost column is tied to demand row by row, which only fit = 'empirical' keeps. "
            "To treat it as independent of demand, give [price] or [cost] a data table of its own"
        )
    if settings.fit in ("histogram", "kde"):
        from analyzer.data import histogram, kernel

        if sample.values.min() == sample.values.max():
            raise CannotFit(f"every value is {sample.values[0]:g}, so there is no spread; use fit = 'empirical'")
        return (histogram.fit_histogram if settings.fit == "histogram" else kernel.fit_kernel)(sample, settings)
    from analyzer.data.ranking import fit_families

    return fit_families(sample, settings, locate)


def _empirical(sample: Sample) -> Fit:
    rows: slice | Whole = slice(None)
    weights, notes = None, []
    if sample.censored is not None:
        estimate = kaplan_meier(sample)
        rows = np.flatnonzero(estimate.weights)
        weights = estimate.weights[rows]
        if not estimate.exact:
            notes.append("The exact Kaplan–Meier weights are very long fractions, so they were rounded to 15 decimals.")
        if sample.price is not None or sample.cost is not None:
            notes.append("Prices and costs carry the Kaplan–Meier weights of their rows.")
    price, cost = (None if part is None else Empirical(part[rows], weights) for part in (sample.price, sample.cost))
    demand, size = Empirical(sample.values[rows], weights), len(sample.values)
    return Fit(demand, FitKind.EMPIRICAL, size, sample, Steps(), price=price, cost=cost, notes=tuple(notes))


def _censoring_notes(sample: Sample, cut: int, kind: FitKind) -> list[str]:
    by_likelihood = kind in (FitKind.FAMILY, FitKind.BEST)
    notes = [
        f"Stock-outs: {cut:,} of {len(sample.values):,} rows, where demand is taken to be "
        f"{'more than' if sample.stockout is Stockout.MORE else 'at least'} the sales. The "
        f"{'censored likelihood' if by_likelihood else 'Kaplan–Meier estimate'} assumes that the stock was set "
        "without knowing that row's demand."
    ]
    counts = sample.counts()
    if not by_likelihood and (leftover := counts.survival()[-1]) > 0:
        notes.append(
            f"The largest sale, {counts.values[-1]:.15g}, is a stock-out, so the data do not show where the last "
            f"{100 * leftover:.3g}% of the probability lies. It was put at that sale, which understates demand: a "
            "larger order may be better than the one found. A family's fit extrapolates instead."
        )
    return notes
