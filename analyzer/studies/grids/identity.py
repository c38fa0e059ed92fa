"""A short name for a model and a grid. It is stored in every row, so the recipe must never change."""

from __future__ import annotations

import json
from collections.abc import Mapping
from contextlib import suppress
from hashlib import file_digest, sha256

from analyzer.errors import InputError
from analyzer.game import Case
from analyzer.game.contract import TERMS
from analyzer.laws.kinds import Opaque
from analyzer.solvers.parametric.family import ParametricCase
from analyzer.studies.grids.grid import Grid

_LABELS = ("name", "description")
_SAMPLE_STEPS = (0.01, 0.13, 0.37, 0.61, 0.89)


def fingerprint(case: Case, family: ParametricCase, grid: Grid, digits: int) -> str:
    """Labels, spacing, the place of a data file, and the case's own values of what is varied make no difference."""
    varied = {name for name in family.declared if name not in case.table.get("parameters", {})}
    table = {
        key: value for key, value in case.table.items() if key not in (varied if key in TERMS else family.declared)
    }
    if contract := {key: value for key, value in table.pop("contract", {}).items() if key not in varied}:
        table["contract"] = contract
    fixed = {name: value for name, value in table.pop("parameters", {}).items() if name not in family.declared}
    laws = [law for each in case.game.scenarios for law in (each.cost, each.price, each.demand)]
    content = {
        "model": _canonical(table, case),
        "parameters": {name: _canonical(value, case) for name, value in fixed.items()},
        "functions": [_samples(law) for law in laws if isinstance(law, Opaque)],
        "grid": [[axis.name, str(axis.low), str(axis.high), axis.count] for axis in grid.axes],
        "digits": digits,
    }
    return sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def _canonical(value: object, case: Case) -> object:
    if isinstance(value, Mapping):
        return {
            key: _digest(item, case)
            if key == "data"
            else item
            if key == "where" and "data" in value
            else _canonical(item, case)
            for key, item in value.items()
            if key not in _LABELS
        }
    return [_canonical(item, case) for item in value] if isinstance(value, list) else " ".join(str(value).split())


def _digest(name: str, case: Case) -> str:
    for fit in case.fits:
        if fit.source and fit.source.file == name:  # Standard input cannot be read again.
            return fit.source.sha256
    path = case.folder / name
    try:
        with path.open("rb") as stream:
            return file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError("data", f"cannot read {path}: {error.strerror}") from None


def _samples(law: Opaque) -> list[str]:
    """A Python function has no text, so a few of its values stand for it."""
    low = max(law.low, 0.0)
    values = []
    for step in _SAMPLE_STEPS:
        with suppress(ArithmeticError, ValueError):
            values.append(f"{law.function(low + min(law.high - low, 1 / (1 - step) ** 3) * step):.9g}")
    return values
