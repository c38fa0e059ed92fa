"""The limits on a formula, which keep every later step within bounded time and memory."""

from __future__ import annotations

from dataclasses import dataclass
from math import prod

from flint import arb

from analyzer.algebra.expr import Expr, remembered
from analyzer.errors import InputError
from analyzer.laws.signs import ORDERED_FUNCTIONS

MAX_LENGTH = 50_000
MAX_NESTING = 40
MAX_DIGITS = 2_000
MAX_DECIMAL_EXPONENT = 10_000
MAX_EXPONENT = 10_000
MAX_EXACT_BITS = 400_000
MAX_DEPTH = 100
MAX_NODES = 200_000
MAX_OPERANDS = 60_000

_UNKNOWN = arb("nan")
_LARGEST = arb(10) ** MAX_DECIMAL_EXPONENT * arb("1.001")
_SMALLEST = 1 / _LARGEST
_LARGEST_LOGARITHM = _LARGEST.log()
_TOO_LARGE = f"a number is too large or too small: the limit is an exponent of ±{MAX_DECIMAL_EXPONENT} in base 10"


@dataclass(frozen=True)
class _Measure:
    """The size of a tree as written out. `value` is a rough ball for a constant, else nan; no proof uses it."""

    depth: int
    nodes: int
    value: arb


def check_size(expr: Expr) -> Expr:
    """Return `expr`, unless it or a constant in it is beyond the limits."""
    _measure(expr)
    return expr


def check_operands(operands: list[Expr]) -> list[Expr]:
    """Return the operands of a sum or product, unless exact arithmetic on them would be slow."""
    numbers = [part for operand in operands for part in (operand, *operand.args[:1]) if part.op == "num"]
    if sum(number.value.height_bits() for number in numbers) > MAX_EXACT_BITS:
        raise InputError("", "the numbers are too large: exact arithmetic on them passes the limit of 120000 digits")
    return operands


@remembered
def _measure(expr: Expr) -> _Measure:
    parts = [_measure(arg) for arg in expr.args]
    depth = 1 + max((part.depth for part in parts), default=0)
    nodes = 1 + sum(part.nodes for part in parts) + (expr.value.height_bits() // 64 if expr.op == "num" else 0)
    if depth > MAX_DEPTH:
        raise InputError("", f"nested too deeply: the limit is {MAX_DEPTH} operations, one inside another")
    if nodes > MAX_NODES:
        raise InputError("", f"too long when written out: the limit is {MAX_NODES} operations")
    values = [part.value for part in parts]
    if expr.op == "pow" and values[1].abs_lower() > MAX_EXPONENT:
        raise InputError("", f"an exponent is too large: the limit is ±{MAX_EXPONENT}")
    if expr.op in ORDERED_FUNCTIONS and any(order.abs_lower() > MAX_EXPONENT for order in values[:-1]):
        raise InputError("", f"the order of {expr.op} is too large: the limit is ±{MAX_EXPONENT}")
    value = _UNKNOWN if expr.free or not all(v.is_finite() for v in values) else _rough_value(expr, values)
    if value.is_finite() and (value.abs_lower() > _LARGEST or 0 < abs(value) < _SMALLEST):
        raise InputError("", _TOO_LARGE)
    return _Measure(depth, nodes, value)


def _rough_value(expr: Expr, values: list[arb]) -> arb:
    op = expr.op
    if op == "num":
        if expr.value.height_bits() > MAX_EXACT_BITS:
            raise InputError("", _TOO_LARGE)
        return arb(expr.value)
    if op in ("add", "mul"):
        return sum(values, arb(0)) if op == "add" else prod(values, start=arb(1))
    if op == "pow":
        return values[0] ** values[1]
    if op in ("exp", "sinh", "cosh", "gamma", "besseli") and values[-1].abs_lower() > _LARGEST_LOGARITHM:
        raise InputError("", _TOO_LARGE)
    if op in ("min", "max"):
        return getattr(values[0], op)(values[1])
    if op == "besseli":
        return values[1].bessel_i(values[0])
    if op in ("abs", "pi"):
        return abs(values[0]) if values else arb.pi()
    return getattr(values[0], op)() if len(values) == 1 and hasattr(arb, op) else _UNKNOWN
