"""Formulas in several parameters as one reduced fraction of factors, such as (k*p + c)/(k + 1).

Whatever is not a sum, a product or a whole power becomes an unknown of a polynomial ring, in which flint cancels and
factorises. Powers are split first, as in (a*b)^(1 + 1/k) = a * b * a^(1/k) * b^(1/k), and regrouped afterwards.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from math import gcd
from typing import TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from analyzer.algebra.calculus import operations, rebuild, transform, walk
from analyzer.algebra.expr import BINDERS, ONE, Expr, add, base_and_exponent, exp, factors, log, mul, num, terms
from analyzer.algebra.functions import call
from analyzer.enclosures.budget import check_time
from analyzer.errors import InputError
from analyzer.solvers.symbolic.paper_style import length
from analyzer.solvers.symbolic.simplification import plainer, simplify

KnownSign: TypeAlias = Callable[[Expr], int | None]
_Quotient: TypeAlias = tuple[fmpq_mpoly, fmpq_mpoly]
_MOST_UNKNOWNS, _MOST_TERMS, _MOST_TERMS_TO_GROUP, _HIGHEST_POWER = 20, 600, 16, 40
_MOST_GROUPINGS, _LONG = 24, 200
_ONE_BAR_PREFERENCE, _FACTORED_PREFERENCE = 1.05, 1.4
_RING = fmpq_mpoly_ctx.get(("g", _MOST_UNKNOWNS), "deglex")
_ONE = _RING.constant(1)


class _TooLong(Exception):
    pass


_FAILURES = (_TooLong, InputError, ZeroDivisionError)


def factored(expr: Expr, sign: KnownSign) -> Expr:
    """An equal formula, as a paper would write it. `sign` gives the sign that a part has wherever it is to hold."""
    forms = []
    for start in dict.fromkeys((expr, transform(expr, _by_lower_tail))):
        with suppress(*_FAILURES):
            forms.append(_Field(sign).written(start))
            if any(
                part.op == "pow" and part.args[1].op == "num" and not part.args[1].is_integer for part in walk(start)
            ):
                forms.append(_Field(sign).written(forms[-1]))  # The square of a radical shows only now.
    best = min(reversed(forms), key=length, default=expr)
    if operations(best) <= {"num", "sym", "param", "add", "mul"}:
        return best
    # exp(W(z)) is short, but readers expect z/W(z).
    own = [] if any(op.startswith("lambertw") for op in operations(expr)) else [expr]
    others = [each for each in own if _FACTORED_PREFERENCE * length(each) < length(best)]
    for start in [each for each in dict.fromkeys((best, *own)) if length(each) <= _LONG]:
        with suppress(*_FAILURES):
            others += _Field(sign, splits=False).forms(start)
    other = min(others, key=length, default=best)
    return other if _ONE_BAR_PREFERENCE * length(other) < length(best) else best


def irreducible_factors(expr: Expr, sign: KnownSign) -> tuple[int, list[Expr]]:
    """A sign and some factors whose product has the sign of `expr`. Factors of known sign are left out."""
    field = _Field(sign)
    try:
        weight, parts = field.factors(field.quotient(field.written(expr)))
    except _FAILURES:
        return 1, [expr]
    return (weight > 0) - (weight < 0), [part for part, count in parts if count % 2 and sign(part) != 1]


def _by_lower_tail(expr: Expr) -> Expr:
    """Profits hold integrals from zero, which are shorter in the complements of the survival functions."""
    if expr.op == "betareg":
        return 1 - call("betareg", expr.args[1], expr.args[0], 1 - expr.args[2])
    return 1 - call("lowergamma", *expr.args) / call("gamma", expr.args[0]) if expr.op == "gammaq" else expr


def _times(left: _Quotient, right: _Quotient, power: int = 1) -> _Quotient:
    top, bottom = right if power > 0 else right[::-1]
    if abs(power) > _HIGHEST_POWER or max(len(top), len(bottom)) ** min(abs(power), 3) > 8 * _MOST_TERMS:
        raise _TooLong
    return _reduced(left[0] * top ** abs(power), left[1] * bottom ** abs(power))


def _reduced(top: fmpq_mpoly, bottom: fmpq_mpoly) -> _Quotient:
    check_time()
    if len(top) + len(bottom) > _MOST_TERMS:
        raise _TooLong
    shared = top.gcd(bottom) * bottom.leading_coefficient()
    return top / shared, bottom / shared


class _Field:
    """The rational functions of the unknowns that one formula needs. Unless it `splits`, powers stay whole."""

    def __init__(self, sign: KnownSign, *, splits: bool = True) -> None:
        self._sign, self._splits = sign, splits
        self._unknowns: list[Expr] = []
        self._groupings = 0
        self._sums: dict[tuple[str, int], Expr] = {}
        self._quotients: dict[Expr, _Quotient] = {}

    def written(self, expr: Expr) -> Expr:
        return self._product(self.quotient(expr))

    def forms(self, expr: Expr) -> list[Expr]:
        """As one fraction, and as a sum of fractions by the powers of each function in it."""
        top, bottom = self.quotient(expr)
        found = [self._product((top, bottom))]
        for index, degree in enumerate(top.degrees() if len(top) <= _MOST_TERMS_TO_GROUP else ()):
            if degree > 0 and self._unknowns[index].args:
                found.append(add(*[self._product(_reduced(group, bottom)) for group in _by_powers(top, index)]))
        return found

    def quotient(self, expr: Expr) -> _Quotient:
        if expr not in self._quotients:
            self._quotients[expr] = self._quotient(expr)
        return self._quotients[expr]

    def _quotient(self, expr: Expr) -> _Quotient:
        op, args = expr.op, expr.args
        if op == "num":
            return _RING.constant(expr.value), _ONE
        if op in ("add", "mul"):
            total = self.quotient(args[0])
            for top, bottom in map(self.quotient, args[1:]):
                added = total[0] * bottom + top * total[1] if op == "add" else total[0] * top
                total = _reduced(added, total[1] * bottom)
            return total
        if not self._splits and op in ("exp", "pow") and not (op == "pow" and args[1].is_integer):
            *bases, exponent = (min(*self.forms(arg), arg, key=length) for arg in args)
            if bases and all(self._sign(part) == -1 for part in terms(exponent)) and self._sign(bases[0]) == 1:
                bases, exponent = [self.written(1 / bases[0])], -exponent
            if bases and bases[0].op == "pow" and self._sign(bases[0].args[0]) == 1:  # A power of a power.
                bases, exponent = [bases[0].args[0]], self.written(bases[0].args[1] * exponent)
            return self._unknown(rebuild(expr, [*bases, exponent]))
        if op == "pow":
            return self._power(*args)
        if op == "exp":
            return self._exponential(args[0])
        if op in BINDERS or not args:
            return self._unknown(expr)
        if op == "erfc" and (inner := self.written(args[0])).op == "erfcinv":
            return self.quotient(inner.args[0])
        short = rebuild(expr, [min(self.written(arg), arg, key=length) for arg in args])
        if short.op == "log" and self._sign(short) == -1:
            return _times(self.quotient(-ONE), self._unknown(log(self.written(1 / args[0]))))
        return self._unknown(short) if (plain := plainer(short)).op == op else self.quotient(plain)

    def _unknown(self, expr: Expr) -> _Quotient:
        if expr not in self._unknowns:
            if len(self._unknowns) == _MOST_UNKNOWNS:
                raise _TooLong
            self._unknowns.append(expr)
        return _RING.gen(self._unknowns.index(expr)), _ONE

    def _power(self, base: Expr, exponent: Expr) -> _Quotient:
        result = _ONE, _ONE
        if exponent.is_integer:
            return _times(result, self.quotient(base), int(exponent.value.p))
        weight, parts = self.factors(self.quotient(base))
        if not weight:
            return self._unknown(base**exponent)
        # Only a positive factor may take a real power of its own, so the others stay together.
        rest = mul(num(weight / abs(weight)), *[part**count for part, count in parts if self._sign(part) != 1])
        parts = [(part, count) for part, count in parts if self._sign(part) == 1]
        for part, count in (*parts, (rest, 1), (num(abs(weight.p)), 1), (num(weight.q), -1)):
            if part.op == "exp":
                result = _times(result, self._exponential(part.args[0] * exponent * count))
                continue
            inner, own = base_and_exponent(part)
            inner, own = (inner, own) if self._sign(inner) == 1 else (part, ONE)
            for share, unit in self._terms(own * count * exponent) if part is not ONE else ():
                whole = int(share.floor()) if unit is ONE else 0
                result = _times(result, self.quotient(inner), whole)
                if share != whole:
                    root = plainer(inner ** (unit / num(share.q)))
                    found = self._unknown(root) if root.op == "pow" else self.quotient(root)
                    result = _times(result, found, int((share - whole).p))
        return result

    def _exponential(self, exponent: Expr) -> _Quotient:
        result = _ONE, _ONE
        for share, unit in self._terms(exponent):
            inverse = next((part for part in factors(unit) if part.op.startswith(("log", "lambertw"))), None)
            if inverse is None or (inverse.op != "log" and unit is not inverse):
                result = _times(result, self._unknown(exp(unit / num(share.q))), int(share.p))
            else:  # exp(W(z)) = z/W(z).
                base = inverse.args[0] / (ONE if inverse.op == "log" else inverse)
                result = _times(result, self._power(base, num(share) * unit / inverse))
        return result

    def _terms(self, expr: Expr) -> list[tuple[fmpq, Expr]]:
        """Rationals and units whose products add up to `expr`: (k + 1)/k is 1*1 + 1*(1/k)."""
        top, bottom = self.quotient(expr)
        whole, rest = divmod(top, bottom)
        weight, parts = self.factors((_ONE, bottom))
        return [(share, self._monomial(powers)) for powers, share in whole.terms()] + [
            (share * weight, self._monomial(powers, parts)) for powers, share in rest.terms()
        ]

    def _monomial(self, powers: Iterable[int], more: Iterable[tuple[Expr, int]] = ()) -> Expr:
        own = [(part, int(count)) for part, count in zip(self._unknowns, powers, strict=False) if count]
        return _regrouped([*own, *more])

    def factors(self, quotient: _Quotient, depth: int = 2) -> tuple[fmpq, list[tuple[Expr, int]]]:
        """A rational, and irreducible factors with their powers. A factor of known sign is made positive."""
        weight, parts = fmpq(1), []
        for polynomial, side in zip(quotient, (1, -1), strict=True):
            content, found = _factorised(polynomial)
            weight *= content**side
            for factor, count in found:
                part = self._sum(factor, depth)
                if len(factor) > 1 and self._sign(part) == -1:
                    part, weight = self._sum(-factor, depth), weight * (-1) ** count
                elif len(factor) == 1 and self._sign(part) == -1:
                    part, weight = -part, weight * (-1) ** count
                parts.append((part, side * int(count)))
        return weight, parts

    def _product(self, quotient: _Quotient, depth: int = 2) -> Expr:
        weight, parts = self.factors(quotient, depth)
        for index, (part, count) in enumerate(parts):
            if weight < 0 and count % 2 and part.op == "add" and self._sign(part) is None:  # b - a, and not -(a - b).
                weight, parts[index] = -weight, (-part, count)
        return _regrouped([(num(weight), 1), *parts])

    def _sum(self, polynomial: fmpq_mpoly, depth: int) -> Expr:
        if (key := (str(polynomial), depth)) not in self._sums:
            self._sums[key] = self._shortest_sum(polynomial, depth)
        return self._sums[key]

    def _shortest_sum(self, polynomial: fmpq_mpoly, depth: int) -> Expr:
        """Term by term, or grouped by the powers of one unknown if that is shorter."""
        listed = list(polynomial.terms())
        depth = min(depth, 2 if len(listed) <= 8 else 1)
        forms = [add(*[num(share) * self._monomial(powers) for powers, share in listed])]
        for index, degree in enumerate(
            polynomial.degrees() if depth and 2 < len(listed) <= _MOST_TERMS_TO_GROUP else ()
        ):
            if degree > 0 and self._groupings < _MOST_GROUPINGS * (1 + depth):
                self._groupings += 1
                forms.append(add(*[self._product((part, _ONE), depth - 1) for part in _by_powers(polynomial, index)]))
        return min(forms, key=lambda form: (length(form), _is_cost_scattered(form), form.order))


def _factorised(polynomial: fmpq_mpoly) -> tuple[fmpq, list[tuple[fmpq_mpoly, int]]]:
    """Most are single terms, on which the general method is slow."""
    if len(polynomial) != 1:
        return polynomial.factor()
    ((powers, share),) = polynomial.terms()
    return share, [(_RING.gen(index), count) for index, count in enumerate(powers) if count]


def _by_powers(polynomial: fmpq_mpoly, index: int) -> list[fmpq_mpoly]:
    """Its terms, grouped by the power of one unknown."""
    groups: dict[int, dict[tuple[int, ...], fmpq]] = {}
    for powers, share in polynomial.terms():
        groups.setdefault(powers[index], {})[powers] = share
    return list(map(_RING.from_dict, groups.values()))


def _is_cost_scattered(expr: Expr) -> bool:
    """A paper writes b*p - c*(b - a), where a*c + b*(p - c) is as short."""
    return sum(any(name.name == "c" for name in term.free) for term in terms(expr)) > 1


def _regrouped(parts: list[tuple[Expr, int]]) -> Expr:
    """The product of the powers, with a^(1/k) * b^(-1/k) as (a/b)^(1/k)."""
    plain: list[Expr] = []
    groups: dict[Expr, list[tuple[Expr, int]]] = {}
    for part, count in parts:
        if part.op == "pow" and not part.args[1].is_integer:
            groups.setdefault(part.args[1], []).append((part.args[0], count))
        else:
            plain.append(part**count)
    for exponent, group in groups.items():
        step = gcd(*[count for _, count in group]) * (1 if any(count > 0 for _, count in group) else -1)
        plain.append(mul(*[base ** (count // step) for base, count in group]) ** (step * exponent))
    return transform(mul(ONE, *plain), _with_short_exponent)


def _with_short_exponent(expr: Expr) -> Expr:
    return exp(simplify(expr.args[0])) if expr.op == "exp" and expr.args[0].op == "add" else expr
