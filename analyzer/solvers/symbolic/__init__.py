"""Closed forms for an analysis. No verdict depends on them.

`analyzer.solvers.symbolic.expressions` gives h and g as SymPy expressions; it alone imports SymPy into this process.
"""

from analyzer.solvers.symbolic.derivation import Derivation, General
from analyzer.solvers.symbolic.deriving import derive, derive_family, plain_derivation, start_worker
from analyzer.solvers.symbolic.family import FamilyForms
from analyzer.solvers.symbolic.process import stop_worker

__all__ = [
    "Derivation",
    "FamilyForms",
    "General",
    "derive",
    "derive_family",
    "plain_derivation",
    "start_worker",
    "stop_worker",
]
