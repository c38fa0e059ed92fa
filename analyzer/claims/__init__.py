"""The paper's claims, checked on one model by handing its constants to the learners. NumPy is imported on first use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from analyzer.claims.results import CLAIM_IDS, Check, Finding, Ratio, Simulation, Status, Witness

if TYPE_CHECKING:
    from analyzer.claims.running import Progress
    from analyzer.execution import Executor
    from analyzer.game.stage import Game
    from analyzer.results.analysis import Analysis

__all__ = ["CLAIM_IDS", "Finding", "Ratio", "Status", "Witness", "check", "largest_ratio", "simulate"]


def check(
    analysis: Analysis | Game,
    *,
    only: str | Sequence[str] | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
    **options: object,
) -> Check:
    """Check the paper's claims and the guarantees. Raises InputError for a bad option.

    Args:
        analysis: Or a Game, which is analysed if a claim needs it, and may hold only a market.
        only: Keeps the ids with this prefix, or with one of several, which may be written "a,b".
        executor: By default all local cores. It does not change the results.
        progress: Is told what is running and the share done, from 0 to 1.
        options: The fields of `options.Options`.
    """
    from analyzer.claims.checking import run_check

    return run_check(analysis, only, options, executor, progress)


def simulate(
    analysis: Analysis | Game,
    learner: object,
    *,
    keep: int = 400,
    executor: Executor | None = None,
    progress: Progress = None,
    **options: object,
) -> Simulation:
    """Run `learner`, a Learner's name or the user's own. The other arguments are those of `check`, with a `horizon`.

    At most `keep` rounds of the first run are kept in `path`.
    """
    from analyzer.claims.simulation import run_simulation

    return run_simulation(analysis, options | {"learner": learner}, keep, executor, progress)


def largest_ratio(analysis: Analysis | Game, claim: str, **options: object) -> Ratio | None:
    """One claim's largest observed/bound, cheaply and in this process; None if it does not apply or has no bound.

    A claim that is only true or false has the ratio 2 or 0. Confirm a ratio above 1 with
    `check(analysis, only=claim, horizon=ratio.witness.t)`. `analysis` and `options` are as for `check`.
    """
    from analyzer.claims.checking import run_ratio

    return run_ratio(analysis, claim, options)
