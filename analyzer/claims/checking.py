"""Run the selected theorems in turn and gather their findings."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from analyzer.claims import appendix, guarantees, theorem_1, theorem_2, theorem_3, theorem_4, theorem_5, theorem_6
from analyzer.claims.context import CheckContext
from analyzer.claims.judging import Claim
from analyzer.claims.normalised import not_modelled
from analyzer.claims.options import Options, selected, suggestion
from analyzer.claims.results import CLAIM_IDS, Check, Finding, Ratio, Status, Witness
from analyzer.claims.running import Runner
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
    _Section("Theorem 3", theorem_3.CLAIMS, theorem_3.findings, 3),
    _Section("Theorem 4", theorem_4.CLAIMS, theorem_4.findings, 0.5),
    _Section("Theorem 5", theorem_5.CLAIMS, theorem_5.findings, 15),
    _Section("Theorem 6", (theorem_6.REGRET, theorem_6.TUNED), theorem_6.findings, 60, needs_game=False),
    _Section("Guarantees", guarantees.CLAIMS, guarantees.findings, 1, needs_runs=False),
)
_ABOUT_THE_MODEL = {claim.id for claim in (*_SECTIONS[0].claims, *_SECTIONS[1].claims, theorem_3.LIPSCHITZ)}
"""No run enters these claims, so one that holds in a rigorous analysis is proved."""


@contextmanager
def borrowed(executor: Executor | None) -> Iterator[Executor]:
    if executor is not None:
        yield executor
    else:
        with Executor() as own:
            yield own


def run_check(
    source: Analysis | Game,
    only: str | Sequence[str] | None,
    options: Options,
    executor: Executor | None,
    progress: Callable[[str, float], object] | None,
) -> Check:
    wanted = selected(only)
    with borrowed(executor) as workers:
        context = CheckContext(source, options, Runner(workers, progress))
        claims = _findings(context, wanted)
    units, notes = None, context.notes
    if context.played:
        units, notes = context.normalised.arena.units, context.normalised.notes + notes
    elif context.comparison:
        notes = context.normalised.notes + notes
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
        try:
            return list(section.findings(context, wanted))
        except CannotEnclose as error:
            why = str(error)
    status, reason = Status.INCONCLUSIVE, f"The learners could not run: {why}."
    if normalised.obstacle and section.needs_runs:
        status, reason = normalised.obstacle.status, f"{normalised.obstacle.reason} No regret can be measured."
        context.notes.append(f"The learners of Theorems 2 to 5 could not run: {why}.")
    return [claim.finding(status, reason) for claim in section.claims]


def run_ratio(source: Analysis | Game, claim: str, options: Options) -> Ratio | None:
    if claim not in CLAIM_IDS:
        raise InputError("claim", f"unknown claim {claim!r}{suggestion(claim, CLAIM_IDS)}")
    context = CheckContext(source, options, Runner(Executor(1), None), quick=True)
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
