"""Models that exact algebra can solve."""

from collections import Counter
from fractions import Fraction
from functools import reduce
from itertools import count, pairwise
from math import comb
from operator import add

import mpmath
import numpy as np

from tests.soundness.models.model import Model, Terms, between, mixture_text, shares, terms
from tests.soundness.oracles import exact
from tests.soundness.oracles.exact import Mass, Slab
from tests.soundness.oracles.truth import real


def _model(rng, deal, demand, mass):
    return Model(
        (deal.table(demand),),
        lambda: exact.solve(mass * (deal.price / mass.total()), deal.cost),
        max(deal.price, deal.cost),
        digits=(rng.choice([15, 15, 30, 50]),),
    )


def _typed(slabs):
    def formula(slab):
        powers = [f"({c})*x^{k}" for k, c in enumerate(slab.polynomial) if c]
        return " + ".join(powers + [f"({slab.pole})/x^2"] * bool(slab.pole)) or "0"

    branches = ", ".join(f"({formula(slab)}, (x >= {slab.low}) & (x < {slab.high}))" for slab in slabs)
    return {"density": f"Piecewise({branches}, (0, True))", "support": [str(slabs[0].low), str(slabs[-1].high)]}


def _slab(rng, low, high):
    """Random Bernstein coefficients: never negative, and often zero at an end."""
    degree = rng.choice([0, 0, 1, 1, 2, 3, 4, 6])
    heights = [rng.choice([0, 1, 1, 2, 3, 5, 20]) for _ in range(degree + 1)]
    heights[rng.randrange(degree + 1)] += 1
    total = 0
    for k, height in enumerate(heights):
        lines = [[-low, 1]] * k + [[high, -1]] * (degree - k)
        total = total + reduce(np.convolve, lines, np.array([height * comb(degree, k) / (high - low) ** degree]))
    return Slab(low, high, list(total))


def _slabs(rng, unit):
    ends = sorted(Fraction(end, 24) * unit for end in rng.sample(range(1, 25), rng.randint(2, 6)))
    if rng.random() < 0.65:
        ends[0] = Fraction(0)
    cells = list(pairwise(ends))
    return [_slab(rng, *cell) for cell in cells if cell in (cells[0], cells[-1]) or rng.random() < 0.7]


def piecewise(rng, unit=None, price_unit=1):
    """Jumps, gaps, sure demand and zeros of the density, typed without its normalising factor."""
    slabs = _slabs(rng, unit or rng.choice([1, 1, 24, 120]))
    return _model(rng, terms(rng, price_unit), _typed(slabs), Mass(slabs))


def _block(rng):
    low, width = between(rng, 0, 12, 1), between(rng, 1, 8, 1)
    high, mode = low + width, low + width * between(rng, 0.25, 0.75, 4)
    rise, fall = 2 / width / (mode - low), 2 / width / (high - mode)
    peak = [Slab(low, mode, [-low * rise, rise]), Slab(mode, high, [high * fall, -fall])]
    return rng.choice(
        [
            (f"atom({low})", Mass(atoms={low: Fraction(1)})),
            (f"uniform({low}, {high})", Mass([Slab(low, high, [1 / width])])),
            (f"triangular({low}, {mode}, {high})", Mass(peak)),
        ]
    )


def _mixture(rng, parts):
    weights = shares(rng, len(parts))
    text = mixture_text([(weight, text) for weight, (text, _) in zip(weights, parts, strict=True)])
    return text, reduce(add, (mass * weight for weight, (_, mass) in zip(weights, parts, strict=True)))


def atoms(rng):
    """Atoms among overlapping uniform and triangular laws, on whole numbers so that their ends often coincide."""
    place = between(rng, 1, 15, 1)
    parts = [(f"atom({place})", Mass(atoms={place: Fraction(1)})), *(_block(rng) for _ in range(rng.randint(1, 4)))]
    return _model(rng, terms(rng), *_mixture(rng, parts))


def _tangents(rng, gap):
    """h is made of tangents to the curves of equal profit c + K/x, so that each point of contact is a peak."""
    places = [between(rng, 1, 3, 4)]
    for _ in range(rng.randint(1, 3)):
        places.append(places[-1] * between(rng, 1.5, 3, 4))
    cost = rng.choice([Fraction(0), between(rng, 0.1, 2)])
    profits = [1 + gap * k for k in rng.sample(range(-2, 3), len(places))]
    lines = [(2 * profit / q, profit / q**2) for profit, q in zip(profits, places, strict=True)]
    meetings = [(a - c) / (b - d) for (a, b), (c, d) in pairwise(lines)]
    ends = [Fraction(0), *meetings, (cost + lines[-1][0]) / lines[-1][1]]
    slabs = [Slab(*cell, [slope]) for cell, (_, slope) in zip(pairwise(ends), lines, strict=True)]
    return _model(rng, Terms(cost, cost + lines[0][0]), _typed(slabs), Mass(slabs))


