"""A constant, a family, a spline or a typed formula as pieces. Typed formulas are proved to be laws here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate, pairwise

from flint import ctx

from analyzer.algebra.antiderivatives import Antiderivatives
from analyzer.algebra.calculus import at, derivative, in_core, operations, substitute
from analyzer.algebra.definedness import not_implied
from analyzer.algebra.expr import (
    INF,
    MINUS_INF,
    ONE,
    ZERO,
    Expr,
    X,
    add,
    factors,
    mul,
    node,
    num,
    split_factors,
    symbol,
    terms,
)
from analyzer.algebra.polynomials import collect, distribute, expand, from_coefficients
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.asymptotics.series import Divergent
from analyzer.enclosures.balls import ball
from analyzer.enclosures.budget import precision
from analyzer.enclosures.constants import is_zero, resolved
from analyzer.enclosures.domain import Domain, Straddle
from analyzer.enclosures.pieces import SmoothPiece, smooth_pieces, smooth_value
from analyzer.enclosures.roots.positivity import point_inside
from analyzer.enclosures.signs import strict_sign
from analyzer.errors import CannotEnclose, InputError
from analyzer.laws.kinds import Family, Formula, FormulaKind, Spline
from analyzer.laws.measures.discrete import DiscreteMeasure
from analyzer.laws.measures.piecewise import Piece, PiecewiseMeasure, padded
from analyzer.laws.traversal import mapped

_DEMAND_SHARE = symbol("_d")
_SAMPLES_TOWARD_AN_END = 16


@dataclass(frozen=True)
class Draft:
    """A piece before its moments are known. `moment` is any antiderivative of x*density."""

    low: Expr
    high: Expr
    start: Expr
    density: Expr
    survival: Expr
    moment: Expr | None = None
    atom: Expr = ZERO

    def without_moments(self) -> Piece:
        return Piece(self.low, self.high, self.atom, self.start, ZERO, self.density, self.survival, ZERO)


@dataclass(frozen=True)
class Builder:
    """Builds base distributions whose formulas hold all over `domain`, and says in `notes` what was done to them.

    Each method raises InputError if the law is proved invalid, Straddle if its form changes within the domain, and
    CannotEnclose if a step has no proof. Without `moments` those are left at zero and must not be read; they often
    have no formula across a range of parameters. A subclass may prove the steps from `limit` on in its own way.
    """

    domain: Domain
    notes: list[str]
    moments: bool = True

    def constant(self, value: Expr) -> PiecewiseMeasure:
        return self._measure([Draft(value, INF, ZERO, ZERO, ZERO, atom=ONE)])

    def family(self, family: Family) -> PiecewiseMeasure:
        """The arguments must have been proved to be in range."""
        domain, drafts = self.domain, list[Draft]()
        for span in mapped(family.spans, in_core):
            if domain.compare(span.low, span.high) < 0:
                start = self.limit(span.survival, Endpoint(span.low, 1)) if drafts else ONE
                drafts.append(Draft(span.low, span.high, start, span.density, span.survival, span.moment))
        measure = self._measure(drafts)
        if not self.moments or domain.compare(drafts[0].low, ZERO) < 0:
            return measure

        def checked_mean() -> Expr:
            try:
                finite = domain.sign(family.mean_margin) > 0
            except Straddle as straddle:
                if straddle.negative_somewhere:
                    raise Divergent("the mean is infinite for some prices or costs") from None
                raise
            if not finite:
                raise Divergent("the mean is infinite")
            return measure.mean() if family.mean is None else in_core(family.mean)

        return PiecewiseMeasure(measure.pieces, checked_mean)

    def spline(self, spline: Spline) -> PiecewiseMeasure:
        drafts, start = [], ONE
        for (low, high), weights in zip(pairwise(spline.knots), spline.coefficients, strict=True):
            local = X - low
            mass = [Fraction(0), *(weight / (k + 1) for k, weight in enumerate(weights))]
            lever = [Fraction(0), Fraction(0), *(weight / (k + 2) for k, weight in enumerate(weights))]
            below = from_coefficients(mass, local)
            moment = low * below + from_coefficients(lever, local)
            drafts.append(Draft(num(low), num(high), start, from_coefficients(weights, local), start - below, moment))
            start -= num(sum(weight * (high - low) ** k for k, weight in enumerate(mass)))
        return self._measure(drafts)

    def formula(self, law: Formula) -> PiecewiseMeasure:
        """The formula is proved defined as it was typed, before any simplification."""
        domain = self.domain
        low, high = (in_core(smooth_value(end, domain)) for end in (law.low, law.high))
        if domain.compare(low, high) >= 0:
            raise InputError("", "the support is empty: its low end must be below its high end")
        if (forgotten := not_implied(law.defined, law.formula)) is not ZERO:
            smooth_pieces(forgotten, low, high, domain)
        formula = 1 - law.formula if law.kind is FormulaKind.CDF else law.formula
        pieces = [replace(piece, expr=in_core(piece.expr)) for piece in smooth_pieces(formula, low, high, domain)]
        if law.kind is FormulaKind.DENSITY:
            return self._from_density(pieces)
        return self._measure(self._from_survival(pieces, formula, law.kind))

    def discrete(self, measure: DiscreteMeasure) -> DiscreteMeasure | PiecewiseMeasure:
        return measure

    def limit(self, expr: Expr, end: Endpoint) -> Expr:
        return _limit(expr, end, self.domain)

    def density(self, piece: SmoothPiece) -> tuple[Expr, str | None]:
        """The density, as ZERO if it vanishes; and words for a place where it is negative, or None if there is none."""
        density = _tidied(piece.expr, piece, self.domain)
        return density, self.domain.negative_point(density, piece.low, piece.high)

    def numeric_tail(self, piece: SmoothPiece) -> tuple[Expr, Expr]:
        """The integral from x to the high end, and over the whole piece, for a density with no antiderivative."""
        if piece.expr.free <= {X} and not (piece.low.free or piece.high.free):
            mass = node("primitive", (piece.expr, piece.low, piece.high, piece.high))
            return mass - node("primitive", (piece.expr, piece.low, piece.high, X)), mass
        mass = _definite(piece.expr, piece.low, piece.high)
        return mass - _definite(piece.expr, piece.low, X), mass

    def check_mass(self, pieces: list[SmoothPiece], masses: Sequence[Expr]) -> None:
        """Prove the total mass finite and positive if it is a constant. If it varies, that is left to the caller."""
        if not all(mass.free or resolved(mass).is_finite() for mass in masses):
            raise CannotEnclose("the mass of the density could not be enclosed")
        if (total := add(*masses)) is ZERO:
            raise InputError("", "the density is zero all over its support")
        if total.free:
            self.notes.append("The density was normalised for each price and cost.")
        elif abs((size := resolved(total)) - 1) > 1e-15:
            self.notes.append(f"The density integrates to {size.str(12, radius=False)}, so it was divided by that.")

    def _from_density(self, typed: list[SmoothPiece]) -> PiecewiseMeasure:
        pieces = []
        for piece in typed:
            density, place = self.density(piece)
            if place:
                raise InputError("", f"the density is negative at {place}")
            pieces.append(replace(piece, expr=density))
        try:
            tails, masses = zip(*map(self._tail_and_mass, pieces), strict=True)
            self.check_mass(pieces, masses)
        except Divergent:
            raise InputError("", "the density is not integrable: its total mass is infinite") from None
        above = list(accumulate(reversed(masses), add, initial=ZERO))[::-1]
        drafts = [
            Draft(piece.low, piece.high, before, piece.expr, after + tail)
            for piece, tail, (before, after) in zip(pieces, tails, pairwise(above), strict=True)
        ]
        return self._measure(drafts).scaled(1 / above[0])

    def _tail_and_mass(self, piece: SmoothPiece) -> tuple[Expr, Expr]:
        """The integral from x to the high end, and over the whole piece."""
        if piece.expr is ZERO:
            return ZERO, ZERO
        if (closed := _antiderivative(piece.expr, piece.low, piece.high, self.domain)) is not None:
            first, last = (self.domain.limit(closed, end) for end in (Endpoint(piece.low, 1), Endpoint(piece.high, -1)))
            if first is MINUS_INF or last is INF:
                raise Divergent("the mass is infinite")
            if first is not None and last is not None:
                return last - closed, last - first
        return self.numeric_tail(piece)

    def _from_survival(self, pieces: list[SmoothPiece], formula: Expr, kind: FormulaKind) -> list[Draft]:
        wrong_way = "the cdf falls" if kind is FormulaKind.CDF else "the survival function rises"
        domain, drafts, level = self.domain, list[Draft](), ONE
        for piece in pieces:
            low, survival = piece.low, piece.expr
            density, place = self.density(replace(piece, expr=in_core(collect(-derivative(survival)))))
            if place:
                raise InputError("", f"{wrong_way} at {place}, so the density would be negative")
            start = self.limit(survival, Endpoint(low, 1))
            jump = domain.compare(level, start)
            if jump < 0 or (jump > 0 and low is MINUS_INF):
                cause = f"{wrong_way} at x = {low}" if drafts else f"the {kind} starts at {_read(start, kind)}"
                raise InputError("", cause)
            if jump:
                self.notes.append(f"The {kind} jumps at x = {low}, which puts an atom of mass {level - start} there.")
            first, atom = (start, level - start) if jump else (level, ZERO)
            drafts.append(Draft(low, piece.high, first, density, first if density is ZERO else survival, atom=atom))
            level = self.limit(survival, Endpoint(piece.high, -1))
        top, left = pieces[-1].high, domain.compare(level, ZERO)
        if left > 0 and top is not INF and domain.sign(in_core(smooth_value(at(formula, top), domain))) == 0:
            drafts.append(Draft(top, INF, ZERO, ZERO, ZERO, atom=level))
        elif left:
            ending = f"the {kind} ends at {_read(level, kind)}, not {int(kind is FormulaKind.CDF)}"
            raise InputError("", f"{ending}; check the formula and its support")
        return drafts

    def _measure(self, drafts: list[Draft]) -> PiecewiseMeasure:
        """Cover the whole line. Moments are taken of max(D, 0), so for them it is cut at zero."""
        domain, known = self.domain, {draft.low: draft.moment for draft in drafts}
        whole = padded([draft.without_moments() for draft in drafts])
        if not self.moments:
            return PiecewiseMeasure(whole, lambda: INF)
        pieces: list[Piece] = []
        so_far = ZERO
        for piece in whole:
            antiderivative = known.get(piece.low)
            if is_cut := domain.compare(piece.low, ZERO) < 0:
                is_below = domain.compare(piece.high, ZERO) <= 0
                pieces.append(piece if is_below else replace(piece, high=ZERO))
                if is_below:
                    continue
                piece = piece.from_point(ZERO, piece.high)
            so_far += piece.low * piece.atom
            if is_cut and antiderivative and piece.high is INF and "integral" not in operations(antiderivative):
                gained = antiderivative - at(antiderivative, ZERO)  # It is analytic there, so no limit is needed.
            else:
                gained = ZERO if piece.is_flat else self._moment_from_low(piece, antiderivative)
            pieces.append(replace(piece, start_moment=so_far, moment=so_far + gained))
            if piece.high is not INF and not piece.is_flat:
                so_far = _moment_at_high(pieces[-1], domain)
        return PiecewiseMeasure(tuple(pieces), lambda: _moment_at_high(pieces[-1], domain))

    def _moment_from_low(self, piece: Piece, antiderivative: Expr | None) -> Expr:
        domain, lever = self.domain, distribute(X, piece.density)
        closed = antiderivative or _antiderivative(lever, piece.low, piece.high, domain)
        if closed is not None and (piece.high is INF or domain.limit(closed, Endpoint(piece.high, -1)) is not None):
            first = domain.limit(closed, Endpoint(piece.low, 1))
            if first is not None:
                return closed - first
        if lever.free <= {X} and not piece.low.free and not piece.high.free:
            scale, varying = _without_common_constant(lever)
            return scale * node("primitive", (varying, piece.low, X, X))
        return _definite(lever, piece.low, X)


def _tidied(density: Expr, piece: SmoothPiece, domain: Domain) -> Expr:
    """A density that is zero in disguise must be seen as a gap."""
    point = domain.within(X, piece.low, piece.high).sample()
    if not ball(density, {name: ball(value) for name, value in point.items()}).contains(0):
        return density
    if is_zero(density):
        return ZERO
    if strict_sign(density, domain.within(X, piece.low, piece.high).box):
        return density
    # An analytic function that is not zero at one point is not zero on any interval.
    for end in (substitute(piece.high, point), substitute(piece.low, point)):
        x = point[X]
        for _ in range(_SAMPLES_TOWARD_AN_END):
            x = point_inside(*sorted((x, end), key=ball))
            with precision(4 * ctx.prec):
                if ball(density, {name: ball(value) for name, value in {**point, X: x}.items()}) != 0:
                    return density
    raise CannotEnclose(f"cannot tell whether {density} is zero")


def _antiderivative(expr: Expr, low: Expr, high: Expr, domain: Domain) -> Expr | None:
    def sign(test: Expr) -> int | None:
        try:
            runs = domain.runs(test, low, high)
        except (CannotEnclose, Straddle):
            return None
        return runs[0].sign if len(runs) == 1 else None

    return Antiderivatives(X, sign).antiderivative(expr)


def _definite(expr: Expr, low: Expr, high: Expr) -> Expr:
    """An integral in x whose limits may vary, moved onto a fixed range."""
    if low is MINUS_INF:
        raise CannotEnclose("a density that depends on price or cost has no antiderivative, and no lowest demand")
    length = ONE if high is INF else high - low
    scale, varying = split_factors(at(expr, low + _DEMAND_SHARE * length), _DEMAND_SHARE)
    return scale * length * node("integral", (varying, _DEMAND_SHARE, ZERO, INF if high is INF else ONE))


def _read(level: Expr, kind: FormulaKind) -> str:
    if level is INF or level is MINUS_INF:
        return "an infinite value"
    value = expand(1 - level) if kind is FormulaKind.CDF else level
    return str(value) if value.free else f"{float(ball(value)):.12g}"


def _limit(expr: Expr, end: Endpoint, domain: Domain) -> Expr:
    value = domain.limit(expr, end)
    if value is None:
        raise CannotEnclose(f"{expr} has no proved limit at {end.point}")
    return value


def _without_common_constant(expr: Expr) -> tuple[Expr, Expr]:
    """Keeps a normalising constant, which is positive and may be costly, out of an integrand."""
    shared = set.intersection(*(set(factors(term)) for term in terms(expr)))
    scale = mul(*[factor for factor in shared if not factor.free and ball(factor) > 0])
    return scale, distribute(1 / scale, expr)


def _moment_at_high(piece: Piece, domain: Domain) -> Expr:
    running = piece.moment - piece.start_moment
    kinds = {part.op for part in factors(running) if X in part.free}
    if "primitive" in kinds:
        return at(piece.moment, piece.high)
    if "integral" in kinds:
        return piece.start_moment + _definite(distribute(X, piece.density), piece.low, piece.high)
    value = _limit(piece.moment, Endpoint(piece.high, -1), domain)
    if value is INF:
        raise Divergent("the mean is infinite")
    return value
