"""The game under terms of trade, with both firms' profits taken from their definitions."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from math import inf

import mpmath
import numpy as np

from tests.soundness.oracles.scanning import BEYOND_ALL, Scan, falling_root
from tests.soundness.oracles.truth import Optimum, OracleUnsure, Truth, real


@dataclass(frozen=True)
class Contract:
    salvage: Fraction = Fraction(0)
    shortage: Fraction = Fraction(0)
    buyback: Fraction = Fraction(0)
    revenue_share: Fraction = Fraction(0)


class _Firms:
    """`paid` is the law of demand weighted by the price, and `plain` the law itself."""

    def __init__(self, paid, plain, cost, contract):
        self.paid, self.plain = paid, plain
        self.exact = cost, contract.salvage, contract.shortage, contract.buyback, contract.revenue_share
        self.c, self.s, self.b, self.r, self.share = map(real, self.exact)
        self.mean = inf if plain.horizon else self.sold(real(BEYOND_ALL))

    def sold(self, q):
        return self.plain.area(q) - self.plain.area(real(0))

    def takings(self, q):
        return self.paid.area(q) - self.paid.area(real(0)) + self.s * (q - self.sold(q))

    def supplier(self, q, w):
        return (w - self.c) * q + self.share * self.takings(q) - self.r * (q - self.sold(q))

    def retailer(self, q, w):
        penalty = self.b and self.b * (self.mean - self.sold(q))
        return (1 - self.share) * self.takings(q) + self.r * (q - self.sold(q)) - penalty - w * q

    def chain(self, q):
        return self.supplier(q, 0) + self.retailer(q, 0)

    def price(self, q):
        """The slope of the retailer's profit at w = 0, from the left."""
        h, short = self.paid.survival(q), self.plain.survival(q)
        return (1 - self.share) * (h + self.s * (1 - short)) + self.r * (1 - short) + self.b * short

    def slopes(self, q, number=real):
        """The chain's marginal profit and minus the slope of the price, for an mpf or with `float` for an array."""
        c, s, b, r, share = map(number, self.exact)
        names = ("survival", "density") if number is real else ("sf", "pdf")
        h, weight, short, density = (getattr(law, name)(q) for law in (self.paid, self.plain) for name in names)
        return h + (b - s) * short + (s - c), (1 - share) * (weight - s * density) + (b - r) * density

    def slope(self, q, number=real):
        margin, fall = self.slopes(q, number)
        return margin - q * fall


def solve(paid, plain, cost, contract, digits=45):
    """None if the terms make no sense. Works to `digits` digits, and vouches for eleven fewer."""
    with mpmath.workdps(digits), np.errstate(all="ignore"):
        firms, scan = _Firms(paid, plain, cost, contract), Scan(plain, cost)
        if 0 < contract.salvage >= cost or (contract.shortage and plain.horizon) or _price_rises(firms, scan):
            return None
        return _solve(firms, scan, 10.0 ** (11 - digits))


def _price_rises(firms, scan):
    density = np.nan_to_num(firms.plain.pdf(scan.grid))
    if (np.nan_to_num(firms.slopes(scan.grid, float)[1]) < -1e-9 * density)[density > 1e-250].any():
        return True
    atoms = (real(atom) for atom in firms.plain.atoms if atom > 0)
    return any(firms.price(q * (1 + real("1e-30"))) > firms.price(q) + 1e-20 for q in atoms)


def _falling_zeros(function, scan, values, size):
    for low, high in pairwise([*scan.edges, inf]):
        inside = (low < scan.grid) & (scan.grid < high) & (abs(values) > 1e-9 * size) & (size > 1e-25)
        x, y = scan.grid[inside], values[inside]
        yield from (falling_root(function, x[k], x[k + 1]) for k in np.flatnonzero((y[:-1] > 0) & (y[1:] < 0)))


def _solve(firms, scan, accuracy):
    margin, fall = map(np.nan_to_num, firms.slopes(scan.grid, float))
    size = abs(margin) + scan.grid * fall + float(firms.c - firms.s)
    breaks = [real(point) for point in scan.breaks]
    orders = [*_falling_zeros(firms.slope, scan, margin - scan.grid * fall, size), *breaks]
    ranked = sorted((firms.supplier(q, firms.price(q)), q) for q in orders)
    profit, q = ranked[-1] if ranked else (0, 0)
    limit, endless = 0, firms.c == firms.s and firms.plain.top == inf
    if endless and firms.plain.horizon:
        limit = inf if firms.r or firms.share else real(firms.paid.horizon)
    elif endless:
        limit = firms.share * firms.takings(real(BEYOND_ALL)) + firms.r * firms.mean
    probes = map(real, scan.grid[:: 1 + len(scan.grid) // 12])
    seen = max((firms.supplier(x, firms.price(x)) for x in probes if x < 1e12), default=0)
    rival = max(limit, ranked[-2][0] if len(ranked) > 1 else 0)
    if seen > max(profit, limit, 0) * (1 + 1e-9) + 1e-25 or (rival and abs(profit - rival) < rival * accuracy):
        raise OracleUnsure("the best peak was missed, or ties with another")
    if profit <= max(limit, 1e-25):
        return Truth("none" if limit else "no_trade", accuracy, None)
    w = firms.price(q)
    if endless:
        best = inf if firms.plain.horizon else firms.takings(real(BEYOND_ALL))
    else:
        zeros = _falling_zeros(lambda x: firms.slopes(x)[0], scan, margin, size * 1e-3)
        best = max(map(firms.chain, (*zeros, *breaks)), default=inf)
        if firms.plain.top == inf and margin[-1] > 0:
            raise OracleUnsure("the chain's best order lies beyond the grid")
    service = 1 - firms.plain.survival(q * (1 + real(accuracy) / 100))
    optimum = Optimum(w, q, profit, firms.retailer(q, w), service_level=service)
    ratio = best / firms.chain(q) if best < inf and firms.chain(q) > 0 else None
    return Truth("unique", accuracy * 100, None, (optimum,), None, ratio)
