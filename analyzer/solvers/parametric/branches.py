"""The formulas of the profit between corners. Corners may move with the parameters, and may cross."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from analyzer.algebra.calculus import at, derivative
from analyzer.algebra.expr import INF, MINUS_INF, ZERO, Expr, X, add, remembered, symbol, terms
from analyzer.algebra.polynomials import collect, distribute
from analyzer.enclosures.arithmetic.interval import ENTIRE, NON_NEGATIVE, NOTHING_BUT_ZERO, Interval
from analyzer.enclosures.budget import check_time
from analyzer.enclosures.constants import is_zero
from analyzer.enclosures.domain import Domain
from analyzer.errors import CannotEnclose
from analyzer.game.objective import Objective, Survival
from analyzer.laws.measures.piecewise import Piece
from analyzer.solvers.parametric.envelopes import Env
from analyzer.solvers.parametric.integrals import values
from analyzer.solvers.parametric.products import ProductRange, has_repeated_variable
from analyzer.solvers.parametric.profile import Component, Profile, Rates

MAX_BRANCHES = 20_000


@dataclass(frozen=True)
class BranchPiece:
    """One piece of one component, with the component's weight multiplied into its `rates`.

    `end` and `end_moment` are the limits of the survival and the moment from below `piece.high`, so `end` includes the
    `end_atom` there. If the piece is rough, `far_moment` is the first moment of all that it stands for.
    """

    rates: Rates
    piece: Piece
    end: Expr
    end_moment: Expr
    end_atom: Expr
    far_moment: Expr


@dataclass(frozen=True)
class ObjectiveAt:
    """The objective at one quantity, as formulas; and the probability that demand reaches it."""

    q: Expr
    objective: Objective[Expr]
    reach: Expr


class Order:
    """Comparisons of corners that hold all over a domain. It is open, so two corners may meet on its boundary."""

    def __init__(self, domain: Domain) -> None:
        self._domain, self._box = domain, domain.box
        self._known: dict[Expr, int | None] = {}

    def is_positive(self, gap: Expr) -> bool:
        if gap not in self._known:
            sign = values(gap, self._box).sign
            self._known[gap] = sign or (self._domain.known_sign(gap) if len(gap.free) == 1 else None)
        return self._known[gap] == 1

    def never_negative(self, gap: Expr) -> bool:
        return bool(values(gap, self._box).low >= 0) or self.is_positive(gap)

    def extreme(self, points: Iterable[Expr], side: int) -> tuple[Expr, ...]:
        """Those finite points that may be the largest (side 1) or the least (side -1)."""
        kept: list[Expr] = []
        for point in points:
            if point not in (INF, MINUS_INF) and not any(self.never_negative(side * (other - point)) for other in kept):
                kept = [other for other in kept if not self.never_negative(side * (point - other))] + [point]
        return tuple(kept)


@dataclass(frozen=True, eq=False)
class Branch:
    """One piece from each component. It gives u for x above all `lows` and up to the least of `highs`.

    h is taken to be continuous from the left, since an indifferent retailer orders the most. So for each parameter
    value, every x > 0 lies in exactly one branch.
    """

    parts: tuple[BranchPiece, ...]
    profile: Profile
    lows: tuple[Expr, ...]
    highs: tuple[Expr, ...]
    order: Order

    @property
    def is_rough(self) -> bool:
        """If so, `markup` is only an upper bound."""
        return any(part.piece.rough for part in self.parts)

    def total(self, rate: str, of: Callable[[BranchPiece], Expr]) -> Expr:
        """The sum of something over the pieces, weighted by one of their rates."""
        return add(*[weight * of(part) for part in self.parts if (weight := getattr(part.rates, rate)) is not ZERO])

    def _formulas(
        self, q: Expr, level: Callable[[BranchPiece], Expr], moment: Callable[[BranchPiece], Expr]
    ) -> ObjectiveAt:
        def survival(rate: str) -> Survival[Expr]:
            moments = self.total(rate, moment) if self.profile.has_moments else None
            return Survival.of(self.total(rate, level), self.total(rate, lambda part: part.piece.density), moments)

        retailer = survival("retailer") if self.profile.has_transfers else None
        objective = Objective(self.profile.cost, survival("chain"), retailer, self.profile.contract.unsold_value)
        return ObjectiveAt(q, objective, self.total("probability", level))

    @cached_property
    def inside(self) -> ObjectiveAt:
        """At a quantity x inside the branch."""
        return self._formulas(X, lambda part: part.piece.survival, lambda part: part.piece.moment)

    @cached_property
    def corners(self) -> tuple[ObjectiveAt, ...]:
        """At each of `highs`, from below; true where that lies strictly inside the pieces that do not end there."""

        def corner(high: Expr) -> ObjectiveAt:
            return self._formulas(
                high,
                lambda part: part.end if part.piece.high is high else at(part.piece.survival, high),
                lambda part: part.end_moment if part.piece.high is high else at(part.piece.moment, high),
            )

        return tuple(map(corner, self.highs))

    @cached_property
    def markup(self) -> Expr:
        """The chain's marginal profit, which is h - c if there are no terms of trade."""
        return self.inside.objective.chain_slope(X)

    @cached_property
    def most_markup(self) -> Expr:
        return self.total("chain", lambda part: part.piece.start) - self.profile.cost

    @cached_property
    def profit(self) -> Expr:
        return self.inside.objective.profit(X)

    @cached_property
    def equation(self) -> Expr:
        """u'."""
        return self.inside.objective.slope(X)

    @cached_property
    def corner_profits(self) -> tuple[Expr, ...]:
        return tuple(corner.objective.profit(corner.q) for corner in self.corners)

    def transfer(self, env: Env, corner: Expr | None = None) -> Interval:
        """The range of u less x times the markup, inside the branch or at a corner. It is zero without transfers."""
        found = NOTHING_BUT_ZERO
        for part in self.parts if self.profile.has_transfers else ():
            moments = values(part.end_moment if part.piece.high is corner else part.piece.moment, env)
            if corner and part.piece.high not in (corner, INF):
                moments = moments.hull(values(part.end_moment, env))
            most = moments + values(part.far_moment, env) if part.piece.rough else moments
            found += values(part.rates.chain - part.rates.retailer, env) * moments.hull(most).meet(NON_NEGATIVE)
        return found

    @cached_property
    def _derivatives(self) -> tuple[Expr, Expr, list[tuple[Expr, Expr, ProductRange]]]:
        """The objective's u' and u'' piece by piece, which keeps their ranges tight.

        Two symbols stand for each term of a density that a ProductRange encloses better.
        """
        slopes, bends, products = [-self.profile.cost], [], list[tuple[Expr, Expr, ProductRange]]()
        for part in self.parts:
            plain, enclosed, bend = [], [], []
            for term in terms(part.piece.density):
                if has_repeated_variable(term):
                    names = symbol(f"_term{len(products)}"), symbol(f"_bend{len(products)}")
                    products.append((*names, ProductRange(term, collect(_bend(term)))))
                    enclosed.append(names[0])
                    bend.append(names[1])
                else:
                    plain.append(term)
            density, own, kept = add(*enclosed, *plain), part.rates.retailer, part.rates.chain - part.rates.retailer
            slopes.append(own * (part.piece.survival - X * density) + kept * part.piece.survival)
            bends.append(own * add(*bend, collect(add(*map(_bend, plain)))) - kept * density)
        return add(*slopes), add(*bends), products

    def slope(self, env: Env) -> Interval:
        """The range of u'."""
        slope, _, products = self._derivatives
        return values(slope, {**env, **{name: product.ranges(env)[0] for name, _, product in products}})

    def curvature(self, env: Env) -> Interval:
        """The range of u''."""
        _, curvature, products = self._derivatives
        ranges = (zip(names, product.ranges(env), strict=True) for *names, product in products)
        return values(curvature, {**env, **dict(chain.from_iterable(ranges))})

    def atom_at(self, high: Expr, rate: str = "probability") -> Expr:
        return self.total(rate, lambda part: part.end_atom if part.piece.high is high else ZERO)

    def is_clear(self, high: Expr, env: Env) -> bool:
        """Whether, all over the box, `high` is positive and strictly inside each piece that does not end there."""
        others = [part.piece for part in self.parts if part.piece.high is not high]
        gaps = [high, *(high - piece.low for piece in others if piece.low is not MINUS_INF)]
        gaps += [piece.high - high for piece in others if piece.high is not INF]
        return not self.is_rough and all(values(gap, env).low > 0 or self.order.is_positive(gap) for gap in gaps)

    def follows(self, left: Branch) -> bool:
        """Whether this branch starts where `left` ends, with no atom there."""
        if len(self.lows) != 1 or left.highs != self.lows:
            return False
        return all(
            new is old or (new.piece.low is old.piece.high is self.lows[0] and new.piece.atom is ZERO)
            for old, new in zip(left.parts, self.parts, strict=True)
        )

    def density_jump(self, left: Branch, env: Env) -> Interval:
        """The range of the jump in the retailer's density where this branch follows `left`. u' jumps the other way."""
        before, after = (branch.total("retailer", lambda part: part.piece.density) for branch in (left, self))
        if not all(values(density, {**env, X: values(self.lows[0], env)}).is_finite for density in (before, after)):
            return ENTIRE
        jump = at(after - before, self.lows[0])
        return NOTHING_BUT_ZERO if _is_zero(jump) else values(jump, env)


