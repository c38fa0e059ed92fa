"""h(x) = E[P 1{D > x}], equation (1), as proved pieces or as steps. Both kinds answer with exact expressions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, Protocol

from flint import arb

from analyzer.algebra.calculus import at, operations
from analyzer.algebra.expr import INF, ONE, ZERO, Expr, X, add, node, num
from analyzer.algebra.polynomials import distribute
from analyzer.enclosures.arithmetic.interval import MINUS_INFINITY, NAN, Interval
from analyzer.enclosures.asymptotics.endpoints import limit
from analyzer.enclosures.balls import ball
from analyzer.enclosures.constants import compare, proved
from analyzer.enclosures.domain import Domain
from analyzer.enclosures.roots.zeros import falling_zero
from analyzer.errors import CannotEnclose
from analyzer.game.objective import Survival
from analyzer.laws.measures.discrete import MAX_LISTED_ATOMS, DiscreteMeasure
from analyzer.laws.measures.measure import Measure, top_of
from analyzer.laws.measures.piecewise import Piece, Pieces, cut

if TYPE_CHECKING:
    from analyzer.floats import Floats

RangeOfFunction = Callable[[Interval, Survival[Interval]], Interval]
"""Encloses a function of q, h(q) and -h'(q), given their ranges."""


@dataclass(frozen=True)
class Segment:
    """h(x) = `h` for `low` < x < `high`, where it is analytic; `weight` is -h', that is E[P f(x | C, P)]."""

    low: Expr
    high: Expr
    h: Expr
    weight: Expr


class Curve(Protocol):
    """h(x) = E[P 1{D > x}] in the user's units, at flint's current precision. Arguments are constant Exprs.

    If `rigorous`, the returned arb balls hold the true values; otherwise only their midpoints mean anything.
    """

    @property
    def rigorous(self) -> bool: ...

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to the model: mass moved to zero, a normalising factor."""

    @property
    def cost(self) -> Expr: ...

    @property
    def price(self) -> Expr: ...

    def height(self, q: Expr) -> Expr:
        """h(q) as a constant. This and the next three are exact if `rigorous`."""

    def level(self, q: Expr) -> Expr:
        """E[P 1{D >= q}]."""

    def moment_below(self, q: Expr) -> Expr:
        """E[P D; D < q]."""

    def order_at(self, w: Expr) -> Expr:
        """The largest q whose level is at least w; the top of the support if w = 0."""

    def mean(self) -> Expr:
        """E[P D]. Raises Divergent if it is infinite."""

    def h(self, q: Expr) -> arb: ...

    def weight(self, q: Expr) -> arb:
        """-h'(q), from the right."""

    def revenue(self, q: Expr) -> arb:
        """E[P min(q, D)]."""

    def best_response(self, w: Expr) -> arb:
        """The largest optimal order at the price w >= 0; +inf if there is none."""

    def breakpoints(self) -> tuple[float, ...]:
        """0, then where h has a jump or changes its formula, ending with the top of the support (perhaps inf)."""

    def steps(self) -> tuple[Floats, Floats] | None:
        """If demand is all atoms, float arrays (q, E[P 1{D >= q}]) by rising q, less tails below 1e-18; else None."""

    def segments(self) -> tuple[Segment, ...] | None:
        """The formulas of h from 0 to the top of the support; None if it is all atoms or not rigorous."""


