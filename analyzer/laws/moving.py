"""The law of shift + stretch*D, for any law of D that text can give."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

from analyzer.algebra.calculus import at
from analyzer.algebra.expr import ONE, ZERO, Expr, X
from analyzer.errors import InputError
from analyzer.laws.families import rebuilt
from analyzer.laws.families.affine import moved_ends
from analyzer.laws.kinds import (
    Constant,
    Family,
    Formula,
    FormulaKind,
    Lattice,
    Mixture,
    MovedCounts,
    TextLaw,
    Truncated,
)
from analyzer.laws.signs import Sign, assumed_sign, sign_condition

_MIRRORED = {FormulaKind.CDF: FormulaKind.SURVIVAL, FormulaKind.SURVIVAL: FormulaKind.CDF}


def moved(law: TextLaw, shift: Expr, stretch: Expr, sign: Sign = assumed_sign) -> TextLaw:
    """The move is handed down to the families and atoms, so that the result is of a kind that every solver knows.

    `sign` guesses the sign of an expression. The result records each guess, for the analysis to prove or correct.
    """
    if shift is ZERO and stretch is ONE:
        return law
    match law:
        case Constant(value):
            return replace(law, value=shift + stretch * value)
        case Family():
            return rebuilt(law, _with_move(law.arguments, shift, stretch), sign)
        case Lattice():
            return MovedCounts(replace(law, defined=ZERO), shift, stretch, defined=law.defined)
        case MovedCounts():
            return replace(law, shift=shift + stretch * law.shift, stretch=stretch * law.stretch)
        case Mixture():
            return replace(law, laws=tuple(moved(cast(TextLaw, part), shift, stretch, sign) for part in law.laws))
    if not (side := sign(stretch)):
        raise InputError("", "the factor of this law must not be zero: write atom(...) for a sure value")
    low, high = moved_ends(law.low, law.high, shift, stretch, side)
    if isinstance(law, Truncated):
        inner = moved(cast(TextLaw, law.law), shift, stretch, sign)
        return Truncated(inner, low, high, defined=law.defined + sign_condition(side * stretch))
    before = (X - shift) / stretch
    formula, defined = at(law.formula, before), at(law.defined, before) + sign_condition(side * stretch)
    if law.kind is FormulaKind.DENSITY:
        formula /= side * stretch
    kind = law.kind if side > 0 else _MIRRORED.get(law.kind, law.kind)  # SciPy's formulas have no atoms.
    return Formula(kind, formula, low, high, law.name, _with_move(law.arguments, shift, stretch), defined=defined)


def _with_move(arguments: tuple[tuple[str, Expr], ...], shift: Expr, stretch: Expr) -> tuple[tuple[str, Expr], ...]:
    given = dict(arguments)
    offset, factor = given.pop("offset", ZERO), given.pop("factor", ONE)
    return *given.items(), ("offset", shift + stretch * offset), ("factor", stretch * factor)
