"""Why U has exactly one maximum. docs/certificates.md states each rule."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from .errors import require, step
from .game import Game
from .reals import INF, ZERO, Interval, Real, compare

REASONS = ("bounded", "rising", "peak", "falling", "mean")
_ORDER = re.compile(r"(bounded )*rising (peak )?(falling )?(bounded )*(mean )?")


class Cell(NamedTuple):
    """The orders q with low < q ≤ high, and why none but q* among them is best."""

    low: Real
    high: Real
    reason: str


def prove_unique(game: Game, cover: Sequence[Cell]) -> None:
    """Prove that the game has one equilibrium. Each cell of `cover` starts where the one before it ends."""
    reasons = [cell.reason for cell in cover]
    with step("cover"):
        require(bool(_ORDER.fullmatch(" ".join(reasons) + " ")), "the cells are in the order that the argument needs")
        require(cover[0].low == ZERO and cover[-1].high is INF, "the cells run from zero to infinity")
        require(all(compare(cell.low, cell.high) < 0 for cell in cover), "the cells run upward")
        require(reasons[-1] not in ("rising", "peak"), "the profit does not rise for ever")
        rising = cover[reasons.index("rising")]
        floor = game.profit(rising.high)
        require(floor > 0, "selling earns more than not selling")
    for index, (low, high, reason) in enumerate(cover):
        with step(f"cover[{index}]"):
            if reason == "rising":
                require(game.rises(low, high), "the profit rises")
            elif reason == "peak":  # From the start of the rising cell, which rules out an atom between the two.
                require(game.is_concave(rising.low, high), "the profit is strictly concave")
            elif reason == "falling":
                require(game.falls(low, high), "the profit falls")
            else:
                ceiling = game.ceiling(low, high, floor) if reason == "bounded" else game.tail_ceiling(low)
                require(ceiling < floor, "the profit stays below that at the end of the rising cell")


def enclosures(game: Game, cover: Sequence[Cell]) -> dict[str, Interval]:
    """The equilibrium of a proved cover: q* is the end of the rising cell, or lies in the peak that follows it."""
    ends = [cell.high for cell in cover if cell.reason in ("rising", "peak")]
    first, last, floor = ends[0], ends[-1], game.profit(ends[0])
    return {
        "w": Interval(game.price(last), game.price(first)),
        "q": Interval(first, last),
        "supplier_profit": Interval(floor, floor if last is first else game.ceiling(first, last, floor)),
    }
