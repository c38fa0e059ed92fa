"""The layer of a constant, a family, a spline or a typed formula. Typed formulas are proved to be laws here."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate, pairwise

from flint import ctx

from analyzer.algebra.antiderivatives import Table
from analyzer.algebra.calculus import at, derivative, in_core, substitute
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
from analyzer.laws.measures.piecewise import Piece, PiecewiseMeasure, flat

_DEMAND_SHARE = symbol("_d")
_SAMPLES_TOWARD_AN_END = 16


@dataclass(frozen=True)
class _Draft:
    """A piece before its moments are known. `moment` is any antiderivative of x*density."""

    low: Expr
    high: Expr
    start: Expr
    density: Expr
    survival: Expr
    moment: Expr | None = None
    atom: Expr = ZERO


def constant_layer(value: Expr, domain: Domain) -> PiecewiseMeasure:
    return _layer([_Draft(value, INF, ZERO, ZERO, ZERO, atom=ONE)], domain)


def family_layer(family: Family, domain: Domain) -> PiecewiseMeasure:
    drafts: list[_Draft] = []
    for span in family.spans:
        if domain.compare(span.low, span.high) < 0:
            survival = in_core(span.survival)
            start = _limit(survival, Endpoint(span.low, 1), domain) if drafts else ONE
            moment = span.moment and in_core(span.moment)
            drafts.append(_Draft(span.low, span.high, start, in_core(span.density), survival, moment))
    layer = _layer(drafts, domain)
    mean = family.mean
    if domain.compare(drafts[0].low, ZERO) < 0:
        return layer

    def checked_mean() -> Expr:
        try:
            finite = domain.sign(family.mean_margin) > 0
        except Straddle as straddle:
            if straddle.negative_somewhere:
                raise Divergent("the mean is infinite for some prices or costs") from None
            raise
        if not finite:
            raise Divergent("the mean is infinite")
        return layer.mean() if mean is None else in_core(mean)

    return PiecewiseMeasure(layer.pieces, checked_mean)


def spline_layer(spline: Spline, domain: Domain) -> PiecewiseMeasure:
    drafts, start = [], ONE
    for (low, high), weights in zip(pairwise(spline.knots), spline.coefficients, strict=True):
        local = X - low
        mass = [Fraction(0), *(weight / (k + 1) for k, weight in enumerate(weights))]
        lever = [0, 0, *(weight / (k + 2) for k, weight in enumerate(weights))]
        below = from_coefficients(mass, local)
        moment = low * below + from_coefficients(lever, local)
        drafts.append(_Draft(num(low), num(high), start, from_coefficients(weights, local), start - below, moment))
        start -= num(sum(weight * (high - low) ** k for k, weight in enumerate(mass)))
    return _layer(drafts, domain)


def formula_layer(law: Formula, domain: Domain, notes: list[str]) -> PiecewiseMeasure:
    low, high = smooth_value(law.low, domain), smooth_value(law.high, domain)
    if domain.compare(low, high) >= 0:
        raise InputError("", "the support is empty: its low end must be below its high end")
    formula, pieces = formula_pieces(law, low, high, domain)
    if law.kind is FormulaKind.DENSITY:
        return _layer(_from_density(pieces, domain, notes), domain)
    return _layer(_from_survival(pieces, formula, law.kind, domain, notes), domain)


def formula_pieces(law: Formula, low: Expr, high: Expr, domain: Domain) -> tuple[Expr, list[SmoothPiece]]:
    """The density or the survival function, and its pieces. The formula is proved defined as it was typed."""
    if (forgotten := not_implied(law.defined, law.formula)) is not ZERO:
        smooth_pieces(forgotten, low, high, domain)
    formula = 1 - law.formula if law.kind is FormulaKind.CDF else law.formula
    return formula, smooth_pieces(formula, low, high, domain)


def _from_density(pieces: list[SmoothPiece], domain: Domain, notes: list[str]) -> list[_Draft]:
    pieces = [replace(piece, expr=_tidied(in_core(piece.expr), piece, domain)) for piece in pieces]
    for piece in pieces:
        if place := domain.negative_point(piece.expr, piece.low, piece.high):
            raise InputError("", f"the density is negative at {place}")
    try:
        tails, masses = zip(*(_tail_and_mass(piece, domain) for piece in pieces), strict=True)
        above = list(accumulate(reversed(masses), add, initial=ZERO))[::-1]
        total = above[0]
        if not all(mass.free or resolved(mass).is_finite() for mass in masses):
            raise CannotEnclose("the mass of the density could not be enclosed")
        size = None if total.free else resolved(total)
    except Divergent:
        raise InputError("", "the density is not integrable: its total mass is infinite") from None
    if total is ZERO:
        raise InputError("", "the density is zero all over its support")
    if size is None:
        notes.append("The density was normalised for each price and cost.")
    elif abs(size - 1) > 1e-15:
        notes.append(f"The density integrates to {size.str(12, radius=False)}, so it was divided by that.")
    scale = 1 / total
    return [
        _Draft(
            piece.low,
            piece.high,
            ONE if before is total else distribute(scale, before),
            distribute(scale, piece.expr),
            ONE if tail is ZERO and before is total else distribute(scale, after + tail),
        )
        for piece, tail, (before, after) in zip(pieces, tails, pairwise(above), strict=True)
    ]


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


def _tail_and_mass(piece: SmoothPiece, domain: Domain) -> tuple[Expr, Expr]:
    """The integral from x to the high end, and over the whole piece."""
    if piece.expr is ZERO:
        return ZERO, ZERO
    closed = _antiderivative(piece.expr, piece.low, piece.high, domain)
    if closed is not None:
        first, last = domain.limit(closed, Endpoint(piece.low, 1)), domain.limit(closed, Endpoint(piece.high, -1))
        if first is MINUS_INF or last is INF:
            raise Divergent("the mass is infinite")
        if first is not None and last is not None:
            return last - closed, last - first
    if piece.expr.free <= {X} and not (piece.low.free or piece.high.free):
        mass = node("primitive", (piece.expr, piece.low, piece.high, piece.high))
        return mass - node("primitive", (piece.expr, piece.low, piece.high, X)), mass
    mass = _definite(piece.expr, piece.low, piece.high)
    return mass - _definite(piece.expr, piece.low, X), mass


def _antiderivative(expr: Expr, low: Expr, high: Expr, domain: Domain) -> Expr | None:
    def sign(test: Expr) -> int | None:
        try:
            runs = domain.runs(test, low, high)
        except (CannotEnclose, Straddle):
            return None
        return runs[0].sign if len(runs) == 1 else None

    return Table(X, sign).antiderivative(expr)


def _definite(expr: Expr, low: Expr, high: Expr) -> Expr:
    """An integral in x whose limits may vary, moved onto a fixed range."""
    if low is MINUS_INF:
        raise CannotEnclose("a density that depends on price or cost has no antiderivative, and no lowest demand")
    length = ONE if high is INF else high - low
    scale, varying = split_factors(at(expr, low + _DEMAND_SHARE * length), _DEMAND_SHARE)
    return scale * length * node("integral", (varying, _DEMAND_SHARE, ZERO, INF if high is INF else ONE))


def _from_survival(
    pieces: list[SmoothPiece], formula: Expr, kind: FormulaKind, domain: Domain, notes: list[str]
) -> list[_Draft]:
    wrong_way = "the cdf falls" if kind is FormulaKind.CDF else "the survival function rises"
    drafts: list[_Draft] = []
    level = ONE
    for piece in pieces:
        survival, density = in_core(piece.expr), _tidied(in_core(collect(-derivative(piece.expr))), piece, domain)
        if place := domain.negative_point(density, piece.low, piece.high):
            raise InputError("", f"{wrong_way} at {place}, so the density would be negative")
        start = _limit(survival, Endpoint(piece.low, 1), domain)
        jump = domain.compare(level, start)
        if jump < 0 or (jump > 0 and piece.low is MINUS_INF):
            raise InputError(
                "", f"{wrong_way} at x = {piece.low}" if drafts else f"the {kind} starts at {_read(start, kind)}"
            )
        if jump:
            notes.append(f"The {kind} jumps at x = {piece.low}, which puts an atom of mass {level - start} there.")
        first = start if jump else level
        drafts.append(
            _Draft(
                piece.low,
                piece.high,
                first,
                density,
                survival if density is not ZERO else first,
                atom=(level - start) * jump,
            )
        )
        level = _limit(survival, Endpoint(piece.high, -1), domain)
    top, left = pieces[-1].high, domain.compare(level, ZERO)
    if left > 0 and top is not INF and domain.sign(smooth_value(at(formula, top), domain)) == 0:
        drafts.append(_Draft(top, INF, ZERO, ZERO, ZERO, atom=level))
    elif left:
        goal = int(kind is FormulaKind.CDF)
        raise InputError("", f"the {kind} ends at {_read(level, kind)}, not {goal}; check the formula and its support")
    return drafts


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


def _layer(drafts: list[_Draft], domain: Domain) -> PiecewiseMeasure:
    """Cover the whole line, cut at zero, and chain the moments from there up."""
    if drafts[0].low is not MINUS_INF:
        drafts = [_Draft(MINUS_INF, drafts[0].low, ONE, ZERO, ONE), *drafts]
    if drafts[-1].high is not INF:
        drafts = [*drafts, _Draft(drafts[-1].high, INF, ZERO, ZERO, ZERO)]
    pieces: list[Piece] = []
    so_far = ZERO
    for draft in drafts:
        if domain.compare(draft.low, ZERO) < 0:
            stop = draft.high if domain.compare(draft.high, ZERO) <= 0 else ZERO
            pieces.append(Piece(draft.low, stop, draft.atom, draft.start, ZERO, draft.density, draft.survival, ZERO))
            if stop is draft.high:
                continue
            draft = replace(draft, low=ZERO, start=at(draft.survival, ZERO), atom=ZERO)
        so_far += draft.low * draft.atom
        if draft.density is ZERO:
            pieces.append(flat(draft.low, draft.high, draft.atom, draft.start, so_far))
            continue
        moment = so_far + _moment_from_low(draft, domain)
        pieces.append(
            Piece(draft.low, draft.high, draft.atom, draft.start, so_far, draft.density, draft.survival, moment)
        )
        if draft.high is not INF:
            so_far = _moment_at_high(pieces[-1], domain)
    return PiecewiseMeasure(tuple(pieces), lambda: _moment_at_high(pieces[-1], domain))


def _moment_from_low(draft: _Draft, domain: Domain) -> Expr:
    lever = distribute(X, draft.density)
    closed = draft.moment or _antiderivative(lever, draft.low, draft.high, domain)
    if closed is not None and (draft.high is INF or domain.limit(closed, Endpoint(draft.high, -1)) is not None):
        first = domain.limit(closed, Endpoint(draft.low, 1))
        if first is not None:
            return closed - first
    if lever.free <= {X} and not draft.low.free and not draft.high.free:
        scale, varying = _without_common_constant(lever)
        return scale * node("primitive", (varying, draft.low, X, X))
    return _definite(lever, draft.low, X)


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
