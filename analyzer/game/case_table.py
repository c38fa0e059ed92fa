"""A case's table as plain data: text, whole numbers, booleans, lists and tables, which JSON holds without loss."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from numbers import Integral, Rational, Real
from os import PathLike, fspath
from typing import Any

from flint import fmpz

from analyzer.errors import InputError
from analyzer.files import JsonObject
from analyzer.spelling import shortened

MAX_TOTAL_LENGTH = 150_000
_MAX_LEVELS = 6
_LARGEST_JSON_INTEGER = 2**53


def plain_data(value: object, key: str = "", level: int = 0) -> Any:
    """A deep copy in which every other number is its exact text. A float stands for the decimal that it prints as."""
    if level > _MAX_LEVELS:
        raise InputError(key, "tables and lists are nested too deeply")
    if isinstance(value, str):
        return str(value)
    if isinstance(value, bool) or (type(value) is int and abs(value) <= _LARGEST_JSON_INTEGER):
        return value
    if isinstance(value, Mapping):
        prefix = key + "." if key else ""
        return {str(name): plain_data(item, prefix + shortened(str(name)), level + 1) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [item if type(item) is str else plain_data(item, key, level + 1) for item in value]
    if isinstance(value, Integral):
        return int(value) if abs(int(value)) <= _LARGEST_JSON_INTEGER else str(fmpz(int(value)))
    if isinstance(value, Rational):
        return f"{fmpz(int(value.numerator))}/{fmpz(int(value.denominator))}".removesuffix("/1")
    if isinstance(value, Real | Decimal):
        return str(value)
    if isinstance(value, PathLike):
        return fspath(value)
    raise InputError(key, f"expected a number or text, not a value of type {type(value).__name__}")


def check_total_length(table: JsonObject) -> None:
    """Each formula has a limit of its own; this one bounds the time that all of them together can take."""
    if _length(table) > MAX_TOTAL_LENGTH:
        raise InputError("case", f"too long: the limit is {MAX_TOTAL_LENGTH} characters of formulas in all")


def _length(value: object) -> int:
    if isinstance(value, dict):
        return sum(_length(item) for key, item in value.items() if key not in ("observations", "counts"))
    return sum(map(_length, value)) if isinstance(value, list) else len(str(value))


def as_text(value: object) -> str:
    """The formula that a plain value stands for."""
    if isinstance(value, bool) or not isinstance(value, str | int):
        kind = {bool: "true or false", list: "a list", dict: "a table"}[type(value)]
        raise InputError("", f"expected a number or a formula in quotes, not {kind}")
    if str(value).lower().lstrip("+-") == "nan":
        raise InputError("", "nan is not a number")
    return str(value)


def as_table(value: object, key: str) -> JsonObject:
    if not isinstance(value, dict):
        raise InputError(key, f"expected a table: write [{key}] on a line of its own, and its keys below it")
    return value
