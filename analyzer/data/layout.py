"""Find the header and the wanted columns among the first rows of a table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise, takewhile
from typing import TypeAlias

from analyzer.data.cells import State, folded, is_number, read_cell, shown
from analyzer.data.options import Settings, suggestion
from analyzer.data.patterns import CellKind, kind_of

HEAD_ROWS = 200
Row: TypeAlias = Sequence[object]


@dataclass(frozen=True)
class Wanted:
    """A column to read, and the option that named it. With no name, the table must have just one column.

    A `flag` holds yes or no. A `label` holds no amounts, but dates or names by which rows are chosen and grouped.
    """

    name: str | None
    option: str = "column"
    flag: bool = False
    label: bool = False


@dataclass(frozen=True)
class Layout:
    """`header_row` counts from 1, and is 0 if there is no header. `positions` count from 0."""

    header_row: int
    header: tuple[str, ...]
    positions: tuple[int, ...]
    notes: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        return len(self.header)

    def name(self, place: int) -> str:
        return self.header[place].strip() or f"column {place + 1}"


def filled(row: Row) -> int:
    return sum(bool(str(cell).strip()) for cell in row)


def head_length(settings: Settings) -> int:
    return HEAD_ROWS + (settings.header_row or 0)


def _places(row: Row, name: str) -> list[int]:
    exact = [place for place, cell in enumerate(row) if str(cell).strip() == name.strip()]
    sought = _folded(name)
    return exact or [place for place, cell in enumerate(row) if sought and _folded(str(cell)) == sought]


_folded = lru_cache(4096)(folded)


def _has_figures(row: Row) -> bool:
    return any(map(is_number, row))


def named_header(head: Sequence[Row], name: str | None, settings: Settings) -> int | None:
    """The row, from 1, that has `name` as a column name. A title or a remark may repeat it, so the fullest wins."""
    if name is None or settings.header_row == 0:
        return None
    if settings.header_row:
        rows = [settings.header_row][: len(head) >= settings.header_row]
    elif is_number(name):
        rows = [likely_header(head, name)]  # Further down, a match would be an observation.
    else:
        rows = list(range(1, len(head) + 1))
    matches = [number for number in rows if number and _places(head[number - 1], name)]
    if not settings.header_row:
        matches = [number for number in matches if not _is_title(head, number)]
    if not matches:
        return None
    first = _places(head[matches[0] - 1], name)[0]
    start = next((n for n in range(matches[0], len(head)) if _has_figures(head[n][first : first + 1])), len(head))
    usual = max(map(filled, head))
    if 2 * filled(head[matches[0] - 1]) > usual:
        # A full header with figures below it is the header; what repeats it later starts another table.
        matches = [number for number in matches if number <= start]
    return max(matches, key=lambda number: (filled(head[number - 1]), -number))


def _is_title(head: Sequence[Row], number: int) -> bool:
    """A lone cell above a fuller row of names."""
    above_figures = takewhile(lambda row: not _has_figures(row), head[number:])
    return filled(head[number - 1]) == 1 and any(filled(row) > 1 for row in above_figures)


def likely_header(head: Sequence[Row], name: str | None = None) -> int:
    """The first row about as full as the rows below it, from 1; 0 if that row is no header.

    A row with figures is a header only if it has words where the rows below have dates or numbers, or if it holds a
    word and the numeric `name`, and that cannot be a position.
    """
    counts = [filled(row) for row in head]
    sizes = sorted(filter(None, counts))
    if not sizes:
        return 0
    usual = sizes[len(sizes) // 2]
    number = next(n for n, count in enumerate(counts) if count >= max(usual - 1, min(usual, 2)))
    if usual == 1:  # A title is as full as the header: take the last text above the figures.
        start = next((n for n, row in enumerate(head) if _has_figures(row)), number + 1)
        return max((n + 1 for n in range(start) if counts[n]), default=0)
    number = _below_titles(head, number)
    row, below = head[number], [row for row in head[number + 1 : number + 6] if filled(row)]
    words = [
        place for place, cell in enumerate(row) if kind_of(cell) is CellKind.WORDS or not (place or filled([cell]))
    ]
    titled = any(_are_figures_or_dates([other[place] for other in below if place < len(other)]) for place in words)
    named = name and words and _places(row, name) and not _is_position(name, len(row))
    return number + 1 if not _has_figures(row) or titled or named else 0


def _are_figures_or_dates(cells: Sequence[object]) -> bool:
    return len(cells) > 1 and all(kind_of(cell) >= CellKind.NUMBER for cell in cells)


def _is_position(name: str, width: int) -> bool:
    return name.isdecimal() and 1 <= float(name) <= width


def _below_titles(head: Sequence[Row], index: int) -> int:
    """Commas can make a title or a comment look like a header. It is none if a fuller row of names follows it."""
    names = [n for n in takewhile(lambda n: not _has_figures(head[n]), range(index, len(head))) if filled(head[n])]
    if not names or names[-1] == len(head) - 1:
        return index
    plain = [n for n in names if not str(head[n][0]).lstrip().startswith("# ")] or names[-1:]
    return max(plain, key=lambda n: (sum(read_cell(cell).state is State.TEXT for cell in head[n]), -n))


def find_header(head: Sequence[Row], name: str | None, settings: Settings) -> int:
    """The header's row, from 1, or 0 if there is none. `name` is that of one of its columns."""
    if not any(map(filled, head)):
        raise settings.error("data", f"{settings.data} is empty")
    number = settings.header_row
    if number is None:
        number = named_header(head, name, settings) or likely_header(head)
        if not number:
            _refuse_numbered_header(head, name, settings)
    if number > len(head):
        raise settings.error("header_row", f"is {number}, but {settings.data} has only {len(head)} rows")
    return number


