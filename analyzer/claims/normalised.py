"""The learners' game: a model in the learners' units, with its benchmark, its constants and the paper's assumptions."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from analyzer.algebra.expr import ZERO, Expr, num
from analyzer.claims.options import Options
from analyzer.claims.results import ConstantName, Status, Units
from analyzer.diagnosis.lipschitz import CORRECTED_TERMS, PAPER_TERMS
from analyzer.enclosures.balls import ball
from analyzer.enclosures.budget import precision, time_limit
from analyzer.enclosures.constants import compare, enclose
from analyzer.errors import CannotEnclose, InputError
from analyzer.floats import Floats
from analyzer.game.contract import Contract
from analyzer.game.objective import Objective, Survival
from analyzer.game.tables import ResponseTable, Tables, tabulate
from analyzer.results.analysis import Analysis, Candidate, Condition, Evidence, LipschitzConstant, Truth, Verdict
from analyzer.results.number import Number, from_ball
from analyzer.solvers.certified.engine import search_bits
from analyzer.solvers.certified.solution import number as enclosed
from learners import PiecewisePolynomial

_CHEAPEST = 0.05  # With no cost and unbounded demand, the retailer's grid ends at the order for this share of E[P].
_NARROWEST = 1e-9
_ASSUMPTION_2 = tuple(f"assumption-2.{item}" for item in range(4))


@dataclass(frozen=True)
class Obstacle:
    """Why a claim cannot be decided, and the status that follows."""

    status: Status
    reason: str


@dataclass(frozen=True)
class Slope:
    """A constant M for Piyavskii–Shubert. `number` encloses it, unless it is only estimated."""

    name: str
    value: float
    number: Number | None = None


@dataclass(frozen=True)
class FloatGame:
    """All that a run needs to know of the game, as floats in the learners' units. It pickles."""

    units: Units
    cost: float
    w: float
    q: float
    supplier_profit: float
    panels: ResponseTable
    salvage: float = 0.0
    penalty: float = 0.0

    def profit_at(self, q: Floats, w: Floats) -> Floats:
        """The supplier's."""
        return Objective(np.array(self.cost), Survival.of(None)).profit_at(q, w)

    def revenue(self, q: Floats) -> Floats:
        price_unit, quantity_unit = self.units.price_unit, self.units.quantity_unit
        takings = self.panels.revenue(q * quantity_unit) / (price_unit * quantity_unit)
        return takings + (self.salvage * q - self.penalty) if self.salvage or self.penalty else takings

    @property
    def retailer_profit(self) -> float:
        return float(self.revenue(np.array([self.q]))[0]) - self.q * self.w


def clause(text: str) -> str:
    """A sentence as the end of another."""
    return (text[0].lower() + text[1:] if text[1:2].islower() else text).rstrip(". ")


def condition(analysis: Analysis, name: str) -> Condition:
    """A numerical analysis proves nothing, so there what was examined and not seen to fail is taken to hold."""
    known = {item.id: item for item in (*analysis.diagnosis.assumptions, *analysis.diagnosis.conditions)}
    item = known.get(name) or Condition(name, name, Truth.UNDECIDED, "it was not examined")
    sampled = analysis.solution.evidence is Evidence.NUMERICAL and analysis.diagnosis.lipschitz is not None
    return replace(item, status=Truth.HOLDS) if sampled and item.status is Truth.UNDECIDED else item


def unmet(analysis: Analysis, names: tuple[str, ...]) -> Obstacle | None:
    """The first of the assumptions that fails; failing that, the first that is not settled."""
    items = [condition(analysis, name) for name in names]
    for truth, status, verb in (
        (Truth.FAILS, Status.NOT_APPLICABLE, "fails"),
        (Truth.UNDECIDED, Status.INCONCLUSIVE, "is not settled"),
    ):
        for item in items:
            if item.status is truth:
                number, part = item.id.removeprefix("assumption-").split(".")
                name = f"Assumption {number} ({'the unit cube' if part == '0' else f'item {part}'})"
                return Obstacle(status, f"{name} {verb}: {clause(item.detail)}.")
    return None


