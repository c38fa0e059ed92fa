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
from analyzer.api.base import Forwarded, Result
from analyzer.api.inputs import Model, Source, case_with, python_call, texts
from analyzer.claims import Finding
from analyzer.errors import InputError, whole
from analyzer.game import Case
from analyzer.report import Document
from analyzer.report.records.studies import prove_document, refute_document, sweep_document
from analyzer.results.number import Number
from analyzer.solvers.parametric import proving
from analyzer.solvers.parametric.boxes import Ranges, Side, exact_text, first_valid, read_bound, read_fields, read_side
from analyzer.studies import refuting

if TYPE_CHECKING:
    import pandas

Progress = Callable[[float], object] | None
_TEXT_COLUMNS = ("verdict", "evidence", "kind", "w_exact", "q_exact", "reason", "sweep_id")


@dataclass(frozen=True, repr=False, eq=False)
class ProofResult(Result):
    """What is proved of a claim over a box of parameters."""

    _proof: studies.Proof
    _command: str | None = None

    verdict = Forwarded[str]("_proof.verdict")
    proposition = Forwarded[str]("_proof.proposition")
    outline = Forwarded[tuple[str, ...]]("_proof.outline", "The steps of the proof.")
    names = Forwarded[tuple[str, ...]](
        "_proof.names", "The names that vary, in the order of each witness's `point` and each region's `box`."
    )
    witnesses = Forwarded[tuple[studies.BoxWitness, ...]]("_proof.witnesses", "Proved counterexamples.")
    ties = Forwarded[tuple[Number, ...]](
        "_proof.ties", "With one parameter, each value that is proved to have several equilibria."
    )
    regions = Forwarded[tuple[studies.Region, ...]]("_proof.regions")
    proved_share = Forwarded[float](
        "_proof.proved_share", "The share of the box on which the question is settled, either way."
    )
    out_of_time = Forwarded[bool]("_proof.out_of_time")

    def _new_document(self) -> Document:
        return prove_document(self._proof, command=self._command)

    def __repr__(self) -> str:
        return f"<ProofResult of {self._proof.case.name!r}: {self.verdict}>"


@dataclass(frozen=True, repr=False, eq=False)
class SweepResult(Result):
    """The analyses of a grid. The rows stay in the file at `path`, or are kept here if there is none."""

    _sweep: studies.Sweep
    _content: str | None = None
    _command: str | None = None

    points = Forwarded[int]("_sweep.points")
    jumps = Forwarded[tuple[studies.Jump, ...]](
        "_sweep.jumps", "Where w* was seen, not proved, to jump between neighbouring points."
    )

    def _new_document(self) -> Document:
        return sweep_document(self._sweep, command=self._command)

    def __repr__(self) -> str:
        return f"<SweepResult of {self._sweep.case.name!r}: {self.points} points>"

    @property
    def path(self) -> Path | None:
        return self._sweep.path if self._content is None else None

    @property
    def verdicts(self) -> Mapping[str, int]:
        """How many points have each verdict."""
        return MappingProxyType(self._sweep.verdicts)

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

    found = Forwarded[bool]("_refutation.found")
    finding = Forwarded[Finding | None]("_refutation.finding", "The confirmed violation.")
    case_text = Forwarded[str | None]("_refutation.case_text", "The counterexample as a case file.")
    path = Forwarded[Path | None]("_refutation.path", "Where that was saved.")

    def _new_document(self) -> Document:
        return refute_document(self._refutation, command=self._command)

    def __repr__(self) -> str:
        return f"<RefutationResult of {self._refutation.claim!r}: {'found' if self.found else 'none found'}>"

    @property
    def point(self) -> Mapping[str, str] | None:
        """The counterexample's exact values, which `parameters` takes."""
        names, point = self._refutation.names, self._refutation.point
        return MappingProxyType(dict(zip(names, map(exact_text, point), strict=True))) if point else None


def case_over(load: Callable[[dict[str, str]], Case], ranges: Ranges, key: str, fixed: Iterable[str]) -> Case:
    """What `load` gives when values from the `ranges` of the option `key` stand in. Names in `fixed` may not vary."""
    is_grid, sides = key == "vary", {}
    for name, fields in read_fields(ranges, key, "NAME=LOW:HIGH" + ":COUNT" * is_grid).items():
        if is_grid:
            low, high = (read_bound(end, f"{key} {name}", may_be_infinite=True) for end in fields[:2])
            sides[name] = Side(low, high)
        else:
            sides[name] = read_side(fields, f"{key} {name}", may_be_infinite=True)
    if both := sides.keys() & set(fixed):
        raise InputError(key, f"{min(both)} cannot both vary and be given by --set")
    return first_valid(sides, lambda point: load({name: exact_text(value) for name, value in point.items()}))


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
