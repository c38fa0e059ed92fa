"""The learning dynamics. Each is a picklable recipe that plays one seeded run and measures it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from traceback import walk_tb
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.random import Generator

import learners
from analyzer.claims.markets import NamedMarket, refusal
from analyzer.claims.normalised import FloatGame
from analyzer.claims.players import Player
from analyzer.errors import InputError, StackelbergError
from analyzer.floats import Floats
from analyzer.game.sampler import Sampler

Tick = Callable[[int], object] | None
_STEPWISE_SECONDS = 4e-6
_NOT_THE_USERS = {"analyzer", "learners", "contextlib", "numpy", "scipy", "mpmath", "numba"}


@dataclass(frozen=True)
class RunOutcome:
    """One run. `regret` is the supplier's; for an integrated chain, minus the welfare, with `w` the retail price."""

    regret: float
    retailer_regret: float
    w: float
    q: float
    trajectory: Any = None


class Dynamic(Protocol):
    @property
    def random(self) -> bool:
        """Whether two seeds may give different runs."""

    def seconds(self, horizon: int) -> float:
        """A rough cost of one run."""

    def play(self, horizon: int, seed: int, keep: int, tick: Tick) -> RunOutcome: ...


@dataclass(frozen=True)
class Draws:
    """Draws of (C, P, D) in the learners' units."""

    sampler: Sampler
    price_unit: float
    quantity_unit: float

    def __call__(self, generator: Generator, count: int) -> tuple[Floats, Floats, Floats]:
        draws = self.sampler(generator, count)
        for values, unit in zip(draws, (self.price_unit, self.price_unit, self.quantity_unit), strict=True):
            if unit != 1:
                values /= unit
        np.minimum(draws[2], 1e300, out=draws[2])  # A very heavy tail can overflow.
        return draws


def _measured(game: FloatGame, run: learners.Run) -> RunOutcome:
    supplier = game.supplier_profit - run.supplier_utility(game.cost)
    return RunOutcome(supplier, game.retailer_profit - run.retailer_utility(), run.last_w, run.last_q, run.trajectory)


@dataclass(frozen=True)
class _AgainstBestResponse:
    """A built-in supplier against a best-responding retailer."""

    game: FloatGame
    response: learners.PiecewisePolynomial
    random: ClassVar[bool] = False

    def _play(self, run: Callable[..., learners.Run], horizon: int, keep: int, tick: Tick, **own: float) -> RunOutcome:
        game = self.game
        run = partial(run, price_range=game.units.price_range, expected_revenue=game.revenue, **own)
        return _measured(game, run(self.response, horizon, game.cost, keep=keep, progress=tick))


class EtcDynamic(_AgainstBestResponse):
    """Algorithm 1."""

    def seconds(self, horizon: int) -> float:
        return 3e-7 * math.sqrt(horizon)

    def play(self, horizon: int, seed: int, keep: int, tick: Tick) -> RunOutcome:
        # Profits this close are tied, as far as the tabulated best response can tell.
        return self._play(learners.run_etc, horizon, keep, tick, tolerance=1e-14 * self.game.w * self.game.q)


@dataclass(frozen=True)
class PiyavskiiDynamic(_AgainstBestResponse):
    """Algorithm 2."""

    lipschitz: float

    def seconds(self, horizon: int) -> float:
        return 1e-6 * min(horizon, 10**7)

    def play(self, horizon: int, seed: int, keep: int, tick: Tick) -> RunOutcome:
        return self._play(learners.run_piyavskii, horizon, keep, tick, lipschitz=self.lipschitz)


class MonotoneDynamic(_AgainstBestResponse):
    """The monotone learner."""

    def seconds(self, horizon: int) -> float:
        return 3e-5 * math.sqrt(horizon)

    def play(self, horizon: int, seed: int, keep: int, tick: Tick) -> RunOutcome:
        return self._play(learners.run_monotone, horizon, keep, tick)


@dataclass(frozen=True)
class Rescaled:
    """A supplier and a retailer who play in the normalised game's units, measured in the model's own."""

    dynamic: Stepwise
    random: ClassVar[bool] = True

    def seconds(self, horizon: int) -> float:
        return self.dynamic.seconds(horizon)

    def play(self, horizon: int, seed: int, keep: int, tick: Tick) -> RunOutcome:
        outcome = self.dynamic.play(horizon, seed, keep, tick)
        price, quantity = self.dynamic.draws.price_unit, self.dynamic.draws.quantity_unit
        money = price * quantity
        units = {"w": price, "q": quantity, "mean_quantity": quantity, "mean_payment": money, "mean_revenue": money}
        path = outcome.trajectory
        path = path and replace(path, **{name: getattr(path, name) * unit for name, unit in units.items()})
        regrets = outcome.regret * money, outcome.retailer_regret * money
        return RunOutcome(*regrets, outcome.w * price, outcome.q * quantity, path)


