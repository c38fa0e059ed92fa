"""Turns forms into the text of a Derivation."""

from __future__ import annotations

from collections.abc import Sequence

from analyzer.game.curves import Curve
from analyzer.solvers.symbolic.closing import has_integral
from analyzer.solvers.symbolic.derivation import Form, Formulas, Statement
from analyzer.solvers.symbolic.forms import Forms, Stretch
from analyzer.solvers.symbolic.spelling import Speller

_H = "h(q) = E[P·1{D > q}]"
_INVERSE = "g is the inverse of h: the largest order q at which h is still at least w."
_SLOPE = "g′(w) = 1/h′(g(w))."
_EQUATION = "A holds the prices w = h(q) at which h(q) + q·h′(q) = E[C]."


def written(forms: Forms, speller: Speller) -> Formulas:
    def statement(variable: str, stretches: Sequence[Stretch], words: str = "") -> Statement:
        pieces = tuple(speller.piece(part.formula, part.low, part.high) for part in stretches)
        form = Form.INTEGRAL if any(has_integral(part.formula) for part in stretches) else Form.CLOSED
        return Statement(variable, Form.IMPLICIT if words else form, pieces, words)

    elsewhere = "Elsewhere, " if forms.g else ""
    return Formulas(
        statement("q", forms.h),
        statement("w", forms.g, "" if forms.g_is_whole else elsewhere + _INVERSE),
        statement("w", forms.g_prime, "" if forms.g_is_whole else elsewhere + _SLOPE),
        statement("q", forms.equation),
    )


def in_words(curve: Curve) -> Formulas:
    """For a curve whose formulas are unknown, or too many to list."""
    h, slope, equation = f"{_H}, computed numerically.", _SLOPE, _EQUATION
    if curve.steps() is not None:
        h = f"{_H} is a step function that falls at each value of demand."
        slope = "g is a step function, so g′ is zero wherever it exists."
        equation = "h′ is zero between its steps, so the candidates are the values of demand and not the points of A."
    elif segments := curve.segments():
        h = f"{_H} has {len(segments)} pieces, too many to list."
    elif curve.rigorous:
        h = f"{_H}."
    return Formulas(
        *[
            Statement(variable, Form.IMPLICIT, (), words)
            for variable, words in zip("qwwq", (h, _INVERSE, slope, equation), strict=True)
        ]
    )
