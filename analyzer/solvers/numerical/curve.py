"""h and its inverse from the numerical tables."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import cache

import numpy as np
from flint import arb, ctx
from mpmath import mpf

from analyzer.algebra.expr import INF, ZERO, Expr, num
from analyzer.enclosures.asymptotics.series import Divergent
from analyzer.enclosures.balls import ball
from analyzer.errors import CannotEnclose
from analyzer.floats import Floats, Function, OutOfReach
from analyzer.game.curves import Curve
from analyzer.game.reduced_form import ReducedForm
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
        return self._constant(self._demand.above, q)

    def level(self, q: Expr) -> Expr:
        return self._constant(self._demand.survival.value, q)

    def moment_below(self, q: Expr) -> Expr:
        return self._constant(self._demand.moment, q)

    def order_at(self, w: Expr) -> Expr:
        return _rational(float(self.best_response(w)))

    def mean(self) -> Expr:
        if (mean := FloatEstimator(self._stage).whole_revenue()) is None:
            raise Divergent("the mean of demand seems infinite")
        return _rational(float(mean))

    @staticmethod
    def _constant(function: Function, q: Expr) -> Expr:
        with np.errstate(all="ignore"):
            return _rational(float(function(np.array([_float(q)]))[0]))

    def h(self, q: Expr) -> arb:
        if _float(q) < 0:
            return arb(self._demand.total)
        return self._answer(q, self._demand.above, lambda refined, x: refined.h(x))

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
        q = min(float(demand.quantity(np.array([level * (1 - 1e-15)]))[0]), demand.high)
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
        x = _float(q)
        if self._refined and ctx.prec > _FLOAT_BITS and 0 < x < self._demand.reach:
            with suppress(OutOfReach):
                return to_ball(fine(self._refined, self._refined.constant(q)))
        with np.errstate(all="ignore"):
            return arb(float(coarse(np.array([min(x, 1e300)]))[0]))


class MissingCurve:
    """Stands in when not even a table of h could be made."""

    rigorous = False
    notes = ()
    cost = price = ZERO

    def __init__(self, reason: str) -> None:
        self._reason = reason

    def h(self, q: Expr) -> arb:
        raise CannotEnclose(f"h cannot be evaluated: {self._reason}")

    weight = revenue = h

    def height(self, q: Expr) -> Expr:
        raise CannotEnclose(f"h cannot be evaluated: {self._reason}")

    level = moment_below = height

    def order_at(self, w: Expr) -> Expr:
        return self.height(w)

    def mean(self) -> Expr:
        return self.height(ZERO)

    def best_response(self, w: Expr) -> arb:
        return self.h(w)

    def breakpoints(self) -> tuple[float, ...]:
        return 0.0, math.inf

    def steps(self) -> None:
        return None

    def segments(self) -> None:
        return None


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
    return INF if math.isinf(value) else num(Fraction(repr(value)))


def _float(constant: Expr) -> float:
    return float(ball(constant).mid())
