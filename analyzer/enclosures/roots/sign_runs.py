"""Parts of an interval on which a function keeps its sign."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from analyzer.algebra.expr import Expr


@dataclass(frozen=True)
class SignRun:
    """On the open (low, high) the sign is 1, -1, 0 (identically zero) or None (not settled)."""

    low: Expr
    high: Expr
    sign: int | None
    zero_at_high: bool = False


def joined(runs: Iterable[SignRun]) -> tuple[SignRun, ...]:
    """Merge neighbours of one sign that no zero separates."""
    merged: list[SignRun] = []
    for run in runs:
        if merged and merged[-1].sign == run.sign and not merged[-1].zero_at_high:
            merged[-1] = replace(run, low=merged[-1].low)
        else:
            merged.append(run)
    return tuple(merged)
