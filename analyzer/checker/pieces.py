"""A formula on one piece of its support: which branch holds there, its sign and its integral."""

from __future__ import annotations

from .ends import End
from .errors import require
from .formulas import Formula, apply, evaluate, number, substitute
from .ranges import bounds, integral
from .reals import INF, Interval, Real, floor, is_infinite

METHODS = ("quadrature", "range", "low", "high", "exponential")


class Piece:
    """`formula` is `typed` with each switch that can be settled between `low` and `high` replaced by its branch.

    The two agree there at all but finitely many points. The methods "quadrature" and "range" work on the closed
    interval; the others leave out one end, the `open_end`, and use a majorant there.
    """

    def __init__(self, typed: Formula, low: Real, high: Real, method: str) -> None:
        require(low < high, "the pieces run upward")
        self.low, self.high, self.method = low, high, method
        self.open_end = {"low": low, "high": high, "exponential": high if high is INF else low}.get(method)
        self.end = None
        if self.open_end is None:
            require(not is_infinite(low) and not is_infinite(high), "the piece suits its method")
        else:
            self.end = End(low if self.open_end is high else high, self.open_end, method == "exponential")
        self.formula = self._settled(typed)

    def signs(self, f: Formula) -> Interval:
        """An interval that has every sign that f takes on the piece. Fails unless f is defined there."""
        return self.end.merged(self.end.expand(f)).factor if self.end else bounds(f, Interval(self.low, self.high))

    def _is_positive(self, f: Formula) -> bool:
        """At all but finitely many points, such as the zeros of a polynomial."""
        least = self.signs(f).low
        return least > 0 or (least >= 0 and f.polynomial is not None and not f.polynomial.is_zero())

    def _settled(self, f: Formula) -> Formula:
        if not f.args or f.polynomial is not None:
            return f
        if f.op == "if":
            test = self._settled(f.args[0])
            if self.signs(test).high <= 0:
                return self._settled(f.args[2])
            if self._is_positive(test):
                return self._settled(f.args[1])
        args = [self._settled(arg) for arg in f.args]
        if f.op == "max":
            lead = self.signs(args[0] - args[1])
            if lead.low >= 0 or lead.high <= 0:
                return args[0] if lead.low >= 0 else args[1]
        if f.op == "floor" and not self.end:
            whole = floor(evaluate(args[0], (self.low + self.high) / 2))
            if self.signs(args[0] - whole).low >= 0 and self._is_positive(number(whole + 1) - args[0]):
                return number(whole)
        return apply(f.op, *args)

    def integral(self, size: Real) -> Real:
        """The integral of `formula` over the piece, where it must be defined."""
        if self.end:
            return self.end.integral(self.formula)
        if self.method == "range":
            return bounds(self.formula, Interval(self.low, self.high)).member * (self.high - self.low)
        return integral(self.formula, self.low, self.high, size)

    def limit(self, point: Real) -> Real:
        """The limit of `formula` at one of the two ends. It must be monotone on the piece, so that there is one."""
        # Without switches, a formula is continuous wherever it is defined.
        if not is_infinite(point) and (value := substitute(self.formula, number(point))).op == "number":
            return value.value
        require(self.end is not None and point is self.open_end, "the formula has a limit at the end of a piece")
        assert self.end
        term = self.end.expand(self.formula)
        return term.constant if term.converges else self.end.range(term).member

    def continues(self, before: Piece) -> bool:
        """True if the piece `before` this one has the same formula, and it is defined where they meet."""
        return self.formula is before.formula and self.open_end is not self.low and before.open_end is not before.high
