"""Reading and changing every expression in a law, or in anything made of laws."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from operator import is_
from typing import Any, TypeVar

from analyzer.algebra.calculus import substitute
from analyzer.algebra.expr import Expr
from analyzer.errors import InputError
from analyzer.laws.families import rebuilt
from analyzer.laws.kinds import Constant, Family, Lattice, Mixture
from analyzer.laws.signs import assumed_sign, known_sign

Part = TypeVar("Part")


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


def _mapped_family(law: Family | Lattice, change: Callable[[Expr], Expr]) -> Family | Lattice | Constant:
    """A family's general formulas may divide by zero at a corner of its parameters, as when a mode meets an end.

    It is then built afresh from its new arguments, which gives the corner's own formulas or says what is out of range.
    So it is if an argument whose sign chose the formulas has changed sides.
    """
    sides = law.sides if isinstance(law, Family) else ()
    if all((new := change(value)) is value or assumed_sign(new) == side for value, side in sides):
        with suppress(InputError):
            return _mapped_fields(law, change)
    return rebuilt(replace(law, defined=change(law.defined)), mapped(law.arguments, change))


def _mapped_mixture(law: Mixture, change: Callable[[Expr], Expr]) -> Mixture:
    """A component need not be a law where its weight is zero."""
    try:
        return _mapped_fields(law, change)
    except InputError:
        kept = [pair for pair in zip(law.weights, law.laws, strict=True) if known_sign(change(pair[0])) != 0]
        return _mapped_fields(replace(law, weights=tuple(w for w, _ in kept), laws=tuple(d for _, d in kept)), change)


def expressions(part: object) -> Iterator[Expr]:
    """Every expression in a law, a scenario or a tuple of them."""
    waiting = [part]
    while waiting:
        if type(part := waiting.pop()) is Expr:
            yield part
        elif isinstance(part, tuple):
            waiting += reversed(part)
        else:  # This is much quicker than `dataclasses.fields`.
            waiting += [getattr(part, name) for name in reversed(getattr(part, "__dataclass_fields__", ()))]


def depends_on(part: object, variable: Expr) -> bool:
    return any(variable in expr.free for expr in expressions(part))
