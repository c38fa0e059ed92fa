"""Seeded runs over a ladder of horizons, spread by an executor. A run's seed does not depend on where it runs."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

import learners
from analyzer.claims.dynamics import Dynamic, RunOutcome, Tick
from analyzer.claims.markets import refusal
from analyzer.execution import Executor

Progress = Callable[[str, float], object] | None

KEPT_ROUNDS, MOST_KEPT = 200, 5_000_000
_JOB_SECONDS = 0.5
_FEWEST_RUNS, _MOST_RUNS = 4, 32


@dataclass(frozen=True)
class Batch:
    """The runs numbered `runs` at one horizon. Run 0 keeps `keep` rounds."""

    dynamic: Dynamic
    horizon: int
    runs: range
    seed: int
    keep: int = 0

    @property
    def seconds(self) -> float:
        return len(self.runs) * self.dynamic.seconds(self.horizon)


def play_batch(batch: Batch, tick: Tick = None) -> list[RunOutcome]:
    outcomes = []
    for run in batch.runs:
        seed = int(np.random.SeedSequence(batch.seed, spawn_key=(batch.horizon, run)).generate_state(1, np.uint64)[0])
        try:
            outcomes.append(batch.dynamic.play(batch.horizon, seed, 0 if run else batch.keep, tick))
        except learners.LearnerError as error:
            raise refusal(error) from error
    return outcomes


class Runner:
    """Plays batches, with the `seed` and the number of `runs` that the user asked for, and tells the `progress`."""

    def __init__(self, executor: Executor, progress: Progress, seed: int, runs: int | None) -> None:
        self._executor, self._progress, self._seed, self._runs = executor, progress, seed, runs
        self._task, self._start, self._share, self._done = "", 0.0, 0.0, 0.0

    def batch(self, dynamic: Dynamic, horizon: int, keep: int = 0, seconds: float = 1.0) -> Batch:
        """By default, as many runs as fit in `seconds`. A formula counts them, not the clock, so results repeat."""
        runs = self._runs or int(min(_MOST_RUNS, max(_FEWEST_RUNS, seconds / dynamic.seconds(horizon))))
        return Batch(dynamic, horizon, range(runs if dynamic.random else 1), self._seed, keep)

    def every_round(self, dynamic: Dynamic, horizon: int) -> learners.Trajectory:
        """The first run, with all its rounds up to MOST_KEPT."""
        batch = Batch(dynamic, horizon, range(1), self._seed, min(horizon, MOST_KEPT))
        return self.play([batch], here=True)[0][0].trajectory

    def begin(self, task: str, share: float) -> None:
        """Start the next task, which is `share` of the whole work."""
        self._task, self._start, self._share, self._done = task, self._start + self._share, share, 0.0
        self._advance(0.0)

    def finish(self) -> None:
        if self._progress is not None:
            self._progress(self._task, 1.0)

    def _advance(self, part: float) -> None:
        self._done = min(self._done + part, 1.0)
        if self._progress is not None:
            self._progress(self._task, min(self._start + self._share * self._done, 1.0))

    def play(self, batches: Sequence[Batch], *, here: bool = False) -> list[list[RunOutcome]]:
        """The outcomes of each batch. `here` keeps the work in this process, as is done if none is random."""
        here = here or not any(batch.dynamic.random for batch in batches)
        jobs = [(index, job) for index, batch in enumerate(batches) for job in _split(batch)]
        jobs.sort(key=lambda job: -job[1].dynamic.seconds(job[1].horizon))  # Long runs first, so workers end together.
        work, total = [job for _, job in jobs], sum(batch.seconds for batch in batches)
        results: list[list[RunOutcome]] = [[] for _ in jobs]
        if here or self._executor.stays_here(work, total) or not all(_pickles(b.dynamic) for b in batches):
            for place, job in enumerate(work):
                per_round = job.dynamic.seconds(job.horizon) / job.horizon / total

                def tick(rounds: int, per_round: float = per_round) -> None:
                    self._advance(rounds * per_round)

                results[place] = play_batch(job, tick)
        else:
            for place, outcomes in self._executor.as_completed(play_batch, work):
                results[place] = outcomes
                self._advance(work[place].seconds / total)
        gathered: list[list[RunOutcome]] = [[] for _ in batches]
        for (index, _), outcomes in zip(jobs, results, strict=True):
            gathered[index] += outcomes
        return gathered


def _split(batch: Batch) -> list[Batch]:
    size = max(1, int(_JOB_SECONDS / batch.dynamic.seconds(batch.horizon)))
    parts = (batch.runs[first : first + size] for first in range(0, len(batch.runs), size))
    return [replace(batch, runs=runs) for runs in parts]


def _pickles(dynamic: Dynamic) -> bool:
    """A user's object may hold a lock or an open file."""
    import cloudpickle

    try:
        cloudpickle.dumps(dynamic)
    except (pickle.PicklingError, TypeError, AttributeError, RecursionError):
        return False
    return True
