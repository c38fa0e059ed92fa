"""Run the selected theorems in turn and gather their findings."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

from analyzer.claims import appendix, guarantees, theorem_1, theorem_2, theorem_5, theorem_6, theorems_3_and_4
from analyzer.claims.context import CheckContext, with_stand_in
from analyzer.claims.judging import Claim
from analyzer.claims.normalised import not_modelled
from analyzer.claims.options import Options, selected, suggestion
from analyzer.claims.results import CLAIM_IDS, Check, Finding, Ratio, Status, Witness
from analyzer.claims.running import Progress
from analyzer.claims.statistics import CONFIDENCE
from analyzer.errors import CannotEnclose, InputError
from analyzer.execution import Executor
from analyzer.game.stage import Game
from analyzer.results.analysis import Analysis


@dataclass(frozen=True)
class _Section:
    """`findings` may yield more than the ids that are wanted. `weight` is the section's usual share of the time."""

    title: str
    claims: tuple[Claim, ...]
    findings: Callable[[CheckContext, Collection[str]], Iterable[Finding]]
    weight: float
    needs_game: bool = True
    needs_runs: bool = True


_SECTIONS = (
    _Section("Theorem 1", (theorem_1.LEMMA, theorem_1.THEOREM), theorem_1.findings, 0.1, needs_runs=False),
    _Section("Appendix", (appendix.PROPOSITION, appendix.ANARCHY), appendix.findings, 0.1, needs_runs=False),
    _Section("Theorem 2", theorem_2.CLAIMS, theorem_2.findings, 1),
    _Section("Theorems 3 and 4", theorems_3_and_4.CLAIMS, theorems_3_and_4.findings, 3.5),
    _Section("Theorem 5", theorem_5.CLAIMS, theorem_5.findings, 15),
    _Section("Theorem 6", (theorem_6.REGRET, theorem_6.TUNED), theorem_6.findings, 60, needs_game=False),
    _Section("Guarantees", guarantees.CLAIMS, guarantees.findings, 1, needs_runs=False),
)
_ABOUT_THE_MODEL = {claim.id for claim in (*_SECTIONS[0].claims, *_SECTIONS[1].claims, theorems_3_and_4.LIPSCHITZ)}
"""No run enters these claims, so one that holds in a rigorous analysis is proved."""


def run_check(
    source: Analysis | Game,
    only: str | Sequence[str] | None,
    given: Mapping[str, object],
    executor: Executor | None,
    progress: Progress,
) -> Check:
    options, wanted = Options.read(given), selected(only)
    with nullcontext(executor) if executor else Executor() as workers:
        context = CheckContext(source, options, workers, progress)
        claims = _findings(context, wanted)
    units = context.normalised.floats.units if context.played else None
    notes = (context.normalised.notes if context.played or context.comparison else []) + context.notes
    return Check(
        claims,
        options.seed,
        CONFIDENCE,
        options.horizon,
        units,
        context.constant_runs,
        context.envelope,
        tuple(context.paths.values()),
        tuple(dict.fromkeys(notes)),
        tuple(context.comparison),
    )


def _findings(context: CheckContext, wanted: tuple[str, ...]) -> tuple[Finding, ...]:
    sections = [section for section in _SECTIONS if any(claim.id in wanted for claim in section.claims)]
    found: dict[str, Finding] = {}
    for section in sections:
        context.runner.begin(section.title, section.weight / sum(each.weight for each in sections))
        found |= {finding.id: finding for finding in _of_section(context, section, wanted)}
    context.runner.finish()
    for claim in _ABOUT_THE_MODEL.intersection(wanted):
        if found[claim].status is Status.HOLDS and context.normalised.proved:
            found[claim] = replace(found[claim], proved=True)
    return tuple(found[claim] for claim in wanted)


def _of_section(context: CheckContext, section: _Section, wanted: tuple[str, ...]) -> list[Finding]:
    contract = context.game.bound().contract
    if contract and section.claims is not guarantees.CLAIMS:
        return [claim.finding(Status.NOT_APPLICABLE, not_modelled(contract)) for claim in section.claims]
    if not section.needs_game:
        return list(section.findings(context, wanted))
    if not context.game.scenarios:
        reason = "It assumes a stage game, and this case has only an [integrated] market."
        return [claim.finding(Status.NOT_APPLICABLE, reason) for claim in section.claims]
    normalised = context.normalised
    why = normalised.unplayable if section.needs_runs else None
    if why is None:
        players = (context.supplier, context.retailer if section.claims is theorem_5.CLAIMS else None)
        try:
            found = section.findings(context, wanted)
            return [each if each.id in _ABOUT_THE_MODEL else with_stand_in(each, *players) for each in found]
        except CannotEnclose as error:
            why = str(error)
    status, reason = Status.INCONCLUSIVE, f"The learners could not run: {why}."
    if normalised.obstacle and section.needs_runs:
        status, reason = normalised.obstacle.status, f"{normalised.obstacle.reason} No regret can be measured."
        context.notes.append(f"The learners of Theorems 2 to 5 could not run: {why}.")
    return [claim.finding(status, reason) for claim in section.claims]


def run_ratio(source: Analysis | Game, claim: str, given: Mapping[str, object]) -> Ratio | None:
    if claim not in CLAIM_IDS:
        raise InputError("claim", f"unknown claim {claim!r}{suggestion(claim, CLAIM_IDS)}")
    context = CheckContext(source, Options.read(given), Executor(1), None, quick=True)
    (finding,) = _findings(context, (claim,))
    if finding.status is Status.NOT_APPLICABLE:
        return None
    witness = finding.witness or Witness(finding.horizon)
    if finding.ratio is not None and finding.observed is not None and finding.bound is not None:
        return Ratio(finding.ratio, finding.observed, finding.bound, witness)
    if finding.ladder or (finding.status is Status.INCONCLUSIVE and finding.witness is None):
        return None
    value = 2.0 if finding.witness else 0.0
    return Ratio(value, value, 1.0, witness)
