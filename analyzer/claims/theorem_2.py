"""Theorem 2: Explore-Then-Commit against a best-responding retailer."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from flint import arb

from analyzer.claims import errata
from analyzer.claims.confirming import enclosure
from analyzer.claims.dynamics import ExploreThenCommit
from analyzer.claims.judging import Claim, judge_eventually
from analyzer.claims.results import Finding, Learner
from analyzer.claims.session import STEPWISE_LADDER, Session, ladder, powers_of_ten, with_stand_in
from analyzer.claims.setting import Setting, as_float
from learners import bounds

CLAIMS = (
    Claim("theorem-2.supplier", "Algorithm 1: the supplier's regret is at most (M + 1)/√T.", 1 / 2),
    Claim("theorem-2.retailer", "Algorithm 1: for large T the retailer's regret is at most (1/L + 2)/√T.", 1 / 2),
    Claim("theorem-2.iterate", "Algorithm 1: for large T the last play is within (κ + 1)/√T of (w*, q*).", 1 / 2),
)


def _bounded(setting: Setting) -> tuple[Claim, ...]:
    assert setting.floor is not None
    arena, price, floor = setting.arena, setting.price, as_float(setting.floor)
    figures = (
        (lambda T: bounds.theorem_2_supplier(T, arena.cost, price, floor), setting.worst_regret),
        # A retailer who best responds never makes a loss.
        (lambda T: bounds.theorem_2_retailer(T, floor), arena.retailer_profit),
        (lambda T: bounds.theorem_2_iterate(T, price, floor), setting.worst_distance),
    )
    return tuple(replace(claim, bound=f, worst=worst) for claim, (f, worst) in zip(CLAIMS, figures, strict=True))


def findings(session: Session, wanted: Collection[str]) -> Iterator[Finding]:
    return (with_stand_in(finding, session.supplier) for finding in _findings(session, wanted))


def _findings(session: Session, wanted: Collection[str]) -> Iterator[Finding]:
    setting, own = session.setting, session.supplier
    supplier, retailer, iterate = CLAIMS if setting.obstacle else _bounded(setting)
    dynamic = session.own_supplier or ExploreThenCommit(setting.arena, setting.response)
    default = STEPWISE_LADDER if own else powers_of_ten(100, 10**8, supplier.nonvacuous_from, 10**12)
    runs = session.play(own.name if own else Learner.ETC.value, dynamic, session.horizons(default))
    regrets = ladder(retailer, runs, lambda outcome: outcome.retailer_regret)
    distances = ladder(iterate, runs, session.distance)
    if obstacle := setting.obstacle:
        yield supplier.blocked(obstacle, ladder(supplier, runs, lambda outcome: outcome.regret))
        yield retailer.blocked(obstacle, regrets)
        yield iterate.blocked(obstacle, distances)
        return

    def bound(horizon: int) -> Any:
        assert setting.paper is not None
        return (enclosure(setting.paper.number) + 1) / arb(horizon).sqrt()

    if supplier.id in wanted:
        yield session.judge_average(supplier, dynamic, runs, bound)
    yield judge_eventually(retailer, regrets, errata.THEOREM_2_LARGE)
    yield judge_eventually(iterate, distances, errata.THEOREM_2_LARGE)