@dataclass(frozen=True, eq=False)
class ExactCurve(ABC):
    """`cost` is E[C] and `price` is E[P]. The mass of `measure` above x is h(x)."""

    cost: Expr
    price: Expr
    measure: Measure
    notes: tuple[str, ...]
    rigorous = True

    @property
    @abstractmethod
    def top(self) -> Expr:
        """The top of the support of demand."""

    @abstractmethod
    def height(self, q: Expr) -> Expr:
        """h(q)."""

    @abstractmethod
    def level(self, q: Expr) -> Expr:
        """E[P 1{D >= q}]: the highest price at which the retailer orders q."""

    @abstractmethod
    def moment(self, q: Expr) -> Expr:
        """E[P D; D <= q]."""

    @abstractmethod
    def moment_below(self, q: Expr) -> Expr:
        """E[P D; D < q]. This is the retailer's profit at the highest price at which q is ordered."""

    @abstractmethod
    def order_at(self, w: Expr) -> Expr:
        """The largest q with E[P 1{D >= q}] >= w; the top of the support if w = 0."""

    @abstractmethod
    def weight(self, q: Expr) -> arb: ...

    @abstractmethod
    def breakpoints(self) -> tuple[float, ...]: ...

    @abstractmethod
    def steps(self) -> tuple[Floats, Floats] | None: ...

    @abstractmethod
    def segments(self) -> tuple[Segment, ...] | None: ...

    def mean(self) -> Expr:
        return self.measure.mean()

    def sales(self, q: Expr) -> Expr:
        """E[P min(q, D)]. At q = inf this is E[P D], and raises Divergent if that is infinite."""
        return self.measure.mean() if q is INF else q * self.height(q) + self.moment(q)

    def h(self, q: Expr) -> arb:
        return ball(self.height(q))

    def revenue(self, q: Expr) -> arb:
        return ball(self.sales(q))

    def best_response(self, w: Expr) -> arb:
        return ball(self.order_at(w))


def _order(left: Expr, right: Expr) -> int:
    return proved(compare(left, right), "which of two nearly equal numbers is larger")


@dataclass(frozen=True, eq=False)
class PieceCurve(ExactCurve):
    """`outline` has the density of h. It is all the pieces, unless a subclass adds atoms that it does not list."""

    outline: Pieces = ()

    @property
    def pieces(self) -> Pieces:
        return self.outline

    @property
    def leading(self) -> Pieces:
        """The first pieces, at least as far as one that starts with an atom above zero."""
        return self.outline

    @cached_property
    def top(self) -> Expr:
        return top_of(self.pieces)

    def contenders(self, low: Expr, high: Expr, function: RangeOfFunction, known: arb = MINUS_INFINITY) -> Pieces:
        """The pieces from `low` to `high`, with the first two and the last.

        Some may be left out where `function` is proved to be below `known`, or below its value on one that is kept.
        """
        return cut(cut(self.pieces, low, Domain())[1], high, Domain())[0]

    def piece_at(self, q: Expr) -> Piece:
        """The piece with low <= q < high, for q >= 0."""
        index = bisect_left(self.pieces, True, key=lambda piece: _order(q, piece.high) < 0)
        piece = self.pieces[index]
        if piece.rough and _order(q, piece.low):
            raise CannotEnclose("h is only bounded this far out")
        return piece

    def height(self, q: Expr) -> Expr:
        piece = self.piece_at(q)
        return at(piece.survival, q) if _order(q, piece.low) else piece.start

    def level(self, q: Expr) -> Expr:
        piece = self.piece_at(q)
        return at(piece.survival, q) if _order(q, piece.low) else piece.start + piece.atom

    def moment(self, q: Expr) -> Expr:
        piece = self.piece_at(q)
        return at(piece.moment, q) if _order(q, piece.low) else piece.start_moment

    def moment_below(self, q: Expr) -> Expr:
        piece = self.piece_at(q)
        earlier = self.pieces[: self.pieces.index(piece)]
        if _order(q, piece.low):
            return at(piece.moment, q)
        if not earlier:
            return ZERO
        closed = earlier[-1].start_moment if earlier[-1].is_flat else piece.start_moment - distribute(q, piece.atom)
        if closed is ZERO or ball(closed) != 0 or "integral" in operations(closed):
            return closed
        # Almost all demand lies above q, and the closed form cancels. A sum of positive parts does not.
        parts = [node("primitive", (distribute(X, p.density), p.low, p.high, p.high)) for p in earlier if not p.is_flat]
        direct = add(*parts, *[p.low * p.atom for p in earlier])
        with suppress(CannotEnclose):
            if ball(direct) > 0:
                return direct
        return closed

    def weight(self, q: Expr) -> arb:
        piece = self.piece_at(q)
        value = at(piece.density, q) if _order(q, piece.low) else limit(piece.density, piece.low, 1)
        return NAN if value is None else ball(value)

    def order_at(self, w: Expr) -> Expr:
        if _order(w, ZERO) <= 0:
            return self.top
        if _order(w, self.price) > 0:
            return ZERO
        piece = self._piece_ordered(w)
        if (w is self.price and piece.low is ZERO) or _order(piece.start, w) <= 0:
            return piece.low
        if piece.rough:
            raise CannotEnclose("h is only bounded this far out")
        return falling_zero(piece.survival - w, piece.low, piece.high)

    def _piece_ordered(self, w: Expr) -> Piece:
        """The last piece whose low end has a level of at least w."""
        count = bisect_left(self.pieces, True, lo=1, key=lambda piece: _order(piece.start + piece.atom, w) < 0)
        return self.pieces[count - 1]

    def breakpoints(self) -> tuple[float, ...]:
        points = [float(ball(piece.low)) for piece in self.pieces]
        return (*points, inf) if self.top is INF else tuple(points[: 1 + [p.low for p in self.pieces].index(self.top)])

    def steps(self) -> tuple[Floats, Floats] | None:
        if any(piece.density is not ZERO for piece in self.pieces):
            return None
        import numpy as np

        atoms = [(piece.low, piece.start + piece.atom) for piece in self.pieces if piece.atom is not ZERO]
        places, levels = np.array([[float(ball(value)) for value in atom] for atom in atoms]).T
        return places, levels

    def segments(self) -> tuple[Segment, ...] | None:
        if all(piece.density is ZERO for piece in self.pieces):
            return None
        kept = (piece for piece in self.pieces if piece.start is not ZERO and not piece.rough)
        return tuple(Segment(piece.low, piece.high, piece.survival, piece.density) for piece in kept)


