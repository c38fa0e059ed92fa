"""The claims that the failure rate r = f/h (IFR), or x r (IGFR), never falls. They mean what `analyze` means by them.

With a lever of 1 or x, lever*r rises wherever lever*f does. It also rises from any point on which lever*f'/f never
rises up to the top of the support: see `diagnosis.shape`. Elsewhere the sign of its derivative is enclosed.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

from analyzer.algebra.calculus import derivative, operations
from analyzer.algebra.expr import INF, MINUS_INF, ONE, ZERO, Expr, X
from analyzer.algebra.polynomials import distribute, expand
from analyzer.diagnosis.shape import shape_conditions
from analyzer.enclosures.arithmetic.interval import ARB_ZERO, Interval
from analyzer.enclosures.arithmetic.points import between
from analyzer.enclosures.budget import check_time
from analyzer.enclosures.domain import Straddle
from analyzer.errors import CannotEnclose
from analyzer.results.analysis import Truth, Verdict
from analyzer.solvers.certified.engine import prove_game
from analyzer.solvers.parametric.boxes import middle_of
from analyzer.solvers.parametric.cells import BoxClaim, Cell, Question
from analyzer.solvers.parametric.envelopes import Env
from analyzer.solvers.parametric.integrals import exactly, values
from analyzer.solvers.parametric.plans import Plan
from analyzer.solvers.parametric.result import Method, Standing
from analyzer.solvers.parametric.shape import DensityShape, density_jump, pieces_of
from analyzer.solvers.parametric.space import Space

_MOST_SPANS = 120


@dataclass(frozen=True)
class RisingRate(BoxClaim):
    name: str  # ifr or igfr
    needs_equilibrium = False

    @property
    def _lever(self) -> Expr:
        return ONE if self.name == "ifr" else X

    def _shapes(self, plan: Plan) -> list[DensityShape]:
        """The pieces of the support. Raises CannotEnclose unless f is positive on it, with no atom and no drop."""
        pieces = pieces_of(plan.profile, "revenue")
        busy = [index for index, piece in enumerate(pieces) if not piece.is_flat]
        parts = plan.profile.components
        if not busy or any(piece.rough or piece.atom is not ZERO for piece in pieces[1:]):
            raise CannotEnclose("demand may have an atom, or has too many pieces")
        if not any(plan.signs.of(part.rates.revenue) == 1 for part in parts):
            raise CannotEnclose("the price may be zero")
        shapes = [DensityShape(piece, plan.signs) for piece in pieces[busy[0] : busy[-1] + 1]]
        if (top := shapes[-1].piece.high) is not INF and plan.signs.of(top) != 1:
            raise CannotEnclose("demand may be zero for sure")
        if any("integral" in operations(each.piece.density) or each.log_slope is None for each in shapes):
            raise CannotEnclose("the density was not proved continuous and positive on its support")
        if any(density_jump(left.piece, right.piece, plan.profile.domain) < 0 for left, right in pairwise(shapes)):
            raise CannotEnclose("the density drops at a corner")
        return shapes

    def _tests(self, shape: DensityShape) -> tuple[Expr, Expr, Expr]:
        """Where the first or the last is not negative, the rate rises; likewise for the second on a whole tail."""
        assert shape.log_slope is not None
        lever, piece = self._lever, shape.piece
        slope = expand(distribute(lever, shape.log_slope))
        rise = slope + derivative(lever)
        return rise, -derivative(slope), rise * piece.survival + lever * piece.density

    def _is_plain(self, shape: DensityShape, is_last: bool) -> bool:
        rise, bend, growth = self._tests(shape)
        if shape.never_negative(rise) or (is_last and (shape.never_negative(bend) or shape.is_log_concave())):
            return True
        return shape.exact.never_negative(shape.exact.simplified(growth))

    def by_algebra(self, plan: Plan) -> Method | None:
        shapes = self._shapes(plan)
        return Method.SIGNS if all(self._is_plain(shape, shape is shapes[-1]) for shape in shapes) else None

    def on_cell(self, question: Question, plan: Plan, cell: Cell, env: Env) -> Cell:
        if plan.settled:
            return cell.decided(Standing.HOLDS, plan.settled)
        try:
            shapes = self._shapes(plan)
        except Straddle:
            raise CannotEnclose("the order of the corners of the demand changes here") from None
        truths = [self._on_piece(shape, shape is shapes[-1], env) for shape in shapes]
        if False in truths or all(truths):
            return cell.decided(Standing.HOLDS if all(truths) else Standing.FAILS, Method.ENCLOSURES)
        return replace(cell, effort=_MOST_SPANS).undecided("the slope of the rate is too near zero for its enclosure")

    def _on_piece(self, shape: DensityShape, is_last: bool, env: Env) -> bool | None:
        """True if the rate rises on the piece all over the box, and False if it falls at one x all over the box."""
        rise, bend, growth = self._tests(shape)
        low, high = (
            values(ZERO if shape.piece.low is MINUS_INF else shape.piece.low, env),
            values(shape.piece.high, env),
        )
        waiting = [Interval(max(low.low, ARB_ZERO), high.high)] if high.high > 0 else []
        top = high.high
        for _ in range(_MOST_SPANS):
            check_time()
            if not waiting:
                return True
            span = waiting.pop(0)
            here, point = {**env, X: span}, between(span.low, span.high)
            if is_last and span.high == top and values(bend, here).low >= 0:
                top = span.low
            elif not (values(rise, here).low >= 0 or values(growth, here).low >= 0):
                is_within = max(low.high, ARB_ZERO) < point < high.low
                if is_within and values(growth, {**env, X: exactly(point)}).high < 0:
                    return False
                waiting += [Interval(point, span.high), Interval(span.low, point)]
        return None

    def at_point(self, space: Space, cell: Cell) -> Cell:
        curve, outcome = prove_game(space.family.at(middle_of(cell.box)))
        if space.needs_trade and outcome.verdict in (Verdict.NO_TRADE, Verdict.UNDECIDED):
            return cell.decided(Standing(outcome.verdict.value), Method.POINT, outcome.reason)
        found = next(each for each in shape_conditions(curve, outcome.found) if each.id == self.name)
        if found.status is Truth.UNDECIDED:
            return cell.undecided(found.detail)
        standing = Standing.HOLDS if found.status is Truth.HOLDS else Standing.FAILS
        reason = f"{found.detail[0].upper()}{found.detail[1:]}."
        return replace(cell.decided(standing, Method.POINT, reason), verdict=outcome.verdict)
