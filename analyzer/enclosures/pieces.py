"""Cut a formula into pieces on which it is defined and analytic."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from analyzer.algebra.calculus import operations, rebuild, substitute
from analyzer.algebra.expr import BINDERS, MINUS_ONE, ONE, TRUE, ZERO, Expr, X, exp, node, num
from analyzer.algebra.functions import DEFINED, SWITCHING
from analyzer.enclosures.arithmetic.points import as_rational
from analyzer.enclosures.balls import ball
from analyzer.enclosures.budget import check_time
from analyzer.enclosures.constants import sign
from analyzer.enclosures.domain import Domain
from analyzer.enclosures.roots.sign_runs import SignRun
from analyzer.errors import CannotEnclose, InputError

MAX_PIECES = 2000
SWITCHES = (*SWITCHING, "piecewise")


@dataclass(frozen=True)
class SmoothPiece:
    low: Expr
    high: Expr
    expr: Expr


class _Cut(Exception):
    def __init__(self, test: Expr, runs: tuple[SignRun, ...]) -> None:
        self.test, self.runs = test, runs


def smooth_pieces(expr: Expr, low: Expr, high: Expr, domain: Domain) -> list[SmoothPiece]:
    """Pieces, from left to right, with no switch, pole or branch point inside any of them.

    On each, every divisor is nonzero and the base of every power that is not whole is positive. Raises InputError if
    the formula is proved not to be a real number on some interval, and CannotEnclose if that stays open.
    """
    pieces: list[SmoothPiece] = []
    waiting: list[tuple[Expr, Expr, Mapping[Expr, int]]] = [(low, high, {})]
    while waiting:
        check_time()
        if len(pieces) + len(waiting) > MAX_PIECES:
            raise CannotEnclose(f"the formula has more than {MAX_PIECES} pieces")
        start, stop, known = waiting.pop()
        resolver = _Resolver(start, stop, domain, dict(known))
        try:
            pieces.append(SmoothPiece(start, stop, resolver.smooth(expr)))
        except _Cut as cut:
            waiting += [(r.low, r.high, {**resolver.signs, cut.test: r.sign or 0}) for r in reversed(cut.runs)]
    return pieces


def smooth_value(expr: Expr, domain: Domain) -> Expr:
    """An expression without x, with its switches resolved. Raises InputError if it is not a real number."""
    return _Resolver(ZERO, ZERO, domain, {}).smooth(expr)


class _Resolver:
    def __init__(self, low: Expr, high: Expr, domain: Domain, signs: dict[Expr, int]) -> None:
        self.low, self.high, self.domain, self.signs = low, high, domain, signs
        self.done: dict[Expr, Expr] = {}

    def sign(self, test: Expr) -> int:
        if -test in self.signs:
            return -self.signs[-test]
        if test not in self.signs:
            runs = self.domain.runs(test, self.low, self.high)
            if len(runs) > 1:
                raise _Cut(test, runs)
            self.signs[test] = runs[0].sign or 0
        return self.signs[test]

    def smooth(self, expr: Expr) -> Expr:
        if not expr.args or expr.op in BINDERS:
            return expr
        if expr not in self.done:
            self.done[expr] = self._smooth(expr)
        return self.done[expr]

    def _smooth(self, expr: Expr) -> Expr:
        if expr.op == "piecewise":
            branches = zip(expr.args[::2], expr.args[1::2], strict=True)
            return next((self.smooth(value) for value, condition in branches if self.holds(condition)), ZERO)
        if expr.op == "defined":
            self.smooth(node(expr.name, expr.args))
            return ZERO
        args = [self.smooth(arg) for arg in expr.args]
        if expr.op in SWITCHING:
            return self._switched(expr.op, *args)
        if expr.op in DEFINED:
            core = DEFINED[expr.op](*args)
            if self.smooth(core) is not core:
                return self.smooth(core)
        elif (edge := self._check_domain(expr, args)) is not None:
            return edge
        result = rebuild(expr, args)
        # Rebuilding can make a new switch: the root of a square is an absolute value.
        return self.smooth(result) if result is not expr and not operations(result).isdisjoint(SWITCHES) else result

    def holds(self, condition: Expr) -> bool:
        if condition is TRUE:
            return True
        if condition.op in ("and", "or"):
            return (all if condition.op == "and" else any)(map(self.holds, condition.args))
        if condition.op == "not":
            return not self.holds(condition.args[0])
        left, right = map(self.smooth, condition.args)
        if "inf" in operations(left) | operations(right):
            return bool(self._beyond(left) < self._beyond(right))
        return self.sign(right - left) >= (condition.op == "lt")

    @staticmethod
    def _beyond(side: Expr) -> int:
        return (sign(side) or 0) if "inf" in operations(side) else 0

    def _switched(self, name: str, first: Expr, second: Expr = ZERO) -> Expr:
        if name == "floor":
            return self._floor(first)
        side = self.sign(first - second)
        if name in ("abs", "sign"):
            return side * first if name == "abs" else num(side)
        return first if (side > 0) == (name == "max") else second

    def _floor(self, inner: Expr) -> Expr:
        point = self._sample(inner)
        value = ball(substitute(inner, point))
        if not abs(value) < 1e15:
            raise CannotEnclose(f"cannot find the steps of floor({inner})")
        whole = num(as_rational(value.mid()).floor())
        while self.sign(inner - whole) < 0:
            whole -= 1
        while self.sign(inner - whole - 1) >= 0:
            whole += 1
        return whole

    def _check_domain(self, expr: Expr, args: list[Expr]) -> Expr | None:
        """Prove that the operation is defined on the piece.

        If its argument stays on the edge of its domain, where it is not analytic, the result is its value there.
        """
        op, last = expr.op, args[-1]
        if op == "pow" and not (last.is_integer and last.value >= 0):
            return self._check_power(expr, *args)
        if op in ("gamma", "polygamma"):
            self._check_poles(expr, args)
        elif op == "lambertw":
            return self._check_margin(expr, last + exp(MINUS_ONE), MINUS_ONE, "has an argument below -1/e")
        elif op in ("log", "besselk"):
            self._check_margin(expr, last)
        elif op == "zeta":
            self._check_margin(expr, args[0] - 1)
            self._check_margin(expr, last)
        elif op in ("besseli", "besselj") and not args[0].is_integer:
            return self._check_margin(expr, last, ZERO if not self.sign(last) and self.sign(args[0]) > 0 else None)
        elif op in ("gammaq", "betareg"):
            for shape in args[:-1]:
                self._check_margin(expr, shape)
            if op == "gammaq":
                return self._check_margin(expr, last, ONE)
            return self._check_margin(expr, last, ZERO) or self._check_margin(expr, 1 - last, ONE)
        return None

    def _check_margin(
        self, expr: Expr, margin: Expr, at_zero: Expr | None = None, why: str = "has an argument outside its domain"
    ) -> Expr | None:
        """`margin` must be positive; or zero, if `expr` then has the value `at_zero`, which is returned."""
        side = self.sign(margin)
        if side < 0 or (side == 0 and at_zero is None):
            raise self._undefined(expr, why)
        return None if side else at_zero

    def _check_power(self, expr: Expr, base: Expr, exponent: Expr) -> Expr | None:
        side = self.sign(base)
        if side < 0 and not exponent.is_integer:
            if _may_be_whole(exponent):
                raise CannotEnclose(f"cannot decide whether the exponent of {expr} is a whole number")
            raise self._undefined(expr, "has a negative base")
        if side:
            return None
        if self.sign(exponent) < 0:
            raise self._undefined(expr, "divides by zero")
        return ZERO if self.sign(exponent) else ONE

    def _check_poles(self, expr: Expr, args: list[Expr]) -> None:
        *orders, last = args
        if not all(order.is_integer and order.value >= 0 for order in orders):
            raise CannotEnclose(f"the order of {expr} is not a fixed whole number")
        if (side := self.sign(last)) <= 0:
            if last.is_integer or not side:
                raise self._undefined(expr, "is infinite")
            if last.free or _may_be_whole(last):
                raise CannotEnclose(f"{expr} has poles where its argument is negative")

    def _sample(self, expr: Expr) -> dict[Expr, Expr]:
        return (self.domain.within(X, self.low, self.high) if X in expr.free else self.domain).sample()

    def _undefined(self, expr: Expr, why: str) -> InputError:
        point = self._sample(expr)
        where = ", ".join(f"{name} = {float(ball(value)):.6g}" for name, value in point.items())
        return InputError("", f"the formula is not a real number{f' at {where}' if where else ''}: {expr} {why}")


def _may_be_whole(expr: Expr) -> bool:
    """Whether `expr` is a constant that is not written as a rational, and cannot be told from an integer."""
    return not expr.free and expr.op != "num" and bool(ball(expr).contains_integer())
