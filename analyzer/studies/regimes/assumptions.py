"""The range of each free name: its family's natural domain or else the positive numbers, within what is given."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from math import log10

from analyzer.algebra.calculus import substitute, walk
from analyzer.algebra.expr import INF, MINUS_INF, ZERO, C, Expr, P, X, exp, is_plainly_positive
from analyzer.errors import InputError
from analyzer.game.stage import Game
from analyzer.laws.families.catalog import CATALOG
from analyzer.laws.kinds import Constant, Family, Formula, Lattice, Law, Mixture, Truncated
from analyzer.laws.traversal import depends_on, expressions, substituted
from analyzer.solvers.parametric.inequalities import read_inequalities
from analyzer.solvers.symbolic.general import general_cost, mean_of
from analyzer.solvers.symbolic.peaks import positive
from analyzer.studies.regimes.sample import RegimeSample, drawn

TRADE = "trade"
POSITIVE, NOT_NEGATIVE, REAL = "(0:inf)", "[0:inf)", "(-inf:inf)"
_FEWEST_POINTS, _FARTHEST_DECADE = 50, 20


@dataclass(frozen=True)
class Assumptions:
    """`ranges` are spelt as --over takes them, and the `relations` are conditions that read 0 < gap or 0 <= gap.

    `decades` are the powers of ten of the model's large and small numbers, near which a border may lie.
    """

    ranges: dict[Expr, str]
    relations: tuple[Expr, ...]
    decades: tuple[int, ...]

    @property
    def conditions(self) -> tuple[Expr, ...]:
        ends = [positive(name, or_zero=side == NOT_NEGATIVE) for name, side in self.ranges.items() if side != REAL]
        return (*ends, *self.relations)

    @property
    def stated(self) -> tuple[Expr, ...]:
        """The conditions, without those that follow from others: 0 <= a < m < b needs no 0 <= b, nor a < b."""
        lower = [name for name, side in self.ranges.items() if side != REAL]
        strict = [each for each in self.relations if each.op == "lt"]
        floors = [(name, name - each.args[1]) for name in self.ranges for each in strict]
        implied = {name for name, floor in floors if floor in lower or is_plainly_positive(floor)}
        chained = {positive(first.args[1] + second.args[1]) for first, second in combinations(strict, 2)}
        kept = (each for each in self.conditions if each.args[1] not in implied or each in self.relations)
        return tuple(each for each in dict.fromkeys(kept) if each not in chained)

    def sample(self) -> RegimeSample:
        return drawn({name: side == REAL for name, side in self.ranges.items()}, self.conditions, self.decades)


def assumptions(game: Game, names: Sequence[Expr], given: Sequence[str]) -> Assumptions:
    """Raises InputError if a given inequality cannot be read, or if no values seem to meet them all."""
    prices = Mixture(tuple(each.weight for each in game.scenarios), tuple(each.price for each in game.scenarios))
    cost, price = general_cost(game), mean_of(prices)
    known = {"cost": cost, "price": price, **game.contract.terms} | {name.name: name for name in names}
    values = {word: value for word, value in known.items() if value is not None}
    stated = [
        positive(each.gap, or_zero=not each.strict)
        for text in given
        if text != TRADE
        for each in read_inequalities(text, "given", values)
    ]
    ranges, natural = dict.fromkeys(names, POSITIVE), list(_contract_needs(game, cost, price))
    for scenario in game.scenarios:
        fixed = {
            name: law.value for name, law in ((C, scenario.cost), (P, scenario.price)) if isinstance(law, Constant)
        }
        natural.append(positive(scenario.weight))
        for law in (scenario.cost, scenario.price, scenario.demand):
            natural += [positive(law.value)] if isinstance(law, Constant) and law is not scenario.demand else []
            for part in _parts(substituted(substituted(law, fixed), fixed)):
                natural += _needs(part, finite_mean=game.contract.shortage is not ZERO)
                if law is scenario.demand:
                    ranges |= {name: side for name, side in _locations(part) if name in ranges}
                else:  # The ends of a cost or a price stay positive, as a constant one is.
                    ranges |= {name: side for name, side in _locations(part) if name in ranges and side == REAL}
    natural = [each for each in natural if each.free and each.free <= set(names)]
    ranges |= {each.args[1]: POSITIVE for each in natural if each.args[1] in ranges and each.op == "lt"}
    # Any positive stand-in shows whether a requirement follows from the signs of the names alone.
    stand_ins = {name: exp(name) for name, side in ranges.items() if side == POSITIVE}
    natural = [
        each
        for each in natural
        if each.args[1] in ranges or not is_plainly_positive(substitute(each.args[1], stand_ins))
    ]
    relations = tuple(
        dict.fromkeys(each for each in (*natural, *stated) if each.args[1] not in ranges or each in stated)
    )
    found = Assumptions(ranges, relations, _decades((game, *relations)))
    # A name is positive only by default, so what is given may make it negative.
    loosened = {name: REAL for name in names if depends_on(tuple(stated), name) and positive(name) not in natural}
    for each in (found, replace(found, ranges=ranges | loosened)):
        if len(each.sample()) >= _FEWEST_POINTS:
            return each
    cause = "no values were found that meet these conditions and make a valid model; to fix a value, use --set"
    raise InputError("given" if stated else "parameters", cause)


def _decades(model: object) -> tuple[int, ...]:
    numbers = {part.value for expr in expressions(model) for part in walk(expr) if part.op == "num" and part.value}
    decades = {round(log10(abs(int(number.p))) - log10(int(number.q))) for number in numbers}
    # Still larger numbers are normalising constants, such as a factorial.
    return tuple(sorted(each for each in decades if abs(each) <= _FARTHEST_DECADE and not -2 < each < 3))


def _contract_needs(game: Game, cost: Expr | None, price: Expr | None) -> Iterator[Expr]:
    contract = game.contract
    yield positive(1 - contract.revenue_share)
    if cost and contract.salvage is not ZERO:
        yield positive(cost - contract.salvage)
    if price and contract:  # An unsold unit must be worth less to the retailer than a sold one.
        is_plain = contract.buyback is ZERO and contract.shortage is ZERO
        on_h, on_survival = contract.retailer_weights
        yield positive(price - contract.salvage if is_plain else on_h * price + on_survival)


def _parts(law: Law) -> Iterator[Law]:
    yield law
    for inner in law.laws if isinstance(law, Mixture) else (law.law,) if isinstance(law, Truncated) else ():
        yield from _parts(inner)


def _needs(law: Law, *, finite_mean: bool) -> list[Expr]:
    if isinstance(law, Family | Lattice):
        # The domain is open: where a mode meets an end, a piece vanishes and its formulas read 0/0.
        needs = [positive(each.margin) for each in law.requirements]
        return needs + ([positive(law.mean_margin)] if finite_mean and isinstance(law, Family) else [])
    if isinstance(law, Formula | Truncated) and law.low is not MINUS_INF and law.high is not INF:
        return [positive(law.high - law.low)]
    return [positive(weight) for weight in law.weights] if isinstance(law, Mixture) else []


def _locations(law: Law) -> Iterator[tuple[Expr, str]]:
    """Arguments that need not be positive. One that is a point of the support is a demand, so it is not negative."""
    if isinstance(law, Family):
        signed = {"shift", *[word for signature in CATALOG[law.name].signatures for word in signature.signed]}
        ends = [end for span in law.spans for end in (span.low, span.high)]
        for word, value in law.arguments:
            if word in signed and X not in value.free:
                yield value, NOT_NEGATIVE if value in ends and MINUS_INF not in ends else REAL
