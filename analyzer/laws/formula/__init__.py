"""Formulas as people write them: text → tokens → syntax tree → Expr. Nothing is ever run as code."""

from analyzer.laws.formula.meaning import Scope, parse_formula

__all__ = ["Scope", "parse_formula"]
