"""`refute`: search a box in floating point for a claim's largest observed/bound, and confirm a violation with proof."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from math import ceil, inf
from os import PathLike
from pathlib import Path
from time import monotonic

from analyzer import claims
from analyzer.claims import CLAIM_IDS, Finding, Status
from analyzer.errors import InputError, StackelbergError
from analyzer.execution import Executor
from analyzer.files import write_atomically
from analyzer.game import Case, case_from_table
from analyzer.solvers.parametric.boxes import Box, Point, Ranges, exact_text, point_text, read_box
from analyzer.solvers.parametric.family import ParametricCase, family_of
from analyzer.spelling import did_you_mean, shortened
from analyzer.studies import sampling
from analyzer.studies.case_text import case_text

DEFAULT_SECONDS, DEFAULT_POINTS = 45.0, 320
_BATCH, _CLIMBERS = 16, 3
_SEARCH_SHARE = 0.7  # Of the time; the rest is for confirming.
_ENOUGH_SHARE = 0.4  # Of the points, once a ratio is above 1.
_MOST_CONFIRMATIONS = 8
_SPIKY_CLAIM = "theorem-3.queried"
_SAMPLING_SHARE = 0.4  # Of the points and of the time to search, before its spikes are followed.
_HEADROOM, _LONGEST_HORIZON = 2.5, 150_000


@dataclass(frozen=True)
class Trial:
    """The unconfirmed observed/bound at a point, reached in round `t`. None if there is none, as on an `error`.

    `horizon` is that of the run, or None for the default of `check`.
    """

    point: Point
    ratio: float | None = None
    t: int | None = None
    error: str = ""
    horizon: int | None = None


@dataclass(frozen=True)
class Refutation:
    """If `found`, `finding` is the confirmed violation at `point`. Otherwise this is a search, and proves nothing.

    `case_text` is the counterexample as a case file, saved at `path` if that was asked for. `doubts` says why ratios
    above 1 were not confirmed.
    """

    claim: str
    names: tuple[str, ...]
    box: Box
    trials: tuple[Trial, ...]
    seed: int
    out_of_time: bool
    case: Case = field(compare=False, repr=False)
    point: Point | None = None
    finding: Finding | None = None
    case_text: str | None = None
    path: Path | None = None
    doubts: tuple[str, ...] = ()

    @property
    def found(self) -> bool:
        return self.finding is not None

    @property
    def best(self) -> Trial | None:
        return next(iter(_ranked(self.trials)), None)


def refute(
    case: Case,
    claim: str,
    over: Ranges,
    *,
    horizon: int | None = None,
    points: int = DEFAULT_POINTS,
    seconds: float = DEFAULT_SECONDS,
    seed: int = 0,
    save: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], object] | None = None,
) -> Refutation:
    """Try up to `points` points of the box `over`, for about `seconds`, and write a counterexample to `save`.

    A violation counts only once `check` gives the status `violated` for the very case that is written.
    """
    if claim not in CLAIM_IDS:
        parts = ", ".join(each for each in CLAIM_IDS if each.startswith(claim))
        hint = f": name one of {parts}" if parts else did_you_mean(claim, CLAIM_IDS)
        raise InputError("claim", f"unknown claim '{shortened(claim)}'{hint}")
    if not 0 < seconds < inf:
        raise InputError("seconds", "the time budget must be a positive number")
    if points < 1 or (horizon is not None and horizon < 1):
        raise InputError("points" if points < 1 else "horizon", "must be a whole number from 1")
    sides = read_box(over, may_be_infinite=False, most=sampling.MOST_NAMES)
    family = family_of(case, {name: side.middle for name, side in sides.items()}, needs_stage_game=False)
    with Executor(workers, scheduler) as executor:
        search = _CounterexampleSearch(
            case, _Target(family, claim, horizon, seed), tuple(sides.values()), executor, monotonic() + seconds
        )
        started, searching = monotonic(), _SEARCH_SHARE * seconds
        if claim == _SPIKY_CLAIM and horizon is None:
            search.sample(ceil(_SAMPLING_SHARE * points), started + _SAMPLING_SHARE * searching, None)
            search.follow_spikes(points, started + searching, progress)
        else:
            search.sample(points, started + searching, progress)
        result = search.confirmed()
    if result.point is None or not _can_be_written(case):
        return result
    path = None if save is None else Path(save)
    comments = _comments(result, search.trials[result.point].horizon, path)
    text = case_text(search.case_at(result.point), comments, path and path.parent)
    if path is not None:
        write_atomically(path, text)
    return replace(result, case_text=text, path=path)


@dataclass(frozen=True)
class _Target:
    family: ParametricCase
    claim: str
    horizon: int | None
    seed: int


def _trial(target: _Target, point: Point) -> Trial:
    try:
        ratio = claims.largest_ratio(
            target.family.named_at(point), target.claim, horizon=target.horizon, seed=target.seed
        )
    except StackelbergError as error:
        return Trial(point, error=str(error))
    return Trial(point) if ratio is None else Trial(point, ratio.value, ratio.witness.t, horizon=target.horizon)


def _ranked(trials: Iterable[Trial]) -> list[Trial]:
    return sorted((trial for trial in trials if trial.ratio is not None), key=lambda trial: -(trial.ratio or 0))


def _exceeds(trial: Trial) -> bool:
    return trial.ratio is not None and trial.ratio > 1


def _horizon_needed(trial: Trial) -> float:
    """The bound falls about as 1/t, so the same regret exceeds it from about round t/ratio."""
    return _HEADROOM * trial.t / trial.ratio if trial.t and trial.ratio and trial.ratio > 0 else inf


@dataclass
class _CounterexampleSearch:
    case: Case
    target: _Target
    box: Box
    executor: Executor
    deadline: float
    trials: dict[Point, Trial] = field(default_factory=dict)
    out_of_time: bool = False

    def _try(self, points: Iterable[Point], deadline: float) -> None:
        fresh = [point for point in dict.fromkeys(points) if point not in self.trials]
        for trial in self.executor.map(partial(_trial, self.target), fresh):
            self.trials[trial.point] = trial
            if monotonic() > deadline:
                self.out_of_time = True
                break

    def sample(self, budget: int, deadline: float, progress: Callable[[float], object] | None) -> None:
        """Sample the box evenly. After the first fifth, most of each batch goes to climbing from the best samples."""
        evenly, climbers = sampling.spread(self.box), list[sampling.CompassSearch]()
        samples, unclimbed = [next(evenly), *sampling.corners(self.box)], list[Trial]()
        for _ in range(budget):
            climbers = [climber for climber in climbers if not climber.is_done]
            while len(self.trials) >= budget / 5 and len(climbers) < _CLIMBERS and unclimbed:
                start = unclimbed.pop(0)
                climbers.append(sampling.CompassSearch(self.box, start.point, start.ratio or 0))
            uphill = [point for climber in climbers if not climber.is_done for point in climber.neighbours()]
            samples += islice(evenly, max(_BATCH - len(uphill) - len(samples), 0))
            samples = [point for point in dict.fromkeys(samples) if point not in self.trials]
            self._try([*uphill, *samples][: budget - len(self.trials)], deadline)
            heights = {point: trial.ratio for point, trial in self.trials.items() if trial.ratio is not None}
            for climber in climbers:
                if not climber.is_done:
                    climber.learn(heights)
            unclimbed, samples = _ranked([*unclimbed, *(self.trials[p] for p in samples if p in self.trials)]), []
            if progress is not None:
                progress(len(self.trials) / budget)
            has_enough = len(self.trials) >= _ENOUGH_SHARE * budget and max(heights.values(), default=0) > 1
            if self.out_of_time or has_enough or len(self.trials) >= budget:
                break
        if all(trial.error for trial in self.trials.values()):
            first = next(iter(self.trials.values()))
            where = point_text(self.target.family.names, first.point)
            raise InputError("over", f"no point that was tried could be checked; at {where}: {first.error}")

    def follow_spikes(self, budget: int, deadline: float, progress: Callable[[float], object] | None) -> None:
        """Toward the edge of a spike the same bad query comes ever later, so only the horizon limits its ratio."""
        self.out_of_time, followed = False, list[float]()
        starts = [trial for trial in _ranked(self.trials.values()) if _horizon_needed(trial) <= _LONGEST_HORIZON]
        for start in starts:
            needed = _horizon_needed(start)
            if any(abs(needed - other) < other / 4 for other in followed):  # Likely the same spike again.
                continue
            followed.append(needed)
            finder = sampling.EdgeBisection(self.box, start.point, start.ratio or 0)
            while not finder.is_done:
                if self.out_of_time or len(self.trials) >= budget or any(map(_exceeds, self.trials.values())):
                    return
                self.target = replace(self.target, horizon=1000 * ceil(needed / 1000))
                self._try(finder.neighbours()[: budget - len(self.trials)], deadline)
                finder.learn({point: trial.ratio for point, trial in self.trials.items() if trial.ratio is not None})
                if progress is not None:
                    progress(len(self.trials) / budget)

    def confirmed(self) -> Refutation:
        doubts: dict[Point, str] = {}
        point, violation = None, None
        for trial in self._candidates():
            if trial.point not in doubts:
                finding = self._checked(trial)
                if finding.status is Status.VIOLATED:
                    point, violation = trial.point, finding
                    break
                doubts[trial.point] = f"At {point_text(self.target.family.names, trial.point)}: {finding.reason}"
                if len(doubts) >= _MOST_CONFIRMATIONS or monotonic() > self.deadline:
                    break
        target, trials = self.target, tuple(self.trials.values())
        result = Refutation(
            target.claim, target.family.names, self.box, trials, target.seed, self.out_of_time, self.case
        )
        return replace(result, doubts=tuple(doubts.values()), point=point, finding=violation)

    def _candidates(self) -> Iterable[Trial]:
        """For each point above 1, best first: its neighbours with fewer decimals that are above 1 too."""
        for top in filter(_exceeds, _ranked(self.trials.values())):
            for near in sampling.roundings(self.box, top.point):
                if monotonic() < self.deadline:
                    self._try(near, self.deadline)
                yield from filter(_exceeds, _ranked(self.trials[point] for point in near if point in self.trials)[:1])

    def _checked(self, trial: Trial) -> Finding:
        target = self.target
        game = self.case_at(trial.point).game if _can_be_written(self.case) else target.family.named_at(trial.point)
        report = claims.check(game, only=target.claim, horizon=trial.horizon, seed=target.seed, executor=self.executor)
        return report[target.claim]

    def case_at(self, point: Point) -> Case:
        values = dict(zip(self.target.family.names, map(exact_text, point), strict=True))
        return case_from_table(self.case.table, folder=self.case.folder, name=self.case.name, overrides=values)


def _can_be_written(case: Case) -> bool:
    return not any(isinstance(law, dict) and "python" in law for law in case.table.values())


def _comments(result: Refutation, horizon: int | None, path: Path | None) -> list[str]:
    assert result.finding is not None
    options = f" --horizon {horizon}" * (horizon is not None) + f" --seed {result.seed}" * bool(result.seed)
    return [
        f"A counterexample to {result.claim}. {result.finding.reason}",
        f"To see it: stackelberg check {path.name if path else 'FILE'} --only {result.claim}{options}",
    ]
