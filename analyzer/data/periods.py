"""From order lines to the demand of each day, week or month."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from analyzer.data.arrays import Floats, Whole
from analyzer.data.dates import iso
from analyzer.data.result import ROWS_SHOWN
from analyzer.data.sample import totals
from analyzer.data.totals import decimal_places

MAX_PERIODS = 100_000
PRICE_DIGITS = 12
_EPOCH = datetime.date(1970, 1, 1).toordinal()


def period_starts(days: Whole, per: str) -> Whole:
    """The first day of the period of each day, as ordinals. Ordinal 1 is a Monday."""
    if per == "month":
        months = (days - _EPOCH).astype("datetime64[D]").astype("datetime64[M]")
        return months.astype("datetime64[D]").astype(int) + _EPOCH
    return days - (days - 1) % 7 if per == "week" else days


@dataclass(frozen=True, eq=False)
class Calendar:
    """The periods that count, by their rising first days. `period` has the index of each dated data row's."""

    per: str
    starts: Whole
    period: Whole
    notes: tuple[str, ...]


def period_name(start: int, per: str) -> str:
    return {"day": iso(start), "week": f"the week from {iso(start)}", "month": iso(start)[:7]}[per]


def calendar_of(days: Whole, dated: Whole, per: str, *, empty_is_zero: bool) -> Calendar:
    """The periods in which the data rows `dated` lie, and if `empty_is_zero` those between them too."""
    first, last = int(days[dated].min()), int(days[dated].max())
    span = period_starts(np.arange(first, last + 1), per)
    every, is_open = np.unique(span), np.bincount(days[dated] - first) > 0
    opened, notes = np.unique(span[is_open]), []
    starts = every if empty_is_zero else opened
    if empty := len(every) - len(opened):
        how = "as zero demand" if empty_is_zero else 'as closed; set empty_periods = "zero" if they had no demand'
        notes.append(f"The file has no rows at all for {empty:,} {per}{'s' * (empty > 1)}, taken {how}.")
    slack = {"day": 0, "week": 2, "month": 3}[per]  # A weekend or a holiday.
    late = first - span[0] > slack and np.diff(np.flatnonzero(is_open)).min(initial=99) < 7
    early = (
        period_starts(np.array([last + slack + 1]), per)[0] == span[-1]
        and is_open[span == span[0]].sum() + is_open[span == span[-1]].sum() > 2
    )
    if late or early:
        which = "first and last" if late and early else "first" if late else "last"
        notes.append(
            f"The file runs from {iso(first)} to {iso(last)}, so its {which} {per} may be incomplete, and too low. "
            "It was counted like the others."
        )
    period = np.zeros(len(days), np.int64)
    period[dated] = np.searchsorted(starts, span)[days[dated] - first]
    return Calendar(per, starts, period, tuple(notes))


def sum_by_period(
    calendar: Calendar, rows: Whole, columns: Mapping[str, Floats], notes: list[str]
) -> tuple[dict[str, Floats], Whole]:
    """The `columns` of `rows` for each period, by option, and the periods' first days.

    Quantities are summed exactly. A period whose rows all lack a quantity is left out. It is a stock-out if one of its
    rows is. Its price and cost are the means over the units sold; with none sold, they are those over all periods.
    """
    period, size, quantities = calendar.period[rows], len(calendar.starts), columns["column"]
    known = ~np.isnan(quantities)
    sold = np.where(known, quantities, 0)
    scale = 1.0 if np.array_equal(np.rint(sold), sold) else 10.0 ** decimal_places(sold).max()
    is_exact = np.abs(sold).sum() * scale < 1e15 and np.array_equal(np.rint(sold * scale) / scale, sold)
    sums = totals(period, np.rint(sold * scale), size) / scale if is_exact else totals(period, sold, size)
    if len(negative := np.flatnonzero(sums < 0)):
        named = ", ".join(period_name(start, calendar.per) for start in calendar.starts[negative[:ROWS_SHOWN]].tolist())
        more = f" and {len(negative) - ROWS_SHOWN:,} more" * (len(negative) > ROWS_SHOWN)
        notes.append(f"Returns exceed sales in {named}{more}; a {calendar.per} that nets below zero counts as zero.")
    result = {"column": np.maximum(sums, 0) + 0.0}
    for option, values in columns.items():
        if option == "stockout_column":
            result[option] = np.minimum(totals(period, values == 1, size), 1)
        elif option != "column":
            result[option] = _mean_price(period, size, values, np.maximum(sold, 0))
    counted = np.ones(size, bool)
    if not known.all():
        counted = (totals(period, known, size) > 0) | (np.bincount(period, minlength=size) == 0)
        notes.append(
            f"{np.count_nonzero(~known):,} of the rows have no quantity, so their {calendar.per}s may be too low; "
            f"{np.count_nonzero(~counted):,} that have no other row were left out."
        )
    return {option: values[counted] for option, values in result.items()}, calendar.starts[counted]


def _mean_price(period: Whole, size: int, prices: Floats, sold: Floats) -> Floats:
    """`prices` has at least one that is not nan."""
    if (least := np.fmin.reduce(prices)) == np.fmax.reduce(prices):
        return np.full(size, least)
    known = ~np.isnan(prices)
    period, prices, sold = period[known], prices[known], sold[known] if sold[known].any() else np.ones(known.sum())
    revenue, units = totals(period, prices * sold, size), totals(period, sold, size)
    means = np.where(units > 0, revenue / np.maximum(units, 1e-300), revenue.sum() / units.sum())
    # One scale for all keeps the exact sums of the proof short.
    return np.round(means, PRICE_DIGITS - 1 - int(np.floor(np.log10(max(means.max(), 1e-100))))).astype(float)
