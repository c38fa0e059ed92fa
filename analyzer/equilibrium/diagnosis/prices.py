"""The game split by retail price: what conditions on P = p needs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cmp_to_key
from itertools import pairwise

from analyzer.algebra.calculus import at
from analyzer.algebra.expr import ONE, Expr, P, add
from analyzer.enclosures.domain import Domain
from analyzer.model.game import Game, Scenario
from analyzer.model.measures.joint import Given, amount_measure, atoms_of, weighted


@dataclass(frozen=True)
class PriceGroup:
    """One price, or an open range of prices, with the scenarios that can give it and their conditional weights."""

    given: Given
    members: tuple[tuple[Expr, Scenario], ...]

    def at_sample(self) -> PriceGroup:
        point = self.given.domain.sample()
        fixed = Given({**self.given.values, **point})
        return replace(self, given=fixed, members=tuple((fixed.value(weight), s) for weight, s in self.members))


def price_groups(game: Game) -> Iterator[PriceGroup]:
    plain = Domain()
    atoms: list[tuple[Expr, Expr, Scenario]] = []
    spans: list[tuple[Expr, Expr, Expr, Scenario]] = []
    for weight, scenario in weighted(game.scenarios):
        measure = amount_measure("price", scenario.price, Given({}), [])
        atoms += [(place, weight * mass, scenario) for place, mass in atoms_of(measure)]
        pieces = (piece for layer in measure.layers for piece in layer.pieces if not piece.is_flat)
        spans += [(piece.low, piece.high, weight * at(piece.density, P), scenario) for piece in pieces]
    for price in _distinct([place for place, _, _ in atoms]):
        yield _group(Given({P: price}), [(mass, s) for place, mass, s in atoms if not plain.compare(place, price)])
    for low, high in pairwise(_distinct([end for span in spans for end in span[:2]])):
        members = [(f, s) for a, b, f, s in spans if plain.compare(a, low) <= 0 <= plain.compare(b, high)]
        if members:
            yield _group(Given({}, domain=plain.within(P, low, high)), members)


def _distinct(points: list[Expr]) -> list[Expr]:
    ordered = sorted(dict.fromkeys(points), key=cmp_to_key(Domain().compare))
    return ordered[:1] + [later for earlier, later in pairwise(ordered) if Domain().compare(earlier, later)]


def _group(given: Given, members: list[tuple[Expr, Scenario]]) -> PriceGroup:
    shares: dict[int, tuple[Expr, Scenario]] = {}
    for weight, scenario in members:
        shares[id(scenario)] = (shares[id(scenario)][0] + weight if id(scenario) in shares else weight), scenario
    whole = add(*[weight for weight, _ in shares.values()])
    return PriceGroup(given, tuple((ONE if len(shares) == 1 else w / whole, s) for w, s in shares.values()))
