"""Regret bounds for any demand and every horizon. They are not the paper's; docs/guarantees.md has the proofs.

A guarantee is a coefficient, made of the model's constants rounded up, times a rate that depends on T alone.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context, Decimal

import numpy as np
from flint import arb

from analyzer.claims import dynamics
from analyzer.claims.confirming import ModelInBalls, PlaysInBalls, require_above
from analyzer.claims.context import STEPWISE_LADDER, CheckContext, ladder, powers_of_ten
from analyzer.claims.judging import NUMERICAL, Claim, judge_bound, with_proof
from analyzer.claims.normalised import Obstacle
from analyzer.claims.own_units import UPWARD, lower, upper
from analyzer.claims.results import ComparedLearner, Finding, Learner, OnePercent, Rung, Status, Witness
from analyzer.claims.running import MOST_KEPT
from analyzer.claims.trials import COMPARED_HORIZON, Trials
from analyzer.enclosures.budget import precision
from learners import bounds

_BITS = 128
_LONGEST_LADDER = {Learner.ETC: 10**12, Learner.PIYAVSKII: 10**6, Learner.MONOTONE: 10**9}


@dataclass(frozen=True)
class Guarantee:
    """The bound is `coefficient`·`rate`(T); `rate_text` is what follows the coefficient in print."""

    id: str
    learner: Learner
    subject: str
    coefficient: str
    rate_text: str
    rate: Callable[[int], arb]
    of_best_price: bool = False

    @property
    def claim(self) -> Claim:
        statement = f"{self.subject} at most {self.coefficient}{self.rate_text}."
        return Claim(self.id, statement, least=2 if self.of_best_price else 1, fits_exponent=False)

    def ball(self, coefficient: Decimal, horizon: int) -> arb:
        return arb(str(coefficient)) * self.rate(horizon)

    def at(self, coefficient: Decimal, horizon: int) -> float:
        """A float that is at least the bound."""
        with precision(_BITS):
            return math.nextafter(float(self.ball(coefficient, horizon).upper()), math.inf)


GUARANTEES = ETC, AVERAGE, BEST, MONOTONE = (
    Guarantee(
        "guarantee.etc",
        Learner.ETC,
        "Explore-Then-Commit: the average regret is",
        "(u* + q*·D)",
        "/√T",
        lambda T: arb(T).rsqrt(),
    ),
    Guarantee(
        "guarantee.piyavskii.average",
        Learner.PIYAVSKII,
        "Piyavskii–Shubert: the average regret is",
        "M·D",
        "·(2 + ln T)/T",
        lambda T: (2 + arb(T).log()) / T,
    ),
    Guarantee(
        "guarantee.piyavskii.best",
        Learner.PIYAVSKII,
        "Piyavskii–Shubert: the best of the first t ≥ 2 prices has regret",
        "M·D",
        "/(t − 1)",
        lambda t: 1 / arb(t - 1),
        of_best_price=True,
    ),
    Guarantee(
        "guarantee.monotone",
        Learner.MONOTONE,
        "The monotone learner: the average regret is",
        "Q·D",
        "·(1.5·⌈log₂ T⌉ + 2)/T",
        lambda T: arb(3 * (T - 1).bit_length() + 4) / (2 * T),
    ),
)
CLAIMS = tuple(guarantee.claim for guarantee in GUARANTEES)


def coefficient_of(context: CheckContext, guarantee: Guarantee) -> tuple[Decimal, dict[str, Decimal]] | Obstacle:
    """An upper bound on the coefficient, with the constants that it is made of; or why there is none."""
    own, best = context.own_units, context.normalised.benchmark
    if own.obstacle:
        return own.obstacle
    assert best is not None
    width = own.width
    span = "D = E[P] − E[C]" if context.normalised.analysis.reduced.penalty is None else "D = E[P] + b − E[C]"
    if guarantee is ETC:
        profit, order = upper(best.supplier_profit), upper(best.q)
        return UPWARD.fma(order, width, profit), {"u*": profit, "q*": order, span: width}
    if guarantee is MONOTONE:
        name, factor = "Q", own.largest_order
    else:
        name, factor = "M", own.slope.obstacle or own.slope.value
    if isinstance(factor, Decimal):
        return UPWARD.multiply(factor, width), {name: factor, span: width}
    others = f"{ETC.id} and {MONOTONE.id} apply" if isinstance(own.largest_order, Decimal) else f"{ETC.id} applies"
    return Obstacle(factor.status, f"{factor.reason} Even so, {others}.")


def findings(context: CheckContext, wanted: Collection[str]) -> Iterator[Finding]:
    trials: dict[Learner | None, Trials] = {}
    for guarantee in GUARANTEES:
        if guarantee.id not in wanted:
            continue
        stated, known = guarantee.claim, coefficient_of(context, guarantee)
        if not isinstance(known, Obstacle):
            stated = _with_numbers(context, guarantee, *known)
        coefficient = known if isinstance(known, Obstacle) else known[0]
        if context.own_units.unplayable or (guarantee is MONOTONE and isinstance(coefficient, Obstacle)):
            yield _without_a_run(context, stated, coefficient)
            continue
        player = None if context.supplier else guarantee.learner
        if player not in trials:
            trials[player] = Trials(context.runner, _dynamic(context, guarantee.learner), context.own_units.floats)
        yield _with_a_run(context, guarantee, stated, coefficient, trials[player])


def _dynamic(context: CheckContext, learner: Learner) -> dynamics.Dynamic:
    """The learner, or the user's supplier in its place, against a best-responding retailer."""
    normalised, own = context.normalised, context.own_units
    if context.supplier:
        # It plays in the normalised game's units, as always, but is told the guarantees' prices.
        units, (low, high) = normalised.floats.units, own.floats.units.price_range
        game = normalised.in_units(replace(units, price_range=(low / units.price_unit, high / units.price_unit)))
        slope = float(own.slope.value) / units.quantity_unit
        played = dynamics.Stepwise(game, context.draws, normalised.response, slope, context.supplier, None)
        return dynamics.Rescaled(played)
    if learner is Learner.PIYAVSKII:
        return dynamics.PiyavskiiDynamic(own.floats, own.response, float(own.slope.value))
    return (dynamics.EtcDynamic if learner is Learner.ETC else dynamics.MonotoneDynamic)(own.floats, own.response)


