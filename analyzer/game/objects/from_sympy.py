"""SymPy expressions and sympy.stats variables as case-file entries. The tree is walked, never run as code."""

from __future__ import annotations

from fractions import Fraction

import sympy
from flint import fmpz
from sympy.stats.rv import RandomSymbol

from analyzer.errors import InputError
from analyzer.game.objects.listed import listed_entry, rounded_law
from analyzer.game.objects.rounding import exact_shares, sums_to_one, unrounded
from analyzer.laws.families import CATALOG
from analyzer.laws.formula.limits import MAX_LENGTH, MAX_NESTING
from analyzer.laws.formula.vocabulary import function_name
from analyzer.laws.scipy_laws.masses import exact_weights
from analyzer.spelling import shortened

_CONSTANTS = {
    **{sympy.pi: "pi", sympy.E: "exp(1)", sympy.oo: "inf", -sympy.oo: "-inf", sympy.EulerGamma: "EulerGamma"},
    **{sympy.true: "True", sympy.false: "False", sympy.GoldenRatio: "(1 + sqrt(5))/2"},
}
_OPERATORS = {sympy.Add: " + ", sympy.Mul: "*", sympy.Pow: "^", sympy.And: " & ", sympy.Or: " || "}
_FAMILIES = {name: text for record in CATALOG.values() for name, text in record.sympy.items()}


def sympy_entry(expr: sympy.Basic, notes: list[str]) -> object:
    """A formula in x is a density on [0, inf); any other formula is a constant, and a random variable is its law."""
    if isinstance(expr, sympy.Lambda) and len(expr.variables) == 1:
        expr = expr(sympy.Symbol("x"))
    if isinstance(expr, sympy.Poly):
        expr = expr.as_expr()
    if not isinstance(expr, sympy.Basic):
        raise InputError("", f"a SymPy object of type {type(expr).__name__} is not a law")
    if expr.has(RandomSymbol):
        return _random_entry(expr, notes)
    text = formula_text(expr)
    return {"density": text} if any(str(name) == "x" for name in expr.free_symbols) else text


def formula_text(expr: sympy.Basic, level: int = 0) -> str:
    """`expr` in the formula language. A Float stands for the decimal that it was written as."""
    if level > 2 * MAX_NESTING:
        raise InputError("", f"nested too deeply: the limit is {MAX_NESTING} levels of brackets and powers")
    if isinstance(expr, sympy.Rational):
        return f"{fmpz(expr.p)}/{fmpz(expr.q)}".removesuffix("/1")
    if isinstance(expr, sympy.Float):
        return repr(float(expr)) if expr._prec == 53 and 1e-300 < abs(expr) < 1e300 else str(expr)
    if isinstance(expr, sympy.Symbol) and expr.name.isidentifier():
        return str(expr.name)
    if isinstance(expr, sympy.Basic) and expr in _CONSTANTS:
        return _CONSTANTS[expr]
    name = type(expr).__name__
    operator = f" {expr.rel_op} " if isinstance(expr, sympy.Rel) else _OPERATORS.get(type(expr))
    is_function = function_name(name) and type(expr) is getattr(sympy, name, None)
    is_function = is_function and (name != "zeta" or len(expr.args) == 2)  # Ours is Hurwitz's.
    if not (operator or is_function or name == "ExprCondPair"):
        raise InputError("", f"the formula language has no counterpart of SymPy's {shortened(str(expr))}")
    parts = []
    for arg in expr.args:
        text = formula_text(arg, level + 1)
        is_tight = arg.is_Function or text.isalnum() or (expr.is_Add and not arg.is_Relational)
        parts.append(f"({text})" if operator and not is_tight else text)
    if sum(map(len, parts)) > MAX_LENGTH:
        raise InputError("", f"the formula is too long: the limit is {MAX_LENGTH} characters")
    return operator.join(parts) if operator else f"{name.removeprefix('ExprCondPair')}({', '.join(parts)})"


def _without_floats(part: sympy.Basic, notes: list[str]) -> sympy.Basic:
    """SymPy would go on computing with a Float, and round. It may have done so already, as in 3*(X + 0.1)."""

    def meant(number: sympy.Basic) -> sympy.Basic:
        text = formula_text(number)
        return sympy.Rational(unrounded(float(text), notes) if text == repr(float(text)) else text)

    return part.xreplace({number: meant(number) for number in part.atoms(sympy.Float)})


