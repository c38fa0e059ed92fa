"""The integral of an unnormalised density, with its singular ends and its tail, in floating point."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from analyzer.equilibrium.numerical.arrays import Array, Function
from analyzer.equilibrium.numerical.clock import Clock, OutOfReach
from analyzer.equilibrium.numerical.panels import EPSILON, Goal, Panels, distinct, fit
from analyzer.equilibrium.numerical.search import limit, summits
from analyzer.errors import InputError

_SMALLEST_OCTAVE, _LARGEST_OCTAVE = -100, 330
_TAIL_OCTAVES = 64
_PANELS_IN_A_TAIL_OCTAVE = 800
# A tail that dies within this factor is followed to its end, since it is no power law that could be extrapolated.
_WITHIN_REACH = 100
_FINE_NODES, _FINE_WEIGHTS = legendre.leggauss(24)


@dataclass(frozen=True)
class Effort:
    """`samples` and starting `panels` an octave, the `tolerance` and the `most` panels of a fit.

    The tail is followed until it holds the share `depth` of the mass.
    """

    samples: float
    panels: float
    tolerance: float
    most: int
    depth: float = 1e-18


@dataclass(frozen=True, eq=False)
class Source:
    """A function on (low, high), with 0 <= low. `cuts` finds its breakpoints in a range; `marks` may be needles."""

    function: Function
    low: float
    high: float
    cuts: Callable[[float, float], Array]
    marks: Array

    def offsets(self, per_octave: float) -> Array:
        """Rising distances from `low` that cover every scale; they are sparser at absurd ones."""
        octaves = np.union1d(
            np.arange(-40, 60, 1 / per_octave), np.arange(_SMALLEST_OCTAVE, _LARGEST_OCTAVE, 1 / min(per_octave, 2))
        )
        offsets, width = np.concatenate([2.0 ** (octaves + 0.0137), self.marks * (1 + 1e-12) - self.low]), self.width
        if width < math.inf:
            even = (np.arange(int(16 * per_octave)) + 0.487) / int(16 * per_octave)
            offsets = np.concatenate([offsets, width * even, width * (1 - 8.0 ** -np.arange(1, 12))])
        return np.unique(offsets[(offsets > 1e-12 * self.low) & (offsets < width * (1 - 1e-12))])

    @property
    def width(self) -> float:
        return self.high - self.low


@dataclass(frozen=True, eq=False)
class Table:
    """`beyond` is the mass past the last panel, and `error` estimates the error of any partial integral.

    `cuts` are the breakpoints, ends included, and `poles` those where the function blows up. `tail_start` is where the
    tail begins, if its mass was extrapolated; it then `waves` if it oscillates.
    """

    panels: Panels
    cuts: Array
    poles: Array
    beyond: float = 0.0
    error: float = 0.0
    tail_start: float | None = None
    waves: bool = False

    @property
    def mass(self) -> float:
        return float(self.panels.areas.sum() + self.beyond)


def tabulate(source: Source, effort: Effort, clock: Clock) -> Table:
    """Raises InputError if the function is seen to be negative, undefined or not integrable."""
    low, high = source.low, source.high
    offsets = source.offsets(effort.samples) if high > low else np.empty(0)
    values = source.function(low + offsets) if len(offsets) else offsets
    shares = _shares(source, offsets, values)
    if not shares.any():
        return Table(Panels.flat(low, min(max(high, low * (1 + 1e-9) + 1e-300), 2 * low + 1)), *np.empty((2, 0)))
    source = replace(source, function=_checked(source.function, float(np.median(np.abs(values[shares > 0.1])))))
    last = min(2 * offsets[shares > effort.depth][-1], source.width)
    marks = source.marks - low
    marks = marks[(marks > 0) & (marks < last)]
    body = last if high < math.inf else min(last, max(8 * offsets[shares.argmax()], 2 * marks.max(initial=0)))
    first = min(offsets[shares > 1e-3][0], body / 4)
    ladder = np.geomspace(first, body, math.ceil(math.log2(body / first) * effort.panels) + 1)[:-1]
    goal = Goal(effort.tolerance, effort.most, by_area=True)
    end = high if body == source.width else low + body
    runs, cuts, poles = _stretch(source, low, end, low + np.append(ladder, marks), goal, clock)
    goal = replace(goal, size=sum(run.areas.sum() for run in runs))
    tail_start, waves = end, False
    for _ in range(_TAIL_OCTAVES):
        if end == high or end - low >= last * (1 - 1e-9) or waves:
            break
        start, end = end, low + 2 * (end - low)
        more, more_cuts, more_poles = _stretch(source, start, end, np.empty(0), goal, clock)
        runs, cuts, poles = runs + more, np.append(cuts, more_cuts), np.append(poles, more_poles)
        costly = sum(len(run.errors) for run in more) > min(_PANELS_IN_A_TAIL_OCTAVE, effort.most // 8)
        waves = costly and last > _WITHIN_REACH * (end - low)
    panels = Panels.joined(runs)
    if effort.samples >= 8:  # Too costly for the slow functions that are sampled more thinly.
        source.function(summits(lambda x: -panels.value(x), panels.points().ravel(), 16))
    error = float(panels.errors @ panels.widths + 4 * EPSILON * panels.areas.sum())
    jumps = panels.jumps()
    jumps = jumps[np.abs(jumps[:, None] - poles[:64]).min(axis=1, initial=np.inf) > 1e-7 * jumps + 1e-15 * first]
    table = Table(panels, distinct(jumps, cuts), poles, error=error)
    return table if end == high or end - low >= last * (1 - 1e-9) else _with_tail(table, source, tail_start, waves)


def _shares(source: Source, offsets: Array, values: Array) -> Array:
    """Roughly how much mass lies around each offset, relative to the most."""
    sizes = offsets * np.abs(values)
    known = np.isfinite(sizes)
    if not len(sizes):
        return sizes
    if not known.any():
        raise InputError("", f"the density is undefined at x = {source.low + offsets[offsets.searchsorted(1) - 1]:.6g}")
    top = sizes[known].max()
    alive = np.flatnonzero(known & (sizes > 1e-12 * top))
    if source.high == math.inf and top:
        # Overflow is harmless once the density has died away, and a sign of growth if it has not.
        far = known & (offsets > 2.0**_LARGEST_OCTAVE / 1e6)
        halfway = known & (np.abs(np.log2(offsets) - _LARGEST_OCTAVE / 2) < 10)
        stalls = far.any() and sizes[far].max() > 0.45 * sizes[halfway].max(initial=0) > 1e-60 * top
        if stalls or top > 1e290 or (np.isinf(values[alive[-1] + 1 :][:1]).any() and sizes[alive[-1]] == top):
            sign = "negative, and " * bool(values[alive[-1]] < 0)
            raise InputError("", f"the density is {sign}not integrable: its tail does not fall faster than 1/x")
    lost = np.flatnonzero(np.isnan(values))
    if len(lost) > 1 and top and (np.abs(lost[:, None] - alive[[0, -1]]).min() == 1 or alive[0] < lost[0] < alive[-1]):
        nearest = lost[np.abs(lost - np.where(known, sizes, 0).argmax()).argmin()]
        raise InputError("", f"the density is undefined at x = {source.low + offsets[nearest]:.6g}")
    return np.where(known, sizes, 0) / (top or 1)


def _checked(function: Function, typical: float) -> Function:
    def checked(x: Array) -> Array:
        values = function(x)
        lost = ~np.isfinite(values)
        if lost.any():  # A single point, such as a removable singularity, does not matter.
            values[lost] = function(x[lost] * (1 + 1e-14))
            if np.isnan(values).any():
                raise InputError("", f"the density is undefined at x = {x[np.isnan(values)][0]:.6g}")
            if np.isinf(values).any():
                place = x[np.isinf(values)][0]
                near, far = function(place * (1 - np.array([1e-5, 1e-3])))
                if math.inf > near > 99 * far:
                    raise InputError("", f"the density is not integrable at x = {place:.6g}")
                raise OutOfReach(f"the density overflows floating point at x = {place:.6g}")
        if values.min(initial=0) < -1e-13 * typical:
            raise InputError(
                "",
                f"the density is negative at x = {round(x[values.argmin()], 18):.9g}, where it is {values.min():.3g}",
            )
        return values

    return checked


def _stretch(
    source: Source, start: float, end: float, hints: Array, goal: Goal, clock: Clock
) -> tuple[list[Panels], Array, Array]:
    """The panels, breakpoints and poles from `start` to `end`."""
    ends = np.array([start, end])
    inner = source.cuts(start, end)
    cuts = distinct(inner, ends[(ends == source.low) | (ends == source.high)])
    cuts = cuts[(cuts >= start) & (cuts <= end)]
    edges = distinct(hints, distinct(cuts, ends))
    stubs = _stubs(source.function, cuts, edges)
    runs, poles = [], []
    for pole, stub in [*stubs, (math.nan, None)]:
        stop = end if stub is None else stub.edges[0]
        if stop > start:
            between = edges[(edges > start) & (edges < stop)]
            runs.append(fit(source.function, np.concatenate([[start], between, [stop]]), goal, clock))
        if stub is not None:
            runs.append(stub)
            poles.append(pole)
            start = stub.edges[1]
    return runs, cuts, np.unique(poles)


def _stubs(function: Function, cuts: Array, edges: Array) -> list[tuple[float, Panels]]:
    """Next to each pole, a sliver too thin to sample, whose mass follows from the power law that leads up to it."""
    place = np.searchsorted(edges, cuts)
    gaps = np.diff(edges, prepend=edges[0], append=edges[-1])
    room, cuts = np.concatenate([-gaps[place], gaps[place + 1]]), np.tile(cuts, 2)
    room, cuts = room[room != 0], cuts[room != 0]
    if not len(cuts):
        return []
    wanted = np.where(cuts == 0, np.abs(room) * 2.0**-60, np.minimum(cuts * 2.0**-28, np.abs(room) / 64))
    steps = np.sign(room) * 2.0 ** np.floor(np.log2(wanted))
    near, middle, far = (function(cuts + steps * factor) for factor in (1, 2, 4))
    powers, before = np.log2(near / middle), np.log2(middle / far)
    found = []
    for i in np.flatnonzero((powers > 0.005) & (np.abs(powers - before) < 0.1 * powers)):
        if powers[i] > 1 - 1e-6:
            raise InputError("", f"the density is not integrable at x = {cuts[i]:.9g}")
        height = near[i] / (1 - powers[i])
        drift = (abs(powers[i] - before[i]) + 4 * EPSILON * cuts[i] / abs(steps[i])) / (1 - powers[i]) ** 2
        low, high = sorted((cuts[i], cuts[i] + steps[i]))
        found.append((float(cuts[i]), Panels.flat(low, high, height, 4 * drift * height)))
    return sorted(found, key=lambda stub: stub[1].edges[0])


def _with_tail(table: Table, source: Source, tail_start: float, waves: bool) -> Table:
    """Extrapolate integrals up to growing distances, whose errors are powers of the distance.

    An oscillation is first averaged away by ending each integral with a smooth fade instead of a cut.
    """
    panels, low = table.panels, source.low
    reach = panels.edges[-1] - low
    if waves:
        points = panels.points(_FINE_NODES).ravel()
        masses = source.function(points) * np.outer(panels.widths / 2, _FINE_WEIGHTS).ravel()
        fades = reach / 2 * 2.0 ** (np.arange(-10, 1) / 2)
        sums = [float(np.sum(masses * special.erfc(6 * ((points - low) / fade - 1)))) / 2 for fade in fades]
        total, error = limit(sums)
        beyond = total - panels.areas.sum()
    else:
        sums = (-panels.area_after(low + reach * 2.0 ** np.arange(-48, 1, 2))).tolist()
        # Extrapolation seems to settle even on a logarithmic tail, but not on the same value from further back.
        (beyond, error), (earlier, _) = limit(sums[-11:]), limit(sums[:11])
        error += 4 * abs(beyond - earlier)
    if beyond < -10 * (error + table.error):
        raise OutOfReach("the tail of the density falls too slowly to be summed")
    return replace(table, beyond=max(beyond, 0), error=table.error + error, tail_start=tail_start, waves=waves)
