"""Laws that are given by a density or by a survival function, piece by piece."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple

from flint import arb

from .ends import End
from .errors import require
from .formulas import Formula, X, derivative, evaluate, number
from .laws import Law, count_below, length_below, overlaps
from .pieces import Piece
from .ranges import accuracy, integral
from .reals import INF, MINUS_INF, ONE, ZERO, Real, between, compare


class Primitive:
    """The integral from `start` up to any x, given `over(a, b)`. Each value starts from the nearest one below it."""

    def __init__(self, over: Callable[[Real, Real], Real], start: Real) -> None:
        self._over, self._points = over, [start]
        self._values: list[Real] = [ZERO]

    def __call__(self, x: Real) -> Real:
        i = count_below(self._points, x, True) - 1
        if compare(self._points[i], x) == 0:
            return self._values[i]
        value = self._values[i] + self._over(self._points[i], x)
        self._points.insert(i + 1, x)
        self._values.insert(i + 1, value)
        return value


def require_density(piece: Piece) -> None:
    require(piece.signs(piece.formula).low >= 0, "the density is not negative")


def require_survival(piece: Piece) -> None:
    piece.signs(piece.formula)  # It is defined.
    require(piece.signs(derivative(piece.formula)).high <= 0, "the survival function does not rise")


class Density(Law):
    """The law whose density is proportional to the formulas of `pieces`, which touch. `size` is roughly their mass."""

    def __init__(self, pieces: Sequence[Piece], size: Real) -> None:
        for piece in pieces:
            require_density(piece)
        self.pieces, self.cuts, self._size = pieces, [pieces[0].low, *[piece.high for piece in pieces]], size
        self._before = list(accumulate((piece.integral(size) for piece in pieces), initial=ZERO))
        self._mass = self._before[-1]
        require(0 < self._mass < INF, "the density has a positive, finite mass", refuted=self._mass <= 0)
        self._within = [Primitive(partial(integral, piece.formula, size=size), piece.low) for piece in pieces]

    def above(self, x: Real, inclusive: bool = False) -> Real:
        i = count_below(self.cuts, x, True) - 1
        if not 0 <= i < len(self.pieces):
            return ONE if i < 0 else ZERO
        if compare(self.cuts[i], x) == 0:
            return 1 - self._before[i] / self._mass if i else ONE
        if self.pieces[i].method == "quadrature":
            return 1 - (self._before[i] + self._within[i](x)) / self._mass
        return 1 - between(self._before[i], self._before[i + 1]) / self._mass

    def area(self, low: Real, high: Real) -> Real:
        """By parts, from the integral of x times the density."""
        total = high * self.above(high) - low * self.above(low)
        for i, a, b in overlaps(self.cuts, low, high):
            if self.pieces[i].method == "quadrature":
                total += integral(X * self.pieces[i].formula, a, b, self._size * (b - a + abs(arb(a)))) / self._mass
            else:
                total += between(a, b) * (self.above(a) - self.above(b))
        return total

    def excess(self, x: Real) -> Real:
        last = self.pieces[-1]
        if x >= last.high:
            return ZERO
        require(last.high is INF and x >= last.low, "the tail starts in the last piece, or beyond it")
        return End(x, INF, last.method == "exponential").integral(X * last.formula) / self._mass

    def density(self, low: Real, high: Real) -> Formula | None:
        first, last = count_below(self.cuts, low, True), count_below(self.cuts, high, False)
        if last == 0 or first == len(self.cuts):
            return number(0)
        pieces = self.pieces[first - 1 : last] if first and last < len(self.cuts) else []
        is_one = pieces and all(piece.continues(before) for before, piece in pairwise(pieces))
        return pieces[0].formula / self._mass if is_one else None


class Span(NamedTuple):
    """Strictly between `low` and `high`, S is the smooth `formula`. Its limits at those ends are `first` and `last`."""

    low: Real
    high: Real
    formula: Formula
    first: Real
    last: Real


class Survival(Law):
    """S is 1 before the `spans`, which touch, and 0 after them. It must not rise within one; a jump down is an atom."""

    def __init__(self, spans: Sequence[Span]) -> None:
        self.spans, self.cuts = spans, [spans[0].low, *[span.high for span in spans]]
        self._densities = [-derivative(span.formula) for span in spans]

    @staticmethod
    def checked(pieces: Sequence[Piece]) -> Survival:
        """The law of a typed survival function, once it is proved to be one."""
        spans: list[Span] = []
        for i, piece in enumerate(pieces):
            require_survival(piece)
            if i and piece.continues(pieces[i - 1]):
                spans[-1] = spans[-1]._replace(high=piece.high, last=piece.limit(piece.high))
            else:
                spans.append(Span(piece.low, piece.high, piece.formula, *map(piece.limit, (piece.low, piece.high))))
        levels = [ONE, *[level for span in spans for level in (span.first, span.last)], ZERO]
        for before, after in zip(levels[::2], levels[1::2], strict=True):
            require(before is after or before >= after, "the survival function never jumps up", refuted=before < after)
        require(spans[0].low is not MINUS_INF or spans[0].first == 1, "no mass is at minus infinity")
        require(spans[-1].high is not INF or spans[-1].last == 0, "no mass is at infinity", refuted=spans[-1].last > 0)
        return Survival(spans)

    def above(self, x: Real, inclusive: bool = False) -> Real:
        i = count_below(self.cuts, x, not inclusive) - 1
        if not 0 <= i < len(self.spans):
            return ONE if i < 0 else ZERO
        span = self.spans[i]
        if compare(x, span.high if inclusive else span.low) == 0:
            return span.last if inclusive else span.first
        return evaluate(span.formula, x)

    def area(self, low: Real, high: Real) -> Real:
        total = length_below(self.cuts[0], low, high)
        for i, a, b in overlaps(self.cuts, low, high):
            formula = self.spans[i].formula
            if formula.polynomial is not None:
                total += integral(formula, a, b, b - a)
                continue
            # An end may be singular, so a sliver at each is bounded by 0 ≤ S ≤ 1. The rest is integrated by parts.
            sliver = (b - a) * accuracy()
            a, b = a + sliver, b - sliver
            total += between(ZERO, 2 * sliver) + b * evaluate(formula, b) - a * evaluate(formula, a)
            total += integral(X * self._densities[i], a, b, b - a + abs(arb(a)))
        return total

    def excess(self, x: Real) -> Real:
        last = self.spans[-1]
        if x >= last.high:
            return ZERO
        require(last.high is INF and x > last.low, "the tail starts in the last piece, or beyond it")
        return End(x, INF).integral(last.formula)

    def density(self, low: Real, high: Real) -> Formula | None:
        place = count_below(self.cuts, low, True)
        if place != count_below(self.cuts, high, False):
            return None
        return self._densities[place - 1] if 0 < place < len(self.cuts) else number(0)
