"""`catalogue`: a price for each product in a data file."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

from analyzer.api.inputs import Parameters, Source
from analyzer.errors import InputError, whole
from analyzer.game import Case
from analyzer.game.case_table import as_table, plain_data
from analyzer.game.loading import with_terms
from analyzer.game.toml_file import read_toml
from analyzer.studies import catalogue as study
from analyzer.studies.catalogue import Catalogue

__all__ = ["Catalogue", "catalogue"]


def catalogue(
    case: Source = None,
    *,
    by: str | int | None = None,
    cost: object = None,
    price: object = None,
    demand: object = None,
    parameters: Parameters = None,
    salvage: object = None,
    shortage: object = None,
    buyback: object = None,
    revenue_share: object = None,
    digits: int = 15,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Catalogue:
    """Find the equilibrium of each product: each value of the column `by`, or each of a list of columns in `column`.

    The model is `case`, loaded or a path, or else `cost`, `price` and a data table `demand`, as a case file gives them.
    `parameters`, `salvage`, `shortage`, `buyback`, `revenue_share` and `digits` are as in `analyze`. The work is done
    by `workers` local processes, or on the Dask cluster at `scheduler`. A product that fails is a row with its reason;
    a bad model, file or argument raises InputError.
    """
    if case is not None and demand is not None:
        raise InputError("demand", "give a case or a demand, not both")
    if not isinstance(case, Case | str | PathLike | None):
        raise InputError("case", f"expected a case or its path, not a value of type {type(case).__name__}")
    values = as_table(plain_data(parameters or {}, "parameters"), "parameters")
    overrides = {name: law for name, law in (("cost", cost), ("price", price)) if law is not None}
    if case is None:
        table, folder = {"demand": plain_data(demand or "", "demand"), "parameters": values}, Path()
    elif isinstance(case, Case):
        table, folder, overrides = dict(case.table), case.folder, values | overrides
    else:
        table, folder, overrides = plain_data(read_toml(Path(case))), Path(case).parent, values | overrides
    terms = {"salvage": salvage, "shortage": shortage, "buyback": buyback, "revenue_share": revenue_share}
    table = with_terms(table, {name: plain_data(value, name) for name, value in terms.items() if value is not None})
    column = None if by is None else str(by)
    return study.catalogue(
        table, folder, overrides, column, digits=whole("digits", digits, 1), workers=workers, scheduler=scheduler
    )
