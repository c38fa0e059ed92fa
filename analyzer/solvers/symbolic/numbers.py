"""Fills in the closed forms of an analysis's numbers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

from flint import arb

from analyzer.algebra.expr import Expr
from analyzer.enclosures.budget import bits_for, precision
from analyzer.results.number import Number
from analyzer.solvers.symbolic.closing import Closer, is_closed
from analyzer.solvers.symbolic.reference import CHECK_BITS, Reference, agree
from analyzer.solvers.symbolic.spelling import exact_text
from analyzer.solvers.symbolic.tidy import size, tidy_number

Part = TypeVar("Part")
_LONGEST = 500


def map_numbers(part: Part, change: Callable[[Number], Number]) -> Part:
    """A result, with `change` applied to every Number in it."""
    result: Any = part
    if isinstance(part, Number):
        result = change(part)
    elif isinstance(part, tuple):
        result = tuple(map_numbers(item, change) for item in part)
    elif is_dataclass(part):
        result = replace(
            result, **{field.name: map_numbers(getattr(part, field.name), change) for field in fields(part)}
        )
    return result


def is_value_of(form: Expr, number: Number, reference: Reference) -> bool:
    """Whether `form` lies in the stated enclosure, and agrees to a higher precision with what defines the number."""
    if number.lower is None or number.upper is None:
        return False
    with precision(max(CHECK_BITS, bits_for(len(number.lower)) + 64)):
        value = reference.value(form)
        if not (value.is_finite() and value.overlaps(arb(number.lower).union(arb(number.upper)))):
            return False
    return number.expr is None or agree(value, Reference().value(number.expr))


def with_form(number: Number, form: Expr) -> Number:
    """`number` with `form` as its exact value, if that is closed, right and short enough to read."""
    if number.exact or not is_closed(form):
        return number
    for candidate in (tidy_number(form), form):
        if size(candidate) <= _LONGEST and is_value_of(candidate, number, Reference()):
            return replace(number, exact=exact_text(candidate))
    return number


def with_closed_form(number: Number, closer: Closer) -> Number:
    form = closer.constant(number.expr) if number.expr and not number.exact else None
    return with_form(number, form) if form else number
