"""What the cells of a column look like, apart from their language: dates, numbers, codes or words."""

from __future__ import annotations

import re
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from analyzer.data.cells import State, is_dash, read_cell, tidy
from analyzer.data.column import Coded, Column
from analyzer.data.dates import spelling_of

_SAMPLE, _MOST_MASKS = 5000, 1000
_WORD, _LETTER, _DIGITS = re.compile(r"[^\W\d_]{2,}"), re.compile(r"(?<!\w)[^\W\d_](?![^\W\d_])"), re.compile(r"\d+")


class CellKind(IntEnum):
    """A CODE is any other text with a digit. A NAMED_DATE has one more word, which may be a weekday or a label."""

    EMPTY = 0
    WORDS = 1
    CODE = 2
    NUMBER = 3
    MONTH = 4
    NAMED_DATE = 5
    DATE = 6


@dataclass(frozen=True, eq=False)
class Pattern:
    """Each cell's Kind, and its shape: 'Week 3' and 'Day 12' have one shape, and 'Week 3 total' has another.

    Of a column with text, `finer` groups the cells by their words without the digits, and by their count of letters.
    """

    kinds: NDArray[np.uint8]
    shapes: Coded
    finer: tuple[Coded, ...] = ()


def pattern_of(column: Column) -> Pattern:
    if len(column) > _SAMPLE and len(column.head(_SAMPLE).masks.texts) > _MOST_MASKS:
        filled = column.lengths > 0  # Free text has no pattern beyond this, and would be slow to look through.
        return Pattern(filled.astype(np.uint8), Coded(filled.astype(np.int32), ["", "text"]))
    masks = column.masks
    described = [describe(mask) for mask in masks.texts]
    kinds = np.array([kind for kind, _ in described], np.uint8)
    finer = []
    if np.isin(kinds, (CellKind.WORDS, CellKind.CODE)).any():
        finer = [
            [_DIGITS.sub("1", mask) for mask in masks.texts],
            [str(sum(map(str.isalpha, mask))) for mask in masks.texts],
        ]
    return Pattern(kinds[masks.codes], masks.merged([shape for _, shape in described]), tuple(map(masks.merged, finer)))


def kind_of(cell: object) -> CellKind:
    return describe(_DIGITS.sub(lambda digits: "1" * len(digits[0]), str(cell)))[0]


@lru_cache(4096)
def describe(mask: str) -> tuple[CellKind, str]:
    """The kind and the shape of a cell whose digits are all written as 1."""
    state, text = read_cell(mask).state, tidy(mask)[:100]
    if state in (State.EMPTY, State.MISSING) or is_dash(text):
        return CellKind.EMPTY, ""
    if state is not State.TEXT:
        return CellKind.NUMBER, "1"
    shape = _DIGITS.sub("1", _WORD.sub("word", _LETTER.sub("a", text)))
    if "1" not in shape:
        return CellKind.WORDS, shape
    if (date := spelling_of(text)) is None:
        return CellKind.CODE, shape
    if not date.has_day:
        return CellKind.MONTH, shape
    return (CellKind.NAMED_DATE, shape) if date.has_word else (CellKind.DATE, "date")
