"""Integrate expressions and measures over a continuous price or cost."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cmp_to_key, partial
from itertools import pairwise

from analyzer.algebra.antiderivatives import Antiderivatives
from analyzer.algebra.calculus import at, derivative, substitute, transform
from analyzer.algebra.expr import (
    INF,
    MINUS_INF,
    MINUS_ONE,
    ONE,
    ZERO,
    C,
    Expr,
    P,
    X,
    add,
    base_and_exponent,
    factors,
    log,
    node,
    split_factors,
    symbol,
    terms,
)
from analyzer.algebra.inverses import inverse
from analyzer.algebra.polynomials import coefficients, collect, common_factor_out, distribute, expand, tidy
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.domain import Domain, Range, Straddle
from analyzer.errors import CannotEnclose, InputError
from analyzer.laws.measures.discrete import DiscreteMeasure, WholeNumbers
from analyzer.laws.measures.measure import Measure
from analyzer.laws.measures.piecewise import Piece, Pieces, PiecewiseMeasure


def share_of(variable: Expr) -> Expr:
    """It stands for `variable`, from 0 to 1, in an integral whose limits move with x."""
    return symbol(f"_{variable.name}")


def total(expr: Expr, domain: Domain, keep: int = 0) -> Expr:
    """The integral over all ranges of the domain but the first `keep`."""
    for count in range(len(domain.ranges), keep, -1):
        inner = Domain(domain.ranges[:count])
        expr = _Averager(inner).definite(expr, inner.ranges[-1].low, inner.ranges[-1].high)
    return expr


def averaged(measure: Measure, weight: Expr, domain: Domain, keep: int = 0) -> Measure:
    """The integral of weight*measure over all ranges but the first `keep`. The measure must be clipped at zero."""
    measure = measure.scaled(weight)
    if len(domain.ranges) == keep:
        return measure
    parts = []
    for part in measure.piecewise:
        pieces = part.pieces
        for count in range(len(domain.ranges), keep, -1):
            try:
                pieces = _Averager(Domain(domain.ranges[:count])).pieces(pieces)
            except InputError as error:  # The law is proved valid already; only this form of it is singular.
                raise CannotEnclose(f"the average over the price or cost meets a {error}") from None
        parts.append(PiecewiseMeasure(pieces, partial(_averaged_mean, part, domain, keep)))
    return Measure(tuple(parts), tuple(_averaged_discrete(part, domain, keep) for part in measure.discrete))


def _averaged_mean(part: PiecewiseMeasure, domain: Domain, keep: int) -> Expr:
    try:
        return total(part.mean(), domain, keep)
    except Straddle:  # This runs long after the range could have been cut.
        raise CannotEnclose("the mean of demand changes its form with the price or the cost") from None


def _averaged_discrete(part: DiscreteMeasure, domain: Domain, keep: int) -> DiscreteMeasure:
    if isinstance(part.atoms, WholeNumbers):
        return replace(part, atoms=part.atoms.mapped(lambda e: total(e * part.factor, domain, keep)), factor=ONE)
    return replace(part, factor=total(part.factor, domain, keep))


def _has_pole(expr: Expr, variable: Expr) -> bool:
    return any(1 / variable in factors(term) for term in terms(expr))


@dataclass(frozen=True)
class _Border:
    """Where a piece starts, as the variable runs over its range: from `first` to `last`, in the direction `trend`."""

    first: Expr
    last: Expr
    trend: int
    crossing: Expr = ZERO  # The value of the variable at which the border is at x.

    @property
    def least(self) -> Expr:
        return self.first if self.trend >= 0 else self.last

    @property
    def most(self) -> Expr:
        return self.last if self.trend >= 0 else self.first


class _Averager:
    """Integrates over the last range of a domain."""

    def __init__(self, domain: Domain) -> None:
        self.domain, self.outer = domain, Domain(domain.ranges[:-1])
        self.range: Range = domain.ranges[-1]
        self.variable = self.range.variable

    def definite(self, expr: Expr, low: Expr, high: Expr) -> Expr:
        """Each limit is an end of the range or lies inside it."""
        if expr is ZERO or low is high:
            return ZERO
        closed = self._closed(expr, low, high)
        if closed is not None:
            return closed
        expr = transform(transform(expr, self._divided_out), self._separated)
        if not (low.free or high.free):
            scale, varying = split_factors(collect(expr, self.variable), self.variable)
            return scale * node("integral", (varying, self.variable, low, high))
        share = share_of(self.variable)
        length = ONE if high is INF else high - low
        moved = transform(substitute(expr, {self.variable: low + share * length}), self._separated)
        if _has_pole(moved, share) and not _has_pole(expanded := expand(moved), share):
            moved = expanded  # The poles of its terms cancel, as when a support shrinks to a point.
        return length * node("integral", (moved, share, ZERO, INF if high is INF else ONE))

    def _divided_out(self, expr: Expr) -> Expr:
        """(k d + m x)/d as k + m x/d, for a d that is linear in the variable. At the zero of d, balls lose the k."""
        varying = [factor for factor in factors(expr) if factor.free]
        if expr.op != "mul" or len(varying) != 2:
            return expr
        for top, other in (varying, varying[::-1]):
            bottom, exponent = base_and_exponent(other)
            above, below = (coefficients(part, self.variable) or [] for part in (top, bottom))
            if exponent is MINUS_ONE and len(above) == len(below) == 2 and below[1].op == "num" and below[1].value:
                ratio = above[1] / below[1]
                left = expand(above[0] - ratio * below[0])
                if not ratio.free and (left is ZERO or X in factors(left)):
                    return distribute(expr / top / other, ratio + left / bottom)
        return expr

    def _separated(self, expr: Expr) -> Expr:
        """A power or a logarithm in the form that the quadrature can bound. Prices, costs and shares are positive."""
        if expr.op == "log" and (share := share_of(self.variable)) in factors(expr.args[0]):
            return log(share) + log(expr.args[0] / share)
        if expr.op != "pow" or expr.args[1].free:
            return expr
        base, exponent = expr.args
        if base.op == "add" and exponent.is_integer and exponent.value < 0:
            # A normalising mass such as 1/p - exp(-p)/p shows its sign, and its zero, only as (1 - exp(-p))/p.
            return common_factor_out(list(base.args)) ** exponent
        for factor in base.args if base.op == "mul" else ():
            root, degree = base_and_exponent(factor)
            if root is self.variable and root in (P, C):
                return root ** (degree * exponent) * (base / factor) ** exponent
        return expr

    def _closed(self, expr: Expr, low: Expr, high: Expr) -> Expr | None:
        """Only where x and the variable separate: other closed forms have a removable pole that balls handle badly."""
        table = Antiderivatives(self.variable, self.domain.known_sign)
        parts = []
        for term in terms(expand(expr)):
            scale, varying = split_factors(term, self.variable)
            closed = None if X in varying.free else table.antiderivative(varying)
            ends = closed and [self._value(closed, low, 1), self._value(closed, high, -1)]
            if not ends or ends[0] is None or ends[1] is None or {INF, MINUS_INF} & set(ends):
                return None
            parts.append(distribute(scale, ends[1] - ends[0]))
        return tidy(add(*parts))

    def _value(self, expr: Expr, point: Expr, side: int) -> Expr | None:
        if point is self.range.low or point is self.range.high:
            return self.outer.limit(expr, Endpoint(point, side, self.variable))
        return substitute(expr, {self.variable: point})

    def _border(self, place: Expr) -> _Border:
        if self.variable not in place.free:
            return _Border(place, place, 0)
        trend = self.domain.sign(collect(derivative(place, self.variable), self.variable))
        first, last = self._value(place, self.range.low, 1), self._value(place, self.range.high, -1)
        solved = inverse(place, self.variable, X)
        if (
            not trend
            or first is None
            or last is None
            or solved is None
            or any(self.domain.sign(e) != 1 for e in solved[1])
        ):
            raise CannotEnclose(f"cannot solve x = {place} for {self.variable}")
        return _Border(first, last, trend, solved[0])

    def pieces(self, pieces: Pieces) -> Pieces:
        borders = [self._border(piece.low) for piece in pieces] + [_Border(INF, INF, 0)]
        points: list[Expr] = []
        ends = (end for border in borders for end in (border.first, border.last))
        for point in sorted(ends, key=cmp_to_key(self.outer.compare)):
            if not points or self.outer.compare(points[-1], point):
                points.append(point)
        return tuple(self._piece(pieces, borders, low, high) for low, high in pairwise(points))

    def _piece(self, pieces: Pieces, borders: list[_Border], low: Expr, high: Expr) -> Piece:
        compare = self.outer.compare
        columns: list[list[Expr]] = [[] for _ in range(6)]
        rough = False
        for piece, (left, right) in zip(pieces, pairwise(borders), strict=True):
            if compare(left.least, high) >= 0 or compare(right.most, low) <= 0:
                continue
            rough |= piece.rough
            # The values of the variable for which x lies in this piece; and the same as x comes down to `low`.
            limits, opening = [self.range.low, self.range.high], [self.range.low, self.range.high]
            for border, crossed, side in (
                (left, compare(left.most, low) > 0, 1),
                (right, compare(right.least, high) < 0, -1),
            ):
                if crossed:
                    which = int(border.trend == side)
                    limits[which], opening[which] = border.crossing, self._crossing_at(border, low)
            starts_here = not left.trend and compare(left.first, low) == 0
            # If no value of the variable has `low` inside this piece, its formulas may well be singular there.
            there = piece if starts_here or opening[0] is opening[1] else piece.from_point(low, piece.high)
            values = (
                self.definite(piece.atom, *opening) if starts_here else ZERO,
                self.definite(there.start, *opening),
                self.definite(there.start_moment, *opening),
                self.definite(piece.density, *limits),
                self.definite(piece.survival, *limits),
                self.definite(piece.moment, *limits),
            )
            for column, value in zip(columns, values, strict=True):
                column.append(value)
            if piece.atom is not ZERO and compare(left.most, low) > 0:
                # An atom that moves with the variable is smeared into a density.
                speed = left.trend * derivative(left.crossing)
                columns[3].append(substitute(piece.atom, {self.variable: left.crossing}) * speed)
        return Piece(low, high, *(tidy(add(*column)) for column in columns), rough=rough)

    def _crossing_at(self, border: _Border, x: Expr) -> Expr:
        if self.outer.compare(border.least, x) == 0:
            return self.range.low if border.trend > 0 else self.range.high
        return at(border.crossing, x)
