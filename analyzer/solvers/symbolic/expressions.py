"""h and g as SymPy expressions. Importing this module imports SymPy."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

import numpy as np
import sympy
from flint import arb
from numpy.typing import ArrayLike

from analyzer.algebra.calculus import walk
from analyzer.algebra.expr import INF, Expr, X, num
from analyzer.algebra.sympy_bridge import Untranslatable, to_sympy
from analyzer.enclosures.arithmetic.points import as_rational
from analyzer.enclosures.budget import precision
from analyzer.game.curves import Curve
from analyzer.results.analysis import Analysis
from analyzer.solvers.symbolic.algebraic import minimal_polynomial
from analyzer.solvers.symbolic.base_point import W
from analyzer.solvers.symbolic.curve_formulas import CurveFormulas, FormulaPiece
from analyzer.solvers.symbolic.deriving import DEFAULT_SECONDS, ClosedFormSearch

QUANTITY, PRICE = sympy.Symbol("q"), sympy.Symbol("w")
_SPARE_BITS = 20


def h_expression(analysis: Analysis, seconds: float = DEFAULT_SECONDS) -> sympy.Expr:
    """h for q >= 0, in Symbol("q"): a formula, perhaps with Integrals, or else a function that can be evaluated."""
    forms = _forms(analysis, seconds)
    formula = piecewise(forms.h, of_price=False) if forms else None
    return _implemented(analysis.curve)[0](QUANTITY) if formula is None else formula


def g_expression(analysis: Analysis, seconds: float = DEFAULT_SECONDS) -> sympy.Expr:
    """g for w > 0, in Symbol("w"): a closed form, or else a function that `evalf` takes to any precision.

    With numerical evidence, the digits beyond those of the analysis mean nothing.
    """
    forms = _forms(analysis, seconds)
    formula = piecewise(forms.g, of_price=True) if forms and forms.g_is_whole else None
    if formula is not None:
        return formula
    return _implemented(analysis.reduced.retailer)[1](PRICE - in_sympy(analysis.reduced.contract.unsold_value, {}))


def _forms(analysis: Analysis, seconds: float) -> CurveFormulas | None:
    if not analysis.curve.rigorous:  # SymPy's own quadrature is poor on just the integrals that balls cannot enclose.
        return None
    work = ClosedFormSearch(analysis, seconds)
    with work.bounded():
        return work.forms()
    return None


def in_sympy(expr: Expr, names: Mapping[Expr, sympy.Symbol]) -> sympy.Expr:
    """With these symbols for its free names. Raises Untranslatable if a part cannot be written in SymPy."""
    symbols = dict(names)
    for part in walk(expr):
        if part.op == "root" and (known := minimal_polynomial(part)):
            weights = [int(weight) for weight in reversed(known[0].numer().coeffs())]
            symbols[part] = sympy.CRootOf(sympy.Poly(weights, sympy.Symbol("x")), known[1])
    return to_sympy(expr, symbols)


def piecewise(
    pieces: Sequence[FormulaPiece], *, of_price: bool, names: Mapping[Expr, sympy.Symbol] = {}
) -> sympy.Expr | None:
    """A function of the order or `of_price`, which is zero past the last piece. None if SymPy cannot write a part."""
    variable, before = (PRICE, sympy.Le) if of_price else (QUANTITY, sympy.Lt)
    names = {**names, X: variable, W: variable}
    try:
        branches = [
            (in_sympy(part.formula, names), part.high is INF or before(variable, in_sympy(part.high, names)))
            for part in pieces
        ]
    except Untranslatable:
        return None
    return sympy.Piecewise(*branches, (0, True))


def _implemented(curve: Curve) -> tuple[sympy.FunctionClass, sympy.FunctionClass]:
    """The SymPy functions h and g of a curve, with their derivatives."""
    weight = _function("weight", curve.weight, curve.rigorous, None)
    h = _function("h", curve.h, curve.rigorous, lambda call: -weight(*call.args))
    return h, _function("g", curve.best_response, curve.rigorous, lambda call: -1 / weight(call))


def _function(
    name: str, method: Callable[[Expr], arb], rigorous: bool, slope: Callable[[sympy.Expr], sympy.Expr] | None
) -> sympy.FunctionClass:
    def value(point: Fraction, bits: int) -> arb:
        for factor in (1, 2, 4, 8):
            with precision(factor * (bits + _SPARE_BITS)):
                result = method(num(point))
            if not rigorous or result.rel_accuracy_bits() >= bits:
                break
        return result

    def evaluate(call: sympy.Expr, bits: int) -> sympy.Expr | None:
        argument = call.args[0]
        if not argument.is_Rational:
            argument = argument.evalf(bits // 3 + _SPARE_BITS)
            if not argument.is_Number or not argument.is_finite:
                return None
            argument = sympy.Rational(argument)
        result = value(Fraction(int(argument.p), int(argument.q)), bits)
        if not result.is_finite():
            return sympy.oo if result > 0 else sympy.nan
        return sympy.Float(to_sympy(num(as_rational(result.mid()))), precision=bits)

    def on_floats(points: ArrayLike) -> ArrayLike:
        return np.vectorize(lambda point: float(value(Fraction(repr(float(point))), 53).mid()))(points)[()]

    members = {"nargs": 1, "_eval_evalf": evaluate, "_imp_": staticmethod(on_floats)}
    if slope:
        members["fdiff"] = lambda call, argindex=1: slope(call)
    return type(sympy.Function)(name, (sympy.Function,), members)
