"""From a case file, or a table of the same shape, to a Case."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from analyzer.algebra.expr import ONE, ZERO, Expr, add, parameter
from analyzer.errors import InputError
from analyzer.files import JsonObject
from analyzer.game.case import Case
from analyzer.game.case_table import as_table, as_text, check_total_length, plain_data
from analyzer.game.contract import TERMS, Contract
from analyzer.game.law_table import fitted_observations, law_from_table, read_value
from analyzer.game.parameters import read_parameters
from analyzer.game.stage import Game, MarketModel, Scenario
from analyzer.game.toml_file import read_toml
from analyzer.laws.formula.meaning import blaming
from analyzer.laws.formula.vocabulary import spelled_out
from analyzer.laws.kinds import Constant, Empirical, Law, Mixture
from analyzer.laws.law_text import check_weights, parse_law
from analyzer.laws.signs import known_sign
from analyzer.laws.traversal import depends_on, mapped
from analyzer.spelling import did_you_mean, refuse_unknown_keys, shortened

if TYPE_CHECKING:
    from analyzer.data import Fit

MAX_SCENARIOS = 1_000
_VARIABLES = {"cost": ("p",), "price": (), "demand": ("p", "c")}
_CONTRACT_KEYS = ("buyback", "revenue_share")
_KEYS = (*_VARIABLES, "salvage", "shortage", "contract", "parameters", "scenario", "integrated", "name", "description")
_SHADOWED = {"p": "the retail price", "c": "the cost"}


def load_case(path: str | PathLike[str], overrides: Mapping[str, object] | None = None) -> Case:
    """Read a case file. `overrides` gives new values for parameters, `cost` or `price`, as `--set` does."""
    file = Path(path)
    return case_from_table(read_toml(file), folder=file.parent, name=file.stem, overrides=overrides)


def case_from_table(
    table: Mapping[str, object],
    *,
    folder: Path = Path(),
    name: str = "model",
    overrides: Mapping[str, object] | None = None,
) -> Case:
    """The case that `table` describes, with data paths relative to `folder`. Raises only InputError.

    The result's `table` has the overrides written in, and gives the same game when passed here again.
    """
    return assemble(table, Path(folder), name, overrides or {}, {})


def assemble(
    source: Mapping[str, object],
    folder: Path,
    name: str,
    overrides: Mapping[str, object],
    ready: Mapping[str, Law | Fit],
) -> Case:
    """As `case_from_table`; `ready` holds, by key, the laws and fits that need no reading."""
    table = as_table(plain_data(source), "case")
    for key in table.keys() & _CONTRACT_KEYS:
        raise InputError(key, "this key belongs in a table of its own: write [contract] on the line above it")
    refuse_unknown_keys(table, _KEYS)
    for key in ("name", "description"):
        if not isinstance(table.get(key, ""), str):
            raise InputError(key, "expected text in quotes")
    for key, value in overrides.items():
        _override(table, key, plain_data(value, key))
    check_total_length(table)
    reader = _Reader(table, folder, ready)
    market = reader.market() if "integrated" in table else None
    has_stage_game = market is None or any(key in table for key in (*_VARIABLES, "scenario"))
    game = Game(
        reader.scenarios() if has_stage_game else (),
        reader.parameters(),
        market,
        reader.contract(has_stage_game=has_stage_game),
    )
    reader.note_unused_terms(game)
    return Case(game, table.get("name", name), table, folder, tuple(reader.fits), tuple(reader.notes))


def with_terms(table: Mapping[str, object], terms: Mapping[str, object]) -> JsonObject:
    """A copy of the table with these terms of trade, by their names in `TERMS`, in place of its own."""
    result = dict(table)
    for name, value in terms.items():
        if name in _CONTRACT_KEYS:
            result["contract"] = as_table(result.get("contract", {}), "contract") | {name: value}
        else:
            result[name] = value
    return result


def case_with_terms(case: Case, terms: Mapping[str, object]) -> Case:
    """The case under other terms of trade. Its laws are not read again."""
    table = with_terms(case.table, {name: plain_data(value, TERMS[name]) for name, value in terms.items()})
    contract = _Reader(table, case.folder, {}).contract(has_stage_game=bool(case.game.scenarios))
    return replace(case, game=replace(case.game, contract=contract), table=table)


def constant_in(case: Case, value: object, key: str) -> Expr:
    """The value of a number, or of a formula in the case's parameters, that was given for `key`."""
    scope = read_parameters(as_table(case.table.get("parameters", {}), "parameters"))
    with blaming(key):
        return scope.read_bound(scope.parse(as_text(plain_data(value, key))))


