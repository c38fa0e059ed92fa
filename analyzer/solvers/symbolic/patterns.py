"""Solves f(x) = 0 by patterns: polynomials, peeling, a change of variable and Lambert's W.

The results are candidates. Every branch is offered, so a caller must pick one by its value.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from math import gcd, lcm

from analyzer.algebra.calculus import at, rebuild, walk
from analyzer.algebra.expr import ONE, PI, ZERO, Expr, X, add, exp, factors, log, mul, node, split_factors, terms
from analyzer.algebra.functions import DEFINED, call
from analyzer.algebra.polynomials import coefficients, collect, expand, numerator
from analyzer.enclosures.budget import check_time
from analyzer.errors import InputError
from analyzer.solvers.symbolic.algebraic import MAX_DEGREE, polynomial_roots, real_roots_of

_DEPTH = 5
_MOST_CANDIDATES = 48
_MOST_NODES = 400
_INVERSES: dict[str, Callable[[Expr], list[Expr]]] = {
    "exp": lambda y: [log(y)],
    "log": lambda y: [exp(y)],
    "erfc": lambda y: [node("erfcinv", (y,))],
    "erf": lambda y: [node("erfcinv", (1 - y,))],
    "lambertw": lambda y: [y * exp(y)],
    "sin": lambda y: [call("asin", y), PI - call("asin", y), 2 * PI + call("asin", y)],
    "cos": lambda y: [call("acos", y), -call("acos", y), 2 * PI - call("acos", y)],
}
_ONE_TO_ONE = {"tan": "atan", "sinh": "asinh", "tanh": "atanh"}
_ONE_TO_ONE |= {"a" + name: name for name in ("sin", "cos", *_ONE_TO_ONE)}


@lru_cache(maxsize=64)
def solutions(function: Expr) -> tuple[Expr, ...]:
    """Candidates for the real zeros of `function` in x, simplest methods first."""
    if sum(1 for _ in walk(function)) > _MOST_NODES:
        return ()
    return tuple(dict.fromkeys(_solve(function, _DEPTH)))[:_MOST_CANDIDATES]


def _solve(function: Expr, depth: int) -> list[Expr]:
    check_time()
    if X not in function.free or depth < 0:
        return []
    for method in (_peel, _by_factors, _as_polynomial, _by_lambert, _by_substitution, _when_cleared):
        with suppress(InputError):  # A division by zero: the pattern does not apply.
            if found := method(function, depth):
                return found
    return []


def _peel(expr: Expr, depth: int, target: Expr = ZERO, *, progressed: bool = False) -> list[Expr]:
    """Undo the outer operations of expr = target for as long as x is in one place."""
    if expr is X:
        return [target]
    varying = [arg for arg in expr.args if X in arg.free]
    targets: list[Expr] = []
    if len(varying) == 1 and expr.op in ("add", "mul"):
        rest = expr - varying[0] if expr.op == "add" else split_factors(expr, X)[0]
        moved = target - rest if expr.op == "add" else _divided(target, rest)
        return _peel(varying[0], depth, moved, progressed=progressed)
    if len(varying) == 1 and expr.op == "pow":
        base, exponent = expr.args
        if varying[0] is exponent:
            targets = [log(target) / log(base)]
        elif exponent.is_integer and abs(exponent.value) > 1:
            targets = real_roots_of(target if exponent.value > 0 else 1 / target, abs(int(exponent.value.p)))
        else:
            targets = [target ** (1 / exponent)]
    elif expr.op in _INVERSES and not (expr.op == "exp" and target is ZERO):
        targets = _INVERSES[expr.op](target)
    elif expr.op in _ONE_TO_ONE:
        targets = [call(_ONE_TO_ONE[expr.op], target)]
    elif progressed:
        return _solve(expr - target, depth - 1)
    return [root for inner in targets for root in _peel(varying[0], depth, inner, progressed=True)]


def _divided(target: Expr, divisor: Expr) -> Expr:
    """target/divisor; term by term if that cancels a sum, as it does for a normalising factor."""
    inverses = [1 / part for part in factors(divisor)]
    if any(part in factors(term) for part in factors(divisor) if part.op == "pow" for term in terms(target)):
        return add(*[mul(term, *inverses) for term in terms(target)])
    return target / divisor


def _by_factors(function: Expr, depth: int) -> list[Expr]:
    parts = [part for part in factors(function) if X in part.free] if function.op == "mul" else []
    return [root for part in parts for root in _solve(part, depth - 1)]


def _as_polynomial(function: Expr, depth: int) -> list[Expr]:
    weights = coefficients(function)
    return polynomial_roots([expand(weight) for weight in weights]) if weights else []


def _by_lambert(function: Expr, depth: int) -> list[Expr]:
    """(a + b*x)*exp(k*x) + d = 0, or x^n*exp(k*x) + d = 0, or either multiplied by an exponential."""
    groups: dict[Expr, Expr] = {}
    for term in terms(expand(function)):
        kernel = next((part for part in factors(term) if part.op == "exp" and X in part.free), ONE)
        line = coefficients(log(kernel))
        if line is None or len(line) > 2:
            return []
        rate = line[1] if len(line) == 2 else ZERO
        groups[rate] = groups.get(rate, ZERO) + term / kernel * exp(line[0])
    plain = [rate for rate, weight in groups.items() if X not in weight.free]
    if len(groups) != 2 or len(plain) != 1:
        return []
    d = groups.pop(plain[0])
    ((rate, weight),) = groups.items()
    k, line = rate - plain[0], coefficients(weight)
    scale, rest = split_factors(weight, X)
    if line and len(line) == 2:
        shift = expand(line[0] / line[1])
        argument = -d * k / line[1] * exp(expand(k * shift))
    elif rest.op == "pow" and rest.args[0] is X and X not in rest.args[1].free:
        shift, k = ZERO, k / rest.args[1]
        argument = k * (-d / scale) ** (1 / rest.args[1])
    else:
        return []
    return [branch / k - shift for branch in (call("lambertw", argument), node("lambertw_lower", (argument,)))]


def _by_substitution(function: Expr, depth: int) -> list[Expr]:
    for simpler, back in _substitutions(function):
        if simpler is not function and (found := _solve(simpler, depth - 1)):
            return [root for value in found for root in _undone(back, value, depth)]
    return []


def _undone(back: Expr, value: Expr, depth: int) -> list[Expr]:
    try:
        return _peel(back, depth, value, progressed=True)
    except InputError:
        return []


def _substitutions(function: Expr) -> Iterator[tuple[Expr, Expr]]:
    """Pairs (f, t) with function(x) = f(t(x))."""
    parts = [part for part in walk(function) if X in part.free]
    powers = [part for part in parts if part.op == "pow" and X not in part.args[1].free]
    inner = [part.args[0] for part in powers if not (part.args[1].is_integer and part.args[1].value > 0)]
    inner += [part.args[0] for part in parts if part.op == "log"]
    lines = [base for base in dict.fromkeys(inner) if len(coefficients(base) or ()) == 2]
    if len(lines) == 1 and lines[0] is not X:
        start, slope = coefficients(lines[0]) or [ZERO, ONE]
        shifted = _replaced(function, {lines[0]: X, X: (X - start) / slope})
        yield expand(shifted), lines[0]
        return
    function = expand(function)
    parts = [part for part in walk(function) if X in part.free]
    exponents = {
        part: part.args[1] for part in parts if part.op == "pow" and part.args[0] is X and X not in part.args[1].free
    }
    if any(X in part.args and part not in exponents for part in parts):
        exponents[X] = ONE
    if (step := _common_step(list(exponents.values()))) and step is not ONE:
        yield _replaced(function, {part: X ** expand(size / step) for part, size in exponents.items()}), X**step
    kernels = {part: add(*[t for t in terms(expand(log(part))) if X in t.free]) for part in parts if part.op == "exp"}
    if step := _common_step(list(kernels.values())):
        rules = {part: exp(expand(log(part)) - size) * X ** (_ratio(size, step)) for part, size in kernels.items()}
        if X not in _replaced(function, dict.fromkeys(rules, PI)).free:
            yield _replaced(function, rules), exp(step)
    if log(X) in parts:
        yield at(function, exp(X)), log(X)


def _ratio(size: Expr, unit: Expr) -> Expr:
    """size/unit; a number if one is a rational multiple of the other."""
    first = terms(unit)[0]
    for term in terms(size):
        if (ratio := term / first).op == "num" and expand(size - ratio * unit) is ZERO:
            return ratio
    return size / unit


def _common_step(sizes: list[Expr]) -> Expr | None:
    """The largest unit of which all `sizes` are small whole multiples."""
    ratios = [_ratio(size, sizes[0]) for size in sizes]
    if not sizes or any(ratio.op != "num" for ratio in ratios):
        return None
    fractions = [ratio.fraction for ratio in ratios]
    unit = Fraction(gcd(*[f.numerator for f in fractions]), lcm(*[f.denominator for f in fractions]))
    if max(map(abs, fractions)) > MAX_DEGREE * unit:
        return None
    step = sizes[0] * unit
    return -step if step.op == "num" and step.value < 0 else step


def _replaced(expr: Expr, rules: dict[Expr, Expr]) -> Expr:
    """Replace whole nodes, outermost first."""
    if expr in rules or X not in expr.free:
        return rules.get(expr, expr)
    return rebuild(expr, [_replaced(arg, rules) for arg in expr.args])


def _when_cleared(function: Expr, depth: int) -> list[Expr]:
    """Try again with hyperbolic functions written out, denominators cleared and common factors pulled out."""
    hyperbolic = [part for part in walk(function) if part.op in ("sinh", "cosh", "tanh")]
    written_out = _replaced(function, {part: DEFINED[part.op](*part.args) for part in hyperbolic})
    for cleared in (collect(expand(written_out)), collect(numerator(written_out))):
        lowest = min((_power_of_x(term) for term in terms(cleared)), default=0)
        if lowest < 0:
            cleared = add(*[term * X**-lowest for term in terms(cleared)])
        if cleared is not function and (found := _solve(cleared, depth - 1)):
            return found
    return []


def _power_of_x(term: Expr) -> Fraction:
    powers = [part.args[1] for part in factors(term) if part.op == "pow" and part.args[0] is X]
    return powers[0].fraction if powers and powers[0].op == "num" else Fraction(0)
