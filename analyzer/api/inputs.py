"""From the arguments of the API to a Case."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TypeAlias, TypedDict

from analyzer.algebra.expr import Expr
from analyzer.errors import InputError
from analyzer.game import Case, case_from_objects, case_from_table, load_case
from analyzer.game.contract import TERMS
from analyzer.game.free_names import with_parameters
from analyzer.game.loading import case_with_terms, constant_in
from analyzer.game.toml_file import read_toml
from analyzer.laws.signs import known_sign
from analyzer.spelling import refuse_unknown_keys

Source: TypeAlias = "Case | str | PathLike[str] | None"
Parameters: TypeAlias = "Mapping[str, object] | None"


def load(path: str | PathLike[str], parameters: Parameters = None) -> Case:
    """Read the case file at `path`. `parameters` gives new values for its names, `cost` or `price`, as --set does."""
    if not isinstance(path, str | PathLike):
        raise InputError("path", f"expected the path of a case file, not a value of type {type(path).__name__}")
    return load_case(path, _mapping(parameters))


def case_of(
    source: Source, cost: object, price: object, demand: object, parameters: Parameters, **terms: object
) -> Case:
    """The case `source`, or else the one that the laws make, with the values and `terms` that are not None."""
    laws = {key: law for key, law in (("cost", cost), ("price", price), ("demand", demand)) if law is not None}
    if source is None:
        if missing := [key for key in ("cost", "price", "demand") if key not in laws]:
            raise InputError(missing[0], "missing: give a case or its path, or all of cost, price and demand")
        source = case_from_objects(cost=cost, price=price, demand=demand, parameters=_mapping(parameters))
    elif demand is not None:
        raise InputError("demand", "give a case or a demand, not both")
    elif not isinstance(source, Case):
        source = load(source, {**_mapping(parameters), **laws})
    elif overrides := {**_mapping(parameters), **laws}:
        source = case_from_table(source.table, folder=source.folder, name=source.name, overrides=overrides)
    given = {name: value for name, value in terms.items() if value is not None}
    return case_with_terms(source, given) if given else source


class Model(TypedDict, total=False):
    """The keywords that give a model or change one, as in `analyze`."""

    cost: object
    price: object
    demand: object
    parameters: Parameters
    salvage: object
    shortage: object
    buyback: object
    revenue_share: object


def case_with(source: Source, model: Model, stand_ins: Mapping[str, str]) -> Case:
    """As `case_of`. The `stand_ins` give values to names that have none: parameters, cost, price or terms of trade."""
    refuse_unknown_keys(model, tuple(Model.__annotations__))
    declared = {name: value for name, value in stand_ins.items() if name not in ("cost", "price", *TERMS)}
    values: dict[str, object] = {name: value for name, value in stand_ins.items() if name not in declared}
    values |= {name: value for name, value in model.items() if value is not None}
    cost, price, demand = (values.get(name) for name in ("cost", "price", "demand"))
    parameters = _mapping(model.get("parameters"))
    if source is None:
        parameters = {**declared, **parameters}
    elif declared:
        if isinstance(source, Case):
            table, folder, name = source.table, source.folder, source.name
        else:
            table, folder, name = read_toml(Path(source)), Path(source).parent, Path(source).stem
        source = case_from_table(with_parameters(table, declared), folder=folder, name=name)
    return case_of(source, cost, price, demand, parameters, **{name: values.get(name) for name in TERMS})


def wholesale_price(case: Case, value: object) -> Expr:
    """A number, or a formula in the case's parameters."""
    price = constant_in(case, value, "wholesale")
    if known_sign(price) == -1:
        raise InputError("wholesale", f"must not be negative, but is {value}")
    return price


def _mapping(parameters: Parameters) -> Mapping[str, object]:
    if parameters is not None and not (
        isinstance(parameters, Mapping) and all(isinstance(key, str) for key in parameters)
    ):
        raise InputError("parameters", "expected a mapping from names to values, as {'k': 2}")
    return parameters or {}


def texts(key: str, value: str | Iterable[str]) -> tuple[str, ...]:
    """One text or several, as a tuple."""
    found = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
    if not all(isinstance(each, str) for each in found):
        raise InputError(key, "expected text such as 'cost < price', or a list of such texts")
    return found


def python_call(function: str, **arguments: object) -> str:
    """The call that gives a result again, for its report."""
    listed = "".join(f", {name}={value!r}" for name, value in arguments.items() if value is not None)
    return f"analyzer.{function}(case{listed})  # In Python, where case is the model above."
