"""Load a case whose varying names have no values of their own."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from analyzer.errors import InputError
from analyzer.game import Case
from analyzer.solvers.parametric.boxes import Ranges, Side, exact_text, first_valid, read_bound, read_fields, read_side


def case_over(load: Callable[[dict[str, str]], Case], ranges: Ranges, key: str, fixed: Iterable[str]) -> Case:
    """What `load` gives when values from the `ranges` of the option `key` stand in. Names in `fixed` may not vary."""
    is_grid, sides = key == "vary", {}
    for name, fields in read_fields(ranges, key, "NAME=LOW:HIGH" + ":COUNT" * is_grid).items():
        if is_grid:
            low, high = (read_bound(end, f"{key} {name}", may_be_infinite=True) for end in fields[:2])
            sides[name] = Side(low, high)
        else:
            sides[name] = read_side(fields, f"{key} {name}", may_be_infinite=True)
    if both := sides.keys() & set(fixed):
        raise InputError(key, f"{min(both)} cannot both vary and be given by --set")
    return first_valid(sides, lambda point: load({name: exact_text(value) for name, value in point.items()}))
