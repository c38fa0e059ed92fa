"""Evaluate an expression in any arithmetic, as a straight list of steps with shared parts done once."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from operator import add, itemgetter, mul
from typing import Any, Generic, TypeVar

from flint import ctx

from analyzer.algebra.expr import BINDERS, Expr, remembered
from analyzer.errors import CannotEnclose

Value = TypeVar("Value")
Program = Callable[[Mapping[Expr, Value]], Value]
_NO_SLOT = -1
_COMBINE = {"add": add, "mul": mul}


@dataclass(frozen=True, eq=False)
class Arithmetic(Generic[Value]):
    """`functions[op]` takes the values of a node's arguments; `binder` takes the node and the environment.

    `constant` gives the value of an expression without free symbols. `special` may offer a better way to
    evaluate a node.
    """

    functions: Mapping[str, Callable[..., Value]]
    integer_power: Callable[[Value, int], Value]
    binder: Callable[[Expr, Mapping[Expr, Value]], Value]
    constant: Callable[[Expr], Value]
    special: Callable[[Expr], Program[Value] | None] = lambda expr: None

    def compiled(self, expr: Expr) -> Program[Value]:
        return _program(expr, self, ctx.prec)

    def apply(self, expr: Expr, values: list[Value]) -> Value:
        """One node, given the values of its arguments."""
        if expr.op in ("add", "mul"):
            return reduce(_COMBINE[expr.op], values)
        if expr.op == "pow" and expr.args[1].is_integer:
            return self.integer_power(values[0], int(expr.args[1].value.p))
        return self.function(expr)(*values)

    def function(self, expr: Expr) -> Callable[..., Value]:
        if expr.op not in self.functions:
            raise CannotEnclose(f"{expr} has no enclosure")
        return self.functions[expr.op]


@remembered
def _program(expr: Expr, arithmetic: Arithmetic[Any], _bits: int) -> Program[Any]:
    return _Tape(arithmetic, expr).run


class _Tape(Generic[Value]):
    def __init__(self, arithmetic: Arithmetic[Value], expr: Expr) -> None:
        self.start: list[Any] = [None]  # Slot 0 holds the environment.
        self.steps: list[tuple[int, Callable[..., object], int, int]] = []
        self.result = self._slot(arithmetic, expr, {})

    def run(self, env: Mapping[Expr, Value]) -> Value:
        slots = self.start.copy()
        slots[0] = env
        for target, function, first, second in self.steps:
            slots[target] = function(slots[first]) if second < 0 else function(slots[first], slots[second])
        return slots[self.result]

    def _store(self, value: object) -> int:
        self.start.append(value)
        return len(self.start) - 1

    def _step(self, function: Callable[..., object], first: int, second: int = _NO_SLOT) -> int:
        self.steps.append((self._store(None), function, first, second))
        return len(self.start) - 1

    def _slot(self, arithmetic: Arithmetic[Value], expr: Expr, slots: dict[Expr, int]) -> int:
        if expr not in slots:
            slots[expr] = self._record(arithmetic, expr, slots)
        return slots[expr]

    def _record(self, arithmetic: Arithmetic[Value], expr: Expr, slots: dict[Expr, int]) -> int:
        if not expr.free:
            return self._store(arithmetic.constant(expr))
        if not expr.args:
            return self._step(itemgetter(expr), 0)
        if expr.op in ("add", "pow") and (special := arithmetic.special(expr)):
            return self._step(special, 0)
        if expr.op in BINDERS:
            return self._step(arithmetic.binder, self._store(expr), 0)
        if expr.op == "pow" and expr.args[1].is_integer:
            base = self._slot(arithmetic, expr.args[0], slots)
            return self._step(arithmetic.integer_power, base, self._store(int(expr.args[1].value.p)))
        if expr.op in ("add", "mul"):
            combine = _COMBINE[expr.op]
            constants = [arithmetic.constant(arg) for arg in expr.args if not arg.free]
            varying = [self._slot(arithmetic, arg, slots) for arg in expr.args if arg.free]
            result = self._store(reduce(combine, constants)) if constants else varying.pop(0)
            for slot in varying:
                result = self._step(combine, result, slot)
            return result
        function = arithmetic.function(expr)
        args = [self._slot(arithmetic, arg, slots) for arg in expr.args]
        if len(args) == 3:
            pair = self._step(lambda a, b: (a, b), args[0], args[1])
            return self._step(lambda both, last: function(*both, last), pair, args[2])
        return self._step(function, *args)
