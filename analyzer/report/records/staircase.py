"""h of a discrete demand for figures: every step if they are few, and else a choice of steps that draws the same."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from heapq import heappop, heappush
from itertools import pairwise
from typing import TYPE_CHECKING

from analyzer.algebra.expr import Expr, num
from analyzer.enclosures.balls import ball
from analyzer.enclosures.budget import check_time
from analyzer.game.curves import Curve, StepCurve
from analyzer.laws.measures.discrete import WholeNumbers

if TYPE_CHECKING:
    from analyzer.floats import Floats

_MOST_STEPS, _MOST_COUNTED, _MOST_STEMS, _GROUPS = 400, 250, 150, 60
_TAIL = Fraction(1, 10_000)
"""The figure ends where h is this share of E[P], or at the last marked order."""


@dataclass(frozen=True)
class Staircase:
    """The corners (q, h), and the probabilities `masses` at `sites`, which are bin centres if `is_grouped`."""

    q: list[float]
    h: list[float]
    sites: list[float]
    masses: list[float]
    is_grouped: bool


def staircase(curve: Curve, orders: list[float], price: float) -> Staircase | None:
    """With a step at each of `orders`. None unless demand is all atoms. `price` is E[P]."""
    if isinstance(curve, StepCurve) and any(isinstance(part.atoms, WholeNumbers) for part in curve.discrete):
        return _of_counts(curve, orders, price)
    steps = curve.steps()
    return None if steps is None else _of_table(*steps, orders, price)


def _of_table(places: Floats, levels: Floats, orders: list[float], price: float) -> Staircase:
    import numpy as np

    marked = np.searchsorted(places, orders).clip(max=len(places) - 1)
    shown = max(int(np.sum(levels > float(_TAIL) * price)), int(marked.max(initial=0)) + 1)
    after = np.append(levels[1:], 0.0)[:shown]
    places, levels = places[:shown], levels[:shown]
    if shown > _MOST_STEPS:
        by_place = np.searchsorted(places, np.linspace(places[0], places[-1], _MOST_STEPS // 2))
        by_level = np.searchsorted(-levels, np.linspace(-levels[0], -levels[-1], _MOST_STEPS // 2))
        kept = np.unique(np.concatenate([by_place, by_level, marked]).clip(max=shown - 1))
    else:
        kept = np.arange(shown)
    q = np.append(0.0, np.repeat(places[kept], 2))
    h = np.append(levels[0], np.column_stack([levels[kept], after[kept]]).ravel())
    sites, masses = places, (levels - after) / price
    if shown > _MOST_STEMS:
        masses, edges = np.histogram(places, _GROUPS, weights=masses)
        sites = (edges[1:] + edges[:-1]) / 2
    return Staircase(q.tolist(), h.tolist(), sites.tolist(), masses.tolist(), shown > _MOST_STEMS)


def _of_counts(curve: StepCurve, orders: list[float], price: float) -> Staircase:
    """A count may have billions of likely values, so only those that are drawn are evaluated."""
    # A marked order is a float, which may lie just below its atom.
    marks = [curve.atom_before(num(Fraction(order) * (1 + Fraction(1, 2**52)))) for order in orders]
    ends = [curve.order_at(curve.price * share) for share in (1 - _TAIL**3, _TAIL)]
    steps = _chosen_steps(curve, sorted({*ends, *marks}, key=lambda atom: atom.value), price)
    atoms = sorted(steps, key=lambda atom: atom.value)
    q = [0.0, *(float(atom.fraction) for atom in atoms for _ in range(2))]
    h = [price, *(level for atom in atoms for level in steps[atom])]
    if len(atoms) <= _MOST_STEMS:
        return Staircase(q, h, q[1::2], [(steps[atom][0] - steps[atom][1]) / price for atom in atoms], False)
    edges = [atoms[0] + (atoms[-1] - atoms[0]) * index / _GROUPS for index in range(_GROUPS + 1)]
    levels = [*(float(ball(curve.level(edge))) for edge in edges[:-1]), h[-1]]
    sites = [float((low.fraction + high.fraction) / 2) for low, high in pairwise(edges)]
    return Staircase(q, h, sites, [(upper - lower) / price for upper, lower in pairwise(levels)], True)


def _chosen_steps(curve: StepCurve, atoms: list[Expr], price: float) -> dict[Expr, tuple[float, float]]:
    """h before and after `atoms` and others between them. The gap that is longest in the figure is halved first."""
    steps: dict[Expr, tuple[float, float]] = {}
    waiting: list[tuple[float, Fraction, Expr, Expr]] = []
    width = (atoms[-1] - atoms[0]).fraction

    def add(atom: Expr) -> None:
        check_time()
        steps[atom] = float(ball(curve.level(atom))), float(ball(curve.height(atom)))

    def queue(low: Expr, high: Expr) -> None:
        if curve.atom_after(low) is not high:
            length = (steps[low][1] - steps[high][0]) / price + float((high - low).fraction / width)
            heappush(waiting, (-length, low.fraction, low, high))

    for atom in atoms:
        add(atom)
    for low, high in pairwise(atoms):
        queue(low, high)
    while waiting and len(steps) < _MOST_COUNTED:
        _, _, low, high = heappop(waiting)
        before, after = curve.split(low, high)
        add(middle := after if before is low else before)
        queue(low, middle)
        queue(middle, high)
    return steps
