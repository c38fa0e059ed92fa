"""The proposition and the outline of its proof, as plain sentences."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor

from analyzer.results.analysis import Verdict
from analyzer.results.number import Number
from analyzer.solvers.parametric.boxes import Box, Side, exact_text
from analyzer.solvers.parametric.cells import Cell
from analyzer.solvers.parametric.claims.reading import monotone_parts
from analyzer.solvers.parametric.result import SUCCESSES, BoxVerdict, BoxWitness, Method, Standing
from analyzer.solvers.parametric.space import Space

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
_CLAIMS = {
    "unique": "the Stackelberg equilibrium exists and is unique",
    "ifr": "the failure rate of demand never falls (IFR)",
    "igfr": "the generalized failure rate of demand never falls (IGFR)",
}
_MOST_LISTED = 3


@dataclass(frozen=True)
class Request:
    """What the user asked."""

    names: tuple[str, ...]
    box: Box
    claim: str
    given: tuple[str, ...]

    @property
    def where(self) -> str:
        conditions = ["there is trade" if text == "trade" else text for text in self.given]
        return box_text(self.names, self.box) + (f" such that {' and '.join(conditions)}" if conditions else "")

    @property
    def says(self) -> str:
        if parts := monotone_parts(self.claim):
            return f"{parts[1]} never {'falls' if parts[0] > 0 else 'rises'} as {parts[2]} grows"
        return _CLAIMS.get(self.claim, f"an equilibrium exists, and each has {self.claim}")


def side_text(name: str, side: Side) -> str:
    if side.is_point:
        return f"{name} = {exact_text(side.low)}"
    return f"{name} in {'[('[side.open_low]}{exact_text(side.low)}, {exact_text(side.high)}{'])'[side.open_high]}"


def box_text(names: Sequence[str], box: Box) -> str:
    return " and ".join(map(side_text, names, box))


def percent(share: float) -> str:
    """Rounded down, so that nearly all is never shown as all."""
    return f"{min(floor(share * 1e4 + 1e-6), 9999) / 100:g}%"


def _point_text(names: Sequence[str], point: Sequence[Number]) -> str:
    def one(name: str, value: str, low: str | None, high: str | None, exact: str | None) -> str:
        if exact is not None:
            return f"{name} = {value if low == high else exact}"
        return f"some {name} in [{low}, {high}]"

    pairs = zip(names, point, strict=True)
    return " and ".join(one(name, each.value, each.lower, each.upper, each.exact) for name, each in pairs)


def _place(names: Sequence[str], witness: BoxWitness) -> str:
    first = _point_text(names, witness.point)
    return f"from {first} to {_point_text(names, witness.other)}" if witness.other else f"at {first}"


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]


def proposition(
    verdict: BoxVerdict, statement: Request, space: Space, witnesses: Sequence[BoxWitness], share: float
) -> str:
    where, is_unique = statement.where, statement.claim == "unique"
    if verdict in (BoxVerdict.UNIQUE_EVERYWHERE, BoxVerdict.HOLDS_EVERYWHERE):
        return f"For every {where}, {statement.says}."
    is_slice = len(space.pure) < len(space.scales)  # A share of it says nothing of the share of the box.
    whole = f"the slice {box_text(space.axes, space.widened(space.box))}" if is_slice else "the box"
    rest = f"It is proved{' unique' * is_unique} on at least {percent(share)} of {whole}."
    if verdict is BoxVerdict.UNDECIDED:
        says = "the Stackelberg equilibrium is unique" if is_unique else statement.says
        return f"Whether {says} for every {where} is not settled. {rest}"
    first = witnesses[0]
    subject = "Uniqueness of the Stackelberg equilibrium" if is_unique else f"The claim that {statement.says}"
    cause = _OUTCOMES[first.verdict] + "." if is_unique else first.reason[0].lower() + first.reason[1:]
    return f"{subject} fails for some {where}: {_place(statement.names, first)}, {cause}" + f" {rest}" * (share > 0)


def outline(
    statement: Request, space: Space, cover: Sequence[Cell], witnesses: Sequence[BoxWitness]
) -> tuple[str, ...]:
    steps = [] if statement.claim in ("ifr", "igfr") else [_setting(space)]
    for axis in space.scales:
        name, value = space.axes[axis], exact_text(space.box[axis].low)
        steps.append(f"A change of unit leaves the claim as it is and leads to {name} = {value}, so that is assumed.")
    steps += (_uniqueness_steps if statement.claim == "unique" else _claim_steps)(statement, space, cover)
    if cells := [cell for cell in cover if cell.method is Method.ENDLESS]:
        steps.append(
            f"There is no equilibrium {_where(space.axes, cells)}: c = 0 and u″ < 0, so u′ only falls toward 0."
        )
    if cells := [cell for cell in cover if cell.method is Method.MARGIN]:
        steps.append(f"There is no trade {_where(space.axes, cells)}, because u′(0) ≤ 0.")
    steps += [f"{_sentence(_place(statement.names, each))}: {each.reason}" for each in witnesses[:_MOST_LISTED]]
    if len(witnesses) > _MOST_LISTED:
        steps.append(f"Likewise at {len(witnesses) - _MOST_LISTED} more places.")
    if all(cell.standing in (*SUCCESSES, Standing.EXCLUDED) for cell in cover):
        is_closed = not statement.given and not any(s.is_bounded and (s.open_low or s.open_high) for s in statement.box)
        steps.append(f"This covers every {'point of the box, its boundary included' if is_closed else 'such point'}.")
    return tuple(steps)


def _setting(space: Space) -> str:
    if space.family.game.contract:
        return (
            "To sell q the supplier charges the retailer's marginal revenue m(q). Its profit u has the slope"
            " Π′(q) + q·m′(q), where Π′ is the chain's marginal profit. The terms of trade are proved valid, so neither"
            " m nor Π′ rises. The equilibria are the maximisers of u, provided that its maximum is positive."
        )
    return (
        "To sell q the supplier can charge at most h(q) = E[P; D ≥ q], and earns u(q) = q(h(q) − c), where c = E[C]."
        " The equilibria are the maximisers of u, provided that its maximum is positive."
    )


def _claim_steps(statement: Request, space: Space, cover: Sequence[Cell]) -> list[str]:
    if statement.claim in ("ifr", "igfr"):
        lever, shape = ("", "f′/f") if statement.claim == "ifr" else ("q·", "q·f′/f")
        rule = (
            f"with f = −h′, the rate {lever}f/h rises where {lever}f does, and on a tail on which {shape} never rises"
        )
        algebra = f"{rule}; elsewhere the factors of its derivative give its sign"
        intervals = f"{rule}; elsewhere its derivative is enclosed and is not negative"
    elif monotone_parts(statement.claim):
        rule = (
            "the best order follows a corner or a zero of u′, which moves at the rate −(∂u′/∂θ)/u″ in the parameter θ"
        )
        algebra = f"u has one peak; {rule}; the factors of the output's slope give its sign"
        intervals = (
            f"{rule}; the output's slope is enclosed on each such path, and has the right sign. Where one peak may"
            " overtake another, their lead is monotone and the output jumps the right way"
        )
    else:
        algebra = "u has one peak, and the factors of the difference of the two sides give its sign there"
        intervals = "the maximisers of u are enclosed, and the inequality holds on the enclosure of each"
    used = {
        method: [cell for cell in cover if cell.method is method and cell.standing is Standing.HOLDS]
        for method in Method
    }
    texts = {
        Method.SIGNS: f"By algebra, {{}}: {algebra}.",
        Method.ENCLOSURES: f"By interval arithmetic, {{}}: {intervals}.",
        Method.CONTINUITY: "The formulas change {}. The equilibrium is unique and continuous there, so the parts join.",
        Method.SCALING: "The equilibrium is unique {}, and the output is a constant times a power of the scale.",
        Method.TOPKIS: "An equilibrium exists {}, and Topkis's theorem moves the best order one way for any demand.",
        Method.GENERAL: "An equilibrium exists {}, and the claim holds at every equilibrium of every such game.",
        Method.POINT: "The claim is certified {} by the analysis of a single model.",
    }
    return [text.format(_where(space.axes, used[method])) for method, text in texts.items() if used[method]]


def _uniqueness_steps(statement: Request, space: Space, cover: Sequence[Cell]) -> list[str]:
    names, steps, contract = space.axes, [], space.family.game.contract
    used = {method: [cell for cell in cover if cell.method is method] for method in Method}
    if any(used[method] for method in _ALGEBRA):
        steps.append(
            f"With f = −{'m' if contract else 'h'}′, u″ = −(q²f)′/q = −f·(2 + q f′/f). If q²f first rises and then"
            " falls, u′ falls strictly and then stays negative, so u has a single peak wherever u′(0) > 0. (For c = 0"
            " on an unbounded support, q²f must really fall.)"
            + " Under a buyback or a revenue share, 1 + Π″/m′ ≥ 2 takes the place of 2."
            * contract.has_transfers
        )
    for method, argument in _ALGEBRA.items():
        if used[method]:
            steps.append(f"By algebra, {_where(names, used[method])}: {argument}.")
    if cells := used[Method.INTERVALS]:
        steps.append(
            f"By interval arithmetic, on {_boxes(len(cells))}, each taken whole: every quantity is ruled out, by the"
            " sign of u′ or by a higher profit elsewhere, except one corner or one stretch on which u″ < 0 at every"
            " zero of u′. So there is one maximiser."
        )
    if cells := [cell for cell in used[Method.POINT] if cell.standing is Standing.UNIQUE]:
        steps.append(f"The equilibrium is certified unique {_where(names, cells)} by the analysis of a single model.")
    return steps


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
