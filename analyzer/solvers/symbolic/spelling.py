"""Expressions, and the formulas of a curve, as text in SymPy's spelling, without importing SymPy."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from flint import fmpq_poly

from analyzer.algebra.calculus import rebuild, substitute
from analyzer.algebra.expr import INF, MINUS_ONE, ZERO, Expr, X, node, num, parameter, symbol
from analyzer.algebra.functions import call
from analyzer.algebra.printing import to_text
from analyzer.enclosures.balls import ball
from analyzer.game.curves import Curve, StepCurve
from analyzer.solvers.symbolic.algebraic import minimal_polynomial
from analyzer.solvers.symbolic.curve_formulas import MOST_PIECES, CurveFormulas, FormulaPiece
from analyzer.solvers.symbolic.derivation import CurveText, NamedIntegral, Notation, PieceText, Statement
from analyzer.solvers.symbolic.finder import has_integral
from analyzer.solvers.symbolic.paper_style import paper_text
from analyzer.solvers.symbolic.simplification import simplify

_Q, _T = symbol("q"), symbol("t")
_RENAMED = {"abs": "Abs", "min": "Min", "max": "Max", "lambertw": "LambertW"}
_TAKEN = ("q", "w", "t", "c", "p", "x", "oo", "pi")
_H = "h(q) = E[P·1{D > q}]"
_INVERSE = "g is the inverse of h: the largest order q at which h is still at least w."
_RESPONSE = "g is the largest order at which the retailer's marginal revenue m is still at least w."
_SLOPE = "g′(w) = 1/h′(g(w))."
_EQUATION = "A holds the prices w = h(q) at which h(q) + q·h′(q) = E[C]."


def _text(expr: Expr) -> str:
    return to_text(expr, decimals=False).replace("^", "**")


def exact_text(constant: Expr) -> str:
    """A closed constant. With no parameter to clash with, Euler's number is E."""
    return Speller(()).text(constant).replace("exp(1)", "E")


class Speller:
    """Writes formulas in x as formulas in q. `names` collects the free names of all that it has written.

    A user's parameter that is called like one of the game's own variables gets an underscore.
    """

    def __init__(
        self, parameters: Iterable[Expr], *, taken: Collection[str] = _TAKEN, paper_style: bool = False
    ) -> None:
        self._text = paper_text if paper_style else _text
        own = [name.name for name in parameters if name.op == "param"]
        self._renamed: dict[Expr, Expr] = {}
        for name in own:
            new = name
            while new in taken or (new != name and new in own):
                new += "_"
            self._renamed[parameter(name)] = parameter(new)
        self.names = {"q", "w", *[name.name for name in self._renamed.values()]}

    def text(self, expr: Expr) -> str:
        return self._text(self._spelled(self._in_q(expr), None))

    def paper(self, expr: Expr) -> str:
        """As `text`, in the order of terms that a paper would use."""
        return paper_text(self._spelled(self._in_q(expr), None))

    def condition(self, alternatives: Sequence[Sequence[Expr]]) -> str:
        """That all the comparisons of one of the `alternatives` hold."""

        def comparison(relation: Expr) -> str:
            left, right = relation.args
            sign = "<" if relation.op == "lt" else "<="
            if not left.free or (right.op in ("sym", "param") and (left.args or right.name == "c")):
                left, right, sign = right, left, sign.replace("<", ">")
            if relation.op in ("eq", "ne"):
                return f"{relation.op.title()}({self.paper(left)}, {self.paper(right)})"
            return f"{self.paper(left)} {sign} {self.paper(right)}"

        def joined(sign: str, parts: list[str]) -> str:
            return parts[0] if len(parts) == 1 else f" {sign} ".join(f"({part})" for part in parts) or "True"

        return joined("|", [joined("&", list(map(comparison, relations))) for relations in alternatives])

    def piece(self, expr: Expr, low: Expr, high: Expr) -> PieceText:
        integrals: dict[Expr, NamedIntegral] = {}
        text, outline = self.text(expr), self._text(self._spelled(self._in_q(expr), integrals))
        return PieceText(
            text, self._end(low), self._end(high), outline if outline != text else None, tuple(integrals.values())
        )

    def _end(self, end: Expr) -> str:
        text = self.text(end)
        return text if "Integral" not in text or end.free else _decimal(end)

    def _in_q(self, expr: Expr) -> Expr:
        renamed = substitute(expr, {X: _Q, **self._renamed})
        self.names |= {name.name for name in renamed.free}
        return renamed

    def _spelled(self, expr: Expr, integrals: dict[Expr, NamedIntegral] | None) -> Expr:
        """A tree that prints in SymPy's spelling; or as an outline, whose integrals go into `integrals`."""
        if expr is INF:
            return parameter("oo")
        if expr.op == "root":
            known = minimal_polynomial(expr)
            return parameter(f"CRootOf({_falling(known[0])}, {known[1]})" if known else f"({_decimal(expr)})")
        if expr.op in ("integral", "primitive"):
            return self._integral(expr, integrals)
        args = tuple(self._spelled(arg, integrals) for arg in expr.args)
        if expr.op == "gammaq":
            return node("uppergamma", args) / simplify(call("gamma", args[0]))
        if expr.op == "betareg" and integrals is None:
            return node("betainc_regularized", (*args[:2], ZERO, args[2]))
        if expr.op == "lambertw_lower":
            return node("LambertW", (*args, MINUS_ONE))
        return node(_RENAMED[expr.op], args) if expr.op in _RENAMED else rebuild(expr, list(args))

    def _integral(self, expr: Expr, integrals: dict[Expr, NamedIntegral] | None) -> Expr:
        integrand, bound, low, high = (
            expr.args if expr.op == "integral" else (expr.args[0], X, expr.args[1], expr.args[3])
        )
        variable = bound if bound.name in ("p", "c") else _T
        while variable.name in {name.name for name in integrand.free - {bound}}:
            variable = symbol(variable.name + "t")
        self.names.add(variable.name)
        parts = [
            self._text(self._spelled(part, integrals)) for part in (substitute(integrand, {bound: variable}), low, high)
        ]
        if integrals is None:
            return node("Integral", (symbol(parts[0]), parameter(f"({variable.name}, {parts[1]}, {parts[2]})")))
        if expr not in integrals:
            name = f"I{len(integrals) + 1}"
            while parameter(name) in self._renamed.values():
                name += "_"
            self.names.add(name)
            integrals[expr] = NamedIntegral(name, parts[0], variable.name, parts[1], parts[2])
        return symbol(integrals[expr].name)


