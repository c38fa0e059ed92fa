"""Models built from the continuous families, which the scanning oracle solves."""

from dataclasses import dataclass, replace
from fractions import Fraction

import mpmath
import numpy as np

from tests.soundness.models.model import Model, Terms, between, mixture_text, shares, terms
from tests.soundness.oracles import families, laws, scanning
from tests.soundness.oracles.truth import real

# name: (its text, with location m, scale s and shapes a, b; the range of each shape; the range of m/s).
FAMILIES = {
    "uniform": ("uniform({m}, {m} + {s})", (), (0, 3)),
    "normal": ("normal({m}, {s})", (), (0.5, 12)),
    "beta": ("beta({a}, {b}, shift={m}, stretch={s})", ((0.3, 6), (0.3, 6)), (0, 1)),
    "triangular": ("triangular({m}, {m} + ({a})*({s}), {m} + {s})", ((0, 1),), (0, 2)),
    "exponential": ("exponential(mean={s})", (), (0, 0)),
    "gamma": ("gamma(shape={a}, scale={s})", ((0.3, 12),), (0, 0)),
    "weibull": ("weibull({a}, {s})", ((0.4, 6),), (0, 0)),
    "lognormal": ("lognormal(median={s}, sigma={a})", ((0.1, 1.8),), (0, 0)),
    "pareto": ("pareto({a}, {s})", ((1.2, 5),), (0, 0)),
    "lomax": ("lomax({a}, {s})", ((0.7, 5),), (0, 0)),
    "loglogistic": ("loglogistic({a}, {s})", ((1.2, 7),), (0, 0)),
    "logistic": ("logistic({m}, {s})", (), (0.5, 12)),
    "laplace": ("laplace({m}, {s})", (), (0.5, 12)),
    "gumbel": ("gumbel({m}, {s})", (), (0.5, 12)),
    "rayleigh": ("rayleigh({s})", (), (0, 0)),
    "inverse_gaussian": ("inverse_gaussian(({a})*({s}), {s})", ((0.1, 3),), (0, 0)),
    "kumaraswamy": ("kumaraswamy({a}, {b}, stretch={s})", ((0.4, 5), (0.4, 5)), (0, 0)),
    "gompertz": ("gompertz({a}, scale={s})", ((0.1, 3),), (0, 0)),
    "burr": ("burr({a}, {b}, {s})", ((1.5, 5), (0.8, 3)), (0, 0)),
}


@dataclass(frozen=True)
class Demand:
    text: str
    law: laws.Law


def member(name, location, scale, shapes=()):
    text = FAMILIES[name][0].format(m=location, s=scale, **dict(zip("ab", shapes, strict=False)))
    return Demand(text, laws.affine(getattr(families, name)(*shapes), location, scale))


def random_member(rng, name, unit=1):
    _, ranges, offsets = FAMILIES[name]
    scale = between(rng, 1, 10, 2) * rng.choice([1, 1, 5]) * unit
    shapes = [
        between(rng, *ends, rng.choice([10, 10, 2] if ends[0] >= 0.3 and name != "burr" else [10])) for ends in ranges
    ]
    shapes = [max(shape, Fraction(str(ends[0]))) for shape, ends in zip(shapes, ranges, strict=True)]
    return member(name, between(rng, *offsets, 2) * scale, scale, shapes)


def _component(rng, unit):
    demand = random_member(rng, rng.choice(list(FAMILIES)), unit)
    if rng.random() < 0.75:
        return demand
    ends = np.quantile(demand.law.grid, [rng.uniform(0.1, 0.4), rng.uniform(0.6, 0.85)])
    low, high = (Fraction(f"{end:.3g}") for end in ends)
    if not max(low, 0) < high or demand.law.sf(float(low)) - demand.law.sf(float(high)) < 0.01:
        return demand
    return Demand(f"truncated({demand.text}, {low}, {high})", laws.truncated(demand.law, low, high))


def mixed(weights, parts):
    pairs = list(zip(weights, parts, strict=True))
    text = mixture_text([(weight, part.text) for weight, part in pairs])
    return Demand(text, laws.weighted([(weight, part.law) for weight, part in pairs]))


def model_of(deal, spellings, law, working_digits=45):
    return Model(
        tuple(map(deal.table, spellings)),
        lambda: scanning.solve(laws.weighted([(deal.price, law)]), deal.cost, working_digits),
        max(deal.price, deal.cost),
    )


def random_mixture(rng, unit=1, most=4):
    size = rng.randint(1, most)
    parts = [_component(rng, unit) for _ in range(size)]
    if rng.random() < 0.1:
        place = between(rng, 1, 40, 7) * unit
        parts.append(Demand(f"atom({place})", laws.atom(place)))
    return mixed(shares(rng, len(parts)), parts)


