"""Find the header and the wanted columns among the first rows of a table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import takewhile
from typing import Any, TypeAlias

from analyzer.model.data.cells import State, folded, is_number, read_cell, shown
from analyzer.model.data.options import Settings, suggestion

HEAD_ROWS = 200
Row: TypeAlias = Sequence[Any]


@dataclass(frozen=True)
class Wanted:
    """A column to read, and the option that named it. With no name, the table must have just one column."""

    name: str | None
    option: str = "column"
    flag: bool = False


@dataclass(frozen=True)
class Layout:
    """`header_row` counts from 1, and is 0 if there is no header. `positions` count from 0."""

    header_row: int
    header: tuple[str, ...]
    positions: tuple[int, ...]

    @property
    def width(self) -> int:
        return len(self.header)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.header[place].strip() or f"column {place + 1}" for place in self.positions)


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
        rows = [likely_header(head, years=True)]  # Further down, a match would be an observation.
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


def likely_header(head: Sequence[Row], *, years: bool = False) -> int:
    """The first row about as full as the rows below it, from 1; 0 if that row holds figures and so is no header."""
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
    figures = [read_cell(cell).point for cell in head[number] if is_number(cell)]
    words = any(read_cell(cell).state is State.TEXT and str(cell).strip()[:1].isalpha() for cell in head[number])
    return number + 1 if not figures or (years and words and min(figures) >= 1000) else 0


def _below_titles(head: Sequence[Row], index: int) -> int:
    """Commas can make a title or a comment look like a header. It is none if a fuller row of names follows it."""
    names = [n for n in takewhile(lambda n: not _has_figures(head[n]), range(index, len(head))) if filled(head[n])]
    if not names or names[-1] == len(head) - 1:
        return index
    plain = [n for n in names if not str(head[n][0]).lstrip().startswith("# ")] or names[-1:]
    return max(plain, key=lambda n: (sum(read_cell(cell).state is State.TEXT for cell in head[n]), -n))


def find_layout(head: Sequence[Row], wanted: Sequence[Wanted], settings: Settings, hint: str = "") -> Layout:
    """Where the `wanted` columns are. `hint` is added to the message if one is not there."""
    if not any(map(filled, head)):
        raise settings.error("data", f"{settings.data} is empty")
    number = settings.header_row
    if number is None:
        number = named_header(head, wanted[0].name, settings) or likely_header(head)
    if number > len(head):
        raise settings.error("header_row", f"is {number}, but {settings.data} has only {len(head)} rows")
    if number:
        header = tuple(map(str, head[number - 1]))
    else:
        widths = sorted(len(row) for row in head if filled(row))
        header = ("",) * widths[len(widths) // 2]
    positions = tuple(_position(header, column, settings, hint) for column in wanted)
    for index, place in enumerate(positions):
        if place in positions[:index]:
            other = wanted[positions.index(place)].option
            raise settings.error(wanted[index].option, f"names the same column as `{other}`")
    return Layout(number, header, positions)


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
    if column.name.isdecimal() and 1 <= float(column.name) <= len(header):
        return int(column.name) - 1
    cause = f"{settings.data} has no column {column.name!r}.{suggestion(column.name, names)} {listing}"
    raise settings.error(column.option, cause + hint)
