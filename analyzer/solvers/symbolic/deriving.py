"""The entry points: closed forms for one analysis, or for a family of games."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import product
from math import inf
from typing import TypeVar

from flint import arb

from analyzer.algebra.antiderivatives import Antiderivatives
from analyzer.algebra.calculus import at, walk
from analyzer.algebra.expr import INF, C, Expr, P, X
from analyzer.enclosures.budget import OutOfTime, precision, time_limit
from analyzer.errors import StackelbergError
from analyzer.game.curves import Segment
from analyzer.game.stage import Game, Scenario
from analyzer.laws.kinds import Family, Formula, FormulaKind
from analyzer.laws.traversal import depends_on
from analyzer.results.analysis import Analysis, Candidate, StationaryPoint
from analyzer.results.number import Number
from analyzer.solvers.symbolic.base_point import CHECK_BITS, BasePoint
from analyzer.solvers.symbolic.curve_formulas import (
    MOST_PIECES,
    CurveCheck,
    CurveFormulas,
    all_forms,
    closed_segments,
    plain_forms,
    price_only,
)
from analyzer.solvers.symbolic.derivation import Derivation
from analyzer.solvers.symbolic.family import FamilyForms, family_forms
from analyzer.solvers.symbolic.finder import ClosedFormFinder, may_be_integrated
from analyzer.solvers.symbolic.general import defining_segments, game_pieces, general_cost
from analyzer.solvers.symbolic.numbers import map_numbers, with_form
from analyzer.solvers.symbolic.process import Budget, warm_up
from analyzer.solvers.symbolic.spelling import Speller, in_words, written

DEFAULT_SECONDS = 3.0
# The package's own patterns and checks take milliseconds. This only stops a freak case, so it is generous.
_OWN_SECONDS = 5.0
_MOST_POINTS = 20
Point = TypeVar("Point", Candidate, StationaryPoint)


def derive(analysis: Analysis, seconds: float = DEFAULT_SECONDS) -> tuple[Analysis, Derivation]:
    """The analysis with `Number.exact` filled in where a closed form was found and checked, and its formulas.

    `seconds` is the longest wait for SymPy; with 0 only the package's own patterns are used. Nothing else changes.
    """
    search = ClosedFormSearch(analysis, seconds)
    solution, diagnosis, forms, family = analysis.solution, analysis.diagnosis, search.plain(), None
    with search.bounded():
        solution = replace(solution, equilibria=map_numbers(solution.equilibria, search.number))
        forms = search.forms()
        rest, diagnosis = map_numbers((replace(solution, candidates=(), stationary_set=()), diagnosis), search.number)
        solution = replace(rest, candidates=solution.candidates, stationary_set=solution.stationary_set)
        solution = replace(solution, stationary_set=search.best_points(solution.stationary_set))
        solution = replace(solution, candidates=search.best_points(solution.candidates))
        family = search.family()
    derivation = _derivation(analysis, forms)
    if family:
        symbols = tuple(sorted({*derivation.symbols, *family.symbols}))
        derivation = replace(derivation, general=family.general, symbols=symbols)
    return replace(analysis, solution=solution, diagnosis=diagnosis), replace(derivation, notes=search.notes)


def plain_derivation(analysis: Analysis) -> Derivation:
    """h and the equation for A as the analysis used them, with no search for closed forms."""
    return _derivation(analysis, ClosedFormSearch(analysis, 0).plain())


def derive_family(analysis: Analysis, seconds: float = DEFAULT_SECONDS) -> FamilyForms | None:
    """Closed forms in the game's parameters, c and p, checked at its own values; None if there are none."""
    search = ClosedFormSearch(analysis, seconds)
    with search.bounded():
        return search.family()
    return None


def start_worker(game: Game | None = None) -> None:
    """Start SymPy in the background, so that its import overlaps the analysis. `derive` starts it anyway if it must.

    Given the game, do so only if SymPy is likely to be asked: most closed forms need none.
    """
    if game is None or any(_may_need_sympy(scenario) for scenario in game.bound().scenarios):
        warm_up()


def _may_need_sympy(scenario: Scenario) -> bool:
    demand = scenario.demand
    if isinstance(scenario.price, Family) and depends_on(demand, P):
        if isinstance(demand, Formula):  # Its normalising constant decides, and that is not known yet.
            return False
        spans = product(scenario.price.spans, demand.spans) if isinstance(demand, Family) else ()
        return all(may_be_integrated(at(price.density, P) * own.survival, P) for price, own in spans)
    if not isinstance(demand, Formula) or demand.kind is not FormulaKind.DENSITY:
        return False
    with suppress(StackelbergError), precision(CHECK_BITS), time_limit(_OWN_SECONDS):
        table = Antiderivatives(X, lambda expr: BasePoint().sign(expr, {X: arb(1) / 3}) or 1)
        return may_be_integrated(demand.formula, X) and table.antiderivative(demand.formula) is None
    return False


