"""Shortens closed forms by a few cheap rewrites, in place of a general simplifier."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction
from math import factorial

from flint import fmpz

from analyzer.algebra.calculus import at, rebuild, transform, walk
from analyzer.algebra.expr import (
    HALF,
    ONE,
    PI,
    Expr,
    X,
    add,
    exp,
    factors,
    is_plainly_positive,
    log,
    mul,
    num,
    remembered,
    sqrt,
    terms,
)
from analyzer.algebra.polynomials import collect, expand
from analyzer.enclosures.budget import check_time
from analyzer.errors import InputError
from analyzer.solvers.symbolic.algebraic import generator, reduced
from analyzer.solvers.symbolic.base_point import BasePoint, agree

_MOST_NODES = 300
_TRIAL_PRIMES = 1000


@remembered
def size(expr: Expr) -> float:
    """Roughly the length of the text."""
    if expr.op == "exp" and any(part.op.startswith("lambertw") for part in walk(expr)):
        return 12 + size(expr.args[0])  # z/W(z) is the form that readers expect.
    if expr.op == "num":
        return 1 + (expr.value.p.bit_length() + expr.value.q.bit_length()) / 6
    return 1 + (expr.op not in ("add", "mul")) + sum(map(size, expr.args[: 1 if expr.op == "root" else None]))


def simplify(expr: Expr) -> Expr:
    """The shortest of a few equal forms."""
    if sum(1 for _ in walk(expr)) > _MOST_NODES:
        return expr
    forms = []
    for rule in (plainer, lambda part: plainer(_split_roots(_without_exp_of_lambert(part)))):
        with suppress(InputError):  # A rewrite divided by zero.
            forms.append(_shortest(transform(expr, rule)))
    return min(forms, key=size, default=expr)


def simplify_number(expr: Expr) -> Expr:
    """As `simplify`, and an algebraic number is also reduced by its minimal polynomial."""
    forms = [simplify(simplify(expr))]
    if found := generator(forms[0]):
        number, modulus = found
        in_x = transform(forms[0], lambda part: X if part is number else part)
        candidates = [simplify(at(form, number)) for form in reduced(in_x, modulus)]
        value = BasePoint().value(expr)
        forms += [form for form in candidates if agree(BasePoint().value(form), value)]
    return min(forms, key=size)


@remembered
def _shortest(expr: Expr) -> Expr:
    check_time()
    best = expr if expr.op == "root" else rebuild(expr, [_shortest(arg) for arg in expr.args])
    if best.op not in ("add", "mul", "pow"):
        return best
    expanded = transform(expand(best), plainer)
    return min(best, expanded, collect(expanded), _over_one_bar(expanded), key=size)


def _over_one_bar(expr: Expr) -> Expr:
    """A sum with the plain factors of its denominators pulled out."""
    below = {part for term in terms(expr) for part in factors(term) if part.op == "pow" and part.args[1] is num(-1)}
    common = mul(*below) if below and expr.op == "add" else ONE
    return common * expand(add(*[term / common for term in terms(expr)]))


def plainer(expr: Expr) -> Expr:
    """The usual way to write a function of a simple number."""
    op, args = expr.op, expr.args
    if op == "abs" and not expr.free and (sign := BasePoint().sign(args[0])):
        return sign * args[0]
    if op == "log" and args[0].op == "num" and args[0].value.p == 1:
        return -log(1 / args[0])
    if op == "pow" and args[0].op == "num" and args[0].value.p == 1 and args[1].op == "num" and args[1].value.q > 2:
        return _plain_radicals((1 / args[0]) ** -args[1])
    if op == "pow" and args[0].op == "pow" and args[0].args[1].op != "num":  # A real power has a positive base.
        return args[0].args[0] ** (args[0].args[1] * args[1])
    if op == "gamma" and (steps := args[0] - HALF).is_integer and 0 < steps.value < 10:
        return mul(*[HALF + k for k in range(int(steps.value.p))], sqrt(PI))
    if op == "gammaq" and args[0].is_integer and 0 < args[0].value <= (4 if expr.free else 30):
        return exp(-args[1]) * add(*[args[1] ** k / factorial(k) for k in range(int(args[0].value.p))])
    return _plain_radicals(expr)


def _split_roots(expr: Expr) -> Expr:
    """sqrt(2*pi) as sqrt(2)*sqrt(pi), whose factors may cancel."""
    if expr.op == "pow" and expr.args[0].op == "mul" and is_plainly_positive(expr.args[0]):
        return mul(*[_plain_radicals(part ** expr.args[1]) for part in expr.args[0].args])
    return expr


def _plain_radicals(expr: Expr) -> Expr:
    """sqrt(12/25) as 2*sqrt(3)/5, also where the number is a factor under the root."""
    if expr.op != "pow" or expr.args[1].op != "num" or not 1 < expr.args[1].value.q <= 12:
        return expr
    weight, *rest = factors(expr.args[0])
    if weight.op != "num" or weight.value == 0 or weight.value.height_bits() > 400 or (weight.value < 0 and not rest):
        return expr
    exponent, value = expr.args[1].fraction, abs(weight.fraction)
    degree, (whole, share) = exponent.denominator, divmod(exponent.numerator, exponent.denominator)
    if abs(whole) > 50:
        return expr
    outside, inside = value**whole / value.denominator**share, 1
    for prime, count in fmpz(value.numerator * value.denominator ** (degree - 1)).factor(trial_limit=_TRIAL_PRIMES):
        outside, inside = (
            outside * int(prime) ** (count * share // degree),
            inside * int(prime) ** (count * share % degree),
        )
    radical = num(outside) * num(inside) ** Fraction(1, degree)
    if rest:
        return radical * mul(weight / value, *rest) ** exponent if inside == 1 else expr
    return radical if degree == 2 or size(radical) < size(expr) else expr


def _without_exp_of_lambert(expr: Expr) -> Expr:
    """exp(W(z)) = z/W(z), on either branch."""
    if expr.op != "exp":
        return expr
    result, rest = ONE, []
    for term in terms(expand(expr.args[0])):
        *weight, last = factors(term)
        if last.op in ("lambertw", "lambertw_lower") and all(part.is_integer for part in weight):
            result *= (last.args[0] / last) ** mul(ONE, *weight)
        else:
            rest.append(term)
    return expr if result is ONE else result * exp(add(*rest))
