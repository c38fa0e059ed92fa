"""What `prove` finds."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum

from analyzer.game import Case
from analyzer.results.analysis import Verdict
from analyzer.results.number import Number
from analyzer.solvers.parametric.boxes import Box


class BoxVerdict(StrEnum):
    UNIQUE_EVERYWHERE = "unique_everywhere"
    NOT_EVERYWHERE = "not_everywhere"
    UNDECIDED = "undecided"


class Standing(StrEnum):
    """What is proved of a region. `TIE` says that some point of it has several equilibria; the rest, all points."""

    UNIQUE = "unique"
    NO_TRADE = "no_trade"
    MULTIPLE = "multiple"
    NONE = "none"
    TIE = "tie"
    UNDECIDED = "undecided"


class Method(StrEnum):
    CONCAVE = "concave_profit"
    LOG_CONCAVE = "log_concave_density"
    IGFR = "igfr"
    ONE_TURN = "one_turn"
    ENDLESS = "rising_profit"
    INTERVALS = "branch_and_bound"
    POINT = "single_point"
    MARGIN = "no_margin"


@dataclass(frozen=True)
class Region:
    """An undecided region of several dimensions is a bounding box, of which `share` counts only the undecided part."""

    box: Box
    standing: Standing
    share: float
    methods: tuple[Method, ...] = ()
    reason: str = ""


@dataclass(frozen=True)
class Witness:
    """Within the enclosures `point` lies a parameter value with this verdict. `quantities` locate its tied peaks."""

    point: tuple[Number, ...]
    verdict: Verdict
    reason: str
    quantities: tuple[float, ...] = ()


@dataclass(frozen=True)
class RegionMap:
    """A picture, not a proof: `layers[k][j][i]` is the letter of pixel i, j of slice k along the first three axes.

    U is unique, F is proved not unique, T holds a tie and ? is undecided. `edges` has the pixels' borders on each axis;
    an unbounded axis is shown up to a finite value.
    """

    edges: tuple[tuple[float, ...], ...]
    layers: tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class Proof:
    """Shares are by volume, with an unbounded side measured by its arctangent.

    With one parameter, `regions` covers the range in order and `ties` encloses, to `digits`, each value proved to have
    several equilibria. With more, `regions` holds a few boxes around what is undecided, and `ties` is empty.
    """

    verdict: BoxVerdict
    names: tuple[str, ...]
    box: Box
    proposition: str
    outline: tuple[str, ...]
    methods: tuple[Method, ...]
    ties: tuple[Number, ...]
    witnesses: tuple[Witness, ...]
    regions: tuple[Region, ...]
    unique_share: float
    not_unique_share: float
    undecided_share: float
    map: RegionMap
    digits: int
    out_of_time: bool
    case: Case = field(compare=False, repr=False)

    @property
    def proved_share(self) -> float:
        """The share of the box on which the question is settled, either way."""
        return 1 - self.undecided_share
