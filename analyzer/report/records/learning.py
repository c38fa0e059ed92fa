"""The documents of `check` and `simulate`."""

from __future__ import annotations

from typing import Any

from analyzer.claims import Check, Simulation
from analyzer.game import Case
from analyzer.report.records import new_document, plain
from analyzer.report.records.analysis import Findings, analysis_record


def check_document(
    case: Case, findings: Findings | None, check: Check, *, command: str | None = None, curves: bool = True
) -> dict[str, Any]:
    """`findings` is None for a case that has only an integrated market."""
    content = {**plain(check), "analysis": findings and analysis_record(findings, curves=curves)}
    digits = findings.analysis.digits if findings else None
    return new_document("check", case, content, command=command, digits=digits, seed=check.seed)


def simulate_document(case: Case, simulation: Simulation, *, command: str | None = None) -> dict[str, Any]:
    return new_document("simulate", case, plain(simulation), command=command, seed=simulation.seed)
