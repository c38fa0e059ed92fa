"""Formulas in one variable x: what each operation means, and derivatives.

Nothing is simplified. A part without x is evaluated when it is built, if it is defined.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import TypeAlias

from flint import arb, ctx, fmpq, fmpq_poly

from .errors import Unproved, require
from .functions import FUNCTIONS
from .reals import MAX_EXACT_BITS, Real, floor, greatest, is_whole, power, shortened

MAX_SIZE, MAX_DEPTH, MAX_DEGREE = 1_000_000, 250, 40
Operand: TypeAlias = "Formula | Real | int"


@dataclass(frozen=True, eq=False)
class Formula:
    """`op` is "x", "number", "+", "*", "^", "if", "max", "floor" or a key of FUNCTIONS.

    The exponent of "^" is a number. if(test, a, b) is a where test > 0, and b elsewhere. `value` is nan, of which no
    comparison is true, unless it is a number. `polynomial` is set if it is a small one with rational coefficients.
    """

    op: str
    args: tuple[Formula, ...] = ()
    value: Real = field(default_factory=arb.nan)
    polynomial: fmpq_poly | None = None
    size: int = 1
    depth: int = 1

    def __add__(self, other: Operand) -> Formula:
        return apply("+", self, other)

    def __mul__(self, other: Operand) -> Formula:
        return apply("*", self, other)

    def __pow__(self, other: Operand) -> Formula:
        return apply("^", self, other)

    def __neg__(self) -> Formula:
        return self * -1

    def __sub__(self, other: Operand) -> Formula:
        return self + -number(other)

    def __rsub__(self, other: int) -> Formula:
        return -self + other

    def __truediv__(self, other: Operand) -> Formula:
        return self * number(other) ** -1

    def __rtruediv__(self, other: int) -> Formula:
        return self**-1 * other

    __radd__, __rmul__ = __add__, __mul__


X = Formula("x", polynomial=fmpq_poly([0, 1]))


def number(value: Operand) -> Formula:
    if isinstance(value, Formula):
        return value
    return Formula("number", value=value) if isinstance(value, arb) else _rational(fmpq(value))


@lru_cache(maxsize=1 << 16)
def _rational(value: fmpq) -> Formula:
    return Formula("number", value=value, polynomial=fmpq_poly([value]))


def apply(op: str, *operands: Operand) -> Formula:
    return _built(op, tuple(map(number, operands)), ctx.prec)


@lru_cache(maxsize=1 << 16)
def _built(op: str, args: tuple[Formula, ...], _precision: int) -> Formula:
    """Cached, so that a formula that is written twice is one object, and is then known to equal itself."""
    if op in DEFINITIONS:
        return DEFINITIONS[op](*args)
    values, are_numbers = [arg.value for arg in args], [arg.op == "number" for arg in args]
    if op == "^" and not are_numbers[1]:
        return exp(args[1] * log(args[0]))
    if op == "if" and (values[0] > 0 or values[0] <= 0):
        return args[1] if values[0] > 0 else args[2]
    are_balls = op in ("+", "*") and all(isinstance(value, arb) and value != 0 for value in values)
    if are_balls and args[1] is (-args[0] if op == "+" else args[0] ** -1):  # Balls cannot show u − u = 0 or u/u = 1.
        return number(0 if op == "+" else 1)
    if op != "if" and all(are_numbers):
        with suppress(Unproved):  # It may lie in a branch that is never taken.
            return number(_operate(op, values))
    require(op not in FUNCTIONS or all(are_numbers[:-1]), "a function's parameters are constant")
    size, depth = 1 + sum(arg.size for arg in args), 1 + max(arg.depth for arg in args)
    require(size <= MAX_SIZE and depth <= MAX_DEPTH, "a formula is within the limits of size and depth")
    return Formula(op, args, polynomial=_polynomial(op, args), size=size, depth=depth)


def _polynomial(op: str, args: tuple[Formula, ...]) -> fmpq_poly | None:
    if op not in ("+", "*", "^") or any(arg.polynomial is None for arg in args):
        return None
    first, second = args[0].polynomial, args[1].polynomial
    assert first is not None and second is not None
    if op == "^" and not (is_whole(second[0]) and 0 <= second[0] <= MAX_DEGREE):
        return None
    result = first + second if op == "+" else first * second if op == "*" else first ** int(second[0].p)
    bits = result.numer().height_bits() + result.denom().bit_length()
    return result if result.degree() <= MAX_DEGREE and bits <= MAX_EXACT_BITS else None


def _operate(op: str, values: Sequence[Real]) -> Real:
    if op in FUNCTIONS:
        return FUNCTIONS[op].at(values[:-1], values[-1])
    if op in ("+", "*"):
        return shortened(values[0] + values[1] if op == "+" else values[0] * values[1])
    return power(*values) if op == "^" else greatest(*values) if op == "max" else floor(*values)


def evaluate(f: Formula, x: Real) -> Real:
    """f(x). Fails unless f is defined there."""
    if not f.args:
        return x if f is X else f.value
    if f.op == "if":
        test = evaluate(f.args[0], x)
        require(test > 0 or test <= 0, "a condition is true or false")
        return evaluate(f.args[1] if test > 0 else f.args[2], x)
    return _operate(f.op, [evaluate(arg, x) for arg in f.args])


def substitute(f: Formula, inner: Formula) -> Formula:
    """f(inner(x))."""
    return apply(f.op, *[substitute(arg, inner) for arg in f.args]) if f.args else inner if f is X else f


def combine(op: str, operands: Sequence[Operand]) -> Formula:
    """An associative operation on one operand or more, in a shallow tree."""
    half = len(operands) // 2
    return apply(op, combine(op, operands[:half]), combine(op, operands[half:])) if half else number(operands[0])


def derivative(f: Formula) -> Formula:
    """f′. Where both f and this formula are defined, f is continuously differentiable. Fails if f has a switch."""
    if not f.args:
        return number(1 if f is X else 0)
    if f.op in ("+", "*"):
        pairs = [(u, v) for u, v in (f.args, f.args[::-1]) if u.op != "number"]
        return combine("+", [derivative(u) if f.op == "+" else derivative(u) * v for u, v in pairs])
    if f.op == "^":
        base, exponent = f.args
        return number(0) if exponent.value == 0 else exponent * base ** (exponent - 1) * derivative(base)
    require(f.op in _DERIVATIVES, "a formula has no switch where its derivative is needed")
    return _DERIVATIVES[f.op](*f.args) * derivative(f.args[-1])


exp, log, sin, cos, erfc, gamma = (partial(apply, op) for op in ("exp", "log", "sin", "cos", "erfc", "gamma"))
sqrt, pi = partial(apply, "sqrt"), partial(apply, "pi")

_DERIVATIVES: dict[str, Callable[..., Formula]] = {
    "exp": exp,
    "log": lambda u: 1 / u,
    "sin": cos,
    "cos": lambda u: -sin(u),
    "atan": lambda u: 1 / (1 + u**2),
    "erfc": lambda u: -2 / sqrt(pi()) * exp(-(u**2)),
    "gamma": lambda u: gamma(u) * apply("polygamma", 0, u),
    "lambertw": lambda u: exp(-apply("lambertw", u)) / (1 + apply("lambertw", u)),
    "polygamma": lambda n, u: apply("polygamma", n + 1, u),
    "besseli": lambda n, u: (apply("besseli", n - 1, u) + apply("besseli", n + 1, u)) / 2,
    "besselj": lambda n, u: (apply("besselj", n - 1, u) - apply("besselj", n + 1, u)) / 2,
    "besselk": lambda n, u: -(apply("besselk", n - 1, u) + apply("besselk", n + 1, u)) / 2,
    "gammaq": lambda a, u: -(u ** (a - 1)) * exp(-u) / gamma(a),
    "betareg": lambda a, b, u: u ** (a - 1) * (1 - u) ** (b - 1) / apply("beta", a, b),
}

# A condition is 1 where it holds and 0 elsewhere.
DEFINITIONS: dict[str, Callable[..., Formula]] = {
    "pi": lambda: number(arb.pi()),
    "e": lambda: exp(1),
    "-": lambda u: -u,
    "/": lambda u, v: u / v,
    "<": lambda u, v: apply("if", v - u, 1, 0),
    "<=": lambda u, v: apply("if", u - v, 0, 1),
    ">": lambda u, v: apply("<", v, u),
    ">=": lambda u, v: apply("<=", v, u),
    "and": lambda u, v: apply("if", u, v, 0),
    "or": lambda u, v: apply("if", u, 1, v),
    "not": lambda u: apply("if", u, 0, 1),
    "min": lambda u, v: -apply("max", -u, -v),
    "abs": lambda u: apply("max", u, 0) + apply("max", -u, 0),
    "sign": lambda u: apply(">", u, 0) - apply("<", u, 0),
    "sqrt": lambda u: u ** fmpq(1, 2),
    "tan": lambda u: sin(u) / cos(u),
    "asin": lambda u: 2 * apply("atan", u / (1 + sqrt(1 - u**2))),
    "acos": lambda u: pi() / 2 - apply("asin", u),
    "sinh": lambda u: (exp(u) - exp(-u)) / 2,
    "cosh": lambda u: (exp(u) + exp(-u)) / 2,
    "tanh": lambda u: 1 - 2 / (1 + exp(2 * u)),
    "asinh": lambda u: log(u + sqrt(1 + u**2)),
    "atanh": lambda u: (log(1 + u) - log(1 - u)) / 2,
    "erf": lambda u: 1 - erfc(u),
    "beta": lambda a, b: gamma(a) * gamma(b) / gamma(a + b),
    "uppergamma": lambda a, u: gamma(a) * apply("gammaq", a, u),
    "lowergamma": lambda a, u: gamma(a) * (1 - apply("gammaq", a, u)),
}
# How many arguments each operation takes.
ARITY = {"+": 2, "*": 2, "^": 2, "if": 3, "max": 2, "floor": 1}
ARITY |= {op: rule.__code__.co_argcount for op, rule in DEFINITIONS.items()}
ARITY |= {op: function.ball.__code__.co_argcount for op, function in FUNCTIONS.items()}
