"""The stage game: a joint law of cost C, retail price P and demand D."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from operator import is_
from pathlib import Path
from typing import Any, TypeVar

from analyzer.algebra.calculus import substitute
from analyzer.algebra.expr import ZERO, Expr, parameter
from analyzer.errors import InputError
from analyzer.model.families import family_from_call
from analyzer.model.laws import Empirical, Family, Lattice, Law, Mixture, Written

Part = TypeVar("Part")


@dataclass(frozen=True)
class Scenario(Written):
    """With probability `weight`: P is drawn, then C given p, then D given p and c.

    If `paired`, the Empirical laws among the three are columns of one table and are drawn row by row. `defined`
    holds the side conditions of the weight and of the case's parameters.
    """

    weight: Expr
    cost: Law
    price: Law
    demand: Law
    paired: bool = False

    @property
    def priced_rows(self) -> tuple[Empirical, Empirical] | None:
        """The columns of demand and price, if both are drawn from the same rows."""
        if self.paired and isinstance(self.demand, Empirical) and isinstance(self.price, Empirical):
            return self.demand, self.price
        return None


@dataclass(frozen=True)
class Market:
    """The market of the paper's Section 4: `cost` in the symbols t and T, `demand` in p, t and T.

    If `data` is set, the formulas are void: each row of that file gives a round's cost and a buyer's valuation.
    """

    cost: Expr
    demand: Expr
    data: Path | None = None
    cost_column: str = "cost"
    valuation_column: str = "valuation"


@dataclass(frozen=True)
class Game:
    """Expressions keep the user's parameters by name; `bound()` puts the values in."""

    scenarios: tuple[Scenario, ...]
    parameters: tuple[tuple[str, Expr], ...] = ()
    market: Market | None = None

    def bound(self) -> Game:
        if not self.parameters:
            return self
        values = {parameter(name): value for name, value in self.parameters}
        return Game(substituted(self.scenarios, values), (), substituted(self.market, values))


def substituted(part: Part, values: Mapping[Expr, Expr]) -> Part:
    """A law, a scenario or a tuple of them, with `values` put into every expression."""
    return mapped(part, lambda expr: substitute(expr, values)) if values else part


def mapped(part: Part, change: Callable[[Expr], Expr]) -> Part:
    """The same structure with `change` applied to every expression. What does not change stays the same object."""
    result: Any = part
    if isinstance(part, Expr):
        result = change(part)
    elif isinstance(part, tuple):
        items = tuple(mapped(item, change) for item in part)
        result = part if all(map(is_, items, part)) else items
    elif isinstance(part, Family | Lattice):
        result = _mapped_family(part, change)
    elif isinstance(part, Mixture):
        result = _mapped_mixture(part, change)
    elif is_dataclass(part):
        result = _mapped_fields(part, change)
    return result


def _mapped_fields(part: Any, change: Callable[[Expr], Expr]) -> Any:
    old = {field.name: getattr(part, field.name) for field in fields(part)}
    new = {name: mapped(value, change) for name, value in old.items()}
    return part if all(map(is_, new.values(), old.values())) else replace(part, **new)


def _mapped_family(law: Family | Lattice, change: Callable[[Expr], Expr]) -> Family | Lattice:
    """A family's general formulas may divide by zero at a corner of its parameters, as when a mode meets an end.

    It is then built afresh from its new arguments, which gives the corner's own formulas or says what is out of range.
    """
    try:
        return _mapped_fields(law, change)
    except InputError:
        return replace(family_from_call(law.name, (), mapped(law.arguments, change)), defined=change(law.defined))


def _mapped_mixture(law: Mixture, change: Callable[[Expr], Expr]) -> Mixture:
    """A component need not be a law where its weight is zero."""
    try:
        return _mapped_fields(law, change)
    except InputError:
        kept = [pair for pair in zip(law.weights, law.laws, strict=True) if change(pair[0]) is not ZERO]
        return _mapped_fields(replace(law, weights=tuple(w for w, _ in kept), laws=tuple(d for _, d in kept)), change)


def expressions(part: object) -> Iterator[Expr]:
    """Every expression in a law, a scenario or a tuple of them."""
    if isinstance(part, Expr):
        yield part
    elif isinstance(part, tuple):
        for item in part:
            yield from expressions(item)
    elif is_dataclass(part):
        for field in fields(part):
            yield from expressions(getattr(part, field.name))


def depends_on(part: object, variable: Expr) -> bool:
    return any(variable in expr.free for expr in expressions(part))
