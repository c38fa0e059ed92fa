"""The assumptions and the failure-rate conditions. What was only sampled is never said to hold."""

from __future__ import annotations

import math

import numpy as np

from analyzer.algebra.expr import C
from analyzer.diagnosis.conditions import STATEMENTS
from analyzer.floats import Floats
from analyzer.laws.kinds import Constant, Empirical
from analyzer.laws.traversal import depends_on
from analyzer.results.analysis import Condition, Diagnosis, Lipschitz, Solution, Truth, Verdict
from analyzer.solvers.numerical.estimate import rough
from analyzer.solvers.numerical.lipschitz import least_density
from analyzer.solvers.numerical.measure import FloatMeasure
from analyzer.solvers.numerical.stage import TabulatedGame


def _condition(name: str, status: Truth, detail: str, q: float | None = None) -> Condition:
    return Condition(name, STATEMENTS[name], status, detail, None if q is None else rough(q))


def _observed(name: str, what: str) -> Condition:
    return _condition(name, Truth.UNDECIDED, f"not proved: {what}")


def undiagnosed(reason: str) -> Diagnosis:
    conditions = [_condition(name, Truth.UNDECIDED, f"not examined: {reason}") for name in STATEMENTS]
    return Diagnosis(tuple(conditions[:-3]), tuple(conditions[-3:]), None)


def diagnose(stage: TabulatedGame, solution: Solution, constants: Lipschitz | None) -> Diagnosis:
    demand, grid = stage.demand, stage.demand.grid()
    assumptions = (
        _finite_means(demand),
        _margin(stage, "assumption-1.2"),
        _positive_density(demand, grid),
        _bounded(stage),
        _margin(stage, "assumption-2.1"),
        _independence(stage),
        _floor(demand, constants),
        _uniqueness(solution),
    )
    return Diagnosis(
        assumptions, (*(_rate(demand, grid, name) for name in ("ifr", "igfr")), _lemma(demand, grid)), constants
    )


def _finite_means(demand: FloatMeasure) -> Condition:
    name = "assumption-1.1"
    if demand.high < math.inf or not demand.components:
        return _observed(name, "the means of cost and price converge, and demand is bounded or discrete")
    ladder = demand.reach * 2.0 ** np.arange(-80, 0.0)
    known = ladder[demand.above(ladder) > 1e3 * demand.error(ladder)]
    if len(known) > 4:
        near, far = demand.above(known[[-4, -1]])
        if (power := math.log2(near / far) / 3) < 1.01:
            return _observed(name, f"the tail of demand falls like 1/x^{power:.2g}, so its mean seems infinite")
    return _observed(name, "the means converge numerically")


def _margin(stage: TabulatedGame, name: str) -> Condition:
    cost, price = stage.estimate(stage.expected_cost), stage.estimate(stage.expected_price)
    values, margin = (
        f"E[C] = {float(cost):.6g} and E[P] = {float(price):.6g}",
        stage.expected_price - stage.expected_cost,
    )
    if margin.op == "num":
        return _condition(name, Truth.HOLDS if margin.value > 0 else Truth.FAILS, f"{values}")
    return _condition(name, Truth.FAILS, f"numerically, {values}") if cost.exceeds(price) else _observed(name, values)


def _atom(demand: FloatMeasure) -> float | None:
    return float(demand.sites[demand.masses.argmax()]) if len(demand.sites) else None


def _vanishing(demand: FloatMeasure, grid: Floats, low: float) -> float | None:
    """A place between `low` and the far tail where the density is seen to vanish between places where it does not."""
    end = float(demand.quantity(np.array([1e-4 * demand.positive]))[0])
    least = least_density(demand, low, end, grid)
    if least.value.value:
        return None
    # A density can underflow between two needles, so only a zero at a breakpoint or an isolated one counts.
    sides = demand.density(least.q * np.array([0.99, 1.01]) + 1e-300)
    if least.q == 0 or (
        sides.min() > 1e3 * demand.density(np.array([least.q]))[0] and sides.min() > 1e-9 * demand.positive / end
    ):
        return least.q
    cuts = demand.cuts[(demand.cuts >= low) & (demand.cuts < end)]
    drops = cuts[(demand.density(cuts * (1 + 1e-9)) == 0) & (demand.density(cuts * (1 - 1e-9)) > 0)]
    return float(drops[0]) if len(drops) else None


def _positive_density(demand: FloatMeasure, grid: Floats) -> Condition:
    name, atom = "assumption-1.3", _atom(demand)
    if atom is not None or demand.at_zero + demand.below_zero > 1e-12 * demand.total:
        return _condition(name, Truth.FAILS, f"demand has an atom at {atom or 0:.6g}", atom or 0)
    if demand.low > 0 or demand.high < math.inf:
        side, end = ("below", demand.low) if demand.low > 0 else ("above", demand.high)
        return _condition(name, Truth.FAILS, f"there is no demand {side} {end:.6g}", end)
    if (zero := _vanishing(demand, grid, 0.0)) is not None:
        return _condition(name, Truth.FAILS, f"the density vanishes, numerically, at {zero:.6g}", zero)
    return _observed(name, "no zero of the density was found")


