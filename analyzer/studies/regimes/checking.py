"""Hold formulas and conditions against the certified solver, inside each regime and beside its borders."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest

import numpy as np
from flint import arb

from analyzer.algebra.expr import INF, ZERO, Expr, X
from analyzer.analysis import analyze_game
from analyzer.enclosures.balls import ball
from analyzer.enclosures.budget import is_late, precision, time_limit
from analyzer.errors import CannotEnclose, InputError
from analyzer.floats import Mask
from analyzer.game.reduction import reduce_game
from analyzer.game.stage import Game
from analyzer.laws.traversal import substituted
from analyzer.results.analysis import LipschitzConstant, Shape, Solution, Verdict
from analyzer.solvers.certified.engine import solve_game
from analyzer.solvers.symbolic.base_point import CHECK_BITS, BasePoint, W
from analyzer.solvers.symbolic.curve_formulas import CurveFormulas
from analyzer.solvers.symbolic.finder import has_integral, is_closed
from analyzer.solvers.symbolic.numbers import enclosure
from analyzer.studies.regimes.conditions import holds
from analyzer.studies.regimes.result import Q_CHAIN, Q_STAR, ConstantCase, RegimeFormulas, RegimeKind, When
from analyzer.studies.regimes.sample import RegimeSample

_DIGITS, _FINE_BITS, _INTEGRAL_BITS = 30, 2048, 80
_INSIDE, _BESIDE, _AT_ZERO, _FOR_CONSTANTS = 24, 16, 2, 4
_SECONDS_A_POINT = 1.0
_CONDITION = "when"
Point = dict[Expr, Expr]


class RegimeCheck:
    """Collects what the solver confirms and what it contradicts. A point that it cannot settle counts for neither."""

    def __init__(
        self, game: Game, regimes: Sequence[RegimeFormulas], curves: Sequence[tuple[When, CurveFormulas]]
    ) -> None:
        self._game, self._regimes, self._curves = game, regimes, curves
        self._confirmed, self._beside = Counter[tuple[int, object]](), Counter[int]()
        self._wrong: set[tuple[int, object]] = set()
        self._wrong_curves: set[tuple[int, str]] = set()

    def run(
        self, sample: RegimeSample, ordinary: int, masks: Sequence[Mask], zeros: Sequence[Expr], assumed: When
    ) -> None:
        """Check the regimes in turn until time is up. The points from `ordinary` on lie beside borders.

        The names in `zeros` are also tried at 0, where what is `assumed` allows it.
        """
        queues = [_points(sample, ordinary, mask, zeros) for mask in masks]
        for each in (each for turn in zip_longest(*queues) for each in turn if each):
            if is_late():
                return
            with suppress(CannotEnclose, InputError), time_limit(_SECONDS_A_POINT):
                if holds(assumed, BasePoint(each[0])):
                    self._check(*each)

    def _check(self, point: Point, is_beside: bool) -> None:
        game, base = substituted(self._game, point), BasePoint(point)
        found = [number for number, regime in enumerate(self._regimes) if holds(regime.when, base)]
        if len(found) > 1:
            self._wrong |= {(number, _CONDITION) for number in found}
        if len(found) != 1 or self._regimes[found[0]].kind is RegimeKind.UNRESOLVED:
            return
        number, regime, solution = found[0], self._regimes[found[0]], solve_game(game, _DIGITS)
        if solution.verdict is Verdict.UNDECIDED:
            return
        results: dict[object, bool | None] = {_CONDITION: _is_of_kind(regime, solution, base)}
        if results[_CONDITION] and solution.equilibria:
            truths = _outputs(solution)
            env = {Q_STAR: truths["q"], Q_CHAIN: truths["integrated_quantity"]}
            results |= {name: _agrees(each, truths[name], base, env) for name, each in regime.formulas.items()}
            for name, equation in ((Q_STAR, regime.equation), (Q_CHAIN, regime.chain_equation)):
                if equation and _agrees(equation.formula, arb(0), base, {X: env[name]}) is False:
                    results[_CONDITION] = False
            cases = [case for case in regime.lipschitz if case.formula and holds(case.when, base)]
            if not is_beside and any(self._confirmed[number, case] < _FOR_CONSTANTS for case in cases):
                with suppress(CannotEnclose):
                    results |= _constants(game, cases, base, env)
        if not self._confirmed[number, _CONDITION] % 4:
            self._check_curves(game, base)
        self._wrong |= {(number, key) for key, result in results.items() if result is False}
        self._confirmed.update((number, key) for key, result in results.items() if result)
        self._beside[number] += is_beside

    def _check_curves(self, game: Game, base: BasePoint) -> None:
        """h and g against their enclosures, at two places in each piece."""
        for number, (when, formulas) in enumerate(self._curves):
            if not holds(when, base):
                continue
            reduced = reduce_game(game)
            for piece in formulas.h:
                for q in base.samples(piece.low, piece.high)[1:3] if base.below(piece.low, piece.high) else ():
                    if _agrees(piece.formula, reduced.curve.h(q), base, {X: base.value(q)}) is False:
                        self._wrong_curves.add((number, "h"))
            for piece in formulas.g:
                for w in base.samples(piece.low, piece.high)[::3] if base.below(piece.low, piece.high) else ():
                    if _agrees(piece.formula, ball(reduced.order_at(w)), base, {W: base.value(w)}) is False:
                        self._wrong_curves.add((number, "g"))

    def regimes(self, notes: list[str]) -> tuple[RegimeFormulas, ...]:
        """The regimes with only the formulas that were confirmed and never contradicted."""
        return tuple(self._regime(number, regime, notes) for number, regime in enumerate(self._regimes))

    def _regime(self, number: int, regime: RegimeFormulas, notes: list[str]) -> RegimeFormulas:
        def stands(key: object) -> bool:
            return self._confirmed[number, key] > 0 and (number, key) not in self._wrong

        if regime.kind is RegimeKind.UNRESOLVED:
            return regime
        is_idle = regime.kind is RegimeKind.NO_TRADE
        if not stands(_CONDITION) or not (is_idle or (stands("q") and stands("w"))):
            why = "failed its check" if any(each[0] == number for each in self._wrong) else "could not be checked"
            notes.append(f"What was found for regime {number + 1} {why}, so its formulas are left out.")
            return RegimeFormulas(RegimeKind.UNRESOLVED, regime.when, {})
        kept = {name: formula for name, formula in regime.formulas.items() if is_idle or stands(name)}
        if lost := [name.replace("_", " ") for name in regime.formulas if name not in kept]:
            notes.append(f"In regime {number + 1}, these were not confirmed and are left out: {', '.join(lost)}.")
        return replace(
            regime,
            formulas=kept,
            lipschitz=tuple(case if stands(case) else replace(case, formula=None) for case in regime.lipschitz),
            points_checked=self._confirmed[number, _CONDITION],
            border_points_checked=self._beside[number],
        )

    def curves(self) -> tuple[tuple[When, CurveFormulas], ...]:
        return tuple(
            (when, CurveFormulas(each.h, each.equation) if (number, "g") in self._wrong_curves else each)
            for number, (when, each) in enumerate(self._curves)
            if (number, "h") not in self._wrong_curves
        )


def _points(sample: RegimeSample, ordinary: int, mask: Mask, zeros: Sequence[Expr]) -> Iterator[tuple[Point, bool]]:
    """Points of one regime, and whether each lies beside a border. Any first few of them are a fair mix."""
    rng, indices = np.random.default_rng(0), np.flatnonzero(mask)
    inside, beside = indices[indices < ordinary], rng.permutation(indices[indices >= ordinary])[:_BESIDE]
    # The sample runs from the ordinary to the extreme, and the solver is quickest at its start.
    places = (np.linspace(0, 0.99, _INSIDE) ** 2 * len(inside)).astype(int)
    chosen = inside[np.unique(places)] if len(inside) else inside
    edges = [sample.point(index) | {name: ZERO} for name in zeros for index in chosen[:_AT_ZERO]]
    for inner, outer, edge in zip_longest(chosen, beside, edges):
        yield from [(sample.point(inner), False)] if inner is not None else []
        yield from [(sample.point(outer), True)] if outer is not None else []
        yield from [(edge, True)] if edge else []


def _is_of_kind(regime: RegimeFormulas, solution: Solution, base: BasePoint) -> bool:
    """Whether the verdict is the regime's, and the profit has no second peak where the regime says so."""
    if regime.kind is RegimeKind.NO_TRADE or solution.verdict is not Verdict.UNIQUE:
        return regime.kind is RegimeKind.NO_TRADE and solution.verdict is Verdict.NO_TRADE
    if regime.equation is None or not regime.one_root:
        return True
    low, high = (base.value(end) for end in (regime.equation.low, regime.equation.high))
    peaks = [enclosure(each.q) for each in solution.stationary_set if each.type is Shape.MAXIMUM]
    return sum(bool(low < q < high) for q in peaks) <= 1


