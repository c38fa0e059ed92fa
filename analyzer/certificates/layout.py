"""A certificate as text, in either format: its lines, and its observations as columns of decimals in strings."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

from analyzer.files import JsonObject
from analyzer.laws.kinds import Empirical

if TYPE_CHECKING:
    from analyzer.data.result import Floats


def distinct_rows(law: Empirical, companions: dict[str, Floats]) -> dict[str, str]:
    """Each distinct row once, with its count. Sorting also keeps the order of the user's rows out of the file."""
    import numpy as np

    columns = {"values": law.values, **companions}
    weights = np.ones(len(law.values), np.int64) if law.weights is None else law.weights
    order = np.lexsort(list(columns.values())[::-1])
    order = order[weights[order] != 0]
    rows = np.array([column[order] for column in columns.values()])
    firsts = np.flatnonzero(np.append(True, (rows[:, 1:] != rows[:, :-1]).any(axis=0)))
    texts = {
        name: " ".join([repr(value).removesuffix(".0") for value in column[firsts].tolist()])
        for name, column in zip(columns, rows, strict=True)
    }
    return {**texts, "counts": " ".join(map(str, np.add.reduceat(weights[order], firsts).tolist()))}


def laid_out(document: JsonObject) -> bytes:
    """One line for each cell, piece, parameter and scenario."""

    def text(value: object, depth: int) -> str:
        inner, outer = "\n" + "  " * (depth + 1), "\n" + "  " * depth
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[" + ",".join(inner + json.dumps(item) for item in value) + outer + "]"
        if isinstance(value, dict) and value.keys() & {"kind", "scenarios", "cuts"}:
            return "{" + ",".join(f'{inner}"{key}": {text(v, depth + 1)}' for key, v in value.items()) + outer + "}"
        return json.dumps(value)

    return (text(document, 0) + "\n").encode()
