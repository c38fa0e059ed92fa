"""Any law as a sum of piecewise and discrete measures."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from operator import sub
from typing import TypeVar, cast

from analyzer.algebra.calculus import in_core, operations, transform
from analyzer.algebra.expr import INF, MINUS_INF, ONE, ZERO, C, Expr, P, X, add, is_plainly_positive, num
from analyzer.enclosures.arithmetic.points import as_expr
from analyzer.enclosures.balls import ball, interval_extension
from analyzer.enclosures.domain import Domain
from analyzer.enclosures.pieces import SWITCHES, smooth_value
from analyzer.errors import CannotEnclose, InputError
from analyzer.laws.families import family_from_call, rebuilt
from analyzer.laws.formula.meaning import blaming as blaming
from analyzer.laws.kinds import (
    Constant,
    Empirical,
    Family,
    Formula,
    Lattice,
    Law,
    Mixture,
    MovedCounts,
    Spline,
    Truncated,
    Written,
)
from analyzer.laws.measures.base_distributions import Builder
from analyzer.laws.measures.discrete import DiscreteMeasure, LoneAtom, WholeNumbers
from analyzer.laws.measures.piecewise import Piece, Pieces, PiecewiseMeasure, cut, flat, merged, padded
from analyzer.laws.traversal import expressions, mapped
from analyzer.spelling import shortened

Named = TypeVar("Named", Family, Lattice)
Result = TypeVar("Result")
_MOST_MOVING_ATOMS = 200
_TOO_MANY_MOVE = "a count with many values is moved by an amount that is irrational or varies"


@dataclass(frozen=True)
class Measure:
    """The sum of some piecewise measures and some discrete ones."""

    piecewise: tuple[PiecewiseMeasure, ...] = ()
    discrete: tuple[DiscreteMeasure, ...] = ()

    @staticmethod
    def of(part: PiecewiseMeasure | DiscreteMeasure) -> Measure:
        return Measure((part,)) if isinstance(part, PiecewiseMeasure) else Measure((), (part,))

    def __add__(self, other: Measure) -> Measure:
        return Measure(self.piecewise + other.piecewise, self.discrete + other.discrete)

    def scaled(self, factor: Expr) -> Measure:
        if factor is ONE or factor is ZERO:
            return self if factor is ONE else Measure()
        return Measure(
            tuple(part.scaled(factor) for part in self.piecewise), tuple(s.scaled(factor) for s in self.discrete)
        )

    def mean(self) -> Expr:
        return add(*[part.mean() for part in self.piecewise], *[s.moment_from(s.first) for s in self.discrete])

    def pieces(self, domain: Domain, up_to: Expr = ZERO) -> Pieces:
        """All of it as one run of pieces. It must have been clipped at zero. No piece below `up_to` is rough."""
        return merged(
            [part.pieces for part in (*self.piecewise, *(part.listed(up_to) for part in self.discrete))], domain
        )

    def clipped(self, domain: Domain) -> tuple[Measure, Expr]:
        """The measure of max(D, 0), and the mass that was below zero."""
        piecewise, moved = [], []
        for part in self.piecewise:
            below, above = cut(part.pieces, ZERO, domain)
            if any(piece.atom is not ZERO or not piece.is_flat for piece in below):
                moved.append(below[0].start - above[0].start - above[0].atom)
                above = (replace(above[0], atom=below[0].start - above[0].start), *above[1:])
            piecewise.append(PiecewiseMeasure((replace(above[0], low=ZERO), *above[1:]), part.mean))
        discrete = [part for part in self.discrete if part.atoms.position(part.first) >= 0]
        for whole in (part for part in self.discrete if part.atoms.position(part.first) < 0):
            kept = whole.between(ZERO, INF)
            moved.append(whole.mass_from(whole.first) - kept.mass_from(kept.first))
            piecewise.append(PiecewiseMeasure((flat(ZERO, INF, moved[-1], ZERO, ZERO),), lambda: ZERO))
            discrete += [kept] if kept.holds(kept.first) else []
        return Measure(tuple(piecewise), tuple(discrete)), add(*moved)

    def with_discrete_atoms(self) -> Measure:
        """If the other parts are only a few rational atoms, those as discrete parts too, so that none is listed."""
        pieces = [piece for part in self.piecewise for piece in part.pieces]
        if not self.discrete or not all(piece.is_flat and piece.low.op == "num" for piece in pieces):
            return self
        lone = (
            DiscreteMeasure(LoneAtom(piece.low.fraction), 0, 1, piece.atom)
            for piece in pieces
            if piece.atom is not ZERO
        )
        return Measure(discrete=(*self.discrete, *lone))

    def tops(self) -> list[Expr]:
        """The top of the support of each part."""
        tops = [INF if s.stop is None else num(s.atoms.position(s.stop - 1)) for s in self.discrete]
        return tops + [top_of(part.pieces) for part in self.piecewise]


def top_of(pieces: Pieces) -> Expr:
    for piece in reversed(pieces):
        if not piece.is_flat or piece.atom is not ZERO:
            return piece.low if piece.is_flat else piece.high
    return ZERO


def all_of(jobs: Iterable[Callable[[], Result]]) -> list[Result]:
    """The results of the jobs. One that cannot be enclosed does not keep a later one from refusing the model."""
    results, failures = [], []
    for job in jobs:
        try:
            results.append(job())
        except CannotEnclose as error:
            failures.append(error)
    if failures:
        raise failures[0]
    return results


def prove_defined(part: object, domain: Domain) -> None:
    """Prove the side conditions of a scenario or a law. Those of a typed formula hold x, and wait for its support."""
    if isinstance(part, Written) and not isinstance(part, Formula) and part.defined is not ZERO:
        smooth_value(part.defined, domain)


def probabilities(weights: Sequence[Expr], domain: Domain, name: str) -> list[Expr]:
    """The weights without switches, proved to be nowhere negative and to sum to 1. One that is zero is ZERO.

    Raises InputError, which calls each a `name`, if they are proved not to be so; CannotEnclose if that stays open.
    """

    def checked(weight: Expr) -> Expr:
        value = in_core(smooth_value(weight, domain))
        if (side := domain.sign(value)) < 0:
            raise InputError("", f"a {name} is negative: {shortened(repr(value))}{_where(domain)}")
        return value if side else ZERO

    values = all_of(partial(checked, weight) for weight in weights)
    if domain.sign(add(*values) - 1):
        raise InputError("", f"the {name}s do not sum to 1, but to {shortened(repr(add(*values)))}{_where(domain)}")
    return values


def _where(domain: Domain) -> str:
    place = ", ".join(f"{name} = {float(ball(value)):.6g}" for name, value in domain.sample().items())
    return f" (at {place})" if place else ""


def measure_of(law: Law, domain: Domain, notes: list[str]) -> Measure:
    """The law, proved to be one for all of `domain`. Sentences about what was done to it are added to `notes`."""
    return built(law, Builder(domain, notes))


def built(law: Law, builder: Builder) -> Measure:
    """The law on the whole line, proved to be one all over the builder's domain. It raises what a Builder does."""
    domain = builder.domain
    prove_defined(law, domain)
    if isinstance(law, Formula):
        return Measure.of(builder.formula(law))
    if isinstance(law, Mixture):
        return _mixture(law, builder)
    if isinstance(law, Truncated):
        low, high = (in_core(smooth_value(limit, domain)) for limit in (law.low, law.high))
        if _mirrors_endless_count(law.law) and domain.compare(high if low is MINUS_INF else low, ZERO) < 0:
            raise CannotEnclose("an endless count is mirrored, and truncated below zero")
        return _truncated(built(law.law, builder), low, high, builder)
    if isinstance(law, Constant):
        return Measure.of(builder.constant(in_core(smooth_value(law.value, domain))))
    if isinstance(law, Spline):
        return Measure.of(builder.spline(law))
    if isinstance(law, Empirical):
        return sum((Measure.of(builder.discrete(part)) for part in observed(law).discrete), Measure())
    if isinstance(law, MovedCounts):
        return _moved_counts(law, builder)
    if isinstance(law, Family):
        factor = dict(law.arguments).get("factor", ONE)
        if domain.sign(in_core(smooth_value(factor, domain))) == 0:
            return built(rebuilt(law, [*dict(law.arguments, factor=ZERO).items()]), builder)
        return Measure.of(builder.family(checked_family(law, domain)))
    if isinstance(law, Lattice):
        return Measure.of(_lattice(checked_family(law, domain), builder, builder.discrete))
    raise CannotEnclose("a Python function cannot be enclosed")


