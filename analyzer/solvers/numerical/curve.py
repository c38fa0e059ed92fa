"""h and its inverse from the numerical tables."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from flint import arb, ctx
from mpmath import mpf

from analyzer.algebra.expr import Expr
from analyzer.enclosures.balls import ball
from analyzer.errors import CannotEnclose
from analyzer.floats import Floats, Function, OutOfReach
from analyzer.solvers.numerical.estimate import Estimate
from analyzer.solvers.numerical.estimators import PreciseEstimator
from analyzer.solvers.numerical.quadrature import to_ball
from analyzer.solvers.numerical.stage import TabulatedGame

# Floats answer a caller who works to about their own precision; mpmath is a hundred times slower.
_FLOAT_BITS = 100


class NumericalCurve:
    """A Curve whose balls are bare midpoints, with at most the digits that the analysis reached."""

    rigorous = False

    def __init__(self, stage: TabulatedGame, refined: PreciseEstimator | None) -> None:
        self._stage, self._demand, self._refined = stage, stage.demand, refined
        self.notes = stage.notes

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
                return to_ball(refined.solve(lambda x: refined.h(x) - price, Estimate(q, 1e-11 * q)).value)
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

    def __init__(self, reason: str) -> None:
        self._reason = reason

    def h(self, q: Expr) -> arb:
        raise CannotEnclose(f"h cannot be evaluated: {self._reason}")

    weight = revenue = h

    def best_response(self, w: Expr) -> arb:
        return self.h(w)

    def breakpoints(self) -> tuple[float, ...]:
        return 0.0, math.inf

    def steps(self) -> None:
        return None

    def segments(self) -> None:
        return None


def _float(constant: Expr) -> float:
    return float(ball(constant).mid())
