"""The run of Piyavskii–Shubert that Theorems 3 and 4 share, and what a sharper constant saves."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from flint import arb

import learners
from analyzer.claims.confirming import enclosure
from analyzer.claims.context import STEPWISE_LADDER, CheckContext, ladder, powers_of_ten
from analyzer.claims.dynamics import PiyavskiiDynamic
from analyzer.claims.figures import envelope_of, path_of
from analyzer.claims.judging import Claim, with_proof
from analyzer.claims.normalised import Obstacle, reaches
from analyzer.claims.results import ConstantName, ConstantRun, Finding, Learner, Status
from analyzer.claims.running import KEPT_ROUNDS, MOST_KEPT
from analyzer.claims.trials import COMPARED_HORIZON, Runs
from learners import bounds


class PiyavskiiSearch:
    """Algorithm 2 does not use T, so one run serves every horizon. The user's supplier is run for each."""

    def __init__(self, context: CheckContext) -> None:
        self.context, self.normalised = context, context.normalised
        self.slope = self.normalised.chosen
        self.trials = context.own_supplier or context.trials(self._with(self.slope.value))

    def _with(self, slope: float) -> PiyavskiiDynamic:
        return PiyavskiiDynamic(self.normalised.floats, self.normalised.response, slope)

    @cached_property
    def obstacle(self) -> Obstacle | None:
        """The proofs need M to bound the slopes towards the maximum, as each named constant does."""
        if self.normalised.obstacle or self.slope.name in list(ConstantName):
            return self.normalised.obstacle
        needed = self.normalised.slope(ConstantName.AT_MAXIMUM) or self.normalised.paper
        constants = self.normalised.constants
        assert needed is not None and constants is not None
        enough = reaches(self.slope.number, constants.at_maximum)
        if enough or reaches(self.slope.number, constants.sharp) or reaches(self.slope.number, constants.paper):
            return None
        reason = f"It assumes an M of at least {needed.value:.6g} ({needed.name}), not {self.slope.value:.6g}."
        return Obstacle(Status.NOT_APPLICABLE if enough is False else Status.INCONCLUSIVE, reason)

    @property
    def is_provable(self) -> bool:
        """Whether this is Algorithm 2 itself, with Assumption 2 and M ≥ `at_maximum` proved."""
        return self.normalised.proved and self.obstacle is None and self.context.supplier is None

    def simple(self, claim: Claim) -> Claim:
        """With the bound 9M·log₂(Mt)/t, which for an M below the paper's means nothing until Mt ≥ 2."""
        slope = self.slope
        least = 1 if slope.name == ConstantName.PAPER else math.ceil(2 / slope.value)
        return self._bounded(replace(claim, least=least), lambda t: bounds.theorem_3_simple(t, slope.value))

    def _bounded(self, claim: Claim, bound: Callable[[int], float]) -> Claim:
        return claim if self.obstacle else replace(claim, bound=bound, worst=self.normalised.worst_regret)

    @cached_property
    def default(self) -> tuple[int, ...]:
        if self.context.supplier:
            return STEPWISE_LADDER
        return powers_of_ten(10, 10_000, self.simple(Claim("", "")).nonvacuous_from, 10**6)

    @cached_property
    def horizons(self) -> tuple[int, ...]:
        return self.context.horizons(self.default)

    @cached_property
    def trajectory(self) -> learners.Trajectory:
        """Every round up to the longest horizon, or up to MOST_KEPT."""
        context, last = self.context, min(self.horizons[-1], MOST_KEPT)
        context.played = True
        trajectory = self.trials.trajectory(last)
        if last < self.horizons[-1]:
            context.notes.append(f"Theorem 3's bound for each round was checked up to t = {last:,}.")
        if not context.quick and isinstance(self.trials.dynamic, PiyavskiiDynamic):
            name = Learner.PIYAVSKII.value
            context.paths[name] = path_of(name, self.normalised.floats, trajectory, KEPT_ROUNDS)
            context.envelope = envelope_of(self.trials.dynamic, last)
            context.constant_runs = self._compared(min(last, COMPARED_HORIZON))
        return trajectory

    def runs(self, horizons: tuple[int, ...]) -> Runs:
        own = self.context.supplier
        if own is None:
            _ = self.trajectory  # The figures are drawn from it.
        return self.context.play(own.name if own else Learner.PIYAVSKII.value, self.trials, horizons)

    def average(self, claim: Claim) -> Finding:
        """The bound 2M·ln(4T)/T, which both theorems state. It exceeds the proved M·(2 + ln T)/T, as ln 4 > 1."""
        claim = self._bounded(claim, lambda T: bounds.theorem_3_average(T, self.slope.value))
        runs = self.runs(self.horizons)
        if self.obstacle:
            return claim.blocked(self.obstacle, ladder(claim, runs))
        number = self.slope.number
        finding = self.context.judge_average(
            claim, self.trials.dynamic, runs, lambda T: 2 * enclosure(number) * arb(4 * T).log() / T
        )
        return with_proof(finding) if self.is_provable else finding

    def _compared(self, horizon: int) -> tuple[ConstantRun, ...]:
        slopes = [slope for slope in map(self.normalised.slope, ConstantName) if slope]
        slopes += [] if self.slope in slopes else [self.slope]
        regrets = {value: self._with(value).play(horizon, 0, 0, None).regret for value in {s.value for s in slopes}}
        first = regrets[slopes[0].value]
        savings = np.divide([first - regrets[slope.value] for slope in slopes], first if first > 0 else np.inf)
        return tuple(
            ConstantRun(slope.name, slope.value, horizon, regrets[slope.value], float(saving), slope == self.slope)
            for slope, saving in zip(slopes, savings, strict=True)
        )
