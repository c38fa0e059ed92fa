"""h for a density mixed with many atoms, such as those of a count. A piece is built only when it is asked for."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, cmp_to_key
from heapq import heappop, heappush, nlargest
from itertools import count, pairwise

from flint import arb

from analyzer.algebra.expr import INF, ZERO, Expr, add
from analyzer.enclosures.arithmetic.interval import MINUS_INFINITY, NON_NEGATIVE, Interval, down, up
from analyzer.enclosures.balls import ball, extension_on, hull
from analyzer.enclosures.budget import check_time
from analyzer.enclosures.constants import sign
from analyzer.enclosures.domain import Domain
from analyzer.game.curves import PieceCurve, RangeOfFunction, StepCurve, listed_curve
from analyzer.game.objective import Survival
from analyzer.laws.measures.discrete import DiscreteMeasure
from analyzer.laws.measures.measure import Measure
from analyzer.laws.measures.piecewise import Piece, Pieces, cut, flat

RunBound = Callable[[Piece, Expr, Expr], arb]
_FEW_ATOMS = 150
_order = Domain().compare
_rank = cmp_to_key(_order)


def piece_curve(cost: Expr, price: Expr, measure: Measure, notes: tuple[str, ...]) -> PieceCurve:
    """The atoms are listed if they are few, or if a cost of zero leaves no point at which a search could stop."""
    if any(map(_has_many_atoms, measure.discrete)) and sign(cost) == 1:
        outline = Measure(measure.piecewise).pieces(Domain())
        if not all(piece.is_flat for piece in outline) and not outline[-1].rough:
            return MixedCurve(cost, price, measure, notes, outline)
    return listed_curve(cost, price, measure, notes)


def _has_many_atoms(part: DiscreteMeasure) -> bool:
    return part.holds(part.first + _FEW_ATOMS)


@dataclass(frozen=True, eq=False)
class MixedCurve(PieceCurve):
    """The sum of the piecewise measure `outline` and the discrete parts of `measure`, whose weights are positive."""

    @cached_property
    def smooth(self) -> PieceCurve:
        return PieceCurve(self.cost, self.price, Measure(self.measure.piecewise), (), self.outline)

    @cached_property
    def atoms(self) -> StepCurve:
        return StepCurve(self.cost, self.price, Measure(discrete=self.measure.discrete), ())

    @cached_property
    def listed(self) -> PieceCurve:
        """The same curve with every atom listed. Raises CannotEnclose if there are too many."""
        return listed_curve(self.cost, self.price, self.measure, self.notes)

    @property
    def pieces(self) -> Pieces:
        return self.listed.pieces

    @cached_property
    def leading(self) -> Pieces:
        pieces = [self.piece_at(ZERO)]
        while pieces[-1].high is not INF and (len(pieces) == 1 or pieces[-1].atom is ZERO):
            pieces.append(self.piece_at(pieces[-1].high))
        return tuple(pieces)

    @cached_property
    def top(self) -> Expr:
        return max(self.smooth.top, self.atoms.top, key=_rank)

    def piece_at(self, q: Expr) -> Piece:
        smooth, atoms = self.smooth.piece_at(q), self.atoms
        low, high = max(smooth.low, atoms.atom_before(q), key=_rank), min(smooth.high, atoms.atom_after(q), key=_rank)
        spans = ((part, part.index(low), part.index(low, above=True)) for part in atoms.discrete)
        mass = add(*[part.mass_from(first) - part.mass_from(stop) for part, first, stop in spans if first < stop])
        step = flat(low, high, mass, atoms.height(low), atoms.moment(low))
        return Piece(low, high, *map(add, smooth.from_point(low, high).values(), step.values()))

    def height(self, q: Expr) -> Expr:
        return self.smooth.height(q) + self.atoms.height(q)

    def level(self, q: Expr) -> Expr:
        return self.smooth.level(q) + self.atoms.level(q)

    def moment_below(self, q: Expr) -> Expr:
        return self.smooth.moment_below(q) + self.atoms.moment_below(q)

    def weight(self, q: Expr) -> arb:
        return self.smooth.weight(q)

    def _piece_ordered(self, w: Expr) -> Piece:
        if w is self.price:  # The next level may be below it by less than any usual precision shows.
            return next(piece for piece in self.leading if piece.atom is not ZERO or not piece.is_flat)
        index = bisect_left(self.outline, True, lo=1, key=lambda piece: _order(self.level(piece.low), w) < 0)
        low, high = self.outline[index - 1].low, self.outline[index - 1].high
        while middle := self._atom_between(low, high):
            check_time()
            low, high = (middle, high) if _order(self.level(middle), w) >= 0 else (low, middle)
        return self.piece_at(low)

    def _atom_between(self, low: Expr, high: Expr) -> Expr | None:
        """One near the middle, if any lies strictly inside."""
        middle = 2 * low + 16 if high is INF else (low + high) / 2
        near = (find(middle) for find in (self.atoms.atom_before, self.atoms.atom_after))
        return next((atom for atom in near if _order(low, atom) < 0 and _order(atom, high) < 0), None)

    def breakpoints(self) -> tuple[float, ...]:
        atoms = (float(part.atoms.position(k)) for part in self.measure.discrete for k in part.likely())
        return tuple(sorted({*self.smooth.breakpoints(), *atoms, float(ball(self.top))}))

    def steps(self) -> None:
        return None

    def segments(self) -> None:
        return None

    def contenders(self, low: Expr, high: Expr, function: RangeOfFunction, known: arb = MINUS_INFINITY) -> Pieces:
        def on_run(smooth: Piece, first: Expr, last: Expr) -> Interval:
            return function(hull(first, last), self.over(smooth, first, last))

        return self.pruned(low, high, lambda *run: on_run(*run).high, lambda *run: max(on_run(*run).low, known))

    def over(self, smooth: Piece, low: Expr, high: Expr) -> Survival[Interval]:
        """The ranges of h and of its density on the open (low, high), which lies within the piece of the outline."""
        heights = Interval(down(ball(ZERO if high is INF else self.level(high))), up(ball(self.height(low))))
        return Survival.of(heights, extension_on(smooth.density, hull(low, high)).meet(NON_NEGATIVE))

    def pruned(self, low: Expr, high: Expr, upper: RunBound, lower: RunBound, kept: int = 1) -> Pieces:
        """The pieces from `low` to `high`, less each run of them whose `upper` is -inf or below `kept` of `lower`.

        Both bounds take a piece of the outline and the ends of a run within it; `lower` is asked only of one piece.
        The first two pieces of each outline piece and the last are always kept, so a run left out has atoms as ends.
        """
        found: list[Piece] = []
        waiting: list[tuple[arb, int, Piece, Expr, Expr]] = []
        tickets, incumbents = count(), [MINUS_INFINITY] * kept

        def keep(smooth: Piece, first: Expr, last: Expr) -> None:
            found.append(self.piece_at(first).from_point(first, last))
            incumbents[:] = nlargest(kept, [*incumbents, lower(smooth, first, last)])

        def queue(smooth: Piece, first: Expr, last: Expr) -> None:
            if (bound := upper(smooth, first, last)) != MINUS_INFINITY:
                heappush(waiting, (bound.neg(exact=True), next(tickets), smooth, first, last))

        for smooth in cut(cut(self.outline, low, Domain())[1], high, Domain())[0]:
            ends = self._outer_ends(smooth)
            for index, run in enumerate(pairwise(ends)):
                (queue if index == 2 else keep)(smooth, *run)
        while waiting and not waiting[0][0].neg(exact=True) < incumbents[-1]:
            check_time()
            _, _, smooth, first, last = heappop(waiting)
            if middle := self._atom_between(first, last):
                queue(smooth, first, middle)
                queue(smooth, middle, last)
            else:
                keep(smooth, first, last)
        return tuple(sorted(found, key=lambda piece: _rank(piece.low)))

    def _outer_ends(self, smooth: Piece) -> list[Expr]:
        """Its ends, with the first two atoms and the last that lie between them."""
        ends, atoms = [smooth.low], self.atoms
        while len(ends) < 3 and _order(following := atoms.atom_after(ends[-1]), smooth.high) < 0:
            ends.append(following)
        if smooth.high is not INF and _order(ends[-1], last := atoms.atom_before(smooth.high, strictly=True)) < 0:
            ends.append(last)
        return [*ends, smooth.high]
