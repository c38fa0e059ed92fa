"""Solve the game in floats on resampled rows."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from analyzer.algebra.expr import ZERO, Expr
from analyzer.data import Fit, FitKind
from analyzer.data.result import Whole
from analyzer.data.sample import CannotFit, Tail, step_tail, totals
from analyzer.floats import Floats
from analyzer.floats.evaluation import constant_value
from analyzer.floats.search import maximum
from analyzer.floats.tabulation import gauss_rule
from analyzer.game.case import Case
from analyzer.game.contract import Contract
from analyzer.game.objective import Objective, Survival
from analyzer.laws.kinds import Constant
from analyzer.results.analysis import Analysis

# Two optima are on different peaks if they are this far apart, and the profit dips this much between them.
PEAK_GAP, PEAK_DIP = 0.1, 0.01
_STRIDES = (64, 16, 4)
_NODES, _WEIGHTS = gauss_rule(4)


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The equilibrium of each resample that has one. `peak` numbers the peaks of the fitted profit by rising q."""

    w: Floats
    q: Floats
    profit: Floats
    peak: Whole
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Part:
    """The scenarios that share one fitted demand: their total `weight`, and the sum of weight * E[P] over them."""

    fit: Fit
    weight: float
    revenue: float
    price_fit: Fit | None


@dataclass(frozen=True, eq=False)
class _Market:
    """h(q) is the sum of factor * tail(q) over `terms`, and P(D >= q) that over `plain`, which terms of trade need."""

    terms: list[tuple[float, Tail]]
    cost: float
    contract: Contract
    plain: list[tuple[float, Tail]]

    @cached_property
    def objective(self) -> Objective[Floats]:
        def convert(term: Expr) -> Floats:
            return np.array(constant_value(term))

        return Objective.under(self.contract, convert, np.array(self.cost), _sum(self.terms), _sum(self.plain))

    def makes_sense(self, grid: Floats) -> bool:
        """Whether the terms of trade would be accepted for these rows."""
        prices = self.objective.price(grid)
        rises = (np.diff(prices) > 1e-9 * np.abs(prices).max()).any()
        return not rises and (float(self.objective.cost) > 0 or self.contract.salvage is ZERO)

    def best_quantity(self) -> float | None:
        tails = list({id(tail): tail for _, tail in (*self.terms, *self.plain)}.values())
        grid = tails[0].grid if len(tails) == 1 else np.unique(np.concatenate([tail.grid for tail in tails]))
        if self.contract and not self.makes_sense(grid[grid > 0]):
            return None
        is_discrete = all(tail.discrete for tail in tails)
        if is_discrete and not self.contract and len(grid) > _STRIDES[0] * 8:
            grid = self._contending(grid)
        if is_discrete:
            profits = self.objective.profit(grid)
            return float(grid[profits.argmax()]) if profits.max() > 0 else None
        q, profit = maximum(self.objective.profit, np.union1d(0.0, grid), rounds=4)
        return q if profit > 0 and q < grid[-1] else None

    def _contending(self, atoms: Floats) -> Floats:
        """The atoms less those runs that cannot hold the best one. A count's tail costs a microsecond an atom."""
        objective = self.objective
        for stride in _STRIDES:
            runs = np.pad(atoms, (0, -len(atoms) % stride), "edge").reshape(-1, stride)
            profits, bounds = objective.profit_bound(runs[:, 0], runs[:, [0, -1]].T)
            atoms = runs[np.maximum(bounds, profits) >= profits.max()].ravel()
        return atoms


def _sum(terms: list[tuple[float, Tail]]) -> Survival[Floats]:
    def value(q: Floats) -> Floats:
        return sum((factor * tail.at_least(q) for factor, tail in terms), np.zeros(len(q)))

    def area(low: Floats, high: Floats) -> Floats:
        """By Gauss's rule, which is exact between two atoms."""
        nodes = low[:, None] + (high - low)[:, None] * _NODES
        return value(nodes.ravel()).reshape(nodes.shape) @ _WEIGHTS * (high - low)

    @cache
    def table() -> tuple[Floats, Floats]:
        edges = np.unique(np.concatenate([[0.0], *(tail.grid for _, tail in terms)]))
        return edges, np.append(0.0, np.cumsum(area(edges[:-1], edges[1:])))

    def moment(q: Floats) -> Floats:
        edges, areas = table()
        cell = np.searchsorted(edges, q, "right") - 1
        return areas[cell] + area(edges[cell], q) - q * value(q)

    return Survival(value, moment=moment)


