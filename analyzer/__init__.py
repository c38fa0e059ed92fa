"""Proved Stackelberg equilibria and checked learning bounds for supplier-retailer games.

>>> import analyzer
>>> analyzer.analyze(cost=0.2, price=0.8, demand="uniform(0, 1)").equilibrium.q.exact
'3/8'

Each name is imported when it is first used, so that importing the package costs almost nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from analyzer.errors import CannotEnclose, InputError, StackelbergError

if TYPE_CHECKING:
    from analyzer.api.analysis import AnalysisResult, analyze
    from analyzer.api.catalogue import Catalogue, catalogue
    from analyzer.api.derivation import DerivationResult, Regime, derive
    from analyzer.api.inputs import load
    from analyzer.api.learning import CheckResult, SimulationResult, check, simulate
    from analyzer.api.studies import ProofResult, RefutationResult, SweepResult, prove, refute, sweep
    from analyzer.api.verification import VerificationResult, verify
    from analyzer.claims import Finding, Status
    from analyzer.game import Case
    from analyzer.results.analysis import Equilibrium, Evidence, Verdict
    from analyzer.results.number import Number

__all__ = [
    "AnalysisResult",
    "CannotEnclose",
    "Case",
    "Catalogue",
    "CheckResult",
    "DerivationResult",
    "Equilibrium",
    "Evidence",
    "Finding",
    "InputError",
    "Number",
    "ProofResult",
    "RefutationResult",
    "Regime",
    "SimulationResult",
    "StackelbergError",
    "Status",
    "SweepResult",
    "Verdict",
    "VerificationResult",
    "analyze",
    "catalogue",
    "check",
    "derive",
    "load",
    "prove",
    "refute",
    "simulate",
    "sweep",
    "verify",
]

_HOMES = {
    "api.analysis": ("AnalysisResult", "analyze"),
    "api.catalogue": ("Catalogue", "catalogue"),
    "api.derivation": ("DerivationResult", "Regime", "derive"),
    "api.studies": ("ProofResult", "RefutationResult", "SweepResult", "prove", "refute", "sweep"),
    "api.verification": ("VerificationResult", "verify"),
    "api.inputs": ("load",),
    "api.learning": ("CheckResult", "SimulationResult", "check", "simulate"),
    "claims": ("Finding", "Status"),
    "results.analysis": ("Equilibrium", "Evidence", "Verdict"),
    "results.number": ("Number",),
    "game": ("Case",),
}

if not TYPE_CHECKING:  # A type checker that saw this would accept every misspelt name.

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("stackelberg-analyzer")
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__version__: str