_is_zero = remembered(is_zero)


def _bend(density: Expr) -> Expr:
    return -2 * density - distribute(X, derivative(density))


def _pieces_of(component: Component) -> list[BranchPiece]:
    measure, pieces = component.measure, component.measure.unweighted
    rates = Rates(*(measure.weight * rate for rate in component.rates))
    ends = [(after.start + after.atom, after.start_moment - after.low * after.atom, after.atom) for after in pieces[1:]]
    far_moment = measure.unweighted_mean() - pieces[-1].start_moment if pieces[-1].rough else INF
    return [
        BranchPiece(rates, piece, *end, far_moment)
        for piece, end in zip(pieces, [*ends, (ZERO, INF, ZERO)], strict=True)
    ]


def fingerprint(branches: list[Branch]) -> int:
    """A number that is the same in every process that has built these branches, in this order."""
    ends = ((*branch.lows, *branch.highs, branch.markup) for branch in branches)
    return hash(tuple(tuple(expr.order for expr in each) for each in ends))


def branches_of(profile: Profile) -> list[Branch]:
    """Every branch that is not proved empty all over the domain."""
    order = Order(profile.domain)
    found = [Branch((), profile, (ZERO,), (), order)]
    for component in profile.components:
        parts = _pieces_of(component)
        longer = []
        for branch in found:
            for part in parts:
                check_time()
                lows = order.extreme((*branch.lows, part.piece.low), 1)
                highs = order.extreme((*branch.highs, part.piece.high), -1)
                if not any(order.never_negative(low - high) for high in highs for low in lows):
                    longer.append(Branch((*branch.parts, part), profile, lows, highs, order))
        if len(longer) > MAX_BRANCHES:
            raise CannotEnclose(f"the profit has more than {MAX_BRANCHES} pieces")
        found = longer
    check_time()  # Candidates name branches by index, so a list shaped by a comparison that timed out must not be kept.
    return found
