"""The game that the guarantees are about: the model in its own units, on the prices from E[C] to E[P] + b.

Each constant of a guarantee is a Decimal that is at least the true value, if the analysis is rigorous.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from functools import cached_property
from math import inf, nextafter

from analyzer.algebra.expr import ZERO, num
from analyzer.claims.normalised import (
    FloatGame,
    NormalisedGame,
    Obstacle,
    as_float,
    clause,
    estimated_slope,
    price_ends,
    reaches,
    response_on,
)
from analyzer.claims.results import ConstantName, Status, Units
from analyzer.enclosures.budget import precision, time_limit
from analyzer.errors import CannotEnclose
from analyzer.results.analysis import Analysis, LipschitzConstant, OwnUnits, Verdict
from analyzer.results.number import Number, from_ball
from learners import PiecewisePolynomial

UPWARD = Context(30, ROUND_CEILING, MIN_EMIN, MAX_EMAX)
_BITS, _SECONDS = 128, 10.0
_JUST_BELOW = num(1 - Fraction(1, 10**12))


def upper(number: Number | None) -> Decimal:
    """The top of the enclosure; for a numerical result, its value."""
    assert number is not None
    return Decimal(number.upper or number.value)


def lower(number: Number | None) -> Decimal:
    assert number is not None
    return Decimal(number.lower or number.value)


@dataclass(frozen=True)
class ChosenSlope:
    """The M that Piyavskii–Shubert gets. Without an `obstacle` it is at least `at_maximum`."""

    name: str
    value: Decimal
    obstacle: Obstacle | None = None


class OwnUnitsGame:
    """All but `obstacle` and `unplayable` need a benchmark; `floats` and `response` also need a playable model."""

    def __init__(self, normalised: NormalisedGame) -> None:
        self._normalised, self._solution = normalised, normalised.solution
        self._constants = normalised.constants.own_units if normalised.constants else OwnUnits()

    @cached_property
    def obstacle(self) -> Obstacle | None:
        """What keeps every guarantee from applying. Any one of several equilibria will do."""
        verdict, reason = self._solution.verdict, clause(self._solution.reason)
        if self._normalised.analysis.reduced.contract.has_transfers:
            reason = "It assumes that the supplier earns the order times its margin, with no buyback or revenue share."
            return Obstacle(Status.NOT_APPLICABLE, reason)
        if verdict is Verdict.UNDECIDED:
            return Obstacle(Status.INCONCLUSIVE, f"It assumes an equilibrium, and that is not settled: {reason}.")
        if verdict is Verdict.NO_TRADE or not self._solution.equilibria:
            return Obstacle(Status.NOT_APPLICABLE, f"It assumes an equilibrium with trade: {reason}.")
        return None

    @property
    def unplayable(self) -> str | None:
        """Why no regret can be measured, if none can."""
        return self._normalised.unplayable or self._normalised.too_narrow

    @property
    def width(self) -> Decimal:
        """D, the length of the price range."""
        low, high = price_ends(self._normalised.analysis)
        return UPWARD.subtract(upper(high), lower(low))

    @cached_property
    def floats(self) -> FloatGame:
        low, high = map(as_float, price_ends(self._normalised.analysis))
        words = f"The model keeps its units, and prices range over [{low:.6g}, {high:.6g}]."
        units = self._normalised.floats.units
        most = units.quantity_range[1] * units.quantity_unit
        return self._normalised.in_units(Units(False, 1.0, 1.0, (low, high), (0.0, most), words))

    @cached_property
    def response(self) -> PiecewisePolynomial:
        if not self._normalised.floats.units.unit_cube:
            return self._normalised.response
        return response_on(self._normalised.analysis, *self.floats.units.price_range)

    @cached_property
    def largest_order(self) -> Decimal | Obstacle:
        """Q, the order at the lowest price."""
        curve = self._normalised.analysis.reduced.chain
        price = curve.cost
        # The price may tie with a level of h in a way that cannot be decided. A lower one gets at least the same order.
        for tried in (price, price * _JUST_BELOW):
            with suppress(CannotEnclose), precision(_BITS), time_limit(_SECONDS):
                order = curve.best_response(tried)
                if tried is ZERO and order.is_exact() and not order.is_finite():
                    reason = "It assumes a finite order at cost price, but the cost is zero and demand is unbounded."
                    return Obstacle(Status.NOT_APPLICABLE, reason)
                return upper(from_ball(order if curve.rigorous else order.mid(), 20))
        return Obstacle(Status.INCONCLUSIVE, "The order at cost price could not be enclosed.")

    @cached_property
    def slope(self) -> ChosenSlope:
        """The constant that was asked for, else `at_maximum`, else `sharp`, else an estimate with no guarantee."""
        wish = self._normalised.options.constant or ConstantName.AT_MAXIMUM
        if isinstance(wish, Fraction):
            return self._compared("given", from_ball(None, 20, num(wish)))
        if wish in (ConstantName.PAPER, ConstantName.CORRECTED) and (on_cube := self._normalised.slope(wish)):
            assert self._normalised.constants is not None
            value = str(UPWARD.multiply(upper(on_cube.number), upper(self._normalised.constants.scaling.quantity_unit)))
            return self._compared(str(wish), Number(value, value, value))
        for name in (wish, ConstantName.AT_MAXIMUM, ConstantName.SHARP):
            if self._is_known(constant := getattr(self._constants, name, None)):
                return ChosenSlope(str(name), upper(constant and constant.number))
        estimate = 1.0 if self.unplayable else estimated_slope(self.floats, self.response).value
        return ChosenSlope("estimated", Decimal(estimate), self._unknown_slope())

    def _is_known(self, constant: LipschitzConstant | None) -> bool:
        """Finite, and enclosed unless the whole analysis is numerical."""
        number = constant.number if constant else None
        return number is not None and (number.upper is not None or not self._normalised.proved)

    def _compared(self, name: str, slope: Number) -> ChosenSlope:
        needed, sharp = self._constants.at_maximum, self._constants.sharp
        if any(self._is_known(constant) and reaches(slope, constant) for constant in (needed, sharp)):
            return ChosenSlope(name, upper(slope))
        if not self._is_known(needed):
            return ChosenSlope(name, upper(slope), self._unknown_slope())
        status = Status.NOT_APPLICABLE if reaches(slope, needed) is False else Status.INCONCLUSIVE
        least = Context(6, ROUND_CEILING).plus(upper(needed.number)).normalize()
        given = float(Context(6, ROUND_FLOOR).plus(lower(slope)))  # So that one just too small does not look equal.
        reason = f"It assumes an M of at least {least:f} (at_maximum, in the model's own units), not {given:g}."
        return ChosenSlope(name, upper(slope), Obstacle(status, reason))

    def _unknown_slope(self) -> Obstacle:
        needed = self._constants.at_maximum
        status, fact = (
            (Status.NOT_APPLICABLE, "is infinite") if needed.finite is False else (Status.INCONCLUSIVE, "is not known")
        )
        why = f": {clause(needed.detail)}" if needed.detail else ""
        return Obstacle(status, f"It assumes a finite M, but at_maximum {fact}{why}.")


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
    nearest = float(upper(number))
    return nextafter(nearest, inf) if nearest < inf and Decimal(nearest) < upper(number) else nearest
