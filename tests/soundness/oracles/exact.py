"""The game for a piecewise-polynomial density with atoms, in rational arithmetic.

SymPy isolates the roots. Irrational ones are refined to 80 digits, and since the profit is flat at a root,
profits that agree to 120 count as tied.
"""

from bisect import bisect_right
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise, zip_longest

import mpmath
import numpy as np
import sympy

from tests.soundness.oracles.truth import Optimum, Profile, Truth, real

_ROOT_WIDTH, _TIE, _TIE_IF_CUT = Fraction(1, 10**80), Fraction(1, 10**120), Fraction(1, 10**60)


def value(polynomial, x):
    """Coefficients are by rising power."""
    total = 0
    for coefficient in reversed(polynomial):
        total = total * x + coefficient
    return total


def antiderivative(polynomial):
    return [0, *(Fraction(coefficient) / (k + 1) for k, coefficient in enumerate(polynomial))]


def roots_between(polynomial, low, high):
    """The distinct real roots in the open interval."""
    rational = [sympy.Rational(c.numerator, c.denominator) for c in map(Fraction, reversed(polynomial))]
    scale = sympy.Rational(high.numerator, high.denominator)
    scaled = [c * scale**k for k, c in zip(range(len(rational) - 1, -1, -1), rational, strict=True)]
    found = []
    for factor, _ in sympy.Poly(scaled, sympy.Dummy(), domain="QQ").factor_list()[1]:
        if factor.degree() == 1:
            found.append(-factor.nth(0) / factor.nth(1))
        else:
            found += [ends[0] for ends, _ in factor.intervals(eps=sympy.Rational(_ROOT_WIDTH), inf=0, sup=1)]
    return sorted(x for root in found if low < (x := Fraction(int(root.p), int(root.q)) * high) < high)


@dataclass(frozen=True)
class Slab:
    """The density polynomial(x) + pole/x^2 between low and high. The pole is what makes a plateau of profit."""

    low: Fraction
    high: Fraction
    polynomial: list
    pole: Fraction = Fraction(0)

    def mass(self):
        area = antiderivative(self.polynomial)
        return (
            value(area, self.high) - value(area, self.low) + (self.pole and self.pole * (1 / self.low - 1 / self.high))
        )


@dataclass(frozen=True)
class Mass:
    """A measure on [0, inf). Slabs may overlap. If `cut`, an endless tail under 1e-66 was left off."""

    slabs: list = field(default_factory=list)
    atoms: dict = field(default_factory=dict)
    cut: bool = False

    def total(self):
        return sum(slab.mass() for slab in self.slabs) + sum(self.atoms.values())

    def __mul__(self, factor):
        slabs = [Slab(s.low, s.high, [factor * c for c in s.polynomial], factor * s.pole) for s in self.slabs]
        return Mass(slabs, {q: factor * mass for q, mass in self.atoms.items()}, self.cut)

    def __add__(self, other):
        atoms = {q: self.atoms.get(q, 0) + other.atoms.get(q, 0) for q in (*self.atoms, *other.atoms)}
        return Mass(self.slabs + other.slabs, atoms, self.cut or other.cut)


@dataclass(frozen=True)
class _Piece:
    """h = polynomial(x) + pole/x between low and high."""

    low: Fraction
    high: Fraction
    polynomial: list
    pole: Fraction

    def h(self, x):
        return value(self.polynomial, x) + (self.pole and self.pole / x)

    def weight(self, x):
        return (self.pole and self.pole / x**2) - value([k * c for k, c in enumerate(self.polynomial)][1:], x)

    def sales(self, q):
        end, area = min(q, self.high), antiderivative(self.polynomial)
        if end <= self.low:
            return 0
        logarithm = real(self.pole) * mpmath.log(real(end / self.low)) if self.pole else 0
        return real(value(area, end) - value(area, self.low)) + logarithm


def _pieces(mass):
    ends = {Fraction(0), *map(Fraction, mass.atoms), *(end for s in mass.slabs for end in (s.low, s.high))}
    level, pieces = mass.total(), []
    for low, high in pairwise(sorted(ends)):
        level -= mass.atoms.get(low, 0)
        active = [slab for slab in mass.slabs if slab.low <= low < slab.high]
        falling = antiderivative([-sum(c) for c in zip_longest(*(s.polynomial for s in active), fillvalue=0)])
        pole = sum(slab.pole for slab in active)
        falling[0] = level - value(falling, low) - (pole and pole / low)
        pieces.append(_Piece(low, high, falling, pole))
        level = pieces[-1].h(high)
    return pieces


def _profile(pieces, mass, cost):
    lows = [piece.low for piece in pieces]

    def pointwise(name):
        def at(x):
            x = Fraction(x)
            return float(getattr(pieces[bisect_right(lows, x) - 1], name)(x)) if x < pieces[-1].high else 0.0

        return np.vectorize(at, otypes=[float])

    h, weight = pointwise("h"), pointwise("weight")
    grid = np.concatenate([np.linspace(float(p.low), float(p.high), 4 + 300 // len(pieces))[1:-1] for p in pieces])
    breaks = [0.0, *(float(piece.high) for piece in pieces)]
    atoms = [float(q) for q in mass.atoms if q]

    def rate(x):
        return weight(float(x)) / h(float(x))

    return Profile(
        h, weight, rate, grid, breaks, atoms, np.inf if mass.cut else breaks[-1], float(cost), float(mass.total())
    )


def solve(mass, cost):
    """`mass` is demand weighted by the price, so that h(x) is its mass above x."""
    with mpmath.workdps(90):
        return _solve(mass, cost)


def _solve(mass, cost):
    pieces = _pieces(mass)
    profile = _profile(pieces, mass, cost)
    prices, stationary, plateaus, countable = {}, [], [], True
    orders = [pieces[-1].high]
    for piece in pieces:
        if piece.h(piece.low) <= cost:
            orders.append(piece.low)
            break
        margin = [piece.polynomial[0] - cost, *piece.polynomial[1:]]
        prices[piece.high] = piece.h(piece.high)
        if prices[piece.high] < cost:
            orders += roots_between([piece.pole, *margin], piece.low, piece.high)
        slope = [(k + 1) * c for k, c in enumerate(margin)]
        if not any(slope):
            plateaus.append(piece)
        elif any(slope[1:]):
            stationary += (roots := roots_between(slope, piece.low, piece.high))
            prices.update((q, piece.h(q)) for q in roots)
        countable &= not any(value(slope, end) == 0 and piece.h(end) > cost for end in (piece.low, piece.high))
    best = max((q * (w - cost) for q, w in prices.items()), default=0)
    if best <= 0:
        return Truth("no_trade", 1e-55, profile)

    def sales(q):
        return sum(piece.sales(q) for piece in pieces)

    def chain(q):
        return sales(q) - real(cost * q)

    level = best * (1 - (_TIE_IF_CUT if mass.cut else _TIE))
    winners = sorted((q for q, w in prices.items() if q * (w - cost) > level), reverse=True)
    starts = {piece.high: piece.low for piece in plateaus if piece.high in winners}
    equilibria = tuple(
        Optimum(
            *map(real, (prices[q], q, best)),
            sales(q) - real(q * prices[q]),
            *(map(real, (cost + best / starts[q], starts[q])) if q in starts else ()),
        )
        for q in winners
        if q not in starts.values()
    )
    return Truth(
        "unique" if len(equilibria) == 1 and not starts else "multiple",
        1e-55,
        profile,
        equilibria,
        tuple((real(q), real(q)) for q in reversed(stationary)) if countable else None,
        max(map(chain, orders)) / chain(min([*winners, *starts.values()])),
    )
