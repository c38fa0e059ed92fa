"""What an analysis finds. A Number that is infinite or undefined is None."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING

from analyzer.game.stage import Game
from analyzer.results.number import Number

if TYPE_CHECKING:
    from analyzer.game.curves import Curve
    from analyzer.game.reduced_form import ReducedForm


class Verdict(StrEnum):
    UNIQUE = "unique"
    MULTIPLE = "multiple"
    NONE = "none"
    NO_TRADE = "no_trade"
    UNDECIDED = "undecided"


class Evidence(StrEnum):
    SYMBOLIC = "symbolic"
    CERTIFIED = "certified"
    NUMERICAL = "numerical"


class Kind(StrEnum):
    STATIONARY = "stationary"
    KINK = "kink"
    BOUNDARY = "boundary"
    ATOM = "atom"
    INTERVAL = "interval"


class Shape(StrEnum):
    MAXIMUM = "maximum"
    MINIMUM = "minimum"
    INFLECTION = "inflection"
    INTERVAL = "interval"


class Truth(StrEnum):
    HOLDS = "holds"
    FAILS = "fails"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Candidate:
    """A local maximum of the supplier's profit. An interval runs from (w, q) to the higher price (w_end, q_end)."""

    kind: Kind
    w: Number
    q: Number
    supplier_profit: Number
    w_end: Number | None = None
    q_end: Number | None = None


@dataclass(frozen=True)
class Equilibrium(Candidate):
    """`efficiency` is the chain's profit over the integrated one, and `supplier_share` the supplier's part of the
    chain's profit; both are None unless the chain earns something. `service_level` is P(D <= q).
    """

    retailer_profit: Number | None = None
    efficiency: Number | None = None
    supplier_share: Number | None = None
    service_level: Number | None = None


@dataclass(frozen=True)
class StationaryPoint:
    """A point of the paper's set A, or an interval of them, as in Candidate."""

    type: Shape
    w: Number
    q: Number
    supplier_profit: Number
    w_end: Number | None = None
    q_end: Number | None = None


@dataclass(frozen=True)
class OpenRegion:
    """Quantities where A could not be listed, and why. `profit_bound` bounds the supplier's profit there."""

    low: Number
    high: Number | None
    reason: str
    profit_bound: Number | None = None


@dataclass(frozen=True)
class Solution:
    """The verdict and all that it rests on. Lists are by rising w.

    `reason` explains the verdict in a sentence. `candidates` holds the local maxima, the equilibria included; for
    discrete demand only the best few. A is complete if `open_regions` is empty. `margin` is the winner's lead over the
    `runner_up`. `theorem_one_agrees` says whether Theorem 1's test (the best point of A alone) gives the true answer,
    and is None if that is not known. With several equilibria, the price of anarchy is that of the worst.
    """

    verdict: Verdict
    evidence: Evidence
    reason: str
    expected_cost: Number | None
    expected_price: Number | None
    equilibria: tuple[Equilibrium, ...] = ()
    stationary_set: tuple[StationaryPoint, ...] = ()
    candidates: tuple[Candidate, ...] = ()
    open_regions: tuple[OpenRegion, ...] = ()
    runner_up: Candidate | None = None
    margin: Number | None = None
    theorem_one_agrees: bool | None = None
    integrated_quantity: Number | None = None
    integrated_profit: Number | None = None
    price_of_anarchy: Number | None = None


@dataclass(frozen=True)
class Condition:
    """An assumption or a property. `detail` gives the reason or the witness in words, `q` and `w` its place."""

    id: str
    statement: str
    status: Truth
    detail: str
    q: Number | None = None
    w: Number | None = None


@dataclass(frozen=True)
class Scaling:
    """The learners' game is the model with prices divided by `price_unit` and quantities by `quantity_unit`.

    If `unit_cube`, that game lies in [0, 1]^3 and its price range is [0, 1]. Otherwise both units are 1 and the range
    is [E[C], E[P]].
    """

    unit_cube: bool
    price_unit: Number
    quantity_unit: Number


@dataclass(frozen=True)
class LipschitzConstant:
    """A Lipschitz constant or the density floor.

    `number` is None if the constant is infinite (`finite` is False) or was not settled (`finite` is None; `detail` says
    why). It is attained, or approached, at the wholesale price `w` or the demand `q`. If `bound_only`, the
    enclosure is proved but may be wide, and its `value` is its upper end.
    """

    number: Number | None
    finite: bool | None = True
    w: Number | None = None
    q: Number | None = None
    detail: str = ""
    bound_only: bool = False


NOT_COMPUTED = LipschitzConstant(None, finite=None, detail="it was not computed for this model")


@dataclass(frozen=True)
class OwnUnits:
    """The constants in the model's own units, over the prices [E[C], E[P]], plus any shortage penalty at the top.

    With several equilibria, `at_maximum` is taken at the one with the lowest price.
    """

    sharp: LipschitzConstant = NOT_COMPUTED
    at_maximum: LipschitzConstant = NOT_COMPUTED


@dataclass(frozen=True)
class Lipschitz:
    """All but `own_units` are in the units, and over the prices, that `scaling` gives.

    `paper_is_valid` says whether `paper` is at least `sharp`; None if that is not known.
    """

    scaling: Scaling
    density_floor: LipschitzConstant
    paper: LipschitzConstant
    corrected: LipschitzConstant
    sharp: LipschitzConstant
    at_maximum: LipschitzConstant
    paper_is_valid: bool | None
    own_units: OwnUnits = OwnUnits()

    @staticmethod
    def under_terms(own: OwnUnits | None) -> Lipschitz:
        """Under terms of trade there is no unit cube. `own` is None under a buyback or a revenue share."""
        paper = LipschitzConstant(None, None, detail="it belongs to the paper's game, which has no terms of trade")
        other = LipschitzConstant(None, None, detail="no regret bound uses it under a buyback or a revenue share")
        own, one = own or OwnUnits(other, other), Number("1", "1", "1", "1")
        return Lipschitz(Scaling(False, one, one), paper, paper, paper, own.sharp, own.at_maximum, None, own)


@dataclass(frozen=True)
class Diagnosis:
    """Why the verdict is what it is.

    `assumptions` has the ids assumption-1.1 to 1.3 and assumption-2.0 (bounded, so that it can be put on the unit cube)
    to 2.4. `conditions` has ifr, igfr and lemma-1 (h is differentiable with a negative derivative on the open support).
    """

    assumptions: tuple[Condition, ...]
    conditions: tuple[Condition, ...]
    lipschitz: Lipschitz | None


@dataclass(frozen=True)
class Analysis:
    game: Game
    digits: int
    solution: Solution
    diagnosis: Diagnosis
    reduced: ReducedForm[Curve] = field(compare=False, repr=False)
    notes: tuple[str, ...] = ()

    @property
    def curve(self) -> Curve:
        """h, whatever the terms of trade."""
        return self.reduced.curve
