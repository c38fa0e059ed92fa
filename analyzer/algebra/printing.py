"""Expressions as text that people can read and the formula parser reads back to the same Expr."""

from __future__ import annotations

from collections.abc import Set
from enum import IntEnum
from typing import Protocol

from flint import fmpq, fmpz

_LONGEST_PLAIN_ZEROS = 6


class Node(Protocol):
    """What the printer reads of an expression. `Expr` prints itself through this module, so it is not imported."""

    op: str
    name: str
    value: fmpq

    @property
    def args(self) -> tuple[Node, ...]: ...
    @property
    def free(self) -> Set[Node]: ...
    def __neg__(self) -> Node: ...


def _factors(expr: Node) -> tuple[Node, ...]:
    return expr.args if expr.op == "mul" else (expr,)


def _base(expr: Node) -> Node:
    return expr.args[0] if expr.op == "pow" else expr


class _Binding(IntEnum):
    """How tightly a piece of text holds together."""

    SUM = 0
    PRODUCT = 1
    POWER = 2
    ATOM = 3


def to_text(expr: Node, *, decimals: bool = True) -> str:
    """`expr` in the formula language. Every number is exact; with `decimals` false, 0.375 is written 3/8.

    Parsing the text gives `expr` again, unless it holds an integral or a root.
    """
    if decimals and expr.op == "num" and (text := _short_decimal(expr.value)):
        return text
    return _Printer(decimals).text(expr)


def _short_decimal(value: fmpq) -> str | None:
    """The rational `value` as an exact decimal, if it has one that is about as short as the fraction."""
    places = value.q.bit_length()
    scaled, remainder = divmod(abs(value.p) * fmpz(10) ** places, value.q)
    if remainder or not scaled:
        return None
    padded = str(scaled)
    digits = padded.rstrip("0")
    if len(digits) > len(str(abs(value.p))) + 2:
        return None
    shift = len(padded) - len(digits) - places
    point = len(digits) + shift
    if shift > _LONGEST_PLAIN_ZEROS or -point >= _LONGEST_PLAIN_ZEROS:
        text = f"{digits[0]}.{digits[1:]}".rstrip(".") + f"e{point - 1}"
    elif shift >= 0:
        text = digits + "0" * shift
    else:
        text = f"{digits[:point]}.{digits[point:]}" if point > 0 else "0." + "0" * -point + digits
    return "-" + text if value < 0 else text


def _is_negative(expr: Node) -> bool:
    first = _factors(expr)[0]
    return first.op == "num" and bool(first.value < 0)


def _varies(expr: Node) -> bool:
    return any(name.op == "sym" for name in expr.free)


def _degree(term: Node) -> float:
    """The total power of the variables in a monomial; anything else comes after every monomial."""
    total = 0.0
    for factor in filter(_varies, _factors(term)):
        exponent = factor.args[1].value if factor.op == "pow" else fmpq(1)
        if _base(factor).op != "sym" or exponent is None or abs(exponent) > 10**9:
            return float("inf")
        total += abs(float(exponent))
    return total


def _factor_rank(factor: Node) -> tuple[bool, int]:
    base = _base(factor)
    ranks = {"num": 0, "pi": 1, "param": 2, "sym": 4 if base.name == "x" else 3, "add": 5, "exp": 6}
    return _varies(factor), ranks.get(base.op, 7)


