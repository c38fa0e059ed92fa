"""The supplier's profit as a function of the order q, and bounds on it over a cell low < q ≤ high.

With salvage s, shortage penalty b, buyback r and revenue share σ, an unsold unit is worth v = (1 − σ)·s + r to the
retailer. Sum over the scenarios, each with its probability, price p and survival function S:

    K(q) = Σ k·S(q),  k = probability·((1 − σ)·p + b − v)
    J(q) = Σ j·S(q),  j = probability·(σ·(p − s) + r)

The retailer's marginal revenue is v + K(q), so the highest price that sells q is v + K(q−). The supplier then earns

    U(q) = q·(K(q−) − (E[C] − s)) + ∫ J from 0 to q.

Neither K nor J ever rises. So U is continuous from the left and can only jump down, and with f for each density,

    U′ = K + J − (E[C] − s) − q·Σ k·f,        U″ = −Σ (2k + j)·f − q·Σ k·f′.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from .ends import End
from .errors import Unproved, require
from .formulas import Formula, X, derivative, evaluate
from .laws import Law, weighted_density
from .ranges import bounds
from .reals import INF, NON_NEGATIVE, ZERO, Interval, Real, greatest
from .typed import Primitive


class Terms(NamedTuple):
    salvage: Real
    shortage: Real
    buyback: Real
    revenue_share: Real


class Scenario(NamedTuple):
    """`cost` and `price` are means, and demand is independent of the price.

    If instead each observation has a price of its own, `priced` is the law of demand weighted by them, and `price` is
    the lowest.
    """

    weight: Real
    cost: Real
    price: Real
    demand: Law
    priced: Law | None = None


class Game:
    def __init__(self, scenarios: Sequence[Scenario], terms: Terms, far: Real) -> None:
        """Proves that the terms are allowed. The weights must be probabilities, and `far` is a point in the tails."""
        s, b, r, share = terms
        cost = sum((scenario.weight * scenario.cost for scenario in scenarios), ZERO)
        require(s == 0 or s < cost, "the salvage is below the mean cost")
        require(b >= 0 and r >= 0 and 0 <= share < 1, "the shortage, buyback and revenue share are in range")
        self._unsold, self._net_cost = (1 - share) * s + r, cost - s
        self.parts: list[tuple[Real, Real, Law]] = []
        for weight, _, price, demand, priced in scenarios:
            k, j = (1 - share) * (price - s) + b - r, share * (price - s) + r
            # With k > 0 the price v + K falls wherever there is demand, so the retailer orders no more than q*.
            require((k > 0 and j >= 0) or (k == 0 and j == 0), "a sold unit is worth more than an unsold one")
            require(b == 0 or demand.excess(far) < INF, "demand has a finite mean, as a shortage penalty needs")
            if priced:
                self.parts.append((weight * (1 - share), weight * share, priced))
                k, j = k - (1 - share) * price, j - share * price
            if not (weight * k == 0 and weight * j == 0):
                self.parts.append((weight * k, weight * j, demand))
        shared = [(j, law) for _, j, law in self.parts if not j == 0]  # noqa: SIM201
        self._area = Primitive(lambda low, high: sum((j * law.area(low, high) for j, law in shared), ZERO), ZERO)

    def _levels(self, q: Real, from_left: bool) -> tuple[Real, Real]:
        """K and J, at q or as their limits from the left."""
        levels = [(k, j, law.above(q, from_left)) for k, j, law in self.parts]
        return sum((k * level for k, _, level in levels), ZERO), sum((j * level for _, j, level in levels), ZERO)

    def price(self, q: Real) -> Real:
        return self._unsold + self._levels(q, True)[0]

    def profit(self, q: Real, from_left: bool = True) -> Real:
        return self._one_side(q, from_left)[0]

    def _one_side(self, q: Real, from_left: bool) -> tuple[Real, Real]:
        """The limits of U and of K + J − (E[C] − s), the chain's marginal profit."""
        k, j = self._levels(q, from_left)
        return q * (k - self._net_cost) + self._area(q), k + j - self._net_cost

    def _density(self, low: Real, high: Real) -> Formula | None:
        """Σ k·f, if the cell has no atom or breakpoint inside."""
        return None if high is INF else weighted_density([(k, law) for k, _, law in self.parts], low, high)

    def _density_range(self, low: Real, high: Real) -> Interval:
        """Bounds Σ k·f inside the cell. The upper bound is finite only if there is no atom there."""
        if density := self._density(low, high):
            with suppress(Unproved):
                return bounds(density, Interval(low, high)) & NON_NEGATIVE
            with suppress(Unproved):  # It may be singular at the start of the cell.
                end = End(high, low)
                return end.range(end.expand(density)) & NON_NEGATIVE
        return NON_NEGATIVE

    def ceiling(self, low: Real, high: Real, floor: Real) -> Real:
        """A number that U does not exceed on the cell. No more work is done once it is below `floor`."""
        density, (start, margin) = self._density_range(low, high), self._one_side(low, False)
        slope = margin - low * density.low
        if slope <= 0 or high is INF:
            return start if slope <= 0 else INF
        bound = start + (high - low) * greatest(slope, ZERO)
        if bound < floor or density.high is INF:
            return bound
        end, margin = self._one_side(high, True)
        other = end + (high - low) * greatest(high * density.high - margin, ZERO)
        return other if other < bound else bound

    def tail_ceiling(self, low: Real) -> Real:
        """A number that U does not exceed beyond `low`: E[D; D > low] bounds both q·S(q−) and the rest of ∫ S."""
        means = ((k + j) * (low * law.above(low) + law.excess(low)) for k, j, law in self.parts)
        return self._area(low) + sum(means, ZERO)

    def rises(self, low: Real, high: Real) -> bool:
        """True only if U rises strictly on the cell."""
        most, margin = self._density_range(low, high).high, self._one_side(high, True)[1]
        if most is not INF and margin > high * most:
            return True
        return self.is_concave(low, high) and self.slope(low, high, high) >= 0

    def falls(self, low: Real, high: Real) -> bool:
        """True only if U falls strictly on the cell."""
        if self._one_side(low, False)[1] < low * self._density_range(low, high).low:
            return True
        return self.is_concave(low, high) and self.slope(low, high, low) <= 0

    def slope(self, low: Real, high: Real, end: Real) -> Real:
        """The limit of U′ at one `end` of a cell that has no breakpoint inside."""
        density = self._density(low, high)
        require(density is not None, "the cell has no breakpoint inside")
        assert density
        return self._one_side(end, end is high)[1] - end * evaluate(density, end)

    def is_concave(self, low: Real, high: Real) -> bool:
        """True only if there is no atom or breakpoint inside the cell, and U″ < 0 there."""
        density = self._density(low, high)
        if density and (others := weighted_density([(2 * k + j, law) for k, j, law in self.parts], low, high)):
            with suppress(Unproved):
                return bounds(others + X * derivative(density), Interval(low, high)).low > 0
        return False
