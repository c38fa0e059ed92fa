"""The Lipschitz constants of u(w) = g(w)(w - c), found in quantities: du/dw = q - (h(q) - c)/(-h'(q))."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

from analyzer.algebra.calculus import at
from analyzer.algebra.expr import INF, ONE, ZERO, Expr, X
from analyzer.diagnosis import at_maximum
from analyzer.diagnosis.conditions import PLACE_DIGITS, SECONDS_PER_CHECK, density_zero, limit_for_averages, shown
from analyzer.diagnosis.density_floor import DensityFloor
from analyzer.diagnosis.values import Infinite, Value, attempt, exactly, largest, located, stated
from analyzer.enclosures.arithmetic.interval import MINUS_INFINITY, Interval
from analyzer.enclosures.asymptotics.endpoints import limit
from analyzer.enclosures.balls import ball, ball_at, extension_on, interval_extension
from analyzer.enclosures.budget import time_limit
from analyzer.enclosures.constants import compare
from analyzer.enclosures.domain import Domain
from analyzer.enclosures.extrema import Part, supremum
from analyzer.enclosures.roots.positivity import hull
from analyzer.errors import CannotEnclose
from analyzer.game.curves import ExactCurve, PieceCurve, StepCurve
from analyzer.game.objective import Objective, Survival
from analyzer.game.reduced_form import ReducedForm
from analyzer.laws.measures.piecewise import Piece
from analyzer.results.analysis import Lipschitz, LipschitzConstant, OwnUnits, Scaling, Verdict
from analyzer.solvers.certified.solution import number
from analyzer.solvers.certified.verdict import Outcome

_order = Domain().compare

# On the unit cube, a constant is the largest of its terms in kappa = 1/(E[P] L), c and E[P].
Term = Callable[[Expr, Expr, Expr], Expr]
PAPER_TERMS: tuple[Term, ...] = (lambda kappa, c, _: 1 + kappa * (1 - c),)
CORRECTED_TERMS: tuple[Term, ...] = (lambda kappa, c, _: 1 + kappa * c, lambda kappa, c, price: kappa * (price - c))


def lipschitz(curve: ExactCurve, outcome: Outcome, floor: DensityFloor) -> Lipschitz | None:
    """Each constant is enclosed, proved infinite, or left unsettled with the reason. None if the units are unknown."""
    try:
        with time_limit(SECONDS_PER_CHECK):
            units = floor.units
            price, quantity = number(units.price, PLACE_DIGITS), number(units.quantity, PLACE_DIGITS)
    except CannotEnclose:
        return None
    on_cube = not units.unbounded
    lowest = attempt(lambda: _density_floor(floor))
    paper = attempt(lambda: _from_floor(curve, floor, PAPER_TERMS))
    corrected = attempt(lambda: _from_floor(curve, floor, CORRECTED_TERMS))
    sharp = own_sharp = attempt(_Slopes(curve).sharp)
    if on_cube:
        sharp = attempt(lambda: _Slopes(curve, units.price).sharp().divided_by(units.quantity))
    chord, own_chord = _at_maximum(curve, outcome, floor)
    rescaled = partial(stated, price_unit=units.price, quantity_unit=units.quantity)
    return Lipschitz(
        Scaling(on_cube, price, quantity),
        density_floor=rescaled(lowest),
        paper=rescaled(paper),
        corrected=rescaled(corrected),
        sharp=rescaled(sharp),
        at_maximum=rescaled(chord),
        paper_is_valid=_is_valid(paper, sharp, curve.cost / units.price),
        own_units=OwnUnits(stated(own_sharp), stated(own_chord)),
    )


def under_terms(game: ReducedForm[ExactCurve], outcome: Outcome) -> Lipschitz:
    """Salvage and shortage leave a price-only game in w - s, whose constants hold over the prices [E[C], m(0)]."""
    if game.contract.has_transfers:
        return Lipschitz.under_terms(None)
    salvage, chord = game.contract.salvage, "it needs a unique equilibrium"

    def shifted(value: Value | str) -> LipschitzConstant:
        return stated(value if isinstance(value, str) else replace(value, w=value.w and value.w + salvage))

    sharp = shifted(attempt(_Slopes(game.chain).sharp))
    if not outcome.winners:
        return Lipschitz.under_terms(OwnUnits(sharp, stated(chord)))
    kind, best = outcome.winners[-1]
    lowered = replace(best, w=best.w - salvage)
    return Lipschitz.under_terms(OwnUnits(sharp, shifted(at_maximum.in_own_units(game.chain, kind, lowered))))


def _at_maximum(curve: ExactCurve, outcome: Outcome, floor: DensityFloor) -> tuple[Value | str, Value | str]:
    """In the units of the learners' game, and in the model's own. One search serves both."""
    needs_unique, units = "it needs a unique equilibrium", floor.units
    if not outcome.winners:
        return needs_unique, needs_unique
    kind, best = outcome.winners[-1]
    own = at_maximum.in_own_units(curve, kind, best)
    if outcome.verdict is not Verdict.UNIQUE:
        return needs_unique, own
    if units.unbounded or isinstance(own, str):
        return own, own
    return attempt(lambda: at_maximum.from_zero_to(units.price, own, curve, best).divided_by(units.quantity)), own


def _density_floor(floor: DensityFloor) -> Value:
    lowest = floor.lowest
    return Value(lowest.value, lowest.exact, lowest.q, detail=lowest.detail)


def _from_floor(curve: ExactCurve, floor: DensityFloor, terms: tuple[Term, ...]) -> Value:
    lowest, units = floor.lowest, floor.units
    if lowest.exact is ZERO:
        raise Infinite("L = 0")
    if units.unbounded:
        raise CannotEnclose(f"it is defined on the unit cube, and the {units.unbounded} is unbounded")
    price = curve.price / units.price
    in_kappa = [term(X, curve.cost / units.price, price) for term in terms]
    if lowest.exact is None:
        return largest([Value(ball_at(expr, 1 / (ball(price) * lowest.value))) for expr in in_kappa])
    return largest([exactly(at(expr, 1 / (price * lowest.exact))) for expr in in_kappa])


def _is_valid(paper: Value | str, sharp: Value | str, cost: Expr) -> bool | None:
    if isinstance(paper, str):
        return None
    # For c <= 1/2 the paper's constant is at least the corrected one, which is always valid.
    if paper.exact is INF or compare(2 * cost, ONE) in (0, -1):
        return True
    if isinstance(sharp, str):
        return None
    if paper.ball > sharp.ball or paper.ball < sharp.ball:
        return bool(paper.ball > sharp.ball)
    order = compare(paper.exact, sharp.exact) if paper.exact and sharp.exact else None
    return None if order is None else order >= 0


class _Slopes:
    """|u'| in the model's own units, over the prices [0, `highest_price`], or by default [E[C], E[P]]."""

    def __init__(self, curve: ExactCurve, highest_price: Expr | None = None) -> None:
        self.curve, self.cost, self.highest_price = curve, curve.cost, highest_price
        self.on_cube = highest_price is not None

    @cached_property
    def reaches_above(self) -> bool:
        """Whether the price range goes beyond E[P]."""
        return self.highest_price is not None and _order(self.curve.price, self.highest_price) < 0

    @cached_property
    def first_quantity(self) -> Expr:
        """The bottom of the support. Several flat pieces may lie below it."""
        assert isinstance(self.curve, PieceCurve)
        return next(piece.low for piece in self.curve.leading if piece.atom is not ZERO or not piece.is_flat)

    @cached_property
    def last_quantity(self) -> Expr:
        """The order at the lowest price of the range."""
        return self.curve.top if self.on_cube else self.curve.order_at(self.cost)

    def sizes(self, cell: Interval, h: Survival[Interval]) -> Interval:
        """The range of |u'| on a cell. A gap has no slope: its first two pieces show whether g jumps there."""
        if h.density(cell).high.is_zero():
            return Interval(MINUS_INFINITY, MINUS_INFINITY)
        return abs(Objective(interval_extension(self.cost), h).slope_in_price(cell))

    def slope(self, piece: Piece) -> Expr:
        return Objective(self.cost, Survival.of(piece.survival, piece.density)).slope_in_price(X)

    def jumps_inside_range(self, gap: Piece) -> bool:
        """A gap makes g jump at its price, unless that price is the top of the range."""
        return self.reaches_above or _order(gap.low, self.first_quantity) >= 0

    def sharp(self) -> Value:
        if not isinstance(self.curve, PieceCurve):
            return self._sharp_for_steps()
        if self.last_quantity is INF:
            raise Infinite("the order, and with it u(w)/w, grows without bound as w falls to zero", w=ZERO)
        pieces = self.curve.contenders(ZERO, self.last_quantity, self.sizes)
        for piece in pieces:
            if piece.is_flat:
                if self.jumps_inside_range(piece) and _order(piece.start, self.cost):
                    raise Infinite(
                        f"g jumps over the gap from {shown(piece.low)} to {shown(piece.high)}", piece.low, piece.start
                    )
            elif (zero := density_zero(piece.density, piece.low, piece.high)) is not None:
                w = at(piece.survival, zero)
                if not _order(w, self.cost):
                    raise CannotEnclose("the density is zero where h equals the cost")
                raise Infinite(f"the density is zero at {shown(zero)}", zero, w)
        smooth = [piece for piece in pieces if not piece.is_flat]
        for piece in smooth:
            for q, side in ((piece.low, 1), (piece.high, -1)):
                if extension_on(piece.density, hull(q, q)).sign or limit(piece.density, q, side) is not ZERO:
                    continue
                w = self.curve.level(q) if side < 0 else self.curve.height(q)
                if _order(w, self.cost):
                    raise Infinite(f"the density tends to zero at {shown(q)}", q, w)
        parts = [Part(side * self.slope(piece), piece.low, piece.high) for piece in smooth for side in (1, -1)]
        # While the retailer sits on an atom q, the slope is q.
        known = [
            (piece.low, piece.low)
            for piece in dict.fromkeys((*pieces, self.curve.piece_at(self.last_quantity)))
            if piece.atom is not ZERO and (self.on_cube or _order(piece.start + piece.atom, self.cost) > 0)
        ]
        with limit_for_averages(self.curve):
            return located(supremum(parts, known), self.curve)

    def _sharp_for_steps(self) -> Value:
        curve = self.curve
        assert isinstance(curve, StepCurve)
        q = curve.order_at(curve.price)
        following = curve.atom_after(q)
        # g may jump at w = c, where u is zero on both sides.
        if following is not INF and not _order(curve.level(following), self.cost):
            q, following = following if self.on_cube else q, curve.atom_after(following)
        if self.reaches_above or (
            following is not INF and (self.on_cube or _order(curve.level(following), self.cost) > 0)
        ):
            raise Infinite("demand is discrete, so g jumps")
        return exactly(q, q)
