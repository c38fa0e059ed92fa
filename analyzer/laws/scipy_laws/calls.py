"""A call such as scipy.foldnorm(1.5, loc=10, scale=2), read as SciPy would read it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from analyzer.algebra.expr import ONE, ZERO, Expr, add, num, parameter
from analyzer.errors import InputError
from analyzer.laws.families import CATALOG
from analyzer.laws.formula import Scope
from analyzer.laws.formula.vocabulary import spelled_out
from analyzer.laws.kinds import Constant, Formula, FormulaKind, Mixture, Requirement, TextLaw
from analyzer.laws.moving import moved
from analyzer.laws.scipy_laws.definitions import DEFINITIONS, Definition, irwin_hall
from analyzer.laws.scipy_laws.masses import SUPPORTS, exact_weights
from analyzer.laws.signs import assumed_sign, is_violated, sign_condition
from analyzer.laws.traversal import substituted
from analyzer.spelling import did_you_mean, shortened

ReadLaw: TypeAlias = Callable[[str, Scope], TextLaw]
MAX_VALUES = 2000
_MOST_SUMMANDS = 30


def _shapes(template: str) -> list[str]:
    return [word for word in dict.fromkeys(re.findall(r"\{(\w+)\}", template)) if word not in ("loc", "scale")]


# The laws that a family's record names, as text with their arguments in braces.
TEMPLATES = {name: text for record in CATALOG.values() for name, text in record.scipy.items()}
_UNCHECKED_BY_FAMILY = {"boltzmann": "floor(N) >= N"}  # A truncation takes any limit, but N must be whole.
_ENTRIES = {head.partition("(")[0]: entry for head, entry in DEFINITIONS.items()}
SHAPES: dict[str, list[str]] = {
    **{name: shapes for name, *shapes in map(re.compile(r"\w+").findall, (*DEFINITIONS, *SUPPORTS, "irwinhall(n)"))},
    **{name: _shapes(text) for name, text in TEMPLATES.items()},
}
_FINITE = {head.partition("(")[0]: ends for head, ends in SUPPORTS.items()}
NEEDS_NUMBERS = (*_FINITE, "irwinhall")
_DISCRETE = {*_FINITE, "bernoulli", *(name for name, text in TEMPLATES.items() if "{scale}" not in text)}


def keywords(name: str) -> list[str]:
    return [*SHAPES[name], "loc"] + ["scale"] * (name not in _DISCRETE)


def scipy_law(
    name: str, positional: Sequence[Expr], named: Sequence[tuple[str, Expr]], scope: Scope, read: ReadLaw
) -> TextLaw:
    """SciPy's distribution `name`, with arguments that were read in `scope`. `read` reads a law that is text."""
    given = _by_keyword(name, positional, named)
    shapes = {keyword: given[keyword] for keyword in SHAPES[name]}
    loc, scale = given.get("loc", ZERO), given.get("scale", ONE)
    defined = _checked(name, "scale > 0", Requirement(scale, ""), scope)
    if name in TEMPLATES and name not in _DISCRETE:
        text = re.sub(r"[{}]", "", TEMPLATES[name].replace(", shift={loc}", "") if loc is ZERO else TEMPLATES[name])
        law = _filled(partial(read, text), shapes | {"loc": loc, "scale": scale})
    else:
        law = _listed(name, shapes) if name in _FINITE else _standard(name, shapes, scope, read)
        law = moved(law, loc, scale, lambda expr: 1 if expr is scale else assumed_sign(scope.bind(expr)))
    return replace(law, defined=law.defined + defined)


def _by_keyword(name: str, positional: Sequence[Expr], named: Sequence[tuple[str, Expr]]) -> dict[str, Expr]:
    if name not in SHAPES:
        cause = f"scipy.{shortened(name)} is not among the SciPy laws that can be named{did_you_mean(name, SHAPES)}"
        raise InputError("", f"{cause}; in Python, pass SciPy's own object")
    known = keywords(name)
    given = dict(zip(known, positional, strict=False)) | {spelled_out(word): value for word, value in named}
    if len(given) != len(positional) + len(named) or not set(SHAPES[name]) <= given.keys() <= set(known):
        usage = ", ".join(word + {"loc": "=0", "scale": "=1"}.get(word, "") for word in known)
        raise InputError("", f"write scipy.{name}({usage}), with each argument at most once")
    return given