def _shown(value: Decimal) -> str:
    """To six digits, rounded up."""
    value = value.normalize(Context(6, ROUND_CEILING, UPWARD.Emin, UPWARD.Emax))
    return format(value, "f" if -5 < value.adjusted() < 9 else "e")


def _with_numbers(
    context: CheckContext, guarantee: Guarantee, coefficient: Decimal, parts: dict[str, Decimal]
) -> Claim:
    claim, best = guarantee.claim, context.normalised.benchmark
    assert best is not None
    values = ", ".join(
        f"{name} = {_shown(value)}" + (f" ({context.own_units.slope.name})" if name == "M" else "")
        for name, value in parts.items()
    )
    rounding = "rounded up" if context.normalised.proved else "estimated"
    statement = f"{claim.statement} Here that is {_shown(coefficient)}{guarantee.rate_text}, from {values}, {rounding}."
    # No price in the range makes a loss, so the worst play loses u*.
    worst = float(upper(best.supplier_profit))
    return replace(claim, statement=statement, bound=lambda T: guarantee.at(coefficient, T), worst=worst)


def _without_a_run(context: CheckContext, claim: Claim, coefficient: Decimal | Obstacle) -> Finding:
    if isinstance(coefficient, Obstacle):
        return claim.blocked(coefficient)
    reason = f"No run was held against it, since {context.own_units.unplayable}."
    if context.supplier or not context.normalised.proved:
        return claim.finding(Status.INCONCLUSIVE, reason + ("" if context.normalised.proved else NUMERICAL))
    return with_proof(claim.finding(Status.HOLDS, reason))


