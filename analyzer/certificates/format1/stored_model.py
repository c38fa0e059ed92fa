"""The model inside a certificate. No file is opened and nothing is fitted: laws from data are stored whole."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from math import inf
from pathlib import Path
from typing import Any

from flint import fmpq, fmpq_poly

from analyzer.certificates.findings import Rejected, require
from analyzer.certificates.format1.reading import NumberReader, fields, items, refusal
from analyzer.certificates.format1.signs import descartes_coefficients
from analyzer.errors import InputError
from analyzer.files import JsonObject
from analyzer.game.case import Case
from analyzer.game.loading import assemble
from analyzer.laws.formula import Scope
from analyzer.laws.kinds import Empirical, Law, Spline
from analyzer.laws.law_text import parse_law

STORED = "stored"
ROLES = ("cost", "price", "demand")
TERM_KEYS = ("salvage", "shortage", "contract")
MAX_ROWS = 10_000_000
MAX_SPLINE_TERMS = 20
_DECIMALS, _COUNTS = re.compile(r"[0-9.e+\- ]+"), re.compile(r"[0-9 ]+")


def law_entries(table: JsonObject) -> Iterator[tuple[JsonObject, str, str]]:
    """For each law in a case's table: the table that holds it, the prefix of its key, and its role."""
    rows = table.get("scenario")
    for number, holder in enumerate([table, *(rows if isinstance(rows, list) else ())]):
        if isinstance(holder, dict):
            yield from ((holder, f"scenario[{number}]." if number else "", role) for role in ROLES if role in holder)


def read_model(model: object) -> Case:
    """Raises InputError if `model` has the wrong shape, and Rejected if what it describes is not a game."""
    model = fields(model, "model", ("case", "stored"))
    table, stored = model["case"], model["stored"]
    fields(table, "model.case", (), (*ROLES, *TERM_KEYS, "scenario", "parameters", "name", "description"))
    ready: dict[str, Law] = {}
    paired: dict[int, Law] = {}
    wanted = []
    for holder, prefix, role in list(law_entries(table)):
        if isinstance(holder[role], dict) and "data" in holder[role]:
            raise refusal(f"model.case.{prefix}{role}", "a certificate holds its data, and names no file")
        if isinstance(holder[role], dict) and "fit" in holder[role]:
            raise refusal(f"model.case.{prefix}{role}", "a certificate holds the fitted law, and asks for no fit")
        if holder[role] == {STORED: True}:
            wanted.append((holder, prefix, role))
    fields(stored, "model.stored", [prefix + role for _, prefix, role in wanted])
    for holder, prefix, role in wanted:
        laws = _laws(stored[prefix + role], f"model.stored.{prefix}{role}", role)
        require(not (laws.keys() - {role}) & holder.keys(), "each price and cost is given only once")
        holder.update(dict.fromkeys(laws, STORED))
        ready |= {prefix + name: law for name, law in laws.items()}
        if role == "demand" and "price" in laws:
            paired[id(laws[role])] = laws["price"]
    try:
        case = assemble(table, Path(), "model", {}, ready)
    except InputError as error:
        raise Rejected(str(error)) from None
    scenarios = tuple(replace(each, paired=paired.get(id(each.demand)) is each.price) for each in case.game.scenarios)
    return replace(case, game=replace(case.game, scenarios=scenarios))


def _laws(entry: object, key: str, role: str) -> dict[str, Law]:
    if isinstance(entry, str):
        try:
            return {role: parse_law(entry, Scope((), {}, {}))}
        except InputError as error:
            raise Rejected(f"{key}: {error.cause}") from None
    if isinstance(entry, dict) and "knots" in entry:
        return {role: _spline(fields(entry, key, ("knots", "coefficients")), key)}
    entry = fields(entry, key, ("values", "counts"), ("price", "cost") if role == "demand" else ())
    counts = _column(entry["counts"], f"{key}.counts", whole=True)
    require((counts > 0).all(), "every count is positive")
    laws: dict[str, Law] = {}
    for name in sorted(entry.keys() - {"counts"}):
        values = _column(entry[name], f"{key}.{name}", whole=False)
        require(len(values) == len(counts), "the stored columns are equally long")
        require(((values >= 0) & (values < inf)).all(), "every observation is finite and not negative")
        laws[role if name == "values" else name] = Empirical(values, counts)
    return laws


def _column(text: object, key: str, *, whole: bool) -> Any:
    import numpy as np

    if isinstance(text, str) and text.count(" ") < MAX_ROWS and (_COUNTS if whole else _DECIMALS).fullmatch(text):
        try:
            if not whole:
                return np.array(text.split(" "), dtype=float) + 0.0
            counts = list(map(int, text.split(" ")))
            return np.array(counts, dtype=np.int64 if sum(counts) < 2**62 else object)
        except ValueError:
            pass
    raise refusal(key, f"expected at most {MAX_ROWS} numbers in one string, with one space between them")


def _spline(entry: JsonObject, key: str) -> Spline:
    """The solver takes a spline on its maker's word; a file's word is not enough."""
    numbers = NumberReader()
    knots = [numbers.rational(*item) for item in items(entry["knots"], f"{key}.knots")]
    rows = [[numbers.rational(*item) for item in items(*row)] for row in items(entry["coefficients"], key)]
    require(rows and len(knots) == len(rows) + 1 and knots[0].value >= 0, "the knots, from 0 up, match the pieces")
    mass = fmpq(0)
    for (low, high), row in zip(pairwise(knots), rows, strict=True):
        require(0 < len(row) <= MAX_SPLINE_TERMS, f"each piece has from 1 to {MAX_SPLINE_TERMS} coefficients")
        width, polynomial = high.value - low.value, fmpq_poly([weight.value for weight in row])
        require(width > 0, "the knots rise")
        weights = descartes_coefficients(polynomial, fmpq(0), width)
        require(all(weight >= 0 for weight in weights), "the spline is nowhere negative")
        mass += polynomial.integral()(width)
    require(mass == 1, "the spline has mass 1")
    return Spline(tuple(knot.fraction for knot in knots), tuple(tuple(term.fraction for term in row) for row in rows))