def _derivation(analysis: Analysis, forms: CurveFormulas | None) -> Derivation:
    speller, terms = Speller(()), bool(analysis.game.bound().contract)
    with precision(CHECK_BITS):
        formulas = written(forms, speller, has_terms=terms) if forms else in_words(analysis.curve, has_terms=terms)
    return Derivation(**vars(formulas), symbols=tuple(sorted(speller.names)), has_terms=terms)


class ClosedFormSearch:
    """The search for one analysis's closed forms. Call its methods, but for `plain`, inside `bounded`."""

    def __init__(self, analysis: Analysis, seconds: float) -> None:
        self._analysis, self._game, self._is_late = analysis, analysis.game.bound(), False
        segments = analysis.curve.segments() or ()
        # If no piece of h can lose its integral over the price, then nothing that is built on h has a closed form.
        falling = [walk(part.h) for part in segments if X in part.h.free]
        stuck = [any(p.op == "integral" and not may_be_integrated(*p.args[:2]) for p in parts) for parts in falling]
        self.budget = Budget(0 if stuck and all(stuck) else seconds)
        self._finder = ClosedFormFinder(BasePoint(), self.budget)
        stops_short = bool(segments) and segments[-1].high is not INF and analysis.curve.breakpoints()[-1] == inf
        self._segments = () if len(segments) > MOST_PIECES or stops_short else segments
        self._closed: list[Segment] | None = None
        self._numbers: dict[Expr, str | None] = {}
        mean = analysis.solution.expected_cost
        self._cost = (mean and mean.expr) or general_cost(self._game) or C
        # The size of a typical order, for sample points on an unbounded piece.
        orders = [float(point.q) for point in analysis.solution.equilibria]
        self._scale = next((q for q in orders if 0 < q < inf), 1.0)
        self._check = CurveCheck(analysis.curve, BasePoint(), self._scale)

    @contextmanager
    def bounded(self) -> Iterator[None]:
        """Whatever cannot be done or checked in time is left out."""
        with precision(CHECK_BITS), time_limit(max(self.budget.seconds, 0) + _OWN_SECONDS), self._optional():
            yield

    @contextmanager
    def _optional(self) -> Iterator[None]:
        try:
            yield
        except OutOfTime:
            self._is_late = True
        except (StackelbergError, RecursionError):  # The formula has no value here, or is nested too deeply to follow.
            return

    @property
    def notes(self) -> tuple[str, ...]:
        if self.budget.ran_out:
            return (f"SymPy was cut short after {self.budget.seconds:g} s, so more closed forms may exist.",)
        return ("The search for closed forms was cut short, so more of them may exist.",) * self._is_late

    def plain(self) -> CurveFormulas | None:
        segments = self._segments if self._analysis.curve.rigorous else defining_segments(self._game)
        if self._game.contract:
            return None
        return plain_forms(price_only(segments, self._cost)) if segments else None

    def number(self, number: Number) -> Number:
        if number.expr is None or number.exact:
            return number
        if number.expr not in self._numbers:
            self._numbers[number.expr] = None
            with self._optional():
                if form := self._finder.constant(number.expr):
                    self._numbers[number.expr] = with_form(number, form).exact
        return replace(number, exact=self._numbers[number.expr])

    def best_points(self, points: tuple[Point, ...]) -> tuple[Point, ...]:
        """With closed forms for the most profitable of them."""
        best = sorted(points, key=lambda point: -float(point.supplier_profit))[:_MOST_POINTS]
        return tuple(map_numbers(point, self.number) if point in best else point for point in points)

    def forms(self) -> CurveFormulas | None:
        with self._optional():
            if self._segments and not self._game.contract:
                pieces = price_only(self._closed_segments(), self._finder.close(self._cost))
                return all_forms(pieces, self._finder, self._check)
            if self._segments and self._check.is_all_of_h(
                pieces := game_pieces(self._game, self._finder), self._segments
            ):
                return all_forms(pieces, self._finder, self._check)
        return self.plain()

    def family(self) -> FamilyForms | None:
        return (
            family_forms(self._analysis, self._closed_segments(), self._scale, self.budget) if self._segments else None
        )

    def _closed_segments(self) -> list[Segment]:
        if self._closed is None:
            self._closed = closed_segments(self._segments, self._finder, self._check)
        return self._closed
