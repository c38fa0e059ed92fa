"""From a file to observations. Each row below the header is used, listed as skipped, or named in an error."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from analyzer.data.arrays import Flags, Floats, Whole
from analyzer.data.cells import State, shown
from analyzer.data.column import Column
from analyzer.data.dates import NO_DATE, iso, read_dates
from analyzer.data.formats import open_table
from analyzer.data.layout import Wanted
from analyzer.data.options import Settings
from analyzer.data.patterns import CellKind
from analyzer.data.periods import MAX_PERIODS, Calendar, calendar_of, period_name, sum_by_period
from analyzer.data.records import Records
from analyzer.data.result import ROWS_SHOWN, Columns, Outlier, Source
from analyzer.data.selection import filled_down, matching, pooling_note
from analyzer.data.table import DataTable, listed
from analyzer.errors import InputError

AMOUNTS = {"column": "demand", "price_column": "price", "cost_column": "cost", "stockout_column": "stock-out"}


@dataclass(frozen=True, eq=False)
class ObservedColumns:
    """Aligned `columns`, by option. `origins` has the row of each observation, or with `per` its period's first day."""

    columns: dict[str, Floats]
    origins: Whole
    per: str | None
    notes: tuple[str, ...]

    def locate(self, index: int) -> str:
        origin = int(self.origins[index])
        return f"row {origin}" if self.per is None else period_name(origin, self.per)

    @cached_property
    def outliers(self) -> tuple[Outlier, ...]:
        """The values far from the rest, farthest first: beyond several times the spread of the middle 80%."""
        values = self.columns["column"]
        if len(values) < 5:
            return ()
        rising = np.sort(values[:: len(values) // 10**5 + 1])
        trimmed = max(len(rising) // 10, 1)
        low, middle, high = rising[trimmed], rising[len(rising) // 2], rising[-1 - trimmed]
        reach = max(high - low, middle / 10, 2.0 * (rising[-1] % 1 == 0)) * (3 + max(np.log10(len(values)) - 2, 0))
        distances = np.maximum(values - high, low - values)
        far = np.flatnonzero(distances > reach)
        far = far[np.argsort(-distances[far], kind="stable")[:ROWS_SHOWN]].tolist()
        return tuple(Outlier(self.locate(index), float(values[index])) for index in far)


def wanted_amounts(settings: Settings) -> list[Wanted]:
    """With `per` and no `column`, rows are counted."""
    options = [option for option in AMOUNTS if getattr(settings, option) or (option == "column" and not settings.per)]
    return [Wanted(getattr(settings, option), option, option == "stockout_column") for option in options]


def wanted_labels(settings: Settings) -> list[Wanted]:
    if settings.per and not settings.date_column:
        raise settings.error("date_column", f"is needed to sum the rows of each {settings.per}")
    dates = [Wanted(settings.date_column, "date_column", label=True)] * bool(settings.date_column)
    return [*dates, *(Wanted(name, "where", label=True) for name, _ in settings.where)]


class Export:
    """A table, read for some `amounts`. `rows` are its data rows that match `where`.

    `wanted` lists all the columns that the table was opened for, and `notes` are about the whole file. `labels` has
    the columns of dates and names, by place.
    """

    def __init__(
        self, table: DataTable, wanted: Sequence[Wanted], amounts: Sequence[Wanted], settings: Settings
    ) -> None:
        self.table, self.settings = table, settings
        self.places = dict(zip(wanted, table.layout.positions, strict=True))
        self.notes = [*table.notes, *table.layout.notes]
        self.labels = {place: table.columns[place] for column, place in self.places.items() if column.label}
        pairs = [(column, self.places[column]) for column in amounts]
        self.records = records = Records(table, pairs, settings, self._chosen([]) if settings.where else None)
        data = records.ledger.kept
        for column, place in self.places.items():
            if column.label and len(rows := np.flatnonzero(data & table.flags(table.uncalculated.get(place, ())))):
                raise records.uncalculated(rows)
            if column.label and column.option != "date_column" and records.shifted.any():
                codes = table.columns[place].distinct.codes  # The shift may have moved a row's product out of sight.
                if len(rows := np.flatnonzero(records.shifted & ~np.isin(codes, codes[data & ~records.shifted]))):
                    raise records.shift(rows)
        self.notes += records.notes
        key, named = records.key, [place for column, place in self.places.items() if column.option == "date_column"]
        self.date_place = dated = named[0] if named else key.place if key and key.is_date else None
        self.labels = {each: self._label(each, data) for each in (*self.labels, dated) if each is not None}
        self.chosen = self._chosen(self.notes)
        self.rows = np.flatnonzero(data & self.chosen)
        self.dates = None
        if dated is not None:
            self.dates = read_dates(self.labels[dated], data, table.first_row, settings.date_order)
        self.calendar = self._calendar(data) if settings.per else None

    def _chosen(self, notes: list[str]) -> Flags:
        chosen = np.ones(len(self.table), bool)
        for name, values in self.settings.where:
            place = self.places[Wanted(name, "where", label=True)]
            chosen &= matching(self.labels[place], shown(self.table.layout.name(place)), values, self.settings, notes)
        return chosen

    def _label(self, place: int, data: Flags) -> Column:
        table, name = self.table, shown(self.table.layout.name(place))
        empty = np.flatnonzero(data & table.columns[place].is_empty) + table.first_row
        found, filled = listed(f"Some rows have nothing in {name}", empty), filled_down(table, place, data)
        if filled is not None:
            self.notes.append(f"{found}. It is written once for each group, so they take the value above them.")
        elif len(empty) and place != self.date_place:
            self.notes.append(f"{found}, so they count for no named value. If one above holds for them, fill it in.")
        return table.columns[place] if filled is None else filled

    def _calendar(self, data: Flags) -> Calendar:
        settings, dates, records, place = self.settings, self.dates, self.records, self.date_place
        assert dates is not None and place is not None and settings.per is not None
        column, name = self.labels[place], shown(self.table.layout.name(place))
        advice = "Write it as 2025-01-31, say, or set `date_order`, or list the row in `skip_rows`"

        def no_date(rows: Whole) -> InputError:
            cause = f"{records.at(rows)} has {shown(column[rows[0]])} in column {name}, which is not a date"
            return settings.error("date_column", f"{cause}. {advice}")

        records.add_fault(dates.days == NO_DATE, no_date)
        if not len(dated := np.flatnonzero(data & (dates.days != NO_DATE))):
            raise (
                no_date(np.flatnonzero(data))
                if data.any()
                else settings.error("data", f"{settings.data} has no data rows")
            )
        if dates.ambiguity:
            raise settings.error("date_order", f"in {settings.data}, {dates.ambiguity}. Set `date_order`")
        if dates.monthly and settings.per != "month":
            raise settings.error(
                "per", f'column {name} of {settings.data} gives only months, so it needs per = "month"'
            )
        calendar = calendar_of(dates.days, dated, settings.per, empty_is_zero=settings.empty_periods == "zero")
        if settings.empty_periods == "zero" and len(calendar.starts) > MAX_PERIODS:
            span = f"from {iso(int(calendar.starts[0]))} to {iso(int(calendar.starts[-1]))}"
            raise settings.error("date_column", f"the dates run {span}, which is over {MAX_PERIODS:,} periods")
        self.notes += calendar.notes
        return calendar

    def complete(self, rows: Whole) -> Whole:
        """Those of `rows` that are used."""
        return rows[self._is_complete[rows]]

    @cached_property
    def _is_complete(self) -> Flags:
        """A sum over a period can do without a line's price."""
        complete = np.ones(len(self.table), bool)
        for each in self.records.amounts:
            if self.calendar is None or each.wanted.option == "column":
                complete &= ~np.isnan(each.values)
        return complete

    def observe(self, rows: Whole) -> ObservedColumns:
        """The observations that some of `self.rows` make. Raises InputError if one of them is faulty."""
        self.records.check(rows)
        used, notes = self.complete(rows), list[str]()
        taken = used if self.calendar is None else rows
        columns = {each.wanted.option: each.values[taken] for each in self.records.amounts}
        if not len(used) or not all(values.min() >= 0 for values in columns.values()):  # A nan fails too.
            self.refuse_empty(rows)
            self._refuse_negative(used)
        if self.calendar is None:
            return ObservedColumns(columns, used + self.table.first_row, None, ())
        columns, starts = sum_by_period(self.calendar, rows, {"column": np.ones(len(rows))} | columns, notes)
        return ObservedColumns(columns, starts, self.calendar.per, tuple(notes))

    def refuse_empty(self, rows: Whole) -> None:
        settings = self.settings
        if not len(rows) and settings.where:
            raise settings.error("where", f"no data row of {settings.data} meets all the conditions")
        lacking = [
            each
            for each in self.records.amounts
            if np.isnan(each.values[rows]).all() and not (self.calendar and each.wanted.flag)
        ]
        for each in lacking or self.records.amounts[: not len(self.complete(rows))]:
            cause = f"column {shown(each.name)} of {settings.data} holds no numbers"
            skipped = "; ".join(map(str, self.records.ledger.skipped()))
            raise settings.error(
                each.wanted.option, cause + (f" in the data rows; skipped: {skipped}" if skipped else "")
            )

    def _refuse_negative(self, rows: Whole) -> None:
        settings = self.settings
        for each in self.records.amounts:
            option, is_netted = each.wanted.option, each.wanted.option == "column" and self.calendar is not None
            if not is_netted and len(negative := rows[each.values[rows] < 0]):
                others = f", the first of {len(negative):,}" * (len(negative) > 1)
                noun = settings.quantity if option == "column" else AMOUNTS[option]
                netting = ". If it is a return, `per` nets it against the sales of its period" * (noun == "demand")
                raise settings.error(
                    option,
                    f"{self.records.at(negative)} has a negative {noun} ({each.values[negative[0]]:.15g} in "
                    f"{shown(each.name)}){others}. Correct it, or list it in `missing`, or the row in `skip_rows`"
                    + netting,
                )

    def pooling(self, rows: Whole) -> list[str]:
        table, key, per = self.table, self.records.key, self.settings.per
        used = [place for column, place in self.places.items() if column.option != "where"]
        if self.settings.quantity != "demand":
            return []
        if self.dates is None:  # A number or a code, such as 2025-W03, may stand for the date.
            if key is None or key.kind is CellKind.WORDS or not table.columns[key.place].is_repetitive:
                return []
            codes, name = table.columns[key.place].distinct.codes[rows].astype(np.int64), table.layout.name(key.place)
            return pooling_note(table, rows, codes, [*used, key.place], None, f"The values of {shown(name)}")
        notes, days = [], self.dates.days[rows]
        if key and key.is_date and not per and len(undated := rows[key.broken[rows] & (days == NO_DATE)]):
            found = listed(f"no date in {shown(table.layout.name(key.place))}", undated + table.first_row)
            notes.append(f"Some rows have {found}, and each was used as one period's demand.")
        return notes + pooling_note(table, rows[days != NO_DATE], days[days != NO_DATE], used, per, "Dates")

    def account(self, digest: str) -> tuple[Source, str]:
        """What was read, and a sentence that says so. It closes the ledger, so call it last."""
        table, settings, ledger, amounts = self.table, self.settings, self.records.ledger, self.records.amounts
        used = self.complete(self.rows)
        ledger.skip("not chosen by `where`", ~self.chosen)
        unused = ~table.flags(used)
        for each in amounts:
            ledger.skip(f"{shown(each.name)} is empty", unused & (each.cells.state == State.EMPTY))
            ledger.skip(f"{shown(each.name)} is marked as missing", unused & (each.cells.state == State.MISSING))
        names = tuple(each.name for each in amounts)
        if self.date_place is not None and not (amounts and amounts[0].wanted.option == "column"):
            names = (table.layout.name(self.date_place), *names)
        days = self.dates.days[used] if self.dates and not self.dates.ambiguity else used[:0]
        span = (iso(int(days[days != NO_DATE].min())), iso(int(days.max()))) if days.any() else None
        units = amounts[0].cells.unit if amounts else None
        unit = units.texts[np.bincount(units.codes[used]).argmax()] if units and len(used) else ""
        source = Source(
            settings.data, digest, names, table.layout.header_row, len(used), ledger.skipped(),
            table.sheet, table.encoding, table.delimiter, span, unit or None,
        )  # fmt: skip
        skipped = (
            f"skipped {source.rows_skipped:,}: {'; '.join(map(str, source.skipped))}"
            if source.skipped
            else "skipped none"
        )
        place = f"{settings.data}, sheet {shown(table.sheet)}" if table.sheet else settings.data
        return (
            source,
            f"Used {len(used):,} row{'s' * (len(used) > 1)} of {', '.join(map(shown, names))} in {place}; {skipped}.",
        )


def read_observations(folder: Path, settings: Settings) -> tuple[ObservedColumns, Source, list[str]]:
    """The observations that a data table describes, where they came from, and notes for the reader."""
    amounts = wanted_amounts(settings)
    if settings.quantity != "demand":
        for option in (*(column.option for column in amounts[1:]), *["per"] * bool(settings.per)):
            raise settings.error(option, "applies only to the data of demand")
    wanted = [*amounts, *wanted_labels(settings)]
    table, digest = open_table(folder, wanted, settings)
    export = Export(table, wanted, amounts, settings)
    observed = export.observe(export.rows)
    source, account = export.account(digest)
    return observed, source, [account, *export.notes, *export.pooling(export.rows), *observed.notes]


def read_table(folder: Path, amounts: Sequence[Wanted], settings: Settings) -> Columns:
    """Columns of numbers of either sign, from the rows that have all of them."""
    wanted = [*amounts, *wanted_labels(settings)]
    table, digest = open_table(folder, wanted, settings)
    export = Export(table, wanted, amounts, settings)
    export.records.check(export.rows)
    export.refuse_empty(export.rows)
    rows = export.complete(export.rows)
    source, account = export.account(digest)
    values = tuple(each.values[rows] for each in export.records.amounts)
    return Columns(values, rows + table.first_row, source, (account, *export.notes))
