"""What the theorems of one check share: the normalised game, the players, the runs and the series for figures."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from flint import arb

import learners
from analyzer.claims import dynamics
from analyzer.claims.confirming import BallGame, Balls, PlaysInBalls, confirmed, require_above
from analyzer.claims.dynamics import Dynamic, RunOutcome
from analyzer.claims.figures import path_of
from analyzer.claims.judging import Claim, by_interval, judge_bound, judge_limit
from analyzer.claims.normalised import NormalisedGame, Obstacle
from analyzer.claims.options import Options, suggestion
from analyzer.claims.own_units import OwnUnitsGame
from analyzer.claims.players import Player, player
from analyzer.claims.results import ComparedLearner, ConstantRun, EnvelopeRecord, Finding, Learner, Path, Rung, Witness
from analyzer.claims.running import KEPT_ROUNDS, MOST_KEPT, Progress, Runner
from analyzer.claims.statistics import rung
from analyzer.claims.trials import Runs, Trials
from analyzer.errors import InputError
from analyzer.execution import Executor
from analyzer.game.sampler import Sampler
from analyzer.game.stage import Game
from analyzer.results.analysis import Analysis

BEST_RESPONSE, FTL = "best-response", "ftl"
STEPWISE_LADDER = (100, 1_000, 10_000, 30_000)


class CheckContext:
    """If `quick`, nothing is confirmed and no figure is prepared."""

    def __init__(
        self, source: Analysis | Game, options: Options, executor: Executor, progress: Progress, quick: bool = False
    ) -> None:
        self._source, self.options, self.quick = source, options, quick
        self.runner = Runner(executor, progress, options.seed, options.runs)
        self.game = source if isinstance(source, Game) else source.game
        self.paths: dict[str, Path] = {}
        self.notes: list[str] = []
        self.constant_runs: tuple[ConstantRun, ...] = ()
        self.envelope: EnvelopeRecord | None = None
        self.comparison: list[ComparedLearner] = []
        self.played = False
        own = None if options.learner is None else _own("learner", options.learner, [*map(str, Learner)])
        self.chain = own if own and own.sees_a_price else None
        self.supplier = None if self.chain else own
        self.retailer = None if options.retailer is None else _own("retailer", options.retailer, [BEST_RESPONSE, FTL])
        if self.retailer and not self.retailer.sees_a_price:
            raise InputError("retailer", f"{self.retailer.name}.propose must take the wholesale price")

    @cached_property
    def normalised(self) -> NormalisedGame:
        if isinstance(self._source, Game):
            from analyzer.analysis import analyze_game

            return NormalisedGame(analyze_game(self._source), self.options)
        return NormalisedGame(self._source, self.options)

    @cached_property
    def own_units(self) -> OwnUnitsGame:
        return OwnUnitsGame(self.normalised)

    @cached_property
    def draws(self) -> dynamics.Draws:
        units = self.normalised.floats.units
        return dynamics.Draws(Sampler(self.game), units.price_unit, units.quantity_unit)

    def stepwise(self, supplier: Player | type, retailer: Player | type | None) -> dynamics.Stepwise:
        """Each of the two is a Player or one of the learners' classes; a retailer that is None best responds."""
        normalised = self.normalised
        leader = player("learner", supplier) if isinstance(supplier, type) else supplier
        follower = player("learner", retailer) if isinstance(retailer, type) else retailer
        game, slope = normalised.floats, normalised.chosen.value
        return dynamics.Stepwise(game, self.draws, normalised.response, slope, leader, follower)

    @cached_property
    def own_supplier(self) -> Trials | None:
        """The user's supplier against a best-responding retailer, whose runs serve several theorems."""
        return self.trials(self.stepwise(self.supplier, None)) if self.supplier else None

    def trials(self, dynamic: Dynamic) -> Trials:
        return Trials(self.runner, dynamic, self.normalised.floats)

    @cached_property
    def no_information(self) -> Dynamic:
        if self.supplier or self.retailer:
            supplier = self.supplier or learners.ExploreThenCommitUnknownCost
            return self.stepwise(supplier, self.retailer or learners.FollowTheLeader)
        return dynamics.NoInformation(self.normalised.floats, self.draws)

    def horizons(self, default: Sequence[int]) -> tuple[int, ...]:
        return tuple(default) if self.options.horizon is None else (self.options.horizon,)

    def trend(self, default: Sequence[int], least: int = 1) -> tuple[int, ...]:
        """A limit needs several horizons, so one that was asked for is the last of three."""
        last = self.options.horizon
        return tuple(default) if last is None else tuple(sorted({max(last // step, least) for step in (100, 10, 1)}))

    def play(self, name: str, trials: Trials, horizons: Sequence[int]) -> Runs:
        """Runs of a supplier and a retailer. The first run at the longest horizon gives the path called `name`."""
        self.played = True
        runs = trials.runs(horizons, 0 if self.quick else KEPT_ROUNDS)
        if trajectory := runs[max(runs)][0].trajectory:
            self.paths[name] = path_of(name, self.normalised.floats, trajectory, KEPT_ROUNDS)
        return runs

    def judge_limits(self, retailer: Claim, iterate: Claim, runs: Runs, obstacle: Obstacle | None) -> Iterator[Finding]:
        """That the retailer's regret, and the distance from the last play to the equilibrium, tend to 0."""
        game = self.normalised.floats
        for claim, steps, scale in (
            (retailer, ladder(retailer, runs, lambda outcome: outcome.retailer_regret), game.w * game.q),
            (iterate, ladder(iterate, runs, self.distance), game.w + game.q),
        ):
            yield claim.blocked(obstacle, steps) if obstacle else judge_limit(claim, steps, scale)

    def distance(self, outcome: RunOutcome) -> float:
        return abs(outcome.w - self.normalised.floats.w) + abs(outcome.q - self.normalised.floats.q)

    def confirm(self, proof: Callable[[Balls], Witness], game: Callable[[NormalisedGame], Balls]) -> Witness | str:
        return "no proof was asked for" if self.quick else confirmed(self.normalised, proof, game)

    def judge_average(
        self,
        claim: Claim,
        dynamic: Dynamic,
        runs: Runs,
        bound: Callable[[int], arb],
        game: Callable[[NormalisedGame], PlaysInBalls] = BallGame,
    ) -> Finding:
        """The supplier's average regret against a best-responding retailer. `bound` gives the claim's as a ball.

        `game` makes the game in balls that confirms an excess, in the units of the runs.
        """
        steps = ladder(claim, runs)

        def confirm(step: Rung) -> Witness | str:
            if step.low != step.high:
                return by_interval(step)
            if step.horizon > MOST_KEPT:
                return f"a run of over {MOST_KEPT:,} rounds is too long to go through"
            prices = self.runner.every_round(dynamic, step.horizon).w

            def proof(balls: PlaysInBalls) -> Witness:
                regret = balls.regrets(prices)[0]
                require_above(regret, bound(step.horizon))
                detail = f"Ball arithmetic puts the average regret of the prices played above {float(regret):.6g}."
                return Witness(step.horizon, float(prices[-1]), detail=detail)

            return self.confirm(proof, game)

        return judge_bound(claim, steps, random=dynamic.random, confirm=confirm, proved=self.normalised.proved)


def _own(key: str, given: object, names: list[str]) -> Player | None:
    if isinstance(given, str) and ":" not in given:
        if given not in names:
            raise InputError(key, f"unknown {key} {given!r}{suggestion(given, [*names, 'package.module:Class'])}")
        return None
    return player(key, given)


def ladder(
    claim: Claim, runs: Runs, measure: Callable[[RunOutcome], float] = lambda run: run.regret
) -> tuple[Rung, ...]:
    """At each horizon, the mean of `measure` over its runs, and the claim's bound."""
    return tuple(rung(T, [measure(outcome) for outcome in outcomes], claim.at(T)) for T, outcomes in runs.items())


def powers_of_ten(first: int, last: int, needed: int | None, most: int) -> tuple[int, ...]:
    """From `first` to `last`, and on towards `most` until well past the horizon that is `needed`."""
    horizons = [first]
    while horizons[-1] < last or horizons[-1] < min(most, 3 * (needed or 0)):
        horizons.append(10 * horizons[-1])
    return tuple(horizons)


def with_stand_in(finding: Finding, *players: Player | None) -> Finding:
    """Say that the user's learner played, since the finding is then about it and not about the paper."""
    names = " and ".join(each.name for each in players if each)
    if not names or finding.observed is None:
        return finding
    return replace(finding, reason=f"With {names} in place of the paper's learner. {finding.reason}", erratum=None)
