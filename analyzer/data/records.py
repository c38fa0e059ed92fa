"""Sort the rows of a table: data, skipped for a stated reason, or faulty. A fault matters only if its row is wanted."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from analyzer.data.arrays import Flags, Floats, Whole
from analyzer.data.candidates import Figures
from analyzer.data.cells import LARGEST, SMALLEST, State, is_dash, shown
from analyzer.data.decimal_mark import settle_decimal_mark, stated_mark
from analyzer.data.keys import at_edges, find_key, has_own_date
from analyzer.data.layout import Wanted
from analyzer.data.non_data import NonDataRows, find_non_data
from analyzer.data.numbers import Numbers, missing_values, read_numbers
from analyzer.data.options import Settings
from analyzer.data.patterns import CellKind
from analyzer.data.remarks import blank_rows, comments, other_table, repeated_headers, skip_text
from analyzer.data.result import ROWS_SHOWN
from analyzer.data.shifts import describe_shift, shifted_rows, short_rows_note
from analyzer.data.table import DataTable, Ledger, listed
from analyzer.data.totals import Series
from analyzer.errors import InputError

_TOTAL, _STATISTIC = "a total", "a summary of other rows, such as a mean or a count"


@dataclass(frozen=True, eq=False)
class Amounts:
    """A column of numbers. `values` is nan where a cell has none."""

    wanted: Wanted
    place: int
    name: str
    cells: Numbers
    values: Floats


@dataclass(frozen=True, eq=False)
class Fault:
    """`error` is given those of `rows` that are wanted."""

    rows: Flags
    error: Callable[[Whole], InputError]


class Records:
    """The `amounts` of a table. `ledger.kept` marks its data rows, the faulty ones and those that lack a value too.

    The first amount is the one that totals add up. The rows in `chosen` are kept if they are all totals, since the user
    has then asked for the totals.
    """

    def __init__(
        self, table: DataTable, wanted: Sequence[tuple[Wanted, int]], settings: Settings, chosen: Flags | None = None
    ) -> None:
        self.table, self.settings, self.ledger = table, settings, Ledger(table)
        self.notes: list[str] = []
        self.faults: list[Fault] = []
        self._vouched = table.numbered(frozenset() if settings.keep_rows == "all" else settings.keep_rows)
        columns = [self._numbers(column, place) for column, place in wanted]
        is_counted = not wanted or wanted[0][0].option != "column"
        main = self._witness() if is_counted else (wanted[0][1], columns[0])
        known = main[1].known if main else np.ones(len(table), bool)
        unsaved = table.flags([row for rows in table.uncalculated.values() for row in rows])
        self.ledger.skip("listed in skip_rows", table.numbered(settings.skip_rows))
        self.ledger.skip("below last_row", np.arange(len(table)) > (settings.last_row or np.inf) - table.first_row)
        self.ledger.skip("blank", blank := blank_rows(table) & ~unsaved)
        self.ledger.skip("the header again", repeated_headers(table))
        self.key = key = find_key(table, main and main[0], self.ledger.kept & known)
        remarks, hashed = comments(table, key, known)
        self.ledger.skip("a comment", remarks & ~self._vouched)
        bare = ~known
        if is_counted:  # A row that lacks the witness's number still counts, if it has its date.
            bare = table.flags([]) if key is None else bare & key.broken if main else at_edges(key.broken)
        skip_text(table, self.ledger, key, bare & ~unsaved & ~self._vouched, None if is_counted else main)
        self.shifted = table.flags([])
        if main:
            self._skip_totals(*main, chosen, zeros=not is_counted and settings.blank == "zero")
            below = other_table(table, main[0], key, blank, self.ledger.kept & known)
            self._ask_about(main[0], {"it starts with #": hashed, "it stands under another header": below})
            self.shifted = (
                shifted_rows(table, main[0], main[1].point, self.ledger.kept) & self.ledger.kept & ~self._vouched
            )
            self.add_fault(self.shifted, self.shift)
            self.notes += short_rows_note(table, self.ledger.kept & known)
        self.amounts = [self._amounts(*pair, cells) for pair, cells in zip(wanted, columns, strict=True)]

    def check(self, rows: Whole) -> None:
        """Raise InputError if one of these data rows is faulty."""
        for fault in self.faults:
            if len(found := rows[fault.rows[rows]]):
                raise fault.error(found)
        for column in self.amounts:
            self._check_signs(column, rows)

    def add_fault(self, rows: Flags, error: Callable[[Whole], InputError]) -> None:
        if (rows := rows & self.ledger.kept).any():
            self.faults.append(Fault(rows, error))

    def at(self, rows: Whole) -> str:
        return f"row {self.table.first_row + rows[0]} of {self.settings.data}"

    def _numbers(self, column: Wanted, place: int) -> Numbers:
        dashes = self.settings.blank == "zero" and (column.flag or column.option == "column")
        return read_numbers(self.table.columns[place], self.settings, flag=column.flag, dashes=dashes)

    def _witness(self) -> tuple[int, Numbers] | None:
        """Where rows are only counted, the last column of numbers shows which of them are totals."""
        for place, pattern in reversed(list(enumerate(self.table.patterns))):
            if (
                2 * np.count_nonzero(pattern.kinds == CellKind.NUMBER) > len(self.table)
                and place not in self.table.layout.positions
            ):
                return place, read_numbers(self.table.columns[place], self.settings)
        return None

    def _skip_totals(self, place: int, cells: Numbers, chosen: Flags | None, *, zeros: bool) -> None:
        table, ledger = self.table, self.ledger
        declared = table.flags([row for row in table.totals if not has_own_date(table, self.key, row)]) & ~self._vouched
        ledger.skip(_TOTAL, declared & ~cells.known)
        if zeros:
            cells.fill_with_zero(ledger.kept & (cells.state == State.EMPTY))
        usable = ledger.kept & cells.known
        # A total such as 1,302 may be the only cell whose decimal mark is open. Then the sum settles it.
        options = [self._find(place, values, usable, declared) for values in self._readings(cells, usable)]
        found = max(options, key=lambda each: len(each.totals) + len(each.statistics) + len(each.ambiguous) / 2)
        spared, totals, statistics = self._vouched, table.flags(found.totals), table.flags(found.statistics)
        ambiguities = {reason: table.flags(rows) for reason, rows in found.ambiguities.items()}
        if chosen is not None and not (chosen & usable & ~totals & ~statistics & ~table.flags(found.ambiguous)).any():
            spared = spared | chosen
        ledger.skip(_TOTAL, totals & ~spared)
        ledger.skip(_STATISTIC, statistics & ~spared)
        self._ask_about(place, {reason: rows & ~spared for reason, rows in ambiguities.items()})
        if found.grand_total is not None and not ((totals | statistics) & spared).any() and not found.ambiguous:
            self.notes.append(f"The data rows add up to the total in row {table.first_row + found.grand_total}.")
        if len(weak := np.flatnonzero(table.flags(found.coincidences) & ~spared)):
            self.notes.append(
                f"{listed('Some rows equal a sum or a mean of others', weak + table.first_row)}, perhaps by chance, "
                "and were used. If they are no observations, list them in `skip_rows`."
            )

    def _readings(self, cells: Numbers, usable: Flags) -> list[Floats]:
        """The column's values under each decimal mark that is still possible."""
        if not ((cells.point != cells.comma) & cells.known).any():
            return [cells.point]
        readings = {".": cells.point, ",": cells.comma}
        unread = {mark: np.count_nonzero(np.isnan(values) & usable) for mark, values in readings.items()}
        marks = stated_mark(self.settings) or [mark for mark in ".," if unread[mark] == min(unread.values())]
        if np.array_equal(cells.point[usable], cells.comma[usable]):
            marks = marks[:1]
        return [np.where(np.isnan(readings[mark]), np.fmax(cells.point, cells.comma), readings[mark]) for mark in marks]

    def _find(self, place: int, values: Floats, usable: Flags, declared: Flags) -> NonDataRows:
        table, is_finite = self.table, np.abs(values) <= LARGEST
        rows, left_out = np.flatnonzero(usable & is_finite), np.flatnonzero(~usable & is_finite & (values != 0))
        sums = None
        if len(left_out):
            sums = np.append(0, np.cumsum(values[left_out]))[np.searchsorted(left_out, np.append(rows, len(table)))]
        series = Series(values[rows], np.unique(np.searchsorted(rows, np.flatnonzero(~self.ledger.kept))), sums)
        return find_non_data(Figures(table, place, rows, series, self.key), declared[rows], self._vouched[rows])

    def _ask_about(self, place: int, ambiguities: dict[str, Flags]) -> None:
        """Ask about these rows, given by what is odd about them, unless the user has answered."""
        if ambiguities and self.settings.keep_rows != "all":
            answered = self._vouched | self.table.numbered(frozenset([self.settings.last_row or 0]))
            self.add_fault(
                np.any(list(ambiguities.values()), axis=0) & ~answered, partial(self._question, place, ambiguities)
            )

    def _question(self, place: int, ambiguities: dict[str, Flags], rows: Whole) -> InputError:
        table, numbers = self.table, (rows + self.table.first_row).tolist()
        why = next(reason for reason, which in ambiguities.items() if which[rows[0]])
        cause = f"{self.at(rows)} is ambiguous: {shown(table.columns[place][rows[0]])} may be no observation, as {why}"
        if len(rows) > 1:
            cause += f". Other rows are {listed('ambiguous too', rows[1:] + table.first_row)}"
        some = str(numbers) if len(rows) <= 10 * ROWS_SHOWN else f"{str(numbers[:ROWS_SHOWN])[:-1]}, ...]"
        is_end = len(rows) == int(self.ledger.kept[rows[0] :].sum())
        leave = f"skip_rows = {some}" + f" (or last_row = {numbers[0] - 1})" * is_end
        keep, them = some if len(rows) <= ROWS_SHOWN else '"all"', "them" if len(rows) > 1 else "it"
        advice = f"Set {leave} to leave {them} out, or keep_rows = {keep} to use {them}"
        return self.settings.error("skip_rows", f"{cause}. {advice}")

    def shift(self, rows: Whole) -> InputError:
        return self.settings.error("data", f"{self.at(rows)} {describe_shift(self.table, int(rows[0]))}")

    def _amounts(self, column: Wanted, place: int, cells: Numbers) -> Amounts:
        table, settings, kept = self.table, self.settings, self.ledger.kept
        name = table.layout.name(place)
        self.add_fault(table.flags(table.uncalculated.get(place, ())), self.uncalculated)
        self.add_fault(cells.state == State.TEXT, partial(self._not_a_number, column, place))
        if column.flag:
            blank, noes = kept & (cells.state == State.EMPTY), np.count_nonzero(kept & (cells.point == 0))
            if settings.blank == "zero" or blank.sum() >= noes:  # Only the stock-outs are marked.
                cells.fill_with_zero(blank)
                if noes and blank.any() and settings.blank != "zero":
                    self.notes.append(f"In {shown(name)}, the {blank.sum():,} empty cells were taken to mean no.")
        sound = kept & cells.known
        for fault in self.faults:
            sound &= ~fault.rows
        values = settle_decimal_mark(table, column, place, cells, sound, settings, self.notes)
        cells.state[np.isin(values, missing_values(settings))] = State.MISSING
        values = np.where(cells.known, values, np.nan)
        size = np.abs(values)
        is_allowed = (values == 1) if column.flag else (size >= SMALLEST) & (size <= LARGEST)
        rule = "a stock-out is marked 1 or 0" if column.flag else f"sizes must lie in [{SMALLEST}, {LARGEST}]"

        def out_of_range(rows: Whole) -> InputError:
            cell = f"row {table.first_row + rows[0]} has {values[rows[0]]:g} in column {shown(name)}"
            return settings.error(column.option, f"{cell} of {settings.data}, but {rule}")

        self.add_fault(cells.known & (values != 0) & ~is_allowed, out_of_range)
        if len(long := np.flatnonzero(sound & (cells.state == State.LONG))):
            self.notes.append(
                f"In {shown(name)}, cells of more than 15 digits ({len(long):,}, the first in row "
                f"{table.first_row + long[0]}) stand for the shortest decimal that gives the same 64-bit float."
            )
        return Amounts(column, place, name, cells, values)

    def uncalculated(self, rows: Whole) -> InputError:
        cause = f"{self.at(rows)} holds a formula that was never calculated, so it has no saved value"
        return self.settings.error("data", f"{cause}. Open the file in a spreadsheet, recalculate it and save it")

    def _not_a_number(self, column: Wanted, place: int, rows: Whole) -> InputError:
        text = self.table.columns[place][rows[0]]
        cause = f"{self.at(rows)} has {shown(text)} in column {shown(self.table.layout.name(place))}"
        others = f" (nor are {len(rows) - 1:,} more cells)" * (len(rows) > 1)
        if is_dash(text):
            zero = 'Set blank = "zero"' if column.flag or column.option == "column" else "Write 0"
            problem = f"is ambiguous: a dash may be zero or no value. {zero}, or set missing = [{shown(text.strip())}]"
        elif column.flag:
            problem = f"is not a yes or a no{others}. Write 1 or 0"
        else:
            problem = f"is not a number{others}. Correct it, or list it in `missing`, or the row in `skip_rows`"
        return self.settings.error(column.option, f"{cause}, which {problem}")

    def _check_signs(self, column: Amounts, rows: Whole) -> None:
        """A column keeps to one currency, and to one unit. Zero needs no unit, and one may have the singular."""
        for noun, signs in (("currencies", column.cells.currency), ("units", column.cells.unit)):
            if len(signs.texts) == 1:
                continue
            rows = rows[~np.isnan(column.values[rows])]
            counted = rows[signs.codes[rows] > 0 if noun == "currencies" else column.values[rows] != 0]
            found = {}
            for code, first in zip(*np.unique(signs.codes[counted], return_index=True), strict=True):
                is_singular = noun == "units" and (abs(column.values[counted[signs.codes[counted] == code]]) == 1).all()
                found[signs.texts[code]] = self.table.first_row + counted[first], is_singular
            names = [name for name in found if not (found[name][1] and any(_is_plural(other, name) for other in found))]
            if len(names) > 1:
                listing = " and ".join(f"{name or 'none'} (row {found[name][0]})" for name in names[:5])
                cause = f"column {shown(column.name)} of {self.settings.data} mixes the {noun} {listing}"
                raise self.settings.error(column.wanted.option, f"{cause}; convert them to one")


def _is_plural(word: str, singular: str) -> bool:
    stem = singular[: max(len(singular) - 2, 2)]
    return word != singular and len(stem) > 1 and len(word) > 2 and word.startswith(stem)
