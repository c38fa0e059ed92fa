"""JSON, read strictly and within limits. Each function names the key of what it refuses."""

from __future__ import annotations

import json
import re
from collections.abc import Collection
from decimal import Decimal, InvalidOperation
from typing import Any, TypeAlias

from flint import fmpq, fmpz

from .errors import Malformed

Json: TypeAlias = Any
MAX_BYTES, MAX_VALUES, MAX_NESTING, MAX_ROWS, MAX_DIGITS = 256 << 20, 2_000_000, 120, 10_000_000, 50_000
NUMBER = re.compile(r"(-?[0-9]+)(?:/(0*[1-9][0-9]*)|(?:\.([0-9]+))?(?:e([+-]?[0-9]{1,5}))?)")
_NOT_IN_A_COLUMN = re.compile(r"[^0-9.e+\- ]|e[+-]?[0-9]{4}")


def load(content: bytes) -> Json:
    if len(content) > MAX_BYTES or sum(map(content.count, b",[{")) > MAX_VALUES:
        raise Malformed("certificate", f"too large: the limits are {MAX_BYTES >> 20} MiB and {MAX_VALUES:,} values")
    try:
        document = json.loads(content, object_pairs_hook=_table)
        level = [document]
        for _ in range(MAX_NESTING):
            level = [part for each in level if isinstance(each, list | dict) for part in _parts(each)]
    except RecursionError:
        level = [None]
    except ValueError as error:
        raise Malformed("certificate", f"this is not JSON: {str(error)[:100]}") from None
    if level:
        raise Malformed("certificate", f"nested too deeply: the limit is {MAX_NESTING} levels")
    return document


def _parts(value: Json) -> Json:
    return value.values() if isinstance(value, dict) else value


def _table(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
    """A key that is given twice could show a reader one value and the checker another."""
    if len(table := dict(pairs)) < len(pairs):
        raise Malformed("certificate", "a key is given twice")
    return table


def expect(holds: object, key: str, what: str) -> None:
    if not holds:
        raise Malformed(key, f"expected {what}")


def fields(value: Json, key: str, *names: str) -> list[Json]:
    """The values of a table that has exactly these keys."""
    expect(isinstance(value, dict) and value.keys() == set(names), key, f"a table with the keys {', '.join(names)}")
    return [value[name] for name in names]


def items(value: Json, key: str, fewest: int = 1, most: int = MAX_VALUES) -> list[tuple[Json, str]]:
    """The entries of a list, each with its key."""
    expect(isinstance(value, list) and fewest <= len(value) <= most, key, f"a list of {fewest} to {most} entries")
    return [(item, f"{key}[{index}]") for index, item in enumerate(value)]


def tables(value: Json, key: str, *names: str) -> list[tuple[Json, str]]:
    """The entries of a list of tables that have exactly these keys."""
    return [(entry, place) for entry, place in items(value, key) if fields(entry, place, *names)]


def choice(value: Json, key: str, options: Collection[str]) -> str:
    expect(isinstance(value, str) and value in options, key, f"one of {', '.join(options)}")
    return value


def exact(text: Json, key: str) -> fmpq:
    match = NUMBER.fullmatch(text) if isinstance(text, str) and len(text) <= MAX_DIGITS else None
    if match is None:
        raise Malformed(key, f'expected a number as text, such as "0.375", "1e-40" or "3/8", of {MAX_DIGITS:,} digits')
    whole, divisor, places, exponent = match.groups("")
    return fmpq(fmpz(whole + places), fmpz(divisor or 1)) * fmpq(10) ** (int(exponent or 0) - len(places))


def column(text: Json, key: str) -> list[Decimal]:
    """Numbers that are not negative, in one string."""
    what = f"at most {MAX_ROWS:,} short decimals, none negative, in one string with a space between them"
    expect(isinstance(text, str) and text.count(" ") < MAX_ROWS and not _NOT_IN_A_COLUMN.search(text), key, what)
    words = text.split(" ")
    try:
        values = list(map(Decimal, words)) if max(map(len, words)) <= 400 else []
    except InvalidOperation:
        values = []
    expect(values and min(values) >= 0, key, what)
    return values