@dataclass(frozen=True)
class NoInformation:
    """Algorithm 4 against Algorithm 3."""

    game: FloatGame
    draws: Draws
    random: ClassVar[bool] = True

    def seconds(self, horizon: int) -> float:
        return 5e-4 + 3e-8 * horizon

    def play(self, horizon: int, seed: int, keep: int, tick: Tick) -> RunOutcome:
        units = self.game.units
        run = learners.run_etc_ftl(
            self.draws,
            horizon,
            seed=seed,
            price_range=units.price_range,
            quantity_range=units.quantity_range,
            expected_revenue=self.game.revenue,
            keep=keep,
            progress=tick,
        )
        return _measured(self.game, run)


@dataclass(frozen=True)
class Stepwise:
    """Any supplier against any retailer, a round at a time. With no `retailer`, it best responds."""

    game: FloatGame
    draws: Draws
    response: learners.PiecewisePolynomial
    lipschitz: float
    supplier: Player
    retailer: Player | None
    random: ClassVar[bool] = True

    def seconds(self, horizon: int) -> float:
        return _STEPWISE_SECONDS * horizon

    def play(self, horizon: int, seed: int, keep: int, tick: Tick) -> RunOutcome:
        game, units = self.game, self.game.units
        offered = {"horizon": horizon, "seed": seed, "price_range": units.price_range}
        with _users_errors(self.supplier, self.retailer):
            supplier = self.supplier.make(**offered, expected_cost=game.cost, lipschitz=self.lipschitz)
            retailer = learners.BestResponder(self._respond)
            if self.retailer:
                retailer = self.retailer.make(**offered, quantity_range=units.quantity_range)
            run = learners.play(
                supplier,
                retailer,
                horizon,
                draws=self.draws,
                seed=seed,
                price_range=(0.0, 1.0 if units.unit_cube else math.inf),
                quantity_range=(0.0, 1.0 if units.unit_cube else math.inf),
                expected_revenue=game.revenue,
                keep=keep,
                progress=tick,
            )
        return _measured(game, run)

    def _respond(self, w: float) -> float:
        units = self.game.units
        if units.unit_cube:
            return min(max(self.response(w), 0.0), 1.0)
        low, high = units.price_range
        return max(self.response(w), 0.0) if low <= w <= high else float(self.game.panels.g(np.array([w]))[0])


@dataclass(frozen=True)
class Integrated:
    """Algorithm 5, or the user's `learner`, on a market."""

    market: NamedMarket
    gamma: float | None
    eta: float | None
    learner: Player | None = None
    random: ClassVar[bool] = True

    def seconds(self, horizon: int) -> float:
        if self.learner:
            return 20 * _STEPWISE_SECONDS * horizon
        size = math.cbrt(horizon) if self.gamma is None else 1 / self.gamma
        return 1e-3 + (2e-7 + 5e-9 * size) * self.market.effort * horizon

    def play(self, horizon: int, seed: int, keep: int, tick: Tick) -> RunOutcome:
        market, gamma, eta = self.market.market, self.gamma, self.eta
        with _users_errors(self.learner):
            if self.learner:
                learner = self.learner.make(horizon=horizon, seed=seed, gamma=gamma, eta=eta)
                run = learners.play_integrated(learner, market, horizon, keep=keep, progress=tick)
            else:
                run = learners.run_exp3_vi(market, horizon, gamma=gamma, eta=eta, seed=seed, keep=keep, progress=tick)
        return RunOutcome(-run.mean_welfare, 0.0, run.last_p, run.last_q, run.trajectory)

    def best(self, horizon: int) -> learners.BestFixed:
        with _users_errors():
            return learners.best_fixed(self.market.market, horizon)


@contextmanager
def _users_errors(*players: Player | None) -> Iterator[None]:
    """Report an exception from the user's code as bad input, with the original as its cause. Our own go on."""
    try:
        yield
    except learners.LearnerError as error:
        raise refusal(error) from error
    except (StackelbergError, MemoryError):
        raise
    except Exception as error:
        packages = {frame.f_globals.get("__name__", "").partition(".")[0] for frame, _ in walk_tb(error.__traceback__)}
        # A function that takes the wrong arguments fails before it has a frame.
        if packages <= _NOT_THE_USERS and not (isinstance(error, TypeError) and "argument" in str(error)):
            raise
        names = " against ".join(player.name for player in players if player)
        key = "learner" if names else "market"
        raise InputError(key, f"{names or 'a function'} raised {type(error).__name__}: {error}") from error
