"""Results as JSON documents, the stored format. A key, once released, keeps its name and meaning."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from typing import Any

from analyzer.algebra.printing import to_text
from analyzer.files import JsonObject
from analyzer.game import Case, describe
from analyzer.report.pages import SCHEMA, Document
from analyzer.results.number import Number

_PACKAGES = ("stackelberg-analyzer", "python-flint", "sympy", "mpmath", "numpy", "scipy", "numba")


def plain(value: Any) -> Any:
    """`value` as JSON values: a dataclass becomes an object, and a float that is not finite becomes null."""
    if isinstance(value, Number):
        return {"value": value.value, "lower": value.lower, "upper": value.upper, "exact": value.exact}
    if isinstance(value, Enum):
        return value.value
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return plain(value.tolist()) if hasattr(value, "tolist") else [plain(item) for item in value]


def new_document(
    kind: str,
    case: Case,
    content: Document,
    *,
    command: str | None = None,
    digits: int | None = None,
    seed: int | None = None,
) -> JsonObject:
    """`content`, made `plain`, between the keys that every document has."""
    return {
        "schema": SCHEMA,
        "kind": kind,
        **plain(content),
        "model": {**plain(describe(case)), "terms": _terms(case), "fits": [plain(fit.summary()) for fit in case.fits]},
        "provenance": _provenance(command, digits, seed),
    }


def _terms(case: Case) -> dict[str, str]:
    return {name: to_text(value) for name, value in case.game.contract.terms.items()}


def comparison_document(results: Sequence[Document], failures: Sequence[Document], command: str | None) -> JsonObject:
    """Several `results` together. Each of the `failures` has the keys `case` and `error`."""
    return {
        "schema": SCHEMA,
        "kind": "comparison",
        "results": list(results),
        "failures": list(failures),
        "provenance": _provenance(command, None, None),
    }


def _provenance(command: str | None, digits: int | None, seed: int | None) -> JsonObject:
    return {"command": command, "digits": digits, "seed": seed, "versions": dict(_versions())}


@cache
def _versions() -> dict[str, str]:
    from importlib.metadata import PackageNotFoundError, version

    found = {}
    for package in _PACKAGES:
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            continue
    return found | {"python": sys.version.split()[0]}
