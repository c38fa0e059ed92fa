"""How far w* and q* move when the rows are drawn again. This is statistics in floats, not proof."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

from analyzer.data import FitKind
from analyzer.errors import InputError
from analyzer.files import JsonObject
from analyzer.game.case import Case
from analyzer.results.analysis import Analysis

if TYPE_CHECKING:
    from analyzer.floats import Floats
    from analyzer.solvers.resampling import Outcomes

__all__ = ["Bootstrap", "Percentiles", "ResampledPeak", "bootstrap", "default_resamples", "resamples_for"]

LEVEL = 0.95
MIN_RESAMPLES, MAX_RESAMPLES = 20, 1_000_000
LEAST_PEAK_SHARE = 0.02
NOT_A_PROOF = (
    "The bootstrap is statistics, not proof: it shows sampling error if the rows are independent draws from one law, "
    "and not the error of a wrong family, a trend or a season."
)


@dataclass(frozen=True)
class Percentiles:
    """Percentiles of the resamples. Each is a value that some resample gave."""

    low: float
    median: float
    high: float


@dataclass(frozen=True)
class ResampledPeak:
    """A peak of the supplier's profit, the `share` of resamples that chose it, and their median w and q."""

    share: float
    w: float
    q: float


@dataclass(frozen=True)
class Bootstrap:
    """Percentile intervals at `level`, over the resamples that have an equilibrium; None if none has.

    `unsolved` counts the others. `jumps` says that the resamples divide between the `peaks`, which are by rising w.
    """

    resamples: int
    seed: int
    level: float
    w: Percentiles | None
    q: Percentiles | None
    supplier_profit: Percentiles | None
    jumps: bool
    peaks: tuple[ResampledPeak, ...]
    unsolved: int
    notes: tuple[str, ...]

    def summary(self) -> JsonObject:
        """As plain JSON values."""
        return {**asdict(self), "peaks": [asdict(peak) for peak in self.peaks], "notes": list(self.notes)}


def default_resamples(rows: int) -> int:
    """As many resamples as take about a second; 0 where even a few would be slow and the interval is narrow anyway."""
    return 400 if rows <= 1000 else 200 if rows <= 20_000 else 0


def resamples_for(case: Case) -> int:
    """The default for a case with data. Under `best`, each resample fits up to three families."""
    count = default_resamples(max(fit.rows_used for fit in case.fits))
    return min(count, 200) if any(fit.kind is FitKind.BEST for fit in case.fits) else count


def bootstrap(case: Case, analysis: Analysis, resamples: int | None = None, seed: int = 0) -> Bootstrap:
    """Draw the rows of the case's data with replacement, fit them as before and solve the game, `resamples` times.

    The same seed gives the same result. Raises InputError if the case has no data. If its data cannot be resampled,
    the result has no resamples and a note says why.
    """
    if not case.fits:
        raise InputError("bootstrap", "needs data to resample, and this model has none")
    if resamples is None:
        resamples = resamples_for(case) or MIN_RESAMPLES * 5
    if type(resamples) is not int or not MIN_RESAMPLES <= resamples <= MAX_RESAMPLES:
        raise InputError("bootstrap", f"needs from {MIN_RESAMPLES} to {MAX_RESAMPLES:,} resamples, not {resamples!r}")
    if type(seed) is not int or seed < 0:
        raise InputError("seed", f"must be a whole number that is not negative, not {seed!r}")
    from analyzer.solvers.resampling import resample

    outcomes = resample(case, analysis, resamples, seed)
    if isinstance(outcomes, str):
        return Bootstrap(0, seed, LEVEL, None, None, None, False, (), 0, (f"There is no bootstrap: {outcomes}.",))
    peaks, unsolved = _peaks(outcomes), resamples - len(outcomes.q)
    notes = [NOT_A_PROOF, *outcomes.notes]
    if len(peaks) > 1:
        listed = "; ".join(f"{peak.share:.0%} near w = {peak.w:.4g}, q = {peak.q:.4g}" for peak in peaks)
        notes.append(
            f"The resamples jump between {len(peaks)} peaks of the supplier's profit ({listed}). The data do not "
            "settle which is highest, and an interval that spans them covers prices that no resample chose."
        )
    if unsolved:
        notes.append(f"{unsolved} of {resamples} resamples had no fit, no trade or no best price, and are left out.")
    w, q, profit = map(_interval, (outcomes.w, outcomes.q, outcomes.profit))
    return Bootstrap(resamples, seed, LEVEL, w, q, profit, len(peaks) > 1, peaks, unsolved, tuple(notes))


def _interval(values: Floats) -> Percentiles | None:
    import numpy as np

    if not len(values):
        return None
    ends = np.quantile(values, [(1 - LEVEL) / 2, 0.5, (1 + LEVEL) / 2], method="inverted_cdf")
    return Percentiles(*(float(f"{end:.7g}") for end in ends))


def _peaks(outcomes: Outcomes) -> tuple[ResampledPeak, ...]:
    peaks = []
    for peak in sorted(set(outcomes.peak.tolist()), reverse=True):
        chosen = outcomes.peak == peak
        w, q = _interval(outcomes.w[chosen]), _interval(outcomes.q[chosen])
        if w and q and chosen.mean() >= LEAST_PEAK_SHARE:
            peaks.append(ResampledPeak(float(chosen.mean()), w.median, q.median))
    return tuple(peaks)
