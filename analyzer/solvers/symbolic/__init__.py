"""Closed forms for an analysis. No verdict depends on them.

`analyzer.solvers.symbolic.expressions` gives h and g as SymPy expressions; it alone imports SymPy into this process.
"""

from analyzer.solvers.symbolic.derivation import Derivation, Form, Formulas, General, NamedIntegral, Piece, Statement
from analyzer.solvers.symbolic.deriving import DEFAULT_SECONDS, derive, derive_family, plain_derivation, start_worker
from analyzer.solvers.symbolic.family import FamilyForms
from analyzer.solvers.symbolic.process import stop_worker

__all__ = [
    "DEFAULT_SECONDS",
    "Derivation",
    "FamilyForms",
    "Form",
    "Formulas",
    "General",
    "NamedIntegral",
    "Piece",
    "Statement",
    "derive",
    "derive_family",
    "plain_derivation",
    "start_worker",
    "stop_worker",
]