class _Resampler:
    def __init__(self, case: Case, parts: list[_Part], cost: float, contract: Contract) -> None:
        self.parts, self.cost, self.contract = parts, cost, contract
        self.cost_fits = [
            (fit, constant_value(bound.weight))
            for scenario, bound in zip(case.game.scenarios, case.game.bound().scenarios, strict=True)
            if (fit := _fit_of(case, scenario.cost))
        ]
        used = [fit for part in parts for fit in (part.fit, part.price_fit)] + [fit for fit, _ in self.cost_fits]
        self.fits = [fit for fit in case.fits if fit in used]
        self.whole = {fit: np.ones(fit.rows_used, np.int64) for fit in self.fits}
        self.masses = {fit: fit.sample.row_masses(self.whole[fit]) for fit in self.fits}

    def market(self, repeats: dict[Fit, Whole]) -> _Market:
        def shift(fit: Fit, column: Floats) -> float:
            return float(((fit.sample.row_masses(repeats[fit]) - self.masses[fit]) * column).sum())

        terms, cost = [], self.cost + sum(weight * shift(fit, fit.sample.values) for fit, weight in self.cost_fits)
        plain = []
        for part in self.parts:
            sample, rows, factor = part.fit.sample, repeats[part.fit], part.revenue
            if sample.cost is not None:
                cost += part.weight * shift(part.fit, sample.cost)
            if part.price_fit is not None:
                factor += part.weight * shift(part.price_fit, part.price_fit.sample.values)
            if sample.price is None:
                terms.append((factor, part.fit.estimator.refit(sample.counts(rows))))
            else:
                revenues = totals(sample.group, sample.row_masses(rows) * sample.price)
                terms.append((part.weight, step_tail(sample.distinct, revenues)))
            if self.contract:
                tail = terms[-1][1]
                if sample.price is not None:
                    tail = step_tail(sample.distinct, totals(sample.group, sample.row_masses(rows)))
                plain.append((part.weight, tail))
        return _Market(terms, cost, self.contract, plain)


def resample(case: Case, analysis: Analysis, resamples: int, seed: int) -> Outcomes | str:
    """The outcomes, or a sentence that says why this model cannot be resampled."""
    price, cost = analysis.solution.expected_price, analysis.solution.expected_cost
    if price is None or cost is None:
        return "the mean price or cost is not finite"
    parts = _parts(case, float(price))
    if isinstance(parts, str):
        return parts
    resampler = _Resampler(case, parts, float(cost), case.game.bound().contract)
    random, found = np.random.default_rng(seed), []
    for _ in range(resamples):
        repeats = {fit: _draw(random, fit.rows_used) for fit in resampler.fits}
        try:
            market = resampler.market(repeats)
        except CannotFit:
            continue
        if (best := market.best_quantity()) is not None:
            objective, order = market.objective, np.array([best])
            found.append((objective.price(order)[0], best, objective.profit(order)[0]))
    w, q, profit = np.array(found).reshape(-1, 3).T
    return Outcomes(w, q, profit, _peaks(q, resampler), tuple(dict.fromkeys(_notes(resampler))))


def _draw(random: np.random.Generator, size: int) -> Whole:
    return np.bincount(random.integers(size, size=size), minlength=size)


def _fit_of(case: Case, law: object) -> Fit | None:
    return next((fit for fit in case.fits if fit.demand is law), None)


def _parts(case: Case, expected_price: float) -> list[_Part] | str:
    """Constant prices and price columns have plain means; that of the other prices follows from E[P]."""
    rows = []
    for scenario, bound in zip(case.game.scenarios, case.game.bound().scenarios, strict=True):
        fit, weight, mean = _fit_of(case, scenario.demand), constant_value(bound.weight), None
        if fit is None:
            return "it needs the demand of every scenario to come from data"
        if isinstance(bound.price, Constant):
            mean = constant_value(bound.price.value)
        elif fit.sample.price is not None:
            mean = float(fit.sample.row_masses(np.ones(fit.rows_used, np.int64)) @ fit.sample.price)
        rows.append((fit, weight, mean, scenario.price))
    unknown = [(fit, weight, price) for fit, weight, mean, price in rows if mean is None]
    if len({id(price) for _, _, price in unknown}) > 1 and len({fit for fit, _, _ in unknown}) > 1:
        return "its scenarios differ in both their data and their random prices"
    rest = expected_price - math.fsum(weight * mean for _, weight, mean, _ in rows if mean is not None)
    pooled = rest / (math.fsum(weight for _, weight, _ in unknown) or 1)
    sums: dict[tuple[Fit, Fit | None], Floats] = {}
    for fit, weight, mean, price in rows:
        key = (fit, _fit_of(case, price))
        sums[key] = sums.get(key, 0) + weight * np.array([1, pooled if mean is None else mean])
    return [_Part(fit, weight, revenue, price_fit) for (fit, price_fit), (weight, revenue) in sums.items()]


def _peaks(q: Floats, resampler: _Resampler) -> Whole:
    borders = []
    gaps = [
        (a, b) for a, b in pairwise(np.unique(q).tolist()) if b - a > PEAK_GAP * b and not (b - a == 1 and a % 1 == 0)
    ]
    for low, high in gaps:
        profits = resampler.market(resampler.whole).objective.profit(np.linspace(low, high, 257))
        # A dip is a fall below the best on either side; a long slope between two optima is one peak.
        rims = np.minimum(np.maximum.accumulate(profits), np.maximum.accumulate(profits[::-1])[::-1])
        if (rims - profits).max() > PEAK_DIP * abs(profits.max()):
            borders.append(high)
    return np.searchsorted(borders, q, "right")


def _notes(resampler: _Resampler) -> list[str]:
    about = {
        FitKind.HISTOGRAM: "Each resample keeps the histogram's bins.",
        FitKind.KDE: "Each resample keeps the kernel's bandwidth.",
        FitKind.BEST: "Each resample chooses again among the leading families (up to 3, within 6 of the best AIC).",
        FitKind.EMPIRICAL: "Under an empirical fit q* moves in steps, so the interval's level is only approximate.",
    }
    return [about[part.fit.kind] for part in resampler.parts if part.fit.kind in about]
