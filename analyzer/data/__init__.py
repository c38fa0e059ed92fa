"""Laws from users' own data: read a table from a file and fit it. NumPy is imported on first use."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from analyzer.data.options import FILE_OPTIONS, FIT_OPTIONS, FITS, OPTIONS, read_settings
from analyzer.data.result import Columns, Fit, FitKind

__all__ = ["FITS", "OPTIONS", "Fit", "FitKind", "fit_values", "read_columns", "read_data_law"]


def read_data_law(table: Mapping[str, object], folder: str | os.PathLike[str] = ".", key: str = "demand") -> Fit:
    """The law that a case file's data table describes. Its keys are OPTIONS, and its path is relative to `folder`.

    Every row below the header is either used or listed as skipped. Errors name `key` and the option at fault.
    """
    settings = read_settings(table, key)
    from analyzer.data.fitting import fit_file

    return fit_file(Path(folder), settings)


def read_columns(path: str | os.PathLike[str], names: Sequence[str], *, key: str = "", **options: object) -> Columns:
    """The finite numbers in the columns `names`, from the rows that have all of them. `options` are FILE_OPTIONS."""
    settings = read_settings({"data": path, **options}, key, ("data", *FILE_OPTIONS))
    from analyzer.data.layout import Wanted
    from analyzer.data.reading import read_table

    return read_table(Path(), [Wanted(name) for name in ([names] if isinstance(names, str) else names)], settings)


def fit_values(
    values: object,
    fit: str = "empirical",
    *,
    price: object = None,
    cost: object = None,
    stockout: object = None,
    key: str = "demand",
    **options: object,
) -> Fit:
    """Fit a sequence of numbers. `price`, `cost` and `stockout` are aligned with it; `options` are FIT_OPTIONS."""
    settings = read_settings({"fit": fit, **options}, key, FIT_OPTIONS)
    from analyzer.data.fitting import fit_arrays

    return fit_arrays(values, price, cost, stockout, settings)