def _rows(table: JsonObject) -> list[JsonObject]:
    rows = table.get("scenario", [])
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise InputError("scenario", "open each scenario with [[scenario]], in double brackets")
    if len(rows) > MAX_SCENARIOS:
        raise InputError("scenario", f"too many scenarios: the limit is {MAX_SCENARIOS}")
    return rows


def _override(table: JsonObject, name: str, value: object) -> None:
    parameters = as_table(table.get("parameters", {}), "parameters")
    declared = {spelled_out(word): word for word in parameters} | {word: word for word in parameters}
    if word := declared.get(name) or declared.get(spelled_out(name)):
        parameters[word] = value
    elif name == "cost" and "integrated" in table and not table.keys() & {"demand", "scenario"}:
        as_table(table["integrated"], "integrated")[name] = value
    elif name in ("cost", "price"):
        table[name] = value
        for row in _rows(table):
            row.pop(name, None)
    elif name in TERMS:
        table |= with_terms(table, {name: value})
    else:
        known = [*parameters, "cost", "price", *TERMS]
        cause = f"unknown name{did_you_mean(name, known)}: what can be set is {shortened(', '.join(known), 200)}"
        raise InputError(shortened(name), cause)


@dataclass(frozen=True)
class _Read:
    """A law, the key that gave it, and the fit if it came from data."""

    law: Law
    key: str
    fit: Fit | None = None


