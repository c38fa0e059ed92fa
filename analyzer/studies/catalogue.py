"""A catalogue: one game for each product in a data file, and a row of results for each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import islice
from os import PathLike
from pathlib import Path
from time import perf_counter

import numpy as np

from analyzer.algebra.expr import num
from analyzer.analysis import analyze_game
from analyzer.data import Fit, fit_values
from analyzer.data.fitting import NOT_THE_MARKET, fit_observations
from analyzer.data.options import Settings
from analyzer.data.products import ProductData, read_products
from analyzer.errors import InputError
from analyzer.execution import Executor
from analyzer.files import write_atomically
from analyzer.game import Case
from analyzer.game.loading import assemble
from analyzer.laws.kinds import Constant
from analyzer.results.analysis import Analysis
from analyzer.solvers.certified.engine import MAX_DIGITS
from analyzer.studies.grids.rows import RESULT_COLUMNS, line_of, result_cells

COLUMNS = (*RESULT_COLUMNS, "observations", "notes")
_TRIAL_PRODUCTS = 8  # Analysed here first, to learn whether worker processes are worth starting.
_BATCH_SECONDS = 0.2
_LONG_FILE_BYTES = 2**23  # Reading this much takes about as long as starting the workers.


@dataclass(frozen=True)
class Catalogue:
    """`rows` has the cells of each product by heading, as text. `notes` say what was read, and warn of what was odd.

    `headings` are the columns in order: those that name a product, and then the results.
    """

    headings: tuple[str, ...]
    rows: tuple[dict[str, str], ...] = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)

    @property
    def verdicts(self) -> dict[str, int]:
        """How many products have each verdict. One that failed has the verdict 'error', and its `reason`."""
        return dict(Counter(row["verdict"] for row in self.rows).most_common())

    def to_csv(self) -> bytes:
        """UTF-8, in which no cell can be taken for a formula."""
        return b"".join(map(line_of, [self.headings, *([row[name] for name in self.headings] for row in self.rows)]))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the CSV file whole, or leave `path` as it was."""
        write_atomically(path, self.to_csv())


@dataclass(frozen=True)
class _Template:
    """The case that all products share. `fits` are its other laws from data, which need not be read again."""

    table: Mapping[str, object]
    folder: Path
    fits: Mapping[str, Fit]
    settings: Settings
    digits: int


def catalogue(
    table: Mapping[str, object],
    folder: Path,
    overrides: Mapping[str, object],
    by: str | None,
    *,
    digits: int = 15,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], object] | None = None,
) -> Catalogue:
    """Analyse the case `table` for each value of the column `by` in its demand's data, or for each listed column.

    `folder` and `overrides` are as for `case_from_table`. A product that fails is a row with its reason; a fault of the
    case or of the whole file raises InputError. `progress` is called with the share done.
    """
    if not 1 <= digits <= MAX_DIGITS:
        raise InputError("digits", f"must be between 1 and {MAX_DIGITS}")
    entry, scenarios = table.get("demand"), table.get("scenario")
    if not isinstance(entry, Mapping) or "data" not in entry:
        raise InputError("by", "needs a demand from a data file, as with --data FILE --column NAME")
    if isinstance(scenarios, list) and all(isinstance(row, dict) and "demand" in row for row in scenarios):
        raise InputError("by", "every scenario has a demand of its own, so the products would make no difference")
    shared = _shared_case(table, folder, overrides, entry)
    with Executor(workers, scheduler) as executor:
        with suppress(OSError, ValueError):  # The reader reports these.
            if (folder / str(entry["data"])).stat().st_size > _LONG_FILE_BYTES:
                executor.warm_up(__name__)
        products = read_products(entry, folder, by)
        fits = {fit.key: fit for fit in shared.fits if fit.key != "demand"}
        template = _Template(shared.table, folder, fits, products.settings, digits)
        names = [f"product.{name}" if name in COLUMNS else name for name in products.headings]
        headings, rows = (*names, *COLUMNS), []
        for cells in _computed(template, products.each, products.count, executor, scheduler is None):
            rows.append(dict(zip(headings, cells, strict=True)))
            if progress is not None:
                progress(len(rows) / products.count)
    notes = (*products.notes, *(note for fit in fits.values() for note in fit.notes), NOT_THE_MARKET)
    return Catalogue(headings, tuple(rows), tuple(dict.fromkeys(notes)))


def _shared_case(
    table: Mapping[str, object], folder: Path, overrides: Mapping[str, object], entry: Mapping[str, object]
) -> Case:
    """The case with a stand-in for demand, so that a fault in the rest of it is reported once, and at once."""
    price, cost = (np.ones(1) if entry.get(f"{role}_column") else None for role in ("price", "cost"))
    stand_in = fit_values(np.ones(1), price=price, cost=cost)
    return assemble({**table, "demand": "data"}, folder, "model", overrides, {"demand": stand_in})


def _computed(
    template: _Template, products: Iterator[ProductData], count: int, executor: Executor, local: bool
) -> Iterator[list[str]]:
    seconds_each = _BATCH_SECONDS if not local else 0.0
    for number, product in enumerate(islice(products, _TRIAL_PRODUCTS * local)):
        started = perf_counter()
        yield _row(template, product)
        seconds_each += (perf_counter() - started) / (_TRIAL_PRODUCTS - 1) * (number > 0)  # The first pays for imports.
    size = max(int(_BATCH_SECONDS / max(seconds_each, 2e-3)), 1)
    batches = iter(lambda: list(islice(products, size)), [])
    for rows in executor.map(partial(_rows, template), batches, seconds=seconds_each * count):
        yield from rows


def _rows(template: _Template, products: list[ProductData]) -> list[list[str]]:
    return [_row(template, product) for product in products]


def _row(template: _Template, product: ProductData) -> list[str]:
    about: dict[str, str] = {}

    def analysis() -> Analysis:
        if isinstance(observed := product.observed, InputError):
            raise observed
        about["observations"] = str(len(observed.origins))
        # A price that never changes is a constant, which goes with any fit.
        columns, constants = dict(observed.columns), {}
        for role in ("price", "cost"):
            if (values := columns.get(f"{role}_column")) is not None and values.min() == values.max():
                constants[role] = repr(float(columns.pop(f"{role}_column")[0]))
        fit = fit_observations(replace(observed, columns=columns), template.settings)
        about["notes"] = " ".join([*observed.notes, *(note for note in fit.notes if note != NOT_THE_MARKET)])
        laws = {role: Constant(num(Fraction(text))) for role, text in constants.items()}
        case = assemble(
            {**template.table, **constants}, template.folder, "model", {}, {**template.fits, **laws, "demand": fit}
        )
        return analyze_game(case.game, template.digits, conditions=False)

    cells = result_cells(analysis) | about
    return [*product.names, *(cells.get(column, "") for column in COLUMNS)]
