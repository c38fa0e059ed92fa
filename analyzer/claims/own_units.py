"""The game that the guarantees are about: the model in its own units, on the prices from E[C] to E[P] + b.

Each constant of a guarantee is a Decimal that is at least the true value, if the analysis is rigorous.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from functools import cached_property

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
)
from analyzer.claims.results import ConstantName, Status, Units
from analyzer.enclosures.budget import precision, time_limit
from analyzer.errors import CannotEnclose
from analyzer.results.analysis import LipschitzConstant, OwnUnits, Verdict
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
    """All but `obstacle` and `unplayable` need a benchmark; `arena` and `response` also need a playable model."""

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
    def arena(self) -> FloatGame:
        normalised, best = self._normalised, self._normalised.benchmark
        assert best is not None
        low, high = map(as_float, price_ends(self._normalised.analysis))
        words = f"The model keeps its units, and prices range over [{low:.6g}, {high:.6g}]."
        most = normalised.arena.units.quantity_range[1] * normalised.arena.units.quantity_unit
        sizes = map(as_float, (self._solution.expected_cost, best.w, best.q, best.supplier_profit))
        cost, w, q, profit = sizes
        units = Units(False, 1.0, 1.0, (low, high), (0.0, most), words)
        return replace(normalised.arena, units=units, cost=cost, w=w, q=q, supplier_profit=profit)

    @cached_property
    def response(self) -> PiecewisePolynomial:
        if not self._normalised.arena.units.unit_cube:
            return self._normalised.response
        return self._normalised.tables.best_response(*self.arena.units.price_range, 1.0, 1.0)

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
        estimate = 1.0 if self.unplayable else estimated_slope(self.arena, self.response).value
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
