"""Closed forms in the user's parameters, c and p: derived once, and reused at every point of a sweep."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from flint import arb

from analyzer.algebra.calculus import substitute
from analyzer.algebra.expr import Expr, X
from analyzer.enclosures.budget import precision, time_limit
from analyzer.enclosures.constants import is_zero
from analyzer.errors import CannotEnclose, InputError
from analyzer.game.curves import Segment
from analyzer.results.analysis import Analysis, Kind, Verdict
from analyzer.solvers.symbolic.base_point import CHECK_BITS, BasePoint, agree
from analyzer.solvers.symbolic.curve_formulas import CurveCheck, CurveFormulas, GamePiece, all_forms
from analyzer.solvers.symbolic.derivation import General
from analyzer.solvers.symbolic.factoring import factored
from analyzer.solvers.symbolic.finder import ClosedFormFinder, is_closed
from analyzer.solvers.symbolic.general import general_cost, general_pieces, opened
from analyzer.solvers.symbolic.numbers import is_value_of, with_form
from analyzer.solvers.symbolic.peaks import conditions_at, peaks
from analyzer.solvers.symbolic.process import Budget
from analyzer.solvers.symbolic.simplification import simplify
from analyzer.solvers.symbolic.spelling import Speller, written

_SECONDS_A_POINT = 2.0


@dataclass(frozen=True)
class FamilyForms:
    """`general` is the text; `equilibrium` pairs "q", "w" and "supplier_profit" with formulas. It can be pickled.

    They were derived from the formula `h`, for a curve whose pieces stop at `ends`.
    """

    general: General
    symbols: tuple[str, ...]
    equilibrium: tuple[tuple[str, Expr], ...]
    h: Expr
    ends: tuple[Expr, ...]

    def apply(self, analysis: Analysis) -> Analysis:
        """Fill in the exact equilibrium of another game of the family, where its enclosures confirm it."""
        values, solution = opened(analysis.game).base.values, analysis.solution
        if solution.verdict is not Verdict.UNIQUE or not self.equilibrium:
            return analysis
        point = solution.equilibria[0]
        exact = {"q": point.q, "w": point.w, "supplier_profit": point.supplier_profit}
        with precision(CHECK_BITS), time_limit(_SECONDS_A_POINT):
            if not self._is_like(analysis.curve.segments() or (), values):
                return analysis
            for name, formula in self.equilibrium:
                with suppress(CannotEnclose, InputError):
                    if not (form := substitute(formula, values)).free:
                        exact[name] = with_form(getattr(point, name), form)
        point = replace(point, q=exact["q"], w=exact["w"], supplier_profit=exact["supplier_profit"])
        return replace(analysis, solution=replace(solution, equilibria=(point,)))

    def _is_like(self, segments: Sequence[Segment], values: Mapping[Expr, Expr]) -> bool:
        """Where breakpoints have changed places, h may have gained a term that is too small for any check to see."""
        with suppress(CannotEnclose, InputError):
            h, ends = substitute(self.h, values), [substitute(end, values) for end in self.ends]
            if any(end.free for end in ends):
                return False
            if len(ends) == len(segments) and all(
                end is part.high or agree(BasePoint().value(end), BasePoint().value(part.high))
                for end, part in zip(ends, segments, strict=True)
            ):
                return True
            return any(is_zero(part.h - h) for part in segments)
        return False


def family_forms(analysis: Analysis, known: Sequence[Segment], scale: float, budget: Budget) -> FamilyForms | None:
    """None if nothing is left open, or the formulas fail their check. `known` is h at this case's values."""
    open_game = opened(analysis.game)
    base, cost, mean = open_game.base, general_cost(open_game.game), analysis.solution.expected_cost
    if not base.values or cost is None or mean is None or not is_value_of(cost, mean, base):
        return None
    finder, check = ClosedFormFinder(base, budget), CurveCheck(analysis.curve, base, scale)
    pieces = general_pieces(open_game, finder, known)
    if not pieces or not check.is_all_of_h(pieces, known):
        return None
    built_on = list(base.signs)
    forms = all_forms(pieces, finder, check)
    index = _piece_of_order(analysis, forms, base)
    equilibrium = _equilibrium(analysis, pieces[index], forms.equation[index].formula, finder)
    conditions = _range(pieces, (index, equilibrium[0][1]) if equilibrium else None, built_on, finder)
    if not equilibrium:
        conditions = conditions_at(base, built_on)
    used = frozenset().union(*[part.free for s in (*forms.h, *forms.equation) for part in (s.formula, s.low, s.high)])
    used = used.union(*[condition.free for condition in conditions or ()])
    names = [name for name in base.values if name in used]
    if not names:
        return None
    speller = Speller(names)
    where = ", ".join(f"{speller.text(name)} = {base.values[name]}" for name in names)
    caveat = (
        f"These formulas were checked at {where}. Their range takes each parameter to keep its sign, and the profit to "
        "have one peak between breakpoints; the command derive gives every regime, and checks them."
    )
    if conditions is None:
        caveat = f"These formulas were checked at {where}. Their range was not found: elsewhere another peak may win."
    texts = {name: speller.paper(formula) for name, formula in equilibrium}
    general = General(
        **vars(written(forms, speller, has_terms=bool(open_game.game.contract))),
        parameters=tuple(map(speller.text, names)),
        caveat=caveat,
        when=None if conditions is None else speller.condition([conditions]),
        q=texts.get("q"),
        w=texts.get("w"),
        supplier_profit=texts.get("supplier_profit"),
    )
    ends = tuple(piece.high for piece in forms.h)
    return FamilyForms(general, tuple(sorted(speller.names)), equilibrium, forms.h[index].formula, ends)


