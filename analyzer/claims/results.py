"""What `check` and `simulate` return: frozen, and JSON-able by `dataclasses.asdict`. No float is infinite or nan.

Regrets are averages per round. Unless a field says otherwise, figures are in the units of the learners' game: `Units`.
Those of the guarantees are in the model's own.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

CLAIM_IDS = (
    "lemma-1",
    "theorem-1",
    "proposition-1",
    "price-of-anarchy",
    *(f"theorem-2.{part}" for part in ("supplier", "retailer", "iterate")),
    *(f"theorem-3.{part}" for part in ("lipschitz", "queried", "best", "average")),
    *(f"theorem-4.{part}" for part in ("supplier", "retailer", "iterate")),
    *(f"theorem-5.{part}" for part in ("supplier", "retailer", "iterate")),
    *(f"theorem-6.{part}" for part in ("regret", "tuned")),
    *(f"guarantee.{part}" for part in ("etc", "piyavskii.average", "piyavskii.best", "monotone")),
)


class Status(StrEnum):
    HOLDS = "holds"
    """True of this model at the horizons tried, at one of which the bound says something."""
    VACUOUS = "vacuous"
    """The worst possible play would meet the bound too."""
    VIOLATED = "violated"
    """False, with a witness: confirmed in exact or ball arithmetic, or for random runs by the confidence interval."""
    CONSISTENT = "consistent"
    """A limit or a "sufficiently large T" claim that the runs agree with, or a theorem that unproved numerics do."""
    INCONCLUSIVE = "inconclusive"
    NOT_APPLICABLE = "not_applicable"
    """An assumption fails; the reason names it."""


class Learner(StrEnum):
    ETC = "etc"
    PIYAVSKII = "piyavskii"
    ETC_FTL = "etc-ftl"
    EXP3_VI = "exp3-vi"
    MONOTONE = "monotone"


class ConstantName(StrEnum):
    PAPER = "paper"
    CORRECTED = "corrected"
    SHARP = "sharp"
    AT_MAXIMUM = "at_maximum"


@dataclass(frozen=True)
class Units:
    """The learners' game is the model with prices divided by `price_unit` and quantities by `quantity_unit`."""

    unit_cube: bool
    price_unit: float
    quantity_unit: float
    price_range: tuple[float, float]
    quantity_range: tuple[float, float]
    description: str


@dataclass(frozen=True)
class Witness:
    """Where a claim fails: the round or horizon `t`, the price `w`, the quantity `q`."""

    t: int | None = None
    w: float | None = None
    q: float | None = None
    detail: str = ""


@dataclass(frozen=True)
class Rung:
    """One horizon of a ladder. [low, high] is the confidence band of `observed`, and None if nothing is random."""

    horizon: int
    observed: float
    bound: float | None = None
    low: float | None = None
    high: float | None = None
    runs: int = 1


@dataclass(frozen=True)
class Exponent:
    """`observed` falls like T^(-value) over the ladder; [low, high] is the 95% interval of that fit."""

    value: float
    low: float
    high: float
    theory: float | None


@dataclass(frozen=True)
class Erratum:
    """A known error of the paper: one sentence on what is wrong, and the corrected statement."""

    error: str
    correction: str


@dataclass(frozen=True)
class OnePercent:
    """The horizon from which the regret is below 1% of the equilibrium's profit.

    `guaranteed` is by the bound, and None without one. `observed` is in the runs, and None if none got there;
    `more_than` is then a horizon at which the regret is still above that level.
    """

    guaranteed: int | None
    observed: int | None
    more_than: int | None = None


@dataclass(frozen=True)
class Finding:
    """One claim of the paper, or one guarantee, checked on one model.

    The claim `id` says `statement`, and has `status` for `reason`. A `witness` shows where it fails, and `erratum` the
    known error behind that. `ladder` has each horizon that was run, `exponent` the rate fitted to them, and
    `one_percent` the horizon from which a guarantee's learner loses under 1% of the profit.
    `observed`, `bound` and their `ratio` are those of the `horizon` (or round) that decided the status. `worst` is what
    the worst possible play would show, and `nonvacuous_from` the horizon from which the bound stays below that.
    For Theorem 6, `market` names the market shown, and `parts` has a finding for each market if there are several.
    `proved` says that the statement is proved for this model, and a regret bound for every horizon.
    """

    id: str
    status: Status
    reason: str
    statement: str = ""
    observed: float | None = None
    bound: float | None = None
    ratio: float | None = None
    witness: Witness | None = None
    horizon: int | None = None
    ladder: tuple[Rung, ...] = ()
    worst: float | None = None
    nonvacuous_from: int | None = None
    exponent: Exponent | None = None
    erratum: Erratum | None = None
    market: str | None = None
    parts: tuple[Finding, ...] = ()
    proved: bool = False
    one_percent: OnePercent | None = None