@dataclass(frozen=True, eq=False)
class StepCurve(ExactCurve):
    """Demand is all atoms, perhaps millions or without end."""

    @property
    def discrete(self) -> tuple[DiscreteMeasure, ...]:
        return self.measure.discrete

    @cached_property
    def top(self) -> Expr:
        tops = self.measure.tops()
        return INF if INF in tops else max(tops, key=lambda top: top.value)

    @cached_property
    def _indices(self) -> dict[Expr, list[int]]:
        return {}

    def _index(self, q: Expr) -> list[int]:
        """Of the first atom from q on, in each part. A search asks about the same few atoms many times."""
        if (known := self._indices.get(q)) is None:
            known = self._indices[q] = [part.index(q) for part in self.discrete]
        return known

    def level(self, q: Expr) -> Expr:
        masses = [part.mass_from(index) for part, index in zip(self.discrete, self._index(q), strict=True)]
        return masses[0] if len(masses) == 1 else add(*masses)

    def height(self, q: Expr) -> Expr:
        return add(*[part.mass_from(part.index(q, above=True)) for part in self.discrete])

    def moment(self, q: Expr) -> Expr:
        return add(*[s.moment_from(s.first) - s.moment_from(s.index(q, above=True)) for s in self.discrete])

    def moment_below(self, q: Expr) -> Expr:
        return add(*[part.moment_from(part.first) - part.moment_from(part.index(q)) for part in self.discrete])

    def atom_after(self, q: Expr, *, strictly: bool = True) -> Expr:
        """The first atom above q (or at it); inf if there is none."""
        indices = ((part, part.index(q, above=strictly)) for part in self.discrete)
        places = [part.atoms.position(index) for part, index in indices if part.holds(index)]
        return num(min(places)) if places else INF

    def atom_before(self, q: Expr, *, strictly: bool = False) -> Expr:
        """The last atom below q (or at it); zero if there is none."""
        indices = ((part, part.index(q, above=not strictly) - 1) for part in self.discrete)
        return num(max((part.atoms.position(index) for part, index in indices if part.holds(index)), default=0))

    def split(self, first: Expr, last: Expr) -> tuple[Expr, Expr]:
        """Two neighbouring atoms that part those from `first` to a later `last`, which may be inf."""
        if len(self.discrete) == 1 and last is not INF:
            (part,) = self.discrete
            index = (self._index(first)[0] + self._index(last)[0]) // 2
            before, after = num(part.atoms.position(index)), num(part.atoms.position(index + 1))
            self._indices.update({before: [index], after: [index + 1]})
            return before, after
        middle = 2 * first if last is INF else (first + last) / 2
        return self.atom_before(middle), self.atom_after(middle)

    def order_at(self, w: Expr) -> Expr:
        if _order(w, ZERO) <= 0:
            return self.top
        if (side := _order(w, self.price)) > 0:
            return ZERO
        # The next level may be below E[P] by as little as 0.8^500000, which no usual precision shows.
        if side == 0 and all(ball(part.factor) > 0 for part in self.discrete):
            return self.atom_after(ZERO, strictly=False)
        if len(self.discrete) == 1 and (part := self.discrete[0]).stop is not None:
            atoms = range(part.first, part.stop)
            ordered = bisect_left(atoms, True, lo=1, key=lambda index: _order(part.mass_from(index), w) < 0)
            return num(part.atoms.position(atoms[ordered - 1]))
        low, high = self.atom_after(ZERO, strictly=False), self.top
        while high is INF:
            beyond = 2 * low + 16
            low, high = (beyond, INF) if _order(self.level(beyond), w) >= 0 else (low, self.atom_before(beyond))
        while low is not high:
            middle = self.atom_after((low + high) / 2)
            if _order(self.level(middle), w) >= 0:
                low = middle
            else:
                high = self.atom_before((low + high) / 2)
        return low

    def weight(self, q: Expr) -> arb:
        return ball(ZERO)

    def breakpoints(self) -> tuple[float, ...]:
        places = self.steps()[0].tolist()
        return (*([] if places[0] == 0 else [0.0]), *places, *([inf] if self.top is INF else []))

    def steps(self) -> tuple[Floats, Floats]:
        import numpy as np

        tables = [_step_table(part) for part in self.discrete]
        if len(tables) == 1:
            return tables[0]
        places = np.unique(np.concatenate([table[0] for table in tables]))
        return places, np.sum([np.append(levels, 0.0)[np.searchsorted(own, places)] for own, levels in tables], axis=0)

    def segments(self) -> None:
        return None


