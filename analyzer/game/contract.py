"""The terms of trade besides the wholesale price."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from analyzer.algebra.expr import ONE, ZERO, Expr
from analyzer.errors import InputError
from analyzer.laws.kinds import Written
from analyzer.spelling import shortened

# The key of each term in a case file.
TERMS = {
    "salvage": "salvage",
    "shortage": "shortage",
    "buyback": "contract.buyback",
    "revenue_share": "contract.revenue_share",
}


@dataclass(frozen=True)
class Contract(Written):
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

    def checked(self, sign: Callable[[Expr], int | None], cost: Expr | None = None) -> Contract:
        """Raises InputError for a term that `sign` shows to be out of range; an unknown sign (None) passes.

        The salvage value is held against the expected `cost`, if that is given.
        """
        for name, value in self.terms.items():
            if name != "salvage" and sign(value) == -1:
                raise InputError(TERMS[name], f"must not be negative, but is {_shown(value)}")
        if sign(1 - self.revenue_share) in (0, -1):
            cause = f"must be below 1, but is {_shown(self.revenue_share)}: it is a fraction, so write 0.2 for 20%"
            raise InputError(TERMS["revenue_share"], cause)
        if cost is not None and sign(self.salvage) == 1 and sign(cost - self.salvage) in (0, -1):
            raise InputError(
                "salvage",
                f"must be below the expected cost {_shown(cost)}, but is {_shown(self.salvage)}: "
                "the chain would lose nothing by making units without limit",
            )
        return self

    def rising_revenue(self, where: str = "") -> InputError:
        """The refusal of terms under which the retailer's marginal revenue rises."""
        name = "salvage" if self.buyback is ZERO else "buyback"
        return InputError(
            TERMS[name],
            f"too high: an unsold unit would be worth {_shown(self.unsold_value)} to the retailer, "
            f"which is more than it gets by selling one{where}",
        )


def infinite_penalty() -> InputError:
    return InputError("shortage", "needs a demand with a finite mean: here the expected penalty is infinite")


def _shown(value: Expr) -> str:
    return (
        f"{float(value.fraction):.15g}"
        if value.op == "num" and value.value.height_bits() < 999
        else shortened(repr(value))
    )
