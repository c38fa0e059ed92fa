"""Theorems 3 and 4: the profit is M-Lipschitz, and Piyavskii–Shubert has little regret and reaches the equilibrium."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
from flint import arb

from analyzer.claims.confirming import BallGame, enclosure, replay, require_above
from analyzer.claims.context import CheckContext
from analyzer.claims.judging import NUMERICAL, Claim, judge_bound, with_proof
from analyzer.claims.normalised import NormalisedGame, Slope, at_least
from analyzer.claims.piyavskii import PiyavskiiSearch
from analyzer.claims.results import ConstantName, Erratum, Finding, Rung, Status, Witness
from analyzer.claims.statistics import exponent
from analyzer.enclosures.arithmetic.interval import down
from analyzer.enclosures.budget import precision, time_limit
from analyzer.errors import CannotEnclose
from analyzer.floats import Floats

CLAIMS = LIPSCHITZ, QUERIED, BEST, AVERAGE, SUPPLIER, RETAILER, ITERATE = (
    Claim("theorem-3.lipschitz", "The supplier's profit is M-Lipschitz in the wholesale price."),
    Claim("theorem-3.queried", "Algorithm 2: the price queried in round t has regret at most 9M·log₂(Mt)/t.", 1),
    Claim("theorem-3.best", "Algorithm 2: the best price up to round t has regret at most 9M·log₂(Mt)/t.", 1),
    Claim("theorem-3.average", "Algorithm 2: the average regret is at most 2M·ln(4T)/T.", 1),
    Claim("theorem-4.supplier", "Algorithm 2: the supplier's regret is at most 2M·ln(4T)/T.", 1),
    Claim("theorem-4.retailer", "Algorithm 2: the retailer's regret tends to 0."),
    Claim("theorem-4.iterate", "Algorithm 2: the last play tends to (w*, q*)."),
)
_LIPSCHITZ_ERRATUM = Erratum(
    "The paper's M overlooks prices below cost, where the slope reaches 1 + κc, which is more than M when c > 1/2.",
    "The supplier's profit is Lipschitz with the constant max(1 + κc, κ(E[P] − c)), where κ = 1/(E[P]·L).",
)
_QUERIED_ERRATUM = Erratum(
    "The paper states this bound for the price just queried, but Piyavskii–Shubert can return to a poor region late.",
    "The bound 9M·log₂(Mt)/t holds for the best price among the first t queries.",
)
_EASY_REPLAY = 20_000
_RUNGS_A_DECADE = 4


def findings(context: CheckContext, wanted: Collection[str]) -> Iterator[Finding]:
    if LIPSCHITZ.id in wanted:
        yield _lipschitz(context.normalised)
    if not any(claim.id in wanted for claim in CLAIMS[1:]):
        return
    search = PiyavskiiSearch(context)
    yield from (_each_round(search, claim) for claim in (QUERIED, BEST) if claim.id in wanted)
    yield from (search.average(claim) for claim in (AVERAGE, SUPPLIER) if claim.id in wanted)
    if RETAILER.id in wanted or ITERATE.id in wanted:
        yield from context.judge_limits(RETAILER, ITERATE, search.runs(context.trend(search.default)), search.obstacle)


def _lipschitz(normalised: NormalisedGame) -> Finding:
    if normalised.obstacle:
        return LIPSCHITZ.blocked(normalised.obstacle)
    assert normalised.constants is not None
    slope, sharp = normalised.chosen, normalised.constants.sharp
    if slope.name == ConstantName.AT_MAXIMUM:
        reason = "It assumes a Lipschitz constant, and 'at_maximum' bounds only the slopes towards the maximum."
        return LIPSCHITZ.finding(Status.NOT_APPLICABLE, reason)
    valid, name = _is_valid(normalised, slope), f"M = {slope.value:.6g} ({slope.name})"
    if sharp.number is None:
        status, reason = Status.INCONCLUSIVE, f"The steepest slope was not found: {sharp.detail}."
        if valid and normalised.proved:
            status, reason = Status.HOLDS, f"{name} is at least max(1 + κc, κ(E[P] − c)), which bounds every slope."
        return replace(LIPSCHITZ.finding(status, reason), bound=slope.value)
    steepest, w = float(sharp.number), None if sharp.w is None else float(sharp.w)
    reason = f"The steepest slope is {steepest:.6g}{'' if w is None else f', at w = {w:.6g}'}, against {name}."
    if valid is None:
        finding = LIPSCHITZ.finding(Status.INCONCLUSIVE, f"{reason} The two are too close to tell apart.")
    elif not normalised.proved:
        finding = LIPSCHITZ.finding(Status.CONSISTENT if valid else Status.INCONCLUSIVE, reason + NUMERICAL)
    else:
        finding = LIPSCHITZ.finding(Status.HOLDS if valid else Status.VIOLATED, reason)
    if valid is False:
        detail = f"The slope there is at least {sharp.number.exact or sharp.number.lower}." if normalised.proved else ""
        witness = Witness(None, w, None if sharp.q is None else float(sharp.q), detail)
        erratum = _LIPSCHITZ_ERRATUM if slope.name == ConstantName.PAPER else None
        finding = replace(finding, witness=witness, erratum=erratum)
    return replace(finding, observed=steepest, bound=slope.value, ratio=steepest / slope.value)


def _is_valid(normalised: NormalisedGame, slope: Slope) -> bool | None:
    assert normalised.constants is not None
    if slope.name in (ConstantName.CORRECTED, ConstantName.SHARP):
        return True
    # A smaller L only raises the paper's M.
    if slope.name == ConstantName.PAPER and normalised.constants.paper_is_valid:
        return True
    corrected, sharp = normalised.constants.corrected.number, normalised.constants.sharp.number
    if slope.name == ConstantName.PAPER and normalised.options.density_floor is None:
        return normalised.constants.paper_is_valid
    return at_least(slope.number, corrected) or at_least(slope.number, sharp)


def _each_round(search: PiyavskiiSearch, stated: Claim) -> Finding:
    """Every round is compared with the bound. The ladder keeps the tightest round of each quarter of a decade."""
    claim, game, run = search.simple(stated), search.normalised.floats, search.trajectory
    regrets = np.maximum(game.supplier_profit - run.supplier_profit(game.cost), 0.0)
    if stated is BEST:
        regrets = np.minimum.accumulate(regrets)
    if search.obstacle:
        return claim.blocked(search.obstacle, [Rung(t, float(regrets[t - 1])) for t in _tightest(regrets * run.t)])
    slope = search.slope.value
    limits = 9 * slope * np.log2(slope * run.t) / run.t
    nonvacuous = (run.t >= claim.least) & (limits < search.normalised.worst_regret)
    # A round in which the bound says something comes before any in which it does not.
    ratios = np.where(nonvacuous, regrets / np.where(nonvacuous, limits, 1.0), -1 / (1 + regrets))
    steps = [Rung(t, float(regrets[t - 1]), claim.at(t)) for t in _tightest(ratios)]
    # An early witness is cheaper to confirm than a later one with a larger ratio.
    early = [step for step in steps if step.horizon <= _EASY_REPLAY and ratios[step.horizon - 1] > 1]

    def confirm(step: Rung) -> Witness | str:
        prove = _prove_plays if search.context.supplier else _prove_by_replay
        return search.context.confirm(lambda game: prove(game, search, step.horizon, stated is BEST), BallGame)

    judged = early if early and not search.context.quick else steps
    finding = judge_bound(claim, judged, random=False, confirm=confirm, proved=search.normalised.proved, letter="t")
    finding = replace(finding, ladder=tuple(steps), exponent=exponent(steps, claim.theory))
    if finding.status is Status.HOLDS:
        finding = replace(finding, reason=finding.reason.replace("throughout", f"at every t up to {len(regrets):,}"))
    if stated is BEST and search.is_provable and finding.status in (Status.HOLDS, Status.VACUOUS):
        if _covers_round_one(search):
            return with_proof(finding)
        reason = (
            f"With so small an M the bound follows only from t = {claim.least:,}, not for every t. {finding.reason}"
        )
        return replace(finding, reason=reason)
    return replace(finding, erratum=_QUERIED_ERRATUM) if finding.witness and stated is QUERIED else finding


def _covers_round_one(search: PiyavskiiSearch) -> bool:
    """Whether 9M·log₂M ≥ u* is proved. Round 1 plays the price 1, which earns nothing, so that is the bound at t = 1.

    It makes M > 1, and then M/(t − 1) ≤ 9M·log₂(Mt)/t for all t ≥ 2. The paper's M is at least 2 − c, so it passes:
    log₂(2 − c) ≥ 1 − c ≥ u*.
    """
    if search.slope.name == ConstantName.PAPER:
        return True
    with suppress(CannotEnclose), precision(128), time_limit(5):
        return bool(_bound(enclosure(search.slope.number), 1) > BallGame(search.normalised).best)
    return False


def _tightest(ratios: Floats) -> list[int]:
    decades = np.log10(len(ratios))
    ends = np.unique(np.rint(np.logspace(0, decades, int(_RUNGS_A_DECADE * decades) + 2)).astype(int))
    return [int(start + np.argmax(ratios[start:stop])) + 1 for start, stop in zip([0, *ends], ends, strict=False)]


def _bound(slope: arb, t: arb | int) -> arb:
    return 9 * slope * (slope * t).log() / (arb(2).log() * t)


def _largest_bound_from(slope: arb, t: int) -> arb:
    """The bound rises until M·t = e, and falls after that."""
    return _bound(slope, arb(t).max(arb.const_e() / slope))


def _prove_plays(game: BallGame, search: PiyavskiiSearch, t: int, best: bool) -> Witness:
    """The user's learner played these very floats."""
    prices = search.trajectory.w[0 if best else t - 1 : t]
    regret = game.regrets(prices)[1]
    require_above(regret, _bound(enclosure(search.slope.number), t))
    detail = f"Ball arithmetic puts the regret above {float(regret):.6g}."
    return Witness(t, float(prices[-1]), float(search.trajectory.q[t - 1]), detail)


def _prove_by_replay(game: BallGame, search: PiyavskiiSearch, t: int, best: bool) -> Witness:
    """Ties may put the exact run's query a few rounds from the float run's."""
    slope = enclosure(search.slope.number)
    target, least = float(search.trajectory.w[t - 1]), arb.pos_inf()
    for now, query in enumerate(islice(replay(game, slope), t + 16 + t // 16), 1):
        least = min(least, down(query.regret))
        if now == t if best else abs(query.w - target) < 1e-9:
            regret = least if best else query.regret
            require_above(regret, _largest_bound_from(slope, min(t, query.earliest)))
            when = "there" if now == t else f"at that price, which its tie-break puts in round {now:,}"
            detail = f"Algorithm 2, replayed in ball arithmetic, has a regret of {float(regret):.6g} {when}."
            return Witness(t, float(query.w), float(game.order(query.w)), detail)
    raise CannotEnclose("Algorithm 2, replayed in ball arithmetic, does not make that query")