def _falling(polynomial: fmpq_poly) -> str:
    """A polynomial in x with whole coefficients, by falling powers."""
    monomials = [_text(num(weight) * X**power) for power, weight in enumerate(polynomial.numer().coeffs()) if weight]
    return " + ".join(reversed(monomials)).replace("+ -", "- ")


def _decimal(constant: Expr) -> str:
    return f"{float(ball(constant).mid()):.15g}"


def written(forms: CurveFormulas, speller: Speller, *, has_terms: bool = False) -> CurveText:
    def statement(variable: str, parts: Sequence[FormulaPiece], words: str = "") -> Statement:
        pieces = tuple(speller.piece(part.formula, part.low, part.high) for part in parts)
        form = Notation.INTEGRAL if any(has_integral(part.formula) for part in parts) else Notation.CLOSED
        return Statement(variable, Notation.IMPLICIT if words else form, pieces, words)

    elsewhere = "Elsewhere, " if forms.g else ""
    return CurveText(
        statement("q", forms.h),
        statement("w", forms.g, "" if forms.g_is_whole else elsewhere + (_RESPONSE if has_terms else _INVERSE)),
        statement(
            "w",
            forms.g_prime,
            "" if forms.g_is_whole else elsewhere + _SLOPE.replace("h′", "m′" if has_terms else "h′"),
        ),
        statement("q", forms.equation),
    )


def in_words(curve: Curve, *, has_terms: bool = False) -> CurveText:
    """For a curve whose formulas are unknown, or too many to list."""
    h, slope, equation = f"{_H}, computed numerically.", _SLOPE, _EQUATION
    if isinstance(curve, StepCurve) or curve.steps() is not None:
        h = f"{_H} is a step function that falls at each value of demand."
        slope = "g is a step function, so g′ is zero wherever it exists."
        equation = "h′ is zero between its steps, so the candidates are the values of demand and not the points of A."
    elif len(segments := curve.segments() or ()) > (MOST_PIECES if has_terms else 0):
        h = f"{_H} has {len(segments)} pieces, too many to list."
    elif curve.rigorous:
        h = f"{_H}."
    words = (h, _RESPONSE, "", "") if has_terms else (h, _INVERSE, slope, equation)
    return CurveText(
        *[Statement(variable, Notation.IMPLICIT, (), text) for variable, text in zip("qwwq", words, strict=True)]
    )
