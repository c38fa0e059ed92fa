"""Fills in the closed forms of an analysis's numbers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import TypeVar, cast

from flint import arb

from analyzer.algebra.expr import Expr
from analyzer.enclosures.budget import bits_for, precision
from analyzer.results.number import Number
from analyzer.solvers.symbolic.base_point import CHECK_BITS, BasePoint, agree
from analyzer.solvers.symbolic.finder import is_closed
from analyzer.solvers.symbolic.simplification import simplify_number, size
from analyzer.solvers.symbolic.spelling import exact_text

Part = TypeVar("Part")
_LONGEST = 500


def map_numbers(part: Part, change: Callable[[Number], Number]) -> Part:
    """A result, with `change` applied to every Number in it."""
    if isinstance(part, Number):
        return cast(Part, change(part))
    if isinstance(part, tuple):
        return cast(Part, tuple(map_numbers(item, change) for item in part))
    if is_dataclass(part) and not isinstance(part, type):
        return replace(part, **{field.name: map_numbers(getattr(part, field.name), change) for field in fields(part)})
    return part


def enclosure(number: Number | None) -> arb:
    """The stated bounds as a ball, which is not finite if there are none."""
    return arb(number.lower).union(arb(number.upper)) if number and number.lower and number.upper else arb("nan")


def is_value_of(form: Expr, number: Number, base: BasePoint) -> bool:
    """Whether `form` lies in the stated enclosure, and agrees to a higher precision with what defines the number."""
    with precision(max(CHECK_BITS, bits_for(len(number.lower or "")) + 64)):
        value, bounds = base.value(form), enclosure(number)
        if not (value.is_finite() and bounds.is_finite() and value.overlaps(bounds)):
            return False
    return number.expr is None or agree(value, BasePoint().value(number.expr))


def with_form(number: Number, form: Expr) -> Number:
    """`number` with `form` as its exact value, if that is closed, right and short enough to read."""
    if number.exact or not is_closed(form):
        return number
    for candidate in (simplify_number(form), form):
        if size(candidate) <= _LONGEST and is_value_of(candidate, number, BasePoint()):
            return replace(number, exact=exact_text(candidate))
    return number