def mixture(rng, unit=1, price_unit=1):
    demand = random_mixture(rng, unit)
    return replace(model_of(terms(rng, price_unit), [demand.text], demand.law), digits=(rng.choice([15, 15, 30]),))


def needle(rng):
    """A spike that no even grid would see, heavy enough to matter, and sometimes far out in the tail."""
    body = random_member(rng, rng.choice(["exponential", "weibull", "uniform", "normal", "lognormal"]))
    place = Fraction(f"{np.median(body.law.grid) * rng.choice([0.3, 0.7, 1, 2, 1000]):.4g}")
    width = Fraction(f"{float(place):.0e}") / 10 ** rng.randint(3, 8)
    spike = member(rng.choice(["normal", "normal", "logistic", "laplace", "uniform"]), place, width)
    weight = rng.choice([between(rng, 0.05, 0.5), Fraction(1, 10 ** rng.randint(2, 6))])
    demand = mixed([1 - weight, weight], [body, spike])
    return model_of(terms(rng), [demand.text], demand.law)


def near_tie(rng):
    """Two humps, at a cost within 1e-5 to 1e-40 of the one at which their peaks are level."""
    places = [Fraction(10), between(rng, 25, 40, 1)]
    humps = [member(rng.choice(["normal", "logistic", "gumbel"]), m, m / rng.randint(25, 60)) for m in places]
    cost, decimals = between(rng, 0.2, 0.5), rng.randint(5, 40)
    far = Fraction(f"{float(cost + (1 - cost) * places[0] / places[1]):.2f}")
    demand = mixed([1 - far, far], humps)
    with mpmath.workdps(decimals + 20):
        scan = scanning.Scan(demand.law, cost)
        for _ in range(12):  # Newton's method: a peak's profit falls with the cost at the rate q.
            near, distant = (scan.peak(low, high) for low, high, falls in scan.crossings()[0] if falls)
            before = real(scan.cost)
            scan.cost = (distant * demand.law.survival(distant) - near * demand.law.survival(near)) / (distant - near)
            if abs(scan.cost - before) ** 2 < mpmath.mpf(10) ** -(decimals + 4):
                break
        cost = Fraction(int(scan.cost * 10**decimals) + rng.choice([-1, 2]), 10**decimals)
    return model_of(Terms(cost, Fraction(1)), [demand.text], demand.law, max(45, decimals + 20))


def scenarios(rng):
    rows, parts, cost, dearest = [], [], 0, 0
    for weight in shares(rng, rng.randint(2, 3)):
        deal, demand = terms(rng), random_mixture(rng, most=1)
        rows.append({"weight": str(weight), **deal.table(demand.text)})
        parts.append((weight * deal.price, demand.law))
        cost, dearest = cost + weight * deal.cost, max(dearest, deal.price, deal.cost)
    return Model(({"scenario": rows},), lambda: scanning.solve(laws.weighted(parts), cost), dearest, one_market=False)


def random_price(rng):
    """Demand moves smoothly with a random price, so a Gauss rule in the price turns h into a finite mixture."""
    low, size, shape = between(rng, 2, 6, 2), between(rng, 10, 60, 1), between(rng, 1, 3, 2)
    width, share = low * between(rng, 0.25, 0.75, 4), between(rng, 0.05, 0.8)
    price, height = rng.choice(
        [
            (f"uniform({low}, {low + width})", lambda t: 1),
            (f"beta(2, 2, shift={low}, stretch={width})", lambda t: 6 * t * (1 - t)),
        ]
    )
    demand, standard, placed = rng.choice(
        [
            (f"exponential(mean={size}/p)", families.exponential(), lambda p: (0, real(size) / p)),
            (f"weibull({shape}, {size}/p)", families.weibull(shape), lambda p: (0, real(size) / p)),
            (f"normal({size + 20} - 2p, {size}/3)", families.normal(), lambda p: (real(size + 20) - 2 * p, size / 3)),
            (f"logistic({size} + p, {size}/5)", families.logistic(), lambda p: (real(size) + p, size / 5)),
            (f"lomax({shape + 1}, {size}*p)", families.lomax(shape + 1), lambda p: (0, real(size) * p)),
        ]
    )
    mean_cost = share * (low + width / 2)
    cost = rng.choice([str(mean_cost), f"({share})*p", f"uniform(0, ({2 * share})*p)"])

    def oracle():
        with mpmath.workdps(40):
            prices = [(real(low) + real(width) * t, weight * height(t)) for t, weight in laws.gauss_nodes()]
            parts = [(weight * p, laws.affine(standard, *map(real, placed(p)))) for p, weight in prices]
        return scanning.solve(laws.weighted(parts), mean_cost, 30)

    return Model(({"price": price, "cost": cost, "demand": demand},), oracle, low + width, one_market=False)
