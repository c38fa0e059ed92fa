"""The keys of a data table, and their validation."""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from enum import StrEnum
from fractions import Fraction
from typing import Literal

from analyzer.errors import InputError
from analyzer.laws.families import FITTED
from analyzer.spelling import nearest

MAX_BINS = 2000
FITS = ("empirical", "histogram", "kde", "best", *FITTED)
_MARKS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " ", "pipe": "|", "point": "."}
_MARKS |= {"dot": ".", "period": ".", "apostrophe": "'", "none": ""}


class Stockout(StrEnum):
    """What a stock-out says of demand, given the sales."""

    MORE = "more"
    AT_LEAST = "at_least"


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of `known`, or nothing."""
    match = nearest(word, known)
    return f" Did you mean {match!r}?" if match else ""


def _path(value: object) -> str:
    if not isinstance(value, str | os.PathLike) or not str(value).strip() or "\0" in str(value):
        raise ValueError("must be the path of a file")
    return os.fspath(value)


def _name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise ValueError("must be a name, or a position counted from 1")
    return str(value)


def _choice(known: tuple[str, ...]) -> Callable[[object], str]:
    def read(value: object) -> str:
        plain = "".join(filter(str.isalnum, str(value).lower()))
        for name in known:
            if plain == name.replace("_", ""):
                return name
        raise ValueError(f"{value!r} is unknown.{suggestion(str(value), known)} The choices are {', '.join(known)}")

    return read


def _whole(low: int, high: int = 10**12) -> Callable[[object], int]:
    def read(value: object) -> int:
        text = str(value).strip()
        if not (text.isdecimal() and len(text) < 20 and low <= int(text) <= high):
            raise ValueError(f"must be a whole number from {low} to {high:,}, not {value!r}")
        return int(text)

    return read


def _positive(value: object) -> float:
    try:
        number = float(Fraction(str(value)) if "/" in str(value) else str(value))
    except (ValueError, TypeError, ArithmeticError):
        number = 0.0
    if not 1e-100 < number < 1e100:
        raise ValueError(f"must be a positive number, not {value!r}")
    return number


def _encoding(value: object) -> str:
    try:
        io.TextIOWrapper(io.BytesIO(), value if isinstance(value, str) else "")
    except (LookupError, ValueError):
        raise ValueError(f"{value!r} is not a text encoding; try utf-8, utf-16, cp1252 or shift_jis") from None
    return str(value)


def _mark(allowed: str, *, or_none: bool = False) -> Callable[[object], str]:
    def read(value: object) -> str:
        mark = _MARKS.get(str(value).lower(), str(value))
        if mark not in (*allowed, *[""] * or_none):
            raise ValueError(f"must be one of {', '.join(map(repr, [*allowed, *['none'] * or_none]))}, not {value!r}")
        return mark

    return read


def _words(value: object) -> tuple[str, ...]:
    items = value if isinstance(value, list | tuple) else str(value).split(",")
    return tuple(str(item).strip().casefold() for item in items)


def _rows(value: object) -> frozenset[int]:
    return frozenset(map(_whole(1), _words(value)))


def _rows_or_all(value: object) -> frozenset[int] | Literal["all"]:
    return "all" if _words(value) == ("all",) else _rows(value)


def _column(value: object) -> str:
    if isinstance(value, list | tuple) and len(value) > 1:
        raise ValueError("names several columns, which only `analyze` and `analyzer.catalogue` take")
    return _name(value[0] if isinstance(value, list | tuple) and value else value)


def _conditions(value: object) -> tuple[tuple[str, tuple[str, ...]], ...]:
    if not isinstance(value, Mapping):
        raise ValueError('must give a value or a list of values for each column, as { sku = "A" }')
    lists = {_name(name): item if isinstance(item, list | tuple) else [item] for name, item in value.items()}
    for name, items in lists.items():
        if not items or not all(isinstance(item, str | int | float) for item in items):
            raise ValueError(f"{name!r} needs a value, or a list of values")
    return tuple((name, tuple(map(str, items))) for name, items in lists.items())


def _option(read: Callable[[object], object], metavar: str, text: str) -> dict[str, object]:
    return {"read": read, "metavar": metavar, "help": text}


@dataclass(frozen=True)
class Settings:
    """A validated data table. None means that the file or the data decide."""

    key: str = "demand"
    data: str = field(
        default="", metadata=_option(_path, "FILE", "A CSV file, workbook or Parquet file; - is standard input.")
    )
    column: str | None = field(default=None, metadata=_option(_column, "NAME", "The column, by name or position."))
    where: tuple[tuple[str, tuple[str, ...]], ...] = field(
        default=(), metadata=_option(_conditions, "NAME=VALUE", "Use only the rows with this value. Repeat for more.")
    )
    date_column: str | None = field(default=None, metadata=_option(_name, "NAME", "Each row's date."))
    per: str | None = field(
        default=None,
        metadata=_option(_choice(("day", "week", "month")), "day|week|month", "Sum the rows of each period."),
    )
    empty_periods: str = field(
        default="closed",
        metadata=_option(_choice(("closed", "zero")), "closed|zero", "A period with no rows.  [default: closed]"),
    )
    date_order: str | None = field(
        default=None, metadata=_option(_choice(("dmy", "mdy", "ymd")), "dmy|mdy|ymd", "How to read 01/02/2025.")
    )
    blank: str = field(
        default="skip",
        metadata=_option(_choice(("skip", "zero")), "skip|zero", "With zero, empty cells and dashes are 0."),
    )
    fit: str = field(
        default="empirical",
        metadata=_option(_choice(FITS), "KIND", "empirical (the default), histogram, kde, best, or a family's name."),
    )
    price_column: str | None = field(default=None, metadata=_option(_name, "NAME", "Each row's retail price."))
    cost_column: str | None = field(default=None, metadata=_option(_name, "NAME", "Each row's production cost."))
    stockout_column: str | None = field(
        default=None, metadata=_option(_name, "NAME", "Marks (1, yes, true) the rows whose sales ran out of stock.")
    )
    stockout_means: Stockout = field(
        default=Stockout.MORE,
        metadata=_option(
            lambda value: Stockout(_choice(("more", "at_least"))(value)),
            "more|at_least",
            "In a stock-out, demand was more than the sales (the default) or at least the sales.",
        ),
    )
    sheet: str | None = field(default=None, metadata=_option(_name, "NAME", "The worksheet, by name or position."))
    member: str | None = field(default=None, metadata=_option(_path, "NAME", "The file to read in a zip archive."))
    encoding: str | None = field(default=None, metadata=_option(_encoding, "NAME", "The text encoding, as cp1252."))
    delimiter: str | None = field(
        default=None, metadata=_option(_mark(",;\t| :~^", or_none=True), "MARK", "What separates the cells.")
    )
    decimal: str | None = field(default=None, metadata=_option(_mark(".,"), "MARK", "The decimal mark: '.' or ','."))
    thousands: str | None = field(
        default=None, metadata=_option(_mark(",. '", or_none=True), "MARK", "The thousands separator, or none.")
    )
    header_row: int | None = field(
        default=None, metadata=_option(_whole(0), "N", "The row of the column names; 0 if there is none.")
    )
    last_row: int | None = field(default=None, metadata=_option(_whole(1), "N", "The last row that holds data."))
    skip_rows: frozenset[int] = field(default=frozenset(), metadata=_option(_rows, "N,N", "Rows to leave out."))
    keep_rows: frozenset[int] | Literal["all"] = field(
        default=frozenset(),
        metadata=_option(
            _rows_or_all,
            "N,N|all",
            "Rows that are data, though they look like totals; all means all that are ambiguous.",
        ),
    )
    missing: tuple[str, ...] = field(
        default=(), metadata=_option(_words, "TEXT,TEXT", "Cells that mean 'no value', besides NA and the like.")
    )
    bins: int | None = field(
        default=None, metadata=_option(_whole(1, MAX_BINS), "N", "The number of equal bins, for histogram.")
    )
    bandwidth: float | None = field(
        default=None, metadata=_option(_positive, "WIDTH", "The kernel's standard deviation, for kde.")
    )
    trials: int | None = field(default=None, metadata=_option(_whole(1), "N", "The number of trials, for binomial."))

    @property
    def quantity(self) -> str:
        """What the main column holds: demand, price or cost."""
        name = self.key.rpartition(".")[2]
        return name if name in ("price", "cost") else "demand"

    def error(self, option: str, cause: str) -> InputError:
        return InputError(f"{self.key}.{option}" if self.key else option, cause)


@dataclass(frozen=True)
class Option:
    """A key of a data table. Each accepts its value as text, so a command line can pass it on as typed."""

    name: str
    metavar: str
    help: str


_FIELDS = {item.name: item.metadata for item in fields(Settings) if item.metadata}
OPTIONS = tuple(Option(name, about["metavar"], about["help"]) for name, about in _FIELDS.items())
FIT_OPTIONS = ("fit", "stockout_means", "bins", "bandwidth", "trials")
PERIOD_OPTIONS = ("per", "empty_periods", "date_order")
FILE_OPTIONS = tuple(
    name for name in _FIELDS if name not in (*FIT_OPTIONS, *PERIOD_OPTIONS, "data") and not name.endswith("column")
)
STANDARD_INPUT = "-"


def read_settings(table: Mapping[str, object], key: str, allowed: Iterable[str] = _FIELDS) -> Settings:
    """Validate `table`. A value of None counts as absent."""
    known, values, error = list(allowed), {}, Settings(key).error
    for name, value in table.items():
        if name not in known:
            raise error(name, f"unknown key.{suggestion(str(name), known)} The keys are {', '.join(known)}")
        if value is not None:
            try:
                values[name] = _FIELDS[name]["read"](value)
            except ValueError as problem:
                raise error(name, str(problem)) from None
    settings = Settings(key, **values)
    for name, fits in (("bins", ["histogram"]), ("bandwidth", ["kde"]), ("trials", ["binomial", "best"])):
        if name in values and settings.fit not in fits:
            raise error(name, f"applies to fit = {fits[0]!r}, but the fit is {settings.fit!r}")
    if "empty_periods" in values and not settings.per:
        raise error("empty_periods", "applies only with `per`")
    if settings.decimal and settings.decimal == settings.thousands:
        raise error("thousands", "cannot be the same as the decimal mark")
    return settings
