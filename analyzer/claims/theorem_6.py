"""Theorem 6: Exp3-VI for a vertically integrated chain, against the best fixed price and quantity."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

import learners
from analyzer.claims.context import CheckContext, with_stand_in
from analyzer.claims.dynamics import Integrated, RunOutcome
from analyzer.claims.figures import integrated_path
from analyzer.claims.judging import Claim, by_interval, judge_bound
from analyzer.claims.markets import NamedMarket, markets_of
from analyzer.claims.results import Finding, Learner, Rung, Status
from analyzer.claims.running import KEPT_ROUNDS
from analyzer.claims.statistics import rung
from learners import bounds

WORST = 1.0
"""The most that any play can lose a round on any market: the best earns at most 1 − c, and the worst −c."""

REGRET = Claim("theorem-6.regret", "Algorithm 5: the regret is at most ηK·ln(eK/γ) + 4·ln(K + 1)/(ηT) + 4γ.", 1 / 3)
TUNED = Claim(
    "theorem-6.tuned",
    "Algorithm 5 with γ = T^(−1/3) and η = T^(−2/3): the regret is at most 3(4 + 3·ln T)/∛T.",
    1 / 3,
    bounds.theorem_6_tuned,
    WORST,
)
_LADDER, _SLOW_LADDER = (1_000, 10_000, 30_000, 100_000, 300_000), (1_000, 3_000, 10_000, 30_000)
_SECONDS_A_RUNG = 1.5
_SEVERITY = (Status.VIOLATED, Status.INCONCLUSIVE, Status.VACUOUS, Status.HOLDS)


def findings(context: CheckContext, wanted: Collection[str]) -> Iterator[Finding]:
    options = context.options
    gamma, eta = options.gamma, options.eta
    claims = [replace(REGRET, bound=lambda T: bounds.theorem_6_regret(T, gamma, eta), worst=WORST)]
    if gamma is None and eta is None:
        claims.append(TUNED)
    else:
        yield TUNED.finding(Status.NOT_APPLICABLE, "It assumes the paper's γ and η, and others were given.")
    if not any(claim.id in wanted for claim in claims):
        return
    ladders = _ladders(context, markets_of(context.game, options.market))
    for claim in claims:
        parts = []
        for name, steps in ladders.items():
            steps = [replace(step, bound=claim.at(step.horizon)) for step in steps]
            finding = judge_bound(claim, steps, random=True, confirm=by_interval)
            parts.append(with_stand_in(replace(finding, market=name), context.chain))
        shown = min(parts, key=lambda part: (_SEVERITY.index(part.status), -(part.ratio or 0.0)))
        if len(parts) > 1:
            reason = f"{shown.reason} Of {len(parts)} built-in markets, {shown.market!r} is the hardest."
            shown = replace(shown, reason=reason, parts=tuple(parts))
        yield shown


def _horizons(context: CheckContext, market: NamedMarket) -> tuple[int, ...]:
    horizons = context.horizons(_SLOW_LADDER if context.chain or market.effort > 10 else _LADDER)
    if market.rounds is None:
        return horizons
    if context.options.horizon is None:
        return tuple(sorted({max(market.rounds // share, 1) for share in (30, 10, 3, 1)}))
    if horizons[0] > market.rounds:
        context.notes.append(f"The market has only {market.rounds:,} rounds, so that is Theorem 6's horizon.")
    return (min(horizons[0], market.rounds),)


def _ladders(context: CheckContext, markets: tuple[NamedMarket, ...]) -> dict[str, list[Rung]]:
    options, batches, dynamics = context.options, [], []
    for market in markets:
        dynamic = Integrated(market, options.gamma, options.eta, context.chain)
        for horizon in _horizons(context, market):
            batches.append(context.runner.batch(dynamic, horizon, KEPT_ROUNDS, _SECONDS_A_RUNG / len(markets)))
            dynamics.append(dynamic)
    # The benchmark goes first: it looks at every round, so a bad market is refused before the long work.
    bests = [dynamic.best(batch.horizon) for dynamic, batch in zip(dynamics, batches, strict=True)]
    ladders: dict[str, list[Rung]] = {market.name: [] for market in markets}
    name = context.chain.name if context.chain else Learner.EXP3_VI.value
    for dynamic, batch, best, outcomes in zip(dynamics, batches, bests, context.runner.play(batches), strict=True):
        ladders[dynamic.market.name].append(_rung(batch.horizon, outcomes, best))
        if dynamic.market is markets[0]:
            context.paths[name] = integrated_path(name, outcomes[0].trajectory, best)
    return ladders


def _rung(horizon: int, outcomes: list[RunOutcome], best: learners.BestFixed) -> Rung:
    """Each end of the band uses the side of the supremum that makes it safe."""
    loss = rung(horizon, [outcome.regret for outcome in outcomes])
    observed = loss.observed + (best.lower + best.upper) / 2
    if loss.low is None or loss.high is None:
        return replace(loss, observed=observed)
    return replace(loss, observed=observed, low=loss.low + best.lower, high=loss.high + best.upper)
