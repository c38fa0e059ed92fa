"""A model as the functions of `learners` take it."""

from __future__ import annotations

from dataclasses import dataclass, field
from decimal import Decimal
from math import inf, nextafter

from analyzer.claims.normalised import as_float, price_ends, response_on
from analyzer.results.analysis import Analysis
from analyzer.results.number import Number
from learners import PiecewisePolynomial


@dataclass(frozen=True)
class LearningProblem:
    """The supplier's problem, as floats in the model's own units.

    `best_response` is g on `price_range`, from E[C] to E[P] plus any shortage penalty; it takes a float or an array.
    `lipschitz` is `at_maximum` for those prices, rounded up, and inf if no finite bound is known.
    `best_profit` is u*.
    """

    best_response: PiecewisePolynomial = field(repr=False)
    expected_cost: float
    price_range: tuple[float, float]
    lipschitz: float
    best_profit: float


def learning_problem(analysis: Analysis) -> LearningProblem:
    """The analysis must have an equilibrium. Raises CannotEnclose if the best response cannot be tabulated."""
    solution, constants = analysis.solution, analysis.diagnosis.lipschitz
    low, high = map(as_float, price_ends(analysis))
    slope = constants.own_units.at_maximum.number if constants else None
    return LearningProblem(
        best_response=response_on(analysis, low, high),
        expected_cost=as_float(solution.expected_cost),
        price_range=(low, high),
        lipschitz=inf if slope is None else _rounded_up(slope),
        best_profit=as_float(solution.equilibria[0].supplier_profit),
    )


def _rounded_up(number: Number) -> float:
    upper = number.upper or number.value
    nearest = float(upper)
    return nextafter(nearest, inf) if nearest < inf and Decimal(nearest) < Decimal(upper) else nearest
