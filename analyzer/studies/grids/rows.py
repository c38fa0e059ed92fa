"""One row of a sweep. The columns are a stored format: a later version may only add some, under a new tag."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import TYPE_CHECKING

from analyzer.analysis import analyze_game
from analyzer.errors import StackelbergError
from analyzer.results.analysis import Analysis, LipschitzConstant, Verdict
from analyzer.results.number import Number
from analyzer.solvers.parametric.boxes import Point, exact_text
from analyzer.solvers.parametric.family import ParametricCase
from analyzer.studies.grids.grid import Grid

if TYPE_CHECKING:
    from analyzer.solvers.symbolic import FamilyForms

FAILED = "error"
_CONSTANTS = {
    "density_floor": "density_floor",
    **{f"lipschitz_{name}": name for name in ("paper", "corrected", "sharp", "at_maximum")},
}
RATIOS = ("efficiency", "supplier_share", "service_level")
_FIRST_COLUMNS = (
    *("verdict", "evidence", "w", "q", "supplier_profit", "retailer_profit", "price_of_anarchy"),
    *_CONSTANTS,
    *("paper_is_valid", "equilibria", "kind", "runner_up_w", "w_exact", "q_exact", "reason", "sweep_id"),
)
COLUMNS = (*_FIRST_COLUMNS[:-2], *RATIOS, *_FIRST_COLUMNS[-2:])
# The columns of each format, newest first, by the tag that opens its sweep_id.
FORMATS = {"s2": COLUMNS, "s1": _FIRST_COLUMNS}
RESULT_COLUMNS = tuple(name for name in COLUMNS if name != "sweep_id")
_LONGEST_TEXT = 1000
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")
# A spreadsheet may also split the line at semicolons, and take what follows one as a cell.
_FORMULA_START = re.compile(r"(^|;)([\s\"]*)(?=[-=+@＝＋－＠])")


def header(names: Sequence[str], columns: Sequence[str] = COLUMNS) -> list[str]:
    """A parameter that has the name of a result is written as parameter.NAME."""
    return [*(f"parameter.{name}" if name in columns else name for name in names), *columns]


def line_of(cells: Sequence[str]) -> bytes:
    """One physical line, in which no cell can be read as a formula. Negative numbers stay numbers."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerow(map(_inert, cells))
    return stream.getvalue().encode(errors="replace")


def _inert(cell: str) -> str:
    if not cell or _NUMBER.fullmatch(cell):
        return cell
    text = "".join(letter if letter.isprintable() else " " for letter in cell[:_LONGEST_TEXT]).strip()
    return _FORMULA_START.sub(r"\1\2'", text)


@dataclass(frozen=True)
class PointBatch:
    family: ParametricCase
    grid: Grid
    numbers: tuple[int, ...]
    digits: int
    forms: FamilyForms | None
    sweep_id: str


@dataclass(frozen=True)
class Rows:
    lines: list[bytes]
    seconds: float


def rows_of(batch: PointBatch) -> Rows:
    started = perf_counter()
    lines = [_row(batch, batch.grid.point(number)) for number in batch.numbers]
    return Rows(lines, perf_counter() - started)


def _row(batch: PointBatch, point: Point) -> bytes:
    def analysis() -> Analysis:
        found = analyze_game(batch.family.named_at(point), batch.digits)
        return batch.forms.apply(found) if batch.forms else found

    columns = FORMATS[batch.sweep_id.partition("-")[0]]
    cells = result_cells(analysis) | {"sweep_id": batch.sweep_id}
    return line_of([*map(exact_text, point), *(cells.get(column, "") for column in columns)])


def result_cells(analysis: Callable[[], Analysis]) -> dict[str, str]:
    """Those of RESULT_COLUMNS that the analysis fills, or the reason why it failed."""
    try:
        return _cells(analysis())
    except StackelbergError as error:
        return {"verdict": FAILED, "reason": str(error)}
    except Exception as error:  # A user's own function, or a fault in one row, must not cost the other rows.
        return {"verdict": FAILED, "reason": f"the analysis failed with {type(error).__name__}: {error}"}


def _cells(analysis: Analysis) -> dict[str, str]:
    solution, lipschitz = analysis.solution, analysis.diagnosis.lipschitz
    cells = {
        "verdict": solution.verdict.value,
        "evidence": solution.evidence.value,
        "price_of_anarchy": _value(solution.price_of_anarchy),
        "runner_up_w": _value(solution.runner_up.w if solution.runner_up else None),
        "reason": "" if solution.verdict is Verdict.UNIQUE else solution.reason,
    }
    if solution.verdict is not Verdict.UNDECIDED:
        is_continuum = any(each.w_end is not None or each.kind == "interval" for each in solution.equilibria)
        cells["equilibria"] = "inf" if is_continuum else str(len(solution.equilibria))
    for first in solution.equilibria[:1]:
        cells |= {
            name: _value(getattr(first, name)) for name in ("w", "q", "supplier_profit", "retailer_profit", *RATIOS)
        }
        cells |= {"kind": first.kind.value, "w_exact": _exact(first.w), "q_exact": _exact(first.q)}
    if lipschitz is not None:
        cells |= {column: _constant(getattr(lipschitz, name)) for column, name in _CONSTANTS.items()}
        cells["paper_is_valid"] = {True: "true", False: "false", None: ""}[lipschitz.paper_is_valid]
    return cells


def _value(number: Number | None) -> str:
    return "" if number is None else number.value


def _exact(number: Number) -> str:
    return number.exact if number.exact and len(number.exact) < _LONGEST_TEXT else ""


def _constant(constant: LipschitzConstant) -> str:
    """A mere upper bound is left out, since a cell could not tell it from the constant."""
    return "inf" if constant.finite is False else _value(None if constant.bound_only else constant.number)