def _horizons(context: CheckContext, guarantee: Guarantee, claim: Claim) -> tuple[int, ...]:
    default = powers_of_ten(10, COMPARED_HORIZON, claim.nonvacuous_from, _LONGEST_LADDER[guarantee.learner])
    horizons = context.horizons(STEPWISE_LADDER if context.supplier else default)
    every_round = guarantee.of_best_price or (guarantee.learner is Learner.PIYAVSKII and not context.supplier)
    if every_round and horizons[-1] > MOST_KEPT:
        context.notes.append(f"The run held against Piyavskii–Shubert's guarantees ends at round {MOST_KEPT:,}.")
        return (MOST_KEPT,)
    return horizons


def _with_a_run(
    context: CheckContext, guarantee: Guarantee, claim: Claim, coefficient: Decimal | Obstacle, trials: Trials
) -> Finding:
    horizons, best = _horizons(context, guarantee, claim), guarantee.of_best_price
    if isinstance(coefficient, Obstacle):
        steps = _best_prices(claim, trials, horizons) if best else ladder(claim, trials.runs(horizons))
        finding = claim.blocked(coefficient, steps)
    elif best:
        finding = _judge_best_price(context, claim, coefficient, trials, horizons)
    else:
        runs = trials.runs(horizons)
        finding = context.judge_average(
            claim, trials.dynamic, runs, lambda T: guarantee.ball(coefficient, T), ModelInBalls
        )
    if context.supplier:
        return finding
    if context.normalised.proved and not isinstance(coefficient, Obstacle):
        finding = with_proof(finding)
    if context.quick:
        return finding
    if not best:
        context.comparison.append(_compared(context, guarantee, claim, trials, horizons))
    return replace(finding, one_percent=_one_percent(context, claim, trials, best))


def _best_prices(claim: Claim, trials: Trials, horizons: tuple[int, ...]) -> tuple[Rung, ...]:
    regrets = trials.regrets(horizons[-1], best=True)
    return tuple(Rung(t, float(regrets[t - 1]), claim.at(t)) for t in horizons)


def _judge_best_price(
    context: CheckContext, claim: Claim, coefficient: Decimal, trials: Trials, horizons: tuple[int, ...]
) -> Finding:
    """Every round is compared with the bound, and the one that exceeds it most, if any, joins the ladder."""
    totals = trials.regrets(horizons[-1], best=True) * np.arange(horizons[-1])
    if totals.max() > float(coefficient):
        horizons = tuple(sorted({*horizons, int(np.argmax(totals)) + 1}))

    def confirm(step: Rung) -> Witness | str:
        prices = trials.trajectory(step.horizon).w[: step.horizon]

        def proof(game: PlaysInBalls) -> Witness:
            regret = game.regrets(prices)[1]
            require_above(regret, BEST.ball(coefficient, step.horizon))
            detail = f"Ball arithmetic puts the regret of every price so far above {float(regret):.6g}."
            return Witness(step.horizon, float(prices[-1]), detail=detail)

        return context.confirm(proof, ModelInBalls)

    steps = _best_prices(claim, trials, horizons)
    return judge_bound(claim, steps, random=False, confirm=confirm, proved=context.normalised.proved, letter="t")


def _one_percent(context: CheckContext, claim: Claim, trials: Trials, best: bool) -> OnePercent:
    benchmark = context.normalised.benchmark
    assert benchmark is not None
    level = math.nextafter(float(lower(benchmark.supplier_profit) / 100), 0)
    guaranteed = None if claim.bound is None else bounds.nonvacuous_from(claim.bound, level, least=claim.least)
    return trials.rounds_until(level, guaranteed, best)


def _compared(
    context: CheckContext, guarantee: Guarantee, claim: Claim, trials: Trials, horizons: tuple[int, ...]
) -> ComparedLearner:
    last = COMPARED_HORIZON if context.options.horizon is None else horizons[-1]
    shown = sorted({min(horizon, last) for horizon in powers_of_ten(10, last, None, last)})
    compared = ComparedLearner(str(guarantee.learner), guarantee.id, ladder(claim, trials.runs(shown)))
    if guarantee.learner is not Learner.PIYAVSKII:
        return compared
    return replace(compared, constant=float(context.own_units.slope.value), constant_name=context.own_units.slope.name)
