"""Observations as a certificate holds them: columns of decimals, each in one string."""

from __future__ import annotations

from typing import TYPE_CHECKING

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
