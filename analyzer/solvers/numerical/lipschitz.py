"""The density floor and the Lipschitz constants, as the extremes that a refined scan meets."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from analyzer.algebra.expr import C, P
from analyzer.diagnosis.lipschitz import CORRECTED_TERMS, PAPER_TERMS
from analyzer.floats import Floats, OutOfReach, value_at
from analyzer.floats.search import maximum
from analyzer.laws.traversal import depends_on
from analyzer.results.analysis import Lipschitz, LipschitzConstant, OwnUnits, Scaling
from analyzer.results.number import Number
from analyzer.solvers.numerical.estimate import Approximation, rough
from analyzer.solvers.numerical.measure import FloatMeasure
from analyzer.solvers.numerical.stage import TabulatedGame, demand_given_price
from analyzer.solvers.numerical.verdict import EstimatedPoint

_DIGITS = 10
_OBSERVED = "observed by a numerical scan, not proved"
_VANISHES = 1e-7
_MOST_PRICES = 24


@dataclass(frozen=True)
class LeastDensity:
    """The least density met, and where."""

    value: Approximation
    q: float


def least_density(measure: FloatMeasure, low: float, high: float, grid: Floats) -> LeastDensity:
    """On [low, high]. It is zero if the density all but vanishes there, or keeps falling towards an end."""
    start, end = max(low * (1 + 1e-12), grid[0]), high * (1 - 1e-12)
    if end <= start:
        return LeastDensity(Approximation(math.inf, 0.0), high)
    q, least = maximum(lambda x: -measure.density(x), np.union1d(grid[(grid > start) & (grid < end)], [start, end]))
    near, inner = measure.density(np.array([q, 1e3 * q if q == start and not low else q * (1 - 1e-9)]))
    typical = (value_at(measure.above, low) - value_at(measure.above, high)) / (high - low)
    if -least <= _VANISHES * typical or (near < 0.97 * inner and q in (start, end)):
        return LeastDensity(Approximation(0.0, 0.0), low if q == start else q)
    error = value_at(measure.density_error, q) + 1e-11 * -least + (q in (start, end)) * abs(near - inner)
    return LeastDensity(Approximation(-least, error), low if q == start else q)


def lipschitz(stage: TabulatedGame, winner: EstimatedPoint | None) -> Lipschitz:
    demand, grid = stage.demand, stage.demand.grid()
    cost, price = stage.estimate(stage.expected_cost), stage.estimate(stage.expected_price)
    top_price = max(max(branch.price.high, branch.cost.high) for branch in stage.branches)
    cube = max(top_price, demand.high) < math.inf
    price_unit, quantity_unit = (top_price, demand.high) if cube and max(top_price, demand.high) > 1 else (1.0, 1.0)
    floor, paper, corrected = _from_floor(stage, grid, price_unit, quantity_unit, cube)

    def constants(prices: tuple[float, float], unit: float) -> tuple[LipschitzConstant, LipschitzConstant]:
        sharp = _sharp(demand, grid, float(cost), prices, unit)
        if not winner:
            return sharp, LipschitzConstant(None, None, detail="no unique equilibrium was found")
        return sharp, _at_maximum(demand, grid, float(cost), prices, unit, winner)

    own = constants((float(cost), float(price)), 1.0)
    sharp, at_maximum = constants((0.0, price_unit), quantity_unit) if cube else own
    valid: bool | None = None
    if paper.finite is False or (paper.number and sharp.finite is False):
        valid = paper.finite is False
    elif paper.number and sharp.number and abs(float(paper.number) / float(sharp.number) - 1) > 1e-6:
        valid = float(paper.number) > float(sharp.number)
    scaling = Scaling(cube, rough(price_unit, 15), rough(quantity_unit, 15))
    floor, sharp, at_maximum = (
        replace(
            found, w=found.w and rough(float(found.w) / price_unit), q=found.q and rough(float(found.q) / quantity_unit)
        )
        for found in (floor, sharp, at_maximum)
    )
    return Lipschitz(scaling, floor, paper, corrected, sharp, at_maximum, valid, OwnUnits(*own))


def _stated(value: Approximation, w: Number | None = None, q: Number | None = None) -> LipschitzConstant:
    if not 0 < value.value < math.inf or not value.error < value.value / 500:
        return LipschitzConstant(None, None, detail="it is lost in the error of the numerical method")
    return LipschitzConstant(value.number(_DIGITS), w=w, q=q, detail=_OBSERVED)


def _from_floor(
    stage: TabulatedGame, grid: Floats, price_unit: float, quantity_unit: float, cube: bool
) -> tuple[LipschitzConstant, LipschitzConstant, LipschitzConstant]:
    """L, and the two constants that it gives."""
    try:
        least = _floor(stage, grid, quantity_unit if cube else stage.demand.high)
    except OutOfReach as error:
        unknown = LipschitzConstant(None, None, detail=str(error))
        return unknown, unknown, unknown
    where = rough(least.q) if least.q < math.inf else None
    if not least.value.value:
        infinite = LipschitzConstant(None, False, detail="the density floor is zero")
        return LipschitzConstant(rough(0), q=where, detail=_OBSERVED), infinite, infinite
    unit, floor = Approximation(price_unit, 0.0), least.value * Approximation(quantity_unit, 0.0)
    cost, price = stage.estimate(stage.expected_cost) / unit, stage.estimate(stage.expected_price) / unit
    kappa = Approximation(1.0, 0.0) / (price * floor)
    formulas = cast("list[list[Callable[..., Approximation]]]", [PAPER_TERMS, CORRECTED_TERMS])
    paper, corrected = (max((term(kappa, cost, price) for term in terms), key=float) for terms in formulas)
    return _stated(floor, q=where), _stated(paper), _stated(corrected)


def _floor(stage: TabulatedGame, grid: Floats, top: float) -> LeastDensity:
    """The infimum of f(d | p) for d up to `top`."""
    if top == math.inf or not stage.demand.components:
        return LeastDensity(Approximation(0.0, 0.0), math.inf)
    overall = least_density(stage.demand, 0.0, top, grid)
    first = stage.branches[0].scenario
    moves = depends_on(first.demand, P) or (depends_on(first.demand, C) and depends_on(first.cost, P))
    if not overall.value.value or not (moves or len(stage.branches) > 1):
        return LeastDensity(overall.value / stage.estimate(stage.expected_price), overall.q)
    found = [
        (least_density(measure, 0.0, top, measure.grid()), is_exact)
        for price, is_exact in _prices(stage)
        if (measure := demand_given_price(stage, price))
    ]
    if not found:
        raise OutOfReach("no price could be sampled")
    least, is_exact = min(found, key=lambda pair: float(pair[0].value))
    if float(least.value) < _VANISHES / top:
        return LeastDensity(Approximation(0.0, 0.0), least.q)
    # Between two sampled prices the floor may dip further, by no more than it differs from its nearest rival.
    rival = sorted(float(other.value) for other, _ in found)[min(2, len(found) - 1)]
    uncertainty = 1e-8 * float(least.value) if is_exact else rival - float(least.value)
    return LeastDensity(Approximation(least.value.value, least.value.error + uncertainty), least.q)


def _prices(stage: TabulatedGame) -> list[tuple[float, bool]]:
    """Prices to try, each with whether it is an atom or an end, where a least value cannot lie just beside it."""
    prices: list[tuple[float, bool]] = []
    for branch in stage.branches:
        sites, bulk = branch.price.sites, branch.averager.bulks[P]
        chosen = np.unique(np.linspace(0, len(sites) - 1, min(len(sites), _MOST_PRICES)).astype(int))
        prices += [(float(sites[i]), len(chosen) == len(sites) or i in (0, len(sites) - 1)) for i in chosen]
        if branch.price.components:
            shares = np.linspace(0, 1, 13).clip(1e-10, 1 - 1e-10)
            prices += [(bulk.low + share * (bulk.high - bulk.low), i in (0, 12)) for i, share in enumerate(shares)]
    return list(dict.fromkeys(prices))


def _orders(demand: FloatMeasure, prices: tuple[float, float]) -> tuple[float, float]:
    """The least and the largest order over a range of prices."""
    least, most = demand.quantity(np.array([prices[1] * (1 - 1e-14), prices[0]]))
    least = demand.low if prices[1] >= demand.positive * (1 - 1e-12) and least else least
    return float(least), min(float(most), demand.high) if prices[0] else demand.high


def _sharp(
    demand: FloatMeasure, grid: Floats, cost: float, prices: tuple[float, float], unit: float
) -> LipschitzConstant:
    """The largest slope of the profit in w."""
    (low, high), slope = _orders(demand, prices), demand.objective(cost).slope_in_price
    if high == math.inf:
        return LipschitzConstant(
            None, False, w=rough(0), detail="the order grows without bound as the price falls to zero"
        )
    least = least_density(demand, low, high, grid)
    if not least.value.value:
        w = Approximation(value_at(demand.above, least.q), value_at(demand.error, least.q)).number(6)
        return LipschitzConstant(None, False, w=w, q=rough(least.q), detail=f"the density vanishes here; {_OBSERVED}")

    ends = [max(low * (1 + 1e-12), grid[0]), high * (1 - 1e-12)]
    q, value = maximum(lambda q: np.abs(slope(q)), np.union1d(grid[(grid > ends[0]) & (grid < ends[1])], ends))
    atoms = demand.sites[(demand.sites >= low) & (demand.sites <= high)]
    if atoms.max(initial=0) > value:
        q = value = float(atoms.max())
    noise = value * value_at(demand.density_error, q) + value_at(demand.error, q)
    error = value * (1e-11 + 10 * demand.relative_error)
    error += np.nan_to_num(np.divide(noise, value_at(demand.density, q)), posinf=0)
    w = Approximation(value_at(demand.above, q), 1e-10 * demand.positive).number(6)
    return _stated(Approximation(value / unit, error / unit), w, rough(q if q > grid[0] else 0))


def _at_maximum(
    demand: FloatMeasure, grid: Floats, cost: float, prices: tuple[float, float], unit: float, winner: EstimatedPoint
) -> LipschitzConstant:
    best_q, best_w, best = float(winner.q), float(winner.w), float(winner.profit)
    dearer = value_at(demand.quantity, best_w * (1 + 1e-9))
    if best_w < prices[1] * (1 - 1e-9) and dearer < best_q * (1 - 1e-2):
        return LipschitzConstant(None, False, w=rough(best_w), detail=f"the order jumps at the best price; {_OBSERVED}")

    objective = demand.objective(cost)

    def ratio(q: Floats, w: Floats) -> Floats:
        allowed = (np.abs(w - best_w) > 1e-5 * best_w) & (w >= prices[0] * (1 - 1e-12)) & (w <= prices[1] * (1 + 1e-12))
        return np.where(allowed, (best - objective.profit_at(q, w)) / np.abs(w - best_w), 0.0)

    low, high = _orders(demand, prices)
    if high == math.inf:
        high = demand.reach
    # The limits at the ends of the range, and from either side of the best price.
    sides = np.array([best_w * (1 - 1.01e-5), best_w * (1 + 1.01e-5)])
    extra_q, extra_w = np.append([low, high], demand.quantity(sides)), np.append(prices[::-1], sides)
    if demand.positive < prices[1] * (1 - 1e-12):
        extra_q, extra_w = np.append(extra_q, 0.0), np.append(extra_w, demand.positive)
    q, value = maximum(lambda x: (x >= low) * ratio(x, objective.price(x)), grid[grid <= max(high, grid[2])])
    w, extras = value_at(demand.above, q), ratio(extra_q, extra_w)
    if extras.max() > value:
        w, value = float(extra_w[extras.argmax()]), float(extras.max())
    distance = abs(w - best_w) / best_w
    error = value * (1e-3 if distance < 1e-4 else 1e-10 + (1e-13 + 10 * demand.relative_error) / distance**2)
    error += (winner.profit.error + best_q * value_at(demand.error, best_q) + value * winner.w.error) / abs(w - best_w)
    return _stated(Approximation(value / unit, error / unit), rough(w))
