"""A case with some of its parameters, its cost or its price left open."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from analyzer.algebra.calculus import substitute
from analyzer.algebra.expr import ZERO, C, Expr, P, num, parameter, symbol
from analyzer.errors import InputError
from analyzer.game import Case, case_from_table
from analyzer.game.case_table import as_table
from analyzer.game.contract import TERMS
from analyzer.game.parameters import read_parameters
from analyzer.game.stage import Game
from analyzer.laws.formula import Scope
from analyzer.laws.formula.meaning import blaming
from analyzer.laws.formula.tokens import plain
from analyzer.laws.formula.vocabulary import spelled_out
from analyzer.laws.kinds import Constant
from analyzer.laws.law_text import check_weights
from analyzer.laws.traversal import depends_on, substituted
from analyzer.solvers.parametric.boxes import Point, exact_text

_AMOUNTS = ("cost", "price")


@dataclass(frozen=True)
class ParametricCase:
    """`game` has every other parameter put in, and one of `symbols` for each of `names`.

    `source` is the case's own game, in which the names are spelt as in `declared`.
    """

    names: tuple[str, ...]
    symbols: tuple[Expr, ...]
    game: Game
    source: Game
    declared: tuple[str, ...]
    parameters: tuple[tuple[str, Expr], ...]  # The value of each, even if others define it.

    def named_at(self, point: Point) -> Game:
        """The game at one point as --set would give it, with its parameters kept by name."""
        values = dict(zip(self.declared, map(num, point), strict=True))
        parameters = tuple((name, values.get(name, value)) for name, value in self.source.parameters)
        return _checked(replace(_with_amounts(self.source, values), parameters=parameters))

    def at(self, point: Point) -> Game:
        """The game at one point. Raises InputError if a formula divides by zero there, or the weights are wrong."""
        return _checked(self.with_values({name: num(value) for name, value in zip(self.symbols, point, strict=True)}))

    def scope(self) -> dict[str, Expr]:
        """The value of each name that a condition or a claim may use. The cost and the price must be sure amounts."""
        game, values = self.game, dict(zip(self.declared, self.symbols, strict=True))
        names = {name: amount for name in (*TERMS, *_AMOUNTS) if (amount := sure_amount(game, name))}
        return names | dict(self.parameters) | values | dict(zip(self.names, self.symbols, strict=True))

    def with_values(self, values: Mapping[Expr, Expr]) -> Game:
        return substituted(self.game, values)


def sure_amount(game: Game, key: str) -> Expr | None:
    """The cost, the price or a term of trade, if it is one amount in all scenarios and does not follow the price."""
    if key in TERMS:
        return game.contract.terms.get(key, ZERO)
    laws = {getattr(scenario, key) for scenario in game.scenarios}
    return law.value if len(laws) == 1 and isinstance(law := laws.pop(), Constant) and P not in law.value.free else None


def is_only(game: Game, key: str, name: Expr) -> bool:
    """Whether the symbol `name` is the amount `key`, and nothing else in the game depends on it."""
    rest = _with_amounts(game, {key: ZERO})
    others = rest.scenarios, rest.contract
    follows = key in _AMOUNTS and depends_on(others, C if key == "cost" else P)
    return sure_amount(game, key) is name and not depends_on(others, name) and not follows


def _checked(game: Game) -> Game:
    """Refuse bad weights as the loader would, also for a study that proves nothing. It saw other values."""
    if game.scenarios:
        with blaming("scenario.weight"):
            check_weights([scenario.weight for scenario in game.scenarios], Scope(values=dict(game.parameters)))
    return game


def _with_amounts(game: Game, values: Mapping[str, Expr]) -> Game:
    """`game` with those of `values` that are a cost, a price or a term of trade. A parameter of the same name wins."""
    terms = {name: values[name] for name in TERMS if name in values and name not in dict(game.parameters)}
    game = replace(game, contract=replace(game.contract, **terms))
    if not game.scenarios and game.market and "cost" in values:
        return replace(game, market=replace(game.market, cost=values["cost"]))
    amounts: dict[str, Any] = {name: Constant(values[name]) for name in _AMOUNTS if name in values}
    return replace(game, scenarios=tuple(replace(scenario, **amounts) for scenario in game.scenarios))


def family_of(case: Case, inside: Mapping[str, Fraction], *, needs_stage_game: bool = True) -> ParametricCase:
    """Open the names in `inside`, which gives a value from the range of each."""
    if needs_stage_game and not case.game.scenarios:
        raise InputError("demand", "missing: a study needs a cost, a price and a demand")
    paired = any(scenario.paired for scenario in case.game.scenarios)
    # A parameter that is defined by others, or an unknown name, is settled as --set would settle it.
    unsettled = {
        name: exact_text(value)
        for name, value in inside.items()
        if (paired if name in _AMOUNTS else name not in TERMS and _declared(case, name) is None)
    }
    if unsettled:
        case = case_from_table(case.table, folder=case.folder, name=case.name, overrides=unsettled)
    declared = [_declared(case, name) or name for name in inside]
    if len(set(declared)) < len(declared):
        raise InputError(", ".join(inside), "two of these names are the same parameter")
    taken = ("p", "c", "t", "T") if case.game.market else ("p", "c")
    symbols = {name: symbol(name + "′" * (name in taken)) for name in declared}
    values = {parameter(name): symbols.get(name, value) for name, value in case.game.parameters}
    game = substituted(replace(_with_amounts(case.game, symbols), parameters=()), values)
    derived = read_parameters(as_table(case.table.get("parameters", {}), "parameters")).definitions
    named = (*case.game.parameters, *((name, substitute(value, values)) for name, value in derived.items()))
    return ParametricCase(tuple(inside), tuple(symbols.values()), game, case.game, tuple(declared), named)


def _declared(case: Case, word: str) -> str | None:
    names: Sequence[str] = [name for name, _ in case.game.parameters]
    if plain(word) in names:
        return plain(word)
    return next((name for name in names if spelled_out(name) == spelled_out(word)), None)
