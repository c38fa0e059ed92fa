"""Theorem 2: Explore-Then-Commit against a best-responding retailer."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

from flint import arb

from analyzer.claims.confirming import enclosure
from analyzer.claims.context import STEPWISE_LADDER, CheckContext, ladder, powers_of_ten
from analyzer.claims.dynamics import EtcDynamic
from analyzer.claims.judging import Claim, judge_eventually, with_proof
from analyzer.claims.normalised import NormalisedGame, as_float
from analyzer.claims.results import Erratum, Finding, Learner
from learners import bounds

CLAIMS = (
    Claim("theorem-2.supplier", "Algorithm 1: the supplier's regret is at most (M + 1)/√T.", 1 / 2),
    Claim("theorem-2.retailer", "Algorithm 1: for large T the retailer's regret is at most (1/L + 2)/√T.", 1 / 2),
    Claim("theorem-2.iterate", "Algorithm 1: for large T the last play is within (κ + 1)/√T of (w*, q*).", 1 / 2),
)
_LARGE_T_ERRATUM = Erratum(
    "How large T must be depends on the model: until its grid separates two nearly tied peaks, Algorithm 1 can commit "
    "to the wrong one.",
    "The last play tends to the equilibrium; the rate needs a profit that is unimodal near w*, and a large enough T.",
)


def _bounded(normalised: NormalisedGame) -> tuple[Claim, ...]:
    assert normalised.floor is not None
    game, price, floor = normalised.floats, normalised.price, as_float(normalised.floor)
    figures = (
        (lambda T: bounds.theorem_2_supplier(T, game.cost, price, floor), normalised.worst_regret),
        # A retailer who best responds never makes a loss.
        (lambda T: bounds.theorem_2_retailer(T, floor), game.retailer_profit),
        (lambda T: bounds.theorem_2_iterate(T, price, floor), normalised.worst_distance),
    )
    return tuple(replace(claim, bound=f, worst=worst) for claim, (f, worst) in zip(CLAIMS, figures, strict=True))


def findings(context: CheckContext, wanted: Collection[str]) -> Iterator[Finding]:
    normalised, own = context.normalised, context.supplier
    supplier, retailer, iterate = CLAIMS if normalised.obstacle else _bounded(normalised)
    trials = context.own_supplier or context.trials(EtcDynamic(normalised.floats, normalised.response))
    default = STEPWISE_LADDER if own else powers_of_ten(100, 10**8, supplier.nonvacuous_from, 10**12)
    runs = context.play(own.name if own else Learner.ETC.value, trials, context.horizons(default))
    regrets = ladder(retailer, runs, lambda outcome: outcome.retailer_regret)
    distances = ladder(iterate, runs, context.distance)
    if obstacle := normalised.obstacle:
        yield supplier.blocked(obstacle, ladder(supplier, runs))
        yield retailer.blocked(obstacle, regrets)
        yield iterate.blocked(obstacle, distances)
        return

    def bound(horizon: int) -> arb:
        assert normalised.paper is not None
        return (enclosure(normalised.paper.number) + 1) / arb(horizon).sqrt()

    if supplier.id in wanted:
        finding = context.judge_average(supplier, trials.dynamic, runs, bound)
        # On the unit cube Algorithm 1 loses at most 2/√T, and M ≥ 1.
        yield with_proof(finding) if normalised.proved and not own else finding
    yield judge_eventually(retailer, regrets, _LARGE_T_ERRATUM)
    yield judge_eventually(iterate, distances, _LARGE_T_ERRATUM)
