"""One column of a table, as text. Arrow does the work on long columns, and is not imported for short ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from analyzer.data.arrays import Flags, Floats, Whole

if TYPE_CHECKING:
    import pyarrow

LONG_COLUMN = 20_000
_SAMPLE = 500
DIGITS_AS_ONES = bytes.maketrans(b"0123456789", b"1" * 10)


@dataclass(frozen=True, eq=False)
class Coded:
    """Cell i is `texts[codes[i]]`. The texts are distinct, in order of appearance."""

    codes: NDArray[np.int32]
    texts: list[str]

    def merged(self, names: Sequence[str]) -> Coded:
        """With each text replaced by its entry in `names`, which may repeat."""
        coded = code(names)
        if len(coded.texts) in (1, len(names)):  # Most long columns need no look-up.
            return Coded(self.codes if len(coded.texts) > 1 else np.zeros(len(self.codes), np.int32), coded.texts)
        return Coded(coded.codes[self.codes], coded.texts)

    def where(self, chosen: Sequence[bool]) -> Flags:
        """The cells whose text is chosen."""
        return np.array(chosen, bool)[self.codes]


def code(texts: Sequence[str]) -> Coded:
    known: dict[str, int] = {}
    return Coded(np.array([known.setdefault(text, len(known)) for text in texts], np.int32), list(known))


@dataclass(frozen=True, eq=False)
class Column:
    """Cell i is the UTF-8 in `data[offsets[i]:offsets[i + 1]]`.

    `typed` marks the cells that the file stores as numbers, whose decimal mark is therefore a point.
    """

    data: bytes
    offsets: Whole
    typed: Flags | None = None

    @staticmethod
    def of(texts: Sequence[str], typed: Flags | None = None) -> Column:
        whole = "".join(texts)
        lengths = map(len, texts if whole.isascii() else map(str.encode, texts))
        return Column(whole.encode(), _offsets(np.fromiter(lengths, np.int64, len(texts))), typed)

    @staticmethod
    def from_arrow(array: pyarrow.StringArray) -> Column:
        """`array` has no nulls."""
        _, offsets, data = array.buffers()
        ends = np.frombuffer(offsets, np.int32)[array.offset : array.offset + len(array) + 1]
        return Column(
            data[ends[0] : ends[-1]].to_pybytes() if data else b"", np.subtract(ends, ends[0], dtype=np.int64)
        )

    @staticmethod
    def joined(parts: Sequence[Column]) -> Column:
        if len(parts) == 1:
            return parts[0]
        offsets, row = np.zeros(sum(map(len, parts)) + 1, np.int64), 0
        for part in parts:
            np.add(part.offsets[1:], offsets[row], out=offsets[row + 1 : row + len(part) + 1])
            row += len(part)
        return Column(b"".join(part.data for part in parts), offsets)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> str:
        return self.data[self.offsets[index] : self.offsets[index + 1]].decode()

    @property
    def is_empty(self) -> Flags:
        return self.offsets[1:] == self.offsets[:-1]

    @property
    def lengths(self) -> Whole:
        return np.diff(self.offsets)

    def head(self, count: int) -> Column:
        offsets = self.offsets[: count + 1]
        return Column(self.data[: offsets[-1]], offsets)

    def cut(self, lengths: Whole) -> Column:
        """The first `lengths` bytes of each cell."""
        spans = np.column_stack([lengths, self.lengths - lengths]).ravel()
        kept = np.repeat(np.tile([True, False], len(self)), spans)
        return Column(np.frombuffer(self.data, np.uint8)[kept].tobytes(), _offsets(lengths))

    def take(self, rows: Whole) -> Column:
        lengths = self.lengths[rows]
        offsets = _offsets(lengths)
        places = np.repeat(self.offsets[rows] - offsets[:-1], lengths) + np.arange(offsets[-1])
        return Column(np.frombuffer(self.data, np.uint8)[places].tobytes(), offsets)

    def only(self, which: Flags) -> Column:
        if which.all():
            return self
        if not which.any():
            return self.head(0)
        lengths = self.lengths
        return Column(np.frombuffer(self.data, np.uint8)[np.repeat(which, lengths)].tobytes(), _offsets(lengths[which]))

    @cached_property
    def distinct(self) -> Coded:
        if len(self) < LONG_COLUMN:
            ends = self.offsets.tolist()
            return code([self.data[start:end].decode() for start, end in pairwise(ends)])
        coded = _arrow(self.data, self.offsets).dictionary_encode()
        return Coded(np.frombuffer(coded.indices.buffers()[1], np.int32)[: len(self)], coded.dictionary.to_pylist())

    @cached_property
    def masks(self) -> Coded:
        """The cells with every digit written as 1. A million dates, codes or amounts have only a few masks."""
        if self.is_repetitive:
            return self.distinct.merged(
                [text.encode().translate(DIGITS_AS_ONES).decode() for text in self.distinct.texts]
            )
        return Column(self.data.translate(DIGITS_AS_ONES), self.offsets).distinct

    @cached_property
    def is_repetitive(self) -> bool:
        """Whether a sample suggests few distinct cells, so that it pays to look at each of them only once."""
        sample = [self[index] for index in range(0, len(self), len(self) // _SAMPLE + 1)]
        return len(set(sample)) < 0.9 * len(sample)

    def floats(self) -> Floats:
        """The correctly rounded values, if each cell is digits with at most one point or comma."""
        values = _arrow(self.data.replace(b",", b"."), self.offsets).cast("float64")
        return np.frombuffer(values.buffers()[1], np.float64)[: len(self)]


def _offsets(lengths: Whole) -> Whole:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def _arrow(data: bytes, offsets: Whole) -> pyarrow.LargeStringArray:
    # pyarrow.array and to_numpy would import pandas, which takes longer than reading a million rows.
    import pyarrow

    return pyarrow.LargeStringArray.from_buffers(len(offsets) - 1, pyarrow.py_buffer(offsets), pyarrow.py_buffer(data))
