"""Find the regimes of a family: cover a sample with layouts, close in on the borders, and merge equal formulas."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analyzer.algebra.expr import ZERO, Expr, X, add, terms
from analyzer.errors import CannotEnclose
from analyzer.floats import Mask
from analyzer.game.stage import Game
from analyzer.solvers.symbolic.base_point import BasePoint, W, agree
from analyzer.solvers.symbolic.curve_formulas import CurveFormulas, FormulaPiece
from analyzer.solvers.symbolic.factoring import factored
from analyzer.solvers.symbolic.general import general_cost
from analyzer.solvers.symbolic.paper_style import length
from analyzer.solvers.symbolic.process import Budget
from analyzer.studies.regimes.assumptions import Assumptions
from analyzer.studies.regimes.conditions import Borders, holds
from analyzer.studies.regimes.layouts import LABELS_PER_LAYOUT, NO_TRADE, UNKNOWN, RegimeLayout
from analyzer.studies.regimes.lipschitz import constants, on_unit_interval
from analyzer.studies.regimes.result import Q_CHAIN, Q_STAR, ConstantCase, RegimeFormulas, RegimeKind, When, is_explicit
from analyzer.studies.regimes.sample import Labels, RegimeSample, beside_borders, joined, round_points

_MOST_LAYOUTS, _ROUNDS, _AT_POLE = 48, 2, 8
_BESIDE_POLE = 1e-6


@dataclass
class _Part:
    """The points of one layout at which the same peaks win. `sample` holds their orders too.

    Its constants need the breakpoints in `apart` not to meet.
    """

    layout: RegimeLayout
    code: int
    label: int
    where: Mask
    regime: RegimeFormulas
    sample: RegimeSample
    apart: list[Expr]


class RegimeSearch:
    """Its `sample` is made of `ordinary` points, which come first, and of points just beside the borders."""

    def __init__(self, game: Game, assumed: Assumptions, budget: Budget) -> None:
        self._game, self._assumed, self._budget = game, assumed, budget
        self.sample = assumed.sample()
        self.ordinary = len(self.sample)
        cost = general_cost(game) or ZERO
        self.borders = Borders(self.sample, [name for name in assumed.ranges if name in cost.free][:1])
        self.layouts: list[RegimeLayout] = []
        for seed in range(_ROUNDS):
            self._cover()
            self.sample = joined(self.sample, *beside_borders(self.sample, self.ordinary, self._label, seed))
        self._cover()
        self._labels = self._label(self.sample)
        self.keep(self._labels % LABELS_PER_LAYOUT != 0)
        if not self.ordinary:
            raise CannotEnclose("their conditions cannot be evaluated")

    def keep(self, points: Mask) -> None:
        self.ordinary = int(points[: self.ordinary].sum())
        self.sample, self._labels = self.sample[points], self._labels[points]

    def _cover(self) -> None:
        left = self.sample.holds(self._assumed.conditions)
        for layout in self.layouts:
            left &= ~self.sample.holds(layout.conditions)
        while left.any():
            if len(self.layouts) == _MOST_LAYOUTS:
                raise CannotEnclose("the breakpoints can lie in too many orders; fix some with --given or --set")
            index = int(left.argmax())
            self.layouts.append(RegimeLayout(self._game, self.sample, index, self.borders, self._budget))
            left &= ~self.sample.holds(self.layouts[-1].conditions)
            left[index] = False

    def _label(self, sample: RegimeSample) -> Labels:
        """The number of the layout and the label within it, in one number whose last digits are 0 if it is UNKNOWN."""
        labels, left = np.zeros(len(sample), dtype=np.int64), sample.holds(self._assumed.conditions)
        for number, layout in enumerate(self.layouts):
            if (own := left & sample.holds(layout.conditions)).any():
                labels[own] = number * LABELS_PER_LAYOUT + layout.labels(sample[own]) - UNKNOWN
                left &= ~own
        return labels

    def points_of(self, layouts: Iterable[RegimeLayout]) -> Mask:
        return np.isin(self._labels // LABELS_PER_LAYOUT, [self.layouts.index(layout) for layout in layouts])

    @property
    def has_trade(self) -> Mask:
        return self._labels % LABELS_PER_LAYOUT + UNKNOWN != NO_TRADE

    def regimes(self) -> list[tuple[RegimeFormulas, Mask]]:
        """Unchecked, each with its points; by kind, and the largest first."""
        # Where borders cross, conditions that fit all other points can overlap or leave a hole.
        crossings = round_points(self.sample.columns)
        labels = self._label(crossings)
        groups: list[list[_Part]] = []
        for code in map(int, np.unique(self._labels)):
            layout, label = self.layouts[code // LABELS_PER_LAYOUT], code % LABELS_PER_LAYOUT + UNKNOWN
            where = self._labels == code
            regime = layout.regime(label, self.sample[where])
            sample = _with_orders(regime, self.sample[where].thinned())
            part = _Part(layout, code, label, where, regime, sample, layout.apart(crossings[labels == code]))
            if group := next((group for group in groups if _is_same(group[0], part)), None):
                group.append(part)
            else:
                groups.append([part])
        known = np.isin(labels, self._labels)
        points, labels = joined(self.sample, crossings[known]), np.concatenate([self._labels, labels[known]])
        found = [
            self._merged(group, self.borders.describe(points, np.isin(labels, [part.code for part in group])))
            for group in groups
        ]
        return sorted(found, key=lambda each: (list(RegimeKind).index(each[0].kind), -each[1][: self.ordinary].sum()))

    def _merged(self, parts: list[_Part], when: When) -> tuple[RegimeFormulas, Mask]:
        regime, where = parts[0].regime, np.logical_or.reduce([part.where for part in parts])
        sample = joined(*[part.sample for part in parts]).thinned()
        formulas = {name: factored(formula, sample.sign) for name, formula in regime.formulas.items()}
        if "w" in formulas:
            both = factored(formulas["supplier_profit"] + formulas["retailer_profit"], sample.sign)
            ratio = formulas["integrated_profit"] / both
            # Nothing cancels between the profits at two unknown roots.
            formulas["price_of_anarchy"] = factored(ratio, sample.sign) if is_explicit(ratio) else ratio
            formulas["efficiency"] = 1 / formulas["price_of_anarchy"]
        regime = replace(
            regime,
            when=when,
            formulas=formulas,
            one_root=all(part.regime.one_root for part in parts),
            equation=regime.equation and _shortened(regime.equation, sample),
            chain_equation=regime.chain_equation and _shortened(regime.chain_equation, sample),
        )
        if "w" not in formulas or self._game.contract.has_transfers or not regime.one_root:
            return regime, where
        return self._with_constants(regime, parts, where, sample), where

    def _with_constants(
        self, regime: RegimeFormulas, parts: list[_Part], where: Mask, sample: RegimeSample
    ) -> RegimeFormulas:
        cases: dict[tuple[str, Expr | None], Mask] = {}
        for part in parts:
            found = constants(part.layout, part.layout.peaks_of(part.label), regime.formulas, part.sample, sample)
            if not self._game.contract:
                found |= on_unit_interval(part.layout, part.sample, sample)
            for key in found.items():
                cases[key] = cases.get(key, np.zeros_like(where)) | part.where
        listed = []
        for (name, formula), own in cases.items():
            apart = dict.fromkeys(each for part in parts if own[part.where].any() for each in part.apart)
            when = self.borders.describe(self.sample[where], own[where])
            listed.append(ConstantCase(name, tuple((*each, *apart) for each in when), formula))
        sloped = {
            piece.objective.slope_in_price(X) for part in parts for piece in part.layout.pieces if X in piece.h.free
        }
        last = parts[0].layout.pieces[-1]
        slope = (
            _shortened(FormulaPiece(sloped.pop(), last.low, last.high), sample).formula if len(sloped) == 1 else None
        )
        return replace(
            regime, slope_in_price=slope, lipschitz=tuple(sorted(listed, key=lambda case: case.name != "sharp"))
        )

    def poles(self, regimes: Sequence[RegimeFormulas]) -> list[tuple[Expr, Expr]]:
        """The names and values at which no regime holds, or at which a formula of the one that holds has no value."""

        def fails(base: BasePoint) -> bool:
            own = next((regime for regime in regimes if holds(regime.when, base)), None)
            return not own or not all(base.value(f).is_finite() for f in own.formulas.values() if is_explicit(f))

        found = []
        for name, value in self.borders.special_values():
            there = self.sample[: self.ordinary]
            there |= {name: there(value) + _BESIDE_POLE}
            labels = self._label(there)
            indices = [i for code in np.unique(self._labels) for i in np.flatnonzero(labels == code)[:_AT_POLE]]
            bases = [BasePoint(there.point(index) | {name: value}) for index in indices]
            if any(fails(base) for base in bases if holds((self._assumed.conditions,), base)):
                found.append((name, value))
        return found

    def curves(self) -> list[tuple[When, CurveFormulas]]:
        """h, g, g' and the equation for A, in each form that they take. They are unchecked."""
        groups: dict[object, list[RegimeLayout]] = {}
        for layout in self.layouts:
            if layout.pieces and self.points_of([layout]).any():
                groups.setdefault(layout.h, []).append(layout)
        found = []
        for layouts in groups.values():
            curve, where = layouts[0].curve, self.points_of(layouts)
            sample = self.sample[where].thinned()
            h, equation, g, g_prime = (
                tuple(_shortened(piece, sample, variable) for piece in pieces)
                for pieces, variable in ((curve.h, X), (curve.equation, X), (curve.g, W), (curve.g_prime, W))
            )
            found.append(
                (self.borders.describe(self.sample, where), CurveFormulas(h, equation, g, g_prime, curve.g_is_whole))
            )
        return found