def _level_corners(rng, gap):
    """Atoms, or narrow blocks with a corner at their foot, that all earn 1 to within a few gaps."""
    places = sorted(Fraction(q) for q in rng.sample(range(1, 12), rng.randint(2, 4)))
    cost = rng.choice([Fraction(0), between(rng, 0.1, 2)])
    levels = [cost + (1 + gap * k) / q for k, q in zip(rng.sample(range(-2, 3), len(places)), places, strict=True)]
    parts, mass, width = [], Mass(), Fraction(1, 2)
    for q, (level, following) in zip(places, pairwise([*levels, 0]), strict=True):
        weight, is_atom = (level - following) / levels[0], rng.random() < 0.5
        parts.append((weight, f"atom({q})" if is_atom else f"uniform({q}, {q + width})"))
        mass += Mass(atoms={q: weight}) if is_atom else Mass([Slab(q, q + width, [weight / width])])
    return _model(rng, Terms(cost, levels[0]), mixture_text(parts), mass)


def _plateau(rng, gap):
    """h = c + 1/x on a stretch, which a cost that is off by the gap tilts."""
    low, cost = between(rng, 1, 4, 4), between(rng, 0.1, 2)
    high, drop = low * between(rng, 1.25, 4, 4), between(rng, 0.25, 1.25, 4) / low
    top = high * between(rng, 1.1, 2, 10)
    slabs = [
        Slab(Fraction(0), low, [drop / low]),
        Slab(low, high, [], Fraction(1)),
        Slab(high, top, [(cost + 1 / high) / (top - high)]),
    ]
    return _model(rng, Terms(cost + gap * rng.choice([-1, 1]), cost + 1 / low + drop), _typed(slabs), Mass(slabs))


def ties(rng):
    return rng.choice([_tangents, _level_corners, _plateau])(rng, 0)


def near_ties(rng):
    return rng.choice([_tangents, _level_corners, _plateau])(rng, Fraction(1, 10 ** rng.randint(5, 40)))


def _counts(first, ratio):
    """The law with P(0) = first and P(k + 1) = ratio(k) P(k), less a tail under 1e-66, to 90 digits."""
    masses, mass = {}, first
    for k in count():
        masses[Fraction(k)] = Fraction(int(mass * 10**90), 10**90)
        mass *= real(ratio(k))
        if mass < 1e-68 and ratio(k) < 1:
            return Mass(atoms=masses, cut=True)


def _counting_law(rng):
    n, p = rng.randint(1, 30), between(rng, 0.1, 0.9, 10)
    with mpmath.workdps(100):
        match rng.choice(["poisson", "binomial", "negative_binomial"]):
            case "poisson":
                return f"poisson({n * p})", _counts(mpmath.exp(-real(n * p)), lambda k: n * p / (k + 1))
            case "binomial":
                masses = {Fraction(k): comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(n + 1)}
                return f"binomial({n}, {p})", Mass(atoms=masses)
        p = max(p, 1 - p)
        return f"negative_binomial({n}, p={p})", _counts(real(p) ** n, lambda k: (1 - p) * (k + n) / (k + 1))


def discrete(rng):
    parts = [_counting_law(rng), *(rng.choice([_counting_law, _block])(rng) for _ in range(rng.choice([0, 0, 1])))]
    return _model(rng, terms(rng), *_mixture(rng, parts))


def empirical(rng):
    """Few distinct values, so that exact ties come up by themselves. Negative ones count as zero."""
    step = rng.choice([1, 1, 0.25])
    seen = [rng.randint(-1, 12) * step for _ in range(rng.choice([2, 4, 5, 10, 200]))] + [3 * step]
    tally = Counter(Fraction(max(value, 0)) for value in seen)
    demand = rng.choice(
        [{"observations": [max(value, 0) for value in seen]}, {"values": [str(value) for value in seen]}]
    )
    return _model(rng, terms(rng), demand, Mass(atoms={q: Fraction(times) for q, times in tally.items()}))


def scenarios(rng):
    rows, mass, cost, dearest = [], Mass(), 0, 0
    for weight in shares(rng, rng.randint(2, 4)):
        deal, slabs = terms(rng), _slabs(rng, 24)
        demand, part = rng.choice([(_typed(slabs), Mass(slabs)), _mixture(rng, [_block(rng), ("atom(7)", _SEVEN)])])
        rows.append({"weight": str(weight), **deal.table(demand)})
        mass += part * (weight * deal.price / part.total())
        cost, dearest = cost + weight * deal.cost, max(dearest, deal.price, deal.cost)
    return Model(({"scenario": rows},), lambda: exact.solve(mass, cost), dearest, one_market=False)


_SEVEN = Mass(atoms={Fraction(7): Fraction(1)})


def sliding_window(rng):
    """P is uniform on [a, b] and demand on [P, P + width], so -h' integrates p between two clamped ends."""
    a, width = between(rng, 1, 4, 2), between(rng, 0.5, 5, 2)
    b, share = a + between(rng, 0.5, 4, 2), between(rng, 0, 0.8, 10)
    slabs = []
    for low, high in pairwise(sorted({a, b, a + width, b + width})):
        upper = [0, 0, 1] if high <= b else [b * b, 0, 0]
        lower = [a * a, 0, 0] if high <= a + width else [width**2, -2 * width, 1]
        slabs.append(Slab(low, high, [(u - v) / (2 * width * (b - a)) for u, v in zip(upper, lower, strict=True)]))
    table = {"price": f"uniform({a}, {b})", "cost": f"({share})*p", "demand": f"uniform(p, p + {width})"}
    return Model((table,), lambda: exact.solve(Mass(slabs), share * (a + b) / 2), b, one_market=False)
