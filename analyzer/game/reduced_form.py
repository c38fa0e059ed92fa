"""A game under its terms of trade, as the two survival functions G and R in which `objective` is written."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

from analyzer.algebra.expr import INF, ZERO, Expr
from analyzer.enclosures.constants import compare, proved
from analyzer.game.contract import Contract
from analyzer.game.curves import Curve
from analyzer.game.objective import Objective, Survival

SomeCurve = TypeVar("SomeCurve", bound=Curve, covariant=True)


@dataclass(frozen=True, eq=False)
class ReducedForm(Generic[SomeCurve]):
    """`curve` is h, `chain` is G with the cost less the salvage value, and `retailer` is R.

    With no buyback or share, `chain` is `retailer`: it is a price-only game whose prices are lower by the salvage
    value. With no terms at all, it is `curve` too. `plain` gives P(D > q), and is None if that is h/E[P]. `penalty`
    is the shortage penalty on all demand.
    """

    curve: SomeCurve
    chain: SomeCurve
    retailer: SomeCurve
    contract: Contract = Contract()  # noqa: RUF009
    plain: Callable[[], Curve] | None = None
    penalty: Expr | None = None

    @cached_property
    def objective(self) -> Objective[Expr]:
        """For constant orders, each at the highest price that sells it."""
        return self.objective_of(lambda curve: Survival(curve.level, moment=curve.moment_below))

    def objective_of(self, survival: Callable[[SomeCurve], Survival[Expr]]) -> Objective[Expr]:
        """The objective, with each of the two curves read by `survival`."""
        retailer = None if self.retailer is self.chain else survival(self.retailer)
        return Objective(self.chain.cost, survival(self.chain), retailer, self.contract.unsold_value, self.penalty)

    def unweighted(self, read: Callable[[Curve], Expr]) -> Expr:
        """What `read` gives for P(D > q) in place of h. It must be linear in the curve."""
        return read(self.plain()) if self.plain else read(self.curve) / self.curve.price

    def service_level(self, q: Expr) -> Expr:
        """P(D <= q)."""
        return 1 - self.unweighted(lambda curve: curve.height(q))

    def order_at(self, w: Expr) -> Expr:
        """The retailer's largest best order at the price w. It is infinite below the worth of an unsold unit."""
        above = w - self.contract.unsold_value
        side = proved(compare(above, ZERO), "whether the price is above the worth of an unsold unit")
        return INF if side < 0 else self.retailer.order_at(above) if side else self.chain.order_at(ZERO)
