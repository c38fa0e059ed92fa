"""`sweep`: analyse the points that the file still lacks, and save their rows in the order of the grid."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from analyzer.errors import InputError, StackelbergError
from analyzer.execution import Executor
from analyzer.game import Case
from analyzer.game.contract import TERMS
from analyzer.solvers.certified.engine import MAX_DIGITS
from analyzer.solvers.parametric.boxes import Ranges
from analyzer.solvers.parametric.family import ParametricCase, family_of
from analyzer.studies.grids.grid import Grid, read_grid
from analyzer.studies.grids.identity import fingerprint
from analyzer.studies.grids.result import Sweep, Tally
from analyzer.studies.grids.rows import PointBatch, Rows, rows_of
from analyzer.studies.grids.store import open_store

if TYPE_CHECKING:
    from analyzer.solvers.symbolic import FamilyForms

_BATCH_SECONDS, _LARGEST_BATCH = 0.15, 64
_TRIAL_POINTS = 2  # Analysed here first, to learn whether worker processes are worth starting.


def sweep(
    case: Case,
    vary: Ranges,
    output: str | PathLike[str],
    *,
    digits: int = 15,
    symbolic: bool = True,
    restart: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], object] | None = None,
) -> Sweep:
    """Write a row to the CSV file `output` for each point of the grid `vary`, given as "NAME=LOW:HIGH:COUNT" texts.

    Rows already in the file are kept, unless `restart`. A file of another model or grid raises InputError and is left
    as it is. A point that fails is a row with its reason. `progress` is called with the share done.
    """
    if not 1 <= digits <= MAX_DIGITS:
        raise InputError("digits", f"must be between 1 and {MAX_DIGITS}")
    grid, path = read_grid(vary), Path(output)
    family = family_of(case, {axis.name: axis.value(axis.count // 2) for axis in grid.axes})
    identity, tally = fingerprint(case, family, grid, digits), Tally(grid)
    with Executor(workers, scheduler) as executor, open_store(path, grid, identity) as store:
        for row in store.resume(restart):
            tally.add(row)
        resumed = tally.verdicts.total()
        forms = _closed_forms(family, grid) if symbolic else None
        missing = (number for number in range(grid.size) if not store.has(number))
        template = PointBatch(family, grid, (), digits, forms, store.sweep_id)
        for rows in _computed(template, missing, grid.size - resumed, executor, scheduler is None):
            for row in store.append(rows.lines):
                tally.add(row)
            if progress is not None:
                progress(tally.verdicts.total() / grid.size)
    picture = tally.picture()
    return Sweep(
        path=path,
        sweep_id=store.sweep_id,
        axes=grid.axes,
        points=grid.size,
        resumed=resumed,
        verdicts=dict(tally.verdicts.most_common()),
        evidence=dict(tally.evidence.most_common()),
        failures=dict(tally.failures),
        jumps=tally.jumps(picture),
        picture=picture,
        formulas=forms.general if forms else None,
        digits=digits,
        case=case,
    )


def _closed_forms(family: ParametricCase, grid: Grid) -> FamilyForms | None:
    """Derived once, at the middle of the grid. Each point keeps only those that its own enclosures confirm."""
    from analyzer.analysis import analyze_game
    from analyzer.solvers.symbolic import derive_family

    if set(family.declared) & TERMS.keys() - dict(family.source.parameters).keys():
        return None  # The formulas would hold the middle value of that term, since it has no name.
    with suppress(StackelbergError):
        middle = tuple(axis.value(axis.count // 2) for axis in grid.axes)
        return derive_family(analyze_game(family.named_at(middle)))
    return None


def _computed(
    template: PointBatch, numbers: Iterator[int], count: int, executor: Executor, local: bool
) -> Iterator[Rows]:
    seconds_each = _BATCH_SECONDS

    def batches() -> Iterator[PointBatch]:
        while taken := tuple(islice(numbers, min(max(int(_BATCH_SECONDS / seconds_each), 1), _LARGEST_BATCH))):
            yield replace(template, numbers=taken)

    for number in islice(numbers, _TRIAL_POINTS * local):
        rows = rows_of(replace(template, numbers=(number,)))
        seconds_each = max(rows.seconds, 2e-3)  # A point that is refused at once says nothing of the others.
        yield rows
    for rows in executor.map(rows_of, batches(), seconds=seconds_each * count):
        seconds_each = max((3 * seconds_each + rows.seconds / len(rows.lines)) / 4, 1e-6)
        yield rows