def _refuse_numbered_header(head: Sequence[Row], name: str | None, settings: Settings) -> None:
    """Stores 1, 2, 3 over their sales look like a first row of sales."""
    number, row = next((number, row) for number, row in enumerate(head, 1) if filled(row))
    figures = sorted(read_cell(cell).point for cell in row if is_number(cell))
    is_run = len(figures) > 1 and figures[0] >= 1 and all(b - a == 1 for a, b in pairwise(figures))
    if is_run and (len(figures) > 3 or figures[0] > 99 or (name and _places(row, name))):
        cause = f"row {number} of {settings.data} is ambiguous: its numbers may be the names of the columns"
        raise settings.error("header_row", f"{cause}. Set header_row = {number} if so, and header_row = 0 if not")


def find_layout(
    head: Sequence[Row], number: int, wanted: Sequence[Wanted], settings: Settings, hint: str = ""
) -> Layout:
    """Where the `wanted` columns are, under the header in row `number`. `hint` ends the message if one is not there."""
    if number:
        header = tuple(map(str, head[number - 1]))
    else:
        widths = sorted(len(row) for row in head if filled(row))
        header = ("",) * widths[len(widths) // 2]
    if number > 1 and filled(above := head[number - 2]) > 1 and len(above) == len(header):
        header = tuple(name if name.strip() else str(upper) for name, upper in zip(header, above, strict=True))
    positions, notes = tuple(_position(header, column, settings, hint) for column in wanted), []
    for index, (column, place) in enumerate(zip(wanted, positions, strict=True)):
        first = wanted[positions.index(place)]
        if place in positions[:index] and not (column.label and first.label) and column.option != "where":
            raise settings.error(column.option, f"names the same column as `{first.option}`")
        if column.name and _places(header, column.name):
            _refuse_spanning_name(head[number:], header, place, column, settings)
            if _is_position(column.name, len(header)) and int(column.name) != place + 1:
                notes.append(f"{column.name!r} was taken as the name of column {place + 1}, and not as a position.")
    if any(map(filled, head[: max(number - 1, 0)])):
        notes.append(f"The header is row {number}; what stands above it was not read.")
    return Layout(number, header, positions, tuple(notes))


def _refuse_spanning_name(
    below: Sequence[Row], header: tuple[str, ...], place: int, column: Wanted, settings: Settings
) -> None:
    """A merged header is saved as a name and then empty cells, with the names of its parts in the next row."""
    if len(below) < 2 or min(len(header), len(below[0]), len(below[1])) < place + 2 or header[place + 1].strip():
        return
    parts = below[0][place : place + 2]
    if all(kind_of(part) not in (CellKind.EMPTY, CellKind.NUMBER) for part in parts) and is_number(below[1][place + 1]):
        raise settings.error(
            column.option,
            f"{column.name!r} is ambiguous: in {settings.data} it is a merged header over {shown(parts[0])} and "
            f"{shown(parts[1])}. Name one of those, or give the position, as {column.option} = {place + 1}",
        )


def _position(header: tuple[str, ...], column: Wanted, settings: Settings, hint: str) -> int:
    names = [name.strip() for name in header if name.strip()]
    listing = "Its columns are " + ", ".join(map(shown, names[:100])) + ", ..." * (len(names) > 100)
    if not names:
        listing = f"No header was found: give the column's position (1 to {len(header)}), or set `header_row`"
    if column.name is None:
        if len(header) == 1:
            return 0
        raise settings.error(column.option, f"is needed to choose a column of {settings.data}. {listing}")
    places = _places(header, column.name)
    if len(places) > 1:
        found = " and ".join(str(place + 1) for place in places)
        cause = f"{column.name!r} is ambiguous: columns {found} of {settings.data} have that name"
        raise settings.error(column.option, f"{cause}. Give the position instead, as {column.option} = {places[0] + 1}")
    if places:
        return places[0]
    if _is_position(column.name, len(header)):
        return int(column.name) - 1
    cause = f"{settings.data} has no column {column.name!r}.{suggestion(column.name, names)} {listing}"
    raise settings.error(column.option, cause + hint)