def not_modelled(contract: Contract) -> str:
    return f"The paper's game has no {' or '.join(name.replace('_', ' ') for name in contract.terms)}."


def outside_assumption_2(analysis: Analysis) -> Obstacle | None:
    """Items 1 to 3, after rescaling."""
    return unmet(analysis, _ASSUMPTION_2)


class NormalisedGame:
    """The game of the paper's theorems: on the unit cube if the model is bounded, and else in its own units."""

    def __init__(self, analysis: Analysis, options: Options) -> None:
        self.analysis, self.options = analysis, options
        self.solution, self.constants = analysis.solution, analysis.diagnosis.lipschitz
        self.proved = self.solution.evidence is not Evidence.NUMERICAL
        self.notes: list[str] = []
        floor = self.constants and self.constants.density_floor.number
        if options.density_floor is not None and floor and options.density_floor > _at_most(floor):
            cause = f"must not exceed the infimum of the density, which is {float(floor):.6g} in the learners' units"
            raise InputError("density_floor", cause)

    @cached_property
    def obstacle(self) -> Obstacle | None:
        """What keeps Theorems 2 to 5 from applying. Item 4 is read by the paper's gloss: the equilibrium is unique."""
        obstacle, verdict = outside_assumption_2(self.analysis), self.solution.verdict
        if contract := self.analysis.reduced.contract:
            return Obstacle(Status.NOT_APPLICABLE, not_modelled(contract))
        if obstacle and obstacle.status is Status.NOT_APPLICABLE:
            return obstacle
        if verdict is not Verdict.UNIQUE:
            settled = verdict is not Verdict.UNDECIDED
            reason = (
                f"Assumption 2 (item 4) {'fails' if settled else 'is not settled'}: {clause(self.solution.reason)}."
            )
            return Obstacle(Status.NOT_APPLICABLE if settled else Status.INCONCLUSIVE, reason)
        if obstacle is None and self.paper is None:
            return Obstacle(Status.INCONCLUSIVE, "The density floor L of Assumption 2 was not found.")
        return obstacle

    @cached_property
    def unplayable(self) -> str | None:
        """Why no regret can be measured, if none can."""
        if self.analysis.reduced.contract.has_transfers:
            return "the learners' profit is the order times the margin, which leaves out a buyback or a revenue share"
        if self.benchmark is None:
            return f"there is no equilibrium to measure regret against: {clause(self.solution.reason)}"
        sizes = (self.benchmark.w, self.benchmark.q, self.benchmark.supplier_profit)
        if not all(1e-290 < float(size) < 1e290 for size in sizes):
            return "the learners work in floating point, and this model's units are beyond its range"
        if not (self.constants and self.constants.scaling.unit_cube) and self.too_narrow:
            return self.too_narrow
        try:
            tabulate(self.analysis.reduced.chain)
        except CannotEnclose as error:
            return f"the retailer's best response could not be tabulated: {error}"
        return None

    @property
    def too_narrow(self) -> str | None:
        """Why no run is possible between the `price_ends`, if rounding would swamp the margin."""
        low, high = map(as_float, price_ends(self.analysis))
        if high - low > _NARROWEST * high:
            return None
        return "the learners work in floating point, and the cost is too near the price for it"

    @cached_property
    def benchmark(self) -> Candidate | None:
        solution = self.solution
        if solution.equilibria:
            if solution.verdict is Verdict.MULTIPLE:
                self.notes.append("Of the equilibria, the one with the lowest price is the benchmark.")
            return solution.equilibria[0]
        if solution.verdict is not Verdict.UNDECIDED or not solution.candidates:
            return None
        self.notes.append("The verdict is undecided, so regret is measured against the best candidate that was found.")
        return max(solution.candidates, key=lambda candidate: float(candidate.supplier_profit))

    @property
    def tables(self) -> Tables:
        return tabulate(self.analysis.reduced.chain)

    @cached_property
    def floats(self) -> FloatGame:
        return self.in_units(self._units())

    def in_units(self, units: Units) -> FloatGame:
        best, reduced = self.benchmark, self.analysis.reduced
        assert best is not None
        price_unit, quantity_unit = units.price_unit, units.quantity_unit
        cost, profit = as_float(self.solution.expected_cost), as_float(best.supplier_profit)
        terms = (float(ball(term)) for term in (reduced.contract.salvage, reduced.penalty or ZERO))
        w, q = as_float(best.w) / price_unit, as_float(best.q) / quantity_unit
        return FloatGame(
            units, cost / price_unit, w, q, profit / (price_unit * quantity_unit), self.tables.panels, *terms
        )

    @property
    def price(self) -> float:
        """E[P]."""
        return as_float(self.solution.expected_price) / self.floats.units.price_unit

    def _units(self) -> Units:
        if self.constants and self.constants.scaling.unit_cube:
            price, quantity = map(as_float, (self.constants.scaling.price_unit, self.constants.scaling.quantity_unit))
            words = f"Prices are divided by {price:.6g} and quantities by {quantity:.6g} to fit the unit cube."
            words = "The model lies in the unit cube as it is." if price == quantity == 1 else words
            return Units(True, price, quantity, (0.0, 1.0), (0.0, 1.0), words)
        assert self.benchmark is not None
        cost, price = map(as_float, price_ends(self.analysis))
        net_cost = float(ball(self.analysis.reduced.chain.cost))
        most = (
            self.tables.g(net_cost) if net_cost else max(self.tables.g(_CHEAPEST * price), 2 * float(self.benchmark.q))
        )
        words = (
            f"The model is not on the unit cube, so it keeps its units: prices range over [{cost:.6g}, {price:.6g}], "
            f"and a learning retailer's quantities over [0, {most:.6g}]."
        )
        return Units(False, 1.0, 1.0, (cost, price), (0.0, most), words)

    @cached_property
    def response(self) -> PiecewisePolynomial:
        units = self.floats.units
        return response_on(self.analysis, *units.price_range, units.price_unit, units.quantity_unit)

    @cached_property
    def floor(self) -> Number | None:
        """L: the user's, or the infimum of the density. None unless it is positive, on the unit cube."""
        own = self.constants.density_floor.number if self.constants and self.constants.scaling.unit_cube else None
        if own is None or not float(own) > 0:
            return None
        given = self.options.density_floor
        return own if given is None else from_ball(None, 20, num(given))

    @cached_property
    def paper(self) -> Slope | None:
        return self.slope(ConstantName.PAPER)

    def slope(self, name: ConstantName) -> Slope | None:
        """A named constant, if it is finite."""
        if self.constants is None:
            return None
        number: Number | None = getattr(self.constants, name).number
        if self.options.density_floor is not None and name in (ConstantName.PAPER, ConstantName.CORRECTED):
            number = self._from_given_floor(name) if self.floor else None
        if number is None or not float(number) > 0:
            return None
        if number.expr is None and number.upper:  # Known only as an enclosure, whose upper end is a valid choice.
            number = replace(from_ball(None, 20, num(Fraction(number.upper))), lower=number.lower, exact=None)
        return Slope(str(name), as_float(number), number)

    def _from_given_floor(self, name: ConstantName) -> Number:
        assert self.constants is not None
        unit = exactly(self.constants.scaling.price_unit)
        cost, price = exactly(self.solution.expected_cost) / unit, exactly(self.solution.expected_price) / unit
        kappa = 1 / (price * exactly(self.floor))
        terms = [term(kappa, cost, price) for term in (PAPER_TERMS if name is ConstantName.PAPER else CORRECTED_TERMS)]
        with precision(128):
            order = compare(terms[0], terms[-1])
            largest = terms[-1] if order == -1 else terms[0]
            value = enclose(terms[0], 20).max(enclose(terms[-1], 20, may_hold_zero=True))
            return from_ball(value, 20, None if order is None else largest)

    @cached_property
    def chosen(self) -> Slope:
        """The M that Piyavskii–Shubert gets."""
        wish = self.options.constant or ConstantName.PAPER
        if isinstance(wish, Fraction):
            return Slope("given", float(wish), from_ball(None, 20, num(wish)))
        slope = self.slope(wish)
        if slope is None:
            slope = (
                self.slope(ConstantName.AT_MAXIMUM)
                or self.slope(ConstantName.SHARP)
                or estimated_slope(self.floats, self.response)
            )
            self.notes.append(
                f"The constant {wish.value!r} is not finite or not known here, so Piyavskii–Shubert gets "
                f"M = {slope.value:.6g} ({slope.name})."
            )
        return slope

    @property
    def worst_regret(self) -> float:
        """The supplier's, on the unit cube: the price 0 and the order 1."""
        return self.floats.supplier_profit + self.floats.cost

    @property
    def worst_distance(self) -> float:
        game = self.floats
        return max(game.w, 1 - game.w) + max(game.q, 1 - game.q)