def observed(law: Empirical, prices: Empirical | None = None) -> Measure:
    from analyzer.laws.measures.observations import Observations

    atoms = Observations(law, prices)
    return Measure(discrete=(DiscreteMeasure(atoms, 0, len(atoms)),) if len(atoms) else ())


def checked_family(law: Named, domain: Domain) -> Named:
    """The family without switches, with its arguments proved to be defined and in range all over `domain`."""
    arguments = tuple((keyword, smooth_value(value, domain)) for keyword, value in law.arguments)

    def sign(expr: Expr) -> int:
        return domain.sign(in_core(expr))

    sides = law.sides if isinstance(law, Family) else ()
    if arguments != law.arguments or any(sign(value) != side for value, side in sides):
        law = cast(Named, family_from_call(law.name, (), arguments, sign))
    if not all(operations(expr).isdisjoint(SWITCHES) for expr in expressions(law)):

        def resolved(part: Expr) -> Expr:
            return smooth_value(part, domain) if part.op in SWITCHES and X not in part.free else part

        law = mapped(law, lambda expr: transform(expr, resolved))
    for requirement in law.requirements:
        if domain.sign(in_core(requirement.margin)) < requirement.strict:
            raise InputError("", requirement.complaint + _where(domain))
    return law


def _lattice(law: Lattice, builder: Builder, finish: Callable[[DiscreteMeasure], Result]) -> PiecewiseMeasure | Result:
    if law.high is not INF and not law.high.is_integer:
        raise CannotEnclose(f"the number of trials of {law.name} is not a fixed whole number")
    mean = in_core(law.mean)
    # With a success probability of 0 or 1 there is a single atom, and the formulas are not analytic.
    for sure in (ZERO, law.high):
        if sure is not INF and builder.domain.compare(mean, sure) == 0:
            return builder.constant(sure)
    top = None if law.high is INF else int(law.high.value.p)
    return finish(
        _all(WholeNumbers(in_core(law.at_least), in_core(law.mean_from), ONE, mean, top, unimodal=law.unimodal))
    )


