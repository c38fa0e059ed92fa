"""Theorem 5: Explore-Then-Commit without E[C] against Follow-the-Leader."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

from analyzer.claims.context import STEPWISE_LADDER, CheckContext, ladder
from analyzer.claims.judging import Claim, by_interval, judge_bound
from analyzer.claims.results import Finding, Learner, Status
from learners import bounds
from learners.leader import LEAST_HORIZON

CLAIMS = SUPPLIER, RETAILER, ITERATE = (
    Claim("theorem-5.supplier", "Algorithms 3 and 4: the supplier's regret is at most (15 + M + 7√ln T)/∛T.", 1 / 3),
    Claim("theorem-5.retailer", "Algorithms 3 and 4: the retailer's regret tends to 0."),
    Claim("theorem-5.iterate", "Algorithms 3 and 4: the last play tends to (w*, q*)."),
)
_LADDER = (1_000, 10_000, 100_000, 1_000_000)


def findings(context: CheckContext, wanted: Collection[str]) -> Iterator[Finding]:
    normalised, game = context.normalised, context.normalised.floats
    if (context.options.horizon or LEAST_HORIZON) < LEAST_HORIZON:
        yield from (claim.finding(Status.NOT_APPLICABLE, f"It assumes T ≥ {LEAST_HORIZON}.") for claim in CLAIMS)
        return
    own = [each.name for each in (context.supplier, context.retailer) if each]
    default = STEPWISE_LADDER if own else _LADDER
    horizons = context.horizons(default)
    trend = context.trend(default, LEAST_HORIZON) if RETAILER.id in wanted or ITERATE.id in wanted else horizons
    name = "-".join([*own, "ftl"][:2]) if own else Learner.ETC_FTL.value
    runs = context.play(name, context.trials(context.no_information), trend)
    supplier = SUPPLIER
    if normalised.obstacle is None and normalised.floor is not None:
        constants = game.cost, normalised.price, float(normalised.floor)
        supplier = replace(
            SUPPLIER,
            bound=lambda T: bounds.theorem_5_supplier(T, *constants),
            worst=normalised.worst_regret,
            least=LEAST_HORIZON,
        )
    regrets = ladder(supplier, {T: runs[T] for T in horizons})
    if normalised.obstacle:
        yield supplier.blocked(normalised.obstacle, regrets)
    else:
        yield judge_bound(supplier, regrets, random=True, confirm=by_interval, proved=normalised.proved)
    yield from context.judge_limits(RETAILER, ITERATE, runs, normalised.obstacle)
