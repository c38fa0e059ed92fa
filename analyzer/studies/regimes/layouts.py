"""One arrangement of the breakpoints of h, and which peak of the profit wins at each point that has it."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from itertools import permutations

import numpy as np

from analyzer.algebra.calculus import derivative
from analyzer.algebra.expr import INF, ZERO, Expr, X, add, factors, node
from analyzer.enclosures.budget import OutOfTime
from analyzer.errors import CannotEnclose, InputError
from analyzer.floats import Floats, Mask
from analyzer.game.objective import Survival
from analyzer.game.stage import Game
from analyzer.solvers.symbolic.base_point import BasePoint
from analyzer.solvers.symbolic.curve_formulas import CurveCheck, CurveFormulas, FormulaCurve, GamePiece, all_forms
from analyzer.solvers.symbolic.factoring import factored
from analyzer.solvers.symbolic.finder import ClosedFormFinder, has_integral
from analyzer.solvers.symbolic.general import game_pieces
from analyzer.solvers.symbolic.peaks import Peak, as_relation, end_value, has_atom_after, peaks, positive, trade_margin
from analyzer.solvers.symbolic.process import Budget
from analyzer.studies.regimes.conditions import ALWAYS, Borders
from analyzer.studies.regimes.result import Q_CHAIN, Q_STAR, RegimeFormulas, RegimeKind
from analyzer.studies.regimes.sample import Labels, RegimeSample

# A label below zero names no pair of peaks. UNKNOWN is a point where floats fail, or that is outside the domain.
NO_TRADE, UNRESOLVED, UNKNOWN = -1, -2, -3
LABELS_PER_LAYOUT, _MOST_PEAKS = 10_000, 64
_RETESTS = 8


class RegimeLayout:
    """The game as it is built at one point, and the `conditions` under which it is built in the same way elsewhere.

    If it has no formulas, `problem` says why; `is_valid` is false if that is because it is no model at all.
    """

    def __init__(self, game: Game, sample: RegimeSample, index: int, borders: Borders, budget: Budget) -> None:
        self.base = base = BasePoint(sample.point(index))
        self._finder, self._borders = ClosedFormFinder(base, budget), borders
        self.problem, self.is_valid = "", True
        self.pieces: list[GamePiece] = []
        self.densities: list[tuple[Expr | None, Expr | None]] = []
        self._peaks: list[Peak] = []
        self._chain_peaks: list[Peak] = []
        self._orders: dict[Peak, Expr | None] = {}
        self._leads: dict[tuple[Peak, Peak], Expr] = {}
        try:
            self._build(game)
        except OutOfTime:
            raise
        except (CannotEnclose, InputError) as error:
            self.problem, self.is_valid, self.pieces = str(error), isinstance(error, CannotEnclose), []
        # Breakpoints may meet with no harm to a formula. Any other sign, as of an exponent, may not be zero.
        decided = [(gap, side) for gap, side in base.signs.items() if side]
        found = [borders.condition(positive(side * gap), left_open=gap not in base.orderings) for gap, side in decided]
        self.conditions = [each for each in dict.fromkeys(found) if each is not ALWAYS]
        self.h = tuple((piece.h, piece.low, piece.high) for piece in self.pieces)
        own = sample[sample.holds(self.conditions)].thinned(600)
        self.one_root = all(self._is_alone(peak, own) for peak in self._peaks if peak.inside)

    def _build(self, game: Game) -> None:
        base, borders = self.base, self._borders
        self.pieces = pieces = game_pieces(game, self._finder, moments=True)
        self._trade = borders.condition(positive(trade_margin(pieces, base)))
        self._peaks, self._chain_peaks = (
            [replace(peak, conditions=tuple(map(borders.condition, peak.conditions))) for peak in found]
            for found in (peaks(pieces, base), peaks(pieces, base, of_chain=True))
        )
        for piece in pieces:
            weight = piece.retailer.weight
            self.densities.append((self._density(weight, piece.low, 1), self._density(weight, piece.high, -1)))

    def _density(self, weight: Expr, end: Expr, side: int) -> Expr | None:
        """Its limit at an end. Whether that is zero or infinite turns on the sign of its order, which is a border."""
        if end is INF:
            return ZERO
        limit = self.base.one_sided_limit(weight, end, side)
        if limit in (ZERO, INF) and weight is not ZERO and not has_integral(weight):
            orders = [self.base.limit((X - end) * derivative(part) / part, end) for part in factors(weight)]
            self.base.sign(add(*filter(None, orders)) if all(orders) else ZERO)
        return limit

    def _is_alone(self, peak: Peak, sample: RegimeSample) -> bool:
        """Whether the slope is seen to fall through zero only as often as its signs at the piece's ends say."""
        rises = sample.between(peak.piece.low, peak.piece.high, 96)(peak.equation.formula)
        first, last = (
            np.where(sample.holds([each]), side, -side) for each, side in zip(peak.conditions, (1, -1), strict=True)
        )
        slopes = np.vstack([first, rises, last])
        falls = ((slopes[:-1] > 0) & (slopes[1:] < 0)).sum(axis=0)
        return bool((falls <= sample.holds(peak.conditions)).all())

    def labels(self, sample: RegimeSample) -> Labels:
        """For points of this layout, a number for the winning peak together with the chain's."""
        if self.problem:
            return np.full(len(sample), UNRESOLVED)
        labels = np.full(len(sample), UNKNOWN)
        exists = {peak: sample.holds(peak.conditions) for peak in self._peaks}
        wins = {peak: where.copy() for peak, where in exists.items()}
        for peak, rival in permutations(self._peaks, 2):
            if (both := exists[peak] & exists[rival]).any():
                lead = self._lead(peak, rival, sample, exists) if self.one_root else None
                wins[peak] &= ~both | (sample.holds([lead]) if lead else False)
                labels[both] = UNKNOWN if lead else UNRESOLVED
        for number, peak in enumerate(self._peaks):
            for other, chain in enumerate(self._chain_peaks):
                labels[wins[peak] & sample.holds(chain.conditions)] = number * _MOST_PEAKS + other
        if not self.one_root:  # A piece may then hold peaks that the slopes at its ends do not show.
            is_alone = sum(peak.inside for peak in self._peaks) == 1
            for peak in self._peaks:
                labels[(exists[peak] & (not peak.inside)) | (not is_alone)] = UNRESOLVED
        labels[sample(self._trade.args[1]) <= 0] = NO_TRADE
        return labels

    def _lead(self, peak: Peak, rival: Peak, sample: RegimeSample, exists: dict[Peak, Mask]) -> Expr | None:
        """The condition that `peak` earns more, if both have formulas. On its border there are two equilibria."""
        if (peak, rival) not in self._leads:
            profits = []
            for each in (peak, rival):
                if (q := self._order(each, sample[exists[each]])) is None:
                    return None
                profits.append(each.value(each.piece.objective.profit(X), q, self.base))
            self._leads[peak, rival] = self._borders.condition(positive(profits[0] - profits[1]), left_open=True)
        return self._leads[peak, rival]

    def _order(self, peak: Peak, sample: RegimeSample) -> Expr | None:
        """A closed form of the peak's place that is right at all these points."""
        if not peak.inside:
            return peak.piece.high
        if peak not in self._orders and (self.one_root or peak in self._chain_peaks):
            equation, sample = peak.equation, sample.thinned(500)

            def fits(root: Expr) -> bool:
                there = sample | {X: sample(root)}
                is_near = np.abs(there(equation.formula)) < 1e-7 * there(peak.piece.h)
                doubts = np.flatnonzero(~(is_near & (there(X - equation.low) > 0) & (there(X) < there(equation.high))))
                tried = [0, *doubts[:: max(len(doubts) // _RETESTS, 1)]]
                return all(peak.is_root(BasePoint(sample.point(index)), root) for index in tried)

            short = factored(equation.formula, sample.between(equation.low, equation.high).sign)
            root = self._finder.solve(short, fits) or self._finder.solve(equation.formula, fits)
            self._orders[peak] = root and factored(root, sample.sign)
        return self._orders.get(peak)

    def apart(self, sample: RegimeSample) -> list[Expr]:
        """That no slope or gap of h vanishes, for each that does at one of these points."""
        pieces = [piece for piece in self.pieces if piece.low is not ZERO or X in piece.h.free]
        gaps = [piece.high - piece.low for piece in pieces if piece.high is not INF]
        closing = [node("ne", (ZERO, gap)) for gap in gaps if not sample(gap).all()]
        return [as_relation(each, sample.sign, sample.columns) for each in closing]

    def peaks_of(self, label: int) -> tuple[Peak, Peak]:
        return self._peaks[label // _MOST_PEAKS], self._chain_peaks[label % _MOST_PEAKS]

    def regime(self, label: int, sample: RegimeSample) -> RegimeFormulas:
        """The formulas for the points with this label, not yet shortened, and with no condition."""
        if label == NO_TRADE:
            nothing = dict.fromkeys(("q", "supplier_profit", "integrated_quantity"), ZERO)
            penalty = self.pieces[0].objective.penalty if self.pieces else None
            losses = dict.fromkeys(("retailer_profit", "integrated_profit"), -(penalty or ZERO))
            return RegimeFormulas(RegimeKind.NO_TRADE, (), nothing | losses)
        if label == UNRESOLVED:
            return RegimeFormulas(RegimeKind.UNRESOLVED, (), {})
        peak, chain = self.peaks_of(label)
        objective, whole = peak.piece.objective, chain.piece.objective
        q, best = self._order(peak, sample) or Q_STAR, self._order(chain, sample) or Q_CHAIN
        if chain.inside:  # The chain's marginal profit is zero there.
            whole = replace(whole, chain=Survival.of(whole.cost, moment=whole.chain.moment(X)))
        own = {"w": objective.price, "supplier_profit": objective.profit, "retailer_profit": objective.retailer_profit}
        formulas = {name: peak.value(formula(X), q, self.base) for name, formula in own.items()}
        total = chain.value(whole.chain_profit(X), best, self.base)
        formulas |= {"q": q, "integrated_quantity": best, "integrated_profit": total}
        corner = RegimeKind.ATOM if has_atom_after(self.pieces, peak.index, self.base) else RegimeKind.KINK
        return RegimeFormulas(
            RegimeKind.STATIONARY if peak.inside else corner,
            (),
            formulas,
            peak.equation if peak.inside else None,
            chain.equation if best is Q_CHAIN else None,
            self.one_root,
        )

    @cached_property
    def curve(self) -> CurveFormulas:
        """h, g, g' and the equation for A, with the branches that they have at the base point."""
        base, last = self.base, self.pieces[-1]
        here = RegimeSample({name: np.array([float(base.value(name))]) for name in base.values})
        half = last.h - end_value(last.h, last, base, high=False) / 2
        scale: Floats = here.root(half, last.low, last.high) - here(last.low)
        check = CurveCheck(FormulaCurve(self.pieces, base), base, float(scale[0]) if scale[0] > 1e-9 else 1.0)
        return all_forms(self.pieces, self._finder, check)
