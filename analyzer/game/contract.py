"""The terms of trade besides the wholesale price."""

from __future__ import annotations

from dataclasses import dataclass

from analyzer.algebra.expr import ONE, ZERO, Expr

TERMS = ("salvage", "shortage", "buyback", "revenue_share")


@dataclass(frozen=True)
class Contract:
    """The retailer gets `salvage` (s) and the supplier's `buyback` (r) for each unsold unit, loses `shortage` (b) for
    each unit of unmet demand, and hands over the `revenue_share` (sigma) of its takings, salvage included.

    A term that is absent is ZERO. A pair of weights (a, b) stands for the function a h(q) + b P(D > q).
    """

    salvage: Expr = ZERO
    shortage: Expr = ZERO
    buyback: Expr = ZERO
    revenue_share: Expr = ZERO

    def __bool__(self) -> bool:
        return bool(self.terms)

    @property
    def terms(self) -> dict[str, Expr]:
        """The terms that are present, by name."""
        return {name: value for name in TERMS if (value := getattr(self, name)) is not ZERO}

    @property
    def has_transfers(self) -> bool:
        """Whether money passes between the firms after the order, through a buyback or a revenue share."""
        return self.buyback is not ZERO or self.revenue_share is not ZERO

    @property
    def unsold_value(self) -> Expr:
        """What an unsold unit is worth to the retailer."""
        return (1 - self.revenue_share) * self.salvage + self.buyback

    @property
    def retailer_weights(self) -> tuple[Expr, Expr]:
        """The retailer's marginal revenue, less `unsold_value`."""
        return 1 - self.revenue_share, self.shortage - self.unsold_value

    @property
    def chain_weights(self) -> tuple[Expr, Expr]:
        """The chain's marginal revenue, less the salvage value."""
        return ONE, self.shortage - self.salvage
