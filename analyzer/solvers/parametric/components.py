"""A law as weighted pieces whose formulas hold all over a domain of parameters.

Unlike `measure_of`, this needs no moments, which often have no formula that holds across a whole range.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from analyzer.algebra.antiderivatives import Table
from analyzer.algebra.calculus import at, derivative, in_core, transform
from analyzer.algebra.expr import INF, MINUS_INF, ONE, ZERO, Expr, X, add, node, num, terms
from analyzer.algebra.polynomials import coefficients, collect, expand
from analyzer.enclosures.arithmetic.interval import UNIT
from analyzer.enclosures.asymptotics.endpoints import Neighbourhood
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.asymptotics.series import Sign
from analyzer.enclosures.balls import interval_extension
from analyzer.enclosures.domain import Domain, Straddle
from analyzer.enclosures.pieces import SmoothPiece, smooth_value
from analyzer.errors import CannotEnclose
from analyzer.laws.kinds import Constant, Family, Formula, FormulaKind, Lattice, Law, Mixture, Truncated
from analyzer.laws.measures.base_distributions import formula_pieces
from analyzer.laws.measures.discrete import MAX_LISTED_ATOMS
from analyzer.laws.measures.measure import Measure, checked_family, measure_of, probabilities, prove_defined
from analyzer.laws.measures.piecewise import Piece, Pieces, cut, flat
from analyzer.laws.traversal import expressions, mapped
from analyzer.solvers.parametric.envelopes import has_finite_mass

_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Component:
    """A positive `weight` times a measure. The moments of the pieces are not filled in.

    If the last piece is rough, `far_moment` bounds the first moment of all that it stands for.
    """

    weight: Expr
    pieces: Pieces
    far_moment: Expr = INF

    def scaled(self, factor: Expr) -> Component:
        return replace(self, weight=self.weight * factor)


def components_of(law: Law, domain: Domain) -> list[Component]:
    """The law on the whole line, proved to be one. Raises Straddle where its form changes within the domain."""
    prove_defined(law, domain)
    if isinstance(law, Mixture):
        weights = probabilities(law.weights, domain, "mixture weight")
        pairs = [(weight, part) for weight, part in zip(weights, law.laws, strict=True) if weight is not ZERO]
        return [each.scaled(weight) for weight, part in pairs for each in components_of(part, domain)]
    if isinstance(law, Truncated):
        return _truncated(components_of(law.law, domain), _value(law.low, domain), _value(law.high, domain), domain)
    if isinstance(law, Constant):
        return [_whole(ONE, [flat(_value(law.value, domain), INF, ONE, ZERO, ZERO)])]
    if isinstance(law, Family):
        return [_family(law, domain)]
    varies = _varies(law)
    if isinstance(law, Formula) and varies:
        return [_formula(law, domain)]
    measure = measure_of(law, domain if varies else Domain(), [])
    return [_lattice(measure, domain)] if isinstance(law, Lattice) and measure.stairs else listed(measure)


def check_density(law: Law, domain: Domain) -> None:
    """`measure_of` divides a typed density by its mass without proving that finite and positive all over a domain."""
    if isinstance(law, Formula) and law.kind is FormulaKind.DENSITY and _varies(law):
        _formula(law, domain)


def _varies(law: Law) -> bool:
    return any(expr.free - {X} for expr in expressions(law))


def listed(measure: Measure) -> list[Component]:
    found = [_whole(ONE, list(layer.pieces)) for layer in measure.layers]
    for layer in (stair.listed() for stair in measure.stairs):
        found.append(replace(_whole(ONE, list(layer.pieces)), far_moment=layer.mean() - layer.pieces[-1].start_moment))
    return found


def _value(expr: Expr, domain: Domain) -> Expr:
    return in_core(smooth_value(expr, domain))


def _whole(weight: Expr, pieces: list[Piece]) -> Component:
    if pieces[0].low is not MINUS_INF:
        pieces.insert(0, flat(MINUS_INF, pieces[0].low, ZERO, pieces[0].start + pieces[0].atom, ZERO))
    if pieces[-1].high is not INF:
        pieces.append(flat(pieces[-1].high, INF, ZERO, ZERO, ZERO))
    return Component(weight, tuple(pieces))


def _piece(low: Expr, high: Expr, start: Expr, density: Expr, survival: Expr, atom: Expr = ZERO) -> Piece:
    return Piece(low, high, atom, start, ZERO, density, start if density is ZERO else survival, ZERO)


def _family(law: Family, domain: Domain) -> Component:
    pieces: list[Piece] = []
    for span in mapped(checked_family(law, domain).spans, in_core):
        if domain.compare(span.low, span.high) < 0:
            start = at(span.survival, span.low) if pieces else ONE
            pieces.append(_piece(span.low, span.high, start, span.density, span.survival))
    return _whole(ONE, pieces)


def _lattice(measure: Measure, domain: Domain) -> Component:
    """Atom by atom while they can matter; a rough piece stands for the rest."""
    stair, box, count = measure.stairs[0], domain.box, 1
    while stair.holds(count) and not interval_extension(stair.mass_from(count), box).high < _NEGLIGIBLE:
        count += 1 + count // 8
        if count > MAX_LISTED_ATOMS:
            raise CannotEnclose(f"more than {MAX_LISTED_ATOMS} atoms would have to be listed one by one")
    count = min(count, stair.stop or count)
    levels = [stair.mass_from(index) for index in range(count + 1)]
    pieces = [flat(num(k), num(k + 1), here - above, above, ZERO) for k, (here, above) in enumerate(pairwise(levels))]
    last = replace(pieces[-1], high=INF, rough=stair.holds(count))
    return replace(_whole(ONE, [*pieces[:-1], last]), far_moment=stair.moment_from(count))


def _truncated(components: list[Component], low: Expr, high: Expr, domain: Domain) -> list[Component]:
    if domain.compare(low, high) >= 0:
        raise CannotEnclose("the limits of a truncation meet or cross")
    kept = []
    for component in components:
        inside, above = cut(cut(component.pieces, low, domain)[1], high, domain)
        if any(piece.rough for piece in (*inside, *above[:1])):
            raise CannotEnclose("a discrete law is truncated too far out")
        top_atom, beyond = (above[0].atom, above[0].start) if above else (ZERO, ZERO)
        if top_atom is ZERO and all(piece.is_flat and piece.atom is ZERO for piece in inside):
            continue
        pieces = [replace(piece, start=piece.start - beyond, survival=piece.survival - beyond) for piece in inside]
        if above:
            pieces.append(flat(above[0].low, INF, top_atom, ZERO, ZERO))
        kept.append(_whole(component.weight, pieces))
    if not kept:
        raise CannotEnclose("the law has no mass between the limits of its truncation")
    mass = add(*[component.weight * component.pieces[0].start for component in kept])
    return [component.scaled(1 / mass) for component in kept]


def _formula(law: Formula, domain: Domain) -> Component:
    low, high = _value(law.low, domain), _value(law.high, domain)
    if domain.compare(low, high) >= 0:
        raise CannotEnclose("the support is empty")
    formula, parts = formula_pieces(law, low, high, domain)
    parts = [replace(part, expr=in_core(part.expr)) for part in parts]
    if law.kind is FormulaKind.DENSITY:
        return _from_density(parts, domain)
    pieces, level = [], ONE
    for part in parts:
        density = in_core(collect(-derivative(part.expr)))
        _check_not_negative(replace(part, expr=density), domain)
        start = _limit(part.expr, Endpoint(part.low, 1), domain)
        jump = domain.compare(level, start)
        if jump < 0 or (jump and part.low is MINUS_INF):
            raise CannotEnclose(f"the {law.kind} jumps the wrong way")
        pieces.append(_piece(part.low, part.high, start if jump else level, density, part.expr, (level - start) * jump))
        level = _limit(part.expr, Endpoint(part.high, -1), domain)
    if left := domain.compare(level, ZERO):
        if left < 0 or high is INF or domain.sign(_value(at(formula, high), domain)):
            raise CannotEnclose(f"the {law.kind} does not account for all the mass")
        pieces.append(flat(high, INF, level, ZERO, ZERO))
    return _whole(ONE, pieces)


def _check_not_negative(part: SmoothPiece, domain: Domain) -> None:
    fixed = add(*[term for term in terms(part.expr) if term.free <= {X}])
    with suppress(CannotEnclose):  # Apart, the terms with no parameter can be decided exactly.
        groups = () if fixed in (ZERO, part.expr) else (fixed, part.expr - fixed)
        if groups and not any(domain.negative_point(group, part.low, part.high) for group in groups):
            return
    if part.expr is not ZERO and (place := domain.negative_point(part.expr, part.low, part.high)):
        raise CannotEnclose(f"the density is negative at {place}")


def _limit(expr: Expr, end: Endpoint, domain: Domain) -> Expr:
    value = Neighbourhood(expr, end, domain.box, _sign_or_cut(domain)).limit()
    if value is None:
        raise CannotEnclose(f"{expr} has no proved limit at {end.point}")
    return value


def _sign_or_cut(domain: Domain) -> Sign:
    """Lets a Straddle through, so that the domain is cut where an expansion changes its form."""

    def sign(expr: Expr) -> int | None:
        try:
            return domain.sign(expr)
        except CannotEnclose:
            return None

    return sign


def _from_density(parts: list[SmoothPiece], domain: Domain) -> Component:
    for part in parts:
        _check_not_negative(part, domain)
    _check_some_mass(parts, domain)
    tails, masses = zip(*(_tail_and_mass(part, domain) for part in parts), strict=True)
    above = list(accumulate(reversed(masses), add, initial=ZERO))[::-1]
    pieces = [
        _piece(part.low, part.high, before, part.expr, after + tail)
        for part, tail, (before, after) in zip(parts, tails, pairwise(above), strict=True)
    ]
    return _whole(1 / above[0], pieces)


def _check_some_mass(parts: list[SmoothPiece], domain: Domain) -> None:
    """A formula can vanish for all x at one parameter value, and is then no density."""
    values = [at(part.expr, _inside(part, step)) for step in (num(3) / 7, num(8) / 11) for part in parts]
    if not any(domain.known_sign(value) == 1 for value in values) and domain.sign(add(*values)) != 1:
        raise CannotEnclose("the density may be zero all over its support")


def _inside(part: SmoothPiece, step: Expr) -> Expr:
    if part.high is INF:
        return step if part.low is MINUS_INF else part.low + step
    return part.high - step if part.low is MINUS_INF else part.low + step * (part.high - part.low)


def _tail_and_mass(part: SmoothPiece, domain: Domain) -> tuple[Expr, Expr]:
    """The integral from x to the high end, and over the whole piece."""
    if part.expr is ZERO:
        return ZERO, ZERO
    ends = Endpoint(part.low, 1), Endpoint(part.high, -1)

    def sign(test: Expr) -> int | None:
        try:
            runs = domain.runs(test, part.low, part.high)
        except (CannotEnclose, Straddle):
            return None
        return runs[0].sign if len(runs) == 1 else None

    if (closed := Table(X, sign).antiderivative(part.expr)) is not None:
        first, last = (domain.limit(closed, end) for end in ends)
        if first is MINUS_INF or last is INF:
            raise CannotEnclose("the density is not integrable")
        if first is not None and last is not None:
            return last - closed, last - first
    for end in ends:
        if not has_finite_mass(part.expr, end, domain.box):
            Neighbourhood(part.expr, end, domain.box, _sign_or_cut(domain)).mass(UNIT)  # Raises unless it converges.
    # Run backwards from the high end over a fixed range, so that a small tail keeps its relative accuracy.
    if part.high is INF:
        origin, length, first, last = (ZERO, ONE, MINUS_INF, INF)
        if part.low is not MINUS_INF:
            origin, last = part.low, ZERO
    elif part.low is MINUS_INF:
        origin, length, first, last = part.high, ONE, ZERO, INF
    else:
        origin, length, first, last = part.high, part.high - part.low, ZERO, ONE
    backwards = transform(at(part.expr, origin - X * length), _factored)
    tail, mass = (length * node("primitive", (backwards, first, last, end)) for end in ((origin - X) / length, last))
    return tail, mass


def _factored(expr: Expr) -> Expr:
    """A line in x that vanishes at 0 or 1, as a product: the interval of b - b*x would reach below zero."""
    line = coefficients(expr) if expr.op == "add" else None
    if line is None or len(line) != 2:
        return expr
    start, rise = map(expand, line)
    return rise * X if start is ZERO else start * (1 - X) if expand(start + rise) is ZERO else expr
