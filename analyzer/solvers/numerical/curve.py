"""h and its inverse from the numerical tables."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import NoReturn

import numpy as np
from flint import arb, ctx
from mpmath import mpf

from analyzer.algebra.expr import ZERO, Expr
from analyzer.enclosures.asymptotics.series import Divergent
from analyzer.enclosures.balls import ball
from analyzer.errors import CannotEnclose
from analyzer.floats import Floats, Function, OutOfReach, value_at
from analyzer.game.curves import Curve
from analyzer.game.reduced_form import ReducedForm
from analyzer.laws.parts import decimal
from analyzer.solvers.numerical.estimate import Approximation
from analyzer.solvers.numerical.estimators import EstimatedGame, FloatEstimator, PreciseEstimator
from analyzer.solvers.numerical.quadrature import to_ball
from analyzer.solvers.numerical.reduction import TabulatedForm
from analyzer.solvers.numerical.stage import TabulatedGame

# Floats answer a caller who works to about their own precision; mpmath is a hundred times slower.
_FLOAT_BITS = 100


class NumericalCurve:
    """A Curve whose balls are bare midpoints, with at most the digits that the analysis reached."""

    rigorous = False

    def __init__(self, stage: TabulatedGame, refined: PreciseEstimator | None) -> None:
        self._stage, self._demand, self._refined = stage, stage.demand, refined
        self.notes = stage.notes
        self.cost, self.price = (
            _rational(stage.evaluator.number(mean)) for mean in (stage.expected_cost, stage.expected_price)
        )

    def height(self, q: Expr) -> Expr:
        return _rational(_tabled(self._demand.above, q))

    def level(self, q: Expr) -> Expr:
        return _rational(_tabled(self._demand.survival.value, q))

    def moment_below(self, q: Expr) -> Expr:
        return _rational(_tabled(self._demand.moment, q))

    def order_at(self, w: Expr) -> Expr:
        return _rational(float(self.best_response(w)))

    def mean(self) -> Expr:
        if (mean := FloatEstimator(self._stage).whole_revenue()) is None:
            raise Divergent("the mean of demand seems infinite")
        return _rational(float(mean))

    def h(self, q: Expr) -> arb:
        if _float(q) < 0:
            return arb(self._demand.total)
        return self._answer(q, self._demand.above, PreciseEstimator.h)

    def weight(self, q: Expr) -> arb:
        return self._answer(
            q, lambda x: self._demand.density(np.maximum(x * (1 + 1e-15), 1e-300)), PreciseEstimator.weight
        )

    def revenue(self, q: Expr) -> arb:
        return self._answer(q, self._demand.area, PreciseEstimator.revenue)

    def best_response(self, w: Expr) -> arb:
        demand, level = self._demand, _float(w)
        if level <= 0:
            return arb(demand.high)
        if abs(level - demand.positive) <= 1e-14 * level:
            return arb(demand.low)
        q = min(value_at(demand.quantity, level * (1 - 1e-15)), demand.high)
        if self._refined and ctx.prec > _FLOAT_BITS and 0 < q < demand.reach and q not in demand.sites:
            with suppress(OutOfReach):
                refined, price = self._refined, self._refined.constant(w)
                return to_ball(refined.solve(lambda x: refined.h(x) - price, Approximation(q, 1e-11 * q)).value)
        return arb(q)

    def breakpoints(self) -> tuple[float, ...]:
        cuts, top = self._demand.cuts, float(self._demand.high)
        return (0.0, *cuts[cuts < top * (1 - 1e-12)].tolist(), top)

    def steps(self) -> tuple[Floats, Floats] | None:
        demand = self._demand
        if demand.components:
            return None
        sites, levels = demand.sites, demand.above(demand.sites, inclusive=True)
        if demand.at_zero + demand.below_zero > 0:
            return np.append(0.0, sites), np.append(demand.total, levels)
        return sites, levels

    def segments(self) -> None:
        return None

    def _answer(self, q: Expr, coarse: Function, fine: Callable[[PreciseEstimator, mpf], mpf]) -> arb:
        if self._refined and ctx.prec > _FLOAT_BITS and 0 < _float(q) < self._demand.reach:
            with suppress(OutOfReach):
                return to_ball(fine(self._refined, self._refined.constant(q)))
        return arb(_tabled(coarse, q))


@dataclass(frozen=True)
class MissingCurve:
    """Stands in when not even a table of h could be made."""

    reason: str
    rigorous, notes, cost, price = False, (), ZERO, ZERO

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise CannotEnclose(f"h cannot be evaluated: {self.reason}")

    h = weight = revenue = best_response = height = level = moment_below = order_at = mean = _refuse

    def breakpoints(self) -> tuple[float, ...]:
        return 0.0, math.inf

    def steps(self) -> None:
        return None

    segments = steps


def numerical_form(form: TabulatedForm, estimates: EstimatedGame) -> ReducedForm[Curve]:
    """The reduced form, whose constants are floats written as rationals."""
    curves: dict[TabulatedGame, Curve] = {stage: NumericalCurve(stage, None) for stage in {form.stage, form.retailer}}
    precise = estimates.chain if isinstance(estimates.chain, PreciseEstimator) else None
    curves[form.chain] = NumericalCurve(form.chain, precise)
    penalty = estimates.objective.penalty
    return ReducedForm(
        curves[form.stage],
        curves[form.chain],
        curves[form.retailer],
        form.contract,
        None if form.is_proportional else cache(lambda: NumericalCurve(form.plain, None)),
        _rational(float(penalty)) if penalty else None,
    )


def _rational(value: float) -> Expr:
    if math.isnan(value):
        raise CannotEnclose("a value is lost in floating point")
    return decimal(value)


def _float(constant: Expr) -> float:
    return float(ball(constant).mid())


def _tabled(function: Function, q: Expr) -> float:
    with np.errstate(all="ignore"):
        return value_at(function, min(_float(q), 1e300))
