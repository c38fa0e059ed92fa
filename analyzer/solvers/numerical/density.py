"""The integral of an unnormalised density, with its singular ends and its tail, in floating point."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
from scipy import special

from analyzer.errors import InputError
from analyzer.floats import EPSILON, Floats, Function, OutOfReach
from analyzer.floats.panels import Panels
from analyzer.floats.search import extrapolate, local_maxima
from analyzer.floats.tabulation import ORDER, Goal, distinct, fit, gauss_rule

_SMALLEST_OCTAVE, _LARGEST_OCTAVE = -100, 330
_TAIL_OCTAVES = 64
_PANELS_IN_A_TAIL_OCTAVE = 800
# A tail that dies within this factor is followed to its end, since it is no power law that could be extrapolated.
_WITHIN_REACH = 100
_ORDINARY_SIZES = 1e-100, 1e100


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
class Integrand:
    """A function on (low, high), with 0 <= low. `cuts` finds its breakpoints in a range, and it may peak at `needles`.

    For a function beyond the range of floats, `log_abs` gives its size and `in_units(n)` divides it by exp(n).
    `is_noise` says that its negative values at some points come from rounding alone.
    """

    function: Function
    in_units: Callable[[int], Function]
    log_abs: Function
    low: float
    high: float
    cuts: Callable[[float, float], Floats]
    needles: Floats
    is_noise: Callable[[Floats], bool] = lambda x: False

    def offsets(self, per_octave: float) -> Floats:
        """Rising distances from `low` that cover every scale; they are sparser at absurd ones."""
        octaves = np.union1d(
            np.arange(-40, 60, 1 / per_octave), np.arange(_SMALLEST_OCTAVE, _LARGEST_OCTAVE, 1 / min(per_octave, 2))
        )
        offsets, width = np.concatenate([2.0 ** (octaves + 0.0137), self.needles * (1 + 1e-12) - self.low]), self.width
        if width < math.inf:
            even = (np.arange(int(16 * per_octave)) + 0.487) / int(16 * per_octave)
            offsets = np.concatenate([offsets, width * even, width * (1 - 8.0 ** -np.arange(1, 12))])
        return np.unique(offsets[(offsets > 1e-12 * self.low) & (offsets < width * (1 - 1e-12))])

    @property
    def width(self) -> float:
        return self.high - self.low


@dataclass(frozen=True, eq=False)
class DensityTable:
    """`beyond` is the mass past the last panel, and `error` estimates the error of any partial integral.

    `cuts` are the breakpoints, ends included. A tail whose mass `is_extrapolated` may be one that `oscillates`. The
    tabulated `function`, and every mass and error here, is in units of exp(`log_unit`).
    """

    function: Function
    log_unit: int
    panels: Panels
    cuts: Floats
    beyond: float = 0.0
    error: float = 0.0
    is_extrapolated: bool = False
    oscillates: bool = False

    @property
    def mass(self) -> float:
        return float(self.panels.areas.sum() + self.beyond)


def tabulate_density(integrand: Integrand, effort: Effort, must_stop: Callable[[], bool]) -> DensityTable:
    """Raises InputError if the function is seen to be negative, undefined or not integrable."""
    low, high, log_unit = integrand.low, integrand.high, 0
    offsets = integrand.offsets(effort.samples) if high > low else np.empty(0)
    values = integrand.function(low + offsets) if len(offsets) else offsets
    if len(offsets) and not _ORDINARY_SIZES[0] < np.fmax.reduce(offsets * np.abs(values)) < _ORDINARY_SIZES[1]:
        integrand, log_unit = _rescaled(integrand, offsets)
        offsets = integrand.offsets(effort.samples)
        values = integrand.function(low + offsets)
    function, shares = integrand.function, _shares(integrand, offsets, values)
    if not shares.any():
        nothing = Panels.constant([low, min(max(high, low * (1 + 1e-9) + 1e-300), 2 * low + 1)], 0.0)
        return DensityTable(function, 0, nothing, np.empty(0))
    integrand = replace(integrand, function=_checked(integrand, float(np.median(np.abs(values[shares > 0.1])))))
    last = min(2 * offsets[shares > effort.depth][-1], integrand.width)
    needles = integrand.needles - low
    needles = needles[(needles > 0) & (needles < last)]
    body = last if high < math.inf else min(last, max(8 * offsets[shares.argmax()], 2 * needles.max(initial=0)))
    first = min(offsets[shares > 1e-3][0], body / 4)
    ladder = np.geomspace(first, body, math.ceil(math.log2(body / first) * effort.panels) + 1)[:-1]
    goal = Goal(effort.tolerance, effort.most, by_area=True)
    end = high if body == integrand.width else low + body
    runs, cuts, poles = _fit_between(integrand, low, end, low + np.append(ladder, needles), goal, must_stop)
    goal = replace(goal, size=sum(run.areas.sum() for run in runs))
    oscillates = False
    for _ in range(_TAIL_OCTAVES):
        if end == high or end - low >= last * (1 - 1e-9) or oscillates:
            break
        start, end = end, low + 2 * (end - low)
        more, more_cuts, more_poles = _fit_between(integrand, start, end, np.empty(0), goal, must_stop)
        runs, cuts, poles = runs + more, np.append(cuts, more_cuts), np.append(poles, more_poles)
        costly = sum(len(run.errors) for run in more) > min(_PANELS_IN_A_TAIL_OCTAVE, effort.most // 8)
        oscillates = costly and last > _WITHIN_REACH * (end - low)
    panels = Panels.joined(runs)
    if effort.samples >= 8:  # Too costly for the slow functions that are sampled more thinly.
        integrand.function(
            local_maxima(lambda x: -panels.value(x), panels.points(2 * gauss_rule(ORDER)[0] - 1).ravel(), 16)
        )
    # An exponent near `log_unit` is itself rounded.
    error = float(panels.errors @ panels.widths + (4 + abs(log_unit)) * EPSILON * panels.areas.sum())
    jumps = panels.jumps()
    jumps = jumps[np.abs(jumps[:, None] - poles[:64]).min(axis=1, initial=np.inf) > 1e-7 * jumps + 1e-15 * first]
    table = DensityTable(function, log_unit, panels, distinct(jumps, cuts), error=error)
    is_whole = end == high or end - low >= last * (1 - 1e-9)
    return table if is_whole else _with_tail(replace(table, oscillates=oscillates), integrand)


def _rescaled(integrand: Integrand, offsets: Floats) -> tuple[Integrand, int]:
    """The function in a unit that brings its mass near 1, and the logarithm of that unit."""

    def log_mass(offsets: Floats) -> Floats:
        return integrand.log_abs(integrand.low + offsets) + np.log(offsets)

    sizes = log_mass(offsets)
    known = np.flatnonzero(np.isfinite(sizes))
    if not len(known):
        return integrand, 0
    top = known[sizes[known].argmax()]
    if integrand.high == math.inf and (top == len(sizes) - 1 or (top == known[-1] and sizes[top + 1] == math.inf)):
        _refuse_tail(integrand, offsets[top:][:1])
    if top == 0 and integrand.low == 0 and sizes[0] > sizes[1]:
        nearest, near = log_mass(np.array([1e-300, 1e-290]))
        if nearest < near:
            raise OutOfReach(f"the mass of the density lies below x = {offsets[0]:.1g}")
        raise InputError("", "the density is not integrable at x = 0")
    peaks = local_maxima(log_mass, offsets, 8)
    heights = np.append(log_mass(peaks), sizes[top])
    height = heights[np.isfinite(heights)].max()
    if abs(height) > 1e12:
        raise OutOfReach("the density is beyond the range of floating point")
    needles = np.append(integrand.needles, integrand.low + peaks[heights[:-1] > height - 100])
    return replace(integrand, function=integrand.in_units(round(height)), needles=needles), round(height)


def _refuse_tail(integrand: Integrand, offsets: Floats) -> NoReturn:
    """The mass has not begun to fall at `offsets`, the farthest samples. It may yet do so further out."""
    near, far = (
        np.fmax.reduce(integrand.log_abs(x) + np.log(x))
        for x in (integrand.low + offsets, np.geomspace(1e290, 1e300, 64))
    )
    if far < near + math.log(0.3):
        raise OutOfReach(f"much of the density's mass lies beyond x = {offsets[-1]:.1g}")
    sign = "negative, and " * bool(integrand.function(integrand.low + offsets)[-1] < 0)
    raise InputError("", f"the density is {sign}not integrable: its tail does not fall faster than 1/x")


def _shares(integrand: Integrand, offsets: Floats, values: Floats) -> Floats:
    """Roughly how much mass lies around each offset, relative to the most."""
    sizes = offsets * np.abs(values)
    known = np.isfinite(sizes)
    if not len(sizes):
        return sizes
    if not known.any():
        raise InputError(
            "", f"the density is undefined at x = {integrand.low + offsets[offsets.searchsorted(1) - 1]:.6g}"
        )
    top = sizes[known].max()
    alive = np.flatnonzero(known & (sizes > 1e-12 * top))
    if integrand.high == math.inf and top:
        far = known & (offsets > 2.0**_LARGEST_OCTAVE / 1e6)
        halfway = known & (np.abs(np.log2(offsets) - _LARGEST_OCTAVE / 2) < 10)
        if far.any() and sizes[far].max() > 0.45 * sizes[halfway].max(initial=0) > 1e-60 * top:
            _refuse_tail(integrand, offsets[far])
        if np.isinf(values[alive[-1] + 1 :][:1]).any() and sizes[alive[-1]] == top:  # It grows until it overflows.
            _refuse_tail(integrand, offsets[alive[-1:]])
    lost = np.flatnonzero(np.isnan(values))
    if len(lost) > 1 and top and (np.abs(lost[:, None] - alive[[0, -1]]).min() == 1 or alive[0] < lost[0] < alive[-1]):
        nearest = lost[np.abs(lost - np.where(known, sizes, 0).argmax()).argmin()]
        raise InputError("", f"the density is undefined at x = {integrand.low + offsets[nearest]:.6g}")
    return np.where(known, sizes, 0) / (top or 1)


def _checked(integrand: Integrand, typical: float) -> Function:
    function = integrand.function

    def checked(x: Floats) -> Floats:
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
        if values.min(initial=0) < -1e-13 * typical and not integrand.is_noise(x[[values.argmin()]]):
            raise InputError(
                "",
                f"the density is negative at x = {round(x[values.argmin()], 18):.9g}, where it is {values.min():.3g}",
            )
        return values

    return checked


def _fit_between(
    integrand: Integrand, start: float, end: float, hints: Floats, goal: Goal, must_stop: Callable[[], bool]
) -> tuple[list[Panels], Floats, Floats]:
    """The panels, breakpoints and poles from `start` to `end`."""
    ends = np.array([start, end])
    inner = integrand.cuts(start, end)
    cuts = distinct(inner, ends[(ends == integrand.low) | (ends == integrand.high)])
    cuts = cuts[(cuts >= start) & (cuts <= end)]
    edges = distinct(hints, distinct(cuts, ends))
    slivers = _pole_panels(integrand.function, cuts, edges)
    runs, poles = [], []
    for pole, sliver in [*slivers, (math.nan, None)]:
        stop = end if sliver is None else sliver.edges[0]
        if stop > start:
            between = edges[(edges > start) & (edges < stop)]
            runs.append(fit(integrand.function, np.concatenate([[start], between, [stop]]), goal, must_stop))
        if sliver is not None:
            runs.append(sliver)
            poles.append(pole)
            start = sliver.edges[1]
    return runs, cuts, np.unique(poles)


def _pole_panels(function: Function, cuts: Floats, edges: Floats) -> list[tuple[float, Panels]]:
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
        found.append((float(cuts[i]), Panels.constant([low, high], height, 4 * drift * height)))
    return sorted(found, key=lambda sliver: sliver[1].edges[0])


def _with_tail(table: DensityTable, integrand: Integrand) -> DensityTable:
    """Extrapolate integrals up to growing distances, whose errors are powers of the distance.

    An oscillation is first averaged away by ending each integral with a smooth fade instead of a cut.
    """
    panels, low = table.panels, integrand.low
    reach = panels.edges[-1] - low
    if table.oscillates:
        nodes, weights = gauss_rule(24)
        points = panels.points(2 * nodes - 1).ravel()
        masses = integrand.function(points) * np.outer(panels.widths, weights).ravel()
        fades = reach / 2 * 2.0 ** (np.arange(-10, 1) / 2)
        sums = [float(np.sum(masses * special.erfc(6 * ((points - low) / fade - 1)))) / 2 for fade in fades]
        total, error = extrapolate(sums)
        beyond = total - panels.areas.sum()
    else:
        sums = (-panels.area_after(low + reach * 2.0 ** np.arange(-48, 1, 2))).tolist()
        # Extrapolation seems to settle even on a logarithmic tail, but not on the same value from further back.
        (beyond, error), (earlier, _) = extrapolate(sums[-11:]), extrapolate(sums[:11])
        error += 4 * abs(beyond - earlier)
    if beyond < -10 * (error + table.error):
        raise OutOfReach("the tail of the density falls too slowly to be summed")
    return replace(table, beyond=max(beyond, 0), error=table.error + error, is_extrapolated=True)
