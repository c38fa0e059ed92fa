"""One learning dynamic at one horizon, reported in the model's own units."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace

import learners
from analyzer.claims import guarantees
from analyzer.claims.context import BEST_RESPONSE, FTL, CheckContext
from analyzer.claims.dynamics import Dynamic, EtcDynamic, Integrated, MonotoneDynamic, PiyavskiiDynamic
from analyzer.claims.figures import envelope_of, integrated_path, path_of
from analyzer.claims.markets import markets_of
from analyzer.claims.normalised import Obstacle, clause, not_modelled
from analyzer.claims.options import Options
from analyzer.claims.piyavskii import PiyavskiiSearch
from analyzer.claims.results import Learner, Play, Simulation
from analyzer.claims.running import MOST_KEPT, Progress
from analyzer.claims.statistics import estimate
from analyzer.errors import InputError, whole
from analyzer.execution import Executor
from analyzer.game.stage import Game
from analyzer.results.analysis import Analysis
from learners import bounds
from learners.leader import LEAST_HORIZON

_SUPPLIERS = {
    Learner.ETC: learners.ExploreThenCommit,
    Learner.PIYAVSKII: learners.PiyavskiiShubert,
    Learner.ETC_FTL: learners.ExploreThenCommitUnknownCost,
    Learner.MONOTONE: learners.MonotoneSearch,
}
_LEARN_ORDERS = (Learner.ETC_FTL, Learner.EXP3_VI)


def run_simulation(
    source: Analysis | Game, given: Mapping[str, object], keep: int, executor: Executor | None, progress: Progress
) -> Simulation:
    options = Options.read(given)
    if options.horizon is None or options.learner is None:
        raise InputError("horizon" if options.horizon is None else "learner", "is required")
    keep = whole("keep", keep, 0, MOST_KEPT)
    with nullcontext(executor) if executor else Executor() as workers:
        context = CheckContext(source, options, workers, progress)
        own = context.supplier or context.chain
        name = own.name if own else str(options.learner)
        learns_orders = context.chain or options.retailer not in (None, BEST_RESPONSE) or name in _LEARN_ORDERS
        if learns_orders and (contract := context.game.bound().contract):
            raise InputError("learner", f"only the supplier can learn under terms of trade. {not_modelled(contract)}")
        context.runner.begin(name, 1.0)
        simulate = _integrated if context.chain or (not own and name == Learner.EXP3_VI) else _two_players
        simulation = simulate(context, name, options.horizon, keep)
        context.runner.finish()
    return simulation


def _pairing(context: CheckContext, name: str, horizon: int) -> tuple[Dynamic, float | None]:
    """The dynamic, and the paper's bound if the pairing is the paper's own and its assumptions hold."""
    normalised, game = context.normalised, context.normalised.floats
    learner = None if context.supplier else Learner(name)
    usual = FTL if learner is Learner.ETC_FTL else BEST_RESPONSE
    retailer = context.retailer or context.options.retailer or usual
    if horizon < LEAST_HORIZON and (retailer == FTL or learner is Learner.ETC_FTL):
        raise InputError("horizon", f"must be at least {LEAST_HORIZON} for Algorithms 3 and 4, not {horizon}")
    if learner is Learner.MONOTONE and isinstance(order := context.own_units.largest_order, Obstacle):
        raise InputError("learner", f"monotone cannot start at cost price: {clause(order.reason)}; try etc")
    if learner is None or retailer != usual:
        follower = context.retailer or (learners.FollowTheLeader if retailer == FTL else None)
        return context.stepwise(context.supplier or _SUPPLIERS[Learner(name)], follower), None
    if learner is Learner.MONOTONE:
        return MonotoneDynamic(context.own_units.floats, context.own_units.response), None
    if learner is Learner.PIYAVSKII:
        search = PiyavskiiSearch(context)
        slope = search.slope.value
        return search.trials.dynamic, None if search.obstacle else bounds.theorem_4_supplier(horizon, slope)
    dynamic, bound = context.no_information if learner is Learner.ETC_FTL else None, bounds.theorem_5_supplier
    if dynamic is None:
        dynamic, bound = EtcDynamic(game, normalised.response), bounds.theorem_2_supplier
    if normalised.obstacle or normalised.floor is None:
        return dynamic, None
    return dynamic, bound(horizon, game.cost, normalised.price, float(normalised.floor))


def _guarantee(context: CheckContext, dynamic: Dynamic, horizon: int) -> float | None:
    """The bound for any demand, if this run is the one that it is about."""
    if not isinstance(dynamic, EtcDynamic | PiyavskiiDynamic | MonotoneDynamic) or dynamic.game.units.unit_cube:
        return None
    guarantee = guarantees.ETC if isinstance(dynamic, EtcDynamic) else guarantees.MONOTONE
    if isinstance(dynamic, PiyavskiiDynamic):
        guarantee = guarantees.AVERAGE
        if not math.isclose(dynamic.lipschitz, context.own_units.slope.value, rel_tol=1e-8):
            return None
    known = guarantees.coefficient_of(context, guarantee)
    return None if isinstance(known, Obstacle) else guarantee.at(known[0], horizon)


def _two_players(context: CheckContext, name: str, horizon: int, keep: int) -> Simulation:
    if not context.game.scenarios:
        raise InputError("learner", f"{name} needs a cost, a price and a demand; this case has only [integrated]")
    normalised = context.normalised
    if why := (context.own_units if name == Learner.MONOTONE else normalised).unplayable:
        raise InputError("demand", why)
    dynamic, bound = _pairing(context, name, horizon)
    (outcomes,) = context.runner.play([context.runner.batch(dynamic, horizon, keep)])
    guarantee = _guarantee(context, dynamic, horizon)
    game = normalised.floats
    if isinstance(dynamic, MonotoneDynamic):
        game, bound = dynamic.game, guarantee
    first, price, quantity = outcomes[0], game.units.price_unit, game.units.quantity_unit
    simulation = Simulation(
        name,
        horizon,
        len(outcomes),
        context.options.seed,
        Play(first.w * price, first.q * quantity),
        estimate([outcome.regret * price * quantity for outcome in outcomes], dynamic.random),
        estimate([outcome.retailer_regret * price * quantity for outcome in outcomes], dynamic.random),
        target=Play(game.w * price, game.q * quantity),
        bound=None if bound is None else bound * price * quantity,
        units=game.units,
        path=path_of(name, game, first.trajectory, keep, own_units=True) if keep else None,
        guarantee=guarantee,
        proved=guarantee is not None and normalised.proved and first.regret <= guarantee,
    )
    if isinstance(dynamic, PiyavskiiDynamic):
        simulation = replace(simulation, constant=dynamic.lipschitz, envelope=envelope_of(dynamic, horizon))
    notes = list(normalised.notes)
    if normalised.obstacle and name != Learner.MONOTONE:
        notes.append(f"The paper's bounds are not shown. {normalised.obstacle.reason}")
    return replace(simulation, notes=tuple(notes))


def _integrated(context: CheckContext, name: str, horizon: int, keep: int) -> Simulation:
    options = context.options
    if options.retailer is not None:
        raise InputError("retailer", f"{name} sets the price and the quantity itself, so it meets no retailer")
    market, *others = markets_of(context.game, options.market)
    dynamic = Integrated(market, options.gamma, options.eta, context.chain)
    best = dynamic.best(horizon)
    (outcomes,) = context.runner.play([context.runner.batch(dynamic, horizon, keep)])
    supremum = (best.lower + best.upper) / 2
    notes = [f"The best fixed play earns between {best.lower:.6g} and {best.upper:.6g} a round."]
    if others:
        notes.append(f"The case has no [integrated] market, so the built-in {market.name!r} is used.")
    return Simulation(
        name,
        horizon,
        len(outcomes),
        options.seed,
        Play(outcomes[0].w, outcomes[0].q),
        welfare_regret=estimate([supremum + outcome.regret for outcome in outcomes], random=True),
        target=Play(best.p, best.q),
        bound=None if context.chain else bounds.theorem_6_regret(horizon, options.gamma, options.eta),
        market=market.name,
        path=integrated_path(name, outcomes[0].trajectory, best) if keep else None,
        notes=tuple(notes),
    )