def _random_entry(expr: sympy.Basic, notes: list[str]) -> object:
    variable, *others = expr.atoms(RandomSymbol)
    x = sympy.Symbol("x", real=True)
    in_x = _without_floats(expr.xreplace({variable: x}), notes)
    # A derivative would not do: it is constant for a formula that jumps, too.
    line = in_x.as_poly(x) if isinstance(in_x, sympy.Expr) else None
    distribution = getattr(variable.pspace, "distribution", None)
    if others or distribution is None or line is None or line.degree() > 1:
        raise InputError("", "give one sympy.stats variable X or a + b*X; for anything else, give the density")
    stretch, shift = in_x.diff(x), in_x.subs(x, 0)
    name = type(distribution).__name__.removesuffix("Distribution")
    distribution = _without_floats(distribution, notes)
    if not variable.pspace.is_Continuous:
        return _discrete_entry(name, distribution, shift + stretch * variable, variable, notes)
    if name in _FAMILIES and not stretch.is_negative and not getattr(distribution, "minimum", False):
        text = _FAMILIES[name].format(*map(formula_text, distribution.args))
        if not stretch.is_positive:
            return _moved_text(text, shift, stretch)
        moves = f", shift={formula_text(shift)}, stretch={formula_text(stretch)})"
        return text if expr == variable else text.removesuffix(")") + moves
    low = distribution.m if name == "Frechet" else distribution.set.inf  # SymPy's set ignores that minimum.
    ends = [shift + stretch * end for end in (low, distribution.set.sup)]
    density = distribution.pdf((x - shift) / stretch)
    if not isinstance(distribution.set, sympy.Interval):
        density = sympy.Piecewise((density, distribution.set.as_relational((x - shift) / stretch)), (0, True))
    support = [formula_text(end) for end in (ends[::-1] if stretch.is_negative else ends)]
    return {"density": formula_text(density / abs(stretch)), "support": support}


def _moved_text(law: str, shift: sympy.Basic, stretch: sympy.Basic) -> str:
    return f"({law})*({formula_text(stretch)}) - ({formula_text(-shift)})"  # With a minus it cannot be a mixture.


def _counts_text(name: str, distribution: sympy.Basic) -> str | None:
    if name == "Binomial" and distribution.args[2:] == (1, 0):
        return f"binomial(n={formula_text(distribution.n)}, p={formula_text(distribution.p)})"
    if name == "NegativeBinomial":
        # SymPy's releases disagree on whether p is the chance of success, so ask the distribution itself.
        is_success = distribution.func(2, sympy.Rational(1, 4)).pdf(0) == sympy.Rational(1, 16)
        chance = distribution.p if is_success else 1 - distribution.p
        return f"negative_binomial(n={formula_text(distribution.r)}, p={formula_text(chance)})"
    return _FAMILIES[name].format(*map(formula_text, distribution.args)) if name in _FAMILIES else None


def _discrete_entry(
    name: str, distribution: sympy.Basic, expr: sympy.Basic, variable: sympy.Basic, notes: list[str]
) -> object:
    is_listed = variable.pspace.is_Finite and expr != variable and not distribution.is_symbolic
    if not is_listed and (text := _counts_text(name, distribution)):
        shift, stretch = expr.xreplace({variable: 0}), expr.diff(variable)
        return text if expr == variable else _moved_text(text, shift, stretch)
    if not variable.pspace.is_Finite or distribution.is_symbolic:
        cause = f"this {name} variable has no counterpart: give a discrete family, or values and probabilities"
        raise InputError("", cause)
    masses = {sympy.S(point): sympy.expand_func(sympy.S(mass).doit()) for point, mass in distribution.dict.items()}
    if name == "BetaBinomial" and all(each.is_Rational for each in distribution.args):
        # SymPy leaves these rational masses as ratios of gamma functions.
        shapes = [Fraction(each.p, each.q) for each in distribution.args]
        if weights := exact_weights("betabinom", shapes, 0, int(distribution.n)):
            total = sum(weights)
            masses = {sympy.S(k): sympy.Rational(weight / total) for k, weight in enumerate(weights)}
    values = [expr.xreplace({variable: point}) for point in masses]
    if any(mass.has(sympy.Float) for mass in masses.values()) and all(
        each.is_number for each in (*values, *masses.values())
    ):
        shares = [float(mass) for mass in masses.values()]
        if sums_to_one(shares):
            return rounded_law([float(value) for value in values], shares, f"sympy.stats {name}")
    if not all(each.is_Rational for each in (*values, *masses.values())):
        return {"values": list(map(formula_text, values)), "probabilities": list(map(formula_text, masses.values()))}
    weights = [Fraction(mass.p, mass.q) for mass in masses.values()]
    if sum(weights) != 1:
        if min(weights) < 0 or not sums_to_one(weights):
            raise InputError("", "the probabilities must sum to 1, and none may be negative")
        weights = exact_shares(weights, notes)
    return listed_entry([Fraction(value.p, value.q) for value in values], weights, f"sympy.stats {name}")
