"""What a sweep reports besides its file: counts, and enough of w* to draw it."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from math import ceil, isfinite
from pathlib import Path
from typing import TYPE_CHECKING

from analyzer.game import Case
from analyzer.studies.grids.grid import Axis, Grid
from analyzer.studies.grids.rows import FAILED
from analyzer.studies.grids.store import StoredRow

if TYPE_CHECKING:
    from analyzer.solvers.symbolic import General

_MOST_ON_LINE, _MOST_ON_SIDE = 2000, 128
_MOST_REASONS = 5
_STANDS_OUT, _VISIBLE = 4, 0.01


@dataclass(frozen=True)
class Jump:
    """w* was seen, not proved, to jump between two neighbouring points of the picture."""

    before: tuple[float, ...]
    after: tuple[float, ...]
    w_before: float
    w_after: float


@dataclass(frozen=True)
class Picture:
    """`w[j][i]` and `q[j][i]` belong to x[i] and y[j], the first two axes; any other is held at its value in `held`.

    A long axis is thinned. With one axis, `y` is empty and there is one row.
    """

    names: tuple[str, ...]
    x: tuple[float, ...]
    y: tuple[float, ...]
    w: tuple[tuple[float | None, ...], ...]
    q: tuple[tuple[float | None, ...], ...]
    held: dict[str, float]


@dataclass(frozen=True)
class Sweep:
    """The file holds the rows. `resumed` of them were there before. `failures` counts the first few reasons."""

    path: Path
    sweep_id: str
    axes: tuple[Axis, ...]
    points: int
    resumed: int
    verdicts: dict[str, int]
    evidence: dict[str, int]
    failures: dict[str, int]
    jumps: tuple[Jump, ...]
    picture: Picture
    formulas: General | None
    digits: int
    case: Case = field(compare=False, repr=False)


@dataclass(frozen=True)
class _Seen:
    w: float | None = None
    q: float | None = None
    rival: float | None = None


class Tally:
    """Keeps a bounded part of the rows, however many it is given."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.verdicts, self.evidence, self.failures = Counter[str](), Counter[str](), Counter[str]()
        self._shown = [k for k, axis in enumerate(grid.axes) if axis.count > 1][:2] or [0]
        most = _MOST_ON_LINE if len(self._shown) == 1 else _MOST_ON_SIDE
        self._kept = [
            range(0, axis.count, ceil(axis.count / most))
            if k in self._shown
            else range(axis.count // 2, axis.count)[:1]
            for k, axis in enumerate(grid.axes)
        ]
        self._seen: dict[tuple[int, ...], _Seen] = {}

    def add(self, row: StoredRow) -> None:
        cells, indices = row.cells, self._grid.indices(row.number)
        self.verdicts[cells["verdict"]] += 1
        if cells["verdict"] != FAILED:
            self.evidence[cells["evidence"]] += 1
        elif cells["reason"] in self.failures or len(self.failures) < _MOST_REASONS:
            self.failures[cells["reason"]] += 1
        if all(index in kept for index, kept in zip(indices, self._kept, strict=True)):
            place = (*(self._kept[k].index(indices[k]) for k in self._shown), 0)[:2]
            self._seen[place] = _Seen(*(_float(cells[name]) for name in ("w", "q", "runner_up_w")))

    def picture(self) -> Picture:
        axes = self._grid.axes
        x, y = (*(tuple(float(axes[k].value(index)) for index in self._kept[k]) for k in self._shown), ())[:2]
        rows = [[self._at(i, j) for i in range(len(x))] for j in range(len(y) or 1)]
        w, q = (tuple(tuple(getattr(seen, name) for seen in row) for row in rows) for name in "wq")
        held = {axis.name: float(axis.value(self._kept[k][0])) for k, axis in enumerate(axes) if k not in self._shown}
        return Picture(tuple(axes[k].name for k in self._shown), x, y, w, q, held)

    def _at(self, i: int, j: int) -> _Seen:
        return self._seen.get((i, j), _Seen())

    def jumps(self, picture: Picture) -> tuple[Jump, ...]:
        prices = [seen.w for seen in self._seen.values() if seen.w is not None]
        least = _VISIBLE * (max(prices) - min(prices)) if prices else 0.0

        def place(i: int, j: int) -> tuple[float, ...]:
            return (picture.x[i], picture.y[j]) if picture.y else (picture.x[i],)

        found = []
        for i, j in sorted(self._seen):
            for right, up in ((1, 0), (0, 1)):
                run = [self._at(i + k * right, j + k * up) for k in (-1, 0, 1, 2)]
                if run[1].w is not None and run[2].w is not None and _is_jump(run, least):
                    found.append(Jump(place(i, j), place(i + right, j + up), run[1].w, run[2].w))
        return tuple(found)


def _is_jump(run: list[_Seen], least: float) -> bool:
    """Of four points in a row, between the middle two: the peaks swap places, or the step dwarfs those beside it."""
    before, here, there, after = run
    assert here.w is not None and there.w is not None
    step = abs(there.w - here.w)
    misses = [abs(w - rival) for w, rival in ((there.w, here.rival), (here.w, there.rival)) if rival is not None]
    if len(misses) == 2 and max(misses) < step / 2:
        return True
    beside = [abs(far.w - near) for far, near in ((before, here.w), (after, there.w)) if far.w is not None]
    has_support = len(beside) == 2 or (bool(beside) and (here.rival, there.rival) != (None, None))
    return has_support and step > least and step > _STANDS_OUT * max(beside)


def _float(cell: str) -> float | None:
    try:
        value = float(cell)
    except ValueError:
        return None
    return value if isfinite(value) else None
