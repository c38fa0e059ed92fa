"""Tabulates a sum of terms as one FloatMeasure."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analyzer.algebra.expr import ONE, ZERO, Expr, X, exp, less, node, num, piecewise
from analyzer.errors import InputError
from analyzer.floats import Floats, Function, OutOfReach, value_at
from analyzer.floats.features import features
from analyzer.floats.tabulation import ORDER, Goal, distinct, fit, gauss_rule
from analyzer.laws.kinds import FormulaKind
from analyzer.laws.parts import Atom, DensityPart, SurvivalPart
from analyzer.solvers.numerical.averaging import Averager, switches_over
from analyzer.solvers.numerical.density import Effort, Integrand, tabulate_density
from analyzer.solvers.numerical.evaluator import is_black_box
from analyzer.solvers.numerical.measure import ContinuousPart, FloatMeasure, from_density, from_survival
from analyzer.solvers.numerical.normaliser import Normalisers
from analyzer.solvers.numerical.terms import Term

# By the number of mixing variables.
_TOLERANCES = (1e-15, 1e-13, 1e-11)
_MOST_PANELS = (20_000, 2_000, 300)
_MOST_SITES = 2**20
# Shares of a range. None is round, since a law may degenerate at one round price without harm.
INSIDE = np.array([1e-9, 0.0203, 0.2017, 0.5011, 0.7993, 0.9807, 1 - 1e-9])


def add_terms(measure: FloatMeasure, terms: Sequence[Term], averager: Averager) -> FloatMeasure:
    """Raises InputError where a term is seen not to be a law."""
    for term in terms:
        averager.evaluator.varying = Normalisers(averager, term.mixings, _TOLERANCES[len(term.mixings)])
        _Tabulator(measure, term, averager).run()
    return measure


class _Tabulator:
    def __init__(self, measure: FloatMeasure, term: Term, averager: Averager) -> None:
        self._measure, self._part, self._mixings = measure, term.part, term.mixings
        self._averager, self._evaluator = averager, averager.evaluator
        self._tolerance, self._most = _TOLERANCES[len(term.mixings)], _MOST_PANELS[len(term.mixings)]
        self._samples = averager.samples(term.mixings, np.array([0, *INSIDE, 1]))
        self._middle = {name: values[len(values) // 2] for name, values in self._samples.items() if name is not X}

    def run(self) -> None:
        part = self._part
        if isinstance(part, Atom):
            if not part.position.free:
                self._add_points(
                    np.array([self._evaluator.number(part.position)]), np.array([self._total(part.weight)])
                )
                return
            counts = [len(self._averager.sites(each)) if each.discrete else math.inf for each in self._mixings]
            if math.prod(counts) <= _MOST_SITES:
                rows, masses = self._averager.outcomes(self._mixings)
                weights, sites = (self._evaluator.value(each, rows) for each in (part.weight, part.position))
                self._add_points(sites, masses * weights)
                return
            step = piecewise([(ONE, less(X, part.position))])
            part = SurvivalPart(part.weight, step, part.position, part.position)
        lows, highs = (self._evaluator.value(end, self._samples) for end in (part.low, part.high))
        if np.isnan(lows).all() or np.isnan(highs).all():
            raise InputError("", "a value or an end of the support is undefined")
        low, high = max(np.nanmin(lows), 0.0), max(np.nanmax(highs), 0.0)
        unbounded = part.high.free and any(mixing.part.high.op == "inf" for mixing in self._mixings)
        support = low, math.inf if unbounded and np.nanargmax(highs) else high
        known = len(self._measure.components)
        if part.high.free or part.low.free:  # The samples may have missed the extremes.
            low, high = 0.0, 2 * high
        if isinstance(part, DensityPart):
            self._add_density(part, low, high)
        elif part.discrete:
            self._add_discrete(part, high)
        else:
            self._add_survival(part, low, high)
        if len(self._measure.components) > known and not self._mixings:
            support = _trimmed(self._measure.components[-1], *support)
        self._measure.low, self._measure.high = min(self._measure.low, support[0]), max(self._measure.high, support[1])

    def _average(self, expr: Expr, size: float = 0.0) -> Function:
        return lambda x: self._averager.average(expr, self._mixings, x, self._tolerance, size)

    def _total(self, expr: Expr) -> float:
        total = value_at(self._average(expr), 0)
        if not math.isfinite(total):
            raise InputError("", "the law has no mass, or its total mass is undefined")
        return total

    def _add_points(self, sites: Floats, masses: Floats) -> None:
        if not (np.isfinite(sites).all() and np.isfinite(masses).all()):
            raise InputError("", "the value is undefined")
        measure, held = self._measure, sites[masses > 0]
        measure.add_atoms(sites, masses)
        measure.low, measure.high = float(held.clip(0).min(initial=measure.low)), float(held.max(initial=measure.high))

    def _add_density(self, part: DensityPart, low: float, high: float) -> None:
        evaluator, integral = self._evaluator, part.integral
        if integral is ZERO:
            return
        if not integral.free:
            table = evaluator.table(integral, knots=part.knots)
            evaluator.record_error(table.error / (table.mass or 1))
            scale = self._total(part.weight * exp(num(table.log_unit)))
            self._measure.components.append(from_density(table, scale, is_quick=not is_black_box(part.density)))
            return
        inside = node("and", (less(part.low, X), less(X, part.high)))
        formula = piecewise([(part.weight * part.density, inside)])
        evaluator.record_cancellation(part.density, part.low, part.high, self._middle, FormulaKind.DENSITY)
        typical = evaluator.table(integral, self._middle)
        switches = [switch for switch in switches_over(formula, self._mixings) if switch.free == {X}]
        found = features(part.density)
        needles = evaluator.needles(found.centres, found.exponents, low, high, self._middle)
        needles = np.append(needles, typical.panels.edges[typical.panels.areas.argmax() + 1])
        average = self._average(formula)
        integrand = Integrand(
            function=average,
            in_units=lambda log_unit: self._average(formula * exp(num(-log_unit))),
            log_abs=lambda x: np.log(np.abs(average(x))),
            low=low,
            high=high,
            cuts=lambda a, b: evaluator.cuts(switches, a, b, {}),
            needles=needles,
        )
        effort = Effort(samples=1, panels=0.5, tolerance=self._tolerance, most=self._most, depth=self._tolerance / 1e3)
        table = tabulate_density(integrand, effort, evaluator.clock.is_hurried)
        self._measure.components.append(from_density(table, float(np.exp(table.log_unit)), is_quick=False))

    def _add_discrete(self, part: SurvivalPart, high: float) -> None:
        total = self._total(part.weight * part.mass)
        above = self._average(part.weight * part.survival, total)
        sites = part.sites
        if sites is None:
            ladder = np.exp2(np.arange(60.0))
            tails = above(ladder)
            first = ladder[tails >= total * (1 - 1e-16)].max(initial=0)
            last = 2 * ladder[tails > 1e-18 * total].max(initial=1)
            if last - first > _MOST_SITES:
                raise OutOfReach("the discrete law has too many atoms")
            sites = np.arange(first, min(last, high) + 1)
        masses = -np.diff(above(sites), prepend=total)
        if np.isnan(masses).any():
            raise InputError("", f"the probability of {sites[np.isnan(masses)][0]:.6g} is undefined")
        self._measure.add_atoms(sites, masses)

    def _add_survival(self, part: SurvivalPart, low: float, high: float) -> None:
        evaluator, total = self._evaluator, self._total(part.weight * part.mass)
        formula = part.weight * part.survival
        above = self._average(formula, total)
        if not self._mixings:
            kind = FormulaKind.SURVIVAL if part.density is None else None
            above = evaluator.integrand(formula, ZERO, part.high, {}, kind).function
        elif part.density is None:
            evaluator.record_cancellation(part.survival, ZERO, part.high, self._middle, FormulaKind.SURVIVAL)
        if part.density is None:
            self._check_falls(part)
        ladder = 2.0 ** np.arange(-100, 330, 3 if self._mixings else 0.5)
        ladder = np.append(1e-300, ladder[ladder < high])
        tails = above(ladder)
        start, negative = np.nanmax(tails), total - np.nan_to_num(value_at(above, -1e-300), nan=total)
        self._measure.add_atoms(np.array([-1.0, 0.0]), np.array([negative, total - negative - start]).clip(0))
        alive = ladder[tails > total * (1e-18 if self._mixings else 1e-40)]
        if not len(alive) or not high:
            return
        end = min(high, alive[-1] * (8 if self._mixings else 2))
        if end < high and tails[len(alive) - 1] > 1e-3 * total and alive[-1] == ladder[-1]:
            if part.density or tails[-1] < tails[-20] * (1 - 1e-9):  # It is still falling, as 1/log(x) does.
                raise OutOfReach(f"much of the mass lies beyond x = {ladder[-1]:.1g}")
            raise InputError("", f"the cdf does not rise to 1: it levels off at {1 - tails[-1] / total:.6g}")
        first = min(ladder[tails > start * (1 - 1e-3)][-1], end / 2)
        switches = [switch for switch in switches_over(formula, self._mixings) if switch.free == {X}]
        hints = np.geomspace(first, end, math.ceil(math.log2(end / first) / (2 if self._mixings else 0.5)) + 1)
        cuts = np.append(evaluator.cuts(switches, 0, end, {}), [low, high])
        cuts = distinct(cuts[(cuts > 0) & (cuts <= end)])
        self._fit_survival(part, _defined(above), distinct(hints, distinct(cuts, np.array([0, end]))), cuts, total)

    def _fit_survival(self, part: SurvivalPart, above: Function, edges: Floats, cuts: Floats, total: float) -> None:
        evaluator, goal = self._evaluator, Goal(self._tolerance, self._most, by_area=False, size=total)
        panels = fit(above, edges, goal, evaluator.clock.is_hurried)
        exact = evaluator.function(part.weight * part.density, {}) if part.density and not self._mixings else None
        if part.density is None:
            suspects = distinct(panels.jumps(), cuts)
            sites, masses = _jumps(above, suspects, total)
            if len(sites):
                evaluator.record_error(1e-11)
                atoms = FloatMeasure()
                for measure in (atoms, self._measure):
                    measure.add_atoms(sites, masses)

                def smooth(x: Floats) -> Floats:
                    return above(x) - atoms.above(x)

                edges_and_atoms, looser = distinct(edges, np.append(sites, 0)), replace(goal, tolerance=1e-12)
                panels = fit(smooth, edges_and_atoms, looser, evaluator.clock.is_hurried)
                if smooth(edges[1:2] * 1e-9)[0] < 1e-11 * total:
                    return
            points = panels.points(2 * gauss_rule(ORDER)[0] - 1).ravel()
            # The fit may wiggle beside an atom, so only the function's own values can refuse it.
            values = above(points) if len(sites) else panels.value(points)
            if not isinstance(self._part, Atom):
                _refuse_rise(points, values / total, panels.errors.max() / total)
            # A jump that the fit had no panels left for would pass for a steep slope, and its peak would be lost.
            steep = panels.edges[1:][(panels.errors > 1e-6 * total) & (panels.edges[:-1] > 0)]
            if not self._mixings and len(distinct(steep, suspects)) > len(distinct(suspects)):
                raise OutOfReach("the cdf has too many jumps to locate: give its values and probabilities instead")
        self._measure.components.append(from_survival(panels, cuts, exact))

    def _check_falls(self, part: SurvivalPart) -> None:
        """Sample a typed cdf at several prices and costs, since an average can hide a fall."""
        for row in range(0, len(self._samples[X]), 1 if len(self._mixings) < 2 else 5):
            env = {name: values[row] for name, values in self._samples.items() if name is not X}
            integrand = self._evaluator.integrand(
                part.survival, ZERO, part.high, env, None if env else FormulaKind.SURVIVAL
            )
            points = integrand.offsets(16)
            values = integrand.function(points)
            known = np.isfinite(values)
            _refuse_rise(points[known], values[known], 0.0)


def _trimmed(component: ContinuousPart, low: float, high: float) -> tuple[float, float]:
    """The support, less an interval at either end where the formula is plain zero."""
    cuts = component.cuts[(component.cuts > low) & (component.cuts < high)]
    whole = value_at(component.above, low)
    empty_before = cuts[(component.above(cuts * (1 - 1e-11)) >= whole) & (component.density(cuts * (1 - 1e-11)) == 0)]
    empty_after = cuts[(component.above(cuts * (1 + 1e-11)) == 0) & (component.density(cuts * (1 + 1e-11)) == 0)]
    return float(empty_before.max(initial=low)), float(empty_after.min(initial=high))


def _refuse_rise(points: Floats, survival: Floats, error: float) -> None:
    allowed = 1e-12 + 8 * error
    if not len(points):
        return
    rise = survival - np.minimum.accumulate(survival)
    if rise.max() > allowed:
        place = points[np.argmax(rise > allowed)]
        raise InputError("", f"the cdf falls near x = {place:.6g}, so the density is negative there")
    outside = np.abs(survival - 0.5) > 0.5 + allowed
    if outside.any():
        value = 1 - survival[outside][0]
        fault = "negative" if value < 0 else "above 1"
        raise InputError("", f"the cdf is {fault} at x = {points[outside][0]:.6g}, where it is {value:.6g}")


def _defined(function: Function) -> Function:
    def defined(x: Floats) -> Floats:
        values = function(x)
        if not np.isfinite(values).all():
            raise InputError("", f"the cdf is undefined at x = {x[~np.isfinite(values)][0]:.6g}")
        return values

    return defined


def _jumps(above: Function, suspects: Floats, total: float) -> tuple[Floats, Floats]:
    """The atoms among `suspects`: a true jump stays the same size as the window around it narrows."""
    if not len(suspects):
        return suspects, suspects
    suspects = suspects[np.diff(suspects, prepend=0) > 1e-11 * suspects]
    narrow, wide = (above(suspects * (1 - gap)) - above(suspects * (1 + gap)) for gap in (2e-12, 2e-10))
    real = (narrow > 1e-9 * total) & (wide < 1.01 * narrow)
    return suspects[real], (narrow - (wide - narrow) / 99)[real]