def _step_table(part: DiscreteMeasure) -> tuple[Floats, Floats]:
    import numpy as np

    from analyzer.laws.measures.observations import Observations

    if ball(part.factor) <= 0:  # Under terms of trade, a part of the measure can be subtracted.
        places, levels = _step_table(replace(part, factor=ONE))
        return places, levels * float(ball(part.factor))
    if isinstance(part.atoms, Observations):
        stop, levels = part.reach(1e-18), np.append(part.atoms.masses_from(), 0.0)
        return part.atoms.values[part.first : stop], (levels[part.first : stop] - levels[stop]) * float(
            ball(part.factor)
        )
    rows = [(float(part.atoms.position(k)), float(ball(part.mass_from(k)))) for k in part.likely()]
    places, levels = np.array(rows).T
    return places, levels


def listed_curve(cost: Expr, price: Expr, measure: Measure, notes: tuple[str, ...]) -> PieceCurve:
    """With a piece for every atom that can matter."""
    return PieceCurve(cost, price, measure, notes, measure.pieces(Domain(), worth_listing(measure, cost, price)))


def worth_listing(measure: Measure, cost: Expr, price: Expr) -> Expr:
    """How far the atoms of an endless part are listed: until the rest of the demand has ceased to be profitable."""
    if all(part.stop is not None for part in measure.discrete):
        return ZERO
    bounded = Measure(measure.piecewise, tuple(part for part in measure.discrete if part.stop))
    rest = PieceCurve(cost, price, measure, (), bounded.pieces(Domain()))
    reach, level = ONE, ball(cost).max(ball(price) * 2.0**-14)
    while not rest.h(reach) < level and reach.value <= MAX_LISTED_ATOMS:
        reach += int(reach.value.p) // 4 + 1
    return reach
