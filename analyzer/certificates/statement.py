"""A case as the model of a certificate: every law written out, with its formulas as they were typed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from graphlib import TopologicalSorter

from analyzer.algebra.calculus import derivative
from analyzer.algebra.expr import ONE, ZERO, Expr, X, num
from analyzer.certificates.findings import BeyondChecker
from analyzer.certificates.layout import distinct_rows
from analyzer.certificates.trees import Json, TreeScope, from_expr, plain_names
from analyzer.checker.families import KEYWORDS
from analyzer.game.case import Case
from analyzer.game.case_table import as_text
from analyzer.game.law_table import law_from_table
from analyzer.game.parameters import read_parameters
from analyzer.game.stage import Scenario
from analyzer.laws.families import standard_arguments
from analyzer.laws.formula.meaning import names_in
from analyzer.laws.formula.tokens import plain
from analyzer.laws.kinds import (
    Constant,
    Empirical,
    Family,
    Formula,
    FormulaKind,
    Lattice,
    Law,
    Mixture,
    MovedCounts,
    Spline,
    Truncated,
)
from analyzer.laws.law_text import parse_law

_VARIABLES = {"cost": ("p",), "price": (), "demand": ("p", "c")}
_TERMS, _CONTRACT = ("salvage", "shortage"), ("buyback", "revenue_share")
_KEYS = (*_VARIABLES, *_TERMS, "contract", "parameters", "scenario", "integrated", "name", "description")
_TYPED = {"density", "cdf", "survival", "values"}
_MAX_SCENARIOS = 2_000


def model_of(case: Case) -> Json:
    """Raises OutOfReach if the checker cannot state all of the case."""
    table, contract = case.table, case.table.get("contract", {})
    if unknown := (table.keys() - _KEYS) | (contract.keys() - _CONTRACT):
        raise BeyondChecker(f"the checker does not know the key {min(unknown)}")
    texts = {plain(word): value for word, value in table.get("parameters", {}).items()}
    scope = TreeScope(values=read_parameters(table.get("parameters", {})).values, names=plain_names(list(texts)))

    def tree(value: object) -> Json:
        return scope.tree(scope.parse(as_text(value)))

    needs = {name: sorted(names_in(scope.parse(as_text(text))) & texts.keys()) for name, text in texts.items()}
    terms = {name: tree({**table, **contract}.get(name, 0)) for name in (*_TERMS, *_CONTRACT)}
    if dropped := [name for name in case.game.contract.terms if terms.get(name, "0") == "0"]:
        raise BeyondChecker(f"the checker cannot state the {dropped[0]}")
    order = TopologicalSorter(needs).static_order()
    scenarios = [
        {"weight": tree(row.get("weight", 1)), **_laws({**table, **row}, scenario, scope)}
        for row, scenario in zip(table.get("scenario") or [{}], case.game.scenarios, strict=True)
    ]
    for role, symbol in (("price", "p"), ("cost", "c")):
        scenarios = [part for scenario in scenarios for part in _given(scenario, role, symbol)]
    return {
        "parameters": [{"name": scope.names[name], "value": tree(texts[name])} for name in order],
        "terms": terms,
        "scenarios": scenarios,
    }


def _laws(entries: Mapping[str, Json], scenario: Scenario, scope: TreeScope) -> dict[str, Json]:
    laws = {}
    for role, variables in _VARIABLES.items():
        entry, law, local = entries.get(role), getattr(scenario, role), replace(scope, variables=variables)
        if isinstance(entry, dict):
            law = law_from_table(entry, role, local) if entry.keys() & _TYPED else law
        elif entry is not None:
            law = parse_law(as_text(entry), local)
        if rows := role == "demand" and scenario.priced_rows:
            columns = distinct_rows(rows[0], {"price": rows[1].values})
            laws["price"] = {"paired": columns["price"]}
            laws["demand"] = {"observations": columns["values"], "counts": columns["counts"]}
        else:
            laws[role] = _law(law, {**scope.names, **scope.holes})
    if scenario.paired and (_mentions(laws["cost"], "p") or _mentions(laws["demand"], "c")):
        raise BeyondChecker("a formula depends on a column of the data")
    return laws


def _law(law: Law, holes: Mapping[str, Json]) -> Json:
    match law:
        case Constant(value):
            return from_expr(value, holes)
        case Formula(kind, formula, low, high):
            if law.name and kind is not FormulaKind.DENSITY:
                # A named law has no atoms. As a density it needs no exact limits, which balls could not show.
                kind, formula = FormulaKind.DENSITY, derivative(formula if kind is FormulaKind.CDF else -formula, X)
            return {str(kind): from_expr(formula, holes), "support": [from_expr(end, holes) for end in (low, high)]}
        case Family() | Lattice():
            return _family(law, holes)
        case MovedCounts(counts, shift, stretch):
            return _moved(_family(counts, holes), shift, stretch, holes)
        case Mixture(weights, laws):
            parts = zip(weights, laws, strict=True)
            return {"mixture": [{"weight": from_expr(w, holes), "law": _law(part, holes)} for w, part in parts]}
        case Truncated(inner, low, high):
            return {"truncated": _law(inner, holes), "low": from_expr(low, holes), "high": from_expr(high, holes)}
        case Empirical():
            columns = distinct_rows(law, {})
            return {"observations": columns["values"], "counts": columns["counts"]}
        case Spline(knots, rows):
            texts = [[from_expr(num(value), {}) for value in row] for row in (knots, *rows)]
            return {"knots": texts[0], "coefficients": texts[1:]}
    raise BeyondChecker("the checker has no law of this kind")


def _family(law: Family | Lattice, holes: Mapping[str, Json]) -> Json:
    arguments = standard_arguments(law)
    shift, stretch = arguments.pop("shift"), arguments.pop("stretch")
    if KEYWORDS.get(law.name) != tuple(arguments):
        return _explicit(law, holes)
    named = {"family": law.name, "arguments": {word: from_expr(value, holes) for word, value in arguments.items()}}
    return _moved(named, shift, stretch, holes)


def _moved(law: Json, shift: Expr, stretch: Expr, holes: Mapping[str, Json]) -> Json:
    if shift is ZERO and stretch is ONE:
        return law
    return {"moved": law, "shift": from_expr(shift, holes), "stretch": from_expr(stretch, holes)}


def _explicit(law: Family | Lattice, holes: Mapping[str, Json]) -> Json:
    """A family that the checker's table lacks is stated by its density, which the checker then proves to be one."""
    if isinstance(law, Lattice):
        raise BeyondChecker(f"the checker has no family {law.name}")
    *first, last = law.spans
    cases = [part for span in first for part in (span.density, span.high)]
    trees = [from_expr(part, holes) for part in (*cases, last.density)]
    trees[1::2] = [["<", "x", end] for end in trees[1::2]]
    support = [from_expr(end, holes) for end in (law.spans[0].low, last.high)]
    return {"density": ["cases", *trees, "1"] if first else trees[0], "support": support}


