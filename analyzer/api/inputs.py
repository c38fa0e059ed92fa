"""From the arguments of the API to a Case."""

from __future__ import annotations

import operator
from collections.abc import Mapping
from os import PathLike
from typing import Any, TypeAlias

from analyzer.algebra.expr import Expr
from analyzer.errors import InputError
from analyzer.game import Case, case_from_objects, case_from_table, load_case
from analyzer.game.loading import case_with_terms, constant_in
from analyzer.laws.signs import known_sign

Source: TypeAlias = "Case | str | PathLike[str] | None"
Parameters: TypeAlias = "Mapping[str, object] | None"


def load(path: str | PathLike[str], parameters: Parameters = None) -> Case:
    """Read a case file. `parameters` gives new values for its parameters, `cost` or `price`, as --set does."""
    if not isinstance(path, str | PathLike):
        raise InputError("path", f"expected the path of a case file, not a value of type {type(path).__name__}")
    return load_case(path, _mapping(parameters))


def case_of(
    source: Source, cost: object, price: object, demand: object, parameters: Parameters, **terms: object
) -> Case:
    """As `_case_of`, with those `terms` of trade that are not None in place of its own."""
    case = _case_of(source, cost, price, demand, parameters)
    given = {name: value for name, value in terms.items() if value is not None}
    return case_with_terms(case, given) if given else case


def _case_of(source: Source, cost: object, price: object, demand: object, parameters: Parameters) -> Case:
    """The case given whole, with any `cost`, `price` and `parameters` set in it; or the one that the laws make."""
    laws = {"cost": cost, "price": price, "demand": demand}
    if source is None:
        for key, law in laws.items():
            if law is None:
                raise InputError(key, "missing: give a case or its path, or all of cost, price and demand")
        return case_from_objects(cost=cost, price=price, demand=demand, parameters=_mapping(parameters))
    if demand is not None:
        raise InputError("demand", "give a case or a demand, not both")
    overrides = {**_mapping(parameters), **{key: law for key, law in laws.items() if law is not None}}
    if not isinstance(source, Case):
        return load(source, overrides)
    if not overrides:
        return source
    return case_from_table(source.table, folder=source.folder, name=source.name, overrides=overrides)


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


def whole(key: str, value: Any, least: int = 0) -> int:
    """`value` as an int. 1e6 is one; True and 2.5 are not."""
    try:
        number = int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
    except TypeError:
        number = None
    if number is None or isinstance(value, bool) or number < least:
        raise InputError(key, f"must be a whole number of at least {least}, not {value!r}")
    return number


def python_call(function: str, **arguments: object) -> str:
    """The call that gives a result again, for its report."""
    listed = "".join(f", {name}={value!r}" for name, value in arguments.items() if value is not None)
    return f"analyzer.{function}(case{listed})  # In Python, where case is the model above."
