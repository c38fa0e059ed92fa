"""Where the supplier's and the chain's profits can peak, and the conditions on the parameters under which they do.

A condition is a comparison node that reads 0 < gap or 0 <= gap. They come from the signs of the slope at the
breakpoints, so they are right only if the profit has at most one peak between two breakpoints.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from analyzer.algebra.calculus import at
from analyzer.algebra.expr import INF, MINUS_INF, MINUS_ONE, ZERO, Expr, X, add, factors, less, node, terms
from analyzer.algebra.polynomials import coefficients, expand
from analyzer.errors import CannotEnclose
from analyzer.solvers.symbolic.base_point import BasePoint
from analyzer.solvers.symbolic.curve_formulas import FormulaPiece, GamePiece
from analyzer.solvers.symbolic.factoring import KnownSign, factored, irreducible_factors
from analyzer.solvers.symbolic.simplification import size


@dataclass(frozen=True)
class Peak:
    """A peak exists where all its `conditions` hold: inside the `piece` of this `index`, or else at its high end.

    `equation` is the slope of the profit on that piece.
    """

    index: int
    inside: bool
    conditions: tuple[Expr, ...]
    piece: GamePiece
    equation: FormulaPiece

    def value(self, formula: Expr, order: Expr, base: BasePoint) -> Expr:
        """A formula in x at the peak, which lies at `order`."""
        return at(formula, order) if self.inside else end_value(formula, self.piece, base, high=True)

    def is_root(self, base: BasePoint, q: Expr) -> bool:
        """Whether `q` is seen to solve the equation, inside the piece."""
        residual, piece = base.value(self.equation.formula, {X: base.value(q)}), self.piece
        return residual.is_finite() and residual.contains(0) and base.below(piece.low, q) and base.below(q, piece.high)


def positive(gap: Expr, *, or_zero: bool = False) -> Expr:
    return less(ZERO, gap, or_equal=or_zero)


def negated(condition: Expr) -> Expr:
    return positive(-condition.args[1], or_zero=condition.op == "lt")


def end_value(expr: Expr, piece: GamePiece, base: BasePoint, *, high: bool) -> Expr:
    """The limit at an end of the piece, from inside. It may be infinite. Raises CannotEnclose if it has no formula."""
    value = base.one_sided_limit(expr, *((piece.high, -1) if high else (piece.low, 1)))
    if value is None:
        raise CannotEnclose("a limit at a breakpoint has no formula")
    return value


def trade_margin(pieces: Sequence[GamePiece], base: BasePoint) -> Expr:
    """The chain's marginal profit on the first unit. There is trade exactly where it is positive."""
    return end_value(pieces[0].objective.chain_slope(X), pieces[0], base, high=False) if pieces else MINUS_ONE


def has_atom_after(pieces: Sequence[GamePiece], index: int, base: BasePoint) -> bool:
    """Whether h jumps at the high end of the piece."""
    piece = pieces[index]
    if piece.high is INF:
        return False
    after = end_value(pieces[index + 1].h, pieces[index + 1], base, high=False) if pieces[index + 1 :] else ZERO
    return bool(base.value(end_value(piece.h, piece, base, high=True) - after) > 0)


def peaks(pieces: Sequence[GamePiece], base: BasePoint, *, of_chain: bool = False) -> list[Peak]:
    """The possible local maxima of the supplier's profit by rising order, or those of the chain's."""

    def slope(piece: GamePiece, high: bool) -> Expr:
        objective, end = piece.objective, piece.high if high else piece.low
        margin = end_value(objective.chain_slope(X), piece, base, high=high)
        if of_chain or end is ZERO:  # q times a density tends to zero with q.
            return margin
        density = end_value(piece.retailer.weight, piece, base, high=high)
        return MINUS_ONE if density in (INF, MINUS_INF) else margin - end * density

    found = []
    for index, piece in enumerate(pieces):
        jumps = has_atom_after(pieces, index, base)
        is_top = index + 1 == len(pieces) and not jumps  # Nothing is sold there, so the slope is negative.
        rises = positive(MINUS_ONE if is_top else slope(piece, True), or_zero=True)
        own_slope = piece.objective.chain_slope if of_chain else piece.objective.slope
        equation = FormulaPiece(own_slope(X), piece.low, piece.high)
        if X in piece.h.free:
            found.append(Peak(index, True, (positive(slope(piece, False)), negated(rises)), piece, equation))
        if not is_top:
            is_cliff = index + 1 == len(pieces) or (jumps and not of_chain)
            falls = () if is_cliff else (negated(positive(slope(pieces[index + 1], False))),)
            found.append(Peak(index, False, (rises, *falls), piece, equation))
    return found


def as_relation(condition: Expr, sign: KnownSign, names: Iterable[Expr]) -> Expr:
    """The condition solved for the first of `names` in which it is linear; or else with no term subtracted."""
    gap = condition.args[1]
    for name in names:
        line = coefficients(expand(gap), name) or ()
        if len(line) == 2 and (side := sign(line[1])):
            border = factored(-line[0] / line[1], sign)
            return node(condition.op, (border, name) if side > 0 else (name, border))
    gains = add(*[term for term in terms(gap) if (factors(term)[0].value or 1) > 0])
    return node(condition.op, (gains - gap, gains))


def conditions_at(base: BasePoint, gaps: Iterable[Expr]) -> list[Expr]:
    """Conditions that hold at the base point, and keep the sign of each gap while the parameters keep theirs."""

    def plain_sign(expr: Expr) -> int | None:
        for side in (1, -1):
            if expr.op == "add" and found.get(expand(side * expr), ZERO).op == "lt":
                return side
        if expr.op in ("add", "mul"):
            signs = [plain_sign(arg) for arg in expr.args]
            if expr.op == "add":
                return signs[0] if len(set(signs)) == 1 else None
            return None if None in signs else (-1) ** signs.count(-1)
        if expr.op == "pow":
            return 1 if plain_sign(expr.args[0]) == 1 else None
        is_fixed = not expr.free or expr in base.values or expr.op in ("exp", "erfc", "gammaq", "betareg")
        return base.sign(expr) if is_fixed else None

    found: dict[Expr, Expr] = {}
    for gap in sorted(gaps, key=size):
        for part in irreducible_factors(gap, plain_sign)[1]:
            if side := base.sign(part):
                found[expand(side * part)] = positive(side * part)
            elif expand(-part) not in found:
                found[expand(part)] = node("eq", (ZERO, part))
    names = [name for name in base.values if name.name == "c"]
    return [as_relation(each, plain_sign, names) for each in found.values()]
