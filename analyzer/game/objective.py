"""The prices and profits of the game as functions of the order q, in any arithmetic.

To sell q the supplier charges the retailer's marginal revenue m(q). Under any terms of trade, m and the chain's
marginal profit are each a constant plus a weighted survival function of demand:

    m(q) = k + R(q)        chain's marginal profit = G(q) - c

Here k is what an unsold unit is worth to the retailer, and c is the expected cost less the salvage value. With no
terms, k = 0 and R = G = h. Write M_R(q) for the integral of x dR(x) over [0, q), taken as positive, and B for the
shortage penalty on all demand. Integrating by parts gives

    retailer's profit = M_R(q) - B        chain's profit = q (G(q) - c) + M_G(q) - B

and the supplier's profit u is their difference. So u' = G - c + q R'.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar, cast

from analyzer.algebra.expr import ONE, ZERO, Expr
from analyzer.algebra.polynomials import distribute
from analyzer.game.contract import Contract


class _Arithmetic(Protocol):
    def __add__(self, other: Self, /) -> Self: ...

    def __sub__(self, other: Self, /) -> Self: ...

    def __mul__(self, other: Self, /) -> Self: ...

    def __truediv__(self, other: Self, /) -> Self: ...

    def __neg__(self) -> Self: ...


Real = TypeVar("Real", bound=_Arithmetic)


def _not_given(q: Real) -> Real:
    raise NotImplementedError("this objective was built without that function of demand")


def _times(factor: Real, value: Real) -> Real:
    """Expressions are multiplied term by term, so that like terms can cancel."""
    if isinstance(factor, Expr) and isinstance(value, Expr):
        return cast(Real, distribute(factor, value))
    return factor * value


@dataclass(frozen=True, eq=False)
class Survival(Generic[Real]):
    """A weighted survival function E[W 1{D >= q}]: it is h for the weight W = P, and P(D >= q) for W = 1.

    `density` is minus the derivative of `value`, and `moment` is E[W D; D < q]. Give only what will be asked for. At
    an atom, `value` and `moment` may also both be taken from the right, for the lowest price that sells q.
    """

    value: Callable[[Real], Real]
    density: Callable[[Real], Real] = _not_given
    moment: Callable[[Real], Real] = _not_given
    density_slope: Callable[[Real], Real] = _not_given

    @staticmethod
    def of(
        value: Real | None, density: Real | None = None, moment: Real | None = None, density_slope: Real | None = None
    ) -> Survival[Real]:
        """From values that are known already: formulas in x, or enclosures on one cell."""

        def fixed(known: Real | None) -> Callable[[Real], Real]:
            return _not_given if known is None else lambda _: known

        return Survival(*map(fixed, (value, density, moment, density_slope)))


@dataclass(frozen=True, eq=False)
class Objective(Generic[Real]):
    """`Objective(cost, h)` is the price-only game, and `Objective.under` builds one with terms of trade.

    In the symbols above, `cost` is c, `chain` is G, `retailer` is R (None if it is G), `unsold_value` is k and
    `penalty` is B (None for zero). `Real` may be exact expressions, balls, intervals or arrays of floats; with balls
    or intervals, each result encloses its quantity if the arguments do.
    """

    cost: Real
    chain: Survival[Real]
    retailer: Survival[Real] | None = None
    unsold_value: Real | None = None
    penalty: Real | None = None

    @staticmethod
    def under(
        contract: Contract,
        convert: Callable[[Expr], Real],
        cost: Real,
        h: Survival[Real],
        survival: Survival[Real],
        mean: Real | None = None,
    ) -> Objective[Real]:
        """The objective for E[C] = `cost`, from h and the plain `survival` function of demand.

        `convert` turns a term into the arithmetic in use. Under a shortage penalty, the retailer's and the chain's
        profits are right only if `mean`, E[D], is given; nothing else depends on it.
        """

        def combined(weights: tuple[Expr, Expr]) -> Survival[Real]:
            if weights == (ONE, ZERO):
                return h
            a, b = map(convert, weights)

            def part(name: str) -> Callable[[Real], Real]:
                first, second = getattr(h, name), getattr(survival, name)
                return lambda q: _times(a, first(q)) + _times(b, second(q))

            return Survival(*map(part, ("value", "density", "moment", "density_slope")))

        return Objective(
            cost if contract.salvage is ZERO else cost - convert(contract.salvage),
            combined(contract.chain_weights),
            combined(contract.retailer_weights) if contract.has_transfers else None,
            None if contract.unsold_value is ZERO else convert(contract.unsold_value),
            None if contract.shortage is ZERO or mean is None else convert(contract.shortage) * mean,
        )

    @property
    def _retailer(self) -> Survival[Real]:
        return self.retailer or self.chain

    def price(self, q: Real) -> Real:
        """m(q), the highest wholesale price at which the retailer orders q."""
        value = self._retailer.value(q)
        return value if self.unsold_value is None else value + self.unsold_value

    def chain_slope(self, q: Real) -> Real:
        """The chain's marginal profit. It is zero at the integrated order, and bounds u'(q) since m never rises."""
        return self.chain.value(q) - self.cost

    def profit(self, q: Real) -> Real:
        """u(q), the supplier's profit from selling q at the price m(q)."""
        return self.profit_bound(q, q)

    def profit_bound(self, low: Real, high: Real) -> Real:
        """u(low) + (high - low) chain_slope(low), a line in `high` that u never exceeds beyond `low`.

        This holds across atoms and gaps, if neither m nor the chain's marginal profit ever rises.
        """
        sales = high * self.chain_slope(low)
        return sales if self.retailer is None else sales + self.transfer(low)

    def transfer(self, q: Real) -> Real:
        """M_G - M_R: what a buyback or a revenue share adds to q times the chain's marginal profit."""
        return self.chain.moment(q) - self._retailer.moment(q)

    def tail_bound(self, low: Real, chain_mean: Real) -> Real:
        """An upper bound on u from `low` on. `chain_mean` is M_G at infinity; c must not be negative."""
        return chain_mean - self._retailer.moment(low)

    def slope(self, q: Real) -> Real:
        """u'(q)."""
        return self.chain_slope(q) - _times(q, self._retailer.density(q))

    def curvature(self, q: Real) -> Real:
        """u''(q), which holds no integral of the density."""
        return -(self.chain.density(q) + self._retailer.density(q) + _times(q, self._retailer.density_slope(q)))

    def slope_in_price(self, q: Real) -> Real:
        """The slope of the supplier's profit in w, at the price that sells q."""
        return q - self.chain_slope(q) / self._retailer.density(q)

    def profit_at(self, q: Real, w: Real) -> Real:
        """The supplier's profit from selling q at any wholesale price w."""
        if self.retailer is not None:
            return self.profit(q) + q * (w - self.price(q))
        return q * (w - (self.cost if self.unsold_value is None else self.cost + self.unsold_value))

    def retailer_profit(self, q: Real) -> Real:
        """The retailer's profit from ordering q at the price m(q)."""
        return self._less_penalty(self._retailer.moment(q))

    def chain_profit(self, q: Real) -> Real:
        """The profit of both firms together."""
        return self._less_penalty(q * self.chain_slope(q) + self.chain.moment(q))

    def _less_penalty(self, profit: Real) -> Real:
        return profit if self.penalty is None else profit - self.penalty
