"""The documents of `analyze`, `lipschitz`, `check` and `simulate`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from analyzer.files import JsonObject
from analyzer.game import Case
from analyzer.report.records import new_document, plain
from analyzer.results.analysis import NOT_COMPUTED, Analysis, Lipschitz, LipschitzConstant, OwnUnits
from analyzer.solvers.coordination import AtWholesale, Coordination, coordinate

if TYPE_CHECKING:
    from analyzer.claims.results import Check, Simulation
    from analyzer.solvers.bootstrap import Bootstrap
    from analyzer.solvers.symbolic import Derivation

CONSTANTS = ("density_floor", "paper", "corrected", "sharp", "at_maximum")


@dataclass(frozen=True)
class StageResults:
    """All that is known of one case's stage game."""

    case: Case
    analysis: Analysis
    derivation: Derivation | None = None
    bootstrap: Bootstrap | None = None
    at_wholesale: AtWholesale | None = None

    @cached_property
    def coordination(self) -> Coordination | str:
        """Or why there is none. It is found when first asked for."""
        return coordinate(self.analysis)


def analyze_document(findings: StageResults, *, command: str | None = None, curves: bool = True) -> JsonObject:
    seed = findings.bootstrap.seed if findings.bootstrap else None
    content = analysis_record(findings, curves=curves)
    return new_document("analyze", findings.case, content, command=command, digits=findings.analysis.digits, seed=seed)


def lipschitz_document(findings: StageResults, *, command: str | None = None) -> JsonObject:
    analysis = findings.analysis
    content = {
        "verdict": analysis.solution.verdict,
        "evidence": analysis.solution.evidence,
        "terms": list(analysis.reduced.contract.terms),
        "lipschitz": _lipschitz_record(analysis.diagnosis.lipschitz),
        "notes": analysis.notes,
    }
    return new_document("lipschitz", findings.case, content, command=command, digits=analysis.digits)


def check_document(
    case: Case, findings: StageResults | None, check: Check, *, command: str | None = None, curves: bool = True
) -> JsonObject:
    """`findings` is None for a case that has only an integrated market."""
    content = {**plain(check), "analysis": findings and analysis_record(findings, curves=curves)}
    digits = findings.analysis.digits if findings else None
    return new_document("check", case, content, command=command, digits=digits, seed=check.seed)


def simulate_document(case: Case, simulation: Simulation, *, command: str | None = None) -> JsonObject:
    return new_document("simulate", case, plain(simulation), command=command, seed=simulation.seed)


def analysis_record(findings: StageResults, *, curves: bool = True) -> JsonObject:
    """Without `curves`, the samples that figures are drawn from are left out."""
    analysis, coordination = findings.analysis, findings.coordination
    samples = None
    if curves:
        from analyzer.report.records.curves import sample_curves

        samples = sample_curves(analysis)
    return {
        **plain(analysis.solution),
        "terms": list(analysis.reduced.contract.terms),
        "at_wholesale": findings.at_wholesale,
        "coordination": None if isinstance(coordination, str) else coordination,
        "coordination_note": coordination if isinstance(coordination, str) else None,
        "lipschitz": _lipschitz_record(analysis.diagnosis.lipschitz),
        "assumptions": analysis.diagnosis.assumptions,
        "conditions": analysis.diagnosis.conditions,
        "derivation": findings.derivation,
        "bootstrap": findings.bootstrap and findings.bootstrap.summary(),
        "notes": (*(note for fit in findings.case.fits for note in fit.notes), *analysis.notes),
        "curves": samples,
    }


def _lipschitz_record(lipschitz: Lipschitz | None) -> JsonObject:
    own = lipschitz.own_units if lipschitz else OwnUnits()
    return {
        "own_units": _constants_record({"sharp": own.sharp, "at_maximum": own.at_maximum}),
        **_constants_record({name: getattr(lipschitz, name) if lipschitz else NOT_COMPUTED for name in CONSTANTS}),
        "paper_is_valid": lipschitz and lipschitz.paper_is_valid,
        "scaling": lipschitz and lipschitz.scaling,
    }


def _constants_record(constants: dict[str, LipschitzConstant]) -> JsonObject:
    return {
        **{name: constant.number for name, constant in constants.items()},
        "details": {
            name: {key: getattr(constant, key) for key in ("finite", "w", "q", "detail", "bound_only")}
            for name, constant in constants.items()
        },
    }