def price_ends(analysis: Analysis) -> tuple[Number, Number]:
    """The prices between which trade pays both sides, in the model's own units: E[C], and E[P] plus any shortage.

    The guarantees are for this range, and so are the learners' runs off the unit cube.
    """
    low, high = analysis.solution.expected_cost, analysis.solution.expected_price
    assert low is not None and high is not None
    if (shortage := analysis.reduced.contract.shortage) is not ZERO:
        top = enclosed(exactly(high) + shortage, max(analysis.digits, 15))
        high = top if high.upper else Number(top.value)
    return low, high


def response_on(
    analysis: Analysis, low: float, high: float, price_unit: float = 1.0, quantity_unit: float = 1.0
) -> PiecewisePolynomial:
    """g on the prices from `low` to `high`, in these units. Salvage and shortage leave a price-only game in w - s."""
    salvage = float(ball(analysis.reduced.contract.salvage))
    response = tabulate(analysis.reduced.chain).best_response(low - salvage, high - salvage, price_unit, quantity_unit)
    ends = response.breakpoints + salvage
    kept = np.diff(ends) > 0
    return PiecewisePolynomial(np.append(ends[0], ends[1:][kept]), response.coefficients[:, kept])


def estimated_slope(game: FloatGame, response: PiecewisePolynomial) -> Slope:
    """The steepest chord from the maximum to a grid of prices, which stays finite where the profit jumps."""
    low, high = game.units.price_range
    w = np.linspace(low, high, 201)
    w = w[abs(w - game.w) >= (high - low) / 200]
    chords = (game.supplier_profit - game.profit_at(response(w), w)) / abs(w - game.w)
    return Slope("estimated", max(float(chords.max()), game.q))


