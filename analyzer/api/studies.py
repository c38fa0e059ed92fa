"""`prove`, `sweep` and `refute`, and their results."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from types import MappingProxyType
from typing import TYPE_CHECKING, Unpack

from analyzer import studies
from analyzer.api.base import Result
from analyzer.api.inputs import Model, Source, case_with, python_call, texts
from analyzer.claims import Finding
from analyzer.errors import InputError, whole
from analyzer.game import Case
from analyzer.report import Document
from analyzer.report.records.studies import prove_document, refute_document, sweep_document
from analyzer.results.number import Number
from analyzer.solvers.parametric import proving
from analyzer.solvers.parametric.boxes import Ranges, exact_text
from analyzer.studies import refuting
from analyzer.studies.ranges import case_over

if TYPE_CHECKING:
    import pandas

Progress = Callable[[float], object] | None
_TEXT_COLUMNS = ("verdict", "evidence", "kind", "w_exact", "q_exact", "reason", "sweep_id")


@dataclass(frozen=True, repr=False, eq=False)
class ProofResult(Result):
    """What is proved of a claim over a box of parameters."""

    _proof: studies.Proof
    _command: str | None = None

    def _new_document(self) -> Document:
        return prove_document(self._proof, command=self._command)

    def __repr__(self) -> str:
        return f"<ProofResult of {self._proof.case.name!r}: {self.verdict}>"

    @property
    def verdict(self) -> str:
        return self._proof.verdict

    @property
    def proposition(self) -> str:
        return self._proof.proposition

    @property
    def outline(self) -> tuple[str, ...]:
        """The steps of the proof."""
        return self._proof.outline

    @property
    def names(self) -> tuple[str, ...]:
        """The names that vary, in the order of each witness's `point` and each region's `box`."""
        return self._proof.names

    @property
    def witnesses(self) -> tuple[studies.Witness, ...]:
        """Proved counterexamples."""
        return self._proof.witnesses

    @property
    def ties(self) -> tuple[Number, ...]:
        """With one parameter, each value that is proved to have several equilibria."""
        return self._proof.ties

    @property
    def regions(self) -> tuple[studies.Region, ...]:
        return self._proof.regions

    @property
    def proved_share(self) -> float:
        """The share of the box on which the question is settled, either way."""
        return self._proof.proved_share

    @property
    def out_of_time(self) -> bool:
        return self._proof.out_of_time


@dataclass(frozen=True, repr=False, eq=False)
class SweepResult(Result):
    """The analyses of a grid. The rows stay in the file at `path`, or are kept here if there is none."""

    _sweep: studies.Sweep
    _content: str | None = None
    _command: str | None = None

    def _new_document(self) -> Document:
        return sweep_document(self._sweep, command=self._command)

    def __repr__(self) -> str:
        return f"<SweepResult of {self._sweep.case.name!r}: {self.points} points>"

    @property
    def path(self) -> Path | None:
        return self._sweep.path if self._content is None else None

    @property
    def points(self) -> int:
        return self._sweep.points

    @property
    def verdicts(self) -> Mapping[str, int]:
        """How many points have each verdict."""
        return MappingProxyType(self._sweep.verdicts)

    @property
    def jumps(self) -> tuple[studies.Jump, ...]:
        """Where w* was seen, not proved, to jump between neighbouring points."""
        return self._sweep.jumps

    def _lines(self) -> io.StringIO:
        try:
            return io.StringIO(self._content or self._sweep.path.read_text(encoding="utf-8-sig"))
        except OSError as error:
            raise InputError("output", f"cannot read {self._sweep.path}: {error.strerror}") from None

    def rows(self) -> list[dict[str, str]]:
        """The rows as text, with every digit, by the names of the file's columns."""
        return list(csv.DictReader(self._lines()))

    def to_dataframe(self) -> pandas.DataFrame:
        """A row for each point, with numbers as floats. Raises ImportError without pandas."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_dataframe needs pandas: run 'pip install pandas', or use rows()") from None
        return pandas.read_csv(self._lines(), dtype=dict.fromkeys(_TEXT_COLUMNS, "string"))


@dataclass(frozen=True, repr=False, eq=False)
class RefutationResult(Result):
    """A search for a counterexample. Unless one is `found`, it proves nothing."""

    _refutation: studies.Refutation
    _command: str | None = None

    def _new_document(self) -> Document:
        return refute_document(self._refutation, command=self._command)

    def __repr__(self) -> str:
        return f"<RefutationResult of {self._refutation.claim!r}: {'found' if self.found else 'none found'}>"

    @property
    def found(self) -> bool:
        return self._refutation.found

    @property
    def point(self) -> Mapping[str, str] | None:
        """The counterexample's exact values, which `parameters` takes."""
        names, point = self._refutation.names, self._refutation.point
        return MappingProxyType(dict(zip(names, map(exact_text, point), strict=True))) if point else None

    @property
    def finding(self) -> Finding | None:
        """The confirmed violation."""
        return self._refutation.finding

    @property
    def case_text(self) -> str | None:
        """The counterexample as a case file."""
        return self._refutation.case_text

    @property
    def path(self) -> Path | None:
        """Where that was saved."""
        return self._refutation.path


