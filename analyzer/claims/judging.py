"""From a ladder of observations to a status."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context

from analyzer.claims.normalised import Obstacle
from analyzer.claims.results import Erratum, Finding, Rung, Status, Witness
from analyzer.claims.statistics import CONFIDENCE, exponent
from learners import bounds

Confirm = Callable[[Rung], Witness | str]
"""Proves that a rung exceeds its bound and gives the witness, or says why it could not."""

_FALL = 0.75  # A limit of zero agrees with a ladder that ends below this share of its earlier height.
_NEGLIGIBLE = 1e-9
_MARGIN = 1e-9  # Floats cannot tell on which side of a bound a value this near it lies.
NUMERICAL = " The analysis is numerical, so neither this nor the assumptions are proved."


@dataclass(frozen=True)
class Claim:
    """`bound` gives the claim's figure at a horizon from `least`, and `worst` what the worst play would show.

    Fitting an exponent to the runs loads SciPy, which takes as long as most proofs.
    """

    id: str
    statement: str
    theory: float | None = None
    bound: Callable[[int], float] | None = None
    worst: float | None = None
    least: int = 1
    fits_exponent: bool = True

    def at(self, horizon: int) -> float | None:
        return None if self.bound is None or horizon < self.least else self.bound(horizon)

    @property
    def nonvacuous_from(self) -> int | None:
        if self.bound is None or self.worst is None:
            return None
        return bounds.nonvacuous_from(self.bound, self.worst, least=self.least)

    def finding(self, status: Status, reason: str, ladder: Sequence[Rung] = (), shown: Rung | None = None) -> Finding:
        finding = Finding(self.id, status, reason, self.statement)
        if not ladder:
            return finding
        shown = shown or ladder[-1]
        return replace(
            finding,
            observed=shown.observed,
            bound=shown.bound,
            ratio=shown.observed / shown.bound if shown.bound else None,
            horizon=shown.horizon,
            ladder=tuple(ladder),
            worst=self.worst if self.bound else None,
            nonvacuous_from=self.nonvacuous_from,
            exponent=exponent(ladder, self.theory) if self.fits_exponent else None,
        )

    def blocked(self, obstacle: Obstacle, ladder: Sequence[Rung] = ()) -> Finding:
        """What was observed is shown all the same."""
        return self.finding(obstacle.status, obstacle.reason, ladder)


def _ratio(step: Rung) -> float:
    return step.observed / (step.bound or 1.0)


def _low(step: Rung) -> float:
    return step.observed if step.low is None else step.low


def _high(step: Rung) -> float:
    return step.observed if step.high is None else step.high


def _versus(step: Rung, letter: str) -> str:
    band = ""
    if step.low is not None and step.low != step.high:
        band = f" ({CONFIDENCE:.0%} interval {step.low:.3g} to {step.high:.3g}, {step.runs} runs)"
    bound = float(Context(4, ROUND_CEILING).create_decimal(str(step.bound)))  # Never shown smaller than it is.
    return f"at {letter} = {step.horizon:,} it is {step.observed:.4g}{band} against {bound:.4g}"


def judge_bound(
    claim: Claim, ladder: Sequence[Rung], *, random: bool, confirm: Confirm, proved: bool = True, letter: str = "T"
) -> Finding:
    """A bound for every horizon. If `random`, only the confidence interval decides."""
    assert claim.worst is not None
    bounded = [(step, step.bound) for step in ladder if step.bound is not None]
    if not bounded:
        return claim.finding(Status.VACUOUS, f"The bound says nothing before {letter} = {claim.least:,}.", ladder)
    # A user's learner can do worse than `worst` by leaving the range of prices, and then even a high bound can fail.
    nonvacuous = [(step, bound) for step, bound in bounded if bound < max(claim.worst, _low(step))]
    if not nonvacuous:
        start = claim.nonvacuous_from
        later = f"; it says something from {letter} = {start:,}" if start else ""
        reason = f"The worst possible play, at {claim.worst:.4g} a round, would meet the bound too{later}."
        return claim.finding(Status.VACUOUS, reason, ladder)
    if random and any(step.low is None for step, _ in nonvacuous):
        return claim.finding(Status.INCONCLUSIVE, "One random run gives no confidence interval; use more runs.", ladder)
    if above := [step for step, bound in nonvacuous if _low(step) > bound]:
        step = max(above, key=_ratio)
        witness = confirm(step) if proved else "the analysis is numerical, so nothing can be proved"
        if isinstance(witness, Witness):
            finding = claim.finding(Status.VIOLATED, f"The bound fails: {_versus(step, letter)}.", ladder, step)
            return replace(finding, witness=witness)
        reason = f"The bound seems to fail: {_versus(step, letter)}. This is not confirmed: {witness}."
        return replace(claim.finding(Status.INCONCLUSIVE, reason, ladder, step), witness=Witness(step.horizon))
    if unsure := [step for step, bound in nonvacuous if not _high(step) <= bound * (1 - _MARGIN)]:
        step = max(unsure, key=_ratio)
        reason = f"Too close to tell: {_versus(step, letter)}.{' More runs may settle it.' if random else ''}"
        return claim.finding(Status.INCONCLUSIVE, reason, ladder, step)
    step = max((step for step, _ in nonvacuous), key=_ratio)
    opening = "The bound is met throughout; the closest call: " if len(ladder) > 1 else "The bound is met: "
    return claim.finding(Status.HOLDS, f"{opening}{_versus(step, letter)}.{'' if proved else NUMERICAL}", ladder, step)


def with_proof(finding: Finding) -> Finding:
    """Mark a regret bound as proved for every horizon, unless a run casts any doubt on it.

    The caller must have proved the bound's assumptions, for the learner that the bound is about.
    """
    exceeded = any(step.bound is not None and not step.observed <= step.bound for step in finding.ladder)
    if exceeded or finding.status not in (Status.HOLDS, Status.VACUOUS):
        return finding
    return replace(finding, proved=True, reason=f"Proved for every horizon. {finding.reason}")


def by_interval(step: Rung) -> Witness:
    detail = f"The {CONFIDENCE:.0%} confidence interval over {step.runs} seeded runs lies above the bound."
    return Witness(step.horizon, detail=detail)


def judge_eventually(claim: Claim, ladder: Sequence[Rung], erratum: Erratum | None) -> Finding:
    """A bound for all sufficiently large T, which no finite run proves or refutes."""
    last = ladder[-1]
    assert last.bound is not None
    if not _high(last) <= last.bound:
        reason = f"The bound is not met yet: {_versus(last, 'T')}. It is claimed only for sufficiently large T."
        return replace(
            claim.finding(Status.INCONCLUSIVE, reason, ladder), witness=Witness(last.horizon), erratum=erratum
        )
    reason = f"The run agrees: {_versus(last, 'T')}."
    if missed := [step.horizon for step in ladder if step.bound is not None and step.observed > step.bound]:
        reason += f" The bound was exceeded as late as T = {missed[-1]:,}."
    if claim.worst is not None and last.bound >= claim.worst:
        reason += " At this horizon the worst possible play would meet the bound too."
    return claim.finding(Status.CONSISTENT, reason, ladder)


def judge_limit(claim: Claim, ladder: Sequence[Rung], scale: float) -> Finding:
    """A limit of zero, for a quantity whose natural size is `scale`. The last band must reach low enough."""
    last = ladder[-1]
    if len(ladder) < 2:
        return claim.finding(Status.INCONCLUSIVE, "The horizon is too short to show a trend.", ladder)
    peak = max(ladder[:-1], key=lambda step: abs(step.observed))
    course = f"from {peak.observed:.3g} at T = {peak.horizon:,} to {last.observed:.3g} at T = {last.horizon:,}"
    if max(_low(last), -_high(last)) <= max(_FALL * abs(peak.observed), _NEGLIGIBLE * scale):
        return claim.finding(Status.CONSISTENT, f"The runs agree: it goes {course}.", ladder)
    return claim.finding(Status.INCONCLUSIVE, f"The runs show no clear fall to zero: it goes {course}.", ladder)
