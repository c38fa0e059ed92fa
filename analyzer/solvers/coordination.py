"""What follows from a solved game: the contracts that coordinate the chain, and the outcome at a given price."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from analyzer.algebra.calculus import in_core
from analyzer.algebra.expr import INF, ONE, ZERO, Expr, num
from analyzer.enclosures.arithmetic.points import as_expr
from analyzer.enclosures.balls import ball
from analyzer.enclosures.budget import precision, time_limit
from analyzer.enclosures.constants import compare, proved, sign
from analyzer.enclosures.domain import Domain
from analyzer.enclosures.pieces import smooth_value
from analyzer.errors import CannotEnclose
from analyzer.game.contract import Contract
from analyzer.game.curves import ExactCurve
from analyzer.game.objective import Objective, Survival
from analyzer.game.reduction import allows, lowest_price
from analyzer.results.analysis import Analysis
from analyzer.results.number import Number, unproved
from analyzer.solvers.certified.engine import search_bits
from analyzer.solvers.certified.solution import number

_SECONDS, _SECONDS_TO_ALLOW = 10.0, 1.0
_NUMERICAL_DIGITS = 8


@dataclass(frozen=True)
class AtWholesale:
    """The retailer's order at the price `w`, and what each firm then earns. If those are None, `note` says why."""

    w: Number
    q: Number | None = None
    supplier_profit: Number | None = None
    retailer_profit: Number | None = None
    note: str = ""


@dataclass(frozen=True)
class ContractRange:
    """With the term between `low` and `high`, neither firm earns less than at the price-only equilibrium.

    The coordinating wholesale price and the supplier's profit are linear in the term, and are given at both ends.
    """

    low: Number
    high: Number
    w_low: Number
    w_high: Number
    supplier_profit_low: Number
    supplier_profit_high: Number


@dataclass(frozen=True)
class Coordination:
    """The contracts under which the retailer orders the integrated quantity `q`. One with no such range is None."""

    q: Number
    buyback: ContractRange | None
    revenue_share: ContractRange | None
    notes: tuple[str, ...]


@contextmanager
def _stating(analysis: Analysis) -> Iterator[Callable[[Expr], Number]]:
    """A function that encloses a constant, or for a numerical analysis rounds it to no more digits than it has."""
    digits = analysis.digits

    def rounded(value: Expr) -> Number:
        known = [len(point.q.value.partition("e")[0].replace(".", "").lstrip("0")) for point in inexact]
        return unproved(repr(float(ball(value))), min(digits, _NUMERICAL_DIGITS, *known))

    inexact = [point for point in analysis.solution.equilibria if point.kind == "stationary"]
    with precision(search_bits(digits)), time_limit(_SECONDS * (1 + (digits / 300) ** 2)):
        yield (lambda value: number(value, digits, may_hold_zero=True)) if analysis.curve.rigorous else rounded


def at_wholesale(analysis: Analysis, w: Expr) -> AtWholesale:
    """The outcome if the supplier charges the constant `w`, under the game's terms."""
    game = analysis.reduced
    with _stating(analysis) as stated:
        w = in_core(smooth_value(w, Domain()))
        price = number(w, analysis.digits)
        try:
            if (q := game.order_at(w)) is INF:
                return AtWholesale(price, note="An unsold unit costs the retailer nothing, so it orders without limit.")
            supplier = game.objective.profit_at(q, w)
            return AtWholesale(price, stated(q), stated(supplier), stated(game.objective.chain_profit(q) - supplier))
        except CannotEnclose as error:
            return AtWholesale(price, note=f"The order at this price is not given: {error}.")


def coordinate(analysis: Analysis) -> Coordination | str:
    """The coordinating contracts of a price-only game, or a sentence that says why there are none."""
    solution = analysis.solution
    if analysis.reduced.contract.has_transfers:
        return "Coordination starts from a price-only model, and this one has a buyback or a revenue share."
    if not solution.equilibria:
        return "There is no equilibrium for a contract to improve on."
    if solution.integrated_quantity is None:
        return "The chain's best order is infinite or not known, so no contract is given to induce it."
    try:
        with _stating(analysis) as stated:
            return _Coordinator(analysis, stated).run()
    except CannotEnclose as error:
        return f"No coordinating contract is given: {error}."


