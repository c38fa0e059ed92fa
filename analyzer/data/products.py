"""Read a file once, and take it apart into the observations of each product."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from analyzer.data.arrays import Whole
from analyzer.data.cells import folded, shown
from analyzer.data.formats import open_table
from analyzer.data.layout import Wanted
from analyzer.data.options import Settings, read_settings
from analyzer.data.reading import Export, ObservedColumns, wanted_amounts, wanted_labels
from analyzer.data.selection import labels_of
from analyzer.errors import InputError

MAX_PRODUCTS = 1_000_000


@dataclass(frozen=True, eq=False)
class ProductData:
    """`names` are its value of `by`, or its column, or both. `observed` is the error if it could not be read."""

    names: tuple[str, ...]
    observed: ObservedColumns | InputError


@dataclass(frozen=True, eq=False)
class ProductList:
    """`each` yields `count` products, in the order of the file. `headings` say what their names are."""

    settings: Settings
    headings: tuple[str, ...]
    count: int
    each: Iterator[ProductData]
    notes: tuple[str, ...]


def read_products(entry: Mapping[str, object], folder: Path, by: str | None) -> ProductList:
    """A product for each value of the column `by`, and for each of `column` if the data table `entry` lists several.

    What is wrong with the file as a whole raises InputError.
    """
    names = listed if isinstance(listed := entry.get("column"), list) and listed else [listed]
    variants = [read_settings({**entry, "column": name}, "demand") for name in names]
    settings, is_wide = variants[0], len(variants) > 1
    if by is None and not is_wide:
        raise InputError("by", "missing: name the column that tells the products apart, or list several columns")
    grouping = [] if by is None else [Wanted(by, "by", label=True)]
    amounts = [wanted_amounts(variant) for variant in variants]
    wanted = [*(each[0] for each in amounts if is_wide), *amounts[0][is_wide:], *wanted_labels(settings), *grouping]
    table, digest = open_table(folder, wanted, settings)
    products: list[tuple[tuple[str, ...], Export | InputError, Whole]] = []
    notes: list[str] = []
    for variant, columns in zip(variants, amounts, strict=True):
        name = (table.layout.name(table.layout.positions[wanted.index(columns[0])]),) if is_wide else ()
        try:
            export = Export(table, wanted, columns, variant)
        except InputError as error:
            if grouping or not error.key.endswith(("column", "decimal", "thousands")) or "date" in error.key:
                raise
            products.append((name, error, np.zeros(0, np.int64)))
            continue
        groups = _groups(export, table.layout.positions[-1], notes) if grouping else {(): export.rows}
        if not groups:
            export.refuse_empty(export.rows)
            raise settings.error("data", f"{settings.data} has no data rows")
        products += [((*label, *name), export, rows) for label, rows in groups.items()]
        notes += [export.account(digest)[1], *export.notes, *export.pooling(max(groups.values(), key=len))]
    headings = (*(table.layout.name(table.layout.positions[-1]) for _ in grouping), *["column"] * is_wide)
    each = (ProductData(label, _observed(export, rows)) for label, export, rows in products)
    return ProductList(replace(settings, column=None), headings, len(products), each, tuple(dict.fromkeys(notes)))


def _groups(export: Export, place: int, notes: list[str]) -> dict[tuple[str, ...], Whole]:
    labels, name = labels_of(export.labels[place]), shown(export.table.layout.name(place))
    if len(labels.texts) > MAX_PRODUCTS:
        raise InputError("by", f"column {name} has {len(labels.texts):,} values; the limit is {MAX_PRODUCTS:,}")
    codes = labels.codes[export.rows].astype(np.min_scalar_type(len(labels.texts)))  # Short codes sort in linear time.
    parts = np.split(export.rows[np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes))[:-1])
    groups: dict[tuple[str, ...], Whole] = {
        (text,): rows for text, rows in zip(labels.texts, parts, strict=False) if len(rows)
    }
    spellings: dict[str, str] = {}
    twins = [(first, text) for (text,) in groups if (first := spellings.setdefault(folded(text), text)) != text]
    if twins:
        more = f", as were {len(twins) - 1:,} more such names" * (len(twins) > 1)
        notes.append(
            f"In {name}, {shown(twins[0][0])} and {shown(twins[0][1])} were taken as different products{more}."
        )
    return groups


def _observed(export: Export | InputError, rows: Whole) -> ObservedColumns | InputError:
    try:
        return export if isinstance(export, InputError) else export.observe(rows)
    except InputError as error:
        return error
