"""From a JSON document to its Report. A page computes nothing, and treats every string as a stranger's text."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from analyzer.report.document import Report

Document: TypeAlias = Mapping[str, Any]
SCHEMA = 1

# The page of each kind is the module of that name here, with `build(document) -> Report`.
KINDS = ("analyze", "check", "simulate", "lipschitz", "comparison", "prove", "sweep", "refute", "derive")


def build_report(document: Document) -> Report:
    return import_module(f"{__name__}.{KINDS[KINDS.index(document['kind'])]}").build(document)
