"""Python objects as laws: numbers, text, tables, arrays, functions, and the random variables of SymPy and SciPy."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from numbers import Rational, Real
from pathlib import Path
from typing import SupportsFloat, cast

from analyzer.algebra.expr import Expr
from analyzer.algebra.printing import to_text
from analyzer.errors import InputError
from analyzer.game.case import Case
from analyzer.game.law_table import check_observations
from analyzer.game.loading import assemble
from analyzer.game.objects.listed import listed_entry
from analyzer.game.objects.rounding import exact, exact_shares, sums_to_one
from analyzer.laws.formula.meaning import blaming
from analyzer.laws.kinds import FormulaKind, Law, Opaque
from analyzer.spelling import refuse_unknown_keys, shortened

__all__ = ["case_from_objects"]


def case_from_objects(
    *, cost: object, price: object, demand: object, parameters: Mapping[str, object] | None = None
) -> Case:
    """The case with these laws. Whatever has a form in a case file is given that form, and can be certified.

    A function of one float is a density on [0, inf); `{"cdf": function, "support": [low, high]}` says otherwise.
    """
    table: dict[str, object] = {}
    ready: dict[str, Law] = {}
    notes: list[str] = []
    for key, value in (("cost", cost), ("price", price), ("demand", demand)):
        with blaming(key):
            entry = _entry(value, key, notes)
        if isinstance(entry, Opaque):
            ready[key], entry = entry, {"python": entry.name}
        table[key] = entry
    if parameters:
        with blaming("parameters"):
            table["parameters"] = {str(name): _with_formulas_as_text(value) for name, value in parameters.items()}
    case = assemble(table, Path(), "model", {}, ready)
    return replace(case, notes=(*case.notes, *dict.fromkeys(notes)))


def _comes_from(value: object, package: str) -> bool:
    """Tells without importing the package, which is slow."""
    return any((kind.__module__ + ".").startswith(package + ".") for kind in type(value).__mro__)


def _entry(value: object, key: str, notes: list[str]) -> object:
    """The case-file entry for `value`, or an Opaque law if it has none."""
    if _comes_from(value, "sympy"):
        from analyzer.game.objects.from_sympy import sympy_entry

        return sympy_entry(value, notes)
    if _comes_from(value, "scipy.stats"):
        from analyzer.game.objects.from_scipy import scipy_entry

        return scipy_entry(value, notes)
    if isinstance(value, str | Real | Decimal | Expr):
        return _with_formulas_as_text(value)
    if isinstance(value, Mapping):
        for kind in FormulaKind:
            if callable(value.get(kind)) and not _comes_from(value[kind], "sympy"):
                refuse_unknown_keys(map(str, value), (kind, "support"), f"{key}.")
                return _function(kind, value[kind], value.get("support", (0, "inf")))
        table = {name: _with_formulas_as_text(item) for name, item in value.items()}
        return _with_exact_probabilities(table, value.get("probabilities"), notes)
    if callable(value):
        return _function(FormulaKind.DENSITY, value, (0, "inf"))
    if isinstance(value, list | tuple | range) or hasattr(value, "__array__"):
        return _observations(value)
    kinds = "a number, text, a table, an array, a function, or a random variable of SymPy or SciPy"
    raise InputError("", f"a value of type {type(value).__name__} is not a law: give {kinds}")


def _with_exact_probabilities(table: dict[str, object], given: object, notes: list[str]) -> object:
    """Floats that miss a sum of 1 only by rounding are rescaled. Any other table is left to be checked as it is."""
    floats = list(cast(Iterable[SupportsFloat], given)) if isinstance(table.get("probabilities"), list) else []
    if not all(isinstance(each, Real) and not isinstance(each, bool) and 0 <= float(each) <= 2 for each in floats):
        return table
    if all(isinstance(each, Rational) for each in floats) or not sums_to_one(floats):
        return table
    shares, values = exact_shares([exact(each) for each in floats], notes), table.get("values")
    points = values if isinstance(values, list) and table.keys() == {"values", "probabilities"} else []
    if len(points) == len(shares) and all(type(each) in (int, float) and math.isfinite(each) for each in points):
        return listed_entry([exact(each) for each in points], shares, "table")
    return table | {"probabilities": shares}


def _with_formulas_as_text(value: object) -> object:
    if isinstance(value, Expr):
        return to_text(value)
    if _comes_from(value, "sympy"):
        from analyzer.game.objects.from_sympy import formula_text

        return formula_text(value)
    if hasattr(value, "tolist") and not isinstance(value, Real):
        # A float32 stands for the decimal that it prints as, which widening it would lose.
        if getattr(value, "dtype", None) in ("float32", "float16") and hasattr(value, "astype"):
            return value.astype(str).astype(float).tolist()
        return value.tolist()
    if isinstance(value, list | tuple):
        return [item if isinstance(item, list | tuple) else _with_formulas_as_text(item) for item in value]
    return value


def _function(kind: FormulaKind, function: Callable[[float], float], support: Iterable[float | str]) -> Opaque:
    try:
        low, high = map(float, support)
    except (TypeError, ValueError):
        raise InputError("", "the support of a function is two numbers, as in [0, 1] or [0, 'inf']") from None
    if not low < high:
        raise InputError("", f"the low end {low} of the support must be below the high end {high}")
    return Opaque(kind, function, low, high, shortened(getattr(function, "__name__", type(function).__name__)))


def _observations(values: object) -> object:
    import numpy as np

    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iufO" or np.ma.is_masked(values):
            raise TypeError
        # A float32 stands for the decimal that it prints as, which widening it would lose.
        array = (array.astype(str) if array.dtype.kind == "f" and array.itemsize < 8 else array).astype(float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("", "observations must be real numbers, with none missing") from None
    if array.ndim == 0:
        return repr(float(array))
    if array.size == 0 or array.size != len(array):
        raise InputError("", f"observations must fill one column, but their shape is {array.shape}")
    check_observations(array.ravel())
    distinct, counts = np.unique(array, return_counts=True)
    entry = {"observations": list(map(repr, distinct.tolist()))}
    return entry if len(distinct) == array.size else entry | {"counts": counts.tolist()}