def at_least(left: Number | None, right: Number | None) -> bool | None:
    """Whether `left` ≥ `right`, by their enclosures or exactly; None if that is not settled."""
    if left is None or right is None:
        return None
    if Fraction(left.lower or left.value) >= Fraction(right.upper or right.value):
        return True
    if Fraction(left.upper or left.value) < Fraction(right.lower or right.value):
        return False
    with suppress(CannotEnclose), precision(128), time_limit(5):
        order = compare(left.expr, right.expr) if left.expr and right.expr else None
        return None if order is None else order >= 0
    return None


def reaches(slope: Number | None, constant: LipschitzConstant) -> bool | None:
    """Whether `slope` is at least a finite constant. Of one that is only bounded, just the enclosure is known."""
    number = constant.number
    return at_least(slope, replace(number, expr=None) if number and constant.bound_only else number)


def _at_most(number: Number) -> Fraction:
    return number.expr.fraction if number.expr and number.expr.op == "num" else Fraction(number.lower or number.value)


def as_float(number: Number | None) -> float:
    """To the last bit, however few digits the analysis was asked for."""
    assert number is not None
    if number.expr is not None:
        with suppress(CannotEnclose), precision(search_bits(15)):
            if (value := ball(number.expr)).rel_accuracy_bits() > 53:
                return float(value)
    return float(number)


def exactly(number: Number | None) -> Expr:
    """The number's definition, or for a numerical one its decimal."""
    assert number is not None
    return num(Fraction(number.value)) if number.expr is None else number.expr
