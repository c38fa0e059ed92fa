"""Where a formula needs attention. A grid or a quadrature rule alone would miss a needle or a short block."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

from analyzer.algebra.expr import ONE, PI, Expr
from analyzer.algebra.functions import ARITY, call

_OSCILLATING = ("sin", "cos", "besselj", "floor")


@dataclass(frozen=True)
class Features:
    """A formula may jump, bend or blow up at a zero of a `switch`, and have a needle at a zero of a `centre`.

    It may also have one at a maximum of an `exponent`. `waves` are centres that oscillate, and so have many zeros.
    """

    switches: tuple[Expr, ...]
    centres: tuple[Expr, ...]
    exponents: tuple[Expr, ...]
    waves: tuple[Expr, ...]


def features(*formulas: Expr) -> Features:
    switches: list[Expr] = []
    exponents: list[Expr] = []
    waves: list[Expr] = []
    centres: list[Expr] = []
    seen, waiting = set(), list(formulas)
    while waiting:
        part = waiting.pop()
        if part in seen or part.op == "integral" or not part.free:
            continue
        seen.add(part)
        op, args = part.op, part.args
        waiting += args
        if op in ("lt", "le", "min", "max"):
            switches += [left - right for left, right in combinations(args, 2)]
        elif op in ("abs", "sign", "log"):
            switches.append(args[0])
        elif op in ("asin", "acos", "atanh"):
            switches += [args[0] - ONE, args[0] + ONE]
        elif op in ("floor", "tan"):
            switches.append(call("sin", PI * args[0]) if op == "floor" else call("cos", args[0]))
        elif op == "pow" and not (args[1].is_integer and args[1].value > 0):
            switches += [] if args[0].op == "integral" else args[:1]
            centres += args[1:] if args[1].free else ()
        elif op == "pow" or (op in ARITY and op not in _OSCILLATING):
            inner = args[0 if op == "pow" else -1]
            if _oscillates(inner):
                waves.append(inner)
            else:
                centres.append(inner)
                exponents += args if op == "exp" else ()
    return Features(*(tuple(dict.fromkeys(found)) for found in (switches, centres, exponents, waves)))


def _oscillates(expr: Expr) -> bool:
    return bool(expr.free) and (expr.op in _OSCILLATING or any(map(_oscillates, expr.args)))