def _all(atoms: WholeNumbers) -> DiscreteMeasure:
    return DiscreteMeasure(atoms, 0, None if atoms.top is None else atoms.top + 1)


def _moved_counts(law: MovedCounts, builder: Builder) -> Measure:
    domain = builder.domain
    shift, stretch = (in_core(smooth_value(move, domain)) for move in (law.shift, law.stretch))
    prove_defined(law.counts, domain)
    plain = _lattice(counts := checked_family(law.counts, domain), builder, lambda measure: measure)
    if isinstance(plain, PiecewiseMeasure) or domain.sign(stretch) == 0:
        return Measure.of(builder.constant(shift + stretch * in_core(counts.mean)))
    if shift.op == stretch.op == "num":
        atoms = cast(WholeNumbers, plain.atoms).moved(shift.fraction, stretch.fraction)
        return Measure.of(builder.discrete(_all(atoms)))
    if plain.stop is not None and plain.stop <= _MOST_MOVING_ATOMS:
        return _moving_atoms(plain, plain.stop, shift, stretch, builder)
    if any(part.variable in (P, C) for part in domain.ranges):
        return _moving_atoms_and_tail(plain, shift, stretch, builder)
    if domain.sign(stretch) < 0 or domain.sign(shift) < 0:  # The list ends in a rough piece, which cannot be mirrored.
        raise CannotEnclose(_TOO_MANY_MOVE)
    listed = part if isinstance(part := builder.discrete(plain), PiecewiseMeasure) else part.listed()
    steps = [piece for piece in listed.pieces if piece.low is not MINUS_INF]
    ends = [*(shift + stretch * piece.low for piece in steps), INF]
    pieces = [
        replace(flat(*span, p.atom, p.start, shift * (1 - p.start) + stretch * p.start_moment), rough=p.rough)
        for p, span in zip(steps, pairwise(ends), strict=True)
    ]
    return Measure.of(PiecewiseMeasure(padded(pieces), lambda: shift + stretch * listed.mean()))


def _moving_atoms(counts: DiscreteMeasure, stop: int, shift: Expr, stretch: Expr, builder: Builder) -> Measure:
    masses = (counts.mass_from(k) - counts.mass_from(k + 1) for k in range(stop))
    return Measure(tuple(builder.constant(shift + stretch * k).scaled(mass) for k, mass in enumerate(masses)))


