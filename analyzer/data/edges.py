"""A first or last row, or block, that adds up too loosely to be skipped, but is too odd to be used without asking."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from analyzer.data.arrays import Flags, Floats, Whole
from analyzer.data.candidates import STATISTIC_LABEL, SUM_LABEL, Figures
from analyzer.data.cells import read_cell
from analyzer.data.dates import month_named
from analyzer.data.patterns import CellKind
from analyzer.data.totals import decimal_places

_YEARS = range(1990, 2051)


def odd_edges(figures: Figures, data: Whole) -> Iterator[tuple[str, list[int]]]:
    """What is odd, and the rows of the table that it is said of. `data` are places among the figures."""
    if len(data) < 4:
        return
    values, first, key = figures.series.values[data], int(figures.rows[data[0]]), figures.key
    if values[0].is_integer() and int(values[0]) in _YEARS and not (key and key.is_date):
        years = sum(cell.strip() in map(str, _YEARS) for cell in figures.table.row(first))
        if values[1:].max() < values[0] / 2 or (years > 1 and (np.abs(values[1:] - values[0]) > 50).mean() > 0.9):
            yield "it may be a year under the column's name", [first]
    if figures.is_short and len(block := _summary(figures, data)):
        yield "it is in a block that adds up to all the other rows", figures.rows[block].tolist()
    if key and not key.is_date and len(block := _extremes(figures, data)):
        yield "it repeats the least or the greatest of the other rows", figures.rows[block].tolist()
    if data[-1] - data[-2] > 1 and len(data) > 7 and figures.series.values[data[-2] + 1] == values[:-1].sum() > 0:
        yield "it stands alone after the total of all the other rows", [int(figures.rows[data[-1]])]
    for end, rest in [(data[-1], data[:-1]), (data[0], data[1:])][: 1 if data[0] else 2]:
        if key and (reason := _oddity(figures, end, rest, key.is_date and not key.broken[figures.rows[end]])):
            yield reason, [int(figures.rows[end])]


def coincidence(figures: Figures) -> list[int]:
    """A last row with a name of its own that equals the sum, the mean or the count of the others."""
    key, rows, values = figures.key, figures.rows, figures.series.values
    if key is None or key.kind is not CellKind.WORDS or len(rows) < 4:
        return []
    names, last, others = figures.table.columns[key.place], values[-1], values[:-1]
    is_new = all(names[row] != names[rows[-1]] for row in rows[-50:-1])
    fits = _is_sum_or_mean(last, others).any() or last == len(others) >= 10
    return [int(rows[-1])] if is_new and fits and last and last not in others else []


def _oddity(figures: Figures, end: int, rest: Whole, is_dated: bool) -> str | None:
    own, others = figures.series.values[end], figures.series.values[rest]
    stands_out, top, total = _stands_out(figures, end, rest), others.max(), others.sum()
    if not is_dated and own > 2 * top > 0 and not figures.looks_like(end, rest):
        is_near = 0.7 * total <= own <= 1.5 * total and own > 4 * top and (end > 0 or len(rest) > 11)
        if stands_out or is_near or (own > 0.7 * total and len(rest) > 4 and figures.says(end, SUM_LABEL)):
            return f"it may be a total, though the rows {'above' if end else 'below'} add up to {total:.15g}"
    if stands_out and len(rest) - 1 <= own <= len(rest) + 2:
        return "it has a label of its own, and may be a count of the rows"
    if _is_sum_or_mean(own, others).any() and (stands_out or (not is_dated and _fits_across(figures, end, rest))):
        return "it summarises the other rows, as a sum or a mean does"
    return None


def _summary(figures: Figures, data: Whole) -> Whole:
    """A block at either end that stands apart and adds up to the rest of `data`, as a table of weeks does."""
    sums = np.cumsum(figures.series.values[data])
    for cut in np.flatnonzero(np.abs(2 * sums - sums[-1]) < 1e-9 * sums[-1])[:20] + 1:
        block, rest = sorted((data[:cut], data[cut:]), key=len)
        if 1 < len(block) <= len(rest) / 3:
            is_alike = (
                np.ptp(each[block]) == 0 and each[block[0]] not in each[rest] for each in figures.stems.values()
            )
            if data[cut] in figures.series.gaps or any(is_alike):
                return block
    return data[:0]


def _extremes(figures: Figures, data: Whole) -> Whole:
    """The last rows, if they are a minimum and a maximum of many distinct values, or one of those that says so."""
    for count in (2, 1):
        block, own, others = data[-count:], figures.series.values[data[-count:]], figures.series.values[data[:-count]]
        if len(set(own) & {others.min(), others.max()}) == count:
            is_named = all(figures.says(row, STATISTIC_LABEL) for row in block)
            if len(np.unique(others[:200])) >= (5 if is_named else 15 if count == 2 else np.inf):
                return block
    return data[:0]


def _stands_out(figures: Figures, row: int, rest: Whole) -> bool:
    """Whether it alone has a new label, where the `rest` repeat theirs or name the months."""
    for place, stems in figures.stems.items() if len(rest) >= 9 and figures.is_short else ():
        kinds, cells = figures.table.patterns[place].kinds[figures.rows], figures.table.columns[place]
        is_filled = kinds[rest].all() and (kinds[row] or place < figures.place)
        if is_filled and kinds[row] < CellKind.MONTH and stems[row] not in stems[rest]:
            _, firsts, counts = np.unique(stems[rest], return_index=True, return_counts=True)
            own, *usual = (month_named(cells[each]) for each in figures.rows[[row, *rest[firsts[:13]]]].tolist())
            if not own if len(usual) > 5 and all(usual) else counts.min() >= 2:
                return True
    return False


def _fits_across(figures: Figures, row: int, rest: Whole) -> bool:
    """Whether a row is the sum of the `rest` in each column of figures, or their mean, and there are several."""
    table, fits, orders = figures.table, [], set()
    for place in (figures.place, *figures.others) if figures.is_short and len(rest) > 7 else ():
        if (table.patterns[place].kinds[rows := figures.rows[[row, *rest]]] == CellKind.NUMBER).all():
            values = np.array([np.fmax(*read_cell(table.columns[place][each])[1:3]) for each in rows])
            if len(np.unique(values)) > 5:
                fits.append(_is_sum_or_mean(values[0], values[1:]))
                orders.add(np.argsort(values[1:], kind="stable").tobytes())  # Revenue only repeats the units sold.
    return len(orders) > 1 and bool(np.all(fits, axis=0).any())


def _is_sum_or_mean(value: float, others: Floats) -> Flags:
    """Each of the two, to the digits that `value` shows."""
    half = 10.0 ** -decimal_places(np.array([value]))[0] / 2
    return np.abs(value - np.array([others.sum(), others.mean()])) <= half * (1 + 1e-9)
