"""From the text of a claim to the question about it. The text is parsed, and never run."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace

from analyzer.algebra.calculus import derivative, substitute
from analyzer.algebra.expr import ZERO, symbol
from analyzer.errors import InputError
from analyzer.solvers.parametric.boxes import Box
from analyzer.solvers.parametric.cells import BoxClaim
from analyzer.solvers.parametric.claims.failure_rates import RisingRate
from analyzer.solvers.parametric.claims.monotonicity import Monotonicity
from analyzer.solvers.parametric.claims.outputs import OutputInequalities
from analyzer.solvers.parametric.claims.theorems import MonotoneByTheorem, is_general, topkis_way
from analyzer.solvers.parametric.claims.uniqueness import Uniqueness
from analyzer.solvers.parametric.family import ParametricCase
from analyzer.solvers.parametric.inequalities import Inequality
from analyzer.solvers.parametric.outputs import BEST, CHAIN, OUTPUTS, RETAILER, SUPPLIER, Q, W
from analyzer.solvers.parametric.result import Method
from analyzer.solvers.parametric.scales import FIXED, LINEAR, UnitChange
from analyzer.solvers.parametric.space import Space, space_of, without_scales
from analyzer.spelling import did_you_mean, shortened

_MONOTONE = re.compile(r"(increasing|decreasing)\s*\((.*)\)", re.DOTALL)
_WORDS = ("unique", "ifr", "igfr")
_FORMS = "unique, ifr, igfr, increasing(OUTPUT, NAME), decreasing(OUTPUT, NAME) or an inequality"


def monotone_parts(text: str) -> tuple[int, str, str] | None:
    """The way (1 or -1), the output and the name, if the claim is one of monotonicity."""
    if not (match := _MONOTONE.fullmatch(text)):
        return None
    words = [word.strip() for word in match[2].split(",")]
    if len(words) != 2:
        raise InputError("claim", f"write {match[1]}(OUTPUT, NAME), as in {match[1]}(w, cost)")
    if words[0] not in OUTPUTS:
        advice = f"{did_you_mean(words[0], list(OUTPUTS))}: use {', '.join(OUTPUTS)}"
        raise InputError("claim", f"unknown output '{shortened(words[0])}'{advice}")
    return 1 if match[1] == "increasing" else -1, words[0], words[1]


def read_question(family: ParametricCase, box: Box, given: Iterable[str], text: str) -> tuple[Space, BoxClaim]:
    """The space without its scales, and the claim in its axes. Raises InputError if either cannot be read."""
    parts = monotone_parts(text)
    space = space_of(family, box, given, keep=parts[2] if parts else "")
    if text in _WORDS:
        return without_scales(space, lambda *_: True), Uniqueness() if text == "unique" else RisingRate(text)
    if parts:
        return _monotone(family, space, *parts)
    if not set("<>≤≥") & set(text):
        raise InputError("claim", f"expected {_FORMS}, not '{shortened(text)}'{did_you_mean(text, _WORDS)}")
    marks = {name: symbol(f"_output_{name}") for name in OUTPUTS}
    origin = dict(zip(family.symbols, space.origin, strict=True))
    names = {name: substitute(value, origin) for name, value in family.scope().items()}
    if both := [name for name in OUTPUTS if name in names and re.search(rf"\b{name}\b", text)]:
        raise InputError("claim", f"{both[0]} is both an output and a parameter; give the parameter another name")
    stated = space.read(text, "claim", names | marks)
    used = frozenset(name for name, mark in marks.items() if any(mark in each.gap.free for each in stated))
    found = [each.given({mark: OUTPUTS[name] for name, mark in marks.items()}) for each in stated]
    claim = _inequalities(space, found, used)

    def keeps(_: int, scaling: UnitChange) -> bool:
        return all(_with_outputs(scaling).keeps_sign(each.gap) for each in found)

    return without_scales(space, keeps, space.family.symbols), claim


def _needs_moments(space: Space, outputs: frozenset[str]) -> bool:
    names = {name for output in outputs for name in OUTPUTS[output].free}
    return bool(names & {RETAILER, CHAIN, BEST} or space.family.game.contract.has_transfers)


def _inequalities(space: Space, found: list[Inequality], outputs: frozenset[str]) -> OutputInequalities:
    """A shortage penalty can leave the chain with no profit, and its ratios with no value."""
    is_doubtful = space.family.game.contract.shortage is not ZERO and any(CHAIN in OUTPUTS[k].free for k in outputs)
    inequalities = (*[Inequality(CHAIN)] * is_doubtful, *found)
    general = frozenset(each for each in inequalities if is_general(space.family.game, space.family.symbols, each))
    if any(each.guard for each in set(inequalities) - general):
        general = frozenset()
    return OutputInequalities(inequalities, general, outputs, _needs_moments(space, outputs))


def _with_outputs(scaling: UnitChange) -> UnitChange:
    moved = (W if scaling.of_money else Q, SUPPLIER, RETAILER, CHAIN, BEST)
    return replace(scaling, degrees={**scaling.degrees, **dict.fromkeys(moved, LINEAR)})


def _monotone(family: ParametricCase, space: Space, way: int, output: str, word: str) -> tuple[Space, BoxClaim]:
    name = family.scope().get(word)
    if name not in family.symbols or word not in (*family.names, *family.declared):
        raise InputError("claim", f"{shortened(word)} does not vary: give it a range, or use {', '.join(family.names)}")
    steps = ((axis, derivative(gap, name)) for axis, gap in zip(space.family.symbols, space.gaps, strict=True))
    direction = tuple((axis, step.fraction) for axis, step in steps if step is not ZERO)
    moving = [space.family.symbols.index(axis) for axis, _ in direction]
    if any(space.box[axis].is_point for axis in moving):
        raise InputError("claim", f"{word} does not vary: its range is a single point")
    if topkis_way(family.game, output, name) == way:
        return without_scales(space, lambda *_: True), MonotoneByTheorem(Method.TOPKIS)
    outputs = frozenset((output,))

    def keeps(axis: int, scaling: UnitChange) -> bool:
        if axis not in moving:
            return len({scaling.degrees.get(each, FIXED) for each, _ in direction}) == 1
        contract = space.family.game.contract
        may_be_negative = scaling.of_money or (
            contract.shortage is not ZERO and OUTPUTS[output].free & {RETAILER, CHAIN}
        )
        if direction != ((name, 1),) or len(scaling.degrees) > 1 or (contract and may_be_negative):
            return False
        # The output is not negative, and is constant or in proportion to the unit.
        grows = 1 if scaling.degrees[name].power.value >= 0 else -1
        return way == grows or _with_outputs(scaling).keeps_sign(OUTPUTS[output] - 1)

    reduced = without_scales(space, keeps, set(space.family.symbols) - dict(direction).keys())
    if moving[0] in reduced.scales:
        return reduced, MonotoneByTheorem(Method.SCALING)
    return reduced, Monotonicity(output, way, direction, outputs, _needs_moments(space, outputs))
