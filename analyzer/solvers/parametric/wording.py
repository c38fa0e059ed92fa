"""The proposition and the outline of its proof, as plain sentences."""

from __future__ import annotations

from collections.abc import Sequence
from math import floor

from analyzer.results.analysis import Verdict
from analyzer.solvers.parametric.boxes import Box, Side, exact_text
from analyzer.solvers.parametric.result import BoxVerdict, Method, Standing, Witness
from analyzer.solvers.parametric.worker import Cell

_ALGEBRA = {
    Method.CONCAVE: "2 + q f′/f is positive, and f never jumps down, so u is strictly concave on the support",
    Method.LOG_CONCAVE: "the density is log-concave, so 2/q + f′/f falls and q²f turns at most once",
    Method.IGFR: "the elasticity q f′/f never rises, so the law is IGFR and q²f turns at most once",
    Method.ONE_TURN: "the signs of the terms of 2 + q f′/f show that it changes sign at most once, from + to −",
}
_OUTCOMES = {
    Verdict.MULTIPLE: "there is more than one equilibrium",
    Verdict.NO_TRADE: "no sale earns the supplier anything, so there is no trade",
    Verdict.NONE: "there is no equilibrium",
}
_MOST_LISTED = 3


def side_text(name: str, side: Side) -> str:
    if side.is_point:
        return f"{name} = {exact_text(side.low)}"
    return f"{name} in {'[('[side.open_low]}{exact_text(side.low)}, {exact_text(side.high)}{'])'[side.open_high]}"


def box_text(names: Sequence[str], box: Box) -> str:
    return " and ".join(map(side_text, names, box))


def percent(share: float) -> str:
    """Rounded down, so that nearly all is never shown as all."""
    return f"{min(floor(share * 1e4 + 1e-6), 9999) / 100:g}%"


def witness_text(names: Sequence[str], witness: Witness) -> str:
    def one(name: str, value: str, low: str | None, high: str | None, exact: str | None) -> str:
        if exact is not None:
            return f"{name} = {value if low == high else exact}"
        return f"some {name} in [{low}, {high}]"

    pairs = zip(names, witness.point, strict=True)
    return " and ".join(one(name, each.value, each.lower, each.upper, each.exact) for name, each in pairs)


def proposition(verdict: BoxVerdict, names: Sequence[str], box: Box, witnesses: Sequence[Witness], share: float) -> str:
    where = box_text(names, box)
    if verdict is BoxVerdict.UNIQUE_EVERYWHERE:
        return f"For every {where}, the Stackelberg equilibrium exists and is unique."
    rest = f"It is proved unique on at least {percent(share)} of the box."
    if verdict is BoxVerdict.UNDECIDED:
        return f"Whether the Stackelberg equilibrium is unique for every {where} is not settled. {rest}"
    failure = f"at {witness_text(names, witnesses[0])}, {_OUTCOMES[witnesses[0].verdict]}"
    return f"Uniqueness of the Stackelberg equilibrium fails for some {where}: {failure}." + f" {rest}" * (share > 0)


def outline(names: Sequence[str], cover: Sequence[Cell], witnesses: Sequence[Witness]) -> tuple[str, ...]:
    steps = [
        "To sell q the supplier can charge at most h(q) = E[P; D ≥ q], and earns u(q) = q(h(q) − c), where c = E[C]."
        " The equilibria are the maximisers of u, provided that its maximum is positive."
    ]
    used = {method: [cell for cell in cover if cell.method is method] for method in Method}
    if any(used[method] for method in _ALGEBRA):
        steps.append(
            "With f = −h′, u″ = −(q²f)′/q = −f·(2 + q f′/f). If q²f first rises and then falls, u′ falls strictly and"
            " then stays negative, so u has a single peak wherever h(0) > c. (For c = 0 on an unbounded support, q²f"
            " must really fall.)"
        )
    for method, argument in _ALGEBRA.items():
        if used[method]:
            steps.append(f"By algebra, {_where(names, used[method])}: {argument}; and h(0) > c.")
    if cells := used[Method.INTERVALS]:
        steps.append(
            f"By interval arithmetic, on {_boxes(len(cells))}, each taken whole: every quantity is ruled out, by the"
            " sign of u′ or by a higher profit elsewhere, except one corner or one stretch on which u″ < 0 at every"
            " zero of u′. So there is one maximiser."
        )
    if cells := [cell for cell in used[Method.POINT] if cell.standing is Standing.UNIQUE]:
        steps.append(f"The equilibrium is certified unique {_where(names, cells)} by the analysis of a single model.")
    if cells := used[Method.ENDLESS]:
        steps.append(f"There is no equilibrium {_where(names, cells)}: c = 0 and u″ < 0, so u′ only falls toward 0.")
    if cells := used[Method.MARGIN]:
        steps.append(f"There is no trade {_where(names, cells)}, because h(0) ≤ c.")
    steps += [f"At {witness_text(names, witness)}: {witness.reason}" for witness in witnesses[:_MOST_LISTED]]
    if len(witnesses) > _MOST_LISTED:
        steps.append(f"Likewise at {len(witnesses) - _MOST_LISTED} more places.")
    if all(cell.standing is Standing.UNIQUE for cell in cover):
        steps.append("This covers every point of the box, its boundary included.")
    return tuple(steps)


def tie_reason(quantities: Sequence[float]) -> str:
    return (
        f"The peak near q = {quantities[0]:.6g} is the only best one at one end of this range, and that near"
        f" q = {quantities[1]:.6g} at the other. No maximiser ever lies in a gap between them, and the profits move"
        " continuously, so they tie in between."
    )


def _where(names: Sequence[str], cells: Sequence[Cell]) -> str:
    if len(cells) > _MOST_LISTED:
        return f"on {_boxes(len(cells))}"
    return "for " + "; for ".join(box_text(names, cell.box) for cell in cells)


def _boxes(count: int) -> str:
    return "one box" if count == 1 else f"{count:,} boxes"