class _Printer:
    def __init__(self, decimals: bool) -> None:
        self._decimals = decimals
        self._done: dict[Node, tuple[str, _Binding]] = {}

    def text(self, expr: Node, at_least: _Binding = _Binding.SUM) -> str:
        if expr not in self._done:
            self._done[expr] = self._render(expr)
        text, binding = self._done[expr]
        return text if binding >= at_least else f"({text})"

    def _render(self, expr: Node) -> tuple[str, _Binding]:
        op, args = expr.op, expr.args
        if op == "add":
            return self._sum(args), _Binding.SUM
        if op in ("num", "mul", "pow"):
            return self._product(_factors(expr))
        if op in ("lt", "le"):
            left, right = args
            sign = "<" if op == "lt" else "<="
            if len(right.free) > len(left.free) == 0 or (_varies(right) and not _varies(left)):
                left, right, sign = right, left, sign.replace("<", ">")
            return f"{self.text(left)} {sign} {self.text(right)}", _Binding.SUM
        if op in ("and", "or"):
            return (" & " if op == "and" else " | ").join(self.text(arg, _Binding.ATOM) for arg in args), _Binding.SUM
        return self._atom(expr), _Binding.ATOM

    def _atom(self, expr: Node) -> str:
        op, parts = expr.op, [self.text(arg) for arg in expr.args]
        if not parts:
            return expr.name or ("True" if op == "true" else op)
        if op == "piecewise":
            parts = [f"({value}, {condition})" for value, condition in zip(parts[::2], parts[1::2], strict=True)]
        elif op == "primitive":
            op, parts = "integral", [parts[0], "x", parts[1], parts[3]]
        elif op == "root":
            parts.insert(1, "x")
        return f"{op.capitalize() if op in ('piecewise', 'not') else op}({', '.join(parts)})"

    def _sum(self, terms: tuple[Node, ...]) -> str:
        ordered = sorted(terms, key=lambda term: (_degree(term), bool(term.free), self.text(term).lstrip("-")))
        # Open with a positive term where there is one: "x - 1", not "-1 + x".
        ordered.sort(key=lambda term: _is_negative(term) and not _varies(term))
        first = next((term for term in ordered if not _is_negative(term)), ordered[0])
        ordered.remove(first)
        rest = [f" - {self.text(term)[1:]}" if _is_negative(term) else f" + {self.text(term)}" for term in ordered]
        return self.text(first) + "".join(rest)

    def _product(self, parts: tuple[Node, ...]) -> tuple[str, _Binding]:
        weight = fmpq(1)
        if parts[0].op == "num":
            weight, parts = parts[0].value, parts[1:]
        above, below = self._weight(abs(weight), alone=not parts)
        binding = _Binding.ATOM
        for factor in sorted(parts, key=lambda part: (_factor_rank(part), self.text(_base(part)))):
            inverted = factor.op == "pow" and factor.args[1].op == "num" and factor.args[1].value < 0
            text, binding = self._power(factor.args[0], -factor.args[1]) if inverted else self._factor(factor)
            (below if inverted else above).append(text)
        text = "*".join(above) or "1"
        if below:
            text += f"/{below[0]}" if len(below) == 1 else f"/({'*'.join(below)})"
        if weight < 0:
            return "-" + text, _Binding.SUM
        return text, _Binding.PRODUCT if below or len(above) > 1 else binding

    def _weight(self, value: fmpq, *, alone: bool) -> tuple[list[str], list[str]]:
        """The factors that a positive rational puts above and below the bar."""
        if value == 1:
            return [], []
        reads_as_fraction = value.q != 1 and (value.q % 5 != 0 or (value.p == 1 and not alone and value.q < 10**6))
        if self._decimals and not reads_as_fraction and (text := _short_decimal(value)):
            return [text], []
        return [str(value.p)] if value.p != 1 else [], [str(value.q)] if value.q != 1 else []

    def _factor(self, factor: Node) -> tuple[str, _Binding]:
        return self._power(*factor.args) if factor.op == "pow" else (self.text(factor, _Binding.ATOM), _Binding.ATOM)

    def _power(self, base: Node, exponent: Node) -> tuple[str, _Binding]:
        if exponent.value == fmpq(1, 2):
            return f"sqrt({self.text(base)})", _Binding.ATOM
        if exponent.value == 1:
            return self.text(base, _Binding.ATOM), _Binding.ATOM
        return f"{self.text(base, _Binding.ATOM)}^{self.text(exponent, _Binding.ATOM)}", _Binding.POWER
