"""The arguments that give a model: case files, or flags in their place."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial, wraps
from pathlib import Path
from typing import Any

import click

from analyzer.data import OPTIONS
from analyzer.data.options import STANDARD_INPUT
from analyzer.errors import InputError
from analyzer.files import JsonObject
from analyzer.game import Case, case_from_table
from analyzer.game.contract import TERMS
from analyzer.game.loading import with_terms
from analyzer.game.toml_file import read_toml

Command = Callable[..., object]

_FORMULAS = ("density", "cdf", "survival")
_DEMANDS = ("demand", *_FORMULAS, "data")
_DATA_KEYS = tuple(option.name for option in OPTIONS)
_DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".xlsb", ".ods", ".parquet", ".gz", ".zip")
_FLAGS = ("cost", "price", "demand", *_FORMULAS, "support", *_DATA_KEYS)
_TERM_HELP = {
    "salvage": "What the retailer gets for an unsold unit; negative for a fee.",
    "shortage": "What the retailer loses for a unit of unmet demand.",
    "buyback": "What the supplier pays for an unsold unit.",
    "revenue_share": "The supplier's share of the retailer's takings, in [0, 1).",
}


def decorated(command: Command, *decorators: Callable[[Command], Command]) -> Command:
    """As if `decorators` stood above `command`, in this order."""
    for decorator in reversed(decorators):
        command = decorator(command)
    return command


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def assignments(texts: tuple[str, ...], key: str) -> dict[str, str]:
    """Repeated NAME=VALUE arguments of the flag `key`, in order."""
    pairs: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(key, f"expected NAME=VALUE, not {text!r}")
        if name in pairs:
            raise InputError(key, f"{name} is given twice")
        pairs[name] = value
    return pairs


def _data_flag(name: str, texts: tuple[str, ...]) -> object:
    """The value of a data flag, which may have been repeated. None of the repeats may be lost."""
    if name == "where":
        conditions: dict[str, list[str]] = {}
        for column, sign, value in (text.partition("=") for text in texts):
            if not column.strip() or not sign:
                raise InputError("--where", f"expected NAME=VALUE, not {column + sign + value!r}")
            conditions.setdefault(column.strip(), []).append(value)
        return conditions
    if len(texts) == 1:
        return texts[0]
    if name in ("missing", "skip_rows", "keep_rows"):
        return ",".join(texts)
    if name == "column":
        return list(texts)
    advice = ". For several files, give a case file for each" * (name == "data")
    raise InputError(flag(name), f"is given twice or more ({', '.join(map(repr, texts))}), but takes one value{advice}")


@dataclass(frozen=True)
class CaseSource:
    """The arguments of `case_from_table`."""

    table: JsonObject
    folder: Path
    name: str
    overrides: Mapping[str, object]

    @property
    def has_several_columns(self) -> bool:
        demand = self.table.get("demand")
        return isinstance(demand, dict) and isinstance(demand.get("column"), list) and len(demand["column"]) > 1

    def case(self) -> Case:
        return case_from_table(self.table, folder=self.folder, name=self.name, overrides=self.overrides)


@dataclass(frozen=True)
class Models:
    """What the command line says of the model. Flags given beside case files replace what the files say."""

    paths: tuple[str, ...]
    flags: Mapping[str, Any]
    overrides: Mapping[str, str]
    terms: Mapping[str, str] = field(default_factory=dict)

    def source(self, path: str | None = None, defaults: Mapping[str, object] | None = None) -> CaseSource:
        """The case at `path`, or else the only one, with the flags written in and none of its data read yet.

        `defaults` gives values to names that a model made of flags uses and does not set.
        """
        if path is None and len(self.paths) > 1:
            raise InputError("CASE", f"this command takes one case, not {len(self.paths)}")
        path = self.paths[0] if path is None and self.paths else path
        overrides: dict[str, object] = {key: self.flags[key] for key in ("cost", "price") if key in self.flags}
        overrides |= self.overrides
        if path is None:
            return self._from_flags({**(defaults or {}), **overrides})
        file = Path(path)
        if file.suffix.lower() in _DATA_SUFFIXES:
            raise InputError(path, "this is a data file, not a case file: give it as --data FILE --column NAME")
        table = with_terms(read_toml(file), self.terms)
        if demand := self._demand(table.get("demand"), file.parent):
            if any("demand" in row for row in _scenarios(table)):
                raise InputError("demand", "the case's scenarios have demands of their own, which flags cannot replace")
            table["demand"] = demand
        return CaseSource(table, file.parent, file.stem, overrides)

    def _from_flags(self, values: Mapping[str, object]) -> CaseSource:
        demand = self._demand(None, Path())
        if demand is None and self.flags:
            raise InputError("demand", "missing: give --demand, --density, --cdf, --survival or --data")
        if demand is None:
            raise InputError("CASE", "give a case file, or --cost and --price with --demand, --density or --data")
        texts = " ".join(map(str, (demand, *values.values(), *self.terms.values())))
        # There is no [parameters] table, so --set declares the names that the formulas use.
        declared = {
            name: value
            for name, value in values.items()
            if name not in ("cost", "price") and (name in texts or not (name in TERMS or (name + texts).isascii()))
        }
        table = {"demand": demand, **({"parameters": declared} if declared else {})}
        return CaseSource(with_terms(table, self.terms), Path(), "model", values)

    def _demand(self, stored: object, folder: Path) -> object:
        """The demand entry that the flags give, or None if they leave it alone."""
        flags = self.flags
        given = [name for name in _DEMANDS if name in flags]
        if len(given) > 1:
            raise InputError("demand", f"give only one of {' and '.join(map(flag, given))}")
        entry = {name: value for name, value in flags.items() if name not in ("cost", "price")}
        if not entry:
            return None
        if entry.get("data", STANDARD_INPUT) != STANDARD_INPUT and folder != Path():
            entry["data"] = str(Path(entry["data"]).absolute())
        if not given and isinstance(stored, dict):
            if "where" in entry and isinstance(stored.get("where"), dict):
                entry["where"] = stored["where"] | entry["where"]
            entry = stored | entry
        if "support" in flags and not entry.keys() & _FORMULAS:
            raise InputError("--support", "goes with --density, --cdf or --survival")
        for name in _DATA_KEYS:
            if name in flags and "data" not in entry:
                raise InputError(flag(name), "goes with --data, or with a case whose demand is data")
        return entry.get("demand", entry)


def _scenarios(table: JsonObject) -> list[JsonObject]:
    rows = table.get("scenario")
    return [row for row in rows if isinstance(row, dict)] if isinstance(rows, list) else []


class ModelOption(click.Option):
    section = "Model, in place of CASE or to change it"


class TermOption(click.Option):
    section = "Terms of trade"


class DataOption(click.Option):
    section = "Demand from data"


def model_options(command: Command) -> Command:
    """Add CASE and the flags that stand in for it. The command gets them as `models`."""

    @wraps(command)
    def with_models(cases: tuple[str, ...], settings: tuple[str, ...], **rest: Any) -> object:
        flags = {name: value for name in _FLAGS if (value := rest.pop(name)) not in (None, ())}
        flags |= {name: _data_flag(name, flags[name]) for name in _DATA_KEYS if name in flags}
        if "support" in flags:
            flags["support"] = list(flags["support"])
        terms = {name: value for name in TERMS if (value := rest.pop(name)) is not None}
        return command(models=Models(cases, flags, assignments(settings, "--set"), terms), **rest)

    option = partial(click.option, cls=ModelOption)
    return decorated(
        with_models,
        click.argument("cases", nargs=-1, metavar="[CASE]...", type=click.Path(readable=False)),
        option("--cost", metavar="LAW", help="The supplier's unit cost."),
        option("--price", metavar="LAW", help="The retail price."),
        option("--demand", metavar="LAW", help='A family, mixture or truncation, as "normal(100, 20)".'),
        option("--density", metavar="FORMULA", help="The density of demand, a formula in x."),
        option("--cdf", metavar="FORMULA", help="Its distribution function."),
        option("--survival", metavar="FORMULA", help="Its survival function."),
        option("--support", nargs=2, metavar="LOW HIGH", help="Where the formula holds.  [default: 0 inf]"),
        option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="Set a parameter, cost, price or term."),
        *(click.option(flag(name), cls=TermOption, metavar="VALUE", help=text) for name, text in _TERM_HELP.items()),
        *(
            click.option(flag(key.name), cls=DataOption, multiple=True, metavar=key.metavar, help=key.help)
            for key in OPTIONS
        ),
    )