def _bounded(stage: TabulatedGame) -> Condition:
    tops = {
        "demand": stage.demand.high,
        "the price": max(branch.price.high for branch in stage.branches),
        "the cost": max(branch.cost.high for branch in stage.branches),
    }
    for what, top in tops.items():
        if top == math.inf:
            return _condition("assumption-2.0", Truth.FAILS, f"{what} has an unbounded support")
    if any(term.mixings for term in stage.terms):
        return _observed("assumption-2.0", "every sampled support is bounded")
    return _condition("assumption-2.0", Truth.HOLDS, "every support is bounded")


def _independence(stage: TabulatedGame) -> Condition:
    name, scenarios = "assumption-2.2", [branch.scenario for branch in stage.branches]
    if any(s.paired and isinstance(s.cost, Empirical) for s in scenarios):
        return _observed(name, "cost and demand come from the same rows of data")
    if any(depends_on(s.demand, C) and not isinstance(s.cost, Constant) for s in scenarios):
        return _observed(name, "the law of demand uses a random cost c, so it seems to fail")
    same_cost = len({s.cost for s in scenarios}) == 1
    same_demand = len({s.demand for s in scenarios}) == 1 and not depends_on(scenarios[0].demand, C)
    prices = {s.price.value for s in scenarios if isinstance(s.price, Constant) and s.price.value.op == "num"}
    if same_cost or same_demand or len(prices) == len(scenarios):
        return _condition(name, Truth.HOLDS, "given the price, the model draws cost and demand separately")
    return _observed(name, "scenarios that may share a price differ in both cost and demand")


def _floor(demand: FloatMeasure, constants: Lipschitz | None) -> Condition:
    if (atom := _atom(demand)) is not None:
        return _condition("assumption-2.3", Truth.FAILS, f"demand has an atom at {atom:.6g}", atom)
    name, floor = "assumption-2.3", constants and constants.density_floor
    if not floor or not floor.number:
        return _observed(name, "the floor was not computed")
    if float(floor.number):
        return _observed(name, f"the least density found is {floor.number}")
    if not constants or not floor.q:
        return _condition(name, Truth.FAILS, "the density comes arbitrarily near zero in the tail")
    q = float(floor.q) * float(constants.scaling.quantity_unit)
    return _condition(name, Truth.FAILS, f"numerically, the density falls to zero at {q:.6g}", q)


def _uniqueness(solution: Solution) -> Condition:
    if solution.theorem_one_agrees is False:
        detail = "numerically, the equilibrium is unique but lies outside A"
        return _condition("assumption-2.4", Truth.FAILS, detail, float(solution.equilibria[0].q))
    what = (
        "a numerical scan finds one equilibrium"
        if solution.verdict is Verdict.UNIQUE
        else f"the numerical verdict is {solution.verdict}"
    )
    return _observed("assumption-2.4", what)


def _rate(demand: FloatMeasure, grid: Floats, name: str) -> Condition:
    if (atom := _atom(demand)) is not None:
        return _condition(name, Truth.FAILS, f"demand has an atom at {atom:.6g}, so it has no failure rate there", atom)
    h = demand.above(grid)
    q, h = grid[h > 1e6 * demand.error(grid)], h[h > 1e6 * demand.error(grid)]
    scale = (q if name == "igfr" else 1) / h
    rate = scale * demand.density(q)
    noise = 1e-5 * rate + 10 * scale * demand.density_error(q)
    fall = np.nan_to_num(np.maximum.accumulate(np.nan_to_num(rate - noise)) - (rate + noise), nan=-1)
    if len(q) and fall.max() > 0:
        last = int(np.argmax(fall > 0.5 * fall.max()))
        first = int(np.argmax(np.nan_to_num(rate - noise)[: last + 1]))
        before, after = (f"{rate[i]:.4g} at q = {q[i]:.6g}" for i in (first, last))
        return _condition(name, Truth.FAILS, f"numerically, it falls from {before} to {after}", q[last])
    return _observed(name, f"it does not fall at any of {len(q)} sampled quantities")


def _lemma(demand: FloatMeasure, grid: Floats) -> Condition:
    name, cuts = "lemma-1", demand.cuts
    cuts = cuts[(cuts > demand.low * (1 + 1e-9)) & (cuts < min(demand.high, demand.reach) * (1 - 1e-9))]
    if (atom := _atom(demand)) is not None:
        return _condition(name, Truth.FAILS, f"h jumps at {atom:.6g}", atom)
    left, right, before, after = (demand.density(cuts * (1 + side)) for side in (-1e-10, 1e-10, -1e-8, 1e-8))
    noise = 10 * (demand.density_error(cuts * (1 - 1e-10)) + demand.density_error(cuts * (1 + 1e-10)))
    kinks = cuts[np.abs(left - right) > 0.5 * np.abs(before - after) + 1e-4 * (left + right) + noise]
    if len(kinks):
        return _condition(name, Truth.FAILS, f"the density jumps at {kinks[0]:.6g}, so h has a kink", kinks[0])
    start = float(demand.quantity(np.array([(1 - 1e-4) * demand.positive]))[0])
    if (zero := _vanishing(demand, grid, start)) is not None:
        return _condition(name, Truth.FAILS, f"h' vanishes, numerically, at {zero:.6g}", zero)
    return _observed(name, "no jump or zero of the density was found")