@dataclass(frozen=True)
class Path:
    """The plays of one run in the kept rounds `t`, with the average regrets of all rounds up to each.

    For a vertically integrated chain `w` is the retail price. (`target_w`, `target_q`) is the equilibrium, or the best
    fixed play. A regret that does not apply is empty.
    """

    learner: str
    horizon: int
    t: tuple[int, ...]
    w: tuple[float, ...]
    q: tuple[float, ...]
    target_w: float | None = None
    target_q: float | None = None
    supplier_regret: tuple[float, ...] = ()
    retailer_regret: tuple[float, ...] = ()
    welfare_regret: tuple[float, ...] = ()

    def to_csv(self) -> str:
        """The kept rounds, with a header. Every cell is a number."""
        columns = {"t": self.t, "p" if self.welfare_regret else "w": self.w, "q": self.q}
        for name in ("supplier_regret", "retailer_regret", "welfare_regret"):
            if getattr(self, name):
                columns[name] = getattr(self, name)
        rows = (",".join(map(repr, row)) for row in zip(*columns.values(), strict=True))
        return "\n".join([",".join(columns), *rows, ""])


@dataclass(frozen=True)
class EnvelopeRecord:
    """Piyavskii–Shubert after its first queries, in their order. The other two series are corners of polylines."""

    lipschitz: float
    query_w: tuple[float, ...]
    query_profit: tuple[float, ...]
    envelope_w: tuple[float, ...]
    envelope_height: tuple[float, ...]
    curve_w: tuple[float, ...]
    curve_profit: tuple[float, ...]


@dataclass(frozen=True)
class ConstantRun:
    """Piyavskii–Shubert with one constant. `saving` is the share of the first listed run's regret that it avoids.

    `name` is a ConstantName, `given`, or `estimated` where the analysis has no finite constant.
    """

    name: str
    value: float
    horizon: int
    regret: float
    saving: float | None
    chosen: bool


@dataclass(frozen=True)
class ComparedLearner:
    """A learner's average regret and its guarantee `claim` at each horizon. `constant` is Piyavskii–Shubert's M."""

    learner: str
    claim: str
    ladder: tuple[Rung, ...]
    constant: float | None = None
    constant_name: str | None = None


@dataclass(frozen=True)
class Check:
    """The findings, in the order of CLAIM_IDS. `horizon` is the one T that was asked for, if any."""

    claims: tuple[Finding, ...]
    seed: int
    confidence: float
    horizon: int | None = None
    units: Units | None = None
    constants: tuple[ConstantRun, ...] = ()
    envelope: EnvelopeRecord | None = None
    paths: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    comparison: tuple[ComparedLearner, ...] = ()

    @property
    def violated(self) -> tuple[Finding, ...]:
        return tuple(claim for claim in self.claims if claim.status is Status.VIOLATED)

    def __getitem__(self, claim_id: str) -> Finding:
        return {claim.id: claim for claim in self.claims}[claim_id]


@dataclass(frozen=True)
class Estimate:
    """A mean over runs and its standard error: 0 if nothing is random, None if one random run cannot tell."""

    mean: float
    stderr: float | None


@dataclass(frozen=True)
class Play:
    """A wholesale price (for a vertically integrated chain, the retail price) and a quantity."""

    w: float
    q: float


@dataclass(frozen=True)
class Simulation:
    """One learning dynamic, **in the model's own units**. `last` and `path` are of the first run.

    `target` is the equilibrium, or the best fixed play. `bound` is the paper's bound on the supplier's or the welfare
    regret, where its assumptions hold. `constant` is the M that Piyavskii–Shubert got, in the learners' units.
    The paper has no bound for the monotone learner, so its `bound` is its guarantee. `guarantee` is the bound for any
    demand, if the run is on the prices [E[C], E[P]]; `proved` says that it is proved for this model.
    """

    learner: str
    horizon: int
    runs: int
    seed: int
    last: Play
    supplier_regret: Estimate | None = None
    retailer_regret: Estimate | None = None
    welfare_regret: Estimate | None = None
    target: Play | None = None
    bound: float | None = None
    constant: float | None = None
    market: str | None = None
    units: Units | None = None
    path: Path | None = None
    envelope: EnvelopeRecord | None = None
    notes: tuple[str, ...] = ()
    guarantee: float | None = None
    proved: bool = False


@dataclass(frozen=True)
class Ratio:
    """A claim's largest observed/bound in floating point, unconfirmed: above 1, `check` is worth running."""

    value: float
    observed: float
    bound: float
    witness: Witness
