"""Load a case whose formulas use names that have no values."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from random import Random

from analyzer.errors import InputError
from analyzer.game.case import Case
from analyzer.game.case_table import as_table

_UNKNOWN = re.compile(r"unknown name '(\w+)'(?!.*(no function is called|the families are|what can be set))")
_ATTEMPTS = 300
_DECADES = ((-1.5, 0), (-1.5, 1), (-1.5, 3), (-9, 12))


def with_parameters(table: Mapping[str, object], values: Mapping[str, str]) -> dict[str, object]:
    """A copy of a case's table that also declares these parameters."""
    return {**table, "parameters": {**values, **as_table(table.get("parameters", {}), "parameters")}}


def with_free_names(load: Callable[[Mapping[str, str]], Case]) -> Case:
    """The case that `load` gives when it is handed values for the names that it does not know.

    The values only stand in, so that the case can be read. Raises InputError if no values make it a model.
    """
    values: dict[str, str] = {}
    random, first = Random(0), None
    for _ in range(_ATTEMPTS):
        try:
            return load(values)
        except InputError as error:
            match = _UNKNOWN.match(error.cause)
            # As on paper, kx is k times x, and bp is b times p.
            name = match and (
                match[1][0] if re.fullmatch(r"\w[xp]", match[1]) and match[1][0] not in values else match[1]
            )
            if name and name not in values and name != "x":
                values[name], first = f"{len(values) + 2}/{len(values) + 3}", None
            elif not values or name:
                raise
            else:
                first = first or error
                values = {name: f"{10 ** random.uniform(*random.choice(_DECADES)):.3g}" for name in values}
    raise first or InputError("parameters", "too many free names")