def _moving_atoms_and_tail(counts: DiscreteMeasure, shift: Expr, stretch: Expr, builder: Builder) -> Measure:
    """The first atoms one by one. A rough piece stands for the rest, from a fixed point below them all."""
    box = builder.domain.box
    if counts.mass_from(1).free or interval_extension(stretch, box).sign <= 0:
        raise CannotEnclose(_TOO_MANY_MOVE)
    likely = counts.likely().stop
    edge = interval_extension(shift + stretch * likely, box).high.ceil()
    stops = (k for k in range(likely, _MOST_MOVING_ATOMS) if interval_extension(shift + stretch * k, box).low > edge)
    if not edge > 0 or (stop := next(stops, None)) is None:
        raise CannotEnclose(_TOO_MANY_MOVE)
    mass, moment = counts.mass_from(stop), counts.moment_from(stop)
    rest = padded([replace(flat(as_expr(edge), INF, ZERO, mass, ZERO), rough=True)])
    tail = PiecewiseMeasure(rest, lambda: shift * mass + stretch * moment)
    return _moving_atoms(counts, stop, shift, stretch, builder) + Measure.of(tail)


def _mirrors_endless_count(law: Law) -> bool:
    """Then the mass below zero is right, but not its place: see `WholeNumbers.moved`."""
    if isinstance(law, Mixture | Truncated):
        return any(map(_mirrors_endless_count, law.laws if isinstance(law, Mixture) else (law.law,)))
    return isinstance(law, MovedCounts) and law.counts.high is INF and not is_plainly_positive(law.stretch)


def _mixture(law: Mixture, builder: Builder) -> Measure:
    weights = probabilities(law.weights, builder.domain, "mixture weight")
    kept = [(weight, part) for weight, part in zip(weights, law.laws, strict=True) if weight is not ZERO]
    measures = all_of(partial(built, part, builder) for _, part in kept)
    return sum((measure.scaled(weight) for (weight, _), measure in zip(kept, measures, strict=True)), Measure())


def _truncated(measure: Measure, low: Expr, high: Expr, builder: Builder) -> Measure:
    if builder.domain.compare(low, high) > 0:
        raise InputError("", "the low limit of a truncation is above its high limit")
    piecewise = [kept for part in measure.piecewise if (kept := _restricted(part, low, high, builder))]
    discrete = [atoms for part in measure.discrete if (atoms := part.between(low, high)).holds(atoms.first)]
    if not piecewise and not discrete:
        raise InputError("", "the law has no mass between the limits of its truncation")
    if len(piecewise) == 1 and not discrete:
        return Measure.of(replace(piecewise[0], weight=1 / piecewise[0].unweighted[0].start))
    mass = add(*[part.pieces[0].start for part in piecewise], *[part.mass_from(part.first) for part in discrete])
    return Measure(tuple(piecewise), tuple(discrete)).scaled(1 / mass)


def _restricted(part: PiecewiseMeasure, low: Expr, high: Expr, builder: Builder) -> PiecewiseMeasure | None:
    """What lies in the closed [low, high], not yet normalised; None if that has no mass."""
    domain = builder.domain
    inside, above = cut(cut(part.unweighted, low, domain)[1], high, domain)
    if any(piece.rough for piece in (*inside, *above[:1])):
        raise CannotEnclose("a discrete law is truncated too far out")
    if all(piece.is_flat and piece.atom is ZERO for piece in inside) and (not above or above[0].atom is ZERO):
        return None
    first, beyond = (inside or above)[0], above[0].start if above else ZERO
    is_positive = builder.moments and domain.compare(first.low, ZERO) > 0
    before = first.start_moment - first.low * first.atom if is_positive else ZERO
    removed = ZERO, beyond, before, ZERO, beyond, before  # From each of `Piece.values`.
    pieces = [Piece(piece.low, piece.high, *map(sub, piece.values(), removed)) for piece in inside]
    if above:
        pieces.append(flat(above[0].low, INF, above[0].atom, ZERO, above[0].start_moment - before))

    def mean() -> Expr:
        return (above[0].start_moment if above else part.unweighted_mean()) - before

    return PiecewiseMeasure(padded(pieces), mean, part.weight)