def _mentions(entry: Json, symbol: str) -> bool:
    if isinstance(entry, dict | list):
        return any(_mentions(part, symbol) for part in (entry.values() if isinstance(entry, dict) else entry))
    return bool(entry == symbol)


def _given(scenario: Json, role: str, symbol: str) -> Iterator[Json]:
    """The scenario, or one for each value of its price or cost, if another of its laws depends on that."""
    if not isinstance(scenario[role], dict) or not _mentions([scenario["cost"], scenario["demand"]], symbol):
        yield scenario
        return
    for weights, value in _values(scenario[role], role):
        factors = [factor for factor in (scenario["weight"], *weights) if factor != "1"] or ["1"]
        if _mentions(factors, "p"):
            raise BeyondChecker("the chances of the costs depend on the price")
        yield {**scenario, "weight": ["*", *factors] if factors[1:] else factors[0], role: value}


def _values(law: Json, role: str) -> Iterator[tuple[tuple[Json, ...], Json]]:
    """Each value of a finite law, with the factors of its probability."""
    if not isinstance(law, dict):
        yield (), law
    elif "mixture" in law:
        for part in law["mixture"]:
            yield from (((part["weight"], *weights), value) for weights, value in _values(part["law"], role))
    elif "observations" in law and law["counts"].count(" ") < _MAX_SCENARIOS:
        counts = law["counts"].split()
        total = sum(map(int, counts))
        yield from (((f"{n}/{total}",), value) for n, value in zip(counts, law["observations"].split(), strict=True))
    else:
        raise BeyondChecker(
            f"another law depends on a {role} that is continuous, or has over {_MAX_SCENARIOS:,} values"
        )