class _Reader:
    def __init__(self, table: JsonObject, folder: Path, ready: Mapping[str, Law | Fit]) -> None:
        self._table, self._folder, self._ready = table, folder, ready
        self._scope = read_parameters(as_table(table.get("parameters", {}), "parameters"))
        self._parameters_defined = add(*self._scope.pending)
        self.fits: list[Fit] = []
        self.notes = [
            f"In formulas, {name} is the declared parameter and not {meaning}."
            for name, meaning in _SHADOWED.items()
            if name in self._scope.values
        ]

    def parameters(self) -> tuple[tuple[str, Expr], ...]:
        return tuple(item for item in self._scope.values.items() if item[0] not in self._scope.definitions)

    def contract(self, *, has_stage_game: bool) -> Contract:
        inner = as_table(self._table.get("contract", {}), "contract")
        for key in inner.keys() & _KEYS:
            raise InputError(f"contract.{key}", "this key belongs above the [contract] line")
        refuse_unknown_keys(inner, _CONTRACT_KEYS, "contract.")
        given = {name: value for name, value in {**self._table, **inner}.items() if name in TERMS}

        def read() -> Contract:
            return Contract(**{name: read_value(value, TERMS[name], self._scope) for name, value in given.items()})

        contract = self._scope.written(read)
        for name in mapped(contract, self._scope.bind).checked(known_sign).terms:
            if not has_stage_game:
                raise InputError(TERMS[name], "needs a cost, a price and a demand to apply to")
        return contract

    def note_unused_terms(self, game: Game) -> None:
        """A term written below the [parameters] line is a parameter, which is easy to do by mistake."""
        for name, _ in game.parameters:
            if name in TERMS and not depends_on((game.scenarios, game.market, game.contract), parameter(name)):
                self.notes.append(
                    f"Nothing uses the parameter {name}. For the term, give {TERMS[name]} outside [parameters]."
                )

    def scenarios(self) -> tuple[Scenario, ...]:
        shared = self._laws(self._table, "")
        scenarios = []
        for number, row in enumerate(_rows(self._table), 1):
            prefix = f"scenario[{number}]."
            refuse_unknown_keys(row, ("weight", *_VARIABLES, "name"), prefix)
            if "weight" not in row:
                raise InputError(prefix + "weight", "missing: give the scenario's probability")
            scenarios.append(self._scope.written(partial(self._row, row, shared, prefix)))
        if not scenarios:
            return (_scenario(ONE, shared, "", self._parameters_defined),)
        with blaming("scenario.weight"):
            check_weights([scenario.weight for scenario in scenarios], self._scope)
        return tuple(scenarios)

    def _row(self, row: JsonObject, shared: dict[str, _Read], prefix: str) -> Scenario:
        weight = read_value(row["weight"], prefix + "weight", self._scope)
        return _scenario(weight, shared | self._laws(row, prefix), prefix, self._parameters_defined)

    def _laws(self, table: JsonObject, prefix: str) -> dict[str, _Read]:
        return {role: self._law(role, table[role], prefix + role) for role in _VARIABLES if role in table}

    def _law(self, role: str, entry: object, key: str) -> _Read:
        if (ready := self._ready.get(key)) is not None:
            return _Read(ready, key) if isinstance(ready, Law) else self._fitted(ready, key)
        scope = replace(self._scope, variables=_VARIABLES[role])
        if isinstance(entry, dict) and ("data" in entry or {"observations", "fit"} <= entry.keys()):
            from analyzer.data import read_data_law

            fit = read_data_law(entry, self._folder, key) if "data" in entry else fitted_observations(entry, key)
            if role != "demand" and (fit.price is not None or fit.cost is not None):
                raise InputError(key, "only the demand's table can name price and cost columns")
            return self._fitted(fit, key)
        with blaming(key):
            law = law_from_table(entry, key, scope) if isinstance(entry, dict) else parse_law(as_text(entry), scope)
            if role != "demand":
                self._refuse_negative(law, role)
        return _Read(law, key)

    def _fitted(self, fit: Fit, key: str) -> _Read:
        self.fits.append(fit)
        self.notes += fit.notes
        return _Read(fit.demand, key, fit)

    def _refuse_negative(self, law: Law, role: str) -> None:
        if isinstance(law, Constant) and known_sign(value := self._scope.bind(law.value)) == -1:
            raise InputError("", f"the {role} {shortened(repr(value))} is negative")
        for part in law.laws if isinstance(law, Mixture) else ():
            self._refuse_negative(part, role)

    def market(self) -> MarketModel:
        table = as_table(self._table["integrated"], "integrated")
        if "data" in table:
            refuse_unknown_keys(table, ("data", "cost_column", "valuation_column"), "integrated.")
            names = {"cost_column": "cost", "valuation_column": "valuation"} | table
            for key, value in names.items():
                if not isinstance(value, str):
                    raise InputError(f"integrated.{key}", "expected text in quotes")
            return MarketModel(
                ZERO, ZERO, self._folder / names["data"], names["cost_column"], names["valuation_column"]
            )
        refuse_unknown_keys(table, ("cost", "demand", "data"), "integrated.")
        formulas = []
        for role, variables in (("cost", ("t", "T")), ("demand", ("p", "t", "T"))):
            if role not in table:
                raise InputError(f"integrated.{role}", f"missing: give a formula in {', '.join(variables)}")
            formulas.append(read_value(table[role], f"integrated.{role}", replace(self._scope, variables=variables)))
        return MarketModel(formulas[0], formulas[1])


def _scenario(weight: Expr, read: Mapping[str, _Read], prefix: str, defined: Expr) -> Scenario:
    laws = {role: part.law for role, part in read.items()}
    fit = read["demand"].fit if "demand" in read else None
    columns = {} if fit is None else {role: law for role in ("cost", "price") if (law := getattr(fit, role))}
    for role in columns.keys() & read.keys():
        raise InputError(read[role].key, f"the {role} is already given by a column of the demand's data: drop one")
    for role in ("cost", "price") if columns else ():
        if isinstance(laws.get(role), Empirical):
            advice = f"Give it there, as {role}_column, or fit a law to it"
            raise InputError(read[role].key, f"ambiguous: are its rows those of the demand's data? {advice}")
    laws |= columns
    for role in _VARIABLES:
        if role not in laws:
            example = '"normal(100, 20)"' if role == "demand" else "2"
            raise InputError(prefix + role, f"missing: give the {role}, as in {role} = {example}")
    return Scenario(weight, laws["cost"], laws["price"], laws["demand"], paired=bool(columns), defined=defined)
