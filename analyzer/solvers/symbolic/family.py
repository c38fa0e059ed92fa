"""Closed forms in the user's parameters, c and p: derived once, and reused at every point of a sweep."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from flint import arb

from analyzer.algebra.calculus import substitute
from analyzer.algebra.expr import Expr
from analyzer.enclosures.budget import precision, time_limit
from analyzer.enclosures.constants import is_zero
from analyzer.errors import CannotEnclose, InputError
from analyzer.game.curves import Segment
from analyzer.game.objective import Objective, Survival
from analyzer.results.analysis import Analysis, Kind, Verdict
from analyzer.solvers.symbolic.base_point import CHECK_BITS, BasePoint, agree
from analyzer.solvers.symbolic.curve_formulas import CurveCheck, CurveFormulas, all_forms
from analyzer.solvers.symbolic.derivation import General
from analyzer.solvers.symbolic.finder import ClosedFormFinder, is_closed
from analyzer.solvers.symbolic.general import general_cost, general_segments, opened
from analyzer.solvers.symbolic.numbers import is_value_of, with_form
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
    segments = general_segments(open_game, finder, known)
    if not segments or not check.is_all_of_h(segments, known):
        return None
    forms = all_forms(segments, cost, finder, check)
    index = _piece_of_order(analysis, forms, base)
    equilibrium = _equilibrium(analysis, forms, index, cost, finder)
    used = frozenset().union(*[part.free for s in (*forms.h, *forms.equation) for part in (s.formula, s.low, s.high)])
    names = [name for name in base.values if name in used]
    if not names:
        return None
    speller = Speller(names)
    where = ", ".join(f"{speller.text(name)} = {base.values[name]}" for name in names)
    caveat = (
        f"These formulas were checked, and their branches chosen, at {where}. Other values may need other branches."
    )
    texts = {name: speller.text(formula) for name, formula in equilibrium}
    general = General(
        **vars(written(forms, speller)),
        parameters=tuple(map(speller.text, names)),
        caveat=caveat,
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
    analysis: Analysis, forms: CurveFormulas, index: int, cost: Expr, finder: ClosedFormFinder
) -> tuple[tuple[str, Expr], ...]:
    if analysis.solution.verdict is not Verdict.UNIQUE:
        return ()
    point, base = analysis.solution.equilibria[0], finder.base
    q: Expr | None = forms.h[index].high
    if point.kind is Kind.STATIONARY:
        q = finder.solve(forms.equation[index].formula, lambda root: is_value_of(root, point.q, base))
    w = q and base.limit(forms.h[index].formula, q)
    if not q or not w:
        return ()
    w = base.resolved(w, {})
    formulas = {
        "q": q,
        "w": simplify(w),
        "supplier_profit": simplify(Objective(cost, Survival.of(simplify(w))).profit(q)),
    }
    return tuple(
        (name, formula)
        for name, formula in formulas.items()
        if is_closed(formula) and is_value_of(formula, getattr(point, name), base)
    )