def _checked(name: str, condition: str, need: Requirement, scope: Scope) -> Expr:
    """The side condition that holds `need` for the analysis to prove. What is plainly false is refused now."""
    if is_violated(replace(need, margin=scope.bind(need.margin))):
        raise InputError("", f"scipy.{name} needs {condition}")
    return sign_condition(need.margin, strict=need.strict)


def _standard(name: str, shapes: dict[str, Expr], scope: Scope, read: ReadLaw) -> TextLaw:
    conditions = []
    if name in TEMPLATES:
        entry = Definition(re.sub(r"[{}]", "", TEMPLATES[name]), needs=_UNCHECKED_BY_FAMILY.get(name, ""))
    elif name == "irwinhall":
        if not (shapes["n"].is_integer and 1 <= shapes["n"].value <= _MOST_SUMMANDS):
            raise InputError("", f"scipy.irwinhall needs a plain whole number from 1 to {_MOST_SUMMANDS}")
        entry = irwin_hall(int(shapes["n"].fraction))
    elif isinstance(found := _ENTRIES[name], Definition):
        entry = found
    else:
        sides = {value: assumed_sign(scope.bind(value)) for value in shapes.values()}
        entry = found(*map(sides.get, shapes.values()))
        for value, side in sides.items():
            conditions.append(sign_condition(side * value) if side else sign_condition(-(value**2), strict=False))
    inner = Scope((), {keyword: parameter(keyword) for keyword in shapes})
    for need in [f"{keyword} > 0" for keyword in shapes] if entry.needs is None else _split(entry.needs):
        comparison = inner.parse(need)
        left, right = substituted(tuple(map(inner.read, comparison.parts)), _by_parameter(shapes))
        margin = left - right if ">" in comparison.text else right - left
        conditions.append(_checked(name, need, Requirement(margin, "", "=" not in comparison.text), scope))
    law = _filled(partial(read, entry.text) if entry.kind is None else partial(_formula, entry.kind, entry), shapes)
    if isinstance(law, Formula):
        law = replace(law, name=f"scipy.{name}", arguments=tuple(shapes.items()))
    return replace(law, defined=add(law.defined, *conditions))


def _split(text: str) -> list[str]:
    return text.split(", ") if text else []


def _by_parameter(values: Mapping[str, Expr]) -> dict[Expr, Expr]:
    return {parameter(keyword): value for keyword, value in values.items()}


def _filled(build: Callable[[Scope], TextLaw], values: Mapping[str, Expr]) -> TextLaw:
    """Read in a scope of its own, since the user's parameters may hide the names that a definition uses."""
    names = {keyword: parameter(keyword) if value.free else value for keyword, value in values.items()}
    return substituted(build(Scope((), names, names)), _by_parameter({k: v for k, v in values.items() if v.free}))


def _formula(kind: FormulaKind, entry: Definition, scope: Scope) -> Formula:
    inner = replace(scope, variables=("x",))
    formula, low, high = (
        inner.read(inner.parse(t), may_be_infinite=True) for t in (entry.text, *_split(entry.support))
    )
    return Formula(kind, formula, low, high)


def _listed(name: str, shapes: dict[str, Expr]) -> Mixture:
    if any(value.op != "num" for value in shapes.values()):
        raise InputError("", f"the arguments of scipy.{name} must be plain numbers")
    given = [value.fraction for value in shapes.values()]
    if not (ends := _FINITE[name](*given)):
        raise InputError("", f"the arguments of scipy.{name} are out of range")
    values = range(int(ends[0]), int(ends[1]) + 1)
    weights: list[Expr] = []
    if ends[1] - ends[0] < MAX_VALUES and name == "zipfian":
        weights = [num(k) ** -shapes["a"] for k in values]
    elif ends[1] - ends[0] < MAX_VALUES:
        weights = [*map(num, exact_weights(name, given, values[0], values[-1]) or ())]
    if not weights:
        raise InputError("", f"scipy.{name} has over {MAX_VALUES} values, or masses too long to write out")
    scale = 1 / add(*weights)
    shares = [scale * weight for weight in weights[1:]]
    # Irrational shares sum to 1 in a way that can be proved only if one of them is the rest.
    return Mixture((1 - add(*shares), *shares), tuple(Constant(num(k)) for k in values))
