"""Closed forms for an analysis. No verdict depends on them."""

from analyzer.symbolic.derivation import Derivation, Form, Formulas, General, NamedIntegral, Piece, Statement

__all__ = ["Derivation", "Form", "Formulas", "General", "NamedIntegral", "Piece", "Statement"]
