"""The steps of building a law that must be proved otherwise when its parameters range over a region."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from analyzer.algebra.calculus import at, transform
from analyzer.algebra.expr import INF, MINUS_INF, ONE, ZERO, Expr, X, add, node, num, terms
from analyzer.algebra.polynomials import coefficients, expand
from analyzer.enclosures.arithmetic.interval import ARB_ONE
from analyzer.enclosures.asymptotics.endpoints import Neighbourhood
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.balls import interval_extension
from analyzer.enclosures.domain import Domain
from analyzer.enclosures.pieces import SmoothPiece
from analyzer.errors import CannotEnclose
from analyzer.laws.kinds import Formula
from analyzer.laws.measures.base_distributions import Builder
from analyzer.laws.measures.discrete import MAX_LISTED_ATOMS, DiscreteMeasure, WholeNumbers
from analyzer.laws.measures.piecewise import PiecewiseMeasure, padded
from analyzer.laws.traversal import expressions
from analyzer.solvers.parametric.envelopes import has_finite_mass

_NEGLIGIBLE = 1e-9


class RegionBuilder(Builder):
    """Gives only piecewise measures, and proves the mass of a density finite and positive all over the domain."""

    def formula(self, law: Formula) -> PiecewiseMeasure:
        varies = any(expr.free - {X} for expr in expressions(law))
        return super().formula(law) if varies else Builder(Domain(), []).formula(law)

    def discrete(self, measure: DiscreteMeasure) -> PiecewiseMeasure:
        """A lattice is listed atom by atom while they can matter; a rough piece stands for the rest."""
        count, box = 1, self.domain.box
        while measure.holds(count) and count <= MAX_LISTED_ATOMS:
            is_lattice = isinstance(measure.atoms, WholeNumbers)
            if is_lattice and interval_extension(measure.mass_from(count), box).high < _NEGLIGIBLE:
                break
            count += 1 + count // 8
        listed = measure.listed_to(min(count, measure.stop or count))
        return PiecewiseMeasure(padded(listed.pieces), listed.mean)

    def has_mean(self, measure: PiecewiseMeasure) -> bool:
        """True only if the mean of max(D, 0) is finite all over the domain."""
        tail, end = X * measure.unweighted[-1].density, Endpoint(INF, -1)
        return tail is ZERO or has_finite_mass(tail, end, self.domain.box) or self._near(tail, end).is_integrable()

    def limit(self, expr: Expr, end: Endpoint) -> Expr:
        value = self._near(expr, end).limit()
        if value is None:
            raise CannotEnclose(f"{expr} has no proved limit at {end.point}")
        return value

    def _near(self, expr: Expr, end: Endpoint) -> Neighbourhood:
        """It lets a Straddle through, so that the domain is cut where an expansion changes its form."""

        def sign(test: Expr) -> int | None:
            with suppress(CannotEnclose):
                return self.domain.sign(test)
            return None

        return Neighbourhood(expr, end, self.domain.box, sign)

    def density(self, piece: SmoothPiece) -> tuple[Expr, str | None]:
        density, low, high = piece.expr, piece.low, piece.high
        fixed = add(*[term for term in terms(density) if term.free <= {X}])
        with suppress(CannotEnclose):  # Apart, the terms with no parameter can be decided exactly.
            groups = () if fixed in (ZERO, density) else (fixed, density - fixed)
            if groups and not any(self.domain.negative_point(group, low, high) for group in groups):
                return density, None
        return density, None if density is ZERO else self.domain.negative_point(density, low, high)

    def check_mass(self, pieces: list[SmoothPiece], masses: Sequence[Expr]) -> None:
        """A formula can vanish for all x at one parameter value, and is then no density."""
        values = [at(piece.expr, _inside(piece, step)) for step in (num(3) / 7, num(8) / 11) for piece in pieces]
        if not any(self.domain.known_sign(value) == 1 for value in values) and self.domain.sign(add(*values)) != 1:
            raise CannotEnclose("the density may be zero all over its support")

    def numeric_tail(self, piece: SmoothPiece) -> tuple[Expr, Expr]:
        for end in (Endpoint(piece.low, 1), Endpoint(piece.high, -1)):
            if not has_finite_mass(piece.expr, end, self.domain.box):
                self._near(piece.expr, end).mass(ARB_ONE)  # Raises unless it converges.
        # Run backwards from the high end over a fixed range, so that a small tail keeps its relative accuracy.
        if piece.high is INF:
            origin, length, first, last = (ZERO, ONE, MINUS_INF, INF)
            if piece.low is not MINUS_INF:
                origin, last = piece.low, ZERO
        elif piece.low is MINUS_INF:
            origin, length, first, last = piece.high, ONE, ZERO, INF
        else:
            origin, length, first, last = piece.high, piece.high - piece.low, ZERO, ONE
        backwards = transform(at(piece.expr, origin - X * length), _factored)
        tail, mass = (node("primitive", (backwards, first, last, end)) for end in ((origin - X) / length, last))
        return length * tail, length * mass


def _inside(part: SmoothPiece, step: Expr) -> Expr:
    if part.high is INF:
        return step if part.low is MINUS_INF else part.low + step
    return part.high - step if part.low is MINUS_INF else part.low + step * (part.high - part.low)


def _factored(expr: Expr) -> Expr:
    """A line in x that vanishes at 0 or 1, as a product: the interval of b - b*x would reach below zero."""
    line = coefficients(expr) if expr.op == "add" else None
    if line is None or len(line) != 2:
        return expr
    start, rise = map(expand, line)
    return rise * X if start is ZERO else start * (1 - X) if expand(start + rise) is ZERO else expr
