"""Parquet: the names of its columns count as row 1, as they would in a spreadsheet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow
import pyarrow.parquet

from analyzer.data.column import Column
from analyzer.data.layout import Wanted, find_layout
from analyzer.data.options import Settings
from analyzer.data.table import DataTable, check_size

_BATCH_ROWS = 2**13


def read_parquet(raw: bytes, wanted: Sequence[Wanted], settings: Settings, most_bytes: int) -> DataTable:
    """Refuses a file that unpacks to more than `most_bytes`."""
    if settings.header_row not in (None, 1):
        raise settings.error(
            "header_row", f"does not apply: {settings.data} is a Parquet file, which names its columns"
        )
    too_large = settings.error("data", f"{settings.data} unpacks to over the size limit of {most_bytes >> 20} MiB")
    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(raw))
        about, schema = file.metadata, file.schema_arrow
        check_size(about.num_rows, len(schema), settings)
        if sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups)) > most_bytes:
            raise too_large
        layout = find_layout([schema.names], 1, wanted, settings)
        parts: list[list[Column]] = [[] for _ in schema]
        for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
            for column, array in zip(parts, batch.columns, strict=True):
                column.append(_as_text(array))
                most_bytes -= len(column[-1].data)
            if most_bytes < 0:
                raise too_large
    except (pyarrow.ArrowException, OSError) as error:
        raise settings.error("data", f"{settings.data} is a damaged Parquet file ({error}); save it again") from None
    columns = [Column.joined(column) for column in parts]
    for place, field in enumerate(schema):
        if pyarrow.types.is_floating(field.type) or pyarrow.types.is_decimal(field.type):
            columns[place] = replace(columns[place], typed=np.ones(len(columns[place]), bool))
    return DataTable(layout, columns, [schema.names])


def _as_text(array: pyarrow.Array) -> Column:
    try:
        texts = array.cast(pyarrow.string())
    except (pyarrow.ArrowNotImplementedError, pyarrow.ArrowInvalid):
        return Column.of([str(array.type)] * len(array))  # Lists and raw bytes are neither amounts nor labels.
    if not texts.null_count:
        return Column.from_arrow(texts)
    filled = Column.from_arrow(texts.drop_null())
    lengths = np.zeros(len(texts), np.int64)
    lengths[np.frombuffer(texts.is_valid().cast("int8").buffers()[1], bool)[: len(texts)]] = filled.lengths
    return Column(filled.data, np.append(0, np.cumsum(lengths)))
