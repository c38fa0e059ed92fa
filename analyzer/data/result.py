"""What reading and fitting data give. Importing this does not import NumPy."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING

from analyzer.data.arrays import Floats, Whole
from analyzer.files import JsonObject
from analyzer.laws.kinds import Empirical, Law

if TYPE_CHECKING:
    from analyzer.data.sample import Estimator, Sample

ROWS_KEPT = 1000
ROWS_SHOWN = 10


class FitKind(StrEnum):
    EMPIRICAL = "empirical"
    HISTOGRAM = "histogram"
    KDE = "kde"
    FAMILY = "family"
    BEST = "best"


@dataclass(frozen=True)
class Skipped:
    """`count` rows left out for one reason. `rows` has the first thousand, numbered as a spreadsheet shows them."""

    reason: str
    count: int
    rows: tuple[int, ...]

    def __str__(self) -> str:
        more = f" and {self.count - ROWS_SHOWN:,} more" if self.count > ROWS_SHOWN else ""
        listed = ", ".join(map(str, self.rows[:ROWS_SHOWN]))
        return f"{self.reason} (row{'s' * (self.count > 1)} {listed}{more})"


@dataclass(frozen=True)
class Source:
    """Which bytes were read, and how. `header_row` is 0 if there is no header. `dates` are the first and the last."""

    file: str
    sha256: str
    columns: tuple[str, ...]
    header_row: int
    rows_used: int
    skipped: tuple[Skipped, ...] = ()
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    dates: tuple[str, str] | None = None
    unit: str | None = None

    @property
    def rows_skipped(self) -> int:
        return sum(group.count for group in self.skipped)


@dataclass(frozen=True)
class Outlier:
    """A value far from the rest, and its row or period."""

    place: str
    value: float

    def __str__(self) -> str:
        return f"{self.value:.15g} ({self.place})"


@dataclass(frozen=True, eq=False)
class Columns:
    """One array for each name asked for, aligned with `rows`, the rows of the file that they came from."""

    values: tuple[Floats, ...]
    rows: Whole
    source: Source
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Ranked:
    """One family's fit. `ks_distance` is the largest gap between its distribution function and that of the data."""

    family: str
    parameters: tuple[tuple[str, str], ...]
    log_likelihood: float
    aic: float
    delta_aic: float
    ks_distance: float

    @property
    def law(self) -> str:
        """The fitted law as a case file would give it."""
        return f"{self.family}({', '.join(f'{name}={value}' for name, value in self.parameters)})"


@dataclass(frozen=True)
class Refused:
    """A family that `best` could not fit, and why."""

    family: str
    reason: str


@dataclass(frozen=True, eq=False)
class Fit:
    """A law made from data.

    `demand` is the law of the main column, whichever `key` of the case it stands for. `price` and `cost` are aligned
    with it row by row, weights included. `parameters` are exact decimals. `ranking` is by rising AIC and has one entry
    for a named family. `source` is None for an array. `sample` and `estimator` let the bootstrap fit again.
    `rows_used` counts the observations, which with `per` are periods.
    """

    demand: Law
    kind: FitKind
    rows_used: int
    sample: Sample = field(repr=False)
    estimator: Estimator = field(repr=False)
    key: str = "demand"
    price: Empirical | None = None
    cost: Empirical | None = None
    source: Source | None = None
    rows_censored: int = 0
    family: str | None = None
    parameters: tuple[tuple[str, str], ...] = ()
    ranking: tuple[Ranked, ...] = ()
    refused: tuple[Refused, ...] = ()
    per: str | None = None
    outliers: tuple[Outlier, ...] = ()
    notes: tuple[str, ...] = ()

    def summary(self) -> JsonObject:
        """All that a report shows, as plain JSON values."""
        source, values = self.source, self.sample.values
        return {
            "key": self.key,
            "file": source and source.file,
            "sha256": source and source.sha256,
            "sheet": source and source.sheet,
            "encoding": source and source.encoding,
            "delimiter": source and source.delimiter,
            "header_row": source and source.header_row,
            "column": source and source.columns[0],
            "columns": list(source.columns) if source else [],
            "rows_used": source.rows_used if source else self.rows_used,
            "observations": {
                "count": self.rows_used,
                "per": self.per,
                "sum": float(f"{values.sum():.13g}"),
                "least": float(values.min()),
                "greatest": float(values.max()),
                "unit": source and source.unit,
                "first_date": source.dates[0] if source and source.dates else None,
                "last_date": source.dates[1] if source and source.dates else None,
                "outliers": [asdict(outlier) for outlier in self.outliers],
            },
            "rows_censored": self.rows_censored,
            "rows_skipped": source.rows_skipped if source else 0,
            "skipped": [{**asdict(group), "rows": list(group.rows)} for group in (source.skipped if source else ())],
            "fit": self.kind.value,
            "family": self.family,
            "parameters": dict(self.parameters),
            "ranking": [{**asdict(row), "parameters": dict(row.parameters), "law": row.law} for row in self.ranking],
            "refused": [asdict(row) for row in self.refused],
            "notes": list(self.notes),
        }
