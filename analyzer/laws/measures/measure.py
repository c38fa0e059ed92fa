"""Any law as a sum of layers and stairs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar, cast

from analyzer.algebra.calculus import in_core, operations, transform
from analyzer.algebra.expr import INF, MINUS_INF, ONE, ZERO, Expr, X, add, num
from analyzer.enclosures.balls import ball
from analyzer.enclosures.domain import Domain
from analyzer.enclosures.pieces import SWITCHES, smooth_value
from analyzer.errors import CannotEnclose, InputError
from analyzer.laws.families import family_from_call
from analyzer.laws.kinds import Constant, Empirical, Family, Formula, Lattice, Law, Mixture, Spline, Truncated, Written
from analyzer.laws.measures import base_distributions as leaves
from analyzer.laws.measures.discrete import DiscreteMeasure, LoneAtom, WholeNumbers
from analyzer.laws.measures.piecewise import Piece, Pieces, PiecewiseMeasure, cut, flat, merged
from analyzer.laws.traversal import expressions, mapped
from analyzer.spelling import shortened

Named = TypeVar("Named", Family, Lattice)
Result = TypeVar("Result")


@dataclass(frozen=True)
class Measure:
    layers: tuple[PiecewiseMeasure, ...] = ()
    stairs: tuple[DiscreteMeasure, ...] = ()

    def __add__(self, other: Measure) -> Measure:
        return Measure(self.layers + other.layers, self.stairs + other.stairs)

    def scaled(self, factor: Expr) -> Measure:
        if factor is ONE or factor is ZERO:
            return self if factor is ONE else Measure()
        return Measure(tuple(part.scaled(factor) for part in self.layers), tuple(s.scaled(factor) for s in self.stairs))

    def mean(self) -> Expr:
        return add(*[layer.mean() for layer in self.layers], *[s.moment_from(s.first) for s in self.stairs])

    def pieces(self, domain: Domain, up_to: Expr = ZERO) -> Pieces:
        """All of it as one layer. It must have been clipped at zero. No piece below `up_to` is rough."""
        return merged(
            [layer.pieces for layer in (*self.layers, *(stair.listed(up_to) for stair in self.stairs))], domain
        )

    def clipped(self, domain: Domain) -> tuple[Measure, Expr]:
        """The measure of max(D, 0), and the mass that was below zero."""
        layers, moved = [], []
        for layer in self.layers:
            below, above = cut(layer.pieces, ZERO, domain)
            if any(piece.atom is not ZERO or not piece.is_flat for piece in below):
                moved.append(below[0].start - above[0].start - above[0].atom)
                above = (replace(above[0], atom=below[0].start - above[0].start), *above[1:])
            layers.append(PiecewiseMeasure((replace(above[0], low=ZERO), *above[1:]), layer.mean))
        return Measure(tuple(layers), self.stairs), add(*moved)

    def with_atoms_as_stairs(self) -> Measure:
        """If stairs are mixed only with a few rational atoms, those as stairs too: then no atom has to be listed."""
        pieces = [piece for layer in self.layers for piece in layer.pieces]
        if not self.stairs or not all(piece.is_flat and piece.low.op == "num" for piece in pieces):
            return self
        lone = (
            DiscreteMeasure(LoneAtom(piece.low.fraction), 0, 1, piece.atom)
            for piece in pieces
            if piece.atom is not ZERO
        )
        return Measure(stairs=(*self.stairs, *lone))

    def tops(self) -> list[Expr]:
        """The top of the support of each layer and stair."""
        tops = [INF if s.stop is None else num(s.atoms.position(s.stop - 1)) for s in self.stairs]
        return tops + [top_of(layer.pieces) for layer in self.layers]


def top_of(pieces: Pieces) -> Expr:
    for piece in reversed(pieces):
        if not piece.is_flat or piece.atom is not ZERO:
            return piece.low if piece.is_flat else piece.high
    return ZERO


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Give a key to the input errors that have none."""
    try:
        yield
    except InputError as error:
        raise InputError(error.key or key, error.cause) from None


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
    prove_defined(law, domain)
    if isinstance(law, Formula):
        return Measure((leaves.formula_layer(law, domain, notes),))
    if isinstance(law, Mixture):
        return _mixture(law, domain, notes)
    if isinstance(law, Truncated):
        low, high = (in_core(smooth_value(limit, domain)) for limit in (law.low, law.high))
        return _truncated(measure_of(law.law, domain, notes), low, high, domain)
    if isinstance(law, Constant):
        return Measure((leaves.constant_layer(in_core(smooth_value(law.value, domain)), domain),))
    if isinstance(law, Spline):
        return Measure((leaves.spline_layer(law, domain),))
    if isinstance(law, Empirical):
        return observed(law)
    if isinstance(law, Family):
        return Measure((leaves.family_layer(checked_family(law, domain), domain),))
    if isinstance(law, Lattice):
        return _lattice(checked_family(law, domain), domain)
    raise CannotEnclose("a Python function cannot be enclosed")


