"""The game split by retail price: what conditions on P = p needs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cmp_to_key
from itertools import pairwise
from typing import TypeVar

from analyzer.algebra.calculus import at
from analyzer.algebra.expr import ONE, ZERO, Expr, P, add
from analyzer.enclosures.budget import check_time
from analyzer.enclosures.domain import Domain, Straddle
from analyzer.game.joint import Given, amount_measure, atoms_of, weighted
from analyzer.game.stage import Game, Scenario
from analyzer.laws.kinds import Constant, Empirical

Result = TypeVar("Result")


@dataclass(frozen=True)
class PriceGroup:
    """One price, or an open range of prices, with the scenarios that can give it and their conditional weights."""

    given: Given
    members: tuple[tuple[Expr, Scenario], ...]

    def at_sample(self) -> PriceGroup:
        point = self.given.domain.sample()
        fixed = Given({**self.given.values, **point})
        return replace(self, given=fixed, members=tuple((fixed.value(weight), s) for weight, s in self.members))


def uncut(group: PriceGroup, job: Callable[[PriceGroup], Result]) -> Iterator[Result]:
    """Run `job` for each range of the group's prices on which it needs no cut."""
    waiting = [group]
    while waiting:
        check_time()
        part = waiting.pop()
        try:
            yield job(part)
        except Straddle as straddle:
            if straddle.variable is not P:
                raise
            prices = part.given.domain.ranges[0]
            ranges = list(pairwise([prices.low, *straddle.points, prices.high]))
            waiting += [replace(part, given=Given({}, domain=Domain().within(P, *ends))) for ends in reversed(ranges)]


def can_be_free(scenario: Scenario) -> bool:
    """Whether the price has an atom at zero."""
    if isinstance(scenario.price, Empirical) and scenario.price.values.all():  # This saves sorting a long column.
        return False
    if isinstance(scenario.price, Constant) and scenario.price.value.op == "num":
        return scenario.price.value is ZERO
    measure = amount_measure("price", scenario.price, Given({}), [])
    return any(part.pieces[0].atom is not ZERO for part in measure.piecewise) or any(
        part.atoms.position(part.first) == 0 for part in measure.discrete
    )


def price_groups(game: Game) -> Iterator[PriceGroup]:
    plain = Domain()
    atoms: list[tuple[Expr, Expr, Scenario]] = []
    spans: list[tuple[Expr, Expr, Expr, Scenario]] = []
    for weight, scenario in weighted(game.scenarios):
        measure = amount_measure("price", scenario.price, Given({}), [])
        atoms += [(place, weight * mass, scenario) for place, mass in atoms_of(measure)]
        pieces = (piece for part in measure.piecewise for piece in part.pieces if not piece.is_flat)
        spans += [(piece.low, piece.high, weight * at(piece.density, P), scenario) for piece in pieces]
    for price in _distinct([place for place, _, _ in atoms]):
        yield _group(Given({P: price}), [(mass, s) for place, mass, s in atoms if not plain.compare(place, price)])
    for low, high in pairwise(_distinct([end for span in spans for end in span[:2]])):
        members = [(f, s) for a, b, f, s in spans if plain.compare(a, low) <= 0 <= plain.compare(b, high)]
        if members:
            yield _group(Given({}, domain=plain.within(P, low, high)), members)


def representatives(points: list[Expr]) -> dict[Expr, Expr]:
    """For each of the constants, in rising order, one way of writing it that all its equals share."""
    ordered = sorted(dict.fromkeys(points), key=cmp_to_key(Domain().compare))
    chosen = {point: point for point in ordered}
    for earlier, later in pairwise(ordered):
        if not Domain().compare(earlier, later):
            chosen[later] = chosen[earlier]
    return chosen


def _distinct(points: list[Expr]) -> list[Expr]:
    return list(dict.fromkeys(representatives(points).values()))


def _group(given: Given, members: list[tuple[Expr, Scenario]]) -> PriceGroup:
    shares: dict[int, tuple[Expr, Scenario]] = {}
    for weight, scenario in members:
        shares[id(scenario)] = (shares[id(scenario)][0] + weight if id(scenario) in shares else weight), scenario
    whole = add(*[weight for weight, _ in shares.values()])
    return PriceGroup(given, tuple((ONE if len(shares) == 1 else w / whole, s) for w, s in shares.values()))
