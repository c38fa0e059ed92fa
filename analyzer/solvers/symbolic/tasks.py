"""What is asked of SymPy. Each task is pickled to the worker, which streams back its answers one by one."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Generic, TypeVar

from analyzer.algebra.expr import Expr
from analyzer.errors import StackelbergError

if TYPE_CHECKING:
    import sympy

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Antiderivative:
    """`function`, with its limits at the two ends of the range."""

    function: Expr
    at_low: Expr
    at_high: Expr


@dataclass(frozen=True)
class Task(Generic[Answer]):
    """SymPy may assume that the names in `positive` are positive, and that the others are real."""

    expr: Expr
    variable: Expr
    positive: frozenset[Expr]

    def answers(self) -> Iterator[Answer]:
        raise NotImplementedError

    def _in_sympy(self, *others: Expr) -> tuple[list[sympy.Expr], Callable[[sympy.Expr], Expr]]:
        """`expr`, `variable` and the `others` in SymPy, and the way back, which may raise Untranslatable."""
        import sympy

        from analyzer.algebra.sympy_bridge import from_sympy, to_sympy

        parts = (self.expr, self.variable, *others)
        symbols = {
            name: sympy.Symbol(f"v{i}", **{"positive" if name in self.positive else "real": True})
            for i, name in enumerate(sorted({name for part in parts for name in part.free}, key=lambda n: n.order))
        }
        names = {symbol: name for name, symbol in symbols.items()}
        return [to_sympy(part, symbols) for part in parts], partial(from_sympy, symbols=names)


@dataclass(frozen=True)
class Solve(Task[Expr]):
    """Yields Exprs at which `expr` may be zero."""

    def answers(self) -> Iterator[Expr]:
        import sympy

        (function, x), back = self._in_sympy()
        for root in sympy.solve(function, x, check=False, simplify=False):
            with suppress(StackelbergError):
                yield back(root)


@dataclass(frozen=True)
class Integrate(Task[Antiderivative]):
    """Yields Antiderivatives of `expr`, by the quick methods first."""

    low: Expr
    high: Expr

    def answers(self) -> Iterator[Antiderivative]:
        import sympy

        (integrand, x, low, high), back = self._in_sympy(self.low, self.high)
        inside = _inside(low, high)
        for found in _antiderivatives(integrand, x):
            # SymPy writes log(x - 2) for log|x - 2|.
            found = found.replace(sympy.log, lambda u: sympy.log(-u if u.subs(x, inside).is_negative else u))
            with suppress(StackelbergError):
                yield Antiderivative(back(found), back(_limit(found, x, low, "+")), back(_limit(found, x, high, "-")))
                return


def _inside(low: sympy.Expr, high: sympy.Expr) -> sympy.Expr:
    if low.is_infinite:
        return 0 if high.is_infinite else high - 1
    return low + 1 if high.is_infinite else (low + high) / 2


def _antiderivatives(integrand: sympy.Expr, x: sympy.Expr) -> Iterator[sympy.Expr]:
    """The Risch algorithm goes first: where it applies, it also shows quickly that a search would be in vain."""
    import sympy
    from sympy.integrals.risch import NonElementaryIntegral

    for options in ({},) if integrand.is_rational_function(x) else ({"risch": True}, {"manual": True}, {}):
        with suppress(NotImplementedError):
            found = sympy.integrate(integrand, x, conds="none", **options)
            if not found.has(sympy.Integral):
                yield found
            elif found.has(NonElementaryIntegral):
                return


def _limit(function: sympy.Expr, x: sympy.Expr, end: sympy.Expr, side: str) -> sympy.Expr:
    import sympy

    undefined = (sympy.nan, sympy.zoo, sympy.oo, sympy.AccumBounds)
    if not end.is_infinite and not (value := function.subs(x, end)).has(*undefined):
        return value
    return sympy.limit(function, x, end, side)