def _value(stated: Number | None) -> Expr:
    assert stated is not None
    return stated.expr or num(Fraction(stated.value))


class _Coordinator:
    """At w = m(q°) the retailer orders q°, and the supplier's profit is linear in a buyback or in a share."""

    def __init__(self, analysis: Analysis, stated: Callable[[Expr], Number]) -> None:
        self.analysis, self.stated, self.game = analysis, stated, analysis.reduced
        self.notes: list[str] = []
        game, exact = self.game, analysis.curve.rigorous
        self.q = q = _value(analysis.solution.integrated_quantity) if exact else game.chain.order_at(game.chain.cost)
        self.h = Survival.of(game.curve.level(q), moment=game.curve.moment_below(q))
        self.plain = Survival.of(
            game.unweighted(lambda curve: curve.level(q)), moment=game.unweighted(lambda curve: curve.moment_below(q))
        )
        # Of several equilibria, the retailer does best at the first, which has the lowest price.
        self.before = analysis.solution.equilibria[0]
        self.at_atom = game.chain.level(q) is not game.chain.height(q)

    def run(self) -> Coordination | str:
        order = _value(self.before.q)
        if compare(order, self.q) == 0 or (not self.analysis.curve.rigorous and abs(ball(order / self.q - 1)) < 1e-9):
            return "The retailer already orders the chain's best quantity."
        if self.at_atom:
            self.notes.append(
                "The chain's best order is a value that demand takes, so a whole range of prices induces it. "
                "The highest is used here; with a lower price, a larger buyback or share also serves."
            )
        ranges = self.range_of("buyback"), self.range_of("revenue_share")
        return Coordination(self.stated(self.q), *ranges, tuple(self.notes))

    def terms(self, name: str, value: Expr) -> Contract:
        return replace(self.game.contract, **{name: value})

    def objective(self, name: str, value: Expr) -> Objective[Expr]:
        return Objective.under(self.terms(name, value), lambda term: term, self.game.curve.cost, self.h, self.plain)

    def range_of(self, name: str) -> ContractRange | None:
        q, words = self.q, name.replace("_", " ")
        # Off an atom the chain's marginal profit is exactly zero at q°, which algebra need not see.
        base = self.game.objective.profit(q) if self.at_atom else ZERO
        rate = self.objective(name, ONE).transfer(q)
        if proved(sign(rate), f"whether a {words} pays the supplier") <= 0:
            self.notes.append(f"No {words} helps: it would move nothing to the supplier.")
            return None
        least = _value(self.before.supplier_profit)
        most = _value(self.analysis.solution.integrated_profit) - _value(self.before.retailer_profit)
        low, high = (least - base) / rate, (most - base) / rate
        if (limit := self.limit(name, high)) is not None:
            if proved(compare(low, limit), f"whether any {words} is allowed") >= 0:
                self.notes.append(f"No {words} is given: the supplier would need one above {float(ball(limit)):.6g}.")
                return None
            high, most = limit, base + rate * limit
        prices = (self.objective(name, end).price(q) for end in (low, high))
        return ContractRange(*map(self.stated, (low, high, *prices, least, most)))

    def limit(self, name: str, high: Expr) -> Expr | None:
        """The largest value that is known to be allowed, unless `high` is."""
        if name == "revenue_share":
            if proved(compare(high, ONE), "whether the share is below 1") < 0:
                return None
            self.notes.append("The retailer gains at every share below 1, so that range stops short of its high end.")
            return ONE
        # With no sale worth less than an unsold unit, the retailer's marginal revenue cannot rise.
        game, contract = self.analysis.game.bound(), self.game.contract
        if self.game.plain is None:
            return None  # The retailer's profit at `high` is no loss beyond the penalty, so m falls.
        safe = lowest_price(game) + contract.shortage - contract.salvage
        if compare(high, safe) in (0, -1):
            return None
        if isinstance(curve := self.game.curve, ExactCurve):
            with suppress(CannotEnclose), time_limit(_SECONDS_TO_ALLOW):
                if allows(game, curve, self.terms(name, as_expr(ball(high).upper())), self.q):
                    return None
        self.notes.append("The buyback is capped where an unsold unit would be worth more than the cheapest sale.")
        return safe
