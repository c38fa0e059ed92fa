"""The question that `prove` asks, and the cells into which it divides the box."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import prod

from analyzer.algebra.expr import Expr
from analyzer.enclosures.arithmetic.interval import Interval
from analyzer.enclosures.budget import bits_for
from analyzer.results.analysis import Verdict
from analyzer.solvers.parametric.boxes import Box, Point, free_axes, point_box
from analyzer.solvers.parametric.candidate_regions import CandidateRegion
from analyzer.solvers.parametric.envelopes import Env
from analyzer.solvers.parametric.plans import Plan
from analyzer.solvers.parametric.result import Method, Standing
from analyzer.solvers.parametric.space import Space


@dataclass(frozen=True)
class Cell:
    """A box inside a region on which one set of formulas holds, and what is known of it.

    `standing` is None until it has been looked at. An `extra` cell only serves to find a witness, and is no part of the
    cover of the box.
    """

    region: Box
    box: Box
    standing: Standing | None = None
    method: Method | None = None
    reason: str = ""
    candidates: tuple[CandidateRegion, ...] | None = None  # They hold every maximiser, for every point of the box.
    fingerprint: int | None = None  # Of the branches that the candidates refer to.
    trades: bool = False  # There is trade at each point that satisfies the conditions.
    is_inside: bool = True  # All points satisfy the conditions.
    axis: int | None = None  # Along which an undecided cell is split next; None if it is given up.
    idle_splits: int = 0  # The splits since one last decided something.
    hints: int = 0  # The cuts that were made to help the algebra.
    effort: int = 0  # The bounds that it took to judge it, which is the same on any worker.
    extra: bool = False
    is_probe: bool = False  # It is to be searched for a counterexample, not proved.
    verdict: Verdict | None = None  # Of the game at a counterexample.
    pair: tuple[Point, ...] = ()  # The two points of a counterexample to monotonicity.
    quantities: tuple[float, ...] = field(default=(), compare=False)
    influences: tuple[float, ...] = field(default=(), compare=False)  # How much each free axis keeps it undecided.

    @property
    def is_open(self) -> bool:
        return self.standing is None or (self.standing is Standing.UNDECIDED and self.axis is not None)

    @property
    def is_on_line(self) -> bool:
        return len(free_axes(self.region)) == 1

    def decided(self, standing: Standing, method: Method, reason: str = "") -> Cell:
        return replace(self, standing=standing, method=method, reason=reason, influences=())

    def undecided(self, reason: str, influences: tuple[float, ...] = ()) -> Cell:
        return replace(self, standing=Standing.UNDECIDED, method=None, reason=reason, influences=influences)

    def urgency(self, whole: Box) -> tuple[float, float]:
        """Least first. On a line, what is closing in on a tie goes before what shows no progress."""
        size = prod(own.share_of(side) for own, side in zip(self.box, whole, strict=True) if not own.is_point)
        return (
            -1 if self.is_probe else self.idle_splits if self.is_on_line else 0 if self.standing is None else 4
        ), -size


class BoxClaim(ABC):
    """Something to be proved of each point of a space. Each method may raise CannotEnclose, which decides nothing."""

    outputs: frozenset[str] = frozenset()  # The names of the outputs that it speaks of.
    needs_equilibrium = True  # It fails where there is no trade or no equilibrium.
    needs_moments = False
    cuts_for_shape = True  # A region may be cut where that helps to prove a single peak.

    @abstractmethod
    def by_algebra(self, plan: Plan) -> Method | None:
        """The method, if it is proved at all points of the region that satisfy the conditions and have trade."""

    @abstractmethod
    def on_cell(self, question: Question, plan: Plan, cell: Cell, env: Env) -> Cell:
        """The cell with a standing. `env` encloses its box, and the requirements of the plan's profile hold there."""

    @abstractmethod
    def at_point(self, space: Space, cell: Cell) -> Cell:
        """The standing of a point that satisfies the conditions. Raises InputError if the model is invalid there."""

    def probes(self, space: Space, cell: Cell) -> list[Cell]:
        """Extra cells that may be counterexamples, at the roundest point of a cell and at its top corner."""
        corner = tuple(side.simplest if side.open_high else Fraction(side.high) for side in cell.box)
        boxes = map(point_box, (tuple(side.simplest for side in cell.box), corner))
        return [Cell(box, box, extra=True) for box in boxes]


@dataclass(frozen=True)
class Question:
    """`token` is unique to one call of `prove`, so that a worker can keep its formulas between jobs."""

    space: Space
    claim: BoxClaim
    digits: int
    token: str

    @property
    def whole(self) -> Box:
        return self.space.box

    @property
    def bits(self) -> int:
        return bits_for(max(self.digits, 15) + 6)


def env_of(question: Question, region: Box, box: Box) -> dict[Expr, Interval]:
    """An interval around each side of `box` along which the region extends."""
    symbols = question.space.family.symbols
    return {symbols[k]: box[k].enclosure() for k in free_axes(region)}


def is_short(question: Question, box: Box, axis: int) -> bool:
    """Whether a side is as short as the digits ask for, or absurdly far out."""
    side, whole, fine = box[axis], question.whole[axis], Fraction(1, 10 ** (question.digits + 2))
    if not side.is_bounded:
        return abs(side.middle) > 10**30
    return side.width <= fine * max(side.size, fine * Fraction(min(whole.width, 1)))
