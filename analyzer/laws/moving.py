"""The law of shift + stretch*D, for any law of D that text can give."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

from analyzer.algebra.calculus import at
from analyzer.algebra.expr import (
    ONE,
    TRUE,
    ZERO,
    C,
    Expr,
    P,
    X,
    base_and_exponent,
    factors,
    is_plainly_positive,
    less,
    piecewise,
)
from analyzer.errors import InputError
from analyzer.laws.families import rebuilt
from analyzer.laws.families.affine import moved_ends
from analyzer.laws.kinds import (
    Constant,
    Family,
    Formula,
    FormulaKind,
    Lattice,
    Law,
    Mixture,
    MovedCounts,
    SignCases,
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
        case SignCases():
            cases = _by_sign(cast(TextLaw, law.unmoved), shift + stretch * law.shift, stretch * law.stretch, sign)
            return replace(cases, defined=law.defined)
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


def moved_by_any_factor(law: TextLaw, shift: Expr, stretch: Expr, sign: Sign) -> TextLaw:
    """As `moved`, but the stretch may change sign with the price or the cost.

    The analysis can rebuild a family for the other sign, but not a truncation or a formula, so those get both.
    """
    is_varying = any(not part.free.isdisjoint((P, C)) and _may_change_sign(part) for part in factors(stretch))
    return (_by_sign if is_varying and _has_fixed_sides(law) else moved)(law, shift, stretch, sign)


def _may_change_sign(factor: Expr) -> bool:
    return base_and_exponent(factor)[0] not in (P, C) and not is_plainly_positive(factor)


def _has_fixed_sides(law: Law) -> bool:
    return any(map(_has_fixed_sides, law.laws)) if isinstance(law, Mixture) else isinstance(law, Truncated | Formula)


def _by_sign(law: TextLaw, shift: Expr, stretch: Expr, sign: Sign) -> SignCases:
    def case(side: int) -> TextLaw:
        return moved(law, shift, stretch, lambda expr: side if expr is stretch else sign(expr))

    above, below = (piecewise([(ONE, less(*pair)), (ZERO, TRUE)]) for pair in ((ZERO, stretch), (stretch, ZERO)))
    return SignCases((above, below, 1 - above - below), (case(1), case(-1), Constant(shift)), law, shift, stretch)


def _with_move(arguments: tuple[tuple[str, Expr], ...], shift: Expr, stretch: Expr) -> tuple[tuple[str, Expr], ...]:
    given = dict(arguments)
    offset, factor = given.pop("offset", ZERO), given.pop("factor", ONE)
    return *given.items(), ("offset", shift + stretch * offset), ("factor", stretch * factor)