def _outputs(solution: Solution) -> dict[str, arb]:
    point = solution.equilibria[0]
    found = {name: enclosure(getattr(point, name)) for name in ("w", "q", "supplier_profit", "retailer_profit")}
    for name in ("integrated_quantity", "integrated_profit", "price_of_anarchy"):
        found[name] = enclosure(getattr(solution, name))
    return found | {"efficiency": 1 / found["price_of_anarchy"]}


def _agrees(formula: Expr, truth: arb, base: BasePoint, env: Mapping[Expr, arb]) -> bool | None:
    """None if either is too wide to tell. A closed form that has no real value is wrong."""
    if not truth.is_finite():
        return None
    with precision(_INTEGRAL_BITS if has_integral(formula) else CHECK_BITS):  # Quadrature is dear.
        value = base.value(formula, env)
    if not value.is_finite() or (value.rel_accuracy_bits() < 40 and not truth.is_zero()):
        if not formula.free.isdisjoint(env.keys() - {W}) or not is_closed(formula):
            return False if value.is_finite() and not value.overlaps(truth) else None
        with precision(_FINE_BITS):
            value = base.value(formula, env)
    return bool(value.is_finite() and value.overlaps(truth))


def _constants(
    game: Game, cases: Sequence[ConstantCase], base: BasePoint, env: Mapping[Expr, arb]
) -> dict[object, bool | None]:
    found = analyze_game(game).diagnosis.lipschitz
    results: dict[object, bool | None] = {}
    for case in cases if found else ():
        assert found and case.formula
        is_own = case.name in ("sharp", "at_maximum")
        constant: LipschitzConstant = getattr(found.own_units if is_own else found, case.name)
        if constant.finite is None or constant.bound_only or not (is_own or found.scaling.price_unit.value == "1"):
            continue
        if case.formula is INF or not constant.finite:
            results[case] = case.formula is INF and not constant.finite
        else:
            results[case] = _agrees(case.formula, enclosure(constant.number), base, env)
    return results
