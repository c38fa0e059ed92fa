"""The formulas of the profit between corners. Corners may move with the parameters, and may cross."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from analyzer.algebra.calculus import at, derivative, walk
from analyzer.algebra.expr import INF, ZERO, Expr, X, add, remembered, symbol, terms
from analyzer.algebra.polynomials import collect, distribute
from analyzer.enclosures.arithmetic.interval import Interval
from analyzer.enclosures.budget import check_time
from analyzer.enclosures.constants import is_zero
from analyzer.enclosures.domain import Domain
from analyzer.errors import CannotEnclose
from analyzer.game.objective import Objective, Survival
from analyzer.laws.measures.piecewise import Piece
from analyzer.solvers.parametric.envelopes import Env
from analyzer.solvers.parametric.integrals import values
from analyzer.solvers.parametric.products import Product, is_tangled
from analyzer.solvers.parametric.profile import Profile

MAX_BRANCHES = 20_000


@dataclass(frozen=True)
class BranchPiece:
    """One piece of one component. `end` is the limit of its survival at `piece.high`, which includes an atom there.

    If the piece is rough, `far_moment` is the first moment of all that it stands for.
    """

    weight: Expr
    piece: Piece
    end: Expr
    far_moment: Expr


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
            if point is not INF and not any(self.never_negative(side * (other - point)) for other in kept):
                kept = [other for other in kept if not self.never_negative(side * (point - other))] + [point]
        return tuple(kept)


@dataclass(frozen=True, eq=False)
class Branch:
    """One piece from each component. It gives u for x above all `lows` and up to the least of `highs`.

    h is taken to be continuous from the left, since an indifferent retailer orders the most. So for each parameter
    value, every x > 0 lies in exactly one branch.
    """

    parts: tuple[BranchPiece, ...]
    cost: Expr
    lows: tuple[Expr, ...]
    highs: tuple[Expr, ...]
    order: Order

    @property
    def is_rough(self) -> bool:
        """If so, `markup` is only an upper bound."""
        return any(part.piece.rough for part in self.parts)

    @cached_property
    def objective(self) -> Objective[Expr]:
        return Objective(self.cost, Survival.of(add(*[part.weight * part.piece.survival for part in self.parts])))

    @cached_property
    def markup(self) -> Expr:
        """h - c."""
        return self.objective.chain_slope(X)

    @cached_property
    def most_markup(self) -> Expr:
        return add(*[part.weight * part.piece.start for part in self.parts]) - self.cost

    @cached_property
    def density(self) -> Expr:
        return add(*[part.weight * part.piece.density for part in self.parts])

    @cached_property
    def profit(self) -> Expr:
        return self.objective.profit(X)

    @cached_property
    def _derivatives(self) -> tuple[Expr, Expr, list[tuple[Expr, Expr, Product]]]:
        """u' and u'', with two symbols standing for each term of a density that a Product encloses better."""
        slopes, bends, products = [-self.cost], [], list[tuple[Expr, Expr, Product]]()
        for part in self.parts:
            plain, density, bend = [], [], []
            for term in terms(part.piece.density):
                if is_tangled(term):
                    names = symbol(f"_term{len(products)}"), symbol(f"_bend{len(products)}")
                    products.append((*names, Product(term, collect(_bend(term)))))
                    density.append(names[0])
                    bend.append(names[1])
                else:
                    plain.append(term)
            slopes.append(part.weight * (part.piece.survival - X * add(*density, *plain)))
            bends.append(part.weight * add(*bend, collect(add(*map(_bend, plain)))))
        return add(*slopes), add(*bends), products

    def slope(self, env: Env) -> Interval:
        """The range of u'."""
        slope, _, products = self._derivatives
        return values(slope, {**env, **{name: product.ranges(env)[0] for name, _, product in products}})

    def curvature(self, env: Env) -> Interval:
        """The range of u''."""
        _, curvature, products = self._derivatives
        return values(curvature, {**env, **{name: product.ranges(env)[1] for _, name, product in products}})

    @cached_property
    def corner_profits(self) -> tuple[Expr, ...]:
        """u at each of `highs`; true where that lies strictly inside the pieces that do not end there."""

        def level(part: BranchPiece, high: Expr) -> Expr:
            return part.weight * (part.end if part.piece.high is high else at(part.piece.survival, high))

        return tuple(high * (add(*[level(part, high) for part in self.parts]) - self.cost) for high in self.highs)

    def is_clear(self, high: Expr, env: Env) -> bool:
        """Whether, all over the box, `high` is positive and strictly inside each piece that does not end there."""
        others = [part.piece for part in self.parts if part.piece.high is not high]
        gaps = [high, *(high - piece.low for piece in others), *(p.high - high for p in others if p.high is not INF)]
        return not self.is_rough and all(values(gap, env).low > 0 or self.order.is_positive(gap) for gap in gaps)

    def follows(self, left: Branch) -> bool:
        """Whether this branch starts where `left` ends, with no atom there."""
        if len(self.lows) != 1 or left.highs != self.lows:
            return False
        return all(
            new is old or (new.piece.low is old.piece.high is self.lows[0] and new.piece.atom is ZERO)
            for old, new in zip(left.parts, self.parts, strict=True)
        )

    def keeps_concavity(self, left: Branch, env: Env) -> bool:
        """Whether the density does not drop, so that u' does not jump up, where this branch follows `left`."""
        corner = {**env, X: values(self.lows[0], env)}
        if not all(values(branch.density, corner).is_finite for branch in (self, left)):
            return False
        jump = at(self.density - left.density, self.lows[0])
        return _is_zero(jump) or values(jump, env).low >= 0


_is_zero = remembered(is_zero)


def _bend(density: Expr) -> Expr:
    return -2 * density - distribute(X, derivative(density))


def branches_of(profile: Profile) -> list[Branch]:
    """Every branch that is not proved empty all over the domain."""
    order = Order(profile.domain)
    found = [Branch((), profile.cost, (ZERO,), (), order)]
    for component in profile.components:
        pieces = component.unweighted
        ends = [*(after.start + after.atom for after in pieces[1:]), ZERO]
        far_moment = component.unweighted_mean() - pieces[-1].start_moment if pieces[-1].rough else INF
        parts = [BranchPiece(component.weight, piece, end, far_moment) for piece, end in zip(pieces, ends, strict=True)]
        longer = []
        for branch in found:
            for part in parts:
                check_time()
                lows = order.extreme((*branch.lows, part.piece.low), 1)
                highs = order.extreme((*branch.highs, part.piece.high), -1)
                if not any(order.never_negative(low - high) for high in highs for low in lows):
                    longer.append(Branch((*branch.parts, part), profile.cost, lows, highs, order))
        if len(longer) > MAX_BRANCHES:
            raise CannotEnclose(f"the profit has more than {MAX_BRANCHES} pieces")
        found = longer
    check_time()  # Candidates name branches by index, so a list shaped by a comparison that timed out must not be kept.
    return found


@remembered
def parameter_slopes(expr: Expr) -> dict[Expr, Expr]:
    """The derivative in each parameter that has one in closed form."""
    slopes = {}
    hidden = {name for part in walk(expr) if part.op == "integral" for name in part.free}
    for name in sorted(expr.free - {X} - hidden, key=lambda name: name.name):
        with suppress(CannotEnclose):
            slopes[name] = derivative(expr, name)
    return slopes