def _case(case: Source, model: Model, ranges: Ranges, key: str) -> Case:
    fixed = model.get("parameters") or ()
    return case_over(lambda values: case_with(case, model, values if case is None else {}), ranges, key, fixed)


def _listed(ranges: Ranges) -> Ranges:
    """An iterator could be read only once."""
    return ranges if isinstance(ranges, str | Mapping) or not isinstance(ranges, Iterable) else list(ranges)


def prove(
    case: Source = None,
    over: Ranges = (),
    *,
    given: str | Iterable[str] = (),
    claim: str = "unique",
    digits: int = 15,
    seconds: float = proving.DEFAULT_SECONDS,
    tolerance: float = proving.DEFAULT_TOLERANCE,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
    **model: Unpack[Model],
) -> ProofResult:
    """Prove a claim for every value of the parameters in a box, or find where it fails.

    Args:
        case: A loaded case or a case file; or give `model`, the keywords of `analyze` that make or change one.
        over: The range of each name that varies, as {"k": (1, 5)}, or as {"k": "(0:inf)"} for open ends.
        given: Inequalities that restrict the box, or "trade".
        claim: As --claim takes it.
        digits: Of the enclosures of ties.
        seconds: The time budget.
        tolerance: Once the claim is disproved, mapping stops at this undecided share.
        workers, scheduler: Local processes, or the address of a Dask scheduler.
        progress: Is called with the share that is decided.
    """
    over, given = _listed(over), texts("given", given)
    asked = {"over": over, "given": given, "claim": claim, "digits": whole("digits", digits, 1)}
    proof = studies.prove(
        _case(case, model, over, "over"),
        over,
        given=given,
        claim=claim,
        digits=int(digits),
        seconds=seconds,
        tolerance=tolerance,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )
    return ProofResult(proof, python_call("prove", **asked))


def sweep(
    case: Source = None,
    vary: Ranges = (),
    output: str | PathLike[str] | None = None,
    *,
    digits: int = 15,
    symbolic: bool = True,
    restart: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
    **model: Unpack[Model],
) -> SweepResult:
    """Analyse a model at each point of a grid.

    Args:
        case: A loaded case or a case file; or give `model`, the keywords of `analyze` that make or change one.
        vary: The low end, the high end and the count of each name that varies, as {"k": (1, 5, 9)}.
        output: A CSV file for the rows, which is resumed unless `restart`. Without it they are kept in memory.
        digits, symbolic: As in `analyze`.
        workers, scheduler: Local processes, or the address of a Dask scheduler.
        progress: Is called with the share that is done.
    """
    vary, digits = _listed(vary), whole("digits", digits, 1)
    run = partial(
        studies.sweep, _case(case, model, vary, "vary"), vary, digits=digits, symbolic=symbolic, restart=restart
    )
    run = partial(run, workers=workers, scheduler=scheduler, progress=progress)
    command = python_call("sweep", vary=vary, digits=digits)
    if output is not None:
        return SweepResult(run(output), None, command)
    with TemporaryDirectory() as folder:
        done = run(Path(folder) / "rows.csv")
        return SweepResult(replace(done, path=Path("memory")), done.path.read_text(encoding="utf-8-sig"), command)


def refute(
    case: Source = None,
    claim: str = "",
    over: Ranges = (),
    *,
    horizon: int | None = None,
    points: int = refuting.DEFAULT_POINTS,
    seconds: float = refuting.DEFAULT_SECONDS,
    seed: int = 0,
    save: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
    **model: Unpack[Model],
) -> RefutationResult:
    """Search a box of parameters for a counterexample to one of the paper's claims.

    Args:
        case: A loaded case or a case file; or give `model`, the keywords of `analyze` that make or change one.
        claim: The id of a claim of `check`.
        over: The range of each name that varies, as {"k": (1, 5)}.
        horizon: One horizon, in place of the claim's ladder.
        points, seconds: The most points to try, and the time budget.
        seed: Seeds all random draws.
        save: A case file to which a counterexample is written.
        workers, scheduler: Local processes, or the address of a Dask scheduler.
        progress: Is called with the share of the points that were tried.
    """
    over, points, seed = _listed(over), whole("points", points, 1), whole("seed", seed)
    horizon = None if horizon is None else whole("horizon", horizon, 1)
    search = partial(studies.refute, _case(case, model, over, "over"), claim, over, horizon=horizon, points=points)
    found = search(seconds=seconds, seed=seed, save=save, workers=workers, scheduler=scheduler, progress=progress)
    return RefutationResult(
        found, python_call("refute", claim=claim, over=over, horizon=horizon, points=points, seed=seed)
    )