def _shortened(piece: FormulaPiece, sample: RegimeSample, variable: Expr = X) -> FormulaPiece:
    sign = sample.between(piece.low, piece.high, variable=variable).sign
    varying = add(*[term for term in terms(piece.formula) if variable in term.free])
    apart = factored(varying, sign) + factored(piece.formula - varying, sign)
    formula = min(apart, factored(piece.formula, sign), key=length)
    return FormulaPiece(formula, *[factored(end, sample.sign) for end in (piece.low, piece.high)])


def _with_orders(regime: RegimeFormulas, sample: RegimeSample) -> RegimeSample:
    """With the values of Q_STAR and Q_CHAIN."""
    orders = {Q_STAR: regime.formulas.get("q", ZERO), Q_CHAIN: regime.formulas.get("integrated_quantity", ZERO)}
    roots = {name: sample.root(each.formula, each.low, each.high) for name, each in regime.roots.items()}
    return sample | {name: sample(order) for name, order in orders.items() if name not in roots} | roots


def _is_same(first: _Part, second: _Part) -> bool:
    """Whether the formulas of each part also serve the other, as far as a point of each can tell."""

    def is_equal(left: Expr, right: Expr) -> bool:
        bases = (BasePoint(part.sample.point(0)) for part in (first, second))
        return left is right or all(agree(base.value(left), base.value(right)) for base in bases)

    own, other = first.regime, second.regime
    if (own.kind, own.formulas.keys(), own.roots) != (other.kind, other.formulas.keys(), other.roots):
        return False
    # Under one h, equal orders earn equal profits. That spares the quadrature, which may not settle.
    keys = [key for key in own.formulas if "profit" not in key or first.layout.h != second.layout.h]
    return all(is_equal(own.formulas[key], other.formulas[key]) for key in keys)