def _piece_of_order(analysis: Analysis, forms: CurveFormulas, base: BasePoint) -> int:
    """The piece to the left of the equilibrium's order, whose h gives the highest price at which that is placed."""
    orders = [arb(point.q.lower or point.q.value) for point in analysis.solution.equilibria[:1]]
    return next((i for q in orders for i, piece in enumerate(forms.h) if not base.value(piece.high) < q), -1)


def _equilibrium(
    analysis: Analysis, piece: GamePiece, slope: Expr, finder: ClosedFormFinder
) -> tuple[tuple[str, Expr], ...]:
    """The order first, if it has a formula, and then those of the price and the profit that have one."""
    if analysis.solution.verdict is not Verdict.UNIQUE:
        return ()
    point, base = analysis.solution.equilibria[0], finder.base
    q: Expr | None = piece.high
    if point.kind is Kind.STATIONARY:
        q = finder.solve(slope, lambda root: is_value_of(root, point.q, base))
    if not q or not is_value_of(q, point.q, base):
        return ()
    found = []
    for name, formula in (("q", X), ("w", piece.objective.price(X)), ("supplier_profit", piece.objective.profit(X))):
        if (value := base.limit(formula, q)) and is_closed(value := base.resolved(value, {})):
            forms = (factored(value, base.sign), simplify(value))
            found += [(name, form) for form in forms if is_value_of(form, getattr(point, name), base)][:1]
    return tuple(found)


def _range(
    pieces: Sequence[GamePiece], order: tuple[int, Expr] | None, gaps: list[Expr], finder: ClosedFormFinder
) -> list[Expr] | None:
    """Conditions under which the `gaps` keep their signs, and the `order` in its piece stays the best.

    None if it is not a peak that the slopes at the breakpoints show, or if a rival peak has no formula.
    """
    base = finder.base
    if order is None:
        return None
    base.signs.clear()
    try:
        found = peaks(pieces, base)
    except CannotEnclose:
        return None
    gaps, profits = [*gaps, *base.signs], {}
    for peak in found:
        failed = [each for each in peak.conditions if (base.sign(each.args[1]) or 0) < (1 if each.op == "lt" else 0)]
        gaps += [each.args[1] for each in failed[:1] or peak.conditions]
        if not failed:
            q: Expr | None = peak.piece.high
            if peak.inside:
                is_known = peak.index == order[0] and order[1] is not q
                q = order[1] if is_known else finder.solve(peak.equation.formula, partial(peak.is_root, base))
            profits[q] = q and base.limit(peak.piece.objective.profit(X), q)
    best = profits.pop(order[1], None)
    if best is None or not all(profits.values()):
        return None
    return conditions_at(base, [*gaps, *[best - rival for rival in profits.values() if rival]])
