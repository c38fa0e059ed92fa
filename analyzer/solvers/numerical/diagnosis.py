"""The assumptions and the failure-rate conditions. What was only sampled is never said to hold."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from analyzer.algebra.expr import C
from analyzer.diagnosis.conditions import STATEMENTS
from analyzer.floats import Floats, value_at
from analyzer.laws.kinds import Constant, Empirical
from analyzer.laws.traversal import depends_on
from analyzer.results.analysis import Condition, Diagnosis, Lipschitz, Solution, Truth, Verdict
from analyzer.solvers.numerical.estimate import rough
from analyzer.solvers.numerical.lipschitz import least_density
from analyzer.solvers.numerical.measure import FloatMeasure
from analyzer.solvers.numerical.stage import TabulatedGame


class _Finding(NamedTuple):
    status: Truth
    detail: str
    q: float | None = None


_holds, _fails = partial(_Finding, Truth.HOLDS), partial(_Finding, Truth.FAILS)


def _observed(what: str) -> _Finding:
    return _Finding(Truth.UNDECIDED, f"not proved: {what}")


def _diagnosis(findings: list[_Finding], constants: Lipschitz | None) -> Diagnosis:
    """From one finding for each of the STATEMENTS, in their order."""
    conditions = tuple(
        Condition(name, statement, status, detail, None if q is None else rough(q))
        for (name, statement), (status, detail, q) in zip(STATEMENTS.items(), findings, strict=True)
    )
    return Diagnosis(conditions[:-3], conditions[-3:], constants)


def undiagnosed(reason: str) -> Diagnosis:
    return _diagnosis([_Finding(Truth.UNDECIDED, f"not examined: {reason}")] * len(STATEMENTS), None)


def diagnose(stage: TabulatedGame, solution: Solution, constants: Lipschitz | None) -> Diagnosis:
    demand, grid, margin = stage.demand, stage.demand.grid(), _margin(stage)
    first = [_finite_means(demand), margin, _positive_density(demand, grid)]
    second = [_bounded(stage), margin, _independence(stage), _floor(demand, constants), _uniqueness(solution)]
    shape = [_failure_rate(demand, grid, power) for power in (0, 1)] + [_lemma(demand, grid)]
    return _diagnosis(first + second + shape, constants)


def _finite_means(demand: FloatMeasure) -> _Finding:
    if demand.high < math.inf or not demand.components:
        return _observed("the means of cost and price converge, and demand is bounded or discrete")
    ladder = demand.reach * 2.0 ** np.arange(-80, 0.0)
    known = ladder[demand.above(ladder) > 1e3 * demand.error(ladder)]
    if len(known) > 4:
        near, far = demand.above(known[[-4, -1]])
        if (power := math.log2(near / far) / 3) < 1.01:
            return _observed(f"the tail of demand falls like 1/x^{power:.2g}, so its mean seems infinite")
    return _observed("the means converge numerically")


def _margin(stage: TabulatedGame) -> _Finding:
    cost, price = stage.estimate(stage.expected_cost), stage.estimate(stage.expected_price)
    values = f"E[C] = {float(cost):.6g} and E[P] = {float(price):.6g}"
    if (margin := stage.expected_price - stage.expected_cost).op == "num":
        return _holds(values) if margin.value > 0 else _fails(values)
    return _fails(f"numerically, {values}") if cost.exceeds(price) else _observed(values)


def _atom(demand: FloatMeasure) -> float | None:
    return float(demand.sites[demand.masses.argmax()]) if len(demand.sites) else None


def _vanishing(demand: FloatMeasure, grid: Floats, low: float) -> float | None:
    """A place between `low` and the far tail where the density is seen to vanish between places where it does not."""
    end = value_at(demand.quantity, 1e-4 * demand.positive)
    least = least_density(demand, low, end, grid)
    if least.value.value:
        return None
    # A density can underflow between two needles, so only a zero at a breakpoint or an isolated one counts.
    beside = demand.density(least.q * np.array([0.99, 1.01]) + 1e-300).min()
    if least.q == 0 or beside > max(1e3 * value_at(demand.density, least.q), 1e-9 * demand.positive / end):
        return least.q
    cuts = demand.cuts[(demand.cuts >= low) & (demand.cuts < end)]
    drops = cuts[(demand.density(cuts * (1 + 1e-9)) == 0) & (demand.density(cuts * (1 - 1e-9)) > 0)]
    return float(drops[0]) if len(drops) else None


def _positive_density(demand: FloatMeasure, grid: Floats) -> _Finding:
    atom = _atom(demand)
    if atom is not None or demand.at_zero + demand.below_zero > 1e-12 * demand.total:
        return _fails(f"demand has an atom at {atom or 0:.6g}", atom or 0)
    if demand.low > 0 or demand.high < math.inf:
        side, end = ("below", demand.low) if demand.low > 0 else ("above", demand.high)
        return _fails(f"there is no demand {side} {end:.6g}", end)
    if (zero := _vanishing(demand, grid, 0.0)) is not None:
        return _fails(f"the density vanishes, numerically, at {zero:.6g}", zero)
    return _observed("no zero of the density was found")


def _bounded(stage: TabulatedGame) -> _Finding:
    tops = {
        "demand": stage.demand.high,
        "the price": max(branch.price.high for branch in stage.branches),
        "the cost": max(branch.cost.high for branch in stage.branches),
    }
    for what, top in tops.items():
        if top == math.inf:
            return _fails(f"{what} has an unbounded support")
    if any(term.mixings for term in stage.terms):
        return _observed("every sampled support is bounded")
    return _holds("every support is bounded")


def _independence(stage: TabulatedGame) -> _Finding:
    scenarios = [branch.scenario for branch in stage.branches]
    if any(s.paired and isinstance(s.cost, Empirical) for s in scenarios):
        return _observed("cost and demand come from the same rows of data")
    if any(depends_on(s.demand, C) and not isinstance(s.cost, Constant) for s in scenarios):
        return _observed("the law of demand uses a random cost c, so it seems to fail")
    same_cost = len({s.cost for s in scenarios}) == 1
    same_demand = len({s.demand for s in scenarios}) == 1 and not depends_on(scenarios[0].demand, C)
    prices = {s.price.value for s in scenarios if isinstance(s.price, Constant) and s.price.value.op == "num"}
    if same_cost or same_demand or len(prices) == len(scenarios):
        return _holds("given the price, the model draws cost and demand separately")
    return _observed("scenarios that may share a price differ in both cost and demand")


def _floor(demand: FloatMeasure, constants: Lipschitz | None) -> _Finding:
    if (atom := _atom(demand)) is not None:
        return _fails(f"demand has an atom at {atom:.6g}", atom)
    floor = constants and constants.density_floor
    if not floor or not floor.number:
        return _observed("the floor was not computed")
    if float(floor.number):
        return _observed(f"the least density found is {floor.number}")
    if not constants or not floor.q:
        return _fails("the density comes arbitrarily near zero in the tail")
    q = float(floor.q) * float(constants.scaling.quantity_unit)
    return _fails(f"numerically, the density falls to zero at {q:.6g}", q)


def _uniqueness(solution: Solution) -> _Finding:
    if solution.theorem_one_agrees is False:
        detail = "numerically, the equilibrium is unique but lies outside A"
        return _fails(detail, float(solution.equilibria[0].q))
    if solution.verdict is Verdict.UNIQUE:
        return _observed("a numerical scan finds one equilibrium")
    return _observed(f"the numerical verdict is {solution.verdict}")


def _failure_rate(demand: FloatMeasure, grid: Floats, power: int) -> _Finding:
    """Whether q^`power` times the failure rate never falls."""
    if (atom := _atom(demand)) is not None:
        return _fails(f"demand has an atom at {atom:.6g}, so it has no failure rate there", atom)
    h = demand.above(grid)
    q, h = grid[h > 1e6 * demand.error(grid)], h[h > 1e6 * demand.error(grid)]
    scale = q**power / h
    rate = scale * demand.density(q)
    noise = 1e-5 * rate + 10 * scale * demand.density_error(q)
    fall = np.nan_to_num(np.maximum.accumulate(np.nan_to_num(rate - noise)) - (rate + noise), nan=-1)
    if len(q) and fall.max() > 0:
        last = int(np.argmax(fall > 0.5 * fall.max()))
        first = int(np.argmax(np.nan_to_num(rate - noise)[: last + 1]))
        before, after = (f"{rate[i]:.4g} at q = {q[i]:.6g}" for i in (first, last))
        return _fails(f"numerically, it falls from {before} to {after}", q[last])
    return _observed(f"it does not fall at any of {len(q)} sampled quantities")


def _lemma(demand: FloatMeasure, grid: Floats) -> _Finding:
    cuts = demand.cuts
    cuts = cuts[(cuts > demand.low * (1 + 1e-9)) & (cuts < min(demand.high, demand.reach) * (1 - 1e-9))]
    if (atom := _atom(demand)) is not None:
        return _fails(f"h jumps at {atom:.6g}", atom)
    left, right, before, after = (demand.density(cuts * (1 + side)) for side in (-1e-10, 1e-10, -1e-8, 1e-8))
    noise = 10 * (demand.density_error(cuts * (1 - 1e-10)) + demand.density_error(cuts * (1 + 1e-10)))
    kinks = cuts[np.abs(left - right) > 0.5 * np.abs(before - after) + 1e-4 * (left + right) + noise]
    if len(kinks):
        return _fails(f"the density jumps at {kinks[0]:.6g}, so h has a kink", kinks[0])
    start = value_at(demand.quantity, (1 - 1e-4) * demand.positive)
    if (zero := _vanishing(demand, grid, start)) is not None:
        return _fails(f"h' vanishes, numerically, at {zero:.6g}", zero)
    return _observed("no jump or zero of the density was found")
