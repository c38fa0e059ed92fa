"""The paper's claims, checked on one model by handing its constants to the learners. NumPy is imported on first use."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from analyzer.claims.results import CLAIM_IDS, Check, Finding, Ratio, Simulation, Status, Witness

if TYPE_CHECKING:
    from analyzer.execution import Executor
    from analyzer.game.stage import Game
    from analyzer.results.analysis import Analysis

__all__ = [
    "CLAIM_IDS",
    "Check",
    "Finding",
    "Ratio",
    "Simulation",
    "Status",
    "Witness",
    "check",
    "largest_ratio",
    "simulate",
]


def check(
    analysis: Analysis | Game,
    *,
    horizon: int | None = None,
    only: str | Sequence[str] | None = None,
    seed: int = 0,
    runs: int | None = None,
    constant: str | float | None = None,
    density_floor: float | str | None = None,
    learner: object = None,
    retailer: object = None,
    market: object = None,
    gamma: float | None = None,
    eta: float | None = None,
    executor: Executor | None = None,
    progress: Callable[[str, float], object] | None = None,
) -> Check:
    """Check the paper's claims and the guarantees. A Game is analysed if a claim needs it, and may hold only a market.

    `horizon` replaces every ladder by one T. `only` keeps the ids with a prefix (or one of several, or "a,b").
    `runs` is the number of seeded runs at each horizon of a random dynamic. `constant` is the M of Piyavskii–Shubert:
    a ConstantName or a number, by default the paper's for its theorems and `at_maximum` for the guarantees, which
    read a number in the model's own units. `density_floor` is a smaller L than the model's own.
    `learner` (a supplier or an integrated learner) and `retailer` take the place of the paper's: each is
    "package.module:Class", a class or an object. `market` is a `learners.Market`, a pair of functions (cost(t, T),
    demand(p, t, T)) or a built-in's name. `executor` defaults to all local cores, and does not change the results.
    `progress` is told what is running and the share done, from 0 to 1. Raises InputError for a bad option.
    """
    from analyzer.claims.checking import run_check
    from analyzer.claims.options import Options

    options = Options.read(horizon, seed, runs, constant, density_floor, learner, retailer, market, gamma, eta)
    return run_check(analysis, only, options, executor, progress)


def simulate(
    analysis: Analysis | Game,
    learner: object,
    *,
    horizon: int,
    runs: int | None = None,
    seed: int = 0,
    constant: str | float | None = None,
    density_floor: float | str | None = None,
    retailer: object = None,
    market: object = None,
    gamma: float | None = None,
    eta: float | None = None,
    keep: int = 400,
    executor: Executor | None = None,
    progress: Callable[[str, float], object] | None = None,
) -> Simulation:
    """Run one dynamic. `learner` is a Learner's name or the user's own, and the other options are those of `check`.

    `retailer` may also be "best-response" or "ftl". At most `keep` rounds of the first run are kept in `path`.
    """
    from analyzer.claims.options import Options
    from analyzer.claims.simulation import run_simulation

    options = Options.read(horizon, seed, runs, constant, density_floor, learner, retailer, market, gamma, eta)
    return run_simulation(analysis, options, keep, executor, progress)


def largest_ratio(
    analysis: Analysis | Game,
    claim: str,
    *,
    horizon: int | None = None,
    seed: int = 0,
    constant: str | float | None = None,
    density_floor: float | str | None = None,
) -> Ratio | None:
    """One claim's largest observed/bound, cheaply and in this process; None if it does not apply or has no bound.

    A claim that is only true or false has the ratio 2 or 0. Confirm a ratio above 1 with
    `check(analysis, only=claim, horizon=ratio.witness.t)`.
    """
    from analyzer.claims.checking import run_ratio
    from analyzer.claims.options import Options

    return run_ratio(analysis, claim, Options.read(horizon, seed, None, constant, density_floor))
