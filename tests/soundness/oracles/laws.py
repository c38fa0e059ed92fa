"""Laws that can be read twice: on arrays of floats for a scan, and in mpmath for the digits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import pairwise
from math import inf

import mpmath
import numpy as np
from mpmath.calculus.quadrature import GaussLegendre

from tests.soundness.oracles.truth import real


@dataclass(frozen=True)
class Law:
    """`sf` and `pdf` take arrays. `survival`, `density` and `area`, an antiderivative of the survival, take an mpf.

    `grid` resolves every feature, `breaks` holds the points where the density is not smooth, and `horizon` is the limit
    of x*survival(x).
    """

    sf: Callable
    pdf: Callable
    survival: Callable
    density: Callable
    area: Callable
    grid: np.ndarray
    breaks: tuple = ()
    atoms: tuple = ()
    top: Fraction | float = inf
    horizon: Fraction | float = 0


def affine(law, shift, scale):
    """The law of shift + scale*D."""

    def standard(x):
        return (x - real(shift)) / real(scale)

    return Law(
        lambda x: law.sf((x - float(shift)) / float(scale)),
        lambda x: law.pdf((x - float(shift)) / float(scale)) / float(scale),
        lambda x: law.survival(standard(x)),
        lambda x: law.density(standard(x)) / real(scale),
        lambda x: law.area(standard(x)) * real(scale),
        float(shift) + float(scale) * law.grid,
        tuple(shift + scale * point for point in law.breaks),
        top=shift + scale * law.top,
        horizon=scale * law.horizon,
    )


def atom(place):
    return Law(
        lambda x: 1.0 * (x < float(place)),
        np.zeros_like,
        lambda x: int(x <= real(place)),  # Continuous from the left: the indifferent retailer orders the most.
        lambda x: 0,
        lambda x: min(x, real(place)),
        np.array([float(place)]),
        (place,),
        (place,),
        place,
    )


def truncated(law, low, high):
    @cache
    def ends(_bits):
        above = law.survival(real(high))
        return above, law.survival(real(low)) - above

    def survival(x):
        above, kept = ends(mpmath.mp.prec)
        return 1 if x <= real(low) else 0 if x >= real(high) else (law.survival(x) - above) / kept

    def area(x):
        above, kept = ends(mpmath.mp.prec)
        inside = min(max(x, real(low)), real(high))
        return (law.area(inside) - above * inside) / kept + min(x, real(low))

    first, last = float(low), float(high)
    above, kept = law.sf(last), law.sf(first) - law.sf(last)
    return Law(
        lambda x: (law.sf(np.clip(x, first, last)) - above) / kept,
        lambda x: np.where((first < x) & (x < last), law.pdf(x), 0) / kept,
        survival,
        lambda x: law.density(x) / ends(mpmath.mp.prec)[1] if real(low) < x < real(high) else 0,
        area,
        law.grid[(first < law.grid) & (law.grid < last)],
        (low, high, *(point for point in law.breaks if low < point < high)),
        top=min(high, law.top),
    )


def weighted(parts):
    """The sum of weight*law over the pairs. The weights need not sum to 1."""

    def total(name, number):
        return lambda x: sum(number(weight) * getattr(law, name)(x) for weight, law in parts)

    laws = [law for _, law in parts]
    return Law(
        *(total(name, float) for name in ("sf", "pdf")),
        *(total(name, real) for name in ("survival", "density", "area")),
        np.concatenate([law.grid for law in laws[:: 1 + len(laws) // 6]]),
        tuple({point for law in laws for point in law.breaks}),
        tuple({point for law in laws for point in law.atoms}),
        max(law.top for law in laws),
        sum(weight * law.horizon for weight, law in parts),
    )


@cache
def gauss_nodes():
    """The 24 Gauss-Legendre nodes on [0, 1], with their weights."""
    with mpmath.workdps(50):
        return [((1 + x) / 2, weight / 2) for x, weight in GaussLegendre(mpmath.mp).calc_nodes(4, 170)]


_FAR = [4.0 * 2 ** (k / 2) for k in range(1, 14)]
_KNOTS = np.array([*(-t for t in reversed(_FAR)), -4, -3, -2, -1.5, *np.arange(-1, 4.1, 0.25), *_FAR])


def integrated(formula, bounded):
    """The law with density proportional to formula(m, x, 1 - x), on [0, 1] or [0, inf); m is numpy or mpmath.

    Integrals are taken in t = log x, or the logit, where singular ends and power tails become exponential decay. They
    are good to about 19 digits if both decay at least as fast as exp(-|t|/4).
    """

    def integrand(m, t):
        grown = m.exp(t)
        rest = 1 / (1 + grown) if bounded else 1
        return grown * rest, formula(m, grown * rest, rest) * grown * rest**2

    nodes, weights = np.array(gauss_nodes(), dtype=float).T

    def rough(low, high):
        with np.errstate(all="ignore"):
            values = integrand(np, low[..., None] + (high - low)[..., None] * nodes)[1]
        return np.nan_to_num(values, posinf=0) @ weights * (high - low)

    def fine(low, high):
        points = [(weight * (high - low), *integrand(mpmath, low + (high - low) * t)) for t, weight in gauss_nodes()]
        return np.array([sum(w * mass for w, _, mass in points), sum(w * x * mass for w, x, mass in points)])

    panels = rough(_KNOTS[:-1], _KNOTS[1:])
    rough_tails = np.append(np.cumsum(panels[::-1])[::-1], 0)
    matters = panels * (1 if bounded else np.maximum(1, np.exp(_KNOTS[1:]))) > 1e-26 * rough_tails[0]
    with mpmath.workdps(30):
        tails = [np.array([real(0), real(0)])]
        for k in reversed(range(len(panels))):
            tails.insert(0, tails[0] + (fine(real(_KNOTS[k]), real(_KNOTS[k + 1])) if matters[k] else 0))

    def sf(x):
        with np.errstate(all="ignore"):
            t = np.clip(np.log(x / np.maximum(1 - x, 0) if bounded else x), _KNOTS[0], _KNOTS[-1])
        k = np.searchsorted(_KNOTS, t)
        return (rough(t, _KNOTS[k]) + rough_tails[k]) / rough_tails[0]

    def above(x):
        """The mass and the first moment above x."""
        t = inf if bounded and x >= 1 else mpmath.log(x / (1 - x) if bounded else x)
        if not _KNOTS[0] < t < _KNOTS[-1]:
            return tails[0 if t < 0 else -1] / tails[0][0]
        k = np.searchsorted(_KNOTS, float(t))
        return (fine(t, real(_KNOTS[k])) + tails[k]) / tails[0][0]

    def area(x):
        mass, moment = above(x)
        return x * mass - moment

    grid = np.exp(np.concatenate([np.linspace(-14, -3, 60), np.linspace(-3, 4, 900), np.linspace(4, 14, 60)]))
    return Law(
        sf,
        lambda x: formula(np, x, 1 - x) / rough_tails[0],
        lambda x: above(x)[0],
        lambda x: formula(mpmath, x, 1 - x) / tails[0][0],
        area,
        grid / (1 + grid) if bounded else grid,
        (Fraction(1),) if bounded else (),
        top=Fraction(1) if bounded else inf,
    )


def stitched(formula, edges):
    """The law with density proportional to formula(m, x) from the first edge to the last, which may be inf.

    Between two edges the density must be bounded, and either zero or analytic and positive.
    """

    def piece(low, high):
        width = 1 if high == inf else high - low

        def standard(m, z, _=None):
            number = float if m is np else real
            return formula(m, number(low) + number(width) * z) + 0 * z

        middle = real(0.5)
        if standard(mpmath, middle):
            law = integrated(standard, high < inf)
            yield real(width) * standard(mpmath, middle) / law.density(middle), affine(_confined(law), low, width)

    with mpmath.workdps(30):
        parts = [part for low, high in pairwise(edges) for part in piece(low, high)]
        total = sum(mass for mass, _ in parts)
        return weighted([(mass / total, law) for mass, law in parts])


def _confined(law):
    """A law from `integrated`, made readable outside its support."""

    def pdf(x):
        inside = (x > 0) & (x < float(law.top))
        return np.where(inside, law.pdf(np.where(inside, x, 0.5)), 0)

    return replace(
        law,
        sf=lambda x: law.sf(np.maximum(x, 0)),
        pdf=pdf,
        survival=lambda x: law.survival(max(x, real(0))),
        density=lambda x: law.density(x) if 0 < x < real(law.top) else 0,
        area=lambda x: law.area(max(x, real(0))) + min(x, 0),
        breaks=(Fraction(0), *law.breaks),
    )


def scale_average(law, shift, scale, weight):
    """The integral over t in (0, 1) of weight(t) times the law of shift + t*scale*D, good to about 11 digits.

    The panels shrink towards t = 0, where the law degenerates, and end where a break of the law passes x.
    """
    nodes, weights = np.array(gauss_nodes(), dtype=float).T
    graded = [*(2.0**-k for k in range(8)), *(4.0**-k for k in range(4, 26)), 0]
    kinks = [point for point in law.breaks if point]

    def rough(name, power):
        def average(x):
            z = ((np.asarray(x) - float(shift)) / float(scale))[..., None]
            passes = [np.clip(z / float(point), 0, 1) for point in kinks]
            edges = np.sort(np.concatenate([0 * z + graded, *passes], axis=-1))[..., None]
            widths = np.diff(edges, axis=-2)
            t = np.maximum(edges[..., :-1, :] + widths * nodes, 1e-200)
            values = np.nan_to_num(getattr(law, name)(z[..., None] / t)) * (t * float(scale)) ** power
            return (values * weight(t) * widths * weights).sum(axis=(-2, -1))

        return average

    def fine(name, power):
        def average(x):
            z = (x - real(shift)) / real(scale)
            passes = [z / real(point) for point in kinks if 0 < z / real(point) < 1]
            edges = sorted({0, 1, *passes, *(real(t) for t in graded if t > min(abs(z) or 1, 1) / 10**5)})
            points = [(a + (b - a) * t, (b - a) * w) for a, b in pairwise(edges) for t, w in gauss_nodes()]
            return sum(w * weight(t) * getattr(law, name)(z / t) * (t * real(scale)) ** power for t, w in points)

        return average

    widest = affine(law, shift, scale)
    return Law(
        rough("sf", 0),
        rough("pdf", -1),
        fine("survival", 0),
        fine("density", -1),
        fine("area", 1),
        np.concatenate([affine(law, shift, scale / 4**k).grid[k::3] for k in range(3)]),
        tuple({shift, *widest.breaks}),
        top=widest.top,
    )
