"""The [parameters] table: constants that may be defined by one another."""

from __future__ import annotations

import re
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from analyzer.algebra.expr import ZERO, Expr
from analyzer.errors import InputError
from analyzer.game.case_table import as_text
from analyzer.laws.formula import Scope
from analyzer.laws.formula.meaning import blaming, names_in
from analyzer.laws.formula.syntax import parse
from analyzer.laws.formula.tokens import plain
from analyzer.spelling import shortened

MAX_PARAMETERS = 1_000
_RESERVED = {
    "x": "x is the variable of a formula",
    **dict.fromkeys(("cost", "price", "demand"), "it is a key of its own, which belongs above the [parameters] line"),
}


def read_parameters(table: Mapping[str, object]) -> Scope:
    """A scope with every parameter's value, the definitions of the dependent ones, and all their side conditions."""
    if len(table) > MAX_PARAMETERS:
        raise InputError("parameters", f"too many parameters: the limit is {MAX_PARAMETERS}")
    texts: dict[str, str] = {}
    for word, value in table.items():
        with blaming(f"parameters.{shortened(word)}"):
            texts[_checked_name(word, texts)] = as_text(value)
    trees = {}
    for name, text in texts.items():
        with blaming(f"parameters.{shortened(name)}"):
            trees[name] = parse(text, (), texts)
    needs = {name: sorted(names_in(tree) & texts.keys()) for name, tree in trees.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        cause = f"it is defined by itself, in a cycle: {shortened(' -> '.join(cycle), 200)}"
        raise InputError(f"parameters.{shortened(cycle[0])}", cause) from None
    # Every name is present from the start, in the order of the file; a value is filled in before it is used.
    values = dict.fromkeys(texts, ZERO)
    definitions: dict[str, Expr] = {}
    scope = Scope((), values, definitions)
    for name in order:
        with blaming(f"parameters.{shortened(name)}"):
            formula = scope.read(trees[name])
            values[name] = scope.read_bound(trees[name]) if needs[name] else formula
            if needs[name]:
                definitions[name] = formula
    return scope


def _checked_name(word: str, taken: Mapping[str, str]) -> str:
    name = plain(word)
    if not re.fullmatch(r"[^\W\d_]\w{0,59}", name) or "__" in name:
        raise InputError("", "a name is a letter and then up to 59 letters, digits or single underscores")
    if name in _RESERVED:
        raise InputError("", f"this cannot be a parameter: {_RESERVED[name]}")
    if name in taken:
        raise InputError("", "declared twice")
    return name
