"""Theorem 4: Piyavskii–Shubert reaches the equilibrium."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from analyzer.claims.context import CheckContext, ladder, with_stand_in
from analyzer.claims.judging import Claim, judge_limit
from analyzer.claims.results import Finding
from analyzer.claims.searching import search_of

CLAIMS = SUPPLIER, RETAILER, ITERATE = (
    Claim("theorem-4.supplier", "Algorithm 2: the supplier's regret is at most 2M·ln(4T)/T.", 1),
    Claim("theorem-4.retailer", "Algorithm 2: the retailer's regret tends to 0."),
    Claim("theorem-4.iterate", "Algorithm 2: the last play tends to (w*, q*)."),
)


def findings(context: CheckContext, wanted: Collection[str]) -> Iterator[Finding]:
    search, arena = search_of(context), context.normalised.arena
    if SUPPLIER.id in wanted:
        yield with_stand_in(search.average(SUPPLIER), context.supplier)
    if RETAILER.id in wanted or ITERATE.id in wanted:
        runs = search.runs(context.trend(search.default))
        for claim, steps, scale in (
            (RETAILER, ladder(RETAILER, runs, lambda outcome: outcome.retailer_regret), arena.w * arena.q),
            (ITERATE, ladder(ITERATE, runs, context.distance), arena.w + arena.q),
        ):
            finding = claim.blocked(search.obstacle, steps) if search.obstacle else judge_limit(claim, steps, scale)
            yield with_stand_in(finding, context.supplier)
