"""Quantities, prices and revenues with error estimates: from the floating-point tables, or refined by mpmath."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial

import numpy as np
from mpmath import mpf

from analyzer.algebra.expr import INF, MINUS_INF, ZERO, Expr, X, num
from analyzer.errors import InputError
from analyzer.floats import EPSILON, Function, OutOfReach, value_at
from analyzer.floats.features import features
from analyzer.game.contract import infinite_penalty
from analyzer.game.objective import Objective, Survival
from analyzer.laws.parts import Atom, DensityPart, integral, smaller
from analyzer.results.analysis import Kind
from analyzer.solvers.numerical.estimate import Approximation
from analyzer.solvers.numerical.evaluator import Clock
from analyzer.solvers.numerical.quadrature import Quadrature
from analyzer.solvers.numerical.reduction import TabulatedForm
from analyzer.solvers.numerical.scan import TurningPoint
from analyzer.solvers.numerical.stage import TabulatedGame
from analyzer.solvers.numerical.terms import mean_of


class FloatEstimator:
    """In floating point, for the curve of `stage`. `retailer` does the same for R, where that differs."""

    def __init__(self, stage: TabulatedGame, retailer: FloatEstimator | None = None) -> None:
        self._stage, self._demand, self.retailer = stage, stage.demand, retailer
        self.cost, self.price = stage.estimate(stage.expected_cost), stage.estimate(stage.expected_price)
        self._objective = stage.demand.objective(float(self.cost), retailer._demand if retailer else None)

    def place(self, turn: TurningPoint) -> Approximation:
        q, demand = turn.q, self._demand
        if turn.kind is not Kind.STATIONARY:
            return Approximation(q, q * (demand.relative_error + (8 * EPSILON if q in demand.sites else 2e-13)))
        priced = (self.retailer or self)._demand
        noise = value_at(demand.error, q) + q * value_at(priced.density_error, q) + self.cost.error
        return Approximation(q, self._resolution(self._objective.slope, q, noise))

    def integrated_quantity(self) -> Approximation:
        """g(E[C]), for a positive cost or a bounded demand."""
        demand, cost = self._demand, float(self.cost)
        q = value_at(demand.quantity, cost) if cost else demand.high
        if not cost or q in demand.sites:
            return Approximation(q, 8 * EPSILON * q)
        noise = value_at(demand.error, q) + self.cost.error
        return Approximation(q, self._resolution(self._objective.chain_slope, q, noise))

    def h_from_left(self, q: Approximation) -> Approximation:
        error = value_at(self._demand.error, float(q)) + self._drift(q)
        return Approximation(value_at(self._objective.chain.value, float(q)), error)

    def h_from_right(self, q: Approximation) -> Approximation:
        return Approximation(value_at(self._demand.above, float(q)), self.h_from_left(q).error)

    def moment(self, q: Approximation) -> Approximation:
        """E[P D; D < q]."""
        errors = self._demand.error(np.linspace(0, float(q), 9)[1:]).max() + self.h_from_left(q).error
        error = float(q) * (errors + 4 * EPSILON * float(self.price))
        return Approximation(value_at(self._demand.moment, float(q)), error)

    @property
    def survival(self) -> Survival[Approximation]:
        return Survival(self.h_from_left, moment=self.moment)

    def whole_revenue(self) -> Approximation | None:
        """E[PD]; None if it seems infinite."""
        terms = self._stage.terms
        if not any(term.mixings for term in terms) and (mean := mean_of(terms)) is not None:
            try:
                return self.estimate(mean)
            except InputError:
                return None
        ladder = self._demand.reach * 2.0 ** np.arange(-60, 0.1, 0.5)
        known = ladder[self._demand.above(ladder) > 10 * self._demand.error(ladder)][-1]
        area, rest = value_at(self._demand.area, self._demand.reach), known * value_at(self._demand.above, known)
        return Approximation(area, 4 * rest) if rest < 1e-3 * area else None

    def estimate(self, mean: Expr) -> Approximation:
        return self._stage.estimate(mean)

    def _drift(self, q: Approximation) -> float:
        """How far h moves within the error of `q`."""
        left = value_at(self._demand.density, float(q) * (1 - 1e-12))
        return left * q.error if math.isfinite(left) else 0.0

    @staticmethod
    def _resolution(function: Function, q: float, noise: float) -> float:
        """How far from `q` the function has moved by more than `noise` on both sides, and stays so for a while."""
        steps = q * EPSILON * 2.0 ** np.arange(2, 52)
        centre = value_at(function, q)
        moved = np.minimum(*(np.abs(function(q + side * steps) - centre) for side in (-1, 1))) > noise
        lasting = np.flatnonzero(np.convolve(~moved, np.ones(6))[5:] == 0)
        return float(steps[lasting[0]] if len(lasting) else q)


class PreciseEstimator(FloatEstimator):
    """To about `digits` digits. Raises OutOfReach where the model is known in floats only, or time runs out."""

    def __init__(
        self, stage: TabulatedGame, digits: int, clock: Clock, retailer: PreciseEstimator | None = None
    ) -> None:
        super().__init__(stage, retailer)
        if any(term.mixings for term in stage.terms):
            raise OutOfReach("multiple integrals are too slow in mpmath")
        self._rough = FloatEstimator(stage, retailer)
        self._mp = mp = Quadrature(stage.evaluator, digits, clock)
        self._parts = [(mp.value(term.part.weight), term.part) for term in stage.terms]
        self._switches: list[Expr] = []
        for _, part in self._parts:
            if isinstance(part, Atom):
                self._switches.append(X - part.position)
            else:
                formula = part.density if isinstance(part, DensityPart) else part.survival
                ends = [X - end for end in (part.low, part.high) if end not in (INF, MINUS_INF)]
                self._switches += [*ends, *features(formula).switches]
        self._step = mp.ctx.mpf(10) ** -(digits + 2)
        self.cost, self.price = self.estimate(stage.expected_cost), self.estimate(stage.expected_price)
        self._survival: Survival[mpf] = Survival(self._level, self.weight)
        self._precise = Objective(self.cost.value, self._survival, retailer._survival if retailer else None)

    def estimate(self, mean: Expr) -> Approximation:
        self._stage.evaluator.number(mean)  # Raises InputError if it is infinite.
        return self._relative(self._mp.value(mean))

    def _relative(self, value: mpf) -> Approximation:
        return Approximation(value, abs(float(value)) * self._mp.relative_error)

    def constant(self, expr: Expr) -> mpf:
        return self._mp.value(expr)

    def h(self, q: mpf) -> mpf:
        total = self._mp.ctx.zero
        for weight, part in self._parts:
            if isinstance(part, Atom):
                total += weight * (self._mp.value(part.position) > q)
            elif isinstance(part, DensityPart):
                total += weight * (self._mp.value(part.integral) - self._mp.antiderivative(part.integral).upto(q))
            else:
                total += weight * self._mp.at(part.survival, q)
        return total

    def _level(self, q: mpf) -> mpf:
        return self.h(q * (1 - self._step))

    def weight(self, q: mpf) -> mpf:
        total = self._mp.ctx.zero
        for weight, part in self._parts:
            if isinstance(part, Atom) or not self._mp.value(part.low) <= q < self._mp.value(part.high):
                continue
            if part.density is not None:
                total += weight * self._mp.at(part.density, q)
            elif not isinstance(part, DensityPart) and not part.discrete:
                total -= weight * self._mp.ctx.diff(partial(self._mp.at, part.survival), q, direction=1)
        return total

    def revenue(self, q: mpf) -> mpf:
        """E[P min(q, D)]."""
        mp, total = self._mp, self._mp.ctx.zero
        cap = num(Fraction(4) ** math.ceil(math.log(float(q), 4) + 1e-9))
        for weight, part in self._parts:
            if isinstance(part, Atom):
                total += weight * max(0, min(q, mp.value(part.position)))
            elif not isinstance(part, DensityPart):
                total += weight * mp.antiderivative(integral(part.survival, ZERO, cap)).upto(q)
            else:
                total += weight * q * (mp.value(part.integral) - mp.antiderivative(part.integral).upto(q))
                if mp.value(part.low) < q:
                    moment = integral(X * part.density, part.low, smaller(part.high, cap))
                    total += weight * mp.antiderivative(moment).upto(q)
        return total

    def solve(self, function: Callable[[mpf], mpf], rough: Approximation) -> Approximation:
        """The zero of `function` that `rough` stands for."""
        start, spread = self._mp.ctx.mpf(rough.value), max(rough.error, 1e-13 * rough.value)
        q, step = self._mp.solve(function, start, start + spread)
        if abs(q - start) > 1e3 * spread:
            raise OutOfReach("refinement left the point that the scan found")
        slope = min(abs(float(function(q + side * spread))) for side in (-1, 1)) / spread
        noise = self._mp.relative_error * float(self.price)
        error = step + 4 * noise / slope if slope else spread
        # On a plateau the slope seen from afar says nothing about where the zero is.
        is_isolated = all(abs(function(q + side * 10 * error)) > noise for side in (-1, 1))
        return Approximation(q, error if is_isolated else max(error, spread))

    def place(self, turn: TurningPoint) -> Approximation:
        if turn.kind is not Kind.STATIONARY:
            return self._relative(self._mp.polish(turn.q, self._switches))
        return self.solve(self._precise.slope, self._rough.place(turn))

    def integrated_quantity(self) -> Approximation:
        rough = self._rough.integrated_quantity()
        if not self.cost.value or rough.value in self._demand.sites:
            return self._relative(self._mp.polish(rough.value, self._switches))
        return self.solve(self._precise.chain_slope, rough)

    def h_from_left(self, q: Approximation) -> Approximation:
        return Approximation(self._level(q.value), 2 * self._mp.relative_error * float(self.price) + self._drift(q))

    def h_from_right(self, q: Approximation) -> Approximation:
        return Approximation(self.h(q.value * (1 + self._step)), self.h_from_left(q).error)

    def moment(self, q: Approximation) -> Approximation:
        level = self.h_from_left(q)
        moment = self.revenue(q.value) - q.value * level.value
        error = float(q) * (3 * self._mp.relative_error * float(self.price) + level.error)
        return Approximation(moment, error)


class EstimatedGame:
    """The objective with error estimates. `estimator` makes one of either kind for a curve, given that of R."""

    def __init__(self, form: TabulatedForm, estimator: Callable[..., FloatEstimator]) -> None:
        self.form, self._estimator, contract = form, estimator, form.contract
        retailer = estimator(form.retailer) if contract.has_transfers else None
        self.chain = chain = estimator(form.chain, retailer=retailer)
        self.cost, self.price = map(chain.estimate, (form.stage.expected_cost, form.stage.expected_price))
        unsold = None if contract.unsold_value is ZERO else chain.estimate(contract.unsold_value)
        penalty = None
        if contract.shortage is not ZERO:
            if (mean := self.plain.whole_revenue()) is None:
                if any(term.mixings for term in form.plain.terms):
                    raise OutOfReach("the mean of demand, which a shortage penalty needs, was not found")
                raise infinite_penalty()
            penalty = chain.estimate(contract.shortage) * mean
        self.objective = Objective(chain.cost, chain.survival, retailer.survival if retailer else None, unsold, penalty)

    @cached_property
    def plain(self) -> FloatEstimator:
        return self._estimator(self.form.plain)
