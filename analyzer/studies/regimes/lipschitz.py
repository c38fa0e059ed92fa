"""The Lipschitz constants in the parameters, in the model's own units and over the prices from E[C] upward.

Each is a supremum over the orders. It gets a formula if, at every point of a sample, one of its values at the ends of
the pieces is at least as large as all that it takes on a grid between them.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from analyzer.algebra.expr import INF, ONE, ZERO, Expr, X, node
from analyzer.diagnosis.lipschitz import CORRECTED_TERMS, PAPER_TERMS
from analyzer.floats import Floats
from analyzer.solvers.symbolic.factoring import factored
from analyzer.solvers.symbolic.finder import has_integral
from analyzer.solvers.symbolic.peaks import Peak, end_value
from analyzer.studies.regimes.layouts import RegimeLayout
from analyzer.studies.regimes.sample import RegimeSample

_GRID = 64
_SLACK = 1 + 1e-5


def constants(
    layout: RegimeLayout,
    winners: tuple[Peak, Peak],
    formulas: Mapping[str, Expr],
    sample: RegimeSample,
    regime: RegimeSample,
) -> dict[str, Expr | None]:
    """For the points `sample`, which share a layout and the `winners` of both profits, out of those of a `regime`."""
    found = {
        "sharp": _sharp(layout, winners[1], formulas, sample, regime),
        "at_maximum": _at_maximum(layout, winners[0], formulas, sample, regime),
    }
    is_unseen = any(has_integral(piece.h) for piece in layout.pieces)  # The grids then hold no values.
    return {name: None if is_unseen and value is not INF else value for name, value in found.items()}


def _largest(
    candidates: Sequence[Expr], seen: Sequence[Floats], sample: RegimeSample, regime: RegimeSample
) -> Expr | None:
    """The greatest of the candidates, without those that are never needed; None if more was `seen`."""
    if INF in candidates:
        return INF
    kept = list(dict.fromkeys(candidates))
    top = np.max([sample(each) for each in kept], axis=0)
    if not np.isfinite(top).any() or any((values > _SLACK * top + 1e-300).any() for values in seen):
        return None
    for each in kept[::-1]:
        rest = [other for other in kept if other is not each]
        if rest and not (sample(each) > _SLACK * np.max([sample(other) for other in rest], axis=0)).any():
            kept = rest
    return reduce(lambda left, right: node("max", (left, right)), [factored(each, regime.sign) for each in kept])


def _steepness(layout: RegimeLayout, index: int, *, high: bool) -> Expr | None:
    """-u'(w) at an end of a piece, where the price is above the cost."""
    piece, density = layout.pieces[index], layout.densities[index][high]
    end = piece.high if high else piece.low
    if density is None or density is ZERO or density is INF:
        return density and (INF if density is ZERO else -end)
    return end_value(piece.objective.chain_slope(X), piece, layout.base, high=high) / density - end


def _sharp(
    layout: RegimeLayout, chain: Peak, formulas: Mapping[str, Expr], sample: RegimeSample, regime: RegimeSample
) -> Expr | None:
    """The supremum of |u'(w)|. Where u rises, its slope is at most the order, which is largest at w = E[C]."""
    candidates: list[Expr | None] = [formulas["integrated_quantity"]]
    seen = []
    for index, piece in enumerate(layout.pieces[: chain.index + 1]):
        if X not in piece.h.free:  # Across a gap in the support, the order and the profit jump.
            candidates += [INF] if index else []
            continue
        is_cut = index == chain.index and chain.inside
        candidates += [_steepness(layout, index, high=high) for high in ((False,) if is_cut else (False, True))]
        grid = sample.between(piece.low, formulas["integrated_quantity"] if is_cut else piece.high, _GRID)
        seen.append(-grid(piece.objective.slope_in_price(X)))
    known = [each for each in candidates if each]
    return _largest(known, seen, sample, regime) if INF in known or len(known) == len(candidates) else None


def _at_maximum(
    layout: RegimeLayout, peak: Peak, formulas: Mapping[str, Expr], sample: RegimeSample, regime: RegimeSample
) -> Expr | None:
    """The steepest chord from the equilibrium. Toward lower prices that is q*; toward higher ones the order falls."""
    q, w, best = formulas["q"], formulas["w"], formulas["supplier_profit"]
    candidates, seen = [q], []
    for index, piece in enumerate(layout.pieces[: peak.index + 1]):
        is_last, price = index == peak.index, piece.objective.price(X)
        if X not in piece.h.free and (index == 0 or is_last):
            candidates += [INF] if index else []
            continue
        chord = (best - piece.objective.profit(X)) / (price - w)
        highest, profit = (
            end_value(each, piece, layout.base, high=False) for each in (price, piece.objective.profit(X))
        )
        candidates.append((best - profit) / (highest - w))
        if is_last and not peak.inside:
            if (slope := _steepness(layout, index, high=True)) is None:
                return None
            candidates.append(slope)
        grid = sample.between(piece.low, q if is_last else piece.high, _GRID)
        seen.append(np.where(grid(price - w) > 1e-5 * grid(w), grid(chord), 0))
    return _largest(candidates, seen, sample, regime)


def on_unit_interval(layout: RegimeLayout, sample: RegimeSample, regime: RegimeSample) -> dict[str, Expr | None]:
    """The paper's constants, for a density on [0, 1]. They are those of the game whose price is at most 1."""
    pieces, (first, last) = layout.pieces, (layout.pieces[0], layout.pieces[-1])
    ends = [end for pair in layout.densities for end in pair if end is not INF]
    price = end_value(first.h, first, layout.base, high=False)
    if last.high is not ONE or None in ends or price.op not in ("num", "param") or not ends:
        return {}
    if ZERO in ends:
        return {"density_floor": ZERO, "paper": INF, "corrected": INF}
    seen = [1 / sample.between(piece.low, piece.high, _GRID)(piece.weight) for piece in pieces]
    kappa, cost = _largest([1 / end for end in ends if end], seen, sample, regime), first.objective.cost
    if kappa is None:
        return {}
    (paper,), corrected = (
        tuple(factored(term(kappa, cost, price), regime.sign) for term in terms)
        for terms in (PAPER_TERMS, CORRECTED_TERMS)
    )
    floor = factored(1 / (kappa * price), regime.sign)
    return {"density_floor": floor, "paper": paper, "corrected": node("max", corrected)}
