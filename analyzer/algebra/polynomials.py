"""Expanding, collecting, and reading an expression as a polynomial or a rational function."""

from __future__ import annotations

from collections.abc import Iterable

from flint import fmpq, fmpq_poly, fmpz

from analyzer.algebra.calculus import operations
from analyzer.algebra.expr import (
    ONE,
    ZERO,
    Expr,
    Like,
    X,
    add,
    base_and_exponent,
    factors,
    mul,
    num,
    power,
    remembered,
    terms,
)

MAX_DEGREE = 200
MAX_TERMS = 600
_RATIONAL_OPERATIONS = frozenset(("num", "sym", "add", "mul", "pow"))


def expand(expr: Expr) -> Expr:
    """Multiply out sums. A product that would have more than MAX_TERMS terms is left as it is."""
    if expr.op == "add":
        return add(*map(expand, expr.args))
    if expr.op not in ("mul", "pow") or all(arg.op not in ("add", "pow") for arg in expr.args):
        return expr
    sums, rest = [], []
    for factor in factors(expr):
        base, exponent = base_and_exponent(factor)
        if base.op == "add" and exponent.is_integer and 0 < exponent.value <= MAX_DEGREE:
            sums += [expand(base)] * int(exponent.value.p)
        else:
            rest.append(factor)
    if not sums:
        return expr
    product = mul(*rest)
    for factor in sums:
        if len(terms(product)) * len(terms(factor)) > MAX_TERMS:
            return expr
        product = add(*[mul(left, right) for left in terms(product) for right in terms(factor)])
    return product


def numerator(expr: Expr) -> Expr:
    """An expanded expression that is zero exactly where `expr` is (where that is defined)."""
    for _ in range(4):
        denominators: dict[Expr, fmpq] = {}
        for term in terms(expr):
            for base, exponent in map(base_and_exponent, factors(term)):
                if base.op == "add" and exponent.op == "num" and exponent.value < 0:
                    denominators[base] = max(denominators.get(base, ZERO.value), -exponent.value)
        if not denominators and expand(expr) is expr:
            break
        clearing = [power(base, num(exponent)) for base, exponent in denominators.items()]
        expr = expand(add(*[mul(term, *clearing) for term in terms(expr)]))
    return expr


def collect(expr: Expr, variable: Expr = X) -> Expr:
    """Group terms by their exponential factor and pull the common powers out of each group.

    Interval arithmetic then sees exp(-x)*(2 - x), whose sign is plain, and not 2*exp(-x) - x*exp(-x).
    """
    if expr.op != "add":
        return expr
    groups: dict[Expr | None, list[Expr]] = {}
    for term in expr.args:
        kernel = next((f for f in factors(term) if f.op == "exp" and variable in f.free), None)
        groups.setdefault(kernel, []).append(term)
    return add(*map(common_factor_out, groups.values()))


def common_factor_out(group: list[Expr]) -> Expr:
    """The sum of `group`, with the lowest power of each base that all terms share taken out."""
    if len(group) == 1:
        return group[0]
    powers = [dict(base_and_exponent(f) for f in factors(term) if f.op != "num") for term in group]
    common = []
    for base, lowest in powers[0].items():
        if all(base in other for other in powers):
            gaps = [ZERO if other[base] is lowest else other[base] - lowest for other in powers]
            if all(gap.op == "num" for gap in gaps):
                common.append(power(base, lowest + num(min(gap.value for gap in gaps))))
    if not common:
        return add(*group)
    inverse = [power(factor, -ONE) for factor in common]
    return mul(*common, add(*[mul(term, *inverse) for term in group]))


def distribute(factor: Expr, expr: Expr) -> Expr:
    """factor*expr, term by term."""
    return expr if factor is ONE or expr is ZERO else add(*[mul(factor, term) for term in terms(expr)])


def coefficients(expr: Expr, variable: Expr = X) -> list[Expr] | None:
    """The coefficients by rising power, if `expr` is a polynomial in `variable`."""
    if variable not in expr.free:
        return [expr]
    if expr is variable:
        return [ZERO, ONE]
    if expr.op == "pow" and expr.args[1].is_integer and 0 < expr.args[1].value <= MAX_DEGREE:
        parts = [coefficients(expr.args[0], variable)] * int(expr.args[1].value.p)
    elif expr.op in ("add", "mul"):
        parts = [coefficients(arg, variable) for arg in expr.args]
    else:
        return None
    known = [part for part in parts if part is not None]
    if len(known) < len(parts):
        return None
    if expr.op == "add":
        result = [add(*[part[k] for part in known if k < len(part)]) for k in range(max(map(len, known)))]
    elif sum(len(part) - 1 for part in known) > MAX_DEGREE:
        return None
    else:
        result = [ONE]
        for part in known:
            products: list[list[Expr]] = [[] for _ in range(len(result) + len(part) - 1)]
            for i, left in enumerate(result):
                for j, right in enumerate(part if left is not ZERO else ()):
                    products[i + j].append(left * right)
            result = [add(*column) for column in products]
    while len(result) > 1 and result[-1] is ZERO:
        result.pop()
    return result


def from_coefficients(values: Iterable[Like | fmpz | fmpq], variable: Expr = X) -> Expr:
    return add(*[num(value) * variable**k for k, value in enumerate(values)])


@remembered
def rational_function(expr: Expr) -> tuple[fmpq_poly, fmpq_poly] | None:
    """(numerator, denominator) as coprime fmpq_polys, if `expr` is a rational function of x over the rationals."""
    if not operations(expr) <= _RATIONAL_OPERATIONS:
        return None
    if expr.op == "num":
        return fmpq_poly([expr.value]), fmpq_poly([1])
    if expr is X:
        return fmpq_poly([0, 1]), fmpq_poly([1])
    if expr.op == "pow" and expr.args[1].is_integer:
        inner, exponent = rational_function(expr.args[0]), int(expr.args[1].value.p)
        if inner is None or max(1, *(part.degree() for part in inner)) * abs(exponent) > MAX_DEGREE:
            return None
        top, bottom = inner if exponent > 0 else inner[::-1]
        return None if bottom.is_zero() else (top ** abs(exponent), bottom ** abs(exponent))
    if expr.op not in ("add", "mul"):
        return None
    top, bottom = fmpq_poly([int(expr.op == "mul")]), fmpq_poly([1])
    for arg in expr.args:
        part = rational_function(arg)
        if part is None:
            return None
        top = top * part[0] if expr.op == "mul" else top * part[1] + part[0] * bottom
        bottom = bottom * part[1]
        if bottom.degree() > 0:
            shared = top.gcd(bottom)
            top, bottom = top // shared, bottom // shared
        if max(top.degree(), bottom.degree()) > MAX_DEGREE:
            return None
    return top, bottom


def tidy(expr: Expr) -> Expr:
    """A polynomial over the rationals in its standard form; anything else as it is."""
    parts = rational_function(expr)
    if parts is None or parts[1].degree() > 0:
        return expr
    return from_coefficients((parts[0] / parts[1][0]).coeffs())
