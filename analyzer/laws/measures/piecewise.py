"""A measure on the line, written as touching analytic pieces with an atom allowed at the start of each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, cmp_to_key

from analyzer.algebra.calculus import at
from analyzer.algebra.expr import INF, MINUS_INF, ONE, ZERO, Expr, X, add
from analyzer.algebra.polynomials import distribute
from analyzer.enclosures.domain import Domain


@dataclass(frozen=True)
class Piece:
    """On low < x < high: `survival` is the mass above x, `density` is -survival', `moment` is E[max(D, 0); D <= x].

    The formulas may be singular at the ends, so `start` and `start_moment` give their values at `low`, where `atom`
    sits. A `rough` piece stands for all that lies above `low`; only its `start` values are true.
    """

    low: Expr
    high: Expr
    atom: Expr
    start: Expr
    start_moment: Expr
    density: Expr
    survival: Expr
    moment: Expr
    rough: bool = field(default=False, kw_only=True)

    @property
    def is_flat(self) -> bool:
        return self.density is ZERO and not self.rough

    def values(self) -> tuple[Expr, ...]:
        return self.atom, self.start, self.start_moment, self.density, self.survival, self.moment

    def values_from(self, point: Expr) -> tuple[Expr, ...]:
        """The `values` of the part from a point inside."""
        survival, moment = self.survival, self.moment
        starts = (at(value, point) if X in value.free else value for value in (survival, moment))
        return ZERO, *starts, self.density, survival, moment

    def from_point(self, point: Expr, high: Expr) -> Piece:
        """The part of this piece from `point`, which is `low` or lies inside, to `high`."""
        if point is self.low:
            return replace(self, high=high)
        return Piece(point, high, *self.values_from(point), rough=self.rough)


Pieces = tuple[Piece, ...]


@dataclass(frozen=True)
class PiecewiseMeasure:
    """`weight` times the measure of the `unweighted` pieces, which run up to infinity.

    The weight is kept apart until `pieces` is read, since ranges over a box of parameters are tighter that way.
    """

    unweighted: Pieces
    unweighted_mean: Callable[[], Expr]
    weight: Expr = ONE

    def scaled(self, factor: Expr) -> PiecewiseMeasure:
        return replace(self, weight=self.weight * factor)

    @cached_property
    def pieces(self) -> Pieces:
        if self.weight is ONE:
            return self.unweighted
        return tuple(Piece(p.low, p.high, *map(self._weighted, p.values()), rough=p.rough) for p in self.unweighted)

    def mean(self) -> Expr:
        """E[max(D, 0)]. Raises Divergent if it is infinite."""
        return self._weighted(self.unweighted_mean())

    def _weighted(self, value: Expr) -> Expr:
        # mass/mass must read as exactly 1, which multiplying out term by term would hide.
        return ONE if self.weight * value is ONE else distribute(self.weight, value)


def flat(low: Expr, high: Expr, atom: Expr, level: Expr, moment: Expr) -> Piece:
    return Piece(low, high, atom, level, moment, ZERO, level, moment)


def padded(pieces: Sequence[Piece]) -> Pieces:
    """The pieces, with empty ones added so that they cover the whole line."""
    first, last = pieces[0], pieces[-1]
    before = [] if first.low is MINUS_INF else [flat(MINUS_INF, first.low, ZERO, first.start + first.atom, ZERO)]
    return (*before, *pieces, *([] if last.high is INF else [flat(last.high, INF, ZERO, ZERO, ZERO)]))


def cut(pieces: Pieces, point: Expr, domain: Domain) -> tuple[Pieces, Pieces]:
    """The pieces below `point`, and those from it on."""
    if point is INF or point is MINUS_INF:
        return (pieces, ()) if point is INF else ((), pieces)
    for index, piece in enumerate(pieces):
        if domain.compare(point, piece.high) < 0:
            if domain.compare(point, piece.low) == 0:
                return pieces[:index], pieces[index:]
            below = (*pieces[:index], replace(piece, high=point))
            return below, (piece.from_point(point, piece.high), *pieces[index + 1 :])
    raise AssertionError("the last piece runs to infinity")


def merged(measures: Sequence[Pieces], domain: Domain) -> Pieces:
    """The sum of measures that start at the same point."""
    if len(measures) < 2:
        return measures[0] if measures else (flat(ZERO, INF, ZERO, ZERO, ZERO),)
    starts = [(piece, index) for index, pieces in enumerate(measures) for piece in pieces]
    rank = cmp_to_key(domain.compare)
    starts.sort(key=lambda start: rank(start[0].low))
    groups: list[dict[int, Piece]] = []
    points: list[Expr] = []
    for piece, index in starts:
        if not points or domain.compare(points[-1], piece.low):
            points.append(piece.low)
            groups.append({})
        groups[-1][index] = piece
    current: dict[int, Piece] = {}
    result: list[Piece] = []
    for low, high, group in zip(points, [*points[1:], INF], groups, strict=True):
        current |= group
        rows = [piece.values() if index in group else piece.values_from(low) for index, piece in current.items()]
        totals = (add(*[value for value in column if value is not ZERO]) for column in zip(*rows, strict=True))
        if any(piece.rough for piece in current.values()):
            return (*result, Piece(low, INF, *totals, rough=True))
        result.append(Piece(low, high, *totals))
    return tuple(result)