def observed(law: Empirical, prices: Empirical | None = None) -> Measure:
    from analyzer.laws.measures.observations import Observations

    atoms = Observations(law, prices)
    return Measure(stairs=(DiscreteMeasure(atoms, 0, len(atoms)),) if len(atoms) else ())


def checked_family(law: Named, domain: Domain) -> Named:
    """The family without switches, with its arguments proved to be defined and in range all over `domain`."""
    arguments = tuple((keyword, smooth_value(value, domain)) for keyword, value in law.arguments)
    if arguments != law.arguments:
        law = cast(Named, family_from_call(law.name, (), arguments))
    if not all(operations(expr).isdisjoint(SWITCHES) for expr in expressions(law)):

        def resolved(part: Expr) -> Expr:
            return smooth_value(part, domain) if part.op in SWITCHES and X not in part.free else part

        law = mapped(law, lambda expr: transform(expr, resolved))
    for requirement in law.requirements:
        if domain.sign(in_core(requirement.margin)) < requirement.strict:
            raise InputError("", requirement.complaint + _where(domain))
    return law


def _lattice(law: Lattice, domain: Domain) -> Measure:
    if law.high is not INF and not law.high.is_integer:
        raise CannotEnclose(f"the number of trials of {law.name} is not a fixed whole number")
    mean = in_core(law.mean)
    # With a success probability of 0 or 1 there is a single atom, and the formulas are not analytic.
    for sure in (ZERO, law.high):
        if sure is not INF and domain.compare(mean, sure) == 0:
            return Measure((leaves.constant_layer(sure, domain),))
    top = None if law.high is INF else int(law.high.value.p)
    atoms = WholeNumbers(in_core(law.at_least), in_core(law.mean_from), ONE, mean, top)
    return Measure(stairs=(DiscreteMeasure(atoms, 0, None if top is None else top + 1),))


def _mixture(law: Mixture, domain: Domain, notes: list[str]) -> Measure:
    weights = probabilities(law.weights, domain, "mixture weight")
    kept = [(weight, part) for weight, part in zip(weights, law.laws, strict=True) if weight is not ZERO]
    measures = all_of(partial(measure_of, part, domain, notes) for _, part in kept)
    return sum((measure.scaled(weight) for (weight, _), measure in zip(kept, measures, strict=True)), Measure())


def _truncated(measure: Measure, low: Expr, high: Expr, domain: Domain) -> Measure:
    if domain.compare(low, high) > 0:
        raise InputError("", "the low limit of a truncation is above its high limit")
    layers = [kept for layer in measure.layers if (kept := _restricted(layer, low, high, domain))]
    stairs = [part for stair in measure.stairs if (part := stair.between(low, high)).holds(part.first)]
    if not layers and not stairs:
        raise InputError("", "the law has no mass between the limits of its truncation")
    mass = add(*[layer.pieces[0].start for layer in layers], *[stair.mass_from(stair.first) for stair in stairs])
    whole = Measure(tuple(layers), tuple(stairs)).scaled(1 / mass)
    if len(layers) == 1 and not stairs:
        # mass/mass must read as exactly 1, which multiplying out term by term would hide.
        share = whole.layers[0].pieces[0].start
        pieces = mapped(whole.layers[0].pieces, lambda expr: ONE if expr is share else expr)
        return Measure((PiecewiseMeasure(pieces, whole.layers[0].mean),))
    return whole


def _restricted(layer: PiecewiseMeasure, low: Expr, high: Expr, domain: Domain) -> PiecewiseMeasure | None:
    """The part of a layer in the closed [low, high], not yet normalised; None if it has no mass."""
    inside, above = cut(cut(layer.pieces, low, domain)[1], high, domain)
    if all(piece.is_flat and piece.atom is ZERO for piece in inside) and (not above or above[0].atom is ZERO):
        return None
    first = (inside or above)[0]
    beyond = above[0].start if above else ZERO
    positive = domain.compare(first.low, ZERO) > 0
    before = first.start_moment - first.low * first.atom if positive else ZERO
    pieces = [
        Piece(
            p.low,
            p.high,
            p.atom,
            p.start - beyond,
            p.start_moment - before,
            p.density,
            p.survival - beyond,
            p.moment - before,
        )
        for p in inside
    ]
    if above:
        pieces.append(flat(above[0].low, INF, above[0].atom, ZERO, above[0].start_moment - before))
    if first.low is not MINUS_INF:
        pieces.insert(0, flat(MINUS_INF, first.low, ZERO, first.start + first.atom - beyond, ZERO))
    return PiecewiseMeasure(tuple(pieces), lambda: (above[0].start_moment if above else layer.mean()) - before)
