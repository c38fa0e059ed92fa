"""Random terms of trade on mixtures, gaps, atoms, counts, scenarios and random prices. A few make no sense."""

from dataclasses import asdict, replace
from fractions import Fraction
from math import factorial

import mpmath

from tests.soundness.models import smooth
from tests.soundness.models.model import Model, between, shares, terms
from tests.soundness.models.smooth import Demand
from tests.soundness.oracles import contracts, families, laws
from tests.soundness.oracles.contracts import Contract
from tests.soundness.oracles.truth import real


def _contract(rng, cost, cheapest):
    """Terms under which no sale at the `cheapest` price is worth less than an unsold unit, but for one in ten."""

    def sometimes(value):
        return value if rng.random() < 0.5 else Fraction(0)

    salvage = sometimes(min(cost, cheapest) * between(rng, -0.5, 0.95) if cost else -cheapest * between(rng, 0, 0.3))
    shortage, share = (
        sometimes(cheapest * between(rng, 0.05, rng.choice([0.5, 4]))),
        sometimes(between(rng, 0.05, 0.95)),
    )
    room = (1 - share) * (cheapest - salvage) + shortage
    if rng.random() < 0.1:
        return Contract(salvage, shortage, room * between(rng, 1.05, 1.6), share)
    contract = Contract(salvage, shortage, sometimes(room * between(rng, 0.05, 0.95)), share)
    return contract if contract != Contract() else replace(contract, buyback=room / 2)


def _model(rng, table, cost, cheapest, measures, digits=45, cheapest_owns_the_tail=False):
    contract = _contract(rng, cost, cheapest)
    written = {name: str(value) for name, value in asdict(contract).items()}
    table |= {name: written.pop(name) for name in ("salvage", "shortage")} | {"contract": written}
    room = (1 - contract.revenue_share) * (cheapest - contract.salvage) + contract.shortage

    def truth():
        if cheapest_owns_the_tail and contract.buyback > room:  # The rise may lie where a scan in floats sees nothing.
            return None
        return contracts.solve(*measures(), cost, contract, digits)

    return Model((table,), truth, digits=(rng.choice([15, 25]),))


def _blocks(rng):
    parts = []
    for _ in range(rng.randint(1, 4)):
        low = between(rng, 0, 20, 1)
        parts.append(rng.choice([smooth.member("uniform", low, between(rng, 1, 8, 1)), _atom(low + 1)]))
    return smooth.mixed(shares(rng, len(parts)), parts)


def _atom(place):
    return Demand(f"atom({place})", laws.atom(place))


def _table(rng):
    places = sorted(rng.sample(range(40), rng.randint(2, 12)))
    weights = shares(rng, len(places))
    law = laws.weighted([(weight, laws.atom(Fraction(place))) for weight, place in zip(weights, places, strict=True)])
    return Demand({"values": places, "probabilities": list(map(str, weights))}, law)


def _poisson(rng):
    mean = between(rng, 0.5, 9, 2)
    masses = [mean**k / factorial(k) for k in range(80)]
    total = sum(masses)
    return Demand(
        f"poisson({mean})", laws.weighted([(m / total, laws.atom(Fraction(k))) for k, m in enumerate(masses)])
    )


def _scenarios(rng, count, demands):
    rows, paid, plain, cost, prices = [], [], [], 0, []
    for weight in shares(rng, count):
        deal, demand = terms(rng), rng.choice(demands)(rng)
        rows.append({"weight": str(weight), **deal.table(demand.text)})
        paid.append((weight * deal.price, demand.law))
        plain.append((weight, demand.law))
        cost, prices = cost + weight * deal.cost, [*prices, deal.price]
    return _model(rng, {"scenario": rows}, cost, min(prices), lambda: (laws.weighted(paid), laws.weighted(plain)))


def _random_price(rng):
    low, size, share = between(rng, 2, 6, 2), between(rng, 10, 60, 1), between(rng, 0.05, 0.8)
    demand, standard, placed = rng.choice(
        [
            (f"exponential(mean={size}/p)", families.exponential(), lambda p: (0, real(size) / p)),
            (f"normal({size + 20} - 2p, {size}/3)", families.normal(), lambda p: (real(size + 20) - 2 * p, size / 3)),
        ]
    )

    def measures():
        with mpmath.workdps(40):
            prices = [(real(low) + t, weight) for t, weight in laws.gauss_nodes()]
            parts = [(weight, p, laws.affine(standard, *map(real, placed(p)))) for p, weight in prices]
            return laws.weighted([(w * p, law) for w, p, law in parts]), laws.weighted(
                [(w, law) for w, _, law in parts]
            )

    table = {"price": f"uniform({low}, {low + 1})", "cost": str(share * low), "demand": demand}
    return replace(_model(rng, table, share * low, low, measures, 30, cheapest_owns_the_tail=True), digits=(15,))


def with_terms(rng):
    def mixture(rng):
        return smooth.random_mixture(rng, most=2)

    luck = rng.random()
    if luck < 0.03:
        return _random_price(rng)
    demands = rng.choice([[mixture], [mixture], [_blocks], [_table, _poisson], [mixture, _blocks, _table]])
    model = _scenarios(rng, rng.choice([1, 1, 2, 3]), demands)
    return replace(model, forced=luck > 0.9)
