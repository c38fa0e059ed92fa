"""Read a whole column as numbers, under both conventions for the decimal mark."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analyzer.data import column as columns
from analyzer.data.arrays import Flags, Floats
from analyzer.data.cells import SAFE_DIGITS, State, is_dash, read_cell
from analyzer.data.column import Coded, Column, code
from analyzer.data.options import Settings

_PLAIN = re.compile(r"1{1,50}(?:[.,]1{1,50})?")
_GROUPED = re.compile(r"1{1,3}[.,]111")


@dataclass(frozen=True, eq=False)
class Numbers:
    """The fields of Reading, for each cell."""

    state: NDArray[np.uint8]
    point: Floats
    comma: Floats
    currency: Coded
    unit: Coded

    @property
    def known(self) -> Flags:
        return self.state < State.EMPTY

    def fill_with_zero(self, which: Flags) -> None:
        self.state[which], self.point[which], self.comma[which] = State.NUMBER, 0, 0


def read_numbers(column: Column, settings: Settings, *, flag: bool = False, dashes: bool = False) -> Numbers:
    """If `flag`, yes and no are 1 and 0. If `dashes`, a dash is an empty cell."""
    size, plain = len(column), np.zeros(len(column), bool)
    state, point, comma = np.zeros(size, np.uint8), np.empty(size), np.empty(size)
    if size >= columns.LONG_COLUMN and not column.is_repetitive:
        plain = _read_plain(column, state, point, comma, settings.thousands)
    cells = column.only(~plain).distinct
    readings = [read_cell(text, settings.missing, settings.thousands, flag=flag, units=True) for text in cells.texts]
    if dashes:
        empty = read_cell("")
        pairs = zip(readings, cells.texts, strict=True)
        readings = [empty if each.state is State.TEXT and is_dash(text) else each for each, text in pairs]
    where = ~plain if plain.any() else slice(None)
    states, points, commas = np.array([each[:3] for each in readings]).reshape(-1, 3).T
    for target, values in ((state, states.astype(np.uint8)), (point, points), (comma, commas)):
        if isinstance(where, slice):
            values.take(cells.codes, out=target, mode="clip")  # In place, which halves the time.
        else:
            target[where] = values[cells.codes]

    def spread(texts: list[str]) -> Coded:
        coded, codes = code(["", *texts]), np.zeros(size, np.int32)
        if len(coded.texts) > 1:
            codes[where] = coded.codes[1:][cells.codes]
        return Coded(codes, coded.texts)

    currency, unit = spread([each.currency for each in readings]), spread([each.unit for each in readings])
    if column.typed is not None:
        typed = column.typed & (state < State.EMPTY)
        comma[typed] = point[typed]
        state[typed & ((state == State.NUMBER) | (np.abs(point) < 2**53))] = State.TYPED
    if len(unit.texts) > 1 and 2 * np.count_nonzero(unit.codes) <= np.count_nonzero(
        (state < State.EMPTY) & (point != 0)
    ):
        state[unit.codes > 0] = State.TEXT  # Among bare numbers, '4x' is a slip and '28 rows' is a remark.
    for marker in (read_cell(word) for word in settings.missing):
        value = np.fmax(marker.point, marker.comma)
        if value == np.fmin(marker.point, marker.comma):
            same = (np.fmax(point, comma) == value) & (np.fmin(point, comma) == value)
        else:
            same = (point == marker.point) & (comma == marker.comma)
        state[same] = State.MISSING
    return Numbers(state, point, comma, currency, unit)


def missing_values(settings: Settings) -> list[float]:
    """The numbers that `missing` names beyond doubt, however a cell spells them."""
    readings = [{value for value in read_cell(word)[1:3] if not np.isnan(value)} for word in settings.missing]
    return [values.pop() for values in readings if len(values) == 1]


def _read_plain(column: Column, state: NDArray[np.uint8], point: Floats, comma: Floats, thousands: str | None) -> Flags:
    """Fill in, as `read_cell` would, the cells that are digits with at most a decimal mark. Returns which they are."""
    masks = column.masks
    plain = masks.where([_PLAIN.fullmatch(mask) is not None for mask in masks.texts])
    if plain.any():
        point[plain] = comma[plain] = column.only(plain).floats()
        point[masks.where(["," in mask for mask in masks.texts])] = np.nan
        comma[masks.where(["." in mask for mask in masks.texts])] = np.nan
        state[masks.where([mask.count("1") > SAFE_DIGITS for mask in masks.texts])] = State.LONG
        grouped = np.flatnonzero(masks.where([_GROUPED.fullmatch(mask) is not None for mask in masks.texts]))
        grouped = grouped[np.frombuffer(column.data, np.uint8)[column.offsets[grouped]] != ord("0")]
        for mark, own, other in ((".", point, comma), (",", comma, point)):
            if thousands in (None, mark):
                places = grouped[masks.where([mark in mask for mask in masks.texts])[grouped]]
                other[places] = np.rint(own[places] * 1000)
    return plain
