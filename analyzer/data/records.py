"""Sort the rows of a table: data, skipped for a stated reason, or faulty. A fault matters only if its row is wanted."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from analyzer.data.arrays import Flags, Floats, Whole
from analyzer.data.cells import LARGEST, SMALLEST, State, folded, is_dash, is_number, read_cell, shown
from analyzer.data.column import DIGITS_AS_ONES
from analyzer.data.decimal_mark import settle_decimal_mark, stated_mark
from analyzer.data.layout import Wanted, filled
from analyzer.data.non_data import Findings, Key, find_key, find_non_data
from analyzer.data.numbers import Numbers, missing_values, read_numbers
from analyzer.data.options import Settings
from analyzer.data.patterns import Kind
from analyzer.data.result import ROWS_SHOWN
from analyzer.data.table import Ledger, Table, listed
from analyzer.data.totals import Series
from analyzer.errors import InputError

TOTAL = "a total"
_COMMENT = re.compile(r"\s*#(?: .*|.*[^!?#])?", re.DOTALL)  # Not an error value such as #DIV/0!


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
        self, table: Table, wanted: Sequence[tuple[Wanted, int]], settings: Settings, chosen: Flags | None = None
    ) -> None:
        self.table, self.settings, self.ledger = table, settings, Ledger(table)
        self.notes: list[str] = []
        self.faults: list[Fault] = []
        self.key: Key | None = None
        columns = [self._numbers(column, place) for column, place in wanted]
        counted = bool(wanted) and wanted[0][0].option == "column"
        main = wanted[0][1] if counted else self._witness()
        cells = columns[0] if counted else None if main is None else read_numbers(table.columns[main], settings)
        self._skip_by_options(cells)
        self._skip_text(main, cells, is_wanted=counted)
        if main is not None and cells is not None:
            self._skip_totals(main, cells, chosen, zeros=counted and settings.blank == "zero")
            self._check_widths(main, cells)
        self.amounts = [self._amounts(*pair, cells) for pair, cells in zip(wanted, columns, strict=True)]

    def check(self, rows: Whole) -> None:
        """Raise InputError if one of these data rows is faulty."""
        for fault in self.faults:
            if len(found := rows[fault.rows[rows]]):
                raise fault.error(found)
        for column in self.amounts:
            self._check_signs(column, rows[~np.isnan(column.values[rows])])

    def add_fault(self, rows: Flags, error: Callable[[Whole], InputError]) -> None:
        if (rows := rows & self.ledger.kept).any():
            self.faults.append(Fault(rows, error))

    def at(self, rows: Whole) -> str:
        return f"row {self.table.first_row + rows[0]} of {self.settings.data}"

    def _numbers(self, column: Wanted, place: int) -> Numbers:
        dashes = self.settings.blank == "zero" and (column.flag or column.option == "column")
        return read_numbers(self.table.columns[place], self.settings, flag=column.flag, dashes=dashes)

    def _witness(self) -> int | None:
        """Where rows are only counted, the last column of numbers shows which of them are totals."""
        shares = [np.mean(pattern.kinds == Kind.NUMBER) if len(self.table) else 0 for pattern in self.table.patterns]
        return max((place for place, share in enumerate(shares) if share > 0.5), default=None)

    def _skip_by_options(self, cells: Numbers | None) -> None:
        table, settings = self.table, self.settings
        self._left_out = table.numbered(settings.skip_rows)
        self.ledger.skip("listed in skip_rows", self._left_out)
        if settings.last_row:
            self.ledger.skip("below last_row", np.arange(len(table)) > settings.last_row - table.first_row)
        keep = settings.keep_rows
        self._vouched = np.ones(len(table), bool) if keep == "all" else table.numbered(keep)
        self._unsaved = table.flags([row for rows in table.uncalculated.values() for row in rows])
        blank = ~self._unsaved & ~table.flags(list(table.overflow))
        for column in sorted(table.columns, key=lambda column: -len(column.data)):
            maybe = blank & (column.lengths > 0)
            firsts = np.frombuffer(column.data, np.uint8)[column.offsets[:-1][maybe]]
            blank[np.flatnonzero(maybe)[(firsts > 32) & (firsts != 0xC2)]] = False
        blank[blank] = (
            [not filled(table.row(index)) for index in np.flatnonzero(blank).tolist()] if blank.sum() < 10**5 else True
        )
        self.ledger.skip("blank", blank)

    def _skip_text(self, place: int | None, cells: Numbers | None, *, is_wanted: bool) -> None:
        """Comments, the header again, and the rows with no figure that do not fit the table."""
        table, ledger = self.table, self.ledger
        known = cells.known if cells else np.ones(len(table), bool)
        self._skip_header_again(table.layout.positions[0])
        self.key = key = find_key(table, place, ledger.kept & known)
        self._skip_comments(known)
        body, bare = ledger.kept & known, ledger.kept & ~known & ~self._unsaved & ~self._vouched
        if cells is None or not is_wanted:
            bare |= ledger.kept & ~self._vouched & (cells is None) & (key.broken if key else False)
            bare &= key.broken if key else False
            body = ledger.kept & ~bare
        if not bare.any() or not body.any():
            return
        indices = np.arange(len(table))
        first, last = np.flatnonzero(body)[[0, -1]]
        above, below = bare & (indices < first), bare & (indices > last)
        unfit = np.zeros(len(table), bool)
        if key:
            shapes = table.patterns[key.place].shapes.codes
            is_optional = (key.broken & body).sum() > body.sum() / 2
            unfit = key.broken & (not is_optional) & (cells is not None or (above | below))
            unfit |= (above | below) & ~np.isin(shapes, shapes[body]) & (not key.is_date)
        if cells is not None and place is not None and is_wanted:
            words = table.patterns[place].kinds == Kind.WORDS
            is_text, gap = cells.state == State.TEXT, np.cumsum(~ledger.kept & (indices > last)) > 0
            if len(table.columns) == 1:  # There, a lone word next to the figures may be a mistyped one.
                masks = table.columns[0].masks
                unfit = above & masks.where([mask.strip()[:1] in tuple("([") for mask in masks.texts])
                unfit |= below & is_text & masks.where([_is_remark(mask) for mask in masks.texts])
            elif key is None or not key.is_date:
                has_figures = np.any([pattern.kinds == Kind.NUMBER for pattern in table.patterns], axis=0)
                is_remark = table.patterns[place].shapes.where(
                    [" " in shape for shape in table.patterns[place].shapes.texts]
                )
                unfit |= (above | below) & is_text & ~has_figures & (words | is_remark)
            if key is None or not key.is_date:
                unfit |= below & gap & (cells.state != State.MISSING)
            unfit &= ~((cells.state == State.MISSING) & ~below)
        ledger.skip("text under the header, such as units", above & unfit)
        ledger.skip("text or a summary below the table", below & unfit)
        ledger.skip("a heading or a remark", bare & unfit)

    def _skip_header_again(self, place: int) -> None:
        table, header = self.table, list(map(folded, self.table.layout.header))
        column, mask = table.columns[place], header[place].encode().translate(DIGITS_AS_ONES).decode()
        if header[place]:
            cells, sought = (column.distinct, header[place]) if is_number(mask) else (column.masks, mask)
            found = np.flatnonzero(cells.where([folded(text) == sought for text in cells.texts]))
            again = [index for index in found.tolist() if list(map(folded, table.row(index))) == header]
            self.ledger.skip("the header again", table.flags(again))

    def _skip_comments(self, known: Flags) -> None:
        table, first = self.table, self.table.columns[0]
        if b"#" in first.data:
            # '#1042' is an order's number, unless the other rows start with a date.
            is_dated = self.key is not None and self.key.is_date and self.key.place == 0
            marked = [
                bool(_COMMENT.fullmatch(mask))
                and read_cell(mask).state is State.TEXT
                and (is_dated or "#1" not in mask[:2])
                for mask in first.masks.texts
            ]
            comments = first.masks.where(marked) & ~self._vouched
            if (comments & known).sum() > max(2, len(table) // 3):  # So many are a category, and no remark.
                comments &= ~known
            self.ledger.skip("a comment", comments)

    def _skip_totals(self, place: int, cells: Numbers, chosen: Flags | None, *, zeros: bool) -> None:
        table, ledger, settings = self.table, self.ledger, self.settings
        declared = table.flags(table.totals) & ~self._vouched
        ledger.skip(TOTAL, declared & ~cells.known)
        if zeros:
            cells.fill_with_zero(ledger.kept & (cells.state == State.EMPTY))
        usable = ledger.kept & cells.known
        readings = {".": cells.point, ",": cells.comma}
        unread = {mark: np.count_nonzero(np.isnan(values) & usable) for mark, values in readings.items()}
        marks = (
            [stated]
            if (stated := stated_mark(settings))
            else [mark for mark in ".," if unread[mark] == min(unread.values())]
        )
        if len(marks) > 1 and np.array_equal(cells.point[usable], cells.comma[usable]):
            del marks[1]
        # A total such as 1,302 may be the only cell whose decimal mark is open. Then the sum settles it.
        options = [
            self._find(
                place,
                np.where(np.isnan(readings[mark]), np.fmax(cells.point, cells.comma), readings[mark]),
                usable,
                declared,
            )
            for mark in marks
        ]
        found = max(
            options, key=lambda each: len(each.totals) + len(each.statistics) + sum(map(len, each.doubts.values())) / 2
        )
        spared = self._vouched
        if (
            chosen is not None
            and not (
                chosen & usable & ~table.flags(np.concatenate([found.totals, found.statistics, *found.doubts.values()]))
            ).any()
        ):
            spared = spared | chosen
        ledger.skip(TOTAL, table.flags(found.totals) & ~spared)
        ledger.skip("a summary of other rows, such as a mean or a count", table.flags(found.statistics) & ~spared)
        spared = spared | table.numbered(frozenset([settings.last_row or 0]))
        doubtful = table.flags(np.concatenate([found.totals[:0], *found.doubts.values()])) & ~spared
        self.add_fault(doubtful, partial(self._doubt, place, found.doubts))
        if found.grand_total is not None and not spared[found.grand_total] and not doubtful.any():
            self.notes.append(f"The data rows add up to the total in row {table.first_row + found.grand_total}.")
        if found.echo is not None and not spared[found.echo]:
            self.notes.append(
                f"Row {table.first_row + found.echo} equals the sum or the mean of the rows above, perhaps by chance, "
                "and was used. If it is no observation, list it in `skip_rows`."
            )

    def _find(self, place: int, values: Floats, usable: Flags, declared: Flags) -> Findings:
        table = self.table
        rows = np.flatnonzero(usable & (np.abs(values) <= LARGEST))
        breaks = np.flatnonzero(~self.ledger.kept | (self.key.broken & ~usable if self.key else False))
        left_out = np.flatnonzero(~usable & (np.abs(values) <= LARGEST) & (values != 0))
        sums = None
        if len(left_out):
            sums = np.append(0, np.cumsum(values[left_out]))[np.searchsorted(left_out, np.append(rows, len(table)))]
        series = Series(values[rows], np.unique(np.searchsorted(rows, breaks)), sums)
        return find_non_data(table, place, rows, series, self.key, declared[rows])

    def _doubt(self, place: int, doubts: dict[str, Whole], rows: Whole) -> InputError:
        table, numbers = self.table, (rows + self.table.first_row).tolist()
        why = next(reason for reason, which in doubts.items() if rows[0] in which)
        cause = (
            f"{self.at(rows)} is ambiguous: its {shown(table.columns[place][rows[0]])} may be no observation, as {why}"
        )
        if len(rows) > 1:
            cause += f". Other rows are {listed('in doubt too', rows[1:] + table.first_row)}"
        some = str(numbers) if len(rows) <= 10 * ROWS_SHOWN else f"{str(numbers[:ROWS_SHOWN])[:-1]}, ...]"
        is_end = len(rows) == int(self.ledger.kept[rows[0] :].sum())
        leave = f"skip_rows = {some}" + f" (or last_row = {numbers[0] - 1})" * is_end
        keep = some if len(rows) <= ROWS_SHOWN else '"all"'
        advice = f"Set {leave} to leave {'them' if len(rows) > 1 else 'it'} out, or keep_rows = {keep} for data"
        return self.settings.error("skip_rows", f"{cause}. {advice}")

    def _check_widths(self, place: int, cells: Numbers) -> None:
        """An unquoted delimiter moves the cells after it one column to the right."""
        table, width = self.table, self.table.layout.width
        if table.widths is None or not (body := self.ledger.kept & cells.known).any():
            return
        # Cells beyond an empty one are a box beside the table.
        shifted = table.flags([index for index, more in table.overflow.items() if more[0].strip()])
        wider = table.widths > np.bincount(table.widths[body]).argmax()
        if table.delimiter == ",":
            shifted |= body & self._split_numbers(place, cells, body, wider)
        self.add_fault(shifted, partial(self._too_wide, place))
        named = max((other + 1 for other, name in enumerate(table.layout.header) if name.strip()), default=0)
        if len(short := np.flatnonzero(body & (table.widths < min(named, width)))):
            rows = listed("fewer cells than the header", short + table.first_row)
            self.notes.append(f"Some rows have {rows}; the cells that they lack were taken to be the last ones.")

    def _split_numbers(self, place: int, cells: Numbers, body: Flags, wider: Flags) -> Flags:
        """The rows in which a number such as 1,250 seems to lie in two cells, at `place` or before it."""
        table = self.table
        split = np.zeros(len(table), bool)
        for other in range(0 if wider.any() else place, min(place + 1, len(table.columns) - 1)):
            left, right = table.columns[other].masks, table.columns[other + 1].masks
            starts = left.where([bool(re.fullmatch(r"\D{0,4}1{1,3}", mask)) for mask in left.texts])
            groups = starts & right.where([bool(re.fullmatch(r"111(\.1+)?", mask)) for mask in right.texts])
            numeric = table.patterns[other + 1].kinds == Kind.NUMBER
            split |= wider & (groups | (starts & numeric & (not (numeric & ~wider).any())))
            rest = body & ~groups
            if other == place and rest.any() and not (numeric & rest).any():
                is_unnamed = not table.layout.header[other + 1].strip()
                has_text = (table.patterns[other + 1].kinds[rest] != Kind.EMPTY).any()
                split |= groups & (is_unnamed or has_text or cells.point < np.fmin.reduce(cells.point[rest]))
        return split & ~self._vouched

    def _too_wide(self, place: int, rows: Whole) -> InputError:
        table, index = self.table, int(rows[0])
        assert table.widths is not None
        cells = [*table.row(index), *table.overflow.get(index, ())][: table.widths[index]]
        size = f"has {len(cells)} cells where the table has {table.layout.width}"
        if len(cells) <= table.layout.width:
            size = "seems to have a number split at its comma"
        return self.settings.error(
            "data",
            f"{self.at(rows)} {size}, so its columns are ambiguous: {shown((table.delimiter or '').join(cells))}. "
            "Quote any cell that holds the delimiter (a number with a comma, say), or set `delimiter`, `header_row`, "
            "`skip_rows` or `keep_rows`",
        )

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
        if markers := missing_values(settings):
            cells.state[np.isin(values, markers)] = State.MISSING
        values = np.where(cells.known, values, np.nan)
        size = np.abs(values)
        wrong = (
            cells.known & (values != 0) & ((values != 1) if column.flag else ~((size >= SMALLEST) & (size <= LARGEST)))
        )
        allowed = "a stock-out is marked 1 or 0" if column.flag else f"sizes must lie in [{SMALLEST}, {LARGEST}]"
        where = f"in column {shown(name)} of {settings.data}, but {allowed}"
        self.add_fault(
            wrong,
            lambda rows: settings.error(
                column.option, f"row {table.first_row + rows[0]} has {values[rows[0]]:g} {where}"
            ),
        )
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
            counted = rows[signs.codes[rows] > 0 if noun == "currencies" else column.values[rows] != 0]
            found = {}
            for code, first in zip(*np.unique(signs.codes[counted], return_index=True), strict=True):
                is_singular = (
                    noun == "units" and (np.abs(column.values[counted[signs.codes[counted] == code]]) == 1).all()
                )
                found[signs.texts[code]] = self.table.first_row + counted[first], is_singular
            names = [name for name in found if not (found[name][1] and any(_is_plural(other, name) for other in found))]
            if len(names) > 1:
                listing = " and ".join(f"{name or 'none'} (row {found[name][0]})" for name in names[:5])
                cause = f"column {shown(column.name)} of {self.settings.data} mixes the {noun} {listing}"
                raise self.settings.error(column.wanted.option, f"{cause}; convert them to one")


def _is_plural(word: str, singular: str) -> bool:
    return (
        word != singular
        and len(singular) > 1
        and len(word) > 2
        and word.startswith(singular[: max(len(singular) - 2, 2)])
    )


def _is_remark(text: str) -> bool:
    return not text.strip().isalnum() and not is_dash(text)
