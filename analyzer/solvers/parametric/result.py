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
    HOLDS_EVERYWHERE = "holds_everywhere"
    NOT_EVERYWHERE = "not_everywhere"
    UNDECIDED = "undecided"


class Standing(StrEnum):
    """What is proved of a region. `TIE` says that some point of it has several equilibria; the rest, all points.

    `UNIQUE` and `HOLDS` speak only of the points that satisfy what is given. `EXCLUDED` says that there are none.
    """

    UNIQUE = "unique"
    HOLDS = "holds"
    FAILS = "fails"
    EXCLUDED = "excluded"
    NO_TRADE = "no_trade"
    MULTIPLE = "multiple"
    NONE = "none"
    TIE = "tie"
    UNDECIDED = "undecided"


SUCCESSES = (Standing.UNIQUE, Standing.HOLDS)
FAILURES = (Standing.NO_TRADE, Standing.MULTIPLE, Standing.NONE, Standing.FAILS)


class Method(StrEnum):
    CONCAVE = "concave_profit"
    LOG_CONCAVE = "log_concave_density"
    IGFR = "igfr"
    ONE_TURN = "one_turn"
    ENDLESS = "rising_profit"
    INTERVALS = "branch_and_bound"
    POINT = "single_point"
    MARGIN = "no_margin"
    SIGNS = "exact_signs"
    ENCLOSURES = "enclosures"
    SCALING = "change_of_unit"
    CONTINUITY = "continuity"
    TOPKIS = "increasing_differences"
    GENERAL = "every_equilibrium"


@dataclass(frozen=True)
class Region:
    """An undecided region of several dimensions is a bounding box, of which `share` counts only the undecided part."""

    box: Box
    standing: Standing
    share: float
    methods: tuple[Method, ...] = ()
    reason: str = ""


@dataclass(frozen=True)
class BoxWitness:
    """Within the enclosures `point` lies a parameter value with this verdict. `quantities` locate its tied peaks.

    Against a claim of monotonicity, `other` is a second point at which the output has moved the wrong way.
    """

    point: tuple[Number, ...]
    verdict: Verdict
    reason: str
    quantities: tuple[float, ...] = ()
    other: tuple[Number, ...] | None = None


@dataclass(frozen=True)
class RegionMap:
    """A picture, not a proof: `layers[k][j][i]` is the letter of pixel i, j of slice k along the axes `names`.

    At U the claim is proved, at F it is disproved, T holds a tie, ? is undecided and X is not given. `edges` has the
    pixels' borders on each axis; an unbounded axis is shown up to a finite value.
    """

    names: tuple[str, ...]
    edges: tuple[tuple[float, ...], ...]
    layers: tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class Proof:
    """Shares are by volume, with an unbounded side measured by its arctangent.

    With one parameter, `regions` covers the range in order and `ties` encloses, to `digits`, each value proved to have
    several equilibria. With more, `regions` holds a few boxes around what is undecided, and `ties` is empty.

    `box` and the witnesses are in `names`. Regions, shares and the map are in `axes`, which differ where a given a < b
    has made b - a an axis. Each of `scales` was held at one value, since a change of unit leads there.
    """

    verdict: BoxVerdict
    names: tuple[str, ...]
    box: Box
    proposition: str
    outline: tuple[str, ...]
    methods: tuple[Method, ...]
    ties: tuple[Number, ...]
    witnesses: tuple[BoxWitness, ...]
    regions: tuple[Region, ...]
    holds_share: float
    fails_share: float
    excluded_share: float
    undecided_share: float
    map: RegionMap
    digits: int
    out_of_time: bool
    claim: str
    given: tuple[str, ...]
    axes: tuple[str, ...]
    scales: tuple[str, ...]
    case: Case = field(compare=False, repr=False)

    @property
    def unique_share(self) -> float | None:
        """`holds_share`, if the claim is uniqueness."""
        return self.holds_share if self.claim == "unique" else None

    @property
    def not_unique_share(self) -> float | None:
        return self.fails_share if self.claim == "unique" else None

    @property
    def proved_share(self) -> float:
        """The share of the box on which the question is settled, either way."""
        return 1 - self.undecided_share
