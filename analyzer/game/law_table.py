"""A law written as a table: a typed formula, a list of values, or a histogram."""

from __future__ import annotations

import re
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from analyzer.algebra.expr import Expr, num
from analyzer.errors import InputError
from analyzer.files import JsonObject
from analyzer.game.case_table import as_text
from analyzer.laws.formula import Scope
from analyzer.laws.formula.limits import check_operands
from analyzer.laws.formula.meaning import blaming
from analyzer.laws.kinds import Constant, Empirical, Formula, FormulaKind, Law, Mixture, Spline
from analyzer.laws.law_text import MAX_COMPONENTS, check_interval, check_weights
from analyzer.spelling import refuse_unknown_keys

if TYPE_CHECKING:
    from analyzer.data import Fit
    from analyzer.floats import Floats

MAX_COUNT_DIGITS = 4000
_DIGITS = re.compile(f"[0-9]{{1,{MAX_COUNT_DIGITS}}}")
_FORMS = (*map(str, FormulaKind), "values", "edges", "observations", "data")
_COMPANIONS = {"values": ("probabilities",), "edges": ("probabilities",), "observations": ("counts",)}
_MISPLACED = ("cost", "price", "demand", "weight", "name", "description")


def read_value(value: object, key: str, scope: Scope, *, may_be_infinite: bool = False) -> Expr:
    with blaming(key):
        return scope.read(scope.parse(as_text(value)), may_be_infinite=may_be_infinite)


def refuse_misplaced_keys(table: JsonObject, key: str) -> None:
    for name in _MISPLACED:
        if name in table:
            raise InputError(f"{key}.{name}", f"this key belongs above the line that opens the table {key}")


def law_from_table(table: JsonObject, key: str, scope: Scope) -> Law:
    if "python" in table:
        raise InputError(key, "this law was a Python function, which cannot be stored or read back")
    refuse_misplaced_keys(table, key)
    if "pdf" in table:
        raise InputError(f"{key}.pdf", "unknown key (did you mean 'density'?)")
    forms = [form for form in _FORMS if form in table]
    if len(forms) != 1:
        refuse_unknown_keys(table, (*_FORMS, "support", "probabilities", "counts", "column", "fit"), f"{key}.")
        found = f", not {' and '.join(forms)}" if forms else ""
        raise InputError(key, f"the table needs exactly one of {', '.join(_FORMS)}{found}")
    form = forms[0]
    refuse_unknown_keys(table, (form, *_COMPANIONS.get(form, ("support",))), f"{key}.")
    if form == "values":
        return scope.written(lambda: _atoms(table, key, scope))
    if form == "edges":
        return scope.written(lambda: _histogram(table, key, scope))
    if form == "observations":
        return _observations(table, key)
    return scope.written(lambda: _formula(FormulaKind(form), table, key, scope))


def _formula(kind: FormulaKind, table: JsonObject, key: str, scope: Scope) -> Formula:
    formula = read_value(table[kind], f"{key}.{kind}", replace(scope, variables=("x", *scope.variables)))
    ends, key = table.get("support", [0, "inf"]), f"{key}.support"
    if not isinstance(ends, list) or len(ends) != 2:
        raise InputError(key, 'expected two ends, as in support = [0, 1] or support = [0, "inf"]')
    low, high = (read_value(end, key, scope, may_be_infinite=True) for end in ends)
    with blaming(key):
        check_interval(low, high, scope)
    return Formula(kind, formula, low, high)


def _lists(table: JsonObject, key: str, form: str) -> tuple[list[object], list[Any] | None]:
    (companion,) = _COMPANIONS[form]
    values, weights = table[form], table.get(companion)
    if not isinstance(values, list) or not values:
        raise InputError(f"{key}.{form}", "expected a list of numbers, as in [10, 20, 30]")
    if weights is not None and (not isinstance(weights, list) or len(weights) != len(values)):
        raise InputError(f"{key}.{companion}", f"expected a list as long as {form}, which has {len(values)} entries")
    return values, weights


def _atoms(table: JsonObject, key: str, scope: Scope) -> Mixture:
    values, probabilities = _lists(table, key, "values")
    if len(values) > MAX_COMPONENTS:
        raise InputError(f"{key}.values", f"too many values: the limit is {MAX_COMPONENTS}; use observations or data")
    laws = tuple(Constant(read_value(value, f"{key}.values", scope)) for value in values)
    key = f"{key}.probabilities"
    weights = tuple(read_value(weight, key, scope) for weight in probabilities or [f"1/{len(laws)}"] * len(laws))
    with blaming(key):
        check_weights(weights, scope)
    return Mixture(weights, laws)


def _histogram(table: JsonObject, key: str, scope: Scope) -> Spline:
    """The density that spreads each probability evenly between two neighbouring edges."""

    def numbers(name: str) -> list[Fraction]:
        entries, where = table.get(name), f"{key}.{name}"
        if isinstance(entries, list) and len(entries) <= MAX_COMPONENTS + 1:
            values = [read_value(entry, where, scope) for entry in entries]
            if all(value.op == "num" for value in check_operands(values)):
                return [value.fraction for value in values]
        raise InputError(where, f"expected a list of decimals or fractions, for at most {MAX_COMPONENTS} bins")

    edges, masses = numbers("edges"), numbers("probabilities")
    if len(edges) != len(masses) + 1 or any(low >= high for low, high in pairwise(edges)):
        raise InputError(f"{key}.edges", "the edges must rise, and be one more than the probabilities")
    with blaming(f"{key}.probabilities"):
        check_weights([num(mass) for mass in masses], scope)
    used = [index for index, mass in enumerate(masses) if mass]
    heights = {index: masses[index] / (edges[index + 1] - edges[index]) for index in range(used[0], used[-1] + 1)}
    steps = [index for index in heights if heights[index] != heights.get(index - 1)]
    return Spline(tuple(edges[index] for index in (*steps, used[-1] + 1)), tuple((heights[index],) for index in steps))


def _observations(table: JsonObject, key: str) -> Empirical:
    import numpy as np

    entries, counts = _lists(table, key, "observations")
    if counts is not None:
        # Whole numbers that JSON cannot hold arrive as text.
        counts = [int(each) if type(each) is str and _DIGITS.fullmatch(each) else each for each in counts]
        if not all(type(count) is int and count > 0 for count in counts):
            raise InputError(f"{key}.counts", "each count must be a positive whole number")
    with blaming(f"{key}.observations"):
        try:
            values = np.array([float(str(entry)) for entry in entries])
        except ValueError:
            raise InputError("", "each observation must be a plain number") from None
        check_observations(values)
    return Empirical(values, None if counts is None else np.array(counts, np.int64 if sum(counts) < 2**62 else object))


def fitted_observations(table: JsonObject, key: str) -> Fit:
    """The fit of `observations`, as if they were a column of a data file and `stockout` another."""
    from analyzer.data import fit_values
    from analyzer.data.options import FIT_OPTIONS

    refuse_unknown_keys(table, ("observations", "stockout", *FIT_OPTIONS), f"{key}.")
    options = {name: value for name, value in table.items() if name != "observations"}
    return fit_values(_observations(table, key).values, key=key, **options)


def check_observations(values: Floats) -> None:
    """Refuse an array with a missing, infinite or negative entry, naming the first."""
    for is_wrong, cause in ((~(abs(values) < float("inf")), "is missing or infinite"), (values < 0, "is negative")):
        if is_wrong.any():
            index = int(is_wrong.argmax())
            raise InputError("", f"observation {index + 1} ({values[index]}) {cause}")
